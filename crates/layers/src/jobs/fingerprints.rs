//! What a job remembers of each feature, so that a refresh can tell what has changed.
//!
//! A *fingerprint* has the key of a feature, a hash of its rows and its box. The fingerprints of a
//! source are spread by their keys over a fixed number of *buckets*, and a job stores each bucket as
//! one byte string, in the order of the keys. So comparing two runs takes one bucket at a time.
//!
//! | Bytes | A fingerprint has, in little-endian |
//! | --- | --- |
//! | 8 | The hash |
//! | 16 | The box as four `f32`, rounded outward |
//! | 4 | The length of the key |
//! | Any | The key in UTF-8 |

use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, sort_by};
use twox_hash::XxHash64;

use super::Item;
use super::item::damaged;
use crate::catalog::Spool;

const BUCKETS: usize = 4096;
/// The bytes of fingerprints that are gathered in memory before they go to the spool.
const GATHERED_BYTES: usize = 2 << 20;
/// The most features that a refresh keeps track of. With more, it computes all features.
pub(super) const MAX_TRACKED: usize = 1_000_000;

/// The bytes of one fingerprint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Fingerprint<'a>(&'a [u8]);

impl<'a> Fingerprint<'a> {
    const KEY_START: usize = 28;

    fn write(item: &Item, bytes: &mut Vec<u8>) {
        let Extent { lo, hi } = item.extent;
        let below = |x: f64| (x as f32).next_down();
        let above = |x: f64| (x as f32).next_up();
        bytes.extend(item.payload.hash().to_le_bytes());
        bytes.extend(
            [lo.map(below), hi.map(above)]
                .as_flattened()
                .iter()
                .flat_map(|x| x.to_le_bytes()),
        );
        bytes.extend((item.key.len() as u32).to_le_bytes());
        bytes.extend(item.key.as_bytes());
    }

    /// Splits bytes into fingerprints.
    fn all_in(mut bytes: &'a [u8]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        while !bytes.is_empty() {
            let length = bytes
                .get(..Self::KEY_START)
                .and_then(<[u8]>::last_chunk)
                .map(|&length| u32::from_le_bytes(length) as usize);
            let own;
            (own, bytes) = length
                .and_then(|length| bytes.split_at_checked(Self::KEY_START + length))
                .ok_or_else(damaged)?;
            all.push(Self(own));
        }
        Ok(all)
    }

    pub fn key(self) -> &'a [u8] {
        &self.0[Self::KEY_START..]
    }

    pub fn extent(self) -> Extent {
        let float = |index: usize| {
            f64::from(f32::from_le_bytes(self.0[8..].as_chunks().0[index]))
                .clamp(f64::MIN, f64::MAX)
        };
        Extent {
            lo: [float(0), float(1)],
            hi: [float(2), float(3)],
        }
    }
}

/// The features of one source that are new, changed or gone.
#[derive(Default)]
pub struct Changes {
    pub(super) keys: Vec<Box<[u8]>>,
    /// The boxes that those features have, and the boxes that they had.
    pub(super) extents: Vec<Extent>,
}

impl Changes {
    /// Whether the changes were too many to be kept.
    pub(super) fn overflows(&self) -> bool {
        self.keys.len() > MAX_TRACKED
    }

    /// Adds the differences between two versions of a bucket.
    fn include(&mut self, old: &[u8], new: &[u8]) -> Result<()> {
        let mut all = [Fingerprint::all_in(old)?, Fingerprint::all_in(new)?].concat();
        sort_by(&mut all, |x, y| x.key().cmp(y.key()));
        for versions in all.chunk_by(|x, y| x.key() == y.key()) {
            if !matches!(versions, [old, new] if old == new) && !self.overflows() {
                self.keys.push(versions[0].key().into());
                self.extents.extend(versions.iter().map(|own| own.extent()));
            }
        }
        Ok(())
    }
}

/// The fingerprints of a source as it is now.
pub struct Fingerprints {
    spool: Spool,
    /// For each bucket, the records of the spool that have its fingerprints.
    records: Vec<Vec<u32>>,
    record_count: u32,
    /// For each bucket, the fingerprints that are not in the spool yet.
    gathered: Vec<Vec<u8>>,
    gathered_bytes: usize,
    /// The number of features.
    pub(super) count: usize,
    /// Whether each bucket has been compared with a stored one.
    is_compared: Vec<bool>,
}

impl Fingerprints {
    pub fn new(spool: Spool) -> Self {
        Self {
            spool,
            records: vec![Vec::new(); BUCKETS],
            record_count: 0,
            gathered: vec![Vec::new(); BUCKETS],
            gathered_bytes: 0,
            count: 0,
            is_compared: vec![false; BUCKETS],
        }
    }

    pub fn add(&mut self, item: &Item) {
        let bucket = XxHash64::oneshot(0, item.key.as_bytes()) as usize % BUCKETS;
        Fingerprint::write(item, &mut self.gathered[bucket]);
        self.count += 1;
        self.gathered_bytes += Fingerprint::KEY_START + item.key.len();
        if self.gathered_bytes > GATHERED_BYTES {
            for (bytes, records) in self
                .gathered
                .iter_mut()
                .zip(&mut self.records)
                .filter(|(bytes, _)| !bytes.is_empty())
            {
                self.spool.push([&std::mem::take(bytes), &[]]);
                records.push(self.record_count);
                self.record_count += 1;
            }
            self.gathered_bytes = 0;
        }
    }

    /// Returns the fingerprints of a bucket, in no particular order.
    fn unsorted(&self, bucket: usize) -> Vec<u8> {
        let mut bytes = self.gathered[bucket].clone();
        for &record in &self.records[bucket] {
            bytes.extend_from_slice(&self.spool.get(record));
        }
        bytes
    }

    /// Compares a bucket with the bytes that a job has `stored` for it, and adds the differences to
    /// `changes`. Returns the bytes to store instead, if they differ.
    pub fn compare(
        &mut self,
        bucket: usize,
        stored: &[u8],
        changes: Option<&mut Changes>,
    ) -> Result<Option<Vec<u8>>> {
        *self.is_compared.get_mut(bucket).ok_or_else(damaged)? = true;
        let unsorted = self.unsorted(bucket);
        let mut all = Fingerprint::all_in(&unsorted)?;
        sort_by(&mut all, |x, y| x.key().cmp(y.key()));
        let bytes = Vec::from_iter(all.iter().map(|own| own.0)).concat();
        if bytes == stored {
            return Ok(None);
        }
        changes.map_or(Ok(()), |changes| changes.include(stored, &bytes))?;
        Ok(Some(bytes))
    }

    /// Returns the buckets that have not been compared.
    pub fn remaining(&self) -> Vec<usize> {
        (0..BUCKETS)
            .filter(|&bucket| !self.is_compared[bucket])
            .collect()
    }

    /// Visits all fingerprints.
    pub(super) fn each(&self, mut visit: impl FnMut(Fingerprint)) -> Result<()> {
        for bucket in 0..BUCKETS {
            Fingerprint::all_in(&self.unsorted(bucket))?
                .into_iter()
                .polled()
                .for_each(&mut visit);
        }
        Ok(())
    }
}
