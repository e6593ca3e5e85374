//! Gives a cell whose boundary meets itself a proper boundary.

use polytope_kernel::exact::Sign;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::check::{Checker, beside, miswound, repeats_a_face};
use crate::complex::{Complex, ComplexBuilder, Derived, Embedding, Incidence, net, patches};
use crate::overlay::{arrange, components};

/// Which region the cell is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The same as before: the boundary may only touch itself.
    Touching,
    /// That of non-zero winding.
    NonZero,
    /// That of positive winding.
    Positive,
}

/// `cell` is the closure of one flat top cell, and so is the result. `None` if the rule is broken
/// or nothing is left.
pub fn rebuild(cell: &Complex, rule: Rule) -> Option<Derived> {
    region(&arranged(cell)?, rule)
}

/// The same cell with its boundary cut where it meets itself. `None` if a face of it does more than
/// touch itself.
pub(super) fn arranged(cell: &Complex) -> Option<Derived> {
    let top = cell.dim(cell.len() - 1);
    let space = Embedding::new(cell);
    // The cells of one dimension can be arranged once each of them is valid. Most are to begin
    // with.
    let mut checker = Checker::new(&space);
    let are_valid = top > 2
        && cell
            .cells(top - 1)
            .all(|facet| !repeats_a_face(cell, facet) && checker.check(facet).is_empty());
    let mut current = Derived::from(cell.clone());
    for dim in if are_valid { top - 1 } else { 1 }..top {
        current = current.then(node(&current.complex, dim)?);
        if dim + 1 < top && miswound(&current.complex, dim + 1).is_some() {
            return None;
        }
    }
    Some(current)
}

/// What the rule keeps of a cell that is [`arranged`].
pub fn region(cell: &Derived, rule: Rule) -> Option<Derived> {
    let closure = |own: &Derived| own.then(own.complex.select([own.complex.len() - 1]));
    match rule {
        Rule::Touching => miswound(&cell.complex, cell.complex.dim(cell.complex.len() - 1))
            .is_none()
            .then(|| closure(cell)),
        _ => Some(closure(&cell.then(keep_region(&cell.complex, rule)?))),
    }
}

/// Arranges the cells up to `dim`, and bounds the higher ones by the pieces. Pieces that cancel are
/// left out, and those that add up are listed as often.
fn node(complex: &Complex, dim: usize) -> Option<Derived> {
    let low = complex.first(dim + 1);
    let skeleton = complex.select(0..low);
    let arranged = arrange(&skeleton.complex)
        .ok()?
        .unwrap_or_else(|| skeleton.into());
    // The winding number beside a piece is one number only if the piece is connected.
    let Derived {
        complex: mut noded,
        origins: wholes,
    } = components(&arranged.complex).unwrap_or_else(|| arranged.complex.into());
    let holders = |piece: u32| arranged.origins.get(wholes[piece as usize]);
    let old = Embedding::new(complex);
    let new = Embedding::new(&noded);
    let mut pairs = Vec::new();
    for piece in 0..new.len() {
        let covering = holders(piece)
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
        .map(|piece| holders(piece)[0])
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
        (!boundary.is_empty()).then(|| noded.push(complex.dim(cell), boundary))?;
    }
    Some(Derived {
        complex: noded,
        origins,
    })
}

/// Keeps the facets of the last cell that have the region on one side only. The region gets the
/// standard orientation.
fn keep_region(complex: &Complex, rule: Rule) -> Option<Derived> {
    let space = Embedding::new(complex);
    let top = complex.len() - 1;
    let mut facets = complex.boundary(top).to_vec();
    facets.dedup();
    let inside = |winding: i32| Sign::from(winding > 0 || rule == Rule::NonZero && winding < 0);
    let mut boundary = Vec::new();
    for patch in patches(complex, &facets).iter() {
        // The winding number is higher on the inner side of a facet.
        let [outer, inner] = beside(&space, top, facets[patch[0] as usize].cell()).map(inside);
        boundary.extend(
            patch
                .iter()
                .map(|&place| facets[place as usize].times(inner - outer))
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
