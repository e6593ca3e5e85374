//! Writes geometry as GeoJSON, with enough digits for each number to be read back exactly.

use std::fmt::Write;

use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Part, Path, Polygon};
use polytope_kernel::limits::poll;

use super::ewkt::write_float;

/// Returns the GeoJSON geometry of some parts with `n` coordinates per point. It is a
/// GeometryCollection unless there is exactly one part, and has a `crs` unless the SRID is unknown
/// or is that of the standard.
pub fn write_geojson(parts: &[Part], n: usize, srid: Option<Srid>) -> String {
    let mut text = String::from("{");
    if let [only] = parts {
        write_members(&mut text, only, n);
    } else {
        text.push_str(r#""type":"GeometryCollection","geometries":"#);
        write_array(&mut text, parts, |text, part| {
            text.push('{');
            write_members(text, part, n);
            text.push('}');
        });
    }
    if let Some(srid) = srid.filter(|&srid| srid != Srid::WGS_84) {
        _ = write!(
            text,
            r#","crs":{{"type":"name","properties":{{"name":"EPSG:{}"}}}}"#,
            srid.get()
        );
    }
    text + "}"
}

fn write_array<T>(text: &mut String, items: &[T], write: impl Fn(&mut String, &T)) {
    text.push('[');
    for (index, item) in items.iter().enumerate() {
        poll();
        text.push_str(if index > 0 { "," } else { "" });
        write(text, item);
    }
    text.push(']');
}

/// Appends the members `type` and `coordinates` of one part.
fn write_members(text: &mut String, part: &Part, n: usize) {
    fn one_or_many<T>(text: &mut String, kind: &str, items: &[T], write: impl Fn(&mut String, &T)) {
        let prefix = if items.len() == 1 { "" } else { "Multi" };
        _ = write!(text, r#""type":"{prefix}{kind}","coordinates":"#);
        match items {
            [only] => write(text, only),
            _ => write_array(text, items, write),
        }
    }
    let point = |text: &mut String, coord: &Coord| {
        write_array(text, &coord[..n], |text, &x| write_float(text, x))
    };
    let path = |text: &mut String, path: &Path| write_array(text, path, point);
    let polygon = |text: &mut String, rings: &Polygon| write_array(text, rings, path);
    match part {
        Part::Points(points) => one_or_many(text, "Point", points, point),
        Part::Lines(lines) => one_or_many(text, "LineString", lines, path),
        Part::Faces(faces) | Part::Solid(faces) => one_or_many(text, "Polygon", faces, polygon),
    }
}
