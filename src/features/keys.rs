//! Many keys in one string.

use crate::limits::{poll, sort_by};
use crate::lists::Lists;

pub struct Keys {
    /// Where each starts, and where the last one ends.
    starts: Vec<u32>,
    text: String,
}

impl Default for Keys {
    fn default() -> Self {
        Self { starts: vec![0], text: String::new() }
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

    /// For each key, the rows that have it. Shorter keys come first, so that ascending numbers are in order already.
    /// `None` if each row has a key of its own, in that order.
    pub fn rows_of_each(&self) -> Option<Lists<u32>> {
        let keys = (0..self.len() as u32).inspect(|_| poll()).map(|row| self.get(row));
        if keys.is_sorted_by(|x, y| (x.len(), x) < (y.len(), y)) {
            return None;
        }
        // The length and the first bytes settle most comparisons without a look at the text.
        let head = |row: u32| {
            let key = self.get(row).as_bytes();
            (key.len() as u32, key.iter().take(8).fold(0, |head, &byte| head << 8 | u64::from(byte)))
        };
        let mut rows: Vec<_> = (0..self.len() as u32).inspect(|_| poll()).map(|row| (head(row), row)).collect();
        let order =
            |x: &((u32, u64), u32), y: &((u32, u64), u32)| x.0.cmp(&y.0).then_with(|| self.get(x.1).cmp(self.get(y.1)));
        sort_by(&mut rows, |x, y| order(x, y).then(x.1.cmp(&y.1)));
        let mut features = Lists::default();
        for feature in rows.chunk_by(|x, y| order(x, y).is_eq()) {
            poll();
            features.push(feature.iter().map(|row| row.1));
        }
        features.shrink();
        Some(features)
    }
}
