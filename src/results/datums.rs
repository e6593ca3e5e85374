//! Collects one row as the arrays of datums and null flags from which the server forms a tuple.

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum};

/// The `attlen` of a column whose values are varlenas, which start with their length.
const VARLENA: i16 = -1;

/// Builds rows column by column, reusing its buffers for all rows.
pub struct RowDatums {
    /// The declared size of each column's values in bytes, or [`VARLENA`].
    lengths: Vec<i16>,
    /// The datum of each column written so far. Until the row is finished, the datum of a varlena
    /// is its offset in `varlenas`, since that buffer moves when it grows.
    datums: Vec<Datum>,
    nulls: Vec<bool>,
    /// The row's varlenas, each at an aligned offset.
    varlenas: Vec<u8>,
}

impl RowDatums {
    pub fn new(descriptor: &PgTupleDesc) -> Self {
        Self {
            lengths: descriptor.iter().map(|column| column.attlen).collect(),
            datums: Vec::new(),
            nulls: Vec::new(),
            varlenas: Vec::new(),
        }
    }

    /// Writes NULL into the next column.
    pub fn null(&mut self) {
        self.datums.push(Datum::null());
        self.nulls.push(true);
    }

    /// Writes a datum into the next column, which must be declared with this `length`.
    pub fn datum(&mut self, datum: Datum, length: i16) {
        assert!(
            self.lengths[self.datums.len()] == length,
            "the row does not match the function's declaration"
        );
        self.datums.push(datum);
        self.nulls.push(false);
    }

    /// Writes a varlena into the next column. `fill` appends its content.
    pub fn varlena(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self
            .size()
            .next_multiple_of(pg_sys::MAXIMUM_ALIGNOF as usize);
        let content = start + pg_sys::VARHDRSZ;
        self.varlenas.resize(content, 0);
        fill(&mut self.varlenas);
        let header = varlena_header(self.size() - content);
        self.varlenas[start..content].copy_from_slice(&header);
        self.datum(start.into(), VARLENA);
    }

    /// Returns the size in bytes of the varlenas written so far.
    pub fn size(&self) -> usize {
        self.varlenas.len()
    }

    /// Passes the finished row's datums and null flags to `store`, which must copy what it keeps,
    /// and starts the next row.
    pub fn finish(&mut self, store: impl FnOnce(&mut [Datum], &mut [bool])) {
        assert!(
            self.datums.len() == self.lengths.len(),
            "the row does not match the function's declaration"
        );
        for (datum, &length) in self.datums.iter_mut().zip(&self.lengths) {
            if length == VARLENA {
                *datum = self.varlenas[datum.value()..].as_ptr().into();
            }
        }
        store(&mut self.datums, &mut self.nulls);
        self.datums.clear();
        self.nulls.clear();
        self.varlenas.clear();
    }
}

/// Returns the four-byte header of a varlena that has `content_length` bytes of content.
pub fn varlena_header(content_length: usize) -> [u8; 4] {
    let length = (content_length + pg_sys::VARHDRSZ) as u32;
    // The two flag bits in the first byte are 0 for a value that is stored whole and uncompressed.
    let shift = if cfg!(target_endian = "little") { 2 } else { 0 };
    (length << shift).to_ne_bytes()
}
