//! Notices about answers that are correct, but that a user of PostGIS would misread.

use polytope_cells::shape::Encoded;
use polytope_geometry::formats::wkb;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;
use polytope_kernel::notice::Notice;

use super::operand::Operand;
use super::site::ValueCall;
use crate::runtime::report::send_notice_once;

/// The way to get metres that a notice about degrees recommends.
#[derive(Clone, Copy)]
pub enum MetresHint {
    /// Passing `ellipsoid => true`, which the functions for length and area accept.
    Ellipsoid,
    /// Projecting the geometry with `ST_Transform` first.
    Projecting,
}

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

/// Sends a notice if an operand's SRID is in degrees. Functions that measure in the unit of the
/// coordinates call this.
#[inline]
pub fn warn_if_degrees(call: &ValueCall, operands: &[&Operand], remedy: MetresHint) -> Result<()> {
    if call.has_notified().get() {
        return Ok(());
    }
    for operand in operands {
        // An operand without a cheap header is in the cache, so it has been seen in an earlier row.
        if let Some(srid) = operand.header_if_cheap()?.and_then(|header| header.srid)
            && srid.is_in_degrees()
        {
            let remedy = match remedy {
                MetresHint::Ellipsoid => "measures; ellipsoid => true gives metres",
                MetresHint::Projecting => "distances; values made with ST_Transform give metres",
            };
            notify(
                call,
                format!("SRID {srid} is in degrees, and so are the {remedy}"),
                "A value that is made from geography is in degrees too.",
            );
        }
    }
    Ok(())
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
