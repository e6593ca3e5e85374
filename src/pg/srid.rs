//! Whether the coordinates of an SRID are degrees.

use super::query::first_text;
use crate::error::{Error, Kind, Result};
use crate::features::View;
use crate::sound::Note;

/// For a database without PostGIS: WGS 84 in 2D and 3D, and the datums of the continents.
const COMMON_IN_DEGREES: [i32; 16] =
    [4326, 4979, 4258, 4937, 4269, 4267, 4617, 6318, 4283, 7844, 4167, 4171, 4674, 4490, 4612, 6668];

/// `None` if that is not known.
fn is_in_degrees(srid: i32) -> Result<Option<bool>> {
    if COMMON_IN_DEGREES.contains(&srid) {
        return Ok(Some(true));
    }
    let table = first_text(
        "SELECT c.oid::pg_catalog.regclass FROM pg_catalog.pg_extension e \
         JOIN pg_catalog.pg_class c ON c.relnamespace = e.extnamespace AND c.relname = 'spatial_ref_sys' \
         WHERE e.extname = 'postgis' AND pg_catalog.has_schema_privilege(e.extnamespace, 'USAGE') \
         AND pg_catalog.has_table_privilege(c.oid, 'SELECT')",
    )?;
    let Some(table) = table else { return Ok(None) };
    let definition =
        first_text(&format!("SELECT pg_catalog.concat(srtext, proj4text) FROM {table} WHERE srid = {srid}"))?;
    let in_degrees = |text: String| text.starts_with("GEOG") || text.contains("+proj=longlat");
    Ok(definition.filter(|text| !text.is_empty()).map(in_degrees))
}

/// Degrees are no unit of length, and metres no latitudes. For a function with the argument `ellipsoid`.
pub fn check_units(srid: Option<i32>, view: View) -> Result<Option<Note>> {
    match srid {
        Some(srid) if view.ellipsoid && is_in_degrees(srid)? == Some(false) => {
            let message = format!("ellipsoid needs longitude and latitude, but SRID {srid} is not in degrees");
            Err(Error::new(Kind::Argument, message, "Leave it out, or use ST_Transform(geom, 4326) in the sources."))
        }
        _ if view.ellipsoid => Ok(None),
        _ => degrees_note(srid, "ellipsoid => true gives metres"),
    }
}

/// The same for a function without it.
pub fn check_planar_units(srid: Option<i32>) -> Result<Option<Note>> {
    degrees_note(srid, "ST_Transform in the source gives metres")
}

fn degrees_note(srid: Option<i32>, remedy: &str) -> Result<Option<Note>> {
    let Some(srid) = srid else { return Ok(None) };
    Ok((is_in_degrees(srid)? == Some(true)).then(|| Note {
        warning: false,
        message: format!("SRID {srid} is in degrees, and so are the measures; {remedy}"),
        detail: "A degree of longitude shrinks toward the poles, so shares and widths are distorted too.".into(),
    }))
}
