//! A face in space as it is exported: rounded, and still valid.
//!
//! Rounding bends it, and a narrow part may then cross itself. So such an export is read back. If
//! that fails, the face is mended as a polygon of the plane, in the *view* in which it looks
//! largest. It then comes as triangles, which are flat wherever their corners lie.

use polytope_cells::complex::{Embedding, best_projection, triangles};
use polytope_cells::repair::prepare;
use polytope_cells::shape::{Assembler, Coord, Polygon, closed, has_area};
use polytope_kernel::exact::{Axes, OwnedPoint, Points, hash_key};
use polytope_kernel::limits::{Polled, order};
use rustc_hash::FxHashMap;

use super::outline::{coord, has_float_corners, polygons, valid_polygons};
use super::read_back::{passes_check, shape_of};

/// Of a valid 2-cell. There are no polygons if rounding collapses it. If they cannot be made valid,
/// the error has them as they were rounded.
pub fn export_face(space: &Embedding, cell: u32) -> Result<Vec<Polygon>, Vec<Polygon>> {
    let rounded = polygons(space, cell, 1);
    if has_float_corners(space, cell) || rounded.iter().all(reads_back) {
        return Ok(rounded);
    }
    mended(space, cell).ok_or(rounded)
}

fn mended(space: &Embedding, cell: u32) -> Option<Vec<Polygon>> {
    let view = View::of(space, cell);
    let face = space.select([cell]).complex;
    let mut points = Points::new(2);
    for vertex in face.cells(0).polled() {
        let seen = view.axes[..2]
            .iter()
            .map(|&axis| (face.point(vertex), axis));
        points.push(OwnedPoint::gather(seen).get());
    }
    let face = face.moved(points);
    let (seen, top) = (Embedding::new(&face), face.len() - 1);

    let mut all = Vec::new();
    for polygon in valid_polygons(&seen, top).ok()? {
        let mut assembler = Assembler::new(2);
        assembler.add_face(&[polygon], 0);
        let (own, _) = assembler.finish();
        for mut corners in triangles(&Embedding::new(&own), own.len() - 1).ok()? {
            if seen.orientation(top) < 0 {
                corners.reverse();
            }
            let corners = corners.map(|corner| view.lifted(own.point(corner).coords));
            all.push(vec![closed(corners.to_vec())]);
        }
    }
    Some(all)
}

/// A face's rounded edges, with their coordinates in the order of the `axes`.
struct View {
    /// The two that are seen, and then that of the depth.
    axes: [usize; 3],
    edges: Vec<[Coord; 2]>,
    /// Of each corner.
    depths: FxHashMap<[u64; 2], f64>,
}

impl View {
    fn of(space: &Embedding, cell: u32) -> Self {
        let deep = Axes(0b111 & !best_projection(space, cell).0).first();
        let axes = [[1, 2, 0], [0, 2, 1], [0, 1, 2]][deep];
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

    /// The point in space of a corner of the mended polygon. A new one is where edges crossed.
    fn lifted(&self, seen: &[f64]) -> Coord {
        let [u, v] = [seen[0], seen[1]];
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

fn reads_back(polygon: &Polygon) -> bool {
    if matches!(&polygon[..], [ring] if ring.len() == 4) {
        return has_area(polygon);
    }
    let mut shape = shape_of(std::slice::from_ref(polygon));
    prepare(&mut shape, 3, false);
    passes_check(&shape)
}
