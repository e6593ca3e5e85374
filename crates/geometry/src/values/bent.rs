//! Exports a polygon that its heights bend as that polygon, and not as its triangles.
//!
//! A value keeps a bent polygon only as flat pieces. So the outline of a surface is exported in
//! place of its faces if the outline is a valid polygon on the map, and if reading it back gives
//! the same surface. The export then loses nothing.

use polytope_cells::plane::twice_area;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::{Part, Path, Polygon, Shape, closed};
use polytope_kernel::limits::{Polled, order};

use crate::describe::{outer_facets, to_part};
use crate::features::{Cells, FeatureInput, Prepared, Stratum, paths};
use crate::formats::coord;

/// Returns a surface in 3D as one polygon for each connected component, or `None` unless a
/// component is bent and those polygons stand for exactly this surface.
pub fn as_bent_polygons(surface: &Stratum) -> Option<Part> {
    let cells = surface.cells();
    let complex = &cells.complex;
    (cells.tops().len() > 1 && complex.points().are_plain()).then_some(())?;
    // The pieces of a bent polygon have no vertex but those of its rings.
    let border = complex.vertices_of(outer_facets(&cells));
    (border.len() == complex.cells(0).len()).then_some(())?;

    let components = surface.components();
    (components.len() < cells.tops().len()).then_some(())?;
    let polygons: Option<_> = components.iter().polled().map(outline).collect();
    let part = Part::Faces(polygons?);
    let read = |n: usize| {
        let shape = Shape {
            parts: vec![part.clone()],
            has_z: true,
            ..Shape::default()
        };
        Prepared::validated(
            n,
            FeatureInput::Shape(shape),
            OnInvalid::Error,
            &mut Vec::new(),
        )
        .ok()?
    };
    read(2)?;
    read(3)?
        .equals(&surface.clone().into())
        .ok()?
        .then_some(part)
}

/// Returns the rings of a connected surface: the largest on the map first and counterclockwise, and
/// the others clockwise. Returns `None` if its border is not a set of separate loops.
fn outline(surface: &Stratum) -> Option<Polygon> {
    let cells = surface.cells();
    if cells.tops().len() == 1
        && let (Part::Faces(mut faces), true) = to_part(surface)
        && faces.len() == 1
    {
        return faces.pop();
    }
    let border = Cells::select(&cells.complex, outer_facets(&cells), |_| None);
    let mut rings = Polygon::new();
    for stops in paths(&border).iter().polled() {
        let (last, others) = stops.split_last()?;
        (last.vertex == stops[0].vertex).then_some(())?;
        let mut ring: Path = others
            .iter()
            .map(|stop| coord(border.complex.point(stop.vertex)))
            .collect();
        let least = (0..ring.len()).min_by(|&i, &j| order(&ring[i], &ring[j]))?;
        ring.rotate_left(least);
        rings.push(closed(ring));
    }
    rings.sort_by(|x, y| order(&signed_area(y).abs(), &signed_area(x).abs()));
    for (index, ring) in rings.iter_mut().enumerate() {
        if (signed_area(ring) > 0.0) != (index == 0) {
            ring.reverse();
        }
    }
    (!rings.is_empty()).then_some(rings)
}

/// Returns twice the area of a closed ring on the map, which is positive if it is counterclockwise.
fn signed_area(ring: &Path) -> f64 {
    let on_the_map: Vec<[f64; 2]> = ring.iter().map(|&[x, y, _]| [x, y]).collect();
    twice_area(&on_the_map).value
}
