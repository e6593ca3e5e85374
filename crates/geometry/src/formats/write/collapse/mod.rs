//! Takes from a solid all that is thinner than a given *grain*, so that it can be rounded.
//!
//! Rounding spoils a solid only where it is as thin as the rounding. Such places come from input
//! that would have coincided had it not been rounded itself: corners that are a cluster, edges that
//! pass each other, and faces that are a film or a crack. So those are made to coincide again.
//!
//! 1. `wires`: vertices within the grain are merged, and edges are led through the vertices and
//!    crossings within it.
//! 2. `planes`: faces that lie in one plane within the grain are added up, so that the two sides of
//!    a film cancel, and each sum is cut into triangles.
//!
//! A face is only a closed chain of edges here, and each step keeps the sum of all chains zero. So
//! the result is closed. Nothing is repeated, and no vertex is added but where two edges cross.
//! Whether it is valid is for the caller to check.

mod planes;
mod wires;

use nalgebra::Vector3;
use polytope_cells::complex::Embedding;
use polytope_cells::shape::{Polygon, closed};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;

use super::outline::{coord, outward_faces};

type Xyz = Vector3<f64>;

struct Mesh {
    points: Vec<Xyz>,
    /// The edges of each face, which has them on its left as seen from outside.
    faces: Lists<[u32; 2]>,
    grain: f64,
    box_scale: BoxScale,
}

/// The outward triangles of a flat and valid 3-cell. `None` if that fails at this grain.
pub fn collapsed(space: &Embedding, cell: u32, grain: f64) -> Option<Vec<Polygon>> {
    let vertices = space.vertices_of([cell]);
    // A power of two scales exactly, and keeps the products of four coordinates within the range of
    // floats.
    let unit = grain.log2().round().exp2();
    let points: Vec<Xyz> = vertices
        .iter()
        .map(|&vertex| Xyz::from(coord(space.point(vertex))) / unit)
        .collect();
    let place = |vertex: u32| vertices.partition_point(|&other| other < vertex) as u32;
    let mut faces = Lists::default();
    for (face, sign) in outward_faces(space, cell).polled() {
        faces.push(
            space
                .facets(face)
                .map(|edge| space.run(edge.times(sign)).map(place)),
        );
    }
    let box_scale = BoxScale::sampling(3, points.len(), |place| points[place].as_slice());
    let mut mesh = Mesh {
        points,
        faces,
        grain: grain / unit,
        box_scale,
    };
    mesh.join_wires();
    let planes = mesh.add_up_planes();
    if mesh.add_crossings() {
        mesh.join_wires();
    }
    let corners = |triangle: [u32; 3]| {
        vec![closed(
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

    /// Around some vertices, with half the grain to spare.
    fn bounds(&self, vertices: impl IntoIterator<Item = u32>) -> Bounds {
        let around = |vertex: u32| {
            [-0.5, 0.5].map(|way| {
                self.box_scale
                    .bounds(self.point(vertex).add_scalar(way * self.grain).as_slice())
            })
        };
        vertices
            .into_iter()
            .flat_map(around)
            .fold(Bounds::EMPTY, Bounds::union)
    }

    fn vertex_tree(&self, vertices: impl Iterator<Item = u32>) -> Bvh {
        Bvh::new(
            vertices
                .polled()
                .map(|vertex| Entry::new(vertex, self.bounds([vertex])))
                .collect(),
        )
    }

    fn edge_tree(&self, edges: &[[u32; 2]]) -> Bvh {
        Bvh::new(
            (0..)
                .zip(edges)
                .polled()
                .map(|(place, &ends)| Entry::new(place, self.bounds(ends)))
                .collect(),
        )
    }

    /// Each once, ascending, and with the lesser vertex first.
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

/// A chain without the edges that have no length, or that it runs both ways.
fn net(mut edges: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    let undirected = |&[from, to]: &[u32; 2]| [from.min(to), from.max(to)];
    sort_by(&mut edges, |x, y| undirected(x).cmp(&undirected(y)));
    let left = |uses: &[[u32; 2]]| {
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
        .flat_map(left)
        .collect()
}
