//! The exact intersection of two full-dimensional convex cells, computed by clipping one with the
//! facets of the other.

use polytope_kernel::exact::Point;
use polytope_kernel::limits::poll;

use super::cone::Cone;
use super::{homogeneous_rows, polytope_of};
use crate::complex::{Complex, Embedding, Incidence};

/// The largest number of vertex-facet pairs for which convexity is tested. The test compares every
/// vertex with every facet.
const MAX_PAIRS: usize = 20_000;

/// A small full-dimensional cell that is proven convex, prepared for exact intersection.
pub struct ConvexCell {
    /// The cell in homogeneous coordinates. The cone's rows are the facets and its rays are the
    /// vertices.
    cone: Cone,
}

impl ConvexCell {
    /// Prepares a cell for intersection. `complex` must be the closure of one valid
    /// full-dimensional cell. Returns `None` unless the cell is small and convex.
    pub fn of(complex: &Complex) -> Option<Self> {
        let space = Embedding::new(complex);
        let top = complex.len() - 1;
        let supports = |&facet: &Incidence| {
            poll();
            let origin = space.anchor(facet.cell());
            complex.cells(0).all(|vertex| {
                vertex == origin || space.inward(top, facet, space.vector(origin, vertex)) >= 0
            })
        };
        let boundary = complex.boundary(top);
        let is_small = boundary.len() * complex.cells(0).len() <= MAX_PAIRS;
        (is_small
            && complex.facets(top).count() == boundary.len()
            && boundary.iter().all(supports))
        .then_some(())?;
        let corners: Vec<Point> = complex
            .cells(0)
            .map(|vertex| complex.point(vertex))
            .collect();
        let facets = Cone::of(homogeneous_rows(&corners))
            .rays()
            .map(|(ray, _)| ray.to_vec())
            .collect();
        Some(Self {
            cone: Cone::of(facets),
        })
    }

    /// Whether some facet of this cell has no vertex of `other` strictly on its inner side, which
    /// proves that the interiors are disjoint.
    fn has_separating_facet(&self, other: &Self) -> bool {
        self.cone.rows().iter().any(|facet| {
            other
                .cone
                .ray_vectors()
                .all(|corner| facet.sign_on(corner) <= 0)
        })
    }

    /// Returns the intersection of the two cells, as a cell with all its faces, or `None` if their
    /// interiors are disjoint.
    pub fn intersection(&self, other: &Self) -> Option<Complex> {
        if self.has_separating_facet(other) || other.has_separating_facet(self) {
            return None;
        }
        let mut cone = self.cone.clone();
        cone.add(other.cone.rows());
        polytope_of(&cone, cone.rank() - 1).expect("what lies in a small cell is within all limits")
    }
}
