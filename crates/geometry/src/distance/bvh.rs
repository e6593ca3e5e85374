//! A binary BVH of the convex pieces of a feature. Unlike `polytope_kernel::index::Bvh`, it keeps
//! every axis, and stores coordinates in their original units.

use std::cell::OnceCell;
use std::ops::Range;

use polytope_cells::simplex::MAX_HULL_VERTICES;
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;

use crate::features::{Prepared, Skeleton};
use crate::space::{Metric, SpaceAxes};

/// A feature's skeleton (all but the interior of its solid, as convex pieces) with a BVH that has
/// one piece in each leaf.
pub struct PieceBvh {
    pub skeleton: Skeleton,
    /// The axes that the feature has.
    pub axes: SpaceAxes,
    /// The indices of the pieces, in the order of the leaves.
    order: Vec<u32>,
    /// The bounding box of each node, as one range per axis. The nodes are in preorder: a node is
    /// followed by the whole subtree of its first child, and then by that of its second.
    boxes: Vec<[f64; 2]>,
    /// The cached result of [`Skeleton::seeds`].
    seeds: OnceCell<Vec<u32>>,
}

/// A node of the BVH, which covers `count` consecutive leaves starting at `first`.
#[derive(Clone, Copy)]
pub struct Node {
    /// The node's position in preorder.
    index: u32,
    first: u32,
    pub count: u32,
}

impl Node {
    #[inline]
    pub fn children(self) -> [Self; 2] {
        let half = self.count / 2;
        [
            Self {
                index: self.index + 1,
                first: self.first,
                count: half,
            },
            Self {
                index: self.index + 2 * half,
                first: self.first + half,
                count: self.count - half,
            },
        ]
    }

    fn leaves(self) -> Range<usize> {
        self.first as usize..(self.first + self.count) as usize
    }
}

impl PieceBvh {
    /// Cuts a feature into convex pieces and builds their BVH. The pieces serve for any metric, but
    /// on the globe they are halved again and again, which is quickest for simplices.
    pub fn of(feature: &Prepared, axes: SpaceAxes, metric: Metric) -> Result<Self> {
        let max_vertices = if metric.is_globe() {
            axes.n() + 1
        } else {
            MAX_HULL_VERTICES
        };
        let skeleton = Skeleton::of(feature, max_vertices)?;
        let count = skeleton.pieces.len();
        let order = (0..count as u32).collect();
        let boxes = vec![[0.0; 2]; (2 * count - 1) * axes.n()];
        let mut pieces = Self {
            skeleton,
            axes,
            order,
            boxes,
            seeds: OnceCell::new(),
        };
        // The edges of lines and rings need no sorting, because they come in path order, in which
        // consecutive edges are near each other.
        if feature.dim() != 1 && feature.region().is_none() {
            pieces.sort(pieces.root());
        }
        pieces.compute_boxes(pieces.root());
        Ok(pieces)
    }

    /// Returns the index of at least one point in each connected component of the skeleton.
    pub fn seeds(&self) -> &[u32] {
        self.seeds.get_or_init(|| self.skeleton.seeds())
    }

    pub fn root(&self) -> Node {
        Node {
            index: 0,
            first: 0,
            count: self.order.len() as u32,
        }
    }

    /// Returns the index in the skeleton of the piece in a leaf.
    #[inline]
    pub fn piece(&self, leaf: Node) -> u32 {
        self.order[leaf.first as usize]
    }

    /// Returns the bounding box of a node, as one range per axis.
    #[inline]
    pub fn ranges(&self, node: Node) -> &[[f64; 2]] {
        let n = self.axes.n();
        &self.boxes[node.index as usize * n..][..n]
    }

    /// Orders the pieces below a node by recursive median splits. Pieces are compared by their
    /// first points, along the axis on which a sample of those points spreads most.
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
        let axis = (0..self.axes.n())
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

    /// Computes the bounding boxes of a node and of all its descendants.
    fn compute_boxes(&mut self, node: Node) {
        let n = self.axes.n();
        let start = node.index as usize * n;
        if node.count == 1 {
            poll();
            let corners = self.skeleton.corners(self.piece(node));
            let ranges = &mut self.boxes[start..][..n];
            ranges.fill([f64::MAX, f64::MIN]);
            for corner in corners {
                ranges
                    .iter_mut()
                    .zip(corner.coords)
                    .for_each(|(range, &x)| *range = range_union(*range, [x, x]));
            }
            return;
        }
        let [low, high] = node.children();
        self.compute_boxes(low);
        self.compute_boxes(high);
        for axis in 0..n {
            self.boxes[start + axis] = range_union(self.ranges(low)[axis], self.ranges(high)[axis]);
        }
    }
}

/// Returns the smallest range that contains two ranges.
#[inline]
fn range_union([lo, hi]: [f64; 2], [other_lo, other_hi]: [f64; 2]) -> [f64; 2] {
    [
        if lo < other_lo { lo } else { other_lo },
        if hi > other_hi { hi } else { other_hi },
    ]
}
