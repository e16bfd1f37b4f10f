//! The toRdf and fromRdf tests of JSON-LD and JSON-LD-star.

use edgelore::{Conversion, Input, Iri, JsonLdOptions, RdfFormat, Reading};
use edgelore_syntax::read::{ReadOptions, Reader};
use serde_json::Value;

use crate::{Outcome, comparison, files};

pub struct Case {
    suite: &'static str,
    base: String,
    entry: Value,
}

pub fn cases(suite: &'static str) -> Outcome<Vec<Case>> {
    let manifest: Value = files::text(&Iri::new(format!("{}{suite}", files::ROOT))?)?.parse()?;
    let (base, all) =
        (manifest["baseIri"].as_str().ok_or("no base")?, manifest["sequence"].as_array().ok_or("no tests")?);
    let current = all.iter().filter(|entry| entry["option"]["specVersion"] != "json-ld-1.0");
    Ok(current.map(|entry| Case { suite, base: base.into(), entry: entry.clone() }).collect())
}

impl Case {
    pub fn name(&self) -> String {
        format!("{}{}", self.suite.trim_end_matches("-manifest.jsonld"), self.entry["@id"].as_str().unwrap())
    }

    fn folder(&self) -> std::path::PathBuf {
        files::path(&Iri::new_unchecked(self.suite)).with_file_name("")
    }

    fn options(&self) -> Outcome<JsonLdOptions> {
        let (base, folder) = (self.base.clone(), self.folder());
        let load = move |address: &str| {
            std::fs::read(folder.join(address.strip_prefix(&base).ok_or("it is not the suite's")?))
                .map_err(|error| error.to_string())
        };
        let given = self.entry["option"].as_object().into_iter().flatten();
        let mut given =
            given.filter(|(name, _)| !["specVersion", "normative", "useJCS", "base"].contains(&name.as_str()));
        Ok(given.try_fold(JsonLdOptions::default().contexts(load), |options, (name, value)| {
            match (name.as_str(), value.as_str()) {
                ("expandContext", Some(file)) => options.with(name, &format!("{}{file}", self.base)),
                (_, Some(text)) => options.with(name, text),
                _ => options.with(name, &value.to_string()),
            }
        })?)
    }

    pub fn run(&self) -> Outcome {
        let (file, is_to_rdf) = (self.entry["input"].as_str().unwrap(), self.suite.contains("toRdf"));
        let base = self.entry["option"]["base"].as_str().map_or(format!("{}{file}", self.base), str::to_owned);
        let input = Input::file(self.folder().join(file)).base(Iri::new(base)?).json_ld(self.options()?);
        let (format, mut written) = (if is_to_rdf { RdfFormat::NQuads } else { RdfFormat::ExpandedJsonLd }, Vec::new());
        let result = Conversion::new(format).conformant().json_ld(self.options()?).run(input, &mut written);
        if let Some(code) = self.entry["expectErrorCode"].as_str() {
            return match result {
                Err(error) if error.to_string().starts_with(&format!("{code}:")) => Ok(()),
                other => Err(format!("it should fail with {code}: {other:?}").into()),
            };
        }
        result?;
        let Some(expected) =
            self.entry["expect"].as_str().map(|file| std::fs::read(self.folder().join(file))).transpose()?
        else {
            return Ok(());
        };
        if is_to_rdf {
            let options = ReadOptions {
                reading: Reading::Star,
                strict_iris: false,
                ..ReadOptions::new(RdfFormat::NQuads, "N-Quads")
            };
            let quads = |bytes: &[u8]| Reader::new(bytes, options.clone())?.into_quads();
            return comparison::statements(&quads(&expected)?, &quads(&written)?);
        }
        let [expected, written] =
            [expected, written].map(|bytes| sorted(serde_json::from_slice(&bytes).unwrap(), false));
        if expected == written { Ok(()) } else { Err(format!("wrote\n{written}\nand not\n{expected}").into()) }
    }
}

/// Only a list has an order, and a number is compared by its value.
fn sorted(value: Value, is_ordered: bool) -> Value {
    match value {
        Value::Array(items) => {
            let mut items: Vec<_> = items.into_iter().map(|item| sorted(item, false)).collect();
            if !is_ordered {
                items.sort_by_key(Value::to_string);
            }
            items.into()
        }
        Value::Object(entries) => entries
            .into_iter()
            .map(|(key, value)| (key.clone(), sorted(value, ["@list", "@value"].contains(&key.as_str()))))
            .collect(),
        Value::Number(number) => number.as_f64().into(),
        other => other,
    }
}
