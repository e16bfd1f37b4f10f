//! Choosing the index for a pattern, and measuring it: sizes are counted exactly, distinct values by sampling.

use std::sync::Arc;

use edgelore_store::{Id, Order, Range};

use crate::Result;
use crate::context::Context;
use crate::logical::Atom;
use crate::vars::{Slot, Var, VarSet};

/// More samples make planning slower and skew less misleading.
const SAMPLES: usize = 8;

/// Ascending, disjoint stretches of ids, each with its first and last.
pub type Spans = Arc<[(Id, Id)]>;

/// How an atom is read.
#[derive(Clone)]
pub struct Access {
    pub atom: Atom,
    pub order: Order,
    /// How many leading columns are sought. Later ones that have a value are checked row by row.
    pub prefix: usize,
    /// The only values of the next column that can pass the filters.
    pub spans: Option<Spans>,
    /// The rows that its constants select, for showing in plans.
    pub rows: f64,
}

impl Access {
    /// The best way to read `atom` when `bound` have values; of equally good ways, one that is sorted by `next` and has
    /// the constants first, so that the rows of all keys lie together.
    pub fn choose(atom: &Atom, bound: &VarSet, next: Option<Var>) -> Self {
        let (slots, fixed) = (atom.slots(), atom.slots().map(|slot| slot.is_fixed(bound)));
        // How much fixing each place tends to narrow a range. A triple term's id fixes all of it.
        let narrowing = [8, 2, 6, if atom.is_quoted() { 32 } else { 3 }];
        let merit = |order: &&Order| {
            let prefix = order.prefix_length(fixed);
            let (columns, constants) =
                (order.arrange(slots), order.prefix_length(slots.map(|slot| slot.constant().is_some())));
            let has_next = |at: usize| next.is_some() && columns.get(at).is_some_and(|slot| slot.var() == next);
            (order.arrange(narrowing)[..prefix].iter().sum::<u32>(), has_next(prefix), constants, has_next(constants))
        };
        // A merge of graphs finds a triple's repeats side by side only if the graph comes last.
        let usable = |order: &&Order| !atom.graphs.is_merge() || order.places()[3] == 3;
        let order = *atom.orders.iter().rev().filter(usable).max_by_key(merit).unwrap_or(&Order::Spo);
        Self { atom: atom.clone(), order, prefix: order.prefix_length(fixed), spans: None, rows: 0.0 }
    }

    /// A scan of just the objects in `spans`, if an index allows one.
    pub fn within(atom: &Atom, spans: &Spans) -> Option<Self> {
        let object = atom.triple[2].var()?;
        let access = Self::choose(atom, &VarSet::default(), Some(object));
        (access.next_var() == Some(object)).then(|| Self { spans: Some(spans.clone()), ..access })
    }

    /// The atom's slots in the index's order.
    pub fn columns(&self) -> [Slot; 4] {
        self.order.arrange(self.atom.slots())
    }

    /// The variable by which each range is sorted.
    pub fn next_var(&self) -> Option<Var> {
        self.columns().get(self.prefix).and_then(|slot| slot.var())
    }

    /// The first variable that is sought.
    pub fn first_key(&self) -> Option<Var> {
        self.columns()[..self.prefix].iter().find_map(|slot| slot.var())
    }

    /// Whether its constants all come before its variables.
    pub fn starts_with_all_constants(&self) -> bool {
        self.columns().is_sorted_by_key(|slot| slot.constant().is_none())
    }

    /// Whether every row of a range is a match, when `bound` have values.
    pub fn is_exact(&self, bound: &VarSet) -> bool {
        let rest = &self.columns()[self.prefix..];
        let repeats = |(index, slot): (usize, &Slot)| slot.var().is_some() && rest[..index].contains(slot);
        !self.atom.graphs.is_merge()
            && self.atom.graphs.among.is_none()
            && !rest.iter().any(|slot| slot.is_fixed(bound))
            && !rest.iter().enumerate().any(repeats)
    }

    /// The ranges of a scan, whose prefix is all constants.
    fn ranges(&self) -> Vec<Range> {
        let whole = Range::prefixed(&self.columns().map(|slot| slot.constant().unwrap_or_default())[..self.prefix]);
        match &self.spans {
            Some(spans) => spans.iter().map(|&(first, last)| whole.between(self.prefix, first, last)).collect(),
            None => vec![whole],
        }
    }

    /// How many rows a scan reads.
    pub fn count(&self, context: &Context) -> Result<u64> {
        let mut cursor = self.atom.cursor(self.order, context);
        let sizes = self.ranges().into_iter().map(|range| cursor.seek(&range).map(|()| cursor.remaining()));
        Ok(sizes.sum::<Result<_, _>>()?)
    }

    /// About how many values `var` has among the `rows` of a scan.
    ///
    /// A value that occurs `n` times is sampled `n` times as often, so the mean of `1 / n` is the share of distinct ones.
    pub fn distinct(&self, var: Var, rows: f64, context: &Context) -> Result<f64> {
        let vars = self.atom.vars();
        let is_key = vars.as_slice() == [var] || (self.atom.is_quoted() && self.atom.graphs.slot == Slot::Var(var));
        if rows <= 2.0 || is_key {
            return Ok(rows.max(1.0));
        }
        let mut cursor = self.atom.cursor(self.order, context);
        let mut samples = Vec::new();
        for range in self.ranges() {
            cursor.seek(&range)?;
            samples.extend(cursor.sample(SAMPLES)?);
        }
        let by_value = Self::choose(&self.atom, &VarSet::from_iter([var]), None);
        let mut cursor = self.atom.cursor(by_value.order, context);
        let mut shares = 0.0;
        for &sample in &samples {
            cursor.seek(&Range::prefixed(&by_value.order.arrange(self.order.restore(sample))[..by_value.prefix]))?;
            shares += 1.0 / (cursor.remaining() as f64).clamp(1.0, rows);
        }
        Ok((rows * shares / samples.len().max(1) as f64).max(1.0))
    }
}
