//! What a caller asks for.

use polytope_cells::complex::Srid;
use polytope_cells::overlay::Mode;
use polytope_cells::repair::OnInvalid;
use polytope_geometry::describe::RowDescriber;
use polytope_geometry::features::{Builder, Ground, View};
use polytope_kernel::error::{Error, Kind, Result, choose};

use crate::catalog::Catalog;

/// Who gets what lies on the border of several features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Borders {
    #[default]
    Each,
    /// The one with the least key.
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

/// The arguments of `complex_pieces`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub mode: Mode,
    pub with_wkb: bool,
    /// Parts narrower than this join their neighbours.
    pub tolerance: f64,
    pub borders: Borders,
    pub touching: bool,
    pub components: bool,
    pub view: View,
    pub on_invalid: OnInvalid,
    /// Whether both sources are one, so that each pair of different features is wanted once.
    pub with_itself: bool,
    pub tuning: Tuning,
}

impl Settings {
    /// Whether each row is the measure and the box of one pair, and nothing else is made of their
    /// common part.
    pub(crate) fn asks_only_for_measures(&self) -> bool {
        let needs_cells =
            self.with_wkb || self.tolerance > 0.0 || self.touching || self.view.ellipsoid;
        self.tuning.shortcuts && self.mode == Mode::Intersection && !needs_cells
    }

    pub(crate) fn builder<'a>(&self, catalog: &'a Catalog, ground: Ground) -> Builder<'a> {
        Builder {
            source: &catalog.survey.name,
            n: ground.n,
            policy: self.on_invalid,
            shortcuts: self.tuning.shortcuts,
            drapes: self.with_wkb && ground.z_back,
            ellipsoid: self.view.ellipsoid,
            lift: catalog.lift().copied(),
        }
    }

    pub(crate) fn describer(&self, srid: Option<Srid>, has_time: bool) -> RowDescriber {
        RowDescriber {
            ellipsoid: self.view.ellipsoid,
            has_time,
            components: self.components,
            with_wkb: self.with_wkb,
            srid,
        }
    }

    /// A length means nothing along an axis of time.
    pub(crate) fn check_tolerance(&self, catalog: &Catalog) -> Result<()> {
        if self.tolerance > 0.0 && catalog.has_time() {
            let message = "a tolerance cannot be applied to values that have time";
            let hint = "Leave it out, or take one time with polytope_at.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        Ok(())
    }
}

/// How the work is done, which changes no answer.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// About how many vertices a tile holds.
    pub tile: usize,
    /// Without them, every pair goes through the general engine.
    pub shortcuts: bool,
    /// The number of threads besides the caller's.
    pub helpers: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            tile: 1 << 15,
            shortcuts: true,
            helpers: 0,
        }
    }
}
