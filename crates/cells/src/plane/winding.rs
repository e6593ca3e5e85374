//! What closed paths wind around, however they cross, touch or run along each other.
//!
//! The paths are cut wherever they meet, at *nodes*, into *runs*, which become the edges of a
//! half-edge structure. Crossing an edge changes the winding number by the net count of the runs
//! along it. So one ray gives the number outside each connected part, and the rest follows from
//! face to face. A run keeps all its corners in one edge, so a long path that meets little costs
//! hardly more than the search for where it does.

use std::cell::Cell;
use std::ops::Range;

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Vector, meet, orient2};
use polytope_kernel::limits::{Polled, sort_by};
use rustc_hash::FxHashMap;

use super::Region;
use super::clip::join;
use super::half_edges::{HalfEdges, by_angle, edge_of, is_forward, twin};
use crate::overlay::TopologyError;

const PLANE: Axes = Axes(3);

/// A node, on an edge short of its end.
#[derive(Clone, Copy)]
struct Cut {
    edge: u32,
    /// A point of the paths, or with a number beyond theirs a crossing.
    at: u32,
}

/// Paths whose points are floats.
pub struct SelfNoded<'a> {
    paths: &'a Region,
    cuts: Vec<Cut>,
    crossings: Vec<OwnedPoint>,
    /// Whether two edges meet in any other way than to cross, or to follow each other.
    has_touches: bool,
    /// Whether two run along each other.
    has_overlaps: bool,
}

/// A part of a path from one node to the next.
struct Run<'a> {
    /// Its places in the list of the points of all runs.
    points: Range<usize>,
    /// The directions in which it leaves its start, and in which its reverse leaves its end. Both
    /// are those of edges of the paths, whose ends have fewer digits than a crossing.
    directions: [Vector<'a>; 2],
    /// How often the paths run along it, less how often they run against it.
    count: i32,
}

impl<'a> SelfNoded<'a> {
    pub(super) fn of(paths: &'a Region) -> Self {
        let mut tangle = Self {
            paths,
            cuts: Vec::new(),
            crossings: Vec::new(),
            has_touches: false,
            has_overlaps: false,
        };
        paths.all_meetings(|edges| {
            tangle.add_meeting(edges);
            true
        });
        tangle
    }

    fn add_meeting(&mut self, edges: [u32; 2]) {
        let paths = self.paths;
        let ends = edges.map(|edge| [paths.point(edge), paths.point(edge + 1)]);
        let sides = [0, 1]
            .map(|own| ends[1 - own].map(|end| orient2(ends[own][0], ends[own][1], end, PLANE)));
        if sides.iter().all(|[start, end]| start * end < 0) {
            let at = (paths.size() + self.crossings.len()) as u32;
            self.crossings
                .push(meet(&ends[0], &ends[1]).expect("edges that cross have one common point"));
            return self.cuts.extend(edges.map(|edge| Cut { edge, at }));
        }
        self.has_touches = true;
        let [[p, q], [r, s]] = edges
            .map(|edge| paths.rounded_ends(edge))
            .map(|[from, to]| if from < to { [from, to] } else { [to, from] });
        self.has_overlaps |= sides[0] == [0; 2] && p < s && r < q;
        for (own, end) in [(0, 0), (0, 1), (1, 0), (1, 1)]
            .into_iter()
            .filter(|&(own, end)| sides[own][end] == 0)
        {
            let ([p, q], corner, ring) =
                (ends[own], ends[1 - own][end], paths.ring_of(edges[1 - own]));
            let at = Some(edges[1 - own] + end as u32)
                .filter(|&at| at < ring.end)
                .unwrap_or(ring.start);
            if p.order(corner) != q.order(corner) {
                self.cuts.push(Cut { edge: at, at });
            }
            if p.order(corner) == corner.order(q) {
                self.cuts.push(Cut {
                    edge: edges[own],
                    at,
                });
            }
        }
    }

    /// The least point in which two edges cross, if some do and none merely touch.
    pub(super) fn first_clean_crossing(&self) -> Option<Point<'_>> {
        self.crossings
            .iter()
            .map(OwnedPoint::get)
            .min_by(|x, y| x.order(*y))
            .filter(|_| !self.has_touches)
    }

    /// What the paths bound, cut where they touch, if they do no more than that and wind around
    /// nothing but once.
    pub(super) fn valid_region(&self) -> Option<Region> {
        (self.crossings.is_empty() && !self.has_overlaps).then_some(())?;
        let is_valid = Cell::new(true);
        let region = self.region(|winding| {
            is_valid.set(is_valid.get() && matches!(winding, 0 | 1));
            winding == 1
        });
        region.ok()?.filter(|_| is_valid.get())
    }

    fn point(&self, at: u32) -> Point<'_> {
        (at as usize)
            .checked_sub(self.paths.size())
            .map_or_else(|| self.paths.point(at), |own| self.crossings[own].get())
    }

    /// In the order of the paths. The greatest corner of each ring is a node too, so each connected
    /// part ends in one.
    fn sorted_cuts(&self) -> Vec<Cut> {
        let mut cuts = self.cuts.clone();
        let corners = self.paths.rounded();
        for ring in self.paths.rings() {
            let greatest = ring.polled().reduce(|x, y| {
                if corners[y as usize] > corners[x as usize] {
                    y
                } else {
                    x
                }
            });
            cuts.extend(greatest.map(|at| Cut { edge: at, at }));
        }
        let along = |x: &Cut, y: &Cut| {
            let ([start, end], order) = (
                self.paths.rounded_ends(x.edge),
                self.point(x.at).order(self.point(y.at)),
            );
            if start < end { order } else { order.reverse() }
        };
        sort_by(&mut cuts, |x, y| {
            x.edge.cmp(&y.edge).then_with(|| along(x, y))
        });
        cuts.dedup_by(|x, y| x.edge == y.edge && along(x, y).is_eq());
        cuts
    }

    /// The points of all runs, and the runs.
    fn runs(&self) -> (Vec<Point<'_>>, Vec<Run<'_>>) {
        let paths = self.paths;
        let cuts = self.sorted_cuts();
        let mut points = Vec::with_capacity(paths.size());
        let mut runs = Vec::new();
        let way = |edge: u32| Vector::new(paths.point(edge), paths.point(edge + 1));
        let mut rest = &cuts[..];
        for ring in paths.rings() {
            let on_ring;
            (on_ring, rest) = rest.split_at(rest.partition_point(|cut| cut.edge < ring.end));
            for (place, cut) in on_ring.iter().enumerate().polled() {
                // The last run goes round the ring's start to the first node.
                let (next, lap) = on_ring
                    .get(place + 1)
                    .map_or((&on_ring[0], ring.len() as u32), |next| (next, 0));
                let wrapped = |edge: u32| if edge < ring.end { edge } else { edge - lap };
                let from = self.point(cut.at);
                let to = self.point(next.at);
                let last_edge = next.edge + lap - u32::from(to.same(paths.point(next.edge)));
                let first = points.len();
                points.push(from);
                points.extend(
                    (cut.edge + 1..=last_edge)
                        .polled()
                        .map(|edge| paths.point(wrapped(edge))),
                );
                points.push(to);
                runs.push(Run {
                    points: first..points.len(),
                    directions: [way(cut.edge), way(wrapped(last_edge)).signed(-1)],
                    count: 1,
                });
            }
        }
        (points, runs)
    }

    /// The closure of where the winding number is one that `keeps` takes. It does not take 0.
    pub fn region(&self, keeps: impl Fn(i32) -> bool) -> Result<Option<Region>, TopologyError> {
        let (mut points, mut runs) = self.runs();
        let (nodes, mut ends) = number_nodes(&points, &runs);
        if self.has_overlaps {
            merge_overlapping(&mut runs, &mut ends);
        }
        let direction = |half: u32| runs[edge_of(half) as usize].directions[half as usize % 2];
        let graph = HalfEdges::new(nodes.len(), ends, direction);

        let cross = |half: u32, right: &i32| {
            let count = runs[edge_of(half) as usize].count;
            right + if is_forward(half) { count } else { -count }
        };
        let mut windings = vec![None; graph.cycles().len()];
        for node in (0..nodes.len() as u32).rev().polled() {
            let fan = graph.leaving(node);
            if windings[graph.cycle_of(fan[0]) as usize].is_none() {
                // This is the greatest node of a connected part, so no run leaves it to the right,
                // and the last one counterclockwise has the outside of the part on its left.
                let last = fan
                    .iter()
                    .max_by(|&&x, &&y| by_angle(direction(x), direction(y)));
                let outside = graph.cycle_of(*last.unwrap_or(&fan[0]));
                let seed = (outside, self.paths.winding_right_of(nodes[node as usize]));
                graph.propagate(&mut windings, seed, |_| true, cross);
            }
        }

        let is_kept: Vec<bool> = windings
            .into_iter()
            .map(|own| own.is_some_and(&keeps))
            .collect();
        let is_kept_left_of = |half: u32| is_kept[graph.cycle_of(half) as usize];
        let mut outline = Vec::new();
        for half in (0..graph.count()).polled() {
            if is_kept_left_of(half) && !is_kept_left_of(twin(half)) {
                let run = runs[edge_of(half) as usize].points.clone();
                if !is_forward(half) {
                    points[run.clone()].reverse();
                }
                outline.push(run);
            }
        }
        let outline: Vec<&[Point]> = outline.into_iter().map(|run| &points[run]).collect();
        let mut region = Region::empty();
        join(&outline, &mut region)?;
        Ok((!outline.is_empty()).then_some(region))
    }
}

/// Returns the nodes in ascending order, and for each run the numbers of those at its ends.
fn number_nodes<'a>(points: &[Point<'a>], runs: &[Run]) -> (Vec<Point<'a>>, Vec<[u32; 2]>) {
    let run_ends = runs
        .iter()
        .flat_map(|run| [run.points.start, run.points.end - 1]);
    let mut sorted: Vec<(Point, usize)> = run_ends.map(|end| points[end]).zip(0..).collect();
    sort_by(&mut sorted, |x, y| x.0.order(y.0));
    let mut nodes = Vec::new();
    let mut ends = vec![[0; 2]; runs.len()];
    for equal in sorted.chunk_by(|x, y| x.0.same(y.0)).polled() {
        for &(_, end) in equal {
            ends.as_flattened_mut()[end] = nodes.len() as u32;
        }
        nodes.push(equal[0].0);
    }
    (nodes, ends)
}

/// Replaces the runs that lie on each other by one, with the sum of their counts. Paths are cut at
/// every corner where they overlap, so each such run is a single segment.
fn merge_overlapping(runs: &mut Vec<Run>, ends: &mut Vec<[u32; 2]>) {
    let all = std::mem::take(runs).into_iter().zip(std::mem::take(ends));
    let mut segments = FxHashMap::default();
    for (run, [start, end]) in all.polled() {
        if run.points.len() == 2 {
            let first = *segments
                .entry([start.min(end), start.max(end)])
                .or_insert(runs.len());
            if first < runs.len() {
                runs[first].count += if ends[first][0] == start { 1 } else { -1 };
                continue;
            }
        }
        runs.push(run);
        ends.push([start, end]);
    }
}

impl Region {
    /// Where a closed chain of edges between floats winds counterclockwise.
    pub fn inside(
        edges: impl Iterator<Item = [[f64; 2]; 2]>,
    ) -> Result<Option<Self>, TopologyError> {
        // Most edges follow each other, so it is runs of them that are linked.
        let mut corners = Vec::new();
        let mut starts = Vec::new();
        for [from, to] in edges.polled() {
            if corners.last() != Some(&from) {
                starts.push(corners.len());
                corners.push(from);
            }
            corners.push(to);
        }
        starts.push(corners.len());
        let points: Vec<Point> = corners.iter().map(|corner| Point::plain(corner)).collect();
        let mut paths = Self::empty();
        join(
            &starts
                .windows(2)
                .map(|run| &points[run[0]..run[1]])
                .collect::<Vec<_>>(),
            &mut paths,
        )?;
        SelfNoded::of(&paths).region(|winding| winding > 0)
    }
}

/// Polygons whose rings cross, with each ring filled by itself.
pub struct Untangled {
    /// The least point in which two edges cross, rounded.
    pub crossing: [f64; 2],
    /// For each polygon, what its shell winds around, and what each hole does.
    pub polygons: Vec<Vec<Region>>,
}

/// `None` unless some edges cross, and none meet in any other way. Each ring has no -0.
pub fn untangle(mut polygons: Vec<Vec<Vec<[f64; 2]>>>) -> Option<Untangled> {
    for ring in polygons.iter_mut().flatten() {
        ring.dedup();
        (ring.len() >= 4 && ring.first() == ring.last()).then_some(())?;
    }
    let all = Region::of_paths(polygons.iter().flatten().cloned().collect());
    let tangle = SelfNoded::of(&all);
    let crossing = tangle.first_clean_crossing()?.coords.try_into().ok()?;
    let filled = |ring: Vec<[f64; 2]>| match all.rings().len() {
        1 => tangle.region(|winding| winding != 0).ok()?,
        _ => SelfNoded::of(&Region::of_paths(vec![ring]))
            .region(|winding| winding != 0)
            .ok()?,
    };
    let polygons = polygons
        .into_iter()
        .map(|rings| rings.into_iter().map(filled).collect())
        .collect::<Option<_>>()?;
    Some(Untangled { crossing, polygons })
}
