//! The indexed mesh that all stages of the search for solids work on.
//!
//! Welding gives each distinct point and each distinct edge an index, so that the stages compare
//! indices instead of coordinates. Only points with equal coordinates are welded.

use hashbrown::HashTable;
use polytope_kernel::exact::hash_key;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;

use crate::complex::{EdgeTable, Incidence};
use crate::shape::{Coord, Polygon};

/// Polygons in 3D whose equal vertices and edges are shared, and are referred to by index.
#[derive(Default)]
pub struct IndexedMesh {
    /// The coordinates of each distinct vertex.
    pub vertices: Vec<Coord>,
    /// The start and the end vertex of each edge, in the direction of the first face that uses the
    /// edge. The two are equal where a ring repeats a point.
    pub edges: Vec<[u32; 2]>,
    /// The edges of all rings of each face, in order. An edge has the sign +1 if the ring traverses
    /// it from its start to its end, and otherwise -1.
    pub faces: Lists<Incidence>,
}

/// Returns a fast hash of some words. Hashes are computed by hand because the hash table holds only
/// indices, so that no vertex is stored twice.
#[inline]
fn mix(words: impl IntoIterator<Item = u64>) -> u64 {
    let mixed = words.into_iter().fold(0u64, |sum, word| {
        (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    mixed ^ mixed >> 32
}

impl IndexedMesh {
    /// Builds a mesh that has one face for each polygon, in the same order.
    pub fn weld<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> Self {
        let polygons = polygons.into_iter();
        let mut mesh = Self::default();
        let count = polygons.size_hint().0;
        let mut vertex_table = HashTable::with_capacity(count + 2);
        let mut edge_table = EdgeTable::default();
        mesh.vertices.reserve(count + 2);
        mesh.edges.reserve(2 * count);
        mesh.faces.reserve(count, 4 * count);
        let mut boundary = Vec::new();
        for polygon in polygons {
            for ring in polygon.iter().filter(|ring| !ring.is_empty()) {
                let first = mesh.vertex(&mut vertex_table, &ring[0]);
                let mut from = first;
                for coord in &ring[1..] {
                    poll();
                    let to = if *coord == ring[0] {
                        first
                    } else {
                        mesh.vertex(&mut vertex_table, coord)
                    };
                    boundary.push(mesh.edge(&mut edge_table, [from, to]));
                    from = to;
                }
            }
            mesh.faces.push(boundary.drain(..));
        }
        mesh
    }

    /// Returns the index of the vertex at `coord`, and adds the vertex if it is new.
    #[inline]
    fn vertex(&mut self, table: &mut HashTable<u32>, coord: &Coord) -> u32 {
        let all = &mut self.vertices;
        let hash = |coord: &Coord| mix(coord.map(hash_key));
        let is_equal = |&known: &u32| all[known as usize] == *coord;
        let entry = table.entry(hash(coord), is_equal, |&known| hash(&all[known as usize]));
        let add = || {
            all.push(*coord);
            all.len() as u32 - 1
        };
        *entry.or_insert_with(add).get()
    }

    /// Finds or adds the edge between two vertices. Returns it with the sign +1 if it is stored as
    /// running from `from` to `to`, and otherwise with -1.
    #[inline]
    fn edge(&mut self, table: &mut EdgeTable, [from, to]: [u32; 2]) -> Incidence {
        let all = &mut self.edges;
        let edge = table.get_or_add([from, to], || {
            all.push([from, to]);
            all.len() as u32 - 1
        });
        Incidence::new(edge, if all[edge as usize][0] == from { 1 } else { -1 })
    }

    /// Returns the indices of all faces.
    pub fn all_faces(&self) -> std::ops::Range<u32> {
        0..self.faces.len() as u32
    }

    /// Returns, for each edge, whether it is on the boundary of the given `faces`: its ends differ,
    /// and the faces traverse it an odd number of times. A closed set of faces has no such edge.
    pub fn boundary_of(&self, faces: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut is_odd = vec![false; self.edges.len()];
        for face in faces.into_iter().polled() {
            for edge in self.faces.get(face) {
                let [start, end] = self.edges[edge.cell() as usize];
                is_odd[edge.cell() as usize] ^= start != end;
            }
        }
        is_odd
    }

    /// Whether the faces traverse each edge as often in one direction as in the other.
    pub fn is_consistently_wound(&self) -> bool {
        let mut sums = vec![0; self.edges.len()];
        for edge in self.faces.items().iter().polled() {
            sums[edge.cell() as usize] += i32::from(edge.sigma());
        }
        let mut edges = self.edges.iter().zip(sums);
        edges.all(|([start, end], sum)| start == end || sum == 0)
    }
}
