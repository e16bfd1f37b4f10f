//! Geometries that cannot be read. They are stored as they were written and left out of spatial answers, so they are
//! reported: as warnings when they are added, and by a property function at any time.

use std::sync::Arc;

use edgelore_engine::{Estimate, Procedure, QueryError, Reader, Role, Run};
use edgelore_model::vocab::wgs;
use edgelore_model::{Literal, LiteralRef, Term, TermRef};
use edgelore_store::derived::TermScan;
use edgelore_store::{Cancel, Id, KeyReader, Kind, Order, Range, Relation, Row, Snapshot, StoreError, key};

use crate::locate::{PREDICATES, SERIALIZATIONS};
use crate::positions::coordinate;
use crate::{Result, shapes};

pub const NAME: &str = "urn:edgelore:geometryProblem";
/// How many a warning names.
const MOST_NAMED: usize = 5;

fn excerpt(literal: LiteralRef<'_>) -> String {
    let (shown, rest) = literal.text.trim().split_at(literal.text.trim().floor_char_boundary(40));
    format!("{shown:?}{}", if rest.is_empty() { "" } else { "…" })
}

pub fn not_a_geometry(literal: LiteralRef<'_>) -> String {
    format!(
        "{} is not a geometry; give it the datatype geo:wktLiteral, geo:gmlLiteral or geo:geoJSONLiteral",
        excerpt(literal)
    )
}

/// An object that is wrong after a predicate, or after any; and why.
type Fault = (Option<Id>, Id, String);

/// The faults of a state, or only those that it has and `earlier` has not. Some may be of no visible statement.
fn faults(data: &Snapshot, earlier: Option<&Snapshot>, cancel: &Cancel) -> Result<Vec<Fault>, StoreError> {
    let (known, wants) = (earlier.map_or(0, |it| it.term_counts()[0]), |it: &str| shapes::format_of(it).is_some());
    let unreadable =
        |literal: LiteralRef<'_>| Some(format!("{}: {}", excerpt(literal), shapes::parse(literal)?.err()?));
    let (mut literals, mut faults) = (TermScan::new(data, known..data.term_counts()[0], &wants, cancel), Vec::new());
    while let Some((id, literal)) = literals.next_literal()? {
        faults.extend(unreadable(literal).map(|problem| (None, id, problem)));
    }
    let (mut reader, mut pace) = (KeyReader::default(), cancel.paced());
    let limits = [(wgs::LAT, Some(("latitude", 90.0))), (wgs::LONG, Some(("longitude", 180.0)))];
    for (name, limit) in PREDICATES[SERIALIZATIONS].iter().map(|name| (*name, None)).chain(limits) {
        let Some(predicate) = data.id_of(TermRef::Iri(name))? else { continue };
        // In an n-ary relation the object is a node, and the value follows that.
        let onward = data.id_of(TermRef::Iri(&format!("{name}-value")))?;
        let mut rows = data.cursor(Relation::AllGraphs, Order::Pso);
        rows.seek(&Range::prefixed(&[predicate]))?;
        earlier.map_or(Ok(rows), |earlier| data.gained_since(earlier, predicate))?.for_each(|[_, _, object, _]| {
            pace.step()?;
            if onward.is_some()
                && data.matches(Relation::AllGraphs, [Some(object), onward, None, None])?.next().is_some()
            {
                return Ok(());
            }
            let term =
                (object.kind() != Kind::Triple).then(|| key::parse(data.key(object, &mut reader)?)).transpose()?;
            let problem = match (term, limit) {
                // The dictionary may have had it before, from a statement that is gone or hidden.
                (Some(TermRef::Literal(literal)), None) if object.payload() < known && wants(literal.datatype()) => {
                    unreadable(literal)
                }
                (Some(term), Some((_, most))) if coordinate(term).is_some_and(|value| value.abs() <= most) => None,
                (Some(TermRef::Literal(literal)), Some((what, most))) => Some(format!(
                    "{} is not a {what}; write degrees from -{most} to {most}, with a decimal point",
                    excerpt(literal)
                )),
                (Some(TermRef::Literal(literal)), None) => {
                    (!wants(literal.datatype())).then(|| not_a_geometry(literal))
                }
                _ => Some(format!("the value of <{name}> must be a literal")),
            };
            faults.extend(problem.map(|problem| (Some(predicate), object, problem)));
            Ok(())
        })?;
    }
    faults.sort();
    faults.dedup();
    Ok(faults)
}

/// A warning for each of the first bad geometries of a state, or of those that it has gained since an `earlier` one.
pub fn warnings(data: &Snapshot, earlier: Option<&Snapshot>, cancel: &Cancel) -> Result<Vec<String>, StoreError> {
    let (mut warnings, mut count) = (Vec::new(), 0);
    for (predicate, object, problem) in faults(data, earlier, cancel)? {
        let is_new = |row: &Result<Row, StoreError>| {
            let (Some(earlier), Ok(row)) = (earlier, row) else { return true };
            earlier.matches(Relation::AllGraphs, row.map(Some)).map_or(true, |mut rows| rows.next().is_none())
        };
        let mut holders = data.matches(Relation::AllGraphs, [None, predicate, Some(object), None])?;
        let Some([subject, ..]) = holders.find(is_new).transpose()? else { continue };
        count += 1;
        if count <= MOST_NAMED {
            warnings.push(format!(
                "the geometry of {} is stored, but spatial queries leave it out: {problem}",
                data.term(subject)?
            ));
        }
    }
    let advice = format!("SELECT * {{ ?node <{NAME}> ?why }} lists all");
    warnings.extend((count > MOST_NAMED).then(|| format!("{} more geometries are bad; {advice}", count - MOST_NAMED)));
    Ok(warnings)
}

/// `?node geometryProblem ?why`
pub fn prepare(subjects: &[Option<Term>], objects: &[Option<Term>]) -> Result<Arc<dyn Procedure>> {
    match (subjects, objects) {
        ([_], [_]) => Ok(Arc::new(Listing)),
        _ => Err(QueryError::Invalid(format!("<{NAME}> takes a node and a message, not lists"))),
    }
}

struct Listing;

/// All rows, sorted, and those that are left to give.
struct Rows {
    rows: Vec<[Id; 3]>,
    unread: std::ops::Range<usize>,
    width: usize,
    _memory: Reader,
}

impl Procedure for Listing {
    fn roles(&self) -> Vec<Role> {
        vec![Role::Output; 2]
    }

    fn estimate(&self, _: &[Id], _: Reader) -> Result<Estimate> {
        Ok(Estimate { rows: 10.0, distinct: 10.0, seeking: 100.0, finding: 100.0, testing: 100.0 })
    }

    fn start(&self, reader: Reader, _: &[bool]) -> Result<Box<dyn Run>> {
        let (mut reader, mut rows) = (reader.stored_only(), Vec::new());
        let is_for_each = reader.is_for_each_graph();
        for (predicate, object, problem) in faults(reader.data(), None, reader.cancel())? {
            let why = reader.id(TermRef::Literal(Literal::string(problem).as_ref()))?;
            reader.statements([None, predicate, Some(object)], |[node, .., graph]| {
                rows.push([node, why, if is_for_each { graph } else { Id::NONE }]);
                true
            })?;
            reader.hold(size_of_val(rows.as_slice()), "the bad geometries")?;
        }
        rows.sort_unstable();
        rows.dedup();
        Ok(Box::new(Rows { rows, unread: 0..0, width: 2 + usize::from(is_for_each), _memory: reader }))
    }
}

impl Run for Rows {
    fn seek(&mut self, arguments: &[Id]) -> Result<()> {
        let before = |node: Id| self.rows.partition_point(|row| row[0] < node);
        self.unread =
            before(arguments[0])..before(if arguments[0].is_none() { Id::MAX } else { arguments[0].successor() });
        Ok(())
    }

    fn more(&mut self, rows: &mut Vec<Id>) -> Result<bool> {
        rows.extend(self.unread.by_ref().take(1024).flat_map(|row| &self.rows[row][..self.width]));
        Ok(!self.unread.is_empty())
    }
}
