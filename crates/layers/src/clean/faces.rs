//! Finds the faces of a noded border graph, whose edges meet only at their ends, and the parcels
//! that cover each face.
//!
//! The faces come from the half-edge structure in `polytope_cells::plane`, and are decided exactly.
//! Only areas and lengths are rounded.

use polytope_cells::plane::HoleFinder;
use polytope_cells::plane::half_edges::{HalfEdges, edge_of, is_forward, twin};
use polytope_kernel::exact::Vector;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use super::graph::{BorderGraph, EdgeUse};

/// The faces of a noded border graph, with the parcels that cover each.
pub struct Faces {
    /// The half-edges around each face. The unbounded face may have none.
    pub half_edges: Lists<u32>,
    /// The face on the left of each half-edge.
    left: Vec<u32>,
    /// The number of the unbounded face.
    unbounded: u32,
    /// The parcels that have a positive winding number around each face, in ascending order.
    /// Welding can fold a border over, and the area that such a fold encloses is not covered.
    pub covers: Lists<u32>,
}

/// The winding number of one parcel's border around a face.
#[derive(Clone, Copy)]
struct Winding {
    parcel: u32,
    count: i32,
}

/// The nonzero winding numbers of one face, in ascending order of parcel.
type Windings = SmallVec<[Winding; 2]>;

/// Returns the start vertex and the end vertex of a half-edge.
pub fn ends_of(graph: &BorderGraph, half_edge: u32) -> [u32; 2] {
    let [start, end] = graph.ends(edge_of(half_edge));
    if is_forward(half_edge) {
        [start, end]
    } else {
        [end, start]
    }
}

pub fn length_of(graph: &BorderGraph, half_edge: u32) -> f64 {
    graph.distance(graph.ends(edge_of(half_edge)))
}

fn count_half_edges(graph: &BorderGraph) -> u32 {
    2 * graph.uses.len() as u32
}

impl Faces {
    /// Finds the faces of `graph`, whose edges must meet only at their ends.
    pub fn of(graph: &BorderGraph) -> Self {
        let direction = |half_edge: u32| {
            let [from, to] = ends_of(graph, half_edge);
            Vector::new(graph.point(from), graph.point(to))
        };
        let ends = graph.edges().map(|edge| graph.ends(edge)).collect();
        let topology = HalfEdges::new(graph.points.len(), ends, direction);
        let holes = holes(graph, &topology);

        // The union-find has one element for each cycle, and one more for the unbounded face.
        let outside = topology.cycles().len() as u32;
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
        let face_of = |half_edge: u32| face_of_cycle[topology.cycle_of(half_edge) as usize];
        let left: Vec<u32> = (0..topology.count()).map(face_of).collect();

        let windings = windings(graph, &topology, &holes);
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
            half_edges: Lists::group(faces.len(), left.iter().copied().zip(0..)),
            left,
            unbounded: face_of_cycle[outside as usize],
            covers,
        }
    }

    pub fn left_of(&self, half_edge: u32) -> u32 {
        self.left[half_edge as usize]
    }

    pub fn right_of(&self, half_edge: u32) -> u32 {
        self.left_of(twin(half_edge))
    }

    /// Returns the area of a bounded face, computed in floats.
    pub fn area(&self, graph: &BorderGraph, face: u32) -> f64 {
        let half_edges = self.half_edges.get(face);
        let origin = match half_edges.first() {
            Some(&half_edge) => graph.xy(ends_of(graph, half_edge)[0]),
            None => [0.0; 2],
        };
        let twice_the_triangle = |&half_edge: &u32| {
            let [p, q] = ends_of(graph, half_edge).map(|end| graph.xy(end));
            (p[0] - origin[0]) * (q[1] - p[1]) - (p[1] - origin[1]) * (q[0] - p[0])
        };
        let twice: f64 = half_edges.iter().polled().map(twice_the_triangle).sum();
        twice / 2.0 * graph.metric.scale_at(origin[1]).iter().product::<f64>()
    }

    /// Whether a face is bounded and narrower than `width`. A face's width is taken to be twice its
    /// area over the length of its boundary, which is accurate for a long strip.
    pub fn is_narrower(&self, graph: &BorderGraph, face: u32, width: f64) -> bool {
        if face == self.unbounded {
            return false;
        }
        let half_edges = self.half_edges.get(face).iter().polled();
        let boundary: f64 = half_edges
            .map(|&half_edge| length_of(graph, half_edge))
            .sum();
        2.0 * self.area(graph, face) < width * boundary
    }

    /// Returns the outlines of the parcels, given the parcel that owns each face.
    pub fn borders(&self, graph: &BorderGraph, owners: &[Option<u32>]) -> Vec<EdgeUse> {
        let mut borders = Vec::new();
        for half_edge in (0..count_half_edges(graph)).polled() {
            if let Some(parcel) = owners[self.left_of(half_edge) as usize]
                && owners[self.right_of(half_edge) as usize] != Some(parcel)
            {
                borders.push(EdgeUse::new(ends_of(graph, half_edge), parcel, 1));
            }
        }
        borders
    }
}

/// A cycle of half-edges that bounds a hole in a face.
struct Hole {
    cycle: u32,
    /// Another cycle of the same face, which reaches further left. It is `None` if a ray to the
    /// left meets no edge, so that the face is the unbounded one.
    beside: Option<u32>,
}

/// Returns all holes, from left to right.
fn holes(graph: &BorderGraph, topology: &HalfEdges) -> Vec<Hole> {
    let finder = HoleFinder {
        graph: topology,
        point: |vertex| graph.point(vertex),
    };
    let with_leftmost = |cycle: u32| Some((finder.leftmost_if_hole(cycle)?, cycle));
    let mut holes: Vec<(u32, u32)> = (0..topology.cycles().len() as u32)
        .filter_map(with_leftmost)
        .collect();
    sort_by(&mut holes, |x, y| order(&graph.xy(x.0), &graph.xy(y.0)));
    let (leftmost, cycles): (Vec<u32>, Vec<u32>) = holes.into_iter().unzip();
    let hole = |(cycle, met): (u32, Option<u32>)| Hole {
        cycle,
        beside: met.map(|half_edge| topology.cycle_of(half_edge)),
    };
    cycles
        .into_iter()
        .zip(finder.half_edges_left_of(&leftmost))
        .map(hole)
        .collect()
}

/// Returns the winding numbers on the left of each cycle. They are propagated inward from the
/// unbounded face, where all are 0.
fn windings(graph: &BorderGraph, topology: &HalfEdges, holes: &[Hole]) -> Vec<Option<Windings>> {
    let cross = |half_edge: u32, right: &Windings| {
        let mut left = right.clone();
        for &EdgeUse { parcel, count, .. } in graph.uses.get(edge_of(half_edge)) {
            let count = if is_forward(half_edge) { count } else { -count };
            match left.binary_search_by_key(&parcel, |winding| winding.parcel) {
                Ok(index) => left[index].count += count,
                Err(index) => left.insert(index, Winding { parcel, count }),
            }
        }
        left.retain(|winding| winding.count != 0);
        left
    };
    let mut windings: Vec<Option<Windings>> = vec![None; topology.cycles().len()];
    for &Hole { cycle, beside } in holes {
        let around = beside.and_then(|beside| windings[beside as usize].clone());
        topology.propagate(
            &mut windings,
            (cycle, around.unwrap_or_default()),
            |_| true,
            cross,
        );
    }
    windings
}
