//! Converts a stratum to one geometry with float coordinates, and writes that geometry as WKB.

use polytope_cells::complex::{Embedding, Srid};
use polytope_cells::plane::Region;
use polytope_cells::shape::Part;
use polytope_kernel::limits::{order, sort_by};

use crate::features::{Cells, Stratum, linestrings, paths};
use crate::formats::{Drape, coord, export_cells, write_ewkb};

/// Writes a stratum in 2D or 3D as EWKB. Also returns whether the geometry is still valid after its
/// coordinates are rounded. If `drape` is given, it supplies Z from the feature that the stratum
/// was cut from.
pub fn to_wkb(stratum: &Stratum, srid: Option<Srid>, drape: Option<&Drape>) -> (Vec<u8>, bool) {
    let (mut part, is_valid) = to_part(stratum);
    if let Some(drape) = drape {
        drape.set_heights(&mut part);
    }
    let has_z = matches!(stratum, Stratum::Cells(cells) if cells.complex.n() == 3);
    (write_ewkb(&part, has_z || drape.is_some(), srid), is_valid)
}

/// Converts a stratum in 2D or 3D to points, lines or faces with float coordinates. Also returns
/// whether the geometry is still valid after that rounding.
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

/// Returns the paths of strata whose last axis is time, in the order of time. A point is a path
/// by itself. Returns `None` unless all strata are points or lines, with two or three spatial axes.
pub fn timed_paths(strata: &[Stratum]) -> Option<Vec<Vec<&[f64]>>> {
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
    Some(all)
}

/// Converts a region to polygons without building cells. Returns `None` if rounding might make the
/// polygons invalid.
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

/// Converts cells to points, lines or faces with float coordinates. A cell whose rounded geometry
/// intersects itself is appended to `invalid`.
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
        _ => export_cells(
            &Embedding::new(&cells.complex),
            &cells.tops().collect::<Vec<_>>(),
            invalid,
        ),
    }
}
