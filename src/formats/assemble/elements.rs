//! Cells from a finite-element mesh: nodes, and elements that list them in the order of VTK.
//!
//! A bent quadrilateral becomes four triangles around the mean of its corners. Neighbours then cut it alike, the top of
//! a thin element cannot cross its bottom for want of the same diagonal, and a hexahedron has its trilinear volume.

use nalgebra::DVector;
use rustc_hash::FxHashMap;

use super::forms::{Form, form_of};
use crate::complex::{Collection, Embedding, Fault, Feature, Incidence, Layer, Welder, net};
use crate::error::{Error, Kind, Result, excerpt};
use crate::exact::{OwnedPoint, Point, Span, parity};
use crate::limits::{Polled, sort_by};
use crate::sound::{Findings, Note, OnInvalid, settle};

/// An edge is curved if its middle node is off by more than this share of its length, which is more than files round.
const STRAIGHT: f64 = 1e-3;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub key: String,
    pub nodes: Vec<String>,
    /// A simplex if there is none.
    pub kind: Option<String>,
}

/// The top cells of each element, oriented positively if they fill the space, and what the user is to be told. The nodes
/// have `n` coordinates.
pub fn from_elements(
    name: &str,
    mut elements: Vec<Element>,
    nodes: &FxHashMap<String, OwnedPoint>,
    n: usize,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Note>)> {
    sort_by(&mut elements, |x, y| {
        x.key.len().cmp(&y.key.len()).then_with(|| x.cmp(y))
    });
    let (mut collection, mut findings, mut curved) =
        (Collection::new(n), Findings::default(), Vec::new());
    for element in &elements {
        let feature = Feature::named(&element.key[..]);
        let within = |error: Error| error.within(feature.place(name));
        let points = element.points(nodes).map_err(within)?;
        let (form, [corners, in_edges]) = form_of(
            element.kind.as_deref().unwrap_or("simplex"),
            points.len(),
            n,
        )
        .map_err(within)?;
        let (corners, middles) = (&points[..corners], &points[corners..corners + in_edges]);
        curved.extend(
            middles
                .iter()
                .any(|&node| is_off_the_edges(node, corners))
                .then_some(&element.key),
        );
        collection.begin(Some(&element.key))?;
        let cells = add(&mut collection.welder, form, corners);
        if cells.is_empty() {
            let detail = "Its nodes coincide so that nothing is left of it.";
            if !policy.skips() {
                return Err(within(flat().detail(detail)));
            }
            findings
                .skipped
                .push(vec![feature.problem(Fault::Degenerate, detail.into())]);
        }
        cells.into_iter().for_each(|cell| collection.claim(cell));
    }
    let mut layer = collection.finish(name, None)?;
    if !findings.is_empty() {
        layer = layer.derive(
            layer
                .complex
                .select((0..layer.complex.len()).filter(|&cell| layer.key(cell).is_some())),
        );
    }
    let mut settled = settle(
        layer,
        if policy == OnInvalid::Error {
            OnInvalid::Skip
        } else {
            policy
        },
    )?;
    if let Some(problem) = settled
        .skipped
        .iter()
        .flatten()
        .next()
        .filter(|_| policy == OnInvalid::Error)
    {
        let place = Feature::named(problem.feature.as_deref().unwrap_or_default()).place(name);
        return Err(flat().detail(&problem.detail).within(place));
    }
    findings.extend(settled.take_findings());
    // The ids of the cells are not the user's.
    findings
        .skipped
        .iter_mut()
        .chain(&mut findings.repaired)
        .flatten()
        .for_each(|problem| problem.cell = None);
    let mut notes = findings.notes(name);
    notes.extend(curved.first().map(|first| Note {
        warning: false,
        message: format!(
            "made the curved edges of {} of the elements of \"{}\" straight",
            curved.len(),
            excerpt(name)
        ),
        detail: format!(
            "Only their corners are read. The first is \"{}\".",
            excerpt(first)
        ),
    }));
    Ok((turned_positive(settled.layer.renumbered()), notes))
}

fn turned_positive(mut layer: Layer) -> Layer {
    let (space, full) = (
        Embedding::new(&layer.complex),
        layer.complex.first(layer.complex.n().max(1)),
    );
    let signs: Vec<_> = (0..space.len())
        .map(|cell| {
            if cell < full {
                1
            } else {
                space.orientation(cell) | 1
            }
        })
        .collect();
    drop(space);
    layer.complex.reorient(&signs);
    layer
}

fn flat() -> Error {
    let hint = "Check its type, and that its nodes are in the order of VTK. on_invalid => 'skip' leaves such elements out, \
                and 'repair' mends those that have a volume.";
    Error::new(Kind::Data, "an element is flat or crosses itself", hint)
}

impl Element {
    fn points<'a>(&self, nodes: &'a FxHashMap<String, OwnedPoint>) -> Result<Vec<Point<'a>>> {
        let point = |node: &String| {
            let message = || format!("there is no node {}", excerpt(node));
            let missing = || {
                Error::new(
                    Kind::Data,
                    message(),
                    "Add it to the nodes. Do both sources count from 0?",
                )
            };
            nodes.get(node).map(OwnedPoint::get).ok_or_else(missing)
        };
        self.nodes.iter().polled().map(point).collect()
    }
}

/// Whether a node is on no segment between two corners. Formats differ in the order of such nodes.
fn is_off_the_edges(node: Point, corners: &[Point]) -> bool {
    let from_node = |corner: &Point| {
        DVector::from_column_slice(corner.coords) - DVector::from_column_slice(node.coords)
    };
    let corners: Vec<DVector<f64>> = corners.iter().map(from_node).collect();
    let is_on = |p: &DVector<f64>, q: &DVector<f64>| {
        let edge = q - p;
        let share = (-p.dot(&edge) / edge.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (p + &edge * share).norm() <= STRAIGHT * edge.norm()
    };
    !corners
        .iter()
        .enumerate()
        .any(|(place, p)| corners[..place].iter().any(|q| is_on(p, q)))
}

/// The top cells of one element. There are none if it has collapsed.
fn add(welder: &mut Welder, form: Form, points: &[Point]) -> Vec<u32> {
    if let [only] = points {
        return vec![welder.draft.vertex(*only)];
    }
    let corners: Vec<(u32, Point)> = points
        .iter()
        .map(|&point| (welder.vertex(point), point))
        .collect();
    let at = |places: &[usize]| places.iter().map(|&place| corners[place]).collect();
    match form {
        Form::Simplex => {
            let corners: Vec<u32> = corners.iter().map(|corner| corner.0).collect();
            if (0..corners.len()).any(|place| corners[..place].contains(&corners[place])) {
                return Vec::new();
            }
            let facet = |place: usize| {
                welder
                    .simplex(&[&corners[..place], &corners[place + 1..]].concat())
                    .times(parity(place))
            };
            let boundary: Vec<Incidence> = (0..corners.len()).map(facet).collect();
            vec![welder.draft.cell(corners.len() - 1, boundary)]
        }
        Form::Polygon(order) => {
            let faces = faces(welder, order.map_or_else(|| corners.clone(), at));
            faces
                .into_iter()
                .map(|edges| welder.draft.cell(2, edges))
                .collect()
        }
        Form::Solid(all) => {
            let all: Vec<Vec<Incidence>> = all
                .iter()
                .flat_map(|places| faces(welder, at(places)))
                .collect();
            // Where an element is pinched out, its top and its bottom cancel.
            let boundary = net(all.iter().map(|edges| welder.cell(2, edges)).collect());
            (!boundary.is_empty())
                .then(|| welder.draft.cell(3, boundary))
                .into_iter()
                .collect()
        }
    }
}

/// The boundaries of the faces that a ring makes. Meshes write a wedge as a hexahedron with repeated nodes, so what
/// collapses is left out.
fn faces(welder: &mut Welder, mut corners: Vec<(u32, Point)>) -> Vec<Vec<Incidence>> {
    corners.push(corners[0]);
    corners.dedup_by_key(|corner| corner.0);
    let (points, ring): (Vec<Point>, Vec<u32>) = (
        corners[1..].iter().map(|own| own.1).collect(),
        corners.iter().map(|own| own.0).collect(),
    );
    let mut rings = vec![ring];
    if let [p, q, r, s] = points[..]
        && Span::through([p, q, r, s], 3).dim() == 3
    {
        let centre = welder.vertex(Point::plain(&mean([p, q, r, s])));
        rings = rings[0]
            .windows(2)
            .map(|edge| vec![edge[0], edge[1], centre, edge[0]])
            .collect();
    }
    let edges = |ring: &Vec<u32>| {
        net(ring
            .windows(2)
            .filter(|ends| ends[0] != ends[1])
            .map(|ends| welder.edge(ends[0], ends[1]))
            .collect())
    };
    rings
        .iter()
        .map(edges)
        .filter(|edges| !edges.is_empty())
        .collect()
}

/// Rounded, and the same in whatever order the corners come.
fn mean(mut corners: [Point; 4]) -> Vec<f64> {
    corners.sort_by(|x, y| x.order(*y));
    let [p, q, r, s] = corners.map(|corner| corner.coords);
    (0..p.len())
        .map(|axis| {
            p[axis]
                .midpoint(q[axis])
                .midpoint(r[axis].midpoint(s[axis]))
        })
        .collect()
}
