//! Which axes a value has, and how one that lacks some meets one that has them.
//!
//! Without Z a value stands for its whole column, and without time it holds at all times. No
//! polytope is unbounded, so it is *lifted*: drawn out along the missing axis until it reaches well
//! past the other on both sides. What the two then have in common is what the unbounded one would
//! give.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::spacetime::{extrude, on_axes};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{Polled, check_dimension};
use serde::{Deserialize, Serialize};

/// The place of Z among the axes.
pub const Z: usize = 2;

/// Some axes of space, and after them maybe that of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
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
    pub fn of_space(space: usize) -> Self {
        Self {
            space,
            has_time: false,
        }
    }

    pub fn n(self) -> usize {
        self.space + usize::from(self.has_time)
    }

    /// The axes that both have.
    pub fn common(self, other: Self) -> Self {
        Self {
            space: self.space.min(other.space),
            has_time: self.has_time && other.has_time,
        }
    }

    /// Whether they differ in no more than Z and time.
    pub fn goes_with(self, other: Self) -> bool {
        self.space == other.space || matches!((self.space, other.space), (2, 3) | (3, 2))
    }

    /// The axes that either has.
    pub fn join(self, other: Self) -> Result<Self> {
        if !self.goes_with(other) {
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

    /// For a `result` that has all of something with these axes, but lies on `all`.
    pub fn unbounded(self, all: Self, result: &str) -> Error {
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

/// The greatest magnitude of a Z and of a time that a lifted feature is to reach past.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reach {
    pub z: f64,
    pub time: f64,
}

impl Reach {
    /// Of a box on these axes.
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

    pub fn of_cells(signature: Signature, cells: &Complex) -> Self {
        let of_vertex = |vertex: u32| Self::of(signature, [cells.point(vertex).coords; 2]);
        cells
            .cells(0)
            .polled()
            .map(of_vertex)
            .fold(Self::default(), Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            z: self.z.max(other.z),
            time: self.time.max(other.time),
        }
    }

    /// Up to the next powers of two, so that one lifted feature serves for many others.
    pub fn rounded_up(self) -> Self {
        let up = |x: f64| x.max(1.0).log2().ceil().exp2();
        Self {
            z: up(self.z),
            time: up(self.time),
        }
    }
}

/// For each axis that `own` lacks of `all`, its place and where a lifted feature ends on both sides
/// of 0.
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
