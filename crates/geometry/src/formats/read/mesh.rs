//! Detects the format of a mesh, parses OBJ and OFF, and turns the objects of any mesh into shapes.

use polytope_cells::assemble::GeometryRows;
use polytope_cells::complex::Feature;
use polytope_cells::repair::{FaceClassification, is_closed};
use polytope_cells::shape::{Coord, Part, Path, Shape, closed};
use polytope_kernel::error::{Error, Kind, Result, excerpt};

use super::mesh_file::{MeshObject, lines};
use super::text::{decode, has_byte_order_mark, without_byte_order_mark};
use super::{ply, stl};

/// Reads an OBJ, OFF, ASCII STL or ASCII PLY mesh. The key of each shape is `feature` if that is
/// given, and otherwise the object's name in the file.
///
/// Each closed object becomes a shape of its own. The open objects are merged into one more shape,
/// since they may be closed together. If they are not, any open object that is nearly closed or has
/// a closed component also becomes a shape of its own.
pub fn read_mesh(text: &str, feature: Option<&str>) -> Result<GeometryRows> {
    shapes_of(parse_objects(without_byte_order_mark(text))?, feature)
}

/// Detects the format of a text mesh from its first word, and parses its objects.
fn parse_objects(text: &str) -> Result<Vec<MeshObject>> {
    reject_other_formats(text)?;
    let first = lines(text).next().map_or("", |line| line.words[0]);
    Ok(match first {
        "ply" => vec![ply::read(text.trim_start().as_bytes())?],
        _ if first.eq_ignore_ascii_case("solid") => stl::read_ascii(text)?,
        _ if first.contains("OFF") || first.parse::<u32>().is_ok() => vec![read_off(text)?],
        _ => read_obj(text)?,
    })
}

/// Reads a mesh as [`read_mesh`] does, but from the bytes of a file, which is binary or text.
pub fn read_mesh_file(bytes: &[u8], feature: Option<&str>) -> Result<GeometryRows> {
    let is_binary = || bytes.iter().take(1000).any(|&byte| byte == 0);
    let is_ply = || !is_binary() || bytes.windows(7).take(1000).any(|word| word == b"format ");
    let objects = match bytes {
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
            if is_garbled && feature.is_none() {
                refuse_garbled_names(&objects)?;
            }
            objects
        }
    };
    shapes_of(objects, feature)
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

/// Groups the objects of a mesh into shapes, as [`read_mesh`] describes.
fn shapes_of(objects: Vec<MeshObject>, feature: Option<&str>) -> Result<GeometryRows> {
    let is_empty = |object: &MeshObject| {
        object.faces.is_empty() && object.lines.is_empty() && object.points.is_empty()
    };
    let (mut objects, mut open): (Vec<_>, Vec<_>) = objects
        .into_iter()
        .filter(|object| !is_empty(object))
        .partition(|object| is_closed(&object.faces));
    if open.len() > 1
        && !is_closed(
            &open
                .iter()
                .flat_map(|object| &object.faces)
                .cloned()
                .collect::<Vec<_>>(),
        )
    {
        objects.extend(open.extract_if(.., |object| {
            let sorting = FaceClassification::of(object.faces.iter());
            sorting.has_closed_part() || sorting.opening.is_some()
        }));
    }
    objects.extend(open.into_iter().reduce(|mut all, object| {
        all.name = all.name.filter(|name| Some(name) == object.name.as_ref());
        all.faces.extend(object.faces);
        all.lines.extend(object.lines);
        all.points.extend(object.points);
        all
    }));
    if objects.is_empty() {
        return Err(Error::new(
            Kind::Syntax,
            "mesh has no faces",
            "Give the content of an OBJ, OFF, STL or PLY file, not its name.",
        ));
    }
    let mut shapes = GeometryRows::new("mesh");
    for MeshObject {
        name,
        faces,
        lines,
        points,
    } in objects
    {
        let mut shape = Shape {
            has_z: true,
            ..Shape::default()
        };
        [Part::Faces(faces), Part::Lines(lines), Part::Points(points)]
            .into_iter()
            .for_each(|part| shape.add(part));
        shapes.push(
            Feature {
                key: feature.or(name.as_deref()).map(Box::from),
                interval: None,
            },
            shape,
        );
    }
    Ok(shapes)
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

/// Parses a Wavefront OBJ mesh. If the file has no `o` (object) statement, each `g` (group) counts
/// as an object, and a repeated group name continues the earlier group.
fn read_obj(text: &str) -> Result<Vec<MeshObject>> {
    // A face may name a vertex that comes later; a negative index counts back from the face.
    let vertices: Vec<Coord> = lines(text)
        .filter(|line| line.words[0] == "v")
        .map(|line| line.numbers(1))
        .collect::<Result<_>>()?;
    let divider = if lines(text).any(|line| line.words[0] == "o") {
        "o"
    } else {
        "g"
    };
    let mut objects = vec![MeshObject::default()];
    let mut current = 0;
    let mut vertices_so_far = 0;
    let mut groups = rustc_hash::FxHashMap::default();
    for line in lines(text) {
        let corner = |word: &&str| {
            let index: i64 = word.split('/').next()?.parse().ok()?;
            vertices
                .get(
                    usize::try_from(if index < 0 {
                        vertices_so_far + index
                    } else {
                        index - 1
                    })
                    .ok()?,
                )
                .copied()
        };
        let corners = |least: usize| {
            let corners = line.words[1..]
                .iter()
                .map(corner)
                .collect::<Option<Path>>()
                .ok_or_else(|| line.error("An index names no vertex"))?;
            if corners.len() < least {
                Err(line.error("There are too few vertices"))
            } else {
                Ok(corners)
            }
        };
        let object = &mut objects[current];
        match line.words[0] {
            "v" => vertices_so_far += 1,
            "f" | "fo" => object.faces.push(vec![closed(corners(3)?)]),
            "l" => object.lines.push(corners(2)?),
            "p" => object.points.extend(corners(1)?),
            word if word == divider => {
                let name = Some(line.words[1..].join(" ")).filter(|name| !name.is_empty());
                current = if divider == "g" {
                    *groups.entry(name.clone()).or_insert(objects.len())
                } else {
                    objects.len()
                };
                if current == objects.len() {
                    objects.push(MeshObject {
                        name,
                        ..MeshObject::default()
                    });
                }
            }
            "curv" | "curv2" | "surf" => {
                return Err(line.error("Free-form geometry must be exported as polygons"));
            }
            _ => {}
        }
    }
    Ok(objects)
}

/// Parses an OFF (Object File Format) mesh.
fn read_off(text: &str) -> Result<MeshObject> {
    let mut lines = lines(text);
    let mut next = |what: &str| {
        lines.next().ok_or_else(|| {
            Error::new(
                Kind::Syntax,
                format!("OFF mesh ends before its {what}"),
                "Check the counts in its header.",
            )
        })
    };
    // The keyword is optional. The counts may share its line, even without a space.
    let mut header = next("header")?;
    let mut prefix = "";
    if let Some((before, after)) = header.words[0].split_once("OFF") {
        (prefix, header.words[0]) = (before, after);
        header.words.retain(|word| !word.is_empty());
    }
    while header.words.len() < 2 + usize::from(prefix.contains('n')) {
        header.words.extend(next("counts")?.words);
    }
    let counts = header
        .words
        .iter()
        .map(|word| word.parse().ok())
        .collect::<Option<Vec<usize>>>()
        .unwrap_or_default();
    let (vertex_count, face_count) = match (prefix.contains('n'), &counts[..]) {
        (true, &[3, vertices, faces, ..]) | (false, &[vertices, faces, ..]) => (vertices, faces),
        _ => return Err(header.error("There are no counts of a mesh in three dimensions")),
    };
    let mut vertices = Vec::new();
    let mut object = MeshObject::default();
    for _ in 0..vertex_count {
        let mut line = next("last vertex")?;
        // The count of edges may have a line to itself.
        if vertices.is_empty() && line.words.len() == 1 {
            line = next("last vertex")?;
        }
        let [weight] = if prefix.contains('4') {
            line.numbers(3)?
        } else {
            [1.0]
        };
        vertices.push(line.numbers::<3>(0)?.map(|x| x / weight));
    }
    for _ in 0..face_count {
        let line = next("last face")?;
        let indices = line.words[0]
            .parse::<usize>()
            .ok()
            .and_then(|count| line.words[1..].get(..count));
        let corners = indices.and_then(|words| {
            words
                .iter()
                .map(|word| vertices.get(word.parse::<usize>().ok()?).copied())
                .collect::<Option<Path>>()
        });
        match corners
            .ok_or_else(|| line.error("A count and that many vertex indices are expected"))?
        {
            corners if corners.len() < 2 => object.points.extend(corners),
            corners if corners.len() == 2 => object.lines.push(corners),
            corners => object.faces.push(vec![closed(corners)]),
        }
    }
    lines.next().map_or(Ok(object), |line| {
        Err(line.error("There is more than the header counts"))
    })
}
