//! The intersection of two convex cells of the full dimension, by cutting one with the facets of
//! the other.

use polytope_kernel::exact::Point;
use polytope_kernel::limits::poll;

use super::cone::Cone;
use super::{corner_rows, polytope_of};
use crate::complex::{Complex, Embedding, Incidence};

/// The proof of convexity holds each vertex against each facet, and is not tried beyond this many
/// pairs.
const MOST_PAIRS: usize = 20_000;

pub struct Convex {
    /// Its rows are the facets, and its rays the vertices.
    cone: Cone,
}

impl Convex {
    /// For the closure of one valid cell that fills its space. `None` unless it is small and
    /// convex.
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
        let is_small = boundary.len() * complex.cells(0).len() <= MOST_PAIRS;
        (is_small
            && complex.facets(top).count() == boundary.len()
            && boundary.iter().all(supports))
        .then_some(())?;
        let corners: Vec<Point> = complex
            .cells(0)
            .map(|vertex| complex.point(vertex))
            .collect();
        let facets = Cone::of(corner_rows(&corners))
            .rays()
            .map(|(ray, _)| ray.to_vec())
            .collect();
        Some(Self {
            cone: Cone::of(facets),
        })
    }

    /// Whether a facet of this has none of the other on its inner side.
    fn shuts_out(&self, other: &Self) -> bool {
        self.cone
            .rows()
            .iter()
            .any(|facet| other.cone.tuples().all(|corner| facet.sign_on(corner) <= 0))
    }

    /// The closure of the cell that the two have in common. `None` if they at most touch.
    pub fn intersection(&self, other: &Self) -> Option<Complex> {
        if self.shuts_out(other) || other.shuts_out(self) {
            return None;
        }
        let mut cone = self.cone.clone();
        cone.add(other.cone.rows());
        polytope_of(&cone, cone.rank() - 1).expect("what lies in a small cell is within all limits")
    }
}
