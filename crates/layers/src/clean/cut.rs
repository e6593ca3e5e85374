//! Cuts the edges of a net until they meet only at their ends, with all vertices still floats.
//!
//! Two edges that cross are both led through their crossing, rounded to floats. That bends them by
//! a hair, and may make them cross others. So the cutting is repeated in *passes*, until an exact
//! test finds nothing more.
//!
//! Where many edges cross close together, that alone need not end. So a crossing within *reach* of
//! an end of its edges is moved there and adds no vertex. The reach starts at one rounding, and
//! doubles with each pass. After the first few passes, ends that are within reach of each other
//! become one, too.

use polytope_kernel::error::{Error, Kind, Result, place};
use polytope_kernel::exact::meet;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::UnionFind;

use super::floats::{Xy, distance};
use super::net::{Net, Stop, VertexFinder};

const MOST_PASSES: i32 = 24;
/// So many passes move no vertex.
const GENTLE_PASSES: i32 = 4;

/// Of any two edges that meet wrongly, one must have an end among the `suspects`. `None` suspects
/// all vertices.
pub fn cut(net: &mut Net, mut suspects: Option<Vec<u32>>) -> Result<()> {
    let mut finder = VertexFinder::of(&net.points);
    for pass in 0.. {
        let meetings = Meetings::of(net, suspects);
        let Some(edge) = meetings.first_edge() else {
            break;
        };
        if pass == MOST_PASSES {
            let error = Error::new(
                Kind::Data,
                "edges cross too closely to be rounded",
                "Use a larger tolerance.",
            );
            return Err(error.detail(format!("One starts at {}.", place(&net.segment(edge)[0]))));
        }
        suspects = Some(cut_once(net, meetings, pass, &mut finder));
    }
    Ok(())
}

/// Gives the suspects of the next pass: each edge that has changed ends at one of them.
fn cut_once(net: &mut Net, meetings: Meetings, pass: i32, finder: &mut VertexFinder) -> Vec<u32> {
    let Meetings {
        mut stops,
        crossings,
    } = meetings;
    let mut merged = UnionFind::new(net.points.len() + crossings.len());
    let mut changed = Vec::new();
    for edges in crossings {
        poll();
        let ends = edges.map(|edge| net.ends(edge));
        let point = rounded_crossing(net, ends);
        let reach = 2f64.powi(pass) * f64::EPSILON * point[0].abs().max(point[1].abs());

        let is_in_reach = |&end: &u32| distance(net.xy(end), point) <= reach;
        let vertex = match ends.into_iter().flatten().find(is_in_reach) {
            Some(end) => end,
            None => finder.find_or_add(&mut net.points, point),
        };
        for edge in edges {
            if !net.ends(edge).contains(&vertex) {
                stops.push(Stop { edge, vertex });
            }
        }

        if pass >= GENTLE_PASSES {
            for p in ends[0] {
                for q in ends[1] {
                    if net.distance([p, q]) <= reach {
                        merged.join(p, q);
                        changed.push(merged.find(p));
                    }
                }
            }
        }
    }

    net.reroute(&stops, &[]);
    if !changed.is_empty() {
        net.merge(|vertex| merged.find(vertex));
    }
    changed.extend(stops.into_iter().map(|stop| stop.vertex));
    for vertex in &mut changed {
        *vertex = merged.find(*vertex);
    }
    changed
}

/// The floats that are nearest to the exact crossing of two edges with these ends.
fn rounded_crossing(net: &Net, ends: [[u32; 2]; 2]) -> Xy {
    let [x, y] = ends.map(|own| own.map(|end| net.point(end)));
    let point = meet(&x, &y).expect("edges that cross have one common point");
    [point.get().coords[0], point.get().coords[1]]
}

/// Where edges meet other than at their ends.
#[derive(Default)]
struct Meetings {
    /// The vertices that lie within edges.
    stops: Vec<Stop>,
    /// The pairs of edges that cross, the lesser first.
    crossings: Vec<[u32; 2]>,
}

impl Meetings {
    fn of(net: &Net, suspects: Option<Vec<u32>>) -> Self {
        let mut is_suspect = vec![suspects.is_none(); net.points.len()];
        for vertex in suspects.unwrap_or_default() {
            is_suspect[vertex as usize] = true;
        }
        let (suspect_edges, others): (Vec<u32>, Vec<u32>) = net
            .edges()
            .partition(|&edge| net.ends(edge).iter().any(|&end| is_suspect[end as usize]));

        let box_scale = net.box_scale();
        let corners = |edge: u32| {
            let ends = net.ends(edge).into_iter();
            ends.map(|end| &net.points[end as usize][..])
        };
        let tree = net
            .tree(&box_scale, suspect_edges)
            .sharpened(&box_scale, corners);

        let mut meetings = Self::default();
        let passes_no_group = |_, _| false;
        tree.join(&tree, passes_no_group, |x, y| {
            meetings.try_pair(net, x.item, y.item)
        });
        for other in others.into_iter().polled() {
            let bounds = net.extent(other).bounds(&box_scale);
            tree.search(&bounds, |edge| meetings.try_pair(net, edge, other));
        }
        meetings
    }

    /// Two edges cross if each has the ends of the other strictly on its two sides.
    #[inline]
    fn try_pair(&mut self, net: &Net, x: u32, y: u32) {
        let mut cross = true;
        for (edge, other) in [(x, y), (y, x)] {
            let [p, q] = net.ends(edge);
            let ends = net.ends(other);
            let turns = ends.map(|end| net.turn(p, q, end));
            cross &= turns[0] * turns[1] < 0;
            for (vertex, turn) in ends.into_iter().zip(turns) {
                if turn == 0 && is_between(net, [p, q], vertex) {
                    self.stops.push(Stop { edge, vertex });
                }
            }
        }
        if cross {
            self.crossings.push([x.min(y), x.max(y)]);
        }
    }

    fn first_edge(&self) -> Option<u32> {
        match self.stops.first() {
            Some(stop) => Some(stop.edge),
            None => self.crossings.first().map(|&[edge, _]| edge),
        }
    }
}

/// For a vertex on the line through two others.
#[inline]
fn is_between(net: &Net, [p, q]: [u32; 2], vertex: u32) -> bool {
    vertex != p
        && vertex != q
        && net.point(p).order(net.point(vertex)) == net.point(vertex).order(net.point(q))
}
