//! Finds where two parcels draw one border differently.
//!
//! An edge is *loose* unless it has a parcel on both sides. Two loose edges of different parcels are a *seam* if they run
//! against each other at a small angle, and are near each other all the way that they lie side by side. So a shared
//! border is in no seam, nor are a neck or a notch of one parcel, the outline of the layer, or a wedge that opens wide.
//!
//! ```text
//!            A                       The seam is as long as the dots. Each of its two ends is
//!     o------------->o               at a vertex of one edge, which faces the other edge.
//!          :.........:
//!          o<--------------o
//!                B
//! ```

use super::net::{BRIDGE, Net, in_frame};
use super::{Parcel, Widths, Xy, distance};
use crate::exact::Point;
use crate::index::{Entry, Tree};
use crate::limits::{Polled, sort_by};
use crate::plane::Location;

/// Of the largest angle in a seam, which is 30 degrees.
const COSINE: f64 = 0.866;

/// A loose edge as one parcel runs along it, with that on its left.
#[derive(Clone, Copy)]
pub struct Loose {
    pub edge: u32,
    pub ends: [u32; 2],
    pub parcel: u32,
    /// How much of it is in seams.
    seamed: f64,
    /// Whether another parcel has a stretch of it exactly, though with other vertices.
    pub is_shared: bool,
}

/// A vertex at one end of a seam.
#[derive(Clone, Copy)]
pub struct End {
    pub vertex: u32,
    /// The places of its own loose edge, and of the one that it faces.
    pub own: u32,
    pub facing: u32,
    /// The width of the seam here: positive for a gap, negative for an overlap.
    pub width: f64,
}

pub struct Seams {
    pub loose: Vec<Loose>,
    /// Two for each seam.
    pub ends: Vec<[End; 2]>,
    tolerance: f64,
    may_overlap: bool,
}

impl Seams {
    /// The parcels overlap where they did when they came, or else nowhere.
    pub fn of(net: &Net, parcels: &[Parcel], widths: Widths, may_overlap: bool) -> Self {
        let mut own = Self {
            loose: loose_edges(net),
            ends: Vec::new(),
            tolerance: widths.seam,
            may_overlap,
        };
        let lens = net.lens();
        let entry = |(loose, place): (&Loose, u32)| {
            let entry = Entry::new(
                place,
                net.extent(loose.edge)
                    .grown(widths.seam / 2.0)
                    .bounds(&lens),
            );
            // The edges of a large parcel are passed over together.
            if parcels[loose.parcel as usize].region.size() > 1000 {
                Entry {
                    group: loose.parcel,
                    ..entry
                }
            } else {
                entry
            }
        };
        let tree = Tree::new(own.loose.iter().zip(0..).polled().map(entry).collect());
        tree.join(
            &tree,
            |x, y| x == y,
            |x, y| own.try_pair(net, parcels, [x.item, y.item]),
        );
        sort_by(&mut own.ends, |x, y| {
            (x[0].own, x[0].facing).cmp(&(y[0].own, y[0].facing))
        });
        own
    }

    fn try_pair(&mut self, net: &Net, parcels: &[Parcel], mut places: [u32; 2]) {
        // At an angle it matters which is first, and that must not depend on how the vertices are numbered.
        places.sort_by_key(|&place| self.loose[place as usize].parcel);
        let [first, second] = places.map(|place| self.loose[place as usize]);
        if first.parcel == second.parcel {
            return;
        }
        let segments = [first, second].map(|loose| loose.ends.map(|end| net.points[end as usize]));
        let [own, other] = segments.map(|[p, q]| [q[0] - p[0], q[1] - p[1]]);
        if own[0] * other[0] + own[1] * other[1] > 0.0 {
            return;
        }
        // The second runs backward in the frame of the first.
        let ([start, end], length) = (
            segments[1].map(|point| in_frame(segments[0], point)),
            distance(segments[0][0], segments[0][1]),
        );
        let (from, to) = (end[0].max(0.0), start[0].min(length));
        // Rounding alone makes no seam of two edges that follow each other.
        let is_beside = start[0] - end[0] >= COSINE * distance(start, end)
            && to - from > rounding(segments[0][0]) + 1e-12 * length;
        let width_at =
            |along: f64| -(end[1] + (start[1] - end[1]) * ((along - end[0]) / (start[0] - end[0])));
        if !(is_beside
            && [from, to]
                .iter()
                .all(|&along| width_at(along).abs() <= self.tolerance))
        {
            return;
        }
        if second
            .ends
            .iter()
            .all(|&end| net.turn(first.ends[0], first.ends[1], end) == 0)
        {
            return places
                .into_iter()
                .for_each(|place| self.loose[place as usize].is_shared = true);
        }
        // Two thin parcels that lie back to back look like an overlap, too.
        let (middle, [p, q]) = (from.midpoint(to), segments[0]);
        let on_first: Xy = [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * (middle / length));
        let is_outside = || {
            parcels[second.parcel as usize]
                .region
                .locate(Point::plain(&on_first))
                == Location::Outside
        };
        if width_at(middle) < -rounding(on_first) && (!self.may_overlap || is_outside()) {
            return;
        }
        let end_at = |along: f64, own: usize, vertex: u32| End {
            vertex,
            own: places[own],
            facing: places[1 - own],
            width: width_at(along),
        };
        self.ends.push([
            if end[0] > 0.0 {
                end_at(from, 1, second.ends[1])
            } else {
                end_at(from, 0, first.ends[0])
            },
            if start[0] < length {
                end_at(to, 1, second.ends[0])
            } else {
                end_at(to, 0, first.ends[1])
            },
        ]);
        places
            .into_iter()
            .for_each(|place| self.loose[place as usize].seamed += to - from);
    }

    /// Whether a loose edge has a neighbour beside it all along, but for what the ends of two may differ by.
    pub fn may_move(&self, net: &Net, place: u32) -> bool {
        let Loose {
            edge,
            seamed,
            is_shared,
            ..
        } = self.loose[place as usize];
        let [p, q] = net.segment(edge);
        !is_shared && seamed >= (distance(p, q) - 2.0 * self.tolerance).max(distance(p, q) / 2.0)
    }
}

/// Several times what rounding moves a point near this one.
pub fn rounding(point: Xy) -> f64 {
    16.0 * f64::EPSILON * point[0].abs().max(point[1].abs())
}

fn loose_edges(net: &Net) -> Vec<Loose> {
    let mut loose = Vec::new();
    for (sides, edge) in net.sides.iter().zip(0..).polled() {
        let borders = || sides.iter().filter(|side| side.parcel != BRIDGE);
        if borders().all(|side| side.count > 0) || borders().all(|side| side.count < 0) {
            loose.extend(borders().map(|side| {
                let ends = if side.count > 0 {
                    side.ends
                } else {
                    [side.ends[1], side.ends[0]]
                };
                Loose {
                    edge,
                    ends,
                    parcel: side.parcel,
                    seamed: 0.0,
                    is_shared: false,
                }
            }));
        }
    }
    loose
}
