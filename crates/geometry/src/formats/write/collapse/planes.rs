//! Adds up the faces that lie in one plane, and cuts each sum into triangles.

use polytope_cells::complex::wound_triangles;
use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

use super::{Mesh, Xyz, net};

pub(super) struct Plane {
    origin: Xyz,
    /// Of unit length.
    normal: Xyz,
}

impl Mesh {
    /// Makes one face of all that lie together in the plane of the widest, and returns the plane of
    /// each.
    pub(super) fn add_up_planes(&mut self) -> Vec<Plane> {
        let faces = (0..self.faces.len() as u32).filter(|&face| !self.faces.get(face).is_empty());
        let mut by_width: Vec<(f64, u32, Plane)> =
            faces.polled().map(|face| self.plane_of(face)).collect();
        sort_by(&mut by_width, |x, y| order(&(y.0, x.1), &(x.0, y.1)));
        let bounds = |face: u32| self.bounds(self.faces.get(face).iter().map(|edge| edge[0]));
        let tree = Bvh::new(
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
                tree.search(&bounds(face), |other| {
                    if !is_taken[other as usize]
                        && self
                            .faces
                            .get(other)
                            .iter()
                            .all(|edge| self.is_in(&plane, edge[0]))
                    {
                        is_taken[other as usize] = true;
                        pending.push(other);
                    }
                });
            }
            let sum = net(edges);
            if !sum.is_empty() {
                sums.push(sum);
                planes.push(plane);
            }
        }
        self.faces = sums;
        planes
    }

    /// With the width of the face, and the face itself.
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

    fn is_in(&self, plane: &Plane, vertex: u32) -> bool {
        (self.point(vertex) - plane.origin).dot(&plane.normal).abs() <= self.grain
    }

    /// Of all faces. A vertex or an edge of another face that lies in one becomes part of its
    /// triangles, or it would pierce them. `None` if the edges of a face cross.
    pub(super) fn triangles(&self, planes: &[Plane]) -> Option<Vec<[u32; 3]>> {
        let onward = Lists::group(
            self.points.len(),
            self.edges().into_iter().map(|[low, high]| (low, high)),
        );
        let mut used: Vec<u32> = self.faces.items().iter().map(|edge| edge[0]).collect();
        sort_by(&mut used, u32::cmp);
        used.dedup();
        let tree = self.vertex_tree(used.into_iter());
        let mut all = Vec::new();
        for (edges, plane) in self
            .faces
            .iter()
            .zip(planes)
            .polled()
            .filter(|(edges, _)| !edges.is_empty())
        {
            let mut vertices: Vec<u32> = edges.iter().map(|edge| edge[0]).collect();
            tree.search(&self.bounds(vertices.iter().copied()), |other| {
                vertices.extend(self.is_in(plane, other).then_some(other))
            });
            sort_by(&mut vertices, u32::cmp);
            vertices.dedup();
            if let (&[[p, q], _, _], &[x, y, z]) = (edges, &vertices[..]) {
                all.push([p, q, x ^ y ^ z ^ p ^ q]);
                continue;
            }
            let place = |vertex: u32| vertices.binary_search(&vertex).ok();
            let mut counts: FxHashMap<[usize; 2], i32> = FxHashMap::default();
            for (&low, own) in vertices.iter().zip(0..) {
                counts.extend(
                    onward
                        .get(low)
                        .iter()
                        .filter_map(|&high| Some(([own, place(high)?], 0))),
                );
            }
            for &[from, to] in edges {
                *counts.get_mut(&[place(from.min(to))?, place(from.max(to))?])? +=
                    to.cmp(&from) as i32;
            }
            let up = plane.normal.iamax();
            let points: Vec<[f64; 2]> = vertices
                .iter()
                .map(|&vertex| [1, 2].map(|step| self.point(vertex)[(up + step) % 3]))
                .collect();
            all.extend(
                wound_triangles(&points, &counts)?
                    .into_iter()
                    .map(|corners| corners.map(|corner| vertices[corner])),
            );
        }
        Some(all)
    }
}
