//! Buffers a feature in 2D by offset curves, whose straight sides move by just the distance.

use std::sync::Arc;

use polytope_cells::plane::{Offset, unite_regions};
use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;

use super::buffer::check_ball_size;
use crate::features::{Prepared, Stratum, paths};

/// A buffer in the plane.
pub struct PlanarBuffer<'a> {
    feature: &'a Prepared,
    offset: Offset,
    grows: bool,
}

impl<'a> PlanarBuffer<'a> {
    /// Prepares the buffer of a feature in 2D. Returns `None` if floats are too coarse for it, and
    /// an error if it would have too many corners.
    pub fn of(feature: &'a Prepared, distance: f64, error: f64) -> Result<Option<Self>> {
        let size = |stratum: &Stratum| match stratum {
            Stratum::Region(region) => region.rings().len(),
            Stratum::Cells(cells) => cells.tops().len(),
        };
        check_ball_size(2, error, feature.strata.iter().map(size).sum())?;
        let corners = feature.corners.iter().flatten();
        let largest = corners.fold(0.0, |most: f64, x| most.max(x.abs()));
        Ok(
            Offset::new(distance.abs(), error, largest).map(|offset| Self {
                feature,
                offset,
                grows: distance > 0.0,
            }),
        )
    }

    /// Returns the buffer, or `None` if shrinking leaves nothing.
    pub fn compute(&self) -> Result<Option<Prepared>> {
        let unite = || {
            let mut parts = Vec::new();
            for stratum in &self.feature.strata {
                if stratum.dim() == 2 {
                    parts.extend(self.offset.of_region(&stratum.region(), self.grows)?);
                    continue;
                }
                if !self.grows {
                    continue;
                }
                let cells = stratum.cells();
                let at =
                    |vertex: u32| [0, 1].map(|axis| cells.complex.points().float(vertex, axis));
                if stratum.dim() == 0 {
                    parts.extend(
                        cells
                            .tops()
                            .polled()
                            .map(|vertex| Arc::new(self.offset.disc(at(vertex)))),
                    );
                    continue;
                }
                for path in paths(&cells).iter() {
                    let line: Vec<_> = path.iter().map(|stop| at(stop.vertex)).collect();
                    self.offset.add_line(&line, &mut parts)?;
                }
            }
            match parts.len() {
                0 | 1 => Ok(parts.pop()),
                _ => unite_regions(&parts).map(Some),
            }
        };
        let whole = unite().map_err(|failure| failure.to_feature_error())?;
        Ok(whole.map(|region| Stratum::Region(region).into()))
    }
}
