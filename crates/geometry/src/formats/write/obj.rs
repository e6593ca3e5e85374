//! Writes a layer as an OBJ mesh: one object for each top cell, all faces in triangles.

use std::fmt::Write;

use polytope_cells::complex::{Embedding, Layer};
use polytope_cells::shape::Coord;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::hash_key;
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;
use rustc_hash::FxHashMap;

use super::outline::coord;
use super::solid::{export_solid, face_triangles, invalid_exports};

/// Pictures and meshes show up to three dimensions.
pub(super) fn check_visible(layer: &Layer) -> Result<()> {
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

/// Writes a layer of flat cells, and returns a warning with it if rounding spoils a solid.
pub fn write_obj(layer: &Layer) -> Result<(String, Option<Notice>)> {
    check_visible(layer)?;
    let space = Embedding::new(&layer.complex);
    let mut file = File::default();
    if !space.cells(3).is_empty() {
        file.numbers.reserve(space.first(1) as usize);
    }
    for coord in space.cells(0).map(|vertex| coord(space.point(vertex))) {
        let number = file.vertex(coord);
        file.numbers
            .extend((!space.cells(3).is_empty()).then(|| (key(coord), number)));
    }
    let mut previous = None;
    let mut invalid = Vec::new();
    for top in space.tops() {
        poll();
        // The pieces of a surface or a line stay together.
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
                    let corners = [0, 1, 2].map(|corner| file.number(triangle[0][corner]));
                    file.element('f', &corners);
                }
            }
        }
    }
    Ok((file.text, invalid_exports(invalid)))
}

#[derive(Default)]
struct File {
    text: String,
    count: u32,
    /// Of the vertices, where there are solids. Mending one may add vertices.
    numbers: FxHashMap<[u64; 3], u32>,
}

fn key(coord: Coord) -> [u64; 3] {
    coord.map(hash_key)
}

impl File {
    fn vertex(&mut self, [x, y, z]: Coord) -> u32 {
        poll();
        let _ = writeln!(self.text, "v {x:?} {y:?} {z:?}");
        self.count += 1;
        self.count - 1
    }

    fn number(&mut self, coord: Coord) -> u32 {
        let number = self
            .numbers
            .get(&key(coord))
            .copied()
            .unwrap_or_else(|| self.vertex(coord));
        self.numbers.insert(key(coord), number);
        number
    }

    fn element(&mut self, keyword: char, vertices: &[u32]) {
        poll();
        self.text.push(keyword);
        vertices
            .iter()
            .for_each(|vertex| _ = write!(self.text, " {}", vertex + 1));
        self.text.push('\n');
    }
}
