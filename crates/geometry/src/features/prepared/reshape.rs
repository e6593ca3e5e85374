//! Features made from one other: its border, its prism, and its image under a map.

use polytope_cells::complex::{Complex, orient_positively};
use polytope_cells::spacetime::{prism, shadow};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;

use super::Prepared;
use crate::features::signature::{Reach, Signature, missing_axes};
use crate::features::strata::border;
use crate::features::{Cells, Stratum};

impl Prepared {
    /// `None` for points, loops and closed surfaces.
    pub(crate) fn border(&self) -> Option<Self> {
        let complex = &self.cells().complex;
        let on_border = border(self.cells());
        let cells = complex
            .select((0..complex.len()).filter(|&cell| on_border[cell as usize]))
            .complex;
        (!cells.is_empty()).then(|| Self::of_cells(Cells::from(cells)))
    }

    /// Returns the cells for cell rows, where a full cell must have a positive volume. In a feature
    /// it may have either sign, as after a mirroring.
    pub fn outward_cells(&self) -> Complex {
        let mut complex = self.cells().complex.clone();
        orient_positively(&mut complex);
        complex
    }

    /// With a new axis at this place, along which it runs between two `ends` of one coordinate
    /// each.
    pub fn prism(&self, axis: usize, ends: [Point; 2]) -> Result<Self> {
        self.mapped(|cells| prism(cells, axis, ends))
    }

    /// The image under a map that takes different points to different points, and flat cells to
    /// flat ones.
    pub(crate) fn mapped(&self, map: impl Fn(&Complex) -> Result<Complex>) -> Result<Self> {
        let of_stratum = |stratum: &Stratum| {
            Stratum::of_proper(map(&stratum.cells().complex)?)
                .map_err(|failure| failure.of_features())
        };
        Ok(Self::of_disjoint(
            self.strata.iter().map(of_stratum).collect::<Result<_>>()?,
        ))
    }

    /// On some of its axes, in their order.
    pub fn shadow(&self, axes: &[usize]) -> Result<Self> {
        let shadows = self
            .strata
            .iter()
            .map(|stratum| shadow(&stratum.cells().complex, axes))
            .collect();
        Ok(Self::of_valid(axes.len(), shadows)?.expect("every point has a shadow"))
    }

    /// From the axes `own` to `all`, which are more.
    pub(crate) fn lifted(&self, own: Signature, all: Signature, reach: Reach) -> Result<Self> {
        let mut lifted: Option<Self> = None;
        for (axis, end) in missing_axes(own, all, reach)? {
            let so_far = lifted.as_ref().unwrap_or(self);
            lifted = Some(so_far.prism(axis, [Point::plain(&[-end]), Point::plain(&[end])])?);
        }
        let mut lifted = lifted.expect("an axis is missing");
        lifted.is_lifted = true;
        Ok(lifted)
    }
}
