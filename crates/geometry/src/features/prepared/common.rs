//! What two features have in common, dimension by dimension.
//!
//! A pair is settled in the first of these ways that fits it. All are exact, and give the same
//! point sets.
//!
//! 1. Two regions of the plane are clipped as rings.
//! 2. A feature whose box is clear of the border of a solid is wholly inside or outside that.
//! 3. Points are located in a solid, and a line is cut where it pierces facets.
//! 4. Above 3D, two small convex solids are cut by each other's facets.
//! 5. The general engine overlays a window of each.

use std::sync::Arc;

use polytope_cells::plane::{Location, Operation, Region, Touches, clip, clip_with_touches};
use polytope_kernel::limits::{Polled, poll};

use super::piercing::Unclear;
use super::window::{Window, overlay};
use super::{EngineResult, Prepared};
use crate::features::{Cells, Stratum};

/// The part of one dimension that two features have in common.
pub struct Common {
    pub stratum: Stratum,
    /// For each top cell, whether it lies on the border of the second. Empty if none does, or if
    /// that is not wanted.
    pub on_border: Vec<bool>,
}

impl From<Stratum> for Common {
    fn from(stratum: Stratum) -> Self {
        Self {
            stratum,
            on_border: Vec::new(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Wanted {
    /// Also what has fewer dimensions than a crossing of the two has.
    pub touching: bool,
    /// [`Common::on_border`].
    pub borders: bool,
    /// Without them, every pair goes through the general engine whole.
    pub shortcuts: bool,
}

#[derive(PartialEq, Eq)]
enum Verdict {
    Settled,
    Open,
}

impl Prepared {
    /// Visits the parts, the lowest first.
    pub fn common(
        &self,
        other: &Self,
        wanted: Wanted,
        mut visit: impl FnMut(Common),
    ) -> EngineResult<()> {
        if !wanted.shortcuts {
            return by_the_engine([&Window::whole(self), &Window::whole(other)], wanted, visit);
        }
        if !self.box_touches(other)
            || by_a_shortcut([self, other], wanted, &mut visit)? == Verdict::Settled
        {
            return Ok(());
        }
        // The window of a solid serves for all of the other's box, and so for any window of that.
        let Some(first) = Window::on(self, &other.corners) else {
            return Ok(());
        };
        let Some(second) = Window::on(other, &self.corners) else {
            return Ok(());
        };
        by_the_engine([&first, &second], wanted, visit)
    }

    /// Whether this is inside a solid or outside it. `None` unless its box is clear of the solid's
    /// border.
    pub(super) fn is_wholly_inside(&self, solid: &Self) -> EngineResult<Option<bool>> {
        if !solid.is_solid() || self.box_holds(solid) || solid.any_near(&self.corners, |_| true) {
            return Ok(None);
        }
        Ok(Some(
            solid.box_holds(self) && solid.locate_point(self.some_point())? == Location::Inside,
        ))
    }

    /// For points: those whose location in the other feature is `kept`, and whether each is on its
    /// border.
    pub(super) fn points_in(
        &self,
        other: &Self,
        kept: impl Fn(Location) -> bool,
    ) -> EngineResult<Option<Common>> {
        let all = self.cells();
        let points = if kept(Location::Outside) {
            all.tops().collect()
        } else {
            self.tops_near(other)
        };
        let mut held = Vec::new();
        let mut on_border = Vec::new();
        for point in points.into_iter().polled() {
            let location = other.locate_point(all.complex.point(point))?;
            if kept(location) {
                held.push(point);
                on_border.push(location == Location::Border);
            }
        }
        let stratum = match held.len() {
            0 => return Ok(None),
            count if count == all.tops().len() => self.strata[0].clone(),
            _ => Cells::select(&all.complex, held, |_| None).into(),
        };
        Ok(Some(Common { stratum, on_border }))
    }

    pub(super) fn is_line(&self) -> bool {
        self.strata.len() == 1 && self.dim() == 1
    }
}

/// Tries the first four ways in turn.
fn by_a_shortcut(
    [a, b]: [&Prepared; 2],
    wanted: Wanted,
    visit: &mut impl FnMut(Common),
) -> EngineResult<Verdict> {
    if let (Some(x), Some(y)) = (a.region(), b.region()) {
        of_regions([x, y], wanted.touching, visit)?;
        return Ok(Verdict::Settled);
    }

    let is_held = |location| location != Location::Outside;
    if a.dim() == 0 && b.is_solid() {
        if let Some(points) = a.points_in(b, is_held)? {
            visit(points);
        }
        return Ok(Verdict::Settled);
    }
    if b.dim() == 0 && a.is_solid() {
        // Only the border of the second counts, and points have none.
        if let Some(points) = b.points_in(a, is_held)? {
            visit(points.stratum.into());
        }
        return Ok(Verdict::Settled);
    }

    let [small, large] = if a.size() <= b.size() { [a, b] } else { [b, a] };
    if let Some(is_inside) = small.is_wholly_inside(large)? {
        if is_inside {
            for whole in &small.strata {
                visit(whole.clone().into());
            }
        }
        return Ok(Verdict::Settled);
    }

    let found = if small.is_line() && large.can_be_pierced() {
        by_piercing(small, large)
    } else if large.is_line() && small.can_be_pierced() {
        by_piercing(large, small)
    } else if a.n() > 3 && !wanted.touching {
        of_convex(a, b)
    } else {
        Err(Unclear)
    };
    match found {
        Ok(Some(stratum)) => visit(stratum.into()),
        Ok(None) => {}
        Err(Unclear) => return Ok(Verdict::Open),
    }
    Ok(Verdict::Settled)
}

fn of_regions(
    both: [&Arc<Region>; 2],
    touching: bool,
    visit: &mut impl FnMut(Common),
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
                visit(Common {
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

fn by_piercing(line: &Prepared, other: &Prepared) -> Result<Option<Stratum>, Unclear> {
    if other.is_solid() {
        line.stretches(other, Location::Inside)
    } else {
        line.points_on(other)
    }
}

fn of_convex(a: &Prepared, b: &Prepared) -> Result<Option<Stratum>, Unclear> {
    let common = a
        .convex()
        .ok_or(Unclear)?
        .intersection(b.convex().ok_or(Unclear)?);
    Ok(common.map(|complex| Cells::from(complex).into()))
}

/// What two windows have in common is a proper complex, so its top cells of each dimension are a
/// stratum.
fn by_the_engine(
    [a, b]: [&Window; 2],
    wanted: Wanted,
    mut visit: impl FnMut(Common),
) -> EngineResult<()> {
    let common = overlay([a, b], false)?;
    let complex = &common.complex;
    let n = complex.n();
    // Two cells that cross have this many dimensions in common: the sum of theirs, less `n`.
    let mut tops = complex.tops();
    tops.retain(|&cell| {
        poll();
        let [x, y] = common.parents[cell as usize];
        wanted.touching || complex.dim(cell) + n >= a.local_dim(x) + b.local_dim(y)
    });
    let line_direction = |edge: u32| {
        let [x, y] = common.parents[edge as usize];
        a.line_direction(x).or_else(|| b.line_direction(y))
    };
    for cells in tops.chunk_by(|&x, &y| complex.dim(x) == complex.dim(y)) {
        let mut on_border = Vec::new();
        if wanted.borders {
            on_border.extend(
                cells
                    .iter()
                    .map(|&cell| b.is_on_border(common.parents[cell as usize][1])),
            );
        }
        let stratum = Cells::select(complex, cells.iter().copied(), line_direction).into();
        visit(Common { stratum, on_border });
    }
    Ok(())
}
