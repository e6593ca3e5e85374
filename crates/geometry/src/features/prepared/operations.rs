//! Point location, intersection and difference, with failures converted to errors for users. The
//! two features of an operation must lie in the same space.

use polytope_cells::plane::Location;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use smallvec::SmallVec;

use super::Prepared;
use super::common::IntersectionOptions;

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
        let options = IntersectionOptions {
            touching: true,
            borders: false,
            fast_paths: true,
        };
        self.common(other, options, |common| strata.push(common.stratum))
            .map_err(|failure| failure.to_feature_error())?;
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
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
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }
}
