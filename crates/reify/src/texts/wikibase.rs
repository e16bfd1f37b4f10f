//! Wikibase's JSON as the RDF that Wikibase itself gives: statements, qualifiers, references, terms and site links.

use std::fmt::{Display, Write};

use edgelore_model::escape::for_uri;
use edgelore_model::{BlankNode, Iri, Literal, Term, TermRef};
use serde_json::Value;

use super::wikibase_values::{self as values, SITE, entity, iri, text};
use crate::identifiers::digest;
use crate::vocab::{CLAIM, DIRECT_CLAIM, RANK, STATEMENT_PROPERTY, TYPE, WB_STATEMENT, WIKIBASE};

const SCHEMA: &str = "http://schema.org/";
const LABEL: &str = "http://www.w3.org/2000/01/rdf-schema#label";
const ONTOLEX: &str = "http://www.w3.org/ns/lemon/ontolex#";
const SKOS: &str = "http://www.w3.org/2004/02/skos/core#";

type Result<T = ()> = std::result::Result<T, String>;

pub fn write(record: Value, out: &mut String) -> Result {
    let mut writer = Writer(out);
    match record.get("entities") {
        Some(entities) => {
            members(entities).filter(|it| it.get("missing").is_none()).try_for_each(|it| writer.entity(it).map(drop))
        }
        None => writer.entity(&record).map(drop),
    }
}

/// The values of an object or an array. Wikibase writes an empty object as an array.
fn members(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_object().into_iter().flat_map(|object| object.values()).chain(value.as_array().into_iter().flatten())
}

fn wikibase(name: &str) -> Term {
    Iri::new_unchecked([WIKIBASE, name].concat()).into()
}

struct Writer<'a>(&'a mut String);

impl Writer<'_> {
    fn say(&mut self, subject: &Term, predicate: impl Display, object: &Term) {
        // Writing to a string cannot fail.
        writeln!(self.0, "{subject} {} {object} .", Iri::new_unchecked(predicate.to_string())).unwrap_or_default();
    }

    fn entity(&mut self, json: &Value) -> Result<Term> {
        let node = entity(text(json, "id")?)?;
        if let Some(kind) = json["type"].as_str().filter(|kind| ["item", "property", "lexeme"].contains(kind)) {
            self.say(&node, TYPE, &wikibase(&(kind[..1].to_uppercase() + &kind[1..])));
        }
        for (key, predicate) in [
            ("labels", LABEL.to_owned()),
            ("descriptions", format!("{SCHEMA}description")),
            ("aliases", format!("{SKOS}altLabel")),
            ("lemmas", format!("{WIKIBASE}lemma")),
            ("representations", format!("{ONTOLEX}representation")),
            ("glosses", format!("{SKOS}definition")),
        ] {
            for term in members(&json[key]).flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice))
            {
                self.say(&node, &predicate, &values::tagged(text(term, "value")?, text(term, "language")?)?);
            }
        }
        for (key, predicate) in [
            ("lexicalCategory", format!("{WIKIBASE}lexicalCategory")),
            ("language", "http://purl.org/dc/terms/language".to_owned()),
            ("grammaticalFeatures", format!("{WIKIBASE}grammaticalFeature")),
        ] {
            for id in members(&json[key]).chain([&json[key]]).filter_map(Value::as_str) {
                self.say(&node, &predicate, &entity(id)?);
            }
        }
        for (key, predicate) in [("forms", "lexicalForm"), ("senses", "sense")] {
            for part in members(&json[key]) {
                let part = self.entity(part)?;
                self.say(&node, format_args!("{ONTOLEX}{predicate}"), &part);
            }
        }
        members(&json["sitelinks"]).try_for_each(|link| self.site_link(&node, link))?;
        for statements in members(&json["claims"]).chain(members(&json["statements"])) {
            let has_preferred = members(statements).any(|statement| statement["rank"] == "preferred");
            let best = if has_preferred { "preferred" } else { "normal" };
            members(statements).try_for_each(|statement| self.statement(&node, statement, best))?;
        }
        Ok(node)
    }

    /// A dump gives no address, so that of the site's own identifier stands in.
    fn site_link(&mut self, node: &Term, link: &Value) -> Result {
        let (site, title) = (text(link, "site")?, text(link, "title")?);
        let unlisted = || format!("{SITE}/wiki/Special:ItemByTitle/{}/{}", for_uri(site), for_uri(title));
        let page = iri(&link["url"].as_str().map_or_else(unlisted, str::to_owned))?;
        self.say(&page, TYPE, &iri(&format!("{SCHEMA}Article"))?);
        self.say(&page, format_args!("{SCHEMA}about"), node);
        self.say(&page, format_args!("{SCHEMA}name"), &Literal::string(title).into());
        for badge in members(&link["badges"]).filter_map(Value::as_str) {
            self.say(&page, format_args!("{WIKIBASE}badge"), &entity(badge)?);
        }
        Ok(())
    }

    fn statement(&mut self, subject: &Term, json: &Value, best: &str) -> Result {
        let (snak, rank) = (&json["mainsnak"], text(json, "rank")?);
        let id: String =
            text(json, "id")?.chars().map(|c| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' }).collect();
        let (node, property) = (iri(&format!("{SITE}/entity/statement/{id}"))?, text(snak, "property")?);
        self.say(subject, format_args!("{SITE}/prop/{property}"), &node);
        self.say(&node, TYPE, &iri(WB_STATEMENT)?);
        for (role, path) in [(DIRECT_CLAIM, "direct/"), (CLAIM, ""), (STATEMENT_PROPERTY, "statement/")] {
            self.say(&entity(property)?, role, &iri(&format!("{SITE}/prop/{path}{property}"))?);
        }
        let class = match rank {
            "preferred" => "PreferredRank",
            "normal" => "NormalRank",
            "deprecated" => "DeprecatedRank",
            _ => return Err(format!("{rank:.50} is not a rank")),
        };
        self.say(&node, RANK, &wikibase(class));
        let (predicate, object) = self.snak(&node, "statement", snak)?;
        if rank == best {
            self.say(&node, TYPE, &wikibase("BestRank"));
            self.say(subject, predicate.replace("/statement/", "/direct/"), &object);
        }
        for qualifier in members(&json["qualifiers"]).flat_map(members) {
            self.snak(&node, "qualifier", qualifier)?;
        }
        for reference in members(&json["references"]) {
            let source = iri(&format!("{SITE}/reference/{}", text(reference, "hash")?))?;
            self.say(&node, "http://www.w3.org/ns/prov#wasDerivedFrom", &source);
            self.say(&source, TYPE, &wikibase("Reference"));
            for snak in members(&reference["snaks"]).flat_map(members) {
                self.snak(&source, "reference", snak)?;
            }
        }
        Ok(())
    }

    /// Says one value of `node`, and returns the predicate and object.
    fn snak(&mut self, node: &Term, role: &str, snak: &Value) -> Result<(String, Term)> {
        let (property, json) = (text(snak, "property")?, Literal::string(snak.to_string()));
        let predicate = format!("{SITE}/prop/{role}/{property}");
        let (predicate, object) = match text(snak, "snaktype")? {
            "novalue" => (TYPE.to_owned(), iri(&format!("{SITE}/prop/novalue/{property}"))?),
            "somevalue" => {
                let hash = digest(&[node.as_ref(), TermRef::Iri(&predicate), TermRef::Literal(json.as_ref())]);
                (predicate, BlankNode::new_unchecked(format!("unknown{hash:032x}")).into())
            }
            _ => (predicate, values::simple(snak)?),
        };
        self.say(node, &predicate, &object);
        if let Some((class, parts)) = values::full(snak, &object)? {
            let json = Literal::string(snak["datavalue"].to_string());
            let value = iri(&format!("{SITE}/value/{:032x}", digest(&[TermRef::Literal(json.as_ref())])))?;
            self.say(node, format_args!("{SITE}/prop/{role}/value/{property}"), &value);
            self.say(&value, TYPE, &wikibase(class));
            parts.iter().for_each(|(name, part)| self.say(&value, format_args!("{WIKIBASE}{name}"), part));
        }
        Ok((predicate, object))
    }
}
