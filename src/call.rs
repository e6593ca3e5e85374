//! One call of a SQL function: its arguments, and the way its result or error goes back.

use std::rc::Rc;

use pgrx::pg_sys::{self, FunctionCallInfo, Oid};
use polytope_kernel::error::{Error, Kind, Result};

use crate::results::rows::{Output, check_size};
use crate::runtime::encoding::encode_value;
use crate::runtime::guard::Guard;
use crate::runtime::progress::Watch;
use crate::runtime::report::raise;
use crate::server::datum::{ArrayShape, Value};
use crate::server::types::Type;

/// Arguments are taken in the order of the declaration in `sql/`, by the types declared there.
pub struct Call {
    fcinfo: FunctionCallInfo,
    types: Rc<[Type]>,
    next: std::cell::Cell<usize>,
}

/// Runs the body of a function.
pub fn scalar<T>(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call) -> Result<T>) -> T {
    let _guard = Guard::enter();
    // SAFETY: the server passes a valid call.
    let _watch = Watch::start(unsafe { (*(*fcinfo).flinfo).fn_oid });
    body(&Call::new(fcinfo, argument_types(fcinfo))).unwrap_or_else(|error| raise(error))
}

/// As they are declared. Where that is "any", it is the type of the expression.
pub fn argument_types(fcinfo: FunctionCallInfo) -> Rc<[Type]> {
    let (mut types, mut count): (*mut Oid, i32) = (std::ptr::null_mut(), 0);
    // SAFETY: the server passes a valid call, and the lookup fills `count` types.
    unsafe {
        let function = (*fcinfo).flinfo;
        pg_sys::get_func_signature((*function).fn_oid, &mut types, &mut count);
        let of_place = |place: i32| match *types.add(place as usize) {
            pg_sys::ANYOID => Type::of(pg_sys::get_fn_expr_argtype(function, place)),
            declared => Type::of(declared),
        };
        (0..count).map(of_place).collect()
    }
}

/// Runs the body of a function that returns a table.
pub fn table(fcinfo: FunctionCallInfo, body: impl FnOnce(&Call, &mut Output) -> Result<()>) {
    scalar(fcinfo, |call| body(call, &mut Output::open(fcinfo)?));
}

/// A result of type text, which is stored as bytea is.
pub fn text_result(text: &str) -> Result<Vec<u8>> {
    let bytes = encode_value(text)?;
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
    #[inline]
    pub fn new(fcinfo: FunctionCallInfo, types: Rc<[Type]>) -> Self {
        Self {
            fcinfo,
            types,
            next: 0.into(),
        }
    }

    /// How many arguments have been taken.
    #[inline]
    pub fn taken(&self) -> usize {
        self.next.get()
    }

    pub fn has_more(&self) -> bool {
        self.taken() < self.types.len()
    }

    pub fn is_next_null(&self) -> bool {
        self.at(self.taken()).is_none()
    }

    #[inline]
    pub fn optional(&self) -> Option<Value<'_>> {
        self.at(self.next.replace(self.next.get() + 1))
    }

    /// Of type internal. NULL is the null pointer.
    pub fn pointer<T>(&self) -> *mut T {
        self.pointer_at(self.next.replace(self.next.get() + 1))
    }

    /// The same out of turn.
    pub fn pointer_at<T>(&self, place: usize) -> *mut T {
        self.at(place)
            .map_or(std::ptr::null_mut(), |value| value.datum().cast_mut_ptr())
    }

    #[inline]
    fn at(&self, place: usize) -> Option<Value<'_>> {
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

    pub fn integer(&self, name: &str) -> Result<i64> {
        self.required(name)?
            .number()
            .and_then(|number| number.integer())
            .ok_or_else(|| null_in(name))
    }

    pub fn optional_float(&self) -> Option<f64> {
        self.optional()?.instant()
    }

    pub fn float(&self, name: &str) -> Result<f64> {
        self.optional_float().ok_or_else(|| null_in(name))
    }

    /// The elements of an array of numbers, and its shape.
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
                .ok_or_else(|| null_in(name))?,
            shape,
        ))
    }

    pub fn optional_integers(&self, name: &str) -> Result<Option<Vec<i64>>> {
        self.optional()
            .map(|array| Ok(Self::array(name, array, |x| x.number()?.integer())?.0))
            .transpose()
    }

    pub fn integers(&self, name: &str) -> Result<Vec<i64>> {
        self.optional_integers(name)?.ok_or_else(|| null_in(name))
    }

    pub fn optional_floats(&self, name: &str) -> Result<Option<Vec<f64>>> {
        self.optional()
            .map(|array| Ok(Self::array(name, array, |x| x.instant())?.0))
            .transpose()
    }

    /// The rows of a two-dimensional array.
    pub fn matrix(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        match Self::array(name, self.required(name)?, |x| x.instant())? {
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
