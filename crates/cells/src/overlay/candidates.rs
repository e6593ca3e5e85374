//! Proposes the pairs of cells, one of each complex, that may meet in a single point. `vertices`
//! then tests them.
//!
//! Only cells below the full dimension are proposed; `locate` deals with the others. Cells can only
//! meet if their boxes touch, so each complex gets a tree of boxes, and the two trees are joined.
//! Long slanted cells get a second box, along their own axes. Two more things keep the join small.
//!
//! **Clusters.** A vertex or an edge lies in the box of each face that it bounds, so it needs no
//! entry of its own. It joins the cluster of one such cell, the cluster's *leader*, and only
//! leaders are in the tree. A triangle mesh then has a third of the entries. Each cell is in
//! exactly one cluster, so the pairs of clusters give each pair of cells once.
//!
//! **Hubs.** The boxes of a fan of triangles all hold its centre, so two fans around one point
//! would give all their pairs. But two flats through that point can have no other *single* point in
//! common. So the cells around a vertex with many edges, a *hub*, form a group in the tree, and two
//! groups whose hubs are one point are passed over at once. The hub is in no group itself, so it is
//! still found to meet the other hub. Whatever else the fans have in common starts there, and
//! `junction` finds it.

use std::cell::OnceCell;

use polytope_kernel::index::{Bounds, Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;
use smallvec::SmallVec;

use crate::complex::Embedding;

/// A vertex with more edges than this is a hub.
const MOST_EDGES: u32 = 64;
/// A cell with a longer boundary takes none of it into its cluster, since its box says little about
/// where each part is.
const LONGEST_BOUNDARY: usize = 8;
/// The axes that one box has.
const LANES: usize = 4;

/// A cell of a cluster, and its box.
type Boxed = (u32, Bounds);

/// The cells of one complex that are below the full dimension.
pub struct CellIndex<'a> {
    pub space: &'a Embedding<'a>,
    /// Its items are the leaders.
    pub tree: Bvh,
    /// For each cell, the leader of its cluster. A leader leads itself.
    leaders: Vec<u32>,
    /// For each cell, the cluster that it leads, ascending. The plane and triangle meshes do
    /// without.
    clusters: OnceCell<Lists<Boxed>>,
    /// For each cell above the edges, a second box on the axes from the fifth on. Empty up to 4D.
    further_boxes: Vec<Bounds>,
}

impl<'a> CellIndex<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        let hubs = Hubs::of(space);
        let (mut leaders, mut entries): (Vec<u32>, _) =
            ((0..space.first(space.n())).collect(), Vec::new());
        // Downward, so that a cell has had its chance to join a cluster before it founds one.
        for cell in (0..leaders.len() as u32).rev() {
            poll();
            let leader = leaders[cell as usize];
            let group = hubs.group(cell);
            if leader == cell {
                entries.push(Entry {
                    bounds: space.bounds(cell),
                    item: cell,
                    group: group.unwrap_or(NONE),
                });
            }
            if space.boundary(cell).len() > LONGEST_BOUNDARY {
                continue;
            }
            for face in space.boundary(cell).iter().map(|face| face.cell()) {
                // A cluster is passed over with its leader, so it must lie in one group.
                if leaders[face as usize] == face && hubs.group(face) == group {
                    leaders[face as usize] = leader;
                }
            }
        }
        let further_boxes = if space.n() > LANES {
            space.all_bounds(LANES)
        } else {
            Vec::new()
        };
        Self {
            space,
            tree: space.tree(entries, |cell| cell),
            leaders,
            clusters: OnceCell::new(),
            further_boxes,
        }
    }

    /// Whether a cell is in the cluster of this leader.
    #[inline]
    pub fn leads(&self, leader: u32, cell: u32) -> bool {
        self.leaders[cell as usize] == leader
    }

    /// Visits the pairs of leaders whose boxes touch, but for those around one hub. An index that
    /// is joined with itself gives each two different leaders once; [`Self::pairs_within_clusters`]
    /// has the rest.
    pub fn join(&self, other: &CellIndex, visit: impl FnMut(&Entry, &Entry)) {
        let is_one_point = |own_hub: u32, other_hub: u32| {
            self.space.point(own_hub).same(other.space.point(other_hub))
        };
        self.tree.join(&other.tree, is_one_point, visit);
    }

    /// Visits the candidates from the clusters of two leaders that [`Self::join`] has given.
    pub fn cluster_pairs(
        &self,
        x: &Entry,
        other: &CellIndex,
        y: &Entry,
        visit: impl FnMut(u32, u32),
    ) {
        self.pairs(
            [self.cluster(x.item), other.cluster(y.item)],
            other,
            &y.bounds,
            visit,
        );
    }

    /// The same for two leaders that are triangles. Few of a mesh's clusters are ever needed, so
    /// these are not kept.
    pub fn triangle_pairs(
        &self,
        x: &Entry,
        other: &CellIndex,
        y: &Entry,
        visit: impl FnMut(u32, u32),
    ) {
        self.pairs(
            [
                &self.triangle_cluster(x.item),
                &other.triangle_cluster(y.item),
            ],
            other,
            &y.bounds,
            visit,
        );
    }

    /// Visits the candidates that are in one cluster, the lower cell first. An edge and its own
    /// ends are none.
    pub fn pairs_within_clusters(&self, mut visit: impl FnMut(u32, u32)) {
        for leader in
            (self.space.first(2)..self.leaders.len() as u32).filter(|&cell| self.leads(cell, cell))
        {
            self.pairs(
                [self.cluster(leader); 2],
                self,
                &self.space.bounds(leader),
                |x, y| {
                    if x < y {
                        visit(x, y);
                    }
                },
            );
        }
    }

    /// Visits the pairs from two clusters whose boxes touch, and whose dimensions add up to no more
    /// than that of the space. Larger flats never have just one point in common. `ys` ascend in
    /// dimension, and lie within `around_ys`.
    #[inline]
    fn pairs(
        &self,
        [xs, ys]: [&[Boxed]; 2],
        other: &CellIndex,
        around_ys: &Bounds,
        mut visit: impl FnMut(u32, u32),
    ) {
        let n = self.space.n();
        for &(x, ref x_box) in xs.iter().filter(|(_, x_box)| x_box.touches(around_ys)) {
            poll();
            let first_too_high = other.space.first(n - self.space.dim(x) + 1);
            for &(y, ref y_box) in ys.iter().take_while(|(y, _)| *y < first_too_high) {
                if x_box.touches(y_box)
                    && (n <= LANES || self.further_box(x).touches(&other.further_box(y)))
                {
                    visit(x, y);
                }
            }
        }
    }

    fn cluster(&self, leader: u32) -> &[Boxed] {
        let by_leader = |(&leader, cell): (&u32, u32)| (leader, (cell, self.space.bounds(cell)));
        let all = || {
            Lists::group(
                self.leaders.len(),
                self.leaders.iter().zip(0..).map(by_leader),
            )
        };
        self.clusters.get_or_init(all).get(leader)
    }

    fn triangle_cluster(&self, triangle: u32) -> SmallVec<[Boxed; 7]> {
        let corners = self.space.triangle(triangle).unwrap_or_default();
        let edges = self.space.boundary(triangle);
        let mut cluster = SmallVec::new();
        for cell in [
            corners[0],
            corners[1],
            corners[2],
            edges[0].cell(),
            edges[1].cell(),
            edges[2].cell(),
            triangle,
        ] {
            if self.leads(triangle, cell) {
                cluster.push((cell, self.space.bounds(cell)));
            }
        }
        cluster
    }

    fn further_box(&self, cell: u32) -> Bounds {
        match cell.checked_sub(self.space.first(2)) {
            Some(place) => self.further_boxes[place as usize],
            None => self.space.low_bounds(cell, LANES),
        }
    }
}

/// For each cell below the full dimension, the least hub in its closure. Empty if the complex has
/// no hub.
struct Hubs(Vec<Option<u32>>);

impl Hubs {
    fn of(space: &Embedding) -> Self {
        let mut edges_at = vec![0u32; space.first(1) as usize];
        for edge in space.cells(1).polled() {
            for end in space.ends(edge) {
                edges_at[end as usize] += 1;
            }
        }
        if edges_at.iter().all(|&count| count <= MOST_EDGES) {
            return Self(Vec::new());
        }
        let mut hubs: Vec<_> = (0..)
            .zip(edges_at)
            .map(|(vertex, count)| (count > MOST_EDGES).then_some(vertex))
            .collect();
        for cell in (space.first(1)..space.first(space.n())).polled() {
            hubs.push(
                space
                    .boundary(cell)
                    .iter()
                    .filter_map(|face| hubs[face.cell() as usize])
                    .min(),
            );
        }
        Self(hubs)
    }

    /// The hub in whose group a cell is.
    #[inline]
    fn group(&self, cell: u32) -> Option<u32> {
        self.0
            .get(cell as usize)
            .copied()
            .flatten()
            .filter(|&hub| hub != cell)
    }
}
