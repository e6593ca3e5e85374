//! Makes a feature of parts that came from outside, as text or as bytes. Nothing about them is
//! believed.

use polytope_cells::complex::{Complex, Incidence};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::notice::Notice;

use crate::features::stored::{Header, damaged, strata, unpack};
use crate::features::{Prepared, Stratum};

/// The same as [`unpack`], with every check. The box is worked out anew.
pub fn unpack_outside(header: &Header) -> Result<Option<Prepared>> {
    if header.is_empty() || header.is_a_point {
        let is_whole = header.parts.is_empty()
            && header.dim == 0
            && header.corner(0).iter().all(|x| x.is_finite());
        return if is_whole {
            unpack(header)
        } else {
            Err(damaged())
        };
    }
    of_outside(
        strata(header)?.iter().map(Stratum::uncut).collect(),
        false,
        &mut Vec::new(),
    )
}

/// Appends a cell, unless its boundary names one that is not lower, or it is an edge without a
/// start and an end.
pub fn append_cell(complex: &mut Complex, dim: usize, boundary: &[Incidence]) -> Option<()> {
    let has_ends = matches!(boundary, [start, end] if start.sigma() * end.sigma() == -1);
    let is_lower = boundary.iter().all(|face| face.cell() < complex.first(dim));
    (dim <= complex.n() && is_lower && !boundary.is_empty() && (dim > 1 || has_ends)).then(|| {
        complex.push(dim, boundary.iter().copied());
    })
}

/// The union of some complexes in one space. What is not valid is an error, unless it `mends` that.
pub fn of_outside(
    parts: Vec<Complex>,
    mends: bool,
    notices: &mut Vec<Notice>,
) -> Result<Option<Prepared>> {
    let mut checked = Vec::new();
    for complex in parts {
        check_boundaries(&complex)?;
        checked.extend(Prepared::checked(
            complex.n(),
            complex.into(),
            mends,
            notices,
        )?);
    }
    Prepared::union_of(&checked.iter().collect::<Vec<_>>())
}

/// What the check of the geometry takes for granted.
fn check_boundaries(complex: &Complex) -> Result<()> {
    let mut faces = Vec::new();
    for cell in complex.first(1)..complex.len() {
        poll();
        faces.clear();
        faces.extend(complex.boundary(cell).iter().map(|face| face.cell()));
        sort_by(&mut faces, u32::cmp);
        let fault = if faces.array_windows().any(|[x, y]| x == y) {
            "lists a cell twice"
        } else if complex
            .facets(cell)
            .any(|facet| complex.dim(facet.cell()) + 1 != complex.dim(cell))
        {
            "gives a sign to a cell that is not one dimension lower"
        } else if complex.facets(cell).next().is_none() {
            "has no cell with a sign"
        } else {
            continue;
        };
        let message = format!("the boundary of cell {} of the polytope {fault}", cell + 1);
        return Err(Error::new(
            Kind::Data,
            message,
            "Give a value as the server has written it.",
        ));
    }
    Ok(())
}
