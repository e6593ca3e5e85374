//! The *shadow* of a complex: its orthogonal projection on some of its axes.
//!
//! The other axes are dropped one at a time. A cell whose flat does not contain the direction of
//! the dropped axis projects one-to-one. Any other cell has the same shadow as the facets through
//! which that direction enters it, and those facets project one-to-one. So the shadow is a union of
//! cells that are projected one-to-one, and such cells stay flat and valid.

use std::borrow::Cow;

use polytope_kernel::exact::{Axes, OwnedPoint, Points, Vector, orient2};
use polytope_kernel::limits::{Polled, poll};

use crate::complex::{Complex, Embedding, Welder, chain_sign, net};
use crate::plane::Region;

/// Returns a complex whose cells together cover the orthogonal projection of `cells` on `axes`. The
/// resulting cells may overlap. `cells` must be flat and valid, and `axes` must be distinct.
pub fn shadow(cells: &Complex, axes: &[usize]) -> Complex {
    let (mut remaining_axes, mut current): (Vec<usize>, _) =
        ((0..cells.n()).collect(), Cow::Borrowed(cells));
    while let Some(index) = remaining_axes.iter().rposition(|axis| !axes.contains(axis)) {
        current = Cow::Owned(without_axis(&current, index));
        remaining_axes.remove(index);
    }
    on_axes(
        current.into_owned(),
        axes.iter()
            .map(|axis| remaining_axes.partition_point(|other| other < axis)),
    )
}

/// Returns the projection of `cells` along `axis`, as cells that may overlap.
fn without_axis(cells: &Complex, axis: usize) -> Complex {
    let embedding = Embedding::new(cells);
    let along = Vector::unit(cells.n(), axis);
    let mut projected_cells = Vec::new();
    let mut welder = Welder::new(cells.n() - 1);
    for top in cells.tops() {
        poll();
        if let Some(outline) = solid_outline(cells, top, axis) {
            welder.append(&outline.to_complex(), |_| true);
        } else if top < cells.first(1)
            || top < cells.first(cells.n()) && !embedding.span(top).contains(along)
        {
            projected_cells.push(top);
        } else {
            projected_cells.extend(
                cells
                    .facets(top)
                    .filter(|&facet| embedding.inward(top, facet, along) > 0)
                    .map(|facet| facet.cell()),
            );
        }
    }
    welder.append(
        &on_axes(
            cells.select(projected_cells).complex,
            (0..cells.n()).filter(|&other| other != axis),
        ),
        |_| true,
    );
    welder.into_builder().finish().complex
}

/// Returns the projection along `axis` of a solid in 3D as a single region, if all vertices are
/// exact floats. Returns `None` for other cells. The faces that run counterclockwise in the
/// projection cover it, and an edge between two such faces cancels.
fn solid_outline(cells: &Complex, top: u32, axis: usize) -> Option<Region> {
    (cells.n() == 3 && top >= cells.first(3) && cells.points().are_plain()).then_some(())?;
    let plane = Axes::all(3).without(axis);
    let mut edges = Vec::new();
    for facet in cells.facets(top).polled() {
        let orientation = match cells.triangle(facet.cell()) {
            Some([p, q, r]) => orient2(cells.point(p), cells.point(q), cells.point(r), plane),
            None => chain_sign(cells, 2, cells.boundary(facet.cell()), plane),
        };
        if orientation * facet.sigma() > 0 {
            edges.extend(
                cells
                    .facets(facet.cell())
                    .map(|edge| edge.times(orientation)),
            );
        }
    }
    let projected =
        |vertex: u32| [plane.first(), plane.last()].map(|axis| cells.points().float(vertex, axis));
    Region::of_positive_winding(
        net(edges)
            .into_iter()
            .map(|edge| cells.run(edge).map(projected)),
    )
    .ok()?
}

/// Returns `cells` with each point reduced to its coordinates on `axes`, in that order. The
/// boundaries are unchanged.
pub fn on_axes(cells: Complex, axes: impl Iterator<Item = usize> + Clone) -> Complex {
    let mut points = Points::new(axes.clone().count());
    for vertex in cells.cells(0) {
        poll();
        points.push(OwnedPoint::gather(axes.clone().map(|axis| (cells.point(vertex), axis))).get());
    }
    cells.moved(points)
}
