//! An obfuscation in Stardog's configuration vocabulary, to which `obf:key` is added.

use edgelore_model::vocab::rdf;
use edgelore_model::{Literal, Prefixes, Quad, Term, TermRef};
use edgelore_sparql::Role;
use edgelore_syntax::read::Remarks;
use regex::Regex;

use super::{DIGESTS, Filter, OBF, Obfuscation};
use crate::{DatabaseOptions, Error, Input, Monitor, Result};

const POSITIONS: [(&str, Option<Role>); 4] = [
    ("any", None),
    ("subject", Some(Role::Subject)),
    ("predicate", Some(Role::Predicate)),
    ("object", Some(Role::Object)),
];
const MOST_STATEMENTS: usize = 10_000;
const LARGEST_PATTERN: usize = 256 << 10;

fn wrong(problem: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the obfuscation's configuration is wrong: {problem}"))
}

struct Configuration {
    quads: Vec<Quad>,
    prefixes: Prefixes,
}

impl Configuration {
    /// The properties of a node by their local names. A misspelt one could leave data in the open, so none is passed over.
    fn properties<'a>(&'a self, node: &'a Term) -> impl Iterator<Item = (&'a str, &'a Term)> {
        let own = self
            .quads
            .iter()
            .filter(move |quad| quad.subject == *node && !quad.predicate.as_str().starts_with("http://www.w3.org/"));
        own.map(|quad| (quad.predicate.as_str().strip_prefix(OBF).unwrap_or(quad.predicate.as_str()), &quad.object))
    }

    fn filter(&self, node: &Term) -> Result<Filter> {
        let mut filter = Filter::default();
        let mut seen = Vec::new();
        for (name, value) in self.properties(node) {
            match (name, value.as_literal().map(Literal::text)) {
                _ if seen.contains(&name) => {
                    return Err(wrong(format!("a filter has obf:{name} twice; make two filters")));
                }
                ("position", _) => {
                    let local = value.as_iri().and_then(|iri| iri.as_str().strip_prefix(OBF));
                    let found = POSITIONS.into_iter().find(|(known, _)| Some(*known) == local);
                    filter.role = found
                        .ok_or_else(|| wrong("obf:position is obf:any, obf:subject, obf:predicate or obf:object"))?
                        .1;
                }
                ("pattern", Some(text)) => filter.pattern = Some(pattern(text)?),
                ("namespace", Some(prefix)) => {
                    let namespace = self.prefixes.get(prefix.trim_end_matches(':'));
                    filter.namespace = Some(
                        namespace
                            .ok_or_else(|| wrong(format!("it does not declare the prefix {prefix:?}")))?
                            .to_owned(),
                    );
                }
                _ => {
                    return Err(wrong(format!(
                        "a filter has obf:position and the strings obf:pattern and obf:namespace, and not this {name}"
                    )));
                }
            }
            seen.push(name);
        }
        if seen.is_empty() { Err(wrong("a filter is a node such as [ obf:pattern \"text\" ]")) } else { Ok(filter) }
    }
}

fn pattern(text: &str) -> Result<Regex> {
    regex::RegexBuilder::new(text).size_limit(LARGEST_PATTERN).build().map_err(wrong)
}

impl Obfuscation {
    /// Reads a configuration. Without `obf:include` it includes everything.
    pub fn read(input: Input) -> Result<Self> {
        let options = input.read_options(&DatabaseOptions::new(), &Remarks::default());
        let (mut reader, mut quads) = (input.open(options, &Monitor::new())?, Vec::new());
        for chunk in &mut reader {
            chunk?.parse(&mut quads)?;
            if quads.len() > MOST_STATEMENTS {
                return Err(wrong(format!("it may have at most {MOST_STATEMENTS} statements")));
            }
        }
        let (configuration, mut own) = (Configuration { quads, prefixes: reader.declared() }, Self::default());
        let class = Term::from(edgelore_model::Iri::new_unchecked(format!("{OBF}Obfuscation")));
        let mut nodes =
            configuration.quads.iter().filter(|quad| quad.predicate.as_str() == rdf::TYPE && quad.object == class);
        let (Some(node), None) = (nodes.next(), nodes.next()) else {
            return Err(wrong(format!("it needs one node of the type {class}")));
        };
        configuration.prefixes.get("").unwrap_or(OBF).clone_into(&mut own.namespace);
        for (name, value) in configuration.properties(&node.subject) {
            match (name, value.as_literal().map(Literal::text)) {
                ("include", _) => own.includes.push(configuration.filter(value)?),
                ("exclude", _) => own.excludes.push(configuration.filter(value)?),
                ("key", Some(key)) => own = own.with_key(key)?,
                ("digest", Some(digest)) => {
                    let found = DIGESTS
                        .iter()
                        .position(|(known, _)| known.replace('-', "").eq_ignore_ascii_case(&digest.replace('-', "")));
                    own.digest = found.ok_or_else(|| {
                        wrong(format!("obf:digest is one of {}", DIGESTS.map(|(name, _)| name).join(", ")))
                    })?;
                }
                _ => {
                    return Err(wrong(format!(
                        "it has obf:include, obf:exclude and the strings obf:digest and obf:key, and not this {name}"
                    )));
                }
            }
        }
        Ok(own)
    }

    /// Its configuration in Turtle, with its key.
    pub fn to_turtle(&self) -> String {
        let mut head = format!("PREFIX obf: <{OBF}>\nPREFIX : {}\n", TermRef::Iri(&self.namespace));
        let mut body = format!("[] a obf:Obfuscation ; obf:digest \"{}\"", DIGESTS[self.digest].0);
        body.extend(self.key.as_deref().map(|key| format!(" ; obf:key {}", Literal::from(key))));
        let filters = self
            .includes
            .iter()
            .map(|filter| ("include", filter))
            .chain(self.excludes.iter().map(|filter| ("exclude", filter)));
        for (number, (name, Filter { role, pattern, namespace })) in filters.enumerate() {
            let position = POSITIONS.into_iter().find(|(_, known)| known == role).map_or("any", |(name, _)| name);
            body += &format!(" ;\n  obf:{name} [ obf:position obf:{position}");
            body.extend(pattern.as_ref().map(|pattern| format!(" ; obf:pattern {}", Literal::from(pattern.as_str()))));
            if let Some(namespace) = namespace {
                head += &format!("PREFIX n{number}: {}\n", TermRef::Iri(namespace));
                body += &format!(" ; obf:namespace \"n{number}\"");
            }
            body += " ]";
        }
        head + &body + " .\n"
    }
}
