//! Brings a shape into a standard form, and decides which of its parts are solids.
//!
//! Repeated points go, and rings and faces are normalized as `faces.rs` says. In space, faces that
//! enclose something become a solid, whatever the file calls them. On the map Z is dropped, and
//! what stood upright loses a dimension: a wall becomes a line, and a pole a point.

use polytope_kernel::limits::{order, sort_by};

use super::closure::{
    FEWEST_FACES, encloses, enclosure, is_closed, split_loose_edges, without_fins,
};
use super::doubles::overlapping_parts;
use crate::shape::{
    Part, Path, Polygon, Shape, drop_degenerate, has_area, normalize, normalize_noting_turns,
};

/// Afterwards a shape does not depend on how it was written. The space has `n` dimensions. With
/// `solids`, a closed surface in space becomes a solid.
pub fn prepare(shape: &mut Shape, n: usize, solids: bool) {
    if shape.has_z && n == 2 {
        shape.forget_infinite_z();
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

                let turns = normalize_noting_turns(faces);
                if solids && let Some(shell) = enclosure(faces, &turns) {
                    *part = Part::Solid(overlapping_parts(faces, &turns).unwrap_or(shell));
                } else if is_called_a_solid {
                    // It is tidied, so that the check and a repair find only its true openings.
                    *faces = without_fins(faces, &turns);
                    split_loose_edges(faces);
                } else {
                    faces.dedup();
                }
            }
        }
    }
}

/// Whether a shape is or holds a solid.
pub fn has_solid(shape: &Shape) -> bool {
    let is_solid = |part: &Part| match part {
        Part::Faces(faces) => encloses(faces),
        _ => matches!(part, Part::Solid(_)),
    };
    shape.has_z && shape.infinite_point(3).is_none() && shape.parts.iter().any(is_solid)
}

/// Makes one part of the open surfaces of a collection, if together they are closed.
pub fn join_shell(shape: &mut Shape) {
    let surfaces = shape
        .parts
        .iter()
        .filter(|part| matches!(part, Part::Faces(_)));
    if !shape.has_z || surfaces.count() < 2 || shape.infinite_point(3).is_some() {
        return;
    }
    let (faces, others) = open_faces(shape);
    if encloses(&faces) {
        shape.parts = others;
        shape.add(Part::Faces(faces));
    }
}

/// The faces of the surfaces that enclose nothing, and the other parts.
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

/// Makes each face of an open surface with Z a part of its own, since on the map they may overlap.
pub fn set_z_aside(shape: &mut Shape) {
    if !shape.has_z {
        return;
    }
    shape.forget_infinite_z();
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

/// Whether faces are closed without any tidying.
fn is_shell(faces: &[Polygon]) -> bool {
    faces.len() >= FEWEST_FACES && is_closed(faces)
}

/// Drops Z. A solid stays marked as one, for its footprint; what stood upright loses a dimension.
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

/// A face whose points are on one line, from the least of them to the greatest.
fn as_segment(face: &Polygon) -> Path {
    let shell = &face[0];
    let ends = [shell.iter().min_by(order), shell.iter().max_by(order)];
    ends.into_iter().flatten().copied().collect()
}
