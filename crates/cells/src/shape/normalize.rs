//! Normalizes polygons, so that two polygons that differ only in how they were written become
//! equal.
//!
//! A *normalized* ring has no consecutive duplicate points, and starts at its lexicographically
//! least point. A shell (outer ring) runs counterclockwise in the first coordinate plane in which
//! it has an area, and its holes run the opposite way. Holes and polygons are sorted, so equal
//! polygons are adjacent.
//!
//! The winding that the input gives to the faces of a solid is a hint at which side is inside.
//! [`normalize_reporting_reversals`] preserves that hint by returning whether it reversed each
//! polygon.

use std::borrow::Cow;

use polytope_kernel::exact::{Axes, Point, Sign, Span, Vector};
use polytope_kernel::limits::{order, poll, sort_by};

use super::parts::{Coord, Path, Polygon};
use crate::complex::ring_sign;

/// Normalizes each of `polygons` in a space of `n` dimensions, and sorts them.
pub fn normalize(polygons: &mut [Polygon], n: usize) {
    for polygon in polygons.iter_mut() {
        normalize_rings(polygon, n);
    }
    sort_by(polygons, order);
}

/// Normalizes each of `polygons` in 3D, and sorts them. Returns a flag for each polygon, in the new
/// order, that says whether its winding was reversed. Among equal polygons, the ones that were not
/// reversed come first.
pub fn normalize_reporting_reversals(polygons: &mut Vec<Polygon>) -> Vec<bool> {
    let mut flagged = Vec::with_capacity(polygons.len());
    for mut polygon in polygons.drain(..) {
        let is_reversed = normalize_rings(&mut polygon, 3);
        flagged.push((polygon, is_reversed));
    }
    sort_by(&mut flagged, order);
    let (sorted, reversed) = flagged.into_iter().unzip();
    *polygons = sorted;
    reversed
}

/// Normalizes the rings of one polygon and sorts its holes. Returns whether the shell was reversed
/// because it ran clockwise.
fn normalize_rings(polygon: &mut Polygon, n: usize) -> bool {
    poll();
    let (shell, holes) = polygon.split_at_mut(1);
    let shell = &mut shell[0];
    shell.dedup();
    let orientation = first_sign(shell, n);
    normalize_ring(shell, orientation);

    if !holes.is_empty() {
        // Compare the holes with the shell in its largest projection, because rounding can reverse
        // a hole in a projection that is nearly edge-on.
        let plane = widest_plane(shell, n);
        let shell_orientation = if sign(shell, plane) < 0 { -1 } else { 1 };
        for hole in &mut *holes {
            hole.dedup();
            normalize_ring(hole, -shell_orientation * sign(hole, plane));
        }
        sort_by(holes, order);
    }
    orientation < 0
}

/// Rotates a closed ring to start at its least point, and reverses the ring if `orientation` is
/// negative. If `orientation` is 0, a closed ring is directed towards the lesser neighbour of its
/// first point.
fn normalize_ring(ring: &mut Path, orientation: Sign) {
    let is_closed = ring.len() >= 3 && ring.first() == ring.last();
    if is_closed {
        ring.pop();
        let least = (0..ring.len())
            .min_by(|&i, &j| order(&ring[i], &ring[j]))
            .unwrap_or(0);
        ring.rotate_left(least);
        ring.push(ring[0]);
    }
    if orientation < 0 || (orientation == 0 && is_closed && ring[1] > ring[ring.len() - 2]) {
        ring.reverse();
    }
}

/// Returns the exact orientation of a ring in a coordinate plane: +1 for counterclockwise, -1 for
/// clockwise, and 0 if it has no area there.
fn sign(ring: &Path, plane: Axes) -> Sign {
    ring_sign(ring.len(), |i| Point::plain(&ring[i]), plane)
}

/// Returns the coordinate plane in which a shell has the largest area, comparing the areas in
/// floating point.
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

/// Returns the orientation of a shell in the first coordinate plane in which it has an area, or 0
/// if there is none.
fn first_sign(shell: &Path, n: usize) -> Sign {
    Axes::subsets(n, 2)
        .map(|axes| sign(shell, axes))
        .find(|&sign| sign != 0)
        .unwrap_or(0)
}

/// Returns a face of a solid with the winding of a normalized polygon, and a sign: -1 if the face
/// had to be reversed for that, and otherwise +1.
pub fn with_normal_winding(face: &Polygon) -> (Cow<'_, Polygon>, Sign) {
    if first_sign(&face[0], 3) < 0 {
        (Cow::Owned(reversed_polygon(face)), -1)
    } else {
        (Cow::Borrowed(face), 1)
    }
}

/// Returns `polygon` with each of its rings reversed.
pub fn reversed_polygon(polygon: &Polygon) -> Polygon {
    polygon
        .iter()
        .map(|ring| ring.iter().rev().copied().collect())
        .collect()
}

/// Whether the points of the polygon's shell are not all collinear.
pub fn has_area(polygon: &Polygon) -> bool {
    poll();
    let shell = &polygon[0];
    let mut span = Span::of([]);
    shell.iter().any(|coord| {
        span.grow(Vector::new(Point::plain(&shell[0]), Point::plain(coord))) && span.dim() == 2
    })
}

/// Removes the polygons whose shells are collinear, unless that would remove all of them.
pub fn drop_degenerate(polygons: &mut Vec<Polygon>) {
    if polygons.iter().any(has_area) {
        polygons.retain(has_area);
    }
}
