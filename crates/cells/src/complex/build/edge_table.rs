//! A table that finds an edge by its two vertices.
//!
//! The vertices of a mesh have six edges on average, so the later end of an edge has about three
//! edges that lead to earlier vertices. Those fit beside each other in one cache line, where a hash
//! table would scatter them.

use polytope_kernel::index::NONE;
use rustc_hash::FxHashMap;
use wide::u32x4;

/// The first edges from one vertex to vertices with lower or equal numbers.
#[derive(Clone, Copy)]
struct Slots {
    /// The other end of each edge. The unused slots come last, and hold `NONE`.
    ends: [u32; 4],
    edges: [u32; 4],
}

/// A map from unordered pairs of vertices to edges. Its size grows with the highest vertex number.
#[derive(Default)]
pub struct EdgeTable {
    slots: Vec<Slots>,
    /// The edges for which their later vertex had no slot left.
    overflow: FxHashMap<[u32; 2], u32>,
}

impl EdgeTable {
    /// Returns the edge between two vertices. If there is none yet, `add` makes it.
    #[inline]
    pub fn get_or_add(&mut self, [from, to]: [u32; 2], add: impl FnOnce() -> u32) -> u32 {
        let (earlier, later) = (from.min(to), from.max(to));
        if later as usize >= self.slots.len() {
            let unused = Slots {
                ends: [NONE; 4],
                edges: [NONE; 4],
            };
            self.slots.resize(later as usize + 8, unused);
        }
        let Slots { ends, edges } = &mut self.slots[later as usize];
        let holds = |end: u32| u32x4::from_array(*ends).simd_eq(u32x4::splat(end));
        let slot = (holds(earlier) | holds(NONE)).to_bitmask().trailing_zeros() as usize;
        if slot >= ends.len() {
            return *self.overflow.entry([earlier, later]).or_insert_with(add);
        }
        if ends[slot] == NONE {
            (ends[slot], edges[slot]) = (earlier, add());
        }
        edges[slot]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_edges_that_a_map_finds() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut table, mut map) = (EdgeTable::default(), std::collections::BTreeMap::new());
        for edge in 0..2000 {
            let [from, to] = [rng.u32(..40), rng.u32(..40)];
            let expected = *map.entry([from.min(to), from.max(to)]).or_insert(edge);
            assert_eq!(table.get_or_add([from, to], || edge), expected);
        }
    }
}
