//! The part of a feature that fills its space, cut by the borders of a few others.
//!
//! They are overlaid one after the other, as they were given. The pieces that each has in common with the feature would
//! serve as well, but those coincide with it in most of their facets, and their corners have many more digits.

use super::window::Window;
use super::{Prepared, Sound};
use crate::complex::{Complex, Embedding};
use crate::features::Stratum;
use crate::index::Lens;
use crate::limits::Polled;
use crate::overlay::{OUTSIDE, Solver, intersect_embedded};
use crate::plane::Cover;

pub struct Split {
    /// `None` if no border cuts the stratum, which then has one cover.
    pub complex: Option<Complex>,
    /// For each of its full cells, the places of the others that it lies in.
    pub covers: Vec<Cover>,
}

impl Prepared {
    /// `whole` is its stratum of the full dimension. `None` stands for another that holds all of that.
    pub(crate) fn split(&self, whole: &Stratum, others: &[Option<&Self>]) -> Sound<Split> {
        let (own, n) = (whole.cells(), self.n());
        let mut split = Split {
            complex: None,
            covers: vec![Cover::new()],
        };
        for (other, place) in others.iter().zip(0..).polled() {
            let Some(other) = other else {
                split.covers.iter_mut().for_each(|cover| cover.push(place));
                continue;
            };
            let Some(window) = Window::on(other, &self.corners) else {
                continue;
            };
            let so_far = split.complex.as_ref().unwrap_or(&own.complex);
            let lens = Lens::of(&[so_far.points(), window.complex.points()]);
            let spaces = [&Embedding::with_lens(so_far, lens), &window.embedding(lens)];
            let cut = intersect_embedded(spaces, [false, true], Solver::Auto)?;
            let parents = &cut.parents[cut.complex.first(n) as usize..];
            // Where it cuts no cell in two, what it adds to their boundaries is not needed.
            if parents.len() == split.covers.len() {
                let inside = parents.iter().filter(|parents| parents[1] != OUTSIDE);
                inside.for_each(|parents| {
                    split.covers[(parents[0] - so_far.first(n)) as usize].push(place)
                });
                continue;
            }
            let cover = |&[own, other]: &[u32; 2]| {
                let before = &split.covers[(own - so_far.first(n)) as usize];
                before
                    .iter()
                    .copied()
                    .chain((other != OUTSIDE).then_some(place))
                    .collect()
            };
            split = Split {
                covers: parents.iter().map(cover).collect(),
                complex: Some(cut.complex),
            };
        }
        Ok(split)
    }
}
