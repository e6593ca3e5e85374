//! The faces of a net whose edges meet only at their ends, and the parcels that cover each.
//!
//! Each edge is two *halves*, one for each direction, with a face on its left. Half `2 e` runs as edge `e` does, and
//! half `2 e + 1` against it. Two halves that follow each other around a vertex have one face. That leaves open only
//! what lies around each connected part of the net, which a ray from its leftmost vertex finds.

use smallvec::SmallVec;

use super::distance;
use super::net::{Net, Side};
use crate::index::{Extent, NONE};
use crate::limits::{Polled, order, poll, sort_by};
use crate::lists::{Lists, Sets};

pub struct Faces {
    /// The halves around each face. The unbounded one may have none.
    pub halves: Lists<u32>,
    /// The face of each half.
    left: Vec<u32>,
    pub unbounded: u32,
    /// For each face, the parcels that wind around it a positive number of times, ascending. Welding can fold a border
    /// over, and what a fold encloses is not covered.
    pub covers: Lists<u32>,
}

/// Its start and its end.
pub fn run(net: &Net, half: u32) -> [u32; 2] {
    let [start, end] = net.ends(half / 2);
    if half.is_multiple_of(2) {
        [start, end]
    } else {
        [end, start]
    }
}

pub fn length(net: &Net, half: u32) -> f64 {
    let [p, q] = net.segment(half / 2);
    distance(p, q)
}

impl Faces {
    pub fn of(net: &Net) -> Self {
        let count = 2 * net.sides.len() as u32;
        let fans = fans(net);
        // One more member stands for the unbounded face.
        let mut sets = Sets::new(count as usize + 1);
        for fan in fans.iter().polled() {
            fan.iter()
                .zip(fan.iter().cycle().skip(1))
                .for_each(|(&half, &next)| sets.join(half, next ^ 1));
        }
        let lens = net.lens();
        let leftmost = leftmost_vertices(net);
        // Only an edge that passes the level of such a vertex can be met.
        let mut levels: Vec<f64> = leftmost
            .iter()
            .map(|&vertex| net.points[vertex as usize][1])
            .collect();
        sort_by(&mut levels, f64::total_cmp);
        let passes_a_level = |&edge: &u32| {
            let Extent { lo, hi } = net.extent(edge);
            levels
                .get(levels.partition_point(|&level| level < lo[1]))
                .is_some_and(|&level| level <= hi[1])
        };
        let tree = net.tree(&lens, net.edges().filter(passes_a_level));
        for vertex in leftmost {
            poll();
            let (at, mut nearest) = (net.points[vertex as usize], None);
            tree.search(
                &Extent {
                    lo: [f64::MIN, at[1]],
                    hi: at,
                }
                .bounds(&lens),
                |edge| {
                    if let Some(half) = downward_left_of(net, edge, vertex)
                        .filter(|&half| nearest.is_none_or(|best| is_right_of(net, half, best)))
                    {
                        nearest = Some(half);
                    }
                },
            );
            // All of its edges point to the right or straight up, so the outside is to the left of the last.
            let fan = fans.get(vertex);
            sets.join(fan[fan.len() - 1], nearest.unwrap_or(count));
        }
        let (all, mut left, mut halves) = (
            sets.into_lists(),
            vec![NONE; count as usize + 1],
            Lists::default(),
        );
        for (members, face) in all.iter().zip(0..) {
            poll();
            members.iter().for_each(|&half| left[half as usize] = face);
            halves.push(members.iter().copied().filter(|&half| half < count));
        }
        let mut faces = Self {
            unbounded: left[count as usize],
            halves,
            left,
            covers: Lists::default(),
        };
        faces.covers = faces.find_covers(net);
        faces
    }

    pub fn left_of(&self, half: u32) -> u32 {
        self.left[half as usize]
    }

    pub fn right_of(&self, half: u32) -> u32 {
        self.left[half as usize ^ 1]
    }

    /// Of a bounded face, in floats.
    pub fn area(&self, net: &Net, face: u32) -> f64 {
        let halves = self.halves.get(face);
        let origin = halves
            .first()
            .map_or([0.0; 2], |&half| net.points[run(net, half)[0] as usize]);
        let twice = |&half: &u32| {
            let [p, q] = run(net, half).map(|end| net.points[end as usize]);
            (p[0] - origin[0]) * (q[1] - p[1]) - (p[1] - origin[1]) * (q[0] - p[0])
        };
        halves.iter().polled().map(twice).sum::<f64>() / 2.0
    }

    /// Whether twice its area over the length of its boundary is less than `width`.
    pub fn is_narrower(&self, net: &Net, face: u32, width: f64) -> bool {
        let boundary = || {
            self.halves
                .get(face)
                .iter()
                .polled()
                .map(|&half| length(net, half))
                .sum::<f64>()
        };
        face != self.unbounded && 2.0 * self.area(net, face) < width * boundary()
    }

    /// Carries the winding numbers from the unbounded face across the edges.
    fn find_covers(&self, net: &Net) -> Lists<u32> {
        type Windings = SmallVec<[(u32, i32); 2]>;
        let mut windings: Vec<Option<Windings>> = vec![None; self.halves.len()];
        windings[self.unbounded as usize] = Some(Windings::new());
        let mut pending = vec![self.unbounded];
        while let Some(face) = pending.pop() {
            for &half in self.halves.get(face) {
                poll();
                let beyond = self.right_of(half);
                if windings[beyond as usize].is_some() {
                    continue;
                }
                let mut own = windings[face as usize].clone().unwrap_or_default();
                for side in net.sides.get(half / 2) {
                    let change = if half.is_multiple_of(2) {
                        -side.count
                    } else {
                        side.count
                    };
                    match own.binary_search_by_key(&side.parcel, |winding| winding.0) {
                        Ok(place) => own[place].1 += change,
                        Err(place) => own.insert(place, (side.parcel, change)),
                    }
                }
                own.retain(|winding| winding.1 != 0);
                windings[beyond as usize] = Some(own);
                pending.push(beyond);
            }
        }
        let mut covers = Lists::default();
        for own in windings.iter().polled() {
            covers.push(
                own.iter()
                    .flatten()
                    .filter(|winding| winding.1 > 0)
                    .map(|winding| winding.0),
            );
        }
        covers
    }

    /// The outlines of the parcels, given the owner of each face.
    pub fn borders(&self, net: &Net, owners: &[Option<u32>]) -> Vec<Side> {
        let border = |half: u32| {
            let parcel = owners[self.left_of(half) as usize]?;
            (owners[self.right_of(half) as usize] != Some(parcel))
                .then(|| Side::new(run(net, half), parcel, 1))
        };
        (0..2 * net.sides.len() as u32)
            .polled()
            .filter_map(border)
            .collect()
    }
}

/// For each vertex, the halves that leave it, counterclockwise from just past straight down.
fn fans(net: &Net) -> Lists<u32> {
    let mut fans = Lists::group(
        net.points.len(),
        (0..2 * net.sides.len() as u32).map(|half| (run(net, half)[0], half)),
    );
    for vertex in 0..net.points.len() as u32 {
        let points_left = |tip: u32| net.points[tip as usize] < net.points[vertex as usize];
        sort_by(fans.get_mut(vertex), |&x, &y| {
            let [x, y] = [x, y].map(|half| run(net, half)[1]);
            points_left(x)
                .cmp(&points_left(y))
                .then_with(|| net.turn(vertex, y, x).cmp(&0))
        });
    }
    fans
}

/// The least vertex of each connected part.
fn leftmost_vertices(net: &Net) -> Vec<u32> {
    let mut sets = Sets::new(net.points.len());
    net.edges()
        .polled()
        .map(|edge| net.ends(edge))
        .for_each(|[start, end]| sets.join(start, end));
    let least = |part: &[u32]| {
        part.iter()
            .copied()
            .min_by(|&x, &y| order(&net.points[x as usize], &net.points[y as usize]))
    };
    sets.into_lists()
        .iter()
        .polled()
        .filter(|part| part.len() > 1)
        .filter_map(least)
        .collect()
}

/// The half of an edge that runs downward, if the edge crosses a ray to the left of a vertex, a hair above it.
fn downward_left_of(net: &Net, edge: u32, vertex: u32) -> Option<u32> {
    let is_above = |end: u32| net.points[end as usize][1] > net.points[vertex as usize][1];
    let half = [2 * edge, 2 * edge + 1]
        .into_iter()
        .find(|&half| run(net, half).map(is_above) == [true, false])?;
    let [top, bottom] = run(net, half);
    (net.turn(top, bottom, vertex) > 0).then_some(half)
}

/// For two downward halves that cross one level. They do not cross each other, so one lies to one side of the other's line.
fn is_right_of(net: &Net, half: u32, other: u32) -> bool {
    let sides = |line: u32, own: u32| {
        let [top, bottom] = run(net, line);
        run(net, own).map(|end| net.turn(top, bottom, end))
    };
    match sides(other, half) {
        [x, y] if x * y >= 0 => x + y > 0,
        _ => sides(half, other).iter().sum::<i8>() < 0,
    }
}
