//! The arguments of a call on features, and the parameters that tune its execution.

use polytope_cells::overlay::Mode;
use polytope_cells::repair::OnInvalid;
use polytope_geometry::describe::RowDescriber;
use polytope_geometry::features::{FeatureBuilder, SpaceArguments};
use polytope_geometry::space::Space;
use polytope_kernel::error::{Error, Kind, Result, choose};

use crate::catalog::Catalog;

/// The argument `borders`: which features get a piece that lies on the common border of several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Borders {
    /// Each of those features gets the piece.
    #[default]
    Each,
    /// Only the feature with the least key gets the piece.
    Once,
}

impl Borders {
    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "borders",
            word,
            &[("each", Self::Each), ("once", Self::Once)],
        )
    }
}

/// The arguments of `complex_pieces`. The other functions on features use those that apply to them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub mode: Mode,
    /// Whether result rows include their geometry as WKB.
    pub with_wkb: bool,
    /// The width below which a part is a sliver, and is merged into a neighbour.
    pub tolerance: f64,
    pub borders: Borders,
    /// Whether features that only touch also get a row.
    pub touching: bool,
    /// Whether each connected component gets a row of its own.
    pub components: bool,
    /// How coordinates are interpreted: the arguments `plan` and `ellipsoid`.
    pub space_arguments: SpaceArguments,
    pub on_invalid: OnInvalid,
    pub tuning: Tuning,
}

impl Settings {
    /// Whether each result row needs only the measure and the box of one pair's intersection, so
    /// that the intersection need not be built as cells.
    pub(crate) fn asks_only_for_measures(&self) -> bool {
        let needs_cells = self.with_wkb || self.tolerance > 0.0 || self.touching;
        self.tuning.fast_paths && self.mode == Mode::Intersection && !needs_cells
    }

    /// Returns the builder that validates and prepares the features of `catalog` in `space`.
    pub(crate) fn builder<'a>(&self, catalog: &'a Catalog, space: Space) -> FeatureBuilder<'a> {
        let placement = catalog.placement(space.n());
        FeatureBuilder {
            source: &catalog.survey.name,
            n: space.n(),
            policy: self.on_invalid,
            fast_paths: self.tuning.fast_paths,
            drapes: self.with_wkb && placement.restores_z,
            metric: space.metric,
            placement,
        }
    }

    /// Returns the describer that computes the measure, the box and the WKB of result rows.
    pub(crate) fn describer(&self, space: Space) -> RowDescriber {
        RowDescriber {
            space,
            components: self.components,
            with_wkb: self.with_wkb,
        }
    }

    /// Fails if a tolerance is given for features that have time, since a length means nothing
    /// along a time axis.
    pub(crate) fn check_tolerance(&self, space: Space) -> Result<()> {
        if self.tolerance > 0.0 && space.axes.has_time {
            let message = "a tolerance cannot be applied to values that have time";
            let hint = "Leave it out, or take one time with polytope_at.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        Ok(())
    }
}

/// Parameters that affect how the work is done, but never the result.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The approximate number of vertices in a tile.
    pub tile: usize,
    /// Whether fast paths are used. If not, every pair goes through the general overlay.
    pub fast_paths: bool,
    /// The number of threads besides the caller's.
    pub helpers: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            tile: 1 << 15,
            fast_paths: true,
            helpers: 0,
        }
    }
}
