//! A sample of the index keys of a column, from which the planner's selectivities are estimated.
//!
//! A sample is stored as its keys one after the other, each after a byte with its length.

use polytope_kernel::limits::Polled;

use super::{DistanceQuery, Envelope, KeyFilter};

/// The most keys of the one and of the other side of a join that are tried against each other.
const JOIN_KEYS: [usize; 2] = [100, 1000];

/// A serialized sample.
#[derive(Clone, Copy)]
pub struct KeySample<'a>(pub &'a [u8]);

impl<'a> KeySample<'a> {
    /// Appends the key of a value to a serialized sample.
    pub fn append(bytes: &mut Vec<u8>, envelope: &Envelope) {
        let mut buffer = [0; Envelope::MOST_BYTES];
        let key = envelope.write(&mut buffer);
        bytes.push(key.len() as u8);
        bytes.extend_from_slice(key);
    }

    fn keys(self) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let length = *rest.split_off_first()?;
            rest.split_off(..usize::from(length))
        })
    }

    /// Returns at most `count` evenly spread keys, each with its position.
    fn some_keys(self, count: usize) -> Vec<(usize, &'a [u8])> {
        let stride = self.keys().count().div_ceil(count).max(1);
        self.keys().enumerate().step_by(stride).collect()
    }

    /// Returns the share of the column whose boxes match a query.
    pub fn share_matching(self, query: &DistanceQuery) -> Option<f64> {
        share(count_matches(self.keys(), query))
    }

    /// Returns the share of the pairs from two columns whose boxes are within `distance`. In a self
    /// join, the pairs of a row with itself are left out, since a sample has far too many of them.
    pub fn share_of_pairs(self, other: Self, distance: f64) -> Option<f64> {
        let is_a_self_join = self.0 == other.0;
        let others = other.some_keys(JOIN_KEYS[1]);
        let mut total = [0; 2];
        for (position, key) in self.some_keys(JOIN_KEYS[0]) {
            let envelope = Envelope::read(key)?;
            let partners = others
                .iter()
                .filter(|own| !(is_a_self_join && own.0 == position));
            let counts = count_matches(
                partners.map(|own| own.1),
                &DistanceQuery { envelope, distance },
            );
            total = [total[0] + counts[0], total[1] + counts[1]];
        }
        share(total)
    }
}

/// Returns how many keys may match a query, and how many were tried.
fn count_matches<'a>(keys: impl Iterator<Item = &'a [u8]>, query: &DistanceQuery) -> [usize; 2] {
    let mut filter: Option<KeyFilter> = None;
    let mut counts = [0; 2];
    for key in keys.polled() {
        counts[1] += 1;
        filter.take_if(|filter| !filter.serves(key));
        if !filter.is_some_and(|filter| filter.rejects(key)) {
            let envelope = Envelope::read(key).unwrap_or_default();
            filter.get_or_insert_with(|| KeyFilter::new(query, &envelope));
            counts[0] += usize::from(query.may_match(&envelope));
        }
    }
    counts
}

/// Returns the share of matches among the tries. No match counts as half of one.
fn share([matches, tries]: [usize; 2]) -> Option<f64> {
    (tries > 0).then(|| (matches as f64).max(0.5) / tries as f64)
}
