//! Shares out each narrow gap among the parcels around it.
//!
//! A gap is cut into triangles, and the parcels grow into them from its rim, those that stay nearest to their own
//! borders first. So a gap that runs on past a parcel goes to others there, and no parcel grows a spike. A triangle
//! that is far from all of them belongs to a wide part of the gap, and stays open.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::faces::{Faces, length, run};
use super::net::Net;
use super::{Border, Parcel, Xy, distance, face_of};
use crate::complex::{Embedding, measure, triangles};
use crate::limits::{Polled, order, poll, sort_by};
use crate::lists::Sets;

type Triangle = [u32; 3];

/// The borders that the parcels gain. The rim of a filled gap is there in both directions, and cancels.
pub fn fill(net: &mut Net, faces: &Faces, owners: &[Option<u32>], parcels: &[Parcel], tolerance: f64) -> Vec<Border> {
    let is_open = |face: u32| owners[face as usize].is_none();
    let mut gaps = Sets::new(owners.len());
    for half in (0..net.sides.len() as u32).map(|edge| 2 * edge).polled() {
        if is_open(faces.left_of(half)) && is_open(faces.right_of(half)) {
            gaps.join(faces.left_of(half), faces.right_of(half));
        }
    }
    let mut borders = Vec::new();
    for gap in gaps.into_lists().iter().filter(|gap| is_open(gap[0]) && !gap.contains(&faces.unbounded)) {
        let halves = gap.iter().flat_map(|&face| faces.halves.get(face)).polled();
        let rim: Vec<(u32, u32)> =
            halves.filter_map(|&half| Some((half, owners[faces.right_of(half) as usize]?))).collect();
        if let Some(triangles) = narrow_triangles(net, &rim, tolerance) {
            let gap = Gap { neighbours: ranked(net, &rim, parcels), parcels, tolerance };
            let rim: Vec<([u32; 2], u32)> = rim.iter().map(|&(half, parcel)| (run(net, half), parcel)).collect();
            let triangles = gap.within_reach(net, triangles);
            borders.extend(gap.grow(net, &triangles, &rim));
        }
    }
    borders
}

/// Those of the gap that has these halves around it, if it is narrower than the tolerance.
fn narrow_triangles(net: &Net, rim: &[(u32, u32)], tolerance: f64) -> Option<Vec<Triangle>> {
    let edges: Vec<[u32; 2]> = rim.iter().map(|&(half, _)| run(net, half)).collect();
    let complex = face_of(net, &edges)?;
    let (face, perimeter) = (complex.len() - 1, rim.iter().map(|&(half, _)| length(net, half)).sum::<f64>());
    (2.0 * measure(&complex, face) < tolerance * perimeter).then_some(())?;
    // The complex has the edges in the same order.
    let mut vertices = vec![0; complex.first(1) as usize];
    complex.cells(1).zip(&edges).for_each(|(edge, ends)| vertices[complex.ends(edge)[0] as usize] = ends[0]);
    let all = triangles(&Embedding::new(&complex), face).ok()?;
    Some(all.into_iter().map(|corners| corners.map(|corner| vertices[corner as usize])).collect())
}

/// The parcels around a gap, by priority and then by the length of their part of its rim.
fn ranked(net: &Net, rim: &[(u32, u32)], parcels: &[Parcel]) -> Vec<u32> {
    let mut lengths: FxHashMap<u32, f64> = FxHashMap::default();
    rim.iter().for_each(|&(half, parcel)| *lengths.entry(parcel).or_default() += length(net, half));
    let mut neighbours: Vec<u32> = lengths.keys().copied().collect();
    let claim = |&parcel: &u32| (parcels[parcel as usize].priority, lengths[&parcel], Reverse(parcel));
    sort_by(&mut neighbours, |x, y| order(&claim(y), &claim(x)));
    neighbours
}

struct Gap<'a> {
    neighbours: Vec<u32>,
    parcels: &'a [Parcel],
    tolerance: f64,
}

/// Points spread over a triangle.
fn samples(net: &Net, triangle: Triangle) -> impl Iterator<Item = Xy> {
    const STEPS: u32 = 6;
    let [p, q, r] = triangle.map(|corner| net.points[corner as usize]);
    let weights =
        (0..=STEPS).flat_map(|i| (0..=STEPS - i).map(move |j| [i, j].map(|k| f64::from(k) / f64::from(STEPS))));
    weights.map(move |[u, v]| [0, 1].map(|axis| p[axis] + u * (q[axis] - p[axis]) + v * (r[axis] - p[axis])))
}

impl Gap<'_> {
    /// Whether a point is within so many tolerances of the border that a parcel came with.
    fn is_near(&self, parcel: u32, point: Xy, tolerances: u8) -> bool {
        self.parcels[parcel as usize].region.has_border_within(point, f64::from(tolerances) * self.tolerance)
    }

    /// How many tolerances a parcel must grow by to take a triangle: 1, 2, or 3 for more.
    fn reach(&self, net: &Net, parcel: u32, triangle: Triangle) -> u8 {
        poll();
        (1..3)
            .find(|&tolerances| samples(net, triangle).all(|point| self.is_near(parcel, point, tolerances)))
            .unwrap_or(3)
    }

    /// Cuts each triangle that no one parcel reaches into three, from the centre of its incircle, and leaves out those
    /// that not even all together reach.
    fn within_reach(&self, net: &mut Net, triangles: Vec<Triangle>) -> Vec<Triangle> {
        let mut kept = Vec::new();
        for triangle in triangles {
            if self.neighbours.iter().any(|&parcel| self.reach(net, parcel, triangle) < 3) {
                kept.push(triangle);
            } else if samples(net, triangle)
                .all(|point| self.neighbours.iter().any(|&parcel| self.is_near(parcel, point, 2)))
            {
                kept.extend(thirds(net, triangle));
            }
        }
        kept
    }

    /// `rim` has the edges around the gap, each with the parcel beyond it.
    fn grow(&self, net: &Net, triangles: &[Triangle], rim: &[([u32; 2], u32)]) -> Vec<Border> {
        let edges = |[p, q, r]: Triangle| [[p, q], [q, r], [r, p]];
        let left_of: FxHashMap<[u32; 2], usize> = triangles
            .iter()
            .enumerate()
            .flat_map(|(place, &triangle)| edges(triangle).map(|edge| (edge, place)))
            .collect();
        let ranks: FxHashMap<u32, usize> = self.neighbours.iter().copied().zip(0..).collect();
        let offer = |edge: [u32; 2], parcel: u32| {
            let &place = left_of.get(&edge)?;
            Some(Reverse((self.reach(net, parcel, triangles[place]), ranks[&parcel], place)))
        };
        let mut offers: BinaryHeap<_> = rim.iter().filter_map(|&(edge, parcel)| offer(edge, parcel)).collect();
        let (mut taken, mut borders) = (vec![false; triangles.len()], Vec::new());
        while let Some(Reverse((_, rank, place))) = offers.pop() {
            if !std::mem::replace(&mut taken[place], true) {
                let parcel = self.neighbours[rank];
                borders.extend(edges(triangles[place]).map(|ends| Border { ends, parcel }));
                offers.extend(edges(triangles[place]).into_iter().filter_map(|[from, to]| offer([to, from], parcel)));
            }
        }
        borders
    }
}

/// The triangle itself if rounding leaves no room for a point in it.
fn thirds(net: &mut Net, triangle: Triangle) -> Vec<Triangle> {
    let corners = triangle.map(|corner| net.points[corner as usize]);
    let weights = [0, 1, 2].map(|i| distance(corners[(i + 1) % 3], corners[(i + 2) % 3]));
    let offset = |axis: usize| {
        (1..3).map(|i| weights[i] * (corners[i][axis] - corners[0][axis])).sum::<f64>() / weights.iter().sum::<f64>()
    };
    let (centre, point) = (net.points.len() as u32, [0, 1].map(|axis| corners[0][axis] + offset(axis)));
    net.points.push(point);
    let thirds = [0, 1, 2].map(|i| [triangle[i], triangle[(i + 1) % 3], centre]);
    let fits = point.iter().all(|x| x.is_finite()) && thirds.iter().all(|&[p, q, r]| net.turn(p, q, r) > 0);
    if fits { thirds.to_vec() } else { vec![triangle] }
}
