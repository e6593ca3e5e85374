//! The operations as callers outside this module see them, with errors for users.

use polytope_cells::plane::Location;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use smallvec::SmallVec;

use super::Prepared;
use super::common::Wanted;

impl Prepared {
    /// Of a point of its space. The border of a line is its ends.
    pub fn locate(&self, point: Point) -> Result<Location> {
        self.locate_point(point)
            .map_err(|failure| failure.of_features())
    }

    /// All common points, also where the two only touch. Here and in all that takes two features,
    /// both lie in one space.
    pub fn intersection(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        let wanted = Wanted {
            touching: true,
            borders: false,
            shortcuts: true,
        };
        self.common(other, wanted, |common| strata.push(common.stratum))
            .map_err(|failure| failure.of_features())?;
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }

    /// The closure of what is not in the other.
    pub fn difference(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        for stratum in &self.strata {
            strata.extend(
                self.rest_of(stratum, &[other], None)
                    .map_err(|failure| failure.of_features())?,
            );
        }
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }
}
