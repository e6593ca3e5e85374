//! A grid over the first two axes, which finds the boxes along an upright segment much faster than
//! a search of a tree does.

use super::{Bounds, Entry};
use crate::limits::Polled;
use crate::lists::Lists;

/// The most squares of the grid that a box may cover on average.
const MAX_SQUARES_PER_ENTRY: usize = 8;
/// The most boxes that may stand over the square of a typical box.
const MAX_ENTRIES_PER_SQUARE: usize = 64;

/// The boxes over each square of a grid.
pub struct Columns {
    grid: Grid,
    /// The indices of the entries over each square, row by row.
    squares: Lists<u32>,
}

struct Grid {
    origin: [f32; 2],
    /// The number of squares for each unit of an axis.
    scale: [f32; 2],
    side: u32,
}

impl Grid {
    /// Returns the column and the row of a corner. Both ascend with its coordinates, so the squares
    /// between those of two corners hold every point between them.
    #[inline]
    fn square(&self, corner: &[f32; 4]) -> [u32; 2] {
        let along = |axis: usize| ((corner[axis] - self.origin[axis]) * self.scale[axis]) as u32;
        [along(0).min(self.side - 1), along(1).min(self.side - 1)]
    }
}

impl Columns {
    /// Returns the grid for entries that lie within `all`, or `None` if they are too uneven in size
    /// or in density for a grid to help.
    pub(super) fn of(entries: &[Entry], all: Bounds) -> Option<Self> {
        let side = (entries.len() as u32 / 4).isqrt() + 1;
        let size = all.size();
        let scale = [0, 1].map(|axis| side as f32 / size[axis]);
        scale.iter().all(|x| x.is_normal()).then_some(())?;
        let grid = Grid {
            origin: [all.lo[0], all.lo[1]],
            scale,
            side,
        };
        let mut pairs = Vec::with_capacity(4 * entries.len());
        for (index, entry) in (0..).zip(entries).polled() {
            let [[left, bottom], [right, top]] =
                [grid.square(&entry.bounds.lo), grid.square(&entry.bounds.hi)];
            for row in bottom..top + 1 {
                pairs.extend((left..right + 1).map(|column| (row * side + column, index)));
            }
            (pairs.len() <= MAX_SQUARES_PER_ENTRY * entries.len()).then_some(())?;
        }
        let squares = Lists::group((side * side) as usize, pairs.iter().copied());
        let crowding: usize = squares.iter().map(|square| square.len().pow(2)).sum();
        (crowding <= MAX_ENTRIES_PER_SQUARE * pairs.len()).then_some(Self { grid, squares })
    }

    /// Returns the indices of the entries that may lie over or under a point.
    #[inline]
    pub(super) fn at(&self, point: &[f32; 4]) -> &[u32] {
        let [column, row] = self.grid.square(point);
        self.squares.get(row * self.grid.side + column)
    }
}
