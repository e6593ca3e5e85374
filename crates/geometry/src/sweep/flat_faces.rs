//! Flattens the ball of a buffer in 3D in the directions of a feature's faces, so that those move by
//! just the distance. The ball is cut by planes that touch the unit sphere, and so still contains it.

use nalgebra::{DVector, Vector3};
use polytope_cells::complex::Embedding;
use polytope_cells::convex::hull;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::Polled;

use crate::features::Prepared;

/// The most directions in which the ball is flattened. Each adds facets to every piece of the
/// buffer, so a feature with more counts as round.
const MAX_DIRECTIONS: usize = 32;
/// A relative safety margin that exceeds the rounding errors in this file.
const MARGIN: f64 = 1e-11;
/// The angle in radians below which two normals count as one.
const SAME_ANGLE: f64 = 1e-9;

/// Returns a unit normal for each direction that the faces of a feature in 3D have, or none if there
/// are too many.
fn normals(feature: &Prepared) -> Vec<Vector3<f64>> {
    let mut normals: Vec<Vector3<f64>> = Vec::new();
    for stratum in feature.strata.iter().filter(|stratum| stratum.dim() >= 2) {
        let cells = stratum.cells();
        let embedding = Embedding::new(&cells.complex);
        let at = |vertex: u32| Vector3::from_column_slice(embedding.point(vertex).coords);
        for face in embedding.cells(2).polled() {
            let origin = at(embedding.anchor(face));
            let edges = embedding
                .facets(face)
                .map(|edge| embedding.run(edge).map(|end| at(end) - origin));
            let normal = edges
                .map(|[p, q]| p.cross(&q))
                .sum::<Vector3<f64>>()
                .normalize();
            let is_new = normals
                .iter()
                .all(|known| known.cross(&normal).norm() > SAME_ANGLE);
            if is_new && (normal.norm() - 1.0).abs() < MARGIN / 10.0 {
                normals.push(normal);
            }
            if normals.len() > MAX_DIRECTIONS {
                return Vec::new();
            }
        }
    }
    normals
}

/// Returns the corners of a ball in 3D, cut off where it reaches beyond 1 across a face of `feature`.
pub fn flattened(corners: &[DVector<f64>], feature: &Prepared) -> Result<Vec<DVector<f64>>> {
    let mut corners = corners.to_vec();
    for normal in normals(feature) {
        let ball = hull(&Vec::from_iter(
            corners.iter().map(|own| Point::plain(own.as_slice())),
        ))?;
        let at = |vertex: u32| Vector3::from_column_slice(ball.point(vertex).coords);
        let mut kept: Vec<Vector3<f64>> = ball.cells(0).map(at).collect();
        kept.retain(|corner| corner.dot(&normal).abs() <= 1.0 + MARGIN);
        for [p, q] in ball.cells(1).polled().map(|edge| ball.ends(edge).map(at)) {
            for outward in [normal, -normal] {
                let [from, to] = [p, q].map(|end| end.dot(&outward) - (1.0 + MARGIN));
                if (from > 0.0) != (to > 0.0) {
                    let cut = p + (q - p) * (from / (from - to));
                    // Across an axis, this makes the new facet exactly flat.
                    kept.push(cut + outward * (1.0 + MARGIN - cut.dot(&outward)));
                }
            }
        }
        corners = kept
            .iter()
            .map(|own| DVector::from_column_slice(own.as_slice()))
            .collect();
    }
    Ok(corners)
}
