//! The extreme rays of a polyhedral cone, by the double description method. The cone is the set of
//! vectors `x` with `row . x >= 0` for each of a list of integer rows.
//!
//! The first linearly independent rows define a simplicial cone. Each further row is added in one
//! *step*: it cuts off the rays on which it is negative, and a new ray appears on each edge between
//! a ray that is cut off and a ray that stays. A row is *tight* on a ray if their dot product is
//! zero.
//!
//! Each row that has not been added yet is kept in the conflict list of one ray that it cuts off,
//! so only the neighbourhood of that ray has to be searched. A row that cuts off no ray is
//! redundant. Rays are exact integer vectors, and any number of rows may be tight on one ray, so
//! degenerate input needs no special case.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::exact::{Approx, Ring, Sign, gcd, product, quotient, sign_of};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An integer vector, with a floating-point approximation that decides most signs of dot products.
#[derive(Clone, Default)]
pub struct FilteredVector {
    integers: Vec<IBig>,
    /// An approximation of a positive multiple of `integers`.
    floats: Vec<Approx>,
}

/// An extreme ray of the cone.
#[derive(Clone, Default)]
struct Ray {
    vector: FilteredVector,
    /// The steps whose rows are tight on this ray, in ascending order.
    tight: StepList,
    /// The rays that share an edge with this ray.
    neighbours: Vec<u32>,
    /// The ray's conflict list: rows that cut it off and have not been added yet.
    conflicts: Vec<u32>,
    /// The last step that visited this ray, counted from 1, and the sign of that step's row on the
    /// ray.
    last_visit: (u32, Sign),
}

/// A list of indices into `Cone::steps`.
type StepList = SmallVec<[u32; 8]>;

/// The cone of all `x` with `row . x >= 0` for every row, described both by its rows and by its
/// extreme rays.
#[derive(Clone)]
pub struct Cone {
    rows: Vec<FilteredVector>,
    /// The index of the row that each step added.
    steps: Vec<u32>,
    /// All rays created so far. A ray that has been cut off stays in the list with an empty vector.
    rays: Vec<Ray>,
    /// A basis of the lineality space: the vectors on which all rows are zero.
    lines: Vec<Vec<IBig>>,
    rank: usize,
}

fn dot(x: &[IBig], y: &[IBig]) -> IBig {
    x.iter().zip(y).map(|(x, y)| product(x, y)).sum()
}

/// Returns the linear combination of `x` and `y` on which `row` is zero, in lowest terms. `row`
/// must be positive on `y`, so that `x` gets a positive factor.
fn eliminate(row: &[IBig], x: &[IBig], y: &[IBig]) -> Vec<IBig> {
    let on_x = dot(row, x);
    let on_y = dot(row, y);
    let sum: Vec<IBig> = x
        .iter()
        .zip(y)
        .map(|(x, y)| product(&on_y, x) - product(&on_x, y))
        .collect();
    let common = sum
        .iter()
        .filter(|x| !x.is_zero())
        .fold(IBig::ZERO, |common, x| gcd(&common, x));
    sum.iter().map(|x| quotient(x, &common)).collect()
}

impl FilteredVector {
    fn new(integers: Vec<IBig>) -> Self {
        // The shift keeps the product of any two floats from overflowing. It changes each shifted
        // value by less than 1.
        let shift = integers
            .iter()
            .map(|x| x.unsigned_abs().bit_len())
            .max()
            .unwrap_or(0)
            .saturating_sub(480);
        let float = |x: &IBig| match Approx::rounded((x >> shift).to_f64().value()) {
            _ if x.is_zero() => Approx::ZERO,
            near => Approx {
                error: near.error + f64::from(shift > 0),
                ..near
            },
        };
        Self {
            floats: integers.iter().map(float).collect(),
            integers,
        }
    }

    /// Returns a positive multiple of the dot product, approximately and with an error bound.
    fn approx_dot(&self, other: &Self) -> Approx {
        self.floats
            .iter()
            .zip(&other.floats)
            .fold(Approx::ZERO, |sum, (x, y)| sum.plus(&x.times(y)))
    }

    /// Returns the exact sign of the dot product of the two vectors.
    pub fn sign_on(&self, other: &Self) -> Sign {
        poll();
        self.approx_dot(other)
            .sign()
            .unwrap_or_else(|| sign_of(&dot(&self.integers, &other.integers)))
    }
}

impl Cone {
    /// Computes the cone of one or more rows, which must all have the same length.
    pub fn of(rows: Vec<Vec<IBig>>) -> Self {
        let length = rows[0].len();
        let lines = (0..length)
            .map(|i| (0..length).map(|j| IBig::from(i == j)).collect())
            .collect();
        let rows = rows.into_iter().polled().map(FilteredVector::new).collect();
        let mut cone = Self {
            rows,
            steps: Vec::new(),
            rays: Vec::new(),
            lines,
            rank: 0,
        };
        cone.start();
        cone.cut_from(0);
        cone
    }

    /// Intersects the cone with the half-spaces of more rows. The cone must be pointed: it must
    /// contain no line.
    pub fn add(&mut self, rows: &[FilteredVector]) {
        self.rows.extend_from_slice(rows);
        self.cut_from(self.rows.len() - rows.len());
    }

    /// Cuts the cone by all rows from index `first` on.
    fn cut_from(&mut self, first: usize) {
        let is_alive = |&ray: &u32| !self.rays[ray as usize].vector.integers.is_empty();
        let mut pending: Vec<u32> = (0..self.rays.len() as u32).filter(is_alive).collect();
        self.assign_conflicts(first as u32..self.rows.len() as u32, &pending);
        while let Some(ray) = pending.pop() {
            if let Some(row) = self.deepest_cut(ray) {
                pending.extend(self.cut(row, ray));
            }
        }
    }

    pub fn rows(&self) -> &[FilteredVector] {
        &self.rows
    }

    /// Iterates over the vectors of the extreme rays.
    pub fn ray_vectors(&self) -> impl Iterator<Item = &FilteredVector> {
        self.rays
            .iter()
            .map(|ray| &ray.vector)
            .filter(|vector| !vector.integers.is_empty())
    }

    /// Returns the number of linearly independent rows.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Iterates over a basis of the lineality space: the vectors on which all rows are zero.
    pub fn lines(&self) -> impl Iterator<Item = &[IBig]> {
        self.lines.iter().map(Vec::as_slice)
    }

    /// Iterates over the extreme rays, each with the indices of the rows that are zero on it. A
    /// redundant row may be omitted, but then it is omitted for all rays.
    pub fn rays(&self) -> impl Iterator<Item = (&[IBig], Vec<u32>)> {
        let alive = self
            .rays
            .iter()
            .polled()
            .filter(|ray| !ray.vector.integers.is_empty());
        alive.map(|ray| {
            (
                &ray.vector.integers[..],
                ray.tight
                    .iter()
                    .map(|&step| self.steps[step as usize])
                    .collect(),
            )
        })
    }

    /// Builds the initial simplicial cone. Each row that is nonzero on some remaining basis vector
    /// in `lines` turns one such vector into a ray.
    fn start(&mut self) {
        let mut rays: Vec<Vec<IBig>> = Vec::new();
        for (FilteredVector { integers: row, .. }, number) in self.rows.iter().zip(0..).polled() {
            let Some(index) = self.lines.iter().position(|line| !dot(row, line).is_zero()) else {
                continue;
            };
            let mut ray = self.lines.remove(index);
            if sign_of(&dot(row, &ray)) < 0 {
                ray.iter_mut().for_each(|x| *x = -&*x);
            }
            self.lines
                .iter_mut()
                .chain(&mut rays)
                .for_each(|other| *other = eliminate(row, other, &ray));
            rays.push(ray);
            self.steps.push(number);
        }
        self.rank = rays.len();
        for (integers, this) in rays.into_iter().zip(0..) {
            let others = (0..self.rank as u32).filter(|&other| other != this);
            let tight = others.clone().collect();
            let neighbours = others.collect();
            self.rays.push(Ray {
                vector: FilteredVector::new(integers),
                tight,
                neighbours,
                ..Ray::default()
            });
        }
    }

    /// Puts each row in the conflict list of the first of `rays` that it cuts off. A row that cuts
    /// off none of them is dropped.
    fn assign_conflicts(&mut self, rows: impl IntoIterator<Item = u32>, rays: &[u32]) {
        for row in rows {
            let is_cut =
                |&&ray: &&u32| self.rows[row as usize].sign_on(&self.rays[ray as usize].vector) < 0;
            if let Some(&ray) = rays.iter().find(is_cut) {
                self.rays[ray as usize].conflicts.push(row);
            }
        }
    }

    /// Returns the row in a ray's conflict list that cuts deepest, or `None` if the list is empty.
    /// Any of the rows would be correct. For a convex hull, the deepest is the furthest point,
    /// which makes the most other rows redundant.
    fn deepest_cut(&self, ray: u32) -> Option<u32> {
        let Ray {
            vector, conflicts, ..
        } = &self.rays[ray as usize];
        let depth = |&row: &u32| {
            poll();
            let row = &self.rows[row as usize];
            -row.approx_dot(vector).value / row.floats[row.floats.len() - 1].value.abs().max(1.0)
        };
        conflicts
            .iter()
            .map(|row| (depth(row), *row))
            .max_by(|x, y| x.0.total_cmp(&y.0))
            .map(|deepest| deepest.1)
    }

    /// Adds a row that cuts off the ray `first`. Returns the rays on which the row is tight.
    fn cut(&mut self, row: u32, first: u32) -> Vec<u32> {
        let step = self.steps.len() as u32;
        self.steps.push(row);
        self.rays[first as usize].last_visit = (step + 1, -1);
        // The rays that are cut off form a connected graph, and every ray on which the row is tight
        // is adjacent to one of them.
        let mut to_remove = vec![first];
        let mut new_facet = Vec::new();
        let mut orphans = Vec::new();
        while let Some(removed) = to_remove.pop() {
            let neighbours = std::mem::take(&mut self.rays[removed as usize].neighbours);
            for other in neighbours {
                let ray = &mut self.rays[other as usize];
                if ray.last_visit.0 != step + 1 {
                    ray.last_visit = (step + 1, self.rows[row as usize].sign_on(&ray.vector));
                    if ray.last_visit.1 < 0 {
                        to_remove.push(other);
                    }
                    if ray.last_visit.1 == 0 {
                        new_facet.push(other);
                    }
                }
                if ray.last_visit.1 >= 0 {
                    ray.neighbours.retain(|&neighbour| neighbour != removed);
                }
                if ray.last_visit.1 > 0 {
                    new_facet.push(self.split_edge(row, removed, other));
                }
            }
            let ray = &mut self.rays[removed as usize];
            orphans.append(&mut ray.conflicts);
            *ray = Ray {
                last_visit: ray.last_visit,
                ..Ray::default()
            };
        }
        self.connect(&new_facet);
        new_facet
            .iter()
            .for_each(|&ray| self.rays[ray as usize].tight.push(step));
        self.assign_conflicts(
            orphans.into_iter().filter(|&orphan| orphan != row),
            &new_facet,
        );
        new_facet
    }

    /// Creates the ray on which `row` is tight, on the edge between the ray `removed`, which is cut
    /// off, and the ray `kept`. Returns the index of the new ray.
    fn split_edge(&mut self, row: u32, removed: u32, kept: u32) -> u32 {
        let ([x, y], number) = (
            [removed, kept].map(|ray| &self.rays[ray as usize]),
            self.rays.len() as u32,
        );
        let vector = FilteredVector::new(eliminate(
            &self.rows[row as usize].integers,
            &x.vector.integers,
            &y.vector.integers,
        ));
        let tight = common_steps(&x.tight, &y.tight);
        self.rays.push(Ray {
            vector,
            tight,
            neighbours: vec![kept],
            ..Ray::default()
        });
        self.rays[kept as usize].neighbours.push(number);
        number
    }

    /// Finds the edges between the rays of the new facet, whose own row must not be in their
    /// `tight` lists yet. Two rays are adjacent if no third ray is tight on all the rows that are
    /// tight on both.
    fn connect(&mut self, new_facet: &[u32]) {
        let Some(needed) = self.rank.checked_sub(3) else {
            return;
        };
        let tight = |ray: u32| &self.rays[ray as usize].tight;
        // A simple ray has the minimum number of tight rows. Those rows are independent, so leaving
        // out any one of them defines an edge.
        let (simple, degenerate): (Vec<u32>, Vec<u32>) = new_facet
            .iter()
            .partition(|&&ray| tight(ray).len() == needed + 1);
        let (mut unmatched, mut edges) = (FxHashMap::<StepList, u32>::default(), Vec::new());
        for (&ray, left_out) in simple
            .iter()
            .flat_map(|ray| (0..=needed).map(move |left_out| (ray, left_out)))
        {
            poll();
            let mut rest = tight(ray).clone();
            rest.remove(left_out);
            edges.extend(unmatched.insert(rest, ray).map(|other| [ray, other]));
        }
        for &x in &degenerate {
            let candidates = new_facet
                .iter()
                .filter(|&&y| y != x)
                .map(|&y| (y, common_steps(tight(x), tight(y))));
            let candidates: Vec<(u32, StepList)> = candidates
                .filter(|(_, rows)| rows.len() >= needed)
                .collect();
            for (y, rows) in candidates
                .iter()
                .filter(|(y, _)| *y < x || tight(*y).len() == needed + 1)
            {
                let has_all = |(z, tight_on_z): &(u32, StepList)| {
                    z != y && rows.iter().all(|row| tight_on_z.binary_search(row).is_ok())
                };
                if !candidates.iter().polled().any(has_all) {
                    edges.push([x, *y]);
                }
            }
        }
        for [x, y] in edges {
            poll();
            if !self.rays[x as usize].neighbours.contains(&y) {
                self.rays[x as usize].neighbours.push(y);
                self.rays[y as usize].neighbours.push(x);
            }
        }
    }
}

/// Returns the intersection of two ascending lists of steps.
fn common_steps(x: &[u32], y: &[u32]) -> StepList {
    poll();
    let (short, long) = if x.len() <= y.len() { (x, y) } else { (y, x) };
    short
        .iter()
        .copied()
        .filter(|step| long.binary_search(step).is_ok())
        .collect()
}
