//! Notices for answers that are right, but that a user of PostGIS would take for something else.

use polytope_cells::shape::Encoded;
use polytope_geometry::formats::wkb;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;
use polytope_kernel::notice::Notice;

use super::operand::Operand;
use super::site::ValueCall;
use crate::runtime::report::send_notice_once;
use crate::sources::srid::is_commonly_in_degrees;

/// What gives metres.
#[derive(Clone, Copy)]
pub enum Remedy {
    Ellipsoid,
    Projecting,
}

/// A site gives one notice, and need not look at its later rows.
fn notice(call: &ValueCall, message: impl Into<String>, detail: &str) {
    call.has_notified().set(true);
    send_notice_once(Notice {
        warning: false,
        message: message.into(),
        detail: detail.into(),
    });
}

/// For a function that measures in the unit of the coordinates. It is immutable, so it cannot ask
/// PostGIS's table of SRIDs.
#[inline]
pub fn warn_if_degrees(call: &ValueCall, operands: &[&Operand], remedy: Remedy) -> Result<()> {
    if call.has_notified().get() {
        return Ok(());
    }
    for operand in operands {
        // A header that is not at hand is that of an earlier row.
        if let Some(srid) = operand.header_at_hand()?.and_then(|header| header.srid)
            && is_commonly_in_degrees(srid)
        {
            let remedy = match remedy {
                Remedy::Ellipsoid => "measures; ellipsoid => true gives metres",
                Remedy::Projecting => "distances; values made with ST_Transform give metres",
            };
            notice(
                call,
                format!("SRID {srid} is in degrees, and so are the {remedy}"),
                "A value that is made from geography is in degrees too.",
            );
        }
    }
    Ok(())
}

/// For a value that is made from a type of PostGIS, whose own functions ignore the Z of polygons.
pub fn warn_if_polygons_have_z(call: &ValueCall, encoded: Encoded, value: &Polytope) {
    let Encoded::Binary(bytes) = encoded else {
        return;
    };
    let is_of_polygons = matches!(
        wkb::peek_type(bytes),
        Some(wkb::POLYGON | wkb::MULTI_POLYGON)
    );
    if is_of_polygons && !call.has_notified().get() && value.is_flat_in_space() {
        notice(
            call,
            "the polygons have Z, so they lie in space; ST_Force2D puts them on the map",
            "In space, areas follow the slope, and things at different heights do not meet.",
        );
    }
}

/// For a value that is about to be extruded.
pub fn warn_if_footprint_has_z(call: &ValueCall, value: &Polytope) {
    if !call.has_notified().get() && value.is_flat_in_space() {
        notice(
            call,
            "the shape has Z already, so it is extruded along a fourth axis",
            "For a solid, extrude its footprint: polytope(ST_Force2D(geom)), or \
             polytope_project(p, '{1,2}').",
        );
    }
}
