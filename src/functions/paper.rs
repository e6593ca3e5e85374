//! The SQL functions that expose single steps of the paper's algorithm: the signed decomposition of
//! cells into simplices, the intersection of two simplices, and the terms of the overlay's sum.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::{
    Derived, check_measure_range, measure, refine_unvalidated, simplex_measure,
};
use polytope_cells::decompose::{Decomposition, Method};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::OnInvalid;
use polytope_cells::simplex::{SolverStats, intersect, terms};
use polytope_cells::validity::require_closed;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::check_dimension;

use crate::call::table;
use crate::sources::cells::{read_layer, read_pair};
use crate::sources::layout::ColumnRequest;

#[pg_extern(sql = false)]
fn complex_decompose(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let method = Method::parse(&call.text("method")?)?;
        let layer = read_layer(&source, ColumnRequest::Cells, OnInvalid::Error)?;
        require_closed(&layer)?;
        // A bent cell is decomposed into the simplices of its flat pieces. The seams (the inner
        // boundaries between those pieces) are not cells of the source, so they get no rows.
        let refined = refine_unvalidated(&layer.complex);
        let is_seam: Vec<bool> = refined
            .iter()
            .flat_map(|Derived { complex, origins }| {
                (0..)
                    .zip(origins)
                    .map(|(cell, &origin)| complex.dim(cell) < layer.complex.dim(origin))
            })
            .collect();
        let layer = match refined {
            Some(refined) => layer.derive(refined),
            None => layer,
        };
        let decomposition = Decomposition::new(&layer, method)?;
        for cell in
            (0..layer.complex.len()).filter(|&cell| is_seam.get(cell as usize) != Some(&true))
        {
            for simplex in decomposition.simplices(cell) {
                let sign = simplex.coefficient * i32::from(simplex.orientation);
                let volume = if sign == 0 {
                    0.0
                } else {
                    f64::from(sign)
                        * layer.check_cell_measure(cell, simplex_measure(&simplex.points))?
                };
                out.bigint(layer.id(cell))
                    .int(layer.complex.dim(cell) as i32)
                    .bigints(simplex.vertices.iter().map(|&vertex| layer.id(vertex)));
                out.int(simplex.coefficient)
                    .int(i32::from(simplex.orientation))
                    .float(volume)
                    .points(&simplex.points)
                    .text(layer.key(cell))
                    .end()?;
            }
        }
        Ok(())
    });
}

/// Checks that the vertices of two simplices have the same, supported number of coordinates, and
/// that all coordinates are finite.
fn check_simplices([a, b]: &[Vec<Vec<f64>>; 2]) -> Result<()> {
    check_dimension(a[0].len().max(b[0].len()))?;
    if a[0].len() != b[0].len() {
        let message = format!(
            "simplex a has {} coordinates a vertex, but b has {}",
            a[0].len(),
            b[0].len()
        );
        return Err(Error::new(
            Kind::Data,
            message,
            "Give both in one space, one row a vertex.",
        ));
    }
    match [("a", a), ("b", b)]
        .into_iter()
        .find(|(_, simplex)| simplex.iter().flatten().any(|x| !x.is_finite()))
    {
        Some((name, _)) => Err(Error::new(
            Kind::Data,
            format!("simplex {name} has a coordinate that is not finite"),
            "Use finite numbers.",
        )),
        None => Ok(()),
    }
}

#[pg_extern(sql = false)]
fn simplex_intersect(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let simplices = [call.matrix("a")?, call.matrix("b")?];
        check_simplices(&simplices)?;
        let [a, b] = simplices
            .each_ref()
            .map(|rows| rows.iter().map(|row| Point::plain(row)).collect::<Vec<_>>());
        let common = intersect(&a, &b, &SolverStats::default()).map_err(|side| {
            let message = format!(
                "vertices of simplex {} are affinely dependent",
                ["a", "b"][side]
            );
            Error::new(
                Kind::Data,
                message,
                "Leave out the vertices that lie in the flat of the others.",
            )
        })?;
        for cell in 0..common.complex.len() {
            out.cell(&common.complex, cell, |cell| i64::from(cell) + 1)?
                .null()
                .null();
            let members = common.pair.members(common.sets[cell as usize]);
            let (of_a, of_b) =
                members.split_at(members.partition_point(|&vertex| vertex < a.len()));
            out.ints(of_a.iter().map(|&i| i as i32 + 1))
                .ints(of_b.iter().map(|&j| (j - a.len()) as i32 + 1));
            let weights = (cell < common.complex.first(1)).then(|| common.weights(cell));
            let weights = weights
                .as_deref()
                .and_then(|weights| weights.split_at_checked(a.len()));
            let measure = check_measure_range(measure(&common.complex, cell))
                .map_err(|error| error.within("the intersection of a and b"))?;
            out.floats(weights.map(|both| both.0))
                .floats(weights.map(|both| both.1))
                .float(measure)
                .end()?;
        }
        Ok(())
    });
}

#[pg_extern(sql = false)]
fn complex_overlay_terms(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let ([a, b], _) = read_pair(
            &call.text("a")?,
            &call.text("b")?,
            Mode::Intersection,
            OnInvalid::Error,
        )?;
        require_closed(&a).and_then(|()| require_closed(&b))?;
        let a = a.refined();
        let b = b.refined();
        terms([&a, &b], |term| {
            let [x, y] = term.cells;
            out.bigint(a.id(x))
                .bigint(b.id(y))
                .text(a.key(x))
                .text(b.key(y));
            out.bigints(term.simplices[0].iter().map(|&vertex| a.id(vertex)))
                .bigints(term.simplices[1].iter().map(|&vertex| b.id(vertex)));
            out.int(term.coefficient)
                .float(a.check_cell_measure(x, term.measure)?)
                .end()
        })
    });
}
