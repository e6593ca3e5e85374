//! A bent cell of three or more dimensions as pyramids from one inner point.

use nalgebra::{DMatrix, DVector};
use polytope_kernel::exact::{Axes, Point, Vector, parity};
use polytope_kernel::limits::poll;

use super::canonical::canonical;
use crate::complex::{
    Complex, ComplexBuilder, Defect, Embedding, Fault, Incidence, best_projection, chain_sign,
};

/// Adds the cones from an apex over the cell's boundary to `builder`, which holds that boundary under
/// the same numbers. Adds nothing unless the apex is found to see every facet from inside, in the
/// cell's best projection.
pub fn pyramids(
    space: &Embedding,
    cell: u32,
    builder: &mut ComplexBuilder,
) -> Result<Vec<Incidence>, Defect> {
    let apex = find_apex(&canonical(&space.select([cell]).complex)).ok_or_else(|| {
        let what = "No inner point sees all of its boundary, which has a vertex";
        Defect::at(
            cell,
            Fault::Bent,
            what,
            space.point(space.anchor(cell)).coords,
        )
    })?;
    let mut closure = space.closure([cell]);
    closure.pop();
    let apex = builder.vertex(Point::plain(apex.as_slice()));
    let cone = |face: &Incidence| {
        face.on(apex + 1 + closure.partition_point(|&other| other < face.cell()) as u32)
    };
    for &face in &closure {
        match space.dim(face) {
            0 => builder.edge(apex, face),
            dim => builder.cell(
                dim + 1,
                space
                    .boundary(face)
                    .iter()
                    .map(|ridge| cone(ridge).times(-1))
                    .chain([Incidence::new(face, 1)]),
            ),
        };
    }
    Ok(space.boundary(cell).iter().map(cone).collect())
}

/// For the last cell of `closure`: the mean of its vertices if that will do, and else a point that
/// is searched for.
fn find_apex(closure: &Complex) -> Option<DVector<f64>> {
    let space = Embedding::new(closure);
    let cell = closure.len() - 1;
    let axes = best_projection(&space, cell);
    let sign = chain_sign(&space, space.dim(cell), space.boundary(cell), axes);
    let sees_all = |apex: &DVector<f64>| {
        let outward = |facet: u32| {
            Vector::new(
                Point::plain(apex.as_slice()),
                space.point(space.anchor(facet)),
            )
        };
        let sees = |facet: &Incidence| {
            facet.sigma() != 0
                && facet.sigma()
                    * sign
                    * space.outward_sign(facet.cell(), outward(facet.cell()), axes)
                    > 0
        };
        apex.iter().all(|x| x.is_finite()) && space.boundary(cell).iter().all(sees)
    };
    let corners = DMatrix::from_fn(space.first(1) as usize, space.n(), |row, axis| {
        space.point(row as u32).coords[axis]
    });
    let centre = corners.row_mean_tr();
    Some(centre.clone())
        .filter(sees_all)
        .or_else(|| kernel_point(&space, cell, axes, sign, corners, &centre).filter(sees_all))
}

/// Proposes a point on the inner side of every facet: in the projection by stepping across the most
/// violated facet, with ever smaller margins, and lifted to the flat that fits the corners best.
fn kernel_point(
    space: &Embedding,
    cell: u32,
    axes: Axes,
    sign: i8,
    mut corners: DMatrix<f64>,
    centre: &DVector<f64>,
) -> Option<DVector<f64>> {
    let (k, columns): (usize, Vec<usize>) = (axes.count(), axes.iter().collect());
    corners
        .row_iter_mut()
        .for_each(|mut corner| corner -= centre.transpose());
    let local = |vertex: u32| {
        DVector::from_iterator(
            k,
            axes.iter()
                .map(|axis| space.point(vertex).coords[axis] - centre[axis]),
        )
    };
    let plane = |facet: Incidence| {
        let frame = space.frame(facet.cell());
        let origin = local(frame.origin());
        let edges = DMatrix::from_columns(
            &frame.vertices()[1..]
                .iter()
                .map(|&vertex| local(vertex) - &origin)
                .collect::<Vec<_>>(),
        );
        let cofactor =
            |row: usize, _| f64::from(parity(row)) * edges.clone().remove_row(row).determinant();
        let outward = DVector::from_fn(k, cofactor).normalize()
            * f64::from(facet.sigma() * sign * frame.sign * space.orientation(facet.cell()));
        (outward.dot(&origin), outward)
    };
    let planes: Vec<_> = space.facets(cell).map(plane).collect();
    let projected = corners.select_columns(&columns);
    let mut point = DVector::zeros(k);
    let mut margin = projected.amax() / 8.0;
    for step in 1..4000 {
        poll();
        let excesses = planes
            .iter()
            .map(|(offset, outward)| (outward.dot(&point) - offset, outward));
        let (excess, outward) = excesses.max_by(|x, y| x.0.total_cmp(&y.0))?;
        if excess < -margin / 2.0 {
            let lift = projected
                .tr_mul(&projected)
                .lu()
                .solve(&projected.tr_mul(&corners))?;
            return Some(centre + lift.tr_mul(&point));
        }
        point -= outward * (excess + margin);
        margin /= if step % 200 == 0 { 2.0 } else { 1.0 };
    }
    None
}
