//! DE-9IM: the dimensions in which the interiors, boundaries and exteriors of two geometries meet.

use std::ops::ControlFlow;
use std::str::FromStr;

use geo::Coord;

use crate::bounds::Bounds;
use crate::error::{Excerpt, Fault, GeometryError, Result};
use crate::flat::Location::{self, Boundary, Exterior, Interior};
use crate::flat::{Flat, Ring, Segment};
use crate::places::Places;
use crate::plane;
use crate::shape::Path;
use crate::watch::Watch;

/// A DE-9IM pattern: nine characters out of `T`, `F`, `*`, `0`, `1` and `2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pattern(pub(crate) [u8; 9]);

impl Pattern {
    /// Whether only geometries with a point in common can match.
    pub fn needs_contact(&self) -> bool {
        [0, 1, 3, 4].into_iter().any(|cell| !matches!(self.0[cell], b'F' | b'*'))
    }
}

impl FromStr for Pattern {
    type Err = GeometryError;

    fn from_str(text: &str) -> Result<Self, GeometryError> {
        let cells = <[u8; 9]>::try_from(text.as_bytes()).ok().map(|cells| cells.map(|c| c.to_ascii_uppercase()));
        let cells = cells.filter(|cells| cells.iter().all(|c| b"TF*012".contains(c)));
        Ok(Pattern(cells.ok_or_else(|| Fault::Pattern(Excerpt::of(text)))?))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Matrix([[Option<u8>; 3]; 3]);

impl Matrix {
    /// The exteriors always meet, as they do in the plane.
    const START: Matrix = Matrix([[None; 3], [None; 3], [None, None, Some(2)]]);

    pub fn of(a: &Flat, b: &Flat, watch: &Watch) -> Result<Matrix> {
        if meet_on_frame(a, b) {
            return Matrix::of_graph(a, b, watch);
        }
        if edges_meet(a, b, watch)? {
            return if a.size() <= b.size() {
                Matrix::near(a, b, watch)
            } else {
                Matrix::near(b, a, watch).map(Matrix::transposed)
            };
        }
        let mut matrix = Matrix::START;
        matrix.add_whole_parts(b, a, watch)?;
        matrix = matrix.transposed();
        matrix.add_whole_parts(a, b, watch)?;
        Ok(matrix)
    }

    /// The matrix of a point and a geometry.
    pub fn of_point(point: Coord, other: &Flat, watch: &Watch) -> Result<Matrix> {
        if plane::on_frame(point) {
            return Matrix::of(&Flat::of_point(point), other, watch);
        }
        let mut matrix = Matrix::START;
        matrix.raise([Interior, other.locate(point, watch)?], 0);
        let has_another = |points: &[Coord]| points.iter().any(|&at| at != point);
        if let Some(dimension) = other.dimension().filter(|&dimension| dimension > 0 || has_another(&other.points)) {
            matrix.raise([Exterior, Interior], dimension);
        }
        if other.rings.iter().any(|ring| !ring.is_frame()) {
            matrix.raise([Exterior, Boundary], 1);
        } else if other.rings.is_empty() && has_another(&other.ends) {
            matrix.raise([Exterior, Boundary], 0);
        }
        Ok(matrix)
    }

    /// The matrix of two points.
    pub fn of_points(a: Coord, b: Coord) -> Matrix {
        let mut matrix = Matrix::START;
        if plane::canonical(a) == plane::canonical(b) {
            matrix.raise([Interior, Interior], 0);
        } else {
            matrix.raise([Interior, Exterior], 0);
            matrix.raise([Exterior, Interior], 0);
        }
        matrix
    }

    /// Keeps the graph small by dropping the detail of `large` away from `small`, where it is exterior anyway.
    fn near(small: &Flat, large: &Flat, watch: &Watch) -> Result<Matrix> {
        let Some(window) = small.bounds else { return Ok(Matrix::START) };
        let mut outside = Matrix::START;
        let mut thin = |path: &[Coord], cells: &[(Location, u8)]| -> Result<Path> {
            let thinned = thinned(path, window, watch)?;
            if thinned.len() < path.len() {
                cells.iter().for_each(|&(location, dimension)| outside.raise([Exterior, location], dimension));
            }
            Ok(thinned)
        };
        let mut sketch = Flat::default();
        for ring in &large.rings {
            sketch.rings.push(Ring { path: thin(&ring.path, &[(Interior, 2), (Boundary, 1)])?, side: ring.side });
        }
        sketch.lines = large.lines.iter().map(|line| thin(line, &[(Interior, 1)])).collect::<Result<_>>()?;
        (sketch.points, sketch.ends) = (large.points.clone(), large.ends.clone());
        let mut matrix = Matrix::of_graph(small, &sketch, watch)?;
        for (cell, known) in matrix.0.as_flattened_mut().iter_mut().zip(outside.0.as_flattened()) {
            *cell = *known.max(cell);
        }
        Ok(matrix)
    }

    fn of_graph(a: &Flat, b: &Flat, watch: &Watch) -> Result<Matrix> {
        let places = Places::new([a, b], watch)?;
        let mut matrix = Matrix::START;
        places.nodes.iter().flatten().for_each(|&node| matrix.raise(node, 0));
        for edge in places.edges.iter().flatten() {
            watch.spend(1)?;
            matrix.raise(edge.on(), 1);
            for side in edge.sides {
                matrix.raise(side.map(|has_area| if has_area { Interior } else { Exterior }), 2);
            }
        }
        Ok(matrix)
    }

    /// Where no edges meet, each part of `a` lies wholly inside or outside `b`, and one vertex tells which.
    fn add_whole_parts(&mut self, a: &Flat, b: &Flat, watch: &Watch) -> Result {
        for ring in &a.rings {
            let there = b.locate(ring.path[0], watch)?;
            self.raise([Interior, there], 2);
            if !ring.is_frame() {
                self.raise([Boundary, there], 1);
                self.raise([Exterior, there], 2);
            }
        }
        for line in &a.lines {
            self.raise([Interior, b.locate(line[0], watch)?], 1);
        }
        for &point in &a.points {
            self.raise([Interior, b.locate(point, watch)?], 0);
        }
        for &end in &a.ends {
            if a.rings.is_empty() || a.locate(end, watch)? == Boundary {
                self.raise([Boundary, b.locate(end, watch)?], 0);
            }
        }
        watch.spend(a.paths().count())
    }

    fn raise(&mut self, [row, column]: [Location; 2], dimension: u8) {
        let cell = &mut self.0[row as usize][column as usize];
        *cell = Some(dimension).max(*cell);
    }

    pub fn transposed(self) -> Matrix {
        Matrix([0, 1, 2].map(|column| self.0.map(|row| row[column])))
    }

    pub fn matches(&self, pattern: &[u8; 9]) -> bool {
        self.0.as_flattened().iter().zip(pattern).all(|(&cell, &wanted)| match wanted {
            b'*' => true,
            b'T' => cell.is_some(),
            b'F' => cell.is_none(),
            digit => cell == Some(digit - b'0'),
        })
    }
}

/// Whether two geometries have a point in common. This needs no graph unless they may meet on the map's frame.
pub(crate) fn intersects(a: &Flat, b: &Flat, watch: &Watch) -> Result<bool> {
    if boxes_meet(a, b) && (starts_in(a, b, watch)? || starts_in(b, a, watch)? || edges_meet(a, b, watch)?) {
        return Ok(true);
    }
    Ok(meet_on_frame(a, b) && !Matrix::of_graph(a, b, watch)?.matches(b"FF*FF****"))
}

/// Whether `b` has areas, and some part of `a` starts in `b`.
fn starts_in(a: &Flat, b: &Flat, watch: &Watch) -> Result<bool> {
    for path in a.paths().take_while(|_| !b.rings.is_empty()) {
        watch.spend(1)?;
        if b.locate(path[0], watch)? != Exterior {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Drops each vertex that is beyond one side of a window with both its neighbours. Nothing changes inside the window.
fn thinned(path: &[Coord], window: Bounds, watch: &Watch) -> Result<Path> {
    const MARGIN: f64 = 1000.0 * plane::TOLERANCE;
    let beyond = |at: Coord| {
        let sides = [window.west - at.x, at.x - window.east, window.south - at.y, at.y - window.north];
        // Edges along the frame are no boundary, and must not become one.
        sides.map(|by| by > MARGIN && !plane::on_frame(at))
    };
    let mut kept = Path::new();
    for &next in path {
        watch.spend(1)?;
        if let [.., before, last] = kept[..] {
            let [a, b, c] = [before, last, next].map(beyond);
            if (0..4).any(|side| a[side] && b[side] && c[side]) {
                kept.pop();
            }
        }
        kept.push(next);
    }
    Ok(kept)
}

fn boxes_meet(a: &Flat, b: &Flat) -> bool {
    a.bounds.zip(b.bounds).is_some_and(|(a, b)| a.intersects(b))
}

fn meet_on_frame(a: &Flat, b: &Flat) -> bool {
    a.bounds.zip(b.bounds).is_some_and(|(a, b)| a.meets_on_frame(b))
}

fn edges_meet(a: &Flat, b: &Flat, watch: &Watch) -> Result<bool> {
    if !boxes_meet(a, b) {
        return Ok(false);
    }
    let (small, large) = if a.size() <= b.size() { (a, b) } else { (b, a) };
    watch.spend(large.paths().count())?;
    for Segment { line, .. } in small.segments() {
        let stop_at_contact = |other: Segment| {
            if plane::meet(line, other.line) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        if large.visit(plane::envelope(line.start, line.end), watch, stop_at_contact)? {
            return Ok(true);
        }
    }
    Ok(false)
}
