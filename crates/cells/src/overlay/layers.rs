//! The overlay of two layers, in each mode.

use polytope_kernel::error::{Error, Kind, Result, choose, place};
use polytope_kernel::limits::{check_cells, poll};
use smallvec::SmallVec;

use super::outside::{Holders, arrange_part, cut_in_turn, is_thin_among_solids, near};
use super::{Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, components, intersect};
use crate::complex::{ComplexBuilder, Embedding, Incidence, Layer, measure};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Intersection,
    Union,
    Difference,
    SymmetricDifference,
    Identity,
}

impl Mode {
    pub fn parse(word: &str) -> Result<Self> {
        let choices = [
            ("intersection", Self::Intersection),
            ("union", Self::Union),
            ("difference", Self::Difference),
            ("symmetric_difference", Self::SymmetricDifference),
            ("identity", Self::Identity),
        ];
        choose("mode", word, &choices)
    }

    /// Whether the result reaches into the outside of a, and of b.
    pub fn outsides(self) -> [bool; 2] {
        [
            matches!(self, Self::Union | Self::SymmetricDifference),
            self != Self::Intersection,
        ]
    }

    /// Whether a cell is in the result for its own sake, not just as the boundary of one.
    pub fn keeps(self, parents: [u32; 2]) -> bool {
        self.keeps_common_parts() || parents.contains(&OUTSIDE)
    }

    pub fn keeps_common_parts(self) -> bool {
        !matches!(self, Self::Difference | Self::SymmetricDifference)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub mode: Mode,
    pub solver: Solver,
    pub components: bool,
}

impl TopologyError {
    /// Where no source is known.
    pub fn of_features(&self) -> Error {
        let error = Error::new(
            Kind::Data,
            "a feature is not sound",
            "Use on_invalid => 'error', not 'trust'.",
        );
        error.detail(format!(
            "A result is not closed at {}.",
            place(&self.location)
        ))
    }

    /// `layers` hold the two parents.
    pub fn error(&self, layers: [&Layer; 2]) -> Error {
        let named = |side: usize| match self.parents[side] {
            OUTSIDE => format!("the outside of {}", layers[side].quoted()),
            cell => layers[side].describe(cell),
        };
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        let error = Error::new(
            Kind::Data,
            format!("{} or {} is not sound", named(0), named(1)),
            hint,
        );
        error.detail(format!(
            "Their intersection is not closed at {}.",
            place(&self.location)
        ))
    }
}

impl Overlay {
    /// The measure of a cell, if a float holds it.
    pub fn measure(&self, cell: u32, layers: [&Layer; 2]) -> Result<f64> {
        let parents = self.parents[cell as usize];
        let side = usize::from(parents[0] == OUTSIDE);
        layers[side].representable(parents[side], measure(&self.complex, cell))
    }
}

/// The layers are flat and valid, and lie in one space. The parents are their cells.
pub fn overlay(layers: [&Layer; 2], options: Options) -> Result<Overlay> {
    let (mut result, holders) = intersect_layers(layers, options)?;
    check_cells(result.parents.len())?;
    if !options.mode.keeps_common_parts() {
        let kept = (0..result.complex.len())
            .filter(|&cell| options.mode.keeps(result.parents[cell as usize]));
        result = result.derive(result.complex.select(kept));
    }
    if let Some(split) = options
        .components
        .then(|| components(&result.complex))
        .flatten()
    {
        result = result
            .derive(split)
            .checked()
            .map_err(|failure| explain(failure, layers, &holders))?;
    }
    if holders.iter().any(Option::is_some) {
        result = trace(result, layers, &holders);
    }
    Ok(result)
}

/// All cells of the overlay. On a side that has holders, the parents are places among those.
fn intersect_layers(
    layers: [&Layer; 2],
    options: Options,
) -> Result<(Overlay, [Option<Holders>; 2])> {
    let (outsides, [a, b]) = (options.mode.outsides(), layers.map(|layer| &layer.complex));
    let mut part_of_b = None;
    if outsides == [false, true] {
        part_of_b = near(a, b);
        if is_thin_among_solids(a, b) {
            let part = part_of_b.take().unwrap_or_else(|| b.clone().into());
            return match cut_in_turn([a, b], &part, options.solver)
                .map_err(|failure| failure.error(layers))?
            {
                Some((result, holders)) => Ok((result, [None, Some(holders)])),
                None => intersect_arranged(layers, [None, Some(part.into())], options),
            };
        }
    }
    let mut arranged = [None, None];
    for side in (0..2).filter(|&side| outsides[side]) {
        let own = part_of_b.take().map_or_else(
            || arrange(&layers[side].complex),
            |part| arrange_part(part).map(Some),
        );
        arranged[side] = own.map_err(|failure| failure.error([layers[side]; 2]))?;
    }
    intersect_arranged(layers, arranged, options)
}

/// An arrangement stands in for its layer.
fn intersect_arranged(
    layers: [&Layer; 2],
    arranged: [Option<Arrangement>; 2],
    options: Options,
) -> Result<(Overlay, [Option<Holders>; 2])> {
    let [a, b] = [0, 1].map(|side| {
        arranged[side]
            .as_ref()
            .map_or(&layers[side].complex, |arranged| &arranged.complex)
    });
    let result = intersect(a, b, options.mode.outsides(), options.solver);
    let holders = arranged.map(|arranged| arranged.map(Holders::of));
    Ok((
        result.map_err(|failure| explain(failure, layers, &holders))?,
        holders,
    ))
}

/// Names the cells of the layers.
fn explain(
    mut failure: TopologyError,
    layers: [&Layer; 2],
    holders: &[Option<Holders>; 2],
) -> Error {
    for (parent, holders) in failure.parents.iter_mut().zip(holders) {
        if let Some(holders) = holders.as_ref().filter(|_| *parent != OUTSIDE) {
            *parent = holders.cells.get(*parent)[0];
        }
    }
    failure.error(layers)
}

/// Turns parents in the arrangements into cells of the layers. A piece of several top cells is
/// repeated for each.
fn trace(result: Overlay, layers: [&Layer; 2], holders: &[Option<Holders>; 2]) -> Overlay {
    let spaces = layers.map(|layer| Embedding::new(&layer.complex));
    // The top cells that a parent is a piece of, or with `any` all that hold it; else the least
    // cell that holds it.
    let origins = |side: usize, parent: u32, any: bool| -> (SmallVec<[u32; 2]>, bool) {
        let is_top = |cell: u32| cell == OUTSIDE || spaces[side].cofaces(cell).is_empty();
        let Some(holders) = holders[side].as_ref().filter(|_| parent != OUTSIDE) else {
            return (smallvec::smallvec![parent], is_top(parent));
        };
        let all = holders.cells.get(parent);
        let dim = usize::from(holders.dims[parent as usize]);
        let tops: SmallVec<_> = all
            .iter()
            .copied()
            .filter(|&cell| is_top(cell) && (any || spaces[side].dim(cell) == dim))
            .collect();
        if tops.is_empty() {
            (smallvec::smallvec![all[0]], false)
        } else {
            (tops, true)
        }
    };
    let Overlay {
        complex,
        mut parents,
    } = result;
    let mut copies = Vec::new();
    for (cell, parents) in (0..).zip(&mut parents) {
        poll();
        // A line or a point of one side lies in all that holds it on the other, even along a third
        // thing's border.
        let mut found = [0, 1].map(|side| origins(side, parents[side], false));
        let is_piece = [0, 1].map(|side| {
            found[side].1
                && parents[side] != OUTSIDE
                && spaces[side].dim(found[side].0[0]) == complex.dim(cell)
        });
        for side in (0..2).filter(|&side| is_piece[1 - side] && cell < complex.first(complex.n())) {
            found[side] = origins(side, parents[side], true);
        }
        let [(xs, a_top), (ys, b_top)] = found;
        *parents = [xs[0], ys[0]];
        if a_top && b_top {
            copies.extend(
                xs.iter()
                    .flat_map(|&x| ys.iter().map(move |&y| (cell, [x, y])))
                    .skip(1),
            );
        }
    }
    if copies.is_empty() {
        return Overlay { complex, parents };
    }
    let mut builder = ComplexBuilder::new(complex.n());
    builder.append(&complex);
    for (cell, own) in copies {
        let first = parents[cell as usize];
        let turned = |side: usize| {
            own[side] != first[side]
                && spaces[side].orientation(own[side]) != spaces[side].orientation(first[side])
        };
        let sign = if cell < complex.first(complex.n()) || turned(0) == turned(1) {
            1
        } else {
            -1
        };
        builder.copy(&complex, cell, |face| [Incidence::new(face, sign)]);
        parents.push(own);
    }
    Overlay { complex, parents }.derive(builder.finish())
}
