//! Splits the plane into tiles that hold about equally many centres of items, using a sample of
//! bounded size. Each tile that holds an item becomes one batch of a job.

use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::poll;

/// A sample of the centres of a source's items, which keeps every `stride`-th centre. The stride
/// doubles whenever the sample is full.
pub struct CentreSample {
    centres: Vec<[f64; 2]>,
    stride: usize,
    /// The number of centres that have been offered to the sample.
    seen: usize,
}

impl Default for CentreSample {
    fn default() -> Self {
        Self {
            centres: Vec::new(),
            stride: 1,
            seen: 0,
        }
    }
}

impl CentreSample {
    pub fn add(&mut self, centre: [f64; 2]) {
        const MAX_CENTRES: usize = 1 << 19;
        if self.centres.len() == MAX_CENTRES {
            self.centres = self.centres.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
        if self.seen.is_multiple_of(self.stride) {
            self.centres.push(centre);
        }
        self.seen += 1;
    }
}

/// A node of the k-d tree.
enum Node {
    /// A leaf, with the number of its tile.
    Tile(usize),
    /// An inner node. A centre whose `sort_key` for `axis` is less than `at` goes to the node
    /// `child`, and any other centre to the node `child + 1`.
    Split {
        axis: usize,
        at: [f64; 2],
        child: usize,
    },
}

/// A partition of the plane into tiles by a k-d tree. Equal centres share a tile, however many
/// there are.
pub struct Tiling {
    nodes: Vec<Node>,
    /// The number of tiles.
    count: usize,
}

/// Returns the coordinates of a centre with `axis` first, for lexicographic comparison. Adding 0.0
/// turns -0.0 into 0.0.
fn sort_key(centre: [f64; 2], axis: usize) -> [f64; 2] {
    [centre[axis] + 0.0, centre[1 - axis] + 0.0]
}

impl Tiling {
    /// Splits the plane until each tile holds at most about `batch_size` items, as estimated from
    /// the sample. Each split is across the longer side of the box around the centres.
    pub fn new(mut sample: CentreSample, batch_size: usize) -> Self {
        let size = (batch_size / sample.stride).max(1);
        let mut tiles = Self {
            nodes: vec![Node::Tile(0)],
            count: 0,
        };
        let mut pending = vec![(0, &mut sample.centres[..])];
        while let Some((node, centres)) = pending.pop() {
            poll();
            let extent = centres
                .iter()
                .copied()
                .map(Extent::at)
                .reduce(Extent::union);
            let Some(extent) =
                extent.filter(|extent| centres.len() > size && extent.lo != extent.hi)
            else {
                tiles.nodes[node] = Node::Tile(tiles.count);
                tiles.count += 1;
                continue;
            };
            let axis = usize::from(extent.hi[1] - extent.lo[1] > extent.hi[0] - extent.lo[0]);
            let order = |x: &[f64; 2], y: &[f64; 2]| {
                polytope_kernel::limits::order(&sort_key(*x, axis), &sort_key(*y, axis))
            };
            polytope_kernel::limits::sort_by(centres, order);
            // Giving the low side a whole number of tiles keeps the batches full.
            let wanted = centres[centres.len().div_ceil(size) / 2 * size];
            let before = centres.partition_point(|centre| order(centre, &wanted).is_lt());
            let split = if before > 0 {
                before
            } else {
                centres.partition_point(|centre| order(centre, &wanted).is_le())
            };
            let child = tiles.nodes.len();
            tiles.nodes[node] = Node::Split {
                axis,
                at: sort_key(centres[split], axis),
                child,
            };
            tiles.nodes.extend([Node::Tile(0), Node::Tile(0)]);
            let (low, high) = centres.split_at_mut(split);
            pending.extend([(child + 1, high), (child, low)]);
        }
        tiles
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Returns the number of the tile that holds a centre. `visit` is called for each split on the
    /// path from the root, with the half-plane that holds the centre.
    pub fn find(&self, centre: [f64; 2], mut visit: impl FnMut(HalfPlane)) -> usize {
        let mut node = 0;
        loop {
            match self.nodes[node] {
                Node::Tile(tile) => return tile,
                Node::Split { axis, at, child } => {
                    let half_plane = HalfPlane {
                        axis,
                        at,
                        below: sort_key(centre, axis) < at,
                    };
                    node = child + usize::from(!half_plane.below);
                    visit(half_plane);
                }
            }
        }
    }
}

/// A half-plane that bounds a tile. Jobs serialize it, so its fields are a stored format.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct HalfPlane {
    /// The axis that is compared first. The other axis breaks ties.
    axis: usize,
    /// The point at which the plane is split, with its coordinate on `axis` first.
    at: [f64; 2],
    /// Whether the half-plane holds the points that are less than `at`, or else all the others.
    below: bool,
}

impl HalfPlane {
    pub fn contains(&self, centre: [f64; 2]) -> bool {
        (sort_key(centre, self.axis.min(1)) < self.at) == self.below
    }
}

/// A BVH of boxes, such as the windows of the batches, for finding those that an item touches.
pub struct WindowIndex {
    extents: Vec<Extent>,
    box_scale: BoxScale,
    bvh: Bvh,
}

impl WindowIndex {
    pub fn new(extents: Vec<Extent>) -> Self {
        let box_scale = BoxScale::sampling(2, extents.len(), |index| &extents[index].lo);
        let bvh = Bvh::new(
            (0..)
                .zip(&extents)
                .map(|(index, extent)| Entry::new(index, extent.bounds(&box_scale)))
                .collect(),
        );
        Self {
            extents,
            box_scale,
            bvh,
        }
    }

    /// Whether any of the boxes touches `extent`.
    pub fn touches(&self, extent: &Extent) -> bool {
        self.bvh.any(&extent.bounds(&self.box_scale), |index| {
            self.extents[index as usize].touches(extent)
        })
    }

    /// Returns the indices of the boxes that touch `extent`.
    pub fn touching(&self, extent: &Extent) -> Vec<usize> {
        let mut found = Vec::new();
        self.bvh.search(&extent.bounds(&self.box_scale), |index| {
            found.push(index as usize)
        });
        found.retain(|&index| self.extents[index].touches(extent));
        found
    }
}
