//! The faces of a net whose edges meet only at their ends, and the parcels that cover each.
//!
//! Each edge is two *halves*, one for each direction, with a face on its left. Half `2 e` runs as
//! edge `e` does, and half `2 e + 1` against it. Two halves that follow each other around a vertex
//! have one face. That leaves open only what lies around each connected part of the net, which a
//! ray from its leftmost vertex finds:
//!
//! ```text
//!     +----------------+
//!     |        +---+   |     The ray from v first meets the half h. So the face on the left of h
//!   h | <---- v    |   |     is also the one around the island. A ray that meets nothing
//!     |        +---+   |     is in the unbounded face.
//!     +----------------+
//! ```
//!
//! All of this is decided exactly. Only areas and lengths are rounded.

use polytope_kernel::index::{Extent, Lens, NONE, Tree};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::lists::{Lists, Sets};
use smallvec::SmallVec;

use super::net::{Net, Side};

pub struct Faces {
    /// The halves around each face. The unbounded one may have none.
    pub halves: Lists<u32>,
    /// The face of each half.
    left: Vec<u32>,
    unbounded: u32,
    /// For each face, the parcels that wind around it a positive number of times, ascending.
    /// Welding can fold a border over, and what a fold encloses is not covered.
    pub covers: Lists<u32>,
}

/// How often a parcel's border winds around a face.
#[derive(Clone, Copy)]
struct Winding {
    parcel: u32,
    count: i32,
}

/// Those of one face that are not 0, by ascending parcel.
type Windings = SmallVec<[Winding; 2]>;

/// The start and the end of a half.
pub fn ends_of(net: &Net, half: u32) -> [u32; 2] {
    let [start, end] = net.ends(edge_of(half));
    if is_forward(half) {
        [start, end]
    } else {
        [end, start]
    }
}

pub fn length_of(net: &Net, half: u32) -> f64 {
    net.distance(net.ends(edge_of(half)))
}

#[inline]
pub fn edge_of(half: u32) -> u32 {
    half / 2
}

/// The one that runs as the edge does comes first.
#[inline]
pub fn halves_of(edge: u32) -> [u32; 2] {
    [2 * edge, 2 * edge + 1]
}

fn is_forward(half: u32) -> bool {
    half.is_multiple_of(2)
}

fn opposite(half: u32) -> u32 {
    half ^ 1
}

fn count_halves(net: &Net) -> u32 {
    2 * net.sides.len() as u32
}

impl Faces {
    pub fn of(net: &Net) -> Self {
        // One more member than there are halves stands for the unbounded face.
        let outside = count_halves(net);
        let mut left = vec![NONE; outside as usize + 1];
        let mut halves = Lists::default();
        for (members, face) in halves_by_face(net, outside).iter().zip(0..) {
            poll();
            for &half in members {
                left[half as usize] = face;
            }
            halves.push(members.iter().copied().filter(|&half| half != outside));
        }

        let mut faces = Self {
            unbounded: left[outside as usize],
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
        self.left_of(opposite(half))
    }

    /// Of a bounded face, in floats.
    pub fn area(&self, net: &Net, face: u32) -> f64 {
        let halves = self.halves.get(face);
        let origin = match halves.first() {
            Some(&half) => net.xy(ends_of(net, half)[0]),
            None => [0.0; 2],
        };
        let twice_the_triangle = |&half: &u32| {
            let [p, q] = ends_of(net, half).map(|end| net.xy(end));
            (p[0] - origin[0]) * (q[1] - p[1]) - (p[1] - origin[1]) * (q[0] - p[0])
        };
        halves.iter().polled().map(twice_the_triangle).sum::<f64>() / 2.0
    }

    /// A face's width is taken to be twice its area over the length of its boundary, which is right
    /// for a long strip.
    pub fn is_narrower(&self, net: &Net, face: u32, width: f64) -> bool {
        if face == self.unbounded {
            return false;
        }
        let halves = self.halves.get(face).iter().polled();
        let boundary: f64 = halves.map(|&half| length_of(net, half)).sum();
        2.0 * self.area(net, face) < width * boundary
    }

    /// Carries the winding numbers across the edges, from the unbounded face, where all are 0.
    fn find_covers(&self, net: &Net) -> Lists<u32> {
        // `None` until a face is reached.
        let mut windings: Vec<Option<Windings>> = vec![None; self.halves.len()];
        windings[self.unbounded as usize] = Some(Windings::new());
        let mut pending = vec![self.unbounded];
        while let Some(face) = pending.pop() {
            for &half in self.halves.get(face) {
                poll();
                let beyond = self.right_of(half);
                if windings[beyond as usize].is_none() {
                    let here = windings[face as usize].clone().unwrap_or_default();
                    windings[beyond as usize] = Some(carried_across(net, half, here));
                    pending.push(beyond);
                }
            }
        }

        let mut covers = Lists::default();
        for own in windings.iter().polled() {
            let positive = own.iter().flatten().filter(|winding| winding.count > 0);
            covers.push(positive.map(|winding| winding.parcel));
        }
        covers
    }

    /// The outlines of the parcels, given the owner of each face.
    pub fn borders(&self, net: &Net, owners: &[Option<u32>]) -> Vec<Side> {
        let mut borders = Vec::new();
        for half in (0..count_halves(net)).polled() {
            if let Some(parcel) = owners[self.left_of(half) as usize]
                && owners[self.right_of(half) as usize] != Some(parcel)
            {
                borders.push(Side::new(ends_of(net, half), parcel, 1));
            }
        }
        borders
    }
}

/// The windings on the right of a half, from those on its left.
fn carried_across(net: &Net, half: u32, mut windings: Windings) -> Windings {
    for &Side { parcel, count, .. } in net.sides.get(edge_of(half)) {
        let count = if is_forward(half) { -count } else { count };
        match windings.binary_search_by_key(&parcel, |winding| winding.parcel) {
            Ok(place) => windings[place].count += count,
            Err(place) => windings.insert(place, Winding { parcel, count }),
        }
    }
    windings.retain(|winding| winding.count != 0);
    windings
}

/// The halves that have one face on their left. `outside` is listed among those of the unbounded
/// face.
fn halves_by_face(net: &Net, outside: u32) -> Lists<u32> {
    let fans = fans(net);
    let mut sets = Sets::new(outside as usize + 1);
    for fan in fans.iter().polled() {
        for (&half, &next) in fan.iter().zip(fan.iter().cycle().skip(1)) {
            sets.join(half, opposite(next));
        }
    }

    let lens = net.lens();
    let leftmost = leftmost_vertices(net);
    let tree = edges_level_with(net, &lens, &leftmost);
    for vertex in leftmost {
        poll();
        let met = first_half_to_the_left(net, &tree, &lens, vertex);
        // All of its edges point to the right or straight up, so the outside is to the left of the
        // last.
        let fan = fans.get(vertex);
        sets.join(fan[fan.len() - 1], met.unwrap_or(outside));
    }
    sets.into_lists()
}

/// For each vertex, its *fan*: the halves that leave it, counterclockwise from just past straight
/// down.
fn fans(net: &Net) -> Lists<u32> {
    let by_start = (0..count_halves(net)).map(|half| (ends_of(net, half)[0], half));
    let mut fans = Lists::group(net.points.len(), by_start);
    for vertex in 0..net.points.len() as u32 {
        // Turns order only the directions within half a circle.
        let points_left = |tip: u32| net.xy(tip) < net.xy(vertex);
        sort_by(fans.get_mut(vertex), |&x, &y| {
            let [x, y] = [x, y].map(|half| ends_of(net, half)[1]);
            points_left(x)
                .cmp(&points_left(y))
                .then_with(|| net.turn(vertex, y, x).cmp(&0))
        });
    }
    fans
}

/// The least vertex of each connected part that has an edge.
fn leftmost_vertices(net: &Net) -> Vec<u32> {
    let mut sets = Sets::new(net.points.len());
    for edge in net.edges().polled() {
        let [start, end] = net.ends(edge);
        sets.join(start, end);
    }
    let least = |part: &[u32]| {
        let vertices = part.iter().copied();
        vertices.min_by(|&x, &y| order(&net.xy(x), &net.xy(y)))
    };
    sets.into_lists()
        .iter()
        .polled()
        .filter(|part| part.len() > 1)
        .filter_map(least)
        .collect()
}

/// A tree of the edges that pass the level of one of these vertices. A ray from those can meet no
/// other.
fn edges_level_with(net: &Net, lens: &Lens, vertices: &[u32]) -> Tree {
    let mut levels: Vec<f64> = vertices.iter().map(|&vertex| net.xy(vertex)[1]).collect();
    sort_by(&mut levels, f64::total_cmp);
    let passes_a_level = |&edge: &u32| {
        let Extent { lo, hi } = net.extent(edge);
        let next = levels.partition_point(|&level| level < lo[1]);
        levels.get(next).is_some_and(|&level| level <= hi[1])
    };
    net.tree(lens, net.edges().filter(passes_a_level))
}

/// The first half that a ray to the left of a vertex meets. It runs downward, and so has the vertex
/// on its left.
fn first_half_to_the_left(net: &Net, tree: &Tree, lens: &Lens, vertex: u32) -> Option<u32> {
    let at = net.xy(vertex);
    let ray = Extent {
        lo: [f64::MIN, at[1]],
        hi: at,
    };
    let mut nearest = None;
    tree.search(&ray.bounds(lens), |edge| {
        if let Some(half) = downward_left_of(net, edge, vertex)
            && nearest.is_none_or(|best| is_right_of(net, half, best))
        {
            nearest = Some(half);
        }
    });
    nearest
}

/// The half of an edge that runs downward, if the edge crosses a ray to the left of a vertex. The
/// ray runs a hair above the vertex, and so through no other.
fn downward_left_of(net: &Net, edge: u32, vertex: u32) -> Option<u32> {
    let is_above = |end: u32| net.xy(end)[1] > net.xy(vertex)[1];
    let half = halves_of(edge)
        .into_iter()
        .find(|&half| ends_of(net, half).map(is_above) == [true, false])?;
    let [top, bottom] = ends_of(net, half);
    (net.turn(top, bottom, vertex) > 0).then_some(half)
}

/// For two downward halves that cross one level. They do not cross each other, so one lies to one
/// side of the other's line.
fn is_right_of(net: &Net, half: u32, other: u32) -> bool {
    let turns = |line: u32, own: u32| {
        let [top, bottom] = ends_of(net, line);
        ends_of(net, own).map(|end| net.turn(top, bottom, end))
    };
    let [x, y] = turns(other, half);
    if x * y >= 0 {
        return x + y > 0;
    }
    let [x, y] = turns(half, other);
    x + y < 0
}
