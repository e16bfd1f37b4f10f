//! Converting from one metadata model to another, and finding out which one is in use.

use std::io::Write;
use std::sync::Arc;

use edgelore_model::Reading;
use edgelore_reify::convert::{self, Loss, LossKind, Manner, Names, Neutral, Spelling, Work};
use edgelore_store::spill::Sorted;
use edgelore_store::vfs::{Disk, Folder};
use edgelore_store::{Change, Settings, Store};
use edgelore_syntax::read::{ReadOptions, Remarks};
use tempfile::TempDir;

use crate::convert::with_usual;
use crate::input::Dialects;
use crate::load::Loader;
use crate::{Conversion, Converted, Error, Input, Loaded, Model, Modelling, Result, Usage};

/// Which metadata model to convert to, from which, and how.
///
/// ```
/// use edgelore::{Conversion, Input, Model, RdfFormat, Remodelling};
///
/// let input = Input::text("<urn:s> <urn:p> <urn:i> . <urn:i> <urn:p-value> <urn:o> ; <urn:k> 'v' .", RdfFormat::Turtle);
/// let mut out = Vec::new();
/// Conversion::new(RdfFormat::NTriples).remodel(&Remodelling::to(Model::Star), [input], &mut out)?;
/// assert_eq!(out, b"<< <urn:s> <urn:p> <urn:o> >> <urn:k> \"v\" .\n<urn:s> <urn:p> <urn:o> .\n");
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Remodelling {
    source: Option<Model>,
    target: Model,
    asserts_reified: bool,
    allows_loss: bool,
    is_data_only: bool,
    manner: Manner,
    memory: usize,
}

impl Remodelling {
    /// Writes `target`, from the model that is detected.
    pub fn to(target: Model) -> Self {
        let (asserts_reified, allows_loss, is_data_only, manner) = Default::default();
        Self { source: None, target, asserts_reified, allows_loss, is_data_only, manner, memory: 2 << 30 }
    }

    /// Reads `source`, whatever else the data may look like.
    pub fn from(self, source: Model) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Takes a triple that is reified or quoted as asserted.
    pub fn assert_reified(self) -> Self {
        Self { asserts_reified: true, ..self }
    }

    /// Goes on, with a warning, where the target cannot hold something. Otherwise that is an [`Error::Loss`].
    pub fn allow_loss(self) -> Self {
        Self { allows_loss: true, ..self }
    }

    /// Links a quoted triple to its claim's identifier even where it could have the metadata itself.
    pub fn keep_ids(self) -> Self {
        Self { manner: Manner { keeps_ids: true, ..self.manner }, ..self }
    }

    /// Translates between RDF-star and standard reification as Jena does: it writes no `rdf:Statement`, and merges all
    /// reifications of one triple.
    pub fn like_jena(self) -> Self {
        Self { manner: Manner { is_jenas: true, ..self.manner }, ..self }
    }

    /// Makes labels and numbers that cannot collide with those of data which the result will be added to. The result is
    /// then not the same each time.
    pub fn for_adding(self) -> Self {
        Self { manner: Manner { is_addition: true, ..self.manner }, ..self }
    }

    /// Leaves out all metadata.
    pub fn data_only(self) -> Self {
        Self { is_data_only: true, ..self }
    }

    /// Goes to the system's temporary folder beyond about this many bytes. The default is 2 GiB.
    pub fn memory_limit(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    fn check(&self) -> Result<()> {
        let is_either = |model| [Model::Star, Model::StdReif].contains(&model);
        if self.manner.is_jenas && !(is_either(self.target) && self.source.is_none_or(is_either)) {
            return Err(Error::Invalid("Jena's translation is between star and stdreif; name those two".into()));
        }
        Ok(self.target.check_writable()?)
    }

    fn judge(&self, losses: &[Loss]) -> Result<Vec<String>> {
        let target = self.target;
        if self.allows_loss || losses.is_empty() {
            return Ok(losses
                .iter()
                .map(|loss| format!("{target} cannot hold {loss}; {}", loss.kind.remedy()))
                .collect());
        }
        let line = |loss: &Loss| {
            let other =
                if loss.kind == LossKind::Unasserted { "; with --assert-reified they count as asserted" } else { "" };
            format!("{target} cannot hold {loss}. With --allow-loss {}{other}.", loss.kind.remedy())
        };
        Err(Error::Loss(losses.iter().map(line).collect::<Vec<_>>().join("\n")))
    }
}

/// Inputs as one sorted table.
struct Table {
    statements: Sorted<4>,
    names: Names,
    work: Work,
    loaded: Loaded,
    dialects: Dialects,
    /// The model that its quoted triples are taken for.
    quoting: Model,
    _folder: TempDir,
}

impl Table {
    fn detect(&mut self) -> Result<Vec<Usage>> {
        let usages = convert::detect(&self.statements, &mut self.names, self.quoting, &self.work)?;
        let named = |usage: Usage| match self.dialects.first() {
            Some(dialect) if dialect.model_as_rdf() == usage.model => usage.named(dialect.model()),
            _ => usage,
        };
        Ok(usages.into_iter().map(named).collect())
    }
}

impl Conversion {
    /// The metadata models that `inputs` use together, the likeliest first.
    pub fn detect(&self, inputs: impl IntoIterator<Item = Input>) -> Result<Vec<Usage>> {
        self.table(&Remodelling::to(Model::Star), inputs.into_iter().collect())?.detect()
    }

    /// Converts `inputs` together to another metadata model. The result is the same whatever their order, and nothing is
    /// written if the target cannot hold it.
    pub fn remodel(
        &self,
        how: &Remodelling,
        inputs: impl IntoIterator<Item = Input>,
        out: impl Write,
    ) -> Result<Converted> {
        how.check()?;
        let mut table = self.table(how, inputs.into_iter().collect())?;
        let usages = if how.source.is_none() { table.detect()? } else { Vec::new() };
        let Table { statements, names, work, loaded, quoting, _folder, .. } = table;
        let Loaded { mut warnings, rejected, prefixes, .. } = loaded;
        let source = how.source.or(usages.first().map(|usage| usage.model)).unwrap_or(quoting);
        if how.source.is_none() && matches!(source, Model::NGraphs | Model::NaryRel) {
            warnings.push(format!("read as {source}, which is a guess from the data's shape; --from names the model"));
        }
        // Any dataset may describe its graphs.
        let is_left = |usage: &&Usage| usage.claims > 0 && ![Model::NGraphs, quoting].contains(&usage.model);
        warnings.extend(usages.iter().skip(1).filter(is_left).map(|Usage { model, claims, .. }| {
            format!(
                "read as {source}; {claims} claim(s) in {model} stay as they are, until it is converted --from {model}"
            )
        }));

        let (count, modelling) = (statements.len() as u64, Modelling::from(source).asserting(how.asserts_reified));
        let mut neutral = Neutral::read(statements, names, modelling, &work)?;
        let (claims, broken) = (neutral.claim_count(), &neutral.broken);
        if broken.count > 0 {
            warnings.push(format!(
                "{} broken claim(s) passed through unchanged: {}",
                broken.count,
                broken.examples.join("; ")
            ));
        } else if claims == 0 && count > 0 && how.source.is_some() {
            warnings.push(format!("the data has no claims in {source}; `model detect` tells which model it is in"));
        }
        if how.is_data_only {
            neutral.strip()?;
        }
        warnings.extend(how.judge(&neutral.fit(how.target)?)?);
        if let already @ 1.. = neutral.claims_as_data(how.target)?
            && usages.is_empty()
        {
            warnings.push(format!(
                "the data already has {already} claim(s) in {}, which will read back as such",
                how.target
            ));
        }
        // Links that were written by someone are meant.
        let keeps_ids = how.manner.keeps_ids || matches!(source, Model::Star | Model::Edge | Model::Rdr);
        let spelling = Spelling::new(neutral, how.target, Manner { keeps_ids, ..how.manner })?;
        if let [first, ..] = spelling.unnamed.examples.as_slice() {
            let count = spelling.unnamed.count;
            warnings.push(format!(
                "quoted triples took the place of {count} identifier(s), such as {first}; --keep-ids keeps them"
            ));
        }
        self.write(&spelling, how.target.reading(), &with_usual(&prefixes), out)?;
        Ok(Converted { statements: count, prefixes, claims, warnings, rejected })
    }

    fn table(&self, how: &Remodelling, inputs: Vec<Input>) -> Result<Table> {
        let is_blazegraphs =
            |input: &Input| [".ttlx", ".ntx"].iter().any(|end| input.name().to_lowercase().contains(end));
        let quoting = match self.reading {
            Reading::EdgeProperties => Model::Edge,
            _ if inputs.iter().any(is_blazegraphs) => Model::Rdr,
            _ => Model::Star,
        };
        let temporary = TempDir::with_prefix("edgelore-")
            .map_err(|cause| Error::storage("make a folder in", std::env::temp_dir(), cause))?;
        let (folder, cancel) = (Folder::new(Arc::new(Disk::Mapped), temporary.path()), self.monitor.cancel.clone());
        let mut transaction = Store::create(folder.clone(), Settings::default())?.begin(how.memory / 2);
        transaction.set_cancel(cancel.clone());

        let dialects = Dialects::new(how.source, !how.manner.is_addition);
        let is_rdf12 = how.source.map_or(self.reading, Model::reading) == Reading::Rdf12;
        let options = |input: &Input, remarks: &Remarks| {
            let usual = self.read_options(input, remarks);
            ReadOptions { reading: Reading::Star, is_rdf12: is_rdf12 || usual.is_rdf12, ..usual }
        };
        let inputs = inputs.into_iter().map(|input| input.with_dialects(dialects.clone())).collect();
        let (batches, loaded) =
            Loader { options: &options, monitor: &self.monitor }.parse_all(&transaction, Change::Add, inputs)?;
        let work = Work { folder, memory: how.memory / 6, cancel };
        let mut sorter = work.sorter();
        let names = Names::new(transaction.number(batches, &mut sorter)?);
        Ok(Table { statements: sorter.finish()?, names, work, loaded, dialects, quoting, _folder: temporary })
    }
}
