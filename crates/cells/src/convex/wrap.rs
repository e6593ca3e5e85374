//! The facets of a hull in few dimensions, by Quickhull (Barber, Dobkin and Huhdanpaa, 1996).
//!
//! The boundary is kept as simplices. Each point outside waits with one simplex that it lies
//! strictly beyond. The furthest of those replaces all simplices that it sees by a cone over their
//! rim. Sides are exact signs, so the only thing that degenerate input needs is to join the
//! simplices of one hyperplane at the end.

use polytope_kernel::exact::{
    Approx, Axes, Point, Ring, Sign, Span, Vector, det_sign, determinant, parity,
};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

/// Beyond this, a facet such as a cube's has too many simplices.
pub const MOST_AXES: usize = 5;

type Corners = [u32; MOST_AXES];
type Floats = [f64; MOST_AXES];

struct Simplex {
    /// Points beyond it make a positive determinant with these. Spare places hold `NONE`.
    corners: Corners,
    /// Across from each corner.
    neighbours: Corners,
    /// Of its first corner.
    origin: Floats,
    /// Near its outward normal, and what each axis adds to the error of a height.
    normal: [[f64; 2]; MOST_AXES],
    waiting: Vec<u32>,
    /// The highest of those, by floats.
    furthest: (f64, u32),
    /// The last point that looked at it, and whether that lies beyond. If so, it is gone.
    seen: (u32, bool),
}

struct Hull<'a> {
    points: &'a [Point<'a>],
    /// On which the flat of the points has a volume.
    axes: SmallVec<[usize; MOST_AXES]>,
    simplices: Vec<Simplex>,
    /// The places of those that are gone.
    free: Vec<u32>,
}

/// For each facet some of the points on it, its vertices among them. A point that is listed at all
/// is so in each facet that it is on. `start` is the corners of a simplex that spans the flat of
/// all points, with three corners or more.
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
    hull.hand_out(0..points.len() as u32, &pending);
    while let Some(simplex) = pending.pop() {
        if !hull.simplices[simplex as usize].waiting.is_empty() {
            pending.extend(hull.take_in(simplex));
        }
    }
    hull.joined()
}

impl Hull<'_> {
    fn begin(&mut self, start: &[u32]) {
        for opposite in 0..start.len() as u32 {
            let mut others: SmallVec<[u32; MOST_AXES]> = (0..start.len() as u32)
                .filter(|&own| own != opposite)
                .collect();
            let corners = |others: &[u32]| {
                std::array::from_fn(|i| others.get(i).map_or(NONE, |&own| start[own as usize]))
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

    fn exact_side(&self, corners: &Corners, point: u32) -> Sign {
        let ends = [point]
            .into_iter()
            .chain(corners[1..self.axes.len()].iter().copied());
        let vectors: SmallVec<[Vector; MOST_AXES]> =
            ends.map(|end| self.vector(corners[0], end)).collect();
        det_sign(
            &vectors,
            self.axes.iter().fold(Axes(0), |all, &axis| all.with(axis)),
        )
    }

    /// Its coordinates on the axes, and then zeros. They are NaN if they are rounded, which makes
    /// every side a doubt.
    #[inline]
    fn floats(&self, point: u32) -> Floats {
        let point = self.points[point as usize];
        let blur = if point.is_plain() { 0.0 } else { f64::NAN };
        std::array::from_fn(|place| {
            self.axes
                .get(place)
                .map_or(0.0, |&axis| point.coords[axis] + blur)
        })
    }

    /// The side of a point that has these floats, and its height by those.
    #[inline]
    fn side(&self, simplex: &Simplex, point: u32, floats: &Floats) -> (Sign, f64) {
        // Below this, underflow could matter.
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
        self.side_in_doubt(simplex, point)
    }

    #[cold]
    fn side_in_doubt(&self, simplex: &Simplex, point: u32) -> (Sign, f64) {
        let step = self.vector(simplex.corners[0], point);
        let height = self
            .axes
            .iter()
            .zip(simplex.normal)
            .map(|(&axis, [normal, _])| normal * step.approx(axis).value);
        (self.exact_side(&simplex.corners, point), height.sum())
    }

    fn add(&mut self, corners: Corners) -> u32 {
        let k = self.axes.len();
        let mut rows = [[Approx::ZERO; MOST_AXES]; MOST_AXES];
        for (row, &corner) in rows.iter_mut().zip(&corners[1..k]) {
            let edge = self.vector(corners[0], corner);
            row.iter_mut()
                .zip(&self.axes)
                .for_each(|(entry, &axis)| *entry = edge.approx(axis));
        }
        let mut normal = [[0.0; 2]; MOST_AXES];
        for (column, entry) in normal.iter_mut().enumerate().take(k) {
            let mut minor = [Approx::ZERO; MOST_AXES * MOST_AXES];
            for (i, j) in (0..k - 1).flat_map(|i| (0..k - 1).map(move |j| (i, j))) {
                minor[i * (k - 1) + j] = rows[i][j + usize::from(j >= column)];
            }
            let Approx { value, error } = determinant(&minor[..(k - 1) * (k - 1)], k - 1);
            // A step, its product and the sum round k + 1 times by half an epsilon. The factor
            // covers the bound's own.
            *entry = [
                f64::from(parity(column)) * value,
                1.001 * (error + 4.0 * f64::EPSILON * value.abs()),
            ];
        }
        let neighbours = [NONE; MOST_AXES];
        let origin = self.floats(corners[0]);
        let waiting = Vec::new();
        let simplex = Simplex {
            corners,
            neighbours,
            origin,
            normal,
            waiting,
            furthest: (0.0, NONE),
            seen: (NONE, false),
        };
        let place = self.free.pop().unwrap_or(self.simplices.len() as u32);
        match self.simplices.get_mut(place as usize) {
            Some(gone) => *gone = simplex,
            None => self.simplices.push(simplex),
        }
        place
    }

    /// Lets each point wait with the first of these simplices that it lies beyond.
    fn hand_out(&mut self, points: impl Iterator<Item = u32>, simplices: &[u32]) {
        for point in points {
            let floats = self.floats(point);
            for &simplex in simplices.iter().polled() {
                if let (1, height) = self.side(&self.simplices[simplex as usize], point, &floats) {
                    let Simplex {
                        waiting, furthest, ..
                    } = &mut self.simplices[simplex as usize];
                    if waiting.is_empty() || height > furthest.0 {
                        *furthest = (height, point);
                    }
                    waiting.push(point);
                    break;
                }
            }
        }
    }

    /// Makes a vertex of the furthest point that waits with a simplex. Returns the new simplices.
    fn take_in(&mut self, first: u32) -> SmallVec<[u32; 16]> {
        let apex = self.simplices[first as usize].furthest.1;
        self.simplices[first as usize].seen = (apex, true);
        let mut gone = SmallVec::<[u32; 16]>::from_slice(&[first]);
        let mut cone = SmallVec::new();
        let mut done = 0;
        let floats = self.floats(apex);
        while let Some(&simplex) = gone.get(done) {
            poll();
            done += 1;
            for place in 0..self.axes.len() {
                let other = self.simplices[simplex as usize].neighbours[place];
                if self.simplices[other as usize].seen.0 != apex {
                    let sees = self.side(&self.simplices[other as usize], apex, &floats).0 > 0;
                    self.simplices[other as usize].seen = (apex, sees);
                    gone.extend(sees.then_some(other));
                }
                if !self.simplices[other as usize].seen.1 {
                    cone.push(self.raise(simplex, place, apex));
                }
            }
        }
        self.connect(&cone, apex);
        for &simplex in &gone {
            let orphans = std::mem::take(&mut self.simplices[simplex as usize].waiting);
            self.hand_out(orphans.into_iter().filter(|&orphan| orphan != apex), &cone);
        }
        self.free.extend(gone);
        cone
    }

    /// The simplex that has `apex` for one corner of one that goes, and so meets the same neighbour
    /// across from it.
    fn raise(&mut self, gone: u32, place: usize, apex: u32) -> u32 {
        let Simplex {
            mut corners,
            neighbours,
            ..
        } = self.simplices[gone as usize];
        corners[place] = apex;
        let new = self.add(corners);
        self.simplices[new as usize].neighbours[place] = neighbours[place];
        let back = &mut self.simplices[neighbours[place] as usize].neighbours;
        back.iter_mut()
            .filter(|own| **own == gone)
            .for_each(|own| *own = new);
        new
    }

    /// Pairs the new simplices by their ridges through the apex.
    fn connect(&mut self, cone: &[u32], apex: u32) {
        let mut ridges = SmallVec::<[(Corners, u32, usize); 24]>::new();
        for &simplex in cone {
            let corners = self.simplices[simplex as usize].corners;
            for place in (0..self.axes.len()).filter(|&place| corners[place] != apex) {
                let mut ridge = corners.map(|own| {
                    if own == apex || own == corners[place] {
                        NONE
                    } else {
                        own
                    }
                });
                ridge[..self.axes.len()].sort_unstable();
                ridges.push((ridge, simplex, place));
            }
        }
        sort_by(&mut ridges, |x, y| x.0.cmp(&y.0));
        for &[(_, x, x_place), (_, y, y_place)] in ridges.as_chunks().0 {
            self.simplices[x as usize].neighbours[x_place] = y;
            self.simplices[y as usize].neighbours[y_place] = x;
        }
    }

    /// The corners of the simplices in each hyperplane.
    fn joined(&self) -> Lists<u32> {
        let k = self.axes.len();
        let mut sets = UnionFind::new(self.simplices.len());
        for (simplex, number) in self
            .simplices
            .iter()
            .zip(0..)
            .polled()
            .filter(|(simplex, _)| !simplex.seen.1)
        {
            for &other in simplex.neighbours[..k]
                .iter()
                .filter(|&&other| other < number)
            {
                let mut far = self.simplices[other as usize]
                    .corners
                    .into_iter()
                    .filter(|own| !simplex.corners.contains(own));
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
            .filter(|members| !self.simplices[members[0] as usize].seen.1)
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
