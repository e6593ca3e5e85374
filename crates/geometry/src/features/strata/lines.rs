//! The edges of a line as the longest linestrings that keep the input's direction and order.
//!
//! The edges are put in the order in which the input ran along them, and each that starts where the
//! one before it ended continues that. So a line that crosses itself comes back as it went. What
//! remains is joined wherever just two edges meet. Edges that were no line in the input, such as
//! the common border of two areas, run either way.

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::shape::Path;
use polytope_kernel::exact::{Span, Vector};
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::cells::{Cells, LineDirection};
use crate::formats::coord;

#[derive(Clone, Copy)]
struct Step {
    ends: [u32; 2],
    line_direction: Option<LineDirection>,
}

/// A vertex on a path.
#[derive(Clone, Copy)]
pub struct Stop {
    pub vertex: u32,
    /// False for one that only cuts a segment of the input in two.
    pub is_corner: bool,
}

/// What rounding collapses is left out.
pub fn linestrings(cells: &Cells) -> Vec<Path> {
    let rounded = |stops: &[Stop]| {
        let corners = stops.iter().filter(|stop| stop.is_corner);
        let mut path: Path = corners
            .map(|stop| coord(cells.complex.point(stop.vertex)))
            .collect();
        path.dedup();
        path
    };
    paths(cells)
        .iter()
        .map(rounded)
        .filter(|path| path.len() > 1)
        .collect()
}

/// The edges as they were first given, before crossings cut them.
pub fn segments(line: &Cells) -> Complex {
    let mut complex = Complex::new(line.complex.points().clone());
    for path in paths(line).iter() {
        let corners: Vec<u32> = path
            .iter()
            .filter(|stop| stop.is_corner)
            .map(|stop| stop.vertex)
            .collect();
        for &[start, end] in corners.array_windows() {
            complex.push(1, [Incidence::new(start, -1), Incidence::new(end, 1)]);
        }
    }
    complex.select(complex.cells(1)).complex
}

/// Each edge is on one path.
pub fn paths(cells: &Cells) -> Lists<Stop> {
    let complex = &cells.complex;
    let mut steps = steps(cells);
    let ends = steps
        .iter()
        .zip(0..)
        .flat_map(|(step, place)| step.ends.map(|end| (end, place)));
    let at_vertex: Lists<u32> = Lists::group(complex.first(1) as usize, ends);
    orient_free_steps(&mut steps, &at_vertex);
    let successors = successors(&steps, &at_vertex);
    let mut follows = vec![false; steps.len()];
    for &next in successors.iter().flatten() {
        follows[next] = true;
    }

    // Segments of two features may have one number.
    let goes_straight_on = |step: &Step, next: &Step| {
        let [p, q, r] =
            [step.ends[0], step.ends[1], next.ends[1]].map(|vertex| complex.point(vertex));
        step.line_direction.is_some_and(|line_direction| {
            next.line_direction
                .is_some_and(|other| other.segment == line_direction.segment)
        }) && p.order(q) == q.order(r)
            && Span::of([Vector::new(p, q), Vector::new(p, r)]).dim() == 1
    };
    let mut found = Vec::new();
    let mut done = vec![false; steps.len()];
    // What has no first step is a loop.
    for first in (0..steps.len())
        .filter(|&place| !follows[place])
        .chain(0..steps.len())
    {
        if done[first] {
            continue;
        }
        let mut path = vec![Stop {
            vertex: steps[first].ends[0],
            is_corner: true,
        }];
        let mut next = Some(first);
        while let Some(place) = next {
            poll();
            done[place] = true;
            next = successors[place].filter(|&next| !done[next]);
            let is_corner = !next.is_some_and(|next| goes_straight_on(&steps[place], &steps[next]));
            path.push(Stop {
                vertex: steps[place].ends[1],
                is_corner,
            });
        }
        found.push((first, path));
    }
    sort_by(&mut found, |x, y| x.0.cmp(&y.0));
    let mut paths = Lists::default();
    for (_, path) in found {
        paths.push(path);
    }
    paths
}

/// In the input's direction and order.
fn steps(cells: &Cells) -> Vec<Step> {
    let order = |x: u32, y: u32| cells.complex.point(x).order(cells.complex.point(y));
    let ascends = |step: &Step| {
        step.line_direction
            .is_none_or(|line_direction| line_direction.ascending)
    };
    let step = |edge: u32| {
        let mut step = Step {
            ends: cells.complex.ends(edge),
            line_direction: cells.line_direction(edge),
        };
        if order(step.ends[0], step.ends[1]).is_lt() != ascends(&step) {
            step.ends.reverse();
        }
        step
    };
    let mut steps: Vec<Step> = cells.tops().polled().map(step).collect();
    let segment = |step: &Step| {
        (
            step.line_direction
                .map_or(u32::MAX, |line_direction| line_direction.segment),
            ascends(step),
        )
    };
    sort_by(&mut steps, |x, y| {
        let along = || order(x.ends[0], y.ends[0]).then_with(|| order(x.ends[1], y.ends[1]));
        segment(x).cmp(&segment(y)).then_with(|| {
            if ascends(x) {
                along()
            } else {
                along().reverse()
            }
        })
    });
    steps
}

/// The other step at a vertex that has just two.
fn neighbour(at_vertex: &Lists<u32>, vertex: u32, place: usize) -> Option<usize> {
    let &[x, y] = at_vertex.get(vertex) else {
        return None;
    };
    Some(if x as usize == place { y } else { x } as usize)
}

/// Turns the steps without a direction of their own, so that each chain of them runs one way.
fn orient_free_steps(steps: &mut [Step], at_vertex: &Lists<u32>) {
    let mut fixed: Vec<bool> = steps
        .iter()
        .map(|step| step.line_direction.is_some())
        .collect();
    for first in 0..steps.len() {
        fixed[first] = true;
        for end in 0..2 {
            let mut place = first;
            while let Some(next) =
                neighbour(at_vertex, steps[place].ends[end], place).filter(|&next| !fixed[next])
            {
                poll();
                if steps[next].ends[end] == steps[place].ends[end] {
                    steps[next].ends.reverse();
                }
                fixed[next] = true;
                place = next;
            }
        }
    }
}

fn successors(steps: &[Step], at_vertex: &Lists<u32>) -> Vec<Option<usize>> {
    let successor = |place: usize| {
        poll();
        let end = steps[place].ends[1];
        let in_input = Some(place + 1).filter(|&next| {
            steps
                .get(next)
                .is_some_and(|step| step.line_direction.is_some())
        });
        [in_input, neighbour(at_vertex, end, place)]
            .into_iter()
            .flatten()
            .find(|&next| steps[next].ends[0] == end)
    };
    (0..steps.len()).map(successor).collect()
}
