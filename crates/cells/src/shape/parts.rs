//! Geometry as the readers of WKB, WKT and other formats return it: lists of coordinates, with
//! nothing shared and nothing validated.

use polytope_kernel::error::{Error, Kind, format_point};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_NESTING;
use smallvec::SmallVec;

use crate::complex::Srid;

/// The X, Y and Z of a point. Z is 0 if the geometry has none.
pub type Coord = [f64; 3];
/// A sequence of points, such as a line string or a ring. A closed ring repeats its first point at
/// the end.
pub type Path = Vec<Coord>;
/// The rings of a polygon: the shell (outer ring), then the holes. Most have no hole, and then need
/// no allocation but that of the shell.
pub type Polygon = SmallVec<[Path; 1]>;

/// A geometry that has not been parsed yet.
#[derive(Clone, Copy, Debug)]
pub enum Encoded<'a> {
    /// A geometry in a binary format, such as WKB.
    Binary(&'a [u8]),
    /// A geometry in a text format, such as WKT or hexadecimal WKB.
    Text(&'a str),
}

/// The ordinate, Z or M, that a reader stores as the third coordinate. `Shape::has_z` then says
/// whether the geometry has that ordinate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThirdOrdinate {
    Z,
    M,
}

/// One component of a [`Shape`], whose elements are all of one kind.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Part {
    Points(Path),
    Lines(Vec<Path>),
    /// A set of polygons. In 2D they form one cell together. In 3D they form a solid if they are
    /// closed, and otherwise a surface.
    Faces(Vec<Polygon>),
    /// The faces of something that the input declares to be a solid, whether or not they are
    /// closed.
    Solid(Vec<Polygon>),
}

/// One parsed geometry, as lists of coordinates, with what the reader learned about it.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub parts: Vec<Part>,
    pub has_z: bool,
    pub srid: Option<Srid>,
    /// Whether the input was GeoJSON without a `crs`, whose numbers cannot be degrees. Other
    /// GeoJSON of the same source is then not in degrees either, however small its numbers are.
    pub is_projected_geojson: bool,
    /// Whether the input declares the shape to be a surface, so that faces which do not close up
    /// are intended and are not a damaged solid.
    pub is_declared_surface: bool,
    /// Whether the input has a TIN or a polyhedral surface, which are types for surfaces in 3D.
    pub has_polyhedral_surface: bool,
    /// Whether arcs in the input have been replaced by straight segments.
    pub had_arcs: bool,
    /// Whether geodesics in the input have been replaced by straight segments.
    pub had_geodesics: bool,
    /// Whether the points of the input had an M ordinate.
    pub had_m: bool,
}

impl Shape {
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub fn retain_parts(&mut self, keeps: impl FnMut(&Part) -> bool) {
        self.parts.retain(keeps);
    }

    /// Returns the lower and the upper corner of the bounding box, or `None` for an empty shape. If
    /// any X or Y is not finite, then some coordinate of the result is not finite either.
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
            // The comparisons ignore a NaN, so this sum carries it into the result.
            sum += 0.0 * coord[0] + 0.0 * coord[1];
        });
        corners[0][0] += sum;
        if corners[0][2] > corners[1][2] {
            [corners[0][2], corners[1][2]] = [f64::NEG_INFINITY, f64::INFINITY];
        }
        (!self.parts.is_empty()).then_some(corners)
    }

    /// Looks for a point with an infinite or NaN value among its first `n` coordinates. If there is
    /// one, returns a sentence that names it, for the detail of an error.
    pub fn non_finite_point_detail(&self, n: usize) -> Option<String> {
        // A sum without a branch settles the usual case. Any infinity or NaN makes it NaN.
        let add = |sum: f64, [x, y, z]: &Coord| sum + (0.0 * x + 0.0 * y + 0.0 * z);
        self.coords().fold(0.0, add).is_nan().then_some(())?;
        let coord = self
            .coords()
            .find(|coord| coord[..n].iter().any(|x| !x.is_finite()))?;
        Some(format!(
            "It has the point {}.",
            format_point(&coord[..2 + usize::from(self.has_z)])
        ))
    }

    /// Whether an edge spans more than 180 in X, which is half the globe if X is longitude. An edge
    /// that spans the full 360 degrees, from antimeridian to antimeridian, does not count.
    pub fn has_edge_over_180_degrees(&self) -> bool {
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

    /// Whether a hole reaches outside the bounding box of its shell. PostGIS uses the shell's box
    /// as the box of the whole polygon.
    pub fn has_hole_outside_shell_box(&self) -> bool {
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

    /// Returns a sentence for the detail of an error if the shape's SRID and `srid`, the SRID of
    /// the other rows, conflict.
    pub(crate) fn mixed_srid_detail(&self, srid: Option<Srid>) -> Option<String> {
        mixed_srid_detail(self.srid, srid)
    }

    /// Returns the points of all parts.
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

    /// Calls `change` on every list of points, line string and ring of the shape.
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

    /// Replaces each infinite or NaN Z by 0, in preparation for dropping Z. Files write NaN for an
    /// unknown height.
    pub fn zero_non_finite_z(&mut self) {
        self.for_each_path(|path| {
            path.iter_mut()
                .filter(|coord| !coord[2].is_finite())
                .for_each(|coord| coord[2] = 0.0)
        });
    }

    /// Adds a part without its empty lines, rings and polygons. A part that is wholly empty is not
    /// added.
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

/// Returns a sentence for the detail of an error if a row's SRID (`own`) and the SRID of the other
/// rows (`others`) conflict.
pub fn mixed_srid_detail(own: Option<Srid>, others: Option<Srid>) -> Option<String> {
    let (own, other) = Srid::conflict(own, others)?;
    Some(format!("It has SRID {own}, and another row has {other}."))
}

/// Returns the closed ring through `corners`, by repeating the first corner at the end.
pub fn closed(mut corners: Path) -> Path {
    corners.extend(corners.first().copied());
    corners
}

/// Returns the error for geometry collections that are nested too deeply.
pub fn nesting_error() -> Error {
    let message = format!("collections are nested deeper than the limit of {MAX_NESTING}");
    Error::new(Kind::Limit, message, "Flatten them with ST_Dump.")
}

/// Returns the X and Y of each point of `path`, with -0 replaced by +0.
pub fn path_xy(path: &Path) -> Vec<[f64; 2]> {
    path.iter().map(|&[x, y, _]| [x + 0.0, y + 0.0]).collect()
}

/// Returns the X and Y of each point of `polygons`, with -0 replaced by +0.
pub fn polygons_xy(polygons: &[Polygon]) -> Vec<Vec<Vec<[f64; 2]>>> {
    polygons
        .iter()
        .map(|rings| rings.iter().map(path_xy).collect())
        .collect()
}
