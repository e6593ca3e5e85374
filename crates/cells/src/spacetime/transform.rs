//! Injective affine maps, applied exactly. Flat cells stay flat, and valid cells stay valid.

use dashu_int::IBig;
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Points, Ring, Span, Vector};
use polytope_kernel::limits::{check_dimension, poll};

use crate::complex::{Layer, refine_unvalidated};

/// Applies the affine map `x -> rows x + shift` to a layer. The matrix `rows` has one row for each
/// axis of the result, and its columns must be linearly independent.
///
/// Flat cells keep their ids and sigmas. A bent cell is cut into flat pieces first, because its
/// image might be cut differently.
pub fn transform(layer: Layer, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Result<Layer> {
    let argument = |message: String, hint: &str| Err(Error::new(Kind::Argument, message, hint));
    let m = rows.len();
    let n = rows.first().map_or(0, Vec::len);
    check_dimension(m.max(n))?;
    if n == 0 || n != layer.complex.n() && !layer.complex.is_empty() {
        let message = format!(
            "matrix has {n} columns, but {} has {} dimensions",
            layer.quoted(),
            layer.complex.n()
        );
        return argument(
            message,
            "Give one row for each axis of the result, and one column for each axis of the source.",
        );
    }
    let shift = shift.map_or_else(|| vec![0.0; m], <[f64]>::to_vec);
    if shift.len() != m {
        return argument(
            format!("shift has {} entries, but matrix has {m} rows", shift.len()),
            "Give one entry for each row.",
        );
    }
    let columns: Vec<Vec<f64>> = (0..n)
        .map(|axis| rows.iter().map(|row| row[axis]).collect())
        .chain([shift])
        .collect();
    if columns.iter().flatten().any(|x| !x.is_finite()) {
        return argument(
            "matrix or shift has an entry that is not finite".into(),
            "Use finite numbers.",
        );
    }
    let columns: Vec<Point> = columns.iter().map(|column| Point::plain(column)).collect();
    if Span::of(columns[..n].iter().map(|&column| Vector::position(column))).dim() < n {
        return argument(
            "matrix is singular".into(),
            "It would collapse cells. To remove an axis, use complex_slice.",
        );
    }
    let layer = match refine_unvalidated(&layer.complex) {
        Some(refined) => layer.derive(refined).with_unique_ids(layer.last_id()),
        None => layer,
    };
    let map = Grid::new(&columns);
    let mut points = Points::new(m);
    for vertex in layer.complex.cells(0) {
        poll();
        let source = layer.complex.point(vertex);
        let x = Grid::new(&[source]);
        let image = |row: usize| {
            x.point(0)
                .iter()
                .chain([&x.scale])
                .enumerate()
                .map(|(axis, x)| x.times(&map.point(axis)[row]))
                .sum::<IBig>()
        };
        let moved = OwnedPoint::reduced((0..m).map(image).chain([&x.scale * &map.scale]).collect());
        if moved.get().coords.iter().any(|x| !x.is_finite()) {
            let message = format!(
                "image of cell {} in {} is out of range",
                layer.id(vertex),
                layer.quoted()
            );
            return Err(Error::new(Kind::Range, message, "Use a smaller scale.")
                .detail(format!("The vertex is at {}.", format_point(source.coords))));
        }
        points.push(moved.get());
    }
    Ok(Layer {
        complex: layer.complex.moved(points),
        ..layer
    })
}
