//! Looks up the SQL type of a column or an argument.
//!
//! A type is looked up once for all its values. A domain is treated as its base type.

use std::cell::{OnceCell, UnsafeCell};

use pgrx::pg_sys::{self, Oid};

use super::names::with_minimal_quoting;
use crate::runtime::encoding::decode_c;

/// A SQL type, with domains resolved to their base types.
pub struct Type {
    pub oid: Oid,
    /// The type modifier (typmod): a length, a scale, or the geometry type and SRID that a PostGIS
    /// column declares. It is -1 if there is none.
    pub modifier: i32,
    /// The element type, if this is an array type.
    pub element: Option<Box<Type>>,
    /// The size of a value in bytes, or a negative number if the size varies.
    length: i16,
    is_by_value: bool,
    /// The type's output function, which writes a value as text. It is looked up at first use.
    output: OnceCell<Oid>,
    /// The type's send function, which writes a value as bytes. It is looked up at first use.
    send: OnceCell<UnsafeCell<pg_sys::FmgrInfo>>,
    /// The memory context of the query or call that looked up this type. It outlives the values.
    context: pg_sys::MemoryContext,
}

impl Type {
    pub fn of(oid: Oid) -> Self {
        Self::modified(oid, -1)
    }

    /// Looks up a type that has a type modifier.
    pub fn modified(oid: Oid, mut modifier: i32) -> Self {
        // SAFETY: these are catalog lookups of a type that exists, since a value has it.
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

    /// Returns the type's name as SQL writes it, with its schema unless that is `pg_catalog`. The
    /// name implies no length, as a spelling such as `character[]` would.
    pub fn name(&self) -> String {
        let flags = pg_sys::FORMAT_TYPE_FORCE_QUALIFY | pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN;
        // SAFETY: `format_type_extended` returns a NUL-terminated string.
        let name = with_minimal_quoting(|| unsafe {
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
    /// `datum` must be a value of this type.
    pub(super) unsafe fn copy(&self, datum: pg_sys::Datum) -> pg_sys::Datum {
        unsafe extern "C-unwind" {
            fn datumCopy(datum: pg_sys::Datum, is_by_value: bool, length: i32) -> pg_sys::Datum;
        }
        // SAFETY: the caller guarantees that `datum` has this type. The boundary catches server
        // errors, as pgrx does for the functions that it declares.
        unsafe {
            pg_sys::ffi::pg_guard_ffi_boundary(|| {
                datumCopy(datum, self.is_by_value, self.length.into())
            })
        }
    }

    /// Whether equal values of this type may have different text, such as 1.0 and 1.00, or 0 and
    /// -0.
    #[inline]
    pub fn has_multiple_spellings(&self) -> bool {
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

    /// Whether this type is a number, a date or a timestamp.
    pub fn is_number_or_time(&self) -> bool {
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

    /// Whether a table column declared with this type, without a length, can hold every value of
    /// the type.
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

    /// Returns the OID of the type's output or send function. `find` is the server's lookup for the
    /// one that is wanted.
    fn function(&self, find: unsafe fn(Oid, *mut Oid, *mut bool)) -> Oid {
        let mut function = Oid::INVALID;
        let mut varlena = false;
        // SAFETY: the catalog lookup writes only to the two local variables.
        unsafe { find(self.oid, &mut function, &mut varlena) };
        function
    }

    /// Returns the name of the type's input function, which reads a value from text.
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

    /// Returns the type's send function, ready to be called.
    pub(super) fn send_function(&self) -> *mut pg_sys::FmgrInfo {
        let look_up = || {
            let function = self.function(pg_sys::getTypeBinaryOutputInfo);
            let mut info = pg_sys::FmgrInfo::default();
            // SAFETY: the state that the function keeps between calls goes into a memory context
            // that outlives the rows.
            unsafe { pg_sys::fmgr_info_cxt(function, &mut info, self.context) };
            UnsafeCell::new(info)
        };
        self.send.get_or_init(look_up).get()
    }
}
