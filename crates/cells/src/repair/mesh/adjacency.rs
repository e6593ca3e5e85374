//! Polygons in space that know their neighbours: which of them are closed, and how large the
//! openings of the rest are.
//!
//! Two faces are neighbours if they have an edge with equal ends. The *rim* of some faces is the
//! edges that an odd number of them have, so closed faces have none. Areas are in floats, and are
//! all twice the true ones. They serve only to guess what a file meant, and what is guessed is
//! checked like any other solid.

use nalgebra::Vector3;
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxHashMap;

use super::closure::FEWEST_FACES;
use super::indexed::IndexedMesh;
use crate::shape::{Coord, Polygon};

/// The openings of a sheet that is all but closed have less than this share of its area. A dome has
/// just that.
const OPEN_SHARE: f64 = 0.5;
/// A face is upright if its shadow on the map is less than this share of its area.
const UPRIGHT_SHARE: f64 = 0.02;

pub struct Mesh {
    faces: Vec<Polygon>,
    indexed: IndexedMesh,
    /// The faces of each edge.
    users: Lists<u32>,
}

/// Of some faces together.
#[derive(Default)]
struct Area {
    whole: f64,
    /// Of their shadows on the map, which count as often as they overlap.
    from_above: f64,
}

impl Area {
    fn add(&mut self, face: Vector3<f64>) {
        self.whole += face.norm();
        self.from_above += face.z.abs();
    }
}

impl Mesh {
    /// `indexed` is the mesh of these `faces`.
    pub fn of(faces: Vec<Polygon>, indexed: IndexedMesh) -> Self {
        let uses = indexed.all_faces().flat_map(|face| {
            let edges = indexed.faces.get(face).iter();
            edges.map(move |edge| (edge.cell(), face))
        });
        Self {
            users: Lists::group(indexed.edges.len(), uses),
            faces,
            indexed,
        }
    }

    fn edges_of(&self, face: u32) -> impl Iterator<Item = u32> {
        self.indexed.faces.get(face).iter().map(|edge| edge.cell())
    }

    /// For each face, whether it is left when those with a *free* edge, which no other has, are
    /// taken away again and again.
    pub fn peeled(&self) -> Vec<bool> {
        let mut is_left = vec![true; self.faces.len()];
        let mut users_left: Vec<usize> = self.users.iter().map(<[u32]>::len).collect();
        let mut free: Vec<u32> = (0..self.users.len() as u32)
            .filter(|&edge| users_left[edge as usize] == 1)
            .collect();
        while let Some(edge) = free.pop() {
            let mut users = self.users.get(edge).iter().polled();
            let Some(&face) = users.find(|&&face| is_left[face as usize]) else {
                continue;
            };
            is_left[face as usize] = false;
            for edge in self.edges_of(face) {
                users_left[edge as usize] -= 1;
                if users_left[edge as usize] == 1 {
                    free.push(edge);
                }
            }
        }
        is_left
    }

    /// The faces that are `chosen`, in sets that hang together by their edges.
    pub fn connected(&self, chosen: &[bool]) -> Lists<u32> {
        let mut sets = UnionFind::new(self.faces.len());
        for users in self.users.iter().polled() {
            let mut users = users.iter().copied().filter(|&face| chosen[face as usize]);
            if let Some(first) = users.next() {
                for other in users {
                    sets.join(first, other);
                }
            }
        }

        let mut lists = Lists::default();
        for set in sets.into_lists().iter() {
            if chosen[set[0] as usize] {
                lists.push(set.iter().copied());
            }
        }
        lists
    }

    /// All faces, in *patches*: sets that hang together by edges that just two faces have.
    fn patches(&self) -> Lists<u32> {
        let mut sets = UnionFind::new(self.faces.len());
        for users in self.users.iter().polled() {
            if let &[x, y] = users {
                sets.join(x, y);
            }
        }
        sets.into_lists()
    }

    /// Ascending.
    fn rim(&self, faces: &[u32]) -> Vec<u32> {
        let mut edges: Vec<u32> = faces.iter().flat_map(|&face| self.edges_of(face)).collect();
        sort_by(&mut edges, u32::cmp);
        edges
            .chunk_by(u32::eq)
            .filter(|uses| uses.len() % 2 == 1)
            .map(|uses| uses[0])
            .collect()
    }

    /// The area of each face, as a vector at right angles to it.
    fn areas(&self, faces: &[u32]) -> impl Iterator<Item = Vector3<f64>> {
        faces.iter().polled().map(|&face| {
            let rings = self.faces[face as usize].iter();
            rings.map(|ring| area_vector(ring)).sum()
        })
    }

    /// Of faces without a free edge, those that are closed once walls are left out; none if that
    /// fails. A wall is a patch that meets two others or more all round, and is the smallest of
    /// them.
    pub fn without_walls(&self, part: &[u32]) -> Vec<u32> {
        let faces = part.iter().map(|&face| self.faces[face as usize].clone());
        let faces: Vec<Polygon> = faces.collect();
        let indexed = IndexedMesh::weld(&faces);
        let alone = Self::of(faces, indexed);
        let patches = alone.patches();
        let mut by_area: Vec<(f64, &[u32])> = patches
            .iter()
            .map(|patch| (alone.areas(patch).map(|area| area.norm()).sum(), patch))
            .collect();
        sort_by(&mut by_area, order);

        // An edge of a wall has an odd number of faces, and an even one once the wall is gone.
        let mut is_odd: Vec<bool> = alone
            .users
            .iter()
            .map(|users| users.len() % 2 == 1)
            .collect();
        let mut kept = Vec::new();
        for (_, patch) in by_area {
            let rim = alone.rim(patch);
            let is_wall = !rim.is_empty() && rim.iter().all(|&edge| is_odd[edge as usize]);
            if is_wall {
                for edge in rim {
                    is_odd[edge as usize] = false;
                }
            } else {
                kept.extend(patch.iter().map(|&place| part[place as usize]));
            }
        }
        if is_odd.contains(&true) || kept.len() < FEWEST_FACES {
            return Vec::new();
        }
        kept
    }

    /// The least point of the rim of a sheet, if that is all but closed. A steep roof is not: it
    /// has little that is upright, and nothing that overhangs.
    pub fn small_opening(&self, sheet: &[u32]) -> Option<Coord> {
        let ends = |&edge: &u32| self.indexed.edges[edge as usize];
        let rim: Vec<[u32; 2]> = self.rim(sheet).iter().map(ends).collect();
        let open = cap_area(&rim, &self.indexed.vertices);

        let mut area = Area::default();
        let mut upright = 0.0;
        for face in self.areas(sheet) {
            area.add(face);
            if face.z.abs() < UPRIGHT_SHARE * face.norm() {
                upright += face.norm();
            }
        }

        let is_small = open.whole < OPEN_SHARE * area.whole;
        let is_a_roof = upright < area.whole / 2.0 && area.from_above <= 1.01 * open.from_above;
        if !is_small || is_a_roof {
            return None;
        }
        rim.iter()
            .flatten()
            .map(|&end| self.indexed.vertices[end as usize])
            .min_by(order)
    }
}

/// The area of a ring, as a vector at right angles to it.
fn area_vector(ring: &[Coord]) -> Vector3<f64> {
    let from_first = |corner: &Coord| Vector3::from(*corner) - Vector3::from(ring[0]);
    ring.windows(2)
        .map(|edge| from_first(&edge[0]).cross(&from_first(&edge[1])))
        .sum()
}

/// The area that would close a rim: that of a fan of triangles from the middle of each of its
/// connected parts.
fn cap_area(rim: &[[u32; 2]], vertices: &[Coord]) -> Area {
    let mut sets = UnionFind::new(rim.len());
    let mut first_edge_at = FxHashMap::default();
    for (ends, edge) in rim.iter().zip(0..).polled() {
        for end in ends {
            let first = *first_edge_at.entry(end).or_insert(edge);
            sets.join(edge, first);
        }
    }

    let mut area = Area::default();
    for part in sets.into_lists().iter() {
        let at = |vertex: u32| Vector3::from(vertices[vertex as usize]);
        let origin = at(rim[part[0] as usize][0]);
        let local = |&edge: &u32| rim[edge as usize].map(|end| at(end) - origin);
        let sum: Vector3<f64> = part.iter().map(local).map(|[p, q]| p + q).sum();
        let middle = sum / (2 * part.len()) as f64;
        for [p, q] in part.iter().map(local).polled() {
            area.add((p - middle).cross(&(q - middle)));
        }
    }
    area
}
