//! Reads WKB in the ISO and PostGIS flavours. A count is trusted only if the remaining bytes can
//! hold that many items.

use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape, ThirdOrdinate, nesting_error};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{MAX_NESTING, Polled, poll};

use crate::formats::curves::{VertexBudget, linearize_arcs};

pub const POINT: u32 = 1;
pub const LINE_STRING: u32 = 2;
pub const POLYGON: u32 = 3;
pub const MULTI_POINT: u32 = 4;
pub const MULTI_LINE_STRING: u32 = 5;
pub const MULTI_POLYGON: u32 = 6;
pub const COLLECTION: u32 = 7;
const CIRCULAR_STRING: u32 = 8;
const COMPOUND_CURVE: u32 = 9;
const CURVE_POLYGON: u32 = 10;
const MULTI_CURVE: u32 = 11;
const MULTI_SURFACE: u32 = 12;
pub const POLYHEDRAL_SURFACE: u32 = 15;
const TIN: u32 = 16;
const TRIANGLE: u32 = 17;
/// SFCGAL's type code for a solid.
const SOLID: u32 = 101;
/// SFCGAL's type code for a collection of solids.
const MULTI_SOLID: u32 = 102;
pub const Z_FLAG: u32 = 0x8000_0000;
pub const M_FLAG: u32 = 0x4000_0000;
pub const SRID_FLAG: u32 = 0x2000_0000;

/// Returns the type code of little-endian WKB, without its Z, M and SRID flags. Returns `None` for
/// any other bytes.
#[inline]
pub fn peek_type(bytes: &[u8]) -> Option<u32> {
    let &[1, low, high, ..] = bytes else {
        return None;
    };
    Some(u32::from(u16::from_le_bytes([low, high])) % 1000)
}

/// Parses WKB or EWKB. `third` says whether Z or M becomes the third coordinate of the shape.
/// A given `srid` overrides that of the bytes.
pub fn read(bytes: &[u8], srid: Option<Srid>, third: ThirdOrdinate) -> Result<Shape> {
    let mut reader = Reader {
        bytes,
        third,
        offset: 0,
        big_endian: false,
        z: false,
        m: false,
        budget: VertexBudget::default(),
        shape: Shape {
            srid,
            ..Shape::default()
        },
    };
    reader.geometry(0)?;
    if reader.offset < bytes.len() {
        return Err(reader.error("bytes follow the geometry"));
    }
    Ok(reader.shape)
}

/// Decodes the bytes of one point. `third` is the index of the number that becomes the third
/// coordinate, which is 0 if there is none.
#[inline]
fn decode(point: &[u8], big_endian: bool, third: Option<usize>) -> Coord {
    let number = |index: usize| {
        let bits = u64::from_le_bytes(point.as_chunks().0[index]);
        f64::from_bits(if big_endian { bits.swap_bytes() } else { bits })
    };
    [number(0), number(1), third.map_or(0.0, number)]
}

struct Reader<'a> {
    bytes: &'a [u8],
    third: ThirdOrdinate,
    /// The offset of the next byte to read.
    offset: usize,
    /// Whether the most recent header declared big-endian byte order.
    big_endian: bool,
    /// Whether the most recent header declared a Z coordinate.
    z: bool,
    /// Whether the most recent header declared an M coordinate.
    m: bool,
    shape: Shape,
    budget: VertexBudget,
}

impl Reader<'_> {
    #[cold]
    fn error(&self, what: &str) -> Error {
        Error::new(
            Kind::Syntax,
            "invalid WKB",
            "Give the output of ST_AsEWKB or ST_AsBinary.",
        )
        .detail(format!("At byte {}, {what}.", self.offset))
    }

    /// Consumes `N` bytes, and returns them in little-endian order.
    #[inline]
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.offset..]
            .first_chunk::<N>()
            .ok_or_else(|| self.error("it ends too soon"))?;
        self.offset += N;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    /// Returns the size of one point in bytes.
    fn point_size(&self) -> usize {
        8 * (2 + usize::from(self.z) + usize::from(self.m))
    }

    /// Returns the index, among the numbers of a point, of the coordinate that `third` selects, if
    /// the points have it.
    fn third_index(&self) -> Option<usize> {
        match self.third {
            ThirdOrdinate::Z => self.z.then_some(2),
            ThirdOrdinate::M => self.m.then_some(2 + usize::from(self.z)),
        }
    }

    /// Reads a count of items that take at least `min_item_size` bytes each. Fails if the remaining
    /// bytes cannot hold that many.
    #[inline]
    fn count(&mut self, min_item_size: usize) -> Result<usize> {
        let count = self.integer()? as usize;
        if count > (self.bytes.len() - self.offset) / min_item_size {
            return Err(self.error(&format!(
                "a count of {count} is more than the rest can hold"
            )));
        }
        Ok(count)
    }

    fn list<T>(
        &mut self,
        min_item_size: usize,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count = self.count(min_item_size)?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            poll();
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads the body of a POINT. Returns `None` for an empty point, which WKB writes as NaNs.
    fn point(&mut self) -> Result<Option<Coord>> {
        let point_size = self.point_size();
        let point = self.bytes[self.offset..]
            .get(..point_size)
            .ok_or_else(|| self.error("it ends too soon"))?;
        self.offset += point_size;
        Ok(Some(decode(point, self.big_endian, self.third_index()))
            .filter(|coord| !(coord[0].is_nan() && coord[1].is_nan())))
    }

    fn path(&mut self) -> Result<Path> {
        let point_size = self.point_size();
        let count = self.count(point_size)?;
        let (points, (big_endian, third)) = (
            &self.bytes[self.offset..][..count * point_size],
            (self.big_endian, self.third_index()),
        );
        self.offset += points.len();
        Ok(points
            .chunks_exact(point_size)
            .polled()
            .map(|point| decode(point, big_endian, third))
            .collect())
    }

    fn polygon(&mut self) -> Result<Polygon> {
        let mut rings = Polygon::new();
        for _ in 0..self.count(4)? {
            poll();
            rings.push(self.path()?);
        }
        Ok(rings)
    }

    /// Reads the byte order, type and SRID of a geometry, and returns its type code without Z and
    /// M. `first` is set for the outermost geometry.
    fn header(&mut self, first: bool) -> Result<u32> {
        let [order] = self.take()?;
        if order > 1 {
            return Err(self.error("the byte order is neither 0 nor 1"));
        }
        self.big_endian = order == 0;
        let word = self.integer()?;
        let code = word & !(Z_FLAG | M_FLAG | SRID_FLAG);
        self.z = word & Z_FLAG != 0 || matches!(code / 1000, 1 | 3);
        self.m = word & M_FLAG != 0 || matches!(code / 1000, 2 | 3);
        if word & SRID_FLAG != 0 {
            let srid = self.integer()? as i32;
            self.shape.srid = self.shape.srid.or(Srid::new(srid));
        }
        if !first && self.third_index().is_some() != self.shape.has_z {
            return Err(self.error(&format!(
                "parts with and without {:?} are mixed",
                self.third
            )));
        }
        self.shape.has_z = self.third_index().is_some();
        self.shape.had_m |= self.m;
        Ok(if code < 4000 { code % 1000 } else { code })
    }

    /// Reads the members of a multi-geometry with `body`. Each must have one of the type codes
    /// `kinds`.
    fn members<T>(&mut self, kinds: &[u32], body: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.list(9, |reader| {
            if kinds.contains(&reader.header(false)?) {
                body(reader)
            } else {
                Err(reader.error("a member has the wrong type"))
            }
        })
    }

    /// Reads the body of a LINESTRING, CIRCULARSTRING or COMPOUNDCURVE into a path of segments.
    fn curve(&mut self, kind: u32) -> Result<Path> {
        match kind {
            LINE_STRING => self.path(),
            CIRCULAR_STRING => {
                let string = self.path()?;
                self.shape.had_arcs |= !string.is_empty();
                linearize_arcs(&string, self.shape.srid, &mut self.budget)
            }
            COMPOUND_CURVE => {
                let section = |reader: &mut Self| match reader.header(false)? {
                    COMPOUND_CURVE => Err(reader.error("a member has the wrong type")),
                    kind => reader.curve(kind),
                };
                Ok(self.list(9, section)?.concat())
            }
            _ => Err(self.error("a member has the wrong type")),
        }
    }

    fn curves(&mut self) -> Result<Vec<Path>> {
        self.list(9, |reader| {
            reader.header(false).and_then(|kind| reader.curve(kind))
        })
    }

    fn surface(&mut self) -> Result<Polygon> {
        match self.header(false)? {
            POLYGON | TRIANGLE => self.polygon(),
            CURVE_POLYGON => self.curves().map(Polygon::from),
            _ => Err(self.error("a member has the wrong type")),
        }
    }

    /// Reads one geometry inside `depth` collections, and adds its parts to the shape.
    fn geometry(&mut self, depth: usize) -> Result<()> {
        let part = match self.header(depth == 0)? {
            POINT => Part::Points(self.point()?.into_iter().collect()),
            LINE_STRING => Part::Lines(vec![self.path()?]),
            POLYGON | TRIANGLE => Part::Faces(vec![self.polygon()?]),
            MULTI_POINT => Part::Points(
                self.members(&[POINT], Self::point)?
                    .into_iter()
                    .flatten()
                    .collect(),
            ),
            MULTI_LINE_STRING => Part::Lines(self.members(&[LINE_STRING], Self::path)?),
            kind @ (MULTI_POLYGON | MULTI_SURFACE | POLYHEDRAL_SURFACE | TIN) => {
                self.shape.has_polyhedral_surface |= matches!(kind, POLYHEDRAL_SURFACE | TIN);
                Part::Faces(self.list(9, Self::surface)?)
            }
            kind @ (CIRCULAR_STRING | COMPOUND_CURVE) => Part::Lines(vec![self.curve(kind)?]),
            MULTI_CURVE => Part::Lines(self.curves()?),
            CURVE_POLYGON => Part::Faces(vec![self.curves()?.into()]),
            SOLID => Part::Solid(
                self.members(&[POLYHEDRAL_SURFACE, TIN], |shell| {
                    shell.list(9, Self::surface)
                })?
                .concat(),
            ),
            COLLECTION | MULTI_SOLID if depth == MAX_NESTING => return Err(nesting_error()),
            COLLECTION | MULTI_SOLID => {
                return self.list(9, |reader| reader.geometry(depth + 1)).map(drop);
            }
            code => return Err(self.error(&format!("{code} is no geometry type"))),
        };
        self.shape.add(part);
        Ok(())
    }
}
