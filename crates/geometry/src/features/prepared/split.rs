//! Splits the full stratum of a feature along the borders of a few other features.
//!
//! The other features themselves are overlaid, one after another. Their intersections with the
//! feature would give the same result, but those coincide with the feature in most of their facets,
//! and their vertices have many more digits.

use polytope_cells::complex::{Complex, Embedding};
use polytope_cells::overlay::{OUTSIDE, Solver, intersect_embedded};
use polytope_cells::plane::Cover;
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::Polled;

use super::window::Window;
use super::{EngineResult, Prepared};
use crate::features::Stratum;

/// A full stratum, subdivided along the borders of other features.
pub struct SplitSolid {
    /// The subdivided stratum, or `None` if no border cuts it. `covers` then has a single entry.
    pub complex: Option<Complex>,
    /// The cover of each full cell: the indices of the other features that contain the cell.
    pub covers: Vec<Cover>,
}

impl Prepared {
    /// Subdivides `whole`, the full stratum of this feature, along the borders of `others`. An
    /// entry `None` in `others` stands for a feature that contains the whole stratum.
    pub fn split(&self, whole: &Stratum, others: &[Option<&Self>]) -> EngineResult<SplitSolid> {
        let whole_cells = whole.cells();
        let n = self.n();
        let mut split = SplitSolid {
            complex: None,
            covers: vec![Cover::new()],
        };
        for (index, other) in (0..).zip(others).polled() {
            let Some(other) = other else {
                for cover in &mut split.covers {
                    cover.push(index);
                }
                continue;
            };
            let Some(window) = Window::on(other, &self.corners) else {
                continue;
            };

            let so_far = split.complex.as_ref().unwrap_or(&whole_cells.complex);
            let box_scale = BoxScale::of(&[so_far.points(), window.complex.points()]);
            let spaces = [
                &Embedding::with_box_scale(so_far, box_scale),
                &window.embedding(box_scale),
            ];
            let overlay = intersect_embedded(spaces, [false, true], Solver::Auto)?;
            let parents = &overlay.parents[overlay.complex.first(n) as usize..];
            let first = so_far.first(n);

            // If the other feature splits no cell, keep the previous complex: what the overlay
            // added to the cells' boundaries is not needed.
            if parents.len() == split.covers.len() {
                for &[old_cell, other_cell] in parents {
                    if other_cell != OUTSIDE {
                        split.covers[(old_cell - first) as usize].push(index);
                    }
                }
                continue;
            }

            let cover = |&[old_cell, other_cell]: &[u32; 2]| {
                let mut cover = split.covers[(old_cell - first) as usize].clone();
                if other_cell != OUTSIDE {
                    cover.push(index);
                }
                cover
            };
            split = SplitSolid {
                covers: parents.iter().map(cover).collect(),
                complex: Some(overlay.complex),
            };
        }
        Ok(split)
    }
}
