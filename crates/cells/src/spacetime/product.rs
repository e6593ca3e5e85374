//! Cartesian products of complexes, and the extrusions and boxes that are made from them.
//!
//! The boundary of a product of cells is `boundary(a × b) = boundary(a) × b + (-1)^(dim a) a ×
//! boundary(b)`.

use std::rc::Rc;

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points, parity};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{check_cells, check_dimension, order, poll, sort_by};
use rustc_hash::FxHashMap;

use super::shadow::on_axes;
use crate::complex::{Complex, ComplexBuilder, Derived, Feature, Incidence, Layer, Welder};

/// Returns the Cartesian product of two complexes. The product of cell `x` of `a` and cell `y` of
/// `b` has the origin `x * b.len() + y`.
fn multiply(a: &Complex, b: &Complex) -> Result<Derived> {
    check_dimension(a.n() + b.n())?;
    check_cells(a.len() as usize * b.len() as usize)?;
    let mut builder = ComplexBuilder::new(a.n() + b.n());
    let pair = |x: u32, y: u32| x * b.len() + y;
    for (x, y) in (0..a.len()).flat_map(|x| (0..b.len()).map(move |y| (x, y))) {
        let of_x = a.boundary(x).iter();
        let of_y = b.boundary(y).iter();
        if of_x.len() + of_y.len() == 0 {
            let axes = (0..a.n())
                .map(|axis| (a.point(x), axis))
                .chain((0..b.n()).map(|axis| (b.point(y), axis)));
            builder.vertex(OwnedPoint::gather(axes).get());
        } else {
            let sign = parity(a.dim(x));
            let boundary = of_x
                .map(|face| face.on(pair(face.cell(), y)))
                .chain(of_y.map(|face| face.on(pair(x, face.cell())).times(sign)));
            builder.cell(a.dim(x) + b.dim(y), boundary);
        }
    }
    Ok(builder.finish())
}

/// Returns the Cartesian product of two layers, whose cells must be flat.
///
/// The product of two cells with keys has both keys, joined by a colon. If only one of the cells
/// has a key, the product takes that key provided that the other cell is a top cell.
pub fn product(a: Layer, b: Layer) -> Result<Layer> {
    let a = a.renumbered();
    let b = b.renumbered();
    let Derived { complex, origins } = multiply(&a.complex, &b.complex)?;
    let tops = [&a, &b].map(|layer| layer.complex.tops());
    let mut features = Vec::new();
    let mut known = FxHashMap::default();
    let label = |&origin: &u32| {
        poll();
        let x = origin / b.complex.len();
        let y = origin % b.complex.len();
        let key = || match (a.key(x), b.key(y)) {
            (Some(first), Some(second)) => Some(format!("{first}:{second}")),
            (Some(key), None) => tops[1].binary_search(&y).ok().map(|_| key.into()),
            (None, Some(key)) => tops[0].binary_search(&x).ok().map(|_| key.into()),
            (None, None) => None,
        };
        key().map_or(NONE, |key| {
            *known
                .entry((a.labels[x as usize], b.labels[y as usize]))
                .or_insert_with(|| {
                    features.push(Feature::named(key));
                    features.len() as u32 - 1
                })
        })
    };
    let labels = origins.iter().map(label).collect();
    Ok(Layer {
        features: Rc::new(features),
        ..a.with(complex, labels)
    })
}

/// Returns the product of `cells` with the interval between `ends`, which are points with one
/// coordinate each. The new axis is inserted at the index `axis`.
pub fn prism(cells: &Complex, axis: usize, ends: [Point; 2]) -> Result<Complex> {
    let product = multiply(cells, &segment(ends))?.complex;
    let n = cells.n();
    Ok(if axis == n {
        product
    } else {
        on_axes(product, (0..axis).chain([n]).chain(axis..n))
    })
}

/// Returns the interval from `lo` to `hi` as a complex in one dimension.
fn interval([lo, hi]: [f64; 2]) -> Complex {
    segment([Point::plain(&[lo]), Point::plain(&[hi])])
}

/// Returns the segment from `lo` to `hi` as a complex, or a single vertex if they are equal. The
/// last cell is the top cell.
pub fn segment([lo, hi]: [Point; 2]) -> Complex {
    let mut points = Points::new(lo.coords.len());
    points.push(lo);
    if lo.same(hi) {
        return Complex::new(points);
    }
    points.push(hi);
    let mut complex = Complex::new(points);
    complex.push(1, [Incidence::new(0, -1), Incidence::new(1, 1)]);
    complex
}

/// Returns the axis-aligned box that has one `[lo, hi]` range for each axis, as a complex.
pub fn cuboid(ranges: &[[f64; 2]]) -> Result<Complex> {
    ranges[1..]
        .iter()
        .try_fold(interval(ranges[0]), |base, &range| {
            Ok(multiply(&base, &interval(range))?.complex)
        })
}

/// The `[lo, hi]` range of an extrusion on each new axis.
type Ranges = Vec<[f64; 2]>;

/// Checks the `bounds` (`lo` and `hi`) for extruding one top cell, and pairs them into ranges.
/// `count` is the number of ranges that the other cells have, if it is known. An error names
/// `cell`, or the whole layer if `cell` is `None`.
fn ranges_of(
    layer: &Layer,
    cell: Option<u32>,
    bounds: [Option<Vec<f64>>; 2],
    count: Option<usize>,
) -> Result<Ranges> {
    let [lo, hi] = bounds.map(|bound| {
        bound.filter(|values| !values.is_empty() && values.iter().all(|x| x.is_finite()))
    });
    let (message, hint) = match lo.zip(hi) {
        Some((lo, hi)) if lo.len() != hi.len() || count.is_some_and(|count| count != lo.len()) => (
            format!("lo has {} values and hi has {}", lo.len(), hi.len()),
            "Give both, in every row, one value for each new axis.",
        ),
        Some((lo, hi)) => match lo.iter().zip(&hi).find(|(lo, hi)| lo > hi) {
            Some((lo, hi)) => (
                format!("interval from {lo} to {hi} is reversed"),
                "Swap lo and hi.",
            ),
            None => return Ok(lo.into_iter().zip(hi).map(Into::into).collect()),
        },
        None => (
            "interval is open-ended".into(),
            "A prism needs a finite lo and hi. Set a horizon in the source: least(hi, date \
             '2100-01-01') AS hi.",
        ),
    };
    let place = match cell {
        Some(cell) if layer.key(cell).is_some() => layer
            .feature(cell)
            .map(|feature| feature.place(&layer.name)),
        Some(cell) => Some(format!("cell {} of {}", layer.id(cell), layer.quoted())),
        None => None,
    };
    Err(Error::new(Kind::Argument, message, hint)
        .within(place.unwrap_or_else(|| format!("the extrusion of {}", layer.quoted()))))
}

/// Extrudes each top cell of a layer along a new last axis, from `lo` to `hi`. These two bounds
/// come from `given`, or where that has `None`, from the interval of the cell's feature. The
/// layer's cells must be flat.
///
/// The resulting prisms share the boundary cells that are equal. An interval of length 0 only
/// places the cell at that coordinate.
pub fn extrude(layer: Layer, given: [Option<f64>; 2]) -> Result<Layer> {
    extrude_by(layer, given, |feature, end| {
        Some(vec![feature.interval.as_ref()?[end]?])
    })
}

/// Extrudes each top cell of a layer along one or more new axes, and is otherwise like [`extrude`].
/// `feature_bound(feature, end)` returns a feature's `lo` (if `end` is 0) or `hi` (if it is 1),
/// with one value for each new axis. A bound in `given` takes precedence.
pub fn extrude_by(
    layer: Layer,
    given: [Option<f64>; 2],
    feature_bound: impl Fn(&Feature, usize) -> Option<Vec<f64>>,
) -> Result<Layer> {
    check_dimension(layer.complex.n() + 1)?;
    let bounds = |feature: Option<&Feature>| {
        [0, 1].map(|end| {
            given[end]
                .map(|x| vec![x])
                .or_else(|| feature_bound(feature?, end))
        })
    };
    let mut groups: Vec<(Ranges, u32)> = Vec::new();
    if let [Some(_), Some(_)] = given {
        ranges_of(&layer, None, bounds(None), None)?;
    }
    for top in layer.complex.tops() {
        poll();
        let count = groups.first().map(|first| first.0.len());
        groups.push((
            ranges_of(&layer, Some(top), bounds(layer.feature(top)), count)?,
            top,
        ));
    }
    let n = layer.complex.n() + groups.first().map_or(1, |first| first.0.len());
    check_dimension(n)?;
    sort_by(&mut groups, order);
    let layer = layer.renumbered();
    let mut welder = Welder::new(n);
    let mut labels = Vec::new();
    for group in groups.chunk_by(|x, y| x.0 == y.0) {
        let base = layer.complex.select(group.iter().map(|member| member.1));
        let height = cuboid(&group[0].0)?;
        let Derived { complex, origins } = multiply(&base.complex, &height)?;
        let is_prism = |origin: u32| origin % height.len() == height.len() - 1;
        let label = |&origin: &u32| {
            if is_prism(origin) {
                layer.labels[base.origins[(origin / height.len()) as usize] as usize]
            } else {
                NONE
            }
        };
        let group_labels: Vec<u32> = origins.iter().map(label).collect();
        if group.len() == groups.len() {
            return Ok(layer.with(complex, group_labels));
        }
        let tops = complex.tops();
        let new_cells = welder.append(&complex, |cell| {
            group_labels[cell as usize] == NONE && tops.binary_search(&cell).is_err()
        });
        check_cells(welder.builder.len() as usize)?;
        labels.resize(welder.builder.len() as usize, NONE);
        new_cells
            .iter()
            .zip(group_labels)
            .for_each(|(new_cell, label)| labels[new_cell.cell() as usize] = label);
    }
    let Derived {
        complex,
        origins: labels,
    } = welder.into_builder().finish_from(&labels);
    Ok(layer.with(complex, labels))
}
