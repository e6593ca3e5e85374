//! What closed paths wind around, however they cross, touch or run along each other.
//!
//! The paths are cut wherever they meet, at *nodes*, into *runs*. Around a node the runs' ends are
//! sorted by direction, and those with one direction are a *bundle*: the same segment, run several
//! times. Passing a bundle changes the winding number by the net count of its runs. So one ray
//! gives the number outside each connected part, and the rest follows from node to node. The work
//! on a long path that meets little is one join of its chunks.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Range;

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Vector, det_sign, meet, orient2};
use polytope_kernel::limits::{Polled, poll, sort_by};

use super::Region;
use super::clip::join;
use crate::overlay::Inconsistency;

const PLANE: Axes = Axes(3);

/// A node, on an edge short of its end.
#[derive(Clone, Copy)]
struct Cut {
    edge: u32,
    /// A point of the paths, or with a number beyond theirs a crossing.
    at: u32,
}

/// Paths whose points are floats.
pub struct Tangle<'a> {
    paths: &'a Region,
    cuts: Vec<Cut>,
    crossings: Vec<OwnedPoint>,
    /// Whether two edges meet in any other way than to cross, or to follow each other.
    has_touches: bool,
    /// Whether two run along each other.
    has_overlaps: bool,
}

/// One end of a run.
struct Spoke<'a> {
    node: Point<'a>,
    /// Away from the node, along an edge of the paths.
    direction: Vector<'a>,
    /// Twice the number of the run, and one more if it arrives here.
    end: usize,
}

struct Bundle {
    /// The places of all bundles at its node, which go counterclockwise from the direction after
    /// straight up.
    around: Range<usize>,
    /// Of one of its runs.
    end: usize,
    /// The runs that leave, less those that arrive.
    net: i32,
}

impl<'a> Tangle<'a> {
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
    pub(super) fn sound_region(&self) -> Option<Region> {
        (self.crossings.is_empty() && !self.has_overlaps).then_some(())?;
        let is_sound = Cell::new(true);
        let region = self.region(|winding| {
            is_sound.set(is_sound.get() && matches!(winding, 0 | 1));
            winding == 1
        });
        region.ok()?.filter(|_| is_sound.get())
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

    /// The points of all runs, which of them each run has, and the runs' ends.
    fn runs(&self) -> (Vec<Point<'_>>, Vec<Range<usize>>, Vec<Spoke<'_>>) {
        let paths = self.paths;
        let cuts = self.sorted_cuts();
        let mut points = Vec::with_capacity(paths.size());
        let mut runs = Vec::new();
        let mut spokes = Vec::new();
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
                spokes.push(Spoke {
                    node: from,
                    direction: way(cut.edge),
                    end: 2 * runs.len(),
                });
                spokes.push(Spoke {
                    node: to,
                    direction: way(wrapped(last_edge)).signed(-1),
                    end: 2 * runs.len() + 1,
                });
                let first = points.len();
                points.push(from);
                points.extend(
                    (cut.edge + 1..=last_edge)
                        .polled()
                        .map(|edge| paths.point(wrapped(edge))),
                );
                points.push(to);
                runs.push(first..points.len());
            }
        }
        (points, runs, spokes)
    }

    /// The closure of where the winding number is one that `keeps` takes. It does not take 0.
    pub fn region(&self, keeps: impl Fn(i32) -> bool) -> Result<Option<Region>, Inconsistency> {
        let (mut points, runs, spokes) = self.runs();
        let (bundles, bundle_of) = bundled(spokes);
        let mut is_done = vec![false; bundles.len()];
        let mut kept = Vec::new();
        // Each is a bundle, and the winding number just clockwise of it.
        let mut pending: Vec<(usize, i32)> = Vec::new();
        for greatest in (0..bundles.len())
            .rev()
            .filter(|&place| bundles[place].around.start == place)
        {
            if !is_done[greatest] {
                let end = bundles[greatest].end;
                let run = &runs[bundles[greatest].end / 2];
                let node = points[if end % 2 == 0 { run.start } else { run.end - 1 }];
                pending.push((greatest, self.paths.winding_right_of(node)));
            }
            while let Some((first, mut right)) = pending.pop() {
                let Range { start, end } = bundles[first].around;
                if std::mem::replace(&mut is_done[start], true) {
                    continue;
                }
                for bundle in bundles[first..end]
                    .iter()
                    .chain(&bundles[start..first])
                    .polled()
                {
                    let left = right + bundle.net;
                    kept.extend((keeps(left) & !keeps(right)).then_some(bundle.end));
                    pending.push((bundle_of[bundle.end ^ 1], left));
                    right = left;
                }
            }
        }
        kept.iter()
            .filter(|&end| end % 2 == 1)
            .for_each(|end| points[runs[end / 2].clone()].reverse());
        let mut region = Region::empty();
        join(
            &kept
                .iter()
                .map(|end| &points[runs[end / 2].clone()])
                .collect::<Vec<_>>(),
            &mut region,
        )?;
        Ok((!kept.is_empty()).then_some(region))
    }
}

/// The bundles, with their nodes ascending, and the one that each end of a run is in.
fn bundled(mut spokes: Vec<Spoke>) -> (Vec<Bundle>, Vec<usize>) {
    let by_direction = |x: &Spoke, y: &Spoke| -> Ordering {
        let half = |spoke: &Spoke| spoke.direction.to.order(spoke.direction.from);
        half(x)
            .cmp(&half(y))
            .then_with(|| det_sign(&[y.direction, x.direction], PLANE).cmp(&0))
    };
    sort_by(&mut spokes, |x, y| {
        x.node.order(y.node).then_with(|| by_direction(x, y))
    });
    let mut bundles = Vec::<Bundle>::new();
    let mut bundle_of = vec![0; spokes.len()];
    for node in spokes.chunk_by(|x, y| x.node.same(y.node)) {
        let first = bundles.len();
        for alike in node.chunk_by(|x, y| by_direction(x, y).is_eq()) {
            poll();
            alike
                .iter()
                .for_each(|spoke| bundle_of[spoke.end] = bundles.len());
            let net = alike
                .iter()
                .map(|spoke| if spoke.end % 2 == 0 { 1 } else { -1 })
                .sum();
            bundles.push(Bundle {
                around: 0..0,
                end: alike[0].end,
                net,
            });
        }
        let around = first..bundles.len();
        bundles[first..]
            .iter_mut()
            .for_each(|bundle| bundle.around = around.clone());
    }
    (bundles, bundle_of)
}

impl Region {
    /// Where a closed chain of edges between floats winds counterclockwise.
    pub fn inside(
        edges: impl Iterator<Item = [[f64; 2]; 2]>,
    ) -> Result<Option<Self>, Inconsistency> {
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
        Tangle::of(&paths).region(|winding| winding > 0)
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
    let tangle = Tangle::of(&all);
    let crossing = tangle.first_clean_crossing()?.coords.try_into().ok()?;
    let filled = |ring: Vec<[f64; 2]>| match all.rings().len() {
        1 => tangle.region(|winding| winding != 0).ok()?,
        _ => Tangle::of(&Region::of_paths(vec![ring]))
            .region(|winding| winding != 0)
            .ok()?,
    };
    let polygons = polygons
        .into_iter()
        .map(|rings| rings.into_iter().map(filled).collect())
        .collect::<Option<_>>()?;
    Some(Untangled { crossing, polygons })
}
