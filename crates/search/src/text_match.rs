//! The property function `textMatch`.

use std::sync::Arc;

use edgelore_engine::{Estimate, Procedure, PropertyFunction, QueryError, Reader, Role, Run};
use edgelore_model::value::Number;
use edgelore_model::vocab::{rdf, stardog, xsd};
use edgelore_model::{Iri, Literal, LiteralKind, Term, TermRef};
use edgelore_store::{Cancel, Id, Snapshot};
use foldhash::HashMap;
use tantivy::query::Query;
use tantivy::schema::Field;

use crate::TextIndex;
use crate::compile::{Analysed, Compiler, Failure};
use crate::highlight::Highlighter;
use crate::hits::{self, Page, Uses};
use crate::syntax::{self, Dialect, SyntaxError};

type Result<T> = std::result::Result<T, QueryError>;

const FORMS: &str = "write ?literal textMatch 'words', or at most (?literal ?score ?snippet) textMatch ('words' threshold limit offset)";
/// How many hits a search without a limit is taken to have.
const USUAL_HITS: usize = 1000;
/// How many hits of earlier searches one use keeps.
const MOST_KEPT: usize = 1 << 20;

/// Some properties or graphs.
#[derive(Clone)]
pub enum Selection {
    /// These.
    Only(Vec<Iri>),
    /// The others.
    AllBut(Vec<Iri>),
}

/// The options that a search goes by, beside those of the index.
#[derive(Clone)]
pub struct Settings {
    /// How many hits there are at most, unless a query says.
    pub limit: usize,
    /// Whether words without an operator between them must all match.
    pub needs_all_words: bool,
    /// Whether a word may start with `*` or `?`.
    pub allows_leading_wildcards: bool,
    /// A literal is found only through a property that both of these have.
    pub properties: [Selection; 2],
    /// And only in these graphs.
    pub graphs: Selection,
    /// Says for a state how many new terms a search waits for the index to cover. With more, it does without them.
    pub most_new_terms: Arc<dyn Fn(&Snapshot) -> u64 + Send + Sync>,
}

/// Search in one database.
pub struct TextMatch {
    /// Its index.
    pub index: Arc<TextIndex>,
    /// Its options.
    pub settings: Settings,
}

/// One use in a query.
struct Call {
    search: Arc<TextMatch>,
    subjects: usize,
    objects: usize,
}

/// A search string, read for each analyser.
struct Compiled {
    analysed: Vec<Option<Analysed>>,
    queries: Vec<Option<Box<dyn Query>>>,
}

impl From<SyntaxError> for QueryError {
    fn from(error: SyntaxError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl TextMatch {
    /// The names that it goes by: Stardog's, LARQ's, and that of Stardog's later service.
    pub const NAMES: [&str; 3] =
        [stardog::TEXT_MATCH, "http://jena.hpl.hp.com/ARQ/property#textMatch", stardog::SEARCH_SERVICE];

    /// It as a property function.
    pub fn into_function(self) -> PropertyFunction {
        let search = Arc::new(self);
        Arc::new(move |subjects, objects| {
            if !(1..=3).contains(&subjects.len()) || !(1..=4).contains(&objects.len()) {
                return Err(QueryError::Invalid(format!("textMatch has the wrong number of arguments; {FORMS}")));
            }
            objects[0].as_ref().map(|text| search.parse(text)).transpose()?;
            search.page(&objects[1..])?;
            Ok(Arc::new(Call { search: search.clone(), subjects: subjects.len(), objects: objects.len() }))
        })
    }

    fn parse<'t>(&self, text: &'t Term) -> Result<(&'t str, syntax::Query)> {
        let no_text = || QueryError::Invalid(format!("textMatch searches for a string, not for {text}; {FORMS}"));
        let text = text.as_literal().ok_or_else(no_text)?.text();
        let Settings { needs_all_words: needs_all, allows_leading_wildcards, .. } = self.settings;
        Ok((text, syntax::parse(text, Dialect { needs_all, allows_leading_wildcards })?))
    }

    fn compile(&self, text: &Term, cancel: &Cancel) -> Result<Compiled> {
        let ((text, query), mut compiler) = (self.parse(text)?, Compiler::new(cancel));
        let problem = "this pattern is not valid, or too complex; simplify it, or write \\/ to search for a slash";
        let analyse = |analyzer| match compiler.analyse(&query, analyzer) {
            Ok(analysed) => Ok(analysed),
            Err(Failure::Pattern(at)) => Err(SyntaxError::new(text, at, problem).into()),
            Err(Failure::Stopped(error)) => Err(error.into()),
        };
        let analysed = self.index.indexer().analyzers.iter().map(analyse).collect::<Result<Vec<_>>>()?;
        let for_field = |(field, query): (u32, &Option<Analysed>)| {
            Some(query.as_ref()?.for_field(Field::from_field_id(field), cancel))
        };
        Ok(Compiled { queries: (0..).zip(&analysed).map(for_field).collect(), analysed })
    }

    /// What the arguments after the search string say. An empty list, or one that is not known yet, leaves the default.
    fn page(&self, arguments: &[Option<Term>]) -> Result<Page> {
        let mut numbers = [None, None, None];
        for (number, term) in numbers.iter_mut().zip(arguments) {
            let Some(term) = term.as_ref().filter(|term| term.as_ref() != TermRef::Iri(rdf::NIL)) else { continue };
            let wrong =
                || QueryError::Invalid(format!("textMatch takes numbers after the string, not {term}; {FORMS}"));
            *number = Some(term.as_literal().and_then(|it| Number::parse(it.as_ref())).ok_or_else(wrong)?);
        }
        if arguments.len() == 1 && numbers[0].as_ref().is_some_and(|only| only.as_integer().is_some()) {
            numbers.swap(0, 1);
        }
        let [threshold, limit, offset] = numbers;
        let count =
            |number: Option<Number>, default: usize, least: i64, what: &str| match number.map(|it| it.as_integer()) {
                None => Ok(default),
                Some(Some(count)) if count >= least => Ok(usize::try_from(count).unwrap_or(usize::MAX)),
                Some(_) => Err(QueryError::Invalid(format!("the {what}; {FORMS}"))),
            };
        Ok(Page {
            threshold: threshold.map_or(0.0, |number| number.as_double() as f32),
            limit: count(
                limit,
                self.settings.limit,
                -1,
                "limit of textMatch must be a whole number, or -1 for all hits",
            )?,
            offset: count(offset, 0, 0, "offset of textMatch must be a whole number that is not negative")?,
        })
    }

    fn hits(&self, compiled: &Compiled, page: Page, uses: &mut Uses) -> Result<Vec<(Id, f32)>> {
        let mut attempt = || {
            let (data, cancel) = (uses.reader.data(), uses.reader.cancel());
            let cover = self.index.cover(data, (self.settings.most_new_terms)(data), cancel)?;
            hits::best(&compiled.queries, page, &cover, uses).inspect_err(|error| {
                if matches!(error, QueryError::Store(error) if error.is_damage()) {
                    self.index.discard(&cover);
                }
            })
        };
        match attempt() {
            Err(QueryError::Store(error)) if error.is_damage() => attempt(),
            hits => hits,
        }
    }
}

impl Procedure for Call {
    fn roles(&self) -> Vec<Role> {
        [vec![Role::Output; self.subjects], vec![Role::Input; self.objects]].concat()
    }

    fn estimate(&self, arguments: &[Id], mut reader: Reader) -> Result<Estimate> {
        let given =
            arguments[self.subjects + 1..].iter().map(|&id| (!id.is_none()).then(|| reader.term(id)).transpose());
        let rows = self.search.page(&given.collect::<Result<Vec<_>>>()?)?.limit.clamp(1, USUAL_HITS) as f64;
        let is_one_search = !arguments[self.subjects..].contains(&Id::NONE);
        let seeking = 30_000.0;
        Ok(Estimate {
            rows,
            distinct: rows,
            seeking,
            finding: 500.0,
            testing: if is_one_search { 50.0 } else { seeking },
        })
    }

    fn start(&self, reader: Reader, _: &[bool]) -> Result<Box<dyn Run>> {
        let uses = Uses::new(reader, &self.search.settings.properties, &self.search.settings.graphs)?;
        let (found, earlier, kept, unread, graph) = Default::default();
        let (search, subjects, objects) = (self.search.clone(), self.subjects, self.objects);
        Ok(Box::new(Searching { search, subjects, objects, uses, found, earlier, kept, unread, graph }))
    }
}

/// The outcome of one search.
#[derive(Default)]
struct Found {
    /// The objects that it was for.
    asked: Vec<Id>,
    hits: Vec<(Id, f32)>,
    ranks: HashMap<Id, usize>,
    /// One for each analyser, if snippets are wanted.
    highlighters: Vec<Highlighter>,
}

struct Searching {
    search: Arc<TextMatch>,
    subjects: usize,
    objects: usize,
    uses: Uses,
    found: Found,
    /// Rows may ask for a few searches in turn.
    earlier: HashMap<Vec<Id>, Found>,
    /// About how many hits those have.
    kept: usize,
    unread: std::ops::Range<usize>,
    /// The value of the variable of a `GRAPH` around it, if that has one.
    graph: Id,
}

impl Searching {
    fn search(&mut self, asked: &[Id]) -> Result<Found> {
        let terms = asked.iter().map(|&id| self.uses.reader.term(id)).collect::<Result<Vec<_>>>()?;
        let compiled = self.search.compile(&terms[0], self.uses.reader.cancel())?;
        let page = self.search.page(&terms.into_iter().skip(1).map(Some).collect::<Vec<_>>())?;
        let hits = self.search.hits(&compiled, page, &mut self.uses)?;
        let wanted = compiled.analysed.iter().filter(|_| self.subjects == 3);
        let highlighters: Vec<_> = wanted.map(|query| Highlighter::new(query.as_ref())).collect();
        // Highlighters may hold large patterns.
        self.kept += hits.len() + if highlighters.is_empty() { 16 } else { MOST_KEPT / 16 };
        if self.kept > MOST_KEPT {
            (self.earlier, self.kept) = (HashMap::default(), hits.len());
        }
        Ok(Found { asked: asked.to_vec(), hits, ranks: HashMap::default(), highlighters })
    }

    fn snippet(&mut self, literal: Id) -> Result<Literal> {
        let analysis = self.search.index.indexer();
        self.uses.reader.with_term(literal, |term| {
            let (text, kind) =
                if let TermRef::Literal(it) = term { (it.text, it.kind) } else { ("", LiteralKind::String) };
            let field = analysis.field_of(kind);
            Literal::string(self.found.highlighters[field].snippet(text, &analysis.analyzers[field]))
        })
    }
}

impl Run for Searching {
    fn seek(&mut self, arguments: &[Id]) -> Result<()> {
        let asked = &arguments[self.subjects..][..self.objects];
        if asked != self.found.asked {
            let found = self.earlier.remove(asked).map_or_else(|| self.search(asked), Ok)?;
            let last = std::mem::replace(&mut self.found, found);
            self.earlier.insert(last.asked.clone(), last);
        }
        self.graph = arguments.get(self.subjects + self.objects).copied().unwrap_or_default();
        let Found { hits, ranks, .. } = &mut self.found;
        if ranks.is_empty() && !arguments[0].is_none() {
            ranks.extend(hits.iter().zip(0..).map(|((literal, _), rank)| (*literal, rank)));
        }
        self.unread = match ranks.get(&arguments[0]) {
            _ if arguments[0].is_none() => 0..hits.len(),
            rank => rank.map_or(0..0, |&rank| rank..rank + 1),
        };
        Ok(())
    }

    fn more(&mut self, rows: &mut Vec<Id>) -> Result<bool> {
        let Some((literal, score)) = self.unread.next().map(|rank| self.found.hits[rank]) else { return Ok(false) };
        let mut row = vec![Id::NONE; self.subjects + self.objects];
        row[0] = literal;
        if self.subjects > 1 {
            let score = Literal::typed(format!("{score:?}"), Iri::new_unchecked(xsd::DOUBLE));
            row[1] = self.uses.reader.id(TermRef::Literal(score.as_ref()))?;
        }
        if self.subjects > 2 {
            let snippet = self.snippet(literal)?;
            row[2] = self.uses.reader.id(TermRef::Literal(snippet.as_ref()))?;
        }
        if self.uses.reader.is_for_each_graph() {
            let mut graphs = std::collections::BTreeSet::new();
            self.uses.reader.enter(self.graph);
            self.uses.graphs(literal, |graph| {
                graphs.insert(graph);
                self.graph.is_none()
            })?;
            self.uses.reader.enter(Id::NONE);
            graphs.into_iter().for_each(|graph| rows.extend(row.iter().chain([&graph])));
        } else {
            rows.extend(row);
        }
        Ok(!self.unread.is_empty())
    }
}
