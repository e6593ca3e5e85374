//! Input and output functions of `polytope`, and conversions between values and other forms of
//! geometry.

use std::ffi::CString;

use pgrx::pg_extern;
use pgrx::pg_sys::{self, FunctionCallInfo};
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_geometry::features::{Header, SpaceArguments};
use polytope_geometry::values::Polytope;
use polytope_kernel::error::Result;
use polytope_layers::each_feature::each_feature;
use polytope_layers::settings::Settings;

use super::column_type::bytes_for_column;
use super::notices::warn_if_polygons_have_z;
use super::site::{ValueCall, result_bytes, run};
use crate::call::table;
use crate::results::rows::{Output, check_size};
use crate::runtime::report::{report_softly, send_notice_once, send_notices};
use crate::sources::features::{common_space, read_catalog};
use crate::sources::layout::ColumnRequest;
use crate::sources::shapes::{ShapeData, ShapeType};

/// Converts a geometry to a value, or returns `None` if `policy` skips it as invalid. Each distinct
/// notice is sent once per statement, however many rows cause it.
pub(super) fn value_from_geometry(encoded: Encoded, policy: OnInvalid) -> Result<Option<Polytope>> {
    let mut notices = Vec::new();
    let value = Polytope::of_geometry(encoded, policy, &mut notices)?;
    notices.into_iter().for_each(send_notice_once);
    Ok(value)
}

#[pg_extern(sql = false)]
fn polytope_in(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let text = call.text("text")?;
        let value = value_from_geometry(Encoded::Text(&text), OnInvalid::Error);
        let bytes = value.and_then(|value| bytes_for_column(fcinfo, &value.unwrap_or_default()));
        bytes.or_else(|error| report_softly(fcinfo, error).map(|()| Vec::new()))
    })
}

#[pg_extern(sql = false)]
fn polytope_out(fcinfo: FunctionCallInfo) -> CString {
    run(fcinfo, |call| {
        let text =
            Polytope::of_stored_verbatim(&Header::read(call.operand().bytes())?)?.to_text()?;
        check_size(text.len()).map(|()| CString::new(text).unwrap_or_default())
    })
}

#[pg_extern(sql = false)]
fn polytope_recv(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        // SAFETY: PostgreSQL passes a buffer whose bytes from the cursor on are the value, and
        // expects them to be consumed.
        let bytes = unsafe {
            let buffer = call.pointer::<pg_sys::StringInfoData>();
            let length = (*buffer).len - (*buffer).cursor;
            std::slice::from_raw_parts(
                pg_sys::pq_getmsgbytes(buffer, length).cast::<u8>(),
                length as usize,
            )
        };
        bytes_for_column(fcinfo, &Polytope::from_bytes(bytes)?)
    })
}

#[pg_extern(sql = false)]
fn polytope_send(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| Ok(call.operand().bytes().to_vec()))
}

/// Implements the SQL function `polytope(shape)`, for which invalid input is an error.
#[pg_extern(sql = false)]
fn polytope_of_shape(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    value_from_shape(fcinfo, |_| Ok(OnInvalid::Error))
}

/// Implements the overload of the SQL function `polytope` that takes `on_invalid`.
#[pg_extern(sql = false)]
fn polytope_of_shape_under(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    value_from_shape(fcinfo, |call| OnInvalid::parse(&call.text("on_invalid")?))
}

/// Converts the first argument, a shape of any supported type, to a serialized value in the normal
/// form. `policy` supplies the `on_invalid` policy. Returns `None` if the shape is NULL or the
/// policy skips it.
fn value_from_shape(
    fcinfo: FunctionCallInfo,
    policy: impl Fn(&ValueCall) -> Result<OnInvalid>,
) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        let (Some((value, shape_type)), policy) = (call.optional_shape()?, policy(call)?) else {
            return Ok(None);
        };
        shape_type.read(value, &mut Vec::new(), |shape| match shape {
            ShapeData::Value(stored) => match Header::read(stored)? {
                header if header.is_stored_as_seen() => Ok(Some(stored.to_vec())),
                header => result_bytes(&Polytope::of_stored(&header)?).map(Some),
            },
            ShapeData::Geometry(encoded) => {
                let Some(value) = value_from_geometry(encoded, policy)? else {
                    return Ok(None);
                };
                if matches!(shape_type, ShapeType::Geometry | ShapeType::Geography) {
                    warn_if_polygons_have_z(call, encoded, &value);
                }
                result_bytes(&value.normalized()?).map(Some)
            }
        })
    })
}

#[pg_extern(sql = false)]
fn polytope_point(fcinfo: FunctionCallInfo) -> Option<Vec<u8>> {
    run(fcinfo, |call| {
        let mut coords = Vec::new();
        call.optional().and_then(|array| {
            array.elements(|element| coords.push(element.and_then(|x| x.number_or_epoch())))
        });
        let coords: Option<Vec<f64>> = coords.into_iter().collect();
        coords
            .map(|coords| result_bytes(&Polytope::of_point(&coords)?))
            .transpose()
    })
}

#[pg_extern(sql = false)]
fn polytope_wkb(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let value = call.operand();
        if let Some(wkb) = value.as_ring().and_then(|ring| ring.to_wkb()) {
            return Ok(wkb);
        }
        let mut notices = Vec::new();
        let wkb = value.unpack_uncached()?.to_wkb(&mut notices)?;
        send_notices(notices);
        check_size(wkb.len()).map(|()| wkb)
    })
}

#[pg_extern(sql = false)]
fn polytope_geojson(fcinfo: FunctionCallInfo) -> Vec<u8> {
    run(fcinfo, |call| {
        let mut notices = Vec::new();
        let text = call.operand().unpack_uncached()?.to_geojson(&mut notices)?;
        send_notices(notices);
        check_size(text.len()).map(|()| text.into_bytes())
    })
}

#[pg_extern(sql = false)]
fn polytope_cells(fcinfo: FunctionCallInfo) {
    run(fcinfo, |call| {
        Output::open(fcinfo)?.layer(&call.operand().unpack_uncached()?.to_layer("1")?)
    });
}

#[pg_extern(sql = false)]
fn complex_polytopes(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let asked = OnInvalid::parse(&call.text("on_invalid")?)?;
        // A value is validated only when it is created, so `trust` must not skip the check.
        let on_invalid = if asked == OnInvalid::Trust {
            OnInvalid::Error
        } else {
            asked
        };
        let catalog = read_catalog(&source, ColumnRequest::Cells, on_invalid)?;
        let space = common_space(&[&catalog], SpaceArguments::flat_map())?;
        let write = |_, key: &str, feature| {
            let value = Polytope::new(Some(feature), space.axes.has_time, space.srid)?;
            out.text(key).bytes(Some(&value.to_bytes()?)).end()
        };
        each_feature(
            &catalog,
            space,
            &Settings {
                on_invalid,
                ..Settings::default()
            },
            write,
        )
        .map(send_notices)
    });
}
