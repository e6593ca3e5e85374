//! The pairs of cells below the full dimension that may touch.

use smallvec::SmallVec;

use crate::complex::Embedding;
use crate::index::{Bounds, Entry, NONE, Tree};
use crate::limits::poll;
use crate::lists::Lists;

/// More edges than this make a vertex a hub.
const HUB: u32 = 64;
/// A cell with a longer boundary carries none of it.
const LOAD: usize = 8;

/// A tree of the cells that carry the others: each small cell rides with one of its cofaces, so a pair of carriers
/// stands for all pairs of their loads, and each pair of cells comes up once.
pub struct Carriers<'a> {
    pub space: &'a Embedding<'a>,
    pub tree: Tree,
    carriers: Vec<u32>,
    loads: std::cell::OnceCell<Lists<(u32, Bounds)>>,
    /// The boxes on the axes from the fifth on, of the cells above the edges.
    far_bounds: Vec<Bounds>,
}

impl<'a> Carriers<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        let (count, hubs) = (space.first(space.n()), hubs(space));
        let hub = |cell: u32| hubs.get(cell as usize).copied().filter(|&hub| hub != cell).unwrap_or(NONE);
        let (mut carriers, mut entries) = (vec![NONE; count as usize], Vec::new());
        for cell in (0..count).rev() {
            poll();
            if carriers[cell as usize] == NONE {
                carriers[cell as usize] = cell;
                entries.push(Entry { bounds: space.bounds(cell), item: cell, group: hub(cell) });
            }
            let boundary = space.boundary(cell);
            for face in boundary.iter().map(|face| face.cell()).take_while(|_| boundary.len() <= LOAD) {
                if carriers[face as usize] == NONE && hub(face) == hub(cell) {
                    carriers[face as usize] = carriers[cell as usize];
                }
            }
        }
        let far_bounds = if space.n() > 4 { space.all_bounds(4) } else { Vec::new() };
        Self { space, tree: space.tree(entries, |cell| cell), carriers, loads: Default::default(), far_bounds }
    }

    #[inline]
    pub fn carries(&self, carrier: u32, cell: u32) -> bool {
        self.carriers[cell as usize] == carrier
    }

    /// Visits the pairs of carriers that may touch. Two cells around one hub meet in no other single point.
    pub fn join(&self, other: &Carriers, visit: impl FnMut(&Entry, &Entry)) {
        self.tree.join(&other.tree, |x, y| self.space.point(x).same(other.space.point(y)), visit);
    }

    /// Visits the pairs from two loads whose boxes touch and whose flats could meet in one point.
    pub fn load_pairs(&self, x: &Entry, other: &Carriers, y: &Entry, visit: impl FnMut(u32, u32)) {
        self.pairs([self.load(x.item), other.load(y.item)], other, &y.bounds, visit);
    }

    /// The same for two triangles. Meshes need few of their loads, so these are not kept.
    pub fn triangle_pairs(&self, x: u32, other: &Carriers, y: u32, visit: impl FnMut(u32, u32)) {
        self.pairs([&self.triangle_load(x), &other.triangle_load(y)], other, &other.space.bounds(y), visit);
    }

    fn triangle_load(&self, triangle: u32) -> SmallVec<[(u32, Bounds); 7]> {
        let (corners, edges) = (self.space.triangle(triangle).unwrap_or_default(), self.space.boundary(triangle));
        let mut load = SmallVec::new();
        for cell in [corners[0], corners[1], corners[2], edges[0].cell(), edges[1].cell(), edges[2].cell(), triangle] {
            if self.carries(triangle, cell) {
                load.push((cell, self.space.bounds(cell)));
            }
        }
        load
    }

    /// `ys` are cells of `other` that lie within `around`. They ascend in dimension.
    #[inline]
    fn pairs(
        &self,
        [xs, ys]: [&[(u32, Bounds)]; 2],
        other: &Carriers,
        around: &Bounds,
        mut visit: impl FnMut(u32, u32),
    ) {
        for &(a, ref bounds) in xs.iter().filter(|(_, bounds)| bounds.touches(around)) {
            poll();
            let limit = other.space.first(self.space.n() - self.space.dim(a) + 1);
            for &(b, _) in ys.iter().take_while(|(b, _)| *b < limit).filter(|(_, other)| other.touches(bounds)) {
                if self.space.n() <= 4 || self.far_bounds(a).touches(&other.far_bounds(b)) {
                    visit(a, b);
                }
            }
        }
    }

    /// The carriers that have more to carry than an edge's ends.
    pub fn laden(&self) -> impl Iterator<Item = Entry> {
        let cells = self.space.first(2)..self.carriers.len() as u32;
        cells.filter(|&cell| self.carries(cell, cell)).map(|cell| Entry::new(cell, self.space.bounds(cell)))
    }

    /// The cells that a carrier carries, ascending, with their boxes.
    fn load(&self, carrier: u32) -> &[(u32, Bounds)] {
        let boxed = |(&carrier, cell): (&u32, u32)| (carrier, (cell, self.space.bounds(cell)));
        self.loads
            .get_or_init(|| Lists::group(self.carriers.len(), self.carriers.iter().zip(0..).map(boxed)))
            .get(carrier)
    }

    fn far_bounds(&self, cell: u32) -> Bounds {
        cell.checked_sub(self.space.first(2))
            .map_or_else(|| self.space.low_bounds(cell, 4), |index| self.far_bounds[index as usize])
    }
}

/// For each cell below the full dimension a hub in its closure, or `NONE`. Empty if there is no hub.
fn hubs(space: &Embedding) -> Vec<u32> {
    let mut degrees = vec![0u32; space.first(1) as usize];
    space
        .cells(1)
        .inspect(|_| poll())
        .flat_map(|edge| space.ends(edge))
        .for_each(|vertex| degrees[vertex as usize] += 1);
    if degrees.iter().all(|&degree| degree <= HUB) {
        return Vec::new();
    }
    let mut hubs: Vec<u32> =
        (0..).zip(degrees).map(|(vertex, degree)| if degree > HUB { vertex } else { NONE }).collect();
    for cell in space.first(1)..space.first(space.n()) {
        poll();
        hubs.push(space.boundary(cell).iter().map(|face| hubs[face.cell() as usize]).fold(NONE, u32::min));
    }
    hubs
}
