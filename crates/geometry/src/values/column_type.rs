//! The axes and the SRID that a column declares, as in `polytope(XYZ, 28992)`.

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result};

use crate::features::Header;
use crate::space::SpaceAxes;

/// The names of the axes. The index is 1 for Z, plus 2 for time.
const NAMES: [&str; 4] = ["XY", "XYZ", "XYT", "XYZT"];
/// The greatest SRID, as in PostGIS.
const MAX_SRID: i64 = 999_999;

/// Returns the SRID that a user has given as a number, which is `None` for 0.
pub fn checked_srid(number: i64) -> Result<Option<Srid>> {
    if (0..=MAX_SRID).contains(&number) {
        return Ok(Srid::new(number as i32));
    }
    let hint = format!("Give a number up to {MAX_SRID}, or 0 for none.");
    Err(Error::new(
        Kind::Argument,
        format!("{number} is not an SRID"),
        hint,
    ))
}

/// A type modifier, which PostgreSQL stores: four times the SRID, plus the index in [`NAMES`].
#[derive(Clone, Copy)]
pub struct ColumnType(pub i32);

impl ColumnType {
    /// Reads the words between the parentheses.
    pub fn parse(words: &[String]) -> Result<Self> {
        let axes = words.first().and_then(|word| {
            NAMES
                .iter()
                .position(|name| name.eq_ignore_ascii_case(word))
        });
        let srid = words.get(1).map_or(Some(0), |word| word.parse().ok());
        let Some((axes, srid)) = axes.zip(srid).filter(|_| words.len() <= 2) else {
            let hint = "Name the axes XY, XYZ, XYT or XYZT, and then an SRID if you want one, as in polytope(XYZ, 28992).";
            return Err(Error::new(
                Kind::Argument,
                format!("polytope({}) is not a type", words.join(", ")),
                hint,
            ));
        };
        Ok(Self(4 * Srid::or_zero(checked_srid(srid)?) + axes as i32))
    }

    fn srid(self) -> Option<Srid> {
        Srid::new(self.0 / 4)
    }

    /// Fails unless the column takes a value. Returns the SRID to give it, if it lacks that.
    pub fn admit(self, value: &Header) -> Result<Option<Srid>> {
        let axes = SpaceAxes {
            space: 2 + (self.0 & 1) as usize,
            has_time: self.0 & 2 != 0,
        };
        let refusal = |what: String, hint: &str| {
            Err(Error::new(
                Kind::Argument,
                format!("a value {what} does not fit polytope{self}"),
                hint,
            ))
        };
        if !value.is_empty() && value.axes != axes {
            let hint = "Add Z with polytope_extrude and time with polytope_during, or drop an axis with polytope_project.";
            return refusal(format!("in {}", value.axes), hint);
        }
        match (value.srid, self.srid()) {
            (Some(own), Some(wanted)) if own != wanted => {
                let hint = "Bring the geometry into that system with ST_Transform. If only its SRID is wrong, use polytope_set_srid.";
                refusal(format!("with SRID {}", own.get()), hint)
            }
            (own, wanted) => Ok(wanted.filter(|_| own.is_none())),
        }
    }
}

impl std::fmt::Display for ColumnType {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = NAMES[(self.0 & 3) as usize];
        match self.srid() {
            Some(srid) => write!(formatter, "({name},{})", srid.get()),
            None => write!(formatter, "({name})"),
        }
    }
}
