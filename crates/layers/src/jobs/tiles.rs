//! Cuts the plane into tiles with about equally many centres, from a sample of bounded size.

use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::poll;

/// Every `stride`-th centre. The stride doubles whenever the sample is full.
pub struct Sample {
    centres: Vec<[f64; 2]>,
    stride: usize,
    seen: usize,
}

impl Default for Sample {
    fn default() -> Self {
        Self {
            centres: Vec::new(),
            stride: 1,
            seen: 0,
        }
    }
}

impl Sample {
    pub fn add(&mut self, centre: [f64; 2]) {
        const MOST: usize = 1 << 19;
        if self.centres.len() == MOST {
            self.centres = self.centres.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
        if self.seen.is_multiple_of(self.stride) {
            self.centres.push(centre);
        }
        self.seen += 1;
    }
}

enum Node {
    Tile(usize),
    /// Centres that are less than `at`, comparing `axis` first, go to the node `child`, the others
    /// to the next.
    Cut {
        axis: usize,
        at: [f64; 2],
        child: usize,
    },
}

/// A k-d tree. Equal centres share a tile, however many they are.
pub struct Tiles {
    nodes: Vec<Node>,
    count: usize,
}

fn ordered(centre: [f64; 2], axis: usize) -> [f64; 2] {
    [centre[axis] + 0.0, centre[1 - axis] + 0.0]
}

impl Tiles {
    pub fn new(mut sample: Sample, batch_size: usize) -> Self {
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
                polytope_kernel::limits::order(&ordered(*x, axis), &ordered(*y, axis))
            };
            polytope_kernel::limits::sort_by(centres, order);
            // A whole number of tiles on the low side keeps the batches full.
            let wanted = centres[centres.len().div_ceil(size) / 2 * size];
            let before = centres.partition_point(|centre| order(centre, &wanted).is_lt());
            let split = if before > 0 {
                before
            } else {
                centres.partition_point(|centre| order(centre, &wanted).is_le())
            };
            let child = tiles.nodes.len();
            tiles.nodes[node] = Node::Cut {
                axis,
                at: ordered(centres[split], axis),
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

    /// The tile of a centre. `visit` hears of each cut on the way, and whether the centre is below
    /// it.
    pub fn find(&self, centre: [f64; 2], mut visit: impl FnMut(Cut)) -> usize {
        let mut node = 0;
        loop {
            match self.nodes[node] {
                Node::Tile(tile) => return tile,
                Node::Cut { axis, at, child } => {
                    let cut = Cut {
                        axis,
                        at,
                        below: ordered(centre, axis) < at,
                    };
                    node = child + usize::from(!cut.below);
                    visit(cut);
                }
            }
        }
    }
}

/// One side of a tile.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Cut {
    axis: usize,
    at: [f64; 2],
    below: bool,
}

impl Cut {
    pub fn admits(&self, centre: [f64; 2]) -> bool {
        (ordered(centre, self.axis.min(1)) < self.at) == self.below
    }
}

/// The boxes of the batches, for finding those that an item touches.
pub struct Windows {
    extents: Vec<Extent>,
    box_scale: BoxScale,
    tree: Bvh,
}

impl Windows {
    pub fn new(extents: Vec<Extent>) -> Self {
        let box_scale = BoxScale::sampling(2, extents.len(), |place| &extents[place].lo);
        let tree = Bvh::new(
            (0..)
                .zip(&extents)
                .map(|(place, extent)| Entry::new(place, extent.bounds(&box_scale)))
                .collect(),
        );
        Self {
            extents,
            box_scale,
            tree,
        }
    }

    pub fn touching(&self, extent: &Extent) -> Vec<usize> {
        let mut found = Vec::new();
        self.tree.search(&extent.bounds(&self.box_scale), |place| {
            found.push(place as usize)
        });
        found.retain(|&place| self.extents[place].touches(extent));
        found
    }
}
