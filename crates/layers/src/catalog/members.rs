//! Groups the cells of a layer into features, and names and orders those features. The cells that
//! make up a feature are its *members*.

use std::borrow::Cow;
use std::cmp::Ordering;

use polytope_cells::complex::Layer;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

/// Returns the member cells of each feature, in ascending order. A feature is either all cells with
/// one key, or all top cells without a key that share an id, as the pieces of a refined cell do.
pub fn members(layer: &Layer) -> Lists<u32> {
    members_by(layer, |top| layer.id(top))
}

/// Returns the member cells of each feature, in ascending order. A feature is either all cells with
/// one key, or all top cells without a key for which `number` gives one value.
pub fn members_by(layer: &Layer, number: impl Fn(u32) -> i64) -> Lists<u32> {
    let mut cells = layer.complex.tops();
    cells.retain(|&top| layer.key(top).is_none());
    cells.extend(
        (0..layer.complex.len())
            .polled()
            .filter(|&cell| layer.key(cell).is_some()),
    );
    let name = |cell: u32| layer.key(cell).ok_or_else(|| number(cell));
    // The first eight bytes of a key decide most comparisons without reading the whole key.
    let head = |cell: u32| match name(cell) {
        Ok(key) => u64::from_be_bytes(std::array::from_fn(|index| {
            key.as_bytes().get(index).copied().unwrap_or(0)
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

/// The character that starts a generated key, so that no join mistakes the key for an id.
pub const KEY_MARK: char = '#';

/// Returns the prefix for the id of a cell without a key, which keeps that name distinct from all
/// `keys`. The prefix has one [`KEY_MARK`] more than any key starts with, and is empty if there are
/// no keys.
fn keyless_prefix<'a>(keys: impl Iterator<Item = &'a str>) -> String {
    let marks = |key: &str| key.len() - key.trim_start_matches(KEY_MARK).len();
    let count = keys.polled().map(|key| marks(key) + 1).max();
    KEY_MARK.to_string().repeat(count.unwrap_or(0))
}

/// Gives each feature of a layer the name that identifies it in result rows.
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

    /// Returns the key of a cell, or else its id after the [`keyless_prefix`]. `layer` must be the
    /// layer for which these names were made.
    #[inline]
    pub fn get<'a>(&self, layer: &'a Layer, cell: u32) -> Cow<'a, str> {
        let made_up = || format!("{}{}", self.keyless_prefix, layer.id(cell)).into();
        layer.key(cell).map_or_else(made_up, Cow::from)
    }
}

/// Compares two keys, whatever SQL type their column had. Numbers come first and are ordered by
/// value; text follows and is ordered by its bytes. A generated key counts as the number after its
/// prefix.
pub fn key_order(x: &str, y: &str) -> Ordering {
    let value = |key: &str| {
        key.trim_start_matches(KEY_MARK)
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .unwrap_or(f64::INFINITY)
    };
    // Integers that round to the same float are compared as integers.
    let integer = |key: &str| key.parse::<i128>().ok();
    value(x)
        .total_cmp(&value(y))
        .then_with(|| integer(x).cmp(&integer(y)))
        .then_with(|| x.cmp(y))
}
