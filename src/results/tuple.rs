//! Lays out a row as the server stores it, which is quicker than handing it values to lay out.
//!
//! The layout is that of tables on disk, and so does not change: a header, one bit for each column
//! that is not NULL, and then the values. One of fixed length is aligned. One of variable length
//! starts with its length, in one byte and unaligned if it is short, and else in four.

use std::mem::offset_of;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, HeapTupleHeaderData as Header};

/// The most bytes that a short value has, with its length.
const SHORT: usize = 127;
const NULL_BITS: usize = offset_of!(Header, t_bits);

struct Column {
    /// -1 where it varies.
    length: i16,
    /// A power of two.
    alignment: usize,
}

pub struct TupleWriter {
    columns: Vec<Column>,
    /// Where the values start.
    start: usize,
    bytes: Vec<u8>,
    written: usize,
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
            written: 0,
        }
    }

    #[inline]
    pub fn null(&mut self) {
        self.written += 1;
    }

    /// Goes on to the next column, which has a value of this length. Returns the zeros that would
    /// align that.
    #[inline]
    fn next_value(&mut self, length: i16) -> usize {
        let column = &self.columns[self.written];
        assert!(
            column.length == length,
            "the row does not match the function's declaration"
        );
        self.bytes[NULL_BITS + self.written / 8] |= 1 << (self.written % 8);
        self.written += 1;
        self.bytes.len().wrapping_neg() & (column.alignment - 1)
    }

    #[inline]
    pub fn fixed<const LENGTH: usize>(&mut self, value: [u8; LENGTH]) {
        let end_of_padding = self.bytes.len() + self.next_value(LENGTH as i16);
        self.bytes.extend_from_slice(&[0; 8]);
        self.bytes.truncate(end_of_padding);
        self.bytes.extend_from_slice(&value);
    }

    /// `fill` appends the content.
    #[inline(always)]
    pub fn variable(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        let padding = self.next_value(-1);
        self.bytes.push(0);
        fill(&mut self.bytes);
        match self.bytes.len() - start {
            length @ ..=SHORT if cfg!(target_endian = "little") => {
                self.bytes[start] = (length << 1 | 1) as u8
            }
            length @ ..=SHORT => self.bytes[start] = length as u8 | 0x80,
            length => self.lengthen(start, padding, length - 1),
        }
    }

    /// Puts padding and a long length in the place of the byte at `start`.
    fn lengthen(&mut self, start: usize, padding: usize, content: usize) {
        self.bytes.splice(
            start..=start,
            std::iter::repeat_n(0, padding).chain(long_length(content)),
        );
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Hands the finished row to `store`, which may only copy it, and starts the next.
    #[inline]
    pub fn finish(&mut self, store: impl FnOnce(&mut pg_sys::HeapTupleData)) {
        assert!(
            self.written == self.columns.len(),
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
        self.written = 0;
    }
}

/// The four bytes that stand before so many bytes of content.
pub fn long_length(content: usize) -> [u8; 4] {
    let length = content as u32 + 4;
    (if cfg!(target_endian = "little") {
        length << 2
    } else {
        length & 0x3fff_ffff
    })
    .to_ne_bytes()
}
