//! The cells that make each feature of a layer.

use std::borrow::Cow;
use std::cmp::Ordering;

use polytope_cells::complex::Layer;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

/// For each feature, the cells with its key, ascending; or the pieces of one top cell without a
/// key.
pub fn members(layer: &Layer) -> Lists<u32> {
    members_by(layer, |top| layer.id(top))
}

/// The same, where top cells without a key belong together if they have one `number`.
pub fn members_by(layer: &Layer, number: impl Fn(u32) -> i64) -> Lists<u32> {
    let mut cells = layer.complex.tops();
    cells.retain(|&top| layer.key(top).is_none());
    cells.extend(
        (0..layer.complex.len())
            .polled()
            .filter(|&cell| layer.key(cell).is_some()),
    );
    let name = |cell: u32| layer.key(cell).ok_or_else(|| number(cell));
    // The first bytes of a key settle most comparisons without a look at the rest.
    let head = |cell: u32| match name(cell) {
        Ok(key) => u64::from_be_bytes(std::array::from_fn(|place| {
            key.as_bytes().get(place).copied().unwrap_or(0)
        })),
        Err(_) => u64::MAX,
    };
    let mut cells: Vec<(u64, u32)> = cells
        .into_iter()
        .polled()
        .map(|cell| (head(cell), cell))
        .collect();
    let order =
        |x: &(u64, u32), y: &(u64, u32)| x.0.cmp(&y.0).then_with(|| name(x.1).cmp(&name(y.1)));
    sort_by(&mut cells, |x, y| order(x, y).then(x.1.cmp(&y.1)));
    let mut features = Lists::default();
    for feature in cells.chunk_by(|x, y| order(x, y).is_eq()) {
        poll();
        features.push(feature.iter().map(|member| member.1));
    }
    features
}

/// The character that starts a key which was made up, so that no join takes the key for an id.
pub const KEY_MARK: char = '#';

/// Returns what stands before the id of a cell without a key, to tell it from all these `keys`:
/// one [`KEY_MARK`] more than any of them starts with, or nothing if there are no keys.
fn keyless_prefix<'a>(keys: impl Iterator<Item = &'a str>) -> String {
    let marks = |key: &str| key.len() - key.trim_start_matches(KEY_MARK).len();
    let count = keys.polled().map(|key| marks(key) + 1).max();
    KEY_MARK.to_string().repeat(count.unwrap_or(0))
}

/// Gives the features of a layer the names that result rows call them by.
pub struct Names {
    keyless_prefix: String,
}

impl Names {
    pub fn of(layer: &Layer) -> Self {
        let keys = (0..layer.complex.len()).filter_map(|cell| layer.key(cell));
        Self {
            keyless_prefix: keyless_prefix(keys),
        }
    }

    /// Returns the key of a cell of that layer, or else its id after the [`keyless_prefix`].
    #[inline]
    pub fn get<'a>(&self, layer: &'a Layer, cell: u32) -> Cow<'a, str> {
        let made_up = || format!("{}{}", self.keyless_prefix, layer.id(cell)).into();
        layer.key(cell).map_or_else(made_up, Cow::from)
    }
}

/// Which key is the lesser, whatever type its column had: numbers by value, and after them text by
/// its bytes. A made-up key counts as its number.
pub fn key_order(x: &str, y: &str) -> Ordering {
    let value = |key: &str| {
        key.trim_start_matches(KEY_MARK)
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .unwrap_or(f64::INFINITY)
    };
    // Integers too long for a float are told apart as integers.
    let integer = |key: &str| key.parse::<i128>().ok();
    value(x)
        .total_cmp(&value(y))
        .then_with(|| integer(x).cmp(&integer(y)))
        .then_with(|| x.cmp(y))
}
