//! Compiling a document. Whatever is malformed or not understood is an error.

mod axioms;
mod queries;
mod shacl;

use edgelore_model::Iri;
use edgelore_model::vocab::{rdf, rdfs};
use edgelore_sparql::ParseOptions;
use edgelore_store::Snapshot;
pub use queries::{first_group, spine};
pub use shacl::is_check;

use crate::document::SH;
use crate::shape::{Check, Part, ShapeId};
use crate::watches::Watches;
use crate::{Document, Result, Shapes, uncheckable};

/// How deep a path may be.
const MOST_DEPTH: usize = 64;

fn part(component: &str, text: String, check: Check) -> Part {
    let component = format!("{SH}{}{}ConstraintComponent", component[..1].to_uppercase(), &component[1..]);
    Part { component: Iri::new_unchecked(component), text, check }
}

impl Shapes {
    /// `parsing` is for the texts of queries and rules. Any state of the database will do as `data`.
    pub fn read(document: &Document, parsing: &ParseOptions, data: &Snapshot) -> Result<Self> {
        let (prefixes, reading) = (parsing.prefixes.clone(), parsing.reading);
        let mut shapes = Self { document: document.clone(), prefixes, reading, ..Self::default() };
        if shapes.prefixes.get("sh").is_none() {
            shapes.prefixes.insert("sh", SH);
        }
        [rdf::TYPE, rdfs::SUB_CLASS_OF, rdf::REIFIES]
            .into_iter()
            .for_each(|iri| _ = shapes.constant(&Iri::new_unchecked(iri).into()));
        shacl::read(document, parsing, &mut shapes)?;
        shapes.is_recursive = shapes.check_recursion()?;
        axioms::read(document, parsing, data, &mut shapes)?;
        queries::read(document, parsing, &mut shapes)?;
        shapes.watches = Watches::of(&mut shapes);
        Ok(shapes)
    }

    /// Whether any shape refers to itself. One that does so through a negation has no meaning.
    fn check_recursion(&self) -> Result<bool> {
        let references = |id: ShapeId| self.all[id].parts.iter().flat_map(|part| part.check.shapes());
        // Taking away those that refer to nothing, again and again, leaves the cycles and what leads to them.
        let (mut left, mut users): (Vec<_>, _) =
            ((0..self.all.len()).map(|id| references(id).count()).collect(), vec![Vec::new(); self.all.len()]);
        (0..self.all.len()).for_each(|id| references(id).for_each(|(other, _)| users[other].push(id)));
        let mut free: Vec<_> = (0..self.all.len()).filter(|&id| left[id] == 0).collect();
        while let Some(id) = free.pop() {
            for &user in &users[id] {
                left[user] -= 1;
                free.extend((left[user] == 0).then_some(user));
            }
        }
        for id in (0..self.all.len()).filter(|&id| left[id] > 0) {
            let mut pending: Vec<_> =
                references(id).filter(|(_, is_negated)| *is_negated).map(|(other, _)| other).collect();
            let mut seen = foldhash::HashSet::default();
            while let Some(other) = pending.pop() {
                if other == id {
                    return uncheckable(
                        &self.all[id].name,
                        "it refers to itself through sh:not, sh:xone or an upper bound",
                    );
                }
                pending.extend(
                    references(other).map(|(next, _)| next).filter(|&next| left[next] > 0 && seen.insert(next)),
                );
            }
        }
        Ok(left.iter().any(|&count| count > 0))
    }
}
