//! Reads the stored form, which `docs/storage.md` defines. Every count is checked against the
//! remaining bytes, but the geometry is not validated.

use std::sync::Arc;

use dashu_int::{IBig, UBig};
use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::plane::Region;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point, Points, Sign, meet};
use polytope_kernel::limits::{MAX_CELLS, MAX_DIM, poll};
use smallvec::SmallVec;

use super::header::malformed_error;
use super::{CROSSING, FLOATS, FRACTIONS, Header, MAX_INTEGER_BITS};
use crate::features::{Cells, LineDirection, OpenEnd, Prepared, Stratum};
use crate::space::SpaceAxes;

/// Reads the feature of a stored value, without validating its geometry. Returns `None` for the
/// empty set.
pub fn unpack(header: &Header) -> Result<Option<Prepared>> {
    if header.is_empty() {
        return Ok(None);
    }
    let n = header.axes.n();
    if header.is_a_point {
        return Ok(Some(Prepared::of_point(Point::plain(
            &header.corner(0)[..n],
        ))));
    }
    let corners = [0, 1].map(|end| SmallVec::from_slice(&header.corner(end)[..n]));
    let (open_ends, parts) = open_ends(header, unpack)?;
    let closure = Prepared::in_box(corners, strata(header, parts)?);
    Ok(Some(closure.with_stored_open_ends(open_ends)))
}

/// Reads the open ends of a value, and returns them with the bytes of the strata that follow. Each
/// consists of two nested values, its time and its section, which `unpack_nested` reads.
pub fn open_ends<'a>(
    header: &Header<'a>,
    unpack_nested: fn(&Header) -> Result<Option<Prepared>>,
) -> Result<(Vec<OpenEnd>, &'a [u8])> {
    if !header.has_open_ends {
        return Ok((Vec::new(), header.parts));
    }
    let mut reader = Reader {
        bytes: header.parts,
        n: header.axes.n(),
    };
    let count = reader.varint().ok_or_else(malformed_error)?;
    let mut nested = |n: usize| {
        let length = reader.varint().ok_or_else(malformed_error)?;
        let nested = Header::read(reader.take(length).ok_or_else(malformed_error)?)?;
        if nested.has_open_ends || ![0, n].contains(&nested.axes.n()) {
            return Err(malformed_error());
        }
        unpack_nested(&nested)
    };
    let mut open_ends = Vec::new();
    for _ in 0..count {
        let time = nested(1)?;
        let time = time.as_ref().and_then(Prepared::as_single_point);
        open_ends.push(OpenEnd {
            time: time.ok_or_else(malformed_error)?.to_owned(),
            section: nested(header.axes.n())?.map(Arc::new),
        });
    }
    Ok((open_ends, reader.bytes))
}

/// Reads the strata of a value that is neither empty nor stored as a single point in its header,
/// from the bytes `parts`.
pub fn strata(header: &Header, parts: &[u8]) -> Result<SmallVec<[Stratum; 1]>> {
    let mut reader = Reader {
        bytes: parts,
        n: header.axes.n(),
    };
    let mut strata = SmallVec::<[Stratum; 1]>::new();
    while let Some(dim) = reader.byte().map(usize::from) {
        if dim > header.dim || strata.last().is_some_and(|last| last.dim() >= dim) {
            return Err(malformed_error());
        }
        let stratum = match dim {
            1 => reader.lines().map(Stratum::from),
            2 if reader.n == 2 => reader
                .rings()
                .map(|region| Stratum::Region(Arc::new(region))),
            _ => reader.cells(dim).map(|complex| Cells::from(complex).into()),
        };
        strata.push(stratum.ok_or_else(malformed_error)?);
    }
    if strata.last().map(Stratum::dim) == Some(header.dim) {
        Ok(strata)
    } else {
        Err(malformed_error())
    }
}

/// Returns the corners of a value that is one ring of floats in 2D, with the first one repeated at
/// the end. Returns `None` for any other value.
#[inline]
pub(super) fn plain_ring(header: &Header) -> Option<Vec<[f64; 2]>> {
    // The first stratum has the dimension 2, and one ring.
    let (bytes, true) = (
        header.parts.strip_prefix(&[2, 1])?,
        header.axes == SpaceAxes::of_space(2),
    ) else {
        return None;
    };
    let mut reader = Reader { bytes, n: 2 };
    let number = reader.varint()?;
    (number >= 6 && number % 2 == 0 && reader.bytes.len() == 8 * number).then_some(())?;
    let corners = reader.bytes.as_chunks::<8>().0.as_chunks::<2>().0;
    let mut ring = Vec::with_capacity(corners.len() + 1);
    ring.extend(corners.iter().map(|corner| corner.map(f64::from_le_bytes)));
    ring.push(ring[0]);
    Some(ring)
}

/// Returns the leg of a stored track on which `time` lies, without reading the others. Returns `None`
/// unless the track is one closed path of floats that is stored in the order of time, and lasts
/// through `time`.
pub fn leg_at(header: &Header, time: f64) -> Option<Prepared> {
    let n = header.axes.n();
    (header.axes.has_time && header.dim == 1 && !header.has_open_ends).then_some(())?;
    let mut reader = Reader {
        bytes: header.parts.strip_prefix(&[1])?,
        n,
    };
    let count = reader.varint().filter(|number| number % 2 == 0)? / 2;
    let floats = reader.take(8 * n * count)?.as_chunks::<8>().0;
    (reader.varint()? == 1 && reader.varint()? == count).then_some(())?;
    (0..count)
        .all(|vertex| reader.varint() == Some(2 * vertex))
        .then_some(())?;

    let times = || {
        floats
            .chunks_exact(n)
            .map(|point| f64::from_le_bytes(point[n - 1]))
    };
    times().is_sorted_by(|x, y| x < y).then_some(())?;
    let next = times()
        .position(|own| own > time)
        .filter(|&next| next > 0)?;
    let mut points = Points::new(n);
    points
        .extend_from_le_bytes(&floats[(next - 1) * n..(next + 1) * n])
        .then_some(())?;
    Some(Prepared::of_segment([points.get(0), points.get(1)]))
}

/// A cursor over the bytes of the strata. Each method returns `None` if the bytes are malformed.
struct Reader<'a> {
    bytes: &'a [u8],
    /// The number of coordinates of a point.
    n: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.bytes.split_off(..length)
    }

    #[inline]
    fn byte(&mut self) -> Option<u8> {
        self.bytes.split_off_first().copied()
    }

    /// Reads an unsigned LEB128 varint of at most five bytes.
    #[inline]
    fn varint(&mut self) -> Option<usize> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.byte()?;
            value |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// Reads a count of at least `least` items. Each item takes a byte or more, so a count above
    /// the number of remaining bytes is malformed.
    #[inline]
    fn count(&mut self, least: usize) -> Option<usize> {
        self.varint()
            .filter(|count| (least..=self.bytes.len().min(MAX_CELLS)).contains(count))
    }

    /// Reads the finite `f64` coordinates of one point. Entries past the last axis are 0.
    #[inline]
    fn floats(&mut self) -> Option<[f64; MAX_DIM]> {
        let mut coords = [0.0; MAX_DIM];
        for (x, &bytes) in coords.iter_mut().zip(self.take(8 * self.n)?.as_chunks().0) {
            *x = Some(f64::from_le_bytes(bytes)).filter(|x| x.is_finite())?;
        }
        Some(coords)
    }

    /// Reads a list of at least `least` points, and appends them to `points`.
    fn points(&mut self, least: usize, points: &mut Points) -> Option<()> {
        let number = self.varint()?;
        let n = self.n;
        let count = Some(number / 2).filter(|count| (least..=self.bytes.len()).contains(count))?;
        poll();
        if number % 2 == 0 {
            return points
                .extend_from_le_bytes(self.take(8 * n * count)?.as_chunks().0)
                .then_some(());
        }
        for _ in 0..count {
            poll();
            let exact = match self.byte()? {
                FLOATS => Point::plain(&self.floats()?[..n]).to_owned(),
                FRACTIONS => self.fractions()?,
                CROSSING if matches!(n, 2 | 3) => self.crossing()?,
                _ => return None,
            };
            if !exact.get().coords.iter().all(|x| x.is_finite()) {
                return None;
            }
            points.push(exact.get());
        }
        Some(())
    }

    /// Reads a point that is stored as integer numerators and a positive common denominator.
    fn fractions(&mut self) -> Option<OwnedPoint> {
        let mut integers = Vec::with_capacity(self.n + 1);
        for _ in 0..=self.n {
            let number = self
                .varint()
                .filter(|number| number / 2 <= MAX_INTEGER_BITS / 8)?;
            let magnitude = IBig::from(UBig::from_le_bytes(self.take(number / 2)?));
            integers.push(if number % 2 == 1 {
                -magnitude
            } else {
                magnitude
            });
        }
        (integers[self.n] > IBig::ZERO).then(|| OwnedPoint::from_homogeneous(integers))
    }

    /// Reads a point that is stored as an intersection: two points of a line, and then `n` points
    /// that span the line or plane that it crosses.
    fn crossing(&mut self) -> Option<OwnedPoint> {
        let mut spanning = [[0.0; MAX_DIM]; 5];
        let n = self.n;
        for coords in &mut spanning[..2 + n] {
            *coords = self.floats()?;
        }
        let points = spanning.each_ref().map(|coords| Point::plain(&coords[..n]));
        meet(&points[..2], &points[2..2 + n])
    }

    fn vertices(&mut self) -> Option<Points> {
        let mut points = Points::new(self.n);
        self.points(1, &mut points)?;
        (points.len() <= MAX_CELLS).then_some(points)
    }

    /// Reads a stratum of 2D polygons.
    fn rings(&mut self) -> Option<Region> {
        let mut points = Points::new(2);
        let mut starts = smallvec::smallvec![0];
        points.reserve(self.bytes.len() / 16 + 1);
        for _ in 0..self.count(1)? {
            let first = points.len() as u32;
            self.points(3, &mut points)?;
            let start = points.get(first).to_owned();
            starts.push(points.push(start.get()) + 1);
        }
        Some(Region::of_closed_rings(points, starts))
    }

    /// Reads a stratum of lines, and restores the input direction of each edge from the stored
    /// paths.
    fn lines(&mut self) -> Option<Cells> {
        let points = self.vertices()?;
        let mut segment = 0;
        let mut edges = Vec::with_capacity(points.len());
        let mut line_directions = Vec::with_capacity(points.len());
        for _ in 0..self.count(1)? {
            let mut before = None;
            for _ in 0..self.count(2)? {
                poll();
                let number = self.varint().filter(|number| number / 2 < points.len())?;
                let end = (number / 2) as u32;
                if let Some(start) = before.replace(end) {
                    edges.push([start, end]);
                    let ends = [start, end].map(|vertex| points.get(vertex));
                    line_directions.push(Some(LineDirection::between(ends, segment)));
                }
                segment += u32::from(number % 2 == 0);
            }
        }
        Some(Cells {
            complex: Complex::of_edges(points, edges),
            line_directions,
        })
    }

    /// Reads a stratum of dimension `highest` that is stored as vertices and lists of cells.
    fn cells(&mut self, highest: usize) -> Option<Complex> {
        let points = self.vertices()?;
        let mut edges = Vec::new();
        if highest > 0 {
            let count = self
                .count(1)
                .filter(|count| points.len() + count <= MAX_CELLS)?;
            edges.reserve(count);
            for _ in 0..count {
                poll();
                let mut end = || Some(self.varint().filter(|&end| end < points.len())? as u32);
                edges.push([end()?, end()?]);
            }
        }
        let mut complex = Complex::of_edges(points, edges);
        let mut boundary = Vec::new();
        complex.reserve(self.bytes.len() / 4, self.bytes.len() * 2 / 3);
        for dim in 2..=highest {
            let lower = complex.len() as usize;
            for _ in 0..self.count(1).filter(|count| lower + count <= MAX_CELLS)? {
                poll();
                for _ in 0..self.count(1)? {
                    let number = self
                        .varint()
                        .filter(|number| number / 4 < lower && number % 4 < 3)?;
                    boundary.push(Incidence::new(
                        (number / 4) as u32,
                        (number % 4) as Sign - 1,
                    ));
                }
                complex.push(dim, boundary.drain(..));
            }
        }
        Some(complex)
    }
}
