//! Equal cells of two complexes, *twins*. Borders that two layers share consist of them, and need
//! no geometry.
//!
//! Two vertices are twins if they are one point, and two higher cells if their boundaries are
//! twins. A twin meets no other cell of the closure of a valid cell that its own twin lies in,
//! which rules out most pairs at a junction.

use polytope_kernel::index::NONE;
use polytope_kernel::limits::{poll, sort_by};

use crate::complex::{Complex, Embedding};

/// What is known of two cells without a look at their coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Disjoint,
    Unknown,
}

/// Up to two of the top cells above each cell. Different cells in the closure of one valid cell are
/// disjoint.
#[derive(Default)]
pub struct Owners(Vec<[u32; 2]>);

impl Owners {
    pub fn new(complex: &Complex) -> Self {
        let mut owners = vec![[NONE; 2]; complex.len() as usize];
        for cell in (0..complex.len()).rev() {
            poll();
            if owners[cell as usize][0] == NONE {
                owners[cell as usize] = [cell; 2];
            }
            let own = owners[cell as usize];
            for face in complex.boundary(cell) {
                let known = &mut owners[face.cell() as usize];
                if known[0] == NONE {
                    *known = own;
                } else if known[0] == known[1] {
                    known[1] = own[usize::from(own[0] == known[0])];
                }
            }
        }
        Self(owners)
    }

    #[inline]
    pub fn share_one(&self, x: u32, y: u32) -> bool {
        let ([p, q], [r, s]) = (self.0[x as usize], self.0[y as usize]);
        (p == r) | (p == s) | (q == r) | (q == s)
    }
}

#[derive(Default)]
pub struct Twins {
    /// For each cell of each side an equal one of the other, or `NONE`. Empty if no vertices are
    /// equal.
    twins: [Vec<u32>; 2],
    owners: [Owners; 2],
}

impl Twins {
    pub fn new([a, b]: [&Embedding; 2], touches: &[[u32; 2]]) -> Self {
        let mut equal = touches
            .iter()
            .filter(|[x, y]| *x < a.first(1) && *y < b.first(1))
            .peekable();
        if equal.peek().is_none() {
            return Self::default();
        }
        let mut twins = [a, b].map(|space| vec![NONE; space.len() as usize]);
        equal.for_each(|&[x, y]| (twins[0][x as usize], twins[1][y as usize]) = (y, x));
        let mut wanted = Vec::new();
        let mut offered = Vec::new();
        for cell in a.first(1)..a.first(a.n()) {
            poll();
            let boundary = a.boundary(cell);
            if boundary
                .iter()
                .any(|face| twins[0][face.cell() as usize] == NONE)
            {
                continue;
            }
            wanted.clear();
            wanted.extend(
                boundary
                    .iter()
                    .map(|face| (twins[0][face.cell() as usize], face.sigma() == 0)),
            );
            sort_by(&mut wanted, Ord::cmp);
            let fewest = wanted
                .iter()
                .map(|face| b.cofaces(face.0))
                .min_by_key(|cofaces| cofaces.len())
                .unwrap_or_default();
            let same_boundary = |&other: &u32| {
                b.boundary(other).len() == wanted.len() && {
                    offered.clear();
                    offered.extend(
                        b.boundary(other)
                            .iter()
                            .map(|face| (face.cell(), face.sigma() == 0)),
                    );
                    sort_by(&mut offered, Ord::cmp);
                    offered == wanted
                }
            };
            if let Some(twin) = fewest
                .iter()
                .map(|coface| coface.cell())
                .find(same_boundary)
            {
                (twins[0][cell as usize], twins[1][twin as usize]) = (twin, cell);
            }
        }
        Self {
            twins,
            owners: [a, b].map(|space| Owners::new(space)),
        }
    }

    #[inline]
    pub fn compare(&self, a: u32, b: u32) -> Comparison {
        let (Some(&of_a), Some(&of_b)) =
            (self.twins[0].get(a as usize), self.twins[1].get(b as usize))
        else {
            return Comparison::Unknown;
        };
        if of_a == b || of_b == a {
            Comparison::Equal
        } else if of_a != NONE && self.owners[1].share_one(of_a, b)
            || of_b != NONE && self.owners[0].share_one(of_b, a)
        {
            Comparison::Disjoint
        } else {
            Comparison::Unknown
        }
    }
}
