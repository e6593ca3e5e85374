//! Keeps the large features of a call from one tile to the next, so that each is built once.
//!
//! Tiles follow a curve through space, so a feature that has not been needed for long is seldom
//! needed again. Past a budget, those go first, and are built anew if they do come back.

use std::sync::Arc;

use polytope_kernel::limits::{memory_limit, sort_by};
use rustc_hash::FxHashMap;

use super::members::{Raw, Slot};
use crate::catalog::Catalog;

/// A feature of less weight is built as quickly as it is looked up.
const LIGHT: usize = 128;
/// About what a solid takes for each unit of its weight, with its tree. Polygons take a fifth.
const BYTES: usize = 100;
const MOST_BYTES: usize = 256 << 20;

struct Kept<'a> {
    slot: Arc<Slot<'a>>,
    weight: usize,
    /// The last tile that held it.
    tile: usize,
}

#[derive(Default)]
pub struct FeatureCache<'a> {
    /// By the catalog's address and the feature. A layer that meets itself has its features once.
    kept: FxHashMap<(usize, u32), Kept<'a>>,
    weight: usize,
    tile: usize,
}

impl<'a> FeatureCache<'a> {
    /// For the current tile, with the weight that this adds to what is held.
    #[inline]
    pub fn take(&mut self, catalog: &'a Catalog, feature: u32, n: usize) -> (Raw<'a>, usize) {
        let weight = catalog.weight(feature);
        if weight < LIGHT {
            return (Raw::of(catalog, feature, n), weight);
        }
        let mut added = 0;
        let kept = self
            .kept
            .entry((std::ptr::from_ref(catalog).addr(), feature))
            .or_insert_with(|| {
                added = weight;
                Kept {
                    slot: Slot::new(catalog.material(feature)),
                    weight,
                    tile: 0,
                }
            });
        kept.tile = self.tile;
        self.weight += added;
        (Raw::Shared(kept.slot.clone()), added)
    }

    /// After each tile. What that one holds stays, whatever it weighs.
    pub fn next_tile(&mut self) {
        let budget = MOST_BYTES.min(memory_limit() / 8) / BYTES;
        if self.weight > budget {
            let mut by_age: Vec<_> = self
                .kept
                .iter()
                .map(|(&key, kept)| (kept.tile, key))
                .collect();
            sort_by(&mut by_age, Ord::cmp);
            for (tile, key) in by_age {
                if tile == self.tile || self.weight <= budget / 2 {
                    break;
                }
                self.weight -= self.kept.remove(&key).map_or(0, |kept| kept.weight);
            }
        }
        self.tile += 1;
    }
}
