//! One call of a SQL function: its arguments, and the way its result or error goes back.

use pgrx::pg_sys::{self, FunctionCallInfo, Oid};

use super::datum::{Type, Value};
use super::encoding::encode;
use super::guard::Guard;
use super::report::raise;
use super::rows::{Output, check_size};
use crate::error::{Error, Kind, Result};

/// Arguments are taken in the order of the declaration in `sql/`, by the types declared there.
pub struct Call {
    fcinfo: FunctionCallInfo,
    types: Vec<Type>,
    next: std::cell::Cell<usize>,
}

/// Runs the body of a function.
pub fn scalar<T>(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call) -> Result<T>) -> T {
    let _guard = Guard::enter();
    let (mut types, mut count): (*mut Oid, i32) = (std::ptr::null_mut(), 0);
    // SAFETY: the server passes a valid call, and the lookup fills `count` types.
    let types = unsafe {
        pg_sys::get_func_signature((*(*fcinfo).flinfo).fn_oid, &mut types, &mut count);
        (0..count as usize).map(|place| Type::of(*types.add(place))).collect()
    };
    body(&Call { fcinfo, types, next: 0.into() }).unwrap_or_else(|error| raise(error))
}

/// Runs the body of a function that returns a table.
pub fn table(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call, &mut Output) -> Result<()>) {
    scalar(fcinfo, |call| body(call, &mut Output::open(fcinfo)?));
}

/// A result of type text, which is stored as bytea is.
pub fn text_result(text: &str) -> Result<Vec<u8>> {
    let bytes = encode(text);
    check_size(bytes.len()).map(|()| bytes.into_owned())
}

fn null_in(name: &str) -> Error {
    Error::new(
        Kind::Null,
        format!("argument {name} must not be or hold NULL"),
        "Give it a value, or leave it out to get the default.",
    )
}

impl Call {
    pub fn optional(&self) -> Option<Value<'_>> {
        let place = self.next.replace(self.next.get() + 1);
        let kind = &self.types[place];
        // SAFETY: the call has an argument of this type at each place of its signature.
        unsafe {
            let argument = *(*self.fcinfo).args.as_ptr().add(place);
            (!argument.isnull).then(|| Value::new(argument.value, kind))
        }
    }

    fn required(&self, name: &str) -> Result<Value<'_>> {
        self.optional().ok_or_else(|| null_in(name))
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

    /// Of type regclass.
    pub fn relation(&self, name: &str) -> Result<Oid> {
        Ok(self.required(name)?.oid())
    }

    pub fn optional_float(&self) -> Option<f64> {
        self.optional()?.instant()
    }

    pub fn float(&self, name: &str) -> Result<f64> {
        self.optional_float().ok_or_else(|| null_in(name))
    }

    /// The elements of an array of numbers, its number of dimensions and its length along the first.
    fn array<T>(name: &str, array: Value, read: impl Fn(Value) -> Option<T>) -> Result<(Vec<T>, (usize, usize))> {
        let mut items = Vec::new();
        let shape = array.elements(|element| items.push(element.and_then(&read))).unwrap_or_default();
        Ok((items.into_iter().collect::<Option<_>>().ok_or_else(|| null_in(name))?, shape))
    }

    pub fn optional_integers(&self, name: &str) -> Result<Option<Vec<i64>>> {
        self.optional().map(|array| Ok(Self::array(name, array, |x| x.number()?.integer())?.0)).transpose()
    }

    pub fn integers(&self, name: &str) -> Result<Vec<i64>> {
        self.optional_integers(name)?.ok_or_else(|| null_in(name))
    }

    pub fn optional_floats(&self, name: &str) -> Result<Option<Vec<f64>>> {
        self.optional().map(|array| Ok(Self::array(name, array, |x| x.instant())?.0)).transpose()
    }

    /// The rows of a two-dimensional array.
    pub fn matrix(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        match Self::array(name, self.required(name)?, |x| x.instant())? {
            (items, (2, rows)) => Ok(items.chunks(items.len() / rows).map(<[f64]>::to_vec).collect()),
            _ => Err(Error::new(
                Kind::Argument,
                format!("argument {name} is not a two-dimensional array"),
                "Write it row by row, as in '{{0,0},{1,0}}'.",
            )),
        }
    }
}
