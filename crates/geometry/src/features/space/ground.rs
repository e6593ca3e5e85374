//! The space that the features of one call share: its dimension, its SRID, and whether Z is
//! dropped.

use polytope_cells::assemble::{dropped_z, missing_z_among_solids, straightened_arcs};
use polytope_cells::complex::{Feature, Space, Srid};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::notice::Notice;
use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::survey::{Plan, Survey, View};
use super::z_rule::ZRule;
use crate::features::Signature;

/// The dimension and SRID that a call's sources share. Jobs serialize this struct, so its fields
/// are a stored format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ground {
    /// The number of axes, or 0 if no source has rows.
    pub n: usize,
    pub srid: Option<Srid>,
    /// Whether the first source has a Z that is dropped for the computation and restored in
    /// exported geometry.
    pub z_back: bool,
}

/// A space of unknown dimension and SRID, which is compatible with every other space.
const NO_SPACE: Space = Space {
    name: "",
    n: 0,
    srid: None,
};

impl Ground {
    /// Returns the space that one or two sources share, or an error if they are incompatible.
    /// A notice names each source that loses its Z without `plan` asking for that.
    pub fn of(sources: &[&Survey], view: View, notices: &mut Vec<Notice>) -> Result<Self> {
        for source in sources {
            if source.has_arcs {
                notices.push(straightened_arcs(&source.name));
            }
            if let Some(first) = &source.first_long_edge
                && view.ellipsoid
            {
                notices.push(long_edge_warning(source, first));
            }
        }
        let fits = Fit::of(sources, view)?;
        if fits.is_empty() {
            Self::without_fits(sources, view, notices)
        } else {
            Self::with_fits(sources, &fits, view, notices)
        }
    }

    /// Returns the shared space of sources of geometry or cell rows, none of which is lifted.
    fn without_fits(sources: &[&Survey], view: View, notices: &mut Vec<Notice>) -> Result<Self> {
        let rule = ZRule::of(sources, view)?;
        let mut common = NO_SPACE;
        let mut z_back = false;
        for (index, source) in sources.iter().enumerate() {
            let [least, most] = source.dims.unwrap_or_default();
            let loses_z = most == 3 && rule.drops_z(source);
            if let Some(feature) = &source.first_2d_feature
                && [least, most] == [2, 3]
                && !loses_z
            {
                return Err(missing_z_among_solids(feature).error(&source.name));
            }
            if loses_z && view.plan != Plan::SetZAside {
                notices.push(dropped_z_notice(
                    source,
                    sources,
                    view,
                    index == 0 && sources.len() == 2,
                ));
            }
            z_back |= loses_z && index == 0;

            for n in [least, most] {
                let n = if loses_z { n.min(2) } else { n };
                let own = Space {
                    name: &source.name,
                    n,
                    srid: source.srid,
                };
                let srid = common
                    .common(own)
                    .map_err(|error| add_plan_hint(error, [common.n, n]))?;
                // A source without rows has no dimension.
                if n > 0 {
                    common = own;
                }
                common.srid = srid;
            }
        }

        if rule.is_2d_call && ![0, 2].contains(&common.n) {
            let argument = view.restricting_argument();
            let message = format!(
                "{argument} needs 2 or 3 dimensions, but \"{}\" has {}",
                excerpt(common.name),
                common.n
            );
            let hint = "Leave it out, or remove an axis with complex_slice.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        Ok(Self {
            n: common.n,
            srid: common.srid,
            z_back,
        })
    }

    /// Returns the shared space of sources that each have an entry in `fits`.
    fn with_fits(
        sources: &[&Survey],
        fits: &[Fit],
        view: View,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let all = fits[0].all;
        let mut common = NO_SPACE;
        let z_back = fits[0].drops_z && sources[0].has_z() && all == Signature::of_space(2);
        for (index, (source, fit)) in sources.iter().zip(fits).enumerate() {
            let space = Space {
                name: &source.name,
                n: 0,
                srid: source.srid,
            };
            common = Space {
                srid: common.common(space)?,
                ..space
            };
            if fit.drops_z && source.has_z() && view.plan != Plan::SetZAside {
                notices.push(dropped_z_notice(
                    source,
                    sources,
                    view,
                    z_back && index == 0 && sources.len() == 2,
                ));
            }
            if all.has_time && !source.is_geometry && source.dims.is_some_and(|dims| dims[0] > 2) {
                notices.push(Notice {
                    warning: false,
                    message: format!(
                        "all axes of the cell rows of \"{}\" are taken for space",
                        excerpt(&source.name)
                    ),
                    detail:
                        "Only values can have time. polytope_track and polytope_during make them."
                            .into(),
                });
            }
        }
        Ok(Self {
            n: all.n(),
            srid: common.srid,
            z_back,
        })
    }
}

/// Returns the warning that the feature `first` has an edge that spans more than 180 degrees.
fn long_edge_warning(source: &Survey, first: &Feature) -> Notice {
    Notice {
        warning: true,
        message: format!(
            "an edge of {} spans more than 180 degrees; ::geography takes the short way",
            first.place(&source.name)
        ),
        detail: "The edges of geometry are straight on the map, so this one runs the long way \
                 round the globe."
            .into(),
    }
}

/// Returns the notice that one of a call's `sources` loses its Z. `has_pieces` says whether the
/// call returns pieces whose geometry gets the Z back.
fn dropped_z_notice(source: &Survey, sources: &[&Survey], view: View, has_pieces: bool) -> Notice {
    let mut notice = dropped_z(&source.name);
    if source.dims == Some([2, 3]) {
        notice.detail = "Some of its rows have none.".into();
    } else if view.ellipsoid {
        notice.detail = "Measures on the ellipsoid ignore Z.".into();
    } else if !sources.iter().any(|source| source.counts_as_2d()) {
        notice.detail =
            "One source is polygons whose Z is 0 throughout, so it is taken for a map.".into();
    }
    if has_pieces {
        notice
            .detail
            .push_str(" The geometry of the pieces, if you ask for it, gets them back.");
    }
    notice
}

/// Adds a hint about `plan => true` to a dimension mismatch between 2D and 3D.
fn add_plan_hint(mut error: Error, dims: [usize; 2]) -> Error {
    if matches!(dims, [2, 3] | [3, 2]) {
        error
            .hint
            .push_str(" complex_pieces overlays them on the map with plan => true, and in 3D with plan => false.");
    }
    error
}
