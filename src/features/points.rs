//! A source of nothing but points on the map, with short keys. Such sources are long, and tiles take their rows in no
//! order that memory knows, so all of a row is kept in one place that is read at once.

const LONGEST_KEY: usize = 15;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct KeyedPoint {
    pub at: [f64; 2],
    key: [u8; LONGEST_KEY],
    length: u8,
}

impl KeyedPoint {
    /// `None` if the key is too long.
    #[inline]
    pub fn new(key: &str, at: [f64; 2]) -> Option<Self> {
        let mut point = Self { at, key: [0; LONGEST_KEY], length: key.len() as u8 };
        point.key.get_mut(..key.len())?.copy_from_slice(key.as_bytes());
        Some(point)
    }

    #[inline]
    pub fn key_bytes(&self) -> &[u8] {
        &self.key[..self.length.into()]
    }

    #[inline]
    pub fn key(&self) -> &str {
        str::from_utf8(self.key_bytes()).unwrap_or_default()
    }

    pub fn wkb(&self) -> Vec<u8> {
        [&[1, 1, 0, 0, 0][..], &self.at[0].to_le_bytes(), &self.at[1].to_le_bytes()].concat()
    }
}
