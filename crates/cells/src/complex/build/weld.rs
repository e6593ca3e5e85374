//! Builds a complex in which equal cells are welded, that is, stored only once.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use polytope_kernel::exact::{Point, parity};
use rustc_hash::{FxBuildHasher, FxHasher};
use smallvec::SmallVec;

use crate::complex::{Complex, ComplexBuilder, Incidence};

/// A [`ComplexBuilder`] with hash tables that deduplicate cells. Two vertices are equal if their
/// points are, and two other cells if their boundaries are equal or opposite.
pub struct Welder {
    /// The underlying builder. Cells that are added to it directly are never shared.
    pub builder: ComplexBuilder,
    /// The shared vertices, as `(vertex, hash)`. Storing the hash lets the table grow without
    /// reading the points.
    vertices: HashTable<(u32, u32)>,
    /// The shared cells other than vertices, as `(cell, hash)`.
    cells: HashTable<(u32, u32)>,
    /// Scratch space for a sorted copy of a boundary.
    sorted: Vec<Incidence>,
}

/// Spreads a 32-bit hash over 64 bits, because the hash table takes its tag from the top bits and
/// its slot from the bottom bits.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Welder {
    /// Creates an empty welder for a space of `n` dimensions.
    pub fn new(n: usize) -> Self {
        Self {
            builder: ComplexBuilder::new(n),
            vertices: HashTable::new(),
            cells: HashTable::new(),
            sorted: Vec::new(),
        }
    }

    /// Reserves capacity for about `count` vertices and as many other cells.
    pub fn reserve(&mut self, count: usize) {
        self.vertices.reserve(count, |entry| widen(entry.1));
        self.cells.reserve(count, |entry| widen(entry.1));
    }

    /// Returns the underlying builder, and frees the hash tables.
    pub fn into_builder(self) -> ComplexBuilder {
        self.builder
    }

    /// Returns the vertex at `point`, adding it if it is new.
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

    /// Returns the edge between two vertices, adding it if it is new. The sigma is +1 if the stored
    /// edge runs from `start` to `end`, and -1 if it runs the other way.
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

    /// Returns the `dim`-cell with this boundary, adding it if it is new. The sigma is +1 if the
    /// stored cell has this boundary, and -1 if it has the opposite one.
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

    /// Returns the simplex with the vertices `corners`, adding it and its faces if they are new.
    /// The sigma is +1 if the stored simplex has the orientation that the order of `corners` gives,
    /// and otherwise -1.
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

    /// Adds all cells of `complex`. The cells for which `shared` holds are welded, and the others
    /// are copied. Returns each cell's number in the builder, with a sigma of -1 if the stored cell
    /// has the opposite orientation.
    pub fn append(&mut self, complex: &Complex, shared: impl Fn(u32) -> bool) -> Vec<Incidence> {
        let mut new_cells: Vec<Incidence> = Vec::with_capacity(complex.len() as usize);
        let mut boundary = Vec::new();
        for cell in 0..complex.len() {
            let new_cell = match complex.dim(cell) {
                _ if !shared(cell) => Incidence::new(
                    self.builder
                        .copy(complex, cell, |face| [new_cells[face as usize]]),
                    1,
                ),
                0 => Incidence::new(self.vertex(complex.point(cell)), 1),
                dim => {
                    boundary.clear();
                    boundary.extend(
                        complex
                            .boundary(cell)
                            .iter()
                            .map(|face| new_cells[face.cell() as usize].times(face.sigma())),
                    );
                    self.cell(dim, &boundary)
                }
            };
            polytope_kernel::limits::poll();
            new_cells.push(new_cell);
        }
        new_cells
    }
}
