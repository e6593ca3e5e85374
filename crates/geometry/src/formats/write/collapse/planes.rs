//! Merges faces that are coplanar within the tolerance by adding their chains of edges, and
//! triangulates each merged face.

use polytope_cells::complex::triangulate_chain;
use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

use super::{Mesh, Xyz, cancel_opposite_edges};

pub(super) struct Plane {
    origin: Xyz,
    /// The unit normal of the plane.
    normal: Xyz,
}

impl Mesh {
    /// Merges each group of neighbouring faces that lie in the plane of the group's widest face,
    /// within the tolerance. Returns the plane of each merged face.
    pub(super) fn merge_coplanar_faces(&mut self) -> Vec<Plane> {
        let faces = (0..self.faces.len() as u32).filter(|&face| !self.faces.get(face).is_empty());
        let mut by_width: Vec<(f64, u32, Plane)> =
            faces.polled().map(|face| self.plane_of(face)).collect();
        sort_by(&mut by_width, |x, y| order(&(y.0, x.1), &(x.0, y.1)));
        let bounds = |face: u32| self.bounds(self.faces.get(face).iter().map(|edge| edge[0]));
        let bvh = Bvh::new(
            by_width
                .iter()
                .map(|&(_, face, _)| Entry::new(face, bounds(face)))
                .collect(),
        );
        let mut is_taken = vec![false; self.faces.len()];
        let mut sums = Lists::default();
        let mut planes = Vec::new();
        for (_, widest, plane) in by_width {
            let mut pending = Vec::new();
            let mut edges = Vec::new();
            pending.extend(
                (!std::mem::replace(&mut is_taken[widest as usize], true)).then_some(widest),
            );
            while let Some(face) = pending.pop() {
                poll();
                edges.extend(self.faces.get(face));
                bvh.search(&bounds(face), |other| {
                    if !is_taken[other as usize]
                        && self
                            .faces
                            .get(other)
                            .iter()
                            .all(|edge| self.is_near_plane(&plane, edge[0]))
                    {
                        is_taken[other as usize] = true;
                        pending.push(other);
                    }
                });
            }
            let sum = cancel_opposite_edges(edges);
            if !sum.is_empty() {
                sums.push(sum);
                planes.push(plane);
            }
        }
        self.faces = sums;
        planes
    }

    /// Returns the width of a face (twice its area over its perimeter), the face's index, and its
    /// plane.
    fn plane_of(&self, face: u32) -> (f64, u32, Plane) {
        let origin = self.point(self.faces.get(face)[0][0]);
        let edges = || {
            self.faces
                .get(face)
                .iter()
                .map(|ends| ends.map(|end| self.point(end) - origin))
        };
        let area: Xyz = edges().map(|[p, q]| p.cross(&(q - p))).sum();
        let width = area.norm() / edges().map(|[p, q]| (q - p).norm()).sum::<f64>();
        (
            width.max(0.0),
            face,
            Plane {
                origin,
                normal: area.try_normalize(0.0).unwrap_or_else(Xyz::z),
            },
        )
    }

    /// Whether a vertex is within the tolerance of a plane.
    fn is_near_plane(&self, plane: &Plane, vertex: u32) -> bool {
        (self.point(vertex) - plane.origin).dot(&plane.normal).abs() <= self.tolerance
    }

    /// Triangulates all faces. A vertex or edge of another face that lies in a face becomes part of
    /// that face's triangulation, since it would otherwise pierce the triangles. Returns `None` if
    /// the edges of a face cross.
    pub(super) fn triangles(&self, planes: &[Plane]) -> Option<Vec<[u32; 3]>> {
        let higher_neighbours = Lists::group(
            self.points.len(),
            self.edges().into_iter().map(|[low, high]| (low, high)),
        );
        let mut used: Vec<u32> = self.faces.items().iter().map(|edge| edge[0]).collect();
        sort_by(&mut used, u32::cmp);
        used.dedup();
        let bvh = self.vertex_bvh(used.into_iter());
        let mut all = Vec::new();
        for (edges, plane) in self
            .faces
            .iter()
            .zip(planes)
            .polled()
            .filter(|(edges, _)| !edges.is_empty())
        {
            let mut vertices: Vec<u32> = edges.iter().map(|edge| edge[0]).collect();
            bvh.search(&self.bounds(vertices.iter().copied()), |other| {
                vertices.extend(self.is_near_plane(plane, other).then_some(other))
            });
            sort_by(&mut vertices, u32::cmp);
            vertices.dedup();
            if let (&[[p, q], _, _], &[x, y, z]) = (edges, &vertices[..]) {
                all.push([p, q, x ^ y ^ z ^ p ^ q]);
                continue;
            }
            let local_index = |vertex: u32| vertices.binary_search(&vertex).ok();
            let mut counts: FxHashMap<[usize; 2], i32> = FxHashMap::default();
            for (&low, low_index) in vertices.iter().zip(0..) {
                counts.extend(
                    higher_neighbours
                        .get(low)
                        .iter()
                        .filter_map(|&high| Some(([low_index, local_index(high)?], 0))),
                );
            }
            for &[from, to] in edges {
                *counts.get_mut(&[local_index(from.min(to))?, local_index(from.max(to))?])? +=
                    to.cmp(&from) as i32;
            }
            let normal_axis = plane.normal.iamax();
            let points: Vec<[f64; 2]> = vertices
                .iter()
                .map(|&vertex| [1, 2].map(|step| self.point(vertex)[(normal_axis + step) % 3]))
                .collect();
            all.extend(
                triangulate_chain(&points, &counts)?
                    .into_iter()
                    .map(|corners| corners.map(|corner| vertices[corner])),
            );
        }
        Some(all)
    }
}
