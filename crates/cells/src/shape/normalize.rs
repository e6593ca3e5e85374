//! Normalizes polygons, so that two which differ only in how they were written become equal.
//!
//! A *normalized* ring repeats no point in a row and starts at its least point. A shell runs
//! counterclockwise in the first coordinate plane in which it has an area, and its holes run
//! against it. Holes and polygons are sorted, so equal polygons come next to each other.
//!
//! For the faces of a solid, the way in which the file winds them is a hint at what is inside. It
//! is kept aside as their *turns*: for each polygon, whether normalizing has turned it over.

use std::borrow::Cow;

use polytope_kernel::exact::{Axes, Point, Sign, Span, Vector};
use polytope_kernel::limits::{order, poll, sort_by};

use super::parts::{Coord, Path, Polygon};
use crate::complex::ring_sign;

/// In a space of `n` dimensions.
pub fn normalize(polygons: &mut [Polygon], n: usize) {
    for polygon in polygons.iter_mut() {
        normalize_rings(polygon, n);
    }
    sort_by(polygons, order);
}

/// The same in space, which gives the turns. Of equal polygons, those that were not turned come
/// first.
pub fn normalize_noting_turns(polygons: &mut Vec<Polygon>) -> Vec<bool> {
    let mut noted = Vec::with_capacity(polygons.len());
    for mut polygon in polygons.drain(..) {
        let is_turned = normalize_rings(&mut polygon, 3);
        noted.push((polygon, is_turned));
    }
    sort_by(&mut noted, order);
    let (sorted, turns) = noted.into_iter().unzip();
    *polygons = sorted;
    turns
}

/// Says whether the shell was reversed.
fn normalize_rings(polygon: &mut Polygon, n: usize) -> bool {
    poll();
    let (shell, holes) = polygon.split_at_mut(1);
    let shell = &mut shell[0];
    shell.dedup();
    let way = first_sign(shell, n);
    normalize_ring(shell, way);

    if !holes.is_empty() {
        // Rounding can turn a hole over in a projection that is nearly edge-on.
        let plane = widest_plane(shell, n);
        let shell_way = if sign(shell, plane) < 0 { -1 } else { 1 };
        for hole in &mut *holes {
            hole.dedup();
            normalize_ring(hole, -shell_way * sign(hole, plane));
        }
        sort_by(holes, order);
    }
    way < 0
}

/// Starts a closed ring at its least point. Reverses a ring whose `way` is negative, and gives one
/// that has none a direction by its points.
fn normalize_ring(ring: &mut Path, way: Sign) {
    let is_closed = ring.len() >= 3 && ring.first() == ring.last();
    if is_closed {
        ring.pop();
        let least = (0..ring.len())
            .min_by(|&i, &j| order(&ring[i], &ring[j]))
            .unwrap_or(0);
        ring.rotate_left(least);
        ring.push(ring[0]);
    }
    if way < 0 || (way == 0 && is_closed && ring[1] > ring[ring.len() - 2]) {
        ring.reverse();
    }
}

/// +1 if a ring runs counterclockwise in a coordinate plane, and 0 if it has no area there. This is
/// exact.
fn sign(ring: &Path, plane: Axes) -> Sign {
    ring_sign(ring.len(), |i| Point::plain(&ring[i]), plane)
}

/// The coordinate plane in which a shell has the largest area, as far as floats tell.
fn widest_plane(shell: &Path, n: usize) -> Axes {
    let twice_the_area = |plane: &Axes| {
        let local = |p: &Coord| [plane.first(), plane.last()].map(|axis| p[axis] - shell[0][axis]);
        let cross = |pair: &[Coord]| {
            let [p, q] = [local(&pair[0]), local(&pair[1])];
            p[0] * q[1] - p[1] * q[0]
        };
        shell.windows(2).map(cross).sum::<f64>().abs()
    };
    Axes::subsets(n, 2)
        .filter(|&plane| sign(shell, plane) != 0)
        .max_by(|x, y| twice_the_area(x).total_cmp(&twice_the_area(y)))
        .unwrap_or(Axes::all(2))
}

/// The way in which a shell runs in the first coordinate plane in which it has an area.
fn first_sign(shell: &Path, n: usize) -> Sign {
    Axes::subsets(n, 2)
        .map(|axes| sign(shell, axes))
        .find(|&sign| sign != 0)
        .unwrap_or(0)
}

/// A face of a solid as it is normalized, and -1 if the file has it the other way round.
pub fn unturned(face: &Polygon) -> (Cow<'_, Polygon>, Sign) {
    if first_sign(&face[0], 3) < 0 {
        (Cow::Owned(turned_over(face)), -1)
    } else {
        (Cow::Borrowed(face), 1)
    }
}

pub fn turned_over(polygon: &Polygon) -> Polygon {
    polygon
        .iter()
        .map(|ring| ring.iter().rev().copied().collect())
        .collect()
}

/// Whether the points of the shell span a plane.
pub fn has_area(polygon: &Polygon) -> bool {
    poll();
    let shell = &polygon[0];
    let mut span = Span::of([]);
    shell.iter().any(|coord| {
        span.grow(Vector::new(Point::plain(&shell[0]), Point::plain(coord))) && span.dim() == 2
    })
}

/// Leaves out the faces without area, unless there are no others.
pub fn drop_degenerate(polygons: &mut Vec<Polygon>) {
    if polygons.iter().any(has_area) {
        polygons.retain(has_area);
    }
}
