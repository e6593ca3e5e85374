//! Rules out, above three dimensions, the pairs of cells that cannot meet in a single point because
//! of how they lie to the axes. Floors, walls and periods give many such pairs. Their KKT systems
//! are singular or have weights of exactly zero, so floats could decide none of them.

use polytope_kernel::exact::Axes;
use polytope_kernel::limits::Polled;

use crate::complex::Complex;

/// A range in which no comparison holds. It stands for one that has a rounded end.
const UNKNOWN: [f64; 2] = [f64::NAN; 2];

/// How each cell below the full dimension lies to the axes.
pub struct AxisFacts {
    n: usize,
    /// The exact range of each cell on each axis, or [`UNKNOWN`].
    ranges: Vec<[f64; 2]>,
    /// The axes to which an edge of each cell is parallel.
    parallels: Vec<Axes>,
}

impl AxisFacts {
    pub fn of(complex: &Complex) -> Self {
        let n = complex.n();
        let mut ranges = Vec::with_capacity(n * complex.first(n) as usize);
        let mut parallels = vec![Axes::NONE; complex.first(1) as usize];
        for point in complex
            .cells(0)
            .polled()
            .map(|vertex| complex.point(vertex))
        {
            ranges.extend((0..n).map(|axis| {
                if point.is_rounded(axis) {
                    UNKNOWN
                } else {
                    [point.coords[axis]; 2]
                }
            }));
        }
        for cell in (complex.first(1)..complex.first(n)).polled() {
            let faces = || {
                complex
                    .boundary(cell)
                    .iter()
                    .map(|face| face.cell() as usize)
            };
            for axis in 0..n {
                let range = faces().map(|face| ranges[face * n + axis]).reduce(union);
                ranges.push(range.unwrap_or(UNKNOWN));
            }
            parallels.push(if cell < complex.first(2) {
                let [p, q] = complex.ends(cell).map(|end| complex.point(end));
                let changing = (0..n)
                    .filter(|&axis| p.compare(q, axis) != 0)
                    .fold(Axes::NONE, Axes::with);
                if changing.count() == 1 {
                    changing
                } else {
                    Axes::NONE
                }
            } else {
                Axes(faces().fold(0, |all, face| all | parallels[face].0))
            });
        }
        Self {
            n,
            ranges,
            parallels,
        }
    }

    /// Whether the open cell `a` of this complex and the open cell `b` of `other`, whose dimensions
    /// add up to `dims`, are proven not to meet in a single point.
    ///
    /// Two flats that contain the same direction share no point or a whole line. An open cell
    /// reaches neither end of its range, unless it is level with the axis. And each axis with which
    /// both are level takes one dimension from the space in which they meet.
    pub fn rule_out(&self, a: u32, other: &Self, b: u32, dims: usize) -> bool {
        let (n, a, b) = (self.n, a as usize, b as usize);
        let mut free_axes = n;
        for (x, y) in self.ranges[a * n..][..n].iter().zip(&other.ranges[b * n..]) {
            if x[0] == x[1] && x == y {
                free_axes -= 1;
            } else if x[1] <= y[0] || y[1] <= x[0] {
                return true;
            }
        }
        dims > free_axes || self.parallels[a].0 & other.parallels[b].0 != 0
    }
}

fn union(x: [f64; 2], y: [f64; 2]) -> [f64; 2] {
    if x[0].is_nan() || y[0].is_nan() {
        UNKNOWN
    } else {
        [x[0].min(y[0]), x[1].max(y[1])]
    }
}
