//! For each feature of one source, the features of another whose boxes touch its own. A long line
//! counts stretch by stretch.
//!
//! The features are taken along a curve that fills space, so those that follow each other are
//! close. A *run* of them shares one search of the other source's tree, and each then picks its own
//! from what that has found.

use polytope_kernel::error::Result;
use polytope_kernel::index::{Bounds, Bvh, Entry, TURNS, along_the_curve};
use polytope_kernel::limits::{poll, sort_by};

use crate::catalog::Catalog;

/// So many features that follow each other along the curve share one search of the tree.
const RUN: usize = 32;
/// A run that has more boxes near it is searched feature by feature.
const CROWD: usize = 1024;
/// So many features are fetched from memory at once.
const BATCH: usize = 8 * RUN;

/// Visits the features of `own` in an order in which neighbours are near each other. Those of
/// `other` ascend. Where the first axis `repeats`, those whole turns away are near too.
pub fn each_with_neighbours(
    own: &Catalog,
    other: &Catalog,
    n: usize,
    repeats: bool,
    mut visit: impl FnMut(u32, &mut Vec<u32>) -> Result<()>,
) -> Result<()> {
    let tree = other.tree(n, own);
    let grain = other.grain(n);
    let most_stretches = 4 * other.len() as usize;
    let reaches =
        |&turn: &f64| repeats && turn != 0.0 && own.extent().shifted(turn).touches(&other.extent());
    let turns: Vec<f64> = TURNS.into_iter().filter(reaches).collect();

    let first_box = |feature: u32| own.first_box(feature, n);
    let mut near_run = Vec::new();
    let mut near = Vec::new();
    for batch in along_the_curve(own.len(), first_box).chunks(BATCH) {
        own.prefetch(batch);
        let batch: Vec<Entry> = batch
            .iter()
            .map(|&feature| Entry::new(feature, first_box(feature)))
            .collect();
        for run in batch.chunks(RUN) {
            let shares_a_search = own.has_single_boxes() && search_once(&tree, run, &mut near_run);
            for entry in run {
                poll();
                near.clear();
                if shares_a_search && !grain.is_crossed_by(&entry.bounds) {
                    keep_touching(&near_run, &entry.bounds, &mut near);
                } else {
                    own.cover(entry.item, n, &grain, most_stretches, |bounds| {
                        tree.search(&bounds, |found| near.push(found));
                    });
                    sort_by(&mut near, u32::cmp);
                }
                for &turn in &turns {
                    for bounds in own.boxes(entry.item, n) {
                        tree.search(&other.box_scale.shifted(bounds, turn), |found| {
                            near.push(found)
                        });
                    }
                    sort_by(&mut near, u32::cmp);
                }
                near.dedup();
                visit(entry.item, &mut near)?;
            }
        }
    }
    Ok(())
}

/// Finds the entries near a whole run, ascending, unless they are too many.
fn search_once(tree: &Bvh, run: &[Entry], found: &mut Vec<Entry>) -> bool {
    found.clear();
    let around = run
        .iter()
        .map(|entry| entry.bounds)
        .fold(Bounds::EMPTY, Bounds::union);
    let is_crowded = tree.any_entry(&around, |entry| {
        found.push(*entry);
        found.len() > CROWD
    });
    found.sort_unstable_by_key(|entry| entry.item);
    !is_crowded
}

/// Without a branch on the test, whose outcome no processor can predict.
#[inline]
fn keep_touching(entries: &[Entry], bounds: &Bounds, items: &mut Vec<u32>) {
    items.resize(entries.len(), 0);
    let mut count = 0;
    for entry in entries {
        items[count] = entry.item;
        count += usize::from(entry.bounds.touches(bounds));
    }
    items.truncate(count);
}
