//! A cell complex: cells and their signed boundaries, stored in contiguous arrays.

use std::ops::Range;

use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::limits::{MAX_DIM, poll, sort_by};
use polytope_kernel::lists::Lists;

/// A cell number with a sigma of -1, 0 or +1, packed into 32 bits. It is one entry of a boundary,
/// or one term of a chain (a signed sum of cells). Incidences sort by cell first.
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

    /// Returns this incidence with its sigma multiplied by `sign`.
    #[inline]
    pub fn times(self, sign: Sign) -> Self {
        Self::new(self.cell(), self.sigma() * sign)
    }

    /// Returns an incidence that has this sigma and refers to `cell`.
    #[inline]
    pub fn on(self, cell: u32) -> Self {
        Self::new(cell, self.sigma())
    }
}

/// Adds up the terms of a chain (a signed sum of cells), and returns the result sorted by cell. A
/// cell whose sigmas cancel is left out. A cell whose sigmas add up to `k` or `-k` is listed `k`
/// times, with the sign of the sum.
pub fn net(mut terms: Vec<Incidence>) -> Vec<Incidence> {
    let repeated = |(cell, sum): (u32, i32)| {
        poll();
        std::iter::repeat_n(
            Incidence::new(cell, sum.signum() as Sign),
            sum.unsigned_abs() as usize,
        )
    };
    // A chain that has a fair share of all cells is added up without sorting.
    let end = terms
        .iter()
        .max()
        .map_or(0, |last| last.cell() as usize + 1);
    if end < 4 * terms.len() {
        let mut sums = vec![0; end];
        for term in terms {
            sums[term.cell() as usize] += i32::from(term.sigma());
        }
        return (0..).zip(sums).flat_map(repeated).collect();
    }
    sort_by(&mut terms, Ord::cmp);
    let sum = |equal: &[Incidence]| {
        (
            equal[0].cell(),
            equal.iter().map(|term| i32::from(term.sigma())).sum(),
        )
    };
    terms
        .chunk_by(|x, y| x.cell() == y.cell())
        .map(sum)
        .flat_map(repeated)
        .collect()
}

/// A cell complex: the coordinates of the vertices, and the signed boundary of every other cell.
///
/// Cells are numbered from 0 in order of dimension, so vertex `i` is point `i`. The boundary of an
/// edge lists its start (sigma -1), then its end (sigma +1).
#[derive(Clone, Debug)]
pub struct Complex {
    points: Points,
    /// The end of each dimension's range of cell numbers: `dim_ends[d]` is the number of cells of
    /// dimension `d` or lower.
    dim_ends: [u32; MAX_DIM + 1],
    /// The boundary of each cell that is not a vertex, starting with the first edge.
    boundaries: Lists<Incidence>,
}

/// A complex that was made from another one, with a map from its cells back to that original.
pub struct Derived {
    pub complex: Complex,
    /// The origin of each cell of `complex`: the cell of the original that it comes from.
    pub origins: Vec<u32>,
}

impl Derived {
    /// Composes two derivations. `next` must have been made from `self.complex`. Returns `next`
    /// with origins that refer to the complex from which `self` was made.
    #[must_use]
    pub fn then(&self, mut next: Derived) -> Derived {
        next.origins
            .iter_mut()
            .for_each(|origin| *origin = self.origins[*origin as usize]);
        next
    }

    /// Composes two optional derivations as [`Self::then`] does. `None` stands for a step that
    /// changed nothing.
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
    /// Creates a complex that has one vertex for each point, and no other cells.
    pub fn new(points: Points) -> Self {
        Self {
            dim_ends: [points.len() as u32; MAX_DIM + 1],
            points,
            boundaries: Lists::default(),
        }
    }

    /// Creates a complex of vertices and edges. Each edge is given by its start and its end.
    pub fn of_edges(points: Points, edges: Vec<[u32; 2]>) -> Self {
        let mut dim_ends = [(points.len() + edges.len()) as u32; MAX_DIM + 1];
        dim_ends[0] = points.len() as u32;
        let boundary = |[start, end]: [u32; 2]| [Incidence::new(start, -1), Incidence::new(end, 1)];
        Self {
            points,
            dim_ends,
            boundaries: Lists::of_pairs(edges.into_iter().map(boundary).collect()),
        }
    }

    /// Appends a cell and returns its number. `dim` must be at least 1, and no lower than the
    /// dimension of the last cell. The two ends of an edge may come in either order.
    #[inline]
    pub fn push(&mut self, dim: usize, boundary: impl IntoIterator<Item = Incidence>) -> u32 {
        debug_assert!(dim > 0 && self.dim_ends[dim] == self.len());
        let list = self.boundaries.push(boundary);
        if dim == 1 && self.boundaries.get(list)[0].sigma() > 0 {
            self.boundaries.get_mut(list).swap(0, 1);
        }
        (0..)
            .zip(&mut self.dim_ends)
            .for_each(|(counted_dim, count)| *count += u32::from(counted_dim >= dim));
        self.len() - 1
    }

    /// Reserves capacity for `cells` more cells, whose boundaries have `incidences` entries in all.
    pub fn reserve(&mut self, cells: usize, incidences: usize) {
        self.boundaries.reserve(cells, incidences);
    }

    /// Returns the dimension of the space. It is 0 for an empty complex whose source gave no
    /// dimension.
    #[inline]
    pub fn n(&self) -> usize {
        self.points.n()
    }

    /// Returns the number of cells of all dimensions.
    #[inline]
    pub fn len(&self) -> u32 {
        self.dim_ends[MAX_DIM]
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the number of the first cell of dimension `dim` or higher, or [`Self::len`] if there
    /// is none. So `cell < first(dim)` tests whether a cell's dimension is below `dim`.
    #[inline]
    pub fn first(&self, dim: usize) -> u32 {
        if dim == 0 {
            0
        } else {
            self.dim_ends[(dim - 1).min(MAX_DIM)]
        }
    }

    /// Returns the numbers of the cells of dimension `dim`.
    #[inline]
    pub fn cells(&self, dim: usize) -> Range<u32> {
        self.first(dim)..self.first(dim + 1)
    }

    /// Returns the dimension of `cell`.
    #[inline]
    pub fn dim(&self, cell: u32) -> usize {
        let count = |ends: &[u32]| {
            ends.iter()
                .map(|&end| usize::from(end <= cell))
                .sum::<usize>()
        };
        if cell < self.dim_ends[3] {
            count(&self.dim_ends[..3])
        } else {
            count(&self.dim_ends)
        }
    }

    /// Returns the boundary cells of `cell` with their sigmas, including slits and punctures. The
    /// boundary of a vertex is empty.
    #[inline]
    pub fn boundary(&self, cell: u32) -> &[Incidence] {
        cell.checked_sub(self.dim_ends[0])
            .map_or(&[], |list| self.boundaries.get(list))
    }

    /// Returns the boundary cells of `cell` that have a sigma of +1 or -1.
    #[inline]
    pub fn facets(&self, cell: u32) -> impl Iterator<Item = Incidence> + Clone {
        self.boundary(cell)
            .iter()
            .copied()
            .filter(|facet| facet.sigma() != 0)
    }

    pub(crate) fn boundary_mut(&mut self, cell: u32) -> &mut [Incidence] {
        self.boundaries.get_mut(cell - self.dim_ends[0])
    }

    /// Returns the start vertex and the end vertex of an edge.
    #[inline]
    pub fn ends(&self, edge: u32) -> [u32; 2] {
        // The boundaries of the edges are stored first, with two entries each.
        let [start, end] =
            self.boundaries.items().as_chunks().0[(edge - self.dim_ends[0]) as usize];
        [start.cell(), end.cell()]
    }

    /// Returns the vertices `[from, to]` of a directed edge: its start and its end, swapped if the
    /// sigma is negative.
    #[inline]
    pub fn run(&self, edge: Incidence) -> [u32; 2] {
        let [start, end] = self.ends(edge.cell());
        if edge.sigma() < 0 {
            [end, start]
        } else {
            [start, end]
        }
    }

    /// Returns the corners of `cell` in the order of its orientation, if it is a 2-cell whose
    /// boundary is three edges with nonzero sigmas and nothing else. The boundary must be closed.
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

    /// Returns this complex with its vertices moved to `points`, which has one point for each
    /// vertex.
    #[must_use]
    pub fn moved(self, points: Points) -> Self {
        debug_assert_eq!(points.len(), self.points.len());
        Self { points, ..self }
    }

    /// Returns the anchor of `cell`: the vertex that is reached by always descending to the first
    /// boundary cell. It serves wherever any one vertex of the cell will do.
    #[inline]
    pub fn anchor(&self, mut cell: u32) -> u32 {
        while let Some(first) = self.boundary(cell).first() {
            cell = first.cell();
        }
        cell
    }

    /// Returns the cofaces of every cell, each with the sigma that the cell has in that coface.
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

    /// Returns the top cells (the cells that bound no other cell), in ascending order.
    pub fn tops(&self) -> Vec<u32> {
        let mut bounding = vec![false; self.len() as usize];
        for faces in self.boundaries.items().chunks(1 << 12) {
            poll();
            faces
                .iter()
                .for_each(|face| bounding[face.cell() as usize] = true);
        }
        (0..self.len())
            .filter(|&cell| !bounding[cell as usize])
            .collect()
    }

    /// Returns the closure of `cells` in ascending order: the cells themselves, their boundary
    /// cells, and so on down to the vertices.
    pub fn closure(&self, cells: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut closure: Vec<u32> = cells.into_iter().collect();
        if closure
            .iter()
            .map(|&cell| 1 + self.boundary(cell).len())
            .sum::<usize>()
            > self.len() as usize / 2048
        {
            return self.closure_by_marks(closure);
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

    /// Computes a closure that is large enough to pay for a bit for every cell of the complex.
    fn closure_by_marks(&self, mut cells: Vec<u32>) -> Vec<u32> {
        let mut marks = vec![0u64; (self.len() as usize).div_ceil(64)];
        let mark = |marks: &mut [u64], cell: u32| marks[cell as usize / 64] |= 1 << (cell % 64);
        cells.drain(..).for_each(|cell| mark(&mut marks, cell));
        // A cell's boundary has lower numbers than the cell.
        for word in (0..marks.len()).rev() {
            poll();
            while let Some(bit) = marks[word].checked_ilog2() {
                let cell = 64 * word as u32 + bit;
                marks[word] ^= 1 << bit;
                cells.push(cell);
                for face in self.boundary(cell) {
                    mark(&mut marks, face.cell());
                }
            }
        }
        cells.reverse();
        cells
    }

    /// Returns the vertices in the closure of `cells`, in ascending order.
    pub fn vertices_of(&self, cells: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut closure = self.closure(cells);
        closure.truncate(closure.partition_point(|&cell| cell < self.first(1)));
        closure
    }

    /// Returns a flag for each cell of the complex that says whether it is in the star of `cells`,
    /// that is, whether its closure contains one of `cells`.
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

    /// Extracts the closure of `cells` as a separate complex. The cells keep their relative order.
    pub fn select(&self, cells: impl IntoIterator<Item = u32>) -> Derived {
        let origins = self.closure(cells);
        let mut table = Vec::new();
        if origins.len() > self.len() as usize / 256 {
            table = vec![0; self.len() as usize];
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
        points.reserve(vertices.len());
        for &vertex in vertices {
            poll();
            points.push(self.point(vertex));
        }
        let mut complex = Self::new(points);
        complex.reserve(others.len(), 3 * others.len());
        for &cell in others {
            poll();
            complex
                .boundaries
                .push(self.boundary(cell).iter().map(renumber));
        }
        complex.dim_ends = self.dim_ends.map(search);
        Derived { complex, origins }
    }

    /// Reverses the orientation of each cell whose entry in `signs` is -1. `signs` has +1 or -1 for
    /// every cell, and +1 for every vertex.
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

    /// Finds the cells whose boundary is not closed. Returns `(cell, ridge, sum)` for each, where
    /// `ridge` is one ridge at which the signs of the cell's facets do not cancel, and `sum` is the
    /// sum of those signs.
    pub fn openings(&self) -> Vec<(u32, u32, i32)> {
        let mut ridge_sums = vec![0i32; self.first(self.n().saturating_sub(1)) as usize];
        let mut found = Vec::new();
        for cell in self.first(2)..self.len() {
            poll();
            let mut open_ridges = 0;
            for facet in self.facets(cell) {
                for ridge in self.boundary(facet.cell()) {
                    let sum = &mut ridge_sums[ridge.cell() as usize];
                    open_ridges -= usize::from(*sum != 0);
                    *sum += i32::from(facet.sigma() * ridge.sigma());
                    open_ridges += usize::from(*sum != 0);
                }
            }
            // A closed cell leaves all sums at zero. An open cell's sums are reset here.
            if open_ridges > 0 {
                let ridges = self
                    .facets(cell)
                    .flat_map(|facet| self.facets(facet.cell()))
                    .map(Incidence::cell);
                let sums = ridges
                    .map(|ridge| (cell, ridge, std::mem::take(&mut ridge_sums[ridge as usize])));
                found.extend(sums.filter(|sum| sum.2 != 0).reduce(|first, _| first));
            }
        }
        found
    }

    /// Frees the unused capacity of the boundary lists.
    pub fn shrink(&mut self) {
        self.boundaries.shrink();
    }

    /// Returns for each cell whether all its vertices satisfy `is_within`.
    pub fn cells_within(&self, is_within: impl Fn(Point) -> bool) -> Vec<bool> {
        let mut within: Vec<bool> = Vec::with_capacity(self.len() as usize);
        within.extend(self.cells(0).map(|vertex| is_within(self.point(vertex))));
        for cell in self.first(1)..self.len() {
            poll();
            let mut faces = self.boundary(cell).iter();
            within.push(faces.all(|face| within[face.cell() as usize]));
        }
        within
    }
}
