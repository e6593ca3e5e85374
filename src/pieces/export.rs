//! A stratum in 2D or 3D as one geometry.

use super::lines::linestrings;
use crate::complex::Embedding;
use crate::features::Cells;
use crate::formats::{Drape, Part, coord, outline, write_ewkb};
use crate::limits::{order, sort_by};

/// With whether it is still sound after rounding.
pub fn to_wkb(cells: &Cells, srid: Option<i32>, drape: Option<&Drape>) -> (Vec<u8>, bool) {
    let mut unsound = Vec::new();
    let mut part = match cells.dim() {
        0 => {
            let mut points: Vec<_> = cells.tops().map(|vertex| coord(cells.complex.point(vertex))).collect();
            sort_by(&mut points, order);
            points.dedup();
            Part::Points(points)
        }
        1 => Part::Lines(linestrings(cells)),
        _ => outline(&Embedding::new(&cells.complex), &cells.tops().collect::<Vec<_>>(), &mut unsound),
    };
    if let Some(drape) = drape {
        drape.lift(&mut part);
    }
    (write_ewkb(&part, cells.complex.n() == 3 || drape.is_some(), srid), unsound.is_empty())
}
