//! One feature without a source: for a value, or for a test of the engine.

use polytope_cells::complex::Complex;
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_kernel::error::Result;
use polytope_kernel::limits::check_dimension;
use polytope_kernel::notice::Notice;

use super::builder::Builder;
use super::material::FeatureInput;
use crate::features::Prepared;

/// What messages call the input of a value, in the place of a source.
pub const THE_SHAPE: &str = "the shape";

impl Prepared {
    /// The union of the top cells of a complex, which are checked. They may overlap.
    pub fn of_complex(complex: Complex, policy: OnInvalid) -> Result<Option<Self>> {
        check_dimension(complex.n())?;
        Builder::plain("the complex", complex.n(), policy).build(
            "1",
            complex.into(),
            &mut ValidationReport::default(),
        )
    }

    /// For a value, which is whole and valid or is not made at all. If it `mends`, a part that is
    /// beyond repair, such as a ring without an area, is left out with a note.
    pub(crate) fn checked(
        n: usize,
        material: FeatureInput,
        mends: bool,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<Self>> {
        // Skipping gives the problem itself, for an error that speaks of no source.
        let policy = if mends {
            OnInvalid::Repair
        } else {
            OnInvalid::Skip
        };
        let mut report = ValidationReport::default();
        let feature = Builder::plain(THE_SHAPE, n, policy).build("1", material, &mut report)?;
        if let Some(problems) = report.skipped.first()
            && (!mends || feature.is_none())
        {
            return Err(problems[0].error_of_a_value());
        }
        notices.extend(report.notices(THE_SHAPE));
        Ok(feature)
    }
}
