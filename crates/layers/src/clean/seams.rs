//! Finds where two parcels draw one border differently.
//!
//! An edge is *loose* unless it has a parcel on both sides. Two loose edges of different parcels
//! are a *seam* if they run against each other at a small angle, and are near each other all the
//! way that they lie side by side. So a shared border is in no seam, nor are a neck or a notch of
//! one parcel, the outline of the layer, or a wedge that opens wide.
//!
//! ```text
//!            A                       The seam is as long as the dots. Each of its two ends is
//!     o------------->o               at a vertex of one edge, which faces the other edge.
//!          :.........:
//!          o<--------------o
//!                B
//! ```

use polytope_cells::plane::Location;
use polytope_kernel::exact::Point;
use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};

use super::floats::{Xy, distance, in_frame, part_way, rounding};
use super::input::{Parcel, Round, Widths};
use super::net::{BRIDGE, Net};

/// Of the largest angle in a seam, which is 30 degrees.
const COSINE: f64 = 0.866;

/// The pairs of edges within a parcel of more points than this are passed over together, and not
/// one by one.
const LARGE_PARCEL: usize = 1000;

/// A loose edge as one parcel runs along it, with that on its left.
#[derive(Clone, Copy)]
pub struct Loose {
    pub edge: u32,
    pub ends: [u32; 2],
    pub parcel: u32,
    /// How much of its length is in seams.
    seamed: f64,
    /// Whether another parcel has a stretch of it exactly, though with other vertices.
    is_shared: bool,
}

/// A vertex at one end of a seam.
#[derive(Clone, Copy)]
pub struct End {
    pub vertex: u32,
    /// The place in [`Seams::loose`] of the edge that it is an end of.
    pub own: u32,
    /// That of the edge that it faces.
    pub facing: u32,
    /// The width of the seam here: positive for a gap, negative for an overlap.
    pub width: f64,
}

pub struct Seams {
    pub loose: Vec<Loose>,
    /// Two for each seam.
    pub ends: Vec<[End; 2]>,
    /// No seam is wider.
    widest: f64,
    round: Round,
}

impl Seams {
    pub fn of(net: &Net, parcels: &[Parcel], widths: Widths, round: Round) -> Self {
        let mut seams = Self {
            loose: loose_edges(net),
            ends: Vec::new(),
            widest: widths.seam,
            round,
        };
        let tree = seams.tree(net, parcels);
        // The join passes over such pairs.
        let is_one_parcel = |x, y| x == y;
        tree.join(&tree, is_one_parcel, |x, y| {
            seams.try_pair(net, parcels, [x.item, y.item])
        });
        sort_by(&mut seams.ends, |x, y| {
            (x[0].own, x[0].facing).cmp(&(y[0].own, y[0].facing))
        });
        seams
    }

    /// Of the loose edges, with boxes so large that those of a seam touch.
    fn tree(&self, net: &Net, parcels: &[Parcel]) -> Bvh {
        let box_scale = net.box_scale();
        let mut entries = Vec::with_capacity(self.loose.len());
        for (loose, place) in self.loose.iter().zip(0..).polled() {
            let extent = net.extent(loose.edge).grown(self.widest / 2.0);
            let mut entry = Entry::new(place, extent.bounds(&box_scale));
            if parcels[loose.parcel as usize].region.size() > LARGE_PARCEL {
                entry.group = loose.parcel;
            }
            entries.push(entry);
        }
        Bvh::new(entries)
    }

    /// Adds the seam between two loose edges, if there is one.
    fn try_pair(&mut self, net: &Net, parcels: &[Parcel], mut places: [u32; 2]) {
        // At an angle it matters which is first, and that must not depend on how the vertices are
        // numbered.
        places.sort_by_key(|&place| self.loose[place as usize].parcel);
        let [first, second] = places.map(|place| self.loose[place as usize]);
        if first.parcel == second.parcel {
            return;
        }
        let segments = [first, second].map(|loose| loose.ends.map(|end| net.xy(end)));
        let Some(stretch) = Stretch::of(segments, self.widest) else {
            return;
        };

        let is_in_line = |&end: &u32| net.turn(first.ends[0], first.ends[1], end) == 0;
        if second.ends.iter().all(is_in_line) {
            for place in places {
                self.loose[place as usize].is_shared = true;
            }
            return;
        }
        if self.are_back_to_back(&stretch, segments[0], &parcels[second.parcel as usize]) {
            return;
        }

        self.ends
            .push(stretch.ends(places, first.ends, second.ends));
        for place in places {
            self.loose[place as usize].seamed += stretch.to - stretch.from;
        }
    }

    /// The far edges of two thin parcels that lie back to back look like those of an overlap. In a
    /// true one, the first edge lies within the second parcel. After the first round there are no
    /// true ones.
    fn are_back_to_back(&self, stretch: &Stretch, first: [Xy; 2], second: &Parcel) -> bool {
        let middle = stretch.from.midpoint(stretch.to);
        let on_first = part_way(first, middle / stretch.length);
        let looks_like_an_overlap = stretch.width_at(middle) < -rounding(on_first);
        looks_like_an_overlap
            && (self.round == Round::Later
                || second.region.locate(Point::plain(&on_first)) == Location::Outside)
    }

    /// Whether a loose edge has neighbours beside it for half its length at least, and for all of
    /// it but what the ends of two may differ by. Any other is in part a shared border or the
    /// outline of the layer, and must stay.
    pub fn may_move(&self, net: &Net, place: u32) -> bool {
        let loose = &self.loose[place as usize];
        let length = net.distance(net.ends(loose.edge));
        !loose.is_shared && loose.seamed >= (length - 2.0 * self.widest).max(length / 2.0)
    }
}

/// Where two edges lie side by side, in coordinates along the first and to its left. The second
/// runs backward in those.
///
/// ```text
///     0    from      length = to
///     o------------->o
///          :.........:
///          o<--------------o
///         end            start
/// ```
struct Stretch {
    /// Of the first edge.
    length: f64,
    /// Of the second edge.
    start: Xy,
    end: Xy,
    from: f64,
    to: f64,
}

impl Stretch {
    /// `None` unless the edges run against each other at a small angle, and are no further apart
    /// than `widest` all along.
    #[inline]
    fn of([first, second]: [[Xy; 2]; 2], widest: f64) -> Option<Self> {
        let [own, other] = [first, second].map(|[p, q]| [q[0] - p[0], q[1] - p[1]]);
        if own[0] * other[0] + own[1] * other[1] > 0.0 {
            return None;
        }
        let [start, end] = second.map(|point| in_frame(first, point));
        let length = distance(first[0], first[1]);
        let from = end[0].max(0.0);
        let to = start[0].min(length);
        let stretch = Self {
            length,
            start,
            end,
            from,
            to,
        };

        let is_parallel = start[0] - end[0] >= COSINE * distance(start, end);
        // Rounding alone makes no seam of two edges that follow each other. The second term is
        // far more than the error of `in_frame`, which is a few roundings of the length.
        let has_length = to - from > rounding(first[0]) + 1e-12 * length;
        // The width is linear, so it is greatest at one end.
        let is_narrow_at = |along: f64| stretch.width_at(along).abs() <= widest;
        (is_parallel && has_length && is_narrow_at(from) && is_narrow_at(to)).then_some(stretch)
    }

    /// Positive where the second edge is to the right of the first, which is outside the first
    /// parcel.
    fn width_at(&self, along: f64) -> f64 {
        let Self { start, end, .. } = self;
        -(end[1] + (start[1] - end[1]) * ((along - end[0]) / (start[0] - end[0])))
    }

    /// At `from` and at `to`, the vertex of the edge that stops there. The edges have these
    /// `places` and these vertices.
    fn ends(&self, places: [u32; 2], first: [u32; 2], second: [u32; 2]) -> [End; 2] {
        let end = |vertex: u32, [own, facing]: [u32; 2], along: f64| End {
            vertex,
            own,
            facing,
            width: self.width_at(along),
        };
        let swapped = [places[1], places[0]];
        let at_from = if self.end[0] > 0.0 {
            end(second[1], swapped, self.from)
        } else {
            end(first[0], places, self.from)
        };
        let at_to = if self.start[0] < self.length {
            end(second[0], swapped, self.to)
        } else {
            end(first[1], places, self.to)
        };
        [at_from, at_to]
    }
}

/// An edge comes once for each of its parcels, if those all lie on one side of it. The sign of a
/// `count` tells the side. A bridge only closes off a gap, and is no border.
fn loose_edges(net: &Net) -> Vec<Loose> {
    let mut loose = Vec::new();
    for (sides, edge) in net.sides.iter().zip(0..).polled() {
        let borders = || sides.iter().filter(|side| side.parcel != BRIDGE);
        if borders().all(|side| side.count > 0) || borders().all(|side| side.count < 0) {
            loose.extend(borders().map(|side| Loose {
                edge,
                ends: side.directed_ends(),
                parcel: side.parcel,
                seamed: 0.0,
                is_shared: false,
            }));
        }
    }
    loose
}
