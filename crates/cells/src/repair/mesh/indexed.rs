//! The indexed mesh that all passes of mesh closure work on.
//!
//! Welding gives each different point and each different edge a number, so that the passes compare
//! numbers and not coordinates. Only equal coordinates are welded.

use hashbrown::HashTable;
use polytope_kernel::exact::hash_key;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;

use crate::complex::Incidence;
use crate::shape::{Coord, Polygon};

#[derive(Default)]
pub struct IndexedMesh {
    pub vertices: Vec<Coord>,
    /// The start and the end vertex of each edge, as the first face that has it runs it. They are
    /// the same where a ring repeats a point.
    pub edges: Vec<[u32; 2]>,
    /// For each face, the edges of all its rings in order, each with +1 if the ring runs as the
    /// edge does.
    pub faces: Lists<Incidence>,
}

/// A quick hash. The tables hold only numbers, so that no vertex or edge is stored twice.
#[inline]
fn mix(words: impl IntoIterator<Item = u64>) -> u64 {
    let mixed = words.into_iter().fold(0u64, |sum, word| {
        (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    mixed ^ mixed >> 32
}

impl IndexedMesh {
    /// Makes a face of each polygon, in their order.
    pub fn weld<'a>(polygons: impl IntoIterator<Item = &'a Polygon>) -> Self {
        let polygons = polygons.into_iter();
        let mut mesh = Self::default();
        let mut vertex_table = HashTable::with_capacity(polygons.size_hint().0);
        let mut edge_table = HashTable::with_capacity(2 * polygons.size_hint().0);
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

    #[inline]
    fn vertex(&mut self, table: &mut HashTable<u32>, coord: &Coord) -> u32 {
        let all = &mut self.vertices;
        let hash = |coord: &Coord| mix(coord.map(hash_key));
        let is_it = |&own: &u32| all[own as usize] == *coord;
        let entry = table.entry(hash(coord), is_it, |&own| hash(&all[own as usize]));
        let add = || {
            all.push(*coord);
            all.len() as u32 - 1
        };
        *entry.or_insert_with(add).get()
    }

    /// Finds or adds the edge between two vertices, with +1 if it runs from the first.
    #[inline]
    fn edge(&mut self, table: &mut HashTable<u32>, [from, to]: [u32; 2]) -> Incidence {
        let all = &mut self.edges;
        let hash = |[x, y]: [u32; 2]| mix([u64::from(x.min(y)) << 32 | u64::from(x.max(y))]);
        let is_it = |&own: &u32| [[from, to], [to, from]].contains(&all[own as usize]);
        let entry = table.entry(hash([from, to]), is_it, |&own| hash(all[own as usize]));
        let add = || {
            all.push([from, to]);
            all.len() as u32 - 1
        };
        let edge = *entry.or_insert_with(add).get();
        Incidence::new(edge, if all[edge as usize][0] == from { 1 } else { -1 })
    }

    /// The numbers of all faces.
    pub fn all_faces(&self) -> std::ops::Range<u32> {
        0..self.faces.len() as u32
    }

    /// Returns, for each edge, whether it is on the boundary of some `faces`: it has a length, and
    /// they run it an odd number of times. Closed faces have no such edge.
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

    /// Whether the faces run each edge as often in one direction as in the other.
    pub fn is_consistently_wound(&self) -> bool {
        let mut sums = vec![0; self.edges.len()];
        for edge in self.faces.items().iter().polled() {
            sums[edge.cell() as usize] += i32::from(edge.sigma());
        }
        let mut edges = self.edges.iter().zip(sums);
        edges.all(|([start, end], sum)| start == end || sum == 0)
    }
}
