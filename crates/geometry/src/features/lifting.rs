//! Combines a value that lacks an axis with one that has it.
//!
//! A value without Z stands for the whole vertical column above and below it, and a value without
//! time exists at all times. A polytope cannot be unbounded, so the value is *lifted* instead: it
//! is extruded along the missing axis until it extends well past the other value on both sides. The
//! intersection is then the same as with the unbounded set.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::spacetime::{extrude, on_axes};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;

use crate::space::{SpaceAxes, Z};

/// How far a lifted feature must extend: the greatest absolute Z and the greatest absolute time of
/// the features that it is combined with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reach {
    pub z: f64,
    pub time: f64,
}

impl Reach {
    /// Returns the reach of a bounding box, given as its low and high corner on the axes
    /// `axes`.
    pub fn of(axes: SpaceAxes, corners: [&[f64]; 2]) -> Self {
        let on = |axis: usize| corners[0][axis].abs().max(corners[1][axis].abs());
        Self {
            z: if axes.space > Z { on(Z) } else { 0.0 },
            time: if axes.has_time { on(axes.space) } else { 0.0 },
        }
    }

    /// Returns the reach of the vertices of a complex that has the axes `axes`.
    pub fn of_cells(axes: SpaceAxes, cells: &Complex) -> Self {
        let of_vertex = |vertex: u32| Self::of(axes, [cells.point(vertex).coords; 2]);
        cells
            .cells(0)
            .polled()
            .map(of_vertex)
            .fold(Self::default(), Self::union)
    }

    /// Returns the greater reach on each axis.
    pub fn union(self, other: Self) -> Self {
        Self {
            z: self.z.max(other.z),
            time: self.time.max(other.time),
        }
    }

    /// Rounds both reaches up to powers of two, at least 1, so that one lifted feature can be
    /// reused against many other features.
    pub fn rounded_up(self) -> Self {
        let up = |x: f64| x.max(1.0).log2().ceil().exp2();
        Self {
            z: up(self.z),
            time: up(self.time),
        }
    }
}

/// Returns `(axis, end)` for each axis that is in `all` but not in `own`. A lifted feature spans
/// `-end..=end` on the axis with that index.
pub(super) fn missing_axes(
    own: SpaceAxes,
    all: SpaceAxes,
    reach: Reach,
) -> Result<Vec<(usize, f64)>> {
    let z = (own.space < all.space).then_some((Z, reach.z));
    let time = (own.has_time != all.has_time).then_some((all.space, reach.time));
    let axes: Vec<_> = z
        .into_iter()
        .chain(time)
        .map(|(axis, reach)| (axis, 2.0 * reach.max(1.0)))
        .collect();
    if axes.iter().any(|(_, end)| !end.is_finite()) {
        let message = "coordinates are too large to meet a value that lacks their axis";
        return Err(Error::new(
            Kind::Range,
            message,
            "Scale them down with polytope_transform.",
        ));
    }
    Ok(axes)
}

/// Lifts a layer of flat cells from the axes `own` to `all`.
pub fn lifted_layer(
    mut layer: Layer,
    own: SpaceAxes,
    all: SpaceAxes,
    reach: Reach,
) -> Result<Layer> {
    for (axis, end) in missing_axes(own, all, reach)? {
        let last = layer.complex.n();
        layer = extrude(layer, [Some(-end), Some(end)])?;
        layer.complex = on_axes(layer.complex, (0..axis).chain([last]).chain(axis..last));
    }
    Ok(layer)
}
