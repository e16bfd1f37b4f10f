//! A query or update as users give it, and as the parameters of an HTTP request.

use std::time::Duration;

use edgelore::{DatabaseOptions, Iri, Model, Modelling, Prefixes, Request, Term};

use crate::graphs::graph_iri;
use crate::{Code, DEFAULT_SCHEMA, Fault, Result};

/// SPARQL text and what goes with it. Terms and graphs are still text, to be read with the database's prefixes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Question {
    /// SPARQL, or the name of a stored query.
    pub text: String,
    /// What messages call the text.
    pub source: Option<String>,
    /// The base of relative IRIs.
    pub base: Option<Iri>,
    /// Reads it as SPARQL 1.2, as if it declared that. This travels in the media type, not as a parameter.
    pub is_rdf12: bool,
    /// The name of the model that the data is kept in, or `none`, in place of the option `metadata.model`.
    pub model: Option<String>,
    /// Whether a reified triple counts as asserted there.
    pub asserts_reified: bool,
    /// The name of the schema to reason with, which is usually `default`.
    pub reasoning: Option<String>,
    /// Prefixes beside the stored ones.
    pub prefixes: Prefixes,
    /// Variables, without `?`, and their values.
    pub bindings: Vec<(String, String)>,
    /// Refuses what is likely a slip of a person's hand, and that Stardog's clients may rely on: an empty text, or a
    /// parameter that a query does not use.
    pub is_strict: bool,
    /// In place of `FROM`, or as `USING`.
    pub default_graphs: Vec<String>,
    /// In place of `FROM NAMED`, or as `USING NAMED`.
    pub named_graphs: Vec<String>,
    /// Where an update inserts what names no graph.
    pub insert_graph: Option<String>,
    /// Where it deletes what names no graph.
    pub delete_graph: Option<String>,
    /// Replaces `LIMIT`.
    pub limit: Option<u64>,
    /// Replaces `OFFSET`.
    pub offset: Option<u64>,
    /// Replaces the database's time limit.
    pub timeout: Option<Duration>,
    /// A version, a tag or a time, to ask of the state then.
    pub at: Option<String>,
    /// Asks of the history itself. This travels in the route, not as a parameter.
    pub is_of_history: bool,
    /// The open transaction to run in.
    pub transaction: Option<String>,
    /// The id to list it under while it runs.
    pub id: Option<String>,
}

impl Question {
    /// Reads the parameters of Stardog's query routes, and passes over any others.
    pub fn from_parameters(parameters: &[(String, String)]) -> Result<Self> {
        let is_strict = parameters.iter().any(|(name, value)| name == "strict" && value.eq_ignore_ascii_case("true"));
        let (mut question, mut has_text) =
            (Self { is_strict, reasoning: reasoning_of(parameters)?, ..Self::default() }, false);
        for (name, value) in parameters {
            let wrong = |expected: &str| {
                Code::BadArgument.fault(format!("the parameter {name} must be {expected}, not {value:?}"))
            };
            // Stardog's Java client says "none" with a negative number.
            let count =
                || value.parse::<i64>().map(|count| u64::try_from(count).ok()).map_err(|_| wrong("a whole number"));
            match name.as_str() {
                "query" | "update" if has_text => {
                    return Code::BadArgument.fail("give one query or update, not several");
                }
                "query" | "update" => (question.text, has_text) = (value.clone(), true),
                // Forms send the fields that were left blank. Any other would, if dropped, widen what is read or changed.
                "default-graph-uri" | "named-graph-uri" if value.is_empty() && !is_strict => {}
                "source" | "baseURI" | "limit" | "offset" | "timeout" | "id" | "model" if value.is_empty() => {}
                "source" => question.source = Some(value.clone()),
                "model" => question.model = Some(value.clone()),
                "assert-reified" => question.asserts_reified = value.parse().map_err(|_| wrong("true or false"))?,
                "baseURI" => question.base = Some(Iri::new(value).map_err(|_| wrong("an absolute IRI"))?),
                "prefix" => value
                    .split_once('=')
                    .map(|(name, iri)| question.prefixes.insert(name, iri))
                    .ok_or_else(|| wrong("NAME=IRI"))?,

                "default-graph-uri" | "using-graph-uri" => question.default_graphs.push(value.clone()),
                "named-graph-uri" | "using-named-graph-uri" => question.named_graphs.push(value.clone()),
                "insert-graph-uri" => question.insert_graph = Some(value.clone()),
                "remove-graph-uri" => question.delete_graph = Some(value.clone()),
                "limit" => question.limit = count()?,
                "offset" => question.offset = count()?,
                "timeout" => {
                    question.timeout = Some(edgelore::parse_duration(value).map_err(|_| wrong("milliseconds"))?)
                }
                "at" => question.at = Some(value.clone()),
                "txid" => question.transaction = Some(value.clone()),
                "id" => question.id = Some(value.clone()),
                _ => question
                    .bindings
                    .extend(name.strip_prefix('$').map(|variable| (variable.to_owned(), value.clone()))),
            }
        }
        if has_text {
            Ok(question)
        } else {
            Code::BadArgument.fail("the request has no query; send it in the parameter query")
        }
    }

    /// The reverse.
    pub fn to_parameters(&self) -> Vec<(String, String)> {
        let singles = [
            ("query", Some(self.text.clone())),
            ("source", self.source.clone()),
            ("baseURI", self.base.as_ref().map(|base| base.as_str().to_owned())),
            ("model", self.model.clone()),
            ("assert-reified", self.asserts_reified.then(|| "true".into())),
            ("schema", self.reasoning.clone()),
            ("strict", self.is_strict.then(|| "true".into())),
            ("insert-graph-uri", self.insert_graph.clone()),
            ("remove-graph-uri", self.delete_graph.clone()),
            ("limit", self.limit.map(|limit| limit.min(i64::MAX as u64).to_string())),
            ("offset", self.offset.map(|offset| offset.min(i64::MAX as u64).to_string())),
            ("timeout", self.timeout.map(|timeout| timeout.as_millis().to_string())),
            ("at", self.at.clone()),
            ("txid", self.transaction.clone()),
            ("id", self.id.clone()),
        ];
        let mut all: Vec<_> = singles.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect();
        all.extend(self.prefixes.iter().map(|(name, iri)| ("prefix".into(), format!("{name}={iri}"))));
        all.extend(self.default_graphs.iter().map(|graph| ("default-graph-uri".into(), graph.clone())));
        all.extend(self.named_graphs.iter().map(|graph| ("named-graph-uri".into(), graph.clone())));
        all.extend(self.bindings.iter().map(|(variable, value)| (format!("${variable}"), value.clone())));
        all
    }

    /// The library's request for `text`, which is its own or that of the stored query that it names.
    /// The time limit is left to the caller.
    pub fn request(&self, text: &str, options: &DatabaseOptions) -> Result<Request> {
        if self.is_strict && text.trim().is_empty() {
            return Code::BadQuery.fail("the query is empty");
        }
        let mut request = Request::new(text).prefixes(&self.prefixes);
        request = if self.is_rdf12 { request.rdf12() } else { request };
        let named = self.model.as_deref().filter(|name| !name.eq_ignore_ascii_case("none"));
        let named =
            named.map(|name| name.parse::<Model>().map(Modelling::from)).transpose().map_err(edgelore::Error::from)?;
        // What the database says of its own model holds when that is named too.
        let own = options
            .modelling()
            .filter(|_| !self.is_of_history)
            .filter(|own| self.model.is_none() || named.is_some_and(|it| it.model == own.model));
        request = match own.or(named) {
            Some(modelling) => request.model(modelling.asserting(modelling.asserts_reified || self.asserts_reified)),
            None if self.asserts_reified => return Code::BadArgument.fail("assert-reified needs a model; name one"),
            None => request.without_model(),
        };
        request = self.reasoning.iter().fold(request, |request, schema| request.reasoning_with(schema));
        request = self.source.iter().fold(request, |request, name| request.named(name));
        request = self.base.iter().cloned().fold(request, Request::base);
        request = self.limit.into_iter().fold(request, Request::limit);
        request = self.offset.into_iter().fold(request, Request::offset);
        let with_graphs = |request, graphs: &[String], add: fn(Request, Iri) -> Request| {
            graphs.iter().try_fold(request, |request, graph| Ok::<_, Fault>(add(request, graph_iri(graph, options)?)))
        };
        request = with_graphs(request, &self.default_graphs, Request::default_graph)?;
        request = with_graphs(request, &self.named_graphs, Request::named_graph)?;
        request = with_graphs(request, self.insert_graph.as_slice(), Request::insert_graph)?;
        request = with_graphs(request, self.delete_graph.as_slice(), Request::delete_graph)?;
        for (variable, text) in &self.bindings {
            request = request.bind(variable, bound_term(variable, text, options)?);
        }
        Ok(if self.is_strict { request } else { request.allow_unused_bindings() })
    }
}

/// The schema that the parameters `reasoning` and `schema` ask for. Naming one is enough.
pub fn reasoning_of(parameters: &[(String, String)]) -> Result<Option<String>> {
    let value = |wanted: &str| {
        parameters.iter().find(|(name, value)| name == wanted && !value.is_empty()).map(|(_, value)| value)
    };
    let is_on = value("reasoning").map(|text| text.to_ascii_lowercase().parse()).transpose();
    Ok(match is_on.or_else(|_| Code::BadArgument.fail("the parameter reasoning must be true or false"))? {
        Some(true) => Some(value("schema").map_or(DEFAULT_SCHEMA, String::as_str).to_owned()),
        Some(false) => None,
        None => value("schema").cloned(),
    })
}

fn bound_term(variable: &str, text: &str, options: &DatabaseOptions) -> Result<Term> {
    // A shell would take angle brackets for itself, so a bare address is accepted too.
    let bare = || Iri::new(text).ok().filter(|_| text.contains("://") || text.starts_with("urn:"));
    options.parse_term(text).or_else(|error| {
        let problem =
            || format!("the value of {variable} is not a term; a string needs its quotes, as in \"text\": {error}");
        bare().map(Term::from).ok_or_else(|| Code::BadArgument.fault(problem()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_survives_as_parameters() {
        let (some, list) = (|text: &str| Some(text.to_owned()), |text: &str| vec![text.to_owned(), "b".to_owned()]);
        let question = Question {
            text: "ASK {}".into(),
            source: some("a.rq"),
            base: Iri::new("urn:base").ok(),
            prefixes: Prefixes::standard(),
            bindings: vec![("x".into(), "1".into())],
            is_strict: true,
            is_rdf12: false,
            model: some("owl"),
            asserts_reified: true,
            reasoning: some("people"),
            default_graphs: list("default"),
            named_graphs: list("named"),
            insert_graph: some("insert"),
            delete_graph: some("delete"),
            limit: Some(1),
            offset: Some(2),
            timeout: Some(Duration::from_secs(3)),
            at: some("tag"),
            is_of_history: false,
            transaction: some("transaction"),
            id: some("id"),
        };
        assert_eq!(Question::from_parameters(&question.to_parameters()).unwrap(), question);
    }
}
