//! The rows of a source as bytes, until a tile needs them. Past a budget they go to a file of the
//! host's.

use std::borrow::Cow;

/// Room outside memory.
pub trait Overflow {
    fn append(&mut self, bytes: &[u8]);
    /// Fills `bytes` with what was appended from `offset` on.
    fn read(&self, offset: u64, bytes: &mut [u8]);
}

pub struct Spool {
    /// Where each record starts, and where the last one ends. The file continues the memory.
    offsets: Vec<u64>,
    memory: Vec<u8>,
    /// With the number of bytes that memory may hold.
    overflow: Option<(usize, Box<dyn Overflow>)>,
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
    pub fn with_overflow(budget: usize, overflow: Box<dyn Overflow>) -> Self {
        Self {
            overflow: Some((budget, overflow)),
            ..Self::default()
        }
    }

    /// Adds one record, given in two parts.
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

    pub fn size(&self, record: u32) -> usize {
        (self.offsets[record as usize + 1] - self.offsets[record as usize]) as usize
    }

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

    /// The first and the last byte of a record that is in memory.
    #[inline]
    pub(crate) fn peek(&self, record: u32) -> [Option<u8>; 2] {
        let [start, end] = [record, record + 1].map(|place| self.offsets[place as usize] as usize);
        [start, end - 1].map(|place| self.memory.get(place).copied())
    }
}
