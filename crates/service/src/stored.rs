//! A stored query, and its form in RDF.

use std::collections::BTreeMap;
use std::io::Write;

use edgelore::{
    Database, DatabaseOptions, Export, Input, Iri, Literal, Monitor, Prefixes, QuadPattern, RdfFormat, Request, Term,
    Triple,
};
use serde::{Deserialize, Serialize};

use crate::{Code, Fault, Result};

const SYSTEM: &str = "http://system.stardog.com/";
const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// A query that can be run by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredQuery {
    /// Its name.
    pub name: String,
    /// Its text.
    pub query: String,
    /// The database that it is for, or `*` for any.
    pub database: String,
    /// Who stored it.
    pub creator: String,
    /// What it is for.
    pub description: Option<String>,
    /// Whether other users may run it.
    pub shared: bool,
    /// Whether it runs with reasoning.
    pub reasoning: bool,
    /// Other properties from its RDF form: the predicate's IRI, and the object in N-Triples.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub annotations: Vec<(String, String)>,
}

impl StoredQuery {
    /// Reads the queries that RDF describes.
    pub fn read(input: Input) -> Result<Vec<Self>> {
        let (database, _) =
            Database::in_memory_from(&DatabaseOptions::new(), vec![input], &Monitor::new()).map_err(Fault::of_data)?;
        let mut queries = BTreeMap::<Term, Self>::new();
        for quad in database.snapshot().find(&QuadPattern::any())? {
            let (quad, class) =
                quad.map(|quad| (quad.clone(), quad.object.as_iri().map(|iri| iri.as_str().to_owned())))?;
            let query = queries.entry(quad.subject).or_default();
            let text = quad.object.as_literal().map(|literal| literal.text().to_owned());
            let class = class
                .as_deref()
                .filter(|_| quad.predicate.as_str() == TYPE)
                .and_then(|class| class.strip_prefix(SYSTEM));
            match (quad.predicate.as_str().strip_prefix(SYSTEM), text, class) {
                (Some("queryName"), Some(text), _) => query.name = text,
                (Some("queryString"), Some(text), _) => query.query = text,
                (Some("queryDatabase"), Some(text), _) => query.database = text,
                (Some("queryCreator"), Some(text), _) => query.creator = text,
                (Some("queryDescription"), Some(text), _) => query.description = Some(text),
                (.., Some("StoredQuery")) => {}
                (.., Some("SharedQuery")) => query.shared = true,
                (.., Some("ReasoningQuery")) => query.reasoning = true,
                _ => query.annotations.push((quad.predicate.as_str().to_owned(), quad.object.to_string())),
            }
        }
        Ok(queries.into_values().collect())
    }

    /// Writes queries as RDF.
    pub fn write(queries: &[Self], format: RdfFormat, out: impl Write) -> Result {
        let (options, mut prefixes) = (DatabaseOptions::new().with("strict.parsing", "false")?, Prefixes::new());
        let (database, system) =
            (Database::in_memory(&options)?, |name: &str| Iri::new_unchecked(format!("{SYSTEM}{name}")));
        let mut transaction = database.begin()?;
        for (number, query) in queries.iter().enumerate() {
            let mut say = |predicate: Iri, object: Term| {
                transaction.insert(Triple::new(system(&format!("Query{number}")), predicate, object))
            };
            for (class, _) in
                [("StoredQuery", true), ("SharedQuery", query.shared), ("ReasoningQuery", query.reasoning)]
                    .iter()
                    .filter(|(_, is)| *is)
            {
                say(Iri::new_unchecked(TYPE), system(class).into())?;
            }
            let texts = [
                ("queryName", &query.name),
                ("queryString", &query.query),
                ("queryDatabase", &query.database),
                ("queryCreator", &query.creator),
            ];
            for (name, text) in
                texts.into_iter().chain(query.description.as_ref().map(|text| ("queryDescription", text)))
            {
                say(system(name), Literal::from(text.as_str()).into())?;
            }
            for (predicate, object) in &query.annotations {
                say(Iri::new_unchecked(predicate.as_str()), options.parse_term(object)?)?;
            }
        }
        transaction.commit()?;
        prefixes.insert("system", SYSTEM);
        database.add_prefixes(&prefixes)?;
        Ok(database.snapshot().export(&Export::new(format), out).map(drop)?)
    }

    /// Checks it, apart from its text, and fills in the defaults.
    pub(crate) fn completed(mut self, creator: &str) -> Result<Self> {
        if self.name.trim().is_empty() || self.query.trim().is_empty() {
            return Code::BadArgument
                .fail("a stored query needs a name and a query; in RDF, every subject must be one");
        } else if self.name.len() > 200 || self.name.contains(|c: char| c.is_control() || c == '{') {
            return Code::BadArgument
                .fail("a stored query's name has at most 200 bytes, and no braces or control characters");
        } else if Request::new(&self.name).check(&DatabaseOptions::new()).is_ok() {
            return Code::BadArgument.fail("a stored query's name must not be SPARQL itself; choose another");
        }
        for (predicate, object) in &self.annotations {
            Iri::new(predicate).map_err(edgelore::Error::from)?;
            DatabaseOptions::new().parse_term(object)?;
        }
        for (field, default) in [(&mut self.database, "*"), (&mut self.creator, creator)] {
            if field.is_empty() {
                default.clone_into(field);
            }
        }
        Ok(self)
    }
}
