//! Which nodes a change can make invalid, given that all were valid before it.
//!
//! Each step that a check takes is *watched*, with the way to it from the focus node. When a statement of that step comes or
//! goes, that way is followed back. It is enough to do so in the new state: up to its first changed statement, any route is
//! the same in both. From the nodes found, the shapes that refer to that one are reached in the same manner.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use edgelore_model::Term;
use edgelore_store::{Id, Kind, Relation, Row, Snapshot};
use foldhash::{HashMap, HashSet};

use crate::data::distinct;
use crate::shape::{REIFIES, ShapeId, Step, Way};
use crate::watches::{Back, Watch};
use crate::{Result, Setting, Shapes, Validator, Violation};

/// With more changes than this, and than an eighth of the data, it is quicker to check everything.
const FEW_CHANGES: u64 = 10_000;

impl Shapes {
    /// Up to `most` violations in the state of `setting`, given that `before`, which it is a change of, had only `old`.
    pub fn violations_since(
        &self,
        before: &Snapshot,
        old: &[Violation],
        setting: &Setting,
        most: usize,
    ) -> Result<Vec<Violation>> {
        if setting.reasoner.is_some() {
            // The reasoner then goes from this state to the next, and notes what it changes.
            Validator::new(self, &Setting { data: before.clone(), ..setting.clone() })?;
        }
        let validator = Validator::new(self, setting)?;
        let stored =
            setting.data.changes_since(before, FEW_CHANGES.max(before.size(Relation::AllGraphs) / 8) as usize)?;
        let inferred = match &validator.data.view {
            Some(view) => view.inferred_since(before, &validator.data.scope, self.watches.predicates())?,
            None => Some(Vec::new()),
        };
        let is_narrowed = !setting.shapes.is_empty() || !setting.nodes.is_empty();
        let Some((stored, inferred)) = stored.zip(inferred).filter(|_| !is_narrowed) else {
            return validator.violations(most);
        };
        let mut rows = stored.concat();
        rows.retain(|row| validator.data.scope.has(row[3]));
        rows.extend(inferred);
        let mut affected = validator.affected(before, &rows)?;
        for &(root, node, _) in old.iter().map(|violation| &violation.origin) {
            let nodes = affected.entry(root).or_insert(Some(Vec::new()));
            // A query's row has no node, and an id of the validator's own does not last.
            nodes.take_if(|_| node == Id::NONE || node.is_local());
            nodes.iter_mut().for_each(|nodes| nodes.push(node));
        }
        validator.violations_among(affected.into_iter(), most)
    }
}

impl Validator<'_> {
    fn go_back(&self, node: Id, back: &Back) -> Result<Vec<Id>> {
        match back {
            Back::Way(way) => self.data.values(node, way),
            Back::Edge(step) => {
                let edges = if node.kind() == Kind::Triple {
                    vec![node]
                } else {
                    self.data.values(node, &Way::Step(Step::of(REIFIES)))?
                };
                let mut ends = Vec::new();
                for edge in edges.into_iter().filter(|edge| edge.kind() == Kind::Triple) {
                    let [subject, predicate, object] = self.data.terms.parts(edge)?;
                    ends.extend((predicate == self.data.id(step.predicate)?).then_some(if step.is_inverse {
                        object
                    } else {
                        subject
                    }));
                }
                Ok(ends)
            }
            Back::Unknown => Ok(Vec::new()),
        }
    }

    /// The shapes with targets that some changed rows bear on, each with the nodes, unless it may be any.
    fn affected(&self, before: &Snapshot, rows: &[Row]) -> Result<BTreeMap<ShapeId, Option<Vec<Id>>>> {
        let (watches, reasons) = (&self.shapes.watches, self.data.view.is_some());
        // What queries infer is not followed.
        let mut whole = if reasons { &watches.with_queries } else { &watches.unbounded }.clone();
        let (mut pending, mut of_predicate) = (Vec::new(), HashMap::<Id, Vec<&Watch>>::default());
        for &[subject, predicate, object, _] in rows {
            if let Entry::Vacant(entry) = of_predicate.entry(predicate) {
                let name = if let Term::Iri(iri) = self.data.terms.term(predicate)? { Some(iri) } else { None };
                entry.insert([name, None].iter().filter_map(|it| watches.by_predicate.get(it)).flatten().collect());
            }
            // With sameAs, a stored statement counts under the canonical names.
            let canonical = |id| self.data.view.as_ref().map_or(id, |view| view.canonical(id));
            for Watch { shape, is_inverse, class, back } in &of_predicate[&predicate] {
                if class
                    .map_or(Ok(true), |class| self.data.classes(class).map(|all| all.binary_search(&object).is_ok()))?
                {
                    whole.extend(matches!(back, Back::Unknown).then_some(shape));
                    let end = if *is_inverse { object } else { subject };
                    for start in distinct(vec![end, canonical(end)]) {
                        pending.extend(self.go_back(start, back)?.into_iter().map(|node| (*shape, node)));
                    }
                }
            }
        }
        let (mut affected, mut is_whole) = (BTreeMap::new(), HashSet::default());
        while let Some(shape) = whole.pop() {
            if is_whole.insert(shape) {
                affected.insert(shape, None);
                whole.extend(watches.users[shape].iter().map(|(user, _)| user));
            }
        }
        // Where a verdict is as it was, those who refer to the node need not be looked at.
        let may_compare = !reasons && watches.with_queries.is_empty();
        let (earlier, mut seen) =
            (Self::on(self.shapes, self.setting, self.data.earlier(Arc::new(before.clone()))), HashSet::default());
        while let Some((shape, node)) = pending.pop() {
            self.data.step()?;
            if is_whole.contains(&shape) || !seen.insert((shape, node)) {
                continue;
            }
            affected.entry(shape).or_insert(Some(Vec::new())).iter_mut().for_each(|nodes| nodes.push(node));
            if may_compare
                && watches.is_shared[shape]
                && earlier.conforms(shape, node)? == self.conforms(shape, node)?
            {
                continue;
            }
            for (user, back) in &watches.users[shape] {
                pending.extend(self.go_back(node, back)?.into_iter().map(|node| (*user, node)));
            }
        }
        affected.retain(|&shape, _| !self.shapes.all[shape].targets.is_empty());
        Ok(affected)
    }
}
