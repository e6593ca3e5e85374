//! The shadow of cells on some of their axes.
//!
//! The axes are dropped one at a time. A cell that does not run along the axis keeps its shape. The
//! shadow of one that does is that of the facets through which the axis enters it, and those do not
//! run along it. So the shadow of a set is the union of faces that are projected one to one, and
//! those stay flat and valid.

use polytope_kernel::exact::{Axes, OwnedPoint, Points, Vector, orient2};
use polytope_kernel::limits::{Polled, poll};

use crate::complex::{Complex, Embedding, Welder, chain_sign, net};
use crate::plane::Region;

/// Cells whose union is the shadow of the flat and valid `cells` on `axes`, which differ. They may
/// overlap.
pub fn shadow(cells: &Complex, axes: &[usize]) -> Complex {
    let (mut left, mut current): (Vec<usize>, _) = ((0..cells.n()).collect(), cells.clone());
    while let Some(place) = left.iter().rposition(|axis| !axes.contains(axis)) {
        current = without_axis(&current, place);
        left.remove(place);
    }
    on_axes(
        current,
        axes.iter()
            .map(|axis| left.partition_point(|other| other < axis)),
    )
}

fn without_axis(cells: &Complex, axis: usize) -> Complex {
    let space = Embedding::new(cells);
    let along = Vector::unit(cells.n(), axis);
    let mut casting = Vec::new();
    let mut welder = Welder::new(cells.n() - 1);
    for top in cells.tops() {
        poll();
        if let Some(outline) = outline(cells, top, axis) {
            welder.append(&outline.to_complex(), |_| true);
        } else if top < cells.first(1)
            || top < cells.first(cells.n()) && !space.span(top).contains(along)
        {
            casting.push(top);
        } else {
            casting.extend(
                cells
                    .facets(top)
                    .filter(|&facet| space.inward(top, facet, along) > 0)
                    .map(|facet| facet.cell()),
            );
        }
    }
    welder.append(
        &on_axes(
            cells.select(casting).complex,
            (0..cells.n()).filter(|&other| other != axis),
        ),
        |_| true,
    );
    welder.into_builder().finish().complex
}

/// The shadow of a solid in space whose vertices are floats, in one piece. The faces that run
/// counterclockwise cover it, and the edges between two of those cancel. `None` for other cells.
fn outline(cells: &Complex, top: u32, axis: usize) -> Option<Region> {
    (cells.n() == 3 && top >= cells.first(3) && cells.points().are_plain()).then_some(())?;
    let view = Axes::all(3).without(axis);
    let mut edges = Vec::new();
    for facet in cells.facets(top).polled() {
        let way = match cells.triangle(facet.cell()) {
            Some([p, q, r]) => orient2(cells.point(p), cells.point(q), cells.point(r), view),
            None => chain_sign(cells, 2, cells.boundary(facet.cell()), view),
        };
        if way * facet.sigma() > 0 {
            edges.extend(cells.facets(facet.cell()).map(|edge| edge.times(way)));
        }
    }
    let seen =
        |vertex: u32| [view.first(), view.last()].map(|axis| cells.points().float(vertex, axis));
    Region::inside(net(edges).into_iter().map(|edge| cells.run(edge).map(seen))).ok()?
}

/// The same cells with just these coordinates, in this order.
pub fn on_axes(cells: Complex, axes: impl Iterator<Item = usize> + Clone) -> Complex {
    let mut points = Points::new(axes.clone().count());
    for vertex in cells.cells(0) {
        poll();
        points.push(OwnedPoint::gather(axes.clone().map(|axis| (cells.point(vertex), axis))).get());
    }
    cells.moved(points)
}
