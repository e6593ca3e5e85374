//! Geometry as the readers give it: lists of coordinates, with nothing shared and nothing checked.

use polytope_kernel::error::{Error, Kind, place};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_NESTING;

use crate::complex::Srid;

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

/// Which of a point's further numbers a reader takes for the third coordinate. `has_z` then speaks
/// of that one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Third {
    Z,
    M,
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
    pub parts: Vec<Part>,
    pub has_z: bool,
    pub srid: Option<Srid>,
    /// Whether it was GeoJSON without a `crs`, which RFC 7946 takes for degrees.
    pub is_bare_geojson: bool,
    /// Whether its file says that what is open of it is meant to be.
    pub is_a_surface: bool,
    /// Whether arcs or geodesics have been made straight.
    pub had_arcs: bool,
    pub had_geodesics: bool,
    /// Whether its points came with an M.
    pub had_m: bool,
}

impl Shape {
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub fn retain_parts(&mut self, keeps: impl FnMut(&Part) -> bool) {
        self.parts.retain(keeps);
    }

    /// The least and the greatest coordinates. `None` for an empty shape; not finite if an x or a y
    /// is not.
    pub fn corners(&self) -> Option<[Coord; 2]> {
        let mut corners = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        let mut sum = 0.0;
        self.coords().for_each(|coord| {
            for (axis, &x) in coord.iter().enumerate() {
                corners[0][axis] = if x < corners[0][axis] {
                    x
                } else {
                    corners[0][axis]
                };
                corners[1][axis] = if x > corners[1][axis] {
                    x
                } else {
                    corners[1][axis]
                };
            }
            // Comparisons pass over a NaN; this keeps it.
            sum += 0.0 * coord[0] + 0.0 * coord[1];
        });
        corners[0][0] += sum;
        if corners[0][2] > corners[1][2] {
            [corners[0][2], corners[1][2]] = [f64::NEG_INFINITY, f64::INFINITY];
        }
        (!self.parts.is_empty()).then_some(corners)
    }

    /// A sentence about a point whose first `n` coordinates are not all finite, if there is one.
    pub fn infinite_point(&self, n: usize) -> Option<String> {
        let coord = self
            .coords()
            .find(|coord| coord[..n].iter().any(|x| !x.is_finite()))?;
        Some(format!(
            "It has the point {}.",
            place(&coord[..2 + usize::from(self.has_z)])
        ))
    }

    /// Whether an edge spans more than half the globe, if these are longitudes. One from side to
    /// side of the map does not count.
    pub fn has_a_long_edge(&self) -> bool {
        let is_long = |path: &Path| {
            path.array_windows()
                .any(|[p, q]| (180f64.next_up()..359.999).contains(&(p[0] - q[0]).abs()))
        };
        self.parts.iter().any(|part| match part {
            Part::Points(_) => false,
            Part::Lines(lines) => lines.iter().any(is_long),
            Part::Faces(faces) | Part::Solid(faces) => faces.iter().flatten().any(is_long),
        })
    }

    /// Whether a hole reaches beyond the box of its shell, which PostGIS takes for the polygon's.
    pub fn has_a_stray_hole(&self) -> bool {
        let around = |ring: &Path| Extent::around(ring.iter().map(|coord| &coord[..]));
        let strays = |rings: &Polygon| {
            let holes = rings
                .iter()
                .skip(1)
                .filter_map(around)
                .reduce(Extent::union);
            holes.is_some_and(|holes| !around(&rings[0]).is_some_and(|shell| shell.holds(&holes)))
        };
        self.parts.iter().any(|part| match part {
            Part::Faces(faces) | Part::Solid(faces) => faces.iter().any(strays),
            Part::Points(_) | Part::Lines(_) => false,
        })
    }

    /// A sentence about an SRID that is not that of the other rows.
    pub(crate) fn other_srid(&self, srid: Option<Srid>) -> Option<String> {
        other_srid(self.srid, srid)
    }

    pub fn coords(&self) -> impl Iterator<Item = &Coord> {
        self.parts.iter().flat_map(|part| {
            let (points, lines, faces): (&[Coord], &[Path], &[Polygon]) = match part {
                Part::Points(points) => (points, &[], &[]),
                Part::Lines(lines) => (&[], lines, &[]),
                Part::Faces(faces) | Part::Solid(faces) => (&[], &[], faces),
            };
            points
                .iter()
                .chain(lines.iter().flatten())
                .chain(faces.iter().flatten().flatten())
        })
    }

    pub fn for_each_path(&mut self, mut change: impl FnMut(&mut Path)) {
        for part in &mut self.parts {
            match part {
                Part::Points(points) => change(points),
                Part::Lines(lines) => lines.iter_mut().for_each(&mut change),
                Part::Faces(faces) | Part::Solid(faces) => {
                    faces.iter_mut().flatten().for_each(&mut change)
                }
            }
        }
    }

    /// Before Z is dropped. Files write NaN for a height that is not known.
    pub fn forget_infinite_z(&mut self) {
        self.for_each_path(|path| {
            path.iter_mut()
                .filter(|coord| !coord[2].is_finite())
                .for_each(|coord| coord[2] = 0.0)
        });
    }

    /// Adds a part, less whatever in it is empty.
    pub fn add(&mut self, mut part: Part) {
        let empty = match &mut part {
            Part::Points(points) => points.is_empty(),
            Part::Lines(lines) => {
                lines.retain(|line| !line.is_empty());
                lines.is_empty()
            }
            Part::Faces(faces) | Part::Solid(faces) => {
                faces
                    .iter_mut()
                    .for_each(|face| face.retain(|ring| !ring.is_empty()));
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

/// A sentence about a row whose `own` SRID is not that of the `others`.
pub fn other_srid(own: Option<Srid>, others: Option<Srid>) -> Option<String> {
    let (own, other) = own.zip(others).filter(|(own, other)| own != other)?;
    Some(format!("It has SRID {own}, and another row has {other}."))
}

/// The ring through `corners`.
pub fn closed(mut corners: Path) -> Path {
    corners.extend(corners.first().copied());
    corners
}

pub fn nesting_error() -> Error {
    let message = format!("collections are nested deeper than the limit of {MAX_NESTING}");
    Error::new(Kind::Limit, message, "Flatten them with ST_Dump.")
}

/// Without Z, and with -0 made +0.
pub fn on_the_map(path: &Path) -> Vec<[f64; 2]> {
    path.iter().map(|&[x, y, _]| [x + 0.0, y + 0.0]).collect()
}

pub fn polygons_on_the_map(polygons: &[Polygon]) -> Vec<Vec<Vec<[f64; 2]>>> {
    polygons
        .iter()
        .map(|rings| rings.iter().map(on_the_map).collect())
        .collect()
}
