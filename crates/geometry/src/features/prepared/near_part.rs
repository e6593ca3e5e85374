//! Cuts a large feature down to its part around a small one, for the operations whose cost would
//! otherwise depend on all of it.

use polytope_cells::spacetime::cuboid;
use polytope_kernel::error::Result;

use super::{BoxCorners, Prepared};
use crate::features::{Stratum, extent_of};

/// A feature with fewer cells than this is never cut down.
const MIN_CELLS: usize = 512;

/// What stands for a feature within a box.
pub enum NearPart {
    /// The whole feature, which is not much larger than its part near the box.
    Whole,
    /// The part of the feature within a frame that keeps clear of the box, if there is any.
    Cut(Option<Box<Prepared>>),
}

impl Prepared {
    /// Returns a feature that agrees with this one in a neighbourhood of the box `corners`.
    pub(crate) fn near_part(&self, corners: &BoxCorners) -> Result<NearPart> {
        if self.size() < MIN_CELLS {
            return Ok(NearPart::Whole);
        }
        let mut frame = corners.clone();
        for axis in 0..self.n() {
            let [lo, hi] = [corners[0][axis], corners[1][axis]];
            let margin = (hi - lo) / 8.0 + 1e-9 * hi.max(-lo) + 1e-200;
            (frame[0][axis], frame[1][axis]) = (lo - margin, hi + margin);
        }
        let holds_all = |axis: usize| {
            frame[0][axis] <= self.corners[0][axis] && self.corners[1][axis] <= frame[1][axis]
        };
        if (0..self.n()).all(holds_all) {
            return Ok(NearPart::Whole);
        }
        let mut budget = self.size() / 16;
        let is_much_near = self.any_near(&frame, |_| {
            budget = budget.saturating_sub(1);
            budget == 0
        });
        if is_much_near || !frame.iter().flatten().all(|x| x.is_finite()) {
            return Ok(NearPart::Whole);
        }
        let frame = if self.n() == 2 {
            Self::of_extent(extent_of(&frame))
        } else {
            let ranges = (0..self.n()).map(|axis| [frame[0][axis], frame[1][axis]]);
            Stratum::of_proper(cuboid(&Vec::from_iter(ranges))?)
                .map_err(|failure| failure.to_feature_error())?
                .into()
        };
        Ok(NearPart::Cut(self.intersection(&frame)?.map(Box::new)))
    }
}
