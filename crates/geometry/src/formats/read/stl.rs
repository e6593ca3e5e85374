//! Reads STL, ASCII and binary. Normals are ignored: the order of the vertices says the same.

use polytope_cells::repair::is_closed;
use polytope_cells::shape::{Coord, closed};
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;

use super::mesh_file::{Object, invalid_mesh, lines};

/// 80 bytes of any text, and the number of triangles.
const HEADER: usize = 84;
/// A normal and three vertices of three floats each, and two spare bytes.
const TRIANGLE: usize = 50;

/// The length that the header gives the file, if it is binary.
pub fn binary_length(bytes: &[u8]) -> Option<usize> {
    let count = u32::from_le_bytes(*bytes.get(HEADER - 4..)?.first_chunk()?);
    (count as usize).checked_mul(TRIANGLE)?.checked_add(HEADER)
}

pub fn read_binary(bytes: &[u8]) -> Result<Object> {
    let Some(body) = binary_length(bytes).and_then(|length| bytes.get(HEADER..length)) else {
        return Err(invalid_mesh(
            "binary STL",
            "It is shorter than its header says, or is in another format.".into(),
        ));
    };
    let mut object = Object::default();
    for (record, number) in body.as_chunks::<TRIANGLE>().0.iter().zip(1..) {
        poll();
        let floats = record.as_chunks::<4>().0;
        let corner = |first: usize| {
            [0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(floats[first + axis])))
        };
        let corners: Vec<Coord> = [3, 6, 9].map(corner).into();
        if !corners.iter().flatten().all(|x| x.is_finite()) {
            return Err(invalid_mesh(
                "binary STL",
                format!("Triangle {number} has a coordinate that is not finite."),
            ));
        }
        object.faces.push(vec![closed(corners)]);
    }
    Ok(object)
}

/// One object for each `solid`.
pub fn read_ascii(text: &str) -> Result<Vec<Object>> {
    let mut objects = Vec::new();
    let mut object = Object::default();
    let mut corners = Vec::new();
    for line in lines(text) {
        let is = |place: usize, keyword: &str| line.words[place].eq_ignore_ascii_case(keyword);
        // A name runs to the end of its line, unless the file has no line breaks.
        let opens_facet = |&place: &usize| is(place - 1, "facet") && is(place, "normal");
        let first_facet = (1..line.words.len())
            .find(opens_facet)
            .map_or(line.words.len(), |place| place - 1);
        let is_named = is(0, "solid") || is(0, "endsolid");
        if is(0, "solid") {
            objects.push(std::mem::take(&mut object));
            object.name =
                Some(line.words[1..first_facet].join(" ")).filter(|name| !name.is_empty());
        }
        for place in
            (0..line.words.len()).filter(|&place| !is_named || place == 0 || place >= first_facet)
        {
            poll();
            if is(place, "vertex") {
                corners.push(line.numbers(place + 1)?);
            } else if is(place, "endloop") && corners.len() < 3 {
                return Err(line.error("A loop has too few vertices"));
            } else if is(place, "endloop") {
                object
                    .faces
                    .push(vec![closed(std::mem::take(&mut corners))]);
            } else if is(place, "endsolid") {
                objects.push(std::mem::take(&mut object));
            }
        }
    }
    if !corners.is_empty() || !is_closed(&object.faces) {
        return Err(invalid_mesh(
            "STL",
            "It ends before \"endsolid\", so it seems to be cut short.".into(),
        ));
    }
    objects.push(object);
    Ok(objects)
}
