//! Makes a valid coverage of polygons whose borders differ by a hair, overlap or leave gaps.
//!
//! In a *coverage* no two polygons overlap, and neighbours have the same vertices along their
//! common border. The features are called *parcels* here, and their borders together are the *net*.
//! All of its points are floats, so what is exported is just what has been computed, and no
//! rounding afterwards can break it.
//!
//! | Step | File | With the help of |
//! | --- | --- | --- |
//! | Find where two parcels draw one border differently. Nothing else is moved. | `seams` | |
//! | Join the corners on the two sides of such a seam | `weld` | |
//! | Close off what is left of it | `bridges` | |
//! | Cut the edges until they meet only at their ends | `cut` | |
//! | Find the faces of the net, and the parcels that cover each | `faces` | |
//! | Give each face that several cover to one of them | `overlaps` | |
//! | Give each narrow face that none covers to those around it | `gaps` | `grow` |
//!
//! A parcel is then the union of its faces. `rounds` repeats these steps until nothing is left to
//! mend. This file reads the parcels before that, and makes their rows afterwards, with `outline`
//! and `change`.

mod bridges;
mod change;
mod cut;
mod faces;
mod floats;
mod gaps;
mod grow;
mod input;
mod net;
mod outline;
mod overlaps;
mod rounds;
mod seams;
mod weld;

use std::sync::Arc;

pub use overlaps::Prefer;

use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;
use floats::Xy;
use input::{Parcel, Widths};
use net::Net;
use outline::{face_of, one_ring};
use polytope_cells::complex::{Fault, Feature, Srid, in_range};
use polytope_cells::plane::Region;
use polytope_cells::repair::ValidationReport;
use polytope_cells::shape::Part;
use polytope_geometry::describe::to_wkb;
use polytope_geometry::features::{Cells, Ground, Stratum};
use polytope_geometry::formats::{Drape, write_ewkb};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;

/// A warning names no more features than this.
const MOST_NAMES: usize = 20;

/// The row of one feature.
pub struct Cleaned<'a> {
    pub key: &'a str,
    pub measure: f64,
    /// The area gained plus the area lost.
    pub change: f64,
    pub wkb: Vec<u8>,
}

/// Cleans a layer, visits the row of each feature, and returns the notices. Enclosed gaps are
/// filled up to the width `gap`.
pub fn clean(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    gap: f64,
    prefer: Prefer,
    mut visit: impl FnMut(Cleaned) -> Result<()>,
) -> Result<Vec<Notice>> {
    let source = &catalog.survey.name;
    let (parcels, mut notices) = parcels(catalog, ground, settings)?;
    let net = rounds::coverage(&parcels, Widths::new(settings.tolerance, gap), prefer)
        .map_err(|error| error.within(format_args!("\"{}\"", excerpt(source))))?;

    let sides = net.sides.items().iter();
    let outlines = Lists::group(
        parcels.len(),
        sides.map(|side| (side.parcel, side.directed_ends())),
    );
    let mut vanished = Vec::new();
    let mut fallen_apart = Vec::new();
    for (parcel, edges) in parcels.iter().zip(outlines.iter()) {
        poll();
        let Outcome { row, fell_apart } = outcome(parcel, &net, edges, ground.srid)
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

/// Names the features to which something has `happened`.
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

/// The polygons of each feature, in the order of the keys, which settles every tie.
fn parcels(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
) -> Result<(Vec<Parcel>, Vec<Notice>)> {
    let mut parcels = Vec::new();
    let mut report = ValidationReport::default();
    let mut notices = each_feature(catalog, ground, settings, |feature, key, prepared| {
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
            let region = highest.region();
            parcels.push(Parcel {
                key: key.into(),
                area: region.area(),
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

/// What has become of a parcel.
struct Outcome<'a> {
    row: Cleaned<'a>,
    /// Whether it has more polygons than before.
    fell_apart: bool,
}

/// For a parcel that now has these edges of the net around it.
fn outcome<'a>(
    parcel: &'a Parcel,
    net: &Net,
    edges: &[[u32; 2]],
    srid: Option<Srid>,
) -> Result<Outcome<'a>> {
    let drape = parcel.drape.as_ref();
    let ring = one_ring(net, edges);
    let (region, wkb) = if let Some(corners) = &ring {
        ring_with_wkb(corners, drape, srid)
    } else if let Some(complex) = face_of(net, edges) {
        let face = Stratum::from(Cells {
            complex,
            line_directions: Vec::new(),
        });
        (face.region(), to_wkb(&face, srid, drape).0)
    } else {
        let row = Cleaned {
            key: &parcel.key,
            measure: 0.0,
            change: parcel.area,
            wkb: write_ewkb(&Part::Faces(Vec::new()), drape.is_some(), srid),
        };
        return Ok(Outcome {
            row,
            fell_apart: false,
        });
    };

    let change = change::change(&parcel.region, &region).map_err(|_| not_valid())?;
    let fell_apart =
        ring.is_none() && change > 0.0 && count_polygons(&region) > count_polygons(&parcel.region);
    let row = Cleaned {
        key: &parcel.key,
        measure: in_range(region.area())?,
        change,
        wkb,
    };
    Ok(Outcome { row, fell_apart })
}

/// The region within one simple ring and its EWKB, for neither of which cells are needed.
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
    let mut part = Part::Faces(vec![vec![ring.iter().map(|&[x, y]| [x, y, 0.0]).collect()]]);
    if let Some(drape) = drape {
        drape.lift(&mut part);
    }
    let region = Arc::new(Region::of_ring(ring));
    (region, write_ewkb(&part, drape.is_some(), srid))
}

fn count_polygons(region: &Arc<Region>) -> usize {
    match region.polygons() {
        Some(polygons) => polygons.len(),
        None => Stratum::Region(region.clone()).components().len(),
    }
}

fn not_valid() -> Error {
    Error::new(
        Kind::Data,
        "a polygon is not sound",
        "Use on_invalid => 'repair', not 'trust'.",
    )
}
