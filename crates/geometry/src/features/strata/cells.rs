//! A proper complex that remembers the direction of its input lines.
//!
//! A point set has no direction, but users expect to get a road back with the direction and the
//! vertices that it had in the input. So each edge keeps a [`LineDirection`] through every
//! subdivision.

use polytope_cells::complex::{Complex, Derived};
use polytope_kernel::exact::Point;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

/// A bounding box as its low and its high corner.
pub type BoxCorners = [SmallVec<[f64; 4]>; 2];

/// Returns the part of a bounding box that is on the first two axes. A 1D box lies on the first.
#[inline]
pub fn extent_of(corners: &BoxCorners) -> Extent {
    let [lo, hi] = corners
        .each_ref()
        .map(|corner| [corner[0], corner.get(1).copied().unwrap_or(0.0)]);
    Extent { lo, hi }
}

/// The input segment that an edge came from, and the direction of that segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineDirection {
    /// The number of the first input segment that contains the edge. The numbers ascend along a
    /// line.
    pub segment: u32,
    /// Whether the input segment runs in the lexicographic order of `Point::order`.
    pub ascending: bool,
    /// Whether an odd number of input segments contain the edge.
    pub(super) odd: bool,
}

impl LineDirection {
    /// Returns the direction of an edge that is itself an input segment.
    pub(super) fn of(complex: &Complex, segment: u32) -> Self {
        Self::along(complex, segment, segment)
    }

    /// Returns the direction of an `edge` that runs the same way as the input segment with the
    /// number `segment`.
    pub(crate) fn along(complex: &Complex, edge: u32, segment: u32) -> Self {
        Self::between(complex.ends(edge).map(|end| complex.point(end)), segment)
    }

    /// Returns the direction of the input segment with the number `segment`, which runs from
    /// `start` toward `end`.
    #[inline]
    pub(crate) fn between([start, end]: [Point; 2], segment: u32) -> Self {
        Self {
            segment,
            ascending: start.order(end).is_lt(),
            odd: true,
        }
    }
}

/// A proper complex with the directions of its input lines. In two or more dimensions it has at
/// most one full cell. In a stratum, all its top cells have the same dimension.
#[derive(Debug)]
pub struct Cells {
    pub complex: Complex,
    /// The input direction of each edge, indexed from the first edge. An entry is `None` if the
    /// edge was not part of an input line, and the list may be empty if no edge was.
    pub line_directions: Vec<Option<LineDirection>>,
}

impl From<Complex> for Cells {
    fn from(complex: Complex) -> Self {
        Self {
            complex,
            line_directions: Vec::new(),
        }
    }
}

impl Cells {
    /// Returns the closure of the cells `tops`, which have the same dimension. If they are edges,
    /// `line_direction` is called with the number of each in `complex`.
    pub fn select(
        complex: &Complex,
        tops: impl IntoIterator<Item = u32>,
        line_direction: impl Fn(u32) -> Option<LineDirection>,
    ) -> Self {
        let Derived { complex, origins } = complex.select(tops);
        let mut line_directions = Vec::new();
        if complex.cells(2).is_empty() {
            line_directions.extend(
                complex
                    .cells(1)
                    .map(|edge| line_direction(origins[edge as usize])),
            );
        }
        Self {
            complex,
            line_directions,
        }
    }

    /// Returns the highest dimension of a cell.
    pub fn dim(&self) -> usize {
        self.complex.dim(self.complex.len() - 1)
    }

    /// Returns the cells of the highest dimension. In a stratum these are all the top cells.
    pub fn tops(&self) -> std::ops::Range<u32> {
        self.complex.cells(self.dim())
    }

    /// Returns the bounding box of the rounded vertices.
    pub(crate) fn corners(&self) -> BoxCorners {
        let n = self.complex.n();
        let [mut lo, mut hi]: BoxCorners = [
            SmallVec::from_elem(f64::MAX, n),
            SmallVec::from_elem(f64::MIN, n),
        ];
        for vertex in self.complex.cells(0).polled() {
            for ((lo, hi), &x) in lo
                .iter_mut()
                .zip(&mut hi)
                .zip(self.complex.point(vertex).coords)
            {
                // No coordinate is NaN, so plain comparisons do, and are faster than `min` and
                // `max`.
                *lo = if x < *lo { x } else { *lo };
                *hi = if x > *hi { x } else { *hi };
            }
        }
        [lo, hi]
    }

    /// Returns the input direction of a cell, or `None` unless the cell is an edge of an input
    /// line.
    pub fn line_direction(&self, cell: u32) -> Option<LineDirection> {
        self.line_directions
            .get(cell.checked_sub(self.complex.first(1))? as usize)
            .copied()
            .flatten()
    }
}

/// Wraps a proper complex as [`Cells`]. Each edge among the top cells `tops` counts as one input
/// segment.
pub fn cells_of_proper(complex: Complex, tops: &[u32]) -> Cells {
    let mut line_directions = Vec::new();
    for &edge in tops.iter().filter(|top| complex.cells(1).contains(top)) {
        line_directions.resize(complex.cells(1).len(), None);
        line_directions[(edge - complex.first(1)) as usize] =
            Some(LineDirection::of(&complex, edge));
    }
    Cells {
        complex,
        line_directions,
    }
}
