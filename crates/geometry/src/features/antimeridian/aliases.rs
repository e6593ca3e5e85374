//! Gives a feature in the normal form the other coordinates that its places have, so that planar
//! operations find what it meets across the antimeridian and at the poles.

use polytope_cells::overlay::EngineResult;
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;

use crate::features::{Prepared, Stratum};
use crate::space::map::MapEdges;

impl Prepared {
    /// Returns the feature continued past the antimeridian: united with its next turn beyond the
    /// eastern edge of the map if `sides` has `west`, and beyond the western edge if it has `east`.
    /// The cut is then no border. Returns `None` if `sides` has neither.
    pub fn continued(&self, sides: MapEdges) -> Result<Option<Self>> {
        let turns = [(sides.west, 360.0), (sides.east, -360.0)];
        if !(sides.west || sides.east) {
            return Ok(None);
        }
        self.keeping_open_ends(|own| {
            let mut strata = own.strata.to_vec();
            for (_, turn) in turns.into_iter().filter(|&(is_wanted, _)| is_wanted) {
                strata.extend(own.shifted(turn).strata);
            }
            to_result(Self::of_strata(strata))
        })
    }

    /// Returns a set that has, on the map, every pair of coordinates that names a place of this
    /// feature. Its dimension and its border mean nothing.
    pub fn with_aliases(&self) -> Result<Self> {
        let continued = self.continued(self.map_edges())?;
        let polar = self.along_poles([-180.0, 180.0])?;
        let parts: Vec<&Self> = [continued.as_ref().unwrap_or(self)]
            .into_iter()
            .chain(&polar)
            .collect();
        Ok(Self::union_of(&parts)?.expect("a feature has a stratum"))
    }

    /// Whether two features in the normal form may have a place in common that they name by
    /// different coordinates.
    #[inline]
    pub fn may_meet_by_alias(&self, other: &Self) -> bool {
        let [own, other] = [self.map_edges(), other.map_edges()];
        own.faces_across_antimeridian(other) || own.shares_a_pole(other)
    }
}

fn to_result<T>(result: EngineResult<T>) -> Result<T> {
    result.map_err(|failure| failure.to_feature_error())
}

impl Stratum {
    /// Returns the stratum with each of its connected parts in the turn that is nearest to the
    /// longitude `centre`. Parts that meet across the antimeridian are joined, unless they reach
    /// all round the globe. The stratum must be in the normal form, which the result is not.
    pub fn in_one_piece_around(&self, centre: f64) -> Result<Self> {
        let Extent { lo, hi } = self.extent();
        let is_cut = lo[0] <= -180.0 && hi[0] >= 180.0;
        if !is_cut && (lo[0] - centre).abs().max((hi[0] - centre).abs()) <= 180.0 {
            return Ok(self.clone());
        }
        let moved = |part: Self| {
            let Extent { lo, hi } = part.extent();
            let middle = lo[0].midpoint(hi[0]);
            let is_all_round = hi[0] - lo[0] >= 360.0;
            let turns = if is_all_round {
                0.0
            } else {
                ((centre - middle) / 360.0).round()
            };
            if turns == 0.0 {
                part
            } else {
                part.shifted(360.0 * turns)
            }
        };
        let parts: Vec<Self> = self.components().into_iter().map(moved).collect();
        to_result(Self::union(&Vec::from_iter(&parts)))
    }
}
