//! Decides whether two features in three or more dimensions meet without overlaying them, by
//! finding a *witness*: a point that is inside both, an edge of one that pierces a facet of the
//! other, or a hyperplane between them. The search stops at the first.

use polytope_cells::complex::{Complex, Embedding, Incidence};
use polytope_cells::plane::Location;
use polytope_kernel::exact::{Point, Vector};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Prepared;

/// The search for a piercing is given up after this many edges have touched a facet instead.
const MAX_TOUCHING_EDGES: usize = 16;
/// The most cells of a solid among whose facets a separating hyperplane is sought.
const MAX_CELLS_FOR_SEPARATION: usize = 1000;

impl Prepared {
    /// Whether both features are solids, and a point near the middle of their common box is found
    /// to be inside both. The point is a little off the middle, where diagonals tend to pass.
    pub(super) fn both_hold_the_middle(&self, other: &Self) -> bool {
        let coordinate = |axis: usize| {
            let lo = self.corners[0][axis].max(other.corners[0][axis]);
            let hi = self.corners[1][axis].min(other.corners[1][axis]);
            let share = 0.47 + 0.01 * (axis as f64 + 2.0).sqrt();
            lo * (1.0 - share) + hi * share
        };
        let middle: SmallVec<[f64; 4]> = (0..self.n()).map(coordinate).collect();
        let holds =
            |own: &Self| own.locate_quickly(Point::plain(&middle)) == Some(Location::Inside);
        self.is_solid() && other.is_solid() && holds(self) && holds(other)
    }

    /// Whether both features are small solids, and the hyperplane of a facet has them on its two
    /// sides. Their interiors are then disjoint.
    pub(super) fn are_parted_by_a_facet(&self, other: &Self) -> bool {
        let is_small_solid = |own: &Self| own.is_solid() && own.size() <= MAX_CELLS_FOR_SEPARATION;
        is_small_solid(self) && is_small_solid(other) && {
            let [a, b] = [self, other].map(|own| &own.cells().complex);
            has_separating_facet(a, b) || has_separating_facet(b, a)
        }
    }

    /// Returns `Some(true)` if the interiors of two features in 3D intersect, and `Some(false)` if
    /// the features are disjoint. Returns `None` if neither is shown, as where they only touch.
    ///
    /// If two such features meet, an edge of one meets a facet of the other or lies inside it.
    pub(super) fn meet_by_piercing(&self, other: &Self) -> Option<bool> {
        let has_edges_only = |own: &Self| own.can_be_pierced() || own.is_line();
        (self.n() == 3 && has_edges_only(self) && has_edges_only(other)).then_some(())?;
        (self.can_be_pierced() || other.can_be_pierced()).then_some(())?;
        let mut touching = 0;
        for (own, host) in [(self, other), (other, self)] {
            if host.can_be_pierced() && own.has_edge_in(host, &mut touching) {
                return Some(true);
            }
        }
        (touching == 0).then_some(false)
    }

    /// Whether an edge of this feature is found that pierces a facet of `host` or lies inside it.
    /// The edges that cannot be decided are counted in `touching`.
    fn has_edge_in(&self, host: &Self, touching: &mut usize) -> bool {
        let complex = &self.cells().complex;
        let mut seen = FxHashSet::default();
        let mut is_found = false;
        let mut ends_the_search = |edge: u32| {
            poll();
            if complex.dim(edge) == 1 && seen.insert(edge) {
                let ends = complex.ends(edge).map(|end| complex.point(end));
                let mut is_decided = host.pierce(ends, |_| is_found = true).is_ok();
                if is_decided && !is_found && host.is_solid() && host.box_holds_all(ends) {
                    let location = host.locate_quickly(ends[0]);
                    (is_decided, is_found) =
                        (location.is_some(), location == Some(Location::Inside));
                }
                *touching += usize::from(!is_decided);
            }
            is_found || *touching > MAX_TOUCHING_EDGES
        };
        self.any_near(&host.corners, |element| {
            let mut edges = complex.boundary(element).iter().map(|edge| edge.cell());
            ends_the_search(element) || edges.any(&mut ends_the_search)
        });
        is_found
    }

    /// Whether the bounding box holds both ends of an edge.
    fn box_holds_all(&self, ends: [Point; 2]) -> bool {
        let [lo, hi] = &self.corners;
        ends.iter()
            .all(|end| (0..lo.len()).all(|axis| (lo[axis]..=hi[axis]).contains(&end.coords[axis])))
    }
}

/// Whether a facet of the full cell of `own` has all of `own` on its inner side and all of `other`
/// on its outer side, including the hyperplane itself.
fn has_separating_facet(own: &Complex, other: &Complex) -> bool {
    let space = Embedding::new(own);
    let top = own.len() - 1;
    let separates = |facet: Incidence| {
        let origin = own.point(own.anchor(facet.cell()));
        let inward = |point: Point| space.inward(top, facet, Vector::new(origin, point));
        other
            .cells(0)
            .all(|vertex| inward(other.point(vertex)) <= 0)
            && own.cells(0).all(|vertex| inward(own.point(vertex)) >= 0)
    };
    own.facets(top).polled().any(separates)
}
