//! Decides, for all sources of a call, whether Z is an axis or is set aside.
//!
//! Much GIS data is a map whose vertices happen to have heights, and some has a Z of 0 only because
//! its file format wants one. Other data is truly 3D. The argument `plan` (for plan view) says
//! which is meant. If it is NULL, the first of these rules that fits decides:
//!
//! 1. A source is a *map* if it lacks Z, or if it is polygons at Z = 0 while the other source has
//!    other heights. All geometry then loses its Z. Values and cell rows keep theirs, and the map
//!    stands for its vertical columns.
//! 2. Z is an axis if a source shows that it is 3D, or if all rows are at one height.
//! 3. The call is in doubt, and fails.

use polytope_kernel::error::{Error, Kind, Result};

use super::arguments::Plan;
use super::survey::{Survey, quoted_names};

/// What one call does with the Z of its sources.
#[derive(Clone, Copy)]
pub struct ZRule {
    /// Whether every source loses its Z, because `plan` asks for a 2D result.
    pub is_2d_call: bool,
    /// Whether a source is a map, so that geometry loses its Z.
    has_map: bool,
}

impl ZRule {
    /// Returns the rule for one or two sources, or an error if the meaning of their Z is in doubt.
    pub fn of(sources: &[&Survey], plan: Plan) -> Result<Self> {
        let is_2d_call = plan == Plan::SetZAside;
        let lacks_z = sources.iter().any(|source| source.counts_as_2d());
        let has_map = match plan {
            Plan::KeepZ => false,
            Plan::NotOffered | Plan::SetZAside => lacks_z,
            Plan::Infer => lacks_z || has_dummy_z(sources),
        };
        if plan == Plan::Infer && !is_2d_call && !has_map && is_in_doubt(sources) {
            return Err(doubt_error(sources));
        }
        Ok(Self {
            is_2d_call,
            has_map,
        })
    }

    /// Whether the rows of `source` lose the Z that they may have.
    pub fn drops_z(self, source: &Survey) -> bool {
        self.is_2d_call || self.has_map && source.is_geometry && !source.has_values
    }

    /// Whether a source without Z stands for its columns against a source with Z. Neither source
    /// may have values, for which that always holds.
    pub fn makes_columns(self, sources: &[&Survey], plan: Plan) -> bool {
        let &[a, b] = sources else {
            return false;
        };
        let axes = |source: &Survey| match source.dims {
            Some([_, 3]) if self.drops_z(source) => Some(2),
            dims => dims.map(|[_, most]| most),
        };
        let without_z = match (axes(a), axes(b)) {
            (Some(2), Some(3)) => a,
            (Some(3), Some(2)) => b,
            _ => return false,
        };
        plan == Plan::KeepZ || plan == Plan::Infer && without_z.is_geometry
    }
}

/// Whether the result depends on the Z of a source that is overlaid with the source `other`.
pub fn z_matters(other: &Survey, plan: Plan) -> bool {
    plan == Plan::KeepZ || plan != Plan::SetZAside && !other.counts_as_2d()
}

/// Whether the surveyed `part` of a source is enough to apply the rule for a NULL `plan` against
/// the source `other`. It is if no further row can change the rule. It also is for geometry that is
/// all at one height with `other`, since its pieces are then the same on the map as in 3D.
pub fn is_z_decided(part: &Survey, other: &Survey) -> bool {
    if !part.has_z() {
        true
    } else if part.heights.range.is_none() {
        false
    } else if !part.has_values && has_one_height(&[part, other]) {
        true
    } else if other.is_polygons_at_zero() {
        part.heights.has_nonzero()
    } else {
        !has_dummy_z(&[part, other]) && (part.shows_3d() || other.shows_3d())
    }
}

/// Whether one source is polygons at Z = 0, and another has other heights.
fn has_dummy_z(sources: &[&Survey]) -> bool {
    sources.iter().any(|source| source.is_polygons_at_zero())
        && sources.iter().any(|source| source.heights.has_nonzero())
}

/// Whether every source is geometry with Z that could as well be a map, and the heights differ.
fn is_in_doubt(sources: &[&Survey]) -> bool {
    let could_be_a_map = |source: &&Survey| source.has_z() && !source.shows_3d();
    sources.iter().all(could_be_a_map) && !has_one_height(sources)
}

/// Whether all rows that have Z have the same one.
fn has_one_height(sources: &[&Survey]) -> bool {
    let ranges = sources.iter().filter_map(|source| source.heights.range);
    let mut heights = ranges.flatten();
    let first = heights.next();
    heights.all(|z| Some(z) == first)
}

fn doubt_error(sources: &[&Survey]) -> Error {
    let message = format!(
        "the Z of {} may be heights on a map, or an axis",
        quoted_names(sources)
    );
    let hint = "Give plan => true to work on the map, or plan => false to work in 3D.";
    Error::new(Kind::Argument, message, hint)
        .detail("In 3D, things at different heights do not meet, and measures follow the slope.")
}
