//! What the server knows of the type of a column or an argument.
//!
//! A type is looked up once for all its values. A domain counts as the type that it is over.

use std::cell::{OnceCell, UnsafeCell};

use pgrx::pg_sys::{self, Oid};

use super::names::with_least_quoting;
use crate::runtime::encoding::decode_c;

/// A type with its domains resolved.
pub struct Type {
    pub oid: Oid,
    /// A length or a scale, or what PostGIS declares of a geometry; -1 for none.
    pub modifier: i32,
    /// Of an array.
    pub element: Option<Box<Type>>,
    /// The size of a value in bytes; negative if that varies.
    length: i16,
    is_by_value: bool,
    /// The functions that write a value as text and as bytes, looked up when first needed.
    output: OnceCell<Oid>,
    send: OnceCell<UnsafeCell<pg_sys::FmgrInfo>>,
    /// That of the query or call that made this type, which outlives its values.
    context: pg_sys::MemoryContext,
}

impl Type {
    pub fn of(oid: Oid) -> Self {
        Self::modified(oid, -1)
    }

    pub fn modified(oid: Oid, mut modifier: i32) -> Self {
        // SAFETY: catalog lookups of a type that a value has.
        unsafe {
            let oid = pg_sys::getBaseTypeAndTypmod(oid, &mut modifier);
            let element = pg_sys::get_element_type(oid);
            let (mut length, mut is_by_value) = (0, false);
            pg_sys::get_typlenbyval(oid, &mut length, &mut is_by_value);
            Self {
                oid,
                modifier,
                length,
                is_by_value,
                element: (element != Oid::INVALID).then(|| Box::new(Self::of(element))),
                output: OnceCell::new(),
                send: OnceCell::new(),
                context: pg_sys::CurrentMemoryContext,
            }
        }
    }

    /// As SQL writes it, with the schema unless that is `pg_catalog`. It sets no length, as
    /// `character[]` would.
    pub fn name(&self) -> String {
        let flags = pg_sys::FORMAT_TYPE_FORCE_QUALIFY | pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN;
        // SAFETY: it returns a terminated string.
        let name = with_least_quoting(|| unsafe {
            decode_c(pg_sys::format_type_extended(self.oid, -1, flags as u16))
        });
        name.replace("pg_catalog.", "")
    }

    /// Returns the type's name without its schema and without quotes, and the OID of its schema.
    pub fn catalog_name(&self) -> (String, Oid) {
        // SAFETY: the type exists, since a value has it. Its row is read before it is released.
        unsafe {
            let row = pg_sys::typeidType(self.oid);
            let form = pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_type>(row);
            let found = (
                decode_c((*form).typname.data.as_ptr()),
                (*form).typnamespace,
            );
            pg_sys::ReleaseSysCache(row);
            found
        }
    }

    #[inline]
    pub fn is_varlena(&self) -> bool {
        self.length == -1
    }

    /// Copies a value of this type into the current memory context.
    ///
    /// # Safety
    /// `datum` is a value of this type.
    pub(super) unsafe fn copy(&self, datum: pg_sys::Datum) -> pg_sys::Datum {
        unsafe extern "C-unwind" {
            fn datumCopy(datum: pg_sys::Datum, is_by_value: bool, length: i32) -> pg_sys::Datum;
        }
        // SAFETY: the caller's promise. Errors are caught, as those of the functions that pgrx
        // declares.
        unsafe {
            pg_sys::ffi::pg_guard_ffi_boundary(|| {
                datumCopy(datum, self.is_by_value, self.length.into())
            })
        }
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

    /// Whether it is a number, a date or a timestamp.
    pub fn is_instant(&self) -> bool {
        self.is_number()
            || [
                pg_sys::DATEOID,
                pg_sys::TIMESTAMPOID,
                pg_sys::TIMESTAMPTZOID,
            ]
            .contains(&self.oid)
    }

    pub fn is_array(&self) -> bool {
        self.element.is_some()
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

    /// `find` is the server's lookup of the output function, or of the send function.
    fn function(&self, find: unsafe fn(Oid, *mut Oid, *mut bool)) -> Oid {
        let mut function = Oid::INVALID;
        let mut varlena = false;
        // SAFETY: a catalog lookup into two locals.
        unsafe { find(self.oid, &mut function, &mut varlena) };
        function
    }

    /// The name of the function that reads a value from text.
    pub fn input_function(&self) -> String {
        let mut function = Oid::INVALID;
        let mut parameter = Oid::INVALID;
        // SAFETY: catalog lookups. A type's input function exists, so it has a name.
        unsafe {
            pg_sys::getTypeInputInfo(self.oid, &mut function, &mut parameter);
            decode_c(pg_sys::get_func_name(function))
        }
    }

    pub(super) fn output_function(&self) -> Oid {
        *self
            .output
            .get_or_init(|| self.function(pg_sys::getTypeOutputInfo))
    }

    /// Ready to be called.
    pub(super) fn send_function(&self) -> *mut pg_sys::FmgrInfo {
        let look_up = || {
            let function = self.function(pg_sys::getTypeBinaryOutputInfo);
            let mut info = pg_sys::FmgrInfo::default();
            // SAFETY: what the function keeps between calls goes into a context that outlives the
            // rows.
            unsafe { pg_sys::fmgr_info_cxt(function, &mut info, self.context) };
            UnsafeCell::new(info)
        };
        self.send.get_or_init(look_up).get()
    }
}
