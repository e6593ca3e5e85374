//! Sorting along the Morton (Z-order) curve, which mostly keeps items that are close in space close
//! in the list.
//!
//! A *sort key* is a `u64` with a Morton code in its upper 32 bits and an item index in its lower
//! 32 bits.

use std::array::from_fn;

use smallvec::SmallVec;

use super::Bounds;
use crate::limits::{Polled, poll, sort_by};

/// The number of keys from which a radix sort is faster than comparing them.
const MIN_RADIX_SORTED: usize = 512;

/// Returns the items `0..count` in the Morton order of the centres of their boxes. A run of items
/// with the same code is sorted again with finer codes, so clusters of any size are resolved.
pub fn morton_order(count: u32, bounds: impl Fn(u32) -> Bounds) -> Vec<u32> {
    const MIN_RUN: usize = 8;
    let mut keys: Vec<u64> = (0..count.into()).collect();
    let mut pending = vec![&mut keys[..]];
    while let Some(keys) = pending.pop() {
        sort_by_morton_code(keys, &bounds);
        let all = keys.len();
        pending.extend(
            keys.chunk_by_mut(|x, y| x >> 32 == y >> 32)
                .filter(|run| (MIN_RUN..all).contains(&run.len())),
        );
    }
    keys.into_iter().map(|key| key as u32).collect()
}

/// Writes into the upper half of each sort key the Morton code of the centre of its item's box, and
/// sorts the keys, whose items must ascend. The codes are relative to the extent of these items alone.
pub(super) fn sort_by_morton_code(keys: &mut [u64], bounds: &impl Fn(u32) -> Bounds) {
    let mut centres = Bounds::EMPTY;
    let mut total_size = [0f32; 4];
    for &key in &*keys {
        poll();
        let bounds = bounds(key as u32);
        centres = centres.union(Bounds::at(bounds.centre()));
        total_size = from_fn(|i| total_size[i] + bounds.size()[i]);
    }
    // Each axis is measured in units of the items' mean size along it, so that the choice of unit
    // does not matter: an axis in seconds is split no more finely than one in metres.
    let extent = centres.size();
    let resolution: [f32; 4] = from_fn(|i| {
        if extent[i] > 0.0 {
            extent[i] / (total_size[i] + extent[i])
        } else {
            0.0
        }
    });
    let axes: SmallVec<[usize; 4]> = (0..4).filter(|&i| resolution[i] > 0.0).collect();
    let stride = axes.len().max(2);
    let max_resolution = resolution.into_iter().fold(0.0, f32::max);
    let last_cell = (1u32 << (32 / stride)) - 1;
    let scale: [f32; 4] =
        from_fn(|i| resolution[i] / max_resolution * last_cell as f32 / extent[i]);
    for key in &mut *keys {
        poll();
        let centre = bounds(*key as u32).centre();
        let cell =
            |axis: usize| (((centre[axis] - centres.lo[axis]) * scale[axis]) as u32).min(last_cell);
        let code = axes
            .iter()
            .fold(0, |code, &axis| code << 1 | spread(cell(axis), stride));
        *key = u64::from(code) << 32 | *key & u64::from(u32::MAX);
    }
    if keys.len() < MIN_RADIX_SORTED {
        sort_by(keys, u64::cmp);
    } else {
        radix_sort(keys);
    }
}

/// Sorts keys stably by their codes, one byte at a time.
fn radix_sort(keys: &mut [u64]) {
    let mut spare = vec![0; keys.len()];
    let (mut from, mut to) = (keys, &mut spare[..]);
    // After an even number of passes, the result is in `keys`.
    for shift in [32, 40, 48, 56] {
        let digit = |key: u64| usize::from((key >> shift) as u8);
        let mut starts = [0; 257];
        from.iter().for_each(|&key| starts[digit(key) + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        for &key in from.iter().polled() {
            to[starts[digit(key)]] = key;
            starts[digit(key)] += 1;
        }
        (from, to) = (to, from);
    }
}

/// Moves each bit `i` of `value` to bit `i * stride`. The stride must be 2, 3 or 4.
#[inline]
fn spread(value: u32, stride: usize) -> u32 {
    const BYTES: [[u32; 256]; 3] = {
        let mut table = [[0; 256]; 3];
        let mut i = 0;
        while i < 3 * 256 {
            let row = i / 256;
            let byte = i % 256;
            table[row][byte] = table[row][byte / 2] << (row + 2) | byte as u32 & 1;
            i += 1;
        }
        table
    };
    let table = &BYTES[stride - 2];
    table[value as usize & 255] | table[value as usize >> 8 & 255].unbounded_shl(8 * stride as u32)
}
