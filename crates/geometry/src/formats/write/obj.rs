//! Writes a layer as a Wavefront OBJ mesh with triangular faces. Each solid is one object, and
//! consecutive top cells of lower dimension share an object if they have the same name.

use std::fmt::Write;

use polytope_cells::complex::{Embedding, Layer};
use polytope_cells::shape::Coord;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::hash_key;
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::rings::coord;
use super::solid::{export_solid, face_triangles, invalid_export_warning};

/// Fails if a layer has more than three dimensions, which pictures and meshes cannot show.
pub(super) fn check_at_most_3d(layer: &Layer) -> Result<()> {
    if layer.complex.n() <= 3 {
        return Ok(());
    }
    let message = format!(
        "{} has {} dimensions, and only 3 can be shown",
        layer.quoted(),
        layer.complex.n()
    );
    Err(Error::new(
        Kind::Argument,
        message,
        "Show a slice of it: complex_slice removes an axis.",
    ))
}

/// Returns a layer as OBJ text, with a warning if rounding makes a solid invalid. All cells must be
/// flat.
pub fn write_obj(layer: &Layer) -> Result<(String, Option<Notice>)> {
    check_at_most_3d(layer)?;
    let space = Embedding::new(&layer.complex);
    let mut file = ObjFile::default();
    if !space.cells(3).is_empty() {
        file.vertex_indices.reserve(space.first(1) as usize);
    }
    for coord in space.cells(0).map(|vertex| coord(space.point(vertex))) {
        let index = file.vertex(coord);
        file.vertex_indices
            .extend((!space.cells(3).is_empty()).then(|| (key(coord), index)));
    }
    let mut previous = None;
    let mut invalid = Vec::new();
    for top in space.tops() {
        poll();
        // Consecutive pieces of one surface or line stay in one object.
        let name = layer.key(top).map_or_else(
            || format!("cell_{}", layer.id(top)),
            |key| {
                key.replace(
                    |c: char| c.is_whitespace() || c.is_control() || "#\\".contains(c),
                    "_",
                )
            },
        );
        if space.dim(top) == 3 || previous.as_ref() != Some(&name) {
            let _ = writeln!(file.text, "o {name}");
        }
        previous = Some(name);
        match space.dim(top) {
            0 => file.element('p', &[top]),
            1 => file.element('l', &space.ends(top)),
            2 => {
                let sign = if space.n() == 2 {
                    space.orientation(top)
                } else {
                    1
                };
                face_triangles(&space, top, sign)
                    .iter()
                    .for_each(|corners| file.element('f', corners));
            }
            _ => {
                let export = export_solid(&space, top, true);
                invalid.extend((!export.is_valid).then(|| layer.describe(top)));
                for triangle in export.faces {
                    let corners =
                        [0, 1, 2].map(|corner| file.find_or_add_vertex(triangle[0][corner]));
                    file.element('f', &corners);
                }
            }
        }
    }
    Ok((file.text, invalid_export_warning(invalid)))
}

/// An OBJ file under construction.
#[derive(Default)]
struct ObjFile {
    text: String,
    /// The number of vertices written so far.
    count: u32,
    /// The zero-based index of each written vertex, keyed by its coordinates. It is filled only if
    /// the layer has solids, whose repair may add vertices.
    vertex_indices: FxHashMap<[u64; 3], u32>,
}

fn key(coord: Coord) -> [u64; 3] {
    coord.map(hash_key)
}

impl ObjFile {
    /// Writes a vertex, and returns its zero-based index.
    fn vertex(&mut self, [x, y, z]: Coord) -> u32 {
        poll();
        let _ = writeln!(self.text, "v {x:?} {y:?} {z:?}");
        self.count += 1;
        self.count - 1
    }

    /// Returns the index of the vertex at `coord`, and writes the vertex first if it is new.
    fn find_or_add_vertex(&mut self, coord: Coord) -> u32 {
        let index = self
            .vertex_indices
            .get(&key(coord))
            .copied()
            .unwrap_or_else(|| self.vertex(coord));
        self.vertex_indices.insert(key(coord), index);
        index
    }

    /// Writes a point (`p`), line (`l`) or face (`f`) statement for some zero-based vertex indices.
    fn element(&mut self, keyword: char, vertices: &[u32]) {
        poll();
        self.text.push(keyword);
        vertices
            .iter()
            .for_each(|vertex| _ = write!(self.text, " {}", vertex + 1));
        self.text.push('\n');
    }
}
