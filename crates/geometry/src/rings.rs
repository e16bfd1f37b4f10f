//! Turns chosen faces of a graph into rings, and rings into polygons.

use std::ops::ControlFlow;

use geo::Coord;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope as _, RTreeObject};

use crate::error::Result;
use crate::forest::Forest;
use crate::graph::Graph;
use crate::plane::{self, Envelope, edges, signed_area};
use crate::shape::{Path, Shape};
use crate::watch::Watch;

/// The simple rings around the faces that are kept, given whether each operand covers them.
///
/// The area is on their right, so shells run clockwise. Each starts with its earliest piece, and they are in that
/// order.
pub(crate) fn trace(graph: &Graph, keeps: impl Fn([bool; 2]) -> bool, watch: &Watch) -> Result<Vec<Path>> {
    let darts = 0..2 * graph.edges.len();
    let on_outline: Vec<bool> =
        darts.clone().map(|dart| keeps(graph.area_left_of(dart ^ 1)) && !keeps(graph.area_left_of(dart))).collect();
    let mut is_unused = on_outline.clone();
    // Where in the walk each node was left.
    let mut left_at = vec![None; graph.nodes.positions.len()];
    let mut loops = Vec::new();
    for mut dart in darts {
        let mut walk = Vec::new();
        while std::mem::take(&mut is_unused[dart]) {
            watch.spend(1)?;
            left_at[graph.origin(dart)] = Some(walk.len());
            walk.push(dart);
            // A hole that touches its shell is walked in one go with it, and comes off here.
            if let Some(start) = left_at[graph.origin(dart ^ 1)] {
                let closed = walk.split_off(start);
                closed.iter().for_each(|&dart| left_at[graph.origin(dart)] = None);
                loops.push(from_earliest_piece(graph, closed));
            }
            let back = dart ^ 1;
            dart = graph.next_around[back];
            while !on_outline[dart] && dart != back {
                dart = graph.next_around[dart];
            }
        }
        walk.iter().for_each(|&dart| left_at[graph.origin(dart)] = None);
    }
    loops.sort_by_cached_key(|darts| graph.pieces[darts[0] / 2]);
    let path = |darts: Vec<usize>| {
        watch.spend(darts.len())?;
        Ok(darts.iter().chain(darts.first()).map(|&dart| graph.nodes.positions[graph.origin(dart)]).collect())
    };
    loops.into_iter().map(path).collect()
}

fn from_earliest_piece(graph: &Graph, mut darts: Vec<usize>) -> Vec<usize> {
    let piece = darts.iter().map(|dart| graph.pieces[dart / 2]).min();
    // A piece's edges are numbered in its own direction: a ring enters at the first, or backwards at the last.
    let entry = (0..darts.len())
        .filter(|&i| Some(graph.pieces[darts[i] / 2]) == piece)
        .min_by_key(|&i| if darts[i].is_multiple_of(2) { darts[i] } else { usize::MAX - darts[i] });
    darts.rotate_left(entry.unwrap_or(0));
    darts
}

/// Puts each hole, which runs anticlockwise, into the smallest shell around it.
pub(crate) fn polygons(rings: Vec<Path>, watch: &Watch) -> Result<Vec<Shape>> {
    let (shells, holes): (Vec<Path>, Vec<Path>) = rings.into_iter().partition(|ring| signed_area(ring) < 0.0);
    let sizes: Vec<f64> = shells.iter().map(|shell| -signed_area(shell)).collect();
    let boxes = shells.iter().enumerate().map(|(i, shell)| GeomWithData::new(Rectangle::from_aabb(envelope(shell)), i));
    let tree = Forest::new(boxes, watch)?;
    let mut polygons: Vec<Vec<Path>> = shells.into_iter().map(|shell| vec![shell]).collect();
    for hole in holes {
        let bounds = envelope(&hole);
        let mut around = Vec::new();
        tree.visit(bounds, watch, |shell| {
            around.extend(shell.envelope().contains_envelope(&bounds).then_some(shell.data));
            ControlFlow::<()>::Continue(())
        })?;
        around.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        // A vertex of the hole may be on a shell, but the middle of an edge is not.
        let probe = (hole[0] + hole[1]) / 2.0;
        let largest = around.pop();
        watch.spend(around.iter().map(|&shell| polygons[shell][0].len()).sum())?;
        if let Some(shell) = around.into_iter().find(|&shell| encloses(&polygons[shell][0], probe)).or(largest) {
            polygons[shell].push(hole);
        }
    }
    Ok(polygons.into_iter().map(Shape::Polygon).collect())
}

fn envelope(ring: &[Coord]) -> Envelope {
    ring.iter().fold(Envelope::new_empty(), |all, at| all.merged(&AABB::from_point([at.x, at.y])))
}

fn encloses(ring: &[Coord], point: Coord) -> bool {
    edges(ring).map(|edge| plane::winding(edge, point)).sum::<i32>() != 0
}
