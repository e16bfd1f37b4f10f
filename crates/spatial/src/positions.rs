//! The index of nodes that have `wgs:lat` and `wgs:long`.
//!
//! These are statements, not terms, so it follows states: a file holds the nodes of one, and small trees in memory those
//! that have gained a coordinate since. The file also has a hash of each node's statements. After a restart or a crash,
//! one pass over the ids thus tells which nodes it has wrong.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use edgelore_engine::{Reader, RowCursor, Source};
use edgelore_geometry::Geometry;
use edgelore_model::TermRef;
use edgelore_model::vocab::wgs;
use edgelore_store::derived::{DerivedFile, Shelf};
use edgelore_store::{Cancel, Columns, Id, KeyReader, Order, Pace, Range, Relation, Result, Snapshot, StoreError, key};
use parking_lot::Mutex;
use rstar::RTree;

use crate::shapes::FORMAT;
use crate::tree::{Area, Entry, Tree, TreeWriter, areas_within, entry};

/// How many nodes are sorted into pages at a time, which bounds the memory that it takes.
const SLICE: usize = 1 << 21;
/// The file is written anew once more nodes have moved than this, and than a sixteenth of its own.
const FEW_MOVED: usize = 4096;
/// The bytes for a node: its id and its hash.
const NODE: usize = 16;

/// The number in a latitude or longitude, whatever its datatype.
pub fn coordinate(term: TermRef<'_>) -> Option<f64> {
    if let TermRef::Literal(literal) = term { literal.text.trim().parse().ok() } else { None }
}

/// Reads the objects of one predicate, a subject at a time.
struct Values {
    cursor: Box<dyn RowCursor>,
    columns: Columns,
    next: usize,
}

impl Values {
    fn new(mut cursor: Box<dyn RowCursor>, prefix: &[Id]) -> Result<Self> {
        cursor.seek(&Range::prefixed(prefix))?;
        Ok(Self { cursor, columns: Columns::new([false, true, true, false]), next: 0 })
    }

    fn subject(&mut self) -> Result<Option<Id>> {
        if self.next == self.columns.column(1).len() {
            self.columns.clear();
            self.next = 0;
            self.cursor.read(1024, &mut self.columns)?;
        }
        Ok(self.columns.column(1).get(self.next).copied())
    }

    /// Replaces `objects` by those of `subject`.
    fn take(&mut self, subject: Id, objects: &mut Vec<Id>) -> Result<()> {
        objects.clear();
        while let Some(own) = self.subject()?.filter(|&own| own <= subject) {
            objects.extend((own == subject).then(|| self.columns.column(2)[self.next]));
            self.next += 1;
        }
        objects.dedup();
        Ok(())
    }
}

/// Goes through the nodes that have both coordinates, in the order of their ids.
struct Nodes {
    values: [Values; 2],
    /// The latitudes and the longitudes of the last one.
    ids: [Vec<Id>; 2],
    pace: Pace,
}

impl Nodes {
    /// Just `only`, if that is given. `cursor` makes one in the order PSO.
    fn new(
        predicates: [Id; 2],
        only: Option<Id>,
        cursor: &dyn Fn() -> Box<dyn RowCursor>,
        cancel: &Cancel,
    ) -> Result<Self> {
        let values = |predicate| Values::new(cursor(), &[predicate].into_iter().chain(only).collect::<Vec<_>>());
        Ok(Self {
            values: [values(predicates[0])?, values(predicates[1])?],
            ids: Default::default(),
            pace: cancel.paced(),
        })
    }

    fn stored(data: &Snapshot, only: Option<Id>, cancel: &Cancel) -> Result<Self> {
        Self::new(predicates(data)?, only, &|| Source::cursor(data, Relation::AllGraphs, Order::Pso), cancel)
    }

    /// The next node, and a hash of its values.
    fn next(&mut self) -> Result<Option<(Id, u64)>> {
        while let Some(node) = self.values[0].subject()? {
            self.pace.step()?;
            self.values.iter_mut().zip(&mut self.ids).try_for_each(|(values, ids)| values.take(node, ids))?;
            if !self.ids[1].is_empty() {
                let mixed = |hash: u64, word: u64| {
                    let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
                    product as u64 ^ (product >> 64) as u64
                };
                let ids = self.ids.iter().flatten().map(|id| id.bits());
                return Ok(Some((node, ids.fold(mixed(self.ids[0].len() as u64, 0x243F_6A88_85A3_08D3), mixed))));
            }
        }
        Ok(None)
    }

    /// Adds boxes around all points that the last node's values can make.
    fn place<E>(
        &self,
        node: Id,
        number: &mut impl FnMut(Id) -> Result<Option<f64>, E>,
        entries: &mut Vec<Entry>,
    ) -> Result<(), E> {
        let mut spans = [(f64::MAX, f64::MIN); 2];
        for ((ids, (low, high)), limit) in self.ids.iter().zip(&mut spans).zip([90.0, 180.0]) {
            for &id in ids {
                if let Some(value) = number(id)?.filter(|value| value.abs() <= limit) {
                    (*low, *high) = (low.min(value), high.max(value));
                }
            }
        }
        let [(south, north), (west, east)] = spans;
        let corners = [Geometry::point(west, south), Geometry::point(east, north)];
        let [Ok(first), Ok(last)] = corners else { return Ok(()) };
        let mut areas = areas_within(&first, 0.0);
        if (west, south) != (east, north) {
            let all = areas.drain(..).chain(areas_within(&last, 0.0));
            areas = all.reduce(|one, other| rstar::Envelope::merged(&one, &other)).into_iter().collect();
        }
        entries.extend(areas.into_iter().map(|area| entry(area, node)));
        Ok(())
    }
}

/// One that the dictionary lacks gets an id that no predicate has.
fn predicates(data: &Snapshot) -> Result<[Id; 2]> {
    let id = |name| Ok::<_, StoreError>(data.id_of(TermRef::Iri(name))?.unwrap_or_default());
    Ok([id(wgs::LAT)?, id(wgs::LONG)?])
}

fn stored_numbers(data: &Snapshot) -> impl FnMut(Id) -> Result<Option<f64>> {
    let mut reader = KeyReader::default();
    move |id| Ok(if id.kind().is_literal() { coordinate(key::parse(data.key(id, &mut reader)?)?) } else { None })
}

/// The nodes of one state.
struct Base {
    /// Its numbers are the format, the numbering, the commit, the tree's two, and the ends of each list of nodes.
    file: DerivedFile,
    tree: Tree,
}

impl Base {
    fn write(data: &Snapshot, shelf: &Shelf, is_lasting: bool, cancel: &Cancel) -> Result<Self> {
        Self::open(shelf.write(is_lasting, |out| {
            let (mut nodes, mut numbers) = (Nodes::stored(data, None, cancel)?, stored_numbers(data));
            let (mut tree, mut lists, mut is_done) = (TreeWriter::default(), Vec::new(), false);
            while !is_done {
                let mut entries = Vec::new();
                lists.push(out.position());
                while entries.len() < SLICE {
                    let Some((node, hash)) = nodes.next()? else { break };
                    out.write([node.bits(), hash].map(u64::to_le_bytes).as_flattened())?;
                    nodes.place(node, &mut numbers, &mut entries)?;
                }
                lists.push(out.position());
                is_done = entries.len() < SLICE;
                tree.add(entries, out)?;
            }
            Ok([[FORMAT, data.numbering(), data.commit()].as_slice(), &tree.finish(out)?, &lists].concat())
        })?)
    }

    fn open(file: DerivedFile) -> Result<Self> {
        Ok(Self { tree: Tree::open(&file, &file.numbers[3..])?, file })
    }

    /// Entries for those of `nodes` that it lacks or has otherwise, unless they are more than `most`.
    fn differences<E: From<StoreError>>(
        &self,
        mut nodes: Nodes,
        mut number: impl FnMut(Id) -> Result<Option<f64>, E>,
        most: usize,
    ) -> Result<Option<Vec<Entry>>, E> {
        let lists = self.file.numbers[5..]
            .as_chunks()
            .0
            .iter()
            .map(|&[start, end]| self.file.read(start as usize..end as usize));
        let lists = lists.collect::<Result<Vec<_>>>()?;
        let own = lists.iter().flat_map(|list| list.as_chunks::<NODE>().0);
        let mut own = own.map(|node| [0, 1].map(|half| u64::from_le_bytes(node.as_chunks().0[half]))).peekable();
        let mut entries = Vec::new();
        while let Some((node, hash)) = nodes.next()?.filter(|_| entries.len() <= most) {
            while own.next_if(|[id, _]| *id < node.bits()).is_some() {}
            if own.peek() != Some(&[node.bits(), hash]) {
                nodes.place(node, &mut number, &mut entries)?;
            }
        }
        Ok((entries.len() <= most).then_some(entries))
    }
}

/// Boxes for at least all nodes of some state.
#[derive(Clone)]
pub struct Located {
    base: Arc<Base>,
    /// Each is less than half as large as the one before.
    moved: Vec<Arc<RTree<Entry>>>,
}

impl Located {
    fn new(base: Base) -> Self {
        Self { base: Arc::new(base), moved: Vec::new() }
    }

    fn with(mut self, mut entries: Vec<Entry>) -> Self {
        while let Some(last) = self.moved.pop_if(|last| last.size() <= 2 * entries.len()) {
            entries.extend(last.iter());
        }
        self.moved.extend((!entries.is_empty()).then(|| Arc::new(RTree::bulk_load(entries))));
        self
    }

    /// How many more nodes may move before a new file is due.
    fn room(&self) -> usize {
        FEW_MOVED
            .max(self.base.tree.entries as usize / 16)
            .saturating_sub(self.moved.iter().map(|tree| tree.size()).sum())
    }

    /// The same for `later` too, given that it is for `earlier`, unless more than `most` nodes have gained a coordinate.
    fn followed(self, earlier: &Snapshot, later: &Snapshot, most: usize, cancel: &Cancel) -> Result<Option<Self>> {
        let mut gained = Vec::new();
        for predicate in predicates(later)?.into_iter().filter(|id| !id.is_none() && !later.is(earlier)) {
            let mut rows = later.gained_since(earlier, predicate)?;
            while let Some([_, node, ..]) = rows.next_row()?.filter(|_| gained.len() / 2 <= most) {
                gained.push(node);
            }
        }
        if gained.len() / 2 > most {
            return Ok(None);
        }
        gained.sort_unstable();
        gained.dedup();
        let (mut entries, mut numbers) = (Vec::new(), stored_numbers(later));
        for node in gained {
            let mut nodes = cancel.check().and_then(|()| Nodes::stored(later, Some(node), cancel))?;
            nodes.next()?.map(|_| nodes.place(node, &mut numbers, &mut entries)).transpose()?;
        }
        Ok(Some(self.with(entries)))
    }

    /// The same for what `reader` infers too.
    pub fn with_inferred(self, reader: &mut Reader) -> crate::Result<Self> {
        let predicates = [reader.id(TermRef::Iri(wgs::LAT))?, reader.id(TermRef::Iri(wgs::LONG))?];
        let nodes = Nodes::new(predicates, None, &|| reader.cursor(Order::Pso), reader.cancel())?;
        let entries = self.base.differences(nodes, |id| reader.with_term(id, coordinate), usize::MAX)?;
        Ok(self.with(entries.unwrap_or_default()))
    }

    pub fn search(&self, area: &Area, mut visit: impl FnMut(Id)) -> Result<()> {
        let moved = self.moved.iter().flat_map(|tree| tree.locate_in_envelope_intersecting(*area));
        moved.for_each(|entry| visit(entry.data.into()));
        self.base.tree.search(area, visit)
    }

    pub fn size(&self) -> f64 {
        self.base.tree.entries as f64 + self.moved.iter().map(|tree| tree.size() as f64).sum::<f64>()
    }

    pub fn estimate(&self, area: &Area) -> f64 {
        let moved = self.moved.iter().map(|tree| tree.locate_in_envelope_intersecting(*area).count());
        self.base.tree.estimate(area) + moved.sum::<usize>() as f64
    }
}

/// The index of one database.
pub struct Positions {
    shelf: Shelf,
    /// The last committed state that it has followed.
    reached: Mutex<Option<(Snapshot, Located)>>,
    /// A file that was given up stays on the shelf while a query still reads it.
    has_given_up: AtomicBool,
}

impl Positions {
    pub fn new(shelf: Shelf) -> Self {
        Self { shelf, reached: Mutex::default(), has_given_up: false.into() }
    }

    /// What the newest file has, brought up to `data`, unless a new file is due. All others are removed.
    fn read_file(&self, data: &Snapshot, cancel: &Cancel) -> Result<Option<Located>> {
        let mut files = self.shelf.files();
        let suits = |file: &DerivedFile| file.numbers.len() >= 5 && file.numbers[..2] == [FORMAT, data.numbering()];
        files.sort_by_key(|file| suits(file).then(|| file.numbers[2]));
        let newest = files.pop_if(|file| suits(file));
        files.iter().for_each(DerivedFile::discard);
        let Some(file) = newest else { return Ok(None) };
        let brought_up = Base::open(file.clone()).map(Located::new).and_then(|located| {
            if file.numbers[2] == data.commit() {
                return Ok(Some(located));
            }
            let moved =
                located.base.differences(Nodes::stored(data, None, cancel)?, stored_numbers(data), located.room())?;
            Ok(moved.map(|entries| located.with(entries)))
        });
        let located = brought_up.or_else(|error| if error.is_damage() { Ok(None) } else { Err(error) })?;
        if located.is_none() {
            file.discard();
        }
        Ok(located)
    }

    /// The boxes for any snapshot.
    pub fn locate(&self, data: &Snapshot, cancel: &Cancel) -> Result<Located> {
        let (data, committed) = (data.whole(), data.committed());
        if !self.shelf.is_for(&data) {
            return Base::write(&data, &self.shelf, false, cancel).map(Located::new);
        }
        let age = |state: &Snapshot| (state.numbering(), state.commit());
        let mut reached = cancel.lock(&self.reached)?;
        let located = match reached.clone() {
            Some((last, located)) if age(&last) == age(&committed) => Some(located),
            Some((last, located)) if last.numbering() == committed.numbering() => {
                let room = located.room();
                located.followed(&last, &committed, room, cancel)?
            }
            None if !self.has_given_up.load(Ordering::Acquire) => self.read_file(&committed, cancel)?,
            _ => None,
        };
        let is_newest = reached.as_ref().is_none_or(|(last, _)| age(last) <= age(&committed));
        let located =
            located.map_or_else(|| Base::write(&committed, &self.shelf, is_newest, cancel).map(Located::new), Ok)?;
        if let Some((_, old)) = is_newest.then(|| reached.replace((committed.clone(), located.clone()))).flatten()
            && !Arc::ptr_eq(&old.base, &located.base)
        {
            old.base.file.discard();
        }
        drop(reached);
        let own = located.followed(&committed, &data, FEW_MOVED, cancel)?;
        own.map_or_else(|| Base::write(&data, &self.shelf, false, cancel).map(Located::new), Ok)
    }

    /// Starts again from nothing, after a page of `damaged` has failed its check.
    pub fn discard(&self, damaged: &Located) {
        damaged.base.file.discard();
        self.has_given_up.store(true, Ordering::Release);
        self.reached.lock().take_if(|(_, own)| Arc::ptr_eq(&own.base, &damaged.base));
    }
}
