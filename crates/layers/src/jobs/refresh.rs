//! Plans a refresh that computes only the *affected* features: those of a driver that are new or
//! changed, and those whose boxes touch the old or the new box of a change in the other source.
//!
//! The affected features lie scattered, so the box around a batch would hold much that it does not
//! need. Each batch therefore gets copies of its features, and of just those that touch them.

use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::windows_of;
use super::fingerprints::MAX_TRACKED;
use super::plan::BatchFinder;
use super::tiles::{CentreSample, Tiling, WindowIndex};
use super::{Batch, Changes, Fingerprints, ItemSource, PlanOutput, Planner};

/// The keys and the boxes of the affected features of one driver.
type Affected = Vec<(Box<[u8]>, Extent)>;

impl<S: ItemSource> Planner<'_, S> {
    /// Plans the batches for the features that `changes` can affect, and passes them to `store`
    /// with the keys whose rows they replace. Returns false, having stored nothing, if those are so
    /// many that all features should be computed.
    pub fn plan_changes(
        &self,
        fingerprints: &[Fingerprints; 2],
        changes: &[Changes; 2],
        batch_size: usize,
        mut store: impl FnMut(PlanOutput) -> Result<()>,
    ) -> Result<bool> {
        let mut affected: [Affected; 2] = Default::default();
        for driver in self.drivers() {
            match self.affected(
                &fingerprints[driver],
                &changes[driver],
                &changes[1 - driver],
            )? {
                Some(found) => affected[driver] = found,
                None => return Ok(false),
            }
        }

        let mut first_number = 1;
        for driver in self.drivers() {
            let keys = affected[driver]
                .iter()
                .map(|own| &own.0)
                .chain(&changes[driver].keys);
            for key in FxHashSet::from_iter(keys) {
                store(PlanOutput::Stale(driver, &String::from_utf8_lossy(key)))?;
            }
            if !affected[driver].is_empty() {
                first_number += self.plan_affected(
                    driver,
                    &affected[driver],
                    [first_number, batch_size],
                    &mut store,
                )?;
            }
        }
        Ok(true)
    }

    /// Returns the affected features of a driver, given its `own` changes and those of the `other`
    /// source. Returns `None` if they are most of its features, or too many to keep track of.
    fn affected(
        &self,
        fingerprints: &Fingerprints,
        own: &Changes,
        other: &Changes,
    ) -> Result<Option<Affected>> {
        let mut found = Affected::new();
        if own.overflows() || other.overflows() {
            return Ok(None);
        }
        if own.keys.is_empty() && other.keys.is_empty() {
            return Ok(Some(found));
        }
        let changed = FxHashSet::from_iter(own.keys.iter().map(|key| &key[..]));
        let windows = WindowIndex::new(
            other
                .extents
                .iter()
                .flat_map(|&extent| windows_of(extent, self.space()))
                .collect(),
        );
        let most = MAX_TRACKED.min(fingerprints.count / 2);
        fingerprints.each(|print| {
            if found.len() <= most
                && (changed.contains(print.key()) || windows.touches(&print.extent()))
            {
                found.push((print.key().into(), print.extent()));
            }
        })?;
        Ok((found.len() <= most).then_some(found))
    }

    /// Plans and stores the batches of one driver, and returns how many numbers they take.
    fn plan_affected(
        &self,
        driver: usize,
        affected: &Affected,
        [first_number, batch_size]: [usize; 2],
        store: &mut impl FnMut(PlanOutput) -> Result<()>,
    ) -> Result<usize> {
        let mut sample = CentreSample::default();
        affected
            .iter()
            .for_each(|(_, extent)| sample.add(extent.centre()));
        let tiles = Tiling::new(sample, batch_size);
        let mut batches: Vec<Option<Batch>> = vec![None; tiles.count()];
        let mut numbers = FxHashMap::default();
        let mut windows = Vec::new();
        for (key, extent) in affected {
            let tile = tiles.find(extent.centre(), drop);
            batches[tile]
                .get_or_insert_with(|| {
                    Batch::new(driver, &tiles, *extent, [false; 2], &self.meeting)
                })
                .include(*extent);
            numbers.insert(&key[..], first_number + tile);
            windows.extend(
                windows_of(*extent, self.space())
                    .into_iter()
                    .map(|window| (window, first_number + tile)),
            );
        }

        self.sources[driver].each(&mut |item| {
            let number = numbers.get(item.key.as_bytes());
            number.map_or(Ok(()), |&number| {
                store(PlanOutput::Copy(number, driver, &item.payload))
            })
        })?;
        let finder = BatchFinder::new(windows);
        self.sources[1 - driver].each(&mut |item| {
            let mut near = finder.near(&item.extent).into_iter();
            near.try_for_each(|number| store(PlanOutput::Copy(number, 1 - driver, &item.payload)))
        })?;
        for (number, batch) in (first_number..).zip(&batches) {
            batch
                .iter()
                .try_for_each(|batch| store(PlanOutput::Batch(number, batch)))?;
        }
        Ok(tiles.count())
    }
}
