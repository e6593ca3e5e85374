//! Writes a function's rows straight into the server's tuple store, which spills to disk beyond `work_mem`.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::encoding::encode;
use crate::complex::{Complex, Layer};
use crate::error::{Error, Kind, Result};
use crate::exact::{Point, format_fraction};
use crate::limits::poll;

/// The server allocates under a gigabyte at a time.
pub fn check_size(bytes: usize) -> Result<()> {
    if bytes < 1_000_000_000 {
        return Ok(());
    }
    Err(Error::new(Kind::Limit, "one row of the result is larger than the limit of 1 GB", "Filter the source."))
}

/// A row is written column by column, in the order of the declaration in `sql/`.
pub struct Output {
    store: *mut pg_sys::Tuplestorestate,
    descriptor: pg_sys::TupleDesc,
    datums: Vec<Datum>,
    nulls: Vec<bool>,
    /// One a column, used again for each row. The server copies from them at any alignment.
    buffers: Vec<Vec<u8>>,
    size: usize,
}

impl Output {
    pub fn open(fcinfo: FunctionCallInfo) -> Result<Self> {
        let materialize = pg_sys::SetFunctionReturnMode::SFRM_Materialize;
        // SAFETY: the server passes a valid call. The store and its descriptor go into the query's memory, as the
        // protocol for materialized results requires.
        unsafe {
            let info = (*fcinfo).resultinfo.cast::<pg_sys::ReturnSetInfo>().as_mut();
            let info = info.filter(|info| {
                info.type_ == pg_sys::NodeTag::T_ReturnSetInfo && info.allowedModes & materialize as i32 != 0
            });
            let info = info.ok_or_else(|| Error::new(Kind::Source, "function returns a table", "Call it in FROM."))?;
            let previous = pg_sys::MemoryContextSwitchTo((*info.econtext).ecxt_per_query_memory);
            let mut descriptor = std::ptr::null_mut();
            pg_sys::get_call_result_type(fcinfo, std::ptr::null_mut(), &mut descriptor);
            let random = info.allowedModes & pg_sys::SetFunctionReturnMode::SFRM_Materialize_Random as i32 != 0;
            let store = pg_sys::tuplestore_begin_heap(random, false, pg_sys::work_mem);
            pg_sys::MemoryContextSwitchTo(previous);
            (info.returnMode, info.setResult, info.setDesc) = (materialize, store, descriptor);
            Ok(Self {
                store,
                descriptor,
                datums: Vec::new(),
                nulls: Vec::new(),
                buffers: vec![Vec::new(); (*descriptor).natts as usize],
                size: 0,
            })
        }
    }

    #[inline]
    fn push(&mut self, datum: Option<Datum>) -> &mut Self {
        self.datums.push(datum.unwrap_or(Datum::from(0)));
        self.nulls.push(datum.is_none());
        self
    }

    pub fn null(&mut self) -> &mut Self {
        self.push(None)
    }

    pub fn int(&mut self, value: impl Into<Option<i32>>) -> &mut Self {
        self.push(value.into().map(Datum::from))
    }

    pub fn bigint(&mut self, value: impl Into<Option<i64>>) -> &mut Self {
        self.push(value.into().map(Datum::from))
    }

    pub fn float(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        self.push(value.into().map(|value| value.to_bits().into()))
    }

    #[inline]
    fn varlena(&mut self, fill: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        let buffer = &mut self.buffers[self.datums.len()];
        buffer.clear();
        append_varlena(buffer, fill);
        self.size += buffer.len();
        let datum = buffer.as_ptr().into();
        self.push(Some(datum))
    }

    pub fn bytes(&mut self, value: Option<&[u8]>) -> &mut Self {
        match value {
            Some(bytes) => self.varlena(|buffer| buffer.extend(bytes)),
            None => self.null(),
        }
    }

    pub fn text<'a>(&mut self, value: impl Into<Option<&'a str>>) -> &mut Self {
        self.bytes(value.into().map(encode).as_deref())
    }

    /// An array of the given lengths. `fill` appends its elements.
    #[inline(always)]
    fn array(&mut self, element: Oid, lengths: &[usize], fill: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        let lengths = if lengths.contains(&0) { &[] } else { lengths };
        self.varlena(|buffer| {
            // The rank, no NULLs, the type, the lengths and the lower bounds.
            buffer.extend_from_slice([lengths.len() as u32, 0, element.to_u32()].map(u32::to_ne_bytes).as_flattened());
            lengths.iter().for_each(|&length| buffer.extend_from_slice(&(length as u32).to_ne_bytes()));
            lengths.iter().for_each(|_| buffer.extend_from_slice(&1u32.to_ne_bytes()));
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
        let Some(values) = values else { return self.null() };
        self.array(pg_sys::FLOAT8OID, &[values.len()], |buffer| {
            values.iter().for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes()))
        })
    }

    /// One row of a two-dimensional array for each point.
    pub fn points(&mut self, points: &[Point]) -> &mut Self {
        let values = points.iter().flat_map(|point| point.coords);
        self.array(pg_sys::FLOAT8OID, &[points.len(), points[0].coords.len()], |buffer| {
            values.for_each(|x| buffer.extend_from_slice(&x.to_ne_bytes()))
        })
    }

    pub fn texts(&mut self, values: &[impl AsRef<str>]) -> &mut Self {
        self.array(pg_sys::TEXTOID, &[values.len()], |buffer| {
            for value in values {
                append_varlena(buffer, |buffer| buffer.extend(&*encode(value.as_ref())));
                buffer.resize(buffer.len().next_multiple_of(4), 0);
            }
        })
    }

    /// The columns `cell` to `exact`.
    pub fn cell(&mut self, complex: &Complex, cell: u32, id: impl Fn(u32) -> i64) -> Result<&mut Self> {
        let (dim, boundary) = (complex.dim(cell), complex.boundary(cell));
        self.bigint(id(cell)).int(dim as i32);
        self.bigints(boundary.iter().map(|face| id(face.cell()))).ints(boundary.iter().map(|face| face.sigma().into()));
        let point = (dim == 0).then(|| complex.point(cell));
        self.floats(point.map(|point| point.coords));
        let Some((numerators, denominator)) = point.and_then(Point::fractions) else { return Ok(self.null()) };
        let fractions: Result<Vec<String>> =
            numerators.iter().map(|numerator| format_fraction(numerator, denominator)).collect();
        Ok(self.texts(&fractions.map_err(|error| error.within(format_args!("cell {} of the result", id(cell))))?))
    }

    /// All columns of a cell row.
    pub fn cell_row(&mut self, layer: &Layer, cell: u32) -> Result<&mut Self> {
        Ok(self.cell(&layer.complex, cell, |cell| layer.id(cell))?.text(layer.key(cell)).int(layer.srid))
    }

    pub fn layer(&mut self, layer: &Layer) -> Result<()> {
        (0..layer.complex.len()).try_for_each(|cell| self.cell_row(layer, cell)?.end())
    }

    /// Stores the row.
    pub fn end(&mut self) -> Result<()> {
        poll();
        check_size(std::mem::take(&mut self.size))?;
        assert_eq!(self.datums.len(), self.buffers.len(), "the row does not match the function's declaration");
        // SAFETY: there is a datum and a flag for each column, and the buffers are not touched until the next row.
        unsafe {
            pg_sys::tuplestore_putvalues(self.store, self.descriptor, self.datums.as_mut_ptr(), self.nulls.as_mut_ptr())
        };
        self.datums.clear();
        self.nulls.clear();
        Ok(())
    }
}

/// A four-byte header with the length, then what `fill` appends.
#[inline]
fn append_varlena(buffer: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = buffer.len();
    buffer.extend([0; 4]);
    fill(buffer);
    let length = (buffer.len() - start) as u32;
    let header = if cfg!(target_endian = "little") { length << 2 } else { length & 0x3fff_ffff };
    buffer[start..start + 4].copy_from_slice(&header.to_ne_bytes());
}
