//! How deep two values overlap: the diameter of the largest ball in their intersection. With time
//! it is the greatest such diameter at any one time.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, sort_by};

use super::Polytope;
use super::inscribed::BallSearch;
use super::time::have_common_time;
use crate::features::{Prepared, Stratum, ever_fills_space};

/// The most times that the period between two vertices is halved in the search for its deepest time.
const MAX_HALVINGS: u32 = 10;

/// Checks that the tolerance of a core is finite and not negative.
pub fn check_tolerance(tolerance: f64) -> Result<()> {
    if (0.0..f64::INFINITY).contains(&tolerance) {
        return Ok(());
    }
    let message = format!("{tolerance} is not a tolerance");
    Err(Error::new(
        Kind::Argument,
        message,
        "Use 0 or a positive number, such as 0.01.",
    ))
}

impl Polytope {
    /// Returns the depth of the overlap, to within a hundredth, or `None` if the two values never
    /// exist at the same time.
    pub fn depth(&self, other: &Self) -> Result<Option<f64>> {
        if self.space_of_distance(other)?.is_none() {
            return Ok(Some(0.0));
        }
        if let Some((own, theirs)) = self.periods().zip(other.periods())
            && !have_common_time(&own, &theirs)
        {
            return Ok(None);
        }
        let mut search = BallSearch::for_largest();
        self.search_overlap(other, &mut search)?;
        Ok(Some(search.found()))
    }

    /// Whether the interiors of two values meet, and the depth of their overlap is above
    /// `tolerance`, give or take a hundredth.
    pub fn overlaps_deeper_than(&self, other: &Self, tolerance: f64) -> Result<bool> {
        let Some((space, (a, b))) = self.meet(other)?.zip(self.feature().zip(other.feature()))
        else {
            return Ok(false);
        };
        let is_shallow = |axis: usize| {
            let [lo, hi] = [
                a.corners[0][axis].max(b.corners[0][axis]),
                a.corners[1][axis].min(b.corners[1][axis]),
            ];
            hi.next_up() - lo.next_down() < tolerance
        };
        let first_in_metres = if space.metric.is_globe() { 2 } else { 0 };
        if (first_in_metres..self.axes.common(other.axes).space).any(is_shallow)
            || !self.overlaps(other)?
        {
            return Ok(false);
        }
        if tolerance == 0.0 {
            return Ok(ever_fills_space(a, self.axes) && ever_fills_space(b, other.axes));
        }
        let mut search = BallSearch::for_any_above(tolerance);
        self.search_overlap(other, &mut search)?;
        Ok(search.is_over())
    }

    /// Searches all that two values have in common.
    fn search_overlap(&self, other: &Self, search: &mut BallSearch) -> Result<()> {
        let fills_space = |own: &Self| {
            own.feature()
                .is_some_and(|feature| ever_fills_space(feature, own.axes))
        };
        if !fills_space(self) || !fills_space(other) {
            return Ok(());
        }
        let common = self.intersection(other)?;
        match common.feature() {
            Some(feature) if common.axes.has_time && fills_space(&common) => {
                common.search_all_times(feature, search)
            }
            _ => search.look_in(&common),
        }
    }

    /// Searches the sections of a value with time, whose point set is `feature`.
    fn search_all_times(&self, feature: &Prepared, search: &mut BallSearch) -> Result<()> {
        let axis = self.axes.space;
        let vertices = feature.strata.iter().flat_map(Stratum::vertices).polled();
        let mut times: Vec<OwnedPoint> = vertices.map(|vertex| vertex.on_axis(axis)).collect();
        sort_by(&mut times, |x, y| x.get().order(y.get()));
        times.dedup_by(|x, y| x.get().same(y.get()));
        for time in &times {
            if search.is_over() {
                return Ok(());
            }
            search.look_in(&self.section(time.get())?)?;
        }

        let mut moves = false;
        for stratum in &feature.strata {
            stratum.each_edge(|[p, q]| {
                moves |= p.compare(q, axis) != 0 && (0..axis).any(|own| p.compare(q, own) != 0);
            });
        }
        for ends in times.array_windows::<2>() {
            let [start, end] = ends.each_ref().map(|time| time.get().coords[0]);
            if search.is_over() {
                break;
            } else if moves {
                let margin = 1e-5 * (end - start);
                let first = (start + margin, self.depth_at(start + margin, search)?);
                let last = (end - margin, self.depth_at(end - margin, search)?);
                self.search_period([first, last], search, MAX_HALVINGS)?;
            } else {
                search.look_in(&self.section(Point::plain(&[start.midpoint(end)]))?)?;
            }
        }
        Ok(())
    }

    /// Searches a period in which the value has no vertex, given the time and the depth at its
    /// ends. The depth of a convex part is concave in time, so three samples bound it. One
    /// halving is made in any case, for the parts that are not convex.
    fn search_period(
        &self,
        [start, end]: [(f64, f64); 2],
        search: &mut BallSearch,
        halvings: u32,
    ) -> Result<()> {
        let time = start.0.midpoint(end.0);
        let middle = (time, self.depth_at(time, search)?);
        let bound = 2.0 * middle.1 - start.1.min(end.1);
        let goes_on = halvings == MAX_HALVINGS || halvings > 0 && search.would_gain_by(bound);
        for half in [[start, middle], [middle, end]] {
            if goes_on && !search.is_over() {
                self.search_period(half, search, halvings - 1)?;
            }
        }
        Ok(())
    }

    /// Returns the depth at one time, and tells `search` of it.
    fn depth_at(&self, time: f64, search: &mut BallSearch) -> Result<f64> {
        let mut own = BallSearch::for_largest();
        own.look_in(&self.section(Point::plain(&[time]))?)?;
        search.include(own.found());
        Ok(own.found())
    }

    fn section(&self, time: Point) -> Result<Self> {
        self.slice_at(self.axes.n() as i64, time)
    }
}
