//! The axes of a shape, and which of them two shapes that meet may differ in.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::check_dimension;
use serde::{Deserialize, Serialize};

/// The index of the Z axis.
pub const Z: usize = 2;

/// The axes of a value: some spatial axes, optionally followed by a time axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SpaceAxes {
    /// The number of spatial axes.
    pub space: usize,
    pub has_time: bool,
}

impl std::fmt::Display for SpaceAxes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{}D{}",
            self.space,
            if self.has_time { " with time" } else { "" }
        )
    }
}

impl SpaceAxes {
    /// Returns `space` spatial axes without a time axis.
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

    /// Returns the axes that are among both these and `other`.
    pub fn common(self, other: Self) -> Self {
        Self {
            space: self.space.min(other.space),
            has_time: self.has_time && other.has_time,
        }
    }

    /// Whether these axes and `other` differ at most in having Z and in having time.
    pub fn is_compatible_with(self, other: Self) -> bool {
        self.space == other.space || matches!((self.space, other.space), (2, 3) | (3, 2))
    }

    /// Returns the axes that are among these or `other`. Fails if the two differ in more than Z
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
