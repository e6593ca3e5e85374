//! Detects the format of a mesh, and calls its parser.

use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::mesh_file::{MeshObject, lines};
use super::text::{decode, has_byte_order_mark, without_byte_order_mark};
use super::{obj, off, ply, stl};

/// Parses an OBJ, OFF, STL or PLY mesh. `needs_names` says whether the names of its objects are
/// going to be used.
pub(super) fn read_objects(file: Encoded, needs_names: bool) -> Result<Vec<MeshObject>> {
    match file {
        Encoded::Text(text) => parse_objects(without_byte_order_mark(text)),
        Encoded::Binary(bytes) => read_bytes(bytes, needs_names),
    }
}

/// Detects the format of a text mesh from its first word, and parses its objects.
fn parse_objects(text: &str) -> Result<Vec<MeshObject>> {
    reject_other_formats(text)?;
    let first = lines(text).next().map_or("", |line| line.words[0]);
    Ok(match first {
        "ply" => vec![ply::read(text.trim_start().as_bytes())?],
        _ if first.eq_ignore_ascii_case("solid") => stl::read_ascii(text)?,
        _ if first.contains("OFF") || first.parse::<u32>().is_ok() => vec![off::read(text)?],
        _ => obj::read(text)?,
    })
}

/// Parses the bytes of a mesh file, which is binary or text.
fn read_bytes(bytes: &[u8], needs_names: bool) -> Result<Vec<MeshObject>> {
    let is_binary = || bytes.iter().take(1000).any(|&byte| byte == 0);
    let is_ply = || !is_binary() || bytes.windows(7).take(1000).any(|word| word == b"format ");
    Ok(match bytes {
        // The header of a binary STL may hold any text, even "solid" or "ply", so its length is
        // tested first.
        _ if stl::binary_length(bytes) == Some(bytes.len()) => vec![stl::read_binary(bytes)?],
        [b'p', b'l', b'y', b'\n' | b'\r' | b' ', ..] if is_ply() => vec![ply::read(bytes)?],
        [b'g', b'l', b'T', b'F', ..] => return Err(unsupported_mesh("binary glTF")),
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => {
            return Err(unsupported_mesh("3MF or another compressed file"));
        }
        _ if is_binary() && !has_byte_order_mark(bytes) => vec![stl::read_binary(bytes)?],
        _ => {
            let (text, is_garbled) = decode(bytes);
            let objects = parse_objects(&text.replace('\0', " "))?;
            if is_garbled && needs_names {
                refuse_garbled_names(&objects)?;
            }
            objects
        }
    })
}

/// Fails if an object's name has bytes that could not be decoded. Such bytes do no harm in a
/// comment, but a name becomes a key.
fn refuse_garbled_names(objects: &[MeshObject]) -> Result<()> {
    let mut names = objects.iter().filter_map(|object| object.name.as_deref());
    let Some(name) = names.find(|name| name.contains(char::REPLACEMENT_CHARACTER)) else {
        return Ok(());
    };
    let message = format!("the name \"{}\" in the mesh is not UTF-8", excerpt(name));
    let hint = "Name the file's encoding, as in convert_from(file, 'LATIN1'), or give the argument \
                feature.";
    Err(Error::new(Kind::Syntax, message, hint))
}

/// Fails with the name of the format if the text is JSON, XML or STEP, for which there is no mesh
/// reader.
fn reject_other_formats(text: &str) -> Result<()> {
    let start: String = text.trim_start().chars().take(200).collect();
    let format = match start.split_whitespace().next().unwrap_or_default() {
        word if word.starts_with('{') => "glTF or other JSON",
        word if word.starts_with('<') => "COLLADA or other XML",
        word if word.starts_with("ISO-10303") => "STEP or IFC",
        _ => return Ok(()),
    };
    Err(unsupported_mesh(format))
}

fn unsupported_mesh(format: &str) -> Error {
    let hint = "Convert it to OBJ, as with assimp export FILE out.obj. CityJSON goes to \
                complex_from_cityjson.";
    Error::new(
        Kind::Syntax,
        format!("mesh is {format}, which is not read"),
        hint,
    )
}
