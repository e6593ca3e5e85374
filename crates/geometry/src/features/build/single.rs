//! Builds one feature that belongs to no source: for a `polytope` value, or for a test.

use polytope_cells::complex::Complex;
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_kernel::error::Result;
use polytope_kernel::limits::check_dimension;
use polytope_kernel::notice::Notice;

use super::builder::FeatureBuilder;
use super::input::FeatureInput;
use crate::features::Prepared;

/// The name that messages use for the input of a `polytope` value, in place of a source's name.
pub const VALUE_INPUT_NAME: &str = "the shape";

impl Prepared {
    /// Validates the top cells of a complex and returns their union. The cells may overlap.
    pub fn of_complex(complex: Complex, policy: OnInvalid) -> Result<Option<Self>> {
        check_dimension(complex.n())?;
        FeatureBuilder::plain("the complex", complex.n(), policy).build(
            "1",
            complex.into(),
            &mut ValidationReport::default(),
        )
    }

    /// Validates and builds the feature of a `polytope` value. Unless `policy` repairs, any invalid
    /// part is an error. Under `repair`, a part beyond repair, such as a ring without area, is left
    /// out with a notice; that is an error only if nothing remains.
    pub(crate) fn validated(
        n: usize,
        input: FeatureInput,
        policy: OnInvalid,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<Self>> {
        // A policy that skips reports the problem itself, from which an error that mentions no
        // source is made below.
        let lenient = if policy.repairs() {
            OnInvalid::Repair
        } else {
            OnInvalid::Skip
        };
        let mut report = ValidationReport::default();
        let feature =
            FeatureBuilder::plain(VALUE_INPUT_NAME, n, lenient).build("1", input, &mut report)?;
        if let Some(problems) = report.skipped.first()
            && (policy != OnInvalid::Repair || feature.is_none())
        {
            let mut error = problems[0].error_for_value();
            if policy == OnInvalid::Mend {
                error.message.push_str(", and cannot be mended");
                error.hint =
                    "Correct it, or go on without that part by polytope(shape, 'repair').".into();
            }
            return Err(error);
        }
        notices.extend(report.notices(VALUE_INPUT_NAME));
        Ok(feature)
    }
}
