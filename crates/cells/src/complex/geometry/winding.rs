//! Whether a point lies in a cell, by its winding number.
//!
//! The number is the paper's signed count of simplices, with each apex moved to infinity along an
//! axis. The simplices become columns under the facets, so only the facets over the point count,
//! and a box search finds them.

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Sign, Vector, det_sign, meet, parity};
use polytope_kernel::index::Bounds;
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

use crate::complex::{Embedding, Incidence};

/// The symbolic point `base + e steps[0] + e^2 steps[1] + ...` for an `e` smaller than any that
/// matters.
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    base: Point<'a>,
    steps: SmallVec<[Vector<'a>; 3]>,
}

impl<'a> Probe<'a> {
    #[inline]
    pub fn at(base: Point<'a>) -> Self {
        Self {
            base,
            steps: SmallVec::new(),
        }
    }

    #[must_use]
    pub fn step(mut self, direction: Vector<'a>) -> Self {
        self.steps.push(direction);
        self
    }

    /// The sign at the probe of the affine function that is 0 at `origin` and has the linear part
    /// `sign`.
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
    /// A direction that leads from `facet` into `cell`; to either side if its sigma is 0.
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
        // The cell's flat has more directions than the facet's can hold.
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

    /// A point of the open cell.
    pub fn probe_in(&self, cell: u32) -> Probe<'a> {
        match self.facets(cell).next() {
            Some(facet) => self
                .probe_in(facet.cell())
                .step(self.direction_into(cell, facet)),
            None => Probe::at(self.point(self.anchor(cell))),
        }
    }

    /// Whether the open cell holds a probe that lies in its flat.
    pub fn contains(&self, cell: u32, probe: &Probe) -> bool {
        self.winding(cell, self.axes(cell), probe) != 0 && !self.on_boundary(cell, probe)
    }

    fn on_boundary(&self, cell: u32, probe: &Probe) -> bool {
        let at = self.box_scale.bounds(probe.base.coords);
        self.any_face(cell, &at, |face| {
            let face = face.cell();
            self.bounds(face).touches(&at)
                && self.in_flat(face, probe)
                && (self.winding(face, self.axes(face), probe) != 0
                    || self.on_boundary(face, probe))
        })
    }

    fn in_flat(&self, cell: u32, probe: &Probe) -> bool {
        let mut span = self.span(cell);
        probe.sign(self.point(self.anchor(cell)), |vector| {
            Sign::from(!span.contains(vector))
        }) == 0
    }

    /// How often the cell, projected on `axes`, covers the probe: its orientation inside, 0
    /// outside. A probe on a seam is nudged along the last axis, then by less along the one before,
    /// and so on.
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
                let aside = |edge: u32| {
                    let [start, end] = self.ends(edge);
                    let x = self.points().float(start, axis);
                    let y = self.points().float(end, axis);
                    (x < at) & (y < at) | (x > at) & (y > at)
                };
                self.any_face(cell, &self.ray(axes, probe), |face| {
                    if face.sigma() != 0 && !(count == 2 && aside(face.cell())) {
                        sum += self.crossing(face, axes, probe);
                    }
                    false
                });
                sum
            }
        }
    }

    /// Whether a valid full-dimensional cell holds a point that is not on its boundary. Where the
    /// ray passes many facets, as in a comb, the nearest one decides alone.
    pub fn encloses(&self, cell: u32, point: Point) -> bool {
        const MANY: usize = 200;
        if !self
            .bounds(cell)
            .touches(&self.box_scale.bounds(point.coords))
        {
            return false;
        }
        let axes = Axes::all(self.n());
        let probe = Probe::at(point);
        if self.boundary(cell).len() > 4 * MANY && self.n() <= 4 && self.is_indexed(cell) {
            let mut passed = 0..MANY;
            let crowded = self.any_face(cell, &self.ray(axes, &probe), |_| passed.next().is_none());
            if let Some(sign) = crowded
                .then(|| self.nearest_crossing(cell, point))
                .flatten()
            {
                return sign == i32::from(self.orientation(cell));
            }
        }
        self.winding(cell, axes, &probe) != 0
    }

    /// Looks ever further up the ray. `None` if two facets are hit in one point, or none near by.
    fn nearest_crossing(&self, cell: u32, point: Point) -> Option<i32> {
        let space: &Embedding = self;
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
        for reach in (-12..4)
            .filter(|_| lower[0].is_finite())
            .map(|power| 4f32.powi(power))
        {
            ray.hi[up] = ray.lo[up] + reach;
            let mut hits = Vec::new();
            self.any_face(cell, &ray, |facet| {
                let sign = self.crossing(facet, axes, &probe);
                let corners = || {
                    self.frame(facet.cell())
                        .vertices()
                        .iter()
                        .map(|&vertex| space.point(vertex))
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

    /// The winding number of the region that any closed chain of facets encloses.
    pub fn chain_winding(&self, facets: &[Incidence], axes: Axes, probe: &Probe) -> i32 {
        facets
            .iter()
            .polled()
            .map(|&facet| self.crossing(facet, axes, probe))
            .sum()
    }

    #[inline]
    fn edge_winding(&self, edge: u32, axis: usize, probe: &Probe) -> i32 {
        let before =
            |vertex: u32| i32::from(probe.sign(self.point(vertex), |vector| vector.sign(axis)) < 0);
        let [start, end] = self.ends(edge);
        before(end) - before(start)
    }

    /// All that projects on the ray from the probe up the last of `axes`.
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

    /// +1 if that ray leaves a positive cell through `facet`, -1 if it enters, 0 if it misses.
    #[inline]
    fn crossing(&self, facet: Incidence, axes: Axes, probe: &Probe) -> i32 {
        let rest = axes.without(axes.last());
        let shadow = match rest.count() {
            _ if facet.sigma() == 0 => 0,
            1 => self.edge_winding(facet.cell(), rest.first(), probe),
            _ => self.winding(facet.cell(), rest, probe),
        };
        if shadow == 0 || !self.is_above(facet.cell(), axes, probe) {
            return 0;
        }
        shadow * i32::from(facet.sigma() * parity(rest.count()))
    }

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
