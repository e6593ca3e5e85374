//! Parses the names that GeoJSON and CityJSON give to coordinate reference systems.

use polytope_cells::complex::Srid;

/// Returns the SRID in a name such as `EPSG:7415`, `urn:ogc:def:crs:EPSG::7415` or
/// `.../def/crs/EPSG/0/7415`. A name that lists several systems gives the first, which is the
/// horizontal one.
pub fn srid_of_crs(name: &str) -> Option<Srid> {
    if name.contains("CRS84") {
        return Srid::new(4326);
    }
    let (_, rest) = name.split_once("EPSG")?;
    let first = rest.split([',', '&', '+']).next()?.trim_end_matches('/');
    Srid::new(first.rsplit([':', '/']).next()?.parse().ok()?)
}
