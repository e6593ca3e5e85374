//! The 2D fast path for 3D values whose Z is constant, as in a file that gives all shapes one
//! height.
//!
//! Against a 2D value, or against another value at the same height, such a value behaves exactly
//! like its projection onto X and Y. So the operation runs in 2D, which is far cheaper, and the
//! result is put back at that height.

use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;

use super::Polytope;
use crate::features::Stratum;
use crate::space::{SpaceAxes, Z};

/// The 2D projections of some values, and the constant Z of those among them that are 3D.
pub(super) struct Projections<'a> {
    pub values: Vec<&'a Polytope>,
    height: f64,
}

impl<'a> Projections<'a> {
    /// Projects the values to 2D. Returns `None` unless at least one is 3D, all 3D values have the
    /// same constant Z, all others are 2D, and none has time.
    pub fn of(values: &[&'a Polytope]) -> Result<Option<Self>> {
        let is_not_2d = |value: &&&Polytope| value.axes != SpaceAxes::of_space(2);
        let Some(height) = values
            .iter()
            .find(is_not_2d)
            .and_then(|first| first.height())
        else {
            return Ok(None);
        };
        if values
            .iter()
            .filter(is_not_2d)
            .any(|value| value.height() != Some(height))
        {
            return Ok(None);
        }
        let projections: Vec<Option<&Polytope>> = values
            .iter()
            .polled()
            .map(|value| value.projection_2d())
            .collect::<Result<_>>()?;
        Ok(projections
            .into_iter()
            .collect::<Option<_>>()
            .map(|values| Self { values, height }))
    }

    /// Converts a 2D result to 3D, at the height of the original values.
    pub fn restore_z(&self, result: &Polytope) -> Result<Polytope> {
        result.extrude([self.height; 2])
    }
}

impl Polytope {
    /// Returns the Z of a 3D value without time whose bounding box has no extent in Z. The box is
    /// rounded, so the exact Z may still vary.
    fn height(&self) -> Option<f64> {
        let [lo, hi] = &self.feature()?.corners;
        (self.axes == SpaceAxes::of_space(3) && lo[Z] == hi[Z]).then(|| lo[Z])
    }

    /// Returns the 2D projection of a value that is 2D or has a [`Self::height`]. Returns `None` if
    /// the Z of a vertex is rounded, so that the value may only appear to have constant Z.
    fn projection_2d(&self) -> Result<Option<&Self>> {
        if self.axes.space == 3 && !self.has_constant_z() {
            return Ok(None);
        }
        self.footprint().map(Some)
    }

    /// Whether the value is in 3D without time, and all of it has exactly the same Z.
    pub(super) fn has_constant_z(&self) -> bool {
        *self.has_constant_z.get_or_init(|| {
            let strata = self.feature().into_iter().flat_map(|own| &own.strata);
            let mut vertices = strata.flat_map(Stratum::vertices).polled();
            self.height().is_some() && !vertices.any(|vertex| vertex.is_rounded(Z))
        })
    }
}
