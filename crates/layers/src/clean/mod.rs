//! Implements `complex_clean`: makes a valid coverage of polygons whose borders differ slightly,
//! overlap or leave gaps.
//!
//! In a *coverage* no two polygons overlap, and neighbours have the same vertices along their
//! common border. The input features are called *parcels* here, and their borders together form the
//! *border graph*. All vertices of the graph are floats, so the exported geometry is exactly what
//! has been computed, and no later rounding can break it.
//!
//! | Step | File |
//! | --- | --- |
//! | Find the *mismatches*, where two parcels draw one border differently | `mismatches` |
//! | Merge corresponding vertices on the two sides of each mismatch | `weld` |
//! | Close the open ends of the remaining mismatches | `bridges` |
//! | Node the edges, so that they meet only at their ends | `noding` |
//! | Find the faces of the graph, and the parcels that cover each | `faces` |
//! | Give each face that several parcels cover to one of them | `overlaps` |
//! | Give each narrow face that no parcel covers to the parcels around it | `gaps`, `grow` |
//!
//! Only the edges of mismatches are welded or bent towards each other.
//!
//! A parcel is then the union of its faces. This file reads the parcels before these steps, and
//! builds their rows afterwards. The other files are:
//!
//! | File | Purpose |
//! | --- | --- |
//! | `rounds` | Repeats the steps until nothing is left to mend |
//! | `antimeridian` | Cleans a layer that reaches across the antimeridian |
//! | `input` | Defines the parcels and the widths that the steps are given |
//! | `graph` | Defines the border graph |
//! | `floats` | Computes distances in floats |
//! | `outline` | Turns a parcel's edges into a ring or a face |
//! | `change` | Measures the area that a parcel gained and lost |

mod antimeridian;
mod bridges;
mod change;
mod faces;
mod floats;
mod gaps;
mod graph;
mod grow;
mod input;
mod mismatches;
mod noding;
mod outline;
mod overlaps;
mod rounds;
mod weld;

use std::sync::Arc;

pub use overlaps::Prefer;

use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;
use antimeridian::{clean_all_round, is_near_antimeridian};
use floats::Xy;
use graph::BorderGraph;
use input::{Parcel, Widths};
use outline::{face_of, single_ring};
use polytope_cells::complex::{Fault, Feature, Srid, check_measure_range};
use polytope_cells::plane::Region;
use polytope_cells::repair::ValidationReport;
use polytope_cells::shape::Part;
use polytope_geometry::describe::to_wkb;
use polytope_geometry::features::{Cells, Stratum};
use polytope_geometry::formats::{Drape, write_ewkb};
use polytope_geometry::space::{Metric, Space};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

/// The most features that a warning names.
const MOST_NAMES: usize = 20;

/// The result row of `complex_clean` for one feature.
pub struct CleanedRow<'a> {
    pub key: &'a str,
    /// The area of the feature after cleaning.
    pub measure: f64,
    /// The area gained plus the area lost.
    pub change: f64,
    /// The cleaned polygons as EWKB.
    pub wkb: Vec<u8>,
}

/// Cleans a layer of polygons, calls `visit` with the row of each feature, and returns the notices
/// for the user. Enclosed gaps narrower than `gap` are filled. `prefer` decides which of several
/// parcels of equal priority gets an overlap.
pub fn clean(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
    gap: f64,
    prefer: Prefer,
    mut visit: impl FnMut(CleanedRow) -> Result<()>,
) -> Result<Vec<Notice>> {
    let source = &catalog.survey.name;
    let (parcels, mut notices) = read_parcels(catalog, space, settings)?;
    let widths = Widths::new(settings.tolerance, gap);
    let within_source = |error: Error| error.within(format_args!("\"{}\"", excerpt(source)));
    let outline_of: Box<dyn Fn(usize) -> Option<Outline>> =
        if is_near_antimeridian(&parcels, space.metric, widths) {
            let outlines =
                clean_all_round(&parcels, space.metric, widths, prefer).map_err(within_source)?;
            Box::new(move |index| outlines[index].clone().map(Outline::Polygons))
        } else {
            let graph =
                rounds::coverage(&parcels, space.metric, widths, prefer).map_err(within_source)?;
            let uses = graph.uses.items().iter();
            let edges = Lists::group(
                parcels.len(),
                uses.map(|edge_use| (edge_use.parcel, edge_use.directed_ends())),
            );
            Box::new(move |index| Outline::of(&graph, edges.get(index as u32)))
        };

    let mut vanished = Vec::new();
    let mut fallen_apart = Vec::new();
    for (index, parcel) in parcels.iter().enumerate() {
        poll();
        let CleanedParcel { row, fell_apart } = cleaned_parcel(parcel, outline_of(index), space)
            .map_err(|error| error.within(Feature::named(&parcel.key[..]).place(source)))?;
        if row.measure == 0.0 {
            vanished.push(row.key);
        }
        if fell_apart {
            fallen_apart.push(row.key);
        }
        visit(row)?;
    }

    if !vanished.is_empty() {
        let detail = "They lost all in overlaps. Their rows have the measure 0.";
        notices.push(warning(source, &vanished, "vanished", detail));
    }
    if !fallen_apart.is_empty() {
        let detail = "They lost an overlap that ran across them, and have more parts now.";
        notices.push(warning(source, &fallen_apart, "fell apart", detail));
    }
    Ok(notices)
}

/// Returns a warning that names the features with these `keys`, and says what has `happened` to
/// them.
fn warning(source: &str, keys: &[&str], happened: &str, detail: &str) -> Notice {
    let quoted: Vec<String> = keys
        .iter()
        .take(MOST_NAMES)
        .map(|key| format!("\"{}\"", excerpt(key)))
        .collect();
    let mut names = quoted.join(", ");
    if keys.len() > MOST_NAMES {
        names.push_str(", and more");
    }
    Notice {
        warning: true,
        message: format!(
            "{} of the features of \"{}\" {happened}: {names}",
            keys.len(),
            excerpt(source)
        ),
        detail: detail.into(),
    }
}

/// Reads the polygons of each feature as a parcel, and returns the parcels with the notices for the
/// user. The parcels are sorted by key, and this order breaks every tie.
fn read_parcels(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
) -> Result<(Vec<Parcel>, Vec<Notice>)> {
    let mut parcels = Vec::new();
    let mut report = ValidationReport::default();
    let mut notices = each_feature(catalog, space, settings, |feature, key, prepared| {
        if prepared.strata[0].dim() < 2 {
            if !settings.on_invalid.skips() {
                return Err(no_polygon());
            }
            let detail = "It has a line or a point.";
            let problem = Feature::named(key).problem(Fault::Dimension, detail.into());
            report.skipped.push(vec![problem]);
        }
        if let Some(highest) = prepared.strata.last()
            && highest.dim() == 2
        {
            space.check_coordinates(highest.extent())?;
            let region = highest.region();
            parcels.push(Parcel {
                key: key.into(),
                area: space.measure(&Stratum::Region(region.clone())),
                region,
                priority: catalog.priority(feature),
                drape: prepared.drape.map(|drape| *drape),
            });
        }
        Ok(())
    })?;
    notices.extend(report.notices(&catalog.survey.name));
    sort_by(&mut parcels, |x, y| key_order(&x.key, &y.key));
    Ok((parcels, notices))
}

fn no_polygon() -> Error {
    Error::new(
        Kind::Data,
        "only polygons can be cleaned, but there is a line or a point",
        "Select the polygons, as with ST_CollectionExtract(geom, 3), or use on_invalid => 'skip'.",
    )
}

/// The result of cleaning one parcel.
struct CleanedParcel<'a> {
    row: CleanedRow<'a>,
    /// Whether the parcel has more polygons than before cleaning.
    fell_apart: bool,
}

/// The polygons of a parcel after cleaning.
enum Outline {
    /// The corners of one simple ring, as most parcels have.
    Ring(Vec<Xy>),
    Polygons(Stratum),
}

impl Outline {
    /// Returns what the directed `edges` of the graph enclose, or `None` if that is nothing.
    fn of(graph: &BorderGraph, edges: &[[u32; 2]]) -> Option<Self> {
        let polygons = || Some(Self::Polygons(Cells::from(face_of(graph, edges)?).into()));
        single_ring(graph, edges).map(Self::Ring).or_else(polygons)
    }
}

/// Builds the row of a parcel from its cleaned outline, which is `None` if it has vanished.
fn cleaned_parcel(
    parcel: &Parcel,
    outline: Option<Outline>,
    space: Space,
) -> Result<CleanedParcel<'_>> {
    let drape = parcel.drape.as_ref();
    let srid = space.srid;
    let (region, wkb) = if let Some(Outline::Ring(corners)) = &outline {
        ring_with_wkb(corners, drape, srid)
    } else if let Some(Outline::Polygons(face)) = &outline {
        (face.region(), to_wkb(face, srid, drape).0)
    } else {
        let row = CleanedRow {
            key: &parcel.key,
            measure: 0.0,
            change: parcel.area,
            wkb: write_ewkb(&Part::Faces(Vec::new()), drape.is_some(), srid),
        };
        return Ok(CleanedParcel {
            row,
            fell_apart: false,
        });
    };

    let change = change::change(space, &parcel.region, &region).map_err(|_| not_valid())?;
    let fell_apart = matches!(outline, Some(Outline::Polygons(_)))
        && change > 0.0
        && count_polygons(&region, space.metric)? > count_polygons(&parcel.region, space.metric)?;
    let row = CleanedRow {
        key: &parcel.key,
        measure: check_measure_range(space.measure(&Stratum::Region(region)))?,
        change,
        wkb,
    };
    Ok(CleanedParcel { row, fell_apart })
}

/// Returns the region inside one simple ring, and its EWKB. This is a fast path that builds no
/// complex. `drape` restores the Z that was set aside.
fn ring_with_wkb(
    corners: &[Xy],
    drape: Option<&Drape>,
    srid: Option<Srid>,
) -> (Arc<Region>, Vec<u8>) {
    // Adding 0 makes -0 into +0.
    let ring: Vec<Xy> = corners
        .iter()
        .chain(&corners[..1])
        .map(|corner| corner.map(|x| x + 0.0))
        .collect();
    let shell = ring.iter().map(|&[x, y]| [x, y, 0.0]).collect();
    let mut part = Part::Faces(vec![[shell].into()]);
    if let Some(drape) = drape {
        drape.set_heights(&mut part);
    }
    let region = Arc::new(Region::of_ring(ring));
    (region, write_ewkb(&part, drape.is_some(), srid))
}

fn count_polygons(region: &Arc<Region>, metric: Metric) -> Result<usize> {
    match region.polygons().filter(|_| !metric.is_globe()) {
        Some(polygons) => Ok(polygons.len()),
        None => Ok(Stratum::Region(region.clone()).components_in(metric)?.len()),
    }
}

fn not_valid() -> Error {
    Error::new(
        Kind::Data,
        "a polygon is not valid",
        "Use on_invalid => 'repair', not 'trust'.",
    )
}
