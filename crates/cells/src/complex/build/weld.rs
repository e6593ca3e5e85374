//! Builds a complex in which equal cells are one.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use polytope_kernel::exact::{Point, parity};
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use crate::complex::{Complex, ComplexBuilder, Incidence};

/// A draft that remembers the cells added through it. Cells added to `builder` directly are never
/// shared.
pub struct Welder {
    pub builder: ComplexBuilder,
    /// Each entry is a cell with its hash, so that the tables grow without a look at the cells.
    vertices: HashTable<(u32, u32)>,
    cells: HashTable<(u32, u32)>,
    sorted: Vec<Incidence>,
}

/// The table takes its tag from the top bits and its slot from the bottom ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Welder {
    pub fn new(n: usize) -> Self {
        Self {
            builder: ComplexBuilder::new(n),
            vertices: HashTable::new(),
            cells: HashTable::new(),
            sorted: Vec::new(),
        }
    }

    /// Makes room for about that many vertices, and as many other cells.
    pub fn reserve(&mut self, count: usize) {
        self.vertices.reserve(count, |entry| widen(entry.1));
        self.cells.reserve(count, |entry| widen(entry.1));
    }

    /// Frees the tables.
    pub fn into_builder(self) -> ComplexBuilder {
        self.builder
    }

    #[inline]
    pub fn vertex(&mut self, point: Point) -> u32 {
        let mut hasher = FxHasher::default();
        for x in point.coords {
            // Round numbers differ in their top bits alone, which a multiplicative hash does not
            // carry down.
            let bits = (x + 0.0).to_bits();
            hasher.write_u64(bits ^ bits >> 32);
        }
        let hash = (hasher.finish() ^ hasher.finish() >> 32) as u32;
        let same = |&(vertex, stored): &(u32, u32)| {
            stored == hash && self.builder.point(vertex).same(point)
        };
        self.vertices
            .entry(widen(hash), same, |entry| widen(entry.1))
            .or_insert_with(|| (self.builder.vertex(point), hash))
            .get()
            .0
    }

    /// The edge between two vertices, with +1 if it runs from `start`.
    #[inline]
    pub fn edge(&mut self, start: u32, end: u32) -> Incidence {
        let ends = [Incidence::new(start, -1), Incidence::new(end, 1)];
        let hash = FxBuildHasher.hash_one((start.min(end), start.max(end))) as u32;
        let reversed = [ends[1].times(-1), ends[0].times(-1)];
        let same = |&(edge, stored): &(u32, u32)| {
            stored == hash
                && [&ends, &reversed]
                    .iter()
                    .any(|x| self.builder.boundary(edge) == *x)
        };
        let edge = self
            .cells
            .entry(widen(hash), same, |entry| widen(entry.1))
            .or_insert_with(|| (self.builder.edge(start, end), hash))
            .get()
            .0;
        Incidence::new(
            edge,
            if self.builder.boundary(edge)[0] == ends[0] {
                1
            } else {
                -1
            },
        )
    }

    /// The cell with this boundary or its opposite, and which of the two.
    pub fn cell(&mut self, dim: usize, boundary: &[Incidence]) -> Incidence {
        if dim == 1 {
            return self
                .edge(boundary[0].cell(), boundary[1].cell())
                .times(boundary[1].sigma());
        }
        // The order of the boundary does not enter the hash.
        let hash = boundary.iter().fold(0u32, |sum, face| {
            sum.wrapping_add(FxBuildHasher.hash_one(face.cell()) as u32)
        });
        let builder = &self.builder;
        let sorted = &mut self.sorted;
        let mut sign = 1;
        let same = |&(cell, stored): &(u32, u32)| {
            let other = builder.boundary(cell);
            if stored != hash || other.len() != boundary.len() {
                return false;
            }
            sorted.clear();
            sorted.extend(other);
            sorted.sort_unstable();
            let found = [1, -1].into_iter().find(|&s| {
                boundary
                    .iter()
                    .all(|face| sorted.binary_search(&face.times(s)).is_ok())
            });
            sign = found.unwrap_or(1);
            found.is_some()
        };
        let entry = self.cells.entry(widen(hash), same, |entry| widen(entry.1));
        let cell = entry
            .or_insert_with(|| (self.builder.cell(dim, boundary.iter().copied()), hash))
            .get()
            .0;
        Incidence::new(cell, sign)
    }

    /// The simplex on these vertices, with +1 if it is oriented by their order.
    pub fn simplex(&mut self, corners: &[u32]) -> Incidence {
        match *corners {
            [vertex] => Incidence::new(vertex, 1),
            [start, end] => self.edge(start, end),
            _ => {
                polytope_kernel::limits::poll();
                let facet = |left_out: usize| {
                    let mut rest: SmallVec<[u32; 8]> = corners.into();
                    rest.remove(left_out);
                    self.simplex(&rest).times(parity(left_out))
                };
                let boundary: SmallVec<[Incidence; 8]> =
                    (0..corners.len()).rev().map(facet).collect();
                self.cell(corners.len() - 1, &boundary)
            }
        }
    }

    /// Adds a whole complex, and returns where each of its cells went.
    pub fn append(&mut self, complex: &Complex, shared: impl Fn(u32) -> bool) -> Vec<Incidence> {
        let mut places: Vec<Incidence> = Vec::with_capacity(complex.len() as usize);
        let mut boundary = Vec::new();
        for cell in 0..complex.len() {
            let place = match complex.dim(cell) {
                _ if !shared(cell) => Incidence::new(
                    self.builder
                        .copy(complex, cell, |face| [places[face as usize]]),
                    1,
                ),
                0 => Incidence::new(self.vertex(complex.point(cell)), 1),
                dim => {
                    boundary.clear();
                    boundary.extend(
                        complex
                            .boundary(cell)
                            .iter()
                            .map(|face| places[face.cell() as usize].times(face.sigma())),
                    );
                    self.cell(dim, &boundary)
                }
            };
            polytope_kernel::limits::poll();
            places.push(place);
        }
        places
    }
}
