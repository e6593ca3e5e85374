//! Rounds a face in 3D to floats for export, and keeps it valid.
//!
//! Rounding bends the face, and a narrow part may then cross itself. So the rounded face is
//! validated. If it is invalid, it is repaired as a 2D polygon, in the coordinate plane on which
//! its projection is largest. The repaired face is exported as triangles, which are flat wherever
//! their vertices lie.

use polytope_cells::complex::{Embedding, best_projection, triangles};
use polytope_cells::repair::standardize_shape;
use polytope_cells::shape::{Coord, Polygon, ShapeAssembler, closed, has_area};
use polytope_kernel::exact::{OwnedPoint, Points, hash_key};
use polytope_kernel::limits::{Polled, order};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::read_back::{passes_validation, shape_of};
use super::rings::{coord, has_float_corners, rounded_polygons, valid_polygons};

/// Returns the rounded polygons of a valid 2-cell in 3D, which are none if rounding collapses the
/// cell. If they cannot be made valid, the `Err` holds the rounded polygons without repair.
pub fn export_face(space: &Embedding, cell: u32) -> Result<Vec<Polygon>, Vec<Polygon>> {
    let rounded = rounded_polygons(space, cell, 1);
    if has_float_corners(space, cell) || rounded.iter().all(is_valid_as_input) {
        return Ok(rounded);
    }
    repaired_triangles(space, cell).ok_or(rounded)
}

/// Projects a face to 2D, rounds and repairs it there, and returns its triangles in 3D. Returns
/// `None` if the repair or the triangulation fails.
fn repaired_triangles(space: &Embedding, cell: u32) -> Option<Vec<Polygon>> {
    let projection = Projection::of(space, cell);
    let face = space.select([cell]).complex;
    let mut points = Points::new(2);
    for vertex in face.cells(0).polled() {
        let projected = projection.axes[..2]
            .iter()
            .map(|&axis| (face.point(vertex), axis));
        points.push(OwnedPoint::gather(projected).get());
    }
    let face = face.moved(points);
    let (projected, top) = (Embedding::new(&face), face.len() - 1);

    let mut all = Vec::new();
    for polygon in valid_polygons(&projected, top).ok()? {
        let mut assembler = ShapeAssembler::new(2);
        assembler.add_face(&[polygon], 0);
        let (planar, _) = assembler.finish();
        for mut corners in triangles(&Embedding::new(&planar), planar.len() - 1).ok()? {
            if projected.orientation(top) < 0 {
                corners.reverse();
            }
            let corners = corners.map(|corner| projection.unproject(planar.point(corner).coords));
            all.push(smallvec![closed(corners.to_vec())]);
        }
    }
    Some(all)
}

/// The projection of a face onto a coordinate plane, with the data needed to map points back to 3D.
struct Projection {
    /// The two axes of the coordinate plane, followed by the dropped axis, whose coordinate is
    /// called depth.
    axes: [usize; 3],
    /// The rounded edges of the face, with their coordinates in the order of `axes`.
    edges: Vec<[Coord; 2]>,
    /// The depth of each vertex, keyed by its projected coordinates.
    depths: FxHashMap<[u64; 2], f64>,
}

impl Projection {
    fn of(space: &Embedding, cell: u32) -> Self {
        let depth_axis = best_projection(space, cell).first_missing();
        let axes = [[1, 2, 0], [0, 2, 1], [0, 1, 2]][depth_axis];
        let corner = |vertex: u32| axes.map(|axis| coord(space.point(vertex))[axis]);
        let edges = space.facets(cell).map(|edge| space.run(edge).map(corner));
        let edges: Vec<[Coord; 2]> = edges.polled().collect();
        let depth = |&[[u, v, depth], _]: &[Coord; 2]| ([u, v].map(hash_key), depth);
        let depths = edges.iter().map(depth).collect();
        Self {
            axes,
            edges,
            depths,
        }
    }

    /// Returns the 3D point for a vertex of the repaired 2D polygon. A vertex that the repair
    /// created lies where edges crossed, and takes its depth from the nearest edge.
    fn unproject(&self, projected: &[f64]) -> Coord {
        let [u, v] = [projected[0], projected[1]];
        let on_edge = |[p, q]: &[Coord; 2]| {
            let [du, dv] = [q[0] - p[0], q[1] - p[1]];
            let length = du.hypot(dv).max(f64::MIN_POSITIVE);
            let share = ((u - p[0]) * (du / length) + (v - p[1]) * (dv / length)) / length;
            let [x, y, depth] = [0, 1, 2].map(|i| p[i] + (q[i] - p[i]) * share.clamp(0.0, 1.0));
            ((x - u).hypot(y - v), depth)
        };
        let known = self.depths.get(&[u, v].map(hash_key)).copied();
        let depth = known.unwrap_or_else(|| {
            let nearest = self.edges.iter().polled().map(on_edge).min_by(order);
            nearest.map_or(0.0, |(_, depth)| depth)
        });
        let mut point = [0.0; 3];
        for (axis, x) in self.axes.into_iter().zip([u, v, depth]) {
            point[axis] = x;
        }
        point
    }
}

/// Whether a rounded polygon would be accepted as valid input.
fn is_valid_as_input(polygon: &Polygon) -> bool {
    if matches!(&polygon[..], [ring] if ring.len() == 4) {
        return has_area(polygon);
    }
    let mut shape = shape_of(std::slice::from_ref(polygon));
    standardize_shape(&mut shape, 3, false);
    passes_validation(&shape)
}
