//! The faces of a solid as they are exported: rounded, and still sound.
//!
//! Rounding moves the points that an overlay made, and a thin part may then cross itself. So such an export is read
//! back. If it fails, the vertices at the crossings are snapped to a grid a little coarser than floats, which collapses
//! what is too thin, and the solid is mended by winding. That makes new points to round, so it is repeated, each time
//! with a coarser grid.

use rustc_hash::FxHashSet;

use super::outline::{coord, outward_faces, polygons};
use crate::complex::{Complex, Embedding, Layer, Welder, measure, triangles};
use crate::exact::{Point, Sign, hash_key};
use crate::formats::assemble::assembler::{Assembler, prepare};
use crate::formats::assemble::faces::has_area;
use crate::formats::assemble::proof::sound_solid;
use crate::formats::shape::{Coord, Part, Polygon, Shape, closed};
use crate::limits::{Polled, poll};
use crate::overlay::{Scope, conflicts};
use crate::sound::{Note, OnInvalid, Rule, by_winding, settle};

const ROUNDS: i32 = 8;

/// Outward faces without holes. There are none if rounding collapses the solid.
pub struct Export {
    pub faces: Vec<Polygon>,
    pub is_sound: bool,
}

/// The warning about exports that are not sound, given what to call each.
pub fn unsound_exports(names: impl IntoIterator<Item = String>) -> Option<Note> {
    let names: Vec<String> = names.into_iter().take(20).collect();
    (!names.is_empty()).then(|| Note {
        warning: true,
        message: format!("the export of {} crosses itself after rounding", names.join(", ")),
        detail: "Measures and cell rows are exact. Read the export with on_invalid => 'repair'.".into(),
    })
}

/// The triangles of a 2-cell, running with it if `sign` is positive.
pub fn face_triangles(space: &Embedding, cell: u32, sign: Sign) -> Vec<[u32; 3]> {
    // A signed fan keeps a mesh closed where a sliver is too thin to be cut up in floats.
    let apex = space.anchor(cell);
    let fan = || {
        let edges = space.facets(cell).map(|edge| space.run(edge)).filter(|ends| !ends.contains(&apex));
        edges.map(|[p, q]| [apex, p, q]).collect()
    };
    let all: Vec<[u32; 3]> =
        (space.boundary(cell).len() > 3).then(|| triangles(space, cell).ok()).flatten().unwrap_or_else(fan);
    all.into_iter().map(|[p, q, r]| if sign > 0 { [p, q, r] } else { [p, r, q] }).collect()
}

/// Of a flat and sound 3-cell in space.
pub fn export_solid(space: &Embedding, cell: u32, only_triangles: bool) -> Export {
    let faces = rounded(space, cell, only_triangles);
    if space.vertices_of([cell]).into_iter().all(|vertex| space.point(vertex).is_plain()) || reads_back(&faces) {
        return Export { faces, is_sound: true };
    }
    let (mut soup, step) = (rounded(space, cell, true), first_step(&faces));
    let area: f64 = space.facets(cell).map(|face| measure(space, face.cell())).sum();
    for step in (0..ROUNDS).map(|round| step * 4f64.powi(round)) {
        snap_crossings(&mut soup, step);
        let Some(mended) = solid_of(&soup).and_then(|solid| by_winding(&solid, Rule::Positive)) else {
            let is_film = measure(space, cell) <= area * step;
            return Export { faces: if is_film { Vec::new() } else { faces }, is_sound: is_film };
        };
        soup = rounded(&Embedding::new(&mended.complex), mended.complex.len() - 1, true);
        if reads_back(&soup) {
            return Export { faces: soup, is_sound: true };
        }
    }
    Export { faces, is_sound: false }
}

/// A face with holes is cut into triangles, since PostGIS follows only the shells.
fn rounded(space: &Embedding, cell: u32, only_triangles: bool) -> Vec<Polygon> {
    let triangle = |corners: [u32; 3]| {
        poll();
        let [p, q, r] = corners.map(|corner| coord(space.point(corner)));
        (p != q && q != r && r != p).then(|| vec![closed(vec![p, q, r])])
    };
    let of_face = |(face, sign): (u32, Sign)| {
        let whole = (!only_triangles).then(|| polygons(space, face, sign));
        let whole = whole.filter(|polygons| polygons.iter().all(|rings| rings.len() == 1));
        whole.unwrap_or_else(|| face_triangles(space, face, sign).into_iter().filter_map(triangle).collect())
    };
    outward_faces(space, cell).flat_map(of_face).collect()
}

fn reads_back(faces: &[Polygon]) -> bool {
    if sound_solid(faces, OnInvalid::Error).is_some() {
        return true;
    }
    let (mut shape, mut assembler) = (Shape { has_z: true, ..Shape::default() }, Assembler::new(3));
    shape.add(Part::Faces(faces.to_vec()));
    prepare(&mut shape, 3, true);
    matches!(shape.parts(), [Part::Solid(_)]) && {
        assembler.add(shape.parts(), 0);
        settle(Layer { built: true, ..Layer::new("", assembler.finish().0) }, OnInvalid::Error).is_ok()
    }
}

/// A power of two, so that its multiples are floats: far below the solid's size, and well above a rounding error.
fn first_step(faces: &[Polygon]) -> f64 {
    let coords = || faces.iter().flatten().flatten().polled();
    let origin = coords().next().copied().unwrap_or_default();
    let need = |coord: &Coord| [0, 1, 2].map(|i| ((coord[i] - origin[i]).abs() * 2f64.powi(16)).max(coord[i].abs()));
    let largest = coords().flat_map(need).fold(1e-280, f64::max).min(f64::MAX / 4.0);
    2f64.powi(largest.log2().ceil() as i32 - 48)
}

/// One cell that the triangles bound as they are wound.
fn solid_of(soup: &[Polygon]) -> Option<Complex> {
    let (mut welder, mut boundary) = (Welder::new(3), Vec::new());
    for triangle in soup.iter().filter(|triangle| has_area(triangle)) {
        let corners = [0, 1, 2].map(|corner| welder.vertex(Point::plain(&triangle[0][corner])));
        boundary.push(welder.simplex(&corners));
    }
    (!boundary.is_empty()).then(|| welder.draft.cell(3, boundary))?;
    Some(welder.into_draft().finish().complex)
}

/// Moves to the grid the vertices of all that crosses, and the other vertices in the same cells of the grid.
fn snap_crossings(soup: &mut [Polygon], step: f64) {
    let Some(solid) = solid_of(soup) else { return };
    let shell = solid.select(solid.cells(2)).complex;
    let snap = |coord: Coord| coord.map(|x| (x / step).round() * step + 0.0);
    let key = |coord: Coord| snap(coord).map(hash_key);
    let crossing = conflicts(&Embedding::new(&shell), Scope::Boundary).into_iter().flat_map(|conflict| conflict.cells);
    let hot: FxHashSet<_> = shell.vertices_of(crossing).iter().map(|&vertex| key(coord(shell.point(vertex)))).collect();
    for coord in soup.iter_mut().flatten().flatten().polled().filter(|coord| hot.contains(&key(**coord))) {
        *coord = Some(snap(*coord)).filter(|moved| moved.iter().all(|x| x.is_finite())).unwrap_or(*coord);
    }
}
