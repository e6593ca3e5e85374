//! What the server knows of the type of a column or an argument.
//!
//! A type is looked up once for all its values. A domain counts as the type that it is over.

use std::cell::{OnceCell, UnsafeCell};

use pgrx::pg_sys::{self, Oid};

use crate::pg::runtime::encoding::decode_c;

/// A type with its domains resolved.
pub struct Type {
    pub oid: Oid,
    /// A length or a scale, or what PostGIS declares of a geometry; -1 for none.
    pub modifier: i32,
    /// Of an array.
    pub element: Option<Box<Type>>,
    pub(super) is_varlena: bool,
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
            Self {
                oid,
                modifier,
                is_varlena: pg_sys::get_typlen(oid) == -1,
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
        let name = unsafe { decode_c(pg_sys::format_type_extended(self.oid, -1, flags as u16)) };
        name.replace("pg_catalog.", "")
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
