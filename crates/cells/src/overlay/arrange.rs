//! The overlay of a complex with itself: a proper complex, each of whose cells knows those that it
//! lies in.
//!
//! Its top cells are coloured so that no two of one colour conflict, and the colours are united in
//! turn.

use std::cmp::Reverse;

use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::conflicts::{Scope, conflicts};
use super::{OUTSIDE, Solver, TopologyError, intersect};
use crate::complex::{Complex, Derived, Embedding, Layer, Welder};

pub struct Arrangement {
    /// A cell is oriented like the first of its origins that has its dimension.
    pub complex: Complex,
    /// For each cell, the open cells of the source that hold it, ascending.
    pub origins: Lists<u32>,
}

impl From<Derived> for Arrangement {
    fn from(
        Derived {
            complex,
            origins: singles,
        }: Derived,
    ) -> Self {
        let mut origins = Lists::default();
        singles
            .into_iter()
            .for_each(|origin| _ = origins.push([origin]));
        Self { complex, origins }
    }
}

/// The arrangement of a flat and valid layer, and the origins of its cells. A cell has a feature if
/// it is a top-dimensional piece of just that one.
pub fn arrange_layer(layer: &Layer) -> polytope_kernel::error::Result<(Layer, Lists<u32>)> {
    let arranged = arrange(&layer.complex).map_err(|failure| failure.error([layer; 2]))?;
    let Arrangement { complex, origins } =
        arranged.unwrap_or_else(|| Derived::from(layer.complex.clone()).into());
    let own = layer.clone().renumbered();
    let label = |(origins, cell): (&[u32], u32)| {
        poll();
        let mut keyed = origins.iter().filter(|&&origin| {
            own.complex.dim(origin) == complex.dim(cell) && own.key(origin).is_some()
        });
        keyed
            .next()
            .filter(|&&first| keyed.all(|&other| own.key(other) == own.key(first)))
            .map_or(NONE, |&first| own.labels[first as usize])
    };
    let labels = origins.iter().zip(0..).map(label).collect();
    Ok((layer.with(complex, labels), origins))
}

/// `None` if the complex, whose cells are flat and valid, is proper as it is. An inconsistency
/// names two of its cells.
pub fn arrange(complex: &Complex) -> Result<Option<Arrangement>, TopologyError> {
    // A stack of equal cells, such as the flats of one house, is arranged once.
    let stacks = stacks(complex);
    if stacks.len() == stacks.items().len() {
        return arrange_distinct(complex);
    }
    let mut stack_of = vec![NONE; complex.len() as usize];
    stacks
        .iter()
        .zip(0..)
        .for_each(|(stack, number)| stack_of[stack[0] as usize] = number);
    let Derived {
        complex: distinct,
        origins: originals,
    } = complex.select(stacks.iter().map(|stack| stack[0]));
    let original = |cell: u32| originals.get(cell as usize).copied().unwrap_or(OUTSIDE);
    let arranged = arrange_distinct(&distinct).map_err(|failure| TopologyError {
        parents: failure.parents.map(original),
        ..failure
    })?;
    let arranged = arranged.unwrap_or_else(|| Derived::from(distinct).into());
    let mut origins = Lists::default();
    let mut all = Vec::new();
    for cells in arranged.origins.iter() {
        poll();
        for cell in cells.iter().map(|&cell| original(cell)) {
            match stack_of[cell as usize] {
                NONE => all.push(cell),
                stack => all.extend(stacks.get(stack)),
            }
        }
        sort_by(&mut all, u32::cmp);
        origins.push(all.drain(..));
    }
    Ok(Some(Arrangement {
        origins,
        ..arranged
    }))
}

/// The top cells, those on one point or with one boundary together, ascending.
fn stacks(complex: &Complex) -> Lists<u32> {
    let tops = complex.tops();
    let mut welder = Welder::new(complex.n());
    let mut sets = Vec::new();
    for &top in &tops {
        poll();
        let stack = match complex.dim(top) {
            0 => welder.vertex(complex.point(top)),
            dim => welder.cell(dim, complex.boundary(top)).cell(),
        };
        sets.push((stack, top));
    }
    Lists::group(welder.builder.len() as usize, sets.iter().copied())
}

fn arrange_distinct(complex: &Complex) -> Result<Option<Arrangement>, TopologyError> {
    let space = Embedding::new(complex);
    colour(&space).map_or(Ok(None), |colours| arrange_classes(&space, &colours))
}

/// The same, given all top cells in classes within which none meet.
pub fn arrange_classes(
    space: &Embedding,
    colours: &Lists<u32>,
) -> Result<Option<Arrangement>, TopologyError> {
    let complex = space.complex;
    // The small parts go first, so that the bulk, which has no conflict, takes part in one overlay
    // only.
    let mut parts: Vec<Arrangement> = colours
        .iter()
        .map(|tops| complex.select(tops.iter().copied()).into())
        .collect();
    while parts.len() > 1 {
        parts.sort_by_key(|part| Reverse(part.complex.len()));
        let pair = parts.split_off(parts.len() - 2);
        parts.push(unite([&pair[0], &pair[1]])?);
    }
    Ok(parts.pop().map(
        |Arrangement {
             mut complex,
             origins,
         }| {
            let pieces = Embedding::new(&complex);
            let sign = |piece: u32| {
                poll();
                let model = origins
                    .get(piece)
                    .iter()
                    .find(|&&origin| space.dim(origin) == pieces.dim(piece));
                model.map_or(1, |&origin| {
                    space.orientation(origin) * pieces.orientation(piece)
                })
            };
            let signs: Vec<_> = (0..complex.len()).map(sign).collect();
            complex.reorient(&signs);
            Arrangement { complex, origins }
        },
    ))
}

/// The top cells in classes that are free of conflicts, unless there is no conflict at all.
pub(super) fn colour(space: &Embedding) -> Option<Lists<u32>> {
    let mut pairs = Vec::new();
    for conflict in conflicts(space, Scope::Layer) {
        let [xs, ys] = conflict.cells.map(|cell| space.tops_above(cell));
        pairs.extend(
            xs.iter()
                .polled()
                .flat_map(|&x| ys.iter().map(move |&y| (x.max(y), x.min(y)))),
        );
    }
    colour_apart(space, &pairs)
}

/// The top cells in classes, of which none has both cells of a pair. The later cell of each pair
/// comes first.
pub(super) fn colour_apart(space: &Embedding, pairs: &[(u32, u32)]) -> Option<Lists<u32>> {
    if pairs.is_empty() {
        return None;
    }
    let earlier = Lists::group(space.len() as usize, pairs.iter().copied());
    let tops = space.tops();
    let mut colours = vec![NONE; space.len() as usize];
    let mut taken = Vec::new();
    for &top in &tops {
        poll();
        taken.clear();
        taken.extend(
            earlier
                .get(top)
                .iter()
                .map(|&other| colours[other as usize]),
        );
        sort_by(&mut taken, u32::cmp);
        colours[top as usize] = taken
            .iter()
            .fold(0, |least, &colour| least + u32::from(colour == least));
    }
    let coloured = tops.iter().map(|&top| (colours[top as usize], top));
    Some(Lists::group(
        1 + coloured.clone().map(|pair| pair.0).max()? as usize,
        coloured,
    ))
}

fn unite(parts: [&Arrangement; 2]) -> Result<Arrangement, TopologyError> {
    let origins_of = |parents: [u32; 2], side: usize| {
        if parents[side] == OUTSIDE {
            &[]
        } else {
            parts[side].origins.get(parents[side])
        }
    };
    let traced = |failure: TopologyError| {
        let parents = [0, 1].map(|side| {
            origins_of(failure.parents, side)
                .first()
                .copied()
                .unwrap_or(OUTSIDE)
        });
        TopologyError { parents, ..failure }
    };
    let union = intersect(
        &parts[0].complex,
        &parts[1].complex,
        [true; 2],
        Solver::Auto,
    )
    .map_err(traced)?;
    let mut origins = Lists::default();
    let mut both = Vec::new();
    for &parents in &union.parents {
        poll();
        both.extend(origins_of(parents, 0).iter().chain(origins_of(parents, 1)));
        both.sort_unstable();
        both.dedup();
        origins.push(both.drain(..));
    }
    Ok(Arrangement {
        complex: union.complex,
        origins,
    })
}
