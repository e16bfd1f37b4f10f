//! Checking every byte of a database's files, and its indexes against each other. It writes nothing.

use std::hash::BuildHasher;
use std::sync::Arc;

use edgelore_model::Reading;
use foldhash::quality::FixedState;
use rayon::prelude::*;

use crate::cursor::Sign;
use crate::format::blob::Blob;
use crate::format::log::Replay;
use crate::format::manifest::{self, Manifest};
use crate::format::table::Table;
use crate::layers::{Layers, Part, extension};
use crate::run::{Run, SECTIONS};
use crate::vfs::{Folder, copy_name};
use crate::{
    Cancel, Change, Cursor, Id, KeyReader, Kind, Order, Range, Relation, Result, Row, Rules, Snapshot, StoreError,
};

/// The files of a database at one moment, as far as they open.
pub struct Inspection {
    folder: Folder,
    commit: u64,
    layers: Layers,
    damage: Vec<StoreError>,
}

/// Notes damage, and passes on any other failure.
fn noted<T>(result: Result<T>, damage: &mut Vec<StoreError>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_damage() => {
            damage.push(error);
            Ok(None)
        }
        other => other.map(Some),
    }
}

impl Inspection {
    /// No store may be changing `folder` meanwhile.
    pub fn of(folder: &Folder) -> Result<Self> {
        let (mut damage, mut layers, mut commit) = (Vec::new(), Layers::default(), 0);
        let manifest = noted(Manifest::read(folder, manifest::NAME), &mut damage)?;
        if let Some(manifest) = manifest.or_else(|| Manifest::read(folder, &copy_name(manifest::NAME)).ok()) {
            for (name, _) in &manifest.files {
                noted(Blob::open(folder, name).and_then(|blob| layers.push_blob(extension(name), blob)), &mut damage)?;
            }
            if let Some(replay) = noted(Replay::read(folder, manifest.commit), &mut damage)? {
                commit = replay.commit;
                let replayed = |payload| layers.push_payload(payload).and_then(|()| layers.merge_delta());
                noted(replay.payloads.iter().try_for_each(replayed), &mut damage)?;
            }
        }
        Ok(Self { folder: folder.clone(), commit, layers, damage })
    }

    /// The state that the files hold, or all that is wrong with them.
    pub fn verify(self, rules: Rules, cancel: &Cancel) -> Result<Result<Snapshot, Vec<StoreError>>> {
        let Self { folder, commit, layers, mut damage } = self;
        for (_, blob) in layers.blobs() {
            noted(blob.check_all(cancel), &mut damage)?;
        }
        let checks = Checks { state: Snapshot::new(commit, rules, layers), folder, cancel };
        if damage.is_empty() && noted(checks.numbering(), &mut damage)?.is_some() {
            let all = [Checks::runs, Checks::texts, Checks::triple_terms, Checks::statements, Checks::history];
            for result in all.par_iter().map(|check| check(&checks)).collect::<Vec<_>>() {
                noted(result, &mut damage)?;
            }
        }
        Ok(if damage.is_empty() { Ok(checks.state) } else { Err(damage) })
    }
}

/// What would find a fault of the program or of the memory, which a checksum would have been made over.
struct Checks<'a> {
    state: Snapshot,
    folder: Folder,
    cancel: &'a Cancel,
}

impl Checks<'_> {
    fn require(&self, holds: bool, otherwise: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(StoreError::corrupt(self.folder.path(), otherwise)) }
    }

    fn numbering(&self) -> Result<()> {
        fn is_gapless(mut stretches: impl Iterator<Item = (u64, u64)>) -> bool {
            stretches.try_fold(0, |next, (first, end)| (first == next).then_some(end)).is_some()
        }
        let Layers { texts, triples, journal, .. } = self.state.layers();
        let is_whole = is_gapless(texts.iter().map(|it| (it.first(), it.end())))
            && is_gapless(triples.iter().map(|it| (it.first(), it.end())))
            && is_gapless(journal.iter().map(|it| (it.first, it.end())));
        self.require(is_whole, "its parts do not follow one another")
    }

    fn known(&self, row: Row) -> Result<()> {
        let is_known = |id: Id| match id.kind() {
            Kind::Triple => id.payload() < self.state.layers().triple_count(),
            Kind::None | Kind::Private => id.is_none(),
            kind => kind.is_inline() || id.payload() < self.state.layers().text_count(),
        };
        self.require(row.into_iter().all(is_known), "a statement has an id that no term has")
    }

    /// Calls `visit` with each row, and checks that they ascend.
    fn scan(&self, mut rows: Cursor, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let (mut previous, mut pace) = (None, self.cancel.paced());
        rows.seek(&Range::ALL)?;
        rows.for_each(|row| {
            self.require(previous.replace(row) < Some(row), "an index is out of order, or has a statement twice")?;
            pace.step().and_then(|()| visit(row))
        })
    }

    /// Checks that a part has the same rows in each order.
    fn orders<'t>(&self, blob: &Blob, tables: impl Iterator<Item = (Order, Option<&'t Arc<Table>>)>) -> Result<()> {
        let mut first = None;
        for (order, table) in tables {
            let mut sum = 0_u64;
            self.scan(Cursor::new(table.map(|table| (table, Sign::Added)).into_iter(), Sign::Added), |row| {
                sum = sum.wrapping_add(FixedState::default().hash_one(order.restore(row)));
                if first.is_none() { self.known(row) } else { Ok(()) }
            })?;
            if *first.get_or_insert(sum) != sum {
                return Err(blob.damage(format!("its index {order:?} differs from its first")));
            }
        }
        Ok(())
    }

    fn runs(&self) -> Result<()> {
        for (run, (relation, sign)) in self.state.layers().runs.iter().flat_map(|run| SECTIONS.map(|it| (run, it))) {
            let orders = self.state.rules().orders(relation).iter();
            self.orders(run.blob(), orders.map(|&order| (order, run.table(relation, sign, order))))?;
        }
        Ok(())
    }

    fn triple_terms(&self) -> Result<()> {
        for segment in &self.state.layers().triples {
            self.orders(segment.blob(), Relation::TripleTerms.orders().iter().map(|&it| (it, segment.table(it))))?;
        }
        let mut numbers = 0..;
        self.scan(self.state.cursor(Relation::TripleTerms, Order::Gspo), |[id, ..]| {
            self.require(numbers.next() == Some(id.payload()), "its triple terms are not numbered in order")
        })
    }

    fn texts(&self) -> Result<()> {
        let (mut reader, mut buffer, mut pace) = (KeyReader::default(), Vec::new(), self.cancel.paced());
        for number in 0..self.state.layers().text_count() {
            pace.step()?;
            let key = self.state.key(Id::new(Kind::Iri, number), &mut reader)?;
            let found = crate::key::parse(key).and_then(|_| self.state.id_of_key(key, &mut buffer))?;
            self.require(found.is_some_and(|id| id.payload() == number), "a term is not found under its own number")?;
        }
        Ok(())
    }

    fn statements(&self) -> Result<()> {
        let tables = Run::tables(&self.state.layers().runs, Relation::AllGraphs, Order::Spo);
        self.scan(Cursor::new(tables.clone(), Sign::Removed), |_| self.require(false, "it removes what it never had"))?;
        let mut edges = self.state.cursor(Relation::AllGraphs, Order::Spo);
        self.scan(Cursor::new(tables, Sign::Added), |[subject, .., graph]| {
            if subject.kind() != Kind::Triple || self.state.rules().reading != Reading::EdgeProperties {
                return Ok(());
            }
            let [subject, predicate, object] = self.state.parts_of(subject)?;
            self.require(edges.contains([subject, predicate, object, graph])?, "a property has no edge")
        })
    }

    fn history(&self) -> Result<()> {
        for number in 0..self.state.entry_count() {
            let entry = self.cancel.check().and_then(|()| self.state.entry(number))?;
            for change in [Change::Remove, Change::Add] {
                self.state.rows_of(&entry, change)?.try_for_each(|row| self.known(row))?;
            }
        }
        Ok(())
    }
}
