//! Values in space that lie at one height, as the shapes of a file with a constant Z do.
//!
//! Such a value meets a value without Z, or another at its height, just as its plan does. So the
//! work is done in the plane, where it is far cheaper, and the result is put back at that height.

use polytope_cells::spacetime::on_axes;
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;

use super::Polytope;
use crate::features::{Prepared, Signature, Stratum, Z};

/// Some values as they are seen from above, and the height of those that have Z.
pub(super) struct Plans<'a> {
    pub values: Vec<&'a Polytope>,
    height: f64,
}

impl<'a> Plans<'a> {
    /// `None` unless some lie at one height, and any other is in the plane.
    pub fn of(values: &[&'a Polytope]) -> Result<Option<Self>> {
        let is_in_space = |value: &&&Polytope| value.signature != Signature::of_space(2);
        let Some(height) = values
            .iter()
            .find(is_in_space)
            .and_then(|first| first.height())
        else {
            return Ok(None);
        };
        if values
            .iter()
            .filter(is_in_space)
            .any(|value| value.height() != Some(height))
        {
            return Ok(None);
        }
        let plans: Vec<Option<&Polytope>> = values
            .iter()
            .polled()
            .map(|value| value.plan())
            .collect::<Result<_>>()?;
        Ok(plans
            .into_iter()
            .collect::<Option<_>>()
            .map(|values| Self { values, height }))
    }

    /// A result from the plane, at their height.
    pub fn put_back(&self, result: &Polytope) -> Result<Polytope> {
        result.extrude([self.height; 2])
    }
}

impl Polytope {
    /// As far as its box shows, which is rounded.
    fn height(&self) -> Option<f64> {
        let [lo, hi] = &self.feature()?.corners;
        (self.signature == Signature::of_space(3) && lo[Z] == hi[Z]).then(|| lo[Z])
    }

    /// Of a value that is in the plane or has a `height`. `None` if only rounding has made it
    /// level.
    fn plan(&self) -> Result<Option<&Self>> {
        let Some(feature) = self.feature().filter(|feature| feature.n() > Z) else {
            return Ok(Some(self));
        };
        if self.plan.get().is_none() {
            let plan = plan_of(feature)?.map(|plan| Box::new(self.with(Some(plan))));
            self.plan.get_or_init(|| plan);
        }
        Ok(self.plan.get().and_then(Option::as_deref))
    }
}

fn plan_of(feature: &Prepared) -> Result<Option<Prepared>> {
    if feature
        .strata
        .iter()
        .flat_map(Stratum::vertices)
        .polled()
        .any(|vertex| vertex.is_rounded(Z))
    {
        return Ok(None);
    }
    feature
        .mapped(|cells| Ok(on_axes(cells.clone(), 0..Z)))
        .map(Some)
}
