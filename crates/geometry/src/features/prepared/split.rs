//! The part of a feature that fills its space, cut by the borders of a few others.
//!
//! They are overlaid one after the other, as they were given. The pieces that each has in common
//! with the feature would serve as well, but those coincide with it in most of their facets, and
//! their corners have many more digits.

use polytope_cells::complex::{Complex, Embedding};
use polytope_cells::overlay::{OUTSIDE, Solver, intersect_embedded};
use polytope_cells::plane::Cover;
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::Polled;

use super::window::Window;
use super::{EngineResult, Prepared};
use crate::features::Stratum;

pub struct Split {
    /// `None` if no border cuts the stratum, which then has one cover.
    pub complex: Option<Complex>,
    /// For each of its full cells, the places of the others that it lies in.
    pub covers: Vec<Cover>,
}

impl Prepared {
    /// `whole` is its stratum of the full dimension. `None` stands for another that holds all of
    /// that.
    pub fn split(&self, whole: &Stratum, others: &[Option<&Self>]) -> EngineResult<Split> {
        let own = whole.cells();
        let n = self.n();
        let mut split = Split {
            complex: None,
            covers: vec![Cover::new()],
        };
        for (place, other) in (0..).zip(others).polled() {
            let Some(other) = other else {
                for cover in &mut split.covers {
                    cover.push(place);
                }
                continue;
            };
            let Some(window) = Window::on(other, &self.corners) else {
                continue;
            };

            let so_far = split.complex.as_ref().unwrap_or(&own.complex);
            let box_scale = BoxScale::of(&[so_far.points(), window.complex.points()]);
            let spaces = [
                &Embedding::with_box_scale(so_far, box_scale),
                &window.embedding(box_scale),
            ];
            let cut = intersect_embedded(spaces, [false, true], Solver::Auto)?;
            let parents = &cut.parents[cut.complex.first(n) as usize..];
            let first = so_far.first(n);

            // Where it cuts no cell in two, what it adds to their boundaries is not needed.
            if parents.len() == split.covers.len() {
                for &[before, holder] in parents {
                    if holder != OUTSIDE {
                        split.covers[(before - first) as usize].push(place);
                    }
                }
                continue;
            }

            let cover = |&[before, holder]: &[u32; 2]| {
                let mut cover = split.covers[(before - first) as usize].clone();
                if holder != OUTSIDE {
                    cover.push(place);
                }
                cover
            };
            split = Split {
                covers: parents.iter().map(cover).collect(),
                complex: Some(cut.complex),
            };
        }
        Ok(split)
    }
}
