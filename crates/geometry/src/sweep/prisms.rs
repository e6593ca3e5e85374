//! Computes a Minkowski sum as a union of oblique prisms, one for each segment of a path. This fast
//! path serves a shape that no line along a segment meets twice, such as a body that is carried
//! through time, or a terrain that is moved down. The shape need not be convex.

use polytope_cells::complex::{Complex, Embedding, simplify};
use polytope_cells::overlay::arrange;
use polytope_cells::spacetime::{on_axes, prism};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Span, Vector, product};
use polytope_kernel::limits::{MAX_DIM, Polled};

use super::{check_pairs, unite_sums};
use crate::features::{Prepared, Stratum, common_time, move_vertices};

/// Returns the sum of `shape` and `path`, or `None` if the fast path does not serve them.
pub fn sum_by_prisms<'a>(shape: &'a Prepared, path: &'a Prepared) -> Result<Option<Prepared>> {
    let n = shape.n();
    let ([Stratum::Cells(line)], 1, true) =
        (&path.strata[..], path.dim(), shape.dim() < n && n < MAX_DIM)
    else {
        return Ok(None);
    };
    let ends = |edge: u32| line.complex.ends(edge).map(|end| line.complex.point(end));
    let segments: Vec<[Point; 2]> = line.tops().polled().map(ends).collect();
    let vertices: Vec<Point> = shape.strata.iter().flat_map(Stratum::vertices).collect();
    let mut flat = Span::through(vertices.iter().copied(), n);
    let leads_out = |&[start, end]: &[Point<'a>; 2]| {
        !flat.contains(Vector::new(start, end)) || is_met_once(shape, Vector::new(start, end))
    };
    check_pairs([vertices.len() / 2, segments.len()])?;
    if !segments.iter().polled().all(leads_out) {
        return Ok(None);
    }

    let mut prisms = Vec::new();
    for &[start, end] in segments.iter().polled() {
        let image = |point: Point| {
            let foot = OwnedPoint::gather((0..n).map(|axis| (point, axis)));
            foot.get()
                .moved(if point.coords[n] > 0.0 { end } else { start }, 1)
        };
        prisms.push(shape.mapped(|cells| {
            let product = prism(cells, n, [Point::plain(&[0.0]), Point::plain(&[1.0])])?;
            let swept = move_vertices(product, n, image)?;
            // The full cells of a stratum must be one.
            let has_inner_walls = n > 1 && swept.cells(n).len() > 1;
            Ok(if has_inner_walls {
                simplify(&swept, |_| true).complex
            } else {
                swept
            })
        })?);
    }
    let is_at_one_time = common_time(vertices.into_iter()).is_some();
    unite_sums(&prisms, is_at_one_time.then_some(segments)).map(Some)
}

/// Whether a shape consists of faces or higher cells, and its projection along `direction` is
/// one-to-one.
fn is_met_once(shape: &Prepared, direction: Vector) -> bool {
    let [Stratum::Cells(cells)] = &shape.strata[..] else {
        return false;
    };
    let space = Embedding::new(&cells.complex);
    if cells.dim() < 2
        || cells
            .tops()
            .polled()
            .any(|top| space.span(top).contains(direction))
    {
        return false;
    }
    let projection = projected(cells.complex.clone(), direction);
    projection.is_some_and(|projection| matches!(arrange(&projection), Ok(None)))
}

/// Returns the cells with their vertices projected along `direction`, to one axis less. Returns
/// `None` if a coordinate is then out of range.
fn projected(cells: Complex, direction: Vector) -> Option<Complex> {
    let n = cells.n();
    let dropped = (0..n).rfind(|&axis| direction.sign(axis) != 0)?;
    let others = (0..n).filter(|&axis| axis != dropped);
    if others.clone().all(|axis| direction.sign(axis) == 0) {
        return Some(on_axes(cells, others));
    }
    let step = direction.integers();
    let image = |point: Point| {
        let grid = Grid::new(&[point]);
        let x = grid.point(0);
        let numerator =
            |axis: usize| product(&x[axis], &step[dropped]) - product(&x[dropped], &step[axis]);
        let denominator = product(&grid.scale, &step[dropped]);
        OwnedPoint::from_homogeneous(others.clone().map(numerator).chain([denominator]).collect())
    };
    move_vertices(cells, n - 1, image).ok()
}
