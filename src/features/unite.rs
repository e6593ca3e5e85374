//! The union of many cells, without what lies inside it.
//!
//! Arranging `k` cells that overlap makes about `k^2` pieces. So neighbours are united first, in pairs, and each union
//! drops its interior before it meets the next: only outlines are ever overlaid.

use std::sync::Arc;

use crate::complex::{Complex, Embedding, Incidence, simplify};
use crate::exact::Point;
use crate::index::Lens;
use crate::limits::{Polled, poll, sort_by};
use crate::lists::{Lists, Sets};
use crate::overlay::{Inconsistency, OUTSIDE, Overlay, Solver, arrange, intersect_embedded};
use crate::plane::{self, Operation, Region, clip};

/// Where an item is, on the first four axes.
type Place = [f64; 4];

/// Halves the items along their widest axis, again and again, and unites the halves. There is at least one item.
fn cascade<T>(
    items: &mut [(Place, u32)],
    leaf: &impl Fn(u32) -> Result<T, Inconsistency>,
    unite: &impl Fn(T, T) -> Result<T, Inconsistency>,
) -> Result<T, Inconsistency> {
    poll();
    if let [(_, only)] = items {
        return leaf(*only);
    }
    let width = |axis: &usize| {
        let values = || items.iter().map(|item| item.0[*axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let axis = (0..4)
        .max_by(|x, y| width(x).total_cmp(&width(y)))
        .unwrap_or(0);
    sort_by(items, |x, y| {
        x.0[axis].total_cmp(&y.0[axis]).then(x.1.cmp(&y.1))
    });
    let (low, high) = items.split_at_mut(items.len() / 2);
    unite(cascade(low, leaf, unite)?, cascade(high, leaf, unite)?)
}

/// Of one region or more.
pub fn unite_regions(regions: &[Arc<Region>]) -> Result<Arc<Region>, Inconsistency> {
    if let [only] = regions {
        return Ok(only.clone());
    }
    let regions = plane::patches(regions)?;
    let centres = regions
        .iter()
        .map(|region| region.extent.centre())
        .map(|[x, y]| [x, y, 0.0, 0.0]);
    cascade(
        &mut centres.zip(0..).collect::<Vec<_>>(),
        &|item| Ok(regions[item as usize].clone()),
        &|x, y| clip([&x, &y], Operation::Union)?.ok_or_else(|| Inconsistency::at(&x.extent.lo)),
    )
}

/// The closed union of some flat and sound cells, at least one, as a proper complex. `stays` is as for [`simplify`].
pub fn unite(
    complex: &Complex,
    cells: &[u32],
    stays: &impl Fn(Point) -> bool,
) -> Result<Complex, Inconsistency> {
    let patches = patches(complex, cells);
    let place = |patch: &[u32]| {
        let coords = complex
            .point(complex.anchor(cells[patch[0] as usize]))
            .coords;
        std::array::from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0))
    };
    let of_patch = |patch: u32| {
        let own = complex
            .select(
                patches
                    .get(patch)
                    .iter()
                    .map(|&member| cells[member as usize]),
            )
            .complex;
        let arranged = if patches.get(patch).len() > 1 {
            arrange(&own)?
        } else {
            None
        };
        Ok(simplify(
            arranged.as_ref().map_or(&own, |arranged| &arranged.complex),
            stays,
        )
        .complex)
    };
    let of_two = |x: Complex, y: Complex| unite_two([&x, &y], stays);
    cascade(
        &mut patches.iter().map(place).zip(0..).collect::<Vec<_>>(),
        &of_patch,
        &of_two,
    )
}

/// Of two that are simplified, with their cells of the full dimension oriented positively.
fn unite_two(
    both: [&Complex; 2],
    stays: &impl Fn(Point) -> bool,
) -> Result<Complex, Inconsistency> {
    let (n, lens) = (both[0].n(), Lens::of(&both.map(Complex::points)));
    let spaces = both.map(|own| Embedding::with_lens(own, lens).positive());
    let Overlay {
        mut complex,
        parents,
    } = intersect_embedded(spaces.each_ref(), [true; 2], Solver::Auto)?;
    let dim = |side: usize, cell: u32| {
        if cell == OUTSIDE {
            n
        } else {
            both[side].dim(cell)
        }
    };
    let cross_squarely = (0..)
        .zip(&parents)
        .all(|(cell, &[x, y])| dim(0, x) + dim(1, y) == n + complex.dim(cell));
    if !(n > 1 && cross_squarely && both.iter().all(|own| own.tops() == [own.first(n)])) {
        return Ok(simplify(&complex, stays).complex);
    }
    // Nothing of the two solids lies along the other, so no cell on the outline is needless.
    let is_outer = |facet: &Incidence| parents[facet.cell() as usize].contains(&OUTSIDE);
    let outline: Vec<Incidence> = complex
        .cells(n)
        .flat_map(|cell| complex.facets(cell))
        .polled()
        .filter(is_outer)
        .collect();
    let union = complex.push(n, outline);
    Ok(complex.select([union]).complex)
}

/// The places of `cells`, in sets that hang together by facets that just two of them have. Such neighbours, as in a
/// mesh, seldom overlap, so a whole set is arranged at once.
fn patches(complex: &Complex, cells: &[u32]) -> Lists<u32> {
    let facets =
        |(&cell, place): (&u32, u32)| complex.facets(cell).map(move |facet| (facet.cell(), place));
    let mut uses: Vec<(u32, u32)> = cells.iter().zip(0..).polled().flat_map(facets).collect();
    sort_by(&mut uses, Ord::cmp);
    let mut sets = Sets::new(cells.len());
    for users in uses.chunk_by(|x, y| x.0 == y.0) {
        poll();
        if let [(_, x), (_, y)] = *users {
            sets.join(x, y);
        }
    }
    sets.into_lists()
}
