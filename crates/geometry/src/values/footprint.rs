//! The operations that take a value with Z and no solid for a map with heights, because no other
//! reading makes sense. The *footprint* of a value is its projection along Z.

use polytope_cells::spacetime::on_axes;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Span;

use super::Polytope;
use crate::features::Stratum;
use crate::space::Z;
use crate::sweep::Ball;

impl Polytope {
    /// Returns the footprint of a value that has three spatial axes, which is built on first use.
    /// Any other value is its own footprint.
    pub(super) fn footprint(&self) -> Result<&Self> {
        let Some(feature) = self.feature().filter(|_| self.axes.space == 3) else {
            return Ok(self);
        };
        if let Some(cached) = self.footprint.get() {
            return Ok(cached);
        }
        // The parts of a value at one height cannot overlap on the map, so they need no union.
        let flat = if self.has_constant_z() {
            feature.mapped(|cells| Ok(on_axes(cells.clone(), 0..Z)))?
        } else {
            feature.without_z()?
        };
        let footprint = Box::new(self.with(Some(flat))?);
        Ok(self.footprint.get_or_init(|| footprint))
    }

    /// Returns the prism from the height `lo` to `hi` over a value that has Z and no solid. Any
    /// other value gains an axis, as [`Self::extrude`] describes.
    pub fn extrude_footprint(&self, [lo, hi]: [f64; 2]) -> Result<Self> {
        let base = if self.is_3d_without_solid() {
            self.footprint()?
        } else {
            self
        };
        base.extrude([lo, hi])
    }

    /// Moves the border of each connected surface of a value in 3D inward by `width`, with the
    /// relative `error` of a buffer. A flat surface shrinks within its plane, and any other on the
    /// map. Points and lines vanish.
    pub(super) fn shrink_surfaces(
        &self,
        width: f64,
        error: f64,
        ball: &mut Option<Ball>,
    ) -> Result<Self> {
        let mut parts = vec![self.to_empty()];
        for surface in self.parts()? {
            let Some(component) = surface
                .feature()
                .map(|own| &own.strata[0])
                .filter(|own| own.dim() >= 2)
            else {
                continue;
            };
            let shrinks_on_the_map = self.axes.has_time || !is_sloping_plane(component);
            parts.push(if shrinks_on_the_map {
                surface.intersection(&surface.footprint()?.buffer(-width, error, ball)?)?
            } else {
                surface.difference(&surface.boundary()?.buffer(width, error, ball)?)?
            });
        }
        Self::union(&Vec::from_iter(&parts))
    }
}

/// Whether a stratum in 3D lies in one plane that is not level.
fn is_sloping_plane(stratum: &Stratum) -> bool {
    let [lo, hi] = stratum.corners();
    lo[Z] < hi[Z] && Span::through(stratum.vertices(), 3).dim() == 2
}
