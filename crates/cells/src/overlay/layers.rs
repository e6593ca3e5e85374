//! Overlays two layers in a given [`Mode`], and turns failures into errors that name the user's
//! cells.
//!
//! Every mode but the intersection needs the *outside* of a layer: the space that lies in none of
//! its cells. The outside can be a parent only if the complex is proper, so such a layer is first
//! replaced by its arrangement, its overlay with itself (see `arrange.rs`). The result's parents
//! are then mapped back to the cells of the layers.

use polytope_kernel::error::{Error, Kind, Result, choose, format_point};
use polytope_kernel::limits::{check_cells, poll};
use smallvec::SmallVec;

use super::outside::{
    ParentOrigins, arrange_part, cut_by_classes, select_near, should_cut_by_classes,
};
use super::{Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, components, intersect};
use crate::complex::{ComplexBuilder, Embedding, Incidence, Layer};

/// The parts of two layers, a and b, that an overlay returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    /// The parts that lie in both a and b.
    #[default]
    Intersection,
    /// The parts that lie in a, in b, or in both.
    Union,
    /// The parts of a that lie outside b.
    Difference,
    /// The parts that lie in a or in b, but not in both.
    SymmetricDifference,
    /// All of a, cut by b.
    Identity,
}

impl Mode {
    /// Parses the SQL argument `mode`.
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

    /// Returns whether the result extends outside a, and whether it extends outside b.
    pub fn outsides(self) -> [bool; 2] {
        [
            matches!(self, Self::Union | Self::SymmetricDifference),
            self != Self::Intersection,
        ]
    }

    /// Returns whether a cell with these parents belongs to the result in its own right, and not
    /// merely as the boundary of another cell.
    pub fn keeps(self, parents: [u32; 2]) -> bool {
        self.keeps_common_parts() || parents.contains(&OUTSIDE)
    }

    /// Returns whether the result includes the parts that lie in both a and b.
    pub fn keeps_common_parts(self) -> bool {
        !matches!(self, Self::Difference | Self::SymmetricDifference)
    }
}

/// The options of [`overlay`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub mode: Mode,
    pub solver: Solver,
    /// Whether each result cell is split into its connected components.
    pub components: bool,
}

impl TopologyError {
    /// Returns the user's error for an invalid feature, for callers that do not know which source
    /// it came from.
    pub fn to_feature_error(&self) -> Error {
        let error = Error::new(
            Kind::Data,
            "a feature is not valid",
            "Use on_invalid => 'error', not 'trust'.",
        );
        error.detail(format!(
            "A result is not closed at {}.",
            format_point(&self.location)
        ))
    }

    /// Returns the user's error, which names both parents. The first parent must be a cell of
    /// `layers[0]`, and the second a cell of `layers[1]`, unless it is the outside.
    pub fn error(&self, layers: [&Layer; 2]) -> Error {
        let named = |operand: usize| match self.parents[operand] {
            OUTSIDE => format!("the outside of {}", layers[operand].quoted()),
            cell => layers[operand].describe(cell),
        };
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        let error = Error::new(
            Kind::Data,
            format!("{} or {} is not valid", named(0), named(1)),
            hint,
        );
        error.detail(format!(
            "Their intersection is not closed at {}.",
            format_point(&self.location)
        ))
    }
}

impl Overlay {
    /// Returns the phrase that names a parent of a result cell, for a message.
    pub fn describe_parent(&self, cell: u32, layers: [&Layer; 2]) -> String {
        let parents = self.parents[cell as usize];
        let operand = usize::from(parents[0] == OUTSIDE);
        layers[operand].describe(parents[operand])
    }
}

/// Overlays two layers, whose cells must be flat and valid and lie in the same space. The result's
/// parents are cells of the layers.
pub fn overlay(layers: [&Layer; 2], options: Options) -> Result<Overlay> {
    let (mut result, parent_origins) = intersect_layers(layers, options)?;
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
            .map_err(|failure| to_user_error(failure, layers, &parent_origins))?;
    }
    if parent_origins.iter().any(Option::is_some) {
        result = map_parents_to_layers(result, layers, &parent_origins);
    }
    Ok(result)
}

/// Returns all cells of the overlay, including any that the mode leaves out. For a layer that comes
/// with [`ParentOrigins`], the result's parents are indexes into those, and not cells of the layer.
fn intersect_layers(
    layers: [&Layer; 2],
    options: Options,
) -> Result<(Overlay, [Option<ParentOrigins>; 2])> {
    let (outsides, [a, b]) = (options.mode.outsides(), layers.map(|layer| &layer.complex));
    let mut part_of_b = None;
    if outsides == [false, true] {
        part_of_b = select_near(a, b);
        if should_cut_by_classes(a, b) {
            let part = part_of_b.take().unwrap_or_else(|| b.clone().into());
            return match cut_by_classes([a, b], &part, options.solver)
                .map_err(|failure| failure.error(layers))?
            {
                Some((result, parent_origins)) => Ok((result, [None, Some(parent_origins)])),
                None => intersect_arranged(layers, [None, Some(part.into())], options),
            };
        }
    }
    let mut arranged = [None, None];
    for operand in (0..2).filter(|&operand| outsides[operand]) {
        let arrangement = part_of_b.take().map_or_else(
            || arrange(&layers[operand].complex),
            |part| arrange_part(part).map(Some),
        );
        arranged[operand] = arrangement.map_err(|failure| failure.error([layers[operand]; 2]))?;
    }
    intersect_arranged(layers, arranged, options)
}

/// Intersects two layers, using the arrangement in place of each layer that has one in `arranged`.
/// Returns the overlay, and the layer's cells that contain each cell of those arrangements.
fn intersect_arranged(
    layers: [&Layer; 2],
    arranged: [Option<Arrangement>; 2],
    options: Options,
) -> Result<(Overlay, [Option<ParentOrigins>; 2])> {
    let [a, b] = [0, 1].map(|operand| {
        arranged[operand]
            .as_ref()
            .map_or(&layers[operand].complex, |arranged| &arranged.complex)
    });
    let result = intersect(a, b, options.mode.outsides(), options.solver);
    let parent_origins = arranged.map(|arranged| arranged.map(ParentOrigins::of));
    Ok((
        result.map_err(|failure| to_user_error(failure, layers, &parent_origins))?,
        parent_origins,
    ))
}

/// Returns the user's error for a failure, after mapping its parents back to cells of the layers.
fn to_user_error(
    mut failure: TopologyError,
    layers: [&Layer; 2],
    parent_origins: &[Option<ParentOrigins>; 2],
) -> Error {
    for (parent, parent_origins) in failure.parents.iter_mut().zip(parent_origins) {
        if let Some(parent_origins) = parent_origins.as_ref().filter(|_| *parent != OUTSIDE) {
            *parent = parent_origins.cells.get(*parent)[0];
        }
    }
    failure.error(layers)
}

/// Maps the parents of an overlay from cells of the arrangements back to cells of the layers. A
/// result cell that is a piece of several overlapping top cells is repeated for each of them.
fn map_parents_to_layers(
    result: Overlay,
    layers: [&Layer; 2],
    parent_origins: &[Option<ParentOrigins>; 2],
) -> Overlay {
    let spaces = layers.map(|layer| Embedding::new(&layer.complex));
    // Returns the top cells that contain a parent and have its dimension, or any dimension if
    // `any_dim` is set. If there are none, it returns the lowest cell that contains the parent. The
    // flag tells whether the returned cells are top cells.
    let origins = |operand: usize, parent: u32, any_dim: bool| -> (SmallVec<[u32; 2]>, bool) {
        let is_top = |cell: u32| cell == OUTSIDE || spaces[operand].cofaces(cell).is_empty();
        let Some(parent_origins) = parent_origins[operand]
            .as_ref()
            .filter(|_| parent != OUTSIDE)
        else {
            return (smallvec::smallvec![parent], is_top(parent));
        };
        let all = parent_origins.cells.get(parent);
        let dim = usize::from(parent_origins.dims[parent as usize]);
        let tops: SmallVec<_> = all
            .iter()
            .copied()
            .filter(|&cell| is_top(cell) && (any_dim || spaces[operand].dim(cell) == dim))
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
        // A piece of a top cell below the full dimension, such as a line or a point, belongs to
        // every top cell of the other layer that contains it. That is so even where its parent has
        // a lower dimension than those cells, because it lies on the border of a third cell.
        let mut found = [0, 1].map(|operand| origins(operand, parents[operand], false));
        let is_piece = [0, 1].map(|operand| {
            found[operand].1
                && parents[operand] != OUTSIDE
                && spaces[operand].dim(found[operand].0[0]) == complex.dim(cell)
        });
        for operand in
            (0..2).filter(|&operand| is_piece[1 - operand] && cell < complex.first(complex.n()))
        {
            found[operand] = origins(operand, parents[operand], true);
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
    for (cell, copy_parents) in copies {
        let first = parents[cell as usize];
        let is_flipped = |operand: usize| {
            copy_parents[operand] != first[operand]
                && spaces[operand].orientation(copy_parents[operand])
                    != spaces[operand].orientation(first[operand])
        };
        let sign = if cell < complex.first(complex.n()) || is_flipped(0) == is_flipped(1) {
            1
        } else {
            -1
        };
        builder.copy(&complex, cell, |face| [Incidence::new(face, sign)]);
        parents.push(copy_parents);
    }
    Overlay { complex, parents }.derive(builder.finish())
}
