//! One call of a SQL function: reading its arguments, and returning its result or raising its
//! error.

use std::rc::Rc;

use pgrx::pg_sys::{self, FunctionCallInfo, Oid};
use polytope_kernel::error::{Error, Kind, Result};

use crate::results::rows::{Output, check_size};
use crate::runtime::encoding::encode_value;
use crate::runtime::guard::CallGuard;
use crate::runtime::progress::ProgressReporter;
use crate::runtime::report::raise;
use crate::server::datum::{ArrayShape, Value};
use crate::server::names::function_in_same_schema;
use crate::server::types::Type;

/// A cursor over the arguments of one call of a SQL function.
///
/// Each accessor, such as [`Call::text`], consumes the next argument. So a function must read its
/// arguments in the order, and with the types, of its declaration in `sql/`. The `name` that an
/// accessor takes is used only in error messages. NULL is an error, except for [`Call::pointer`]
/// and the accessors whose names begin with `optional`.
pub struct Call {
    fcinfo: FunctionCallInfo,
    /// The type of each argument.
    types: Rc<[Type]>,
    /// The index of the next argument to read.
    next: std::cell::Cell<usize>,
}

/// Runs the body of a SQL function with cancellation, the memory limit and progress reports in
/// effect. Returns the body's result, or raises its error as a PostgreSQL error.
pub fn scalar<T>(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call) -> Result<T>) -> T {
    let _guard = CallGuard::enter();
    // SAFETY: PostgreSQL passes a valid `fcinfo`.
    let _watch = ProgressReporter::start(unsafe { (*(*fcinfo).flinfo).fn_oid });
    body(&Call::new(fcinfo, argument_types(fcinfo))).unwrap_or_else(|error| raise(error))
}

/// Returns the declared type of each argument of the called function. For an argument declared as
/// `"any"`, it returns the type of the expression that was passed.
pub fn argument_types(fcinfo: FunctionCallInfo) -> Rc<[Type]> {
    let (mut types, mut count): (*mut Oid, i32) = (std::ptr::null_mut(), 0);
    // SAFETY: PostgreSQL passes a valid `fcinfo`, and `get_func_signature` points `types` to an
    // array of `count` OIDs.
    unsafe {
        let function = (*fcinfo).flinfo;
        pg_sys::get_func_signature((*function).fn_oid, &mut types, &mut count);
        let type_at = |index: i32| match *types.add(index as usize) {
            pg_sys::ANYOID => Type::of(pg_sys::get_fn_expr_argtype(function, index)),
            declared => Type::of(declared),
        };
        (0..count).map(type_at).collect()
    }
}

/// Runs the body of a set-returning SQL function, which writes its rows to the given [`Output`].
pub fn table(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call, &mut Output) -> Result<()>) {
    scalar(fcinfo, |call| body(call, &mut Output::open(fcinfo)?));
}

/// Converts `text` to the database's encoding and checks its size, for a result of type `text`. The
/// result is returned as bytes, since `text` and `bytea` have the same layout.
pub fn text_result(text: &str) -> Result<Vec<u8>> {
    let bytes = encode_value(text)?;
    check_size(bytes.len()).map(|()| bytes.into_owned())
}

fn null_argument_error(name: &str) -> Error {
    Error::new(
        Kind::Null,
        format!("argument {name} must not be or hold NULL"),
        "Give it a value, or leave it out to get the default.",
    )
}

impl Call {
    #[inline]
    pub fn new(fcinfo: FunctionCallInfo, types: Rc<[Type]>) -> Self {
        Self {
            fcinfo,
            types,
            next: 0.into(),
        }
    }

    /// Whether the database has the SQL of version 0.4.0 or later. Between installing and
    /// updating, the declarations of an older version call this library.
    pub fn is_updated_to_0_4(&self) -> bool {
        // SAFETY: the server passes a valid `fcinfo`, whose `flinfo` describes the called function.
        let function = unsafe { (*(*self.fcinfo).flinfo).fn_oid };
        function_in_same_schema(function, c"complex_job_format", &[]).is_some()
    }

    /// Returns the number of arguments that have been consumed.
    #[inline]
    pub fn taken(&self) -> usize {
        self.next.get()
    }

    /// Returns whether any argument has not been consumed yet.
    pub fn has_more(&self) -> bool {
        self.taken() < self.types.len()
    }

    /// Returns whether the next argument is NULL, without consuming it.
    pub fn is_next_null(&self) -> bool {
        self.argument_at(self.taken()).is_none()
    }

    /// Consumes the next argument, which may have any type. Returns `None` for NULL.
    #[inline]
    pub fn optional(&self) -> Option<Value<'_>> {
        self.argument_at(self.next.replace(self.next.get() + 1))
    }

    /// Consumes the next argument, which has the SQL type `internal`. Returns the null pointer for
    /// NULL.
    pub fn pointer<T>(&self) -> *mut T {
        self.pointer_at(self.next.replace(self.next.get() + 1))
    }

    /// Returns the `internal` argument at `index`, or the null pointer for NULL, without moving the
    /// cursor.
    pub fn pointer_at<T>(&self, index: usize) -> *mut T {
        self.argument_at(index)
            .map_or(std::ptr::null_mut(), |value| value.datum().cast_mut_ptr())
    }

    #[inline]
    fn argument_at(&self, index: usize) -> Option<Value<'_>> {
        let kind = &self.types[index];
        // SAFETY: `index` is within the signature, so the call has an argument there, of type
        // `kind`.
        unsafe {
            let argument = *(*self.fcinfo).args.as_ptr().add(index);
            (!argument.isnull).then(|| Value::new(argument.value, kind))
        }
    }

    fn required(&self, name: &str) -> Result<Value<'_>> {
        self.optional().ok_or_else(|| null_argument_error(name))
    }

    pub fn text(&self, name: &str) -> Result<String> {
        Ok(self.required(name)?.text().into_owned())
    }

    pub fn optional_text(&self) -> Option<String> {
        self.optional().map(|value| value.text().into_owned())
    }

    pub fn boolean(&self, name: &str) -> Result<bool> {
        Ok(self.required(name)?.boolean())
    }

    pub fn optional_boolean(&self) -> Option<bool> {
        Some(self.optional()?.boolean())
    }

    /// Consumes the next argument, which has the type `regclass`, and returns the relation's OID.
    pub fn relation(&self, name: &str) -> Result<Oid> {
        Ok(self.required(name)?.oid())
    }

    pub fn integer(&self, name: &str) -> Result<i64> {
        self.required(name)?
            .number()
            .and_then(|number| number.integer())
            .ok_or_else(|| null_argument_error(name))
    }

    /// Consumes the next argument as a float. A date or a timestamp becomes seconds since 1970.
    pub fn optional_float(&self) -> Option<f64> {
        self.optional()?.number_or_epoch()
    }

    pub fn float(&self, name: &str) -> Result<f64> {
        self.optional_float()
            .ok_or_else(|| null_argument_error(name))
    }

    /// Converts each element of a SQL array with `read`, and returns the elements and the array's
    /// shape. An element that is NULL, or that `read` rejects, is an error.
    fn array<T>(
        name: &str,
        array: Value,
        read: impl Fn(Value) -> Option<T>,
    ) -> Result<(Vec<T>, ArrayShape)> {
        let mut items = Vec::new();
        let shape = array
            .elements(|element| items.push(element.and_then(&read)))
            .unwrap_or_default();
        Ok((
            items
                .into_iter()
                .collect::<Option<_>>()
                .ok_or_else(|| null_argument_error(name))?,
            shape,
        ))
    }

    pub fn optional_integers(&self, name: &str) -> Result<Option<Vec<i64>>> {
        self.optional()
            .map(|array| Ok(Self::array(name, array, |x| x.number()?.integer())?.0))
            .transpose()
    }

    pub fn integers(&self, name: &str) -> Result<Vec<i64>> {
        self.optional_integers(name)?
            .ok_or_else(|| null_argument_error(name))
    }

    pub fn optional_floats(&self, name: &str) -> Result<Option<Vec<f64>>> {
        self.optional()
            .map(|array| Ok(Self::array(name, array, |x| x.number_or_epoch())?.0))
            .transpose()
    }

    pub fn optional_matrix(&self, name: &str) -> Result<Option<Vec<Vec<f64>>>> {
        if self.is_next_null() {
            self.optional();
            return Ok(None);
        }
        self.matrix(name).map(Some)
    }

    /// Consumes the next argument, a two-dimensional array of numbers, and returns its rows.
    pub fn matrix(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        match Self::array(name, self.required(name)?, |x| x.number_or_epoch())? {
            (items, ArrayShape { rank: 2, length }) => Ok(items
                .chunks(items.len() / length)
                .map(<[f64]>::to_vec)
                .collect()),
            _ => Err(Error::new(
                Kind::Argument,
                format!("argument {name} is not a two-dimensional array"),
                "Write it row by row, as in '{{0,0},{1,0}}'.",
            )),
        }
    }
}
