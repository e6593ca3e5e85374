//! Extracts the rings of a 2-cell and rounds them to floats for export. Polygons in the plane are
//! repaired if rounding makes them invalid.

use polytope_cells::complex::{
    Embedding, Incidence, chain_sign, cycles, is_simple_ring, ring_sign,
};
use polytope_cells::overlay::component_boundaries;
use polytope_cells::shape::{Coord, Path, Polygon, ShapeAssembler, closed};
use polytope_cells::validity::{WindingRule, rebuild};
use polytope_kernel::exact::{Axes, Point, Sign};
use polytope_kernel::lists::Lists;
use smallvec::smallvec;

/// Returns the first three coordinates of a point, rounded to floats. A missing axis gives 0.
pub fn coord(point: Point) -> Coord {
    std::array::from_fn(|axis| point.coords.get(axis).copied().unwrap_or(0.0))
}

/// Returns one polygon with rounded vertices for each connected component of a 2-cell. The rings
/// have the cell's orientation if `sign` is positive, and the opposite one otherwise. Before
/// rounding, each ring is simple. Slits and punctures are left out, since a polygon cannot
/// represent them.
pub fn rounded_polygons(space: &Embedding, cell: u32, sign: Sign) -> Vec<Polygon> {
    let finish = |corners: Path| {
        let mut path = closed(corners);
        path.dedup();
        if sign < 0 {
            path.reverse();
        }
        path
    };
    let mut corners = Vec::with_capacity(space.boundary(cell).len() + 1);
    if space.is_one_ring(cell, |vertex| corners.push(coord(space.point(vertex)))) {
        return Some(finish(corners))
            .filter(|shell| shell.len() > 3)
            .map(|shell| smallvec![shell])
            .into_iter()
            .collect();
    }
    let path = |cycle: &[Incidence]| {
        finish(
            cycle
                .iter()
                .map(|&edge| coord(space.point(space.run(edge)[0])))
                .collect(),
        )
    };
    let polygon = |rings: &Lists<Incidence>| -> Option<Polygon> {
        let is_shell = |ring: &&[Incidence]| {
            rings.len() == 1
                || chain_sign(space, 2, ring, space.axes(cell)) == space.orientation(cell)
        };
        let (shells, holes): (Vec<_>, Vec<_>) = rings.iter().partition(is_shell);
        let shell = Some(path(shells.first()?)).filter(|shell| shell.len() > 3)?;
        Some(
            [shell]
                .into_iter()
                .chain(holes.into_iter().map(path).filter(|hole| hole.len() > 3))
                .collect(),
        )
    };
    let edges: Vec<Incidence> = space.facets(cell).collect();
    let rings = cycles(space, &edges);
    match (rings.len() > 1)
        .then(|| component_boundaries(space, cell, &edges))
        .flatten()
    {
        Some(components) => components
            .iter()
            .filter_map(|region| polygon(&cycles(space, region)))
            .collect(),
        None => polygon(&rings).into_iter().collect(),
    }
}

/// Returns the rounded polygons of a 2-cell in the plane, counterclockwise and valid by the OGC
/// rules. If they cannot be made valid, the `Err` holds the rounded polygons without repair.
pub fn valid_polygons(space: &Embedding, cell: u32) -> Result<Vec<Polygon>, Vec<Polygon>> {
    valid_polygons_within(space, cell, 12)
}

/// Implements [`valid_polygons`] with at most `rounds` rounds of repair.
fn valid_polygons_within(
    space: &Embedding,
    cell: u32,
    rounds: usize,
) -> Result<Vec<Polygon>, Vec<Polygon>> {
    let mut rounded = rounded_polygons(space, cell, space.orientation(cell));
    if has_float_corners(space, cell) || is_one_simple_ring(space, &rounded) {
        return Ok(rounded);
    }
    // Keep the area in which the rounded rings have a positive winding number. Where the rings
    // cross, that creates new vertices that need rounding, so repeat.
    let parts = rounded.len();
    for _ in 0..rounds {
        if rounded.is_empty() {
            return Ok(rounded);
        }
        let mut assembler = ShapeAssembler::new(2);
        assembler.add_face(&rounded, 0);
        let Some(repaired) = rebuild(&assembler.finish().0, WindingRule::Positive) else {
            return Ok(Vec::new());
        };
        let space = Embedding::new(&repaired.complex);
        let top = repaired.complex.len() - 1;
        rounded = without_fragments(rounded_polygons(&space, top, 1), parts);
        if has_float_corners(&space, top) {
            return Ok(rounded);
        }
    }
    Err(rounded_polygons(space, cell, space.orientation(cell)))
}

/// Whether the polygons consist of a single ring that is simple and counterclockwise.
fn is_one_simple_ring(space: &Embedding, polygons: &[Polygon]) -> bool {
    let [polygon] = polygons else { return false };
    let [ring] = &polygon[..] else { return false };
    let points: Vec<Point> = ring[1..]
        .iter()
        .map(|coord| Point::plain(&coord[..2]))
        .collect();
    is_simple_ring(&points, Axes::all(2), &space.box_scale)
        && ring_sign(points.len(), |i| points[i], Axes::all(2)) > 0
}

/// Drops the fragments that arise where rounding pinches off a thin spike. The `parts` widest
/// polygons are always kept, and any other is dropped if it is no wider than the rounding error.
fn without_fragments(mut polygons: Vec<Polygon>, parts: usize) -> Vec<Polygon> {
    let width = |shell: &Path| {
        let local = |p: &Coord| [p[0] - shell[0][0], p[1] - shell[0][1]];
        let edges = || {
            shell
                .windows(2)
                .map(|pair| (local(&pair[0]), local(&pair[1])))
        };
        edges().map(|(p, q)| p[0] * q[1] - p[1] * q[0]).sum::<f64>()
            / edges()
                .map(|(p, q)| (q[0] - p[0]).hypot(q[1] - p[1]))
                .sum::<f64>()
    };
    let is_fragment = |shell: &Path| {
        width(shell)
            < 8.0
                * f64::EPSILON
                * shell
                    .iter()
                    .flatten()
                    .fold(0.0, |most: f64, x| most.max(x.abs()))
    };
    if polygons.len() > parts {
        polygons.sort_by(|x, y| width(&y[0]).total_cmp(&width(&x[0])));
        let rest = polygons.split_off(parts);
        polygons.extend(rest.into_iter().filter(|polygon| !is_fragment(&polygon[0])));
    }
    polygons
}

/// Returns the faces of a 3-cell in 3D, each with the sign that orients it outward.
pub fn outward_faces<'a>(
    space: &'a Embedding,
    cell: u32,
) -> impl Iterator<Item = (u32, Sign)> + 'a {
    let orientation = space.orientation(cell);
    space
        .complex
        .facets(cell)
        .map(move |face| (face.cell(), face.sigma() * orientation))
}

/// Whether all vertices of a face are exactly representable as floats, so that rounding changes
/// none.
pub fn has_float_corners(space: &Embedding, face: u32) -> bool {
    space
        .facets(face)
        .all(|edge| space.point(space.run(edge)[0]).is_plain())
}

#[cfg(test)]
mod tests {
    use super::*;
    use polytope_cells::complex::Welder;
    use polytope_kernel::exact::OwnedPoint;

    /// Rounding moves the tip of this polygon's notch across the opposite edge.
    #[test]
    fn a_polygon_that_is_not_mended_in_time_comes_back_as_it_was_rounded() {
        let mut welder = Welder::new(2);
        let huge = 1i128 << 80;
        let corner = |[x, y, unit]: [i128; 3]| {
            OwnedPoint::from_homogeneous(vec![x.into(), y.into(), unit.into()])
        };
        let corners = [
            [0, 0, 1],
            [3, 1, 1],
            [3, 3, 1],
            [3 * huge, huge + 1, 3 * huge],
            [0, 3, 1],
        ]
        .map(corner);
        let ring = corners.map(|corner| welder.vertex(corner.get()));
        let edges: Vec<Incidence> = (0..5)
            .map(|index| welder.edge(ring[index], ring[(index + 1) % 5]))
            .collect();
        welder.builder.cell(2, edges);
        let complex = welder.into_builder().finish().complex;
        let space = Embedding::new(&complex);
        let face = complex.len() - 1;
        assert_eq!(
            valid_polygons(&space, face).map(|repaired| repaired.len()),
            Ok(2)
        );
        assert_eq!(
            valid_polygons_within(&space, face, 0),
            Err(rounded_polygons(&space, face, 1))
        );
    }
}
