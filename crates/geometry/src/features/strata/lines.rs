//! Merges the edges of a line into maximal linestrings that keep the input's direction and order.
//!
//! The edges are sorted into the order in which the input traversed them, and an edge that starts
//! where the previous edge ends continues the same linestring. So a line that crosses itself comes
//! back as it was given. The remaining edges are joined wherever exactly two meet. Edges that were
//! not part of an input line, such as the common border of two areas, get an arbitrary direction.

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::shape::Path;
use polytope_kernel::exact::{Span, Vector};
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::cells::{Cells, LineDirection};
use crate::formats::coord;

/// An edge with the direction in which a path traverses it, from `ends[0]` to `ends[1]`.
#[derive(Clone, Copy)]
struct DirectedEdge {
    ends: [u32; 2],
    line_direction: Option<LineDirection>,
}

/// A vertex on a path.
#[derive(Clone, Copy)]
pub struct PathVertex {
    pub vertex: u32,
    /// Whether the vertex is needed in a linestring. It is false for a vertex that only subdivides
    /// an input segment.
    pub is_corner: bool,
}

/// Returns the edges as linestrings with rounded coordinates. Segments and linestrings that
/// rounding collapses to a point are left out.
pub fn linestrings(cells: &Cells) -> Vec<Path> {
    let rounded = |vertices: &[PathVertex]| {
        let corners = vertices.iter().filter(|point| point.is_corner);
        let mut path: Path = corners
            .map(|point| coord(cells.complex.point(point.vertex)))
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

/// Returns the segments of a line as the input had them, before noding subdivided them.
pub fn segments(line: &Cells) -> Complex {
    let mut complex = Complex::new(line.complex.points().clone());
    for path in paths(line).iter() {
        let corners: Vec<u32> = path
            .iter()
            .filter(|point| point.is_corner)
            .map(|point| point.vertex)
            .collect();
        for &[start, end] in corners.array_windows() {
            complex.push(1, [Incidence::new(start, -1), Incidence::new(end, 1)]);
        }
    }
    complex.select(complex.cells(1)).complex
}

/// Merges the edges into directed paths, in input order. Each edge is on exactly one path.
pub fn paths(cells: &Cells) -> Lists<PathVertex> {
    single_path(cells).unwrap_or_else(|| linked_paths(cells))
}

/// Returns the one path of edges that are whole input segments, and are stored in the order and the
/// direction of that path. This fast path returns `None` for any other edges.
fn single_path(cells: &Cells) -> Option<Lists<PathVertex>> {
    let complex = &cells.complex;
    let corner = |vertex: u32| PathVertex {
        vertex,
        is_corner: true,
    };
    let mut path = Vec::with_capacity(cells.tops().len() + 1);
    path.push(corner(complex.ends(cells.tops().start)[0]));
    let mut last_segment = None;
    for edge in cells.tops().polled() {
        let [start, end] = complex.ends(edge);
        let direction = cells.line_direction(edge)?;
        let goes_on = start == path[path.len() - 1].vertex
            && last_segment.replace(direction.segment) < Some(direction.segment)
            && complex.point(start).order(complex.point(end)).is_lt() == direction.ascending;
        goes_on.then(|| path.push(corner(end)))?;
    }
    let mut paths = Lists::default();
    paths.reserve(1, path.len());
    paths.push(path);
    Some(paths)
}

/// Does what [`paths`] does, for edges in any order.
fn linked_paths(cells: &Cells) -> Lists<PathVertex> {
    let complex = &cells.complex;
    let mut edges = directed_edges(cells);
    let ends = edges
        .iter()
        .zip(0..)
        .flat_map(|(edge, index)| edge.ends.map(|end| (end, index)));
    let at_vertex: Lists<u32> = Lists::group(complex.first(1) as usize, ends);
    orient_undirected_edges(&mut edges, &at_vertex);
    let successors = successors(&edges, &at_vertex);
    let mut has_predecessor = vec![false; edges.len()];
    for &next in successors.iter().flatten() {
        has_predecessor[next] = true;
    }

    // Segments of two different features may have the same number, so check the geometry too.
    let goes_straight_on = |edge: &DirectedEdge, next: &DirectedEdge| {
        let [p, q, r] =
            [edge.ends[0], edge.ends[1], next.ends[1]].map(|vertex| complex.point(vertex));
        edge.line_direction.is_some_and(|line_direction| {
            next.line_direction
                .is_some_and(|other| other.segment == line_direction.segment)
        }) && p.order(q) == q.order(r)
            && Span::of([Vector::new(p, q), Vector::new(p, r)]).dim() == 1
    };
    let mut found = Vec::new();
    let mut done = vec![false; edges.len()];
    // Start at the edges without a predecessor. The edges that remain after that form loops.
    for first in (0..edges.len())
        .filter(|&index| !has_predecessor[index])
        .chain(0..edges.len())
    {
        if done[first] {
            continue;
        }
        let mut path = vec![PathVertex {
            vertex: edges[first].ends[0],
            is_corner: true,
        }];
        let mut next = Some(first);
        while let Some(index) = next {
            poll();
            done[index] = true;
            next = successors[index].filter(|&next| !done[next]);
            let is_corner = !next.is_some_and(|next| goes_straight_on(&edges[index], &edges[next]));
            path.push(PathVertex {
                vertex: edges[index].ends[1],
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

/// Returns the edges in the input's direction and order. Edges without an input direction come
/// last.
fn directed_edges(cells: &Cells) -> Vec<DirectedEdge> {
    let order = |x: u32, y: u32| cells.complex.point(x).order(cells.complex.point(y));
    let ascends = |edge: &DirectedEdge| {
        edge.line_direction
            .is_none_or(|line_direction| line_direction.ascending)
    };
    let direct = |cell: u32| {
        let mut edge = DirectedEdge {
            ends: cells.complex.ends(cell),
            line_direction: cells.line_direction(cell),
        };
        if order(edge.ends[0], edge.ends[1]).is_lt() != ascends(&edge) {
            edge.ends.reverse();
        }
        edge
    };
    let mut edges: Vec<DirectedEdge> = cells.tops().polled().map(direct).collect();
    let segment = |edge: &DirectedEdge| {
        (
            edge.line_direction
                .map_or(u32::MAX, |line_direction| line_direction.segment),
            ascends(edge),
        )
    };
    sort_by(&mut edges, |x, y| {
        let along = || order(x.ends[0], y.ends[0]).then_with(|| order(x.ends[1], y.ends[1]));
        segment(x).cmp(&segment(y)).then_with(|| {
            if ascends(x) {
                along()
            } else {
                along().reverse()
            }
        })
    });
    edges
}

/// Returns the other edge at a vertex of degree two, given the `index` of one edge there.
fn neighbour(at_vertex: &Lists<u32>, vertex: u32, index: usize) -> Option<usize> {
    let &[x, y] = at_vertex.get(vertex) else {
        return None;
    };
    Some(if x as usize == index { y } else { x } as usize)
}

/// Reverses edges that have no input direction, so that each chain of such edges runs one way.
fn orient_undirected_edges(edges: &mut [DirectedEdge], at_vertex: &Lists<u32>) {
    let mut fixed: Vec<bool> = edges
        .iter()
        .map(|edge| edge.line_direction.is_some())
        .collect();
    for first in 0..edges.len() {
        fixed[first] = true;
        for end in 0..2 {
            let mut index = first;
            while let Some(next) =
                neighbour(at_vertex, edges[index].ends[end], index).filter(|&next| !fixed[next])
            {
                poll();
                if edges[next].ends[end] == edges[index].ends[end] {
                    edges[next].ends.reverse();
                }
                fixed[next] = true;
                index = next;
            }
        }
    }
}

/// Returns for each edge the index of the edge that continues its path, if there is one.
fn successors(edges: &[DirectedEdge], at_vertex: &Lists<u32>) -> Vec<Option<usize>> {
    let successor = |index: usize| {
        poll();
        let end = edges[index].ends[1];
        let in_input = Some(index + 1).filter(|&next| {
            edges
                .get(next)
                .is_some_and(|edge| edge.line_direction.is_some())
        });
        [in_input, neighbour(at_vertex, end, index)]
            .into_iter()
            .flatten()
            .find(|&next| edges[next].ends[0] == end)
    };
    (0..edges.len()).map(successor).collect()
}
