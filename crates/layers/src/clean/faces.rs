//! The faces of a net whose edges meet only at their ends, and the parcels that cover each.
//!
//! The faces come from the half-edge structure of `plane`, and are decided exactly. Only areas and
//! lengths are rounded.

use polytope_cells::plane::HoleFinder;
use polytope_cells::plane::half_edges::{HalfEdges, edge_of, is_forward, twin};
use polytope_kernel::exact::Vector;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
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

fn count_halves(net: &Net) -> u32 {
    2 * net.sides.len() as u32
}

impl Faces {
    pub fn of(net: &Net) -> Self {
        let direction = |half: u32| {
            let [from, to] = ends_of(net, half);
            Vector::new(net.point(from), net.point(to))
        };
        let ends = net.edges().map(|edge| net.ends(edge)).collect();
        let graph = HalfEdges::new(net.points.len(), ends, direction);
        let holes = holes(net, &graph);

        // One more member than there are cycles stands for the unbounded face.
        let outside = graph.cycles().len() as u32;
        let mut sets = UnionFind::new(outside as usize + 1);
        for hole in &holes {
            sets.join(hole.cycle, hole.beside.unwrap_or(outside));
        }
        let faces = sets.into_lists();
        let mut face_of_cycle = vec![NONE; outside as usize + 1];
        for (face, cycles) in (0..).zip(faces.iter()).polled() {
            for &cycle in cycles {
                face_of_cycle[cycle as usize] = face;
            }
        }
        let face_of = |half: u32| face_of_cycle[graph.cycle_of(half) as usize];
        let left: Vec<u32> = (0..graph.count()).map(face_of).collect();

        let windings = windings(net, &graph, &holes);
        let mut covers = Lists::default();
        for cycles in faces.iter().polled() {
            let windings = windings
                .get(cycles[0] as usize)
                .into_iter()
                .flatten()
                .flatten();
            let positive = windings.filter(|winding| winding.count > 0);
            covers.push(positive.map(|winding| winding.parcel));
        }
        Self {
            halves: Lists::group(faces.len(), left.iter().copied().zip(0..)),
            left,
            unbounded: face_of_cycle[outside as usize],
            covers,
        }
    }

    pub fn left_of(&self, half: u32) -> u32 {
        self.left[half as usize]
    }

    pub fn right_of(&self, half: u32) -> u32 {
        self.left_of(twin(half))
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

/// A cycle that bounds a hole in a face.
struct Hole {
    cycle: u32,
    /// Another cycle of that face, which reaches further left. `None` in the unbounded face.
    beside: Option<u32>,
}

/// Returns all holes, from left to right.
fn holes(net: &Net, graph: &HalfEdges) -> Vec<Hole> {
    let finder = HoleFinder {
        graph,
        point: |vertex| net.point(vertex),
    };
    let with_leftmost = |cycle: u32| Some((finder.leftmost_if_hole(cycle)?, cycle));
    let mut holes: Vec<(u32, u32)> = (0..graph.cycles().len() as u32)
        .filter_map(with_leftmost)
        .collect();
    sort_by(&mut holes, |x, y| order(&net.xy(x.0), &net.xy(y.0)));
    let (leftmost, cycles): (Vec<u32>, Vec<u32>) = holes.into_iter().unzip();
    let hole = |(cycle, met): (u32, Option<u32>)| Hole {
        cycle,
        beside: met.map(|half| graph.cycle_of(half)),
    };
    cycles
        .into_iter()
        .zip(finder.half_edges_left_of(&leftmost))
        .map(hole)
        .collect()
}

/// Returns the winding numbers on the left of each cycle. They are carried inward from the
/// unbounded face, where all are 0.
fn windings(net: &Net, graph: &HalfEdges, holes: &[Hole]) -> Vec<Option<Windings>> {
    let cross = |half: u32, right: &Windings| {
        let mut left = right.clone();
        for &Side { parcel, count, .. } in net.sides.get(edge_of(half)) {
            let count = if is_forward(half) { count } else { -count };
            match left.binary_search_by_key(&parcel, |winding| winding.parcel) {
                Ok(place) => left[place].count += count,
                Err(place) => left.insert(place, Winding { parcel, count }),
            }
        }
        left.retain(|winding| winding.count != 0);
        left
    };
    let mut windings: Vec<Option<Windings>> = vec![None; graph.cycles().len()];
    for &Hole { cycle, beside } in holes {
        let around = beside.and_then(|beside| windings[beside as usize].clone());
        graph.propagate(
            &mut windings,
            (cycle, around.unwrap_or_default()),
            |_| true,
            cross,
        );
    }
    windings
}
