//! Term definitions, and the standard's algorithm that creates them.

use std::sync::Arc;

use edgelore_model::{Direction, MAX_NESTING};
use foldhash::HashMap;

use super::contexts::{
    Base, Context, Processor, Relative, compact_parts, direction, is_iri_or_blank, is_keyword, looks_like_keyword,
    short,
};
use super::json::{Json, Object};
use super::{Outcome, fault, require};
use crate::deeper;
use crate::read::transcode::has_scheme;

const CONTAINERS: [&str; 7] = ["@graph", "@id", "@index", "@language", "@list", "@set", "@type"];
const SETTINGS: [&str; 8] =
    ["@base", "@direction", "@import", "@language", "@propagate", "@protected", "@version", "@vocab"];

/// What a term means.
#[derive(Clone, Default, PartialEq)]
pub struct Definition {
    /// An IRI, a blank node or a keyword; `None` if the term is mapped to nothing.
    pub iri: Option<String>,
    pub is_prefix: bool,
    pub is_reverse: bool,
    pub datatype: Option<String>,
    /// The outer option says whether it overrides the context's.
    pub language: Option<Option<Arc<str>>>,
    pub direction: Option<Option<Direction>>,
    pub index: Option<String>,
    pub context: Option<Arc<Json>>,
    /// Where that context stands.
    pub from: Base,
    containers: Vec<&'static str>,
    nest: Option<String>,
    is_protected: bool,
}

impl Definition {
    pub fn has(&self, container: &str) -> bool {
        self.containers.contains(&container)
    }
}

/// Defines the terms of one context, each after those that it uses.
pub struct Definer<'a> {
    processor: &'a mut Processor,
    context: &'a mut Context,
    local: &'a Object,
    from: &'a Base,
    overrides: bool,
    /// False while a term is being defined.
    defined: HashMap<String, bool>,
    depth: usize,
    scoped: Vec<Arc<Json>>,
}

impl<'a> Definer<'a> {
    /// Returns the contexts that the terms have.
    pub fn define_all(
        processor: &'a mut Processor,
        context: &'a mut Context,
        local: &'a Object,
        from: &'a Base,
        overrides: bool,
    ) -> Outcome<Vec<Arc<Json>>> {
        let (defined, scoped) = Default::default();
        let mut definer = Self { processor, context, local, from, overrides, defined, depth: 0, scoped };
        local.iter().filter(|(term, _)| !SETTINGS.contains(term)).try_for_each(|(term, _)| definer.define(term))?;
        Ok(definer.scoped)
    }

    fn is_old(&self) -> bool {
        self.processor.options.is_version_1_0
    }

    /// Defines a term if this context has it.
    fn define(&mut self, term: &str) -> Outcome {
        let Some(value) = self.local.get(term) else { return Ok(()) };
        if let Some(&is_done) = self.defined.get(term) {
            return require(is_done, "cyclic IRI mapping", term);
        }
        require(self.depth < MAX_NESTING, "too large", "terms may be defined by others at most 256 deep")?;
        self.defined.insert(term.to_owned(), false);
        self.depth += 1;
        deeper(|| self.define_as(term, value))?;
        self.depth -= 1;
        self.defined.insert(term.to_owned(), true);
        Ok(())
    }

    fn define_as(&mut self, term: &str, value: &Json) -> Outcome {
        require(!term.is_empty(), "invalid term definition", "a term cannot be empty")?;
        let is_set =
            |(key, value): (&str, &Json)| key == "@protected" || key == "@container" && value.text() == Some("@set");
        let configures_type =
            value.object().is_some_and(|object| !object.entries.is_empty() && object.iter().all(is_set));
        if is_keyword(term) {
            require(term == "@type" && configures_type && !self.is_old(), "keyword redefinition", term)?;
        } else if looks_like_keyword(term) {
            return Ok(());
        }
        let previous = self.context.term(term).cloned();
        self.context.terms.insert(term.to_owned(), None);
        let simple;
        let object = match value {
            Json::Object(object) => object,
            Json::Null | Json::String(_) => {
                simple = Object { line: 0, entries: vec![("@id".into(), value.clone())] };
                &simple
            }
            _ => return fault("invalid term definition", term),
        };
        let Some(mut definition) = self.definition(term, object, value.text().is_some())? else { return Ok(()) };
        self.processor.spend(
            256 + term.len()
                + [&definition.iri, &definition.datatype].into_iter().flatten().map(String::len).sum::<usize>(),
        )?;
        if let Some(previous) = previous.filter(|previous| previous.is_protected && !self.overrides) {
            definition = Definition { is_protected: true, from: previous.from.clone(), ..definition };
            require(definition == *previous, "protected term redefinition", term)?;
        }
        self.context.has_protected |= definition.is_protected;
        self.context.terms.insert(term.to_owned(), Some(Arc::new(definition)));
        Ok(())
    }

    /// Expands a name, after defining the terms of this context that it needs.
    fn expand(&mut self, text: &str) -> Outcome<Option<String>> {
        if !looks_like_keyword(text) {
            self.define(text)?;
            compact_parts(text)
                .filter(|_| self.context.term(text).is_none())
                .map_or(Ok(()), |(prefix, _)| self.define(prefix))?;
        }
        self.context.expand(text, Relative::Vocabulary).map(short).transpose()
    }

    /// `None` if the term is to be passed over.
    fn definition(&mut self, term: &str, object: &Object, is_simple: bool) -> Outcome<Option<Definition>> {
        let is_protected = self.local.get("@protected") == Some(&Json::Bool(true));
        let mut definition = Definition { is_protected, ..Definition::default() };
        if let Some(value) = object.get("@type") {
            let datatype = value.text().map(|text| self.expand(text)).transpose()?.flatten();
            let is_valid = datatype.as_deref().is_some_and(|datatype| match datatype {
                "@json" | "@none" => !self.is_old(),
                "@id" | "@vocab" => true,
                other => has_scheme(other),
            });
            require(is_valid, "invalid type mapping", term)?;
            definition.datatype = datatype;
        }
        if let Some(value) = object.get("@reverse") {
            require(object.get("@id").or(object.get("@nest")).is_none(), "invalid reverse property", term)?;
            let Some(text) = value.text() else { return fault("invalid IRI mapping", term) };
            if looks_like_keyword(text) {
                return Ok(None);
            }
            (definition.iri, definition.is_reverse) = (self.expand(text)?, true);
            require(definition.iri.as_deref().is_some_and(is_iri_or_blank), "invalid IRI mapping", term)?;
        } else {
            match object.get("@id").filter(|id| id.text() != Some(term)) {
                Some(Json::Null) => {}
                Some(Json::String(id)) if looks_like_keyword(id) && !is_keyword(id) => return Ok(None),
                Some(Json::String(id)) => self.map_to(term, id, is_simple, &mut definition)?,
                Some(_) => return fault("invalid IRI mapping", term),
                None => definition.iri = Some(self.implied_iri(term)?),
            }
        }
        object.iter().try_for_each(|(key, value)| self.set(term, key, value, &mut definition))?;
        Ok(Some(definition))
    }

    fn map_to(&mut self, term: &str, id: &str, is_simple: bool, definition: &mut Definition) -> Outcome {
        let iri = self.expand(id)?.filter(|iri| is_keyword(iri) || is_iri_or_blank(iri));
        let Some(iri) = iri else { return fault("invalid IRI mapping", term) };
        require(iri != "@context", "invalid keyword alias", term)?;
        let has_inner_colon = term.char_indices().any(|(at, c)| c == ':' && at > 0 && at + 1 < term.len());
        if (has_inner_colon || term.contains('/')) && !self.is_old() {
            self.defined.insert(term.to_owned(), true);
            require(self.expand(term)?.as_ref() == Some(&iri), "invalid IRI mapping", term)?;
        }
        let ends_in_delimiter = iri.ends_with([':', '/', '?', '#', '[', ']', '@']) || iri.starts_with("_:");
        definition.is_prefix = !term.contains([':', '/']) && (is_simple && ends_in_delimiter || self.is_old());
        definition.iri = Some(iri);
        Ok(())
    }

    /// That of a term which gives none.
    fn implied_iri(&mut self, term: &str) -> Outcome<String> {
        if let Some((prefix, suffix)) = term.split_once(':').filter(|(prefix, _)| !prefix.is_empty()) {
            compact_parts(term).map_or(Ok(()), |_| self.define(prefix))?;
            let namespace = compact_parts(term).and_then(|_| self.context.term(prefix)?.iri.as_deref());
            return short(namespace.map_or(term.to_owned(), |namespace| [namespace, suffix].concat()));
        }
        match &self.context.vocabulary {
            _ if term == "@type" => Ok(term.to_owned()),
            Some(vocabulary) => short([vocabulary, term].concat()),
            None => fault("invalid IRI mapping", term),
        }
    }

    /// Takes one of the other entries of a definition. They come sorted, so the container is known early.
    fn set(&mut self, term: &str, key: &str, value: &Json, definition: &mut Definition) -> Outcome {
        const INVALID: &str = "invalid term definition";
        let is_untyped = definition.datatype.is_none();
        match (key, value) {
            ("@id" | "@reverse" | "@type", _) => {}
            ("@container", Json::Null) if definition.is_reverse => {}
            ("@container", _) => self.set_containers(term, value, definition)?,
            ("@language", Json::Null | Json::String(_)) if is_untyped => {
                definition.language = Some(value.text().map(short).transpose()?.map(Arc::from))
            }
            ("@language", _) => require(!is_untyped, "invalid language mapping", term)?,
            _ if self.is_old() => return fault(INVALID, term),
            ("@direction", _) if is_untyped => definition.direction = Some(direction(value)?),
            ("@direction", _) => {}
            ("@protected", Json::Bool(is_protected)) => definition.is_protected = *is_protected,
            ("@protected", _) => return fault("invalid @protected value", term),
            ("@index", Json::String(index)) if definition.has("@index") => {
                require(self.expand(index)?.is_some_and(|iri| has_scheme(&iri)), INVALID, term)?;
                definition.index = Some(index.to_string());
            }
            ("@context", _) => {
                self.processor.spend(value.weight())?;
                (definition.context, definition.from) = (Some(Arc::new(value.clone())), self.from.clone());
                self.scoped.extend(definition.context.clone());
            }
            ("@nest", Json::String(nest)) if &**nest == "@nest" || !is_keyword(nest) => {
                definition.nest = Some(nest.to_string())
            }
            ("@nest", _) => return fault("invalid @nest value", term),
            ("@prefix", Json::Bool(is_prefix)) => {
                let is_alias = *is_prefix && definition.iri.as_deref().is_some_and(is_keyword);
                require(!is_alias && !term.contains([':', '/']), INVALID, term)?;
                definition.is_prefix = *is_prefix;
            }
            ("@prefix", _) => return fault("invalid @prefix value", term),
            _ => return fault(INVALID, format_args!("{term} has the entry {key}")),
        }
        Ok(())
    }

    fn set_containers(&self, term: &str, value: &Json, definition: &mut Definition) -> Outcome {
        let known = |name: &Json| CONTAINERS.into_iter().find(|known| name.text() == Some(known));
        let mut all: Vec<_> = value.items().iter().map(known).collect::<Option<_>>().unwrap_or_default();
        all.sort_unstable();
        let is_valid = match all[..] {
            ["@index" | "@set"] | ["@language" | "@list"] if self.is_old() => value.text().is_some(),
            _ if self.is_old() => false,
            [_] | ["@graph" | "@id" | "@index" | "@language", "@set"] | ["@set", "@type"] => true,
            ["@graph", "@id" | "@index"] | ["@graph", "@id" | "@index", "@set"] => true,
            _ => false,
        };
        require(is_valid, "invalid container mapping", term)?;
        let suits_reverse = all.iter().all(|name| ["@set", "@index"].contains(name));
        require(!definition.is_reverse || suits_reverse, "invalid reverse property", term)?;
        definition.containers = all;
        if definition.has("@type") {
            let datatype = definition.datatype.get_or_insert("@id".into());
            require(["@id", "@vocab"].contains(&datatype.as_str()), "invalid type mapping", term)?;
        }
        Ok(())
    }
}
