//! The fuzz targets, each of which feeds one input format to its reader and the result to the
//! engine. Any input must give an error or a correct answer. `tests/engine` replays the targets on
//! `fuzz/seeds/`, which keeps every input that once failed.

use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{CellRowCollector, Feature, Layer, Layout, Row, measure};
use polytope_cells::overlay::{Mode, Options, overlay};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::Encoded;
use polytope_cells::spacetime::{cuboid, product};
use polytope_geometry::formats::read_geometry;
use polytope_geometry::formats::{
    EwkbWriter, build_cityjson, read_mesh, write_glb, write_obj, write_svg,
};
use polytope_geometry::values::Polytope;

pub fn wkb(data: &[u8]) {
    exercise_geometry(Encoded::Binary(data), data.len());
}

pub fn wkt(data: &[u8]) {
    exercise_geometry(Encoded::Text(&String::from_utf8_lossy(data)), data.len());
}

pub fn mesh(data: &[u8]) {
    read_mesh(Encoded::Binary(data), None, policy(data.len()))
        .into_iter()
        .for_each(|shapes| exercise_source(Source::Geometry(shapes), data.len()));
}

pub fn cityjson(data: &[u8]) {
    if let Ok((layer, _)) = build_cityjson(&String::from_utf8_lossy(data), None, policy(data.len()))
    {
        exercise_layer(layer, data.len());
    }
}

pub fn value_bytes(data: &[u8]) {
    Polytope::from_bytes(data).iter().for_each(exercise_value);
}

pub fn value_text(data: &[u8]) {
    String::from_utf8_lossy(data)
        .parse()
        .iter()
        .for_each(exercise_value);
}

/// Asserts that an accepted value is valid: its binary and its text form are both accepted again,
/// and give the same point set.
fn exercise_value(value: &Polytope) {
    let from_bytes = Polytope::from_bytes(&value.to_bytes().unwrap()).unwrap();
    let from_text: Polytope = value.to_text().unwrap().parse().unwrap();
    assert!(from_bytes.equals(value).unwrap() && from_text.equals(value).unwrap());
}

/// Parses a geometry and, if that succeeds, runs the engine on it. `choice` picks the `on_invalid`
/// policy.
fn exercise_geometry(encoded: Encoded, choice: usize) {
    let mut shapes = GeometryRows::new("fuzz");
    if shapes
        .push_parsed(Feature::default(), read_geometry(encoded), false)
        .is_ok()
    {
        exercise_source(Source::Geometry(shapes), choice);
    }
}

/// Fuzzes the reader of cell rows (one row per cell of a complex). The first byte picks a valid
/// complex, and each following group of four bytes mutates one of its rows.
pub fn cell_rows(data: &[u8]) {
    const SHAPES: [&str; 4] = [
        "POLYGON((0 0,4 0,0 4,0 0))",
        "POLYGON((0 0,4 0,4 4,0 4,0 0),(1 1,2 1,1 2,1 1))",
        "MULTIPOLYGON(((0 0,2 0,0 2,0 0)),((2 2,4 2,4 4,3 3,2 4,2 2)))",
        "GEOMETRYCOLLECTION(POLYGON((0 0,3 0,3 3,0 0)),POLYGON((0 0,3 3,0 3,0 0)),LINESTRING(1 0,4 2),POINT(2 1))",
    ];
    let Some((&choice, changes)) = data.split_first() else {
        return;
    };
    let mut shapes = GeometryRows::new("fuzz");
    shapes
        .push_parsed(
            Feature::default(),
            read_geometry(Encoded::Text(SHAPES[usize::from(choice % 4)])),
            false,
        )
        .unwrap();
    let interval = Layer::new("", cuboid(&[[0.0, 2.0]]).unwrap());
    let extrusions =
        [0, 0, 1, 1, 1, 1, 1, if choice % 4 == 0 { 2 } else { 0 }][usize::from(choice / 4 % 8)];
    let layer = (0..extrusions).fold(
        Source::Geometry(shapes)
            .build(AssemblyOptions::default())
            .unwrap(),
        |layer, _| product(layer, interval.clone()).unwrap(),
    );
    let row = |cell: u32| Row {
        cell: Some(cell.into()),
        boundary: layer
            .complex
            .boundary(cell)
            .iter()
            .map(|face| face.cell().into())
            .collect(),
        sigma: layer
            .complex
            .boundary(cell)
            .iter()
            .map(|face| face.sigma().into())
            .collect(),
        coords: if cell < layer.complex.first(1) {
            layer.complex.point(cell).coords.to_vec()
        } else {
            Vec::new()
        },
        ..Row::default()
    };
    let mut rows: Vec<Row> = (0..layer.complex.len()).map(row).collect();
    changes
        .as_chunks()
        .0
        .iter()
        .for_each(|&change| mutate(&mut rows, change));
    let mut collected = CellRowCollector::new(
        "fuzz",
        if choice < 128 {
            Layout::Cells
        } else {
            Layout::Incidences
        },
    );
    if rows.iter().try_for_each(|row| collected.push(row)).is_ok() {
        exercise_source(Source::Cells(Box::new(collected)), changes.len());
    }
}

/// Applies one mutation to the row at `index`. `kind` selects the mutation, `entry` the coordinate
/// or boundary cell to change, and `value` the new content.
fn mutate(rows: &mut Vec<Row>, [kind, index, entry, value]: [u8; 4]) {
    const EXTREME_FLOATS: [f64; 8] = [
        0.1,
        1e-300,
        1e300,
        5e-324,
        f64::MAX,
        f64::NAN,
        1.0000000000000002,
        -0.0,
    ];
    let (count, index) = (rows.len() as i64, usize::from(index) % rows.len());
    let (row, id, sigma) = (
        &mut rows[index],
        i64::from(value) % (count + 1),
        i64::from(entry / 64) - 1,
    );
    let (axis, face) = (
        usize::from(entry) % row.coords.len().max(1),
        usize::from(entry) % row.boundary.len().max(1),
    );
    match kind % 12 {
        0..=2 if !row.coords.is_empty() => row.coords[axis] = f64::from(value % 10) / 2.0,
        3 if !row.coords.is_empty() => row.coords[axis] = EXTREME_FLOATS[usize::from(value % 8)],
        4 => {
            row.exact = row
                .coords
                .iter()
                .map(|x| format!("{}/{value}", x * 3.0))
                .collect();
            row.coords
                .iter_mut()
                .for_each(|x| *x = *x * 3.0 / f64::from(value));
        }
        5 if !row.boundary.is_empty() => row.boundary[face] = id,
        6 if !row.sigma.is_empty() => row.sigma[face] = sigma,
        7 => {
            row.boundary.push(id);
            row.sigma.push(sigma);
        }
        8 if !row.boundary.is_empty() => _ = (row.boundary.remove(face), row.sigma.remove(face)),
        9 => row.sigma.iter_mut().for_each(|sigma| *sigma = -*sigma),
        10 => {
            (row.cell, row.dim) = (
                Some(id).filter(|_| entry > 0),
                Some(sigma).filter(|_| entry % 2 == 1),
            )
        }
        _ => {
            let copy = Row {
                cell: Some(count),
                ..row.clone()
            };
            rows.push(copy);
        }
    }
}

/// Builds a layer from a source and, if that succeeds, runs the engine on it.
fn exercise_source(source: Source, choice: usize) {
    if let Ok((layer, _)) = source.build_leniently(AssemblyOptions::default()) {
        exercise_layer(layer, choice);
    }
}

/// Picks an `on_invalid` policy from an arbitrary number.
fn policy(choice: usize) -> OnInvalid {
    use OnInvalid::{Mend, Repair, Skip, Trust};
    [Skip, Repair, Mend, Trust][choice % 4]
}

/// Validates a layer, exports it, and overlays it with a box. Unless the policy is `trust`, the
/// overlay must succeed and the pieces of each full-dimensional cell must add up to its measure.
fn exercise_layer(layer: Layer, choice: usize) {
    let policy = policy(choice);
    let Ok(validated) = validate(layer, policy) else {
        return;
    };
    let layer = validated.flat();
    let _ = (write_svg(&layer), write_obj(&layer), write_glb(&layer));
    let Some(n) = Some(layer.complex.n()).filter(|&n| n > 0) else {
        return;
    };
    let probe = Layer::new("box", cuboid(&vec![[0.5, 2.0]; n]).unwrap());
    let result = match overlay(
        [&layer, &probe],
        Options {
            mode: Mode::Union,
            components: true,
            ..Options::default()
        },
    ) {
        Ok(result) => result,
        Err(_) if policy == OnInvalid::Trust => return,
        Err(error) => panic!("{error:?}"),
    };
    if let Ok(mut writer) = EwkbWriter::new(&result.complex, None) {
        (0..result.complex.len()).for_each(|cell| _ = writer.write(&[cell]));
    }
    for cell in layer
        .complex
        .cells(n)
        .filter(|_| policy != OnInvalid::Trust)
    {
        let pieces = result
            .complex
            .cells(n)
            .filter(|&piece| result.parents[piece as usize][0] == cell);
        let (sum, whole): (f64, f64) = (
            pieces.map(|piece| measure(&result.complex, piece)).sum(),
            measure(&layer.complex, cell),
        );
        assert!(
            !(1e-290..1e290).contains(&whole) || (sum - whole).abs() <= 2e-9 * whole,
            "{sum} is not {whole}"
        );
    }
}
