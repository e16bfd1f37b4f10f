//! Saving all that can be read of a damaged database, and accounting for the rest. Its own files are only read.
//!
//! Each file is mended as far as its checksums allow. Each index is then rebuilt from the blocks that any of its orders
//! still has, and what those come to is copied to a new database.

use std::sync::Arc;

use crate::cursor::Sign;
use crate::format::blob::{BlobWriter, Outline};
use crate::format::log;
use crate::format::manifest::{self, Manifest};
use crate::format::mending::{Pages, mend};
use crate::format::table::{Table, TableReader, TableWriter};
use crate::layers::{Layers, Part, extension, parts_in};
use crate::run::{Run, SECTIONS};
use crate::spill::{EXTENSION, Sorted, Sorter};
use crate::terms::text::TextSegment;
use crate::terms::triples::TripleSegment;
use crate::upkeep::Transfer;
use crate::vfs::{Bytes, Folder, copy_name};
use crate::write::Workspace;
use crate::{Cancel, Change, Event, Id, Kind, Note, Order, Pool, Relation, Result, Row, Rules, Snapshot};

/// How many of the statements that lack a term are spelled out.
const MOST_FRAGMENTS: usize = 1_000_000;

/// What became of a damaged database.
#[derive(Default)]
pub struct Salvage {
    /// What was wrong, and has been put right.
    pub mended: Vec<String>,
    /// What could not be saved.
    pub lost: Vec<String>,
    /// Lost statements as lines of N-Quads, with `?` for each term that is gone.
    pub fragments: Vec<String>,
}

/// Writes what can be saved of the database in `damaged` as a new one in `target`, by way of files in `scratch`.
pub fn salvage(
    [damaged, scratch, target]: [&Folder; 3],
    rules: Rules,
    memory: &Pool,
    cancel: &Cancel,
) -> Result<Salvage> {
    let work = Workspace::new(scratch, memory).stopped_by(cancel);
    let ((outcome, doubts, layers), rows) = (Default::default(), work.sorter(0));
    let mut salvager = Salvager { work, outcome, doubts, layers, rows, runs: 0 };
    let flushed = salvager.files(damaged)?;
    let commit = salvager.log(damaged, flushed)?;
    let Salvager { work, mut outcome, doubts, mut layers, rows, .. } = salvager;
    // Without a manifest they came in any order.
    layers.texts.sort_by_key(|it| it.end());
    layers.triples.sort_by_key(|it| it.end());
    layers.journal.sort_by_key(|it| it.end());

    let source = Snapshot::new(commit, rules, layers);
    let (mut transfer, mut statements, mut entries) = (Transfer::new(&source, work, true), 0, 0);
    let (rows, is_added) = (rows.finish()?, |mention: &&[Id; 5]| mention[4].bits() & 1 == 1);
    // The last run that speaks of a statement decides. If their order is unknown, the majority does.
    let is_there = |mentions: &&[[Id; 5]]| match flushed {
        Some(_) => mentions.last().as_ref().is_some_and(is_added),
        None => 2 * mentions.iter().filter(is_added).count() > mentions.len(),
    };
    transfer.statements(&source, Change::Add, |copy| {
        for [row @ .., _] in rows.chunk_by(|a, b| a[..4] == b[..4]).filter(is_there).map(|mentions| mentions[0]) {
            match copy(row) {
                Err(error) if error.is_damage() => {
                    statements += 1;
                    outcome.fragments.extend((statements <= MOST_FRAGMENTS).then(|| fragment(&source, row)));
                }
                copied => copied?,
            }
        }
        Ok(())
    })?;
    outcome.lost.extend((statements > 0).then(|| format!("{statements} statement(s), each with a term that is gone")));
    transfer.history(&source, &mut |_| {
        entries += 1;
        Ok(())
    })?;
    outcome.lost.extend((entries > 0).then(|| format!("{entries} version(s) or tag(s) of the history")));
    if !outcome.lost.is_empty() && source.entry_count() > 0 {
        let start = Note { event: Event::Start, author: "admin".into(), text: "Repair".into() };
        transfer.append(&[Note { event: Event::Gap, ..Note::default() }, start])?;
    }
    outcome.lost.extend(doubts);
    transfer.finish(commit).save(target, cancel).map(|()| outcome)
}

fn fragment(source: &Snapshot, row: Row) -> String {
    fn spelled(source: &Snapshot, id: Id) -> String {
        match id.kind() {
            Kind::Triple => {
                source.parts_of(id).map(|it| format!("<< {} >>", it.map(|id| spelled(source, id)).join(" ")))
            }
            _ => source.term(id).map(|term| term.to_string()),
        }
        .unwrap_or("?".into())
    }
    row.into_iter().filter(|id| !id.is_none()).map(|id| spelled(source, id) + " ").collect::<String>() + "."
}

struct Salvager {
    work: Workspace,
    outcome: Salvage,
    /// All but the runs.
    layers: Layers,
    /// What was taken unchecked.
    doubts: Vec<String>,
    /// Each row of each run, with twice the run's number, and one more if it adds.
    rows: Sorter<5>,
    runs: u64,
}

impl Salvager {
    /// Takes the files, and returns the commit that they stand for, if that is known.
    fn files(&mut self, folder: &Folder) -> Result<Option<u64>> {
        let sound = |name: &str| match Manifest::read(folder, name) {
            Err(error) if error.is_damage() => Ok(None),
            other => other.map(Some),
        };
        let (mut manifest, present) = (sound(manifest::NAME)?, folder.list()?);
        if manifest.is_none() {
            manifest = sound(&copy_name(manifest::NAME))?;
            self.outcome.mended.extend(manifest.iter().map(|_| "manifest: its copy was used".into()));
        }
        let Some(manifest) = manifest else {
            let guess = "the manifest and its copy; all files were taken, even any that a crash left half done";
            self.outcome.lost.push(guess.into());
            let mut parts = present.iter().filter(|name| Layers::knows(extension(name)));
            return parts.try_for_each(|name| self.part(name, &folder.map(name)?, None)).map(|()| None);
        };
        for (name, outline) in &manifest.files {
            let bytes = if present.contains(name) { folder.map(name)? } else { Bytes::new() };
            self.part(name, &bytes, Some(outline))?;
        }
        Ok(Some(manifest.commit))
    }

    /// Takes the commits after `flushed`, and returns the last.
    fn log(&mut self, folder: &Folder, flushed: Option<u64>) -> Result<u64> {
        let frames = log::salvage(&folder.read_if_there(log::NAME)?.unwrap_or_default());
        let acknowledged = log::acknowledged(folder)?;
        let mut commit = flushed.or(frames.first().map(|(frame, _)| frame.before)).unwrap_or(acknowledged);
        let missing = |after: u64, last: u64| {
            (last > after).then(|| format!("the commit(s) from {} to {last}, with all that they changed", after + 1))
        };
        for (frame, is_corrected) in frames {
            if frame.after > commit {
                let name = format!("log, commit {}", frame.after);
                self.outcome.lost.extend(missing(std::mem::replace(&mut commit, frame.after), frame.before));
                self.outcome.mended.extend(is_corrected.then(|| format!("{name}: a flipped bit was put right")));
                let Ok(parts) = parts_in(&frame.payload) else {
                    self.outcome.lost.extend(missing(frame.before, frame.after));
                    continue;
                };
                parts.iter().try_for_each(|(kind, bytes)| self.part(&format!("{name}.{kind}"), bytes, None))?;
            }
        }
        self.outcome.lost.extend(missing(commit, acknowledged));
        Ok(commit.max(acknowledged))
    }

    fn part(&mut self, name: &str, bytes: &Bytes, outline: Option<&Outline>) -> Result<()> {
        let Some((blob, Pages { corrected, unchecked, lost })) =
            mend(bytes, outline, self.work.placement(), &self.work.cancel)?
        else {
            self.outcome.lost.push(format!("all of {name}"));
            return Ok(());
        };
        let doubt = format!("the checksums of {unchecked} page(s) of {name}, which were taken as they are");
        self.doubts.extend((unchecked > 0).then_some(doubt));
        let notes = [(corrected, "had a flipped bit put right"), (lost, "could not be read")];
        let notes = notes.into_iter().filter(|(count, _)| *count > 0);
        self.outcome.mended.extend(notes.map(|(count, what)| format!("{name}: {count} page(s) {what}")));
        match extension(name) {
            Run::EXTENSION => self.run(name, &Run::open(blob)?),
            TripleSegment::EXTENSION if lost > 0 => self.triple_terms(&TripleSegment::open(blob)?),
            TextSegment::EXTENSION if lost > 0 => {
                self.layers.texts.push(Arc::new(TextSegment::open(blob)?.with_found_places()));
                Ok(())
            }
            kind => self.layers.push_blob(kind, blob),
        }
    }

    /// Every row that any of `tables` still has, in the order `wanted`.
    fn union<'t>(&self, tables: impl Iterator<Item = (Order, &'t Arc<Table>)>, wanted: Order) -> Result<Sorted<4>> {
        let mut sorter = self.work.sorter(0);
        for (order, table) in tables {
            let (mut reader, mut count) = (TableReader::new(table.clone()), 0);
            for position in 0..table.len() {
                if let Ok(row) = reader.row(position) {
                    count += 1;
                    sorter.push(wanted.arrange(order.restore(row)))?;
                }
            }
            self.work.cancel.check()?;
            if count == table.len() {
                break;
            }
        }
        sorter.finish()
    }

    fn run(&mut self, name: &str, run: &Run) -> Result<()> {
        for (relation, sign) in SECTIONS {
            let tables = relation.orders().iter().filter_map(|&it| Some((it, run.table(relation, sign, it)?)));
            let Some(expected) = tables.clone().map(|(_, table)| table.len()).max() else { continue };
            let rows = self.union(tables, Order::Spo)?;
            let what = if sign == Sign::Added { "that it added" } else { "that it removed, which may be back" };
            let missing = expected.saturating_sub(rows.len() as u64);
            let loss = format!("{name}: {missing} of the {expected} statement(s) {what}");
            self.outcome.lost.extend((missing > 0).then_some(loss));
            let mention = Id::from(2 * self.runs + u64::from(sign == Sign::Added));
            self.rows
                .extend(&rows, |&[subject, predicate, object, graph]| [subject, predicate, object, graph, mention])?;
        }
        self.runs += 1;
        Ok(())
    }

    /// Rebuilds the order by id, which is all that copying needs.
    fn triple_terms(&mut self, segment: &TripleSegment) -> Result<()> {
        let tables = Relation::TripleTerms.orders().iter().filter_map(|&order| Some((order, segment.table(order)?)));
        let rows = self.union(tables, Order::Gspo)?;
        let (mut blob, mut contents) = (BlobWriter::new(self.work.placement(), EXTENSION), Vec::new());
        let (mut table, mut rows) = (TableWriter::new(&mut blob), rows.iter().copied().peekable());
        let no_term = Kind::Iri.last();
        for id in (segment.first()..segment.end()).map(|number| Id::new(Kind::Triple, number)) {
            table.push(rows.next_if(|row| row[0] == id).unwrap_or([id, no_term, no_term, no_term]))?;
        }
        table.finish(&mut contents)?;
        let contents = [vec![segment.first()], contents.repeat(Relation::TripleTerms.orders().len())].concat();
        self.layers.push_blob(TripleSegment::EXTENSION, blob.finish(&contents)?)
    }
}
