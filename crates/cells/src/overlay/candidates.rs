//! The broad phase of the overlay: proposes the pairs of cells, one of each complex, that may meet
//! in a single point. `vertices.rs` then tests these *candidates*.
//!
//! Only cells below the full dimension are proposed; `locate.rs` deals with the full cells. Cells
//! can meet only if their bounding boxes touch, so each complex gets a BVH, and the two BVHs are
//! joined. Long slanted cells also get an oriented bounding box. Two more devices keep the join
//! small.
//!
//! **Clusters.** A vertex or an edge lies in the box of each face that it bounds, so it needs no
//! entry of its own. It joins the *cluster* of one such cell, the cluster's *leader*, and only
//! leaders are in the BVH. A triangle mesh then has a third of the entries. Each cell is in exactly
//! one cluster, so the pairs of clusters give each pair of cells once.
//!
//! **Hubs.** The boxes of a fan of triangles all contain its centre, so two fans around one point
//! would give all their pairs. But two flats through that point cannot intersect in just one
//! *other* point. So the cells around a vertex with many edges, a *hub*, form a group in the BVH,
//! and the join skips two groups whose hubs are at the same point. The hub itself is in no group,
//! so it is still found to meet the other hub. Whatever else the fans have in common starts at that
//! point, where `junction.rs` finds it.

use std::cell::OnceCell;

use polytope_kernel::index::{Bounds, Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;
use smallvec::SmallVec;

use crate::complex::Embedding;

/// A vertex with more edges than this is a hub, whose cells form one group in the BVH.
const HUB_THRESHOLD: u32 = 64;
/// A cell with more boundary cells than this takes none of them into its cluster, since its box
/// says little about where each of them is.
const MAX_CLUSTERED_BOUNDARY: usize = 8;
/// The number of axes that one [`Bounds`] covers.
const BOX_AXES: usize = 4;

/// A cell and its bounding box.
type BoxedCell = (u32, Bounds);

/// A spatial index of the cells of one complex that are below the full dimension. It puts the cells
/// into clusters, each of which lies in the bounding box of one cell, its leader.
pub struct CellIndex<'a> {
    /// The indexed complex.
    pub space: &'a Embedding<'a>,
    /// The BVH, whose items are the leaders of the clusters.
    pub tree: Bvh,
    /// The leader of each cell's cluster. A leader is its own leader.
    leaders: Vec<u32>,
    /// The cluster that each cell leads, in ascending order. The lists are built on first use; 2D
    /// complexes and triangle meshes do not need them.
    clusters: OnceCell<Lists<BoxedCell>>,
    /// A second bounding box for each cell of dimension 2 or more, on the axes from the fifth on.
    /// The list is empty in up to four dimensions.
    high_axis_boxes: Vec<Bounds>,
}

impl<'a> CellIndex<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        let hubs = Hubs::of(space);
        let (mut leaders, mut entries): (Vec<u32>, _) =
            ((0..space.first(space.n())).collect(), Vec::new());
        // Higher cells come first, so that a cell has had its chance to join a cluster before it
        // starts its own.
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
            if space.boundary(cell).len() > MAX_CLUSTERED_BOUNDARY {
                continue;
            }
            for face in space.boundary(cell).iter().map(|face| face.cell()) {
                // The join skips a whole cluster when it skips the leader, so all cells of a
                // cluster must be in the same hub's group.
                if leaders[face as usize] == face && hubs.group(face) == group {
                    leaders[face as usize] = leader;
                }
            }
        }
        let high_axis_boxes = if space.n() > BOX_AXES {
            space.bounds_above_edges(BOX_AXES)
        } else {
            Vec::new()
        };
        Self {
            space,
            tree: space.tree(entries, |cell| cell),
            leaders,
            clusters: OnceCell::new(),
            high_axis_boxes,
        }
    }

    /// Returns whether `cell` is in the cluster of `leader`.
    #[inline]
    pub fn leads(&self, leader: u32, cell: u32) -> bool {
        self.leaders[cell as usize] == leader
    }

    /// Visits the pairs of leaders, one of each index, whose boxes touch, except for pairs around
    /// hubs at the same point. Joining an index with itself gives each pair of different leaders
    /// once; [`Self::pairs_within_clusters`] gives the remaining candidates.
    pub fn join(&self, other: &CellIndex, visit: impl FnMut(&Entry, &Entry)) {
        let is_one_point = |own_hub: u32, other_hub: u32| {
            self.space.point(own_hub).same(other.space.point(other_hub))
        };
        self.tree.join(&other.tree, is_one_point, visit);
    }

    /// Visits the candidate pairs of cells from the clusters of two leaders, `x` of this index and
    /// `y` of `other`, that [`Self::join`] has paired.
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

    /// Visits the candidate pairs of cells from the clusters of two leaders that are triangles.
    /// Unlike [`Self::cluster_pairs`], this does not cache the clusters, since few of a mesh's
    /// clusters are ever needed.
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

    /// Visits the candidate pairs whose cells are both in one cluster, the lower-numbered cell
    /// first. Clusters that are led by an edge are skipped, since an edge cannot meet its own ends.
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

    /// Visits the pairs of cells from two clusters whose boxes touch, and whose dimensions add up
    /// to no more than that of the space. Larger flats never have just one point in common. `ys`
    /// must ascend in dimension, and lie within the box `around_ys`.
    #[inline]
    fn pairs(
        &self,
        [xs, ys]: [&[BoxedCell]; 2],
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
                    && (n <= BOX_AXES || self.high_axis_box(x).touches(&other.high_axis_box(y)))
                {
                    visit(x, y);
                }
            }
        }
    }

    /// Returns the cells in the cluster of `leader`. The first call builds all clusters.
    fn cluster(&self, leader: u32) -> &[BoxedCell] {
        let by_leader = |(&leader, cell): (&u32, u32)| (leader, (cell, self.space.bounds(cell)));
        let all = || {
            Lists::group(
                self.leaders.len(),
                self.leaders.iter().zip(0..).map(by_leader),
            )
        };
        self.clusters.get_or_init(all).get(leader)
    }

    /// Collects the cells in the cluster of a triangle, without building any other cluster.
    fn triangle_cluster(&self, triangle: u32) -> SmallVec<[BoxedCell; 7]> {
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

    /// Returns the bounding box of a cell on the axes from the fifth on.
    fn high_axis_box(&self, cell: u32) -> Bounds {
        match cell.checked_sub(self.space.first(2)) {
            Some(index) => self.high_axis_boxes[index as usize],
            None => self.space.vertex_or_edge_bounds(cell, BOX_AXES),
        }
    }
}

/// The lowest-numbered hub (a vertex with many edges) in the closure of each cell below the full
/// dimension. The list is empty if the complex has no hub.
struct Hubs(Vec<Option<u32>>);

impl Hubs {
    fn of(space: &Embedding) -> Self {
        let mut edges_at = vec![0u32; space.first(1) as usize];
        for edge in space.cells(1).polled() {
            for end in space.ends(edge) {
                edges_at[end as usize] += 1;
            }
        }
        if edges_at.iter().all(|&count| count <= HUB_THRESHOLD) {
            return Self(Vec::new());
        }
        let mut hubs: Vec<_> = (0..)
            .zip(edges_at)
            .map(|(vertex, count)| (count > HUB_THRESHOLD).then_some(vertex))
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

    /// Returns the hub whose group in the BVH a cell belongs to. A hub itself belongs to no group.
    #[inline]
    fn group(&self, cell: u32) -> Option<u32> {
        self.0
            .get(cell as usize)
            .copied()
            .flatten()
            .filter(|&hub| hub != cell)
    }
}
