//! Brings a shape into a standard form, and decides which of its parts are solids.
//!
//! Repeated points are removed, and rings and faces are normalized as `shape/normalize.rs`
//! describes. In 3D, faces that enclose a volume become a solid, whatever geometry type the file
//! gives them. In 2D, Z is dropped, and vertical geometry loses a dimension: a wall becomes a line,
//! and a pole becomes a point.

use polytope_kernel::limits::{order, sort_by};

use super::duplicates::overlapping_parts;
use super::enclosure::{
    FEWEST_FACES, encloses, enclosure, is_closed, may_hold_a_shell, split_t_junctions,
    without_duplicates,
};
use crate::shape::{
    Part, Path, Polygon, Shape, drop_degenerate, has_area, normalize, normalize_reporting_reversals,
};

/// Brings a shape into a standard form that does not depend on how the shape was written. The space
/// has `n` dimensions. If `solids` is set, a closed surface in 3D becomes a solid.
pub fn standardize_shape(shape: &mut Shape, n: usize, solids: bool) {
    if shape.has_z && n == 2 {
        shape.zero_non_finite_z();
        flatten(shape);
    }
    for part in &mut shape.parts {
        let is_called_a_solid = matches!(part, Part::Solid(_));
        match part {
            Part::Points(points) => {
                sort_by(points, order);
                points.dedup();
            }
            Part::Lines(lines) => {
                for line in lines {
                    line.dedup();
                }
            }
            Part::Faces(faces) | Part::Solid(faces) => {
                if faces.len() > 1 {
                    drop_degenerate(faces);
                }
                if n == 2 {
                    normalize(faces, n);
                    continue;
                }

                let reversed = normalize_reporting_reversals(faces);
                if solids && let Some(shell) = enclosure(faces, &reversed) {
                    *part = Part::Solid(overlapping_parts(faces, &reversed).unwrap_or(shell));
                } else if is_called_a_solid {
                    // Duplicate faces and T-junctions are removed, so that validation and repair
                    // find only the true openings of the solid.
                    *faces = without_duplicates(faces, &reversed);
                    split_t_junctions(faces);
                } else {
                    faces.dedup();
                }
            }
        }
    }
}

/// Whether a shape has finite 3D coordinates and a part that is declared a solid or encloses one.
pub fn has_solid(shape: &Shape) -> bool {
    let is_solid = |part: &Part| match part {
        Part::Faces(faces) => encloses(faces),
        _ => matches!(part, Part::Solid(_)),
    };
    shape.has_z && shape.non_finite_point_detail(3).is_none() && shape.parts.iter().any(is_solid)
}

/// Merges the open surfaces of a geometry collection into one part, if together they enclose a
/// solid.
pub fn join_surfaces_if_closed(shape: &mut Shape) {
    let surfaces = shape
        .parts
        .iter()
        .filter(|part| matches!(part, Part::Faces(_)));
    if !shape.has_z || surfaces.count() < 2 || shape.non_finite_point_detail(3).is_some() {
        return;
    }
    let (faces, others) = open_faces(shape);
    if encloses(&faces) {
        shape.parts = others;
        shape.add(Part::Faces(faces));
    }
}

/// Returns the faces of those surfaces of a shape that enclose no solid, and all other parts of the
/// shape.
pub fn open_faces(shape: &Shape) -> (Vec<Polygon>, Vec<Part>) {
    let mut open = Vec::new();
    let mut others = Vec::new();
    for part in &shape.parts {
        match part {
            Part::Faces(faces) if !encloses(faces) => open.extend_from_slice(faces),
            other => others.push(other.clone()),
        }
    }
    (open, others)
}

/// Readies a shape that has Z for use in 2D: makes each face of an open surface a part of its own,
/// because the faces may overlap once Z is dropped. Faces without area are left out, unless the
/// surface has no others. Finite Z coordinates stay.
pub fn split_surfaces_for_2d(shape: &mut Shape) {
    if !shape.has_z {
        return;
    }
    shape.zero_non_finite_z();
    for part in std::mem::take(&mut shape.parts) {
        match part {
            Part::Faces(faces) if faces.len() > 1 && !is_shell(&faces) => {
                let any_has_area = faces.iter().any(has_area);
                for face in faces {
                    if !any_has_area || has_area(&face) {
                        shape.parts.push(Part::Faces(vec![face]));
                    }
                }
            }
            other => shape.parts.push(other),
        }
    }
}

/// Whether the faces are enough for a solid and are closed as written, without resolving duplicates
/// or T-junctions.
fn is_shell(faces: &[Polygon]) -> bool {
    faces.len() >= FEWEST_FACES && may_hold_a_shell(faces) && is_closed(faces)
}

/// Sets Z to 0 throughout a shape. A solid or a closed surface is marked as a solid, so that its
/// footprint is taken later. Vertical faces become lines, and vertical lines become points.
fn flatten(shape: &mut Shape) {
    let mut had_area = Vec::new();
    for part in &mut shape.parts {
        had_area.push(matches!(part, Part::Faces(faces) if faces.iter().any(has_area)));
        if let Part::Faces(faces) = part
            && is_shell(faces)
        {
            *part = Part::Solid(std::mem::take(faces));
        }
    }

    shape.for_each_path(|path| {
        for coord in path {
            coord[2] = 0.0;
        }
    });

    let is_a_point = |line: &Path| line.iter().all(|coord| *coord == line[0]);
    for (part, had_area) in shape.parts.iter_mut().zip(had_area) {
        match part {
            Part::Faces(faces) if had_area && !faces.iter().any(has_area) => {
                let mut lines: Vec<Path> = faces.iter().map(as_segment).collect();
                sort_by(&mut lines, order);
                lines.dedup();
                *part = Part::Lines(lines);
            }
            Part::Lines(lines) if lines.iter().all(is_a_point) => {
                *part = Part::Points(lines.iter().map(|line| line[0]).collect());
            }
            _ => {}
        }
    }
}

/// Returns the segment that a face with collinear points covers, from its lexicographically least
/// point to its greatest.
fn as_segment(face: &Polygon) -> Path {
    let shell = &face[0];
    let ends = [shell.iter().min_by(order), shell.iter().max_by(order)];
    ends.into_iter().flatten().copied().collect()
}
