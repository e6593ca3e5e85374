//! Reads WKB in the ISO and PostGIS flavours. A count is believed only as far as there are bytes
//! for it.

use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape, Third, nesting_error};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{MAX_NESTING, Polled, poll};

use crate::formats::curves::{Tally, straighten_arcs};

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
/// These two are SFCGAL's.
const SOLID: u32 = 101;
const MULTI_SOLID: u32 = 102;
pub const Z_FLAG: u32 = 0x8000_0000;
pub const M_FLAG: u32 = 0x4000_0000;
pub const SRID_FLAG: u32 = 0x2000_0000;

/// The type of little-endian WKB, whatever its Z, M and SRID. `None` for any other bytes.
#[inline]
pub fn peek_type(bytes: &[u8]) -> Option<u32> {
    let &[1, low, high, ..] = bytes else {
        return None;
    };
    Some(u32::from(u16::from_le_bytes([low, high])) % 1000)
}

pub fn read(bytes: &[u8], third: Third) -> Result<Shape> {
    let mut reader = Reader {
        bytes,
        third,
        at: 0,
        big_endian: false,
        z: false,
        m: false,
        tally: Tally::default(),
        shape: Shape::default(),
    };
    reader.geometry(0)?;
    if reader.at < bytes.len() {
        return Err(reader.error("bytes follow the geometry"));
    }
    Ok(reader.shape)
}

#[inline]
fn decode(point: &[u8], big_endian: bool, third: Option<usize>) -> Coord {
    let number = |place: usize| {
        let bits = u64::from_le_bytes(point.as_chunks().0[place]);
        f64::from_bits(if big_endian { bits.swap_bytes() } else { bits })
    };
    [number(0), number(1), third.map_or(0.0, number)]
}

struct Reader<'a> {
    bytes: &'a [u8],
    third: Third,
    at: usize,
    /// These three are those of the last header.
    big_endian: bool,
    z: bool,
    m: bool,
    shape: Shape,
    tally: Tally,
}

impl Reader<'_> {
    fn error(&self, what: &str) -> Error {
        Error::new(
            Kind::Syntax,
            "invalid WKB",
            "Give the output of ST_AsEWKB or ST_AsBinary.",
        )
        .detail(format!("At byte {}, {what}.", self.at))
    }

    #[inline]
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.at..]
            .first_chunk::<N>()
            .ok_or_else(|| self.error("it ends too soon"))?;
        self.at += N;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    /// The bytes of one point.
    fn width(&self) -> usize {
        8 * (2 + usize::from(self.z) + usize::from(self.m))
    }

    /// The place of the third coordinate among the numbers of a point.
    fn third_place(&self) -> Option<usize> {
        match self.third {
            Third::Z => self.z.then_some(2),
            Third::M => self.m.then_some(2 + usize::from(self.z)),
        }
    }

    /// A count of items of at least `least` bytes each.
    fn count(&mut self, least: usize) -> Result<usize> {
        let count = self.integer()? as usize;
        if count > (self.bytes.len() - self.at) / least {
            return Err(self.error(&format!(
                "a count of {count} is more than the rest can hold"
            )));
        }
        Ok(count)
    }

    fn list<T>(
        &mut self,
        least: usize,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count = self.count(least)?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            poll();
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// An empty point is written as NaNs.
    fn point(&mut self) -> Result<Option<Coord>> {
        let width = self.width();
        let point = self.bytes[self.at..]
            .get(..width)
            .ok_or_else(|| self.error("it ends too soon"))?;
        self.at += width;
        Ok(Some(decode(point, self.big_endian, self.third_place()))
            .filter(|coord| !(coord[0].is_nan() && coord[1].is_nan())))
    }

    fn path(&mut self) -> Result<Path> {
        let width = self.width();
        let count = self.count(width)?;
        let (points, (big_endian, third)) = (
            &self.bytes[self.at..][..count * width],
            (self.big_endian, self.third_place()),
        );
        self.at += points.len();
        Ok(points
            .chunks_exact(width)
            .polled()
            .map(|point| decode(point, big_endian, third))
            .collect())
    }

    fn polygon(&mut self) -> Result<Polygon> {
        self.list(4, Self::path)
    }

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
        if !first && self.third_place().is_some() != self.shape.has_z {
            return Err(self.error(&format!(
                "parts with and without {:?} are mixed",
                self.third
            )));
        }
        self.shape.has_z = self.third_place().is_some();
        self.shape.had_m |= self.m;
        Ok(if code < 4000 { code % 1000 } else { code })
    }

    fn members<T>(&mut self, kinds: &[u32], body: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.list(9, |reader| {
            if kinds.contains(&reader.header(false)?) {
                body(reader)
            } else {
                Err(reader.error("a member has the wrong type"))
            }
        })
    }

    /// A line of any type.
    fn curve(&mut self, kind: u32) -> Result<Path> {
        match kind {
            LINE_STRING => self.path(),
            CIRCULAR_STRING => {
                let string = self.path()?;
                self.shape.had_arcs |= !string.is_empty();
                straighten_arcs(&string, &mut self.tally)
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
            CURVE_POLYGON => self.curves(),
            _ => Err(self.error("a member has the wrong type")),
        }
    }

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
            MULTI_POLYGON | MULTI_SURFACE | POLYHEDRAL_SURFACE | TIN => {
                Part::Faces(self.list(9, Self::surface)?)
            }
            kind @ (CIRCULAR_STRING | COMPOUND_CURVE) => Part::Lines(vec![self.curve(kind)?]),
            MULTI_CURVE => Part::Lines(self.curves()?),
            CURVE_POLYGON => Part::Faces(vec![self.curves()?]),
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
