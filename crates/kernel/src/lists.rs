//! Compact containers: lists of lists in flat arrays, union-find, and iteration over a bit set.

use crate::limits::poll;

/// Many short lists stored in two flat arrays, as in the compressed sparse row (CSR) format.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// The offset of each list in `items`, followed by the total number of items.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }
}

impl<T> Lists<T> {
    /// Divides `items` into consecutive lists of two.
    pub fn of_pairs(items: Vec<[T; 2]>) -> Self {
        Self {
            starts: (0..=items.len() as u32).map(|list| 2 * list).collect(),
            items: items.into_flattened(),
        }
    }

    /// Returns the number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[T] {
        self.run(list..list + 1)
    }

    /// Returns the items of all lists, concatenated in order.
    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn into_items(self) -> Vec<T> {
        self.items
    }

    /// Returns the items of a range of consecutive lists, concatenated in order.
    #[inline]
    pub fn run(&self, lists: std::ops::Range<u32>) -> &[T] {
        &self.items
            [self.starts[lists.start as usize] as usize..self.starts[lists.end as usize] as usize]
    }

    #[inline]
    pub fn get_mut(&mut self, list: u32) -> &mut [T] {
        &mut self.items
            [self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len() as u32).map(|list| self.get(list))
    }

    /// Appends a list and returns its index.
    #[inline]
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) -> u32 {
        // Most lists are too short for a bulk copy to pay.
        items.into_iter().for_each(|item| self.items.push(item));
        self.starts.push(self.items.len() as u32);
        self.len() as u32 - 1
    }

    pub fn reserve(&mut self, lists: usize, items: usize) {
        self.starts.reserve(lists);
        self.items.reserve(items);
    }

    pub fn shrink(&mut self) {
        self.starts.shrink_to_fit();
        self.items.shrink_to_fit();
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Builds `count` lists from `(list, item)` pairs by a stable counting sort.
    pub fn group(count: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        Self::group_counted(count, pairs.clone().map(|pair| pair.0), pairs)
    }

    /// Builds `count` lists from `(list, item)` pairs by a stable counting sort, using a separate
    /// iterator for the counting pass. `lists` must yield the list index of each pair. Prefer this
    /// to [`Self::group`] if the indices alone are cheaper to produce than the pairs.
    pub fn group_counted(
        count: usize,
        lists: impl Iterator<Item = u32>,
        pairs: impl Iterator<Item = (u32, T)>,
    ) -> Self {
        let mut starts = vec![0u32; count + 2];
        lists.for_each(|list| {
            poll();
            starts[list as usize + 2] += 1;
        });
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![T::default(); starts[count + 1] as usize];
        pairs.for_each(|(list, item)| {
            poll();
            let next = &mut starts[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }
}

/// A union-find structure (disjoint sets) over the indices `0..count`. The representative of a set
/// is its smallest index.
pub struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// Returns the smallest index in the set that contains `item`.
    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            self.0[item as usize] = self.0[self.0[item as usize] as usize];
            item = self.0[item as usize];
        }
        item
    }

    /// Merges the sets that contain `x` and `y`.
    pub fn join(&mut self, x: u32, y: u32) {
        let x = self.find(x);
        let y = self.find(y);
        self.0[x.max(y) as usize] = x.min(y);
    }

    /// Returns the members of each set. The sets are ordered by their smallest members.
    pub fn into_lists(mut self) -> Lists<u32> {
        let mut count = 0;
        for item in 0..self.0.len() {
            // A parent precedes its child, so the parent's entry already holds the number of their
            // set.
            let parent = self.0[item] as usize;
            self.0[item] = if parent == item {
                count
            } else {
                self.0[parent]
            };
            count += u32::from(parent == item);
        }
        Lists::group(count as usize, self.0.iter().copied().zip(0..))
    }
}

/// Iterates over the positions of the set bits of `set`, in ascending order.
#[inline]
pub fn set_bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
