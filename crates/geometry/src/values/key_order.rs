//! The order in which a new index is filled: by the kind of key, and then along a Z-order curve
//! through the centres of the boxes.
//!
//! The curve is scaled to the keys that were seen before the first comparison, so that it does not
//! depend on the units of the axes. Keys outside their box are ordered just as well.

use std::cmp::Ordering;

use polytope_kernel::limits::MAX_DIM;

use super::Envelope;

/// The number of cells of the curve across the keys that were seen.
const CELLS: f64 = (1u64 << 32) as f64;

/// Orders the serialized keys of one index.
#[derive(Clone, Copy, Default)]
pub struct KeyOrder {
    /// The union of the keys that were seen.
    seen: Envelope,
    /// For each spatial axis and last for time: where the cells start, and their number in a unit.
    /// It is `None` before the first comparison.
    scales: Option<[[f64; 2]; MAX_DIM + 1]>,
}

impl KeyOrder {
    /// Takes note of a key that is going to be sorted.
    pub fn see(&mut self, key: &[u8]) {
        if self.scales.is_none()
            && let Some(envelope) = Envelope::read(key)
        {
            self.seen = self.seen.union(&envelope);
        }
    }

    /// Compares two keys. No later key changes the order.
    #[inline]
    pub fn compare(&mut self, a: &[u8], b: &[u8]) -> Ordering {
        if self.scales.is_none() {
            self.see(a);
            self.see(b);
        }
        let scales = self.scales.get_or_insert_with(|| scales_of(&self.seen));
        let (Some(kind), Some(other_kind)) = (a.first_chunk::<8>(), b.first_chunk::<8>()) else {
            return a.cmp(b);
        };
        if kind != other_kind {
            return kind.cmp(other_kind);
        }

        // On a Z-order curve, the axis decides on which the cells differ in the highest bit.
        let space = usize::from(kind[1]);
        let mut deciding = (0, Ordering::Equal);
        for axis in 0..Envelope::axes_in(a) {
            let [start, scale] = scales[if axis < space { axis } else { MAX_DIM }];
            let [own, other] = [a, b].map(|key| {
                let [lo, hi] = Envelope::range_in(key, axis);
                ((lo / 2.0 + hi / 2.0 - start) * scale) as i64
            });
            let bits = 64 - (own ^ other).leading_zeros();
            if bits > deciding.0 {
                deciding = (bits, own.cmp(&other));
            }
        }
        deciding.1
    }
}

/// Returns the start and the scale of the cells on each axis. X and Y share a scale, and no further
/// spatial axis has smaller cells than they, so that heights do not scatter what is near on the
/// map.
fn scales_of(seen: &Envelope) -> [[f64; 2]; MAX_DIM + 1] {
    let width = |axis: usize| seen.ranges[axis][1] - seen.ranges[axis][0];
    let ground = (0..seen.axes.space.min(2)).map(width).fold(0.0, f64::max);
    let scale = |width: f64| {
        Some(0.999 * CELLS / width)
            .filter(|scale| scale.is_normal())
            .unwrap_or(1.0)
    };
    let mut scales = [[0.0, scale(ground)]; MAX_DIM + 1];
    for (axis, own) in scales.iter_mut().enumerate().take(seen.axes.space) {
        *own = [seen.ranges[axis][0], scale(width(axis).max(ground))];
    }
    scales[MAX_DIM] = match seen.axes.space {
        time if seen.axes.has_time => [seen.ranges[time][0], scale(width(time))],
        _ => [0.0, 1.0],
    };
    scales
}
