//! Distributes the triangles of a gap among the parcels around it, by region growing.
//!
//! The parcels grow into the gap from its boundary, one triangle at a time, and always across an
//! edge of what they already have. So what a parcel gains is connected to it. Parcels that stay
//! near their original borders go first. So where a gap runs on past a parcel, it goes to other
//! parcels, and no parcel grows a spike:
//!
//! ```text
//!         A      |      B
//!     -----------+-----------
//!      a / a \ a | b / b \ b       A and B have a lower priority than C.
//!     -----------------------      Each takes the triangles along its border.
//!                C
//! ```
//!
//! A triangle that is far from all the parcels belongs to a wide part of the gap, and stays
//! unfilled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use polytope_geometry::space::Metric;
use polytope_kernel::limits::poll;
use rustc_hash::FxHashMap;

use super::floats::Xy;
use super::graph::{BorderGraph, EdgeUse};
use super::input::Parcel;

/// Three vertices of the border graph, in counterclockwise order.
pub type Triangle = [u32; 3];

/// An edge from which a parcel can grow. The gap is on its left, and the parcel on its right.
#[derive(Clone, Copy)]
pub struct FrontEdge {
    pub ends: [u32; 2],
    pub parcel: u32,
}

/// How far a triangle extends from a parcel's original border, in multiples of
/// [`GapGrowth::width`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Proximity {
    OneWidth,
    TwoWidths,
    Further,
}

/// A parcel's offer to take a triangle. The fields are compared in the order of their declaration,
/// and the least offer is accepted first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    /// Whether the triangle extends more than two widths from the parcel's original border.
    is_far: bool,
    /// The number of the gap's neighbours that have a lower priority than the parcel. It sorts as
    /// the priority does, but unlike a float it implements `Ord`.
    lower_priorities: usize,
    proximity: Proximity,
    /// The parcel's index in [`GapGrowth::neighbours`].
    rank: usize,
    triangle: usize,
}

/// The triangles of a gap that are to be filled.
pub struct FillableTriangles {
    pub triangles: Vec<Triangle>,
    /// Whether the triangles make up the whole gap.
    pub is_whole: bool,
}

/// The parcels that grow into one gap.
pub struct GapGrowth<'a> {
    /// The parcels around the gap, the best claim first, and so in ascending order of priority.
    pub neighbours: Vec<u32>,
    pub parcels: &'a [Parcel],
    pub metric: Metric,
    /// The width below which gaps are filled. The gap's mean width is less than this.
    pub width: f64,
}

impl GapGrowth<'_> {
    /// Whether `point` is within `widths` times [`Self::width`] of the original border of `parcel`.
    fn is_near(&self, parcel: u32, point: Xy, widths: f64) -> bool {
        let region = &self.parcels[parcel as usize].region;
        region.has_border_within(point, widths * self.width, self.metric.scale_at(point[1]))
    }

    /// Returns how far `triangle` extends from the original border of `parcel`, estimated from
    /// sample points.
    fn proximity(&self, graph: &BorderGraph, parcel: u32, triangle: Triangle) -> Proximity {
        poll();
        let is_within =
            |widths| samples(graph, triangle).all(|point| self.is_near(parcel, point, widths));
        if is_within(1.0) {
            Proximity::OneWidth
        } else if is_within(2.0) {
            Proximity::TwoWidths
        } else {
            Proximity::Further
        }
    }

    /// Selects the triangles to fill. A triangle within two widths of a single parcel is kept. A
    /// triangle whose every sample point is within two widths of some parcel, but not all of the
    /// same one, is cut into three. Any other triangle is left out.
    pub fn fillable_triangles(
        &self,
        graph: &mut BorderGraph,
        triangles: Vec<Triangle>,
    ) -> FillableTriangles {
        let is_near_any = |point: Xy| {
            let mut neighbours = self.neighbours.iter();
            neighbours.any(|&parcel| self.is_near(parcel, point, 2.0))
        };
        let mut fillable = FillableTriangles {
            triangles: Vec::new(),
            is_whole: true,
        };
        for triangle in triangles {
            let is_near_parcel =
                |&parcel: &u32| self.proximity(graph, parcel, triangle) != Proximity::Further;
            if self.neighbours.iter().any(is_near_parcel) {
                fillable.triangles.push(triangle);
            } else if samples(graph, triangle).all(is_near_any) {
                fillable.triangles.extend(thirds(graph, triangle));
            } else {
                fillable.is_whole = false;
            }
        }
        fillable
    }

    /// Grows the parcels into `triangles`, starting from the edges of `front`. Returns three edge
    /// uses for each triangle that a parcel takes. The uses between two triangles of one parcel
    /// cancel later.
    pub fn grow(
        &self,
        graph: &BorderGraph,
        triangles: &[Triangle],
        front: &[FrontEdge],
    ) -> Vec<EdgeUse> {
        let mut left_of: FxHashMap<[u32; 2], usize> = FxHashMap::default();
        left_of.reserve(3 * triangles.len());
        for (index, &triangle) in triangles.iter().enumerate() {
            for ends in edges(triangle) {
                left_of.insert(ends, index);
            }
        }
        let ranks: FxHashMap<u32, usize> = self.neighbours.iter().copied().zip(0..).collect();
        let offer_from = |FrontEdge { ends, parcel }: FrontEdge| {
            let &triangle = left_of.get(&ends)?;
            let proximity = self.proximity(graph, parcel, triangles[triangle]);
            Some(Reverse(Offer {
                is_far: proximity == Proximity::Further,
                lower_priorities: self.count_lower_priorities(parcel),
                proximity,
                rank: ranks[&parcel],
                triangle,
            }))
        };

        let mut offers: BinaryHeap<_> = front.iter().copied().filter_map(offer_from).collect();
        let mut is_taken = vec![false; triangles.len()];
        let mut gained = Vec::new();
        while let Some(Reverse(offer)) = offers.pop() {
            if is_taken[offer.triangle] {
                continue;
            }
            is_taken[offer.triangle] = true;
            let parcel = self.neighbours[offer.rank];
            for [from, to] in edges(triangles[offer.triangle]) {
                gained.push(EdgeUse::new([from, to], parcel, 1));
                let ends = [to, from];
                if let Some(next) = offer_from(FrontEdge { ends, parcel }) {
                    offers.push(next);
                }
            }
        }
        gained
    }

    fn count_lower_priorities(&self, parcel: u32) -> usize {
        let priority = |parcel: u32| self.parcels[parcel as usize].priority;
        self.neighbours
            .partition_point(|&other| priority(other) < priority(parcel))
    }
}

fn edges([p, q, r]: Triangle) -> [[u32; 2]; 3] {
    [[p, q], [q, r], [r, p]]
}

/// Returns sample points spread evenly over a triangle, including its corners.
fn samples(graph: &BorderGraph, triangle: Triangle) -> impl Iterator<Item = Xy> {
    const STEPS: u32 = 6;
    let [p, q, r] = triangle.map(|corner| graph.xy(corner));
    let sample = move |steps: [u32; 2]| {
        let [u, v] = steps.map(|count| f64::from(count) / f64::from(STEPS));
        [0, 1].map(|axis| p[axis] + u * (q[axis] - p[axis]) + v * (r[axis] - p[axis]))
    };
    (0..=STEPS).flat_map(move |i| (0..=STEPS - i).map(move |j| sample([i, j])))
}

/// Cuts a triangle into three at the centre of its incircle, so that each third holds the points
/// nearest to one edge. Returns the triangle itself if the rounded centre does not lie strictly
/// inside it.
fn thirds(graph: &mut BorderGraph, triangle: Triangle) -> Vec<Triangle> {
    let point = incentre(graph, triangle);
    let centre = graph.points.len() as u32;
    graph.points.push(point);

    let thirds = edges(triangle).map(|[p, q]| [p, q, centre]);
    let fits = point.iter().all(|x| x.is_finite())
        && thirds.iter().all(|&[p, q, r]| graph.turn(p, q, r) > 0);
    if fits {
        thirds.to_vec()
    } else {
        vec![triangle]
    }
}

/// Returns the centre of a triangle's incircle: the mean of the corners, each weighted by the
/// length of the opposite edge.
fn incentre(graph: &BorderGraph, triangle: Triangle) -> Xy {
    let corners = triangle.map(|corner| graph.xy(corner));
    let weights = [0, 1, 2].map(|i| graph.distance([triangle[(i + 1) % 3], triangle[(i + 2) % 3]]));
    let perimeter: f64 = weights.iter().sum();
    [0, 1].map(|axis| {
        let offset = |i: usize| weights[i] * (corners[i][axis] - corners[0][axis]);
        corners[0][axis] + (offset(1) + offset(2)) / perimeter
    })
}
