//! The axes of a value, and how a value that lacks an axis is combined with one that has it.
//!
//! A value without Z stands for the whole vertical column above and below it, and a value without
//! time exists at all times. A polytope cannot be unbounded, so the value is *lifted* instead: it
//! is extruded along the missing axis until it extends well past the other value on both sides. The
//! intersection is then the same as with the unbounded set.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::spacetime::{extrude, on_axes};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{Polled, check_dimension};
use serde::{Deserialize, Serialize};

/// The index of the Z axis.
pub const Z: usize = 2;

/// The axes of a value: some spatial axes, optionally followed by a time axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
    /// The number of spatial axes.
    pub space: usize,
    pub has_time: bool,
}

impl std::fmt::Display for Signature {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{}D{}",
            self.space,
            if self.has_time { " with time" } else { "" }
        )
    }
}

impl Signature {
    /// Returns the signature with `space` spatial axes and no time axis.
    pub fn of_space(space: usize) -> Self {
        Self {
            space,
            has_time: false,
        }
    }

    /// Returns the number of axes, including the time axis.
    pub fn n(self) -> usize {
        self.space + usize::from(self.has_time)
    }

    /// Returns the axes that both signatures have.
    pub fn common(self, other: Self) -> Self {
        Self {
            space: self.space.min(other.space),
            has_time: self.has_time && other.has_time,
        }
    }

    /// Whether the two signatures differ at most in having Z and in having time.
    pub fn is_compatible_with(self, other: Self) -> bool {
        self.space == other.space || matches!((self.space, other.space), (2, 3) | (3, 2))
    }

    /// Returns the axes that either signature has. Fails if the signatures differ in more than Z
    /// and time, or if the result has too many axes.
    pub fn join(self, other: Self) -> Result<Self> {
        if !self.is_compatible_with(other) {
            let hint = "Only Z or time may be missing. Add an axis with polytope_extrude, or \
                        remove one with polytope_slice or polytope_project.";
            return Err(Error::new(
                Kind::Argument,
                format!("a value in {self} cannot meet one in {other}"),
                hint,
            ));
        }
        let all = Self {
            space: self.space.max(other.space),
            has_time: self.has_time || other.has_time,
        };
        check_dimension(all.n()).map(|()| all)
    }

    /// Returns the error for a result that would be unbounded: it has the axes `all`, but includes
    /// a lifted value that has only the axes `self`. `result` names the result in the message.
    pub fn unbounded_error(self, all: Self, result: &str) -> Error {
        let (axis, meaning, hint) = if self.space < all.space {
            (
                "Z",
                "stands for its whole column",
                "Give it a height with polytope_extrude.",
            )
        } else {
            (
                "time",
                "holds at all times",
                "Give it a period with polytope_during.",
            )
        };
        Error::new(Kind::Argument, format!("{result} is unbounded"), hint)
            .detail(format!("What has no {axis} {meaning} beside what has."))
    }
}

/// How far a lifted feature must extend: the greatest absolute Z and the greatest absolute time of
/// the features that it is combined with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reach {
    pub z: f64,
    pub time: f64,
}

impl Reach {
    /// Returns the reach of a bounding box, given as its low and high corner on the axes
    /// `signature`.
    pub fn of(signature: Signature, corners: [&[f64]; 2]) -> Self {
        let on = |axis: usize| corners[0][axis].abs().max(corners[1][axis].abs());
        Self {
            z: if signature.space > Z { on(Z) } else { 0.0 },
            time: if signature.has_time {
                on(signature.space)
            } else {
                0.0
            },
        }
    }

    /// Returns the reach of the vertices of a complex that has the axes `signature`.
    pub fn of_cells(signature: Signature, cells: &Complex) -> Self {
        let of_vertex = |vertex: u32| Self::of(signature, [cells.point(vertex).coords; 2]);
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
    own: Signature,
    all: Signature,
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
    own: Signature,
    all: Signature,
    reach: Reach,
) -> Result<Layer> {
    for (axis, end) in missing_axes(own, all, reach)? {
        let last = layer.complex.n();
        layer = extrude(layer, [Some(-end), Some(end)])?;
        layer.complex = on_axes(layer.complex, (0..axis).chain([last]).chain(axis..last));
    }
    Ok(layer)
}
