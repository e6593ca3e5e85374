//! A volume that a city object has twice, as a `Solid` and as the surfaces that bound it.

use polytope_kernel::limits::Polled;

use super::shells::{Kind, Sorting, open_parts, open_surfaces, take_faces};
use crate::shape::{Coord, Part, Polygon, Shape};

/// Leaves out the surfaces of a city object that describe one of its volumes a second time, and says
/// whether there were any.
///
/// A `Solid` goes before a closed surface, and both go before loose faces that are closed or all but
/// closed. Surfaces repeat what goes before them if most of their box lies in the box around that.
/// They may be cut into other faces, so the faces themselves are not compared. An annex, a canopy
/// and a roof by itself stay.
pub fn drop_repeated_volumes(shape: &mut Shape) -> bool {
    if shape.parts.len() < 2 || shape.infinite_point(3).is_some() {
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
            let own = box_around(faces.iter());
            if matches!(part, Part::Faces(_)) && lies_mostly_in(own, around_solids) {
                has_dropped = true;
                continue;
            }
            volumes.push(own);
        }
        shape.parts.push(part);
    }
    let Some(around_volumes) = volumes.into_iter().reduce(box_union) else {
        return has_dropped;
    };

    let is_open = open_parts(shape);
    let loose = || open_surfaces(shape, &is_open).flatten();
    let Sorting { kinds, .. } = Sorting::of(loose());
    let enclosing = loose()
        .zip(&kinds)
        .filter(|(_, kind)| **kind != Kind::Surface);
    if !lies_mostly_in(box_around(enclosing.map(|(face, _)| face)), around_volumes) {
        return has_dropped;
    }
    take_faces(&mut [shape], &[is_open], &kinds, |kind| {
        kind != Kind::Surface
    });
    true
}

/// The least and the greatest coordinates of some points. Around no points, the least are infinite.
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
