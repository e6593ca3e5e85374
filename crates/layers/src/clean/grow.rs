//! Shares out the triangles of a gap among the parcels around it.
//!
//! The parcels grow into the gap from its rim, a triangle at a time, and always across an edge of
//! what they have. So what a parcel gains hangs together with it. Those that stay near the borders
//! they came with go first. So a gap that runs on past a parcel goes to others there, and no parcel
//! grows a spike:
//!
//! ```text
//!         A      |      B
//!     -----------+-----------
//!      a / a \ a | b / b \ b       A and B have a lower priority than C. Each takes the triangles along its border.
//!     -----------------------
//!                C
//! ```
//!
//! A triangle that is far from all of them belongs to a wide part of the gap, and stays open.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use polytope_kernel::limits::poll;
use rustc_hash::FxHashMap;

use super::floats::{Xy, distance};
use super::input::Parcel;
use super::net::{Net, Side};

/// Vertices of the net, counterclockwise.
pub type Triangle = [u32; 3];

/// An edge from which a parcel can grow. The gap is on its left, and the parcel on its right.
#[derive(Clone, Copy)]
pub struct Shore {
    pub ends: [u32; 2],
    pub parcel: u32,
}

/// How far from the border that it came with a parcel must go to take a triangle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    OneWidth,
    TwoWidths,
    Further,
}

/// A parcel's offer to take a triangle. The fields are compared in this order, and the least offer
/// is taken first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    is_far: bool,
    /// How many neighbours have a lower priority. That orders as the priority does, and is no
    /// float.
    lower_priorities: usize,
    reach: Reach,
    /// The parcel's place among the neighbours.
    rank: usize,
    triangle: usize,
}

/// The triangles of a gap that are to be filled.
pub struct Reached {
    pub triangles: Vec<Triangle>,
    /// Whether they are all of it.
    pub is_whole: bool,
}

/// The parcels that grow into one gap.
pub struct Growth<'a> {
    /// The best claim first, and so by ascending priority.
    pub neighbours: Vec<u32>,
    pub parcels: &'a [Parcel],
    /// The gap is narrower than this on the whole.
    pub width: f64,
}

impl Growth<'_> {
    /// Whether a point is within so many widths of the border that a parcel came with.
    fn is_near(&self, parcel: u32, point: Xy, widths: f64) -> bool {
        let region = &self.parcels[parcel as usize].region;
        region.has_border_within(point, widths * self.width)
    }

    fn reach(&self, net: &Net, parcel: u32, triangle: Triangle) -> Reach {
        poll();
        let is_within =
            |widths| samples(net, triangle).all(|point| self.is_near(parcel, point, widths));
        if is_within(1.0) {
            Reach::OneWidth
        } else if is_within(2.0) {
            Reach::TwoWidths
        } else {
            Reach::Further
        }
    }

    /// Cuts each triangle that no one parcel reaches into three, and leaves out those that not even
    /// all together reach.
    pub fn within_reach(&self, net: &mut Net, triangles: Vec<Triangle>) -> Reached {
        let is_near_any = |point: Xy| {
            let mut neighbours = self.neighbours.iter();
            neighbours.any(|&parcel| self.is_near(parcel, point, 2.0))
        };
        let mut reached = Reached {
            triangles: Vec::new(),
            is_whole: true,
        };
        for triangle in triangles {
            let reaches_it = |&parcel: &u32| self.reach(net, parcel, triangle) != Reach::Further;
            if self.neighbours.iter().any(reaches_it) {
                reached.triangles.push(triangle);
            } else if samples(net, triangle).all(is_near_any) {
                reached.triangles.extend(thirds(net, triangle));
            } else {
                reached.is_whole = false;
            }
        }
        reached
    }

    /// Three sides for each triangle that is taken. Those within what one parcel has gained cancel
    /// later.
    pub fn grow(&self, net: &Net, triangles: &[Triangle], shores: &[Shore]) -> Vec<Side> {
        let mut left_of: FxHashMap<[u32; 2], usize> = FxHashMap::default();
        left_of.reserve(3 * triangles.len());
        for (place, &triangle) in triangles.iter().enumerate() {
            for ends in edges(triangle) {
                left_of.insert(ends, place);
            }
        }
        let ranks: FxHashMap<u32, usize> = self.neighbours.iter().copied().zip(0..).collect();
        let offer_from = |Shore { ends, parcel }: Shore| {
            let &triangle = left_of.get(&ends)?;
            let reach = self.reach(net, parcel, triangles[triangle]);
            Some(Reverse(Offer {
                is_far: reach == Reach::Further,
                lower_priorities: self.count_lower_priorities(parcel),
                reach,
                rank: ranks[&parcel],
                triangle,
            }))
        };

        let mut offers: BinaryHeap<_> = shores.iter().copied().filter_map(offer_from).collect();
        let mut is_taken = vec![false; triangles.len()];
        let mut gained = Vec::new();
        while let Some(Reverse(offer)) = offers.pop() {
            if is_taken[offer.triangle] {
                continue;
            }
            is_taken[offer.triangle] = true;
            let parcel = self.neighbours[offer.rank];
            for [from, to] in edges(triangles[offer.triangle]) {
                gained.push(Side::new([from, to], parcel, 1));
                let ends = [to, from];
                if let Some(next) = offer_from(Shore { ends, parcel }) {
                    offers.push(next);
                }
            }
        }
        gained
    }

    fn count_lower_priorities(&self, parcel: u32) -> usize {
        let priority = |own: u32| self.parcels[own as usize].priority;
        self.neighbours
            .partition_point(|&other| priority(other) < priority(parcel))
    }
}

fn edges([p, q, r]: Triangle) -> [[u32; 2]; 3] {
    [[p, q], [q, r], [r, p]]
}

/// Points spread evenly over a triangle, its corners among them.
fn samples(net: &Net, triangle: Triangle) -> impl Iterator<Item = Xy> {
    const STEPS: u32 = 6;
    let [p, q, r] = triangle.map(|corner| net.xy(corner));
    let sample = move |steps: [u32; 2]| {
        let [u, v] = steps.map(|count| f64::from(count) / f64::from(STEPS));
        [0, 1].map(|axis| p[axis] + u * (q[axis] - p[axis]) + v * (r[axis] - p[axis]))
    };
    (0..=STEPS).flat_map(move |i| (0..=STEPS - i).map(move |j| sample([i, j])))
}

/// Cuts a triangle from the centre of its incircle, so that each third is what is nearest to one of
/// its edges. Gives the triangle itself if rounding leaves no room for a point in it.
fn thirds(net: &mut Net, triangle: Triangle) -> Vec<Triangle> {
    let point = incentre(triangle.map(|corner| net.xy(corner)));
    let centre = net.points.len() as u32;
    net.points.push(point);

    let thirds = edges(triangle).map(|[p, q]| [p, q, centre]);
    let fits = point.iter().all(|x| x.is_finite())
        && thirds.iter().all(|&[p, q, r]| net.turn(p, q, r) > 0);
    if fits {
        thirds.to_vec()
    } else {
        vec![triangle]
    }
}

/// The mean of the corners, each weighted by the edge across from it.
fn incentre(corners: [Xy; 3]) -> Xy {
    let weights = [0, 1, 2].map(|i| distance(corners[(i + 1) % 3], corners[(i + 2) % 3]));
    let perimeter: f64 = weights.iter().sum();
    [0, 1].map(|axis| {
        let offset = |i: usize| weights[i] * (corners[i][axis] - corners[0][axis]);
        corners[0][axis] + (offset(1) + offset(2)) / perimeter
    })
}
