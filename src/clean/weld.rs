//! Moves each vertex to the nearest accepted one.
//!
//! Vertices are taken in an order that their content decides, and one is accepted if none so far lies within the
//! tolerance. Accepted vertices do not move, so there are no chains. They are also spread out, so a cell of a grid holds
//! only a few, however dense the input is.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::net::{Net, Side};
use super::{Parcel, Xy, distance};
use crate::limits::{Polled, order, poll, sort_by};

struct Accepted {
    tolerance: f64,
    /// Of a cell: at least twice the tolerance, so that four cells hold all that is near a point.
    size: f64,
    points: Vec<Xy>,
    cells: FxHashMap<[i64; 2], SmallVec<[u32; 2]>>,
}

impl Accepted {
    fn cell(&self, point: Xy, shift: f64) -> [i64; 2] {
        point.map(|x| ((x + shift) / self.size).floor() as i64)
    }

    /// Within the tolerance. Of two as near, the one that was accepted first.
    fn nearest(&self, point: Xy) -> Option<u32> {
        let (lo, hi, mut best) = (self.cell(point, -self.tolerance), self.cell(point, self.tolerance), None);
        for cell in (lo[0]..=hi[0]).flat_map(|x| (lo[1]..=hi[1]).map(move |y| [x, y])) {
            for &other in self.cells.get(&cell).into_iter().flatten() {
                let found = (distance(point, self.points[other as usize]), other);
                if found.0 <= self.tolerance && best.is_none_or(|best| found < best) {
                    best = Some(found);
                }
            }
        }
        best.map(|(_, other)| other)
    }

    fn accept(&mut self, point: Xy) -> u32 {
        self.cells.entry(self.cell(point, 0.0)).or_default().push(self.points.len() as u32);
        self.points.push(point);
        self.points.len() as u32 - 1
    }
}

/// One place that has vertices.
struct Spot<'a> {
    corners: &'a [(Xy, u32, u32)],
    priority: f64,
}

/// The net of all rings, welded.
pub fn weld(parcels: &[Parcel], tolerance: f64) -> Net {
    // Each with its own number and its parcel's.
    let mut corners: Vec<(Xy, u32, u32)> = Vec::new();
    for (parcel, number) in parcels.iter().zip(0..) {
        for corner in parcel.region.rings().flatten().map(|corner| parcel.region.point(corner).coords) {
            poll();
            corners.push(([corner[0], corner[1]], corners.len() as u32, number));
        }
    }
    sort_by(&mut corners, |x, y| order(&x.0, &y.0));
    let priority = |corners: &[(Xy, u32, u32)]| {
        corners.iter().map(|corner| parcels[corner.2 as usize].priority).fold(f64::NEG_INFINITY, f64::max)
    };
    let mut spots: Vec<Spot> = corners
        .chunk_by(|x, y| x.0 == y.0)
        .polled()
        .map(|corners| Spot { corners, priority: priority(corners) })
        .collect();
    // What has priority stays where it is, and then what many rings agree on.
    sort_by(&mut spots, |x, y| {
        let rank = |spot: &Spot| (spot.priority, spot.corners.len());
        order(&rank(y), &rank(x)).then_with(|| order(&x.corners[0].0, &y.corners[0].0))
    });
    let largest =
        corners.iter().fold(f64::MIN_POSITIVE, |most, (point, ..)| most.max(point[0].abs()).max(point[1].abs()));
    // No two points are further apart than this, and a cell's number must fit an integer.
    let tolerance = tolerance.min(3.0 * largest).min(f64::MAX / 8.0);
    let size = (2.0 * tolerance).max(largest * f64::EPSILON);
    let mut accepted = Accepted { tolerance, size, points: Vec::new(), cells: FxHashMap::default() };
    accepted.cells.reserve(spots.len() / 2);
    let mut accept =
        |spot: &Spot| accepted.nearest(spot.corners[0].0).is_none().then(|| accepted.accept(spot.corners[0].0));
    let own: Vec<Option<u32>> = spots.iter().polled().map(&mut accept).collect();
    let mut vertices = vec![0; corners.len()];
    for (spot, own) in spots.iter().zip(own) {
        poll();
        let vertex = own.or_else(|| accepted.nearest(spot.corners[0].0)).unwrap_or_default();
        spot.corners.iter().for_each(|corner| vertices[corner.1 as usize] = vertex);
    }
    let (mut sides, mut rest) = (Vec::with_capacity(vertices.len()), &vertices[..]);
    for (parcel, number) in parcels.iter().zip(0..) {
        for count in parcel.region.rings().map(|ring| ring.len()) {
            let ring;
            (ring, rest) = rest.split_at(count);
            sides.extend((0..count).polled().map(|i| Side::new([ring[i], ring[(i + 1) % count]], number, 1)));
        }
    }
    Net::new(accepted.points, sides)
}
