//! Reads STL, ASCII and binary. Normals are ignored, because the order of the vertices gives the
//! same orientation.

use polytope_cells::repair::is_closed;
use polytope_cells::shape::{Coord, closed};
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;
use smallvec::smallvec;

use super::mesh_file::{MeshObject, invalid_mesh, lines};

/// The size in bytes of a binary header: 80 bytes of arbitrary text, and the number of triangles.
const HEADER_SIZE: usize = 84;
/// The size in bytes of a binary triangle: a normal and three vertices of three floats each, and
/// two spare bytes.
const TRIANGLE_SIZE: usize = 50;

/// Returns the length that the file must have according to its header, assuming that it is binary
/// STL.
pub fn binary_length(bytes: &[u8]) -> Option<usize> {
    let count = u32::from_le_bytes(*bytes.get(HEADER_SIZE - 4..)?.first_chunk()?);
    (count as usize)
        .checked_mul(TRIANGLE_SIZE)?
        .checked_add(HEADER_SIZE)
}

/// Parses binary STL into one unnamed object.
pub fn read_binary(bytes: &[u8]) -> Result<MeshObject> {
    let Some(body) = binary_length(bytes).and_then(|length| bytes.get(HEADER_SIZE..length)) else {
        return Err(invalid_mesh(
            "binary STL",
            "It is shorter than its header says, or is in another format.".into(),
        ));
    };
    let mut object = MeshObject::default();
    for (record, number) in body.as_chunks::<TRIANGLE_SIZE>().0.iter().zip(1..) {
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
        object.faces.push(smallvec![closed(corners)]);
    }
    Ok(object)
}

/// Parses ASCII STL into one object for each `solid` statement.
pub fn read_ascii(text: &str) -> Result<Vec<MeshObject>> {
    let mut objects = Vec::new();
    let mut object = MeshObject::default();
    let mut corners = Vec::new();
    for line in lines(text) {
        let is = |index: usize, keyword: &str| line.words[index].eq_ignore_ascii_case(keyword);
        // A name runs to the end of its line, unless the file has no line breaks.
        let opens_facet = |&index: &usize| is(index - 1, "facet") && is(index, "normal");
        let first_facet = (1..line.words.len())
            .find(opens_facet)
            .map_or(line.words.len(), |index| index - 1);
        let is_named = is(0, "solid") || is(0, "endsolid");
        if is(0, "solid") {
            objects.push(std::mem::take(&mut object));
            object.name =
                Some(line.words[1..first_facet].join(" ")).filter(|name| !name.is_empty());
        }
        for index in
            (0..line.words.len()).filter(|&index| !is_named || index == 0 || index >= first_facet)
        {
            poll();
            if is(index, "vertex") {
                corners.push(line.numbers(index + 1)?);
            } else if is(index, "endloop") && corners.len() < 3 {
                return Err(line.error("A loop has too few vertices"));
            } else if is(index, "endloop") {
                object
                    .faces
                    .push(smallvec![closed(std::mem::take(&mut corners))]);
            } else if is(index, "endsolid") {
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
