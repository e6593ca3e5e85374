//! Many keys in one string.

use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::Lists;

pub struct Keys {
    /// Where each starts, and where the last one ends.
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

    /// Of all together.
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

/// For each key, the rows that have it. Shorter keys come first, so that ascending numbers are in
/// order already. `None` if each row has a key of its own, in that order.
pub(super) fn rows_of_each<'a>(count: usize, key: impl Fn(u32) -> &'a [u8]) -> Option<Lists<u32>> {
    // The length and the first bytes settle most comparisons without a look at the rest.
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
