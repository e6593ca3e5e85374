//! Determines whether the coordinates of an SRID are degrees, and builds the notices that say so.
//!
//! The library knows the SRIDs that PostGIS ships. Any other is looked up in the table
//! `spatial_ref_sys`, if that exists and the user may read it, so immutable functions must not use
//! this module. An SRID that is not found causes neither a notice nor an error.

use polytope_cells::complex::Srid;
use polytope_geometry::describe::not_in_degrees;
use polytope_geometry::features::{Ground, Survey, View};
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;

use crate::server::memo::StatementCache;
use crate::server::query::first_text;

/// Returns whether the coordinates of `srid` are degrees, or `None` if the SRID is not known.
pub fn is_in_degrees(srid: Srid) -> Result<Option<bool>> {
    if srid.coordinates().is_some() {
        return Ok(Some(srid.is_in_degrees()));
    }
    thread_local!(static CACHE: StatementCache<Srid, Option<bool>> = const { StatementCache::new() });
    CACHE.with(|cache| cache.get_or_look_up(srid, |_| look_up(srid)))
}

/// Looks up in `spatial_ref_sys` whether `srid` is in degrees. Returns `None` if the table or the
/// SRID's definition is not available.
fn look_up(srid: Srid) -> Result<Option<bool>> {
    let table = first_text(
        "SELECT c.oid::pg_catalog.regclass FROM pg_catalog.pg_extension e JOIN \
         pg_catalog.pg_class c ON c.relnamespace = e.extnamespace AND c.relname = \
         'spatial_ref_sys' WHERE e.extname = 'postgis' AND \
         pg_catalog.has_schema_privilege(e.extnamespace, 'USAGE') AND \
         pg_catalog.has_table_privilege(c.oid, 'SELECT')",
    )?;
    let Some(table) = table else { return Ok(None) };

    let definition = first_text(&format!(
        "SELECT pg_catalog.concat(srtext, proj4text) FROM {table} WHERE srid = {srid}"
    ))?;
    Ok(definition
        .filter(|text| !text.is_empty())
        .map(|text| defines_degrees(&text)))
}

/// Whether a coordinate system is in degrees. `definition` is its WKT followed by its PROJ string.
fn defines_degrees(definition: &str) -> bool {
    let has_angles = definition.starts_with("GEOG") || definition.contains("+proj=longlat");
    // Some systems have angles in grads or radians. WKT gives the unit in radians, and a degree is
    // 0.01745 radians.
    has_angles && (definition.contains(",0.01745") || !definition.contains("UNIT["))
}

/// How a SQL function's measures depend on the unit of the coordinates.
#[derive(Clone, Copy)]
pub enum Units {
    /// The function returns no measures.
    Ignored,
    /// The function measures in the unit of the coordinates.
    Native,
    /// The function measures in the unit of the coordinates, or in metres if it is given
    /// `ellipsoid`.
    NativeOrEllipsoid,
}

/// Returns the notice that a function without the argument `ellipsoid` treats a `geography` source
/// as planar degrees.
pub fn geography_in_degrees(source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!(
            "this function works in degrees on the geography of \"{}\"",
            excerpt(source)
        ),
        detail: "Its edges are followed, but distances and measures are those of longitude and \
             latitude, and nothing meets or is enclosed across the antimeridian. complex_pieces, \
             complex_dissolve and complex_overlaps give metres."
            .into(),
    }
}

/// Checks the unit of the sources' coordinates. Returns a notice if measures would be in degrees,
/// which are not a unit of length. Fails if `ellipsoid` is set and the SRID is known not to be in
/// degrees.
pub fn check_units(
    ground: Ground,
    sources: &[&Survey],
    view: View,
    units: Units,
) -> Result<Option<Notice>> {
    if !view.ellipsoid
        && let Some(source) = sources.iter().find(|source| source.is_geography)
    {
        return Ok(Some(geography_in_degrees(&source.name)));
    }
    let remedy = match units {
        Units::Ignored => return Ok(None),
        Units::Native => "ST_Transform in the source gives metres",
        Units::NativeOrEllipsoid => "ellipsoid => true gives metres",
    };

    if view.ellipsoid {
        return match ground.srid {
            Some(srid) if is_in_degrees(srid)? == Some(false) => Err(not_in_degrees(srid)),
            _ => Ok(None),
        };
    }
    let Some(cause) = evidence_of_degrees(ground.srid, sources)? else {
        return Ok(None);
    };
    Ok(Some(Notice {
        warning: false,
        message: format!("{cause}, and so are the measures; {remedy}"),
        detail: "A degree of longitude shrinks toward the poles, so shares and widths are \
                 distorted too."
            .into(),
    }))
}

/// Returns the evidence that the coordinates are degrees, if there is any, worded as the start of a
/// message.
fn evidence_of_degrees(srid: Option<Srid>, sources: &[&Survey]) -> Result<Option<String>> {
    if let Some(srid) = srid {
        let in_degrees = is_in_degrees(srid)? == Some(true);
        return Ok(in_degrees.then(|| format!("SRID {srid} is in degrees")));
    }
    let suspect = sources
        .iter()
        .find(|source| source.fits_degrees == Some(true));
    Ok(suspect.map(|source| {
        format!(
            "the GeoJSON of \"{}\" has no crs and seems to be in degrees",
            excerpt(&source.name)
        )
    }))
}
