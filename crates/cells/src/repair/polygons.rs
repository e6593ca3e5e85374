//! Repairs polygons on the map whose only fault is that edges cross, without making cells of them.
//!
//! The rules are those of `valid::fill`, which takes all other faults. A ring encloses what it
//! winds around. A polygon is its shell less its holes, and a hole that does not meet its shell is
//! a polygon of its own.

use std::sync::Arc;

use polytope_kernel::error::place;

use crate::plane::{Operation, Region, Untangled, clip, unite_regions, untangle};
use crate::shape::{Polygon, polygons_on_the_map};

/// Regions whose union the polygons stand for, and a sentence about their fault. `None` if they
/// have another fault, or nothing is left of them.
pub fn mended(polygons: &[Polygon]) -> Option<(Vec<Arc<Region>>, String)> {
    let Untangled { crossing, polygons } = untangle(polygons_on_the_map(polygons))?;
    let mut regions = Vec::new();
    for rings in polygons {
        let mut rings = rings.into_iter().map(Arc::new);
        let shell = rings.next()?;
        let mut holes = Vec::new();
        for hole in rings {
            let meets_its_shell = clip([&shell, &hole], Operation::Intersection)
                .ok()?
                .is_some();
            if meets_its_shell {
                holes.push(hole)
            } else {
                regions.push(hole)
            }
        }
        if holes.is_empty() {
            regions.push(shell);
        } else {
            regions.extend(
                clip(
                    [&shell, &unite_regions(&holes).ok()?],
                    Operation::Difference,
                )
                .ok()?,
            );
        }
    }
    (!regions.is_empty()).then(|| {
        (
            regions,
            format!("Its boundary meets itself at {}.", place(&crossing)),
        )
    })
}
