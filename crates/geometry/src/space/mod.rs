//! What the coordinates of a shape mean. Values, layers and jobs all describe that by a [`Space`],
//! and all find the space in which two shapes meet with [`Space::meet`].
//!
//! | File | Job |
//! | --- | --- |
//! | `axes` | [`SpaceAxes`]: the number of spatial axes, and whether there is time |
//! | `metric` | [`Metric`]: whether the shape lies in the plane or on a globe |
//! | `map` | The rectangle of longitudes and latitudes, and where a box lies on it |

mod axes;
pub mod map;
mod metric;

use polytope_cells::complex::{Coordinates, Layer, Srid};
use polytope_kernel::error::{Error, Kind, Result};
use serde::{Deserialize, Serialize};

pub use axes::{SpaceAxes, Z};
pub use metric::Metric;

/// What the coordinates of a shape mean. The default is the space of an empty shape without an
/// SRID, which meets every other. Jobs serialize this struct, so its fields are a stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Space {
    /// The axes of the shape. An empty shape has none.
    pub axes: SpaceAxes,
    pub srid: Option<Srid>,
    pub metric: Metric,
    /// Whether the axes after X and Y come from cell rows alone, which cannot mark one as time. On
    /// the globe, lines are then measured over the ground.
    pub may_hide_time: bool,
}

impl Space {
    /// Returns the space of a shape with these axes, which lies on the globe if the library knows
    /// its SRID to be in degrees.
    #[inline]
    pub fn new(axes: SpaceAxes, srid: Option<Srid>) -> Self {
        let lacks_latitude = axes.n() > 0 && axes.space < 2;
        Self {
            axes,
            srid,
            metric: Metric::of(srid.filter(|_| !lacks_latitude)),
            may_hide_time: false,
        }
    }

    /// Returns the space of cells that are cut from `layers`, which have the same dimension and
    /// share the SRID `srid`.
    pub fn of_cells(layers: &[&Layer], srid: Option<Srid>) -> Self {
        let n = layers.iter().map(|layer| layer.complex.n()).max();
        Self {
            may_hide_time: layers.iter().all(|layer| !layer.built),
            ..Self::new(SpaceAxes::of_space(n.unwrap_or(0)), srid)
        }
    }

    /// Returns the number of axes, including that of time.
    #[inline]
    pub fn n(self) -> usize {
        self.axes.n()
    }

    /// Returns the space in which a shape of this space meets a shape of `other`. It has the axes
    /// that either has, and the SRID that says more. Fails if the SRIDs conflict, or if the axes
    /// differ in more than Z and time.
    #[inline]
    pub fn meet(self, other: Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        let axes = match (self.n(), other.n()) {
            (0, _) => other.axes,
            (_, 0) => self.axes,
            _ => self.axes.join(other.axes)?,
        };
        let marks_its_axes = |own: Self| own.n() > 2 && !own.may_hide_time;
        Ok(Self {
            may_hide_time: axes.n() > 2 && !marks_its_axes(self) && !marks_its_axes(other),
            ..Self::new(axes, srid)
        })
    }

    /// Returns this space with the metric that the SQL argument `ellipsoid` asks for. See
    /// [`Metric::chosen`], which is given `coordinates`.
    pub fn with_ellipsoid(
        self,
        ellipsoid: Option<bool>,
        coordinates: Option<Coordinates>,
    ) -> Result<Self> {
        let metric = Metric::chosen(ellipsoid, self.srid, coordinates)?;
        if self.n() == 0 || self.axes.space >= 2 {
            return Ok(Self { metric, ..self });
        }
        if ellipsoid != Some(true) {
            return Ok(self);
        }
        let message = format!(
            "ellipsoid needs longitude and latitude, but the shapes are in {}",
            self.axes
        );
        Err(Error::new(Kind::Argument, message, "Leave it out."))
    }
}

/// Returns the SRID that two values share, or an error if their SRIDs conflict.
#[inline]
pub fn common_srid(a: Option<Srid>, b: Option<Srid>) -> Result<Option<Srid>> {
    match Srid::conflict(a, b) {
        Some((a, b)) => Err(Error::new(
            Kind::Data,
            format!("a value with SRID {a} cannot meet one with SRID {b}"),
            "Bring both geometries into one system with ST_Transform before you make the values.",
        )),
        None => Ok(Srid::join(a, b)),
    }
}
