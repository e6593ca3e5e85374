//! Cells from a finite-element mesh: nodes, and elements that list them in the order of VTK.
//!
//! Each element is a feature, and neighbours share the cells between them. Only corners count, so
//! curved edges become straight. Meshes write a wedge as a hexahedron with repeated nodes, so the
//! edges and faces that collapse are left out.
//!
//! A bent quadrilateral becomes four triangles around the mean of its corners. Neighbours then cut
//! it alike, the top of a thin element cannot cross its bottom for want of the same diagonal, and a
//! hexahedron has its trilinear volume.

use nalgebra::DVector;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{OwnedPoint, Point, Span, parity};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::forms::{Form, form_of};
use crate::complex::{Collection, Embedding, Fault, Feature, Incidence, Layer, Welder, net};
use crate::repair::{OnInvalid, Validated, ValidationReport, validate};

/// An edge is curved if its middle node is off by more than this share of its length, which is more
/// than files round.
const STRAIGHT: f64 = 1e-3;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub key: String,
    /// Their keys.
    pub nodes: Vec<String>,
    /// A simplex if there is none.
    pub kind: Option<String>,
}

/// The top cells of each element, oriented positively if they fill the space, and what the user is
/// to be told. The nodes have `n` coordinates.
pub fn from_elements(
    name: &str,
    mut elements: Vec<Element>,
    nodes: &FxHashMap<String, OwnedPoint>,
    n: usize,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Notice>)> {
    // Keys that are numbers come in their order this way.
    sort_by(&mut elements, |x, y| {
        x.key.len().cmp(&y.key.len()).then_with(|| x.cmp(y))
    });
    let mut collection = Collection::new(n);
    let mut report = ValidationReport::default();
    let mut curved = Vec::new();
    for element in &elements {
        let feature = Feature::named(&element.key[..]);
        let within = |error: Error| error.within(feature.place(name));
        let points = element.points(nodes).map_err(within)?;
        let kind = element.kind.as_deref().unwrap_or("simplex");
        let (form, counts) = form_of(kind, points.len(), n).map_err(within)?;

        let (corners, others) = points.split_at(counts.corners);
        let middles = &others[..counts.in_edges];
        if middles.iter().any(|&node| is_off_the_edges(node, corners)) {
            curved.push(&element.key);
        }

        collection.begin(Some(&element.key))?;
        let cells = add(&mut collection.welder, form, corners);
        if cells.is_empty() {
            let detail = "Its nodes coincide so that nothing is left of it.";
            if !policy.skips() {
                return Err(within(flat().detail(detail)));
            }
            let problem = feature.problem(Fault::Degenerate, detail.into());
            report.skipped.push(vec![problem]);
        }
        for cell in cells {
            collection.claim(cell);
        }
    }

    let mut layer = collection.finish(name, None)?;
    if !report.is_empty() {
        // The elements that have collapsed leave cells that bound nothing.
        let tops = (0..layer.complex.len()).filter(|&cell| layer.key(cell).is_some());
        layer = layer.derive(layer.complex.select(tops));
    }
    let mut validated = settle_elements(layer, name, policy)?;
    report.extend(validated.take_report());

    // The ids of the cells are not the user's.
    let problems = report.skipped.iter_mut().chain(&mut report.repaired);
    for problem in problems.flatten() {
        problem.cell = None;
    }
    let mut notices = report.notices(name);
    if let Some(first) = curved.first() {
        notices.push(made_straight(name, curved.len(), first));
    }
    Ok((turned_positive(validated.layer.renumbered()), notices))
}

/// As [`validate`], but its error speaks of an element, and not of cells that the user has never
/// seen.
fn settle_elements(layer: Layer, name: &str, policy: OnInvalid) -> Result<Validated> {
    if policy != OnInvalid::Error {
        return validate(layer, policy);
    }
    let validated = validate(layer, OnInvalid::Skip)?;
    if let Some(problem) = validated.skipped.iter().flatten().next() {
        let feature = Feature::named(problem.feature.as_deref().unwrap_or_default());
        return Err(flat().detail(&problem.detail).within(feature.place(name)));
    }
    Ok(validated)
}

fn made_straight(name: &str, count: usize, first: &str) -> Notice {
    Notice {
        warning: false,
        message: format!(
            "made the curved edges of {count} of the elements of \"{}\" straight",
            excerpt(name)
        ),
        detail: format!(
            "Only their corners are read. The first is \"{}\".",
            excerpt(first)
        ),
    }
}

/// Gives the standard orientation to each cell that fills the space.
fn turned_positive(mut layer: Layer) -> Layer {
    let space = Embedding::new(&layer.complex);
    let first_full = layer.complex.first(layer.complex.n().max(1));
    let is_negative = |cell: u32| cell >= first_full && space.orientation(cell) < 0;
    let signs: Vec<_> = (0..space.len())
        .map(|cell| if is_negative(cell) { -1 } else { 1 })
        .collect();
    drop(space);
    layer.complex.reorient(&signs);
    layer
}

fn flat() -> Error {
    let hint = "Check its type, and that its nodes are in the order of VTK. on_invalid => 'skip' \
                leaves such elements out, and 'repair' mends those that have a volume.";
    Error::new(Kind::Data, "an element is flat or crosses itself", hint)
}

impl Element {
    fn points<'a>(&self, nodes: &'a FxHashMap<String, OwnedPoint>) -> Result<Vec<Point<'a>>> {
        let point = |node: &String| match nodes.get(node) {
            Some(point) => Ok(point.get()),
            None => Err(Error::new(
                Kind::Data,
                format!("there is no node {}", excerpt(node)),
                "Add it to the nodes. Do both sources count from 0?",
            )),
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
    // The node is now the origin, and `share` tells where the segment is nearest to it.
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

/// A corner of an element, and the vertex that it is welded to.
#[derive(Clone, Copy)]
struct Corner<'a> {
    vertex: u32,
    point: Point<'a>,
}

/// The top cells of one element. There are none if it has collapsed, and several if it is a bent
/// quadrilateral.
fn add(welder: &mut Welder, form: Form, points: &[Point]) -> Vec<u32> {
    if let [only] = points {
        return vec![welder.builder.vertex(*only)];
    }
    let corners: Vec<Corner> = points
        .iter()
        .map(|&point| Corner {
            vertex: welder.vertex(point),
            point,
        })
        .collect();
    let ring_at = |places: &[usize]| places.iter().map(|&place| corners[place]).collect();
    match form {
        Form::Simplex => Vec::from_iter(add_simplex(welder, &corners)),
        Form::Polygon(order) => {
            let ring = order.map_or_else(|| corners.clone(), ring_at);
            faces(welder, ring)
                .into_iter()
                .map(|edges| welder.builder.cell(2, edges))
                .collect()
        }
        Form::Solid(rings) => {
            let mut all = Vec::new();
            for places in rings {
                all.extend(faces(welder, ring_at(places)));
            }
            // Where an element is pinched out, its top and its bottom cancel.
            let boundary = net(all.iter().map(|edges| welder.cell(2, edges)).collect());
            if boundary.is_empty() {
                return Vec::new();
            }
            vec![welder.builder.cell(3, boundary)]
        }
    }
}

/// `None` if two corners coincide.
fn add_simplex(welder: &mut Welder, corners: &[Corner]) -> Option<u32> {
    let vertices: Vec<u32> = corners.iter().map(|corner| corner.vertex).collect();
    if (0..vertices.len()).any(|place| vertices[..place].contains(&vertices[place])) {
        return None;
    }
    let mut boundary = Vec::with_capacity(vertices.len());
    for place in 0..vertices.len() {
        let others = [&vertices[..place], &vertices[place + 1..]].concat();
        boundary.push(welder.simplex(&others).times(parity(place)));
    }
    Some(welder.builder.cell(vertices.len() - 1, boundary))
}

/// The boundaries of the faces that a ring of corners makes: one, four if it is a bent
/// quadrilateral, or none if it has collapsed.
fn faces(welder: &mut Welder, mut corners: Vec<Corner>) -> Vec<Vec<Incidence>> {
    corners.push(corners[0]);
    corners.dedup_by_key(|corner| corner.vertex);
    let ring: Vec<u32> = corners.iter().map(|corner| corner.vertex).collect();

    let mut boundaries = Vec::new();
    if let [_, p, q, r, s] = corners[..]
        && let points = [p, q, r, s].map(|corner| corner.point)
        && Span::through(points, 3).dim() == 3
    {
        let centre = welder.vertex(Point::plain(&mean(points)));
        for edge in ring.windows(2) {
            boundaries.push(edges_of(welder, &[edge[0], edge[1], centre, edge[0]]));
        }
    } else {
        boundaries.push(edges_of(welder, &ring));
    }
    boundaries.retain(|edges| !edges.is_empty());
    boundaries
}

/// Of a closed ring of vertices, less those that have no length or cancel.
fn edges_of(welder: &mut Welder, ring: &[u32]) -> Vec<Incidence> {
    let steps = ring.windows(2).filter(|ends| ends[0] != ends[1]);
    net(steps.map(|ends| welder.edge(ends[0], ends[1])).collect())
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
