//! Shamos and Hoey's sweep, which shows in O(n log n) that edges meet only at their ends.
//!
//! A tree of boxes can find every meeting, but takes quadratic time on long edges that lie side by side.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use geo::{Line, Orientation};

use crate::plane::{compare, cross_properly, splits, turn};

/// Two edges that cross, overlap, or of which one ends on the other. The edges must be distinct and have a length.
pub(crate) fn first_contact(edges: impl Iterator<Item = Line>) -> Option<[Line; 2]> {
    let eastward =
        |edge: Line| if compare(edge.start, edge.end).is_le() { edge } else { Line::new(edge.end, edge.start) };
    let edges: Vec<Swept> = edges.map(|edge| Swept(eastward(edge))).collect();
    let ends = |(number, edge): (usize, &Swept)| [(edge.0.start, true, number), (edge.0.end, false, number)];
    let mut events: Vec<_> = edges.iter().enumerate().flat_map(ends).collect();
    // At one vertex, edges end before others start.
    events.sort_unstable_by(|a, b| compare(a.0, b.0).then(a.1.cmp(&b.1)));
    let mut open = BTreeSet::new();
    for (_, starts, number) in events {
        let edge = edges[number];
        let below = open.range(..edge).next_back().copied();
        let above = open.range((Excluded(edge), Unbounded)).next().copied();
        let found = if starts {
            contact(open.replace(edge), Some(edge)).or(contact(below, Some(edge))).or(contact(Some(edge), above))
        } else {
            open.remove(&edge);
            contact(below, above)
        };
        if found.is_some() {
            return found;
        }
    }
    None
}

/// Whether an end of one edge lies between the ends of the other.
pub(crate) fn touch([a, b]: [Line; 2]) -> bool {
    splits(a.start, b) || splits(a.end, b) || splits(b.start, a) || splits(b.end, a)
}

fn contact(a: Option<Swept>, b: Option<Swept>) -> Option<[Line; 2]> {
    Some([a?.0, b?.0]).filter(|&[a, b]| touch([a, b]) || cross_properly(a, b))
}

/// An edge that runs eastwards, ordered from south to north among those that span the same longitude.
#[derive(Clone, Copy)]
struct Swept(Line);

impl Ord for Swept {
    fn cmp(&self, other: &Self) -> Ordering {
        if compare(self.0.start, other.0.start).is_gt() {
            return other.cmp(self).reverse();
        }
        let side = |point| match turn(self.0.start, self.0.end, point) {
            Orientation::CounterClockwise => Ordering::Less,
            Orientation::Clockwise => Ordering::Greater,
            Orientation::Collinear => Ordering::Equal,
        };
        side(other.0.start).then_with(|| side(other.0.end))
    }
}

impl PartialOrd for Swept {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Swept {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Swept {}
