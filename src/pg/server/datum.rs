//! Reads datums of whatever type a user's column has.

use std::borrow::Cow;
use std::cell::{OnceCell, UnsafeCell};

use pgrx::pg_sys::{self, Datum, Oid};

use crate::limits::poll;
use crate::pg::runtime::encoding::{decode, decode_c};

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

    #[inline]
    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Integer(x) => Some(x),
            Self::Float(x) => (x.fract() == 0.0 && x.abs() <= 2f64.powi(53)).then_some(x as i64),
        }
    }
}

/// A type with its domains resolved.
pub struct Type {
    pub oid: Oid,
    /// A length or a scale, or what PostGIS declares of a geometry; -1 for none.
    pub modifier: i32,
    /// Of an array.
    pub element: Option<Box<Type>>,
    is_varlena: bool,
    output: OnceCell<Oid>,
    /// Looked up once. `context` is that of the query or call that made this type, which outlives its values.
    send: OnceCell<UnsafeCell<pg_sys::FmgrInfo>>,
    context: pg_sys::MemoryContext,
}

impl Type {
    pub fn of(oid: Oid) -> Self {
        Self::modified(oid, -1)
    }

    pub fn modified(oid: Oid, mut modifier: i32) -> Self {
        // SAFETY: catalog lookups of a type that a value has.
        let (oid, element, is_varlena, context) = unsafe {
            let base = pg_sys::getBaseTypeAndTypmod(oid, &mut modifier);
            (
                base,
                pg_sys::get_element_type(base),
                pg_sys::get_typlen(base) == -1,
                pg_sys::CurrentMemoryContext,
            )
        };
        let element = (element != Oid::INVALID).then(|| Box::new(Self::of(element)));
        Self {
            oid,
            modifier,
            element,
            is_varlena,
            output: OnceCell::new(),
            send: OnceCell::new(),
            context,
        }
    }

    /// As SQL writes it, with the schema unless that is `pg_catalog`. It sets no length, as `character[]` would.
    pub fn name(&self) -> String {
        let flags = pg_sys::FORMAT_TYPE_FORCE_QUALIFY | pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN;
        // SAFETY: it returns a terminated string.
        unsafe { decode_c(pg_sys::format_type_extended(self.oid, -1, flags as u16)) }
            .replace("pg_catalog.", "")
    }

    /// Whether equal values of it may be written differently.
    #[inline]
    pub fn has_spellings(&self) -> bool {
        self.oid == pg_sys::NUMERICOID && self.modifier < 0
            || [pg_sys::FLOAT4OID, pg_sys::FLOAT8OID].contains(&self.oid)
    }

    pub fn is_number(&self) -> bool {
        [
            pg_sys::INT2OID,
            pg_sys::INT4OID,
            pg_sys::INT8OID,
            pg_sys::FLOAT4OID,
            pg_sys::FLOAT8OID,
            pg_sys::NUMERICOID,
        ]
        .contains(&self.oid)
    }

    /// Whether a column of this type, without a length, holds any value of it.
    pub fn is_storable(&self) -> bool {
        // SAFETY: a catalog lookup.
        let is_pseudo = unsafe { pg_sys::get_typtype(self.oid) } as u8 == pg_sys::TYPTYPE_PSEUDO;
        !is_pseudo && ![pg_sys::BPCHAROID, pg_sys::BITOID].contains(&self.oid)
    }

    pub fn is_text(&self) -> bool {
        [pg_sys::TEXTOID, pg_sys::VARCHAROID, pg_sys::BPCHAROID].contains(&self.oid)
    }

    pub fn is_text_or_json(&self) -> bool {
        self.is_text() || [pg_sys::JSONOID, pg_sys::JSONBOID].contains(&self.oid)
    }

    fn function(&self, find: unsafe fn(Oid, *mut Oid, *mut bool)) -> Oid {
        let (mut function, mut varlena) = (Oid::INVALID, false);
        // SAFETY: a catalog lookup into two locals.
        unsafe { find(self.oid, &mut function, &mut varlena) };
        function
    }

    /// The name of that function.
    pub fn input_function(&self) -> String {
        let (mut function, mut parameter) = (Oid::INVALID, Oid::INVALID);
        // SAFETY: catalog lookups. A type's input function exists, so it has a name.
        unsafe {
            pg_sys::getTypeInputInfo(self.oid, &mut function, &mut parameter);
            decode_c(pg_sys::get_func_name(function))
        }
    }

    fn sender(&self) -> *mut pg_sys::FmgrInfo {
        let look_up = || {
            let mut info = pg_sys::FmgrInfo::default();
            // SAFETY: what the function keeps between calls goes into a context that outlives the rows.
            unsafe {
                pg_sys::fmgr_info_cxt(
                    self.function(pg_sys::getTypeBinaryOutputInfo),
                    &mut info,
                    self.context,
                )
            };
            UnsafeCell::new(info)
        };
        self.send.get_or_init(look_up).get()
    }
}

/// A datum that is not NULL, with its type. What is read from it lives as long as the current memory context.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    datum: Datum,
    pub kind: &'a Type,
}

/// # Safety
/// `pointer` points to a varlena.
#[inline]
unsafe fn is_in_place(pointer: *const pg_sys::varlena) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        !pgrx::varatt_is_1b_e(pointer)
            && (pgrx::varatt_is_1b(pointer) || pgrx::varatt_is_4b_u(pointer))
    }
}

/// # Safety
/// `datum` points to a varlena.
#[inline(always)]
pub unsafe fn content<'a>(datum: Datum) -> &'a [u8] {
    // SAFETY: the caller's promise; a varlena that is neither external nor compressed holds its bytes in place.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_in_place(pointer) {
            pointer = pg_sys::pg_detoast_datum_packed(pointer);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

/// At least the first `length` bytes, as far as there are so many. Nothing more is fetched or decompressed.
///
/// # Safety
/// `datum` points to a varlena.
#[inline(always)]
pub unsafe fn content_start<'a>(datum: Datum, length: usize) -> &'a [u8] {
    // SAFETY: as above.
    unsafe {
        let mut pointer = datum.cast_mut_ptr::<pg_sys::varlena>();
        if !is_in_place(pointer) {
            pointer = pg_sys::pg_detoast_datum_slice(pointer, 0, length as i32);
        }
        pgrx::varlena_to_byte_slice(pointer)
    }
}

impl<'a> Value<'a> {
    /// # Safety
    /// `datum` is a value of the type `kind` that lives for `'a`.
    #[inline]
    pub unsafe fn new(datum: Datum, kind: &'a Type) -> Self {
        Self { datum, kind }
    }

    pub fn datum(self) -> Datum {
        self.datum
    }

    /// In microseconds since 2000.
    pub fn timestamp(self) -> i64 {
        self.datum.value() as i64
    }

    pub fn boolean(self) -> bool {
        self.datum.value() as u8 != 0
    }

    pub fn oid(self) -> Oid {
        (self.datum.value() as u32).into()
    }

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

    #[inline(never)]
    fn numeric(self) -> Option<Number> {
        let text = self.text();
        let whole = if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            &text
        };
        whole
            .parse()
            .map(Number::Integer)
            .or_else(|_| text.parse().map(Number::Float))
            .ok()
    }

    /// A number, or a date or a timestamp in seconds since 1970 (UTC).
    pub fn instant(self) -> Option<f64> {
        const YEAR_2000: i128 = 946_684_800_000_000;
        let (ticks, endless, micros) = match self.kind.oid {
            pg_sys::DATEOID => (
                i64::from(self.datum.value() as i32),
                i64::from(i32::MAX),
                86_400_000_000,
            ),
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => {
                (self.datum.value() as i64, i64::MAX, 1)
            }
            _ => return self.number().map(Number::float),
        };
        // Correctly rounded, so that it equals extract(epoch FROM ...).
        let seconds = crate::exact::round(
            &(i128::from(ticks) * micros + YEAR_2000).into(),
            &1_000_000.into(),
        )
        .0;
        Some(if ticks == endless || ticks == -endless - 1 {
            seconds * f64::INFINITY
        } else {
            seconds
        })
    }

    /// Of any type, as its output function writes it.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        match self.kind.oid {
            pg_sys::INT4OID => itoa::Buffer::new()
                .format(self.datum.value() as i32)
                .to_owned()
                .into(),
            pg_sys::INT8OID => itoa::Buffer::new()
                .format(self.datum.value() as i64)
                .to_owned()
                .into(),
            // SAFETY: these types are varlenas.
            pg_sys::TEXTOID | pg_sys::VARCHAROID => decode(unsafe { content(self.datum) }),
            // The padding of character(n) is no part of the text.
            pg_sys::BPCHAROID => self.output().trim_end_matches(' ').to_owned().into(),
            _ => self.output().into(),
        }
    }

    /// The same with any padding.
    pub fn output(self) -> String {
        let output = *self
            .kind
            .output
            .get_or_init(|| self.kind.function(pg_sys::getTypeOutputInfo));
        // SAFETY: the type's own output function, which returns a terminated string.
        unsafe { decode_c(pg_sys::OidOutputFunctionCall(output, self.datum)) }
    }

    /// The bytes of a type of variable length, as its own functions see them.
    #[inline]
    pub fn stored(self) -> Option<&'a [u8]> {
        // SAFETY: the type is a varlena.
        self.kind.is_varlena.then(|| unsafe { content(self.datum) })
    }

    /// The same, but maybe no more than the first `length`.
    #[inline]
    pub fn stored_start(self, length: usize) -> &'a [u8] {
        if self.kind.is_varlena {
            // SAFETY: the type is a varlena.
            unsafe { content_start(self.datum, length) }
        } else {
            &[]
        }
    }

    /// Whether it is compressed or stored out of line.
    #[inline]
    pub fn is_toasted(self) -> bool {
        // SAFETY: the type is a varlena.
        self.kind.is_varlena && !unsafe { is_in_place(self.datum.cast_mut_ptr()) }
    }

    /// Bytes that no other value has during a statement, and that are at hand. They start with the length word, whose first bits
    /// tell whether the rest is the value, its compressed form or its address on disk.
    #[inline]
    pub fn as_it_came(self) -> &'a [u8] {
        assert!(self.kind.is_varlena);
        // SAFETY: the type is a varlena, of the size that it says.
        unsafe {
            let mut pointer = self.datum.cast_mut_ptr::<pg_sys::varlena>();
            // An address in memory may soon be that of another value.
            if pgrx::varatt_is_1b_e(pointer)
                && u32::from(pgrx::vartag_1b_e(pointer)) != pg_sys::vartag_external::VARTAG_ONDISK
            {
                pointer = pg_sys::pg_detoast_datum_packed(pointer);
            }
            std::slice::from_raw_parts(pointer.cast(), pgrx::varsize_any(pointer))
        }
    }

    /// Of any type, as its send function writes it.
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: bytea is a varlena, and the type's own send function returns one.
        unsafe {
            content(if self.kind.oid == pg_sys::BYTEAOID {
                self.datum
            } else {
                pg_sys::SendFunctionCall(self.kind.sender(), self.datum).into()
            })
        }
    }

    /// Visits the elements of an array, and returns its number of dimensions and its length along the first.
    /// `None` if this is no array.
    #[inline(always)]
    pub fn elements(self, mut visit: impl FnMut(Option<Value<'a>>)) -> Option<(usize, usize)> {
        let kind = self.kind.element.as_deref()?;
        // SAFETY: an array is a varlena.
        let bytes = unsafe { content(self.datum) };
        // The number of dimensions, the offset that a NULL bitmap brings, the element type, and then the lengths.
        let word = |place: usize| {
            bytes[4 * place..]
                .first_chunk()
                .map_or(0, |&word| u32::from_ne_bytes(word) as usize)
        };
        let (rank, has_nulls) = (word(0), word(1) != 0);
        let mut each = |datum: Datum| visit(Some(Value { datum, kind }));
        let data = &bytes[12 + 8 * rank..];
        match kind.oid {
            pg_sys::INT8OID | pg_sys::FLOAT8OID if !has_nulls => data
                .as_chunks()
                .0
                .iter()
                .for_each(|&x| each(u64::from_ne_bytes(x).into())),
            pg_sys::INT4OID if !has_nulls => data
                .as_chunks()
                .0
                .iter()
                .for_each(|&x| each(i32::from_ne_bytes(x).into())),
            _ => self.deconstruct(kind, &mut visit),
        }
        Some((rank, if rank == 0 { 0 } else { word(3) }))
    }

    #[inline(never)]
    fn deconstruct(self, kind: &'a Type, visit: &mut dyn FnMut(Option<Value<'a>>)) {
        let (mut datums, mut nulls, mut count) = (std::ptr::null_mut(), std::ptr::null_mut(), 0);
        let (mut length, mut by_value, mut align) = (0, false, 0);
        // SAFETY: the datum is an array, taken apart by its own element type into `count` datums and flags.
        unsafe {
            let array =
                pg_sys::pg_detoast_datum(self.datum.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
            pg_sys::get_typlenbyvalalign((*array).elemtype, &mut length, &mut by_value, &mut align);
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
            for place in 0..count as usize {
                poll();
                visit((!*nulls.add(place)).then(|| Value {
                    datum: *datums.add(place),
                    kind,
                }));
            }
        }
    }
}
