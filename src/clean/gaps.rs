//! Gives each narrow gap between different parcels to those around it, the lowest priority first.
//!
//! Most gaps are a hairline between two, and go to one of them whole. Any other is cut into triangles, and the parcels
//! grow into those from its rim, the ones that stay nearest to their own borders first. So a gap that runs on past a parcel
//! goes to others there, and no parcel grows a spike. A triangle that is far from all of them belongs to a wide part
//! of the gap, and stays open.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::faces::{Faces, length, run};
use super::net::{Net, Side};
use super::{Parcel, Xy, distance, face_of};
use crate::complex::{Embedding, triangles};
use crate::limits::{Polled, order, poll, sort_by};
use crate::lists::Sets;

type Triangle = [u32; 3];

pub struct Filled {
    /// The outlines of all parcels. The rim of a filled gap may be there in both directions, and cancels.
    pub sides: Vec<Side>,
    /// Whether the gaps that are left differ from the faces that were judged.
    pub has_leftovers: bool,
}

/// Of the faces that have no owner, those that are narrower than `width`. What is still as narrow when it is no longer
/// the `first_time` has no wide part, and is filled whole.
pub fn fill(
    net: &mut Net,
    faces: &Faces,
    mut owners: Vec<Option<u32>>,
    parcels: &[Parcel],
    width: f64,
    first_time: bool,
) -> Filled {
    let is_own_hole = |face: u32| {
        let mut around = faces
            .halves
            .get(face)
            .iter()
            .map(|&half| owners[faces.right_of(half) as usize]);
        around.next().flatten().is_some_and(|first| {
            let is_own = |&half: &u32| {
                net.sides
                    .get(half / 2)
                    .iter()
                    .any(|side| side.parcel == first)
            };
            around.all(|owner| owner == Some(first)) && faces.halves.get(face).iter().all(is_own)
        })
    };
    let is_gap = |face: u32| {
        owners[face as usize].is_none() && faces.is_narrower(net, face, width) && !is_own_hole(face)
    };
    let mut is_gap: Vec<bool> = (0..owners.len() as u32).polled().map(is_gap).collect();
    let gaps = (0..owners.len() as u32).filter(|&face| is_gap[face as usize]);
    let hairlines: Vec<(u32, u32)> = gaps
        .filter_map(|face| {
            Some((
                face,
                sole_taker(net, &rim(faces, &[face], &owners), parcels, width)?,
            ))
        })
        .collect();
    for (face, taker) in hairlines {
        (owners[face as usize], is_gap[face as usize]) = (Some(taker), false);
    }
    let (mut gaps, mut has_leftovers) = (Sets::new(owners.len()), false);
    for half in (0..net.sides.len() as u32).map(|edge| 2 * edge).polled() {
        if is_gap[faces.left_of(half) as usize] && is_gap[faces.right_of(half) as usize] {
            gaps.join(faces.left_of(half), faces.right_of(half));
        }
        has_leftovers |= [half, half + 1]
            .iter()
            .all(|&own| owners[faces.left_of(own) as usize].is_none());
    }
    let mut filled = Filled {
        sides: faces.borders(net, &owners),
        has_leftovers,
    };
    for gap in gaps
        .into_lists()
        .iter()
        .filter(|gap| is_gap[gap[0] as usize])
    {
        let rim = rim(faces, gap, &owners);
        let Some(triangles) = triangles_within(net, &rim) else {
            continue;
        };
        let gap = Gap {
            neighbours: ranked(net, &rim, parcels),
            parcels,
            tolerance: width,
        };
        let rim: Vec<([u32; 2], u32)> = rim
            .iter()
            .filter_map(|&(half, parcel)| Some((run(net, half), parcel?)))
            .collect();
        let (kept, is_whole) = if first_time {
            gap.within_reach(net, triangles)
        } else {
            (triangles, true)
        };
        let gained = gap.grow(net, &kept, &rim);
        filled.has_leftovers |= !is_whole || !gained.is_empty() && gained.len() < 3 * kept.len();
        filled.sides.extend(gained);
    }
    filled
}

/// The halves around a gap, each with the owner beyond it. A bridge may have none.
type Rim = [(u32, Option<u32>)];

/// Of some faces, in ascending order.
fn rim(faces: &Faces, gap: &[u32], owners: &[Option<u32>]) -> Vec<(u32, Option<u32>)> {
    let halves = gap.iter().flat_map(|&face| faces.halves.get(face)).polled();
    let leading_out = halves.filter(|&&half| gap.binary_search(&faces.right_of(half)).is_err());
    leading_out
        .map(|&half| (half, owners[faces.right_of(half) as usize]))
        .collect()
}

/// For a gap between two parcels that is near both everywhere.
fn sole_taker(net: &Net, rim: &Rim, parcels: &[Parcel], width: f64) -> Option<u32> {
    let [taker, other] = ranked(net, rim, parcels)[..] else {
        return None;
    };
    let is_near = |parcel: u32, half: u32| {
        let corner = net.points[run(net, half)[0] as usize];
        parcels[parcel as usize]
            .region
            .has_border_within(corner, 2.0 * width)
    };
    rim.iter()
        .all(|&(half, owner)| is_near(if owner == Some(taker) { other } else { taker }, half))
        .then_some(taker)
}

fn triangles_within(net: &Net, rim: &Rim) -> Option<Vec<Triangle>> {
    let edges: Vec<[u32; 2]> = rim.iter().map(|&(half, _)| run(net, half)).collect();
    let complex = face_of(net, &edges)?;
    // The complex has the edges in the same order.
    let mut vertices = vec![0; complex.first(1) as usize];
    complex
        .cells(1)
        .zip(&edges)
        .for_each(|(edge, ends)| vertices[complex.ends(edge)[0] as usize] = ends[0]);
    let all = triangles(&Embedding::new(&complex), complex.len() - 1).ok()?;
    Some(
        all.into_iter()
            .map(|corners| corners.map(|corner| vertices[corner as usize]))
            .collect(),
    )
}

/// The parcels around a gap, from the lowest priority, and then by the length of their part of its rim.
fn ranked(net: &Net, rim: &Rim, parcels: &[Parcel]) -> Vec<u32> {
    let mut lengths: FxHashMap<u32, f64> = FxHashMap::default();
    for (half, parcel) in rim
        .iter()
        .filter_map(|&(half, parcel)| Some((half, parcel?)))
    {
        *lengths.entry(parcel).or_default() += length(net, half);
    }
    let mut neighbours: Vec<u32> = lengths.keys().copied().collect();
    let claim = |&parcel: &u32| {
        (
            Reverse(parcels[parcel as usize].priority),
            lengths[&parcel],
            parcel,
        )
    };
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
    let weights = (0..=STEPS).flat_map(|i| {
        (0..=STEPS - i).map(move |j| [i, j].map(|k| f64::from(k) / f64::from(STEPS)))
    });
    weights.map(move |[u, v]| {
        [0, 1].map(|axis| p[axis] + u * (q[axis] - p[axis]) + v * (r[axis] - p[axis]))
    })
}

impl Gap<'_> {
    /// Whether a point is within so many tolerances of the border that a parcel came with.
    fn is_near(&self, parcel: u32, point: Xy, tolerances: u8) -> bool {
        self.parcels[parcel as usize]
            .region
            .has_border_within(point, f64::from(tolerances) * self.tolerance)
    }

    /// How many tolerances a parcel must grow by to take a triangle: 1, 2, or 3 for more.
    fn reach(&self, net: &Net, parcel: u32, triangle: Triangle) -> u8 {
        poll();
        (1..3)
            .find(|&tolerances| {
                samples(net, triangle).all(|point| self.is_near(parcel, point, tolerances))
            })
            .unwrap_or(3)
    }

    /// Cuts each triangle that no one parcel reaches into three, from the centre of its incircle, and leaves out those
    /// that not even all together reach. Also says whether it has kept all.
    fn within_reach(&self, net: &mut Net, triangles: Vec<Triangle>) -> (Vec<Triangle>, bool) {
        let (mut kept, mut is_whole) = (Vec::new(), true);
        for triangle in triangles {
            if self
                .neighbours
                .iter()
                .any(|&parcel| self.reach(net, parcel, triangle) < 3)
            {
                kept.push(triangle);
            } else if samples(net, triangle).all(|point| {
                self.neighbours
                    .iter()
                    .any(|&parcel| self.is_near(parcel, point, 2))
            }) {
                kept.extend(thirds(net, triangle));
            } else {
                is_whole = false;
            }
        }
        (kept, is_whole)
    }

    /// `rim` has the edges around the gap, each with the parcel beyond it.
    fn grow(&self, net: &Net, triangles: &[Triangle], rim: &[([u32; 2], u32)]) -> Vec<Side> {
        let edges = |[p, q, r]: Triangle| [[p, q], [q, r], [r, p]];
        let left_of: FxHashMap<[u32; 2], usize> = triangles
            .iter()
            .enumerate()
            .flat_map(|(place, &triangle)| edges(triangle).map(|edge| (edge, place)))
            .collect();
        let ranks: FxHashMap<u32, usize> = self.neighbours.iter().copied().zip(0..).collect();
        let offer = |edge: [u32; 2], parcel: u32| {
            let &place = left_of.get(&edge)?;
            let (reach, priority) = (
                self.reach(net, parcel, triangles[place]),
                self.parcels[parcel as usize].priority,
            );
            let lower = self
                .neighbours
                .partition_point(|&other| self.parcels[other as usize].priority < priority);
            Some(Reverse(((reach == 3, lower, reach), ranks[&parcel], place)))
        };
        let mut offers: BinaryHeap<_> = rim
            .iter()
            .filter_map(|&(edge, parcel)| offer(edge, parcel))
            .collect();
        let (mut taken, mut borders) = (vec![false; triangles.len()], Vec::new());
        while let Some(Reverse((_, rank, place))) = offers.pop() {
            if !std::mem::replace(&mut taken[place], true) {
                let parcel = self.neighbours[rank];
                borders.extend(edges(triangles[place]).map(|ends| Side::new(ends, parcel, 1)));
                offers.extend(
                    edges(triangles[place])
                        .into_iter()
                        .filter_map(|[from, to]| offer([to, from], parcel)),
                );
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
        (1..3)
            .map(|i| weights[i] * (corners[i][axis] - corners[0][axis]))
            .sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let (centre, point) = (
        net.points.len() as u32,
        [0, 1].map(|axis| corners[0][axis] + offset(axis)),
    );
    net.points.push(point);
    let thirds = [0, 1, 2].map(|i| [triangle[i], triangle[(i + 1) % 3], centre]);
    let fits = point.iter().all(|x| x.is_finite())
        && thirds.iter().all(|&[p, q, r]| net.turn(p, q, r) > 0);
    if fits {
        thirds.to_vec()
    } else {
        vec![triangle]
    }
}
