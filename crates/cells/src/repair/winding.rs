//! The region that any closed boundary winds around, whatever is wrong with it.
//!
//! A facet that is degenerate, crosses itself or cannot be made flat is replaced by signed
//! simplices with the same boundary. Then all facets are valid, so they can be arranged, and the
//! winding number says which pieces stay. Simplices without extent are left out. That opens the
//! boundary as a table, but not as a set of points, and the arrangement closes it again.

use polytope_kernel::exact::{Sign, Span};
use polytope_kernel::limits::poll;
use smallvec::{SmallVec, smallvec};

use crate::complex::{Complex, Derived, Embedding, Incidence, Welder, refine, simplify};
use crate::validity::{Checker, Rule, rebuild, repeats_a_face};

/// `cell` is the closure of one top cell above the edges, and so is the result, which is valid.
/// `None` if nothing is enclosed, or if the cell is bent as a whole.
pub fn fill_by_winding(cell: &Complex, rule: Rule) -> Option<Derived> {
    let dim = cell.dim(cell.len() - 1);
    (rank(cell, cell.cells(0)) == dim).then_some(())?;
    let (refined, defects) = refine(cell, &[]);
    let unfit = cell.star(defects.iter().map(|defect| defect.cell));
    let flat = refined.unwrap_or_else(|| cell.clone().into());
    let space = Embedding::new(&flat.complex);
    let mut checker = Checker::new(&space);
    let (valid, invalid): (Vec<Incidence>, Vec<Incidence>) =
        space.facets(space.len() - 1).partition(|facet| {
            let facet = facet.cell();
            !unfit[flat.origins[facet as usize] as usize]
                && (dim == 2 || !repeats_a_face(&space, facet) && checker.check(facet).is_empty())
        });
    if invalid.is_empty() {
        return Some(flat.then(rebuild(&flat.complex, rule)?));
    }
    let chain = flat.then(with_simplices(&space, &valid, &invalid)?);
    let region = chain.then(rebuild(&chain.complex, rule)?);
    // The simplices have left edges all over the faces.
    Some(region.then(simplify(&region.complex, |_| false)))
}

/// The dimension of the flat through some vertices.
fn rank(complex: &Complex, vertices: impl IntoIterator<Item = u32>) -> usize {
    Span::through(
        vertices.into_iter().map(|vertex| complex.point(vertex)),
        complex.n(),
    )
    .dim()
}

/// One cell, bounded by the `valid` facets and by the simplices of the others.
fn with_simplices(
    complex: &Complex,
    valid: &[Incidence],
    invalid: &[Incidence],
) -> Option<Derived> {
    let top = complex.len() - 1;
    let kept = complex.select(valid.iter().map(|facet| facet.cell()));
    let mut welder = Welder::new(complex.n());
    let places = welder.append(&kept.complex, |_| true);
    let mut origins = vec![top; welder.builder.len() as usize];
    places
        .iter()
        .zip(&kept.origins)
        .for_each(|(place, &origin)| origins[place.cell() as usize] = origin);
    let place = |facet: &Incidence| {
        places[kept
            .origins
            .partition_point(|&origin| origin < facet.cell())]
    };
    let mut boundary: Vec<Incidence> = valid
        .iter()
        .map(|facet| place(facet).times(facet.sigma()))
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

type Corners = SmallVec<[u32; 4]>;

/// The cone from the cell's least point over the simplices of its facets. Ids take no part, unlike
/// in `decompose`.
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
            if rank(complex, corners.iter().copied()) == corners.len() - 1 {
                cone.push((corners, sign * facet.sigma()));
            }
        }
    }
    cone
}
