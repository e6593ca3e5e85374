//! Removes all parts of a solid that are thinner than a tolerance, so that the solid can be
//! rounded.
//!
//! Rounding makes a solid invalid only where the solid is as thin as the rounding error. Such
//! places come from input that would have coincided had it not been rounded itself: clusters of
//! vertices, edges that narrowly miss each other, and pairs of faces that enclose a thin sheet or
//! crack. Two steps make these coincide again.
//!
//! 1. `snap` merges vertices that are within the tolerance of each other, and routes each edge
//!    through the vertices and edge crossings that are within the tolerance of it.
//! 2. `planes` adds up faces that are coplanar within the tolerance, so that the two sides of a
//!    thin sheet cancel, and triangulates each sum.
//!
//! A face is represented only as a closed chain of directed edges, and each step keeps the sum of
//! all chains zero. So the result is a closed surface. The steps are not iterated, and a vertex is
//! added only where two edges cross. The caller must check whether the result is valid.

mod planes;
mod snap;

use nalgebra::Vector3;
use polytope_cells::complex::Embedding;
use polytope_cells::shape::{Polygon, closed};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;
use smallvec::smallvec;

use super::rings::{coord, outward_faces};

type Xyz = Vector3<f64>;

/// The boundary of a solid in floating point, while its thin parts are being removed.
struct Mesh {
    points: Vec<Xyz>,
    /// The directed edges of each face. Seen from outside the solid, the face is on the left of
    /// each edge.
    faces: Lists<[u32; 2]>,
    /// The distance within which vertices, edges and faces are made to coincide, in the units of
    /// `points`.
    tolerance: f64,
    box_scale: BoxScale,
}

/// Returns the outward-facing triangles of a flat and valid 3-cell, after removing the parts that
/// are thinner than `tolerance`. Returns `None` if a face cannot be triangulated at this tolerance.
pub fn collapse_thin_parts(space: &Embedding, cell: u32, tolerance: f64) -> Option<Vec<Polygon>> {
    let vertices = space.vertices_of([cell]);
    // Dividing by a power of two is exact, and this one keeps products of four coordinates within
    // the range of floats.
    let unit = tolerance.log2().round().exp2();
    let points: Vec<Xyz> = vertices
        .iter()
        .map(|&vertex| Xyz::from(coord(space.point(vertex))) / unit)
        .collect();
    let index = |vertex: u32| vertices.partition_point(|&other| other < vertex) as u32;
    let mut faces = Lists::default();
    for (face, sign) in outward_faces(space, cell).polled() {
        faces.push(
            space
                .facets(face)
                .map(|edge| space.run(edge.times(sign)).map(index)),
        );
    }
    let box_scale = BoxScale::sampling(3, points.len(), |index| points[index].as_slice());
    let mut mesh = Mesh {
        points,
        faces,
        tolerance: tolerance / unit,
        box_scale,
    };
    mesh.snap_vertices_and_edges();
    let planes = mesh.merge_coplanar_faces();
    if mesh.add_crossings() {
        mesh.snap_vertices_and_edges();
    }
    let corners = |triangle: [u32; 3]| {
        smallvec![closed(
            triangle
                .map(|corner| (mesh.point(corner) * unit).into())
                .into(),
        )]
    };
    Some(mesh.triangles(&planes)?.into_iter().map(corners).collect())
}

impl Mesh {
    fn point(&self, vertex: u32) -> Xyz {
        self.points[vertex as usize]
    }

    /// Returns the bounding box of some vertices, enlarged by half the tolerance on every side.
    fn bounds(&self, vertices: impl IntoIterator<Item = u32>) -> Bounds {
        let around = |vertex: u32| {
            [-0.5, 0.5].map(|offset| {
                self.box_scale.bounds(
                    self.point(vertex)
                        .add_scalar(offset * self.tolerance)
                        .as_slice(),
                )
            })
        };
        vertices
            .into_iter()
            .flat_map(around)
            .fold(Bounds::EMPTY, Bounds::union)
    }

    fn vertex_bvh(&self, vertices: impl Iterator<Item = u32>) -> Bvh {
        Bvh::new(
            vertices
                .polled()
                .map(|vertex| Entry::new(vertex, self.bounds([vertex])))
                .collect(),
        )
    }

    fn edge_bvh(&self, edges: &[[u32; 2]]) -> Bvh {
        Bvh::new(
            (0..)
                .zip(edges)
                .polled()
                .map(|(index, &ends)| Entry::new(index, self.bounds(ends)))
                .collect(),
        )
    }

    /// Returns the undirected edges of all faces, sorted and without duplicates, each with its
    /// smaller vertex first.
    fn edges(&self) -> Vec<[u32; 2]> {
        let mut edges: Vec<[u32; 2]> = self
            .faces
            .items()
            .iter()
            .copied()
            .filter(|[from, to]| from < to)
            .collect();
        sort_by(&mut edges, Ord::cmp);
        edges.dedup();
        edges
    }
}

/// Returns a chain of directed edges without its zero-length edges, and with opposite edges
/// cancelled in pairs.
fn cancel_opposite_edges(mut edges: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    let undirected = |&[from, to]: &[u32; 2]| [from.min(to), from.max(to)];
    sort_by(&mut edges, |x, y| undirected(x).cmp(&undirected(y)));
    let remaining = |uses: &[[u32; 2]]| {
        let ([low, high], count) = (
            undirected(&uses[0]),
            uses.iter()
                .map(|[from, to]| to.cmp(from) as isize)
                .sum::<isize>(),
        );
        std::iter::repeat_n(
            if count > 0 { [low, high] } else { [high, low] },
            count.unsigned_abs(),
        )
    };
    edges
        .chunk_by(|x, y| undirected(x) == undirected(y))
        .flat_map(remaining)
        .collect()
}
