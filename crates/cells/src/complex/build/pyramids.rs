//! Cuts a bent cell of three or more dimensions into pyramids, which share one interior point as
//! their apex and have the cell's facets as their bases.

use nalgebra::{DMatrix, DVector};
use polytope_kernel::exact::{Axes, Point, Vector, parity};
use polytope_kernel::limits::poll;

use super::canonical::canonical;
use crate::complex::{
    Complex, ComplexBuilder, Defect, Embedding, Fault, Incidence, best_projection, chain_sign,
};

/// Adds to `builder` the pyramids from one apex over the boundary of `cell`, and returns them.
/// `builder` must hold that boundary under the same cell numbers.
///
/// The apex must see every facet from the inside, in the cell's largest coordinate projection. If
/// no such point is found, nothing is added and a defect is returned.
pub fn pyramids(
    embedding: &Embedding,
    cell: u32,
    builder: &mut ComplexBuilder,
) -> Result<Vec<Incidence>, Defect> {
    let apex = find_apex(&canonical(&embedding.select([cell]).complex)).ok_or_else(|| {
        let what = "No inner point sees all of its boundary, which has a vertex";
        Defect::at(
            cell,
            Fault::Bent,
            what,
            embedding.point(embedding.anchor(cell)).coords,
        )
    })?;
    let mut closure = embedding.closure([cell]);
    closure.pop();
    let apex = builder.vertex(Point::plain(apex.as_slice()));
    let cone = |face: &Incidence| {
        face.on(apex + 1 + closure.partition_point(|&other| other < face.cell()) as u32)
    };
    for &face in &closure {
        match embedding.dim(face) {
            0 => builder.edge(apex, face),
            dim => builder.cell(
                dim + 1,
                embedding
                    .boundary(face)
                    .iter()
                    .map(|ridge| cone(ridge).times(-1))
                    .chain([Incidence::new(face, 1)]),
            ),
        };
    }
    Ok(embedding.boundary(cell).iter().map(cone).collect())
}

/// Returns an apex that sees every facet of the last cell of `closure` from the inside. It is the
/// mean of the vertices if that point qualifies, and otherwise the result of [`kernel_point`] if
/// that does.
fn find_apex(closure: &Complex) -> Option<DVector<f64>> {
    let embedding = Embedding::new(closure);
    let cell = closure.len() - 1;
    let axes = best_projection(&embedding, cell);
    let sign = chain_sign(
        &embedding,
        embedding.dim(cell),
        embedding.boundary(cell),
        axes,
    );
    let sees_all = |apex: &DVector<f64>| {
        let outward = |facet: u32| {
            Vector::new(
                Point::plain(apex.as_slice()),
                embedding.point(embedding.anchor(facet)),
            )
        };
        let sees = |facet: &Incidence| {
            facet.sigma() != 0
                && facet.sigma()
                    * sign
                    * embedding.outward_sign(facet.cell(), outward(facet.cell()), axes)
                    > 0
        };
        apex.iter().all(|x| x.is_finite()) && embedding.boundary(cell).iter().all(sees)
    };
    let corners = DMatrix::from_fn(embedding.first(1) as usize, embedding.n(), |row, axis| {
        embedding.point(row as u32).coords[axis]
    });
    let centre = corners.row_mean_tr();
    Some(centre.clone())
        .filter(sees_all)
        .or_else(|| kernel_point(&embedding, cell, axes, sign, corners, &centre).filter(sees_all))
}

/// Proposes a point in the kernel of `cell`, that is, on the inner side of every facet. The caller
/// must verify the point exactly.
///
/// The search runs in the projection on `axes`, where the cell has the orientation `sign`. It
/// repeatedly steps across the most violated facet, with ever smaller margins. The point is then
/// mapped back to the least-squares flat of `corners`, whose mean is `centre`.
fn kernel_point(
    embedding: &Embedding,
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
                .map(|axis| embedding.point(vertex).coords[axis] - centre[axis]),
        )
    };
    let plane = |facet: Incidence| {
        let frame = embedding.frame(facet.cell());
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
            * f64::from(facet.sigma() * sign * frame.sign * embedding.orientation(facet.cell()));
        (outward.dot(&origin), outward)
    };
    let planes: Vec<_> = embedding.facets(cell).map(plane).collect();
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
            let unproject = projected
                .tr_mul(&projected)
                .lu()
                .solve(&projected.tr_mul(&corners))?;
            return Some(centre + unproject.tr_mul(&point));
        }
        point -= outward * (excess + margin);
        margin /= if step % 200 == 0 { 2.0 } else { 1.0 };
    }
    None
}
