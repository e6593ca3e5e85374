//! Rules out, above three dimensions, the pairs of cells that a hyperplane separates. The boxes of
//! slanted cells say little there, and an exact intersection point is dear.
//!
//! Gilbert's iteration (1966) moves a point of the difference of the two convex hulls toward the
//! origin, and each such point is tried as the normal. The search needs no accuracy, since only
//! the last test, which has an error bound, decides.

use std::array::from_fn;

use polytope_kernel::limits::MAX_DIM;
use smallvec::SmallVec;

use crate::complex::Embedding;

/// The number of normals that are tried.
const MAX_STEPS: usize = 16;
/// The most vertices that a cell may have for the search to be cheap.
const MAX_VERTICES: usize = 64;

/// Coordinates with zeros on the axes that the space lacks.
type Floats = [f64; MAX_DIM];

/// Whether floats prove that the closures of two cells below the full dimension are disjoint.
pub fn are_separated(cells: [(&Embedding, u32); 2]) -> bool {
    let corners = |(space, cell): (&Embedding, u32)| {
        let floats = |&vertex: &u32| {
            let coords = space.point(vertex).coords;
            from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0))
        };
        space.with_vertices(cell, |vertices| {
            (vertices.len() <= MAX_VERTICES).then(|| {
                vertices
                    .iter()
                    .map(floats)
                    .collect::<SmallVec<[Floats; 8]>>()
            })
        })
    };
    corners(cells[0])
        .zip(corners(cells[1]))
        .is_some_and(|(a, b)| has_separating_plane(&a, &b))
}

fn dot(x: &Floats, y: &Floats) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// Whether a hyperplane is proven to lie between two sets of points, each of which may be rounded.
fn has_separating_plane(a: &[Floats], b: &[Floats]) -> bool {
    let (mut lo, mut hi) = (a[0], a[0]);
    for point in a.iter().chain(b) {
        lo = from_fn(|axis| lo[axis].min(point[axis]));
        hi = from_fn(|axis| hi[axis].max(point[axis]));
    }
    let largest: Floats = from_fn(|axis| hi[axis].max(-lo[axis]).max(1e-280));
    // Each axis is measured in units of the extent along it, so that seconds do not drown metres.
    let scale: Floats = from_fn(|axis| {
        Some((hi[axis] - lo[axis]).recip())
            .filter(|x| x.is_finite())
            .unwrap_or(0.0)
    });
    let difference =
        |p: &Floats, q: &Floats| -> Floats { from_fn(|axis| (p[axis] - q[axis]) * scale[axis]) };

    let mut nearest = difference(&a[0], &b[0]);
    for _ in 0..MAX_STEPS {
        let normal: Floats = from_fn(|axis| nearest[axis] * scale[axis]);
        let lowest = |points: &[Floats], sign: f64| {
            let heights = points
                .iter()
                .map(|point| sign * dot(&normal, point))
                .zip(0..);
            heights.fold((f64::INFINITY, 0), |x, y| if y.0 < x.0 { y } else { x })
        };
        let ((above, in_a), (below, in_b)) = (lowest(a, 1.0), lowest(b, -1.0));
        // No height exceeds `most`, so none overflows if twice that is finite. The rounding of a
        // point, of a product and of seven sums puts a height off by less than 5 epsilons of it.
        let most = dot(&normal.map(f64::abs), &largest);
        if (2.0 * most).is_finite() && above + below > 16.0 * f64::EPSILON * most + 1e-280 {
            return true;
        }
        let support = difference(&a[in_a], &b[in_b]);
        let step: Floats = from_fn(|axis| support[axis] - nearest[axis]);
        let share = -dot(&nearest, &step) / dot(&step, &step);
        if share.is_nan() || share <= 0.0 {
            return false;
        }
        nearest = from_fn(|axis| nearest[axis] + share.min(1.0) * step[axis]);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_through_one_point_are_never_separated_and_shifted_ones_are() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..2000 {
            let scale = [1.0, 2f64.powi(-500), 2f64.powi(500)][case % 3];
            let mut draw =
                |most: i32| -> Floats { from_fn(|_| f64::from(rng.i32(-most..most)) * scale) };
            let centre = draw(1 << 30);
            let through = |step: Floats, ends: [f64; 2]| -> [Floats; 2] {
                ends.map(|share| from_fn(|axis| centre[axis] + share * step[axis]))
            };
            let step = draw(99);
            assert!(!has_separating_plane(
                &through(step, [-1.0, 3.0]),
                &through(draw(99), [-2.0, 0.0])
            ));
            assert!(has_separating_plane(
                &through(step, [-1.0, 1.0]),
                &through(step, [2.0, 3.0])
            ));
        }
    }
}
