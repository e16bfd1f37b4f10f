//! Whether two sets of statements are the same but for their blank node labels.
//!
//! Nodes are coloured by their surroundings until that tells no more apart; then each way to pair off one node is tried.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use edgelore_model::{BlankNode, GraphName, Quad, Term, Triple};

type Colours = BTreeMap<BlankNode, u64>;

/// Whether some renaming of blank nodes makes the two sets equal.
pub fn are_isomorphic(left: &[Quad], right: &[Quad]) -> bool {
    let sides = [left, right].map(|quads| quads.iter().cloned().collect::<BTreeSet<_>>());
    let colours = sides.each_ref().map(|quads| quads.iter().flat_map(blank_nodes).map(|node| (node, 0)).collect());
    sides[0].len() == sides[1].len() && search(&sides, colours)
}

/// `None` if the sets are isomorphic, else the statements that only one has, with blank nodes unnamed.
pub fn difference(expected: &[Quad], actual: &[Quad]) -> Option<String> {
    if are_isomorphic(expected, actual) {
        return None;
    }
    let [expected, actual] =
        [expected, actual].map(|quads| quads.iter().map(|quad| renamed(quad, |_| 0)).collect::<BTreeSet<_>>());
    let lines = |a: &BTreeSet<Quad>, b| a.difference(b).take(20).map(|quad| format!("  {quad}\n")).collect::<String>();
    Some(format!(
        "the statements differ; missing:\n{}unexpected:\n{}",
        lines(&expected, &actual),
        lines(&actual, &expected)
    ))
}

/// `term` with `change` applied to every IRI, blank node and literal but predicates.
pub fn map_terms(term: &Term, change: &mut impl FnMut(&Term) -> Term) -> Term {
    match term {
        Term::Triple(triple) => {
            Triple::new(map_terms(&triple.subject, change), triple.predicate.clone(), map_terms(&triple.object, change))
                .into()
        }
        other => change(other),
    }
}

fn renamed(quad: &Quad, mut number: impl FnMut(&BlankNode) -> u64) -> Quad {
    let mut change = |term: &Term| match term {
        Term::BlankNode(node) => BlankNode::new_unchecked(number(node).to_string()).into(),
        other => other.clone(),
    };
    let graph = quad.graph.as_term().and_then(|name| GraphName::from_term(change(&name.into_owned())));
    Triple::new(map_terms(&quad.subject, &mut change), quad.predicate.clone(), map_terms(&quad.object, &mut change))
        .in_graph(graph.unwrap_or_default())
}

fn blank_nodes(quad: &Quad) -> Vec<BlankNode> {
    let mut nodes = Vec::new();
    renamed(quad, |node| {
        nodes.push(node.clone());
        0
    });
    nodes
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn refine(quads: &BTreeSet<Quad>, mut colours: Colours) -> Colours {
    let variety = |colours: &Colours| colours.values().collect::<BTreeSet<_>>().len();
    loop {
        let mut next: Colours = colours.iter().map(|(node, colour)| (node.clone(), hash(colour))).collect();
        for quad in quads {
            for (place, node) in blank_nodes(quad).into_iter().enumerate() {
                let seen = hash((place, renamed(quad, |node| colours[node])));
                next.entry(node).and_modify(|colour| *colour = colour.wrapping_add(seen));
            }
        }
        if variety(&next) == variety(&colours) {
            return next;
        }
        colours = next;
    }
}

fn search(sides: &[BTreeSet<Quad>; 2], [left, right]: [Colours; 2]) -> bool {
    let (left, right) = (refine(&sides[0], left), refine(&sides[1], right));
    let coloured = |quads: &BTreeSet<Quad>, colours: &Colours| {
        let mut all: Vec<_> = quads.iter().map(|quad| renamed(quad, |node| colours[node])).collect();
        all.sort();
        all
    };
    if coloured(&sides[0], &left) != coloured(&sides[1], &right) {
        return false;
    }
    let mut seen = BTreeSet::new();
    let Some((node, &colour)) = left.iter().find(|(_, colour)| !seen.insert(**colour)) else { return true };
    let marked = |colours: &Colours, node: &BlankNode| {
        let mut colours = colours.clone();
        colours.insert(node.clone(), hash((colour, "paired")));
        colours
    };
    right.iter().any(|(other, &same)| same == colour && search(sides, [marked(&left, node), marked(&right, other)]))
}

#[cfg(test)]
mod tests {
    use edgelore_model::Iri;

    use super::*;

    fn edges(pairs: &[(u8, u8)]) -> Vec<Quad> {
        let node = |number: u8| BlankNode::new_unchecked(number.to_string());
        pairs.iter().map(|&(from, to)| Triple::new(node(from), Iri::new_unchecked("urn:p"), node(to)).into()).collect()
    }

    #[test]
    fn rings_that_look_alike_from_every_node_are_told_apart() {
        let ring = edges(&[(0, 1), (1, 2), (2, 3), (3, 0)]);
        assert!(are_isomorphic(&ring, &edges(&[(7, 5), (4, 6), (5, 4), (6, 7)])));
        assert!(!are_isomorphic(&ring, &edges(&[(0, 1), (1, 0), (2, 3), (3, 2)])));
    }
}
