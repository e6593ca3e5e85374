//! Detects a volume that a CityJSON object has twice: as a `Solid`, and as the surfaces that bound
//! it.

use polytope_kernel::limits::Polled;

use super::shells::{FaceClassification, FaceKind, open_parts, open_surfaces, take_faces};
use crate::shape::{Coord, Part, Polygon, Shape};

/// Removes the surfaces of a CityJSON object that describe one of its volumes a second time.
/// Returns whether any were removed.
///
/// A `Solid` takes precedence over a closed surface. Both take precedence over faces of open
/// surfaces that together are closed or nearly closed. Surfaces count as a repeat if most of their
/// bounding box lies in the bounding box of the parts that take precedence. The faces themselves
/// are not compared, because the repeat may be divided into different faces. An annex, a canopy and
/// a separate roof stay.
pub fn drop_repeated_volumes(shape: &mut Shape) -> bool {
    if shape.parts.len() < 2 || shape.non_finite_point_detail(3).is_some() {
        return false;
    }
    let solids = shape.parts.iter().filter_map(|part| match part {
        Part::Solid(faces) => Some(faces),
        _ => None,
    });
    let around_solids = box_around(solids.flatten());
    let is_open = open_parts(shape);
    let mut has_dropped = false;
    let mut volumes = Vec::new();
    for (part, is_open) in std::mem::take(&mut shape.parts).into_iter().zip(is_open) {
        if let Part::Faces(faces) | Part::Solid(faces) = &part
            && !is_open
        {
            let part_box = box_around(faces.iter());
            if matches!(part, Part::Faces(_)) && lies_mostly_in(part_box, around_solids) {
                has_dropped = true;
                continue;
            }
            volumes.push(part_box);
        }
        shape.parts.push(part);
    }
    let Some(around_volumes) = volumes.into_iter().reduce(box_union) else {
        return has_dropped;
    };

    let is_open = open_parts(shape);
    let loose = || open_surfaces(shape, &is_open).flatten();
    let FaceClassification { kinds, .. } = FaceClassification::of(loose());
    let enclosing = loose()
        .zip(&kinds)
        .filter(|(_, kind)| **kind != FaceKind::Surface);
    if !lies_mostly_in(box_around(enclosing.map(|(face, _)| face)), around_volumes) {
        return has_dropped;
    }
    take_faces(&mut [shape], &[is_open], &kinds, |kind| {
        kind != FaceKind::Surface
    });
    true
}

/// A bounding box in 3D, as its least and its greatest coordinates. The box of no points has +∞ as
/// its least coordinates and -∞ as its greatest.
type Box3 = [Coord; 2];

fn box_around<'a>(faces: impl Iterator<Item = &'a Polygon>) -> Box3 {
    let nothing = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
    let points = faces.flatten().flatten().polled();
    points.map(|&point| [point; 2]).fold(nothing, box_union)
}

fn box_union(x: Box3, y: Box3) -> Box3 {
    [
        std::array::from_fn(|axis| x[0][axis].min(y[0][axis])),
        std::array::from_fn(|axis| x[1][axis].max(y[1][axis])),
    ]
}

/// Whether more than half of the volume of one box lies in another.
fn lies_mostly_in([lo, hi]: Box3, other: Box3) -> bool {
    let share = |axis: usize| {
        let common = hi[axis].min(other[1][axis]) - lo[axis].max(other[0][axis]);
        common.max(0.0) / (hi[axis] - lo[axis])
    };
    (0..3).map(share).product::<f64>() > 0.5
}
