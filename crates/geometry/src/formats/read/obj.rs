//! Reads Wavefront OBJ.

use polytope_cells::shape::{Coord, Path, closed};
use polytope_kernel::error::Result;
use smallvec::smallvec;

use super::mesh_file::{MeshObject, lines};

/// Parses a Wavefront OBJ mesh. If the file has no `o` (object) statement, each `g` (group) counts
/// as an object, and a repeated group name continues the earlier group.
pub fn read(text: &str) -> Result<Vec<MeshObject>> {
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
            "f" | "fo" => object.faces.push(smallvec![closed(corners(3)?)]),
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
