//! Rebuilds a cell whose boundary meets itself, in two steps. The boundary is *noded*: cut wherever
//! it meets itself, so that it becomes proper. Then a rule on winding numbers selects the part of
//! space that is the cell.

use polytope_kernel::exact::Sign;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::check::{
    CellChecker, find_wrong_winding, has_repeated_boundary_cell, winding_numbers_beside,
};
use crate::complex::{Complex, ComplexBuilder, Derived, Embedding, Incidence, net, patches};
use crate::overlay::{arrange, components};

/// The rule that selects a cell's interior from the winding numbers of its boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WindingRule {
    /// The interior stays as it is. The rule fails if the boundary does more than touch itself.
    TouchOnly,
    /// The interior is where the winding number is not zero.
    NonZero,
    /// The interior is where the winding number is positive.
    Positive,
}

/// Nodes the boundary of a cell, and selects its interior by `rule`. `cell` is the closure of one
/// flat top cell, and so is the result. Returns `None` if the noding or the rule fails, or if no
/// interior is left.
pub fn rebuild(cell: &Complex, rule: WindingRule) -> Option<Derived> {
    select_interior(&node_boundary(cell)?, rule)
}

/// Takes the closure of one flat top cell, and cuts its boundary wherever that meets itself.
/// Returns `None` if one of the boundary cells itself does more than touch itself, or if a boundary
/// cancels out entirely.
pub(super) fn node_boundary(cell: &Complex) -> Option<Derived> {
    let top_dim = cell.dim(cell.len() - 1);
    let space = Embedding::new(cell);
    // The cells of one dimension can be noded against each other only once each of them is valid,
    // so the work goes up from the edges. Usually the facets are valid to begin with, and one step
    // is enough.
    let mut checker = CellChecker::new(&space);
    let facets_are_valid = top_dim > 2
        && cell.cells(top_dim - 1).all(|facet| {
            !has_repeated_boundary_cell(cell, facet) && checker.check(facet).is_empty()
        });
    let mut current = Derived::from(cell.clone());
    for dim in if facets_are_valid { top_dim - 1 } else { 1 }..top_dim {
        current = current.then(node_skeleton(&current.complex, dim)?);
        if dim + 1 < top_dim && find_wrong_winding(&current.complex, dim + 1).is_some() {
            return None;
        }
    }
    Some(current)
}

/// Selects the interior of a cell by `rule`, and returns the closure of the resulting cell. `cell`
/// must have a noded boundary, as from [`node_boundary`]. Returns `None` if the rule fails, or if
/// no interior is left.
pub fn select_interior(cell: &Derived, rule: WindingRule) -> Option<Derived> {
    let closure =
        |derived: &Derived| derived.then(derived.complex.select([derived.complex.len() - 1]));
    match rule {
        WindingRule::TouchOnly => {
            find_wrong_winding(&cell.complex, cell.complex.dim(cell.complex.len() - 1))
                .is_none()
                .then(|| closure(cell))
        }
        _ => Some(closure(&cell.then(select_by_winding(&cell.complex, rule)?))),
    }
}

/// Cuts the cells up to the dimension `dim` wherever they meet, and rewrites the boundaries of the
/// higher cells in terms of the pieces. Coincident pieces of opposite signs cancel, and those of
/// the same sign are listed as many times as they add up to. Returns `None` if the cutting fails,
/// or if a whole boundary cancels.
fn node_skeleton(complex: &Complex, dim: usize) -> Option<Derived> {
    let low = complex.first(dim + 1);
    let skeleton = complex.select(0..low);
    let arranged = arrange(&skeleton.complex)
        .ok()?
        .unwrap_or_else(|| skeleton.into());
    // The winding number is constant along one side of a piece only if the piece is connected.
    let Derived {
        complex: mut result,
        origins: wholes,
    } = components(&arranged.complex).unwrap_or_else(|| arranged.complex.into());
    let containing_cells = |piece: u32| arranged.origins.get(wholes[piece as usize]);
    let old = Embedding::new(complex);
    let new = Embedding::new(&result);
    let mut pairs = Vec::new();
    for piece in 0..new.len() {
        let covering = containing_cells(piece)
            .iter()
            .filter(|&&origin| old.dim(origin) == new.dim(piece));
        pairs.extend(covering.map(|&origin| {
            (
                origin,
                Incidence::new(piece, old.orientation(origin) * new.orientation(piece)),
            )
        }));
    }
    pairs
        .extend((low..complex.len()).map(|cell| (cell, Incidence::new(cell - low + new.len(), 1))));
    let pieces = Lists::group(complex.len() as usize, pairs.iter().copied());
    let origins = (0..new.len())
        .map(|piece| containing_cells(piece)[0])
        .chain(low..complex.len())
        .collect();
    drop(new);
    for cell in low..complex.len() {
        poll();
        let terms = complex.facets(cell).flat_map(|facet| {
            pieces
                .get(facet.cell())
                .iter()
                .map(move |piece| piece.times(facet.sigma()))
        });
        let boundary = net(terms.collect());
        (!boundary.is_empty()).then(|| result.push(complex.dim(cell), boundary))?;
    }
    Some(Derived {
        complex: result,
        origins,
    })
}

/// Replaces the last cell of a complex by the interior that `rule` selects, which gets the standard
/// orientation. Only the facets that have the interior on exactly one side are kept. Returns `None`
/// if there are none.
fn select_by_winding(complex: &Complex, rule: WindingRule) -> Option<Derived> {
    let space = Embedding::new(complex);
    let top = complex.len() - 1;
    let mut facets = complex.boundary(top).to_vec();
    facets.dedup();
    let inside =
        |winding: i32| Sign::from(winding > 0 || rule == WindingRule::NonZero && winding < 0);
    let mut boundary = Vec::new();
    // The winding numbers are the same all along a patch: a set of facets that are connected across
    // manifold ridges.
    for patch in patches(complex, &facets).iter() {
        // The winding number is higher on the inner side of a facet.
        let [outer, inner] =
            winding_numbers_beside(&space, top, facets[patch[0] as usize].cell()).map(inside);
        boundary.extend(
            patch
                .iter()
                .map(|&index| facets[index as usize].times(inner - outer))
                .filter(|facet| facet.sigma() != 0),
        );
    }
    let replace = |_, builder: &mut ComplexBuilder| {
        Some(vec![Incidence::new(
            builder.cell(complex.dim(top), boundary.iter().copied()),
            1,
        )])
    };
    (!boundary.is_empty()).then(|| ComplexBuilder::substitute(complex, [top].into_iter(), replace))
}
