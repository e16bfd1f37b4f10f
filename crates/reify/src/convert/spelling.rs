//! Writing the neutral form in a model.

use edgelore_model::{MAX_NESTING, Term, TermRef, Triple};
use edgelore_store::spill::{Sorted, starting};
use edgelore_store::{Id, KeyReader, Kind, key};

use super::neutral::{Claim, distinct_triples, triple_of};
use super::{IdSet, Neutral, Tally};
use crate::shape::{self, Emit, Identifiers, Shape};
use crate::{Model, ModelError, Result, identifiers, vocab};

/// How many rows make a piece. More take more memory, and fewer more handing over.
const PIECE: usize = 16 << 10;

/// The choices that a model leaves open.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manner {
    /// Links a quoted triple to its identifier even where it could have the metadata itself.
    pub keeps_ids: bool,
    /// As Jena does: no `rdf:Statement`, and all reifications of a triple are its one term.
    pub is_jenas: bool,
    /// It will be merged with data in the same model, so nothing may be numbered from one.
    pub is_addition: bool,
}

/// The statements of a model, in pieces.
pub struct Spelling {
    neutral: Neutral,
    shape: Shape,
    manner: Manner,
    /// Triple, identifier and graph.
    by_triple: Sorted<5>,
    /// Graph, predicate, and as an id the number, of what needs vocabulary.
    numbered: Sorted<3>,
    ids: IdSet,
    shared: IdSet,
    subjects: IdSet,
    mentioned: IdSet,
    /// The identifiers that are written as their quoted triples.
    quoted: IdSet,
    /// The names that were chosen for such claims, and are left out.
    pub unnamed: Tally,
}

impl Spelling {
    /// `neutral` must have been fitted to `target`.
    pub fn new(neutral: Neutral, target: Model, manner: Manner) -> Result<Self> {
        let mut shape = target.encoding().shape().ok_or_else(|| target.unwritable())?;
        if manner.is_jenas && target == Model::StdReif {
            shape = Shape { statements: &shape.statements[1..], identifiers: Identifiers::Iris, ..shape };
        }
        let Neutral { claims, statements, work, .. } = &neutral;
        let groups = claims.chunk_by(|a, b| a[0] == b[0]);
        let ends = statements.iter().flat_map(|it| [it[1], it[3]]).chain(claims.iter().flat_map(|it| [it[2], it[4]]));
        let mut spelling = Self {
            by_triple: work.sorted(claims.iter().map(|&[id, graph, s, p, o]| [s, p, o, id, graph]))?,
            ids: claims.iter().map(|claim| claim[0]).collect(),
            shared: groups.filter(|same| distinct_triples(same) > 1).map(|same| same[0][0]).collect(),
            subjects: claims.iter().map(|claim| claim[2]).collect(),
            mentioned: ends.collect(),
            numbered: Sorted::default(),
            quoted: IdSet::default(),
            unnamed: Tally::default(),
            neutral,
            shape,
            manner,
        };
        if target.encoding().holds().quotes {
            spelling.choose_quoted(target == Model::Edge)?;
        } else if !shape.vocabulary.is_empty() && !manner.is_addition {
            let runs = spelling.by_triple.chunk_by(|a, b| a[..2] == b[..2]);
            let numbered =
                runs.flat_map(|run| run.iter().zip(1..).map(|(it, number)| [it[4], it[1], Id::from(number)]));
            spelling.numbered = spelling.neutral.work.sorted(numbered)?;
        }
        Ok(spelling)
    }

    /// A quoted triple can stand for one claim, if that has no other triple.
    fn choose_quoted(&mut self, is_edge: bool) -> Result {
        let Neutral { claims, statements, names, .. } = &self.neutral;
        let mut pinned: IdSet = statements.iter().flat_map(|statement| [statement[0], statement[2]]).collect();
        if is_edge {
            pinned.extend(statements.iter().map(|it| it[3]).chain(claims.iter().flat_map(|it| [it[2], it[4]])));
            // An edge's properties are in its own graph.
            let is_alone = |[graph, id]: [Id; 2]| self.ids.contains(id) && starting(claims, [id, graph]).is_empty();
            let has_graphs = statements.last().is_some_and(|last| !last[0].is_none());
            pinned.extend(statements.iter().filter(|it| has_graphs && is_alone([it[0], it[1]])).map(|it| it[1]));
        }
        let (mut reader, mut candidates) = (KeyReader::default(), IdSet::default());
        for same in self.by_triple.chunk_by(|a, b| a[..3] == b[..3]) {
            let is_sole = same[0][3] == same[same.len() - 1][3];
            // Triple terms come last.
            for &[.., id, _] in same.iter().rev() {
                let may = !self.shared.contains(id) && !pinned.contains(id) && self.mentioned.contains(id);
                let is_anonymous = |reader| {
                    Ok::<_, ModelError>(id.kind() == Kind::Triple || identifiers::is_of_triple(names.read(id, reader)?))
                };
                if may && (self.manner.is_jenas || is_sole && !self.manner.keeps_ids || is_anonymous(&mut reader)?) {
                    candidates.insert(id);
                    if !self.manner.is_jenas {
                        break;
                    }
                }
            }
        }
        for claim @ &[id, ..] in claims.iter().filter(|claim| candidates.contains(claim[0])) {
            if self.fits(triple_of(claim), &candidates, &mut { MAX_NESTING })
                && self.quoted.insert(id)
                && id.kind() == Kind::Iri
                && identifiers::is_chosen(names.read(id, &mut reader)?)
            {
                self.unnamed.add(|| names.show(&[id]))?;
            }
        }
        Ok(())
    }

    /// Whether a triple stays within `room` when all `candidates` in it are quoted. One that speaks of itself does not.
    fn fits(&self, [subject, _, object]: [Id; 3], candidates: &IdSet, room: &mut usize) -> bool {
        let Some(left) = room.checked_sub(1) else { return false };
        *room = left;
        let mut inner = [subject, object].into_iter().filter(|&end| candidates.contains(end));
        inner.all(|end| self.fits(self.triple(end), candidates, room))
    }

    fn triple(&self, id: Id) -> [Id; 3] {
        triple_of(&starting(&self.neutral.claims, [id])[0])
    }

    /// How many pieces there are.
    pub fn pieces(&self) -> usize {
        self.lengths().iter().sum()
    }

    fn lengths(&self) -> [usize; 3] {
        [self.neutral.statements.len(), self.neutral.claims.len(), self.numbered.len()].map(|rows| rows.div_ceil(PIECE))
    }

    /// Gives `emit` the statements of one piece, each with its graph.
    pub fn piece(&self, number: usize, emit: Emit<'_, ModelError>) -> Result {
        self.neutral.work.cancel.check()?;
        let (Neutral { statements, claims, .. }, [first, second, _]) = (&self.neutral, self.lengths());
        let range = |number: usize, length: usize| number * PIECE..length.min((number + 1) * PIECE);
        let mut pen = Pen { spelling: self, places: Default::default(), emit };
        if number < first {
            range(number, statements.len()).try_for_each(|index| pen.statement(index))
        } else if number < first + second {
            // The others stand before their metadata.
            let is_left = |&index: &usize| {
                let [id, graph, ..] = claims[index];
                !self.quoted.contains(id) && starting(statements, [graph, id]).is_empty()
            };
            range(number - first, claims.len()).filter(is_left).try_for_each(|index| pen.claim(&claims[index]))
        } else {
            self.numbered[range(number - first - second, self.numbered.len())]
                .iter()
                .try_for_each(|row| pen.vocabulary(row))
        }
    }

    #[inline]
    fn is_renamed(&self, id: Id) -> bool {
        match id.kind() {
            Kind::Triple => true,
            Kind::BlankNode if self.shape.identifiers == Identifiers::Iris => {
                self.ids.contains(id) && !self.shared.contains(id)
            }
            _ => self.quoted.contains(id),
        }
    }

    /// The term that is written for `id`.
    fn term(&self, id: Id, reader: &mut KeyReader) -> Result<Term> {
        let names = &self.neutral.names;
        if !self.is_renamed(id) {
            return Ok(names.read(id, reader)?.into_owned());
        }
        let parts = if id.kind() == Kind::Triple { names.parts(id)? } else { self.triple(id) };
        if id.kind() != Kind::Triple && !self.quoted.contains(id) {
            let [id, subject, predicate, object] = [id, parts[0], parts[1], parts[2]].map(|id| names.term(id));
            let terms = [id?, subject?, predicate?, object?];
            let is_anonymous = identifiers::is_of_triple(terms[0].as_ref());
            let terms = terms.each_ref().map(Term::as_ref);
            return Ok(if is_anonymous {
                identifiers::of_triple(&terms[1..], Identifiers::Iris)
            } else {
                identifiers::of_claim(&terms).into()
            });
        }
        let [subject, predicate, object] = parts.map(|part| crate::deeper(|| self.term(part, reader)));
        Ok(match (subject?, predicate?, object?) {
            (subject, Term::Iri(predicate), object) if self.quoted.contains(id) => {
                Triple::new(subject, predicate, object).into()
            }
            (subject, predicate, object) => {
                identifiers::of_triple(&[subject.as_ref(), predicate.as_ref(), object.as_ref()], self.shape.identifiers)
            }
        })
    }
}

/// The last term of one place. Neighbouring statements share most of theirs.
#[derive(Default)]
struct Place {
    id: Id,
    reader: KeyReader,
    renamed: Option<Term>,
}

impl Place {
    #[inline]
    fn get(&mut self, id: Id, is_end: bool, spelling: &Spelling) -> Result<TermRef<'_>> {
        if std::mem::replace(&mut self.id, id) != id {
            self.renamed = match is_end && spelling.is_renamed(id) {
                true => Some(spelling.term(id, &mut self.reader)?),
                false => spelling.neutral.names.load(id, &mut self.reader).map(|()| None)?,
            };
        }
        Ok(self.renamed.as_ref().map_or_else(|| key::parse(self.reader.key()), |term| Ok(term.as_ref()))?)
    }

    fn graph(&mut self, id: Id, spelling: &Spelling) -> Result<Option<TermRef<'_>>> {
        (!id.is_none()).then(|| self.get(id, false, spelling)).transpose()
    }
}

struct Pen<'a> {
    spelling: &'a Spelling,
    /// For a graph, a subject, a predicate, an object, and a claim's own subject.
    places: [Place; 5],
    emit: Emit<'a, ModelError>,
}

impl Pen<'_> {
    fn statement(&mut self, index: usize) -> Result {
        let it @ Spelling { neutral: Neutral { statements, claims, .. }, shape, .. } = self.spelling;
        let [graph, subject, predicate, object] = statements[index];
        let is_first = index == 0 || statements[index - 1][..2] != [graph, subject];
        if is_first && it.ids.contains(subject) && !it.quoted.contains(subject) {
            starting(claims, [subject, graph]).iter().try_for_each(|claim| self.claim(claim))?;
        }
        let claimed = || starting(&it.by_triple, [subject, predicate, object]).iter().any(|claim| claim[4] == graph);
        if shape.replaces_statement && it.subjects.contains(subject) && claimed() {
            return Ok(());
        }
        let [in_graph, of_subject, of_predicate, of_object, _] = &mut self.places;
        let triple = [
            of_subject.get(subject, true, it)?,
            of_predicate.get(predicate, false, it)?,
            of_object.get(object, true, it)?,
        ];
        let graph = in_graph.graph(graph, it)?;
        // It would look like one more way to that claim's value.
        if it.ids.contains(object) && shape.suffix().is_some() && it.triple(object)[1] == predicate {
            let id = identifiers::of_triple(&triple, shape.identifiers);
            let claim = shape::Claim { id: id.as_ref(), triple, graph, is_about_metadata: false, number: 0 };
            return shape.spell(claim, false, self.emit);
        }
        (self.emit)(triple, graph)
    }

    fn claim(&mut self, row @ &[id, graph, subject, predicate, object]: &Claim) -> Result {
        let it @ Spelling { shape, manner, .. } = self.spelling;
        let [in_graph, of_id, of_predicate, of_object, of_subject] = &mut self.places;
        let mut claim = shape::Claim {
            id: of_id.get(id, true, it)?,
            triple: [
                of_subject.get(subject, true, it)?,
                of_predicate.get(predicate, false, it)?,
                of_object.get(object, true, it)?,
            ],
            graph: in_graph.graph(graph, it)?,
            is_about_metadata: it.ids.contains(subject),
            number: 0,
        };
        if manner.is_addition {
            claim.number = claim.number_by_content();
            claim.spell(shape.vocabulary, self.emit)?;
        } else if !shape.vocabulary.is_empty() {
            let run = starting(&it.by_triple, [subject, predicate]);
            claim.number = 1 + run.partition_point(|other| other[2..] < [object, id, graph][..]) as u64;
        }
        shape.spell(claim, it.shared.contains(id), self.emit)?;
        // A graph of which nothing is said would be taken for an ordinary one.
        if shape.is_in_own_graph && !it.mentioned.contains(id) && starting(&it.neutral.claims, [id])[0] == *row {
            (self.emit)([claim.id, TermRef::Iri(vocab::TYPE), TermRef::Iri(vocab::WB_STATEMENT)], None)?;
        }
        Ok(())
    }

    fn vocabulary(&mut self, &[graph, predicate, number]: &[Id; 3]) -> Result {
        let ([in_graph, _, of_predicate, ..], it) = (&mut self.places, self.spelling);
        let (predicate, graph) = (of_predicate.get(predicate, false, it)?, in_graph.graph(graph, it)?);
        let claim = shape::Claim {
            id: predicate,
            triple: [predicate; 3],
            graph,
            is_about_metadata: false,
            number: number.bits(),
        };
        claim.spell(it.shape.vocabulary, self.emit)
    }
}
