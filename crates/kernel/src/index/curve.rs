//! The Morton curve: an order in which what is near in space is mostly near in the list.
//!
//! A *key* has a code in its upper half and an item in its lower.

use std::array::from_fn;

use smallvec::SmallVec;

use super::Bounds;
use crate::limits::{poll, sort_by};

/// The items `0..count` along the curve. Those that share a code get finer ones, so clusters of any
/// size are resolved.
pub fn along_the_curve(count: u32, bounds: impl Fn(u32) -> Bounds) -> Vec<u32> {
    const FEW: usize = 8;
    let mut keys: Vec<u64> = (0..count.into()).collect();
    let mut pending = vec![&mut keys[..]];
    while let Some(keys) = pending.pop() {
        sort_along_curve(keys, &bounds);
        let all = keys.len();
        pending.extend(
            keys.chunk_by_mut(|x, y| x >> 32 == y >> 32)
                .filter(|alike| (FEW..all).contains(&alike.len())),
        );
    }
    keys.into_iter().map(|key| key as u32).collect()
}

/// Gives the keys Morton codes of their items' centres, and sorts them.
pub(super) fn sort_along_curve(keys: &mut [u64], bounds: &impl Fn(u32) -> Bounds) {
    let mut centres = Bounds::EMPTY;
    let mut total = [0f32; 4];
    for &key in &*keys {
        poll();
        let bounds = bounds(key as u32);
        centres = centres.union(Bounds::at(bounds.centre()));
        total = from_fn(|i| total[i] + bounds.size()[i]);
    }
    // An axis is measured in the items' mean size along it, whatever its unit: seconds split no
    // finer than metres.
    let extent = centres.size();
    let steps: [f32; 4] = from_fn(|i| {
        if extent[i] > 0.0 {
            extent[i] / (total[i] + extent[i])
        } else {
            0.0
        }
    });
    let axes: SmallVec<[usize; 4]> = (0..4).filter(|&i| steps[i] > 0.0).collect();
    let stride = axes.len().max(2);
    let most = steps.into_iter().fold(0.0, f32::max);
    let last = (1u32 << (32 / stride)) - 1;
    let scale: [f32; 4] = from_fn(|i| steps[i] / most * last as f32 / extent[i]);
    for key in &mut *keys {
        poll();
        let centre = bounds(*key as u32).centre();
        let cell =
            |axis: usize| (((centre[axis] - centres.lo[axis]) * scale[axis]) as u32).min(last);
        let code = axes
            .iter()
            .fold(0, |code, &axis| code << 1 | spread(cell(axis), stride));
        *key = u64::from(code) << 32 | *key & u64::from(u32::MAX);
    }
    sort_by(keys, u64::cmp);
}

/// Moves bit `i` to bit `i * stride`, for a stride of 2 to 4.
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
