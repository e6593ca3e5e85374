//! Takes parts of shapes as they stand, where that can be proven sound. The rest is tidied, assembled and checked.

use super::surface::closed_surface;
use crate::complex::Complex;
use crate::formats::shape::{Part, Path, Polygon};
use crate::plane::Region;
use crate::sound::{OnInvalid, flat_if_sound};

/// With -0 made +0.
pub fn on_the_map(path: &Path) -> Vec<[f64; 2]> {
    path.iter().map(|&[x, y, _]| [x + 0.0, y + 0.0]).collect()
}

pub fn polygons_on_the_map(polygons: &[Polygon]) -> Vec<Vec<Vec<[f64; 2]>>> {
    polygons
        .iter()
        .map(|rings| rings.iter().map(on_the_map).collect())
        .collect()
}

/// The closure of one solid, with flat faces. Under `trust` a single shell is not searched for crossings.
pub fn sound_solid(faces: &[Polygon], policy: OnInvalid) -> Option<Complex> {
    let (solid, is_one_shell) = closed_surface(faces)?;
    flat_if_sound(solid, policy != OnInvalid::Trust || !is_one_shell)
}

/// For a part without Z.
pub(super) fn is_sound_on_the_map(part: &Part) -> bool {
    match part {
        Part::Points(_) => true,
        Part::Lines(lines) => lines
            .iter()
            .any(|line| line.iter().any(|coord| *coord != line[0])),
        Part::Faces(polygons) => {
            Region::of_touching_polygons(polygons_on_the_map(polygons)).is_some()
        }
        Part::Solid(_) => false,
    }
}
