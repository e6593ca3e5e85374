//! A proper complex that remembers how its lines ran.
//!
//! A point set has no direction, but users expect a road back as it went in, with its own corners.
//! So each edge keeps a *trail* through all cutting.

use polytope_cells::complex::{Complex, Derived};
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

/// The least and the greatest coordinate on each axis.
pub type Corners = [SmallVec<[f64; 4]>; 2];

/// How the input ran along an edge of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineDirection {
    /// The number of the first segment that holds the edge. They ascend along a line.
    pub segment: u32,
    /// Whether that segment runs in the order of [`Point::order`].
    pub ascending: bool,
    /// Whether an odd number of segments hold the edge.
    pub(super) odd: bool,
}

impl LineDirection {
    pub(super) fn of(complex: &Complex, segment: u32) -> Self {
        Self::along(complex, segment, segment)
    }

    /// For an edge that runs as its segment does.
    pub(crate) fn along(complex: &Complex, edge: u32, segment: u32) -> Self {
        let [start, end] = complex.ends(edge);
        Self {
            segment,
            ascending: complex.point(start).order(complex.point(end)).is_lt(),
            odd: true,
        }
    }
}

/// A proper complex. In the full dimension, above a line, it has one cell. In a stratum all top
/// cells have one dimension.
#[derive(Debug)]
pub struct Cells {
    pub complex: Complex,
    /// For each edge that is a top cell, how the input ran along it, if it did. It may be empty if
    /// none did.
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
    /// The closure of some cells of one dimension. `line_direction` is asked about edges.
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

    pub fn dim(&self) -> usize {
        self.complex.dim(self.complex.len() - 1)
    }

    pub fn tops(&self) -> std::ops::Range<u32> {
        self.complex.cells(self.dim())
    }

    pub(crate) fn corners(&self) -> Corners {
        let n = self.complex.n();
        let [mut lo, mut hi]: Corners = [
            SmallVec::from_elem(f64::MAX, n),
            SmallVec::from_elem(f64::MIN, n),
        ];
        for vertex in self.complex.cells(0).polled() {
            for ((lo, hi), &x) in lo
                .iter_mut()
                .zip(&mut hi)
                .zip(self.complex.point(vertex).coords)
            {
                // No coordinate is NaN, which `min` and `max` would take time to look for.
                *lo = if x < *lo { x } else { *lo };
                *hi = if x > *hi { x } else { *hi };
            }
        }
        [lo, hi]
    }

    pub fn line_direction(&self, cell: u32) -> Option<LineDirection> {
        self.line_directions
            .get(cell.checked_sub(self.complex.first(1))? as usize)
            .copied()
            .flatten()
    }
}

/// For a complex in which no two cells meet.
pub fn proper(complex: Complex, tops: &[u32]) -> Cells {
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
