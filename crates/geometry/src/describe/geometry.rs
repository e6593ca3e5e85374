//! A stratum in 2D or 3D as one geometry.

use polytope_cells::complex::{Embedding, Srid};
use polytope_cells::plane::Region;
use polytope_cells::shape::Part;
use polytope_kernel::limits::{order, sort_by};

use crate::features::{Cells, Stratum, linestrings, paths};
use crate::formats::{Drape, coord, outline, write_ewkb, write_measured};

/// With whether it is still valid after rounding.
pub fn to_wkb(stratum: &Stratum, srid: Option<Srid>, drape: Option<&Drape>) -> (Vec<u8>, bool) {
    let (mut part, is_valid) = to_part(stratum);
    if let Some(drape) = drape {
        drape.lift(&mut part);
    }
    let has_z = matches!(stratum, Stratum::Cells(cells) if cells.complex.n() == 3);
    (write_ewkb(&part, has_z || drape.is_some(), srid), is_valid)
}

/// The same before it is written.
pub fn to_part(stratum: &Stratum) -> (Part, bool) {
    let mut invalid = Vec::new();
    let part = match stratum {
        Stratum::Region(region) => {
            polygons_of(region).unwrap_or_else(|| geometry_of(&stratum.cells(), &mut invalid))
        }
        Stratum::Cells(cells) => geometry_of(cells, &mut invalid),
    };
    (part, invalid.is_empty())
}

/// For strata whose last axis is time, which becomes M. `None` unless they are points and lines on
/// the map or in space.
pub fn to_measured_wkb(strata: &[Stratum], srid: Option<Srid>) -> Option<Vec<u8>> {
    let mut all: Vec<Vec<&[f64]>> = Vec::new();
    for stratum in strata {
        let Stratum::Cells(cells) = stratum else {
            return None;
        };
        let coords = |vertex: u32| cells.complex.point(vertex).coords;
        match (cells.dim(), cells.complex.n()) {
            (0, 3 | 4) => all.extend(cells.tops().map(|vertex| vec![coords(vertex)])),
            (1, 3 | 4) => {
                for stops in paths(cells).iter() {
                    all.push(
                        stops
                            .iter()
                            .filter(|stop| stop.is_corner)
                            .map(|stop| coords(stop.vertex))
                            .collect(),
                    );
                }
            }
            _ => return None,
        }
    }
    for path in &mut all {
        path.dedup();
        if path[0].last() > path[path.len() - 1].last() {
            path.reverse();
        }
    }
    sort_by(&mut all, |x, y| order(&(x[0].last(), x), &(y[0].last(), y)));
    Some(write_measured(&all, srid))
}

fn polygons_of(region: &Region) -> Option<Part> {
    let path = |ring: Vec<[f64; 2]>| ring.into_iter().map(|[x, y]| [x, y, 0.0]).collect();
    Some(Part::Faces(
        region
            .polygons()?
            .into_iter()
            .map(|rings| rings.into_iter().map(path).collect())
            .collect(),
    ))
}

fn geometry_of(cells: &Cells, invalid: &mut Vec<u32>) -> Part {
    match cells.dim() {
        0 => {
            let mut points: Vec<_> = cells
                .tops()
                .map(|vertex| coord(cells.complex.point(vertex)))
                .collect();
            sort_by(&mut points, order);
            points.dedup();
            Part::Points(points)
        }
        1 => Part::Lines(linestrings(cells)),
        _ => outline(
            &Embedding::new(&cells.complex),
            &cells.tops().collect::<Vec<_>>(),
            invalid,
        ),
    }
}
