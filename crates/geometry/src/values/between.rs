//! The solid between two surfaces: what lies under the one and over the other.

use polytope_kernel::error::{Error, Kind, Result};

use super::Polytope;
use crate::features::{IntersectionOptions, Prepared, Stratum};
use crate::space::{SpaceAxes, common_srid};
use crate::sweep::swept_to_level;

impl Polytope {
    /// Returns the points that have a point of this surface above them on the last axis, and a
    /// point of `lower` below, as far as they fill space.
    pub fn between(&self, lower: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, lower.srid)?;
        let [upper, lower] = [self.beside(lower)?, lower.beside(self)?];
        let (Some(top), Some(bottom)) = (upper.feature(), lower.feature()) else {
            return Ok(Self::empty(srid));
        };
        let n = upper.axes.space.max(lower.axes.space);
        let surfaces = [upper.as_surface(n, "upper")?, lower.as_surface(n, "lower")?];
        let lo = top.corners[0][n - 1].min(bottom.corners[0][n - 1]);
        let hi = top.corners[1][n - 1].max(bottom.corners[1][n - 1]);
        let margin = (hi - lo).max(1e-3 * hi.max(-lo)).max(1.0);
        let levels = [(lo - margin).floor(), (hi + margin).ceil()];
        if !levels.iter().all(|level| level.is_finite()) {
            let hint = "Scale them down with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                "the heights of the surfaces are too large",
                hint,
            ));
        }

        let mut columns = Vec::new();
        for (surface, level) in surfaces.into_iter().zip(levels) {
            for solid in swept_to_level(&surface.cells().complex, level) {
                columns.push(Prepared::from(
                    Stratum::of_proper(solid).map_err(|failure| failure.to_feature_error())?,
                ));
            }
        }
        let mut solid = None;
        if let [under, over] = &columns[..] {
            let mut keep = |stratum: Stratum| {
                solid = Some(stratum).filter(|own| own.dim() == n).or(solid.take())
            };
            under
                .common(over, IntersectionOptions::TRANSVERSAL, |common| {
                    keep(common.stratum)
                })
                .map_err(|failure| failure.to_feature_error())?;
        }
        Self::new(solid.map(Prepared::from), false, srid)
    }

    /// Returns the highest stratum, or an error that names the `argument` unless that is a surface
    /// in `n` dimensions.
    fn as_surface(&self, n: usize, argument: &str) -> Result<&Stratum> {
        let highest = self.feature().and_then(|own| own.strata.last());
        let is_surface =
            |own: &&Stratum| n > 1 && self.axes == SpaceAxes::of_space(n) && own.dim() + 1 == n;
        highest.filter(is_surface).ok_or_else(|| {
            let hint = "Give two surfaces with Z and without time. polytope_extrude(p, z, z) puts a polygon at the height z.";
            let dim = highest.map_or(0, Stratum::dim);
            Error::new(Kind::Argument, format!("argument {argument} is not a surface"), hint)
                .detail(format!("It has {dim} dimensions, and lies in {}.", self.axes))
        })
    }
}
