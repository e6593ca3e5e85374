//! Where an index puts a new envelope, and how it divides a page that is full.
//!
//! Metres and seconds are never added here either. Volumes compare alike in any unit, and so do
//! shares of the page's own box.

use polytope_kernel::limits::order;

use super::Envelope;

/// Each side of a split gets at least this share of the entries.
const LEAST_SHARE: f64 = 0.35;

impl Envelope {
    /// What it costs to add another: 0 if this holds it, and else how much its volume grows. The
    /// most is asked for one of another kind, which would make it unbounded, or clash with every
    /// query.
    pub fn penalty(&self, added: &Self) -> f32 {
        const MOST_GROWTH: f32 = 1e30;
        let both = self.union(added);
        if both.kind() != self.kind() {
            return 4.0 * MOST_GROWTH;
        }
        if added.kind() != self.kind() {
            return 2.0 * MOST_GROWTH;
        }
        // An axis on which all is flat does not count.
        let widths = self
            .common_ranges(&both)
            .map(|ranges| ranges.map(|[lo, hi]| hi - lo))
            .filter(|own| own[1] > 0.0);
        let [before, after] = widths.fold([1.0; 2], |volumes, own| {
            [volumes[0] * own[0], volumes[1] * own[1]]
        });
        match (after - before) as f32 {
            _ if both == *self => 0.0,
            growth if growth < MOST_GROWTH => growth.max(f32::MIN_POSITIVE),
            _ => MOST_GROWTH,
        }
    }
}

/// The places of two envelopes or more in a new order, and how many of them go to the first page.
pub fn partition(envelopes: &[Envelope]) -> (Vec<usize>, usize) {
    let mut places: Vec<usize> = (0..envelopes.len()).collect();
    places.sort_by_key(|&place| envelopes[place].kind());
    let changes = (1..places.len())
        .filter(|&cut| envelopes[places[cut - 1]].kind() != envelopes[places[cut]].kind());
    if let Some(cut) = changes.min_by_key(|cut| cut.abs_diff(places.len() / 2)) {
        return (places, cut);
    }
    let whole = around(envelopes, &places).pop().unwrap_or_default();
    let width = |axis: usize| whole.ranges[axis][1] - whole.ranges[axis][0];
    let cuts: Vec<Cut> = (0..whole.signature.n())
        .filter(|&axis| width(axis) > 0.0)
        .map(|axis| Cut::best(envelopes, &whole, axis))
        .collect();
    // Among cuts that are about as clean, the longest axis of space keeps boxes compact. Time has
    // no length to compare with that, so it takes its turn by lot.
    let cleanest = cuts
        .iter()
        .map(|cut| cut.overlap)
        .fold(f64::INFINITY, f64::min);
    let takes_time = whole.hash(0).is_multiple_of(cuts.len().max(1) as u64);
    let rank = |cut: &Cut| match cut.axis < whole.signature.space {
        true => width(cut.axis),
        false if takes_time => f64::INFINITY,
        false => 0.0,
    };
    let best = cuts
        .into_iter()
        .filter(|cut| cut.overlap <= cleanest + 0.1)
        .max_by(|x, y| order(&rank(x), &rank(y)));
    best.map_or((places, envelopes.len() / 2), |cut| (cut.places, cut.count))
}

/// The envelopes in the order of their middles on one axis, cut in two.
struct Cut {
    axis: usize,
    places: Vec<usize>,
    count: usize,
    /// The share of the page's width that both sides have. It is negative where there is a gap
    /// between them.
    overlap: f64,
}

impl Cut {
    fn best(envelopes: &[Envelope], whole: &Envelope, axis: usize) -> Self {
        let mut places: Vec<usize> = (0..envelopes.len()).collect();
        let middle = |place: usize| {
            envelopes[place].ranges[axis][0].midpoint(envelopes[place].ranges[axis][1])
        };
        places.sort_by(|&x, &y| middle(x).total_cmp(&middle(y)));
        let from_the_end: Vec<usize> = places.iter().rev().copied().collect();
        let low = around(envelopes, &places);
        let high = around(envelopes, &from_the_end);
        let all = places.len();
        let overlap = |count: usize| {
            let [lo, hi] = whole.ranges[axis];
            (low[count - 1].ranges[axis][1] - high[all - count - 1].ranges[axis][0]) / (hi - lo)
        };
        let least = ((LEAST_SHARE * all as f64) as usize).max(1);
        let count = (least..=all - least)
            .min_by(|&x, &y| order(&overlap(x), &overlap(y)))
            .unwrap_or(least);
        Self {
            axis,
            count,
            overlap: overlap(count),
            places,
        }
    }
}

/// For each of `places`, the union of the envelopes up to it.
fn around(envelopes: &[Envelope], places: &[usize]) -> Vec<Envelope> {
    let grow = |so_far: &mut Envelope, &place: &usize| {
        *so_far = so_far.union(&envelopes[place]);
        Some(*so_far)
    };
    places.iter().scan(Envelope::default(), grow).collect()
}
