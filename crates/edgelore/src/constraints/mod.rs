//! Constraints: keeping them with a database, validating against them, guarding commits, and repairing.

mod archetypes;
mod guard;
mod repair;
mod validation;

use std::io::Write;
use std::sync::Arc;

pub(crate) use archetypes::Archetypes;
use edgelore_constraint::{Document, Shapes};
use edgelore_model::{Quad, Reading, Triple};
use edgelore_syntax::read::{ReadOptions, Reader};
use edgelore_syntax::write::Writer;
pub(crate) use guard::commit_guarded;
pub use repair::Repair;
pub use validation::Validation;

use crate::environment::Environment;
use crate::{Database, DatabaseOptions, Error, Input, RdfFormat, Result};

/// How many statements one input of constraints may have.
const MOST_STATEMENTS: usize = 1_000_000;

const NO_CONSTRAINT: &str =
    "there is no constraint among those statements: no shape with a target, and no axiom, rule or query";

/// Some constraints: SHACL shapes, OWL axioms, rules, or SELECT queries whose rows are violations.
///
/// ```
/// use edgelore::{Constraints, Database, DatabaseOptions, Error, Input, RdfFormat, Validation};
///
/// let database = Database::in_memory(&DatabaseOptions::new())?;
/// database.update("INSERT DATA { :ada a :Chief }")?;
/// let axiom = Input::text(":Chief rdfs:subClassOf :Staff", RdfFormat::Turtle);
/// database.add_constraints(&Constraints::read([axiom], &database.options())?)?;
/// assert_eq!(database.snapshot().violations(&Validation::new(), 10)?.len(), 1);
///
/// database.update("INSERT DATA { :ada a :Staff }")?;
/// database.set_options([("icv.enabled", "true")])?;
/// assert!(matches!(database.update("INSERT DATA { :ben a :Chief }"), Err(Error::Violated(_))));
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    document: Document,
    warnings: Vec<String>,
}

impl Constraints {
    /// Reads RDF with a database's prefixes. Whether the constraints can be checked shows when they are added or used.
    pub fn read(inputs: impl IntoIterator<Item = Input>, options: &DatabaseOptions) -> Result<Self> {
        let mut all = Self::default();
        for input in inputs {
            let name = input.name().to_owned();
            let (document, left_out) = Document::of_file(input.some_triples(options, MOST_STATEMENTS)?);
            if !document.has_constraints() && (left_out > 0 || !document.triples().is_empty()) {
                return Err(Error::Invalid(format!("{name}: {NO_CONSTRAINT}")));
            }
            let warning =
                format!("{name} has SHACL shapes, so its {left_out} OWL or RDFS axiom(s) are not taken as constraints");
            all = all.and(&Self { document, warnings: (left_out > 0).then_some(warning).into_iter().collect() });
        }
        Ok(all)
    }

    /// The constraints that some statements describe.
    pub fn of_triples(triples: impl IntoIterator<Item = Triple>) -> Self {
        Self { document: Document::of_file(triples.into_iter().collect()).0, warnings: Vec::new() }
    }

    /// One SELECT. Each of its rows is a violation.
    pub fn of_query(text: &str) -> Self {
        Self { document: Document::of_query(text), warnings: Vec::new() }
    }

    /// These and some more.
    #[must_use]
    pub fn and(self, other: &Self) -> Self {
        Self { document: self.document.with(&other.document), warnings: [&self.warnings[..], &other.warnings].concat() }
    }

    /// Whether it has no statement.
    pub fn is_empty(&self) -> bool {
        self.document.triples().is_empty()
    }

    /// What was left out in reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The statements that spell them.
    pub fn triples(&self) -> Vec<Triple> {
        self.document.to_file()
    }

    /// Writes those with a database's prefixes.
    pub fn write(&self, format: RdfFormat, options: &DatabaseOptions, out: impl Write) -> Result<()> {
        write(self.triples(), format, options, out)
    }

    fn declaring(&self, options: &DatabaseOptions) -> Self {
        Self { document: self.document.declaring(options.prefixes()), warnings: Vec::new() }
    }

    /// As they are kept among a database's options.
    fn kept_in(options: &DatabaseOptions) -> Result<Self> {
        let reading = ReadOptions {
            preserve_labels: true,
            strict_iris: false,
            ..ReadOptions::new(RdfFormat::NTriples, "the constraints")
        };
        let quads = Reader::new(options.constraints.as_bytes(), reading)?.into_quads()?;
        Ok(Self { document: Document::new(quads.iter().map(Quad::triple)), warnings: Vec::new() })
    }

    fn keep_in(&self, options: &mut DatabaseOptions) -> Result<()> {
        let mut text = Vec::new();
        let mut writer = Writer::new(&mut text, RdfFormat::NTriples, Reading::Star, options.prefixes());
        self.document.triples().iter().try_for_each(|triple| writer.quad(&triple.clone().into()))?;
        writer.finish()?;
        options.constraints = String::from_utf8_lossy(&text).into();
        Ok(())
    }

    /// Fails unless they can all be checked, and apply to something.
    fn compile(&self, options: &DatabaseOptions, data: &edgelore_store::Snapshot) -> Result<Shapes> {
        let shapes = Shapes::read(&self.document, &options.parse_options(), data)?;
        if shapes.is_vacuous() && !self.is_empty() { Err(Error::Invalid(NO_CONSTRAINT.into())) } else { Ok(shapes) }
    }
}

/// With `sh:` among the prefixes, if it is used.
fn write(triples: Vec<Triple>, format: RdfFormat, options: &DatabaseOptions, out: impl Write) -> Result<()> {
    let mut prefixes = options.prefixes().clone();
    if prefixes.get("sh").is_none()
        && triples.iter().any(|it| it.predicate.as_str().starts_with(edgelore_constraint::SH))
    {
        prefixes.insert("sh", edgelore_constraint::SH);
    }
    let mut writer = Writer::new(out, format, options.reading(), &prefixes);
    triples.into_iter().try_for_each(|triple| writer.quad(&triple.into()))?;
    Ok(writer.finish()?)
}

impl Environment {
    /// The stored constraints, compiled.
    fn shapes(&self, data: &edgelore_store::Snapshot) -> Result<Arc<Shapes>> {
        let mut known = self.plans.shapes.lock();
        match &*known {
            Some(shapes) => Ok(shapes.clone()),
            None => {
                let shapes =
                    Shapes::read(&Constraints::kept_in(&self.options)?.document, &self.options.parse_options(), data)?;
                Ok(known.insert(Arc::new(shapes)).clone())
            }
        }
    }
}

impl Database {
    /// Those that it keeps.
    pub fn constraints(&self) -> Result<Constraints> {
        Constraints::kept_in(&self.environment().options)
    }

    /// Keeps some more, if they can be checked. In guard mode, the data must meet them.
    pub fn add_constraints(&self, constraints: &Constraints) -> Result<()> {
        self.change_constraints(|kept| {
            if constraints.is_empty() {
                Err(Error::Invalid("there are no constraints to add".into()))
            } else {
                Ok(kept.and(&constraints.declaring(&self.options())))
            }
        })
    }

    /// Drops those that are spelled alike, whatever their blank nodes are called. It fails if there are none.
    pub fn remove_constraints(&self, constraints: &Constraints) -> Result<()> {
        let refusal =
            || Error::Invalid("the database has none of those constraints; `icv export` shows what it has".into());
        self.change_constraints(|kept| {
            Ok(Constraints {
                document: kept
                    .document
                    .without(&constraints.declaring(&self.options()).document)
                    .ok_or_else(refusal)?,
                ..kept
            })
        })
    }

    /// Drops all.
    pub fn clear_constraints(&self) -> Result<()> {
        self.change_constraints(|_| Ok(Constraints::default()))
    }

    fn change_constraints(&self, change: impl FnOnce(Constraints) -> Result<Constraints>) -> Result<()> {
        self.change_options(|options| {
            let (before, data) = (Constraints::kept_in(options)?, self.store().snapshot());
            let (size, after) = (before.document.triples().len(), change(before)?);
            // Removing may leave shapes that nothing uses any more.
            match after.document.triples().len() > size {
                true => after.compile(options, &data)?,
                false => Shapes::read(&after.document, &options.parse_options(), &data)?,
            };
            after.keep_in(options)
        })
    }
}
