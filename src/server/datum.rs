//! Reads datums of whatever type a user's column has.
//!
//! A datum is a machine word that means nothing without its type. A [`Value`] has both, and so can
//! be read safely. The common types are read directly, since this code runs for every row. Any
//! other type goes through its output or send function.

use std::borrow::Cow;

use pgrx::pg_sys::{self, Datum, Oid};
use polytope_kernel::limits::poll;

use super::types::Type;
use super::varlena::content;
use crate::runtime::encoding::{decode, decode_c};

/// A value of any SQL number type. A `numeric` becomes an `Integer` if a `bigint` can hold it.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Integer(i64),
    Float(f64),
}

impl Number {
    #[inline]
    pub fn float(self) -> f64 {
        match self {
            Self::Integer(x) => x as f64,
            Self::Float(x) => x,
        }
    }

    /// Returns the number as an integer. A float converts only if it is whole and at most 2^53 in
    /// magnitude, beyond which floats skip integers.
    #[inline]
    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Integer(x) => Some(x),
            Self::Float(x) => (x.fract() == 0.0 && x.abs() <= 2f64.powi(53)).then_some(x as i64),
        }
    }
}

/// The dimensions of a SQL array.
#[derive(Clone, Copy, Default)]
pub struct ArrayShape {
    /// The number of dimensions, which is 0 for an empty array.
    pub rank: usize,
    /// The length of the first dimension.
    pub length: usize,
}

/// A datum that is not NULL, with its SQL type. Data read from it lives as long as the current
/// memory context.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    datum: Datum,
    pub kind: &'a Type,
}

impl<'a> Value<'a> {
    /// Pairs a datum with its type.
    ///
    /// # Safety
    /// `datum` must be a value of the type `kind` that lives for `'a`.
    #[inline]
    pub unsafe fn new(datum: Datum, kind: &'a Type) -> Self {
        Self { datum, kind }
    }

    pub fn datum(self) -> Datum {
        self.datum
    }

    /// Reads the datum as a timestamp, in microseconds since 2000.
    pub fn timestamp(self) -> i64 {
        self.datum.value() as i64
    }

    pub fn boolean(self) -> bool {
        self.datum.value() as u8 != 0
    }

    pub fn oid(self) -> Oid {
        (self.datum.value() as u32).into()
    }

    /// Returns the value as a number, or `None` if its type is not a number type.
    #[inline(always)]
    pub fn number(self) -> Option<Number> {
        let bits = self.datum.value();
        Some(match self.kind.oid {
            pg_sys::INT2OID => Number::Integer((bits as i16).into()),
            pg_sys::INT4OID => Number::Integer((bits as i32).into()),
            pg_sys::INT8OID => Number::Integer(bits as i64),
            pg_sys::FLOAT4OID => Number::Float(f32::from_bits(bits as u32).into()),
            pg_sys::FLOAT8OID => Number::Float(f64::from_bits(bits as u64)),
            pg_sys::NUMERICOID => self.numeric()?,
            _ => return None,
        })
    }

    /// Reads a `numeric` by parsing its text.
    #[inline(never)]
    fn numeric(self) -> Option<Number> {
        let text = self.text();
        let whole = if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            &text
        };
        match whole.parse() {
            Ok(integer) => Some(Number::Integer(integer)),
            Err(_) => text.parse().ok().map(Number::Float),
        }
    }

    /// Returns a number as a float, and a date or timestamp as seconds since 1970 (UTC). Returns
    /// `None` for any other type.
    pub fn number_or_epoch(self) -> Option<f64> {
        const MICROS_A_DAY: i128 = 86_400_000_000;
        // The least and the greatest value of each type stand for infinity.
        match self.kind.oid {
            pg_sys::DATEOID => Some(match self.datum.value() as i32 {
                i32::MIN => f64::NEG_INFINITY,
                i32::MAX => f64::INFINITY,
                days => epoch_seconds(i128::from(days) * MICROS_A_DAY),
            }),
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => Some(match self.timestamp() {
                i64::MIN => f64::NEG_INFINITY,
                i64::MAX => f64::INFINITY,
                micros => epoch_seconds(micros.into()),
            }),
            _ => self.number().map(Number::float),
        }
    }

    /// Returns a value of any type as the text that its output function writes, but without the
    /// padding of `character(n)`.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        match self.kind.oid {
            pg_sys::INT4OID => digits(self.datum.value() as i32).into(),
            pg_sys::INT8OID => digits(self.datum.value() as i64).into(),
            // SAFETY: these types are varlenas.
            pg_sys::TEXTOID | pg_sys::VARCHAROID => decode(unsafe { content(self.datum) }),
            // The padding of `character(n)` is not part of the text.
            pg_sys::BPCHAROID => self.output().trim_end_matches(' ').to_owned().into(),
            _ => self.output().into(),
        }
    }

    /// Returns the text that the type's output function writes, including any padding.
    pub fn output(self) -> String {
        let output = self.kind.output_function();
        // SAFETY: this is the output function of the datum's type, and it returns a NUL-terminated
        // string.
        unsafe { decode_c(pg_sys::OidOutputFunctionCall(output, self.datum)) }
    }

    /// Returns the detoasted bytes of a varlena in the type's internal format, or `None` if the
    /// type is not a varlena.
    #[inline]
    pub fn stored(self) -> Option<&'a [u8]> {
        // SAFETY: the type is a varlena.
        self.kind
            .is_varlena()
            .then(|| unsafe { content(self.datum) })
    }

    /// Returns a value of any type as the bytes that its send function writes.
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: bytea is a varlena, and the type's own send function returns one.
        unsafe {
            let bytea = if self.kind.oid == pg_sys::BYTEAOID {
                self.datum
            } else {
                pg_sys::SendFunctionCall(self.kind.send_function(), self.datum).into()
            };
            content(bytea)
        }
    }

    /// Calls `visit` for each element of an array, with `None` for a NULL. Returns the array's
    /// shape, or `None` if the value is not an array.
    #[inline(always)]
    pub fn elements(self, mut visit: impl FnMut(Option<Value<'a>>)) -> Option<ArrayShape> {
        let kind = self.kind.element.as_deref()?;
        // SAFETY: an array is a varlena.
        let bytes = unsafe { content(self.datum) };

        // An array starts with words of four bytes: its rank, an offset that is 0 unless it has
        // NULLs, its element type, the length of each dimension, and the lower bound of each.
        // Without NULLs, the elements follow at once.
        let word = |position: usize| {
            bytes[4 * position..]
                .first_chunk()
                .map_or(0, |&word| u32::from_ne_bytes(word) as usize)
        };
        let rank = word(0);
        let has_nulls = word(1) != 0;
        let data = &bytes[12 + 8 * rank..];

        match kind.oid {
            pg_sys::INT8OID | pg_sys::FLOAT8OID if !has_nulls => {
                for &element in data.as_chunks().0 {
                    let datum = u64::from_ne_bytes(element).into();
                    visit(Some(Value { datum, kind }));
                }
            }
            pg_sys::INT4OID if !has_nulls => {
                for &element in data.as_chunks().0 {
                    let datum = i32::from_ne_bytes(element).into();
                    visit(Some(Value { datum, kind }));
                }
            }
            _ => self.deconstruct(kind, &mut visit),
        }

        let length = if rank == 0 { 0 } else { word(3) };
        Some(ArrayShape { rank, length })
    }

    /// Visits the elements of an array through the server's `deconstruct_array`. `kind` is the
    /// element type.
    #[inline(never)]
    fn deconstruct(self, kind: &'a Type, visit: &mut dyn FnMut(Option<Value<'a>>)) {
        // SAFETY: the datum is an array, which is deconstructed with its own element type into
        // `count` datums and null flags.
        unsafe {
            let array =
                pg_sys::pg_detoast_datum(self.datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();

            let mut length = 0;
            let mut by_value = false;
            let mut align = 0;
            pg_sys::get_typlenbyvalalign((*array).elemtype, &mut length, &mut by_value, &mut align);

            let mut datums = std::ptr::null_mut();
            let mut nulls = std::ptr::null_mut();
            let mut count = 0;
            pg_sys::deconstruct_array(
                array,
                (*array).elemtype,
                length.into(),
                by_value,
                align,
                &mut datums,
                &mut nulls,
                &mut count,
            );

            for position in 0..count as usize {
                poll();
                let is_null = *nulls.add(position);
                let datum = *datums.add(position);
                visit((!is_null).then_some(Value { datum, kind }));
            }
        }
    }
}

/// Converts the server's microseconds since 2000 to seconds since 1970. The result is correctly
/// rounded, so that it equals `extract(epoch FROM ...)`.
fn epoch_seconds(micros: i128) -> f64 {
    const YEAR_2000: i128 = 946_684_800_000_000;
    let (seconds, _) =
        polytope_kernel::exact::round(&(micros + YEAR_2000).into(), &1_000_000.into());
    seconds
}

#[inline]
fn digits(integer: impl itoa::Integer) -> String {
    itoa::Buffer::new().format(integer).to_owned()
}
