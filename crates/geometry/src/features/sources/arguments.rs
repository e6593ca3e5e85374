//! The arguments by which the caller says what the coordinates of the sources mean.

use polytope_cells::complex::{Coordinates, Srid};
use polytope_kernel::error::Result;

/// The SQL argument `plan`, which says whether a call works in plan view, on X and Y alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plan {
    /// The function has no such argument. Z is an axis unless a source lacks it.
    #[default]
    NotOffered,
    /// The argument is NULL, so the data decides.
    Infer,
    /// The argument is true.
    SetZAside,
    /// The argument is false.
    KeepZ,
}

/// The SQL arguments `plan` and `ellipsoid`. The default is that of a function that has neither.
#[derive(Clone, Copy, Debug)]
pub struct SpaceArguments {
    pub plan: Plan,
    /// Whether the shapes lie on the globe. If it is `None`, the SRID decides.
    pub ellipsoid: Option<bool>,
    /// Returns what the coordinates of an SRID are, or `None` if that is unknown. A caller with a
    /// database can also answer for the SRIDs that the user has defined.
    pub coordinates_of: fn(Srid) -> Result<Option<Coordinates>>,
}

impl Default for SpaceArguments {
    fn default() -> Self {
        Self {
            plan: Plan::NotOffered,
            ellipsoid: None,
            coordinates_of: |srid| Ok(srid.coordinates()),
        }
    }
}

impl SpaceArguments {
    /// Returns the arguments of a function that works on the coordinates as they are, because it
    /// returns shapes and no measures.
    pub fn flat_map() -> Self {
        Self {
            ellipsoid: Some(false),
            ..Self::default()
        }
    }
}
