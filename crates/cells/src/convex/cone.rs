//! The rays of the cone on which each of some integer rows is not negative: the double description
//! method.
//!
//! The first independent rows give a cone on a simplex. Each further row cuts off some rays, and a
//! new ray comes up on each edge from one of those to a ray that stays. Each waiting row is kept
//! with one ray that it cuts off, and only that ray's neighbourhood is searched. A row that has no
//! such ray is redundant. Rays are integers, and any number of rows may vanish on one, so
//! degenerate input needs no special case.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_kernel::exact::{Approx, Ring, Sign, common_divisor, product, quotient, sign_of};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Integers, and floats near a positive multiple of them.
#[derive(Clone, Default)]
pub struct Tuple {
    integers: Vec<IBig>,
    floats: Vec<Approx>,
}

#[derive(Clone, Default)]
struct Ray {
    tuple: Tuple,
    /// The steps whose rows vanish on it, ascending.
    tight: Steps,
    neighbours: Vec<u32>,
    /// Rows that cut it off.
    waiting: Vec<u32>,
    /// The last step that looked at it, counted from 1, and the sign of that step's row on it.
    seen: (u32, Sign),
}

type Steps = SmallVec<[u32; 8]>;

#[derive(Clone)]
pub struct Cone {
    rows: Vec<Tuple>,
    /// The row that each step has added.
    steps: Vec<u32>,
    /// One that has been cut off has no integers.
    rays: Vec<Ray>,
    /// A basis of what all rows vanish on.
    lines: Vec<Vec<IBig>>,
    rank: usize,
}

fn dot(x: &[IBig], y: &[IBig]) -> IBig {
    x.iter().zip(y).map(|(x, y)| product(x, y)).sum()
}

/// The combination of `x` and `y` on which `row` vanishes, in lowest terms. `row` is positive on
/// `y`, and `x` enters with a positive factor.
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
        .fold(IBig::ZERO, |common, x| common_divisor(&common, x));
    sum.iter().map(|x| quotient(x, &common)).collect()
}

impl Tuple {
    fn new(integers: Vec<IBig>) -> Self {
        // No product of two overflows. The shift loses less than 1.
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

    fn near_dot(&self, other: &Self) -> Approx {
        self.floats
            .iter()
            .zip(&other.floats)
            .fold(Approx::ZERO, |sum, (x, y)| sum.plus(&x.times(y)))
    }

    pub fn sign_on(&self, other: &Self) -> Sign {
        poll();
        self.near_dot(other)
            .sign()
            .unwrap_or_else(|| sign_of(&dot(&self.integers, &other.integers)))
    }
}

impl Cone {
    /// For one row or more, all of one length.
    pub fn of(rows: Vec<Vec<IBig>>) -> Self {
        let length = rows[0].len();
        let lines = (0..length)
            .map(|i| (0..length).map(|j| IBig::from(i == j)).collect())
            .collect();
        let rows = rows.into_iter().polled().map(Tuple::new).collect();
        let mut cone = Self {
            rows,
            steps: Vec::new(),
            rays: Vec::new(),
            lines,
            rank: 0,
        };
        cone.start();
        cone.apply(0);
        cone
    }

    /// Cuts a cone that has no lines by more rows.
    pub fn add(&mut self, rows: &[Tuple]) {
        self.rows.extend_from_slice(rows);
        self.apply(self.rows.len() - rows.len());
    }

    /// Cuts by the rows from `first` on.
    fn apply(&mut self, first: usize) {
        let is_left = |&ray: &u32| !self.rays[ray as usize].tuple.integers.is_empty();
        let mut pending: Vec<u32> = (0..self.rays.len() as u32).filter(is_left).collect();
        self.hand_out(first as u32..self.rows.len() as u32, &pending);
        while let Some(ray) = pending.pop() {
            if let Some(row) = self.deepest_cut(ray) {
                pending.extend(self.cut(row, ray));
            }
        }
    }

    pub fn rows(&self) -> &[Tuple] {
        &self.rows
    }

    /// Of the rays.
    pub fn tuples(&self) -> impl Iterator<Item = &Tuple> {
        self.rays
            .iter()
            .map(|ray| &ray.tuple)
            .filter(|tuple| !tuple.integers.is_empty())
    }

    /// The number of independent rows.
    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn lines(&self) -> impl Iterator<Item = &[IBig]> {
        self.lines.iter().map(Vec::as_slice)
    }

    /// Each with the places of the rows that vanish on it. Redundant rows may be missing, but then
    /// from all rays.
    pub fn rays(&self) -> impl Iterator<Item = (&[IBig], Vec<u32>)> {
        let left = self
            .rays
            .iter()
            .polled()
            .filter(|ray| !ray.tuple.integers.is_empty());
        left.map(|ray| {
            (
                &ray.tuple.integers[..],
                ray.tight
                    .iter()
                    .map(|&step| self.steps[step as usize])
                    .collect(),
            )
        })
    }

    /// Each row that does not vanish on all lines makes a ray of one of them.
    fn start(&mut self) {
        let mut rays: Vec<Vec<IBig>> = Vec::new();
        for (Tuple { integers: row, .. }, number) in self.rows.iter().zip(0..).polled() {
            let Some(place) = self.lines.iter().position(|line| !dot(row, line).is_zero()) else {
                continue;
            };
            let mut ray = self.lines.remove(place);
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
        for (integers, own) in rays.into_iter().zip(0..) {
            let others = (0..self.rank as u32).filter(|&other| other != own);
            let tight = others.clone().collect();
            let neighbours = others.collect();
            self.rays.push(Ray {
                tuple: Tuple::new(integers),
                tight,
                neighbours,
                ..Ray::default()
            });
        }
    }

    /// Lets each row wait with the first of these rays that it cuts off.
    fn hand_out(&mut self, rows: impl IntoIterator<Item = u32>, rays: &[u32]) {
        for row in rows {
            let is_cut =
                |&&ray: &&u32| self.rows[row as usize].sign_on(&self.rays[ray as usize].tuple) < 0;
            if let Some(&ray) = rays.iter().find(is_cut) {
                self.rays[ray as usize].waiting.push(row);
            }
        }
    }

    /// Any waiting row would do. For a hull this is the furthest point, which makes the most others
    /// redundant.
    fn deepest_cut(&self, ray: u32) -> Option<u32> {
        let Ray { tuple, waiting, .. } = &self.rays[ray as usize];
        let depth = |&row: &u32| {
            poll();
            let row = &self.rows[row as usize];
            -row.near_dot(tuple).value / row.floats[row.floats.len() - 1].value.abs().max(1.0)
        };
        waiting
            .iter()
            .map(|row| (depth(row), *row))
            .max_by(|x, y| x.0.total_cmp(&y.0))
            .map(|deepest| deepest.1)
    }

    /// Adds a row that cuts off the ray `first`. Returns the rays on which the row vanishes.
    fn cut(&mut self, row: u32, first: u32) -> Vec<u32> {
        let step = self.steps.len() as u32;
        self.steps.push(row);
        self.rays[first as usize].seen = (step + 1, -1);
        // Those that go hang together, and each on which the row vanishes is next to one of them.
        let mut going = vec![first];
        let mut section = Vec::new();
        let mut orphans = Vec::new();
        while let Some(gone) = going.pop() {
            let neighbours = std::mem::take(&mut self.rays[gone as usize].neighbours);
            for other in neighbours {
                let ray = &mut self.rays[other as usize];
                if ray.seen.0 != step + 1 {
                    ray.seen = (step + 1, self.rows[row as usize].sign_on(&ray.tuple));
                    if ray.seen.1 < 0 {
                        going.push(other);
                    }
                    if ray.seen.1 == 0 {
                        section.push(other);
                    }
                }
                if ray.seen.1 >= 0 {
                    ray.neighbours.retain(|&neighbour| neighbour != gone);
                }
                if ray.seen.1 > 0 {
                    section.push(self.split_edge(row, gone, other));
                }
            }
            let ray = &mut self.rays[gone as usize];
            orphans.append(&mut ray.waiting);
            *ray = Ray {
                seen: ray.seen,
                ..Ray::default()
            };
        }
        self.connect(&section);
        section
            .iter()
            .for_each(|&ray| self.rays[ray as usize].tight.push(step));
        self.hand_out(
            orphans.into_iter().filter(|&orphan| orphan != row),
            &section,
        );
        section
    }

    /// The new ray between one that goes and one that stays.
    fn split_edge(&mut self, row: u32, gone: u32, kept: u32) -> u32 {
        let ([x, y], number) = (
            [gone, kept].map(|ray| &self.rays[ray as usize]),
            self.rays.len() as u32,
        );
        let tuple = Tuple::new(eliminate(
            &self.rows[row as usize].integers,
            &x.tuple.integers,
            &y.tuple.integers,
        ));
        let tight = common(&x.tight, &y.tight);
        self.rays.push(Ray {
            tuple,
            tight,
            neighbours: vec![kept],
            ..Ray::default()
        });
        self.rays[kept as usize].neighbours.push(number);
        number
    }

    /// Finds the edges within the new facet, whose own row is not yet among the tight ones. Two
    /// rays have an edge if no third has all the rows that they have in common.
    fn connect(&mut self, section: &[u32]) {
        let Some(needed) = self.rank.checked_sub(3) else {
            return;
        };
        let tight = |ray: u32| &self.rays[ray as usize].tight;
        // A ray with no more rows than it needs has independent ones, so all but any one of them
        // make an edge.
        let (simple, crowded): (Vec<u32>, Vec<u32>) = section
            .iter()
            .partition(|&&ray| tight(ray).len() == needed + 1);
        let (mut open, mut edges) = (FxHashMap::<Steps, u32>::default(), Vec::new());
        for (&ray, left_out) in simple
            .iter()
            .flat_map(|ray| (0..=needed).map(move |left_out| (ray, left_out)))
        {
            poll();
            let mut rest = tight(ray).clone();
            rest.remove(left_out);
            edges.extend(open.insert(rest, ray).map(|other| [ray, other]));
        }
        for &x in &crowded {
            let near = section
                .iter()
                .filter(|&&y| y != x)
                .map(|&y| (y, common(tight(x), tight(y))));
            let near: Vec<(u32, Steps)> = near.filter(|(_, rows)| rows.len() >= needed).collect();
            for (y, rows) in near
                .iter()
                .filter(|(y, _)| *y < x || tight(*y).len() == needed + 1)
            {
                let has_all = |(z, own): &(u32, Steps)| {
                    z != y && rows.iter().all(|row| own.binary_search(row).is_ok())
                };
                if !near.iter().polled().any(has_all) {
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

fn common(x: &[u32], y: &[u32]) -> Steps {
    poll();
    let (short, long) = if x.len() <= y.len() { (x, y) } else { (y, x) };
    short
        .iter()
        .copied()
        .filter(|step| long.binary_search(step).is_ok())
        .collect()
}
