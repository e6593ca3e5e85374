//! The facets of a convex hull in low dimensions, by Quickhull (Barber, Dobkin and Huhdanpaa,
//! 1996).
//!
//! The boundary of the hull is kept as simplices. Each point outside the hull is in the *outside
//! set* of one simplex that it lies strictly beyond. Adding the furthest point of an outside set
//! replaces all simplices visible from that point by a cone over their horizon. All side tests are
//! exact, so degenerate input only requires merging coplanar simplices at the end.

use polytope_kernel::exact::{
    Approx, Axes, Point, Ring, Sign, Span, Vector, det_sign, determinant, parity,
};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

/// The highest dimension in which Quickhull is used. In higher dimensions, a facet such as that of
/// a cube needs too many simplices.
pub const MAX_AXES: usize = 5;

type Corners = [u32; MAX_AXES];
type Floats = [f64; MAX_AXES];

/// One simplex of the triangulated boundary of the hull.
struct Simplex {
    /// The point indices of the corners, ordered so that a point beyond the simplex gives a
    /// positive determinant. Unused entries hold `NONE`.
    corners: Corners,
    /// The neighbouring simplex opposite each corner.
    neighbours: Corners,
    /// The coordinates of the first corner, as `Hull::floats` returns them.
    origin: Floats,
    /// Two numbers for each axis: the component of the approximate outward normal, and the error
    /// that a unit step along that axis adds to a height.
    normal: [[f64; 2]; MAX_AXES],
    /// The outside set: points that lie strictly beyond this simplex and are assigned to it.
    outside: Vec<u32>,
    /// The approximate height and the index of the highest point of the outside set.
    furthest: (f64, u32),
    /// The last added point that was tested against this simplex, and whether the simplex was
    /// visible from it. A simplex that was visible is no longer part of the hull.
    last_visit: (u32, bool),
}

/// The state of Quickhull.
struct Hull<'a> {
    points: &'a [Point<'a>],
    /// The axes that the points are projected onto. Their flat is full-dimensional on these axes.
    axes: SmallVec<[usize; MAX_AXES]>,
    simplices: Vec<Simplex>,
    /// The indices of removed simplices, whose slots can be reused.
    free: Vec<u32>,
}

/// Returns, for each facet of the convex hull, the indices of some points on the facet, including
/// all its vertices. A point that is listed for one facet is listed for every facet that it lies
/// on. `start` holds the three or more corners of a simplex that spans the flat of all points.
pub fn facets(points: &[Point], start: &[u32]) -> Lists<u32> {
    let span = Span::through(
        start.iter().map(|&corner| points[corner as usize]),
        start.len() - 1,
    );
    let mut hull = Hull {
        points,
        axes: span.axes.iter().collect(),
        simplices: Vec::new(),
        free: Vec::new(),
    };
    hull.begin(start);
    let mut pending: Vec<u32> = (0..start.len() as u32).collect();
    hull.assign_outside(0..points.len() as u32, &pending);
    while let Some(simplex) = pending.pop() {
        if !hull.simplices[simplex as usize].outside.is_empty() {
            pending.extend(hull.add_furthest_point(simplex));
        }
    }
    hull.merge_coplanar()
}

impl Hull<'_> {
    /// Initializes the hull with the facets of the simplex `start`.
    fn begin(&mut self, start: &[u32]) {
        for opposite in 0..start.len() as u32 {
            let mut others: SmallVec<[u32; MAX_AXES]> = (0..start.len() as u32)
                .filter(|&corner| corner != opposite)
                .collect();
            let corners = |others: &[u32]| {
                std::array::from_fn(|i| {
                    others.get(i).map_or(NONE, |&corner| start[corner as usize])
                })
            };
            if self.exact_side(&corners(&others), start[opposite as usize]) > 0 {
                others.swap(0, 1);
            }
            let simplex = self.add(corners(&others));
            self.simplices[simplex as usize].neighbours[..others.len()].copy_from_slice(&others);
        }
    }

    fn vector(&self, from: u32, to: u32) -> Vector<'_> {
        Vector::new(self.points[from as usize], self.points[to as usize])
    }

    /// Returns the exact side of a point: +1 beyond the simplex with these corners, 0 on its
    /// hyperplane, and -1 on its inner side.
    fn exact_side(&self, corners: &Corners, point: u32) -> Sign {
        let ends = [point]
            .into_iter()
            .chain(corners[1..self.axes.len()].iter().copied());
        let vectors: SmallVec<[Vector; MAX_AXES]> =
            ends.map(|end| self.vector(corners[0], end)).collect();
        det_sign(
            &vectors,
            self.axes
                .iter()
                .fold(Axes::NONE, |all, &axis| all.with(axis)),
        )
    }

    /// Returns a point's coordinates on `self.axes`, padded with zeros. If the point's floats are
    /// not exact, the coordinates are NaN, which sends every side test to the exact fallback.
    #[inline]
    fn floats(&self, point: u32) -> Floats {
        let point = self.points[point as usize];
        let nan_if_rounded = if point.is_plain() { 0.0 } else { f64::NAN };
        std::array::from_fn(|slot| {
            self.axes
                .get(slot)
                .map_or(0.0, |&axis| point.coords[axis] + nan_if_rounded)
        })
    }

    /// Returns the exact side of a point relative to a simplex (+1 is beyond), and the point's
    /// approximate height above the simplex. `floats` must be `self.floats(point)`.
    #[inline]
    fn side(&self, simplex: &Simplex, point: u32, floats: &Floats) -> (Sign, f64) {
        // The error bound starts at a value below which underflow could matter.
        let mut height = 0.0;
        let mut bound = 1e-280;
        for ((x, origin), [normal, weight]) in floats.iter().zip(simplex.origin).zip(simplex.normal)
        {
            (height, bound) = (
                height + normal * (x - origin),
                bound + weight * (x - origin).abs(),
            );
        }
        if height.abs() > bound && height.is_finite() {
            return (if height > 0.0 { 1 } else { -1 }, height);
        }
        self.side_fallback(simplex, point)
    }

    /// Returns the exact side and the approximate height of a point for which the floating-point
    /// test is inconclusive.
    #[cold]
    fn side_fallback(&self, simplex: &Simplex, point: u32) -> (Sign, f64) {
        let step = self.vector(simplex.corners[0], point);
        let height = self
            .axes
            .iter()
            .zip(simplex.normal)
            .map(|(&axis, [normal, _])| normal * step.approx(axis).value);
        (self.exact_side(&simplex.corners, point), height.sum())
    }

    /// Creates a simplex that has no neighbours yet, and returns its index.
    fn add(&mut self, corners: Corners) -> u32 {
        let k = self.axes.len();
        let mut rows = [[Approx::ZERO; MAX_AXES]; MAX_AXES];
        for (row, &corner) in rows.iter_mut().zip(&corners[1..k]) {
            let edge = self.vector(corners[0], corner);
            row.iter_mut()
                .zip(&self.axes)
                .for_each(|(entry, &axis)| *entry = edge.approx(axis));
        }
        let mut normal = [[0.0; 2]; MAX_AXES];
        for (column, entry) in normal.iter_mut().enumerate().take(k) {
            let mut minor = [Approx::ZERO; MAX_AXES * MAX_AXES];
            for (i, j) in (0..k - 1).flat_map(|i| (0..k - 1).map(move |j| (i, j))) {
                minor[i * (k - 1) + j] = rows[i][j + usize::from(j >= column)];
            }
            let Approx { value, error } = determinant(&minor[..(k - 1) * (k - 1)], k - 1);
            // The coordinate difference, its product with the normal and the sum round k + 1 times
            // in all, by half an epsilon each. The factor 1.001 covers the rounding of the bound
            // itself.
            *entry = [
                f64::from(parity(column)) * value,
                1.001 * (error + 4.0 * f64::EPSILON * value.abs()),
            ];
        }
        let neighbours = [NONE; MAX_AXES];
        let origin = self.floats(corners[0]);
        let outside = Vec::new();
        let simplex = Simplex {
            corners,
            neighbours,
            origin,
            normal,
            outside,
            furthest: (0.0, NONE),
            last_visit: (NONE, false),
        };
        let index = self.free.pop().unwrap_or(self.simplices.len() as u32);
        match self.simplices.get_mut(index as usize) {
            Some(reused) => *reused = simplex,
            None => self.simplices.push(simplex),
        }
        index
    }

    /// Puts each point in the outside set of the first of `simplices` that it lies beyond. A point
    /// that lies beyond none of them is dropped.
    fn assign_outside(&mut self, points: impl Iterator<Item = u32>, simplices: &[u32]) {
        for point in points {
            let floats = self.floats(point);
            for &simplex in simplices.iter().polled() {
                if let (1, height) = self.side(&self.simplices[simplex as usize], point, &floats) {
                    let Simplex {
                        outside, furthest, ..
                    } = &mut self.simplices[simplex as usize];
                    if outside.is_empty() || height > furthest.0 {
                        *furthest = (height, point);
                    }
                    outside.push(point);
                    break;
                }
            }
        }
    }

    /// Adds the furthest point of the outside set of simplex `first` to the hull. Returns the new
    /// simplices.
    fn add_furthest_point(&mut self, first: u32) -> SmallVec<[u32; 16]> {
        let apex = self.simplices[first as usize].furthest.1;
        self.simplices[first as usize].last_visit = (apex, true);
        let mut visible = SmallVec::<[u32; 16]>::from_slice(&[first]);
        let mut cone = SmallVec::new();
        let mut done = 0;
        let floats = self.floats(apex);
        while let Some(&simplex) = visible.get(done) {
            poll();
            done += 1;
            for slot in 0..self.axes.len() {
                let other = self.simplices[simplex as usize].neighbours[slot];
                if self.simplices[other as usize].last_visit.0 != apex {
                    let is_visible =
                        self.side(&self.simplices[other as usize], apex, &floats).0 > 0;
                    self.simplices[other as usize].last_visit = (apex, is_visible);
                    visible.extend(is_visible.then_some(other));
                }
                if !self.simplices[other as usize].last_visit.1 {
                    cone.push(self.add_horizon_simplex(simplex, slot, apex));
                }
            }
        }
        self.connect(&cone, apex);
        for &simplex in &visible {
            let orphans = std::mem::take(&mut self.simplices[simplex as usize].outside);
            self.assign_outside(orphans.into_iter().filter(|&orphan| orphan != apex), &cone);
        }
        self.free.extend(visible);
        cone
    }

    /// Creates the simplex that joins `apex` to one ridge of the horizon, and returns its index. It
    /// is a copy of the simplex `visible` with `apex` in place of the corner at `slot`, so it takes
    /// over the neighbour opposite that corner.
    fn add_horizon_simplex(&mut self, visible: u32, slot: usize, apex: u32) -> u32 {
        let Simplex {
            mut corners,
            neighbours,
            ..
        } = self.simplices[visible as usize];
        corners[slot] = apex;
        let new = self.add(corners);
        self.simplices[new as usize].neighbours[slot] = neighbours[slot];
        let back = &mut self.simplices[neighbours[slot] as usize].neighbours;
        back.iter_mut()
            .filter(|neighbour| **neighbour == visible)
            .for_each(|neighbour| *neighbour = new);
        new
    }

    /// Links the new simplices in `cone` to each other by matching their ridges through `apex`.
    fn connect(&mut self, cone: &[u32], apex: u32) {
        let mut ridges = SmallVec::<[(Corners, u32, usize); 24]>::new();
        for &simplex in cone {
            let corners = self.simplices[simplex as usize].corners;
            for slot in (0..self.axes.len()).filter(|&slot| corners[slot] != apex) {
                let mut ridge = corners.map(|point| {
                    if point == apex || point == corners[slot] {
                        NONE
                    } else {
                        point
                    }
                });
                ridge[..self.axes.len()].sort_unstable();
                ridges.push((ridge, simplex, slot));
            }
        }
        sort_by(&mut ridges, |x, y| x.0.cmp(&y.0));
        for &[(_, x, x_slot), (_, y, y_slot)] in ridges.as_chunks().0 {
            self.simplices[x as usize].neighbours[x_slot] = y;
            self.simplices[y as usize].neighbours[y_slot] = x;
        }
    }

    /// Merges adjacent coplanar simplices, and returns the corners of each resulting facet.
    fn merge_coplanar(&self) -> Lists<u32> {
        let k = self.axes.len();
        let mut sets = UnionFind::new(self.simplices.len());
        for (simplex, number) in self
            .simplices
            .iter()
            .zip(0..)
            .polled()
            .filter(|(simplex, _)| !simplex.last_visit.1)
        {
            for &other in simplex.neighbours[..k]
                .iter()
                .filter(|&&other| other < number)
            {
                let mut far = self.simplices[other as usize]
                    .corners
                    .into_iter()
                    .filter(|point| !simplex.corners.contains(point));
                if far.any(|corner| self.side(simplex, corner, &self.floats(corner)).0 == 0) {
                    sets.join(number, other);
                }
            }
        }
        let mut facets = Lists::default();
        let mut corners = Vec::new();
        for members in sets
            .into_lists()
            .iter()
            .filter(|members| !self.simplices[members[0] as usize].last_visit.1)
        {
            corners.extend(
                members
                    .iter()
                    .flat_map(|&member| &self.simplices[member as usize].corners[..k]),
            );
            sort_by(&mut corners, u32::cmp);
            corners.dedup();
            facets.push(corners.drain(..));
        }
        facets
    }
}
