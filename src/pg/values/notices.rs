//! Notices for answers that are right, but that a user of PostGIS would take for something else.

use super::site::{Operand, ValueCall};
use crate::error::Result;
use crate::formats::{Encoded, wkb};
use crate::pg::runtime::report::tell_once;
use crate::pg::sources::srid::is_commonly_in_degrees;
use crate::sound::Note;
use crate::values::Polytope;

/// What gives metres.
#[derive(Clone, Copy)]
pub enum Remedy {
    Ellipsoid,
    Projecting,
}

fn notice(message: impl Into<String>, detail: &str) {
    tell_once(Note {
        warning: false,
        message: message.into(),
        detail: detail.into(),
    });
}

/// For a function that measures in the unit of the coordinates. A column has one SRID, so only the
/// first row of a site is looked at. An immutable function cannot ask PostGIS's table.
#[inline]
pub fn mind_degrees(call: &ValueCall, operands: &[&Operand], remedy: Remedy) -> Result<()> {
    if !call.is_first_look() {
        return Ok(());
    }
    for operand in operands {
        if let Some(srid) = operand.header()?.srid
            && is_commonly_in_degrees(srid)
        {
            let remedy = match remedy {
                Remedy::Ellipsoid => "measures; ellipsoid => true gives metres",
                Remedy::Projecting => "distances; values made with ST_Transform give metres",
            };
            let detail = "A value that is made from geography is in degrees too.";
            notice(
                format!("SRID {srid} is in degrees, and so are the {remedy}"),
                detail,
            );
        }
    }
    Ok(())
}

/// For a value that is made from a type of PostGIS, whose own functions ignore the Z of polygons.
pub fn mind_polygons_in_space(encoded: Encoded, value: &Polytope) {
    let Encoded::Binary(bytes) = encoded else {
        return;
    };
    let is_of_polygons = matches!(
        wkb::peek_type(bytes),
        Some(wkb::POLYGON | wkb::MULTI_POLYGON)
    );
    if is_of_polygons && value.is_flat_in_space() {
        notice(
            "the polygons have Z, so they lie in space; ST_Force2D puts them on the map",
            "In space, areas follow the slope, and things at different heights do not meet.",
        );
    }
}

/// For a value that is about to be extruded.
pub fn mind_footprint_with_z(value: &Polytope) {
    if value.is_flat_in_space() {
        notice(
            "the shape has Z already, so it is extruded along a fourth axis",
            "For a solid, extrude its footprint: polytope(ST_Force2D(geom)), or \
             polytope_project(p, '{1,2}').",
        );
    }
}
