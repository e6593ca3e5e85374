//! Finds the region that closed paths enclose, by winding number. The paths may cross, touch and
//! overlap themselves and each other.
//!
//! The paths are split at *nodes*, the points at which they meet. The polylines between nodes,
//! called *runs*, become the edges of a half-edge structure. Crossing an edge changes the winding
//! number by the net count of the runs along that edge. So one ray cast gives the winding number
//! outside each connected component, and the other numbers follow from face to face. A run is one
//! edge however many corners it has, so a long path with few intersections costs hardly more than
//! the search for those intersections.

use std::cell::Cell;
use std::ops::Range;

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Vector, meet, orient2};
use polytope_kernel::limits::{Polled, sort_by};
use rustc_hash::FxHashMap;

use super::Region;
use super::clip::link_into_rings;
use super::half_edges::{HalfEdges, by_angle, edge_of, is_forward, twin};
use crate::overlay::TopologyError;

/// A node at which an edge of the paths is split. It may be the start of the edge, but not the end.
#[derive(Clone, Copy)]
struct Split {
    edge: u32,
    /// The point of the node. A value below the number of points in the paths is the index of such
    /// a point. Greater values continue into [`SelfNoded::crossings`].
    at: u32,
}

/// Closed paths with float coordinates, and the points at which they intersect themselves and each
/// other.
pub struct SelfNoded<'a> {
    paths: &'a Region,
    /// The nodes on the edges, unsorted and possibly repeated.
    splits: Vec<Split>,
    /// The exact points at which two edges properly cross.
    crossings: Vec<OwnedPoint>,
    /// Whether two edges meet other than by crossing properly or by being consecutive.
    has_touches: bool,
    /// Whether two collinear edges share more than a point.
    has_overlaps: bool,
}

/// A part of a path from one node to the next.
struct Run<'a> {
    /// The range of the run's points in the list of the points of all runs.
    points: Range<usize>,
    /// The directions in which the run leaves its start, and in which its reverse leaves its end.
    /// Both are taken from input edges, whose ends have fewer digits than computed crossings.
    directions: [Vector<'a>; 2],
    /// The number of times that the paths traverse the run forward, minus the number of times that
    /// they traverse it backward.
    count: i32,
}

impl<'a> SelfNoded<'a> {
    /// Finds all intersections among the edges of `paths`.
    pub(super) fn of(paths: &'a Region) -> Self {
        let mut noded = Self {
            paths,
            splits: Vec::new(),
            crossings: Vec::new(),
            has_touches: false,
            has_overlaps: false,
        };
        paths.all_intersections(|edges| {
            noded.add_intersection(edges);
            true
        });
        noded
    }

    /// Records the nodes at which two intersecting edges must be split.
    fn add_intersection(&mut self, edges: [u32; 2]) {
        let paths = self.paths;
        let ends = edges.map(|edge| [paths.point(edge), paths.point(edge + 1)]);
        let sides = [0, 1].map(|this| {
            ends[1 - this].map(|end| orient2(ends[this][0], ends[this][1], end, Axes::XY))
        });
        if sides.iter().all(|[start, end]| start * end < 0) {
            let at = (paths.size() + self.crossings.len()) as u32;
            self.crossings
                .push(meet(&ends[0], &ends[1]).expect("edges that cross have one common point"));
            return self.splits.extend(edges.map(|edge| Split { edge, at }));
        }
        self.has_touches = true;
        let [[p, q], [r, s]] = edges
            .map(|edge| paths.rounded_ends(edge))
            .map(|[from, to]| if from < to { [from, to] } else { [to, from] });
        self.has_overlaps |= sides[0] == [0; 2] && p < s && r < q;
        for (this, end) in [(0, 0), (0, 1), (1, 0), (1, 1)]
            .into_iter()
            .filter(|&(this, end)| sides[this][end] == 0)
        {
            let ([p, q], corner, ring) = (
                ends[this],
                ends[1 - this][end],
                paths.ring_of(edges[1 - this]),
            );
            let at = Some(edges[1 - this] + end as u32)
                .filter(|&at| at < ring.end)
                .unwrap_or(ring.start);
            if p.order(corner) != q.order(corner) {
                self.splits.push(Split { edge: at, at });
            }
            if p.order(corner) == corner.order(q) {
                self.splits.push(Split {
                    edge: edges[this],
                    at,
                });
            }
        }
    }

    /// Returns the lexicographically least point at which two edges properly cross. Returns `None`
    /// if no edges cross, or if any edges touch or overlap.
    pub(super) fn first_proper_crossing(&self) -> Option<Point<'_>> {
        self.crossings
            .iter()
            .map(OwnedPoint::get)
            .min_by(|x, y| x.order(*y))
            .filter(|_| !self.has_touches)
    }

    /// Returns the region that the paths bound, with edges split where paths touch. Returns `None`
    /// if edges cross or overlap, or if any winding number is not 0 or 1.
    pub(super) fn valid_region(&self) -> Option<Region> {
        (self.crossings.is_empty() && !self.has_overlaps).then_some(())?;
        let is_valid = Cell::new(true);
        let region = self.region(|winding| {
            is_valid.set(is_valid.get() && matches!(winding, 0 | 1));
            winding == 1
        });
        region.ok()?.filter(|_| is_valid.get())
    }

    /// Returns the point that a value of [`Split::at`] stands for.
    fn point(&self, at: u32) -> Point<'_> {
        (at as usize)
            .checked_sub(self.paths.size())
            .map_or_else(|| self.paths.point(at), |i| self.crossings[i].get())
    }

    /// Returns the distinct nodes in order along the paths. The lexicographically greatest corner
    /// of each ring is added as a node, so the greatest point of each connected component is a
    /// node.
    fn sorted_splits(&self) -> Vec<Split> {
        let mut splits = self.splits.clone();
        let corners = self.paths.rounded();
        for ring in self.paths.rings() {
            let greatest = ring.polled().reduce(|x, y| {
                if corners[y as usize] > corners[x as usize] {
                    y
                } else {
                    x
                }
            });
            splits.extend(greatest.map(|at| Split { edge: at, at }));
        }
        let along = |x: &Split, y: &Split| {
            let ([start, end], order) = (
                self.paths.rounded_ends(x.edge),
                self.point(x.at).order(self.point(y.at)),
            );
            if start < end { order } else { order.reverse() }
        };
        sort_by(&mut splits, |x, y| {
            x.edge.cmp(&y.edge).then_with(|| along(x, y))
        });
        splits.dedup_by(|x, y| x.edge == y.edge && along(x, y).is_eq());
        splits
    }

    /// Splits the paths at their nodes. Returns the points of all runs, and the runs.
    fn runs(&self) -> (Vec<Point<'_>>, Vec<Run<'_>>) {
        let paths = self.paths;
        let splits = self.sorted_splits();
        let mut points = Vec::with_capacity(paths.size());
        let mut runs = Vec::new();
        let direction_of = |edge: u32| Vector::new(paths.point(edge), paths.point(edge + 1));
        let mut rest = &splits[..];
        for ring in paths.rings() {
            let on_ring;
            (on_ring, rest) = rest.split_at(rest.partition_point(|split| split.edge < ring.end));
            for (i, split) in on_ring.iter().enumerate().polled() {
                // The last run wraps around the ring's start to the first node.
                let (next, lap) = on_ring
                    .get(i + 1)
                    .map_or((&on_ring[0], ring.len() as u32), |next| (next, 0));
                let wrapped = |edge: u32| if edge < ring.end { edge } else { edge - lap };
                let from = self.point(split.at);
                let to = self.point(next.at);
                let last_edge = next.edge + lap - u32::from(to.same(paths.point(next.edge)));
                let first = points.len();
                points.push(from);
                points.extend(
                    (split.edge + 1..=last_edge)
                        .polled()
                        .map(|edge| paths.point(wrapped(edge))),
                );
                points.push(to);
                runs.push(Run {
                    points: first..points.len(),
                    directions: [
                        direction_of(split.edge),
                        direction_of(wrapped(last_edge)).signed(-1),
                    ],
                    count: 1,
                });
            }
        }
        (points, runs)
    }

    /// Returns the closure of the points whose winding number `keeps` accepts, or `None` if there
    /// are none. `keeps` must reject 0.
    pub fn region(&self, keeps: impl Fn(i32) -> bool) -> Result<Option<Region>, TopologyError> {
        let (mut points, mut runs) = self.runs();
        let (nodes, mut ends) = number_nodes(&points, &runs);
        if self.has_overlaps {
            merge_overlapping(&mut runs, &mut ends);
        }
        let direction =
            |half_edge: u32| runs[edge_of(half_edge) as usize].directions[half_edge as usize % 2];
        let graph = HalfEdges::new(nodes.len(), ends, direction);

        let cross = |half_edge: u32, right: &i32| {
            let count = runs[edge_of(half_edge) as usize].count;
            right + if is_forward(half_edge) { count } else { -count }
        };
        let mut windings = vec![None; graph.cycles().len()];
        for node in (0..nodes.len() as u32).rev().polled() {
            let fan = graph.leaving(node);
            if windings[graph.cycle_of(fan[0]) as usize].is_none() {
                // This is the greatest node of a connected component, so no run leaves it to the
                // right, and the last run counterclockwise has the outside of the component on its
                // left.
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
            .map(|winding| winding.is_some_and(&keeps))
            .collect();
        let is_kept_left_of = |half_edge: u32| is_kept[graph.cycle_of(half_edge) as usize];
        let mut outline = Vec::new();
        for half_edge in (0..graph.count()).polled() {
            if is_kept_left_of(half_edge) && !is_kept_left_of(twin(half_edge)) {
                let run = runs[edge_of(half_edge) as usize].points.clone();
                if !is_forward(half_edge) {
                    points[run.clone()].reverse();
                }
                outline.push(run);
            }
        }
        let outline: Vec<&[Point]> = outline.into_iter().map(|run| &points[run]).collect();
        let mut region = Region::empty();
        link_into_rings(&outline, &mut region)?;
        Ok((!outline.is_empty()).then_some(region))
    }
}

/// Returns the distinct end points of the runs in lexicographic order, and for each run the indices
/// of its start and its end in that list.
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

/// Replaces runs that coincide by one run with their net count. Paths are split at every corner
/// where they overlap, so each such run is a single segment.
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
    /// Returns the region in which a set of directed edges has a positive winding number, or `None`
    /// if that region is empty. The edges may come in any order and may intersect, but as many must
    /// end in each point as start there.
    pub fn of_positive_winding(
        edges: impl Iterator<Item = [[f64; 2]; 2]>,
    ) -> Result<Option<Self>, TopologyError> {
        // Most edges start where the previous edge ends, so they are first joined into polylines,
        // and only the polylines are linked into rings.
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
        link_into_rings(
            &starts
                .windows(2)
                .map(|run| &points[run[0]..run[1]])
                .collect::<Vec<_>>(),
            &mut paths,
        )?;
        SelfNoded::of(&paths).region(|winding| winding > 0)
    }
}

/// Polygons whose edges cross, with each ring filled separately by the non-zero winding rule.
pub struct FilledRings {
    /// The lexicographically least point at which two edges cross, rounded to floats.
    pub crossing: [f64; 2],
    /// The filled rings of each polygon: the shell, and then the holes.
    pub polygons: Vec<Vec<Region>>,
}

/// Fills each ring of some polygons by the non-zero winding rule. Returns `None` unless all rings
/// are closed, some edges properly cross, and no edges touch or overlap. No coordinate may be -0.
pub fn fill_crossing_rings(mut polygons: Vec<Vec<Vec<[f64; 2]>>>) -> Option<FilledRings> {
    for ring in polygons.iter_mut().flatten() {
        ring.dedup();
        (ring.len() >= 4 && ring.first() == ring.last()).then_some(())?;
    }
    let all = Region::of_paths(polygons.iter().flatten().cloned().collect());
    let noded = SelfNoded::of(&all);
    let crossing = noded.first_proper_crossing()?.coords.try_into().ok()?;
    let filled = |ring: Vec<[f64; 2]>| match all.rings().len() {
        1 => noded.region(|winding| winding != 0).ok()?,
        _ => SelfNoded::of(&Region::of_paths(vec![ring]))
            .region(|winding| winding != 0)
            .ok()?,
    };
    let polygons = polygons
        .into_iter()
        .map(|rings| rings.into_iter().map(filled).collect())
        .collect::<Option<_>>()?;
    Some(FilledRings { crossing, polygons })
}
