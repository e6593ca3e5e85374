//! One call of a function on values, and what its *site* keeps from row to row.
//!
//! A site is one place in a statement at which a function is called. It keeps the types of the
//! arguments until the server frees the expression. Unpacked values are in `cache`.

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::ops::Deref;
use std::rc::Rc;

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::features::Header;
use polytope_geometry::sweep::Ball;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::{Error, Kind, Result};

use super::cache::{self, HeapSize};
use super::operand::Operand;
use crate::call::{Call, argument_types};
use crate::results::rows::{Output, check_size};
use crate::runtime::guard::Guard;
use crate::runtime::report::raise;
use crate::server::datum::Value;
use crate::server::types::Type;
use crate::sources::shapes::{ShapeData, ShapeType};

struct CallSite {
    types: Rc<[Type]>,
    /// Of the argument that takes any type.
    shape_type: OnceCell<Option<ShapeType>>,
    /// That of the last buffer.
    ball: RefCell<Option<Ball>>,
    has_notified: Cell<bool>,
}

pub struct ValueCall<'a> {
    call: Call,
    site: &'a CallSite,
}

impl Deref for ValueCall<'_> {
    type Target = Call;

    fn deref(&self) -> &Call {
        &self.call
    }
}

/// Runs the body of a function.
#[inline]
pub fn run<T: HeapSize>(fcinfo: FunctionCallInfo, body: impl FnOnce(&ValueCall) -> Result<T>) -> T {
    let _guard = Guard::enter();
    // SAFETY: the server passes a valid call, and leaves `fn_extra` to the function. The site lives
    // as long as the memory that holds that pointer, which outlasts the call.
    let site = unsafe {
        let function = (*fcinfo).flinfo;
        if (*function).fn_extra.is_null() {
            (*function).fn_extra = new_site(fcinfo).cast();
        }
        &*(*function).fn_extra.cast::<CallSite>()
    };
    let call = ValueCall {
        call: Call::new(fcinfo, site.types.clone()),
        site,
    };
    cache::metered(|| body(&call).unwrap_or_else(|error| raise(error)))
}

/// # Safety
/// `fcinfo` is a valid call.
#[cold]
unsafe fn new_site(fcinfo: FunctionCallInfo) -> *mut CallSite {
    // SAFETY: the caller's promise. The types keep what they look up in the context in which they
    // are made.
    unsafe {
        let mut context = PgMemoryContexts::For((*(*fcinfo).flinfo).fn_mcxt);
        let types = context.switch_to(|_| argument_types(fcinfo));
        context.leak_and_drop_on_delete(CallSite {
            types,
            shape_type: OnceCell::new(),
            ball: None.into(),
            has_notified: Cell::new(false),
        })
    }
}

/// The same for a function that returns a value.
pub fn make(
    fcinfo: FunctionCallInfo,
    body: impl FnOnce(&ValueCall) -> Result<Polytope>,
) -> Vec<u8> {
    run(fcinfo, |call| stored(&body(call)?))
}

/// The same for one that returns a row for each of some values.
pub fn make_rows(fcinfo: FunctionCallInfo, body: impl FnOnce(&ValueCall) -> Result<Vec<Polytope>>) {
    run(fcinfo, |call| {
        let mut out = Output::open(fcinfo)?;
        body(call)?
            .iter()
            .try_for_each(|value| out.bytes(Some(&value.to_bytes()?)).end())
    });
}

/// As a result, which the server takes as it takes bytea.
pub fn stored(value: &Polytope) -> Result<Vec<u8>> {
    let bytes = value.to_bytes()?;
    check_size(bytes.len()).map(|()| bytes)
}

impl ValueCall<'_> {
    /// The next argument.
    #[inline]
    pub fn optional_operand(&self) -> Option<Operand<'_>> {
        let value = self.optional()?;
        assert!(value.kind.is_varlena());
        // SAFETY: the argument is a varlena, and lives as long as the call.
        Some(unsafe { Operand::new(value.datum()) })
    }

    #[inline]
    pub fn operand(&self) -> Operand<'_> {
        self.optional_operand()
            .expect("a strict function gets no NULL")
    }

    pub fn polytope(&self) -> Result<Rc<Polytope>> {
        self.operand().unpack()
    }

    /// Whether the site has given its notice.
    #[inline]
    pub fn has_notified(&self) -> &Cell<bool> {
        &self.site.has_notified
    }

    pub fn ball(&self) -> RefMut<'_, Option<Ball>> {
        self.site.ball.borrow_mut()
    }

    /// The next argument, which may have any type, with how it holds a shape.
    pub fn optional_shape(&self) -> Result<Option<(Value<'_>, ShapeType)>> {
        let Some(value) = self.optional() else {
            return Ok(None);
        };
        let Some(shape_type) = *self
            .site
            .shape_type
            .get_or_init(|| ShapeType::of(value.kind))
        else {
            let message = format!("the type {} holds no shape", value.kind.name());
            let hint = "Give a geometry, a geography, WKB as bytea, or WKT or GeoJSON as text or \
                        json.";
            return Err(Error::new(Kind::Type, message, hint));
        };
        Ok(Some((value, shape_type)))
    }
}

/// Of a shape in any form, under the default policy.
pub fn polytope_of(held: ShapeData) -> Result<Polytope> {
    match held {
        ShapeData::Value(stored) => Polytope::of_stored(&Header::read(stored)?),
        ShapeData::Geometry(encoded) => {
            Ok(
                Polytope::of_geometry(encoded, Default::default(), &mut Vec::new())?
                    .unwrap_or_default(),
            )
        }
    }
}
