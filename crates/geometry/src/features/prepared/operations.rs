//! Point location, intersection, difference and clipping, with failures converted to errors for
//! users. The two features of an operation must lie in the same space.

use polytope_cells::plane::Location;
use polytope_cells::spacetime::{cuboid, prism, segment};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;
use smallvec::SmallVec;

use super::Prepared;
use super::common::IntersectionOptions;
use super::section::section;
use crate::features::Stratum;

impl Prepared {
    /// Returns whether a point is inside the feature, on its border or outside it. The border of a
    /// line is its endpoints. The point must lie in the feature's space.
    pub fn locate(&self, point: Point) -> Result<Location> {
        self.locate_point(point)
            .map_err(|failure| failure.to_feature_error())
    }

    /// Returns all points that two features in the same space have in common, including those where
    /// they only touch. Returns `None` if the features are disjoint.
    pub fn intersection(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        self.common(other, IntersectionOptions::ALL, |common| {
            strata.push(common.stratum)
        })
        .map_err(|failure| failure.to_feature_error())?;
        let whole = (!strata.is_empty()).then(|| Self::of_disjoint(strata));
        let sections = Self::sections_at(self.open_ends_between(other), |time| {
            // Slicing is slow, and not needed if either feature leaves out the whole time.
            let is_absent = |own: &Self| {
                own.open_end_at(time)
                    .is_some_and(|end| end.section.is_none())
            };
            if is_absent(self) || is_absent(other) {
                return Ok(None);
            }
            let both = self.section_at(time)?.zip(other.section_at(time)?);
            both.map_or(Ok(None), |(own, other)| own.intersection(&other))
        })?;
        Self::with_sections(whole, sections)
    }

    /// Returns the closure of this feature minus `other`, or `None` if nothing is left.
    pub fn difference(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        for stratum in &self.strata {
            strata.extend(
                self.rest_of(stratum, &[other], None)
                    .map_err(|failure| failure.to_feature_error())?,
            );
        }
        let whole = (!strata.is_empty()).then(|| Self::of_disjoint(strata));
        let ends = self.open_ends().iter().chain(other.open_ends());
        let sections = Self::sections_at(ends, |time| {
            let Some(own) = self.section_at(time)? else {
                return Ok(None);
            };
            match other.section_at(time)? {
                Some(other) => own.difference(&other),
                None => Ok(Some(own.closure())),
            }
        })?;
        Self::with_sections(whole, sections)
    }

    /// Clips the feature to the closed period between two times, where `None` is no bound. The last
    /// axis must be time.
    pub(crate) fn during(&self, times: [Option<Point>; 2]) -> Result<Option<Self>> {
        let axis = self.n() - 1;
        let outside = [
            [self.corners[0][axis].next_down()],
            [self.corners[1][axis].next_up()],
        ];
        let ends = [0, 1].map(|end| times[end].unwrap_or(Point::plain(&outside[end])));
        let is_within = |point: Point| {
            let time = point.on_axis(axis);
            ends[0].order(time.get()).is_le() && time.get().order(ends[1]).is_le()
        };
        let fits_box = ends[0].coords[0] <= self.corners[0][axis]
            && self.corners[1][axis] <= ends[1].coords[0];
        if fits_box
            && self
                .strata
                .iter()
                .flat_map(Stratum::vertices)
                .all(is_within)
        {
            Ok(Some(self.duplicate()))
        } else if ends[0].order(ends[1]).is_le() {
            self.clipped_to_slab(axis, ends)
        } else {
            Ok(None)
        }
    }

    /// Clips the feature to the slab between two `ends` on `axis`, or returns `None` if nothing
    /// lies there. The ends are points with one coordinate each, and may be equal.
    pub(crate) fn clipped_to_slab(&self, axis: usize, ends: [Point; 2]) -> Result<Option<Self>> {
        let [lo, hi] = &self.corners;
        if ends[1].coords[0] < lo[axis] || hi[axis] < ends[0].coords[0] {
            return Ok(None);
        }
        if let [only] = &self.strata[..]
            && ends[0].same(ends[1])
            && self.open_ends().is_empty()
            && let Some(cells) = section(only, axis, ends[0])
        {
            let stratum = (!cells.is_empty())
                .then(|| Stratum::of_proper(cells))
                .transpose();
            return Ok(stratum
                .map_err(|failure| failure.to_feature_error())?
                .map(Self::from));
        }
        let padded_range = |other: usize| {
            let margin = (hi[other] - lo[other])
                .max(lo[other].abs() / 1024.0)
                .max(1e-300);
            [lo[other] - margin, hi[other] + margin]
        };
        let ranges: Vec<[f64; 2]> = (0..self.n())
            .filter(|&other| other != axis)
            .map(padded_range)
            .collect();
        if !ranges.iter().flatten().all(|x| x.is_finite()) {
            let hint = "Scale them down with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                "the coordinates of the value are too large to cut it",
                hint,
            ));
        }
        let slab = if ranges.is_empty() {
            segment(ends)
        } else {
            prism(&cuboid(&ranges)?, axis, ends)?
        };
        self.intersection(
            &Stratum::of_proper(slab)
                .map_err(|failure| failure.to_feature_error())?
                .into(),
        )
    }
}
