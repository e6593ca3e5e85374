//! The SQL functions that return numbers about a value of the type `polytope`: its measures,
//! dimension, SRID, bounding box and centroid.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::complex::Srid;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::{Error, Kind, Result};

use super::operand::Operand;
use super::site::run;

/// Applies `measure` to a value, or returns 0 without unpacking it if its dimension is below `dim`.
/// Most results of a join take this fast path. A value with a time axis never does, since
/// `measure` may have to refuse it.
fn measure_or_zero(
    value: &Operand,
    dim: usize,
    measure: impl Fn(&Polytope) -> Result<f64>,
) -> Result<f64> {
    let header = value.header()?;
    if header.dim < dim && !header.axes.has_time {
        Ok(0.0)
    } else {
        value.read(measure)
    }
}

#[pg_extern(sql = false)]
fn polytope_measure(fcinfo: FunctionCallInfo) -> f64 {
    run(fcinfo, |call| {
        let value = call.operand();
        let dim = call.integer("dim")?;
        // -1 is allowed because it is the dimension of the empty value, so that polytope_measure(p,
        // polytope_dim(p)) always works.
        if dim < -1 {
            let hint = "Points have dimension 0, lines 1, and so on.";
            return Err(Error::new(
                Kind::Argument,
                format!("{dim} is not a dimension"),
                hint,
            ));
        }
        usize::try_from(dim).map_or(Ok(0.0), |dim| {
            measure_or_zero(&value, dim, |value| value.measure(dim, None))
        })
    })
}

/// Runs a function whose arguments are a value and `ellipsoid`. It is not strict, since a NULL
/// `ellipsoid` lets the SRID decide, so this returns NULL itself for a NULL value.
fn measure_with_ellipsoid(
    fcinfo: FunctionCallInfo,
    dim: usize,
    measure: impl Fn(&Polytope, Option<bool>) -> Result<f64>,
) -> Option<f64> {
    run(fcinfo, |call| {
        let (value, ellipsoid) = (call.optional_operand(), call.optional_boolean());
        if let (2, None, Some(value)) = (dim, ellipsoid, &value)
            && let Some(area) = value.as_ring().and_then(|ring| ring.area())
        {
            return Ok(Some(area));
        }
        let of_value = |value| measure_or_zero(&value, dim, |value| measure(value, ellipsoid));
        value.map(of_value).transpose()
    })
}

#[pg_extern(sql = false)]
fn polytope_length(fcinfo: FunctionCallInfo) -> Option<f64> {
    measure_with_ellipsoid(fcinfo, 1, |value, ellipsoid| {
        value.require_track_if_timed()?;
        value.length(ellipsoid)
    })
}

#[pg_extern(sql = false)]
fn polytope_area(fcinfo: FunctionCallInfo) -> Option<f64> {
    measure_with_ellipsoid(fcinfo, 2, |value, ellipsoid| {
        value.require_no_time("area")?;
        value.measure(2, ellipsoid)
    })
}

#[pg_extern(sql = false)]
fn polytope_volume(fcinfo: FunctionCallInfo) -> f64 {
    run(fcinfo, |call| {
        measure_or_zero(&call.operand(), 3, |value| {
            value
                .require_no_time("volume")
                .and_then(|()| value.measure(3, None))
        })
    })
}

#[pg_extern(sql = false)]
fn polytope_dim(fcinfo: FunctionCallInfo) -> i32 {
    run(fcinfo, |call| {
        call.operand().header().map(|header| {
            if header.is_empty() {
                -1
            } else {
                header.dim as i32
            }
        })
    })
}

#[pg_extern(sql = false)]
fn polytope_srid(fcinfo: FunctionCallInfo) -> i32 {
    run(fcinfo, |call| {
        Ok(Srid::or_zero(call.operand().header()?.srid))
    })
}

/// Returns the lower (`end` 0) or upper (`end` 1) corner of the bounding box of the first argument,
/// or `None` if that value is empty.
fn box_corner(fcinfo: FunctionCallInfo, end: usize) -> Option<Vec<f64>> {
    run(fcinfo, |call| {
        let value = call.operand();
        let header = value.header()?;
        if !header.is_stored_as_seen() {
            let normal = value.unpack_uncached()?;
            return Ok(normal.feature().map(|own| own.corners[end].to_vec()));
        }
        Ok((!header.is_empty()).then(|| header.corner(end)[..header.axes.n()].to_vec()))
    })
}

#[pg_extern(sql = false)]
fn polytope_lo(fcinfo: FunctionCallInfo) -> Option<Vec<f64>> {
    box_corner(fcinfo, 0)
}

#[pg_extern(sql = false)]
fn polytope_hi(fcinfo: FunctionCallInfo) -> Option<Vec<f64>> {
    box_corner(fcinfo, 1)
}

#[pg_extern(sql = false)]
fn polytope_centroid(fcinfo: FunctionCallInfo) -> Option<Vec<f64>> {
    run(fcinfo, |call| call.operand().unpack_uncached()?.centroid())
}
