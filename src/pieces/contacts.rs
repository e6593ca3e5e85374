//! The common walls of solids, and the common borders of polygons.
//!
//! Without a tolerance that is what two features have in common in one dimension below the full one, exactly. With one,
//! two facets that face each other are projected on the plane midway between them. Their contact is where both shadows
//! fall and the gap between them, which changes linearly, is within the tolerance. That is measured in floats.

use std::collections::BTreeMap;

use nalgebra::{Vector2, Vector3};

use super::{Run, Settings, each_feature};
use crate::complex::{Embedding, cycles};
use crate::error::{Error, Kind, Result, excerpt};
use crate::features::{Catalog, Cells, Ground, key_order};
use crate::formats::coord;
use crate::index::{Bounds, Entry, Tree};
use crate::limits::{Polled, poll};
use crate::sound::Note;

type Space = Vector3<f64>;
type Plane = Vector2<f64>;

/// The cosine of 10 degrees.
const FACING: f64 = 0.984_807_753_012_208;

/// Visits each pair once, the lesser key first, and returns what the user is to be told.
pub fn contacts(
    catalog: &Catalog,
    ground: Ground,
    settings: &Settings,
    mut visit: impl FnMut([&str; 2], f64) -> Result<()>,
) -> Result<Vec<Note>> {
    let (source, n, tolerance) = (excerpt(&catalog.survey.name), ground.n, settings.tolerance);
    settings.check_tolerance(catalog)?;
    if tolerance > 0.0 && ![0, 2, 3].contains(&n) {
        let message =
            format!("contacts within a tolerance need 2 or 3 dimensions, but \"{source}\" has {n}");
        return Err(Error::new(
            Kind::Argument,
            message,
            "Use the tolerance 0, or remove an axis with complex_slice.",
        ));
    }
    let mut report = |[x, y]: [&str; 2], measure: f64| {
        visit(
            if key_order(x, y).is_le() {
                [x, y]
            } else {
                [y, x]
            },
            measure,
        )
    };
    let (mut facets, mut thin) = (Vec::new(), Vec::new());
    let mut notes = each_feature(catalog, ground, settings, |feature, key, prepared| {
        match prepared.strata.last().filter(|stratum| stratum.dim() == n) {
            Some(full) if tolerance > 0.0 => add_facets(feature, &full.cells(), &mut facets),
            Some(_) => {}
            None => thin.push(excerpt(key)),
        }
        Ok(())
    })?;
    if let Some(first) = thin.first() {
        let message = format!(
            "{} of the features of \"{source}\" do not fill {n} dimensions, and have no contacts",
            thin.len()
        );
        notes.push(Note {
            warning: false,
            message,
            detail: format!("The first is \"{first}\"."),
        });
    }
    if tolerance > 0.0 {
        for (pair, measure) in within(&facets, catalog, tolerance) {
            report([&catalog.key(pair[0]), &catalog.key(pair[1])], measure)?;
        }
        return Ok(notes);
    }
    let settings = Settings {
        touching: true,
        with_itself: true,
        ..*settings
    };
    let (mut overlaps, mut first_overlap) = (0, None);
    Run {
        catalogs: [catalog; 2],
        ground,
        settings,
    }
    .drive_parts(&[0], true, &mut |keys, row| {
        let [Some(x), Some(y)] = keys else {
            return Ok(());
        };
        if row.dim == n {
            overlaps += 1;
            first_overlap
                .get_or_insert_with(|| format!("\"{}\" and \"{}\"", excerpt(x), excerpt(y)));
        }
        if row.dim + 1 == n {
            report([x, y], row.measure)
        } else {
            Ok(())
        }
    })?;
    notes.extend(first_overlap.map(|pair| Note {
        warning: false,
        message: format!(
            "features of \"{source}\" overlap, in {overlaps} of its pairs, and have no contact there without a tolerance"
        ),
        detail: format!("One such pair is {pair}. A tolerance counts borders that overlap by up to that much."),
    }));
    Ok(notes)
}

/// A face of a solid. An edge of a polygon stands for a wall of height 1 on it.
struct Facet {
    feature: u32,
    /// Outward, of length 1.
    normal: Space,
    area: f64,
    /// Counterclockwise from outside.
    rings: Vec<Vec<Space>>,
}

fn add_facets(feature: u32, full: &Cells, facets: &mut Vec<Facet>) {
    let (space, cell) = (Embedding::new(&full.complex), full.complex.len() - 1);
    let at = |vertex: u32| Space::from(coord(space.point(vertex)));
    for facet in space
        .facets(cell)
        .map(|facet| facet.times(space.orientation(cell)))
    {
        poll();
        let rings: Vec<Vec<Space>> = if space.n() == 2 {
            let [p, q] = space.run(facet).map(at);
            vec![vec![p, q, q + Space::z(), p + Space::z()]]
        } else {
            let edges: Vec<_> = space
                .facets(facet.cell())
                .map(|edge| edge.times(facet.sigma()))
                .collect();
            cycles(&space, &edges)
                .iter()
                .map(|ring| ring.iter().map(|&edge| at(space.run(edge)[0])).collect())
                .collect()
        };
        let fan = |ring: &Vec<Space>| {
            ring.windows(2)
                .map(|pair| (pair[0] - ring[0]).cross(&(pair[1] - ring[0])))
                .sum::<Space>()
        };
        let twice: Space = rings.iter().map(fan).sum();
        if let Some(normal) = twice.try_normalize(0.0) {
            facets.push(Facet {
                feature,
                normal,
                area: twice.norm() / 2.0,
                rings,
            });
        }
    }
}

/// The contact of each two features, by their numbers.
fn within(facets: &[Facet], catalog: &Catalog, tolerance: f64) -> BTreeMap<[u32; 2], f64> {
    let entry = |(place, facet): (u32, &Facet)| {
        // Half way to the other facet, in a direction at most 5 degrees off the normal.
        let reach = (facet.normal.abs().add_scalar(0.09) * tolerance / 2.0).map(f64::next_up);
        let corners = facet
            .rings
            .iter()
            .flatten()
            .polled()
            .flat_map(|corner| [corner - reach, corner + reach]);
        let bounds = corners
            .map(|corner| catalog.lens.bounds(corner.as_slice()))
            .fold(Bounds::EMPTY, Bounds::union);
        Entry::new(place, bounds)
    };
    let (tree, mut sums) = (
        Tree::new((0..).zip(facets).map(entry).collect()),
        BTreeMap::new(),
    );
    tree.join(
        &tree,
        |_, _| false,
        |x, y| {
            let [x, y] =
                [x.item.min(y.item), x.item.max(y.item)].map(|place| &facets[place as usize]);
            if x.feature != y.feature && x.normal.dot(&y.normal) <= -FACING {
                let area = contact(x, y, tolerance);
                // Less than this is what rounding makes of two facets whose shadows merely touch.
                if area > 1e-12 * x.area.max(y.area) {
                    *sums.entry([x.feature, y.feature]).or_default() += area;
                }
            }
        },
    );
    sums
}

/// Where `normal . p <= bound`.
struct HalfPlane {
    normal: Plane,
    bound: f64,
}

/// Of two facets that face each other.
fn contact(x: &Facet, y: &Facet, tolerance: f64) -> f64 {
    let (origin, across) = (x.rings[0][0], (x.normal - y.normal).normalize());
    let first = across.cross(&Space::ith(across.iamin(), 1.0)).normalize();
    let second = across.cross(&first);
    let shadow = |ring: &Vec<Space>| {
        ring.iter()
            .map(|p| Plane::new((p - origin).dot(&first), (p - origin).dot(&second)))
            .collect::<Vec<_>>()
    };
    // How far a facet's plane lies along `across` from a point of the shadow: a slope, and a value at the origin.
    let height = |facet: &Facet| {
        let rise = facet.normal.dot(&across);
        (
            -Plane::new(facet.normal.dot(&first), facet.normal.dot(&second)) / rise,
            facet.normal.dot(&(facet.rings[0][0] - origin)) / rise,
        )
    };
    let (slope, gap) = (height(y).0 - height(x).0, height(y).1 - height(x).1);
    let reach = tolerance + 8.0 * f64::EPSILON * origin.amax().max(y.rings[0][0].amax());
    let band = [1.0, -1.0].map(|way| HalfPlane {
        normal: way * slope,
        bound: reach - way * gap,
    });
    let own: Vec<Vec<Plane>> = x
        .rings
        .iter()
        .map(|ring| clipped(shadow(ring), &band))
        .collect();
    // The other shadow is a signed sum of triangles. Seen from this side, it runs clockwise.
    let mut twice = 0.0;
    for ring in y
        .rings
        .iter()
        .map(shadow)
        .filter(|_| own.iter().any(|ring| !ring.is_empty()))
    {
        for pair in ring[1..].windows(2) {
            poll();
            let sign = (pair[0] - ring[0]).perp(&(pair[1] - ring[0]));
            let side = |p: Plane, q: Plane| {
                let normal = sign.signum() * Plane::new(q.y - p.y, p.x - q.x);
                HalfPlane {
                    normal,
                    bound: normal.dot(&p),
                }
            };
            let triangle = [
                side(ring[0], pair[0]),
                side(pair[0], pair[1]),
                side(pair[1], ring[0]),
            ];
            if sign != 0.0 {
                twice -= sign.signum()
                    * own
                        .iter()
                        .map(|own| twice_the_area(&clipped(own.clone(), &triangle)))
                        .sum::<f64>();
            }
        }
    }
    twice / 2.0
}

/// A ring that is not convex may come out with edges that run both ways, which add no area.
fn clipped(ring: Vec<Plane>, half_planes: &[HalfPlane]) -> Vec<Plane> {
    half_planes
        .iter()
        .fold(ring, |ring, HalfPlane { normal, bound }| {
            let mut kept = Vec::with_capacity(ring.len() + 2);
            for (p, q) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                let (from, to) = (normal.dot(p) - bound, normal.dot(q) - bound);
                if from <= 0.0 {
                    kept.push(*p);
                }
                if (from <= 0.0) != (to <= 0.0) {
                    kept.push(p + (q - p) * (from / (from - to)));
                }
            }
            kept
        })
}

fn twice_the_area(ring: &[Plane]) -> f64 {
    ring.windows(2)
        .map(|pair| (pair[0] - ring[0]).perp(&(pair[1] - ring[0])))
        .sum()
}
