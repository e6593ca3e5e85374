//! Notices about answers that are correct, but that a user of PostGIS would misread.

use polytope_cells::shape::Encoded;
use polytope_geometry::formats::wkb;
use polytope_geometry::values::Polytope;
use polytope_kernel::notice::Notice;

use super::site::ValueCall;
use crate::runtime::report::send_notice_once;

/// Sends a notice and records that in the call site, which then skips the checks for its later
/// rows.
fn notify(call: &ValueCall, message: impl Into<String>, detail: &str) {
    call.has_notified().set(true);
    send_notice_once(Notice {
        warning: false,
        message: message.into(),
        detail: detail.into(),
    });
}

/// Sends a notice if a value was made from polygons that have Z and form no solid. It is meant for
/// input of a PostGIS type, since PostGIS's own functions ignore the Z of polygons.
pub fn warn_if_polygons_have_z(call: &ValueCall, encoded: Encoded, value: &Polytope) {
    let Encoded::Binary(bytes) = encoded else {
        return;
    };
    let is_of_polygons = matches!(
        wkb::peek_type(bytes),
        Some(wkb::POLYGON | wkb::MULTI_POLYGON)
    );
    if is_of_polygons && !call.has_notified().get() && value.is_3d_without_solid() {
        notify(
            call,
            "the polygons have Z, so they lie in space; ST_Force2D puts them on the map",
            "In space, areas follow the slope, and things at different heights do not meet.",
        );
    }
}
