//! Injective affine maps, applied exactly. Flat cells stay flat, and valid cells stay valid.

use dashu_int::IBig;
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{DyadicMap, Grid, OwnedPoint, Point, Points, Ring, Span, Vector};
use polytope_kernel::limits::{check_dimension, poll};

use crate::complex::{Layer, refine_unvalidated};

/// An injective affine map.
pub struct AffineMap {
    /// The columns of the matrix, and then the shift.
    columns: Grid,
    /// The number of axes of an image.
    m: usize,
    /// The same map for the fast path.
    dyadic: Option<DyadicMap>,
}

impl AffineMap {
    /// Checks the map `x -> rows x + shift` for points with `source_n` axes, if that is known.
    /// Errors call those points `name`.
    pub fn new(
        rows: &[Vec<f64>],
        shift: Option<&[f64]>,
        source_n: Option<usize>,
        name: &str,
    ) -> Result<Self> {
        let argument = |message: String, hint: &str| Err(Error::new(Kind::Argument, message, hint));
        let m = rows.len();
        let n = rows.first().map_or(0, Vec::len);
        check_dimension(m.max(n))?;
        if n == 0 || source_n.is_some_and(|own| own != n) {
            let message = format!(
                "matrix has {n} columns, but {} has {} dimensions",
                name,
                source_n.unwrap_or(0)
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
        Ok(Self {
            dyadic: DyadicMap::new(rows, columns[n].coords),
            columns: Grid::new(&columns),
            m,
        })
    }

    /// Returns the exact image of a point. Its floats may be infinite.
    pub fn image(&self, point: Point) -> OwnedPoint {
        poll();
        let dyadic = self.dyadic.as_ref().filter(|_| point.is_plain());
        if let Some(image) = dyadic.and_then(|map| map.image(point.coords)) {
            return image.to_point();
        }
        let x = Grid::new(&[point]);
        let row = |row: usize| {
            let terms = x.point(0).iter().chain([&x.scale]).enumerate();
            terms
                .map(|(axis, x)| x.times(&self.columns.point(axis)[row]))
                .sum::<IBig>()
        };
        OwnedPoint::reduced(
            (0..self.m)
                .map(row)
                .chain([&x.scale * &self.columns.scale])
                .collect(),
        )
    }

    /// Returns the number of axes of an image.
    pub fn image_n(&self) -> usize {
        self.m
    }

    /// Whether this map, which must be from the plane to the plane, reverses the orientation.
    pub fn mirrors_the_plane(&self) -> bool {
        let [u, v] = [0, 1].map(|axis| self.columns.point(axis));
        &u[0] * &v[1] < &u[1] * &v[0]
    }
}

/// Applies the affine map `x -> rows x + shift` to a layer. The matrix `rows` has one row for each
/// axis of the result, and its columns must be linearly independent.
///
/// Flat cells keep their ids and sigmas. A bent cell is cut into flat pieces first, because its
/// image might be cut differently.
pub fn transform(layer: Layer, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Result<Layer> {
    let n = (!layer.complex.is_empty()).then(|| layer.complex.n());
    let map = AffineMap::new(rows, shift, n, &layer.quoted())?;
    let layer = match refine_unvalidated(&layer.complex) {
        Some(refined) => layer.derive(refined).with_unique_ids(layer.last_id()),
        None => layer,
    };
    let mut points = Points::new(rows.len());
    for vertex in layer.complex.cells(0) {
        let source = layer.complex.point(vertex);
        let moved = map.image(source);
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
