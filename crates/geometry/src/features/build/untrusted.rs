//! Builds a feature from the text or binary form of a value that a client has sent. The input is
//! untrusted, so both its structure and its geometry are validated.

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::repair::OnInvalid;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::notice::Notice;

use crate::features::stored::{Header, malformed_error, open_ends, strata, unpack};
use crate::features::{OpenEnd, Prepared, Stratum, common_time};

/// Reads a value from untrusted bytes. Unlike [`unpack`], it validates the geometry and recomputes
/// the bounding box. Returns `None` for the empty set.
pub fn unpack_untrusted(header: &Header) -> Result<Option<Prepared>> {
    if header.is_empty() || header.is_a_point {
        let is_well_formed = header.parts.is_empty()
            && header.dim == 0
            && header.corner(0).iter().all(|x| x.is_finite());
        return if is_well_formed {
            unpack(header)
        } else {
            Err(malformed_error())
        };
    }
    let (sections, parts) = open_ends(header, unpack_untrusted)?;
    let parts = strata(header, parts)?
        .iter()
        .map(Stratum::cells_for_union)
        .collect();
    with_untrusted_sections(
        build_untrusted(parts, OnInvalid::Error, &mut Vec::new())?,
        sections,
    )
}

/// Returns the set that is `whole` except at the times of `sections`. Fails if a section has a
/// point at another time than its own. All features must have the same axes.
pub fn with_untrusted_sections(
    whole: Option<Prepared>,
    sections: Vec<OpenEnd>,
) -> Result<Option<Prepared>> {
    for OpenEnd { time, section } in &sections {
        let Some(section) = section else { continue };
        let vertices = section.strata.iter().flat_map(Stratum::vertices);
        if !common_time(vertices).is_some_and(|own| own.get().same(time.get())) {
            let message = format!(
                "the section of the polytope at the time {} has a point at another time",
                time.get().coords[0]
            );
            return Err(Error::new(
                Kind::Data,
                message,
                "Give a value as the server has written it.",
            ));
        }
    }
    Prepared::with_sections(whole, sections)
}

/// Appends a cell of dimension `dim` to a complex. Returns `None` instead if `dim` exceeds the
/// dimension of the space, if the boundary is empty or lists a cell that is not of a lower
/// dimension, or if the cell is an edge without exactly one start and one end.
pub fn append_cell(complex: &mut Complex, dim: usize, boundary: &[Incidence]) -> Option<()> {
    let has_ends = matches!(boundary, [start, end] if start.sigma() * end.sigma() == -1);
    let is_lower = boundary.iter().all(|face| face.cell() < complex.first(dim));
    (dim <= complex.n() && is_lower && !boundary.is_empty() && (dim > 1 || has_ends)).then(|| {
        complex.push(dim, boundary.iter().copied());
    })
}

/// Validates untrusted complexes that lie in one space, and returns their union. Invalid geometry
/// is repaired if `policy` repairs, and is an error otherwise.
pub fn build_untrusted(
    parts: Vec<Complex>,
    policy: OnInvalid,
    notices: &mut Vec<Notice>,
) -> Result<Option<Prepared>> {
    let mut checked = Vec::new();
    for complex in parts {
        check_boundaries(&complex)?;
        checked.extend(Prepared::validated(
            complex.n(),
            complex.into(),
            policy,
            notices,
        )?);
    }
    Prepared::union_of(&checked.iter().collect::<Vec<_>>())
}

/// Checks the structure that geometric validation assumes: each cell above a vertex lists no
/// boundary cell twice, has a facet, and gives a nonzero sigma only to cells one dimension lower.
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
