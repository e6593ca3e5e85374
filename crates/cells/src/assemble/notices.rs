//! What the user is told about rows of geometry. Layers and features are built in different places,
//! and say the same.

use polytope_kernel::error::{Error, excerpt};
use polytope_kernel::notice::Notice;

use crate::complex::{Fault, Feature, Problem};

/// The problem of a row without Z in a source that has a solid.
pub fn plane_among_solids(feature: &Feature) -> Problem {
    let detail =
        "It has no Z, and other rows are solids. ST_Force2D or ST_Force3D makes them alike.";
    feature.problem(Fault::Coordinates, detail.into())
}

/// For a source with Z that meets one without.
pub fn dropped_z(source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!("dropped the Z coordinates of \"{}\"", excerpt(source)),
        detail: "The other source is 2D.".into(),
    }
}

/// For two sources of geometry with Z and without a solid, which may well be meant as maps.
pub fn in_space([a, b]: [&str; 2]) -> Notice {
    Notice {
        warning: false,
        message: format!(
            "\"{}\" and \"{}\" both have Z, so they are overlaid in space",
            excerpt(a),
            excerpt(b)
        ),
        detail: "Things at different heights do not meet. For the map, use complex_pieces with \
                 plan => true, or ST_Force2D in a source."
            .into(),
    }
}

/// The problem of a row on which a reader gave this error.
pub fn unreadable(feature: &Feature, error: &Error) -> Problem {
    feature.problem(
        Fault::Unreadable,
        format!("{error}. {}", error.detail.as_ref().unwrap_or(&error.hint)),
    )
}

pub fn straightened_arcs(source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!("made the arcs of \"{}\" straight", excerpt(source)),
        detail: "They have a vertex at each whole degree around their centres. ST_CurveToLine \
                 gives other steps."
            .into(),
    }
}
