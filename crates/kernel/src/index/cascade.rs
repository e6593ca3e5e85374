//! Combines many items pairwise, nearby items first, as a cascaded union does.

use crate::limits::{poll, sort_by};
use crate::threads;

/// The position of an item on the first four axes.
type Position = [f64; 4];

/// The number of items from which the work is offered to threads.
const MIN_SHARED_ITEMS: usize = 128;
/// The number of subtrees that threads then work on. It is a power of two.
const SUBTREES: usize = 16;

/// Reduces `items` to one value by recursively splitting them in half along the axis of their
/// widest spread. `leaf` makes the value of one item from its index, and `unite` combines the
/// values of two halves. `items` must not be empty.
pub fn cascade<T: Send, E: Send>(
    items: &mut [(Position, u32)],
    leaf: &(impl Fn(u32) -> Result<T, E> + Sync),
    unite: &(impl Fn(T, T) -> Result<T, E> + Sync),
) -> Result<T, E> {
    if items.len() < MIN_SHARED_ITEMS {
        return reduce(items, leaf, unite);
    }
    let mut subtrees = vec![items];
    while subtrees.len() < SUBTREES {
        subtrees = subtrees.into_iter().flat_map(halves).collect();
    }
    let values = threads::map(subtrees, |items| reduce(items, leaf, unite));
    in_rounds(values, unite)
}

/// Reduces `values` to one in rounds, each of which unites neighbours in pairs and is offered to
/// threads. Of an odd number, the first waits for the next round. `values` must not be empty.
pub fn in_rounds<T: Send, E: Send>(
    mut values: Vec<Result<T, E>>,
    unite: &(impl Fn(T, T) -> Result<T, E> + Sync),
) -> Result<T, E> {
    while values.len() > 1 {
        let mut paired = values.split_off(values.len() % 2).into_iter();
        let pairs = std::iter::from_fn(|| paired.next().zip(paired.next())).collect();
        values.extend(threads::map(pairs, |(low, high)| unite(low?, high?)));
    }
    values.swap_remove(0)
}

/// Does the work of [`cascade`] on one thread.
fn reduce<T, E>(
    items: &mut [(Position, u32)],
    leaf: &impl Fn(u32) -> Result<T, E>,
    unite: &impl Fn(T, T) -> Result<T, E>,
) -> Result<T, E> {
    poll();
    if let [(_, only)] = items {
        return leaf(*only);
    }
    let [low, high] = halves(items);
    unite(reduce(low, leaf, unite)?, reduce(high, leaf, unite)?)
}

/// Splits items in half along the axis of their widest spread.
fn halves(items: &mut [(Position, u32)]) -> [&mut [(Position, u32)]; 2] {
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
    items.split_at_mut(items.len() / 2).into()
}
