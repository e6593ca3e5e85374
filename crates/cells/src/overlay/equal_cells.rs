//! Finds the cells that two complexes both have. A border that two layers share consists of such
//! cells, and needs no geometric tests.
//!
//! Two vertices are equal if they are at the same point, and two higher cells if their boundaries
//! consist of equal cells. Different cells in the closure of one valid cell are disjoint. So if a
//! cell x of a equals a cell y of b, then x is disjoint from every other cell that lies with y in
//! the closure of one top cell. That rules out most of the pairs that `junction.rs` tries.

use polytope_kernel::index::NONE;
use polytope_kernel::limits::{poll, sort_by};

use crate::complex::{Complex, Embedding};

/// What is known about the relation of two cells without looking at their coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownRelation {
    Equal,
    Disjoint,
    Unknown,
}

/// Up to two of the top cells that have each cell in their closure. Two different cells that share
/// such a top cell are disjoint, if the top cell is valid.
#[derive(Default)]
pub struct TopCellsAbove(Vec<[u32; 2]>);

impl TopCellsAbove {
    pub fn new(complex: &Complex) -> Self {
        let mut tops = vec![[NONE; 2]; complex.len() as usize];
        for cell in (0..complex.len()).rev() {
            poll();
            if tops[cell as usize][0] == NONE {
                tops[cell as usize] = [cell; 2];
            }
            let inherited = tops[cell as usize];
            for face in complex.boundary(cell) {
                let known = &mut tops[face.cell() as usize];
                if known[0] == NONE {
                    *known = inherited;
                } else if known[0] == known[1] {
                    known[1] = inherited[usize::from(inherited[0] == known[0])];
                }
            }
        }
        Self(tops)
    }

    /// Returns whether two cells are known to lie in the closure of the same top cell. It can miss
    /// a top cell, since only two are stored for each cell.
    #[inline]
    pub fn share_a_top(&self, x: u32, y: u32) -> bool {
        let ([p, q], [r, s]) = (self.0[x as usize], self.0[y as usize]);
        (p == r) | (p == s) | (q == r) | (q == s)
    }
}

/// The pairs of equal cells, below the full dimension, of two complexes a and b.
#[derive(Default)]
pub struct EqualCells {
    /// The equal cell in the other complex for each cell of a and of b, or `NONE`. Both lists are
    /// empty if no vertices are equal.
    counterparts: [Vec<u32>; 2],
    /// The top cells above the cells of a and of b.
    tops: [TopCellsAbove; 2],
}

impl EqualCells {
    /// Finds the equal cells of two complexes. `intersections` are the pairs of their cells that
    /// meet in a single point, among which are the equal vertices.
    pub fn new([a, b]: [&Embedding; 2], intersections: &[[u32; 2]]) -> Self {
        let mut equal = intersections
            .iter()
            .filter(|[x, y]| *x < a.first(1) && *y < b.first(1))
            .peekable();
        if equal.peek().is_none() {
            return Self::default();
        }
        let mut counterparts = [a, b].map(|space| vec![NONE; space.len() as usize]);
        equal.for_each(|&[x, y]| {
            (counterparts[0][x as usize], counterparts[1][y as usize]) = (y, x)
        });
        let mut wanted_boundary = Vec::new();
        let mut other_boundary = Vec::new();
        for cell in a.first(1)..a.first(a.n()) {
            poll();
            let boundary = a.boundary(cell);
            if boundary
                .iter()
                .any(|face| counterparts[0][face.cell() as usize] == NONE)
            {
                continue;
            }
            wanted_boundary.clear();
            wanted_boundary.extend(
                boundary
                    .iter()
                    .map(|face| (counterparts[0][face.cell() as usize], face.sigma() == 0)),
            );
            sort_by(&mut wanted_boundary, Ord::cmp);
            let candidates = wanted_boundary
                .iter()
                .map(|face| b.cofaces(face.0))
                .min_by_key(|cofaces| cofaces.len())
                .unwrap_or_default();
            let same_boundary = |&other: &u32| {
                b.boundary(other).len() == wanted_boundary.len() && {
                    other_boundary.clear();
                    other_boundary.extend(
                        b.boundary(other)
                            .iter()
                            .map(|face| (face.cell(), face.sigma() == 0)),
                    );
                    sort_by(&mut other_boundary, Ord::cmp);
                    other_boundary == wanted_boundary
                }
            };
            if let Some(counterpart) = candidates
                .iter()
                .map(|coface| coface.cell())
                .find(same_boundary)
            {
                (
                    counterparts[0][cell as usize],
                    counterparts[1][counterpart as usize],
                ) = (counterpart, cell);
            }
        }
        Self {
            counterparts,
            tops: [a, b].map(|space| TopCellsAbove::new(space)),
        }
    }

    /// Returns what the equal cells reveal about a cell of a and a cell of b.
    #[inline]
    pub fn compare(&self, a: u32, b: u32) -> KnownRelation {
        let (Some(&equal_to_a), Some(&equal_to_b)) = (
            self.counterparts[0].get(a as usize),
            self.counterparts[1].get(b as usize),
        ) else {
            return KnownRelation::Unknown;
        };
        if equal_to_a == b || equal_to_b == a {
            KnownRelation::Equal
        } else if equal_to_a != NONE && self.tops[1].share_a_top(equal_to_a, b)
            || equal_to_b != NONE && self.tops[0].share_a_top(equal_to_b, a)
        {
            KnownRelation::Disjoint
        } else {
            KnownRelation::Unknown
        }
    }
}
