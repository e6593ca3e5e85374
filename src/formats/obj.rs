//! Writes a layer as an OBJ mesh: one object for each top cell, all faces in triangles.

use std::fmt::Write;

use super::outline::{coord, outward_faces};
use crate::complex::{Embedding, Layer, triangles};
use crate::error::{Error, Kind, Result};
use crate::exact::Sign;
use crate::limits::poll;

/// Pictures and meshes show up to three dimensions.
pub(super) fn check_visible(layer: &Layer) -> Result<()> {
    if layer.complex.n() <= 3 {
        return Ok(());
    }
    let message = format!("{} has {} dimensions, and only 3 can be shown", layer.quoted(), layer.complex.n());
    Err(Error::new(Kind::Argument, message, "Show a slice of it: complex_slice removes an axis."))
}

/// For a layer of flat cells.
pub fn write_obj(layer: &Layer) -> Result<String> {
    check_visible(layer)?;
    let (space, mut text) = (Embedding::new(&layer.complex), String::new());
    for [x, y, z] in space.cells(0).inspect(|_| poll()).map(|vertex| coord(space.point(vertex))) {
        let _ = writeln!(text, "v {x:?} {y:?} {z:?}");
    }
    let mut previous = None;
    for top in space.tops() {
        poll();
        // The pieces of a surface or a line stay together.
        let name = layer.key(top).map_or_else(
            || format!("cell_{}", layer.id(top)),
            |key| key.replace(|c: char| c.is_whitespace() || c.is_control() || "#\\".contains(c), "_"),
        );
        if space.dim(top) == 3 || previous.as_ref() != Some(&name) {
            let _ = writeln!(text, "o {name}");
        }
        previous = Some(name);
        match space.dim(top) {
            0 => element(&mut text, 'p', &[top]),
            1 => element(&mut text, 'l', &space.ends(top)),
            2 => face(&mut text, &space, top, if space.n() == 2 { space.orientation(top) } else { 1 }),
            _ => outward_faces(&space, top).for_each(|(cell, sign)| face(&mut text, &space, cell, sign)),
        }
    }
    Ok(text)
}

fn element(text: &mut String, keyword: char, vertices: &[u32]) {
    poll();
    text.push(keyword);
    vertices.iter().for_each(|vertex| _ = write!(text, " {}", vertex + 1));
    text.push('\n');
}

fn face(text: &mut String, space: &Embedding, cell: u32, sign: Sign) {
    // A signed fan keeps the mesh closed where rounding has spoilt a sliver.
    let apex = space.anchor(cell);
    let fan = || {
        space
            .facets(cell)
            .map(|edge| space.run(edge))
            .filter(|ends| !ends.contains(&apex))
            .map(|[p, q]| [apex, p, q])
            .collect()
    };
    let all: Vec<[u32; 3]> =
        (space.boundary(cell).len() > 3).then(|| triangles(space, cell).ok()).flatten().unwrap_or_else(fan);
    all.into_iter().for_each(|[p, q, r]| element(text, 'f', &if sign > 0 { [p, q, r] } else { [p, r, q] }));
}
