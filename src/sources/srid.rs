//! Determines what the coordinates of an SRID are.
//!
//! The library knows the SRIDs that PostGIS ships. Any other is looked up in the table
//! `spatial_ref_sys`, if that exists and the user may read it, so immutable functions must not use
//! this module.

use polytope_cells::complex::{Coordinates, Ellipsoid, Layer, Srid};
use polytope_geometry::features::{Plan, SpaceArguments};
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;

use crate::server::memo::StatementCache;
use crate::server::query::first_text;

/// Returns the arguments `plan` and `ellipsoid` of a call that knows the user's own SRIDs.
pub fn space_arguments(plan: Plan, ellipsoid: Option<bool>) -> SpaceArguments {
    SpaceArguments {
        plan,
        ellipsoid,
        coordinates_of,
    }
}

/// Returns the space in which the cells that are cut from `layers` are measured.
pub fn space_of_cells(layers: &[&Layer], srid: Option<Srid>) -> Result<Space> {
    let coordinates = srid.map_or(Ok(None), coordinates_of)?;
    Space::of_cells(layers, srid).with_ellipsoid(None, coordinates)
}

/// Whether the coordinates of an SRID are known to be degrees.
pub fn is_in_degrees(srid: Option<Srid>) -> Result<bool> {
    let coordinates = srid.map_or(Ok(None), coordinates_of)?;
    Ok(matches!(coordinates, Some(Coordinates::Degrees(_))))
}

/// Returns what the coordinates of `srid` are, or `None` if the SRID is not known.
fn coordinates_of(srid: Srid) -> Result<Option<Coordinates>> {
    if let Some(known) = srid.coordinates() {
        return Ok(Some(known));
    }
    thread_local!(static CACHE: StatementCache<Srid, Option<Coordinates>> = const { StatementCache::new() });
    CACHE.with(|cache| cache.get_or_look_up(srid, |_| look_up(srid)))
}

/// Looks up in `spatial_ref_sys` what the coordinates of `srid` are. Returns `None` if the table or
/// the SRID's definition is not available.
fn look_up(srid: Srid) -> Result<Option<Coordinates>> {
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
    Ok(definition.filter(|text| !text.is_empty()).map(|text| {
        if defines_degrees(&text) {
            Coordinates::Degrees(ellipsoid_of(&text).unwrap_or(Ellipsoid::WGS_84))
        } else {
            Coordinates::Other
        }
    }))
}

/// Whether a coordinate system is in degrees. `definition` is its WKT followed by its PROJ string.
fn defines_degrees(definition: &str) -> bool {
    let has_angles = definition.starts_with("GEOG") || definition.contains("+proj=longlat");
    // Some systems have angles in grads or radians. WKT gives the unit in radians, and a degree is
    // 0.01745 radians.
    has_angles && (definition.contains(",0.01745") || !definition.contains("UNIT["))
}

/// Returns the ellipsoid that the WKT of a coordinate system names, as in `SPHEROID["GRS 1980",
/// 6378137,298.257222101]`.
fn ellipsoid_of(definition: &str) -> Option<Ellipsoid> {
    let (_, rest) = definition
        .split_once("SPHEROID[")
        .or(definition.split_once("ELLIPSOID["))?;
    let after_name = rest.splitn(3, '"').nth(2)?;
    let mut numbers = after_name
        .split([',', ']'])
        .skip(1)
        .map(|text| text.trim().parse::<f64>().ok());
    let (radius, inverse_flattening) = (numbers.next()??, numbers.next()??);
    let is_oblate = radius.is_normal()
        && radius > 0.0
        && (inverse_flattening == 0.0 || inverse_flattening > 2.0);
    is_oblate.then(|| Ellipsoid::new(radius, inverse_flattening))
}
