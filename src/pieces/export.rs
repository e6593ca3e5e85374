//! A stratum in 2D or 3D as one geometry.

use super::lines::linestrings;
use crate::complex::Embedding;
use crate::features::{Cells, Stratum};
use crate::formats::{Drape, Part, coord, outline, write_ewkb};
use crate::limits::{order, sort_by};
use crate::plane::Region;

/// With whether it is still sound after rounding.
pub fn to_wkb(stratum: &Stratum, srid: Option<i32>, drape: Option<&Drape>) -> (Vec<u8>, bool) {
    let mut unsound = Vec::new();
    let (mut part, n) = match stratum {
        Stratum::Region(region) => {
            (polygons_of(region).unwrap_or_else(|| geometry_of(&stratum.cells(), &mut unsound)), 2)
        }
        Stratum::Cells(cells) => (geometry_of(cells, &mut unsound), cells.complex.n()),
    };
    if let Some(drape) = drape {
        drape.lift(&mut part);
    }
    (write_ewkb(&part, n == 3 || drape.is_some(), srid), unsound.is_empty())
}

fn polygons_of(region: &Region) -> Option<Part> {
    let path = |ring: Vec<[f64; 2]>| ring.into_iter().map(|[x, y]| [x, y, 0.0]).collect();
    Some(Part::Faces(region.polygons()?.into_iter().map(|rings| rings.into_iter().map(path).collect()).collect()))
}

fn geometry_of(cells: &Cells, unsound: &mut Vec<u32>) -> Part {
    match cells.dim() {
        0 => {
            let mut points: Vec<_> = cells.tops().map(|vertex| coord(cells.complex.point(vertex))).collect();
            sort_by(&mut points, order);
            points.dedup();
            Part::Points(points)
        }
        1 => Part::Lines(linestrings(cells)),
        _ => outline(&Embedding::new(&cells.complex), &cells.tops().collect::<Vec<_>>(), unsound),
    }
}
