//! The convex pieces of a feature in a binary tree of boxes. Unlike `index::Bvh` it has all axes
//! and their own units.

use std::cell::OnceCell;
use std::ops::Range;

use polytope_cells::simplex::MOST_VERTICES;
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;

use crate::features::{Prepared, Signature, Skeleton};

pub struct Pieces {
    pub skeleton: Skeleton,
    pub(super) signature: Signature,
    /// The pieces in the order of the leaves.
    order: Vec<u32>,
    /// For each node the range on each axis. A node is followed by its first child, and that by all
    /// below it.
    boxes: Vec<[f64; 2]>,
    seeds: OnceCell<Vec<u32>>,
}

/// Some leaves that follow each other.
#[derive(Clone, Copy)]
pub(super) struct Node {
    place: u32,
    first: u32,
    pub count: u32,
}

impl Node {
    #[inline]
    pub fn children(self) -> [Self; 2] {
        let half = self.count / 2;
        [
            Self {
                place: self.place + 1,
                first: self.first,
                count: half,
            },
            Self {
                place: self.place + 2 * half,
                first: self.first + half,
                count: self.count - half,
            },
        ]
    }

    fn leaves(self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }
}

impl Pieces {
    pub fn of(feature: &Prepared, signature: Signature) -> Result<Self> {
        let skeleton = Skeleton::of(feature, MOST_VERTICES)?;
        let count = skeleton.pieces.len();
        let order = (0..count as u32).collect();
        let boxes = vec![[0.0; 2]; (2 * count - 1) * signature.n()];
        let mut pieces = Self {
            skeleton,
            signature,
            order,
            boxes,
            seeds: OnceCell::new(),
        };
        // The edges of lines and rings come in their order, in which neighbours are near each
        // other.
        if feature.dim() != 1 && feature.region().is_none() {
            pieces.sort(pieces.root());
        }
        pieces.fill(pieces.root());
        Ok(pieces)
    }

    /// As [`Skeleton::seeds`].
    pub fn seeds(&self) -> &[u32] {
        self.seeds.get_or_init(|| self.skeleton.seeds())
    }

    pub(super) fn root(&self) -> Node {
        Node {
            place: 0,
            first: 0,
            count: self.order.len() as u32,
        }
    }

    #[inline]
    pub(super) fn piece(&self, leaf: Node) -> u32 {
        self.order[leaf.first as usize]
    }

    #[inline]
    pub(super) fn ranges(&self, node: Node) -> &[[f64; 2]] {
        let n = self.signature.n();
        &self.boxes[node.place as usize * n..][..n]
    }

    /// Halves the pieces by their first points, along the axis on which those spread most.
    fn sort(&mut self, node: Node) {
        if node.count <= 2 {
            return;
        }
        poll();
        let skeleton = &self.skeleton;
        let pieces = &mut self.order[node.leaves()];
        let at =
            |piece: u32, axis: usize| skeleton.points.float(skeleton.pieces.get(piece)[0], axis);
        let spread = |axis: usize| {
            let sample = pieces
                .iter()
                .step_by(1 + pieces.len() / 16)
                .map(|&piece| at(piece, axis));
            let [lo, hi] = sample.fold([f64::MAX, f64::MIN], |[lo, hi], x| [lo.min(x), hi.max(x)]);
            (hi - lo, axis)
        };
        let axis = (0..self.signature.n())
            .map(spread)
            .max_by(|x, y| x.0.total_cmp(&y.0))
            .map_or(0, |widest| widest.1);
        pieces.select_nth_unstable_by(pieces.len() / 2, |&x, &y| {
            at(x, axis).total_cmp(&at(y, axis))
        });
        node.children()
            .into_iter()
            .for_each(|child| self.sort(child));
    }

    fn fill(&mut self, node: Node) {
        let n = self.signature.n();
        let start = node.place as usize * n;
        if node.count == 1 {
            poll();
            let corners = self.skeleton.corners(self.piece(node));
            let ranges = &mut self.boxes[start..][..n];
            ranges.fill([f64::MAX, f64::MIN]);
            for corner in corners {
                ranges
                    .iter_mut()
                    .zip(corner.coords)
                    .for_each(|(range, &x)| *range = joined(*range, [x, x]));
            }
            return;
        }
        let [low, high] = node.children();
        self.fill(low);
        self.fill(high);
        for axis in 0..n {
            self.boxes[start + axis] = joined(self.ranges(low)[axis], self.ranges(high)[axis]);
        }
    }
}

#[inline]
fn joined([lo, hi]: [f64; 2], [other_lo, other_hi]: [f64; 2]) -> [f64; 2] {
    [
        if lo < other_lo { lo } else { other_lo },
        if hi > other_hi { hi } else { other_hi },
    ]
}
