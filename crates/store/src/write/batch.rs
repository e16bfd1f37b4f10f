//! Statements on their way in or out, and the place where the database's rules are enforced, whatever the route.

use edgelore_model::value::check_literal;
use edgelore_model::{GraphName, MAX_NESTING, Quad, Reading, ShapeError, Term, TermRef, Triple};

use super::gate::Gate;
use super::packing::Shape;
use super::{Change, Workspace};
use crate::spill::Spool;
use crate::{Id, Kind, LocalTerms, Refusal, Result, Row, Rules, Snapshot, StoreError, inline, key};

/// Statements to add or to remove. Several can be filled at once, on as many threads, and applied together.
///
/// It takes the ids that it gave out since the last [`Batch::checkpoint`], and those of the transaction's snapshot.
/// A statement that breaks a rule makes the next checkpoint fail, and applying the batch too.
pub struct Batch {
    change: Change,
    snapshot: Snapshot,
    rules: Rules,
    pub(super) gate: Option<Gate>,
    work: Workspace,
    terms: LocalTerms,
    /// How many triples each of the local triple terms holds, itself included.
    sizes: Vec<u16>,
    rows: Spool,
    row_count: usize,
    /// Of the rows, and of the triple terms.
    shapes: [Shape; 2],
    last_edge: Row,
    key: Vec<u8>,
    origin: Option<String>,
    shared_blank_node: Option<String>,
    sealed: Vec<Piece>,
    failure: Option<StoreError>,
}

/// What a batch held when its memory was full.
pub(super) struct Piece {
    /// In key order: a key, then its local id.
    pub keys: Spool,
    pub key_count: usize,
    /// Subject, predicate, object and local id of the triple terms, by how many triples they hold: each after its parts.
    pub triples: Vec<(u16, Spool)>,
    pub triple_count: usize,
    pub rows: Spool,
    pub row_count: usize,
    pub row_shape: Shape,
    pub triple_shape: Shape,
    /// Filled later: a local id, then its lasting one.
    pub ids: Spool,
}

impl Batch {
    pub(super) fn new(change: Change, snapshot: Snapshot, rules: Rules, work: Workspace) -> Self {
        Self {
            change,
            snapshot,
            rules,
            gate: None,
            terms: LocalTerms::default(),
            sizes: Vec::new(),
            rows: Spool::new(&work.scratch),
            row_count: 0,
            shapes: [Shape::new(), Shape::new()],
            last_edge: [Id::NONE; 4],
            key: Vec::new(),
            origin: None,
            shared_blank_node: None,
            sealed: Vec::new(),
            failure: None,
            work,
        }
    }

    /// What it does with its statements.
    pub fn change(&self) -> Change {
        self.change
    }

    /// Numbers the file that the next blank node labels come from, so that [`Outcome`](crate::Outcome) can tell when
    /// files share one.
    pub fn set_origin(&mut self, origin: usize) {
        self.origin = Some(origin.to_string());
    }

    /// An id for `term`.
    #[inline]
    pub fn term(&mut self, term: TermRef<'_>) -> Result<Id, Refusal> {
        let canonical = self.rules.canonical_form(term);
        let term = canonical.as_ref().map_or(term, Term::as_ref);
        match term {
            TermRef::Triple(triple) => return self.whole_triple(triple),
            TermRef::Literal(literal) if let Some(id) = inline::encode(literal) => return Ok(id),
            TermRef::Literal(literal) if self.rules.strict_literals && self.change == Change::Add => {
                let refuse = |reason| Refusal::IllTyped { literal: literal.into_owned(), reason: Box::new(reason) };
                check_literal(literal).map_err(refuse)?;
            }
            _ => {}
        }
        self.key.clear();
        key::write(term, &mut self.key);
        if self.terms.bytes() + self.key.len() > LocalTerms::MOST_BYTES {
            return Err(Refusal::TooMuchText);
        }
        let (TermRef::BlankNode(label), Some(origin)) = (term, &self.origin) else {
            return Ok(self.terms.intern(&self.key).0);
        };
        key::add_note(origin, &mut self.key);
        let (id, _) = self.terms.intern(&self.key);
        if self.terms.key(id) != self.key {
            self.shared_blank_node.get_or_insert_with(|| label.to_owned());
        }
        Ok(id)
    }

    fn whole_triple(&mut self, triple: &Triple) -> Result<Id, Refusal> {
        if triple.is_oversized() {
            return Err(ShapeError::Oversized.into());
        }
        let subject = self.term(triple.subject.as_ref())?;
        let predicate = self.term(TermRef::Iri(triple.predicate.as_str()))?;
        let object = self.term(triple.object.as_ref())?;
        Ok(self.triple([subject, predicate, object]))
    }

    /// An id for the triple term with these parts.
    #[inline]
    pub fn triple(&mut self, parts: [Id; 3]) -> Id {
        let (id, is_new) = self.terms.intern_triple(parts);
        if is_new {
            let size = self.admit_triple(parts).unwrap_or_else(|error| {
                self.failure.get_or_insert(error);
                1
            });
            self.sizes.push(size);
            self.shapes[1].observe(&parts);
        }
        id
    }

    /// Checks a new triple term and returns its size.
    fn admit_triple(&self, parts: [Id; 3]) -> Result<u16> {
        self.check_shape(parts, true)?;
        let size = 1 + self.size_of(parts[0])? + self.size_of(parts[2])?;
        if usize::from(size) > MAX_NESTING { Err(Refusal::from(ShapeError::Oversized).into()) } else { Ok(size) }
    }

    fn size_of(&self, id: Id) -> Result<u16> {
        match id.kind() {
            Kind::Triple if id.is_local() => Ok(self.sizes[id.local_index()]),
            Kind::Triple => {
                let [subject, _, object] = self.snapshot.parts_of(id)?;
                Ok(1 + self.size_of(subject)? + self.size_of(object)?)
            }
            _ => Ok(0),
        }
    }

    #[inline]
    fn check_shape(&self, parts: [Id; 3], quoted: bool) -> Result<(), Refusal> {
        let [subject, predicate, object] = parts.map(Id::kind);
        if self.change == Change::Remove {
            // What cannot be stored is simply not found.
            Ok(())
        } else if subject.is_literal() {
            Err(ShapeError::LiteralSubject.into())
        } else if predicate != Kind::Iri || subject == Kind::None || object == Kind::None {
            Err(Refusal::Position)
        } else {
            Ok(self.rules.reading.check_triple_terms(subject == Kind::Triple, object == Kind::Triple, quoted)?)
        }
    }

    /// Takes a statement, whose graph is [`Id::NONE`] for the default one.
    #[inline]
    pub fn push(&mut self, row: Row) {
        if let Err(error) = self.try_push(row) {
            self.failure.get_or_insert(error);
        }
    }

    #[inline]
    fn try_push(&mut self, row @ [subject, predicate, object, graph]: Row) -> Result<()> {
        if self.gate.is_some() {
            self.admit_graph(graph)?;
        }
        self.check_shape([subject, predicate, object], false)?;
        if self.change == Change::Add && graph.kind() > Kind::Iri {
            return Err(Refusal::Position.into());
        }
        if self.change == Change::Remove || self.rules.reading != Reading::EdgeProperties {
            return self.keep(row);
        }
        let mut edge = row;
        if subject.kind() == Kind::Triple {
            self.keep(row)?;
            let parts =
                if subject.is_local() { self.terms.triple(subject) } else { self.snapshot.parts_of(subject)? };
            edge[..3].copy_from_slice(&parts);
        }
        // An edge and its properties mostly come together, so this spares the sort most repeats.
        if std::mem::replace(&mut self.last_edge, edge) == edge { Ok(()) } else { self.keep(edge) }
    }

    #[inline(never)]
    fn admit_graph(&mut self, graph: Id) -> Result<()> {
        let term = || match graph.is_local() {
            true if graph.kind() > Kind::Iri => Err(Refusal::Position.into()),
            true => Ok(key::parse(self.terms.key(graph))?.into_owned()),
            false => self.snapshot.term(graph),
        };
        self.gate.as_mut().map_or(Ok(()), |gate| gate.admit_id(graph, term))
    }

    /// Fails if the writer may not change `graph`, as a statement for it would.
    pub fn check_graph(&mut self, graph: &GraphName) -> Result<()> {
        self.gate.as_mut().map_or(Ok(()), |gate| gate.admit(graph.clone()))
    }

    #[inline]
    fn keep(&mut self, row: Row) -> Result<()> {
        self.shapes[0].observe(&row);
        self.row_count += 1;
        self.rows.push_ids(&row)
    }

    /// Takes a statement given as terms. If it is refused, the batch stays usable without it.
    pub fn push_quad(&mut self, quad: &Quad) -> Result<()> {
        self.check_graph(&quad.graph)?;
        if self.change == Change::Add {
            self.rules.reading.check(&quad.subject, &quad.object).map_err(Refusal::from)?;
        }
        let subject = self.term(quad.subject.as_ref())?;
        let predicate = self.term(TermRef::Iri(quad.predicate.as_str()))?;
        let object = self.term(quad.object.as_ref())?;
        let graph = quad.graph.as_term().map_or(Ok(Id::NONE), |graph| self.term(graph))?;
        self.push([subject, predicate, object, graph]);
        self.checkpoint()
    }

    /// Reports any failure so far, and frees memory if it is full. The ids given out until now become invalid.
    #[inline]
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.failure.is_none() && self.terms.bytes() > self.work.batch_memory() {
            self.failure = self.seal().err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Sorts what it holds now. Applying does that too; a loader calls this to have it done on its own thread.
    pub fn seal(&mut self) -> Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        self.work.cancel.check()?;
        let spool = || Spool::new(&self.work.scratch);
        let (terms, sizes) = (std::mem::take(&mut self.terms), std::mem::take(&mut self.sizes));
        let [row_shape, triple_shape] = std::mem::replace(&mut self.shapes, [Shape::new(), Shape::new()]);
        let mut piece = Piece {
            row_shape,
            triple_shape,
            row_count: std::mem::take(&mut self.row_count),
            keys: spool(),
            key_count: terms.key_count(),
            triples: Vec::new(),
            triple_count: sizes.len(),
            rows: std::mem::replace(&mut self.rows, spool()),
            ids: spool(),
        };
        for index in sorted_keys(&terms) {
            let key = terms.key_by_index(index);
            piece.keys.push_bytes(key)?;
            piece.keys.push_ids(&[Id::local(key::kind(key), index)])?;
        }
        for (index, (&[subject, predicate, object], &size)) in terms.triples().iter().zip(&sizes).enumerate() {
            let level = piece.triples.iter().position(|(other, _)| *other == size).unwrap_or_else(|| {
                piece.triples.push((size, spool()));
                piece.triples.len() - 1
            });
            piece.triples[level].1.push_ids(&[subject, predicate, object, Id::local(Kind::Triple, index)])?;
        }
        if !self.sealed.is_empty() {
            let triples = piece.triples.iter_mut().map(|(_, spool)| spool);
            triples.chain([&mut piece.keys, &mut piece.rows]).try_for_each(Spool::park)?;
        }
        self.last_edge = [Id::NONE; 4];
        self.gate.iter_mut().for_each(Gate::forget_ids);
        self.sealed.push(piece);
        Ok(())
    }

    /// Its pieces, and a blank node label that it got from two origins.
    pub(super) fn finish(mut self) -> Result<(Vec<Piece>, Option<String>)> {
        self.checkpoint()?;
        self.seal()?;
        Ok((self.sealed, self.shared_blank_node))
    }
}

/// The indexes of the keys in sorted order.
///
/// IRIs share long beginnings, so comparing whole keys would chase pointers to learn little. This sorts by eight bytes
/// at a time, held beside each index, and goes deeper only within groups that tie.
fn sorted_keys(terms: &LocalTerms) -> impl Iterator<Item = usize> {
    let identity = |index: u32| key::identity(terms.key_by_index(index as usize));
    let mut entries: Vec<(u64, u8, u32)> = (0..terms.key_count() as u32).map(|index| (0, 0, index)).collect();
    let mut groups = vec![(0..entries.len(), 0)];
    while let Some((range, depth)) = groups.pop() {
        let group = &mut entries[range.clone()];
        if group.len() <= 8 {
            group.sort_unstable_by_key(|entry| &identity(entry.2)[depth..]);
            continue;
        }
        for (word, length, index) in group.iter_mut() {
            let rest = &identity(*index)[depth..];
            let (mut bytes, taken) = ([0; 8], rest.len().min(8));
            bytes[..taken].copy_from_slice(&rest[..taken]);
            (*word, *length) = (u64::from_be_bytes(bytes), taken as u8);
        }
        group.sort_unstable_by_key(|&(word, length, _)| (word, length));
        let mut start = range.start;
        // Keys are distinct, so those that tie have all eight bytes.
        for tied in group.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            if tied.len() > 1 {
                groups.push((start..start + tied.len(), depth + 8));
            }
            start += tied.len();
        }
    }
    entries.into_iter().map(|(.., index)| index as usize)
}
