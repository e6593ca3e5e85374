//! Writes the stored form, which `docs/storage.md` defines.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use polytope_cells::complex::{Complex, Srid};
use polytope_cells::plane::Region;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{DyadicPoint, OwnedPoint, Point};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{MAX_DIGITS, Polled, poll};

use super::header::{CLOSED_VERSION, HAS_TIME, IS_A_POINT, VERSION};
use super::{CROSSING, FLOATS, FRACTIONS, MAX_INTEGER_BITS};
use crate::features::{Cells, Prepared, Stratum, paths};

/// A point is reduced to lowest terms only if one of its integers has more bits than this. Shorter
/// integers are not worth the time.
const REDUCE_ABOVE_BITS: usize = 1024;

/// Returns the stored form of a value. A `feature` of `None` is the empty set.
pub fn pack(feature: Option<&Prepared>, has_time: bool, srid: Option<Srid>) -> Result<Vec<u8>> {
    let mut out = Writer {
        bytes: Vec::with_capacity(512),
    };
    let srid = Srid::or_zero(srid).to_le_bytes();
    let Some(feature) = feature else {
        return Ok([[CLOSED_VERSION, 0, 0, 0], srid].concat());
    };
    let is_a_point = feature.as_single_point().is_some_and(Point::is_plain);
    let flags = if has_time { HAS_TIME } else { 0 } | if is_a_point { IS_A_POINT } else { 0 };
    let open_ends = feature.open_ends();
    out.bytes.extend([
        if open_ends.is_empty() {
            CLOSED_VERSION
        } else {
            VERSION
        },
        feature.n() as u8 - u8::from(has_time),
        flags,
        feature.dim() as u8,
    ]);
    out.bytes.extend(srid);
    out.floats(&feature.corners[0]);
    if is_a_point {
        return Ok(out.bytes);
    }
    out.floats(&feature.corners[1]);
    if !open_ends.is_empty() {
        out.varint(open_ends.len());
    }
    for end in open_ends {
        let time = Prepared::of_point(end.time.get());
        for nested in [Some(&time), end.section.as_deref()] {
            let bytes = pack(nested, true, None)?;
            out.varint(bytes.len());
            out.bytes.extend(bytes);
        }
    }
    for stratum in &feature.strata {
        out.bytes.push(stratum.dim() as u8);
        match stratum {
            Stratum::Cells(cells) if cells.dim() == 1 => out.lines(cells)?,
            Stratum::Cells(cells) if (cells.dim(), feature.n()) != (2, 2) => {
                out.cells(&cells.complex, cells.dim())?
            }
            _ => out.rings(&stratum.region())?,
        }
    }
    Ok(out.bytes)
}

/// Returns the stored form of a value that is one counterclockwise ring in 2D, without a closing
/// corner.
pub(super) fn pack_dyadic_ring(corners: &[DyadicPoint], srid: Option<Srid>) -> Vec<u8> {
    let mut out = Writer {
        bytes: Vec::with_capacity(64 + 56 * corners.len()),
    };
    let rounded = |corner: &DyadicPoint| {
        let [(x, is_x_exact), (y, is_y_exact)] = [corner.rounded(0), corner.rounded(1)];
        ([x, y], is_x_exact && is_y_exact)
    };
    let rounded: Vec<([f64; 2], bool)> = corners.iter().polled().map(rounded).collect();
    let extent = rounded
        .iter()
        .fold(Extent::EMPTY, |all, own| all.union(Extent::at(own.0)));
    let are_plain = rounded.iter().all(|own| own.1);
    out.bytes.extend([CLOSED_VERSION, 2, 0, 2]);
    out.bytes.extend(Srid::or_zero(srid).to_le_bytes());
    out.floats([extent.lo, extent.hi].as_flattened());
    out.bytes.extend([2, 1]);
    out.varint(2 * corners.len() + usize::from(!are_plain));
    for (corner, (coords, is_plain)) in corners.iter().zip(rounded).polled() {
        if is_plain {
            out.bytes.extend((!are_plain).then_some(FLOATS));
            out.floats(&coords);
        } else {
            out.bytes.push(FRACTIONS);
            corner
                .numerators()
                .iter()
                .for_each(|&x| out.short_integer(x));
            out.short_integer(corner.denominator());
        }
    }
    out.bytes
}

struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    /// Writes an unsigned LEB128 varint: seven bits a byte, lowest first, with the top bit set if
    /// more bytes follow.
    #[inline]
    fn varint(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    /// Writes coordinates as little-endian `f64`. Adding 0.0 turns -0 into 0.
    #[inline]
    fn floats(&mut self, coords: &[f64]) {
        for x in coords {
            self.bytes.extend_from_slice(&(x + 0.0).to_le_bytes());
        }
    }

    /// Writes an integer as its length and sign, and then the bytes of its magnitude.
    fn integer(&mut self, integer: &IBig) {
        if let Ok(short) = i128::try_from(integer) {
            return self.short_integer(short);
        }
        let magnitude = integer.unsigned_abs().to_le_bytes();
        self.varint(2 * magnitude.len() + usize::from(*integer < IBig::ZERO));
        self.bytes.extend_from_slice(&magnitude);
    }

    /// Writes an integer as [`Self::integer`] does.
    #[inline]
    fn short_integer(&mut self, integer: i128) {
        let magnitude = integer.unsigned_abs();
        let unused = magnitude.leading_zeros() as usize / 8;
        self.varint(2 * (size_of::<u128>() - unused) + usize::from(integer < 0));
        self.bytes.extend_from_slice(&magnitude.to_le_bytes());
        self.bytes.truncate(self.bytes.len() - unused);
    }

    /// Writes a list of `count` points. `are_plain` says that all are exactly representable as
    /// `f64`, in which case they need no tags.
    fn points<'a>(
        &mut self,
        count: usize,
        points: impl Iterator<Item = Point<'a>>,
        are_plain: bool,
    ) -> Result<()> {
        self.varint(2 * count + usize::from(!are_plain));
        for point in points {
            poll();
            if are_plain {
                self.floats(point.coords);
            } else if point.is_plain() {
                self.bytes.push(FLOATS);
                self.floats(point.coords);
            } else if let Some(spanning) = point.defining_points() {
                self.bytes.push(CROSSING);
                spanning.for_each(|coords| self.floats(coords));
            } else {
                self.fractions(point)?;
            }
        }
        Ok(())
    }

    /// Writes a point as integer numerators and a common denominator. Fails if they have too many
    /// bits.
    fn fractions(&mut self, point: Point) -> Result<()> {
        fn integers(point: Point<'_>) -> impl Iterator<Item = &IBig> {
            point
                .fractions()
                .into_iter()
                .flat_map(|(numerators, denominator)| numerators.iter().chain([denominator]))
        }
        let bits = |point: Point| integers(point).map(|x| x.bit_len()).max().unwrap_or(0);
        let reduced = (bits(point) > REDUCE_ABOVE_BITS)
            .then(|| OwnedPoint::reduced(integers(point).cloned().collect()));
        let point = reduced.as_ref().map_or(point, OwnedPoint::get);
        if bits(point) > MAX_INTEGER_BITS {
            let message = format!(
                "a coordinate of the result is past the limit of about {MAX_DIGITS} digits"
            );
            return Err(Error::new(
                Kind::Limit,
                message,
                "Round a value on the way, with polytope(polytope_wkb(p)).",
            ));
        }
        self.bytes.push(FRACTIONS);
        integers(point).for_each(|integer| self.integer(integer));
        Ok(())
    }

    fn vertices(&mut self, complex: &Complex) -> Result<()> {
        let points = complex.cells(0).map(|vertex| complex.point(vertex));
        self.points(complex.cells(0).len(), points, complex.points().are_plain())
    }

    fn rings(&mut self, region: &Region) -> Result<()> {
        self.varint(region.rings().len());
        for ring in region.rings() {
            self.points(
                ring.len(),
                ring.map(|corner| region.point(corner)),
                region.is_plain(),
            )?;
        }
        Ok(())
    }

    fn lines(&mut self, cells: &Cells) -> Result<()> {
        self.vertices(&cells.complex)?;
        let paths = paths(cells);
        self.varint(paths.len());
        for path in paths.iter() {
            self.varint(path.len());
            for path_vertex in path {
                self.varint(2 * path_vertex.vertex as usize + usize::from(!path_vertex.is_corner));
            }
        }
        Ok(())
    }

    fn cells(&mut self, complex: &Complex, highest: usize) -> Result<()> {
        self.vertices(complex)?;
        for dim in 1..=highest {
            self.varint(complex.cells(dim).len());
            for cell in complex.cells(dim) {
                poll();
                if dim == 1 {
                    complex
                        .ends(cell)
                        .into_iter()
                        .for_each(|end| self.varint(end as usize));
                    continue;
                }
                self.varint(complex.boundary(cell).len());
                for face in complex.boundary(cell) {
                    self.varint(4 * face.cell() as usize + (face.sigma() + 1) as usize);
                }
            }
        }
        Ok(())
    }
}
