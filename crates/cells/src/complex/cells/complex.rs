//! Cells and their signed boundaries, in flat arrays.

use std::ops::Range;

use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_DIM, poll, sort_by};
use polytope_kernel::lists::Lists;

/// A cell and a sigma. Ordered by cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Incidence(u32);

impl Incidence {
    #[inline]
    pub fn new(cell: u32, sigma: Sign) -> Self {
        Self(cell << 2 | (sigma + 1) as u32)
    }

    #[inline]
    pub fn cell(self) -> u32 {
        self.0 >> 2
    }

    #[inline]
    pub fn sigma(self) -> Sign {
        (self.0 & 3) as Sign - 1
    }

    #[inline]
    pub fn times(self, sign: Sign) -> Self {
        Self::new(self.cell(), self.sigma() * sign)
    }

    /// The same sigma on another cell.
    #[inline]
    pub fn on(self, cell: u32) -> Self {
        Self::new(cell, self.sigma())
    }
}

/// The sum of a chain's terms. Those that cancel are left out, and those that add up are listed as
/// often.
pub fn net(mut terms: Vec<Incidence>) -> Vec<Incidence> {
    sort_by(&mut terms, Ord::cmp);
    let sum = |equal: &[Incidence]| {
        poll();
        let sum: isize = equal.iter().map(|term| isize::from(term.sigma())).sum();
        std::iter::repeat_n(
            Incidence::new(equal[0].cell(), sum.signum() as Sign),
            sum.unsigned_abs(),
        )
    };
    terms
        .chunk_by(|x, y| x.cell() == y.cell())
        .flat_map(sum)
        .collect()
}

/// Cells are numbered in order of dimension, so vertex `i` is point `i`. An edge lists its start,
/// then its end.
#[derive(Clone, Debug)]
pub struct Complex {
    points: Points,
    /// `past[d]` counts the cells of dimension `d` and below.
    past: [u32; MAX_DIM + 1],
    /// Of the cells above the vertices.
    boundaries: Lists<Incidence>,
}

/// A complex made from another, with the cell there that each cell comes from.
pub struct Derived {
    pub complex: Complex,
    pub origins: Vec<u32>,
}

impl Derived {
    /// `next` was made from this complex: traces its cells all the way back.
    #[must_use]
    pub fn then(&self, mut next: Derived) -> Derived {
        next.origins
            .iter_mut()
            .for_each(|origin| *origin = self.origins[*origin as usize]);
        next
    }

    /// Two steps, either of which may have changed nothing.
    pub fn chain(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (first, second) {
            (Some(first), Some(second)) => Some(first.then(second)),
            (first, second) => first.or(second),
        }
    }
}

impl From<Complex> for Derived {
    fn from(complex: Complex) -> Self {
        Self {
            origins: (0..complex.len()).collect(),
            complex,
        }
    }
}

impl Complex {
    /// A complex of vertices alone.
    pub fn new(points: Points) -> Self {
        Self {
            past: [points.len() as u32; MAX_DIM + 1],
            points,
            boundaries: Lists::default(),
        }
    }

    /// Appends a cell of a dimension no lower than the last one's.
    #[inline]
    pub fn push(&mut self, dim: usize, boundary: impl IntoIterator<Item = Incidence>) -> u32 {
        debug_assert!(dim > 0 && self.past[dim] == self.len());
        let list = self.boundaries.push(boundary);
        if dim == 1 && self.boundaries.get(list)[0].sigma() > 0 {
            self.boundaries.get_mut(list).swap(0, 1);
        }
        (0..)
            .zip(&mut self.past)
            .for_each(|(own, count)| *count += u32::from(own >= dim));
        self.len() - 1
    }

    /// Makes room for that many more cells, and entries of their boundaries.
    pub fn reserve(&mut self, cells: usize, incidences: usize) {
        self.boundaries.reserve(cells, incidences);
    }

    /// The dimension of the space; 0 for an empty complex that no source gave one.
    #[inline]
    pub fn n(&self) -> usize {
        self.points.n()
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.past[MAX_DIM]
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The first cell of dimension `dim` or above.
    #[inline]
    pub fn first(&self, dim: usize) -> u32 {
        if dim == 0 {
            0
        } else {
            self.past[(dim - 1).min(MAX_DIM)]
        }
    }

    #[inline]
    pub fn cells(&self, dim: usize) -> Range<u32> {
        self.first(dim)..self.first(dim + 1)
    }

    #[inline]
    pub fn dim(&self, cell: u32) -> usize {
        let count = |pasts: &[u32]| {
            pasts
                .iter()
                .map(|&past| usize::from(past <= cell))
                .sum::<usize>()
        };
        if cell < self.past[3] {
            count(&self.past[..3])
        } else {
            count(&self.past)
        }
    }

    #[inline]
    pub fn boundary(&self, cell: u32) -> &[Incidence] {
        cell.checked_sub(self.past[0])
            .map_or(&[], |list| self.boundaries.get(list))
    }

    /// The boundary cells with a sigma of +1 or -1.
    #[inline]
    pub fn facets(&self, cell: u32) -> impl Iterator<Item = Incidence> + Clone {
        self.boundary(cell)
            .iter()
            .copied()
            .filter(|facet| facet.sigma() != 0)
    }

    pub(crate) fn boundary_mut(&mut self, cell: u32) -> &mut [Incidence] {
        self.boundaries.get_mut(cell - self.past[0])
    }

    /// The start and the end of an edge.
    #[inline]
    pub fn ends(&self, edge: u32) -> [u32; 2] {
        // The edges come first, with two entries each.
        let [start, end] = self.boundaries.items().as_chunks().0[(edge - self.past[0]) as usize];
        [start.cell(), end.cell()]
    }

    /// The ends of an edge in the direction that its sigma gives it.
    #[inline]
    pub fn run(&self, edge: Incidence) -> [u32; 2] {
        let [start, end] = self.ends(edge.cell());
        if edge.sigma() < 0 {
            [end, start]
        } else {
            [start, end]
        }
    }

    /// The corners of a closed face that has three edges and nothing else in its boundary, in the
    /// order in which it runs.
    #[inline]
    pub fn triangle(&self, cell: u32) -> Option<[u32; 3]> {
        let (true, &[first, second, third]) = (self.cells(2).contains(&cell), self.boundary(cell))
        else {
            return None;
        };
        (first.sigma() * second.sigma() * third.sigma() != 0).then(|| {
            let ([p, q], [r, s]) = (self.run(first), self.ends(second.cell()));
            [p, q, if r == p || r == q { s } else { r }]
        })
    }

    pub fn points(&self) -> &Points {
        &self.points
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'_> {
        self.points.get(vertex)
    }

    /// The same cells on other points.
    #[must_use]
    pub fn moved(self, points: Points) -> Self {
        debug_assert_eq!(points.len(), self.points.len());
        Self { points, ..self }
    }

    /// One vertex of a cell.
    #[inline]
    pub fn anchor(&self, mut cell: u32) -> u32 {
        while let Some(first) = self.boundary(cell).first() {
            cell = first.cell();
        }
        cell
    }

    /// For each cell, those that it bounds, with its sigma in them.
    pub fn cofaces(&self) -> Lists<Incidence> {
        let pairs = |cell: u32| {
            self.boundary(cell)
                .iter()
                .map(move |face| (face.cell(), face.on(cell)))
        };
        let lists = self.boundaries.items().iter().map(|face| face.cell());
        Lists::group_counted(
            self.len() as usize,
            lists,
            (self.first(1)..self.len()).flat_map(pairs),
        )
    }

    /// The cells that bound no other.
    pub fn tops(&self) -> Vec<u32> {
        let mut bounding = vec![false; self.len() as usize];
        for face in self.boundaries.items() {
            poll();
            bounding[face.cell() as usize] = true;
        }
        (0..self.len())
            .filter(|&cell| !bounding[cell as usize])
            .collect()
    }

    /// The least closed set around `cells`, ascending.
    pub fn closure(&self, cells: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut closure: Vec<u32> = cells.into_iter().collect();
        if closure
            .iter()
            .map(|&cell| 1 + self.boundary(cell).len())
            .sum::<usize>()
            > self.len() as usize / 32
        {
            let mut marked = vec![false; self.len() as usize];
            closure
                .iter()
                .for_each(|&cell| marked[cell as usize] = true);
            for cell in (self.first(1)..self.len()).rev() {
                poll();
                if marked[cell as usize] {
                    self.boundary(cell)
                        .iter()
                        .for_each(|face| marked[face.cell() as usize] = true);
                }
            }
            return (0..self.len())
                .filter(|&cell| marked[cell as usize])
                .collect();
        }
        let highest = closure.iter().max().map_or(0, |&cell| self.dim(cell));
        for dim in (0..=highest).rev() {
            sort_by(&mut closure, u32::cmp);
            closure.dedup();
            let [from, to] =
                [dim, dim + 1].map(|dim| closure.partition_point(|&cell| cell < self.first(dim)));
            for index in from..to {
                poll();
                closure.extend(self.boundary(closure[index]).iter().map(|face| face.cell()));
            }
        }
        closure
    }

    /// The vertices in the closure of `cells`, ascending.
    pub fn vertices_of(&self, cells: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut closure = self.closure(cells);
        closure.truncate(closure.partition_point(|&cell| cell < self.first(1)));
        closure
    }

    /// Which cells are in the least open set around `cells`: those that have one of them in their
    /// closure.
    pub fn star(&self, cells: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut marked = vec![false; self.len() as usize];
        let mut least = self.len();
        for cell in cells {
            (marked[cell as usize], least) = (true, least.min(cell));
        }
        for cell in least..self.len() {
            poll();
            marked[cell as usize] |= self
                .boundary(cell)
                .iter()
                .any(|face| marked[face.cell() as usize]);
        }
        marked
    }

    /// The closure of `cells` as a complex of its own.
    pub fn select(&self, cells: impl IntoIterator<Item = u32>) -> Derived {
        let origins = self.closure(cells);
        let mut table = Vec::new();
        if origins.len() > self.len() as usize / 64 {
            table = vec![NONE; self.len() as usize];
            origins
                .iter()
                .zip(0..)
                .for_each(|(&origin, cell)| table[origin as usize] = cell);
        }
        let search = |old: u32| origins.partition_point(|&origin| origin < old) as u32;
        let renumber = |face: &Incidence| {
            face.on(table
                .get(face.cell() as usize)
                .copied()
                .unwrap_or_else(|| search(face.cell())))
        };
        let (vertices, others) = origins.split_at(search(self.first(1)) as usize);
        let mut points = Points::new(self.n());
        for &vertex in vertices {
            poll();
            points.push(self.point(vertex));
        }
        let mut complex = Self::new(points);
        for &cell in others {
            poll();
            complex.push(self.dim(cell), self.boundary(cell).iter().map(renumber));
        }
        Derived { complex, origins }
    }

    /// Multiplies the orientation of each cell above the vertices by its sign.
    pub fn reorient(&mut self, signs: &[Sign]) {
        let edges = self.cells(1);
        for cell in edges.start..self.len() {
            poll();
            let boundary = self.boundary_mut(cell);
            boundary.iter_mut().for_each(|face| {
                *face = face.times(signs[cell as usize] * signs[face.cell() as usize])
            });
            if edges.contains(&cell) && boundary[0].sigma() > 0 {
                boundary.swap(0, 1);
            }
        }
    }

    /// Each cell whose boundary is not closed, with a ridge at which it is open and the net sign
    /// there.
    pub fn openings(&self) -> Vec<(u32, u32, i32)> {
        let mut net = vec![0i32; self.first(self.n().saturating_sub(1)) as usize];
        let mut found = Vec::new();
        for cell in self.first(2)..self.len() {
            poll();
            let mut open = 0;
            for facet in self.facets(cell) {
                for ridge in self.boundary(facet.cell()) {
                    let sum = &mut net[ridge.cell() as usize];
                    open -= usize::from(*sum != 0);
                    *sum += i32::from(facet.sigma() * ridge.sigma());
                    open += usize::from(*sum != 0);
                }
            }
            // After a closed cell all sums are zero again.
            if open > 0 {
                let ridges = self
                    .facets(cell)
                    .flat_map(|facet| self.facets(facet.cell()))
                    .map(Incidence::cell);
                let sums =
                    ridges.map(|ridge| (cell, ridge, std::mem::take(&mut net[ridge as usize])));
                found.extend(sums.filter(|sum| sum.2 != 0).reduce(|first, _| first));
            }
        }
        found
    }

    /// Gives back the room that growing left over.
    pub fn shrink(&mut self) {
        self.boundaries.shrink();
    }
}
