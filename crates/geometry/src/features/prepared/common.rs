//! The intersection of two features, as one stratum for each dimension.
//!
//! A pair is handled by the first of these methods that applies. All are exact, and give the same
//! point sets. A *solid* is a feature that is one full cell, and a feature's *border* is its
//! boundary in the OGC sense.
//!
//! 1. Two regions are clipped as rings.
//! 2. Points are located in a solid.
//! 3. A feature whose box is clear of the border of a solid is wholly inside or outside the solid.
//! 4. A line is cut where it pierces the facets of the other feature.
//! 5. Above 3D, two small convex solids are clipped by each other's facets.
//! 6. The general overlay runs on a [`Window`] of each feature: its part near the other's box.

use std::sync::Arc;

use polytope_cells::plane::{Location, Operation, Region, Touches, clip, clip_with_touches};
use polytope_kernel::limits::{Polled, poll};

use super::piercing::Undecided;
use super::window::{Window, overlay};
use super::{EngineResult, Prepared};
use crate::features::{Cells, Stratum};

/// One stratum of the intersection of two features.
pub struct IntersectionStratum {
    pub stratum: Stratum,
    /// Whether each top cell of the stratum lies on the border of the second feature. The list may
    /// be empty if no cell does, or if [`IntersectionOptions::borders`] is not set.
    pub on_border: Vec<bool>,
}

impl From<Stratum> for IntersectionStratum {
    fn from(stratum: Stratum) -> Self {
        Self {
            stratum,
            on_border: Vec::new(),
        }
    }
}

/// The options of [`Prepared::common`].
#[derive(Clone, Copy)]
pub struct IntersectionOptions {
    /// Whether to include the parts where the features only touch, which have a lower dimension
    /// than a transversal intersection would have.
    pub touching: bool,
    /// Whether to compute [`IntersectionStratum::on_border`].
    pub borders: bool,
    /// Whether fast paths are used. Without them, the general overlay gets both features whole.
    pub fast_paths: bool,
}

impl IntersectionOptions {
    /// The options for all points that two features have in common.
    pub const ALL: Self = Self {
        touching: true,
        borders: false,
        fast_paths: true,
    };
    /// The options for the common parts without those where the features only touch.
    pub const TRANSVERSAL: Self = Self {
        touching: false,
        ..Self::ALL
    };
}

/// Whether a fast path has computed the intersection, or the general overlay must do so.
#[derive(PartialEq, Eq)]
enum FastPath {
    Done,
    NeedsOverlay,
}

impl Prepared {
    /// Intersects two features, and calls `visit` with each stratum of the intersection, lowest
    /// dimension first.
    pub fn common(
        &self,
        other: &Self,
        options: IntersectionOptions,
        mut visit: impl FnMut(IntersectionStratum),
    ) -> EngineResult<()> {
        let mut at_open_ends = Vec::new();
        let has_open_ends = self.open_ends_between(other).next().is_some();
        self.common_of_closures(other, options, |common| {
            if has_open_ends {
                at_open_ends.push(common);
            } else {
                visit(common);
            }
        })?;
        for common in at_open_ends {
            let held = self.held_part_of(common.stratum.clone())?;
            match held.map_or(Ok(None), |held| other.held_part_of(held))? {
                Some(held) if held.is(&common.stratum) => visit(common),
                Some(held) => visit(held.into()),
                None => {}
            }
        }
        Ok(())
    }

    /// Does what [`Self::common`] does, but ignores the open ends.
    fn common_of_closures(
        &self,
        other: &Self,
        options: IntersectionOptions,
        mut visit: impl FnMut(IntersectionStratum),
    ) -> EngineResult<()> {
        if !options.fast_paths || self.is_match_for(other) {
            return intersect_by_overlay(
                [&Window::whole(self), &Window::whole(other)],
                options,
                visit,
            );
        }
        if !self.box_touches(other)
            || try_fast_paths([self, other], options, &mut visit)? == FastPath::Done
        {
            return Ok(());
        }
        // The window of a solid is valid for the other feature's whole box, and so for any window
        // of the other feature.
        let Some(first) = Window::on(self, &other.corners) else {
            return Ok(());
        };
        let Some(second) = Window::on(other, &self.corners) else {
            return Ok(());
        };
        intersect_by_overlay([&first, &second], options, visit)
    }

    /// Returns `Some(true)` if this feature is wholly inside `solid`, and `Some(false)` if it is
    /// wholly outside. Returns `None` unless `solid` is a solid whose border is clear of this
    /// feature's box.
    pub(super) fn is_wholly_inside(&self, solid: &Self) -> EngineResult<Option<bool>> {
        if !solid.is_solid() || self.box_contains(solid) || solid.any_near(&self.corners, |_| true)
        {
            return Ok(None);
        }
        Ok(Some(
            solid.box_contains(self) && solid.locate_point(self.some_point())? == Location::Inside,
        ))
    }

    /// Returns the points of this feature whose location in `other` satisfies `keeps`, and whether
    /// each is on the border of `other`. This feature must consist only of points.
    pub(super) fn points_in(
        &self,
        other: &Self,
        keeps: impl Fn(Location) -> bool,
    ) -> EngineResult<Option<IntersectionStratum>> {
        let all = self.cells();
        let points = if keeps(Location::Outside) {
            all.tops().collect()
        } else {
            self.tops_near(other)
        };
        let mut kept_points = Vec::new();
        let mut on_border = Vec::new();
        for point in points.into_iter().polled() {
            let location = other.locate_point(all.complex.point(point))?;
            if keeps(location) {
                kept_points.push(point);
                on_border.push(location == Location::Border);
            }
        }
        let stratum = match kept_points.len() {
            0 => return Ok(None),
            count if count == all.tops().len() => self.strata[0].clone(),
            _ => Cells::select(&all.complex, kept_points, |_| None).into(),
        };
        Ok(Some(IntersectionStratum { stratum, on_border }))
    }

    /// Whether the feature consists only of lines.
    pub(super) fn is_line(&self) -> bool {
        self.strata.len() == 1 && self.dim() == 1
    }
}

/// Tries the fast paths in the order that the module's comment lists, and calls `visit` with the
/// result of the first that applies.
fn try_fast_paths(
    [a, b]: [&Prepared; 2],
    options: IntersectionOptions,
    visit: &mut impl FnMut(IntersectionStratum),
) -> EngineResult<FastPath> {
    if let (Some(x), Some(y)) = (a.region(), b.region()) {
        intersect_regions([x, y], options.touching, visit)?;
        return Ok(FastPath::Done);
    }

    let is_covered = |location| location != Location::Outside;
    if a.dim() == 0 && b.is_solid() {
        if let Some(points) = a.points_in(b, is_covered)? {
            visit(points);
        }
        return Ok(FastPath::Done);
    }
    if b.dim() == 0 && a.is_solid() {
        // `on_border` refers to the second feature, and points have no border.
        if let Some(points) = b.points_in(a, is_covered)? {
            visit(points.stratum.into());
        }
        return Ok(FastPath::Done);
    }

    let [small, large] = if a.size() <= b.size() { [a, b] } else { [b, a] };
    if let Some(is_inside) = small.is_wholly_inside(large)? {
        if is_inside {
            for whole in &small.strata {
                visit(whole.clone().into());
            }
        }
        return Ok(FastPath::Done);
    }

    let found = if small.is_line() && large.can_be_pierced() {
        intersect_by_piercing(small, large)
    } else if large.is_line() && small.can_be_pierced() {
        intersect_by_piercing(large, small)
    } else if a.n() > 3 && !options.touching {
        intersect_convex(a, b)
    } else {
        Err(Undecided)
    };
    match found {
        Ok(Some(stratum)) => visit(stratum.into()),
        Ok(None) => {}
        Err(Undecided) => return Ok(FastPath::NeedsOverlay),
    }
    Ok(FastPath::Done)
}

/// Intersects two regions by clipping their rings. If `touching` is set, it also visits the points
/// and lines in which they only touch.
fn intersect_regions(
    both: [&Arc<Region>; 2],
    touching: bool,
    visit: &mut impl FnMut(IntersectionStratum),
) -> EngineResult<()> {
    let area = if touching {
        let Touches {
            points,
            borders,
            area,
        } = clip_with_touches(both)?;
        for touch in [points, borders] {
            if !touch.is_empty() {
                let cells = Cells::from(touch);
                visit(IntersectionStratum {
                    on_border: vec![true; cells.tops().len()],
                    stratum: cells.into(),
                });
            }
        }
        area
    } else {
        clip(both, Operation::Intersection)?
    };
    if let Some(area) = area {
        visit(Stratum::Region(area).into());
    }
    Ok(())
}

/// Intersects a line with a solid, a 2D line or a 3D surface. Fails unless the two are in general
/// position.
fn intersect_by_piercing(line: &Prepared, other: &Prepared) -> Result<Option<Stratum>, Undecided> {
    if other.is_solid() {
        line.clip_line(other, Location::Inside)
    } else {
        line.crossing_points(other)
    }
}

/// Intersects two small convex solids. Fails if either feature is not such a solid.
fn intersect_convex(a: &Prepared, b: &Prepared) -> Result<Option<Stratum>, Undecided> {
    let common = a
        .convex()
        .ok_or(Undecided)?
        .intersection(b.convex().ok_or(Undecided)?);
    Ok(common.map(|complex| Cells::from(complex).into()))
}

/// Intersects two windows with the general overlay. The result is a proper complex, so its top
/// cells of each dimension form a stratum.
fn intersect_by_overlay(
    [a, b]: [&Window; 2],
    options: IntersectionOptions,
    mut visit: impl FnMut(IntersectionStratum),
) -> EngineResult<()> {
    let common = overlay([a, b], false)?;
    let complex = &common.complex;
    let n = complex.n();
    // A transversal intersection of two cells has the sum of their dimensions, minus `n`. Anything
    // lower is a touch.
    let mut tops = complex.tops();
    tops.retain(|&cell| {
        poll();
        let [x, y] = common.parents[cell as usize];
        options.touching || complex.dim(cell) + n >= a.local_dim(x) + b.local_dim(y)
    });
    let line_direction = |edge: u32| {
        let [x, y] = common.parents[edge as usize];
        a.line_direction(x).or_else(|| b.line_direction(y))
    };
    for cells in tops.chunk_by(|&x, &y| complex.dim(x) == complex.dim(y)) {
        let mut on_border = Vec::new();
        if options.borders {
            on_border.extend(
                cells
                    .iter()
                    .map(|&cell| b.is_on_border(common.parents[cell as usize][1])),
            );
        }
        let stratum = Cells::select(complex, cells.iter().copied(), line_direction).into();
        visit(IntersectionStratum { stratum, on_border });
    }
    Ok(())
}
