//! The features of one source within a tile, which are called the tile's *members*.
//!
//! Members are gathered unbuilt on the caller's thread, which alone may read the source, and are
//! built on the thread that takes the tile. Points and simplices are built lazily. A member that is
//! not built yet is never mistaken for one that was skipped, because asking for it builds it.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use polytope_cells::complex::Feature;
use polytope_cells::overlay::TopologyError;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::{FeatureBuilder, FeatureInput, PointOrSimplex, Prepared};
use polytope_geometry::space::map::MapEdges;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;
use polytope_kernel::threads::PollingOnce;
use smallvec::SmallVec;

use crate::catalog::{Catalog, Keys, key_order};

/// A prepared feature with a cache of its measures.
pub struct BuiltFeature {
    pub feature: Prepared,
    /// The measure of each stratum on the ellipsoid or over time, computed on first use.
    pub converted_measures: PollingOnce<SmallVec<[f64; 2]>>,
}

impl From<Prepared> for BuiltFeature {
    fn from(feature: Prepared) -> Self {
        Self {
            feature,
            converted_measures: PollingOnce::default(),
        }
    }
}

/// The result of building a feature. It is `None` if `on_invalid` has skipped the whole feature.
type BuildResult = Result<Option<Arc<BuiltFeature>>>;

/// A feature that several tiles share. The first tile that needs it builds it for all of them.
pub struct SharedFeature<'a> {
    /// The feature's input data, until a thread takes it to build the feature.
    input: Mutex<Option<FeatureInput<'a>>>,
    built: PollingOnce<BuildResult>,
}

impl<'a> SharedFeature<'a> {
    pub fn new(input: FeatureInput<'a>) -> Arc<Self> {
        Arc::new(Self {
            input: Some(input).into(),
            built: PollingOnce::default(),
        })
    }

    fn get_or_build(&self, build: impl FnOnce(FeatureInput<'a>) -> BuildResult) -> BuildResult {
        let build_first_time = || {
            let input = self
                .input
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            match input {
                Some(input) => build(input),
                // Another thread unwound while building this feature, which ends the call anyway.
                None => Err(Error::new(
                    Kind::Data,
                    "building a feature failed",
                    "Run the statement again.",
                )),
            }
        };
        self.built.get_or_init(build_first_time).clone()
    }
}

/// A feature as it comes from its catalog, before it is built.
pub enum UnbuiltFeature<'a> {
    /// A point or a simplex, which needs no validation and may never have to be built.
    PointOrSimplex(PointOrSimplex<'a>),
    /// A feature that the tile builds for itself.
    Own(FeatureInput<'a>),
    /// A large feature in the feature cache, which is built once for all tiles.
    Shared(Arc<SharedFeature<'a>>),
}

impl<'a> UnbuiltFeature<'a> {
    /// Takes a feature from its catalog, bypassing the feature cache. `n` is the dimension of the
    /// space.
    #[inline]
    pub fn of(catalog: &'a Catalog, feature: u32, n: usize) -> Self {
        match catalog.plain(feature, n) {
            Some(plain) => Self::PointOrSimplex(plain),
            None => Self::Own(catalog.feature_input(feature)),
        }
    }
}

/// Unbuilt features with copies of their keys, so that all the data that a thread reads lies close
/// together in memory.
#[derive(Default)]
pub struct GatheredFeatures<'a> {
    /// The number of each feature in its catalog.
    pub features: Vec<u32>,
    keys: Keys,
    unbuilt: Vec<UnbuiltFeature<'a>>,
}

impl<'a> GatheredFeatures<'a> {
    #[inline]
    pub fn push(&mut self, catalog: &Catalog, feature: u32, unbuilt: UnbuiltFeature<'a>) {
        self.features.push(feature);
        self.keys.push(&catalog.key(feature));
        self.unbuilt.push(unbuilt);
    }
}

enum Member<'a> {
    /// A point or a simplex, which is built on first use.
    PointOrSimplex(PointOrSimplex<'a>, OnceCell<Box<BuiltFeature>>),
    /// A feature that has been validated and built.
    Checked(Arc<BuiltFeature>),
    /// A feature that `on_invalid` has skipped entirely. The user gets a notice about it.
    Skipped,
}

/// The features of one source within a tile. Each member is identified by its *index*: its position
/// in the order in which the members were gathered.
pub struct TileMembers<'a> {
    /// The number of each member in its catalog.
    features: Vec<u32>,
    pub keys: Keys,
    members: Vec<Member<'a>>,
    /// Each member continued past the antimeridian, or `None` if the member itself will do. The
    /// list is empty if that holds for all members.
    continued: Vec<Option<Prepared>>,
    pub builder: FeatureBuilder<'a>,
}

impl<'a> TileMembers<'a> {
    /// Validates and builds all members but the plain points and simplices. `report` is called with
    /// the catalog number and the problems of each invalid member, unless another tile has built
    /// that member and reports it.
    pub fn new(
        gathered: GatheredFeatures<'a>,
        builder: FeatureBuilder<'a>,
        mut report: impl FnMut(u32, ValidationReport),
    ) -> Result<Self> {
        let GatheredFeatures {
            features,
            keys,
            unbuilt,
        } = gathered;
        let mut members = Vec::with_capacity(unbuilt.len());
        for (index, unbuilt) in (0..).zip(unbuilt) {
            let mut build = |input: FeatureInput| {
                let mut problems = ValidationReport::default();
                let key = keys.get(index);
                let feature = builder.build(key, input, &mut problems)?;
                if !problems.is_empty() {
                    report(features[index as usize], problems);
                }
                Ok(feature.map(|feature| Arc::new(feature.into())))
            };
            members.push(match unbuilt {
                UnbuiltFeature::PointOrSimplex(plain) if builder.may_change(plain) => {
                    let feature = builder.build_point_or_simplex(plain).into_normal_form()?;
                    Member::Checked(Arc::new(feature.into()))
                }
                UnbuiltFeature::PointOrSimplex(plain) => {
                    Member::PointOrSimplex(plain, OnceCell::new())
                }
                UnbuiltFeature::Own(input) => {
                    build(input)?.map_or(Member::Skipped, Member::Checked)
                }
                UnbuiltFeature::Shared(shared) => shared
                    .get_or_build(build)?
                    .map_or(Member::Skipped, Member::Checked),
            });
        }
        Ok(Self {
            features,
            keys,
            members,
            continued: Vec::new(),
            builder,
        })
    }

    pub fn len(&self) -> u32 {
        self.members.len() as u32
    }

    /// Returns the number of a member in its catalog.
    pub fn number(&self, index: u32) -> u32 {
        self.features[index as usize]
    }

    pub fn key(&self, index: u32) -> &str {
        self.keys.get(index)
    }

    pub fn key_order(&self, x: u32, y: u32) -> Ordering {
        key_order(self.key(x), self.key(y))
    }

    /// Returns the coordinates of a member that is a plain point or simplex, without building it.
    #[inline]
    pub fn plain(&self, index: u32) -> Option<PointOrSimplex<'a>> {
        match self.members[index as usize] {
            Member::PointOrSimplex(plain, _) => Some(plain),
            _ => None,
        }
    }

    /// Returns a member in its built form, and builds it first if necessary. Returns `None` only
    /// for a member that was skipped.
    #[inline]
    pub fn built(&self, index: u32) -> Option<&BuiltFeature> {
        match &self.members[index as usize] {
            Member::PointOrSimplex(plain, built) => Some(
                built.get_or_init(|| Box::new(self.builder.build_point_or_simplex(*plain).into())),
            ),
            Member::Checked(built) => Some(built),
            Member::Skipped => None,
        }
    }

    /// Returns a member as other features meet it: continued past the antimeridian if that is
    /// needed, and otherwise the member itself. Returns `None` only for a member that was
    /// skipped.
    #[inline]
    pub fn feature(&self, index: u32) -> Option<&Prepared> {
        match self.continued.get(index as usize) {
            Some(Some(continued)) => Some(continued),
            _ => self.built(index).map(|built| &built.feature),
        }
    }

    /// Returns the edges of the map that a member reaches, without building a point or a simplex.
    pub fn map_edges(&self, index: u32) -> MapEdges {
        match &self.members[index as usize] {
            Member::Checked(built) => built.feature.map_edges(),
            // On the globe, one that reaches an edge has been built.
            Member::PointOrSimplex(..) | Member::Skipped => MapEdges::default(),
        }
    }

    /// Continues each member past the antimeridian where one of the driver's features faces it. For
    /// each of those, `drivers` gives the edges that it reaches and the indices of the members near
    /// it. If `all_round` is set, every member near a feature that reaches both sides is continued
    /// on both.
    pub(super) fn continue_past_antimeridian<'b>(
        &mut self,
        drivers: impl Iterator<Item = (MapEdges, &'b [u32])>,
        all_round: bool,
    ) -> Result<()> {
        let mut wanted = BTreeMap::<u32, MapEdges>::new();
        for (driver, near) in drivers.filter(|(driver, _)| driver.west || driver.east) {
            let wants_all = all_round && driver.west && driver.east;
            for &index in near {
                let own = self.map_edges(index);
                let sides = wanted.entry(index).or_default();
                sides.west |= wants_all || own.west && driver.east;
                sides.east |= wants_all || own.east && driver.west;
            }
        }
        for (index, sides) in wanted.into_iter().polled() {
            let continued = self
                .built(index)
                .map_or(Ok(None), |built| built.feature.continued(sides));
            if let Some(continued) =
                continued.map_err(|error| self.add_error_context(index, error))?
            {
                self.continued.resize_with(self.members.len(), || None);
                self.continued[index as usize] = Some(continued);
            }
        }
        Ok(())
    }

    /// Whether any member is continued past the antimeridian.
    pub fn has_continued_members(&self) -> bool {
        !self.continued.is_empty()
    }

    /// Returns the user's error for a topology error that arose in a member.
    pub fn invalid(&self, index: u32, failure: &TopologyError) -> Error {
        self.builder.invalid(self.key(index), failure)
    }

    /// Adds the member's key and source to an error that arose in that member.
    pub fn add_error_context(&self, index: u32, error: Error) -> Error {
        error.within(Feature::named(self.key(index)).place(self.builder.source))
    }
}
