//! Geometry as the readers give it: lists of coordinates, with nothing shared and nothing checked.

use crate::error::{Error, Kind};
use crate::limits::MAX_NESTING;

/// Z is 0 where there is none.
pub type Coord = [f64; 3];
/// A closed ring ends with its first point.
pub type Path = Vec<Coord>;
/// The shell, then the holes.
pub type Polygon = Vec<Path>;

#[derive(Clone, Copy, Debug)]
pub enum Encoded<'a> {
    Binary(&'a [u8]),
    /// WKT, or WKB in hexadecimal.
    Text(&'a str),
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Part {
    Points(Path),
    Lines(Vec<Path>),
    /// One cell in the plane. In space a solid if it is closed, and else a surface.
    Faces(Vec<Polygon>),
    /// Said to be a solid, closed or not.
    Solid(Vec<Polygon>),
}

#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub(super) parts: Vec<Part>,
    pub has_z: bool,
    pub srid: Option<i32>,
}

impl Shape {
    pub fn coords(&self) -> impl Iterator<Item = &Coord> {
        self.parts.iter().flat_map(|part| {
            let (points, lines, faces): (&[Coord], &[Path], &[Polygon]) = match part {
                Part::Points(points) => (points, &[], &[]),
                Part::Lines(lines) => (&[], lines, &[]),
                Part::Faces(faces) | Part::Solid(faces) => (&[], &[], faces),
            };
            points.iter().chain(lines.iter().flatten()).chain(faces.iter().flatten().flatten())
        })
    }

    pub(super) fn for_each_path(&mut self, mut change: impl FnMut(&mut Path)) {
        for part in &mut self.parts {
            match part {
                Part::Points(points) => change(points),
                Part::Lines(lines) => lines.iter_mut().for_each(&mut change),
                Part::Faces(faces) | Part::Solid(faces) => faces.iter_mut().flatten().for_each(&mut change),
            }
        }
    }

    /// Adds a part, less whatever in it is empty.
    pub(super) fn add(&mut self, mut part: Part) {
        let empty = match &mut part {
            Part::Points(points) => points.is_empty(),
            Part::Lines(lines) => {
                lines.retain(|line| !line.is_empty());
                lines.is_empty()
            }
            Part::Faces(faces) | Part::Solid(faces) => {
                faces.iter_mut().for_each(|face| face.retain(|ring| !ring.is_empty()));
                faces.retain(|face| !face.is_empty());
                faces.is_empty()
            }
        };
        if !empty {
            // Most shapes have one part, and a layer has millions of shapes.
            self.parts.reserve_exact(usize::from(self.parts.is_empty()));
            self.parts.push(part);
        }
    }
}

/// The ring through `corners`.
pub(super) fn closed(mut corners: Path) -> Path {
    corners.extend(corners.first().copied());
    corners
}

pub(super) fn curve_error() -> Error {
    Error::new(Kind::Data, "curves are not supported", "Make them straight with ST_CurveToLine.")
}

pub(super) fn nesting_error() -> Error {
    let message = format!("collections are nested deeper than the limit of {MAX_NESTING}");
    Error::new(Kind::Limit, message, "Flatten them with ST_Dump.")
}
