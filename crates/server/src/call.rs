//! A request, as its handler sees it.

use std::sync::Arc;

use edgelore::{Iri, Monitor};
use edgelore_service::{Caller, Code, Properties, Result};
use hyper::http::request::Parts;
use hyper::{HeaderMap, Method};
use mime::Mime;
use percent_encoding::percent_decode;
use serde::de::DeserializeOwned;

use crate::State;
use crate::body::BodyReader;
use crate::origins::Origin;
use crate::record::Record;
use crate::routes::{Route, Takes};

pub type Pairs = Vec<(String, String)>;

const FORM: &str = "application/x-www-form-urlencoded";
const QUERY: &str = "application/sparql-query";
const UPDATE: &str = "application/sparql-update";

/// Who made a request, and how.
pub struct Sender {
    pub caller: Caller,
    pub origin: Origin,
    pub has_tls: bool,
    pub record: Record,
}

pub struct Call {
    pub state: Arc<State>,
    pub sender: Sender,
    pub head: Parts,
    /// Those of the address, then those of a form. A body of SPARQL is the parameter `query` or `update`.
    pub parameters: Pairs,
    pub monitor: Monitor,
    path: Pairs,
    /// A body that was read whole, and is not a form or SPARQL.
    pub text: Vec<u8>,
    pub stream: Option<BodyReader>,
}

pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Undoes percent-encoding. Bytes that are not UTF-8 are refused, since replacing them would change the user's text.
pub fn decode(encoded: &[u8]) -> Result<String> {
    String::from_utf8(percent_decode(encoded).collect())
        .or_else(|_| Code::BadArgument.fail("a parameter or path is not percent-encoded UTF-8"))
}

pub fn parse_parameters(text: &[u8], properties: &Properties, pairs: &mut Pairs) -> Result {
    let most = properties.count("http.max.request.parameters");
    for pair in text.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()) {
        if pairs.len() == most {
            return Code::BadArgument
                .fail(format!("a request may have at most {most} parameters (http.max.request.parameters)"));
        }
        let spaced: Vec<_> = pair.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
        let mut halves = spaced.splitn(2, |&byte| byte == b'=');
        pairs.push((decode(halves.next().unwrap_or_default())?, decode(halves.next().unwrap_or_default())?));
    }
    Ok(())
}

impl Call {
    pub fn new(
        state: Arc<State>,
        sender: Sender,
        head: Parts,
        path: Pairs,
        parameters: Pairs,
        monitor: Monitor,
    ) -> Self {
        Self { state, sender, head, parameters, monitor, path, text: Vec::new(), stream: None }
    }

    pub fn set_text(&mut self, text: Vec<u8>, route: &Route) -> Result {
        let (content_type, takes) = (self.content_type(), route.takes);
        match content_type.as_ref().map(Mime::essence_str) {
            _ if takes == Takes::Json || text.is_empty() => self.text = text,
            Some(FORM | QUERY | UPDATE) if content_type.as_ref().is_some_and(|kind| !is_utf8(kind)) => {
                return Code::WrongMediaType.fail("SPARQL must be sent as UTF-8");
            }
            Some(FORM) => parse_parameters(&text, &self.state.service.properties, &mut self.parameters)?,
            Some(kind @ (QUERY | UPDATE)) => {
                let text = String::from_utf8(text)
                    .or_else(|error| Code::BadQuery.fail(format!("the text is not UTF-8: {error}")))?;
                self.parameters.push((if kind == QUERY { "query" } else { "update" }.into(), text));
            }
            _ if takes == Takes::Nothing && !route.writes() => {}
            _ if takes == Takes::Nothing => {
                return Code::WrongMediaType.fail("this route takes its parameters in the address or in a form");
            }
            _ => return Code::WrongMediaType.fail(format!("the body must be {FORM}, {QUERY} or {UPDATE}")),
        }
        Ok(())
    }

    pub fn caller(&self) -> &Caller {
        &self.sender.caller
    }

    /// Checks the sender again, after a wait that they may have drawn out.
    pub fn renew(&mut self) -> Result {
        self.caller().renewed().map(|caller| self.sender.caller = caller)
    }

    /// For a handler that changes something although its method may be GET.
    pub fn check_effect(&self) -> Result {
        self.sender.origin.check_effect(&self.head)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        header_text(&self.head.headers, name)
    }

    pub fn content_type(&self) -> Option<Mime> {
        self.header("content-type")?.parse().ok()
    }

    pub fn has_sparql_body(&self) -> bool {
        let is_graph_named = self.parameters.iter().any(|(name, _)| name == "graph" || name == "default");
        !is_graph_named && self.content_type().is_some_and(|kind| matches!(kind.essence_str(), FORM | QUERY | UPDATE))
    }

    /// Whether a parameter holds a query or an update.
    pub fn names_sparql(&self) -> bool {
        self.parameter("query").or(self.parameter("update")).is_some()
    }

    /// A part of the path, by its name in the route; empty if the route has none such.
    pub fn path(&self, name: &str) -> &str {
        self.path.iter().find(|(known, _)| known == name).map_or("", |(_, value)| value)
    }

    pub fn database(&self) -> &str {
        self.path("db")
    }

    /// The transaction in the path, or else in the parameter `txid`.
    pub fn transaction(&self) -> Option<&str> {
        Some(self.path("txid")).filter(|id| !id.is_empty()).or_else(|| self.parameter("txid"))
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.parameters.iter().filter(move |(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub fn parameter<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.all(name).next()
    }

    /// One that may not be repeated, because it says where to write.
    pub fn single<'a>(&'a self, name: &'a str) -> Result<Option<&'a str>> {
        if self.all(name).count() > 1 {
            Code::BadArgument.fail(format!("give the parameter {name} once"))
        } else {
            Ok(self.parameter(name))
        }
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        let parse = |text: &str| {
            text.to_ascii_lowercase()
                .parse()
                .or_else(|_| Code::BadArgument.fail(format!("the parameter {name} must be true or false")))
        };
        self.parameter(name).filter(|text| !text.is_empty()).map(parse).transpose()
    }

    pub fn is_on(&self, name: &str) -> Result<bool> {
        Ok(self.flag(name)? == Some(true))
    }

    /// Refuses the parameters that ask for what Edgelore lacks, and those whose loss could mislead or change data.
    pub fn check_parameters(&self, route: &Route) -> Result {
        let is_unknown = |name: &&str| !route.parameters.split_whitespace().any(|known| known == *name);
        let is_sparql = route.takes == Takes::Sparql
            || route.path == "/{db}"
                && self.names_sparql()
                && self.head.method != Method::DELETE
                && self.head.method != Method::PUT;
        let mut unknown = self.parameters.iter().map(|(name, _)| name.as_str()).filter(is_unknown);
        if let Some(name) = unknown.find(|&name| !is_sparql && (route.writes() || ["txid", "plan"].contains(&name))) {
            let known = route.parameters.split_whitespace().collect::<Vec<_>>().join(", ");
            return Code::BadArgument
                .fail(format!("this route does not take the parameter {name}; it takes [{known}]"));
        }
        let is_given = |name: &&str| is_unknown(name) && self.parameter(name).is_some_and(|value| !value.is_empty());
        let reasons = is_unknown(&"reasoning") && self.is_on("reasoning")? || is_given(&"schema");
        let asked =
            ["obf", "at", "model"].into_iter().find(is_given).or((reasons && !is_sparql).then_some("reasoning"));
        asked.map_or(Ok(()), |name| {
            Code::Unsupported.fail(format!("{name} is not supported here; leave that parameter out"))
        })
    }

    /// The body as JSON, whatever its stated type. An empty one is `null`.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        parse_json(&self.text)
    }

    /// The body of a route that takes RDF; or, after that, of one that was read whole.
    pub fn take_stream(&mut self) -> Result<BodyReader> {
        self.stream.take().ok_or_else(|| Code::WrongMediaType.fault("the body must be RDF"))
    }

    /// The address of `path` on this server, as the client names the server.
    pub fn url(&self, path: &str) -> Result<Iri> {
        let scheme =
            if self.sender.has_tls || self.header("x-forwarded-proto") == Some("https") { "https" } else { "http" };
        let url = Iri::new(format!("{scheme}://{}{path}", self.header("host").unwrap_or("localhost")));
        url.or_else(|error| Code::BadArgument.fail(format!("the request's host and path make no IRI: {error}")))
    }
}

pub fn parse_json<T: DeserializeOwned>(text: &[u8]) -> Result<T> {
    let text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text).trim_ascii();
    serde_json::from_slice(if text.is_empty() { b"null" } else { text })
        .or_else(|error| Code::BadJson.fail(format!("the JSON is not as expected: {error}")))
}

pub fn is_utf8(kind: &Mime) -> bool {
    kind.get_param(mime::CHARSET).is_none_or(|charset| {
        ["utf-8", "utf8", "us-ascii"].iter().any(|name| charset.as_str().eq_ignore_ascii_case(name))
    })
}
