//! Combines many items pairwise, nearby items first, as a cascaded union does.

use crate::limits::{poll, sort_by};

/// The position of an item on the first four axes.
type Position = [f64; 4];

/// Reduces `items` to one value by recursively splitting them in half along the axis of their
/// widest spread. `leaf` makes the value of one item from its index, and `unite` combines the
/// values of two halves. `items` must not be empty.
pub fn cascade<T, E>(
    items: &mut [(Position, u32)],
    leaf: &impl Fn(u32) -> Result<T, E>,
    unite: &impl Fn(T, T) -> Result<T, E>,
) -> Result<T, E> {
    poll();
    if let [(_, only)] = items {
        return leaf(*only);
    }
    let width = |axis: &usize| {
        let values = || items.iter().map(|item| item.0[*axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let axis = (0..4)
        .max_by(|x, y| width(x).total_cmp(&width(y)))
        .unwrap_or(0);
    sort_by(items, |x, y| {
        x.0[axis].total_cmp(&y.0[axis]).then(x.1.cmp(&y.1))
    });
    let (low, high) = items.split_at_mut(items.len() / 2);
    unite(cascade(low, leaf, unite)?, cascade(high, leaf, unite)?)
}
