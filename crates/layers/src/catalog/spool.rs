//! Stores the rows of a source as bytes until a tile needs them. Rows that exceed a memory budget
//! go to a file that the caller provides.

use std::borrow::Cow;

/// An append-only file that holds the records for which a [`Spool`] has no room in memory.
pub trait SpillFile {
    fn append(&mut self, bytes: &[u8]);
    /// Fills `bytes` with the appended data that starts at `offset`.
    fn read(&self, offset: u64, bytes: &mut [u8]);
}

/// An append-only list of byte records, numbered from 0. The first records are in memory, and any
/// beyond the budget are in a file.
pub struct Spool {
    /// The offset at which each record starts, followed by the end of the last record. Offsets
    /// count through `memory` first, and then continue in the file.
    offsets: Vec<u64>,
    memory: Vec<u8>,
    /// The number of bytes that `memory` may hold, and the file for the remaining records. `None`
    /// keeps all records in memory.
    overflow: Option<(usize, Box<dyn SpillFile>)>,
}

impl Default for Spool {
    fn default() -> Self {
        Self {
            offsets: vec![0],
            memory: Vec::new(),
            overflow: None,
        }
    }
}

impl Spool {
    /// Returns an empty spool that keeps at most `budget` bytes of records in memory.
    pub fn with_overflow(budget: usize, overflow: Box<dyn SpillFile>) -> Self {
        Self {
            overflow: Some((budget, overflow)),
            ..Self::default()
        }
    }

    /// Appends one record, which is the concatenation of the two `parts`.
    pub fn push(&mut self, parts: [&[u8]; 2]) {
        let end = self.offsets[self.offsets.len() - 1] + (parts[0].len() + parts[1].len()) as u64;
        self.offsets.push(end);
        for part in parts {
            match &mut self.overflow {
                Some((budget, file)) if end > *budget as u64 => file.append(part),
                _ => self.memory.extend_from_slice(part),
            }
        }
    }

    /// Returns the length of a record in bytes.
    pub fn size(&self, record: u32) -> usize {
        (self.offsets[record as usize + 1] - self.offsets[record as usize]) as usize
    }

    /// Returns the bytes of a record, borrowed from memory or read from the file.
    #[inline]
    pub fn get(&self, record: u32) -> Cow<'_, [u8]> {
        let start = self.offsets[record as usize];
        let size = self.size(record);
        match (start.checked_sub(self.memory.len() as u64), &self.overflow) {
            (Some(offset), Some((_, file))) => {
                let mut bytes = vec![0; size];
                file.read(offset, &mut bytes);
                bytes.into()
            }
            _ => self.memory[start as usize..][..size].into(),
        }
    }

    /// Returns the first and the last byte of a record, or `None` for a record in the file. Reading
    /// them brings the record into the CPU cache.
    #[inline]
    pub(crate) fn peek(&self, record: u32) -> [Option<u8>; 2] {
        let [start, end] = [record, record + 1].map(|index| self.offsets[index as usize] as usize);
        [start, end - 1].map(|index| self.memory.get(index).copied())
    }
}
