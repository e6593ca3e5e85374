//! Fills a closed boundary by winding number, whatever defects its facets have.
//!
//! A facet that is degenerate, intersects itself or cannot be made flat is replaced by signed
//! simplices that have the same boundary. Then all facets are valid, so they can be split where
//! they meet, and the winding number decides which parts of space are kept. Degenerate simplices
//! are left out. That leaves the boundary open combinatorially, but not as a point set, and
//! splitting the facets where they meet closes it again.

use polytope_kernel::exact::{Sign, Span};
use polytope_kernel::limits::poll;
use smallvec::{SmallVec, smallvec};

use crate::complex::{Complex, Derived, Embedding, Incidence, Welder, refine, simplify};
use crate::validity::{CellChecker, WindingRule, has_repeated_boundary_cell, rebuild};

/// Returns the closure of a valid cell that covers the points whose winding number `rule` accepts.
/// `cell` is the closure of one closed top cell of dimension 2 or more. Returns `None` if nothing
/// is enclosed, or if the vertices do not span a flat of the cell's dimension.
pub fn fill_by_winding(cell: &Complex, rule: WindingRule) -> Option<Derived> {
    let dim = cell.dim(cell.len() - 1);
    (affine_dim(cell, cell.cells(0)) == dim).then_some(())?;
    let (refined, defects) = refine(cell, &[]);
    let has_defect = cell.star(defects.iter().map(|defect| defect.cell));
    let flat = refined.unwrap_or_else(|| cell.clone().into());
    let space = Embedding::new(&flat.complex);
    let mut checker = CellChecker::new(&space);
    let (valid, invalid): (Vec<Incidence>, Vec<Incidence>) =
        space.facets(space.len() - 1).partition(|facet| {
            let facet = facet.cell();
            !has_defect[flat.origins[facet as usize] as usize]
                && (dim == 2
                    || !has_repeated_boundary_cell(&space, facet)
                        && checker.check(facet).is_empty())
        });
    if invalid.is_empty() {
        return Some(flat.then(rebuild(&flat.complex, rule)?));
    }
    let chain = flat.then(with_simplices(&space, &valid, &invalid)?);
    let region = chain.then(rebuild(&chain.complex, rule)?);
    // The simplices have left needless edges inside the faces.
    Some(region.then(simplify(&region.complex, |_| false)))
}

/// Returns the dimension of the affine hull of some vertices.
fn affine_dim(complex: &Complex, vertices: impl IntoIterator<Item = u32>) -> usize {
    Span::through(
        vertices.into_iter().map(|vertex| complex.point(vertex)),
        complex.n(),
    )
    .dim()
}

/// Returns the closure of one cell that is bounded by the `valid` facets and by signed simplices in
/// place of the `invalid` facets. Returns `None` if that boundary is empty.
fn with_simplices(
    complex: &Complex,
    valid: &[Incidence],
    invalid: &[Incidence],
) -> Option<Derived> {
    let top = complex.len() - 1;
    let kept = complex.select(valid.iter().map(|facet| facet.cell()));
    let mut welder = Welder::new(complex.n());
    let new_cells = welder.append(&kept.complex, |_| true);
    let mut origins = vec![top; welder.builder.len() as usize];
    new_cells
        .iter()
        .zip(&kept.origins)
        .for_each(|(new_cell, &origin)| origins[new_cell.cell() as usize] = origin);
    let new_cell = |facet: &Incidence| {
        new_cells[kept
            .origins
            .partition_point(|&origin| origin < facet.cell())]
    };
    let mut boundary: Vec<Incidence> = valid
        .iter()
        .map(|facet| new_cell(facet).times(facet.sigma()))
        .collect();
    for facet in invalid {
        for (corners, sign) in simplices(complex, facet.cell()) {
            let corners: Corners = corners
                .iter()
                .map(|&corner| welder.vertex(complex.point(corner)))
                .collect();
            boundary.push(welder.simplex(&corners).times(sign * facet.sigma()));
        }
        origins.resize(welder.builder.len() as usize, facet.cell());
    }
    (!boundary.is_empty()).then(|| welder.builder.cell(complex.dim(top), boundary))?;
    origins.push(top);
    Some(welder.into_builder().finish_from(&origins))
}

/// The vertices of a simplex.
type Corners = SmallVec<[u32; 4]>;

/// Decomposes a cell into signed simplices: the cones from its lexicographically least vertex over
/// the simplices of its facets. Degenerate simplices are left out. Cell ids do not affect the
/// choice of the apex, as they do in `crate::decompose`.
fn simplices(complex: &Complex, cell: u32) -> Vec<(Corners, Sign)> {
    poll();
    let least = complex
        .vertices_of([cell])
        .into_iter()
        .min_by(|&x, &y| complex.point(x).order(complex.point(y)));
    let Some(apex) = least.filter(|&apex| apex != cell) else {
        return vec![(smallvec![cell], 1)];
    };
    let mut cone = Vec::new();
    for facet in complex.facets(cell) {
        for (mut corners, sign) in simplices(complex, facet.cell()) {
            corners.insert(0, apex);
            if affine_dim(complex, corners.iter().copied()) == corners.len() - 1 {
                cone.push((corners, sign * facet.sigma()));
            }
        }
    }
    cone
}
