//! Merges edges that run along each other, by a sweep along each line. An arrangement would compare
//! every pair of them.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use polytope_cells::complex::{Complex, Derived, Welder};
use polytope_kernel::exact::{Axes, Point, Sign, Vector, det_sign};
use polytope_kernel::limits::{Polled, sort_by};

use super::cells::{Cells, LineDirection};

/// The number of edges that are sampled to find out whether many edges overlap.
const SAMPLES: usize = 8;
/// The number of edges on one stretch from which the sweep pays.
const CROWD: usize = 16;

/// Returns the ends of an edge in lexicographic order.
fn ascending_ends(complex: &Complex, edge: u32) -> [Point<'_>; 2] {
    let [p, q] = complex.ends(edge).map(|end| complex.point(end));
    if p.order(q).is_le() { [p, q] } else { [q, p] }
}

/// Returns the first sign that is not 0, as an ordering.
fn first_nonzero(mut signs: impl Iterator<Item = Sign>) -> Ordering {
    signs.find(|&sign| sign != 0).unwrap_or(0).cmp(&0)
}

/// Orders the lines through two ascending segments: by the first axis along which they advance,
/// then by their slopes, and then by their offsets. Equal lines, and only those, compare as equal.
fn line_order([p, q]: [Point; 2], [r, s]: [Point; 2]) -> Ordering {
    let n = p.coords.len();
    let leading = |from: Point, to: Point| {
        (0..n)
            .find(|&axis| from.compare(to, axis) != 0)
            .unwrap_or(0)
    };
    let lead = leading(p, q);
    let turn_to = |other: Vector| {
        let turn = |axis: usize| {
            det_sign(
                &[Vector::new(p, q), other],
                Axes::NONE.with(lead).with(axis),
            )
        };
        first_nonzero((lead + 1..n).map(turn))
    };
    lead.cmp(&leading(r, s))
        .then_with(|| first_nonzero((0..lead).map(|axis| p.compare(r, axis))))
        .then_with(|| turn_to(Vector::new(r, s)))
        .then_with(|| turn_to(Vector::new(p, r)))
}

/// Whether one of a few sampled edges overlaps many others.
fn is_crowded(complex: &Complex) -> bool {
    let edges = complex.cells(1);
    let is_in_a_crowd = |sample: u32| {
        let own @ [lo, hi] = ascending_ends(complex, sample);
        let overlaps = |&other @ [from, to]: &[Point; 2]| {
            from.order(hi).is_lt() && lo.order(to).is_lt() && line_order(own, other).is_eq()
        };
        let all = edges
            .clone()
            .polled()
            .map(|edge| ascending_ends(complex, edge));
        all.filter(overlaps).nth(CROWD).is_some()
    };
    let sample = |index: usize| edges.start + (index * 1_000_000_007 % edges.len()) as u32;
    edges.len() > 4 * CROWD && (1..=SAMPLES).map(sample).any(is_in_a_crowd)
}

/// Returns the vertices and edges of a complex that has nothing else, with the edges cut at each
/// other's ends and no stretch twice. Each has the direction of the first edge that contains it.
/// Returns `None` if few edges overlap.
pub fn without_overlaps(complex: &Complex) -> Option<Cells> {
    (complex.cells(2).is_empty() && is_crowded(complex)).then_some(())?;
    let mut welder = Welder::new(complex.n());
    for vertex in complex.cells(0).polled() {
        welder.vertex(complex.point(vertex));
    }
    let first_edge = welder.builder.len();

    let mut edges: Vec<_> = complex
        .cells(1)
        .map(|edge| (ascending_ends(complex, edge), edge))
        .collect();
    sort_by(&mut edges, |x, y| line_order(x.0, y.0));
    let mut directions = Vec::new();
    for on_line in edges.chunk_by(|x, y| line_order(x.0, y.0).is_eq()) {
        let mut stops: Vec<(Point, u32)> = on_line
            .iter()
            .flat_map(|&(ends, edge)| ends.map(|end| (end, edge)))
            .collect();
        sort_by(&mut stops, |x, y| x.0.order(y.0));
        let mut open = BTreeSet::new();
        let mut from = 0;
        for at_point in stops.chunk_by(|x, y| x.0.same(y.0)) {
            let to = welder.vertex(at_point[0].0);
            if let Some(&first) = open.first() {
                welder.builder.edge(from, to);
                directions.push(LineDirection {
                    odd: open.len() % 2 == 1,
                    ..LineDirection::of(complex, first)
                });
            }
            for &(_, edge) in at_point.iter().polled() {
                if !open.remove(&edge) {
                    open.insert(edge);
                }
            }
            from = to;
        }
    }

    let Derived { complex, origins } = welder.into_builder().finish();
    let direction = |edge: u32| Some(directions[(origins[edge as usize] - first_edge) as usize]);
    Some(Cells {
        line_directions: complex.cells(1).map(direction).collect(),
        complex,
    })
}
