//! The overlay of a complex with itself: a proper complex, each of whose cells knows those that it lies in.

use std::cmp::Reverse;

use super::conflicts::{Scope, conflicts};
use super::{Inconsistency, OUTSIDE, Solver, intersect};
use crate::complex::{Complex, Derived, Embedding};
use crate::index::NONE;
use crate::limits::{poll, sort_by};
use crate::lists::Lists;

pub struct Arrangement {
    /// A cell is oriented like the first of its origins that has its dimension.
    pub complex: Complex,
    /// For each cell, the open cells of the source that hold it, ascending.
    pub origins: Lists<u32>,
}

impl From<Derived> for Arrangement {
    fn from(Derived { complex, origins: singles }: Derived) -> Self {
        let mut origins = Lists::default();
        singles.into_iter().for_each(|origin| _ = origins.push([origin]));
        Self { complex, origins }
    }
}

/// `None` if the complex, whose cells are flat and sound, is proper as it is. An inconsistency names two of its cells.
pub fn arrange(complex: &Complex) -> Result<Option<Arrangement>, Inconsistency> {
    let space = Embedding::new(complex);
    let Some(colours) = colour(&space) else { return Ok(None) };
    // The small parts go first, so that the bulk, which has no conflict, takes part in one overlay only.
    let mut parts: Vec<Arrangement> = colours.iter().map(|tops| complex.select(tops.iter().copied()).into()).collect();
    while parts.len() > 1 {
        parts.sort_by_key(|part| Reverse(part.complex.len()));
        let pair = parts.split_off(parts.len() - 2);
        parts.push(unite([&pair[0], &pair[1]])?);
    }
    Ok(parts.pop().map(|Arrangement { mut complex, origins }| {
        let pieces = Embedding::new(&complex);
        let sign = |piece: u32| {
            poll();
            let model = origins.get(piece).iter().find(|&&origin| space.dim(origin) == pieces.dim(piece));
            model.map_or(1, |&origin| space.orientation(origin) * pieces.orientation(piece))
        };
        let signs: Vec<_> = (0..complex.len()).map(sign).collect();
        complex.reorient(&signs);
        Arrangement { complex, origins }
    }))
}

/// The top cells in classes that are free of conflicts, unless there is no conflict at all.
fn colour(space: &Embedding) -> Option<Lists<u32>> {
    let mut pairs = Vec::new();
    for conflict in conflicts(space, Scope::Layer) {
        let [xs, ys] = conflict.cells.map(|cell| space.tops_above(cell));
        pairs.extend(xs.iter().inspect(|_| poll()).flat_map(|&x| ys.iter().map(move |&y| (x.max(y), x.min(y)))));
    }
    if pairs.is_empty() {
        return None;
    }
    let earlier = Lists::group(space.len() as usize, pairs.iter().copied());
    let (tops, mut colours, mut taken) = (space.tops(), vec![NONE; space.len() as usize], Vec::new());
    for &top in &tops {
        poll();
        taken.clear();
        taken.extend(earlier.get(top).iter().map(|&other| colours[other as usize]));
        sort_by(&mut taken, u32::cmp);
        colours[top as usize] = taken.iter().fold(0, |least, &colour| least + u32::from(colour == least));
    }
    let coloured = tops.iter().map(|&top| (colours[top as usize], top));
    Some(Lists::group(1 + coloured.clone().map(|pair| pair.0).max()? as usize, coloured))
}

fn unite(parts: [&Arrangement; 2]) -> Result<Arrangement, Inconsistency> {
    let origins_of = |parents: [u32; 2], side: usize| {
        if parents[side] == OUTSIDE { &[] } else { parts[side].origins.get(parents[side]) }
    };
    let traced = |failure: Inconsistency| {
        let parents = [0, 1].map(|side| origins_of(failure.parents, side).first().copied().unwrap_or(OUTSIDE));
        Inconsistency { parents, ..failure }
    };
    let union = intersect(&parts[0].complex, &parts[1].complex, [true; 2], Solver::Auto).map_err(traced)?;
    let (mut origins, mut both) = (Lists::default(), Vec::new());
    for &parents in &union.parents {
        poll();
        both.extend(origins_of(parents, 0).iter().chain(origins_of(parents, 1)));
        both.sort_unstable();
        both.dedup();
        origins.push(both.drain(..));
    }
    Ok(Arrangement { complex: union.complex, origins })
}
