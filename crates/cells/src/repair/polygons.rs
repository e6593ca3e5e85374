//! Repairs 2D polygons whose only defect is that edges cross. This fast path builds no cells.
//!
//! The rules are the same as in `fill.rs`, which handles all other defects. A ring encloses the
//! points at which its winding number is not zero. A polygon is its shell minus its holes, and a
//! hole that does not meet its shell becomes a polygon of its own.

use std::sync::Arc;

use polytope_kernel::error::format_point;

use crate::plane::{FilledRings, Operation, Region, clip, fill_crossing_rings, unite_regions};
use crate::shape::{Polygon, polygons_xy};

/// Repairs 2D polygons whose edges cross. Returns regions whose union is the repaired shape, and a
/// sentence that describes the defect to the user. Returns `None` if no edges cross, if rings are
/// open, touch or overlap, or if no area is left.
pub fn repair_crossing_polygons(polygons: &[Polygon]) -> Option<(Vec<Arc<Region>>, String)> {
    let FilledRings { crossing, polygons } = fill_crossing_rings(polygons_xy(polygons))?;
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
            format!("Its boundary meets itself at {}.", format_point(&crossing)),
        )
    })
}
