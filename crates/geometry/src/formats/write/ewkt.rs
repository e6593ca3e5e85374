//! Writes geometry as text in the style of PostGIS's EWKT, with enough digits for each number to be
//! read back exactly.

use std::fmt::Write;

use polytope_cells::shape::{Coord, Part, Path, Polygon};
use polytope_kernel::limits::poll;

/// Returns the WKT of some parts with `n` coordinates per point, without an SRID. The result is a
/// GEOMETRYCOLLECTION unless there is exactly one part.
pub fn write_wkt(parts: &[Part], n: usize) -> String {
    let mut text = String::new();
    match parts {
        [] => text.push_str("GEOMETRYCOLLECTION EMPTY"),
        [only] => write_part(&mut text, only, n),
        _ => {
            text.push_str("GEOMETRYCOLLECTION");
            write_list(&mut text, parts, |text, part| write_part(text, part, n));
        }
    }
    text
}

/// Appends the items in parentheses, separated by commas.
pub fn write_list<T>(
    text: &mut String,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut String, T),
) {
    text.push('(');
    for (index, item) in items.into_iter().enumerate() {
        poll();
        if index > 0 {
            text.push(',');
        }
        write(text, item);
    }
    text.push(')');
}

/// Appends the shortest decimal that parses back to `x`, with an exponent if `x` is very small or
/// very large.
pub fn write_float(text: &mut String, x: f64) {
    _ = if x == 0.0 || (1e-8..1e15).contains(&x.abs()) {
        write!(text, "{x}")
    } else {
        write!(text, "{x:e}")
    };
}

fn write_part(text: &mut String, part: &Part, n: usize) {
    let point = |text: &mut String, coord: &Coord| {
        for (axis, &x) in coord[..n].iter().enumerate() {
            text.push_str(if axis > 0 { " " } else { "" });
            write_float(text, x);
        }
    };
    let path = |text: &mut String, path: &Path| write_list(text, path, point);
    let polygon = |text: &mut String, rings: &Polygon| write_list(text, rings, path);
    text.push_str(match part {
        Part::Points(points) if points.len() == 1 => "POINT",
        Part::Points(_) => "MULTIPOINT",
        Part::Lines(lines) if lines.len() == 1 => "LINESTRING",
        Part::Lines(_) => "MULTILINESTRING",
        Part::Faces(faces) if faces.len() == 1 => "POLYGON",
        Part::Faces(_) => "MULTIPOLYGON",
        Part::Solid(_) => "POLYHEDRALSURFACE",
    });
    match part {
        Part::Points(points) => path(text, points),
        Part::Lines(lines) if lines.len() == 1 => path(text, &lines[0]),
        Part::Lines(lines) => write_list(text, lines, path),
        Part::Faces(faces) if faces.len() == 1 => polygon(text, &faces[0]),
        Part::Faces(faces) | Part::Solid(faces) => write_list(text, faces, polygon),
    }
}
