//! The penalty and the page split of the GiST index: where a new envelope goes, and how a full page
//! is divided.
//!
//! Spatial and time axes have different units, so lengths on different axes are never added. The
//! code compares volumes, and fractions of the page's own box, because neither comparison depends
//! on the units.

use polytope_kernel::limits::order;

use super::Envelope;

/// The least fraction of the entries that each side of a split along an axis gets.
const LEAST_SHARE: f64 = 0.35;

impl Envelope {
    /// Returns the cost of adding an envelope to this one: 0 if this one already contains it, and
    /// otherwise the growth in volume. An envelope of another kind (other axes or another SRID)
    /// costs most, because it would make this one unbounded, or incompatible with every query.
    pub fn penalty(&self, added: &Self) -> f32 {
        /// More than any growth maps to.
        const MOST_GROWTH: f32 = 2.0;
        let both = self.union(added);
        if both.kind() != self.kind() {
            return 4.0 * MOST_GROWTH;
        }
        if added.kind() != self.kind() {
            return 2.0 * MOST_GROWTH;
        }
        // Ignore an axis on which even the union has no width.
        let widths = self
            .common_ranges(&both)
            .map(|ranges| ranges.map(|[lo, hi]| hi - lo))
            .filter(|own| own[1] > 0.0);
        let [before, after] = widths.fold([1.0; 2], |volumes, own| {
            [volumes[0] * own[0], volumes[1] * own[1]]
        });
        // The leading bits of a positive `f64` are an `f32` below 2 in the same order, so no growth
        // is too large or too small to be told from others.
        match after - before {
            _ if both == *self => 0.0,
            growth if growth.is_nan() => MOST_GROWTH,
            growth => f32::from_bits((growth.abs().to_bits() >> 33) as u32).max(f32::MIN_POSITIVE),
        }
    }
}

/// Splits a page of two or more envelopes. Returns their indices in a new order, and how many of
/// the leading ones go to the first page. Envelopes of different kinds are separated first.
pub fn partition(envelopes: &[Envelope]) -> (Vec<usize>, usize) {
    let mut indices: Vec<usize> = (0..envelopes.len()).collect();
    indices.sort_by_key(|&index| envelopes[index].kind());
    let kind_changes = (1..indices.len())
        .filter(|&at| envelopes[indices[at - 1]].kind() != envelopes[indices[at]].kind());
    if let Some(count) = kind_changes.min_by_key(|at| at.abs_diff(indices.len() / 2)) {
        return (indices, count);
    }
    let whole = envelopes
        .iter()
        .fold(Envelope::default(), |all, next| all.union(next));
    let width = |axis: usize| whole.ranges[axis][1] - whole.ranges[axis][0];
    let splits: Vec<AxisSplit> = (0..whole.axes.n())
        .filter(|&axis| width(axis) > 0.0)
        .map(|axis| AxisSplit::best(envelopes, &whole, axis))
        .collect();
    // Among splits with about the same overlap, the longest spatial axis keeps boxes compact. A
    // duration cannot be compared with a length, so a hash decides pseudo-randomly whether the time
    // axis is preferred.
    let least_overlap = splits
        .iter()
        .map(|split| split.overlap)
        .fold(f64::INFINITY, f64::min);
    let prefers_time = whole.hash(0).is_multiple_of(splits.len().max(1) as u64);
    let rank = |split: &AxisSplit| match split.axis < whole.axes.space {
        true => width(split.axis),
        false if prefers_time => f64::INFINITY,
        false => 0.0,
    };
    let best = splits
        .into_iter()
        .filter(|split| split.overlap <= least_overlap + 0.1)
        .max_by(|x, y| order(&rank(x), &rank(y)));
    best.map_or((indices, envelopes.len() / 2), |split| {
        (split.indices, split.count)
    })
}

/// A candidate page split: the envelopes sorted by their midpoints on one axis, and divided in two.
struct AxisSplit {
    axis: usize,
    /// The indices of the envelopes in sorted order.
    indices: Vec<usize>,
    /// The number of envelopes that go to the first page.
    count: usize,
    /// The overlap of the two sides on the axis, as a fraction of the page's width. It is negative
    /// if there is a gap between them.
    overlap: f64,
}

impl AxisSplit {
    /// Returns the split with the least overlap along `axis`. `whole` is the union of all
    /// envelopes.
    fn best(envelopes: &[Envelope], whole: &Envelope, axis: usize) -> Self {
        let mut ranges: Vec<([f64; 2], usize)> = envelopes
            .iter()
            .map(|own| own.ranges[axis])
            .zip(0..)
            .collect();
        ranges.sort_unstable_by(|x, y| (x.0[0] + x.0[1]).total_cmp(&(y.0[0] + y.0[1])));
        let indices: Vec<usize> = ranges.iter().map(|own| own.1).collect();
        // The end of the first ranges up to each, and the start of the last ones down to each.
        let running = |pick: fn(f64, f64) -> f64| {
            move |so_far: &mut f64, x: f64| {
                *so_far = pick(*so_far, x);
                Some(*so_far)
            }
        };
        let ends: Vec<f64> = ranges
            .iter()
            .map(|own| own.0[1])
            .scan(f64::MIN, running(f64::max))
            .collect();
        let starts: Vec<f64> = ranges
            .iter()
            .rev()
            .map(|own| own.0[0])
            .scan(f64::MAX, running(f64::min))
            .collect();
        let all = indices.len();
        let [lo, hi] = whole.ranges[axis];
        let overlap = |count: usize| (ends[count - 1] - starts[all - count - 1]) / (hi - lo);
        let least = ((LEAST_SHARE * all as f64) as usize).max(1);
        let count = (least..=all - least)
            .min_by(|&x, &y| order(&overlap(x), &overlap(y)))
            .unwrap_or(least);
        Self {
            axis,
            count,
            overlap: overlap(count),
            indices,
        }
    }
}
