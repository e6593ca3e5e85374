//! The facets of a convex hull in low dimensions, by Quickhull (Barber, Dobkin and Huhdanpaa,
//! 1996).
//!
//! The boundary of the hull is kept as simplices. Each point outside the hull is in the *outside
//! set* of one simplex that it lies strictly beyond. Adding the furthest point of an outside set
//! replaces all simplices visible from that point by a cone over their horizon. All side tests are
//! exact, so degenerate input only requires merging coplanar simplices at the end.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use polytope_kernel::exact::{
    Approx, Axes, Point, Ring, Sign, Span, Vector, det_sign, determinant, parity,
};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// The highest dimension in which Quickhull is used. In higher dimensions, a facet such as that of
/// a cube needs too many simplices.
pub const MAX_AXES: usize = 5;

/// The number of points from which those deep inside the hull of a sample are dropped first.
const MIN_POINTS_FOR_SAMPLE: usize = 2048;

/// The most points whose part of the hull is finished before any other.
const MAX_URGENT_POINTS: usize = 1000;

/// One simplex of the triangulated boundary of the hull.
struct Simplex<const K: usize> {
    /// The point indices of the corners, ordered so that a point beyond the simplex gives a
    /// positive determinant.
    corners: [u32; K],
    /// The neighbouring simplex opposite each corner.
    neighbours: [u32; K],
    /// The coordinates of the first corner, as `Hull::floats` returns them.
    origin: [f64; K],
    /// Two numbers for each axis: the component of the approximate outward normal, and the error
    /// that a unit step along that axis adds to a height.
    normal: [[f64; 2]; K],
    /// The first candidate of the outside set, or `NONE`. Its points lie strictly beyond this
    /// simplex.
    outside: u32,
    /// The approximate height and the index of the highest point of the outside set.
    furthest: (f64, u32),
    /// The last added point that was tested against this simplex, and whether the simplex was
    /// visible from it. A simplex that was visible is no longer part of the hull.
    last_visit: (u32, bool),
}

impl<const K: usize> Simplex<K> {
    /// Returns the approximate height of a point above the simplex, and a bound on its error.
    #[inline]
    fn height(&self, floats: &[f64; K]) -> (f64, f64) {
        // The error bound starts at a value below which underflow could matter.
        let mut height = 0.0;
        let mut bound = 1e-280;
        for ((x, origin), [normal, weight]) in floats.iter().zip(&self.origin).zip(&self.normal) {
            height += normal * (x - origin);
            bound += weight * (x - origin).abs();
        }
        (height, bound)
    }
}

/// A point that may become a vertex. The candidates of an outside set form a linked list, so that
/// they change sets without an allocation.
#[derive(Clone, Copy)]
struct Candidate<const K: usize> {
    floats: [f64; K],
    point: u32,
    next: u32,
}

/// The state of Quickhull in `K` dimensions.
struct Hull<'a, const K: usize> {
    points: &'a [Point<'a>],
    /// The axes that the points are projected onto. Their flat is full-dimensional on these axes.
    axes: [usize; K],
    simplices: Vec<Simplex<K>>,
    candidates: Vec<Candidate<K>>,
    /// The indices of removed simplices, whose slots can be reused.
    free: Vec<u32>,
}

/// Returns, for each facet of the convex hull, the indices of some points on the facet, including
/// all its vertices. A point that is listed for one facet is listed for every facet that it lies
/// on. `start` holds the three or more corners of a simplex that spans the flat of all points.
pub fn facets(points: &[Point], start: &[u32]) -> Lists<u32> {
    match start.len() - 1 {
        2 => facets_in::<2>(points, start),
        3 => facets_in::<3>(points, start),
        4 => facets_in::<4>(points, start),
        _ => facets_in::<MAX_AXES>(points, start),
    }
}

fn facets_in<const K: usize>(points: &[Point], start: &[u32]) -> Lists<u32> {
    let all = 0..points.len() as u32;
    if points.len() < MIN_POINTS_FOR_SAMPLE {
        return Hull::<K>::of(points, start, all).merge_coplanar();
    }
    let sample = Hull::<K>::of(points, start, all.clone().step_by(32));
    let inner = sample.inner_ellipsoid();
    let outer = all
        .polled()
        .filter(|&point| !inner.contains(&sample.floats(point)));
    Hull::<K>::of(points, start, outer).merge_coplanar()
}

/// Returns the corners of a simplex but two as one number, whatever their order.
#[inline]
fn ridge_key<const K: usize>(corners: [u32; K], [x, y]: [u32; 2]) -> u128 {
    let mut rest = corners.map(|corner| {
        if (corner == x) | (corner == y) {
            NONE
        } else {
            corner
        }
    });
    // An insertion sort of so few numbers needs no branch.
    for end in 1..K {
        for at in (0..end).rev() {
            let (x, y) = (rest[at], rest[at + 1]);
            (rest[at], rest[at + 1]) = (x.min(y), x.max(y));
        }
    }
    rest[..K - 2]
        .iter()
        .fold(0, |key, &corner| key << 32 | u128::from(corner))
}

/// An ellipsoid whose axes are the coordinate axes.
struct Ellipsoid<const K: usize> {
    centre: [f64; K],
    /// The reciprocal of each semi-axis.
    scale: [f64; K],
}

impl<const K: usize> Ellipsoid<K> {
    /// Whether a point is certainly inside. A NaN anywhere gives false.
    #[inline]
    fn contains(&self, point: &[f64; K]) -> bool {
        let scaled = (0..K).map(|axis| (point[axis] - self.centre[axis]) * self.scale[axis]);
        scaled.map(|x| x * x).sum::<f64>() < 0.999
    }
}

impl<'a, const K: usize> Hull<'a, K> {
    /// Computes the hull of the simplex `start` and the `chosen` points.
    fn of(points: &'a [Point<'a>], start: &[u32], chosen: impl Iterator<Item = u32>) -> Self {
        let span = Span::through(start.iter().map(|&corner| points[corner as usize]), K);
        let mut axes = span.axes.iter();
        let mut hull = Self {
            points,
            axes: std::array::from_fn(|_| axes.next().unwrap_or(0)),
            simplices: Vec::new(),
            candidates: Vec::new(),
            free: Vec::new(),
        };
        hull.begin(start);
        let mut pending: VecDeque<u32> = (0..start.len() as u32).collect();
        for point in chosen {
            let candidate = Candidate {
                floats: hull.floats(point),
                point,
                next: NONE,
            };
            hull.candidates.push(candidate);
            if !hull.assign_outside(hull.candidates.len() as u32 - 1, pending.make_contiguous()) {
                hull.candidates.pop();
            }
        }
        while let Some(simplex) = pending.pop_front() {
            if hull.simplices[simplex as usize].outside != NONE {
                hull.add_furthest_point(simplex, &mut pending);
            }
        }
        hull
    }

    /// Returns an ellipsoid inside the hull, with the proportions of the hull's box. It contains
    /// no point if floats cannot prove one.
    ///
    /// A step to the surface of the ellipsoid raises the height above a simplex by at most the
    /// length of the normal, with each component scaled by its semi-axis. The margin in
    /// [`Ellipsoid::contains`] covers the rounding here.
    fn inner_ellipsoid(&self) -> Ellipsoid<K> {
        let simplices = || {
            self.simplices
                .iter()
                .polled()
                .filter(|simplex| !simplex.last_visit.1)
        };
        let (mut lo, mut hi) = ([f64::MAX; K], [f64::MIN; K]);
        for corner in simplices().flat_map(|simplex| simplex.corners) {
            for (axis, x) in self.floats(corner).into_iter().enumerate() {
                (lo[axis], hi[axis]) = (lo[axis].min(x), hi[axis].max(x));
            }
        }
        let centre: [f64; K] = std::array::from_fn(|axis| lo[axis].midpoint(hi[axis]));
        let room = |simplex: &Simplex<K>| {
            let (height, error) = simplex.height(&centre);
            let reach = |axis: usize| {
                let [normal, weight] = simplex.normal[axis];
                (normal.abs() + weight) * (hi[axis] - lo[axis])
            };
            let length = (0..K).map(reach).fold(0.0, f64::hypot);
            let room = (-height - 2.0 * error) / length;
            if room > 1e-9 && (1e-200..1e200).contains(&length) {
                room
            } else {
                0.0
            }
        };
        let radius = simplices().map(room).fold(1.0, f64::min);
        let scale = |axis: usize| 1.0 / (radius * (hi[axis] - lo[axis]));
        let scale = std::array::from_fn(|axis| {
            Some(scale(axis))
                .filter(|x| (1e-200..1e200).contains(x))
                .unwrap_or(f64::NAN)
        });
        Ellipsoid { centre, scale }
    }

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
    fn exact_side(&self, corners: &[u32; K], point: u32) -> Sign {
        let ends = [point].into_iter().chain(corners[1..].iter().copied());
        let vectors: SmallVec<[Vector; MAX_AXES]> =
            ends.map(|end| self.vector(corners[0], end)).collect();
        det_sign(
            &vectors,
            self.axes
                .iter()
                .fold(Axes::NONE, |all, &axis| all.with(axis)),
        )
    }

    /// Returns a point's coordinates on `self.axes`. If the point's floats are
    /// not exact, the coordinates are NaN, which sends every side test to the exact fallback.
    #[inline]
    fn floats(&self, point: u32) -> [f64; K] {
        let point = self.points[point as usize];
        let nan_if_rounded = if point.is_plain() { 0.0 } else { f64::NAN };
        std::array::from_fn(|slot| point.coords[self.axes[slot]] + nan_if_rounded)
    }

    /// Returns the exact side of a point relative to a simplex (+1 is beyond), and the point's
    /// approximate height above the simplex. `floats` must be `self.floats(point)`.
    #[inline]
    fn side(&self, simplex: &Simplex<K>, point: u32, floats: &[f64; K]) -> (Sign, f64) {
        let (height, bound) = simplex.height(floats);
        if height.abs() > bound && height.is_finite() {
            return (if height > 0.0 { 1 } else { -1 }, height);
        }
        self.side_fallback(simplex, point)
    }

    /// Returns the exact side and the approximate height of a point for which the floating-point
    /// test is inconclusive.
    #[cold]
    fn side_fallback(&self, simplex: &Simplex<K>, point: u32) -> (Sign, f64) {
        let step = self.vector(simplex.corners[0], point);
        let height = self
            .axes
            .iter()
            .zip(simplex.normal)
            .map(|(&axis, [normal, _])| normal * step.approx(axis).value);
        (self.exact_side(&simplex.corners, point), height.sum())
    }

    /// Creates a simplex that has no neighbours yet, and returns its index.
    fn add(&mut self, corners: [u32; K]) -> u32 {
        let mut rows = [[Approx::ZERO; K]; K];
        for (row, &corner) in rows.iter_mut().zip(&corners[1..]) {
            let edge = self.vector(corners[0], corner);
            row.iter_mut()
                .zip(&self.axes)
                .for_each(|(entry, &axis)| *entry = edge.approx(axis));
        }
        let mut normal = [[0.0; 2]; K];
        for (column, entry) in normal.iter_mut().enumerate() {
            let mut minor = [[Approx::ZERO; K]; K];
            let minor = minor.as_flattened_mut();
            for (i, row) in rows[..K - 1].iter().enumerate() {
                for j in 0..K - 1 {
                    minor[i * (K - 1) + j] = row[j + usize::from(j >= column)];
                }
            }
            let Approx { value, error } = determinant(&minor[..(K - 1) * (K - 1)], K - 1);
            // The coordinate difference, its product with the normal and the sum round K + 1 times
            // in all, by half an epsilon each. The factor 1.001 covers the rounding of the bound
            // itself.
            *entry = [
                f64::from(parity(column)) * value,
                1.001 * (error + 4.0 * f64::EPSILON * value.abs()),
            ];
        }
        let neighbours = [NONE; K];
        let origin = self.floats(corners[0]);
        let simplex = Simplex {
            corners,
            neighbours,
            origin,
            normal,
            outside: NONE,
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

    /// Puts a candidate in the outside set of the first of `simplices` that it lies beyond. Returns
    /// false if it lies beyond none of them.
    #[inline]
    fn assign_outside(&mut self, candidate: u32, simplices: &[u32]) -> bool {
        let Candidate { floats, point, .. } = self.candidates[candidate as usize];
        for &simplex in simplices.iter().polled() {
            if let (1, height) = self.side(&self.simplices[simplex as usize], point, &floats) {
                let Simplex {
                    outside, furthest, ..
                } = &mut self.simplices[simplex as usize];
                let is_furthest = (*outside == NONE) | (height > furthest.0);
                *furthest =
                    std::hint::select_unpredictable(is_furthest, (height, point), *furthest);
                self.candidates[candidate as usize].next = std::mem::replace(outside, candidate);
                return true;
            }
        }
        false
    }

    /// Adds the furthest point of the outside set of simplex `first` to the hull, and the new
    /// simplices that have an outside set to `pending`.
    fn add_furthest_point(&mut self, first: u32, pending: &mut VecDeque<u32>) {
        let apex = self.simplices[first as usize].furthest.1;
        self.simplices[first as usize].last_visit = (apex, true);
        let mut visible = SmallVec::<[u32; 16]>::from_slice(&[first]);
        let mut cone = SmallVec::<[u32; 16]>::new();
        let mut done = 0;
        let floats = self.floats(apex);
        while let Some(&simplex) = visible.get(done) {
            poll();
            done += 1;
            for slot in 0..K {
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
        let (mut orphans, mut are_all_kept) = (0, true);
        for &simplex in &visible {
            let mut orphan = std::mem::replace(&mut self.simplices[simplex as usize].outside, NONE);
            while let Some(&Candidate { point, next, .. }) = self.candidates.get(orphan as usize) {
                are_all_kept &= point == apex || self.assign_outside(orphan, &cone);
                orphans += 1;
                orphan = next;
            }
        }
        self.free.extend(visible);
        // Taking the simplices in turn refines the hull evenly, so each point moves few times and
        // few vertices are in vain. A small patch of points that all seem to be vertices is
        // finished at once instead, while it is in the cache. Above 3D, that does not pay.
        let is_urgent = K <= 3 && are_all_kept && orphans <= MAX_URGENT_POINTS;
        for new in cone {
            match self.simplices[new as usize].outside {
                NONE => {}
                _ if is_urgent => pending.push_front(new),
                _ => pending.push_back(new),
            }
        }
    }

    /// Creates the simplex that joins `apex` to one ridge of the horizon, and returns its index. It
    /// is a copy of the simplex `visible` with `apex` in place of the corner at `slot`, so it takes
    /// over the neighbour opposite that corner.
    fn add_horizon_simplex(&mut self, visible: u32, slot: usize, apex: u32) -> u32 {
        let Simplex {
            corners,
            neighbours,
            ..
        } = self.simplices[visible as usize];
        let corners = std::array::from_fn(|at| if at == slot { apex } else { corners[at] });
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
        // A hash table with linear probing holds each ridge that has been seen once, with its
        // simplex and the slot of the corner that it lacks.
        let size = (4 * K * cone.len()).next_power_of_two();
        let mut table = SmallVec::<[u32; 256]>::from_elem(NONE, size);
        let mut seen = SmallVec::<[(u128, u32, usize); 24]>::new();
        for &simplex in cone.iter().polled() {
            let corners = self.simplices[simplex as usize].corners;
            for slot in (0..K).filter(|&slot| corners[slot] != apex) {
                let ridge = ridge_key(corners, [corners[slot], apex]);
                let mut at = FxBuildHasher.hash_one(ridge) as usize & (size - 1);
                while seen
                    .get(table[at] as usize)
                    .is_some_and(|own| own.0 != ridge)
                {
                    at = (at + 1) & (size - 1);
                }
                if let Some(&(_, other, other_slot)) = seen.get(table[at] as usize) {
                    self.simplices[simplex as usize].neighbours[slot] = other;
                    self.simplices[other as usize].neighbours[other_slot] = simplex;
                } else {
                    table[at] = seen.len() as u32;
                    seen.push((ridge, simplex, slot));
                }
            }
        }
    }

    /// Merges adjacent coplanar simplices, and returns the corners of each resulting facet.
    fn merge_coplanar(&self) -> Lists<u32> {
        let mut sets = UnionFind::new(self.simplices.len());
        for (simplex, number) in self
            .simplices
            .iter()
            .zip(0..)
            .polled()
            .filter(|(simplex, _)| !simplex.last_visit.1)
        {
            for &other in simplex.neighbours.iter().filter(|&&other| other < number) {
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
                    .flat_map(|&member| &self.simplices[member as usize].corners),
            );
            sort_by(&mut corners, u32::cmp);
            corners.dedup();
            facets.push(corners.drain(..));
        }
        facets
    }
}
