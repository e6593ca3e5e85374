//! Lays out a row as a heap tuple, which is faster than having the server form one from datums.
//!
//! The layout is that of tables on disk, and so is stable: a header, a bitmap with a 1 for each
//! column that is not NULL, and then the values. A fixed-length value is aligned. A variable-length
//! value (a varlena) starts with its length. A short varlena has a one-byte length and is
//! unaligned; any other has a four-byte length and is aligned.

use std::mem::offset_of;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, HeapTupleHeaderData as Header};

/// The greatest size in bytes of a varlena with a one-byte header, including that header.
const MAX_SHORT_VARLENA: usize = 127;
/// The offset of the null bitmap in a tuple.
const NULL_BITS: usize = offset_of!(Header, t_bits);

struct Column {
    /// The size of a value in bytes, or -1 for a varlena.
    length: i16,
    /// The alignment of a value in bytes, a power of two.
    alignment: usize,
}

/// Builds heap tuples column by column, reusing one buffer for all rows.
pub struct TupleWriter {
    columns: Vec<Column>,
    /// The offset in `bytes` at which the values start, after the header and the null bitmap.
    start: usize,
    bytes: Vec<u8>,
    /// The index of the column to be written next.
    next_column: usize,
}

impl TupleWriter {
    pub fn new(descriptor: &PgTupleDesc) -> Self {
        let column = |attribute: &pg_sys::FormData_pg_attribute| Column {
            length: attribute.attlen,
            alignment: match attribute.attalign as u8 {
                b'd' => pg_sys::ALIGNOF_DOUBLE as usize,
                b'i' => 4,
                b's' => 2,
                _ => 1,
            },
        };
        let columns: Vec<Column> = descriptor.iter().map(column).collect();
        let start = (NULL_BITS + columns.len().div_ceil(8))
            .next_multiple_of(pg_sys::MAXIMUM_ALIGNOF as usize);
        let mut bytes = vec![0; start];
        let flags = (pg_sys::HEAP_HASNULL | pg_sys::HEAP_HASVARWIDTH) as u16;
        bytes[offset_of!(Header, t_infomask2)..][..2]
            .copy_from_slice(&(columns.len() as u16).to_ne_bytes());
        bytes[offset_of!(Header, t_infomask)..][..2].copy_from_slice(&flags.to_ne_bytes());
        bytes[offset_of!(Header, t_hoff)] = start as u8;
        Self {
            columns,
            start,
            bytes,
            next_column: 0,
        }
    }

    #[inline]
    pub fn null(&mut self) {
        self.next_column += 1;
    }

    /// Marks the next column as not NULL and advances past it. The column must be declared with
    /// this `length`. Returns the number of padding bytes that would align its value.
    #[inline]
    fn next_value(&mut self, length: i16) -> usize {
        let column = &self.columns[self.next_column];
        assert!(
            column.length == length,
            "the row does not match the function's declaration"
        );
        self.bytes[NULL_BITS + self.next_column / 8] |= 1 << (self.next_column % 8);
        self.next_column += 1;
        self.bytes.len().wrapping_neg() & (column.alignment - 1)
    }

    /// Writes a fixed-length value into the next column.
    #[inline]
    pub fn fixed<const LENGTH: usize>(&mut self, value: [u8; LENGTH]) {
        let end_of_padding = self.bytes.len() + self.next_value(LENGTH as i16);
        self.bytes.extend_from_slice(&[0; 8]);
        self.bytes.truncate(end_of_padding);
        self.bytes.extend_from_slice(&value);
    }

    /// Writes a varlena into the next column. `fill` appends its content.
    #[inline(always)]
    pub fn variable(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        let padding = self.next_value(-1);
        self.bytes.push(0);
        fill(&mut self.bytes);
        match self.bytes.len() - start {
            length @ ..=MAX_SHORT_VARLENA if cfg!(target_endian = "little") => {
                self.bytes[start] = (length << 1 | 1) as u8
            }
            length @ ..=MAX_SHORT_VARLENA => self.bytes[start] = length as u8 | 0x80,
            length => self.switch_to_long_header(start, padding, length - 1),
        }
    }

    /// Replaces the one-byte varlena header at `start` with padding and a four-byte header.
    fn switch_to_long_header(&mut self, start: usize, padding: usize, content_length: usize) {
        self.bytes.splice(
            start..=start,
            std::iter::repeat_n(0, padding).chain(long_varlena_header(content_length)),
        );
    }

    /// Returns the size in bytes of the row written so far.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Passes the finished row to `store`, which may only copy it, and starts the next row.
    #[inline]
    pub fn finish(&mut self, store: impl FnOnce(&mut pg_sys::HeapTupleData)) {
        assert!(
            self.next_column == self.columns.len(),
            "the row does not match the function's declaration"
        );
        let t_len = self.bytes.len() as u32;
        let t_data = self.bytes.as_mut_ptr().cast();
        store(&mut pg_sys::HeapTupleData {
            t_len,
            t_data,
            ..Default::default()
        });
        self.bytes.truncate(self.start);
        self.bytes[NULL_BITS..].fill(0);
        self.next_column = 0;
    }
}

/// Returns the four-byte header of a varlena that has `content_length` bytes of content.
pub fn long_varlena_header(content_length: usize) -> [u8; 4] {
    let length = content_length as u32 + 4;
    (if cfg!(target_endian = "little") {
        length << 2
    } else {
        length & 0x3fff_ffff
    })
    .to_ne_bytes()
}
