//! The periods in which two values are within a distance of each other.
//!
//! The distance between two convex pieces is a convex function of time, so each pair of pieces is
//! near during one period, whose ends bisection finds. Apart from those periods, two values are
//! near only while one lies inside the other.

use nalgebra::SVector;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{MAX_DIM, poll, sort_by};

use super::time::micros;
use super::{Bound, Micros, Polytope, check_distance};
use crate::distance::{Node, PieceBvh, WolfeSimplex};
use crate::globe::{self, Coords, Piece, least_ground_distance};
use crate::space::{Metric, SpaceAxes};

/// The seconds to which the ends of a period are sought.
const PRECISION: f64 = 1e-8;

impl Polytope {
    /// Returns the periods in which two values are at most `distance` apart, in ascending order,
    /// or `None` if they always are.
    pub fn periods_within(&self, other: &Self, distance: f64) -> Result<Option<Vec<[Bound; 2]>>> {
        check_distance(distance)?;
        let Some(space) = self.space_of_distance(other)? else {
            return Ok(Some(Vec::new()));
        };
        if !space.axes.has_time {
            return Ok((!self.is_within(other, distance)?).then(Vec::new));
        }
        let [own, other] = [self.beside(other)?, other.beside(self)?];
        if distance == 0.0 {
            return Ok(own.intersection(&other)?.periods());
        }
        let mut search = Search {
            bvhs: own.pieces(&other, space.metric)?,
            metric: space.metric,
            distance,
            found: Vec::new(),
        };
        search.descend(search.bvhs.map(PieceBvh::root));
        let mut spans: Vec<[Micros; 2]> = search.found.iter().map(|span| span.micros).collect();
        if [&own, &other]
            .iter()
            .any(|value| value.feature().is_some_and(|own| own.has_solid()))
        {
            let inside = own.intersection(&other)?.periods().into_iter().flatten();
            spans.extend(inside.map(|period| period.map(|bound| bound.time)));
        }
        sort_by(&mut spans, Ord::cmp);
        spans.dedup_by(|next, so_far| {
            let goes_on = next[0] <= so_far[1];
            so_far[1] = so_far[1].max(if goes_on { next[1] } else { so_far[1] });
            goes_on
        });
        own.without_open_ends(&other, distance, &spans).map(Some)
    }

    /// Turns the closed `spans` in which the closures of two values are near into periods, without
    /// those open ends at which the values themselves are not.
    fn without_open_ends(
        &self,
        other: &Self,
        distance: f64,
        spans: &[[Micros; 2]],
    ) -> Result<Vec<[Bound; 2]>> {
        let features = [self, other].into_iter().filter_map(Self::feature);
        let mut times: Vec<Micros> = features
            .flat_map(|own| own.open_ends())
            .map(|end| micros(end.time.get()))
            .collect();
        sort_by(&mut times, Ord::cmp);
        times.dedup();

        let bound = |time: Micros, is_included: bool| Bound { time, is_included };
        let mut periods = Vec::new();
        for &[first, last] in spans {
            let mut start = bound(first, true);
            let within = &times[times.partition_point(|&time| time < first)
                ..times.partition_point(|&time| time <= last)];
            for &time in within {
                if !self
                    .at(Some(time))?
                    .is_within(&other.at(Some(time))?, distance)?
                {
                    periods.push([start, bound(time, false)]);
                    start = bound(time, false);
                }
            }
            periods.push([start, bound(last, true)]);
        }
        periods
            .retain(|[start, end]| start.time < end.time || start.is_included && end.is_included);
        Ok(periods)
    }
}

/// A closed period, in both units.
struct Span {
    seconds: [f64; 2],
    micros: [Micros; 2],
}

/// The state of a traversal of two BVHs, of which at least one has time.
struct Search<'a> {
    bvhs: [&'a PieceBvh; 2],
    metric: Metric,
    distance: f64,
    /// The periods so far. One that meets the last is merged with it.
    found: Vec<Span>,
}

impl Search<'_> {
    fn axes(&self) -> [SpaceAxes; 2] {
        self.bvhs.map(|bvh| bvh.axes)
    }

    /// Returns the time in which two boxes both exist, or `None` if they are too far apart or can
    /// add nothing to the last period.
    fn time_to_search(&self, boxes: [&[[f64; 2]]; 2]) -> Option<[f64; 2]> {
        let axes = self.axes();
        let times = (0..2).filter_map(|side| boxes[side].get(axes[side].space).copied());
        let [start, end] = times.reduce(|x, y| [x[0].max(y[0]), x[1].min(y[1])])?;
        let is_known = self
            .found
            .last()
            .is_some_and(|last| last.seconds[0] <= start && end <= last.seconds[1]);
        let [a, b] = boxes;
        let (first_flat_axis, ground) = match self.metric {
            Metric::Globe(ellipsoid) => (
                2,
                least_ground_distance(ellipsoid, [a[0], a[1]], [b[0], b[1]]),
            ),
            Metric::Plane => (0, 0.0),
        };
        let gaps = (first_flat_axis..axes[0].common(axes[1]).space).map(|axis| {
            (a[axis][0] - b[axis][1])
                .max(b[axis][0] - a[axis][1])
                .max(0.0)
        });
        (start <= end && !is_known && gaps.fold(ground, f64::hypot) <= self.distance * (1.0 + 1e-9))
            .then_some([start, end])
    }

    /// Searches the pairs of pieces below two nodes. The node that lasts longer is split first, so
    /// that the periods of a track are found in order.
    fn descend(&mut self, nodes: [Node; 2]) {
        poll();
        let boxes = [0, 1].map(|side| self.bvhs[side].ranges(nodes[side]));
        if self.time_to_search(boxes).is_none() {
            return;
        }
        let duration = |side: usize| {
            boxes[side]
                .get(self.axes()[side].space)
                .map_or(0.0, |[start, end]| end - start)
        };
        let splittable = (0..2).filter(|&side| nodes[side].count > 1);
        let Some(side) = splittable.max_by(|&x, &y| duration(x).total_cmp(&duration(y))) else {
            let [a, b] = [0, 1].map(|side| -> Piece {
                let corners = self.bvhs[side]
                    .skeleton
                    .corners(self.bvhs[side].piece(nodes[side]));
                corners
                    .map(|corner| Coords::from_slice(corner.coords))
                    .collect()
            });
            return self.search_pieces([&a, &b]);
        };
        for child in nodes[side].children() {
            let mut pair = nodes;
            pair[side] = child;
            self.descend(pair);
        }
    }

    /// Searches two convex pieces. On the globe they are halved until they are small.
    fn search_pieces(&mut self, pieces: [&[Coords]; 2]) {
        poll();
        let boxes = pieces.map(globe::box_of_piece);
        let Some([start, end]) = self.time_to_search([&boxes[0], &boxes[1]]) else {
            return;
        };
        for side in (0..2).filter(|_| self.metric.is_globe()) {
            if let Some(halves) = globe::halves_unless_small(pieces[side]) {
                return halves.iter().for_each(|half| {
                    let mut pair = pieces;
                    pair[side] = half;
                    self.search_pieces(pair);
                });
            }
        }

        // Times count from `start`, since floats resolve those of today to a quarter microsecond.
        let excess = |time: f64| {
            self.distance_at(pieces, start, time) - self.distance * (1.0 + 2.0 * f64::EPSILON)
        };
        let Some(local) = sublevel_interval(excess, end - start) else {
            return;
        };
        let to_micros = |time: f64| micros(Point::plain(&[start]).shifted(time).get());
        let last = if local[1] == end - start {
            micros(Point::plain(&[end]))
        } else {
            to_micros(local[1])
        };
        let span = Span {
            seconds: local.map(|time| start + time),
            micros: [to_micros(local[0]), last],
        };
        match self.found.last_mut() {
            Some(last) if last.micros[0] <= span.micros[1] && span.micros[0] <= last.micros[1] => {
                last.seconds = [
                    last.seconds[0].min(span.seconds[0]),
                    last.seconds[1].max(span.seconds[1]),
                ];
                last.micros = [
                    last.micros[0].min(span.micros[0]),
                    last.micros[1].max(span.micros[1]),
                ];
            }
            _ => self.found.push(span),
        }
    }

    /// Returns the distance between two convex pieces at `time` seconds after `start`.
    fn distance_at(&self, pieces: [&[Coords]; 2], start: f64, time: f64) -> f64 {
        let axes = self.axes();
        let space = axes[0].common(axes[1]).space;
        let origin = match self.metric {
            Metric::Plane => Coords::from_slice(&pieces[0][0][..space]),
            Metric::Globe(_) => Coords::from_elem(0.0, space),
        };
        let [a, b] = [0, 1].map(|side| {
            let lag = |corner: &Coords| {
                corner
                    .get(axes[side].space)
                    .map_or(0.0, |own| own - start - time)
            };
            section(pieces[side], &origin, lag)
        });
        if let Metric::Globe(ellipsoid) = self.metric {
            return globe::piece_distance(ellipsoid, [&a, &b]);
        }
        let way = |p: &Coords, q: &Coords| {
            SVector::<f64, MAX_DIM>::from_fn(
                |axis, _| if axis < space { p[axis] - q[axis] } else { 0.0 },
            )
        };
        let ways: Vec<_> = a
            .iter()
            .flat_map(|p| b.iter().map(move |q| way(p, q)))
            .collect();
        WolfeSimplex::shortest_in_hull(&ways).mean.norm()
    }
}

/// Returns points whose hull is the section of a piece where `lag` is 0, on the axes of `origin`
/// and relative to it. If rounding leaves the piece just to one side, its nearest corners count.
fn section(piece: &[Coords], origin: &[f64], lag: impl Fn(&Coords) -> f64) -> Piece {
    let lags: Vec<f64> = piece.iter().map(lag).collect();
    let [least, most] =
        [f64::min, f64::max].map(|pick| lags.iter().copied().reduce(pick).unwrap_or(0.0));
    let level = 0f64.clamp(least, most);
    let mut points = Piece::new();
    for (p, &before) in piece.iter().zip(&lags).filter(|(_, lag)| **lag <= level) {
        let toward = |q: &Coords, share: f64| {
            (0..origin.len())
                .map(|axis| p[axis] - origin[axis] + (q[axis] - p[axis]) * share)
                .collect()
        };
        if before == level {
            points.push(toward(p, 0.0));
            continue;
        }
        let later = piece.iter().zip(&lags).filter(|(_, lag)| **lag > level);
        points.extend(later.map(|(q, after)| toward(q, (level - before) / (after - before))));
    }
    points
}

/// Returns the part of the interval from 0 to `length` in which a convex function is not positive.
fn sublevel_interval(function: impl Fn(f64) -> f64, length: f64) -> Option<[f64; 2]> {
    let ends = [0.0, length];
    let holds_at = ends.map(|end| function(end) <= 0.0);
    let inside = match holds_at {
        [true, _] => 0.0,
        [_, true] => length,
        _ => non_positive_point(&function, ends)?,
    };
    Some([0, 1].map(|end| {
        let (mut inside, mut outside) = (if holds_at[end] { ends[end] } else { inside }, ends[end]);
        while (inside - outside).abs() > PRECISION.max(2.0 * f64::EPSILON * length) {
            let middle = inside.midpoint(outside);
            *(if function(middle) <= 0.0 {
                &mut inside
            } else {
                &mut outside
            }) = middle;
        }
        inside
    }))
}

/// Seeks a point at which a convex function is not positive, by golden-section search.
fn non_positive_point(function: impl Fn(f64) -> f64, [mut from, mut to]: [f64; 2]) -> Option<f64> {
    const SHARE: f64 = 0.381_966_011_250_105;
    let least_width = PRECISION.max(8.0 * f64::EPSILON * to);
    let sample = |at: f64| (at, function(at));
    let mut best = sample(from + SHARE * (to - from));
    while best.1 > 0.0 && to - from > least_width {
        if best.0 - from > to - best.0 {
            let next = sample(best.0 - SHARE * (best.0 - from));
            if next.1 < best.1 {
                (to, best) = (best.0, next)
            } else {
                from = next.0
            }
        } else {
            let next = sample(best.0 + SHARE * (to - best.0));
            if next.1 < best.1 {
                (from, best) = (best.0, next)
            } else {
                to = next.0
            }
        }
    }
    (best.1 <= 0.0).then_some(best.0)
}
