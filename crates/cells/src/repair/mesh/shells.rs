//! Finds the closed and the nearly closed shells among the open surfaces of a feature.
//!
//! A building often comes as many polygons, in one row or in several, with a canopy or a fence
//! among them. The *loose* faces of a feature are the faces of those surfaces that enclose nothing
//! by themselves. Some loose faces may enclose a solid together.
//!
//! A face is open if it has an edge that no other face has. Open faces are removed repeatedly,
//! since removing one can open another. The faces that remain are closed, apart from inner walls. A
//! connected set of open faces is a *sheet*. A sheet whose openings are small for its area is
//! *nearly closed*: it was probably meant to be a solid, like a
//! house without a floor.
//!
//! ```text
//!     +-----+----       +-----+
//!     |     |           |     |       Left: a box with a canopy is a closed shell and a surface.
//!     +-----+           +     +       Right: a box without a floor is nearly closed.
//! ```

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::Lists;

use super::adjacency::FaceAdjacency;
use super::enclosure::{encloses, may_hold_a_shell, split_t_junctions};
use super::noise::weld_noise;
use super::surface::is_closed_surface;
use crate::shape::{Coord, Part, Polygon, Shape, has_area, normalize};

/// The least number of faces in a nearly closed shell, if each face is a separate part of its
/// shape. Fewer separate polygons are taken for walls that meet, and not for a mesh with a hole.
const FEWEST_POLYGONS: usize = 5;

/// The kind of structure that a face of an open surface belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FaceKind {
    /// The face belongs to a closed shell.
    Closed,
    /// The face belongs to a shell whose openings are small for its area.
    NearlyClosed,
    /// The face bounds no solid.
    Surface,
}

/// A classification of the faces of a feature's open surfaces, by whether they form closed shells,
/// nearly closed shells or mere surfaces.
pub struct FaceClassification {
    /// The kind of each face, in the order in which the faces were given.
    pub(super) kinds: Vec<FaceKind>,
    /// The lexicographically least point on an opening of a nearly closed shell, if there is such a
    /// shell.
    pub opening: Option<Coord>,
}

/// Finds the closed shells among the open surfaces of one feature's shapes, and moves their faces
/// into one new part of the first shape.
///
/// If `closes` is set, rounding noise is welded first. Nearly closed shells are then moved too, and
/// the part is then marked as a solid, to be repaired later. Otherwise they stay, and a point on an
/// opening of one is returned. Nearly closed shells are ignored if the file declares the first
/// shape a surface.
pub fn gather_solids(shapes: &mut [&mut Shape], closes: bool) -> Option<Coord> {
    if closes {
        weld_noise_of_open_parts(shapes);
    }
    let is_open: Vec<Vec<bool>> = shapes.iter().map(|shape| open_parts(shape)).collect();
    let surfaces = || {
        let shapes = shapes.iter().zip(&is_open);
        shapes.flat_map(|(shape, is_open)| open_surfaces(shape, is_open))
    };
    let has_open_mesh = surfaces().any(|faces| faces.len() > 1);
    let fewest = if has_open_mesh { 0 } else { FEWEST_POLYGONS };
    let FaceClassification { kinds, mut opening } =
        FaceClassification::with_min_faces(fewest, surfaces().flatten());
    if shapes[0].is_declared_surface {
        opening = None;
    }

    if closes && opening.is_some() {
        let taken = take_faces(shapes, &is_open, &kinds, |kind| kind != FaceKind::Surface);
        shapes[0].add(Part::Solid(taken));
        return None;
    }
    if kinds.contains(&FaceKind::Closed) {
        let taken = take_faces(shapes, &is_open, &kinds, |kind| kind == FaceKind::Closed);
        shapes[0].add(Part::Faces(taken));
    }
    opening
}

/// Welds the rounding noise among the surfaces and solids of one feature that are open as written.
fn weld_noise_of_open_parts(shapes: &mut [&mut Shape]) {
    let mut open = Vec::new();
    for shape in shapes {
        if shape.has_z && shape.non_finite_point_detail(3).is_none() {
            for part in &mut shape.parts {
                if let Part::Faces(faces) | Part::Solid(faces) = part
                    && !is_closed_surface(faces)
                {
                    open.extend(faces);
                }
            }
        }
    }
    if open.len() > 1 {
        weld_noise(&mut open);
    }
}

/// Removes from the shapes the loose faces whose kind `is_wanted` accepts, and returns those faces.
/// A part that becomes empty is dropped. `is_open` has the result of [`open_parts`] for each shape,
/// and `kinds` has the kind of each face of the open parts.
pub(super) fn take_faces(
    shapes: &mut [&mut Shape],
    is_open: &[Vec<bool>],
    kinds: &[FaceKind],
    is_wanted: impl Fn(FaceKind) -> bool,
) -> Vec<Polygon> {
    // The faces are visited in the order in which their kinds are listed.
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

/// Whether some faces of the open surfaces of a feature's shapes together form a closed shell.
pub fn has_closed_part<'a>(shapes: impl Iterator<Item = &'a Shape>) -> bool {
    let mut loose = Vec::new();
    for shape in shapes {
        for faces in open_surfaces(shape, &open_parts(shape)) {
            loose.extend(faces);
        }
    }
    may_hold_a_shell(loose.iter().copied())
        && FaceClassification::of(loose.into_iter()).has_closed_part()
}

/// Returns, for each part of a shape, whether it is a surface in 3D that as a whole encloses no
/// solid.
pub(super) fn open_parts(shape: &Shape) -> Vec<bool> {
    let is_in_space = shape.has_z && shape.non_finite_point_detail(3).is_none();
    shape
        .parts
        .iter()
        .map(|part| is_in_space && matches!(part, Part::Faces(faces) if !encloses(faces)))
        .collect()
}

/// Returns the faces of each part of a shape that `is_open` marks.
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

impl FaceClassification {
    /// Classifies faces by whether they form closed shells, nearly closed shells or mere surfaces.
    pub fn of<'a>(faces: impl Iterator<Item = &'a Polygon>) -> Self {
        Self::with_min_faces(0, faces)
    }

    /// Classifies faces as [`Self::of`] does, except that a nearly closed shell needs at least
    /// `fewest` faces. A smaller one counts as a surface.
    fn with_min_faces<'a>(fewest: usize, faces: impl Iterator<Item = &'a Polygon>) -> Self {
        let faces: Vec<&Polygon> = faces.collect();
        let mut kinds = vec![FaceKind::Surface; faces.len()];
        if faces.len() < 3 {
            return Self {
                kinds,
                opening: None,
            };
        }
        let (mut distinct, copies) = distinct(&faces);
        let indexed = split_t_junctions(&mut distinct);
        let mesh = FaceAdjacency::of(distinct, indexed);
        let mut mark = |face: u32, kind: FaceKind| {
            for &index in copies.get(face) {
                kinds[index as usize] = kind;
            }
        };

        let is_closed = closed_faces(&mesh, &faces, &copies);
        for (&is_closed, face) in is_closed.iter().zip(0..) {
            if is_closed {
                mark(face, FaceKind::Closed);
            }
        }

        let is_open: Vec<bool> = is_closed.iter().map(|is_closed| !is_closed).collect();
        let mut openings = Vec::new();
        for sheet in mesh.components(&is_open).iter() {
            if sheet.len() >= fewest
                && let Some(opening) = mesh.small_opening(sheet)
            {
                for &face in sheet {
                    mark(face, FaceKind::NearlyClosed);
                }
                openings.push(opening);
            }
        }
        let opening = openings.into_iter().min_by(order);
        Self { kinds, opening }
    }

    /// Whether any of the faces belongs to a closed shell.
    pub fn has_closed_part(&self) -> bool {
        self.kinds.contains(&FaceKind::Closed)
    }
}

/// Returns, for each face of `mesh`, whether it belongs to a closed shell. `faces` are the faces as
/// the file has them, and `copies` has the indices among them of each face of `mesh`.
fn closed_faces(mesh: &FaceAdjacency, faces: &[&Polygon], copies: &Lists<u32>) -> Vec<bool> {
    let mut is_closed = mesh.survives_peeling();
    for part in mesh.components(&is_closed).iter() {
        // An inner wall that the file has twice cancels. A wall that the file has once must be
        // searched for.
        let as_written: Vec<Polygon> = part
            .iter()
            .flat_map(|&face| copies.get(face))
            .map(|&index| faces[index as usize].clone())
            .polled()
            .collect();
        if encloses(&as_written) {
            continue;
        }
        for &face in part {
            is_closed[face as usize] = false;
        }
        for face in mesh.without_inner_walls(part) {
            is_closed[face as usize] = true;
        }
    }
    is_closed
}

/// Returns the distinct normalized faces that have an area, and for each the indices of its copies
/// in `faces`.
fn distinct(faces: &[&Polygon]) -> (Vec<Polygon>, Lists<u32>) {
    let mut all: Vec<(Polygon, u32)> = Vec::new();
    for (&face, index) in faces.iter().zip(0..) {
        if has_area(face) {
            let mut face = face.clone();
            normalize(std::slice::from_mut(&mut face), 3);
            all.push((face, index));
        }
    }
    sort_by(&mut all, order);

    let mut distinct = Vec::new();
    let mut copies = Lists::default();
    for equal in all.chunk_by_mut(|x, y| x.0 == y.0) {
        copies.push(equal.iter().map(|&(_, index)| index));
        distinct.push(std::mem::take(&mut equal[0].0));
    }
    (distinct, copies)
}
