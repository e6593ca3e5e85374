//! Cuts lines, and solids in 3D, by a hyperplane across one axis. This fast path scans the edges,
//! and needs neither an index nor an overlay.

use polytope_cells::complex::{Complex, Incidence};
use polytope_kernel::exact::{OwnedPoint, Point, Points, Sign, meet};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, sort_by};

use crate::features::Stratum;

/// Returns the cells of the section of a stratum where the coordinate on `axis` is `at`. Declines
/// with `None` unless the stratum consists of lines of which no edge lies there, or is a solid in 3D
/// of which no vertex does.
pub fn section(stratum: &Stratum, axis: usize, at: Point) -> Option<Complex> {
    let Stratum::Cells(cells) = stratum else {
        return None;
    };
    let (complex, dim) = (&cells.complex, cells.dim());
    let n = complex.n();
    (dim == 1 && n > 1 || (dim, n) == (3, 3)).then_some(())?;

    let plane = hyperplane(n, axis, at);
    let plane: Vec<Point> = plane.iter().map(OwnedPoint::get).collect();
    let side_of = |vertex: u32| complex.point(vertex).compare(plane[0], axis);
    let sides: Vec<Sign> = complex.cells(0).polled().map(side_of).collect();
    let mut points = Points::new(n);
    for vertex in complex
        .cells(0)
        .filter(|&vertex| sides[vertex as usize] == 0)
    {
        (dim == 1).then_some(())?;
        points.push(complex.point(vertex));
    }

    // The vertex of the section on each edge.
    let mut crossings = vec![NONE; complex.cells(1).len()];
    for (edge, crossing) in complex.cells(1).zip(&mut crossings).polled() {
        let ends = complex.ends(edge);
        match ends.map(|end| sides[end as usize]) {
            [0, 0] => return None,
            [-1, 1] | [1, -1] => {
                *crossing = points.push(meet(&ends.map(|end| complex.point(end)), &plane)?.get());
            }
            _ => {}
        }
    }
    let mut section = Complex::new(points);
    if dim == 3 && !section.is_empty() {
        add_area(&mut section, complex, &sides, &crossings);
    }
    Some(section)
}

/// Returns `n` points that span the hyperplane where the coordinate on `axis` is `at`.
fn hyperplane(n: usize, axis: usize, at: Point) -> Vec<OwnedPoint> {
    let digits = Point::plain(&[0.0, 1.0]);
    let point = |index: usize| {
        let source = |own: usize| {
            if own == axis {
                (at, 0)
            } else {
                (digits, usize::from(own == index))
            }
        };
        OwnedPoint::gather((0..n).map(source))
    };
    (0..n).map(point).collect()
}

/// Adds to the vertices of a `section` of a `solid` its edges and its face. `sides` has the side of
/// the plane on which each vertex of the solid lies, and `crossings` the vertex on each edge.
fn add_area(section: &mut Complex, solid: &Complex, sides: &[Sign], crossings: &[u32]) {
    let mut border = Vec::new();
    let mut ends: Vec<Incidence> = Vec::new();
    for face in solid.facets(solid.len() - 1).polled() {
        for edge in solid.facets(face.cell()) {
            let vertex = crossings[(edge.cell() - solid.first(1)) as usize];
            if vertex != NONE {
                let [_, to] = solid.run(edge.times(face.sigma()));
                ends.push(Incidence::new(vertex, sides[to as usize]));
            }
        }
        if ends.len() > 2 {
            sort_by(&mut ends, |p, q| {
                section.point(p.cell()).order(section.point(q.cell()))
            });
        }
        // Along the line in which the plane meets the face, its edges lead in and out by turns.
        for pair in ends.as_chunks::<2>().0 {
            let [start, end] = if pair[0].sigma() < 0 {
                *pair
            } else {
                [pair[1], pair[0]]
            };
            border.push(Incidence::new(section.push(1, [start, end]), 1));
        }
        ends.clear();
    }
    section.push(2, border);
}
