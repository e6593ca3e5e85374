//! Writes cells as little-endian EWKB.

use super::outline::{coord, outward_faces, polygons, valid_polygons};
use super::shape::{Coord, Polygon};
use super::wkb::{LINE_STRING, MULTI_POLYGON, POINT, POLYGON, POLYHEDRAL_SURFACE, SRID_FLAG, Z_FLAG};
use crate::complex::{Complex, Embedding};
use crate::error::{Error, Kind, Result};
use crate::limits::poll;

pub struct EwkbWriter<'a> {
    space: Embedding<'a>,
    srid: Option<i32>,
    bytes: Vec<u8>,
}

impl<'a> EwkbWriter<'a> {
    /// For a complex of flat cells.
    pub fn new(complex: &'a Complex, srid: Option<i32>) -> Result<Self> {
        Self::check_dimension(if complex.is_empty() { 0 } else { complex.n() })?;
        Ok(Self { space: Embedding::new(complex), srid, bytes: Vec::new() })
    }

    /// An empty source has the dimension 0.
    pub fn check_dimension(n: usize) -> Result<()> {
        if [0, 2, 3].contains(&n) {
            return Ok(());
        }
        let message = format!("WKB holds 2D and 3D geometry, not {n}D");
        Err(Error::new(Kind::Argument, message, "Do without WKB, or get there with complex_slice or complex_extrude."))
    }

    /// The geometry of one cell, given as its flat pieces. What rounding collapses entirely comes out empty.
    pub fn write(&mut self, pieces: &[u32]) -> &[u8] {
        self.bytes.clear();
        let (space, cell) = (&self.space, pieces[0]);
        match space.dim(cell) {
            0 => {
                let point = coord(space.point(cell));
                self.header(POINT, self.srid);
                self.coords(&[point]);
            }
            1 => {
                let ends = space.ends(cell).map(|end| coord(space.point(end)));
                self.header(LINE_STRING, self.srid);
                self.path(if ends[0] == ends[1] { &[] } else { &ends });
            }
            2 => {
                let outline = |&piece: &u32| {
                    if space.n() == 2 { valid_polygons(space, piece) } else { polygons(space, piece, 1) }
                };
                match &pieces.iter().flat_map(outline).collect::<Vec<_>>()[..] {
                    [] => self.polygon(&Vec::new(), self.srid),
                    [polygon] => self.polygon(polygon, self.srid),
                    several => self.collection(MULTI_POLYGON, several),
                }
            }
            _ => {
                let faces: Vec<Polygon> =
                    outward_faces(space, cell).flat_map(|(face, sign)| polygons(space, face, sign)).collect();
                self.collection(POLYHEDRAL_SURFACE, &faces);
            }
        }
        &self.bytes
    }

    fn header(&mut self, kind: u32, srid: Option<i32>) {
        self.bytes.push(1);
        let flags = if self.space.n() == 3 { Z_FLAG } else { 0 } | srid.map_or(0, |_| SRID_FLAG);
        self.bytes.extend((kind | flags).to_le_bytes());
        self.bytes.extend(srid.into_iter().flat_map(i32::to_le_bytes));
    }

    fn coords(&mut self, coords: &[Coord]) {
        poll();
        coords
            .iter()
            .flat_map(|coord| &coord[..self.space.n()])
            .for_each(|x| self.bytes.extend_from_slice(&x.to_le_bytes()));
    }

    fn path(&mut self, path: &[Coord]) {
        self.bytes.extend((path.len() as u32).to_le_bytes());
        self.coords(path);
    }

    fn polygon(&mut self, polygon: &Polygon, srid: Option<i32>) {
        self.header(POLYGON, srid);
        self.bytes.extend((polygon.len() as u32).to_le_bytes());
        polygon.iter().for_each(|ring| self.path(ring));
    }

    fn collection(&mut self, kind: u32, polygons: &[Polygon]) {
        self.header(kind, self.srid);
        self.bytes.extend((polygons.len() as u32).to_le_bytes());
        polygons.iter().for_each(|polygon| self.polygon(polygon, None));
    }
}
