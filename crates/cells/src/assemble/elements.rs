//! Makes cells from a finite-element mesh: nodes, and elements that list their nodes in the order
//! that the library VTK defines.
//!
//! Each element is a feature, and neighbouring elements share the cells between them. Only corner
//! nodes count, so curved edges become straight. Meshes may write a wedge as a hexahedron with
//! repeated nodes, so edges and faces that collapse are left out.
//!
//! A bent quadrilateral becomes four triangles around the mean of its corners. That has three
//! benefits: both neighbours cut it in the same way, the top of a thin element cannot cross its
//! bottom because the two chose different diagonals, and a hexahedron gets the volume of its
//! trilinear interpolation.

use nalgebra::DVector;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{OwnedPoint, Point, Span, parity};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::element_types::{ElementTopology, look_up_type};
use crate::complex::{
    Embedding, Fault, Feature, FeatureLayerBuilder, Incidence, Layer, Welder, net,
};
use crate::repair::{OnInvalid, Validated, ValidationReport, validate};

/// An edge counts as curved if its mid-edge node is further from it than this fraction of its
/// length. The fraction is larger than the rounding errors of mesh files.
const STRAIGHTNESS_TOLERANCE: f64 = 1e-3;

/// One element of a finite-element mesh.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub key: String,
    /// The keys of the element's nodes, in VTK's order.
    pub nodes: Vec<String>,
    /// The element's type, as a name or number of VTK or meshio. `None` means a simplex.
    pub kind: Option<String>,
}

/// Builds a validated layer with one feature for each element, and returns it with the notices for
/// the user. Full cells are oriented positively. `name` names the source in messages, and each of
/// the `nodes` has `n` coordinates.
pub fn from_elements(
    name: &str,
    mut elements: Vec<Element>,
    nodes: &FxHashMap<String, OwnedPoint>,
    n: usize,
    policy: OnInvalid,
) -> Result<(Layer, Vec<Notice>)> {
    // Sorting by length first puts keys that are numbers into numeric order.
    sort_by(&mut elements, |x, y| {
        x.key.len().cmp(&y.key.len()).then_with(|| x.cmp(y))
    });
    let mut collection = FeatureLayerBuilder::new(n);
    let mut report = ValidationReport::default();
    let mut curved = Vec::new();
    for element in &elements {
        let feature = Feature::named(&element.key[..]);
        let within = |error: Error| error.within(feature.place(name));
        let points = element.points(nodes).map_err(within)?;
        let kind = element.kind.as_deref().unwrap_or("simplex");
        let (topology, counts) = look_up_type(kind, points.len(), n).map_err(within)?;

        let (corners, others) = points.split_at(counts.corners);
        let mid_edge_nodes = &others[..counts.mid_edge];
        if mid_edge_nodes
            .iter()
            .any(|&node| is_off_the_edges(node, corners))
        {
            curved.push(&element.key);
        }

        collection.begin(Some(&element.key))?;
        let cells = add_element(&mut collection.welder, topology, corners);
        if cells.is_empty() {
            let detail = "Its nodes coincide so that nothing is left of it.";
            if !policy.skips() {
                return Err(within(invalid_element_error().detail(detail)));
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
        // Collapsed elements leave behind cells that bound nothing, which are dropped here.
        let tops = (0..layer.complex.len()).filter(|&cell| layer.key(cell).is_some());
        layer = layer.derive(layer.complex.select(tops));
    }
    let mut validated = validate_elements(layer, name, policy)?;
    report.extend(validated.take_report());

    // The user has never seen the ids of the cells, so the notices leave them out.
    let problems = report.skipped.iter_mut().chain(&mut report.repaired);
    for problem in problems.flatten() {
        problem.cell = None;
    }
    let mut notices = report.notices(name);
    if let Some(first) = curved.first() {
        notices.push(straightened_edges_notice(name, curved.len(), first));
    }
    Ok((orient_full_cells(validated.layer.renumbered()), notices))
}

/// Validates the layer of a mesh under `policy`. Unlike the error of [`validate`], its error names
/// an element, and not cells that the user has never seen.
fn validate_elements(layer: Layer, name: &str, policy: OnInvalid) -> Result<Validated> {
    let lenient = match policy {
        OnInvalid::Error => OnInvalid::Skip,
        OnInvalid::Mend => OnInvalid::Repair,
        _ => return validate(layer, policy),
    };
    let validated = validate(layer, lenient)?;
    if let Some(problem) = validated.skipped.iter().flatten().next() {
        let feature = Feature::named(problem.feature.as_deref().unwrap_or_default());
        return Err(invalid_element_error()
            .detail(&problem.detail)
            .within(feature.place(name)));
    }
    Ok(validated)
}

/// Returns the notice that `count` elements had curved edges. `first` is the key of the first of
/// them.
fn straightened_edges_notice(name: &str, count: usize, first: &str) -> Notice {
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

/// Gives each full cell the standard orientation.
fn orient_full_cells(mut layer: Layer) -> Layer {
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

/// Returns the error for an element that is degenerate or intersects itself.
fn invalid_element_error() -> Error {
    let hint = "Check its type, and that its nodes are in the order of VTK. on_invalid => 'skip' \
                leaves such elements out, and 'repair' mends those that have a volume.";
    Error::new(Kind::Data, "an element is flat or crosses itself", hint)
}

impl Element {
    /// Looks up the points of the element's nodes. A missing node is an error.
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

/// Returns whether a mid-edge node lies on none of the segments between two corners, within
/// [`STRAIGHTNESS_TOLERANCE`]. All segments are tried, since formats differ in the order of
/// mid-edge nodes.
fn is_off_the_edges(node: Point, corners: &[Point]) -> bool {
    let from_node = |corner: &Point| {
        DVector::from_column_slice(corner.coords) - DVector::from_column_slice(node.coords)
    };
    let corners: Vec<DVector<f64>> = corners.iter().map(from_node).collect();
    // The corners are relative to the node. `fraction` is the position along the segment that is
    // nearest to the node.
    let is_on = |p: &DVector<f64>, q: &DVector<f64>| {
        let edge = q - p;
        let fraction = (-p.dot(&edge) / edge.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (p + &edge * fraction).norm() <= STRAIGHTNESS_TOLERANCE * edge.norm()
    };
    !corners
        .iter()
        .enumerate()
        .any(|(index, p)| corners[..index].iter().any(|q| is_on(p, q)))
}

/// A corner of an element, and its vertex in the complex, which all corners at that point share.
#[derive(Clone, Copy)]
struct Corner<'a> {
    vertex: u32,
    point: Point<'a>,
}

/// Adds the cells of one element whose corners are `points`, and returns its top cells. There are
/// none if the element has collapsed, and several if it is a bent quadrilateral.
fn add_element(welder: &mut Welder, topology: ElementTopology, points: &[Point]) -> Vec<u32> {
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
    let ring_at = |indexes: &[usize]| indexes.iter().map(|&index| corners[index]).collect();
    match topology {
        ElementTopology::Simplex => Vec::from_iter(add_simplex(welder, &corners)),
        ElementTopology::Polygon(order) => {
            let ring = order.map_or_else(|| corners.clone(), ring_at);
            face_boundaries(welder, ring)
                .into_iter()
                .map(|edges| welder.builder.cell(2, edges))
                .collect()
        }
        ElementTopology::Solid(rings) => {
            let mut all = Vec::new();
            for indexes in rings {
                all.extend(face_boundaries(welder, ring_at(indexes)));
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

/// Adds a simplex on `corners`, and returns its cell. Returns `None` if two corners coincide.
fn add_simplex(welder: &mut Welder, corners: &[Corner]) -> Option<u32> {
    let vertices: Vec<u32> = corners.iter().map(|corner| corner.vertex).collect();
    if (0..vertices.len()).any(|index| vertices[..index].contains(&vertices[index])) {
        return None;
    }
    let mut boundary = Vec::with_capacity(vertices.len());
    for index in 0..vertices.len() {
        let others = [&vertices[..index], &vertices[index + 1..]].concat();
        boundary.push(welder.simplex(&others).times(parity(index)));
    }
    Some(welder.builder.cell(vertices.len() - 1, boundary))
}

/// Adds the edges of the faces that a ring of corners makes, and returns each face's boundary.
/// There is one face, or four for a bent quadrilateral, or none if the ring has collapsed.
fn face_boundaries(welder: &mut Welder, mut corners: Vec<Corner>) -> Vec<Vec<Incidence>> {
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

/// Adds the edges of a ring of vertices whose last vertex repeats the first, and returns them.
/// Edges that have no length, or that cancel each other, are not returned.
fn edges_of(welder: &mut Welder, ring: &[u32]) -> Vec<Incidence> {
    let steps = ring.windows(2).filter(|ends| ends[0] != ends[1]);
    net(steps.map(|ends| welder.edge(ends[0], ends[1])).collect())
}

/// Returns the mean of four points, rounded in a way that does not depend on their order.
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
