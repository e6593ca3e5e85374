//! Stores the keys of a source's rows compactly, and groups the rows by key.

use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::Lists;

/// A list of keys, concatenated in one string.
pub struct Keys {
    /// The offset in `text` at which each key starts, followed by the end of the last key.
    starts: Vec<u32>,
    text: String,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            starts: vec![0],
            text: String::new(),
        }
    }
}

impl Keys {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Returns the total length of all keys in bytes.
    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    #[inline]
    pub fn push(&mut self, key: &str) {
        self.text.push_str(key);
        self.starts.push(self.text.len() as u32);
    }

    #[inline]
    pub fn get(&self, row: u32) -> &str {
        &self.text[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }

    pub fn shrink(&mut self) {
        self.starts.shrink_to_fit();
        self.text.shrink_to_fit();
    }
}

/// Groups the rows `0..count` by key, and returns the rows of each key. Shorter keys sort first, so
/// that keys which are ascending integers are in order already. Returns `None` if the keys are
/// distinct and in that order, so that each row is a group by itself.
pub(super) fn group_rows_by_key<'a>(
    count: usize,
    key: impl Fn(u32) -> &'a [u8],
) -> Option<Lists<u32>> {
    // The length and the first eight bytes decide most comparisons without reading the whole key.
    #[derive(Clone, Copy)]
    struct Row {
        head: u64,
        length: u32,
        number: u32,
    }
    let row = |number: u32| {
        poll();
        let head = key(number)
            .iter()
            .take(8)
            .fold(0, |head, &byte| head << 8 | u64::from(byte));
        Row {
            head,
            length: key(number).len() as u32,
            number,
        }
    };
    let order = |x: &Row, y: &Row| {
        (x.length, x.head)
            .cmp(&(y.length, y.head))
            .then_with(|| key(x.number).cmp(key(y.number)))
    };
    if (0..count as u32)
        .map(row)
        .is_sorted_by(|x, y| order(x, y).is_lt())
    {
        return None;
    }
    let mut rows: Vec<Row> = (0..count as u32).map(row).collect();
    sort_by(&mut rows, |x, y| order(x, y).then(x.number.cmp(&y.number)));
    let mut features = Lists::default();
    for feature in rows.chunk_by(|x, y| order(x, y).is_eq()) {
        poll();
        features.push(feature.iter().map(|row| row.number));
    }
    features.shrink();
    Some(features)
}
