//! Computes the *arrangement* of a complex, its overlay with itself. That is a proper complex which
//! covers the same points, and which records for each of its cells the input cells that contain it.
//!
//! Two top cells *conflict* if they meet in anything but boundary cells that they share. The top
//! cells are divided into *classes* by greedy graph colouring, so that no two in one class
//! conflict. Each class is thus a proper complex, and the classes are united by overlays, two at a
//! time.

use std::cmp::Reverse;

use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::conflicts::{ConflictScope, conflicts};
use super::{OUTSIDE, Solver, TopologyError, intersect};
use crate::complex::{Complex, Derived, Embedding, Layer, Welder};

/// A proper complex that was made by cutting the cells of an input complex where they meet.
pub struct Arrangement {
    /// The proper complex. Each cell is oriented like the first of its origins that has the same
    /// dimension.
    pub complex: Complex,
    /// The origins of each cell: the open cells of the input that contain it, in ascending order.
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

/// Returns the arrangement of a layer of flat and valid cells, and the input cells that contain
/// each new cell. A new cell keeps a feature if the keyed input cells that contain it and have its
/// dimension all have the same key.
pub fn arrange_layer(layer: &Layer) -> polytope_kernel::error::Result<(Layer, Lists<u32>)> {
    let arranged = arrange(&layer.complex).map_err(|failure| failure.error([layer; 2]))?;
    let Arrangement { complex, origins } =
        arranged.unwrap_or_else(|| Derived::from(layer.complex.clone()).into());
    let renumbered = layer.clone().renumbered();
    let label = |(origins, cell): (&[u32], u32)| {
        poll();
        let mut keyed = origins.iter().filter(|&&origin| {
            renumbered.complex.dim(origin) == complex.dim(cell) && renumbered.key(origin).is_some()
        });
        keyed
            .next()
            .filter(|&&first| keyed.all(|&other| renumbered.key(other) == renumbered.key(first)))
            .map_or(NONE, |&first| renumbered.labels[first as usize])
    };
    let labels = origins.iter().zip(0..).map(label).collect();
    Ok((layer.with(complex, labels), origins))
}

/// Returns the arrangement of a complex of flat and valid cells, or `None` if the complex is
/// already proper. The parents in an error are both cells of `complex`.
pub fn arrange(complex: &Complex) -> Result<Option<Arrangement>, TopologyError> {
    // Only one of each group of equal cells, such as the footprints of the apartments in one house,
    // is arranged.
    let groups = group_equal_tops(complex);
    if groups.len() == groups.items().len() {
        return arrange_distinct(complex);
    }
    let mut group_of = vec![NONE; complex.len() as usize];
    groups
        .iter()
        .zip(0..)
        .for_each(|(group, number)| group_of[group[0] as usize] = number);
    let Derived {
        complex: distinct,
        origins: originals,
    } = complex.select(groups.iter().map(|group| group[0]));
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
            match group_of[cell as usize] {
                NONE => all.push(cell),
                group => all.extend(groups.get(group)),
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

/// Groups the top cells that are equal: vertices at the same point, and higher cells with the same
/// boundary. Each group is in ascending order.
fn group_equal_tops(complex: &Complex) -> Lists<u32> {
    let tops = complex.tops();
    let mut welder = Welder::new(complex.n());
    let mut grouped = Vec::new();
    for &top in &tops {
        poll();
        let group = match complex.dim(top) {
            0 => welder.vertex(complex.point(top)),
            dim => welder.cell(dim, complex.boundary(top)).cell(),
        };
        grouped.push((group, top));
    }
    Lists::group(welder.builder.len() as usize, grouped.iter().copied())
}

/// Returns the arrangement of a complex in which no two top cells are equal, or `None` if the
/// complex is already proper.
fn arrange_distinct(complex: &Complex) -> Result<Option<Arrangement>, TopologyError> {
    let space = Embedding::new(complex);
    conflict_free_classes(&space).map_or(Ok(None), |classes| arrange_classes(&space, &classes))
}

/// Returns the arrangement of a complex whose top cells are already divided into `classes`, such
/// that no two cells of one class conflict. Returns `None` if there are no classes.
pub fn arrange_classes(
    space: &Embedding,
    classes: &Lists<u32>,
) -> Result<Option<Arrangement>, TopologyError> {
    let complex = space.complex;
    // The smallest classes are united first, so that the bulk of the cells, which have no conflict,
    // take part in only one overlay.
    let mut parts: Vec<Arrangement> = classes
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

/// Divides the top cells into classes within which no two cells conflict. Returns `None` if the
/// complex has no conflict at all.
pub(super) fn conflict_free_classes(space: &Embedding) -> Option<Lists<u32>> {
    let mut pairs = Vec::new();
    for conflict in conflicts(space, ConflictScope::Layer) {
        let [xs, ys] = conflict.cells.map(|cell| space.tops_above(cell));
        pairs.extend(
            xs.iter()
                .polled()
                .flat_map(|&x| ys.iter().map(move |&y| (x.max(y), x.min(y)))),
        );
    }
    colour_greedily(space, &pairs)
}

/// Divides the top cells into classes by greedy graph colouring, so that no class has both cells of
/// one of the `pairs`. Each pair must list its higher-numbered cell first. Returns `None` if there
/// are no pairs.
pub(super) fn colour_greedily(space: &Embedding, pairs: &[(u32, u32)]) -> Option<Lists<u32>> {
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

/// Overlays two arrangements of parts of one complex, and returns the arrangement of their union.
/// Its origins, and the parents in an error, are cells of that complex.
fn unite(parts: [&Arrangement; 2]) -> Result<Arrangement, TopologyError> {
    let origins_of = |parents: [u32; 2], operand: usize| {
        if parents[operand] == OUTSIDE {
            &[]
        } else {
            parts[operand].origins.get(parents[operand])
        }
    };
    let in_input_cells = |failure: TopologyError| {
        let parents = [0, 1].map(|operand| {
            origins_of(failure.parents, operand)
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
    .map_err(in_input_cells)?;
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
