//! Builds the prepared features of one source.
//!
//! The parts of a feature are validated one by one, and then united. `polytope` values were
//! validated when they were made, so they are only united. A feature that lacks an axis of the call
//! is also lifted, and one on the globe is brought into the normal form.

use std::borrow::Cow;
use std::sync::Arc;

use polytope_cells::complex::{Embedding, Feature};
use polytope_cells::convex::simplex;
use polytope_cells::overlay::TopologyError;
use polytope_cells::plane::Region;
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::Point;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::poll;

use super::input::{FeatureInput, PointOrSimplex};
use super::record::decode_value;
use super::validate::PartValidator;
use crate::features::prepared::ValidatedParts;
use crate::features::sources::Placement;
use crate::features::{Cells, ComplexBatch, Prepared, Stratum, unpack};
use crate::formats::Drape;
use crate::space::map::MapEdges;
use crate::space::{Metric, SpaceAxes};

/// The settings with which the features of one source are validated and built.
#[derive(Clone, Copy)]
pub struct FeatureBuilder<'a> {
    /// The name of the source in messages.
    pub source: &'a str,
    /// The dimension of the space. If it is 2, the Z of the input is dropped.
    pub n: usize,
    /// What to do with an invalid part: the SQL argument `on_invalid`.
    pub policy: OnInvalid,
    /// Whether fast paths are used. Without them, all input is assembled into cells and stays
    /// cells.
    pub fast_paths: bool,
    /// Whether a dropped Z is kept in a [`Drape`], from which the pieces get their heights back.
    pub drapes: bool,
    /// The metric of the call. On the globe, features are built in the normal form.
    pub metric: Metric,
    /// How the rows are brought onto the axes of the call.
    pub placement: Placement,
}

impl<'a> FeatureBuilder<'a> {
    /// Returns a builder with the default settings: fast paths, no drape, the plane and no
    /// lifting.
    pub fn plain(source: &'a str, n: usize, policy: OnInvalid) -> Self {
        Self {
            source,
            n,
            policy,
            fast_paths: true,
            drapes: false,
            metric: Metric::Plane,
            placement: Placement::unchanged(SpaceAxes::of_space(n)),
        }
    }

    /// Validates and builds the feature with this `key`, and records its problems in `report`.
    /// Returns `None` if the feature is empty or all of it is skipped.
    pub fn build(
        &self,
        key: &str,
        input: FeatureInput,
        report: &mut ValidationReport,
    ) -> Result<Option<Prepared>> {
        poll();
        let Placement {
            own, all, reach, ..
        } = self.placement;
        if let FeatureInput::Values(rows) = input {
            return self.build_from_values(&rows);
        }
        if !self.placement.lifts() {
            return self.normalized(self.validate_and_unite(key, input, report)?);
        }
        let unlifted_builder = Self {
            n: own.n(),
            drapes: false,
            ..*self
        };
        let feature = self.normalized(unlifted_builder.validate_and_unite(key, input, report)?)?;
        feature
            .map(|feature| feature.lifted(own, all, reach))
            .transpose()
    }

    /// Brings a feature into the normal form if the call is on the globe.
    fn normalized(&self, feature: Option<Prepared>) -> Result<Option<Prepared>> {
        match feature {
            Some(feature) if self.metric.is_globe() => feature.into_normal_form().map(Some),
            feature => Ok(feature),
        }
    }

    /// Whether the normal form may change a point or a simplex, because the call is on the globe
    /// and the feature reaches an edge of the map.
    #[inline]
    pub fn may_change(&self, plain: PointOrSimplex) -> bool {
        let reaches_an_edge =
            |corner: &[f64]| !MapEdges::of(Extent::at([corner[0], corner[1]])).is_none();
        self.metric.is_globe()
            && match plain {
                PointOrSimplex::Point(coords) => reaches_an_edge(&coords),
                PointOrSimplex::Simplex(coords) => coords.chunks(self.n).any(reaches_an_edge),
            }
    }

    /// Builds a feature that is one point or one simplex. Such a feature needs no validation, so
    /// this cannot fail and skips nothing. It is not brought into the normal form.
    pub fn build_point_or_simplex(&self, plain: PointOrSimplex) -> Prepared {
        let cells = match plain {
            PointOrSimplex::Point(coords) => {
                return Prepared::of_point(Point::plain(&coords[..self.n]));
            }
            PointOrSimplex::Simplex(coords) => simplex(coords, self.n),
        };
        if self.fast_paths && self.n == 2 {
            let triangle = Region::of_cell(&Embedding::new(&cells), cells.len() - 1);
            Stratum::Region(Arc::new(triangle)).into()
        } else {
            Stratum::from(Cells::from(cells)).into()
        }
    }

    /// Returns the error for an overlay that failed because `on_invalid => 'trust'` let an invalid
    /// feature through.
    pub fn invalid(&self, key: &str, failure: &TopologyError) -> Error {
        let message = format!(
            "{}, or one that it meets, is not valid",
            Feature::named(key).place(self.source)
        );
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        Error::new(Kind::Data, message, hint).detail(format!(
            "A result is not closed at {}.",
            format_point(&failure.location)
        ))
    }

    /// Validates the parts of geometry or cell input and unites them, without lifting.
    fn validate_and_unite(
        &self,
        key: &str,
        input: FeatureInput,
        report: &mut ValidationReport,
    ) -> Result<Option<Prepared>> {
        let mut validator = PartValidator {
            source: self.source,
            key,
            n: self.n,
            policy: self.policy,
            fast_paths: self.fast_paths,
            drapes: self.drapes,
            report,
            parts: ValidatedParts::default(),
            drape: None,
        };
        match input {
            FeatureInput::Geometry(rows) => validator.add_rows(&rows)?,
            FeatureInput::Shape(shape) => validator.add_shapes(vec![shape])?,
            FeatureInput::Cells(cells) => {
                validator.add_cells(cells.into_layer(self.source, key))?
            }
            FeatureInput::Values(_) => unreachable!("values need no validation"),
        }

        let union = validator.parts.unite(self.n, self.fast_paths);
        let mut feature = union.map_err(|failure| self.invalid(key, &failure))?;
        if let Some(feature) = &mut feature {
            feature.drape = validator.drape.map(Box::new);
        }
        Ok(feature)
    }

    /// Unpacks the `polytope` values of one feature, brings each onto the axes of the call, and
    /// unites them.
    fn build_from_values(&self, rows: &[Cow<[u8]>]) -> Result<Option<Prepared>> {
        let Placement {
            all,
            drops_z,
            reach,
            ..
        } = self.placement;
        let mut features = Vec::with_capacity(rows.len());
        let mut with_z = Vec::new();
        for row in rows {
            let header = decode_value(row)?;
            let Some(mut feature) = unpack(&header)? else {
                continue;
            };
            let mut axes = header.axes;
            if drops_z && axes.space == 3 {
                if self.drapes {
                    with_z.push(feature.cells().complex.clone());
                }
                feature = feature.without_z()?;
                axes.space = 2;
            }
            if axes != all {
                feature = feature.lifted(axes, all, reach)?;
            }
            features.push(feature);
        }

        let is_lifted = features.iter().any(|feature| feature.is_lifted);
        let all_have_z = with_z.len() == features.len();
        let Some(mut whole) = self.unite_values(features)? else {
            return Ok(None);
        };
        whole.is_lifted = is_lifted;
        if all_have_z {
            whole.drape = Some(Box::new(Drape::of_cells(
                &ComplexBatch::of(3, with_z.iter()).complex,
            )));
        }
        self.normalized(Some(whole))
    }

    /// Returns the union of features that are already valid and have the axes of the call.
    fn unite_values(&self, mut features: Vec<Prepared>) -> Result<Option<Prepared>> {
        if features.len() == 1 {
            return Ok(features.pop());
        }
        if features
            .iter()
            .any(|feature| !feature.open_ends().is_empty())
        {
            return Prepared::union_of(&Vec::from_iter(&features));
        }
        let mut parts = ValidatedParts::default();
        for stratum in features.iter().flat_map(|feature| &feature.strata) {
            match stratum {
                Stratum::Region(region) => parts.regions.push(region.clone()),
                Stratum::Cells(_) => parts.cells.push(stratum.cells_for_union()),
            }
        }
        parts
            .unite(self.n, self.fast_paths)
            .map_err(|failure| failure.to_feature_error())
    }
}
