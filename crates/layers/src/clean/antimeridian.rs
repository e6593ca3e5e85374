//! Cleans a layer on the globe across the antimeridian.
//!
//! The steps of cleaning work on one map, and see nothing across its edge. So a layer that comes
//! near the antimeridian is cleaned twice: on a map that is centred there, and then on the usual
//! one. Cleaning what is clean changes nothing, so each pass mends only what the other cannot see.
//! No polygon is cut for a pass, unless it reaches all round the globe: each goes whole to one
//! side.

use polytope_cells::complex::Complex;
use polytope_geometry::features::{Cells, Prepared, Stratum};
use polytope_geometry::space::Metric;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point, Points, hash_key};
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

use super::input::{Parcel, Widths};
use super::outline::face_of;
use super::overlaps::Prefer;
use super::rounds;

/// Whether parcels on the globe come so near to both sides of the antimeridian that cleaning may
/// join them.
pub fn is_near_antimeridian(parcels: &[Parcel], metric: Metric, widths: Widths) -> bool {
    let comes_near = |side: f64| {
        parcels.iter().any(|Parcel { region, .. }| {
            let [lo, hi] = [region.extent.lo, region.extent.hi];
            let [east, _] = metric.scale_at(hi[1].max(-lo[1]));
            (180.0 - (side * lo[0]).max(side * hi[0])) * east
                <= 4.0 * widths.tolerance.max(widths.gap)
        })
    };
    metric.is_globe() && comes_near(-1.0) && comes_near(1.0)
}

/// Cleans the parcels on both maps, and returns the polygons of each in the normal form, or `None`
/// for one that has vanished.
pub fn clean_all_round(
    parcels: &[Parcel],
    metric: Metric,
    widths: Widths,
    prefer: Prefer,
) -> Result<Vec<Option<Stratum>>> {
    let mut outlines: Vec<_> = parcels
        .iter()
        .map(|parcel| Some(Stratum::Region(parcel.region.clone())))
        .collect();
    // On the map that is centred on the antimeridian, the prime meridian is the edge.
    let is_near_that_edge =
        |parcel: &Parcel| parcel.region.extent.lo[0] < 90.0 && parcel.region.extent.hi[0] > -90.0;
    let centres: &[f64] = if parcels.iter().any(is_near_that_edge) {
        &[180.0, 0.0]
    } else {
        &[180.0]
    };
    for &centre in centres {
        let mut present = Vec::new();
        let mut on_this_map = Vec::new();
        for (index, (parcel, outline)) in parcels.iter().zip(&outlines).enumerate().polled() {
            if let Some(outline) = outline {
                present.push(index);
                on_this_map.push(Parcel {
                    key: parcel.key.clone(),
                    region: outline.in_one_piece_around(centre)?.region(),
                    drape: None,
                    ..*parcel
                });
            }
        }
        let graph = rounds::coverage(&on_this_map, metric, widths, prefer)?;
        let exact = exact_corners(&on_this_map);

        let uses = graph.uses.items().iter();
        let edges = Lists::group(
            present.len(),
            uses.map(|own| (own.parcel, own.directed_ends())),
        );
        for (&index, edges) in present.iter().zip(edges.iter()).polled() {
            outlines[index] = face_of(&graph, edges)
                .map(|face| on_the_map(face, &exact))
                .transpose()?
                .flatten();
        }
    }
    Ok(outlines)
}

/// Returns the corners that shifting has made fractions, by their rounded coordinates. The border
/// graph has only those, and a corner that did not move is to come back as it was.
fn exact_corners(parcels: &[Parcel]) -> FxHashMap<[u64; 2], OwnedPoint> {
    let mut exact = FxHashMap::default();
    for region in parcels
        .iter()
        .map(|parcel| &parcel.region)
        .filter(|region| !region.is_plain())
    {
        for corner in region
            .rings()
            .flatten()
            .polled()
            .map(|corner| region.point(corner))
        {
            if !corner.is_plain() {
                exact.insert(key_of(corner), corner.to_owned());
            }
        }
    }
    exact
}

fn key_of(point: Point) -> [u64; 2] {
    [0, 1].map(|axis| hash_key(point.coords[axis]))
}

/// Returns a cleaned face in the normal form, with its `exact` corners restored.
fn on_the_map(face: Complex, exact: &FxHashMap<[u64; 2], OwnedPoint>) -> Result<Option<Stratum>> {
    let mut points = Points::new(2);
    for corner in face.cells(0).map(|vertex| face.point(vertex)) {
        points.push(exact.get(&key_of(corner)).map_or(corner, OwnedPoint::get));
    }
    let face = Stratum::from(Cells::from(face.moved(points)));
    let normal = Prepared::from(Stratum::Region(face.region())).into_normal_form()?;
    Ok(normal.stratum(2).cloned())
}
