//! Finds, for each feature of one source, its *neighbours*: the features of another source whose
//! boxes touch its boxes. A long line has one box for each stretch of it.
//!
//! The features are taken in the order of the Morton curve, so consecutive features are close
//! together. A *group* of consecutive features shares one search of the other source's BVH, and
//! each feature then picks its neighbours from the entries that this search found.

use polytope_kernel::error::Result;
use polytope_kernel::index::{Bounds, Bvh, Entry, LONGITUDE_SHIFTS, morton_order};
use polytope_kernel::limits::{poll, sort_by};

use crate::catalog::Catalog;

/// The number of consecutive features along the curve that share one search of the BVH.
const GROUP_SIZE: usize = 32;
/// The most BVH entries that a shared search may find. A group with more entries near it is
/// searched feature by feature.
const MAX_SHARED_ENTRIES: usize = 1024;
/// The number of features that are loaded into the CPU cache at once.
const PREFETCH_SIZE: usize = 8 * GROUP_SIZE;

/// Visits each feature of `driver`, in Morton order, with the ascending numbers of its neighbours
/// in `other`. `n` is the dimension of the space. If the first axis is a longitude that `repeats`,
/// features that are near after a shift by a multiple of 360 degrees are neighbours too.
pub fn each_with_neighbours(
    driver: &Catalog,
    other: &Catalog,
    n: usize,
    repeats: bool,
    mut visit: impl FnMut(u32, &mut Vec<u32>) -> Result<()>,
) -> Result<()> {
    let bvh = other.build_bvh(n, driver);
    let grain = other.grain(n);
    let max_stretches = 4 * other.len() as usize;
    let touches_after_shift = |&turn: &f64| {
        repeats && turn != 0.0 && driver.extent().shifted(turn).touches(&other.extent())
    };
    let turns: Vec<f64> = LONGITUDE_SHIFTS
        .into_iter()
        .filter(touches_after_shift)
        .collect();

    let first_box = |feature: u32| driver.first_box(feature, n);
    let mut near_group = Vec::new();
    let mut near = Vec::new();
    for prefetched in morton_order(driver.len(), first_box).chunks(PREFETCH_SIZE) {
        driver.prefetch(prefetched);
        let prefetched: Vec<Entry> = prefetched
            .iter()
            .map(|&feature| Entry::new(feature, first_box(feature)))
            .collect();
        for group in prefetched.chunks(GROUP_SIZE) {
            let shares_a_search =
                driver.has_single_boxes() && search_for_group(&bvh, group, &mut near_group);
            for entry in group {
                poll();
                near.clear();
                if shares_a_search && !grain.is_worth_subdividing(&entry.bounds) {
                    keep_touching(&near_group, &entry.bounds, &mut near);
                } else {
                    driver.visit_search_boxes(entry.item, n, &grain, max_stretches, |bounds| {
                        bvh.search(&bounds, |found| near.push(found));
                    });
                    sort_by(&mut near, u32::cmp);
                }
                for &turn in &turns {
                    for bounds in driver.boxes(entry.item, n) {
                        bvh.search(&other.box_scale.shifted(bounds, turn), |found| {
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

/// Fills `found` with the BVH entries that touch the box around a whole group, in ascending order
/// of their features. Returns false, with `found` incomplete, if there are too many.
fn search_for_group(bvh: &Bvh, group: &[Entry], found: &mut Vec<Entry>) -> bool {
    found.clear();
    let around = group
        .iter()
        .map(|entry| entry.bounds)
        .fold(Bounds::EMPTY, Bounds::union);
    let is_crowded = bvh.any_entry(&around, |entry| {
        found.push(*entry);
        found.len() > MAX_SHARED_ENTRIES
    });
    found.sort_unstable_by_key(|entry| entry.item);
    !is_crowded
}

/// Fills `items` with the items of the `entries` that touch `bounds`. The loop does not branch on
/// the test, because the CPU cannot predict its result.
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
