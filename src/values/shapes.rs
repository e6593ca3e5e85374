//! The SQL functions that compute new values from values: set operations, parts, boundary, convex
//! hull, extrusion, slices, projections, affine maps, rounding and faces.

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_geometry::space::common_srid;
use polytope_geometry::values::{Envelope, Polytope};

use super::operators::passes_box_filter;
use super::site::{result_bytes, run, run_for_value, run_for_values};
use crate::results::rows::Output;

#[pg_extern(sql = false)]
fn polytope_intersection(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let a = call.operand();
        let b = call.operand();
        if !passes_box_filter([&a, &b], Envelope::may_meet)? {
            return Ok(Polytope::empty(common_srid(
                a.header()?.srid,
                b.header()?.srid,
            )?));
        }
        a.unpack()?.intersection(&*b.unpack()?)
    })
}

#[pg_extern(sql = false)]
fn polytope_union(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        Polytope::union(&[&*call.polytope()?, &*call.polytope()?])
    })
}

#[pg_extern(sql = false)]
fn polytope_difference(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        call.polytope()?.difference(&*call.polytope()?)
    })
}

#[pg_extern(sql = false)]
fn polytope_parts(fcinfo: FunctionCallInfo) {
    run_for_values(fcinfo, |call| call.operand().unpack_uncached()?.parts());
}

#[pg_extern(sql = false)]
fn polytope_split(fcinfo: FunctionCallInfo) {
    run_for_values(fcinfo, |call| call.polytope()?.split(&*call.polytope()?));
}

#[pg_extern(sql = false)]
fn polytope_boundary(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| call.operand().unpack_uncached()?.boundary())
}

#[pg_extern(sql = false)]
fn polytope_hull(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| call.operand().unpack_uncached()?.hull())
}

#[pg_extern(sql = false)]
fn polytope_extrude(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        let value = call.operand().unpack_uncached()?;
        value.extrude_footprint([call.float("lo")?, call.float("hi")?])
    })
}

#[pg_extern(sql = false)]
fn polytope_slice(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        call.polytope()?
            .slice(call.integer("axis")?, call.float("at")?)
    })
}

#[pg_extern(sql = false)]
fn polytope_project(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        call.operand()
            .unpack_uncached()?
            .project(&call.integers("axes")?)
    })
}

#[pg_extern(sql = false)]
fn polytope_round(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| {
        call.operand()
            .unpack_uncached()?
            .rounded(call.float("grid")?)
    })
}

#[pg_extern(sql = false)]
fn polytope_between(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run_for_value(fcinfo, |call| call.polytope()?.between(&*call.polytope()?))
}

#[pg_extern(sql = false)]
fn polytope_faces(fcinfo: FunctionCallInfo) {
    run(fcinfo, |call| {
        let mut out = Output::open(fcinfo)?;
        for face in call.operand().unpack_uncached()?.faces()? {
            out.bytes(Some(&face.shape.to_bytes()?))
                .floats(Some(&face.normal))
                .float(face.measure)
                .end()?;
        }
        Ok(())
    });
}

/// Applies an affine map to a value. The SQL function is not strict, since `matrix` and `shift` may
/// be NULL, so this returns NULL itself for a NULL value.
#[pg_extern(sql = false)]
fn polytope_transform(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        let Some(value) = call.optional_operand() else {
            return Ok(None);
        };
        let matrix = call.optional_matrix("matrix")?;
        let shift = call.optional_floats("shift")?;
        let (matrix, shift) = (matrix.as_deref(), shift.as_deref());
        match matrix.and_then(|matrix| value.as_ring()?.transformed(matrix, shift)) {
            Some(bytes) => Ok(Some(bytes)),
            None => result_bytes(&value.read(|own| own.transform(matrix, shift))?).map(Some),
        }
    })
}
