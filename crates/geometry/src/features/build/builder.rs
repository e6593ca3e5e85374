//! Builds the features of one source.
//!
//! The parts of a feature are checked one by one, and then united. Values were checked when they
//! were made, and are only united. At last the feature is lifted, if it lacks an axis of the call.

use std::borrow::Cow;
use std::sync::Arc;

use polytope_cells::complex::{Embedding, Feature};
use polytope_cells::convex::simplex;
use polytope_cells::overlay::TopologyError;
use polytope_cells::plane::Region;
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_kernel::error::{Error, Kind, Result, place};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::poll;

use super::check::Checker;
use super::material::{FeatureInput, Plain};
use super::record::decode_value;
use crate::features::prepared::Parts;
use crate::features::space::Lift;
use crate::features::{Batch, Cells, Prepared, Stratum, Z, unpack};
use crate::formats::Drape;

#[derive(Clone, Copy)]
pub struct Builder<'a> {
    pub source: &'a str,
    /// The dimension of the space. A third coordinate beyond it is set aside.
    pub n: usize,
    pub policy: OnInvalid,
    /// Without them, everything is assembled into cells and stays so.
    pub shortcuts: bool,
    /// Whether a Z that is set aside is kept, as a *drape*, to be given back to the pieces.
    pub drapes: bool,
    /// Whether longitude repeats.
    pub ellipsoid: bool,
    /// For a call in which a source has values.
    pub lift: Option<Lift>,
}

impl<'a> Builder<'a> {
    pub fn plain(source: &'a str, n: usize, policy: OnInvalid) -> Self {
        Self {
            source,
            n,
            policy,
            shortcuts: true,
            drapes: false,
            ellipsoid: false,
            lift: None,
        }
    }

    pub fn has_time(&self) -> bool {
        self.lift.is_some_and(|lift| lift.fit.all.has_time)
    }

    pub fn lifts(&self) -> bool {
        self.lift.is_some_and(|lift| lift.fit.lifts())
    }

    /// `None` if all of the feature is left out.
    pub fn build(
        &self,
        key: &str,
        material: FeatureInput,
        report: &mut ValidationReport,
    ) -> Result<Option<Prepared>> {
        poll();
        match (material, self.lift) {
            (FeatureInput::Values(rows), Some(lift)) => self.of_values(&rows, lift),
            (material, Some(Lift { fit, reach })) if fit.lifts() => {
                let on_its_own_axes = Self {
                    n: fit.own.n(),
                    drapes: false,
                    ..*self
                };
                let feature = on_its_own_axes.of_material(key, material, report)?;
                feature
                    .map(|own| own.lifted(fit.own, fit.all, reach))
                    .transpose()
            }
            (material, _) => self.of_material(key, material, report),
        }
    }

    /// This cannot fail, and leaves nothing out.
    pub fn build_plain(&self, plain: Plain) -> Prepared {
        let cells = match plain {
            Plain::Point(coords) => return Prepared::of_point(Point::plain(&coords[..self.n])),
            Plain::Simplex(coords) => simplex(coords, self.n),
        };
        if self.shortcuts && self.n == 2 {
            let triangle = Region::of_cell(&Embedding::new(&cells), cells.len() - 1);
            Stratum::Region(Arc::new(triangle)).into()
        } else {
            Stratum::from(Cells::from(cells)).into()
        }
    }

    /// For a feature that only `trust` has let in.
    pub fn invalid(&self, key: &str, failure: &TopologyError) -> Error {
        let message = format!(
            "{}, or one that it meets, is not sound",
            Feature::named(key).place(self.source)
        );
        let hint = "Use on_invalid => 'error', not 'trust'; complex_validate lists every problem.";
        Error::new(Kind::Data, message, hint).detail(format!(
            "A result is not closed at {}.",
            place(&failure.location)
        ))
    }

    fn of_material(
        &self,
        key: &str,
        material: FeatureInput,
        report: &mut ValidationReport,
    ) -> Result<Option<Prepared>> {
        let mut checker = Checker {
            source: self.source,
            key,
            n: self.n,
            policy: self.policy,
            shortcuts: self.shortcuts,
            drapes: self.drapes,
            report,
            parts: Parts::default(),
            drape: None,
        };
        match material {
            FeatureInput::Geometry(rows) => checker.add_rows(&rows)?,
            FeatureInput::Shape(shape) => checker.add_shapes(vec![shape])?,
            FeatureInput::Cells(cells) => checker.add_cells(cells.into_layer(self.source, key))?,
            // Only a plan that has been tampered with comes without a fit.
            FeatureInput::Values(_) => {
                return Err(Error::new(
                    Kind::Changed,
                    "the plan has no axes",
                    "Start the job afresh.",
                ));
            }
        }

        let united = checker.parts.unite(self.n, self.shortcuts);
        let mut feature = united.map_err(|failure| self.invalid(key, &failure))?;
        if let Some(feature) = &mut feature {
            feature.drape = checker.drape.map(Box::new);
        }
        Ok(feature)
    }

    fn of_values(&self, rows: &[Cow<[u8]>], Lift { fit, reach }: Lift) -> Result<Option<Prepared>> {
        let mut features = Vec::with_capacity(rows.len());
        let mut with_z = Vec::new();
        for row in rows {
            let header = decode_value(row)?;
            let Some(mut feature) = unpack(&header)? else {
                continue;
            };
            let mut own = header.signature;
            if fit.drops_z && own.space == 3 {
                if self.drapes {
                    with_z.push(feature.cells().complex.clone());
                }
                let axes: Vec<usize> = (0..own.n()).filter(|&axis| axis != Z).collect();
                feature = feature.shadow(&axes)?;
                own.space = 2;
            }
            if own != fit.all {
                feature = feature.lifted(own, fit.all, reach)?;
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
                &Batch::of(3, with_z.iter()).complex,
            )));
        }
        Ok(Some(whole))
    }

    fn unite_values(&self, mut features: Vec<Prepared>) -> Result<Option<Prepared>> {
        if features.len() == 1 {
            return Ok(features.pop());
        }
        let mut parts = Parts::default();
        for stratum in features.iter().flat_map(|feature| &feature.strata) {
            match stratum {
                Stratum::Region(region) => parts.regions.push(region.clone()),
                Stratum::Cells(_) => parts.cells.push(stratum.uncut()),
            }
        }
        parts
            .unite(self.n, self.shortcuts)
            .map_err(|failure| failure.of_features())
    }
}
