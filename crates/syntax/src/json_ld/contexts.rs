//! Active contexts, and the standard's algorithms that process a context and expand an IRI.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use edgelore_model::Direction;
use edgelore_model::vocab::stardog::DEFAULT_BASE;
use foldhash::{HashMap, HashSet};

use super::json::{Json, JsonReader, Object};
use super::terms::{Definer, Definition};
use super::{JsonLdOptions, Outcome, fault, require};
use crate::deeper;
use crate::read::transcode::{has_scheme, resolve};

const MOST_REMOTE: usize = 100;
const DEEPEST_REMOTE: usize = 32;
pub const LONGEST_REMOTE: usize = 16 << 20;
const LONGEST_IRI: usize = 16 << 10;
/// How many processed contexts are kept. Most documents use a few again and again.
const KEPT: usize = 64;
/// More layers make each look-up slower, and fewer make contexts be copied more often.
const MOST_LAYERS: usize = 32;

pub type Base = Option<Arc<oxiri::Iri<String>>>;

/// One layer of terms on those of its parent, so that adding a few copies none.
#[derive(Clone, Default)]
pub struct Context {
    /// `None` hides the parent's.
    pub terms: HashMap<String, Option<Arc<Definition>>>,
    parent: Option<Arc<Context>>,
    /// How many layers are beneath it.
    depth: usize,
    /// What to go back to in the next node, if this one does not propagate.
    pub previous: Option<Arc<Context>>,
    pub base: Base,
    pub vocabulary: Option<Arc<str>>,
    pub language: Option<Arc<str>>,
    pub direction: Option<Direction>,
    pub has_protected: bool,
}

pub fn is_keyword(text: &str) -> bool {
    #[rustfmt::skip]
    const KEYWORDS: [&str; 24] = [
        "id", "type", "value", "language", "context", "graph", "list", "annotation", "base", "container", "direction",
        "import", "included", "index", "json", "nest", "none", "prefix", "propagate", "protected", "reverse", "set",
        "version", "vocab",
    ];
    text.strip_prefix('@').is_some_and(|word| KEYWORDS.contains(&word))
}

pub fn looks_like_keyword(text: &str) -> bool {
    text.strip_prefix('@').is_some_and(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

pub fn is_iri_or_blank(text: &str) -> bool {
    has_scheme(text) || text.starts_with("_:")
}

/// The prefix and the suffix of what may be a compact IRI.
pub fn compact_parts(text: &str) -> Option<(&str, &str)> {
    text.split_once(':').filter(|(prefix, suffix)| !["", "_"].contains(prefix) && !suffix.starts_with("//"))
}

/// What a relative name is relative to.
#[derive(Clone, Copy, PartialEq)]
pub enum Relative {
    Vocabulary,
    Document,
    Both,
}

impl Context {
    fn on(parent: &Arc<Self>) -> Self {
        let Self { previous, base, vocabulary, language, .. } = &**parent;
        let (previous, base, vocabulary, language) =
            (previous.clone(), base.clone(), vocabulary.clone(), language.clone());
        Self {
            terms: HashMap::default(),
            parent: Some(parent.clone()),
            depth: parent.depth + 1,
            previous,
            base,
            vocabulary,
            language,
            ..**parent
        }
    }

    /// Makes all layers one.
    fn flatten(&mut self) {
        for layer in std::iter::successors(self.parent.take(), |layer| layer.parent.clone()) {
            layer
                .terms
                .iter()
                .for_each(|(name, term)| _ = self.terms.entry(name.clone()).or_insert_with(|| term.clone()));
        }
        self.depth = 0;
    }

    pub fn term(&self, name: &str) -> Option<&Arc<Definition>> {
        std::iter::successors(Some(self), |layer| layer.parent.as_deref())
            .find_map(|layer| layer.terms.get(name))?
            .as_ref()
    }

    /// The keyword that a key is, or stands for.
    pub fn keyword<'a>(&'a self, key: &'a str) -> Option<&'a str> {
        Some(key).filter(|key| is_keyword(key)).or_else(|| self.term(key)?.iri.as_deref().filter(|iri| is_keyword(iri)))
    }

    /// `None` for what is mapped to nothing.
    pub fn expand(&self, text: &str, relative: Relative) -> Option<String> {
        if looks_like_keyword(text) {
            return is_keyword(text).then(|| text.to_owned());
        }
        let term = self
            .term(text)
            .filter(|term| relative != Relative::Document || term.iri.as_deref().is_some_and(is_keyword));
        if let Some(term) = term {
            return term.iri.clone();
        }
        let prefixed = compact_parts(text).and_then(|(prefix, suffix)| {
            Some([self.term(prefix).filter(|term| term.is_prefix)?.iri.as_ref()?, suffix].concat())
        });
        prefixed.or_else(|| {
            Some(match self.vocabulary.as_deref().filter(|_| relative != Relative::Document) {
                _ if is_iri_or_blank(text) => text.to_owned(),
                Some(vocabulary) => [vocabulary, text].concat(),
                None if relative == Relative::Vocabulary => text.to_owned(),
                None => resolve(self.base.as_deref(), text),
            })
        })
    }
}

/// How a context is applied.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Embedded,
    /// It may override protected terms.
    ByProperty,
    /// It ends at the next node.
    ByType,
    /// Only to find its faults.
    Trial,
}

/// The arguments of [`Processor::process`], and its result.
type Kept = (Arc<Context>, Json, Base, Use, Arc<Context>);

/// A term's context, where it stands, and the remote contexts that led there.
type Scoped = (Arc<Json>, Base, Vec<String>);

/// Processes the contexts of one document.
pub struct Processor {
    pub options: JsonLdOptions,
    pub base: Base,
    remote: HashMap<String, Arc<Json>>,
    /// The addresses of those that are being processed.
    loading: Vec<String>,
    kept: Vec<Kept>,
    /// The hashes of the terms' contexts that have been tried. One may import itself, and so come without end.
    tried: HashSet<u64>,
    /// Bytes of terms and IRIs that the present piece of the document may still make.
    pub allowance: usize,
}

impl Processor {
    pub fn new(options: JsonLdOptions, base: Base) -> Self {
        Self {
            options,
            base,
            remote: HashMap::default(),
            loading: Vec::new(),
            kept: Vec::new(),
            tried: HashSet::default(),
            allowance: 0,
        }
    }

    pub fn spend(&mut self, bytes: usize) -> Outcome {
        require(
            bytes <= self.allowance,
            "too large",
            "its contexts may make a node at most 64 MiB and 100 times its own length",
        )?;
        self.allowance -= bytes;
        Ok(())
    }

    /// `from` is the address of the document that `local` stands in.
    pub fn process(&mut self, active: &Arc<Context>, local: &Json, from: &Base, how: Use) -> Outcome<Arc<Context>> {
        let is_same = |(outer, known, base, used, _): &&(_, Json, Base, Use, _)| {
            Arc::ptr_eq(outer, active) && *used == how && known == local && base == from
        };
        if let Some((.., result)) = self.kept.iter().rev().find(is_same) {
            return Ok(result.clone());
        }
        let mut result = Context::on(active);
        if result.depth > MOST_LAYERS {
            result.flatten();
            self.spend(result.terms.keys().map(|name| 64 + name.len()).sum())?;
        }
        let scoped = self.apply(active, &mut result, local, from, how)?;
        let result = Arc::new(result);
        for (context, from, loading) in scoped {
            if !self.tried.insert(BuildHasherDefault::<DefaultHasher>::default().hash_one(context.to_string())) {
                continue;
            }
            let outer = std::mem::replace(&mut self.loading, loading);
            let trial = deeper(|| self.process(&result, &context, &from, Use::Trial));
            self.loading = outer;
            match trial {
                Err(error) if !["too large", "loading remote context failed"].contains(&error.code) => {
                    return fault("invalid scoped context", format_args!("{}: {:.300}", error.code, error.about));
                }
                trial => drop(trial?),
            }
        }
        if how != Use::Trial {
            self.kept.drain(..self.kept.len().saturating_sub(KEPT));
            self.kept.push((active.clone(), local.clone(), from.clone(), how, result.clone()));
        }
        Ok(result)
    }

    /// Returns the contexts that its terms have, to be tried once it is whole.
    fn apply(
        &mut self,
        active: &Arc<Context>,
        result: &mut Context,
        local: &Json,
        from: &Base,
        how: Use,
    ) -> Outcome<Vec<Scoped>> {
        let stated = local.object().and_then(|object| object.get("@propagate"));
        if stated.map_or(how == Use::ByType, |value| *value == Json::Bool(false)) {
            result.previous.get_or_insert_with(|| active.clone());
        } else if stated.is_some() && how == Use::ByType {
            result.previous.clone_from(&active.previous);
        }
        let (overrides, mut scoped) = (matches!(how, Use::ByProperty | Use::Trial), Vec::new());
        for context in local.items() {
            self.spend(256)?;
            match context {
                Json::Null => {
                    require(
                        overrides || !result.has_protected,
                        "invalid context nullification",
                        "it has protected terms",
                    )?;
                    let previous = result.previous.take().filter(|_| how == Use::ByType);
                    *result = Context { base: self.base.clone(), previous, ..Context::default() };
                }
                Json::String(reference) => {
                    let address = address_of(reference, from);
                    if how == Use::Trial && self.loading.contains(&address) {
                        continue;
                    }
                    require(
                        self.loading.len() < DEEPEST_REMOTE,
                        "context overflow",
                        "contexts may name others at most 32 deep",
                    )?;
                    let (loaded, from) =
                        (self.load(&address)?, Some(Arc::new(oxiri::Iri::parse_unchecked(address.clone()))));
                    self.loading.push(address);
                    let more = self.apply(active, result, &loaded, &from, how);
                    self.loading.pop();
                    scoped.extend(more?);
                }
                Json::Object(object) => {
                    let merged = self.with_import(object, from)?;
                    let object = merged.as_ref().unwrap_or(object);
                    self.apply_settings(result, object)?;
                    for context in Definer::define_all(self, result, object, from, overrides)? {
                        scoped.push((context, from.clone(), self.loading.clone()));
                    }
                }
                other => return fault("invalid local context", other),
            }
        }
        Ok(scoped)
    }

    fn load(&mut self, address: &str) -> Outcome<Arc<Json>> {
        const FAILED: &str = "loading remote context failed";
        if let Some(known) = self.remote.get(address) {
            return Ok(known.clone());
        }
        require(self.remote.len() < MOST_REMOTE, FAILED, "a document may name at most 100 contexts")?;
        let bytes = self.options.loader.as_ref().map_or(Err("none may be fetched here".into()), |load| load(address));
        let bytes = bytes.and_then(|bytes| {
            if bytes.len() > LONGEST_REMOTE { Err("it is longer than 16 MiB".into()) } else { Ok(bytes) }
        });
        let text = bytes.and_then(|bytes| crate::read_text(bytes.as_slice(), address).map_err(first_line));
        let document = text.and_then(|text| JsonReader::whole(text.text.as_bytes(), address).map_err(first_line));
        let document = document.or_else(|why| fault(FAILED, format_args!("<{address:.200}>: {why}")))?;
        let Some(context) = document.object().and_then(|object| object.get("@context")) else {
            return fault("invalid remote context", format_args!("<{address:.200}> has no @context"));
        };
        Ok(self.remote.entry(address.to_owned()).or_insert(Arc::new(context.clone())).clone())
    }

    /// The entries of the context that it imports, under its own.
    fn with_import(&mut self, object: &Object, from: &Base) -> Outcome<Option<Object>> {
        let Some(import) = object.get("@import") else { return Ok(None) };
        require(!self.options.is_version_1_0, "invalid context entry", "@import needs JSON-LD 1.1")?;
        let Some(reference) = import.text() else { return fault("invalid @import value", import) };
        let loaded = self.load(&address_of(reference, from))?;
        let Some(imported) = loaded.object() else { return fault("invalid remote context", reference) };
        require(imported.get("@import").is_none(), "invalid context entry", "an imported context cannot import")?;
        let inherited = imported.entries.iter().filter(|(key, _)| object.get(key).is_none());
        let mut entries: Vec<_> = inherited.chain(&object.entries).cloned().collect();
        entries.sort_by(|(a, _), (b, _)| a.cmp(b));
        Ok(Some(Object { line: object.line, entries }))
    }

    fn apply_settings(&self, result: &mut Context, object: &Object) -> Outcome {
        let is_old = self.options.is_version_1_0;
        // The keys are sorted, so the base is set before the vocabulary.
        for (key, value) in object.iter().filter(|(key, _)| key.starts_with('@')) {
            match (key, value) {
                ("@version", Json::Number(number)) if &**number == "1.1" => {
                    require(!is_old, "processing mode conflict", value)?
                }
                ("@version", _) => return fault("invalid @version value", value),
                ("@base", _) if !self.loading.is_empty() => {}
                ("@base", Json::Null) => result.base = None,
                ("@base", Json::String(text)) if has_scheme(text) || result.base.is_some() => {
                    let base = short(resolve(result.base.as_deref(), text))?;
                    result.base = Some(oxiri::Iri::parse_unchecked(base).into());
                }
                ("@base", _) => return fault("invalid base IRI", value),
                ("@vocab", Json::Null) => result.vocabulary = None,
                ("@vocab", Json::String(text)) if !is_old || is_iri_or_blank(text) => {
                    result.vocabulary = result.expand(text, Relative::Both).map(short).transpose()?.map(Arc::from)
                }
                ("@vocab", _) => return fault("invalid vocab mapping", value),
                ("@language", Json::Null | Json::String(_)) => {
                    result.language = value.text().map(short).transpose()?.map(Arc::from)
                }
                ("@language", _) => return fault("invalid default language", value),
                ("@direction" | "@propagate", _) if is_old => return fault("invalid context entry", key),
                ("@direction", _) => result.direction = direction(value)?,
                ("@propagate", _) => require(matches!(value, Json::Bool(_)), "invalid @propagate value", value)?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// What is put before many names must be short.
pub fn short<T: AsRef<str>>(text: T) -> Outcome<T> {
    require(text.as_ref().len() <= LONGEST_IRI, "too large", "an IRI in a context may be at most 16 KiB long")
        .map(|()| text)
}

pub fn direction(value: &Json) -> Outcome<Option<Direction>> {
    let found = value.text().and_then(Direction::parse);
    require(found.is_some() || *value == Json::Null, "invalid base direction", value).map(|()| found)
}

/// The base that stands in for a missing one is nobody's address, so nothing is fetched from it.
fn address_of(reference: &str, from: &Base) -> String {
    match from.as_deref().filter(|base| base.as_str() != DEFAULT_BASE) {
        Some(base) if !has_scheme(base) && !has_scheme(reference) => {
            [&base[..base.rfind('/').map_or(0, |at| at + 1)], reference].concat()
        }
        base => resolve(base, reference),
    }
}

fn first_line(error: crate::ReadError) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}
