//! Where the interiors of two features meet although no two of their top cells do: a point on the
//! joint of a line, a line along the common edge of two faces of one feature.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::overlay::{OUTSIDE, Solver, TopologyError, intersect};
use polytope_geometry::features::{Batch, Body, Part};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Points;
use polytope_kernel::limits::poll;

use crate::catalog::members_by;

pub struct Seams {
    pub complex: Complex,
    /// The cells of `complex` that are such places, each with a member of each feature.
    pub rows: Vec<(u32, [u32; 2])>,
}

/// A feature with a top cell.
struct Candidate {
    members: Vec<u32>,
    /// Only a feature of several cells has seams.
    has_seams: bool,
    /// Only a cell below the full dimension can lie within a seam.
    is_thin: bool,
}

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
            has_seams: members.len() > 1,
            is_thin: *members.first()? < full,
            members,
        })
    };
    members_by(layer, row_or_id)
        .iter()
        .filter_map(candidate)
        .collect()
}

fn invalid(layers: [&Layer; 2], failure: TopologyError) -> polytope_kernel::error::Error {
    TopologyError::at(&failure.location).error(layers)
}

impl Seams {
    pub fn of(layers: [&Layer; 2]) -> Result<Self> {
        let n = layers[0].complex.n();
        let mut all = layers.map(candidates);
        let any_seams = all
            .each_ref()
            .map(|all| all.iter().any(|feature| feature.has_seams));
        let any_thin = all
            .each_ref()
            .map(|all| all.iter().any(|feature| feature.is_thin));
        for (side, all) in all.iter_mut().enumerate() {
            all.retain(|feature| {
                feature.has_seams && any_thin[1 - side] || feature.is_thin && any_seams[1 - side]
            });
        }
        if all.iter().any(Vec::is_empty) {
            return Ok(Self {
                complex: Complex::new(Points::new(n)),
                rows: Vec::new(),
            });
        }
        let bodies = |side: usize| -> Result<Vec<Body>> {
            let body = |feature: &Candidate| {
                Body::arranged(layers[side].complex.select(feature.members.clone()).complex)
            };
            all[side]
                .iter()
                .map(|feature| body(feature).map_err(|failure| invalid(layers, failure)))
                .collect()
        };
        let bodies = [bodies(0)?, bodies(1)?];
        let batches = bodies
            .each_ref()
            .map(|bodies| Batch::of(n, bodies.iter().map(|body| &body.complex)));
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
            if parts.contains(&Part::Seam) && !parts.contains(&Part::Border) {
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

    /// Those of some `cells` of a complex that the seams do not cover.
    pub fn outside(
        &self,
        complex: &Complex,
        cells: &[u32],
        layers: [&Layer; 2],
    ) -> Result<Vec<u32>> {
        if self.rows.is_empty() || cells.is_empty() {
            return Ok(cells.to_vec());
        }
        let own = complex.select(cells.iter().copied());
        let cut = Body::arranged(
            self.complex
                .select(self.rows.iter().map(|row| row.0))
                .complex,
        )
        .and_then(|seams| intersect(&own.complex, &seams.complex, [false, true], Solver::Auto))
        .map_err(|failure| invalid(layers, failure))?;
        let mut reaches_out = vec![false; complex.len() as usize];
        for parents in cut.parents.iter().filter(|parents| parents[1] == OUTSIDE) {
            reaches_out[own.origins[parents[0] as usize] as usize] = true;
        }
        Ok(cells
            .iter()
            .copied()
            .filter(|&cell| reaches_out[cell as usize])
            .collect())
    }
}
