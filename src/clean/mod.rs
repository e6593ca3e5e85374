//! Makes a valid coverage of polygons whose borders differ by a hair, overlap or leave gaps.
//!
//! 1. `weld` moves each vertex to an accepted one within the tolerance.
//! 2. `net` bends each edge through the vertices within the tolerance of it, and then cuts the edges where they cross.
//!    From here on all points are floats and no two edges meet but at their ends. So what is exported is just what has
//!    been computed, and neighbours have the same vertices.
//! 3. `faces` finds the faces of that net, and the features that cover each.
//! 4. `overlaps` and `gaps` give each face to at most one feature, and a feature is the union of its faces.
//!
//! The first two steps each move a border by at most the tolerance, and neither is repeated, so nothing drifts.

mod change;
mod faces;
mod gaps;
mod net;
mod overlaps;
mod weld;

use std::sync::Arc;

pub use overlaps::Prefer;

use crate::complex::{Complex, Fault, Feature, Incidence, Welder, in_range};
use crate::error::{Error, Kind, Result, excerpt};
use crate::exact::Point;
use crate::features::{Catalog, Cells, Ground, Stratum, key_order};
use crate::formats::{Drape, Part, write_ewkb};
use crate::limits::{poll, sort_by};
use crate::lists::Lists;
use crate::pieces::{Settings, each_feature, to_wkb};
use crate::plane::Region;
use crate::sound::{Findings, Note};
use faces::Faces;
use net::Net;

type Xy = [f64; 2];

fn distance(p: Xy, q: Xy) -> f64 {
    let (x, y) = (p[0] - q[0], p[1] - q[1]);
    // `hypot` is slow, and needed only where the squares leave the range of floats.
    if (x * x + y * y).is_normal() { (x * x + y * y).sqrt() } else { x.hypot(y) }
}

/// A feature as it came.
struct Parcel {
    key: String,
    region: Arc<Region>,
    area: f64,
    priority: f64,
    drape: Option<Drape>,
}

/// A directed edge of the net, with the parcel on its left.
#[derive(Clone, Copy, Default)]
struct Border {
    ends: [u32; 2],
    parcel: u32,
}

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
    mut visit: impl FnMut(Cleaned) -> Result<()>,
) -> Result<Vec<Note>> {
    let (source, tolerance) = (&catalog.survey.name, settings.tolerance);
    let (parcels, mut notes) = parcels(catalog, ground, settings)?;
    let mut net = weld::weld(&parcels, tolerance);
    net.bend(tolerance);
    net.cut().map_err(|error| error.within(format_args!("\"{}\"", excerpt(source))))?;
    let faces = Faces::of(&net);
    let owners = overlaps::owners(&net, &faces, &parcels, prefer);
    let mut borders = faces.borders(&net, &owners);
    borders.extend(gaps::fill(&mut net, &faces, &owners, &parcels, tolerance));
    let borders = Lists::group(parcels.len(), borders.iter().map(|border| (border.parcel, border.ends)));
    let mut vanished = Vec::new();
    for (parcel, edges) in parcels.iter().zip(borders.iter()) {
        poll();
        let row = describe(parcel, &net, edges, ground.srid);
        let row = row.map_err(|error| error.within(Feature::named(&parcel.key[..]).place(source)))?;
        if row.measure == 0.0 {
            vanished.push(format!("\"{}\"", excerpt(&parcel.key)));
        }
        visit(row)?;
    }
    if !vanished.is_empty() {
        let names = vanished[..vanished.len().min(20)].join(", ") + if vanished.len() > 20 { ", and more" } else { "" };
        notes.push(Note {
            warning: true,
            message: format!("{} of the features of \"{}\" vanished: {names}", vanished.len(), excerpt(source)),
            detail: "They are narrower than the tolerance, or lost all in overlaps. Their rows have the measure 0."
                .into(),
        });
    }
    Ok(notes)
}

/// In the order of their keys, which settles every tie.
fn parcels(catalog: &Catalog, ground: Ground, settings: &Settings) -> Result<(Vec<Parcel>, Vec<Note>)> {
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
            findings
                .skipped
                .push(vec![Feature::named(key).problem(Fault::Dimension, "It has a line or a point.".into())]);
        }
        if let Some(region) = prepared.strata.last().filter(|stratum| stratum.dim() == 2).map(Stratum::region) {
            let (area, priority) = (region.area(), catalog.priority(feature));
            parcels.push(Parcel { key: key.into(), region, area, priority, drape: prepared.drape.map(|drape| *drape) });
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
    for &[from, to] in edges.iter().filter(|&&[from, to]| sorted.binary_search(&[to, from]).is_err()) {
        let [from, to] = [from, to].map(|vertex| welder.vertex(Point::plain(&net.points[vertex as usize])));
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
        Some(steps.get(steps.partition_point(|step| step[0] < vertex))?[1]).filter(|&to| to != first)
    };
    let ring: Vec<Xy> = std::iter::successors(Some(first), next).map(|vertex| net.points[vertex as usize]).collect();
    (ring.len() == steps.len()).then_some(ring)
}

/// The row of a parcel that has these edges around it now.
fn describe<'a>(parcel: &'a Parcel, net: &Net, edges: &[[u32; 2]], srid: Option<i32>) -> Result<Cleaned<'a>> {
    let (key, drape) = (&parcel.key, parcel.drape.as_ref());
    let (region, wkb) = if let Some(ring) = one_ring(net, edges) {
        let ring: Vec<Xy> = ring.iter().chain(&ring[..1]).map(|corner| corner.map(|x| x + 0.0)).collect();
        let mut part = Part::Faces(vec![vec![ring.iter().map(|&[x, y]| [x, y, 0.0]).collect()]]);
        drape.inspect(|drape| drape.lift(&mut part));
        (Arc::new(Region::of_ring(ring)), write_ewkb(&part, drape.is_some(), srid))
    } else if let Some(complex) = face_of(net, edges) {
        let face = Stratum::from(Cells { complex, trails: Vec::new() });
        (face.region(), to_wkb(&face, srid, drape).0)
    } else {
        let wkb = write_ewkb(&Part::Faces(Vec::new()), drape.is_some(), srid);
        return Ok(Cleaned { key, measure: 0.0, change: parcel.area, wkb });
    };
    let unsound = |_| Error::new(Kind::Data, "a polygon is not sound", "Use on_invalid => 'repair', not 'trust'.");
    let change = change::change(&parcel.region, &region).map_err(unsound)?;
    Ok(Cleaned { key, measure: in_range(region.area())?, change, wkb })
}
