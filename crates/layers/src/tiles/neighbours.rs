//! Finds, for each feature of one source, its *neighbours*: the features of another source whose
//! boxes touch its boxes. A long line has one box for each stretch of it.
//!
//! The features are taken in the order of the Morton curve, so consecutive features are close
//! together. A *group* of consecutive features shares one search of the other source's BVH, and
//! each feature then picks its neighbours from the entries that this search found.

use polytope_geometry::space::map::{MapEdges, turns_onto};
use polytope_geometry::space::{Metric, Space};
use polytope_kernel::error::Result;
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry, morton_order};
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
/// in `other`. On the globe, features that are near in another turn of longitude or
/// at a pole are neighbours too.
pub fn each_with_neighbours(
    driver: &Catalog,
    other: &Catalog,
    space: Space,
    mut visit: impl FnMut(u32, &mut Vec<u32>) -> Result<()>,
) -> Result<()> {
    let n = space.n();
    let bvh = other.build_bvh(n, driver);
    let grain = other.grain(n);
    let max_stretches = 4 * other.len() as usize;
    let aliases = BoxAliases::of(driver, other, space.metric);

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
                if let Some(aliases) = &aliases {
                    for bounds in driver.boxes(entry.item, n) {
                        aliases.each(bounds, |alias| bvh.search(&alias, |found| near.push(found)));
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

/// The other coordinates under which the other source may have a place of the driver, on the globe.
struct BoxAliases {
    box_scale: BoxScale,
    /// The shifts in longitude, but 0, that bring some of the driver to the other source.
    turns: Vec<f64>,
    /// The scaled latitude of each pole that both sources reach.
    poles: Vec<f32>,
}

impl BoxAliases {
    /// Returns `None` if the sources can meet only under equal coordinates.
    fn of(driver: &Catalog, other: &Catalog, metric: Metric) -> Option<Self> {
        metric.is_globe().then_some(())?;
        let [own_edges, other_edges] = [driver, other].map(|own| MapEdges::of(own.extent()));
        let shared_poles = (0..2).filter(|&pole| own_edges.poles[pole] && other_edges.poles[pole]);
        let scaled = |pole: usize| other.box_scale.lanes(&[0.0, [-90.0, 90.0][pole]], 0)[1];
        let aliases = Self {
            box_scale: other.box_scale,
            turns: turns_onto(driver.extent(), other.extent())
                .filter(|&turn| turn != 0.0)
                .collect(),
            poles: shared_poles.map(scaled).collect(),
        };
        (!aliases.turns.is_empty() || !aliases.poles.is_empty()).then_some(aliases)
    }

    /// Visits the boxes that hold the aliases of the places in `bounds`.
    fn each(&self, bounds: Bounds, mut visit: impl FnMut(Bounds)) {
        for &turn in &self.turns {
            visit(self.box_scale.shifted(bounds, turn));
        }
        for &pole in self
            .poles
            .iter()
            .filter(|pole| (bounds.lo[1]..=bounds.hi[1]).contains(pole))
        {
            let mut along_pole = bounds;
            along_pole.lo[..2].copy_from_slice(&[f32::MIN, pole]);
            along_pole.hi[..2].copy_from_slice(&[f32::MAX, pole]);
            visit(along_pole);
        }
    }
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
