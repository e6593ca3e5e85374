//! Generators of random complexes on a grid of a few integers, where nearly everything touches or
//! coincides.

use std::collections::BTreeMap;

use fastrand::Rng;
use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{
    CellRowCollector, Complex, ComplexBuilder, Feature, Incidence, Layer, Layout, Row,
};
use polytope_cells::overlay::{Mode, Options, overlay};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::Encoded;
use polytope_cells::spacetime::{cuboid, product, transform};
use polytope_geometry::formats::read_geometry;
use polytope_kernel::exact::Point;

/// Builds an unvalidated layer with one feature per WKT string, keyed by its index.
pub fn from_wkt(rows: &[&str]) -> Layer {
    let mut shapes = GeometryRows::new("wkt");
    for (key, text) in rows.iter().enumerate() {
        shapes
            .push_parsed(
                Feature::named(key.to_string()),
                read_geometry(Encoded::Text(text)),
                false,
            )
            .unwrap();
    }
    Source::Geometry(shapes)
        .build(AssemblyOptions::default())
        .unwrap()
}

/// Returns one row per cell of a layer, as the SQL functions would return them.
pub fn rows_of(layer: &Layer) -> Vec<Row> {
    let row = |cell: u32| {
        let (boundary, point) = (
            layer.complex.boundary(cell),
            (cell < layer.complex.first(1)).then(|| layer.complex.point(cell)),
        );
        let fractions = point
            .and_then(Point::fractions)
            .into_iter()
            .flat_map(|(tops, bottom)| tops.iter().map(move |top| format!("{top}/{bottom}")));
        Row {
            cell: Some(layer.id(cell)),
            boundary: boundary.iter().map(|face| layer.id(face.cell())).collect(),
            sigma: boundary.iter().map(|face| face.sigma().into()).collect(),
            coords: point.map_or(Vec::new(), |point| point.coords.to_vec()),
            exact: fractions.collect(),
            ..Row::default()
        }
    };
    (0..layer.complex.len()).map(row).collect()
}

/// Builds an unvalidated layer from one row per cell.
pub fn from_rows(rows: &[Row]) -> polytope_kernel::error::Result<Layer> {
    let mut collected = CellRowCollector::new("rows", Layout::Cells);
    rows.iter().try_for_each(|row| collected.push(row))?;
    Source::Cells(Box::new(collected)).build(AssemblyOptions::default())
}

/// Returns the WKT of a ring through random grid points, which usually intersects itself.
pub fn random_ring(rng: &mut Rng, corners: usize, size: u8) -> String {
    let points: Vec<String> = (0..corners)
        .map(|_| format!("{} {}", rng.u8(..size), rng.u8(..size)))
        .collect();
    format!("({},{})", points.join(","), points[0])
}

/// Returns a random 2-cell in the plane. It is usually non-convex, and often has several parts, has
/// holes or touches itself.
pub fn polygon(rng: &mut Rng) -> Layer {
    loop {
        let rings: Vec<String> = (0..rng.usize(1..3))
            .map(|_| {
                let corners = rng.usize(3..6);
                random_ring(rng, corners, 4)
            })
            .collect();
        let layer = validate(
            from_wkt(&[&format!("POLYGON({})", rings.join(","))]),
            OnInvalid::Repair,
        )
        .unwrap()
        .flat();
        if !layer.complex.is_empty() {
            return Layer::new("polygon", layer.complex);
        }
    }
}

/// Returns a grid of unit cubes, with `side` cubes along each of `n` axes.
pub fn grid(n: usize, side: u32) -> Layer {
    let mut line = ComplexBuilder::new(1);
    (0..=side).for_each(|x| _ = line.vertex(Point::plain(&[x.into()])));
    (0..side).for_each(|x| _ = line.edge(x, x + 1));
    let line = Layer::new("grid", line.finish().complex);
    (1..n).fold(line.clone(), |grid, _| product(grid, line.clone()).unwrap())
}

/// Returns a layer whose single top cell is the union of the `chosen` cubes of a grid.
pub fn union_of_cubes(grid: &Complex, chosen: &[u32]) -> Layer {
    let mut net: BTreeMap<u32, i8> = BTreeMap::new();
    chosen
        .iter()
        .flat_map(|&cube| grid.facets(cube))
        .for_each(|facet| *net.entry(facet.cell()).or_default() += facet.sigma());
    let mut complex = grid.clone();
    let top = complex.push(
        grid.n(),
        net.into_iter()
            .filter(|facet| facet.1 != 0)
            .map(|(facet, sigma)| Incidence::new(facet, sigma)),
    );
    Layer::new("voxels", complex.select([top]).complex)
}

/// Chooses about half of the cubes of a grid at random, and at least one.
pub fn some_cubes(rng: &mut Rng, grid: &Complex) -> Vec<u32> {
    let sure = rng.u32(grid.cells(grid.n()));
    grid.cells(grid.n())
        .filter(|&cube| cube == sure || rng.bool())
        .collect()
}

/// Returns the simplex whose vertices are the origin and the point at 2 on each of `dim` axes.
pub fn unit_simplex(dim: usize) -> Layer {
    let mut builder = ComplexBuilder::new(dim);
    for set in 1u32..1 << (dim + 1) {
        let members = || (0..=dim).filter(move |i| set >> i & 1 == 1);
        let facet = |(place, i): (usize, usize)| {
            Incidence::new((set ^ 1 << i) - 1, if place % 2 == 0 { 1 } else { -1 })
        };
        match members().count() {
            1 => builder.vertex(Point::plain(
                &(1..=dim)
                    .map(|axis| f64::from(2 * (set >> axis & 1)))
                    .collect::<Vec<_>>(),
            )),
            count => builder.cell(count - 1, members().enumerate().map(facet)),
        };
    }
    Layer::new("simplex", builder.finish().complex)
}

/// Returns a random proper complex that is full-dimensional in a space of `dim` dimensions.
fn full_dimensional_complex(rng: &mut Rng, dim: usize) -> Layer {
    match (dim, rng.u8(..4)) {
        (1, _) => grid(1, rng.u32(1..4)),
        (2, 0 | 1) => polygon(rng),
        (2 | 3, 2) => {
            let grid = grid(dim, 5 - dim as u32).complex;
            let cubes = some_cubes(rng, &grid);
            if rng.bool() {
                union_of_cubes(&grid, &cubes)
            } else {
                Layer::new("cubes", grid.select(cubes).complex)
            }
        }
        (_, 3) => unit_simplex(dim),
        _ => product(
            full_dimensional_complex(rng, dim - 1),
            Layer::new(
                "interval",
                cuboid(&[[0.0, f64::from(rng.u8(1..3))]]).unwrap(),
            ),
        )
        .unwrap(),
    }
}

/// Returns a random proper complex of `dim` dimensions in a space of `n`. It is sheared and
/// mirrored by a matrix of small integers, and shifted by 0, 0.5 or 1 along each axis.
pub fn random_shape(rng: &mut Rng, dim: usize, n: usize) -> Layer {
    if dim == 0 {
        return Layer::new(
            "point",
            cuboid(
                &(0..n)
                    .map(|_| [f64::from(rng.u8(..3)); 2])
                    .collect::<Vec<_>>(),
            )
            .unwrap(),
        );
    }
    let body = full_dimensional_complex(rng, dim);
    loop {
        let slant = [0, 1, 3][rng.usize(..3)];
        let mut entry = |is_diagonal: bool| {
            if rng.u8(..8) < slant {
                f64::from(rng.i8(-1..=1))
            } else {
                f64::from(u8::from(is_diagonal))
            }
        };
        let mut rows: Vec<Vec<f64>> = (0..n)
            .map(|row| (0..dim).map(|column| entry(row == column)).collect())
            .collect();
        rng.shuffle(&mut rows);
        let shift: Vec<f64> = (0..n)
            .map(|_| [0.0, 0.0, 1.0, 0.5][rng.usize(..4)])
            .collect();
        if let Ok(moved) = transform(body.clone(), &rows, Some(&shift)) {
            return moved;
        }
    }
}

/// Returns a random proper complex in a space of `n` dimensions, which is full-dimensional at least
/// half of the time. Up to 3D, it may be the result of an overlay, with slits and punctures.
pub fn random_layer(rng: &mut Rng, n: usize) -> Layer {
    let draw = |rng: &mut Rng| {
        let dim = if rng.bool() { n } else { rng.usize(..=n) };
        random_shape(rng, dim, n)
    };
    let first = draw(rng);
    if n > 3 || rng.u8(..3) > 0 {
        return first;
    }
    let mode = [Mode::Difference, Mode::Union][rng.usize(..2)];
    Some(Layer::new(
        "chained",
        overlay(
            [&first, &draw(rng)],
            Options {
                mode,
                ..Options::default()
            },
        )
        .unwrap()
        .complex,
    ))
    .filter(|layer| !layer.complex.is_empty())
    .unwrap_or(first)
}
