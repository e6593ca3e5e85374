//! Point-in-cell tests by winding number.
//!
//! The winding number is the paper's signed count of the simplices that contain the point, with
//! each apex moved to infinity along an axis. The simplices become columns under the facets, so
//! only the facets above the point count. A bounding-box search along the upward ray finds them.

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Sign, Vector, det_sign, meet, parity};
use polytope_kernel::index::Bounds;
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

use crate::complex::{Embedding, Incidence};

/// A symbolically perturbed query point: `base + e steps[0] + e^2 steps[1] + ...`, for an
/// infinitesimal `e > 0`.
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    base: Point<'a>,
    steps: SmallVec<[Vector<'a>; 3]>,
}

impl<'a> Probe<'a> {
    /// Creates a probe exactly at `base`.
    #[inline]
    pub fn at(base: Point<'a>) -> Self {
        Self {
            base,
            steps: SmallVec::new(),
        }
    }

    /// Moves the probe along `direction`, by infinitely less than any earlier step.
    #[must_use]
    pub fn step(mut self, direction: Vector<'a>) -> Self {
        self.steps.push(direction);
        self
    }

    /// Returns the sign of an affine function at the probe. The function is 0 at `origin`, and
    /// `sign` gives the sign of its linear part for a vector.
    #[inline]
    fn sign<'b>(&'b self, origin: Point<'b>, mut sign: impl FnMut(Vector<'b>) -> Sign) -> Sign {
        match sign(Vector::new(origin, self.base)) {
            0 => self
                .steps
                .iter()
                .map(|&step| sign(step))
                .find(|&sign| sign != 0)
                .unwrap_or(0),
            decided => decided,
        }
    }
}

impl<'a> Embedding<'a> {
    /// Returns a direction that points from `facet` into `cell`. If the facet's sigma is 0, the
    /// cell lies on both sides, and the direction points to either.
    pub fn direction_into(&self, cell: u32, facet: Incidence) -> Vector<'a> {
        let origin = self.anchor(facet.cell());
        if cell < self.first(2) {
            let [start, end] = self.ends(cell);
            return self.vector(origin, if origin == start { end } else { start });
        }
        let facet = if facet.sigma() == 0 {
            Incidence::new(facet.cell(), 1)
        } else {
            facet
        };
        // The cell's flat has a higher dimension than the facet's, so some vector of its basis is
        // not parallel to the facet.
        let into = |direction: Vector<'a>| {
            Some(self.inward(cell, facet, direction))
                .filter(|&side| side != 0)
                .map(|side| direction.signed(side))
        };
        let found = if cell >= self.first(self.n()) {
            (0..self.n()).find_map(|axis| into(Vector::unit(self.n(), axis)))
        } else {
            let frame = self.frame(cell);
            let others = frame.vertices().iter().filter(|&&vertex| vertex != origin);
            others
                .into_iter()
                .find_map(|&vertex| into(self.vector(origin, vertex)))
        };
        found.unwrap_or(self.vector(origin, origin))
    }

    /// Returns a probe that lies in the relative interior of `cell`.
    pub fn probe_in(&self, cell: u32) -> Probe<'a> {
        match self.facets(cell).next() {
            Some(facet) => self
                .probe_in(facet.cell())
                .step(self.direction_into(cell, facet)),
            None => Probe::at(self.point(self.anchor(cell))),
        }
    }

    /// Whether the relative interior of `cell` contains `probe`, which must lie in the cell's flat.
    pub fn contains(&self, cell: u32, probe: &Probe) -> bool {
        self.winding(cell, self.axes(cell), probe) != 0 && !self.on_boundary(cell, probe)
    }

    /// Whether `probe` lies in the closure of a boundary cell of `cell`.
    fn on_boundary(&self, cell: u32, probe: &Probe) -> bool {
        let at = self.box_scale.bounds(probe.base.coords);
        self.any_boundary_cell(cell, &at, |face| {
            let face = face.cell();
            self.bounds(face).touches(&at)
                && self.in_flat(face, probe)
                && (self.winding(face, self.axes(face), probe) != 0
                    || self.on_boundary(face, probe))
        })
    }

    /// Whether `probe` lies in the flat of `cell`.
    fn in_flat(&self, cell: u32, probe: &Probe) -> bool {
        let mut span = self.span(cell);
        probe.sign(self.point(self.anchor(cell)), |vector| {
            Sign::from(!span.contains(vector))
        }) == 0
    }

    /// Returns the winding number of `cell` around `probe`, both projected on `axes`. For a valid
    /// cell this is the orientation of the projection if the probe is inside, and 0 if it is
    /// outside.
    ///
    /// Ties, such as a probe on the boundary, are broken by moving the probe infinitesimally up the
    /// last axis, then by infinitely less up the axis before it, and so on.
    pub fn winding(&self, cell: u32, axes: Axes, probe: &Probe) -> i32 {
        match axes.count() {
            0 => 1,
            1 => self.edge_winding(cell, axes.first(), probe),
            count => {
                let mut sum = 0;
                let axis = axes.first();
                let at = probe.base.coords[axes.first()];
                // Rounding keeps order, so the floats alone show that most edges lie to one side of
                // the ray.
                let misses_ray = |edge: u32| {
                    let [start, end] = self.ends(edge);
                    let x = self.points().float(start, axis);
                    let y = self.points().float(end, axis);
                    (x < at) & (y < at) | (x > at) & (y > at)
                };
                self.any_boundary_cell(cell, &self.ray(axes, probe), |face| {
                    if face.sigma() != 0 && !(count == 2 && misses_ray(face.cell())) {
                        sum += self.crossing(face, axes, probe);
                    }
                    false
                });
                sum
            }
        }
    }

    /// Whether a valid full cell contains `point`, which must not lie on its boundary. If the
    /// upward ray from the point passes many facets, as in a comb, the nearest facet alone decides.
    pub fn encloses(&self, cell: u32, point: Point) -> bool {
        const MANY_FACETS: usize = 200;
        if !self
            .bounds(cell)
            .touches(&self.box_scale.bounds(point.coords))
        {
            return false;
        }
        let axes = Axes::all(self.n());
        let probe = Probe::at(point);
        if self.boundary(cell).len() > 4 * MANY_FACETS && self.n() <= 4 && self.is_indexed(cell) {
            let mut passed = 0..MANY_FACETS;
            let crowded =
                self.any_boundary_cell(cell, &self.ray(axes, &probe), |_| passed.next().is_none());
            if let Some(sign) = crowded
                .then(|| self.nearest_crossing(cell, point))
                .flatten()
            {
                return sign == i32::from(self.orientation(cell));
            }
        }
        self.winding(cell, axes, &probe) != 0
    }

    /// Returns the [`Self::crossing`] sign of the first facet of `cell` that the upward ray from
    /// `point` hits, trying ever longer parts of the ray. Returns `None` if two facets are hit
    /// first at the same point, or if none is hit within the longest part.
    fn nearest_crossing(&self, cell: u32, point: Point) -> Option<i32> {
        let embedding: &Embedding = self;
        let axes = Axes::all(self.n());
        let probe = Probe::at(point);
        let up = self.n() - 1;
        let mut ray = self.ray(axes, &probe);
        let lower = [point.coords[up] - point.coords[up].abs() - 1.0];
        let below = OwnedPoint::gather(
            (0..up)
                .map(|axis| (point, axis))
                .chain([(Point::plain(&lower), 0)]),
        );
        for length in (-12..4)
            .filter(|_| lower[0].is_finite())
            .map(|power| 4f32.powi(power))
        {
            ray.hi[up] = ray.lo[up] + length;
            let mut hits = Vec::new();
            self.any_boundary_cell(cell, &ray, |facet| {
                let sign = self.crossing(facet, axes, &probe);
                let corners = || {
                    self.frame(facet.cell())
                        .vertices()
                        .iter()
                        .map(|&vertex| embedding.point(vertex))
                        .collect::<Vec<_>>()
                };
                hits.extend(
                    (sign != 0)
                        .then(|| meet(&[point, below.get()], &corners()))
                        .flatten()
                        .map(|hit| (hit, sign)),
                );
                false
            });
            hits.sort_by(|x, y| x.0.get().order(y.0.get()));
            if let Some((hit, sign)) = hits
                .first()
                .filter(|(hit, _)| self.box_scale.bounds(hit.get().coords).touches(&ray))
            {
                return hits
                    .get(1)
                    .is_none_or(|(next, _)| !next.get().same(hit.get()))
                    .then_some(*sign);
            }
        }
        None
    }

    /// Returns the winding number of a closed chain of `facets` around `probe`, both projected on
    /// `axes`. The chain need not be the boundary of a cell.
    pub fn chain_winding(&self, facets: &[Incidence], axes: Axes, probe: &Probe) -> i32 {
        facets
            .iter()
            .polled()
            .map(|&facet| self.crossing(facet, axes, probe))
            .sum()
    }

    /// Returns the winding number of an edge projected on one axis: +1 if it passes the probe in
    /// the positive direction, -1 in the negative direction, and 0 if it does not pass the probe.
    #[inline]
    fn edge_winding(&self, edge: u32, axis: usize, probe: &Probe) -> i32 {
        let before =
            |vertex: u32| i32::from(probe.sign(self.point(vertex), |vector| vector.sign(axis)) < 0);
        let [start, end] = self.ends(edge);
        before(end) - before(start)
    }

    /// Returns a box around all points whose projection on `axes` lies on the ray from `probe` up
    /// the last of `axes`.
    fn ray(&self, axes: Axes, probe: &Probe) -> Bounds {
        let at = self.box_scale.lanes(probe.base.coords, 0);
        let mut ray = Bounds::EVERYTHING;
        for axis in axes.iter().take_while(|&axis| axis < 4) {
            ray.lo[axis] = at[axis];
            ray.hi[axis] = if axis == axes.last() {
                ray.hi[axis]
            } else {
                at[axis]
            };
        }
        ray
    }

    /// Returns the contribution of `facet` to a winding number: +1 if the ray from `probe` up the
    /// last of `axes` leaves a positively oriented cell through the facet, -1 if it enters, and 0
    /// if it misses the facet.
    #[inline]
    fn crossing(&self, facet: Incidence, axes: Axes, probe: &Probe) -> i32 {
        let other_axes = axes.without(axes.last());
        let projected_winding = match other_axes.count() {
            _ if facet.sigma() == 0 => 0,
            1 => self.edge_winding(facet.cell(), other_axes.first(), probe),
            _ => self.winding(facet.cell(), other_axes, probe),
        };
        if projected_winding == 0 || !self.is_above(facet.cell(), axes, probe) {
            return 0;
        }
        projected_winding * i32::from(facet.sigma() * parity(other_axes.count()))
    }

    /// Whether the flat of `facet` passes above `probe` along the last of `axes`, when both are
    /// projected on `axes`.
    fn is_above(&self, facet: u32, axes: Axes, probe: &Probe) -> bool {
        let origin = self.point(self.anchor(facet));
        if facet < self.first(2) {
            let along = Vector::new(origin, self.point(self.ends(facet)[1]));
            return probe.sign(origin, |vector| det_sign(&[along, vector], axes))
                * along.sign(axes.first())
                < 0;
        }
        let mut vectors: SmallVec<[Vector; 5]> = self.span(facet).vectors;
        let k = vectors.len();
        let upward = det_sign(&vectors, axes.without(axes.last()));
        let height = probe.sign(origin, |vector| {
            vectors.truncate(k);
            vectors.push(vector);
            det_sign(&vectors, axes)
        });
        height * upward < 0
    }
}
