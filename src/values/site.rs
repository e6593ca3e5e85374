//! Runs one call of a SQL function on `polytope` values, and keeps state from row to row.
//!
//! A *call site* is one place in a statement at which a function is called. Its state, such as the
//! types of the arguments, lives in `fn_extra` until PostgreSQL frees the expression. Unpacked
//! values are not kept there but in `cache`, which all call sites share.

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
use crate::runtime::guard::CallGuard;
use crate::runtime::report::raise;
use crate::server::datum::Value;
use crate::server::types::Type;
use crate::sources::shapes::{ShapeData, ShapeType};

/// The state that one call site keeps in `fn_extra` from row to row.
struct CallSite {
    /// The type of each argument.
    types: Rc<[Type]>,
    /// The way in which the argument declared as `"any"` encodes a shape, looked up on first use.
    /// The inner `None` means that its type cannot hold a shape.
    shape_type: OnceCell<Option<ShapeType>>,
    /// The polyhedral approximation of a ball that the last `polytope_buffer` call used.
    ball: RefCell<Option<Ball>>,
    /// Whether this call site has already sent a notice.
    has_notified: Cell<bool>,
}

/// A [`Call`] that can also read `polytope` arguments and use the state of its call site.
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

/// Runs the body of a SQL function on values, and charges the cache of unpacked values for what the
/// body adds to it. Returns the body's result, or raises its error as a PostgreSQL error.
#[inline]
pub fn run<T: HeapSize>(fcinfo: FunctionCallInfo, body: impl FnOnce(&ValueCall) -> Result<T>) -> T {
    let _guard = CallGuard::enter();
    // SAFETY: PostgreSQL passes a valid `fcinfo`, and reserves `fn_extra` for the called function.
    // The `CallSite` lives as long as the memory context `fn_mcxt`, which outlasts the call.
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
    cache::with_memory_accounting(|| body(&call).unwrap_or_else(|error| raise(error)))
}

/// Allocates the state of a call site, which is dropped with the memory context `fn_mcxt`.
///
/// # Safety
/// `fcinfo` must be valid.
#[cold]
unsafe fn new_site(fcinfo: FunctionCallInfo) -> *mut CallSite {
    // SAFETY: the caller guarantees that `fcinfo` is valid. A `Type` keeps its lookups in the
    // memory context in which it is created, so the types are created in `fn_mcxt`.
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

/// Runs the body of a SQL function that returns a `polytope`, and serializes the result.
pub fn run_for_value(
    fcinfo: FunctionCallInfo,
    body: impl FnOnce(&ValueCall) -> Result<Polytope>,
) -> Vec<u8> {
    run(fcinfo, |call| result_bytes(&body(call)?))
}

/// Runs the body of a SQL function that returns `SETOF polytope`, and writes a row for each value.
pub fn run_for_values(
    fcinfo: FunctionCallInfo,
    body: impl FnOnce(&ValueCall) -> Result<Vec<Polytope>>,
) {
    run(fcinfo, |call| {
        let mut out = Output::open(fcinfo)?;
        body(call)?
            .iter()
            .try_for_each(|value| out.bytes(Some(&value.to_bytes()?)).end())
    });
}

/// Serializes a value as a function's result, and checks its size. The result is returned as bytes,
/// since `polytope` and `bytea` are both varlenas.
pub fn result_bytes(value: &Polytope) -> Result<Vec<u8>> {
    let bytes = value.to_bytes()?;
    check_size(bytes.len()).map(|()| bytes)
}

impl ValueCall<'_> {
    /// Consumes the next argument, a `polytope`, without unpacking it. Returns `None` for NULL.
    #[inline]
    pub fn optional_operand(&self) -> Option<Operand<'_>> {
        let value = self.optional()?;
        assert!(value.kind.is_varlena());
        // SAFETY: the argument is a varlena, and lives as long as the call.
        Some(unsafe { Operand::new(value.datum()) })
    }

    /// Consumes the next argument, a `polytope` of a strict function, without unpacking it.
    #[inline]
    pub fn operand(&self) -> Operand<'_> {
        self.optional_operand()
            .expect("a strict function gets no NULL")
    }

    /// Consumes the next argument, a `polytope` of a strict function, and unpacks it or finds it in
    /// the cache.
    pub fn polytope(&self) -> Result<Rc<Polytope>> {
        self.operand().unpack()
    }

    /// Returns the flag that says whether this call site has already sent a notice.
    #[inline]
    pub fn has_notified(&self) -> &Cell<bool> {
        &self.site.has_notified
    }

    /// Returns the approximation of a ball that this call site keeps between `polytope_buffer`
    /// calls.
    pub fn cached_ball(&self) -> RefMut<'_, Option<Ball>> {
        self.site.ball.borrow_mut()
    }

    /// Consumes the next argument, which is declared as `"any"`, and returns it with the way in
    /// which its type encodes a shape. Returns `None` for NULL, and an error for a type that holds
    /// no shape.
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

/// Converts a serialized value or an encoded geometry to a `Polytope`. Geometry is taken verbatim.
/// It is validated under the default `on_invalid` policy, and its notices are discarded.
pub fn shape_to_polytope(shape: ShapeData) -> Result<Polytope> {
    match shape {
        ShapeData::Value(stored) => Polytope::of_stored(&Header::read(stored)?),
        ShapeData::Geometry(encoded) => {
            Ok(
                Polytope::of_geometry(encoded, Default::default(), &mut Vec::new())?
                    .unwrap_or_default(),
            )
        }
    }
}
