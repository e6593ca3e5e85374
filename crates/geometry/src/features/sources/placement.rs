//! Says how the rows of one source are brought onto the axes of a call.

use polytope_kernel::error::{Result, excerpt};
use serde::{Deserialize, Serialize};

use crate::features::Reach;
use crate::space::SpaceAxes;

/// How the rows of one source are brought onto the axes of a call. A row may lose its Z, and one
/// that lacks an axis is lifted, as the module `lifting` explains. Jobs serialize this struct, so
/// its fields are a stored format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Placement {
    /// The axes that every row of this source has, after Z is dropped if `drops_z` is set.
    pub own: SpaceAxes,
    /// The axes of the call.
    pub all: SpaceAxes,
    /// The axes that every row of every source has. Bounding boxes are compared on these axes.
    pub common: SpaceAxes,
    /// Whether Z is dropped from the rows of this source that have it.
    pub drops_z: bool,
    /// Whether exported geometry gets the dropped Z back.
    pub restores_z: bool,
    /// How far the other source extends along the axes that are added. Each batch of a job has its
    /// own.
    #[serde(skip)]
    pub reach: Reach,
}

impl Placement {
    /// Returns the placement of rows that all have these `axes`, which are those of the call.
    pub fn unchanged(axes: SpaceAxes) -> Self {
        Self {
            own: axes,
            all: axes,
            common: axes,
            ..Self::default()
        }
    }

    /// Whether some row of this source lacks an axis of the call, and so must be lifted.
    #[inline]
    pub fn lifts(&self) -> bool {
        self.own != self.all
    }

    /// Fails if this source is lifted, because its rest would then be unbounded. Call it for an
    /// overlay mode that returns the rest of this source.
    pub fn check_rest_is_bounded(&self, source: &str) -> Result<()> {
        if !self.lifts() {
            return Ok(());
        }
        let mut error = self
            .own
            .unbounded_error(self.all, &format!("the rest of \"{}\"", excerpt(source)));
        error
            .hint
            .push_str(" Or choose a mode that does not return it.");
        Err(error)
    }
}
