//! The notices and problems that the user is shown about geometry rows. Layers and prepared
//! features are built by different code, which shares these messages.

use polytope_kernel::error::{Error, excerpt};
use polytope_kernel::notice::Notice;

use crate::complex::{Fault, Feature, Problem};

/// Returns the problem of a row without Z in a source whose Z is an axis.
pub fn missing_z_among_solids(feature: &Feature) -> Problem {
    let detail = "It has no Z, and other rows are solids or have a Z that the call keeps. \
                  ST_Force2D or ST_Force3D makes them alike.";
    feature.problem(Fault::Coordinates, detail.into())
}

/// Returns the notice that a source has lost its Z coordinates, because the other source has none.
pub fn dropped_z(source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!("dropped the Z coordinates of \"{}\"", excerpt(source)),
        detail: "The other source is 2D.".into(),
    }
}

/// Returns the notice that two sources are overlaid in 3D. It is for geometry that has Z but no
/// solid, which the user may well have meant as 2D.
pub fn overlaid_in_3d([a, b]: [&str; 2]) -> Notice {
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

/// Returns the problem of a row whose geometry could not be parsed, from the parser's error.
pub fn unreadable(feature: &Feature, error: &Error) -> Problem {
    feature.problem(
        Fault::Unreadable,
        format!("{error}. {}", error.detail.as_ref().unwrap_or(&error.hint)),
    )
}

/// Returns the notice that the circular arcs of a source were replaced by straight segments.
pub fn straightened_arcs(source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!("made the arcs of \"{}\" straight", excerpt(source)),
        detail:
            "The segments stay within 0.0005 units of them, or half a millimetre on the globe. \
                 ST_CurveToLine gives other steps."
                .into(),
    }
}
