//! Writes a function's rows straight into the server's tuple store, which spills to disk beyond
//! `work_mem`.

use std::borrow::Cow;

use pgrx::pg_sys::{self, FunctionCallInfo, Oid};
use pgrx::{IntoDatum, PgTupleDesc};
use polytope_cells::complex::{Complex, Layer, Srid};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Point, format_fraction};
use polytope_kernel::limits::poll;

use super::datums::{RowDatums, varlena_header};
use crate::runtime::encoding::encode_value;
use crate::runtime::progress::report_progress_if_due;
use crate::runtime::report::raise;

/// Fails if a row or value of this many bytes is too large for the server, which allocates less
/// than a gigabyte at a time.
pub fn check_size(bytes: usize) -> Result<()> {
    if bytes < 1_000_000_000 {
        return Ok(());
    }
    Err(Error::new(
        Kind::Limit,
        "one row of the result is larger than the limit of 1 GB",
        "Filter the source.",
    ))
}

#[inline]
fn text_bytes(text: &str) -> Cow<'_, [u8]> {
    encode_value(text).unwrap_or_else(|error| raise(error))
}

/// The result table of a set-returning function. Each row is written column by column, in the order
/// of the function's declaration in `sql/`, and is completed by [`Output::end`].
pub struct Output {
    store: *mut pg_sys::Tuplestorestate,
    descriptor: pg_sys::TupleDesc,
    row: RowDatums,
}

impl Output {
    /// Creates the tuple store for a call's result. Fails if the caller cannot accept a table.
    pub fn open(fcinfo: FunctionCallInfo) -> Result<Self> {
        let materialize = pg_sys::SetFunctionReturnMode::SFRM_Materialize;
        // SAFETY: the server passes a valid `fcinfo`. The store and its descriptor go into the
        // query's memory context, as the protocol for materialized results requires.
        unsafe {
            let info = (*fcinfo)
                .resultinfo
                .cast::<pg_sys::ReturnSetInfo>()
                .as_mut();
            let info = info.filter(|info| {
                info.type_ == pg_sys::NodeTag::T_ReturnSetInfo
                    && info.allowedModes & materialize as i32 != 0
            });
            let info = info.ok_or_else(|| {
                Error::new(Kind::Source, "function returns a table", "Call it in FROM.")
            })?;
            let previous = pg_sys::MemoryContextSwitchTo((*info.econtext).ecxt_per_query_memory);
            let mut descriptor = std::ptr::null_mut();
            pg_sys::get_call_result_type(fcinfo, std::ptr::null_mut(), &mut descriptor);
            // A function that returns a set of scalars has one column, which only the caller's
            // descriptor describes.
            if descriptor.is_null() && !info.expectedDesc.is_null() {
                descriptor = pg_sys::CreateTupleDescCopy(info.expectedDesc);
            }
            let random = info.allowedModes
                & pg_sys::SetFunctionReturnMode::SFRM_Materialize_Random as i32
                != 0;
            let store = pg_sys::tuplestore_begin_heap(random, false, pg_sys::work_mem);
            pg_sys::MemoryContextSwitchTo(previous);
            (info.returnMode, info.setResult, info.setDesc) = (materialize, store, descriptor);
            Ok(Self {
                store,
                descriptor,
                row: RowDatums::new(&PgTupleDesc::from_pg_unchecked(descriptor)),
            })
        }
    }

    #[inline]
    pub fn null(&mut self) -> &mut Self {
        self.row.null();
        self
    }

    /// Writes a number, which the server passes by value.
    fn number<T: IntoDatum>(&mut self, value: Option<T>) -> &mut Self {
        let Some(datum) = value.into_datum() else {
            return self.null();
        };
        self.row.datum(datum, size_of::<T>() as i16);
        self
    }

    pub fn int(&mut self, value: impl Into<Option<i32>>) -> &mut Self {
        self.number(value.into())
    }

    pub fn bigint(&mut self, value: impl Into<Option<i64>>) -> &mut Self {
        self.number(value.into())
    }

    pub fn float(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        self.number(value.into())
    }

    #[inline(always)]
    fn varlena(&mut self, fill: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        self.row.varlena(fill);
        self
    }

    #[inline]
    pub fn bytes(&mut self, value: Option<&[u8]>) -> &mut Self {
        match value {
            Some(bytes) => self.varlena(|buffer| buffer.extend_from_slice(bytes)),
            None => self.null(),
        }
    }

    pub fn text<'a>(&mut self, value: impl Into<Option<&'a str>>) -> &mut Self {
        self.bytes(value.into().map(text_bytes).as_deref())
    }

    /// Writes an array with the given length in each dimension. `fill` appends the elements.
    #[inline(always)]
    fn array(
        &mut self,
        element: Oid,
        lengths: &[usize],
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> &mut Self {
        let lengths = if lengths.contains(&0) { &[] } else { lengths };
        self.varlena(|buffer| {
            // The array header: the number of dimensions, a 0 for "no NULLs", the element type, the
            // lengths and the lower bounds.
            buffer.extend_from_slice(
                [lengths.len() as u32, 0, element.to_u32()]
                    .map(u32::to_ne_bytes)
                    .as_flattened(),
            );
            lengths
                .iter()
                .for_each(|&length| buffer.extend_from_slice(&(length as u32).to_ne_bytes()));
            lengths
                .iter()
                .for_each(|_| buffer.extend_from_slice(&1u32.to_ne_bytes()));
            fill(buffer);
        })
    }

    pub fn ints(&mut self, values: impl ExactSizeIterator<Item = i32>) -> &mut Self {
        self.array(pg_sys::INT4OID, &[values.len()], |buffer| {
            values.for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes()))
        })
    }

    pub fn bigints(&mut self, values: impl ExactSizeIterator<Item = i64>) -> &mut Self {
        self.array(pg_sys::INT8OID, &[values.len()], |buffer| {
            values.for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes()))
        })
    }

    pub fn floats(&mut self, values: Option<&[f64]>) -> &mut Self {
        let Some(values) = values else {
            return self.null();
        };
        self.array(pg_sys::FLOAT8OID, &[values.len()], |buffer| {
            values
                .iter()
                .for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes()))
        })
    }

    /// Writes a two-dimensional `float8` array with one row for each point. `points` must not be
    /// empty.
    pub fn points(&mut self, points: &[Point]) -> &mut Self {
        let values = points.iter().flat_map(|point| point.coords);
        self.array(
            pg_sys::FLOAT8OID,
            &[points.len(), points[0].coords.len()],
            |buffer| values.for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes())),
        )
    }

    pub fn texts(&mut self, values: &[impl AsRef<str>]) -> &mut Self {
        self.array(pg_sys::TEXTOID, &[values.len()], |buffer| {
            for value in values {
                let text = text_bytes(value.as_ref());
                buffer.extend(varlena_header(text.len()));
                buffer.extend_from_slice(&text);
                buffer.resize(buffer.len() + text.len().wrapping_neg() % 4, 0);
            }
        })
    }

    /// Writes the columns `cell`, `dim`, `boundary`, `sigma`, `coords` and `exact` for one cell.
    /// `id` maps a cell's index in the complex to the id that the user sees.
    pub fn cell(
        &mut self,
        complex: &Complex,
        cell: u32,
        id: impl Fn(u32) -> i64,
    ) -> Result<&mut Self> {
        let dim = complex.dim(cell);
        let boundary = complex.boundary(cell);
        self.bigint(id(cell)).int(dim as i32);
        self.bigints(boundary.iter().map(|face| id(face.cell())))
            .ints(boundary.iter().map(|face| face.sigma().into()));
        let point = (dim == 0).then(|| complex.point(cell));
        self.floats(point.map(|point| point.coords));
        let Some((numerators, denominator)) = point.and_then(Point::fractions) else {
            return Ok(self.null());
        };
        let fractions: Result<Vec<String>> = numerators
            .iter()
            .map(|numerator| format_fraction(numerator, denominator))
            .collect();
        Ok(self.texts(
            &fractions
                .map_err(|error| error.within(format_args!("cell {} of the result", id(cell))))?,
        ))
    }

    /// Writes all columns of a cell row: `cell` to `exact`, then `feature` and `srid`.
    pub fn cell_row(&mut self, layer: &Layer, cell: u32) -> Result<&mut Self> {
        Ok(self
            .cell(&layer.complex, cell, |cell| layer.id(cell))?
            .text(layer.key(cell))
            .int(layer.srid.map(Srid::get)))
    }

    /// Writes and stores one cell row for each cell of a layer.
    pub fn layer(&mut self, layer: &Layer) -> Result<()> {
        (0..layer.complex.len()).try_for_each(|cell| self.cell_row(layer, cell)?.end())
    }

    /// Completes the current row and adds it to the tuple store.
    pub fn end(&mut self) -> Result<()> {
        poll();
        report_progress_if_due();
        check_size(self.row.size())?;
        // SAFETY: each datum has the length that the descriptor declares for its column, and the
        // store copies the varlenas before their buffer is reused.
        self.row.finish(|datums, nulls| unsafe {
            pg_sys::tuplestore_putvalues(
                self.store,
                self.descriptor,
                datums.as_mut_ptr(),
                nulls.as_mut_ptr(),
            )
        });
        Ok(())
    }
}
