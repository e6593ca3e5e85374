//! Finds the closed parts among the loose faces of a feature, and those that are all but closed.
//!
//! A building often comes as many polygons, in one row or in several, with a canopy or a fence
//! among them. Its *loose* faces are those of the surfaces that enclose nothing by themselves.
//! Together some of them may.
//!
//! A face with an edge that no other has is open, and so is one that has such an edge once the open
//! ones are gone. What is left is closed, but for walls within it. The open faces that hang
//! together are a *sheet*. One whose openings are small for its area is *all but closed*: it was
//! probably meant for a solid, as a house without a floor is.
//!
//! ```text
//!     +-----+----       +-----+
//!     |     |           |     |       A box with a canopy: the box is closed, and the canopy stays a surface.
//!     +-----+           +     +       A box without a floor is all but closed.
//! ```

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::Lists;

use super::adjacency::Mesh;
use super::closure::{encloses, split_loose_edges};
use crate::shape::{Coord, Part, Polygon, Shape, has_area, normalize};

/// Fewer polygons than this, each a part by itself, are walls that meet, and not a mesh with a
/// hole.
const FEWEST_POLYGONS: usize = 5;

/// What a loose face belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Closed,
    AllButClosed,
    Surface,
}

/// What the loose faces of a feature are.
pub struct Sorting {
    /// Of each.
    pub(super) kinds: Vec<Kind>,
    /// The least point at which a sheet that is all but closed is open.
    pub opening: Option<Coord>,
}

/// Moves all closed parts among the loose faces of a feature's shapes into one part of the first
/// shape. If it `closes`, those that are all but closed go along, and are a solid that is to be
/// repaired. Otherwise it returns where one is open.
pub fn gather_solids(shapes: &mut [&mut Shape], closes: bool) -> Option<Coord> {
    let is_open: Vec<Vec<bool>> = shapes.iter().map(|shape| open_parts(shape)).collect();
    let surfaces = || {
        let shapes = shapes.iter().zip(&is_open);
        shapes.flat_map(|(shape, is_open)| open_surfaces(shape, is_open))
    };
    let has_open_mesh = surfaces().any(|faces| faces.len() > 1);
    let fewest = if has_open_mesh { 0 } else { FEWEST_POLYGONS };
    let Sorting { kinds, mut opening } = Sorting::with_sheets_of(fewest, surfaces().flatten());
    if shapes[0].is_a_surface {
        opening = None;
    }

    if closes && opening.is_some() {
        let taken = take_faces(shapes, &is_open, &kinds, |kind| kind != Kind::Surface);
        shapes[0].add(Part::Solid(taken));
        return None;
    }
    if kinds.contains(&Kind::Closed) {
        let taken = take_faces(shapes, &is_open, &kinds, |kind| kind == Kind::Closed);
        shapes[0].add(Part::Faces(taken));
    }
    opening
}

/// Takes the loose faces of some kinds out of the shapes. A part of which nothing is left goes.
pub(super) fn take_faces(
    shapes: &mut [&mut Shape],
    is_open: &[Vec<bool>],
    kinds: &[Kind],
    is_wanted: impl Fn(Kind) -> bool,
) -> Vec<Polygon> {
    // The faces come up in the order in which their kinds are listed.
    let mut kinds = kinds.iter().copied();
    let mut taken = Vec::new();
    for (shape, is_open) in shapes.iter_mut().zip(is_open) {
        for (mut part, &is_open) in std::mem::take(&mut shape.parts).into_iter().zip(is_open) {
            if is_open && let Part::Faces(faces) = &mut part {
                taken.extend(faces.extract_if(.., |_| kinds.next().is_some_and(&is_wanted)));
            }
            shape.add(part);
        }
    }
    taken
}

/// Whether the loose faces of a feature's shapes have a closed part.
pub fn has_closed_part<'a>(shapes: impl Iterator<Item = &'a Shape>) -> bool {
    let mut loose = Vec::new();
    for shape in shapes {
        for faces in open_surfaces(shape, &open_parts(shape)) {
            loose.extend(faces);
        }
    }
    Sorting::of(loose.into_iter()).has_closed_part()
}

/// For each part, whether it is a surface in space that encloses nothing as a whole.
pub(super) fn open_parts(shape: &Shape) -> Vec<bool> {
    let is_in_space = shape.has_z && shape.infinite_point(3).is_none();
    shape
        .parts
        .iter()
        .map(|part| is_in_space && matches!(part, Part::Faces(faces) if !encloses(faces)))
        .collect()
}

/// The faces of each part that `is_open`.
pub(super) fn open_surfaces<'a>(
    shape: &'a Shape,
    is_open: &[bool],
) -> impl Iterator<Item = &'a [Polygon]> {
    let parts = shape.parts.iter().zip(is_open);
    parts.filter_map(|(part, &is_open)| match part {
        Part::Faces(faces) if is_open => Some(&faces[..]),
        _ => None,
    })
}

impl Sorting {
    pub fn of<'a>(faces: impl Iterator<Item = &'a Polygon>) -> Self {
        Self::with_sheets_of(0, faces)
    }

    /// A sheet of fewer faces than `fewest` is a surface.
    fn with_sheets_of<'a>(fewest: usize, faces: impl Iterator<Item = &'a Polygon>) -> Self {
        let faces: Vec<&Polygon> = faces.collect();
        let mut kinds = vec![Kind::Surface; faces.len()];
        if faces.len() < 3 {
            return Self {
                kinds,
                opening: None,
            };
        }
        let (mut distinct, copies) = distinct(&faces);
        let indexed = split_loose_edges(&mut distinct);
        let mesh = Mesh::of(distinct, indexed);
        let mut mark = |face: u32, kind: Kind| {
            for &place in copies.get(face) {
                kinds[place as usize] = kind;
            }
        };

        let is_closed = closed_faces(&mesh, &faces, &copies);
        for (&is_closed, face) in is_closed.iter().zip(0..) {
            if is_closed {
                mark(face, Kind::Closed);
            }
        }

        let is_open: Vec<bool> = is_closed.iter().map(|is_closed| !is_closed).collect();
        let mut openings = Vec::new();
        for sheet in mesh.connected(&is_open).iter() {
            if sheet.len() >= fewest
                && let Some(opening) = mesh.small_opening(sheet)
            {
                for &face in sheet {
                    mark(face, Kind::AllButClosed);
                }
                openings.push(opening);
            }
        }
        let opening = openings.into_iter().min_by(order);
        Self { kinds, opening }
    }

    pub fn has_closed_part(&self) -> bool {
        self.kinds.contains(&Kind::Closed)
    }
}

/// For each face of the mesh, whether it bounds a closed part. `copies` has its places among the
/// `faces` of the file.
fn closed_faces(mesh: &Mesh, faces: &[&Polygon], copies: &Lists<u32>) -> Vec<bool> {
    let mut is_closed = mesh.peeled();
    for part in mesh.connected(&is_closed).iter() {
        // A wall that the file has twice cancels. One that it has once must be found.
        let as_written: Vec<Polygon> = part
            .iter()
            .flat_map(|&face| copies.get(face))
            .map(|&place| faces[place as usize].clone())
            .polled()
            .collect();
        if encloses(&as_written) {
            continue;
        }
        for &face in part {
            is_closed[face as usize] = false;
        }
        for face in mesh.without_walls(part) {
            is_closed[face as usize] = true;
        }
    }
    is_closed
}

/// The different faces that have an area, and the places of each.
fn distinct(faces: &[&Polygon]) -> (Vec<Polygon>, Lists<u32>) {
    let mut all: Vec<(Polygon, u32)> = Vec::new();
    for (&face, place) in faces.iter().zip(0..) {
        if has_area(face) {
            let mut face = face.clone();
            normalize(std::slice::from_mut(&mut face), 3);
            all.push((face, place));
        }
    }
    sort_by(&mut all, order);

    let mut distinct = Vec::new();
    let mut copies = Lists::default();
    for equal in all.chunk_by_mut(|x, y| x.0 == y.0) {
        copies.push(equal.iter().map(|&(_, place)| place));
        distinct.push(std::mem::take(&mut equal[0].0));
    }
    (distinct, copies)
}
