//! Locates a point in a solid of any dimension, one axis at a time and in floats.
//!
//! Seen on the first `d` axes, a cell of dimension `d` *covers* the point or does not. A vertex
//! always does. A higher cell does if an odd number of its facets cover the point and lie above it
//! on the next axis. It then has a facet of that kind above and one below, and between those lies
//! its own place that is in line with the point. The solid covers what is inside.
//!
//! Each comparison is made with a bound on its error. If all are clear, they would be the same for
//! any point close by, so this one is not on the border. If one is in doubt, there is no answer.

use polytope_cells::complex::Complex;
use polytope_cells::plane::Location;
use polytope_kernel::exact::{Approx, Point, Ring, Vector};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_DIM, poll};

use super::Prepared;

/// A solid of fewer cells is taken whole.
const SMALL: u32 = 1000;

/// From the point to the place of a cell that is in line with it.
type Offset = [Approx; MAX_DIM];

struct Covering<'a> {
    complex: &'a Complex,
    point: Point<'a>,
    /// For each cell above the vertices that covers the point, its place in `offsets`.
    places: Vec<u32>,
    offsets: Vec<Offset>,
}

impl Prepared {
    /// For a solid.
    pub(super) fn locate_by_levels(&self, point: Point) -> Option<Location> {
        let complex = &self.cells().complex;
        let n = self.n();
        let places = vec![NONE; complex.len() as usize];
        let mut covering = Covering {
            complex,
            point,
            places,
            offsets: Vec::with_capacity(32),
        };
        if complex.len() < SMALL {
            (complex.first(1)..complex.first(n)).try_for_each(|cell| covering.visit(cell))?;
        } else {
            let mut ray = [point.coords.into(), point.coords.into()];
            let [_, top]: &mut super::Corners = &mut ray;
            top[n - 1] = self.corners[1][n - 1];
            let near = complex.closure(self.near(&ray));
            near.into_iter()
                .filter(|&cell| cell >= complex.first(1))
                .try_for_each(|cell| covering.visit(cell))?;
        }
        let (is_odd, _) = covering.facets_around(complex.len() - 1, n - 1)?;
        Some(if is_odd {
            Location::Inside
        } else {
            Location::Outside
        })
    }
}

impl Covering<'_> {
    /// After all lower cells. `None` if something is in doubt.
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
            between(&offsets[0], &offsets[1], 0, complex.n())
        } else {
            poll();
            let axis = complex.dim(cell) - 1;
            let (true, sides) = self.facets_around(cell, axis)? else {
                return Some(());
            };
            let [below, above] = sides.map(|place| self.offsets.get(place as usize));
            between(below?, above?, axis, complex.n())
        };
        self.places[cell as usize] = self.offsets.len() as u32;
        self.offsets.push(offset);
        Some(())
    }

    /// Whether an odd number of facets cover the point from above, and the places of one below and
    /// of one above.
    #[inline]
    fn facets_around(&self, cell: u32, axis: usize) -> Option<(bool, [u32; 2])> {
        let mut is_odd = false;
        let mut sides = [NONE; 2];
        for facet in self.complex.facets(cell) {
            let place = self.places[facet.cell() as usize];
            if let Some(offset) = self.offsets.get(place as usize) {
                let is_above = offset[axis].sign().filter(|&sign| sign != 0)? > 0;
                is_odd ^= is_above;
                sides[usize::from(is_above)] = place;
            }
        }
        Some((is_odd, sides))
    }
}

/// Where the segment between two offsets of opposite signs on an axis is level with the point.
fn between(from: &Offset, to: &Offset, axis: usize, n: usize) -> Offset {
    let share = Approx::share_to_zero(from[axis], to[axis]);
    let mut offset = [Approx::ZERO; MAX_DIM];
    for later in axis + 1..n {
        offset[later] = from[later].plus(&share.times(&to[later].minus(&from[later])));
    }
    offset
}
