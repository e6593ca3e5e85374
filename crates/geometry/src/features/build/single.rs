//! One feature without a source: for a value, or for a test of the engine.

use polytope_cells::complex::Complex;
use polytope_cells::repair::{Findings, OnInvalid};
use polytope_kernel::error::Result;
use polytope_kernel::limits::check_dimension;
use polytope_kernel::notice::Note;

use super::builder::Builder;
use super::material::Material;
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
            &mut Findings::default(),
        )
    }

    /// For a value, which is whole and sound or is not made at all. If it `mends`, a part that is
    /// beyond repair, such as a ring without an area, is left out with a note.
    pub(crate) fn checked(
        n: usize,
        material: Material,
        mends: bool,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Self>> {
        // Skipping gives the problem itself, for an error that speaks of no source.
        let policy = if mends {
            OnInvalid::Repair
        } else {
            OnInvalid::Skip
        };
        let mut findings = Findings::default();
        let feature = Builder::plain(THE_SHAPE, n, policy).build("1", material, &mut findings)?;
        if let Some(problems) = findings.skipped.first()
            && (!mends || feature.is_none())
        {
            return Err(problems[0].error_of_a_value());
        }
        notes.extend(findings.notes(THE_SHAPE));
        Ok(feature)
    }
}
