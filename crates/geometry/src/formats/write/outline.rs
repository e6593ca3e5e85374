//! The rings of a 2-cell, exact and as they are exported.

use polytope_cells::complex::{
    Embedding, Incidence, chain_sign, cycles, is_simple_ring, ring_sign,
};
use polytope_cells::overlay::regions;
use polytope_cells::shape::{Assembler, Coord, Path, Polygon, closed};
use polytope_cells::validity::{Rule, rebuild};
use polytope_kernel::exact::{Axes, Point, Sign};
use polytope_kernel::lists::Lists;

pub fn coord(point: Point) -> Coord {
    std::array::from_fn(|axis| point.coords.get(axis).copied().unwrap_or(0.0))
}

/// One polygon for each connected piece, with rounded points, running with the cell if `sign` is
/// positive. Rings are simple; slits and punctures, which geometry cannot hold, are left out.
pub fn polygons(space: &Embedding, cell: u32, sign: Sign) -> Vec<Polygon> {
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
            .map(|shell| vec![shell])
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
        .then(|| regions(space, cell, &edges))
        .flatten()
    {
        Some(regions) => regions
            .iter()
            .filter_map(|region| polygon(&cycles(space, region)))
            .collect(),
        None => polygon(&rings).into_iter().collect(),
    }
}

/// The polygons of a cell of the plane, counterclockwise and valid by the OGC rules although they
/// are rounded. If they cannot be made so, the error has them as they were rounded.
pub fn valid_polygons(space: &Embedding, cell: u32) -> Result<Vec<Polygon>, Vec<Polygon>> {
    mended_within(space, cell, 12)
}

fn mended_within(
    space: &Embedding,
    cell: u32,
    rounds: usize,
) -> Result<Vec<Polygon>, Vec<Polygon>> {
    let mut rounded = polygons(space, cell, space.orientation(cell));
    if has_float_corners(space, cell) || is_one_simple_ring(space, &rounded) {
        return Ok(rounded);
    }
    // Keep what the rounded rings wind around. Where they cross there are new points to round, so
    // look again.
    let parts = rounded.len();
    for _ in 0..rounds {
        if rounded.is_empty() {
            return Ok(rounded);
        }
        let mut assembler = Assembler::new(2);
        assembler.add_face(&rounded, 0);
        let Some(mended) = rebuild(&assembler.finish().0, Rule::Positive) else {
            return Ok(Vec::new());
        };
        let space = Embedding::new(&mended.complex);
        let top = mended.complex.len() - 1;
        rounded = without_crumbs(polygons(&space, top, 1), parts);
        if has_float_corners(&space, top) {
            return Ok(rounded);
        }
    }
    Err(polygons(space, cell, space.orientation(cell)))
}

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

/// Rounding pinches thin spikes off. Beyond the `parts` largest, polygons no wider than the
/// rounding are dropped.
fn without_crumbs(mut polygons: Vec<Polygon>, parts: usize) -> Vec<Polygon> {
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
    let is_crumb = |shell: &Path| {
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
        polygons.extend(rest.into_iter().filter(|polygon| !is_crumb(&polygon[0])));
    }
    polygons
}

/// The faces of a 3-cell in space, each with the sign that turns it outward.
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

/// Whether rounding changes no corner of a face.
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

    /// Rounding puts the tip of its notch beyond the edge across from that.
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
            .map(|place| welder.edge(ring[place], ring[(place + 1) % 5]))
            .collect();
        welder.builder.cell(2, edges);
        let complex = welder.into_builder().finish().complex;
        let space = Embedding::new(&complex);
        let face = complex.len() - 1;
        assert_eq!(
            valid_polygons(&space, face).map(|mended| mended.len()),
            Ok(2)
        );
        assert_eq!(
            mended_within(&space, face, 0),
            Err(polygons(&space, face, 1))
        );
    }
}
