//! Calling the built-in functions.

use std::sync::{Arc, OnceLock};

use data_encoding::HEXLOWER;
use edgelore_model::escape;
use edgelore_model::lexical::{resolve_iri, unique_bits};
use edgelore_model::value::{DateTime, Number, NumberType, Rounding};
use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{BlankNode, Direction, Function, Iri, Literal, MAX_NESTING, Reading, Term, Triple};
use sha2::Digest;

use crate::operators::{arithmetic, number, ordered};
use crate::patterns::{self, Patterns};
use crate::text::{self, plain, string};
use crate::{effective_boolean, equals, literal, time, typed};

/// The longest text that a function may make.
const MOST_TEXT: usize = 256 << 20;

/// A limit, which stops the query where an ordinary failure would only leave a value unbound.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LimitError {
    /// A string result is too long.
    #[error("a function's result may be at most {} MB long", MOST_TEXT >> 20)]
    TextSize,
    /// A regular expression is too large.
    #[error("a regular expression needs more than 64 MB once compiled; use smaller repeat counts")]
    RegexSize,
    /// A regular expression needs backtracking, or tables that are not there.
    #[error(
        "the regular expression {0:?} uses a back-reference, look-around, Unicode block or unknown property, which are not supported"
    )]
    RegexFeature(String),
    /// A triple term is too large.
    #[error("a triple term may hold at most {MAX_NESTING} nested triples")]
    TripleSize,
}

/// What is fixed for one query.
pub struct Context {
    base: Option<Iri>,
    /// Decides which triple terms there can be, and between SPARQL 1.1 and 1.2 where they differ.
    pub reading: Reading,
    now: OnceLock<DateTime>,
    /// Keeps the blank nodes of different queries apart.
    salt: u128,
    pub(crate) patterns: Patterns,
}

impl Context {
    /// `NOW()` is fixed when it is first called.
    pub fn new(base: Option<Iri>, reading: Reading) -> Self {
        Self { base, reading, now: OnceLock::new(), salt: unique_bits(), patterns: Patterns::default() }
    }
}

/// Calls functions for one operator.
pub struct Evaluator {
    context: Arc<Context>,
    solution: u64,
}

impl Evaluator {
    /// An evaluator for one query.
    pub fn new(context: Arc<Context>) -> Self {
        Self { context, solution: 0 }
    }

    /// Says which solution the next calls are for: `BNODE("x")` is the same node within one only.
    pub fn set_solution(&mut self, solution: u64) {
        self.solution = solution;
    }

    /// The result, or `None` for an expression error.
    pub fn call(&mut self, function: Function, arguments: &[Term]) -> Result<Option<Term>, LimitError> {
        let length = || arguments.iter().filter_map(Term::as_literal).map(|part| part.text().len()).sum::<usize>();
        match (function, arguments) {
            (Function::Regex, [text, pattern, flags @ ..]) => self.matching(text, pattern, None, flags.first()),
            (Function::Replace, [text, pattern, with, flags @ ..]) => {
                self.matching(text, pattern, Some(with), flags.first())
            }
            (Function::Concat | Function::EncodeForUri, _) if length() > MOST_TEXT => Err(LimitError::TextSize),
            _ => match self.simple(function, arguments) {
                Some(Term::Triple(triple)) if triple.is_oversized() => Err(LimitError::TripleSize),
                result => Ok(result),
            },
        }
    }

    fn matching(
        &self,
        text: &Term,
        pattern: &Term,
        with: Option<&Term>,
        flags: Option<&Term>,
    ) -> Result<Option<Term>, LimitError> {
        let (Some(text), Some(pattern), Some(flags)) = (string(text), plain(pattern), flags.map_or(Some(""), plain))
        else {
            return Ok(None);
        };
        match (self.context.patterns.get(pattern, flags)?, with.map(plain)) {
            (Some(regex), None) => Ok(Some(literal(regex.is_match(text.text())))),
            (Some(regex), Some(Some(with))) => {
                let replaced = patterns::replace(text.text(), &regex, with, flags.contains('q'), MOST_TEXT)?;
                Ok(replaced.map(|replaced| text.with_text(replaced).into()))
            }
            _ => Ok(None),
        }
    }

    fn simple(&self, function: Function, arguments: &[Term]) -> Option<Term> {
        use Function::*;
        Some(match (function, arguments) {
            (Concat, _) => text::concatenate(arguments)?,
            (Substr, [source, start, length @ ..]) => text::substring(source, start, length.first())?,
            (BNode, []) => BlankNode::fresh().into(),
            (Now, []) => typed(self.context.now.get_or_init(DateTime::now), xsd::DATE_TIME),
            (Rand, []) => Number::from((unique_bits() >> 75) as f64 / (1u64 << 53) as f64).to_literal().into(),
            (Uuid, []) => edgelore_model::Iri::new_unchecked(format!("urn:uuid:{}", uuid())).into(),
            (StrUuid, []) => literal(uuid()),
            (_, [term]) => self.unary(function, term)?,
            (_, [a, b]) => binary(function, a, b)?,
            (StrLangDir, [text, tag, direction]) => {
                Literal::tagged(plain(text)?, plain(tag)?, Some(Direction::parse(plain(direction)?)?)).ok()?.into()
            }
            (Triple, [subject, predicate, object]) => self.triple(subject, predicate, object)?,
            _ => return None,
        })
    }

    fn triple(&self, subject: &Term, predicate: &Term, object: &Term) -> Option<Term> {
        let is_subject = match subject {
            Term::Literal(_) => false,
            Term::Triple(_) => self.context.reading != Reading::Rdf12,
            Term::Iri(_) | Term::BlankNode(_) => true,
        };
        is_subject.then_some(Triple::new(subject.clone(), predicate.as_iri()?.clone(), object.clone()).into())
    }

    fn unary(&self, function: Function, term: &Term) -> Option<Term> {
        use Function as F;
        let rounded = |rounding| {
            let whole = number(term)?.round(rounding)?;
            Some(if whole.kind() == NumberType::Decimal {
                typed(whole.short_text(), xsd::DECIMAL)
            } else {
                whole.to_literal().into()
            })
        };
        Some(match function {
            F::Not => literal(!effective_boolean(term.as_ref(), self.context.reading)?),
            F::Plus => number(term)?.to_literal().into(),
            F::Negate => number(term)?.negate().to_literal().into(),
            F::Abs => number(term)?.abs().to_literal().into(),
            F::Round => rounded(Rounding::Nearest)?,
            F::Ceil => rounded(Rounding::Ceiling)?,
            F::Floor => rounded(Rounding::Floor)?,
            F::IsIri => literal(term.as_iri().is_some()),
            F::IsBlank => literal(matches!(term, Term::BlankNode(_))),
            F::IsLiteral => literal(term.as_literal().is_some()),
            F::IsNumeric => literal(number(term).is_some()),
            F::IsTriple => literal(term.as_triple().is_some()),
            F::Str => literal(term.as_iri().map(Iri::as_str).or_else(|| term.as_literal().map(Literal::text))?),
            F::Lang => literal(term.as_literal()?.language().unwrap_or("")),
            F::LangDir => literal(term.as_literal()?.direction().map_or("", Direction::as_str)),
            F::HasLang => literal(term.as_literal().and_then(Literal::language).is_some()),
            F::HasLangDir => literal(term.as_literal().and_then(Literal::direction).is_some()),
            F::Datatype => Iri::new_unchecked(term.as_literal()?.datatype()).into(),
            F::Iri => term.as_iri().cloned().or_else(|| self.resolve(plain(term)?))?.into(),
            F::BNode => {
                let seed =
                    [&self.context.salt.to_le_bytes()[..], &self.solution.to_le_bytes(), plain(term)?.as_bytes()]
                        .concat();
                BlankNode::new_unchecked(format!("b{}", HEXLOWER.encode(&sha2::Sha256::digest(seed)[..16]))).into()
            }
            F::StrLen => literal(string(term)?.text().chars().count() as i64),
            F::UCase => string(term).map(|source| source.with_text(source.text().to_uppercase()))?.into(),
            F::LCase => string(term).map(|source| source.with_text(source.text().to_lowercase()))?.into(),
            F::EncodeForUri => literal(escape::for_uri(string(term)?.text())),
            F::Year | F::Month | F::Day | F::Hours | F::Minutes | F::Seconds | F::Timezone | F::Tz => {
                time::part(function, term)?
            }
            F::Md5 => text::digest::<md5::Md5>(term)?,
            F::Sha1 => text::digest::<sha1::Sha1>(term)?,
            F::Sha256 => text::digest::<sha2::Sha256>(term)?,
            F::Sha384 => text::digest::<sha2::Sha384>(term)?,
            F::Sha512 => text::digest::<sha2::Sha512>(term)?,
            F::Subject => term.as_triple()?.subject.clone(),
            F::Predicate => term.as_triple()?.predicate.clone().into(),
            F::Object => term.as_triple()?.object.clone(),
            _ => return None,
        })
    }

    fn resolve(&self, text: &str) -> Option<Iri> {
        Iri::new(text).ok().or_else(|| {
            let base = oxiri::Iri::parse(self.context.base.as_ref()?.as_str().to_owned()).ok()?;
            Some(Iri::new_unchecked(resolve_iri(&base, text).ok()?))
        })
    }
}

fn binary(function: Function, a: &Term, b: &Term) -> Option<Term> {
    use Function as F;
    Some(match function {
        F::Equal => literal(equals(a.as_ref(), b.as_ref())?),
        F::NotEqual => literal(!equals(a.as_ref(), b.as_ref())?),
        F::SameTerm => literal(a == b),
        F::Less | F::LessOrEqual | F::Greater | F::GreaterOrEqual => literal(ordered(function, a, b)?),
        F::Add | F::Subtract | F::Multiply | F::Divide => arithmetic(function, a, b)?,
        F::LangMatches => literal(text::language_matches(plain(a)?, plain(b)?)),
        F::StrStarts | F::StrEnds | F::Contains | F::StrBefore | F::StrAfter => text::search(function, a, b)?,
        F::StrLang => Literal::tagged(plain(a)?, plain(b)?, None).ok()?.into(),
        F::StrDt => {
            let datatype =
                b.as_iri().filter(|iri| ![rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&iri.as_str()))?;
            Literal::typed(plain(a)?, datatype.clone()).into()
        }
        _ => return None,
    })
}

/// A random (version 4) UUID.
fn uuid() -> String {
    let digits = format!("{:032x}", unique_bits() & !(0xF << 76 | 0x3 << 62) | 0x4 << 76 | 0x2 << 62);
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &digits[part]).join("-")
}
