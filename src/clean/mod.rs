//! Makes a valid coverage of polygons whose borders differ by a hair, overlap or leave gaps.
//!
//! 1. `seams` finds where two parcels draw one border differently. Nothing else is moved.
//! 2. `weld` joins the corners on the two sides of a seam, and `bridges` closes off what is left of it.
//! 3. `net` cuts the edges where they cross. All points are floats, and no two edges now meet but at their ends. So
//!    what is exported is just what has been computed, and neighbours have the same vertices.
//! 4. `faces` finds the faces of that net, and the features that cover each.
//! 5. `overlaps` and `gaps` give each face to at most one feature, and a feature is the union of its faces.
//!
//! Filling a gap may make a new seam at its mouth. So the steps are repeated until none is left, and cleaning the result
//! changes nothing.

mod bridges;
mod change;
mod faces;
mod gaps;
mod net;
mod overlaps;
mod seams;
mod weld;

use std::sync::Arc;

pub use overlaps::Prefer;

use crate::complex::{Complex, Fault, Feature, Incidence, Welder, in_range};
use crate::describe::to_wkb;
use crate::dissolve::each_feature;
use crate::error::{Error, Kind, Result, excerpt};
use crate::exact::Point;
use crate::features::{Catalog, Cells, Ground, Stratum, key_order};
use crate::formats::{Drape, Part, write_ewkb};
use crate::limits::{poll, sort_by};
use crate::lists::Lists;
use crate::pieces::Settings;
use crate::plane::Region;
use crate::sound::{Findings, Note};
use faces::Faces;
use net::{Net, Side};
use seams::Seams;

type Xy = [f64; 2];

fn distance(p: Xy, q: Xy) -> f64 {
    let (x, y) = (p[0] - q[0], p[1] - q[1]);
    // `hypot` is slow, and needed only where the squares leave the range of floats.
    if (x * x + y * y).is_normal() {
        (x * x + y * y).sqrt()
    } else {
        x.hypot(y)
    }
}

/// A feature as it came.
struct Parcel {
    key: String,
    region: Arc<Region>,
    area: f64,
    priority: f64,
    drape: Option<Drape>,
}

#[derive(Clone, Copy)]
struct Widths {
    tolerance: f64,
    /// An enclosed gap that is narrower is filled.
    gap: f64,
    /// The lesser of the two.
    seam: f64,
}

/// More than any layer has needed.
const MOST_ROUNDS: usize = 12;

pub struct Cleaned<'a> {
    pub key: &'a str,
    pub measure: f64,
    /// The area gained plus the area lost.
    pub change: f64,
    pub wkb: Vec<u8>,
}

/// Visits each feature, and returns what the user is to be told.
pub fn clean(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    prefer: Prefer,
    visit: impl FnMut(Cleaned) -> Result<()>,
) -> Result<Vec<Note>> {
    clean_with_gap_width(catalog, ground, settings, settings.tolerance, prefer, visit)
}

pub(crate) fn clean_with_gap_width(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    gap: f64,
    prefer: Prefer,
    mut visit: impl FnMut(Cleaned) -> Result<()>,
) -> Result<Vec<Note>> {
    let (source, tolerance) = (&catalog.survey.name, settings.tolerance);
    let (parcels, mut notes) = parcels(catalog, ground, settings)?;
    let widths = Widths {
        tolerance,
        gap,
        seam: tolerance.min(gap).min(f64::MAX / 8.0),
    };
    let net = coverage(&parcels, widths, prefer)
        .map_err(|error| error.within(format_args!("\"{}\"", excerpt(source))))?;
    let run = |&Side {
                   ends: [x, y],
                   parcel,
                   count,
               }: &Side| (parcel, if count > 0 { [x, y] } else { [y, x] });
    let borders = Lists::group(parcels.len(), net.sides.items().iter().map(run));
    let (mut vanished, mut broken) = (Vec::new(), Vec::new());
    for (parcel, edges) in parcels.iter().zip(borders.iter()) {
        poll();
        let described = describe(parcel, &net, edges, ground.srid);
        let (row, is_broken) = described
            .map_err(|error| error.within(Feature::named(&parcel.key[..]).place(source)))?;
        vanished.extend((row.measure == 0.0).then_some(row.key));
        broken.extend(is_broken.then_some(row.key));
        visit(row)?;
    }
    notes.extend(warning(
        source,
        &vanished,
        "vanished",
        "They lost all in overlaps. Their rows have the measure 0.",
    ));
    notes.extend(warning(
        source,
        &broken,
        "fell apart",
        "They lost an overlap that ran across them, and have more parts now.",
    ));
    Ok(notes)
}

/// The outlines of the parcels, once nothing is left to mend.
fn coverage(parcels: &[Parcel], widths: Widths, prefer: Prefer) -> Result<Net> {
    let (mut net, mut has_faults) = (Net::of(parcels), true);
    for round in 0..MOST_ROUNDS {
        let mut seams = Seams::of(&net, parcels, widths, round == 0);
        if !has_faults && seams.ends.is_empty() {
            break;
        }
        let (before, count) = (net.sides.items().to_vec(), net.points.len() as u32);
        let loose: Option<Vec<u32>> =
            (round > 0).then(|| seams.loose.iter().flat_map(|loose| loose.ends).collect());
        if weld::weld(&mut net, &seams, parcels, widths) {
            seams = Seams::of(&net, parcels, widths, round == 0);
        }
        bridges::bridge(&mut net, &seams, parcels);
        // After the first round, only loose edges have moved.
        net.cut(loose.map(|ends| {
            ends.into_iter()
                .chain(count..net.points.len() as u32)
                .collect()
        }))?;
        let faces = Faces::of(&net);
        let mut owners = overlaps::owners(&net, &faces, parcels, prefer);
        overlaps::hand_over_shards(&net, &faces, parcels, widths.tolerance, &mut owners);
        let filled = gaps::fill(&mut net, &faces, owners, parcels, widths.gap, round == 0);
        (net, has_faults) = (Net::new(net.points, filled.sides), filled.has_leftovers);
        if round > 0 && net.sides.items() == before {
            break;
        }
    }
    Ok(net)
}

/// Names the features to which something has `happened`, if there are any.
fn warning(source: &str, keys: &[&str], happened: &str, detail: &str) -> Option<Note> {
    let names: Vec<String> = keys
        .iter()
        .take(20)
        .map(|key| format!("\"{}\"", excerpt(key)))
        .collect();
    let names = names.join(", ")
        + if keys.len() > names.len() {
            ", and more"
        } else {
            ""
        };
    let message = format!(
        "{} of the features of \"{}\" {happened}: {names}",
        keys.len(),
        excerpt(source)
    );
    (!keys.is_empty()).then(|| Note {
        warning: true,
        message,
        detail: detail.into(),
    })
}

/// In the order of their keys, which settles every tie.
fn parcels(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
) -> Result<(Vec<Parcel>, Vec<Note>)> {
    let (mut parcels, mut findings) = (Vec::new(), Findings::default());
    let mut notes = each_feature(catalog, ground, settings, |feature, key, prepared| {
        if prepared.strata[0].dim() < 2 {
            if !settings.on_invalid.skips() {
                let hint = "Select the polygons, as with ST_CollectionExtract(geom, 3), or use on_invalid => 'skip'.";
                return Err(Error::new(
                    Kind::Data,
                    "only polygons can be cleaned, but there is a line or a point",
                    hint,
                ));
            }
            findings.skipped.push(vec![
                Feature::named(key).problem(Fault::Dimension, "It has a line or a point.".into()),
            ]);
        }
        if let Some(region) = prepared
            .strata
            .last()
            .filter(|stratum| stratum.dim() == 2)
            .map(Stratum::region)
        {
            let (area, priority) = (region.area(), catalog.priority(feature));
            parcels.push(Parcel {
                key: key.into(),
                region,
                area,
                priority,
                drape: prepared.drape.map(|drape| *drape),
            });
        }
        Ok(())
    })?;
    notes.extend(findings.notes(&catalog.survey.name));
    sort_by(&mut parcels, |x, y| key_order(&x.key, &y.key));
    Ok((parcels, notes))
}

/// The face that these edges of the net have on their left. Two that run both ways cancel. `None` if none is left.
fn face_of(net: &Net, edges: &[[u32; 2]]) -> Option<Complex> {
    let mut sorted = edges.to_vec();
    sort_by(&mut sorted, Ord::cmp);
    let (mut welder, mut boundary) = (Welder::new(2), Vec::with_capacity(edges.len()));
    for &[from, to] in edges
        .iter()
        .filter(|&&[from, to]| sorted.binary_search(&[to, from]).is_err())
    {
        let [from, to] =
            [from, to].map(|vertex| welder.vertex(Point::plain(&net.points[vertex as usize])));
        boundary.push(Incidence::new(welder.draft.edge(from, to), 1));
    }
    (!boundary.is_empty()).then(|| welder.draft.cell(2, boundary))?;
    Some(welder.into_draft().finish().complex)
}

/// The corners in order, if the edges are one ring that passes no vertex twice. Most parcels are.
fn one_ring(net: &Net, edges: &[[u32; 2]]) -> Option<Vec<Xy>> {
    let mut sorted = edges.to_vec();
    sort_by(&mut sorted, Ord::cmp);
    let uncancelled = |&[from, to]: &[u32; 2]| sorted.binary_search(&[to, from]).is_err();
    let steps: Vec<[u32; 2]> = sorted.iter().copied().filter(uncancelled).collect();
    steps.is_sorted_by(|x, y| x[0] < y[0]).then_some(())?;
    let first = edges.iter().copied().find(uncancelled)?[0];
    let next = |&vertex: &u32| {
        poll();
        Some(steps.get(steps.partition_point(|step| step[0] < vertex))?[1])
            .filter(|&to| to != first)
    };
    let ring: Vec<Xy> = std::iter::successors(Some(first), next)
        .map(|vertex| net.points[vertex as usize])
        .collect();
    (ring.len() == steps.len()).then_some(ring)
}

/// The row of a parcel that has these edges around it now, and whether it has more polygons than before.
fn describe<'a>(
    parcel: &'a Parcel,
    net: &Net,
    edges: &[[u32; 2]],
    srid: Option<i32>,
) -> Result<(Cleaned<'a>, bool)> {
    let (key, drape) = (&parcel.key, parcel.drape.as_ref());
    let ring = one_ring(net, edges);
    let (region, wkb) = if let Some(ring) = &ring {
        let ring: Vec<Xy> = ring
            .iter()
            .chain(&ring[..1])
            .map(|corner| corner.map(|x| x + 0.0))
            .collect();
        let mut part = Part::Faces(vec![vec![ring.iter().map(|&[x, y]| [x, y, 0.0]).collect()]]);
        drape.inspect(|drape| drape.lift(&mut part));
        (
            Arc::new(Region::of_ring(ring)),
            write_ewkb(&part, drape.is_some(), srid),
        )
    } else if let Some(complex) = face_of(net, edges) {
        let face = Stratum::from(Cells {
            complex,
            trails: Vec::new(),
        });
        (face.region(), to_wkb(&face, srid, drape).0)
    } else {
        let wkb = write_ewkb(&Part::Faces(Vec::new()), drape.is_some(), srid);
        return Ok((
            Cleaned {
                key,
                measure: 0.0,
                change: parcel.area,
                wkb,
            },
            false,
        ));
    };
    let unsound = |_| {
        Error::new(
            Kind::Data,
            "a polygon is not sound",
            "Use on_invalid => 'repair', not 'trust'.",
        )
    };
    let change = change::change(&parcel.region, &region).map_err(unsound)?;
    let count = |own: &Arc<Region>| {
        own.polygons().map_or_else(
            || Stratum::Region(own.clone()).components().len(),
            |all| all.len(),
        )
    };
    let is_broken = ring.is_none() && change > 0.0 && count(&region) > count(&parcel.region);
    Ok((
        Cleaned {
            key,
            measure: in_range(region.area())?,
            change,
            wkb,
        },
        is_broken,
    ))
}
