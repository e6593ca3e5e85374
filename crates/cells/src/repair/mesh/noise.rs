//! Welds the vertices of an open mesh that differ only by rounding noise, as where a CAD program
//! has written 0 in one face and 1e-17 in the next.

use polytope_kernel::limits::{Polled, order, sort_by};

use super::indexed::IndexedMesh;
use crate::repair::snap::clusters;
use crate::shape::{Coord, Polygon};

/// The share of a mesh's size up to which a distance is noise.
const NOISE_SHARE: f64 = 1e-12;
/// The share of the greatest coordinate up to which a distance is noise too. Moving a mesh far from
/// the origin turns less noise into that much.
const LAST_PLACES: f64 = 4.0 * f64::EPSILON;

/// Welds the ends of the unmatched edges of some faces where only noise parts them. Each cluster
/// moves to its vertex that is nearest to the origin, so that a true 0 stays.
pub fn weld_noise(faces: &mut [&mut Polygon]) {
    let mesh = IndexedMesh::weld(faces.iter().map(|face| &**face));
    let is_unmatched = mesh.boundary_of(mesh.all_faces());
    let rim = mesh
        .edges
        .iter()
        .zip(is_unmatched)
        .filter(|&(_, is_unmatched)| is_unmatched);
    let mut ends: Vec<Coord> = rim
        .flat_map(|(ends, _)| ends.map(|end| mesh.vertices[end as usize]))
        .collect();
    let rank = |point: &Coord| (point.iter().map(|x| x.abs()).sum::<f64>(), *point);
    let by_rank = |p: &Coord, q: &Coord| order(&rank(p), &rank(q));
    sort_by(&mut ends, by_rank);
    ends.dedup();

    let mut sets = clusters(&ends, noise_of(&mesh.vertices));
    if (0..ends.len() as u32).all(|end| sets.find(end) == end) {
        return;
    }
    for corner in faces
        .iter_mut()
        .flat_map(|face| face.iter_mut().flatten())
        .polled()
    {
        if let Ok(index) = ends.binary_search_by(|end| by_rank(end, corner)) {
            *corner = ends[sets.find(index as u32) as usize];
        }
    }
}

/// Returns the distance up to which two of these vertices differ only by noise.
fn noise_of(vertices: &[Coord]) -> f64 {
    let mut size = 0f64;
    let mut greatest = 0f64;
    for axis in 0..3 {
        let values = vertices.iter().map(|vertex| vertex[axis]);
        let [lo, hi] = values.fold([f64::MAX, f64::MIN], |[lo, hi], x| [lo.min(x), hi.max(x)]);
        size = size.hypot((hi - lo).max(0.0));
        greatest = greatest.max(hi).max(-lo);
    }
    NOISE_SHARE * size + LAST_PLACES * greatest
}
