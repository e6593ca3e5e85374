//! Gives a cell whose boundary meets itself a proper boundary.

use super::check::{beside, miswound};
use crate::complex::{Complex, Derived, Draft, Embedding, Incidence, patches};
use crate::exact::Sign;
use crate::limits::{poll, sort_by};
use crate::lists::Lists;
use crate::overlay::arrange;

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

/// `cell` is the closure of one flat top cell, and so is the result. `None` if the rule is broken or nothing is left.
pub fn rebuild(cell: &Complex, rule: Rule) -> Option<Derived> {
    let top = cell.dim(cell.len() - 1);
    let mut current = Derived::from(cell.clone());
    // The cells of one dimension can be arranged once each of them is sound.
    for dim in 1..top {
        current = current.then(node(&current.complex, dim)?);
        if (dim + 1 < top || rule == Rule::Touching) && miswound(&current.complex, dim + 1).is_some() {
            return None;
        }
    }
    if rule != Rule::Touching {
        current = current.then(keep_region(&current.complex, rule)?);
    }
    Some(current.then(current.complex.select([current.complex.len() - 1])))
}

/// Arranges the cells up to `dim`, and bounds the higher ones by the pieces. Pieces that cancel are left out, and
/// those that add up are listed as often.
fn node(complex: &Complex, dim: usize) -> Option<Derived> {
    let low = complex.first(dim + 1);
    let skeleton = complex.select(0..low);
    let arranged = arrange(&skeleton.complex).ok()?.unwrap_or_else(|| skeleton.into());
    let (old, new) = (Embedding::new(complex), Embedding::new(&arranged.complex));
    let mut pairs = Vec::new();
    for piece in 0..new.len() {
        let covering = arranged.origins.get(piece).iter().filter(|&&origin| old.dim(origin) == new.dim(piece));
        pairs.extend(
            covering.map(|&origin| (origin, Incidence::new(piece, old.orientation(origin) * new.orientation(piece)))),
        );
    }
    pairs.extend((low..complex.len()).map(|cell| (cell, Incidence::new(cell - low + new.len(), 1))));
    let pieces = Lists::group(complex.len() as usize, pairs.iter().copied());
    let mut noded = arranged.complex.clone();
    for cell in low..complex.len() {
        poll();
        let mut terms: Vec<Incidence> = complex
            .facets(cell)
            .flat_map(|facet| pieces.get(facet.cell()).iter().map(move |piece| piece.times(facet.sigma())))
            .collect();
        sort_by(&mut terms, Ord::cmp);
        let net = terms.chunk_by(|x, y| x.cell() == y.cell()).flat_map(|equal| {
            let sum: isize = equal.iter().map(|term| isize::from(term.sigma())).sum();
            std::iter::repeat_n(Incidence::new(equal[0].cell(), sum.signum() as Sign), sum.unsigned_abs())
        });
        let boundary: Vec<Incidence> = net.collect();
        (!boundary.is_empty()).then(|| noded.push(complex.dim(cell), boundary))?;
    }
    let origins = arranged.origins.iter().map(|origins| origins[0]).chain(low..complex.len()).collect();
    Some(Derived { complex: noded, origins })
}

/// Keeps the facets of the last cell that have the region on one side only. The region gets the standard orientation.
fn keep_region(complex: &Complex, rule: Rule) -> Option<Derived> {
    let (space, top) = (Embedding::new(complex), complex.len() - 1);
    let mut facets = complex.boundary(top).to_vec();
    facets.dedup();
    let inside = |winding: i32| Sign::from(winding > 0 || rule == Rule::NonZero && winding < 0);
    let mut boundary = Vec::new();
    for patch in patches(complex, &facets).iter() {
        // The winding number is higher on the inner side of a facet.
        let [outer, inner] = beside(&space, top, facets[patch[0] as usize].cell()).map(inside);
        boundary.extend(
            patch.iter().map(|&place| facets[place as usize].times(inner - outer)).filter(|facet| facet.sigma() != 0),
        );
    }
    let replace =
        |_, draft: &mut Draft| Some(vec![Incidence::new(draft.cell(complex.dim(top), boundary.iter().copied()), 1)]);
    (!boundary.is_empty()).then(|| Draft::substitute(complex, [top].into_iter(), replace))
}
