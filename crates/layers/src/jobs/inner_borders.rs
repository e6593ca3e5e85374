//! Finds where the interiors of two features meet although no two of their top cells do.
//!
//! That happens on an *inner border*: a border between top cells of one feature, which lies in the
//! interior of that feature. Examples are a point on the joint between two segments of a line, and
//! a line along the common edge of two faces of one feature.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::overlay::{OUTSIDE, Solver, TopologyError, intersect};
use polytope_geometry::features::{ArrangedFeature, CellLocation, ComplexBatch};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Points;
use polytope_kernel::limits::poll;

use crate::catalog::members_by;

/// The cells in which the interiors of two features meet on an inner border of at least one of
/// them.
pub struct InnerBorders {
    /// The intersection of the features that may meet in this way.
    pub complex: Complex,
    /// The cells of `complex` in which two features do meet in this way, each with one member cell
    /// of either feature.
    pub rows: Vec<(u32, [u32; 2])>,
}

/// A feature that has a top cell.
struct Candidate {
    /// The feature's top cells, in ascending order.
    members: Vec<u32>,
    /// Whether the feature has several top cells. Only then can it have inner borders.
    has_inner_borders: bool,
    /// Whether the feature has a top cell that is not full. Only such a cell can lie within an
    /// inner border of another feature.
    has_lower_cell: bool,
}

/// Returns the features of a layer that have a top cell. Top cells without a key are grouped by
/// their row if the layer was built from geometry, and otherwise by their id.
fn candidates(layer: &Layer) -> Vec<Candidate> {
    let tops = layer.complex.tops();
    let full = layer.complex.first(layer.complex.n());
    let row_or_id = |top: u32| {
        if layer.built {
            layer.labels[top as usize].into()
        } else {
            layer.id(top)
        }
    };
    let candidate = |members: &[u32]| {
        poll();
        let members: Vec<u32> = members
            .iter()
            .copied()
            .filter(|member| tops.binary_search(member).is_ok())
            .collect();
        Some(Candidate {
            has_inner_borders: members.len() > 1,
            has_lower_cell: *members.first()? < full,
            members,
        })
    };
    members_by(layer, row_or_id)
        .iter()
        .filter_map(candidate)
        .collect()
}

/// Returns the user's error for a topology error. It names only the location, since the cells in
/// `failure` are not those of `layers`.
fn invalid(layers: [&Layer; 2], failure: TopologyError) -> polytope_kernel::error::Error {
    TopologyError::at(&failure.location).error(layers)
}

impl InnerBorders {
    /// Finds where the features of two layers meet on inner borders.
    pub fn of(layers: [&Layer; 2]) -> Result<Self> {
        let n = layers[0].complex.n();
        let mut all = layers.map(candidates);
        let any_inner_borders = all
            .each_ref()
            .map(|all| all.iter().any(|feature| feature.has_inner_borders));
        let any_lower_cell = all
            .each_ref()
            .map(|all| all.iter().any(|feature| feature.has_lower_cell));
        for (side, all) in all.iter_mut().enumerate() {
            all.retain(|feature| {
                feature.has_inner_borders && any_lower_cell[1 - side]
                    || feature.has_lower_cell && any_inner_borders[1 - side]
            });
        }
        if all.iter().any(Vec::is_empty) {
            return Ok(Self {
                complex: Complex::new(Points::new(n)),
                rows: Vec::new(),
            });
        }
        let bodies = |side: usize| -> Result<Vec<ArrangedFeature>> {
            let body = |feature: &Candidate| {
                ArrangedFeature::arranged(
                    layers[side].complex.select(feature.members.clone()).complex,
                )
            };
            all[side]
                .iter()
                .map(|feature| body(feature).map_err(|failure| invalid(layers, failure)))
                .collect()
        };
        let bodies = [bodies(0)?, bodies(1)?];
        let batches = bodies
            .each_ref()
            .map(|bodies| ComplexBatch::of(n, bodies.iter().map(|body| &body.complex)));
        let common = intersect(
            &batches[0].complex,
            &batches[1].complex,
            [false; 2],
            Solver::Auto,
        )
        .map_err(|failure| invalid(layers, failure))?;
        let mut rows = Vec::new();
        for cell in common.complex.tops() {
            poll();
            let origins = [0, 1]
                .map(|side| batches[side].origins[common.parents[cell as usize][side] as usize]);
            let parts = [0, 1]
                .map(|side| bodies[side][origins[side].0 as usize].parts[origins[side].1 as usize]);
            if parts.contains(&CellLocation::InnerBorder) && !parts.contains(&CellLocation::Border)
            {
                rows.push((
                    cell,
                    [0, 1].map(|side| all[side][origins[side].0 as usize].members[0]),
                ));
            }
        }
        Ok(Self {
            complex: common.complex,
            rows,
        })
    }

    /// Returns those of the `cells` of `complex` that the cells in `self.rows` do not cover
    /// entirely.
    pub fn not_covered(
        &self,
        complex: &Complex,
        cells: &[u32],
        layers: [&Layer; 2],
    ) -> Result<Vec<u32>> {
        if self.rows.is_empty() || cells.is_empty() {
            return Ok(cells.to_vec());
        }
        let selected = complex.select(cells.iter().copied());
        let overlaid = ArrangedFeature::arranged(
            self.complex
                .select(self.rows.iter().map(|row| row.0))
                .complex,
        )
        .and_then(|borders| {
            intersect(
                &selected.complex,
                &borders.complex,
                [false, true],
                Solver::Auto,
            )
        })
        .map_err(|failure| invalid(layers, failure))?;
        let mut reaches_out = vec![false; complex.len() as usize];
        for parents in overlaid
            .parents
            .iter()
            .filter(|parents| parents[1] == OUTSIDE)
        {
            reaches_out[selected.origins[parents[0] as usize] as usize] = true;
        }
        Ok(cells
            .iter()
            .copied()
            .filter(|&cell| reaches_out[cell as usize])
            .collect())
    }
}
