//! A static bounding volume hierarchy (BVH), split along the Morton curve, with searches and
//! spatial joins.

use std::array::from_fn;
use std::ops::Range;

use smallvec::SmallVec;

use super::morton::sort_by_morton_code;
use super::oriented_box::OrientedBox;
use super::{Bounds, BoxScale, Columns, NONE, SegmentQuery};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::{Lists, set_bits};

/// The maximum number of entries in a leaf. The pairs of two leaves must fit into 64 bits.
const LEAF_SIZE: usize = 8;

/// An item of a [`Bvh`], together with its bounding box.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub bounds: Bounds,
    /// The caller's index for the item.
    pub item: u32,
    /// The group that the entry belongs to, or `NONE`, as for most entries. The entries of a group
    /// stay together in the tree, so that [`Bvh::join`] can skip all pairs between two groups at
    /// once.
    pub group: u32,
}

impl Entry {
    /// Returns an entry that belongs to no group.
    pub fn new(item: u32, bounds: Bounds) -> Self {
        Self {
            bounds,
            item,
            group: NONE,
        }
    }
}

struct Node {
    bounds: Bounds,
    /// The range of the tree's entries that lie below this node.
    entries: Range<u32>,
    /// The index of the first of the node's two adjacent children, or 0 in a leaf.
    child: u32,
    /// The group that all entries below this node share, or `NONE`.
    group: u32,
}

/// A static binary bounding volume hierarchy over axis-aligned boxes. All boxes, including those of
/// queries, must come from the same [`BoxScale`].
pub struct Bvh {
    entries: Vec<Entry>,
    /// The nodes, with the root first and every parent before its children.
    nodes: Vec<Node>,
    /// An oriented box for each node, or empty if the tree has only axis-aligned boxes.
    oriented_boxes: Vec<OrientedBox>,
    /// The absolute error bound of the box scale. It is set only if the tree has oriented boxes.
    scale_error: f64,
}

impl Bvh {
    pub fn new(entries: Vec<Entry>) -> Self {
        // A key holds a sort code in its upper half and the entry's index in its lower half. At
        // first the codes are the groups. A range whose codes are all equal gets Morton codes
        // relative to its own extent, so that clusters of any size are resolved.
        let mut keys: Vec<u64> = entries
            .iter()
            .zip(0..)
            .polled()
            .map(|(entry, i)| u64::from(entry.group) << 32 | i)
            .collect();
        sort_by(&mut keys, u64::cmp);
        let node = |entries: Range<u32>| Node {
            bounds: Bounds::EMPTY,
            entries,
            child: 0,
            group: NONE,
        };
        let mut nodes = vec![node(0..entries.len() as u32)];
        let mut pending = vec![0];
        while let Some(index) = pending.pop() {
            poll();
            let Range { start, end } = nodes[index].entries;
            let keys = &mut keys[start as usize..end as usize];
            if keys.len() <= LEAF_SIZE {
                continue;
            }
            let differing = |keys: &[u64]| (keys[0] ^ keys[keys.len() - 1]) >> 32;
            if differing(keys) == 0 {
                sort_by_morton_code(keys, &|entry| entries[entry as usize].bounds);
            }
            let split = match differing(keys).checked_ilog2() {
                Some(bit) => keys.partition_point(|key| key >> (32 + bit) & 1 == 0),
                None => keys.len() / 2,
            };
            nodes[index].child = nodes.len() as u32;
            pending.extend([nodes.len() + 1, nodes.len()]);
            nodes.extend([
                node(start..start + split as u32),
                node(start + split as u32..end),
            ]);
        }
        let entries: Vec<_> = keys
            .iter()
            .polled()
            .map(|&key| entries[key as u32 as usize])
            .collect();
        let merge = |x: (Bounds, u32), y: (Bounds, u32)| {
            (x.0.union(y.0), if x.1 == y.1 { x.1 } else { NONE })
        };
        for index in (0..nodes.len()).rev() {
            poll();
            let Node {
                child,
                entries: Range { start, end },
                ..
            } = nodes[index];
            let merged = match child as usize {
                0 => entries[start as usize..end as usize]
                    .iter()
                    .map(|e| (e.bounds, e.group))
                    .reduce(merge),
                child => nodes[child..child + 2]
                    .iter()
                    .map(|node| (node.bounds, node.group))
                    .reduce(merge),
            };
            (nodes[index].bounds, nodes[index].group) = merged.unwrap_or((Bounds::EMPTY, NONE));
        }
        Self {
            entries,
            nodes,
            oriented_boxes: Vec::new(),
            scale_error: 0.0,
        }
    }

    /// Adds an oriented box to each node if the entries' axis-aligned boxes overlap heavily, as
    /// they do for many long diagonal segments. `corners` returns, for an item, points whose convex
    /// hull contains the item.
    #[must_use]
    pub fn with_oriented_boxes<'a, I: Iterator<Item = &'a [f64]>>(
        mut self,
        box_scale: &BoxScale,
        corners: impl Fn(u32) -> I,
    ) -> Self {
        let root_size = self.nodes[0]
            .bounds
            .size()
            .map(|size| size.max(f32::MIN_POSITIVE));
        // An entry's area as a fraction of the root's, summed over all pairs of axes. The total
        // over all entries estimates how many boxes cover a typical point.
        let relative_area = |entry: &Entry| {
            let size = entry.bounds.size();
            let s: [f32; 4] = from_fn(|i| size[i] / root_size[i]);
            f64::from(s[0] * (s[1] + s[2] + s[3]) + s[1] * (s[2] + s[3]) + s[2] * s[3])
        };
        if self.entries.len() < 256
            || 8.0
                * self
                    .entries
                    .iter()
                    .step_by(8)
                    .map(relative_area)
                    .sum::<f64>()
                < 96.0
        {
            return self;
        }
        let mut points = Lists::default();
        for entry in &self.entries {
            poll();
            points.push(corners(entry.item).map(|coords| box_scale.map_f64(coords)));
        }
        self.scale_error = box_scale.absolute_error();
        let around =
            |node: &Node| OrientedBox::around(points.run(node.entries.clone()), self.scale_error);
        self.oriented_boxes = self.nodes.iter().polled().map(around).collect();
        self
    }

    /// Iterates over the items in tree order, which is by group and then along the Morton curve.
    /// Items that are close in this order tend to be close in space.
    pub fn items(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().map(|entry| entry.item)
    }

    #[inline]
    fn leaf(&self, node: &Node) -> &[Entry] {
        &self.entries[node.entries.start as usize..node.entries.end as usize]
    }

    /// Returns a bit for each entry of a leaf, which is set if the entry touches `bounds`. A fixed
    /// number of entries is tested without a branch, which lets the compiler use vector
    /// instructions and spares the CPU a guess at each result.
    #[inline(always)]
    fn touching(&self, leaf: &Node, bounds: &Bounds) -> u64 {
        let bits = |entries: &[Entry]| {
            let add = |bits, entry: &Entry| 2 * bits + u64::from(entry.bounds.touches(bounds));
            entries.iter().rev().fold(0, add)
        };
        let Range { start, end } = leaf.entries;
        let batch_end = (end as usize).max(LEAF_SIZE);
        match self.entries.get(batch_end - LEAF_SIZE..batch_end) {
            Some(batch) => {
                let skipped = start as usize + LEAF_SIZE - batch_end;
                bits(batch) >> skipped & ((1 << (end - start)) - 1)
            }
            None => bits(self.leaf(leaf)),
        }
    }

    /// Whether node `index` has an oriented box that is disjoint from `bounds`. `bounds` must touch
    /// the node's axis-aligned box.
    #[inline]
    fn misses(&self, index: u32, bounds: &Bounds) -> bool {
        self.oriented_boxes
            .get(index as usize)
            .is_some_and(|oriented| {
                oriented.misses(&OrientedBox::axis_aligned(
                    &bounds.clipped(self.nodes[index as usize].bounds),
                    self.scale_error,
                ))
            })
    }

    /// Whether oriented boxes prove node `index` of this tree disjoint from node `other_index` of
    /// `other`. The axis-aligned boxes of the two nodes must touch.
    #[inline]
    fn misses_node(&self, index: u32, other: &Bvh, other_index: u32) -> bool {
        match (
            self.oriented_boxes.get(index as usize),
            other.oriented_boxes.get(other_index as usize),
        ) {
            (Some(x), Some(y)) => x.misses(y),
            (Some(_), None) => self.misses(index, &other.nodes[other_index as usize].bounds),
            (None, _) => other.misses(other_index, &self.nodes[index as usize].bounds),
        }
    }

    /// Whether `test` holds for some item that may touch `bounds`. The search stops at the first
    /// such item.
    pub fn any(&self, bounds: &Bounds, mut test: impl FnMut(u32) -> bool) -> bool {
        self.any_entry(bounds, |entry| test(entry.item))
    }

    /// Whether `test` holds for some entry that may touch `bounds`. The search stops at the first
    /// such entry.
    #[inline]
    pub fn any_entry(&self, bounds: &Bounds, test: impl FnMut(&Entry) -> bool) -> bool {
        self.any_within(bounds, |_| true, test)
    }

    /// Whether `test` holds for some item that may touch `segment`. The search stops at the first
    /// such item.
    #[inline]
    pub fn any_along(&self, segment: &SegmentQuery, mut test: impl FnMut(u32) -> bool) -> bool {
        if segment.is_axis_parallel() {
            return self.any(&segment.bounds, test);
        }
        self.any_within(
            &segment.bounds,
            |candidate| segment.may_touch(candidate),
            |entry| test(entry.item),
        )
    }

    /// Whether `test` holds for some entry that may touch a query shape. The shape must lie within
    /// `bounds`. `touches` gets boxes that touch `bounds`, and may return false only for those that
    /// the shape does not touch.
    #[inline]
    fn any_within(
        &self,
        bounds: &Bounds,
        touches: impl Fn(&Bounds) -> bool,
        mut test: impl FnMut(&Entry) -> bool,
    ) -> bool {
        if !self.nodes[0].bounds.touches(bounds) {
            return false;
        }
        let mut pending: SmallVec<[u32; 32]> = SmallVec::new();
        let mut index = 0;
        loop {
            let node = &self.nodes[index as usize];
            let is_reached = touches(&node.bounds) && !self.misses(index, bounds);
            if is_reached && node.child != 0 {
                let children = &self.nodes[node.child as usize..][..2];
                let first = children[0].bounds.touches(bounds);
                let second = children[1].bounds.touches(bounds);
                if first & second {
                    pending.push(node.child + 1);
                }
                if first | second {
                    index = node.child + u32::from(!first);
                    continue;
                }
            } else if is_reached {
                poll();
                for offset in set_bits(self.touching(node, bounds)) {
                    let entry = &self.entries[node.entries.start as usize + offset];
                    if touches(&entry.bounds) && test(entry) {
                        return true;
                    }
                }
            }
            match pending.pop() {
                Some(next) => index = next,
                None => return false,
            }
        }
    }

    /// Returns a grid for [`Self::any_in_column`], if the entries suit one.
    pub fn columns(&self) -> Option<Columns> {
        Columns::of(&self.entries, self.nodes[0].bounds)
    }

    /// Does what [`Self::any`] does, for `bounds` that are one point on the first two axes.
    /// `columns` must be this tree's.
    #[inline]
    pub fn any_in_column(
        &self,
        columns: &Columns,
        bounds: &Bounds,
        mut test: impl FnMut(u32) -> bool,
    ) -> bool {
        columns.at(&bounds.lo).chunks(64).any(|batch| {
            poll();
            let entry = |index: u32| &self.entries[index as usize];
            let add =
                |bits, &index: &u32| 2 * bits + u64::from(entry(index).bounds.touches(bounds));
            set_bits(batch.iter().rev().fold(0, add)).any(|offset| test(entry(batch[offset]).item))
        })
    }

    /// Visits every item that may touch `bounds`.
    pub fn search(&self, bounds: &Bounds, mut visit: impl FnMut(u32)) {
        self.any(bounds, |item| {
            visit(item);
            false
        });
    }

    /// Visits each pair of an entry of this tree and an entry of `other` that may touch. A pair is
    /// skipped if both entries have a group and `skip_groups` returns true for the two groups.
    /// Joining a tree with itself visits each unordered pair of distinct entries once.
    pub fn join(
        &self,
        other: &Bvh,
        skip_groups: impl Fn(u32, u32) -> bool,
        mut visit: impl FnMut(&Entry, &Entry),
    ) {
        let is_skipped = |x: u32, y: u32| x != NONE && y != NONE && skip_groups(x, y);
        // The pairs of nodes whose boxes touch.
        let mut pending = PairStack::default();
        pending.push_if([0, 0], self.nodes[0].bounds.touches(&other.nodes[0].bounds));
        while let Some([i, j]) = pending.pop() {
            let x = &self.nodes[i as usize];
            let y = &other.nodes[j as usize];
            if is_skipped(x.group, y.group) || self.misses_node(i, other, j) {
                continue;
            }
            let same = std::ptr::eq(x, y);
            if x.child == 0 && y.child == 0 {
                poll();
                let mut pairs = 0;
                let (xs, ys) = (self.leaf(x), other.leaf(y));
                for row in set_bits(self.touching(x, &y.bounds)) {
                    let later = if same { !1 << row } else { !0 };
                    pairs |= (other.touching(y, &xs[row].bounds) & later) << (LEAF_SIZE * row);
                }
                for pair in set_bits(pairs) {
                    let (p, q) = (&xs[pair / LEAF_SIZE], &ys[pair % LEAF_SIZE]);
                    if !is_skipped(p.group, q.group) {
                        visit(p, q);
                    }
                }
                continue;
            }
            let mut offer = |i: u32, j: u32| {
                let (x, y) = (&self.nodes[i as usize], &other.nodes[j as usize]);
                pending.push_if([i, j], x.bounds.touches(&y.bounds));
            };
            if same {
                offer(x.child + 1, x.child + 1);
                offer(x.child, x.child + 1);
                offer(x.child, x.child);
            } else if y.child == 0 || x.child != 0 && side_sum(x) > side_sum(y) {
                offer(x.child + 1, j);
                offer(x.child, j);
            } else {
                offer(i, y.child + 1);
                offer(i, y.child);
            }
        }
    }
}

/// A stack of pairs of nodes.
#[derive(Default)]
struct PairStack {
    slots: Vec<[u32; 2]>,
    len: usize,
}

impl PairStack {
    /// Pushes a pair if `is_wanted` is set, and does not branch on that.
    #[inline(always)]
    fn push_if(&mut self, pair: [u32; 2], is_wanted: bool) {
        if self.len == self.slots.len() {
            self.slots.resize(2 * self.len + 16, [0; 2]);
        }
        self.slots[self.len] = pair;
        self.len += usize::from(is_wanted);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<[u32; 2]> {
        self.len = self.len.checked_sub(1)?;
        Some(self.slots[self.len])
    }
}

/// Returns the sum of the side lengths of a node's box. A join descends into the larger node first.
fn side_sum(node: &Node) -> f32 {
    node.bounds.size().iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{Point, Points};

    fn tree_of(segments: &[[[f64; 2]; 2]], box_scale: &BoxScale) -> Bvh {
        let entry = |(i, [p, q]): (u32, &[[f64; 2]; 2])| {
            Entry::new(i, box_scale.bounds(p).union(box_scale.bounds(q)))
        };
        let tree = Bvh::new((0..).zip(segments).map(entry).collect());
        tree.with_oriented_boxes(box_scale, |i| {
            segments[i as usize].iter().map(|end| &end[..])
        })
    }

    fn box_scale_of(segments: &[[[f64; 2]; 2]]) -> BoxScale {
        let mut points = Points::new(2);
        segments
            .iter()
            .flatten()
            .for_each(|end| _ = points.push(Point::plain(end)));
        BoxScale::of(&[&points])
    }

    #[test]
    fn a_self_join_finds_every_pair_of_segments_that_meet_once() {
        let mut rng = fastrand::Rng::with_seed(3);
        for length in [3, 200] {
            let mut segment = || {
                let p = [rng.i32(0..200), rng.i32(0..200)].map(|x| f64::from(x) + 446_453.0);
                [p, p.map(|x| x + f64::from(length + rng.i32(-2..2)))]
            };
            let segments: Vec<_> = (0..600).map(|_| segment()).collect();
            let tree = tree_of(&segments, &box_scale_of(&segments));
            assert_eq!(tree.oriented_boxes.is_empty(), length == 3);
            let mut found = std::collections::BTreeSet::new();
            tree.join(
                &tree,
                |_, _| false,
                |x, y| assert!(found.insert((x.item.min(y.item), x.item.max(y.item)))),
            );
            let turn = |[p, q]: [[f64; 2]; 2], r: [f64; 2]| {
                (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
            };
            let reaches = |s, [p, q]: [[f64; 2]; 2]| {
                turn(s, p) * turn(s, q) <= 0.0 && turn(s, p) != turn(s, q)
            };
            for (j, &t) in (0..).zip(&segments) {
                for (i, &s) in (0..j).zip(&segments) {
                    assert!(!(reaches(s, t) && reaches(t, s)) || found.contains(&(i, j)));
                }
            }
        }
    }

    #[test]
    fn a_column_has_the_items_that_the_tree_finds() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut corner =
            |limit: u8| from_fn(|axis| f32::from(rng.u8(..limit)) * f32::from(axis < 3));
        let mut entry = |item: u32| {
            let (lo, size): ([f32; 4], [f32; 4]) = (corner(100), corner(6));
            Entry::new(
                item,
                Bounds {
                    lo,
                    hi: from_fn(|axis| lo[axis] + size[axis]),
                },
            )
        };
        let tree = Bvh::new((0..2000).map(&mut entry).collect());
        let columns = tree.columns().unwrap();
        for _ in 0..500 {
            let mut ray = Bounds::at(corner(110));
            ray.hi[2] = 200.0;
            let mut found = [Vec::new(), Vec::new()];
            tree.search(&ray, |item| found[0].push(item));
            tree.any_in_column(&columns, &ray, |item| {
                found[1].push(item);
                false
            });
            assert_eq!(found[0], found[1]);
        }
    }

    #[test]
    fn a_thin_tilted_fan_and_its_rim_give_few_pairs() {
        let tilt = |[x, y]: [f64; 2]| [0.8 * x - 0.6 * y + 446_453.0, 0.6 * x + 0.8 * y];
        let places = || (0..4000).map(|i| 8.0 * f64::from(i));
        let spokes: Vec<_> = places()
            .map(|x| [[-8.0, 1.0], [x, 0.0]].map(tilt))
            .collect();
        let rim: Vec<_> = places()
            .map(|x| [[x, 0.0], [x + 8.0, 0.0]].map(tilt))
            .collect();
        let all = [&spokes[..], &rim[..]].concat();
        let mut pairs = 0;
        let mut touching = 0;
        let box_scale = box_scale_of(&all);
        let grouped = |i: u32| if i < 4000 { 0 } else { NONE };
        let entries = tree_of(&all, &box_scale)
            .entries
            .into_iter()
            .map(|entry| Entry {
                group: grouped(entry.item),
                ..entry
            });
        let tree = Bvh::new(entries.collect())
            .with_oriented_boxes(&box_scale, |i| all[i as usize].iter().map(|end| &end[..]));
        tree.join(
            &tree,
            |_, _| true,
            |x, y| {
                pairs += 1;
                touching += usize::from(x.item.abs_diff(y.item) == 4000);
            },
        );
        assert!(
            pairs < 20 * all.len() && touching == 4000,
            "{pairs}, {touching}"
        );
    }

    #[test]
    fn parallel_diagonals_give_a_linear_number_of_pairs() {
        let segments: Vec<_> = (0..5000)
            .map(f64::from)
            .map(|x| [[x, 0.0], [x + 1e4, 1e4]])
            .collect();
        let tree = tree_of(&segments, &box_scale_of(&segments));
        let mut pairs = 0;
        tree.join(&tree, |_, _| false, |_, _| pairs += 1);
        assert!(pairs < 10 * segments.len(), "{pairs}");
    }
}
