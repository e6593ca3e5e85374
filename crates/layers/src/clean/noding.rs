//! Nodes the border graph: splits its edges until they meet only at their ends, while all vertices
//! stay floats. This is iterated noding, a relative of snap rounding.
//!
//! Two edges that cross are both rerouted through their crossing, rounded to floats. That bends
//! them slightly, and may make them cross other edges. So the noding is repeated in *passes*, until
//! an exact test finds no more intersections.
//!
//! Where many edges cross close together, that alone need not terminate. So a crossing within the
//! *snap distance* of an end of its edges is snapped to that end, and adds no vertex. The snap
//! distance starts at one rounding error, and doubles with each pass. After the first few passes,
//! ends of crossing edges that are within the snap distance of each other are merged too.

use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::meet;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::UnionFind;

use super::floats::{Xy, distance};
use super::graph::{BorderGraph, VertexFinder, Waypoint};

/// The number of passes after which noding fails with an error.
const MOST_PASSES: i32 = 24;
/// The number of initial passes in which no vertices are merged.
const PASSES_WITHOUT_MERGING: i32 = 4;

/// Splits the edges of `graph` until they meet only at their ends.
///
/// Only edges with an end among the vertices `suspects` are tested against the others. So whenever
/// two edges meet elsewhere than at their ends, one of them must have such an end. `None` makes all
/// vertices suspects.
pub fn node_edges(graph: &mut BorderGraph, mut suspects: Option<Vec<u32>>) -> Result<()> {
    let mut finder = VertexFinder::of(&graph.points);
    for pass in 0.. {
        let intersections = EdgeIntersections::of(graph, suspects);
        let Some(edge) = intersections.first_edge() else {
            break;
        };
        if pass == MOST_PASSES {
            let error = Error::new(
                Kind::Data,
                "edges cross too closely to be rounded",
                "Use a larger tolerance.",
            );
            return Err(error.detail(format!(
                "One starts at {}.",
                format_point(&graph.segment(edge)[0])
            )));
        }
        suspects = Some(node_once(graph, intersections, pass, &mut finder));
    }
    Ok(())
}

/// Runs one pass of noding. Returns the vertices around which the next pass must search: each edge
/// that has changed ends at one of them.
fn node_once(
    graph: &mut BorderGraph,
    intersections: EdgeIntersections,
    pass: i32,
    finder: &mut VertexFinder,
) -> Vec<u32> {
    let EdgeIntersections {
        mut waypoints,
        crossings,
    } = intersections;
    let mut merged = UnionFind::new(graph.points.len() + crossings.len());
    let mut changed = Vec::new();
    for edges in crossings {
        poll();
        let ends = edges.map(|edge| graph.ends(edge));
        let point = rounded_crossing(graph, ends);
        let snap_distance = 2f64.powi(pass) * f64::EPSILON * point[0].abs().max(point[1].abs());

        let is_within_snap_distance = |&end: &u32| distance(graph.xy(end), point) <= snap_distance;
        let vertex = match ends.into_iter().flatten().find(is_within_snap_distance) {
            Some(end) => end,
            None => finder.find_or_add(&mut graph.points, point),
        };
        for edge in edges {
            if !graph.ends(edge).contains(&vertex) {
                waypoints.push(Waypoint { edge, vertex });
            }
        }

        if pass >= PASSES_WITHOUT_MERGING {
            for p in ends[0] {
                for q in ends[1] {
                    if distance(graph.xy(p), graph.xy(q)) <= snap_distance {
                        merged.join(p, q);
                        changed.push(merged.find(p));
                    }
                }
            }
        }
    }

    graph.reroute(&waypoints, &[]);
    if !changed.is_empty() {
        graph.merge(|vertex| merged.find(vertex));
    }
    changed.extend(waypoints.into_iter().map(|waypoint| waypoint.vertex));
    for vertex in &mut changed {
        *vertex = merged.find(*vertex);
    }
    changed
}

/// Returns the exact crossing of two edges with these ends, rounded to the nearest floats.
fn rounded_crossing(graph: &BorderGraph, ends: [[u32; 2]; 2]) -> Xy {
    let [x, y] = ends.map(|edge_ends| edge_ends.map(|end| graph.point(end)));
    let point = meet(&x, &y).expect("edges that cross have one common point");
    [point.get().coords[0], point.get().coords[1]]
}

/// The places at which edges meet other than at their ends.
#[derive(Default)]
struct EdgeIntersections {
    /// The T-junctions: vertices that lie in the interior of an edge.
    waypoints: Vec<Waypoint>,
    /// The pairs of edges that cross, each with the lower edge number first.
    crossings: Vec<[u32; 2]>,
}

impl EdgeIntersections {
    /// Finds all intersections that involve an edge with an end among `suspects`. `None` stands for
    /// all vertices.
    fn of(graph: &BorderGraph, suspects: Option<Vec<u32>>) -> Self {
        let mut is_suspect = vec![suspects.is_none(); graph.points.len()];
        for vertex in suspects.unwrap_or_default() {
            is_suspect[vertex as usize] = true;
        }
        let (suspect_edges, others): (Vec<u32>, Vec<u32>) = graph
            .edges()
            .partition(|&edge| graph.ends(edge).iter().any(|&end| is_suspect[end as usize]));

        let box_scale = graph.box_scale();
        let corners = |edge: u32| {
            let ends = graph.ends(edge).into_iter();
            ends.map(|end| &graph.points[end as usize][..])
        };
        let bvh = graph
            .bvh(&box_scale, suspect_edges)
            .with_oriented_boxes(&box_scale, corners);

        let mut intersections = Self::default();
        let skips_no_group = |_, _| false;
        bvh.join(&bvh, skips_no_group, |x, y| {
            intersections.try_pair(graph, x.item, y.item)
        });
        for other in others.into_iter().polled() {
            let bounds = graph.extent(other).bounds(&box_scale);
            bvh.search(&bounds, |edge| intersections.try_pair(graph, edge, other));
        }
        intersections
    }

    /// Records the crossing or the T-junctions of the edges `x` and `y`, if they have any. Two
    /// edges cross if each has the ends of the other strictly on its two sides.
    #[inline]
    fn try_pair(&mut self, graph: &BorderGraph, x: u32, y: u32) {
        let mut cross = true;
        for (edge, other) in [(x, y), (y, x)] {
            let [p, q] = graph.ends(edge);
            let ends = graph.ends(other);
            let turns = ends.map(|end| graph.turn(p, q, end));
            cross &= turns[0] * turns[1] < 0;
            for (vertex, turn) in ends.into_iter().zip(turns) {
                if turn == 0 && is_between(graph, [p, q], vertex) {
                    self.waypoints.push(Waypoint { edge, vertex });
                }
            }
        }
        if cross {
            self.crossings.push([x.min(y), x.max(y)]);
        }
    }

    /// Returns an edge that has an intersection, or `None` if the graph is fully noded.
    fn first_edge(&self) -> Option<u32> {
        match self.waypoints.first() {
            Some(waypoint) => Some(waypoint.edge),
            None => self.crossings.first().map(|&[edge, _]| edge),
        }
    }
}

/// Whether `vertex` lies strictly between `p` and `q`. The three vertices must be collinear.
#[inline]
fn is_between(graph: &BorderGraph, [p, q]: [u32; 2], vertex: u32) -> bool {
    vertex != p
        && vertex != q
        && graph.point(p).order(graph.point(vertex)) == graph.point(vertex).order(graph.point(q))
}
