//! The connectivity of polygons in 3D: which of them form closed shells, and how large the openings
//! of the others are.
//!
//! Two faces are neighbours if they have an edge with the same ends. The *rim* of a set of faces
//! consists of the edges that an odd number of them have, so a closed set has no rim. A *sheet* is
//! a connected set of faces that is not closed.
//!
//! All areas are computed in floats, and are twice the true areas. They serve only to guess which
//! faces of a mesh file were meant to bound solids, and a guessed solid is validated like any
//! other.

use nalgebra::Vector3;
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxHashMap;

use super::enclosure::FEWEST_FACES;
use super::indexed::IndexedMesh;
use crate::shape::{Coord, Polygon};

/// A sheet counts as nearly closed only if the area of its openings is less than this share of its
/// own area. A hemisphere has exactly this ratio.
const OPEN_SHARE: f64 = 0.5;
/// A face counts as vertical if its projection onto the xy plane has less than this share of its
/// area.
const UPRIGHT_SHARE: f64 = 0.02;

/// Polygons in 3D, with the faces that share each edge.
pub struct FaceAdjacency {
    faces: Vec<Polygon>,
    indexed: IndexedMesh,
    /// The faces that share each edge.
    faces_of_edge: Lists<u32>,
}

/// The summed areas of some faces, doubled.
#[derive(Default)]
struct Area {
    /// The sum of the faces' areas in 3D.
    in_3d: f64,
    /// The sum of the areas of the faces' projections onto the xy plane. Overlapping projections
    /// all count.
    from_above: f64,
}

impl Area {
    /// Adds a face that is given by its area vector.
    fn add(&mut self, face: Vector3<f64>) {
        self.in_3d += face.norm();
        self.from_above += face.z.abs();
    }
}

impl FaceAdjacency {
    /// Finds the faces that share each edge. `indexed` must be the indexed mesh of `faces`.
    pub fn of(faces: Vec<Polygon>, indexed: IndexedMesh) -> Self {
        let uses = indexed.all_faces().flat_map(|face| {
            let edges = indexed.faces.get(face).iter();
            edges.map(move |edge| (edge.cell(), face))
        });
        Self {
            faces_of_edge: Lists::group(indexed.edges.len(), uses),
            faces,
            indexed,
        }
    }

    fn edges_of(&self, face: u32) -> impl Iterator<Item = u32> {
        self.indexed.faces.get(face).iter().map(|edge| edge.cell())
    }

    /// Repeatedly removes every face that has an edge which no other remaining face has. Returns,
    /// for each face, whether it remains.
    pub fn survives_peeling(&self) -> Vec<bool> {
        let mut is_left = vec![true; self.faces.len()];
        let mut sharing_left: Vec<usize> = self.faces_of_edge.iter().map(<[u32]>::len).collect();
        let mut free: Vec<u32> = (0..self.faces_of_edge.len() as u32)
            .filter(|&edge| sharing_left[edge as usize] == 1)
            .collect();
        while let Some(edge) = free.pop() {
            let mut sharing = self.faces_of_edge.get(edge).iter().polled();
            let Some(&face) = sharing.find(|&&face| is_left[face as usize]) else {
                continue;
            };
            is_left[face as usize] = false;
            for edge in self.edges_of(face) {
                sharing_left[edge as usize] -= 1;
                if sharing_left[edge as usize] == 1 {
                    free.push(edge);
                }
            }
        }
        is_left
    }

    /// Groups the `chosen` faces into components that are connected through shared edges.
    pub fn components(&self, chosen: &[bool]) -> Lists<u32> {
        let mut sets = UnionFind::new(self.faces.len());
        for sharing in self.faces_of_edge.iter().polled() {
            let mut sharing = sharing
                .iter()
                .copied()
                .filter(|&face| chosen[face as usize]);
            if let Some(first) = sharing.next() {
                for other in sharing {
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

    /// Groups all faces into *patches*: components that are connected through manifold edges, which
    /// exactly two faces share.
    fn patches(&self) -> Lists<u32> {
        let mut sets = UnionFind::new(self.faces.len());
        for sharing in self.faces_of_edge.iter().polled() {
            if let &[x, y] = sharing {
                sets.join(x, y);
            }
        }
        sets.into_lists()
    }

    /// Returns the edges that an odd number of the given faces have, in ascending order.
    fn rim(&self, faces: &[u32]) -> Vec<u32> {
        let mut edges: Vec<u32> = faces.iter().flat_map(|&face| self.edges_of(face)).collect();
        sort_by(&mut edges, u32::cmp);
        edges
            .chunk_by(u32::eq)
            .filter(|uses| uses.len() % 2 == 1)
            .map(|uses| uses[0])
            .collect()
    }

    /// Returns the area vector of each given face: a normal whose length is twice the face's area.
    fn areas(&self, faces: &[u32]) -> impl Iterator<Item = Vector3<f64>> {
        faces.iter().polled().map(|&face| {
            let rings = self.faces[face as usize].iter();
            rings.map(|ring| area_vector(ring)).sum()
        })
    }

    /// Removes the inner walls from the faces in `part`, each of whose edges is shared by at least
    /// two of them. Returns the remaining faces if they are closed, and otherwise no faces.
    ///
    /// The manifold patches are tried in order of increasing area. A patch is an *inner wall* if it
    /// has a rim, and each edge of that rim belongs to an odd number of the faces not yet removed.
    /// So of three patches with the same rim, the smallest is the wall.
    pub fn without_inner_walls(&self, part: &[u32]) -> Vec<u32> {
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

        // An edge on the rim of an inner wall has an odd number of faces, and an even number once
        // the wall is removed.
        let mut is_odd: Vec<bool> = alone
            .faces_of_edge
            .iter()
            .map(|sharing| sharing.len() % 2 == 1)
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
                kept.extend(patch.iter().map(|&i| part[i as usize]));
            }
        }
        if is_odd.contains(&true) || kept.len() < FEWEST_FACES {
            return Vec::new();
        }
        kept
    }

    /// Tests whether a connected set of faces is *nearly closed*: its openings are small for its
    /// area. If so, returns the lexicographically least point on the rim of the openings.
    ///
    /// A steep roof does not count, even if its opening is small. It is recognized by having little
    /// vertical area and no overhang.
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

        let is_small = open.in_3d < OPEN_SHARE * area.in_3d;
        // Without an overhang, the faces seen from above cover the openings just once, so the two
        // projected areas are equal. A difference of 1% is tolerated.
        let is_a_roof = upright < area.in_3d / 2.0 && area.from_above <= 1.01 * open.from_above;
        if !is_small || is_a_roof {
            return None;
        }
        rim.iter()
            .flatten()
            .map(|&end| self.indexed.vertices[end as usize])
            .min_by(order)
    }
}

/// Returns the area vector of a ring: a normal whose length is twice the ring's area.
fn area_vector(ring: &[Coord]) -> Vector3<f64> {
    let from_first = |corner: &Coord| Vector3::from(*corner) - Vector3::from(ring[0]);
    ring.windows(2)
        .map(|edge| from_first(&edge[0]).cross(&from_first(&edge[1])))
        .sum()
}

/// Estimates the area of the faces that would close a rim. Each connected component of the rim is
/// closed by a fan of triangles from the mean of its edges' ends.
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
