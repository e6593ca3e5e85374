//! A static box tree, split along the Morton curve, with searches and joins.

use std::array::from_fn;
use std::ops::Range;

use smallvec::SmallVec;

use super::curve::sort_along_curve;
use super::tilted::OrientedBox;
use super::{Bounds, BoxScale, NONE, SegmentQuery};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::Lists;

const LEAF: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub bounds: Bounds,
    pub item: u32,
    /// Entries of one group stay together, so that a join can pass over two groups at once. `NONE`
    /// for most.
    pub group: u32,
}

impl Entry {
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
    entries: Range<u32>,
    /// The first of two adjacent children; 0 in a leaf.
    child: u32,
    /// The group of all its entries, or `NONE`.
    group: u32,
}

pub struct Bvh {
    entries: Vec<Entry>,
    nodes: Vec<Node>,
    /// One a node, or none at all.
    tilted: Vec<OrientedBox>,
    /// Of the box scale, if there are tilted boxes.
    slack: f64,
}

impl Bvh {
    pub fn new(entries: Vec<Entry>) -> Self {
        // A key is a sort code above the entry's position. The codes are the groups at first; a
        // range whose codes are all equal gets Morton codes of its own, so that clusters of any
        // size are resolved.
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
            if keys.len() <= LEAF {
                continue;
            }
            let differing = |keys: &[u64]| (keys[0] ^ keys[keys.len() - 1]) >> 32;
            if differing(keys) == 0 {
                sort_along_curve(keys, &|place| entries[place as usize].bounds);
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
            tilted: Vec::new(),
            slack: 0.0,
        }
    }

    /// Adds tilted boxes if the upright ones pile up many deep. `corners` lists points whose convex
    /// hull holds an item.
    #[must_use]
    pub fn sharpened<'a, I: Iterator<Item = &'a [f64]>>(
        mut self,
        box_scale: &BoxScale,
        corners: impl Fn(u32) -> I,
    ) -> Self {
        let whole = self.nodes[0]
            .bounds
            .size()
            .map(|size| size.max(f32::MIN_POSITIVE));
        let share = |entry: &Entry| {
            let size = entry.bounds.size();
            let s: [f32; 4] = from_fn(|i| size[i] / whole[i]);
            f64::from(s[0] * (s[1] + s[2] + s[3]) + s[1] * (s[2] + s[3]) + s[2] * s[3])
        };
        if self.entries.len() < 256
            || 8.0 * self.entries.iter().step_by(8).map(share).sum::<f64>() < 96.0
        {
            return self;
        }
        let mut points = Lists::default();
        for entry in &self.entries {
            poll();
            points.push(corners(entry.item).map(|coords| box_scale.doubles(coords)));
        }
        self.slack = box_scale.slack();
        let around =
            |node: &Node| OrientedBox::around(points.run(node.entries.clone()), self.slack);
        self.tilted = self.nodes.iter().polled().map(around).collect();
        self
    }

    /// Along the curve: items that are near in this order are near in space.
    pub fn items(&self) -> impl Iterator<Item = u32> {
        self.entries.iter().map(|entry| entry.item)
    }

    #[inline]
    fn leaf(&self, node: &Node) -> &[Entry] {
        &self.entries[node.entries.start as usize..node.entries.end as usize]
    }

    /// Whether a node has a tilted box that misses `bounds`, which touch its upright one.
    #[inline]
    fn misses(&self, index: u32, bounds: &Bounds) -> bool {
        self.tilted.get(index as usize).is_some_and(|own| {
            own.misses(&OrientedBox::upright(
                &bounds.clipped(self.nodes[index as usize].bounds),
                self.slack,
            ))
        })
    }

    /// The same for a node of each of two trees.
    #[inline]
    fn misses_node(&self, index: u32, other: &Bvh, other_index: u32) -> bool {
        match (
            self.tilted.get(index as usize),
            other.tilted.get(other_index as usize),
        ) {
            (Some(x), Some(y)) => x.misses(y),
            (Some(_), None) => self.misses(index, &other.nodes[other_index as usize].bounds),
            (None, _) => other.misses(other_index, &self.nodes[index as usize].bounds),
        }
    }

    /// Whether `test` holds for an item that may touch `bounds`. Stops at the first.
    pub fn any(&self, bounds: &Bounds, mut test: impl FnMut(u32) -> bool) -> bool {
        self.any_entry(bounds, |entry| test(entry.item))
    }

    #[inline]
    pub fn any_entry(&self, bounds: &Bounds, test: impl FnMut(&Entry) -> bool) -> bool {
        self.any_within(bounds, |own| own.touches(bounds), test)
    }

    /// The same for a segment.
    #[inline]
    pub fn any_along(&self, needle: &SegmentQuery, mut test: impl FnMut(u32) -> bool) -> bool {
        if needle.is_upright() {
            return self.any(&needle.bounds, test);
        }
        self.any_within(
            &needle.bounds,
            |own| needle.may_touch(own),
            |entry| test(entry.item),
        )
    }

    /// For something within `bounds`, which is in no box that `touches` rules out.
    #[inline]
    fn any_within(
        &self,
        bounds: &Bounds,
        touches: impl Fn(&Bounds) -> bool,
        mut test: impl FnMut(&Entry) -> bool,
    ) -> bool {
        let mut pending: SmallVec<[u32; 48]> = smallvec::smallvec![0];
        while let Some(index) = pending.pop() {
            let node = &self.nodes[index as usize];
            if !touches(&node.bounds) || self.misses(index, bounds) {
                continue;
            }
            if node.child != 0 {
                pending.push(node.child + 1);
                pending.push(node.child);
                continue;
            }
            poll();
            if self
                .leaf(node)
                .iter()
                .any(|entry| touches(&entry.bounds) && test(entry))
            {
                return true;
            }
        }
        false
    }

    /// Visits every item that may touch `bounds`.
    pub fn search(&self, bounds: &Bounds, mut visit: impl FnMut(u32)) {
        self.any(bounds, |item| {
            visit(item);
            false
        });
    }

    /// Visits the pairs of entries that may touch, but for those of two groups that `pass` names. A
    /// tree joined with itself gives each pair of different entries once.
    pub fn join(
        &self,
        other: &Bvh,
        pass: impl Fn(u32, u32) -> bool,
        mut visit: impl FnMut(&Entry, &Entry),
    ) {
        let passed = |x: u32, y: u32| x != NONE && y != NONE && pass(x, y);
        let mut pending = vec![(0u32, 0u32)];
        while let Some((i, j)) = pending.pop() {
            let x = &self.nodes[i as usize];
            let y = &other.nodes[j as usize];
            if !x.bounds.touches(&y.bounds)
                || passed(x.group, y.group)
                || self.misses_node(i, other, j)
            {
                continue;
            }
            let same = std::ptr::eq(x, y);
            if x.child == 0 && y.child == 0 {
                poll();
                for (place, p) in self
                    .leaf(x)
                    .iter()
                    .enumerate()
                    .filter(|(_, p)| p.bounds.touches(&y.bounds))
                {
                    let rest = &other.leaf(y)[if same { place + 1 } else { 0 }..];
                    rest.iter()
                        .filter(|q| p.bounds.touches(&q.bounds) && !passed(p.group, q.group))
                        .for_each(|q| visit(p, q));
                }
            } else if same {
                pending.extend([
                    (x.child + 1, x.child + 1),
                    (x.child, x.child + 1),
                    (x.child, x.child),
                ]);
            } else if y.child == 0 || x.child != 0 && girth(x) > girth(y) {
                pending.extend([(x.child + 1, j), (x.child, j)]);
            } else {
                pending.extend([(i, y.child + 1), (i, y.child)]);
            }
        }
    }
}

fn girth(node: &Node) -> f32 {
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
        tree.sharpened(box_scale, |i| {
            segments[i as usize].iter().map(|end| &end[..])
        })
    }

    fn lens_of(segments: &[[[f64; 2]; 2]]) -> BoxScale {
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
            let tree = tree_of(&segments, &lens_of(&segments));
            assert_eq!(tree.tilted.is_empty(), length == 3);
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
        let box_scale = lens_of(&all);
        let grouped = |i: u32| if i < 4000 { 0 } else { NONE };
        let entries = tree_of(&all, &box_scale)
            .entries
            .into_iter()
            .map(|own| Entry {
                group: grouped(own.item),
                ..own
            });
        let tree = Bvh::new(entries.collect())
            .sharpened(&box_scale, |i| all[i as usize].iter().map(|end| &end[..]));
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
        let tree = tree_of(&segments, &lens_of(&segments));
        let mut pairs = 0;
        tree.join(&tree, |_, _| false, |_, _| pairs += 1);
        assert!(pairs < 10 * segments.len(), "{pairs}");
    }
}
