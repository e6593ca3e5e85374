//! Locates a point in a solid (a full cell) of any dimension by ray casting, one axis at a time and
//! in floating point.
//!
//! A cell of dimension `d` *covers* the point if the cell's projection onto the first `d` axes
//! contains the point's projection. A vertex always covers the point. A higher cell covers it if an
//! odd number of the cell's facets cover it and lie above it on the `d`-th axis. The cell then has
//! one covering facet above the point and one below. Interpolating between these two gives the
//! cell's *hit*: the point of the cell's flat that agrees with the query point on the first `d`
//! axes. The query point is inside the solid if the solid covers it.
//!
//! Each comparison carries an error bound. If all comparisons are certain, they would be the same
//! for every point nearby, so the point is not on the solid's boundary. If one is uncertain, there
//! is no answer.

use polytope_cells::complex::Complex;
use polytope_cells::plane::Location;
use polytope_kernel::exact::{Approx, Point, Ring, Vector};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_DIM, poll};

use super::Prepared;

/// A solid with fewer cells than this is scanned whole, without the BVH.
const MIN_CELLS_FOR_BVH: u32 = 1000;

/// The vector from the query point to the hit of a cell, with error bounds.
type Offset = [Approx; MAX_DIM];

/// The cells found so far that cover the query point, with their hits.
struct RayCast<'a> {
    complex: &'a Complex,
    point: Point<'a>,
    /// The index in `offsets` of each cell that covers the point. It is `NONE` for other cells and
    /// for vertices.
    offset_of_cell: Vec<u32>,
    offsets: Vec<Offset>,
}

impl Prepared {
    /// Locates a point in this feature, which must be a solid. Returns `None` if floating point
    /// cannot decide, as for a point on the solid's boundary.
    pub(super) fn locate_by_ray_cast(&self, point: Point) -> Option<Location> {
        let complex = &self.cells().complex;
        let n = self.n();
        let offset_of_cell = vec![NONE; complex.len() as usize];
        let mut cast = RayCast {
            complex,
            point,
            offset_of_cell,
            offsets: Vec::with_capacity(32),
        };
        if complex.len() < MIN_CELLS_FOR_BVH {
            (complex.first(1)..complex.first(n)).try_for_each(|cell| cast.visit(cell))?;
        } else {
            let mut ray = [point.coords.into(), point.coords.into()];
            let [_, top]: &mut super::BoxCorners = &mut ray;
            top[n - 1] = self.corners[1][n - 1];
            let near = complex.closure(self.near(&ray));
            near.into_iter()
                .filter(|&cell| cell >= complex.first(1))
                .try_for_each(|cell| cast.visit(cell))?;
        }
        let (is_odd, _) = cast.facets_around(complex.len() - 1, n - 1)?;
        Some(if is_odd {
            Location::Inside
        } else {
            Location::Outside
        })
    }
}

impl RayCast<'_> {
    /// Decides whether a cell covers the point, and records its hit if so. All lower cells must
    /// have been visited. Returns `None` if a comparison is uncertain.
    #[inline]
    fn visit(&mut self, cell: u32) -> Option<()> {
        let complex = self.complex;
        let point = self.point;
        let offset = if cell < complex.first(2) {
            let ends = complex.ends(cell).map(|end| complex.point(end));
            let [start, end] = ends.map(|end| end.compare(point, 0));
            if start * end != -1 {
                return (start * end == 1).then_some(());
            }
            let mut offsets = [[Approx::ZERO; MAX_DIM]; 2];
            for (offset, end) in offsets.iter_mut().zip(ends) {
                (0..complex.n())
                    .for_each(|axis| offset[axis] = Vector::new(point, end).approx(axis));
            }
            interpolate_to_zero(&offsets[0], &offsets[1], 0, complex.n())
        } else {
            poll();
            let axis = complex.dim(cell) - 1;
            let (true, sides) = self.facets_around(cell, axis)? else {
                return Some(());
            };
            let [below, above] = sides.map(|index| self.offsets.get(index as usize));
            interpolate_to_zero(below?, above?, axis, complex.n())
        };
        self.offset_of_cell[cell as usize] = self.offsets.len() as u32;
        self.offsets.push(offset);
        Some(())
    }

    /// Returns whether an odd number of the cell's facets cover the point and lie above it on
    /// `axis`. Also returns the indices in `offsets` of one covering facet below the point and one
    /// above, each `NONE` if there is no such facet. Returns `None` if a comparison is uncertain.
    #[inline]
    fn facets_around(&self, cell: u32, axis: usize) -> Option<(bool, [u32; 2])> {
        let mut is_odd = false;
        let mut sides = [NONE; 2];
        for facet in self.complex.facets(cell) {
            let index = self.offset_of_cell[facet.cell() as usize];
            if let Some(offset) = self.offsets.get(index as usize) {
                let is_above = offset[axis].sign().filter(|&sign| sign != 0)? > 0;
                is_odd ^= is_above;
                sides[usize::from(is_above)] = index;
            }
        }
        Some((is_odd, sides))
    }
}

/// Interpolates between two offsets that have opposite signs on `axis`, to where the offset on that
/// axis is 0. Only the later axes of the result are computed.
fn interpolate_to_zero(from: &Offset, to: &Offset, axis: usize, n: usize) -> Offset {
    let share = Approx::zero_crossing_fraction(from[axis], to[axis]);
    let mut offset = [Approx::ZERO; MAX_DIM];
    for later in axis + 1..n {
        offset[later] = from[later].plus(&share.times(&to[later].minus(&from[later])));
    }
    offset
}
