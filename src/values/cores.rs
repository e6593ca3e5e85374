//! The depth of an overlap, and the type `polytope_core`, by which a constraint allows a depth.
//!
//! A core is stored as its value, followed by its tolerance as a little-endian float8. So it
//! starts with the header of a value, and the GiST functions of `polytope` serve it too.

use std::ffi::CString;
use std::rc::Rc;

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_geometry::features::Header;
use polytope_geometry::values::{Envelope, Polytope, check_tolerance};
use polytope_kernel::error::{Error, Kind, Result};

use super::io::value_from_geometry;
use super::operand::{Operand, run_operator};
use super::operators::passes_box_filter;
use super::site::{result_bytes, run};
use crate::results::rows::check_size;

fn core_bytes(value: &[u8], tolerance: f64) -> Result<Vec<u8>> {
    check_tolerance(tolerance).map(|()| [value, &tolerance.to_le_bytes()].concat())
}

/// Returns the serialized value and the tolerance of a core.
fn split<'a>(core: &Operand<'a>) -> (&'a [u8], f64) {
    let (value, tolerance) = core
        .bytes()
        .split_last_chunk()
        .expect("a core has a tolerance");
    (value, f64::from_le_bytes(*tolerance))
}

fn unpack(core: &Operand) -> Result<(Rc<Polytope>, f64)> {
    let (value, tolerance) = split(core);
    Ok((
        core.cached(|| Polytope::of_stored(&Header::read(value)?))?,
        tolerance,
    ))
}

#[pg_extern(sql = false)]
fn polytope_depth(fcinfo: FunctionCallInfo) -> Option<f64> {
    run(fcinfo, |call| call.polytope()?.depth(&*call.polytope()?))
}

#[pg_extern(sql = false)]
fn polytope_core(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        core_bytes(call.operand().bytes(), call.float("tolerance")?)
    })
}

/// Implements `&&+` for cores. Where their tolerances differ, the mean counts.
#[pg_extern(sql = false)]
fn polytope_core_overlaps(fcinfo: FunctionCallInfo) -> bool {
    run_operator(fcinfo, |[a, b]| {
        if !passes_box_filter([a, b], Envelope::may_meet)? {
            return Ok(false);
        }
        let [(a, own), (b, other)] = [unpack(a)?, unpack(b)?];
        a.overlaps_deeper_than(&b, own.midpoint(other))
    })
}

#[pg_extern(sql = false)]
fn polytope_core_in(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let text = call.text("text")?;
        let parts = text
            .split_once(';')
            .and_then(|(tolerance, value)| Some((tolerance.trim().parse().ok()?, value)));
        let (tolerance, value) = parts.ok_or_else(|| {
            Error::new(
                Kind::Syntax,
                "invalid text of a polytope_core",
                "Make a core with polytope_core(p, tolerance).",
            )
        })?;
        let value = value_from_geometry(Encoded::Text(value), OnInvalid::Error)?;
        core_bytes(&result_bytes(&value.unwrap_or_default())?, tolerance)
    })
}

#[pg_extern(sql = false)]
fn polytope_core_out(fcinfo: FunctionCallInfo) -> CString {
    run(fcinfo, |call| {
        let (value, tolerance) = split(&call.operand());
        let text = format!(
            "{tolerance};{}",
            Polytope::of_stored_verbatim(&Header::read(value)?)?.to_text()?
        );
        check_size(text.len()).map(|()| CString::new(text).unwrap_or_default())
    })
}
