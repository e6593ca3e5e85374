//! Writes cells as little-endian EWKB.

use polytope_cells::complex::{Complex, Embedding, Srid};
use polytope_cells::shape::{Coord, Part, Polygon, Shape};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::poll;

use super::face::export_face;
use super::rings::{coord, valid_polygons};
use super::solid::export_solid;
use crate::formats::read::wkb::{
    COLLECTION, LINE_STRING, MULTI_LINE_STRING, MULTI_POINT, MULTI_POLYGON, POINT, POLYGON,
    POLYHEDRAL_SURFACE, SRID_FLAG, Z_FLAG,
};

/// Writes the cells of one complex as EWKB, one cell at a time.
pub struct EwkbWriter<'a> {
    space: Embedding<'a>,
    srid: Option<Srid>,
    bytes: Vec<u8>,
    /// The cells written so far that rounding made invalid, and that could not be repaired.
    pub invalid: Vec<u32>,
}

impl<'a> EwkbWriter<'a> {
    /// Creates a writer for a complex whose cells are all flat. Fails unless the complex is 2D, 3D
    /// or empty.
    pub fn new(complex: &'a Complex, srid: Option<Srid>) -> Result<Self> {
        Self::check_dimension(if complex.is_empty() { 0 } else { complex.n() })?;
        Ok(Self {
            space: Embedding::new(complex),
            srid,
            bytes: Vec::new(),
            invalid: Vec::new(),
        })
    }

    /// Fails unless WKB can hold geometry with `n` axes. The dimension 0 is accepted, since it
    /// stands for an empty source.
    pub fn check_dimension(n: usize) -> Result<()> {
        if [0, 2, 3].contains(&n) {
            return Ok(());
        }
        let message = format!("WKB holds 2D and 3D geometry, not {n}D");
        Err(Error::new(
            Kind::Argument,
            message,
            "Do without WKB, or get there with complex_slice or complex_extrude.",
        ))
    }

    /// Returns the EWKB of one cell, which is given as its flat pieces. A cell that rounding
    /// collapses entirely gives an empty geometry.
    pub fn write(&mut self, pieces: &[u32]) -> &[u8] {
        let space = &self.space;
        let part = match space.dim(pieces[0]) {
            0 => Part::Points(vec![coord(space.point(pieces[0]))]),
            1 => {
                let ends = space.ends(pieces[0]).map(|end| coord(space.point(end)));
                Part::Lines(if ends[0] == ends[1] {
                    Vec::new()
                } else {
                    vec![ends.to_vec()]
                })
            }
            _ => export_cells(space, pieces, &mut self.invalid),
        };
        self.bytes = write_ewkb(&part, space.n() == 3, self.srid);
        &self.bytes
    }
}

/// Returns the rounded geometry of flat cells that all have dimension 2, or all have dimension 3. A
/// solid is given as its outward-facing faces. A cell is appended to `invalid` if its rounded
/// geometry crosses itself.
pub fn export_cells(space: &Embedding, cells: &[u32], invalid: &mut Vec<u32>) -> Part {
    if space.dim(cells[0]) == 2 {
        let export = if space.n() == 2 {
            valid_polygons
        } else {
            export_face
        };
        let of_cell = |&cell: &u32| {
            export(space, cell)
                .inspect_err(|_| invalid.push(cell))
                .unwrap_or_else(|rounded| rounded)
        };
        return Part::Faces(cells.iter().flat_map(of_cell).collect());
    }
    let faces = |&cell: &u32| {
        let export = export_solid(space, cell, false);
        if !export.is_valid {
            invalid.push(cell);
        }
        export.faces
    };
    Part::Solid(cells.iter().flat_map(faces).collect())
}

/// Returns the EWKB of one part of a shape. A single point, line or polygon is written as such,
/// several as the corresponding multi-geometry, and a solid as a POLYHEDRALSURFACE.
pub fn write_ewkb(part: &Part, has_z: bool, srid: Option<Srid>) -> Vec<u8> {
    let mut out = EwkbBuffer {
        bytes: Vec::new(),
        has_z,
        srid,
    };
    match part {
        Part::Points(points) => out.one_or_many([POINT, MULTI_POINT], points, |out, point| {
            out.coords(&[*point])
        }),
        Part::Lines(lines) => {
            out.one_or_many([LINE_STRING, MULTI_LINE_STRING], lines, |out, line| {
                out.path(line)
            })
        }
        Part::Faces(faces) => out.one_or_many([POLYGON, MULTI_POLYGON], faces, EwkbBuffer::polygon),
        Part::Solid(faces) => out.many([POLYGON, POLYHEDRAL_SURFACE], faces, EwkbBuffer::polygon),
    }
    out.bytes
}

/// Returns the EWKB of the polygon within one closed ring in 2D.
pub fn write_ring(ring: &[[f64; 2]], srid: Option<Srid>) -> Vec<u8> {
    let mut out = EwkbBuffer {
        bytes: Vec::with_capacity(17 + size_of_val(ring)),
        has_z: false,
        srid,
    };
    out.header(POLYGON);
    out.count(1);
    out.count(ring.len());
    let start = out.bytes.len();
    out.bytes.resize(start + size_of_val(ring), 0);
    for (bytes, x) in out.bytes[start..]
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(ring.as_flattened())
    {
        *bytes = x.to_le_bytes();
    }
    out.bytes
}

/// Returns the EWKB of a shape, with its SRID.
pub fn write_shape(shape: &Shape) -> Vec<u8> {
    write_parts(shape.parts(), shape.has_z, shape.srid)
}

/// Returns the EWKB of some parts, which is a GEOMETRYCOLLECTION unless there is exactly one part.
pub fn write_parts(parts: &[Part], has_z: bool, srid: Option<Srid>) -> Vec<u8> {
    if let [only] = parts {
        return write_ewkb(only, has_z, srid);
    }
    let mut out = EwkbBuffer {
        bytes: Vec::new(),
        has_z,
        srid,
    };
    out.header(COLLECTION);
    out.count(parts.len());
    out.bytes
        .extend(parts.iter().flat_map(|part| write_ewkb(part, has_z, None)));
    out.bytes
}

/// The output buffer for one EWKB geometry.
struct EwkbBuffer {
    bytes: Vec<u8>,
    has_z: bool,
    /// The SRID that is still to be written. The first header takes it, so that members have none.
    srid: Option<Srid>,
}

impl EwkbBuffer {
    fn header(&mut self, kind: u32) {
        self.bytes.push(1);
        let flags = if self.has_z { Z_FLAG } else { 0 } | self.srid.map_or(0, |_| SRID_FLAG);
        self.bytes.extend((kind | flags).to_le_bytes());
        self.bytes.extend(
            self.srid
                .take()
                .iter()
                .flat_map(|srid| srid.get().to_le_bytes()),
        );
    }

    fn count(&mut self, count: usize) {
        self.bytes.extend((count as u32).to_le_bytes());
    }

    fn coords(&mut self, coords: &[Coord]) {
        for coord in coords {
            poll();
            coord[..2 + usize::from(self.has_z)]
                .iter()
                .for_each(|x| self.bytes.extend_from_slice(&x.to_le_bytes()));
        }
    }

    fn path(&mut self, path: &[Coord]) {
        self.bytes.reserve(4 + size_of_val(path));
        self.count(path.len());
        self.coords(path);
    }

    fn polygon(&mut self, polygon: &Polygon) {
        self.count(polygon.len());
        polygon.iter().for_each(|ring| self.path(ring));
    }

    /// Writes a multi-geometry. `kinds` holds the type code of the members, and then the type code
    /// of the multi-geometry.
    fn many<T>(&mut self, kinds: [u32; 2], members: &[T], body: impl Fn(&mut Self, &T)) {
        self.header(kinds[1]);
        self.count(members.len());
        for member in members {
            self.header(kinds[0]);
            body(self, member);
        }
    }

    /// Writes a single member as itself, and several as a multi-geometry. No members give an empty
    /// line or polygon.
    fn one_or_many<T>(&mut self, kinds: [u32; 2], members: &[T], body: impl Fn(&mut Self, &T)) {
        if members.len() > 1 {
            return self.many(kinds, members, body);
        }
        self.header(kinds[0]);
        match members.first() {
            Some(only) => body(self, only),
            None => self.count(0),
        }
    }
}
