//! Keeps the large features of a call from one tile to the next, so that each is built once.
//!
//! Tiles follow a space-filling curve, so a feature that has not been needed for a long time is
//! seldom needed again. When the cache exceeds its budget, the least recently used features are
//! evicted. They are built again if a later tile does need them.
//!
//! The *weight* of a feature is an estimate of the number of its vertices or cells.

use std::sync::Arc;

use polytope_kernel::limits::{memory_limit, sort_by};
use rustc_hash::FxHashMap;

use super::members::{SharedFeature, UnbuiltFeature};
use crate::catalog::Catalog;

/// The least weight of a feature that is cached. A lighter feature is built as quickly as it is
/// looked up.
const MIN_CACHED_WEIGHT: usize = 128;
/// The approximate number of bytes that a built solid takes, with its BVH, for each unit of its
/// weight. Polygons take a fifth of that.
const BYTES_PER_WEIGHT: usize = 100;
/// The greatest budget of the cache. A low memory limit reduces the budget.
const MAX_BYTES: usize = 256 << 20;

struct CacheEntry<'a> {
    shared: Arc<SharedFeature<'a>>,
    weight: usize,
    /// The number of the last tile that held the feature.
    tile: usize,
}

/// A cache of large features that the tiles of one call share.
#[derive(Default)]
pub struct FeatureCache<'a> {
    /// The cached features, keyed by the catalog's address and the feature's number. So a catalog
    /// that is overlaid with itself has each feature here only once.
    entries: FxHashMap<(usize, u32), CacheEntry<'a>>,
    /// The total weight of the cached features.
    weight: usize,
    /// The number of the tile that is being filled.
    tile: usize,
}

impl<'a> FeatureCache<'a> {
    /// Returns a feature for the current tile, through the cache if the feature is large. Also
    /// returns the weight that this adds to memory, which is 0 if the feature was cached already.
    #[inline]
    pub fn get_or_insert(
        &mut self,
        catalog: &'a Catalog,
        feature: u32,
        n: usize,
    ) -> (UnbuiltFeature<'a>, usize) {
        let weight = catalog.weight(feature);
        if weight < MIN_CACHED_WEIGHT {
            return (UnbuiltFeature::of(catalog, feature, n), weight);
        }
        let mut added = 0;
        let cached = self
            .entries
            .entry((std::ptr::from_ref(catalog).addr(), feature))
            .or_insert_with(|| {
                added = weight;
                CacheEntry {
                    shared: SharedFeature::new(catalog.feature_input(feature)),
                    weight,
                    tile: 0,
                }
            });
        cached.tile = self.tile;
        self.weight += added;
        (UnbuiltFeature::Shared(cached.shared.clone()), added)
    }

    /// Ends the current tile. If the cache is over its budget, evicts the least recently used
    /// features until it is at half the budget. The features of the tile just ended stay, whatever
    /// they weigh.
    pub fn next_tile(&mut self) {
        let budget = MAX_BYTES.min(memory_limit() / 8) / BYTES_PER_WEIGHT;
        if self.weight > budget {
            let mut by_age: Vec<_> = self
                .entries
                .iter()
                .map(|(&key, cached)| (cached.tile, key))
                .collect();
            sort_by(&mut by_age, Ord::cmp);
            for (tile, key) in by_age {
                if tile == self.tile || self.weight <= budget / 2 {
                    break;
                }
                self.weight -= self.entries.remove(&key).map_or(0, |cached| cached.weight);
            }
        }
        self.tile += 1;
    }
}
