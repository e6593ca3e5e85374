//! The planar arrangement of several regions: its faces, and the regions that cover each face.
//!
//! The edges are noded and linked as half-edges. A *cycle* of half-edges is the outer boundary of a
//! face, or the boundary of a hole in a face. Crossing an edge changes the cover only by the
//! regions that the edge bounds. So locating one point gives the covers of all cycles that are
//! connected to it.
//!
//! Only the edges that reach a given box, the *window*, take part. So the cost of a large region
//! depends only on its edges in the window. A cycle that leaves the window may lack some edges, and
//! gets no cover.

use polytope_kernel::exact::Point;
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use super::half_edges::{HalfEdges, edge_of, twin};
use super::holes::HoleFinder;
use super::noder::{NodedEdges, RegionSide};
use super::{Location, Region};

/// The regions that contain a face, as ascending indices into a list of regions.
pub type Cover = SmallVec<[u32; 4]>;

/// The faces into which the boundaries of several regions divide a window of the plane, with the
/// regions that contain each face. A face is given by its *cycles* of half-edges: one for its outer
/// boundary, and one for each hole.
pub struct PlanarArrangement<'a> {
    noded: NodedEdges<'a>,
    graph: HalfEdges,
    /// The cover of the face on the left of each cycle. It is `None` for a cycle that leaves the
    /// window.
    covers: Vec<Option<Cover>>,
}

impl<'a> PlanarArrangement<'a> {
    /// Builds the arrangement of the edges of `regions` whose bounding boxes touch `window`.
    pub fn of(regions: &'a [&'a Region], window: Extent) -> Self {
        let noded = NodedEdges::of(regions, window);
        let graph = HalfEdges::new(noded.points.len(), noded.segment_ends(), |half_edge| {
            noded.direction(half_edge)
        });
        let mut arrangement = Self {
            noded,
            graph,
            covers: Vec::new(),
        };
        arrangement.covers = arrangement.find_covers(regions, window);
        arrangement
    }

    /// Returns each cycle that lies within the window, with the cover of its face.
    pub fn covers(&self) -> impl Iterator<Item = (u32, &Cover)> {
        (0..)
            .zip(&self.covers)
            .filter_map(|(cycle, cover)| Some((cycle, cover.as_ref()?)))
    }

    /// Returns the number of cycles, including the cycles that leave the window.
    pub fn cycle_count(&self) -> usize {
        self.graph.cycles().len()
    }

    /// Returns the two ends of each edge of a cycle, together with the cycle on the other side of
    /// that edge.
    pub fn edges(&self, cycle: u32) -> impl Iterator<Item = ([Point<'_>; 2], u32)> {
        let edge = |&half_edge: &u32| {
            (
                [half_edge, twin(half_edge)].map(|side| self.start(side)),
                self.graph.cycle_of(twin(half_edge)),
            )
        };
        self.graph.cycles().get(cycle).iter().map(edge)
    }

    /// Returns the indices of the vertices of a cycle, in order.
    pub fn vertices(&self, cycle: u32) -> impl Iterator<Item = u32> {
        self.graph
            .cycles()
            .get(cycle)
            .iter()
            .map(|&half_edge| self.graph.start(half_edge))
    }

    /// Returns the region that has `cycles` as its rings. They must be all the cycles of some
    /// faces, and no two of those faces may share an edge.
    pub fn region(&self, cycles: impl IntoIterator<Item = u32>) -> Region {
        let mut region = Region::empty();
        for cycle in cycles {
            region.add_ring(
                self.graph
                    .cycles()
                    .get(cycle)
                    .iter()
                    .map(|&half_edge| self.start(half_edge)),
            );
        }
        region
    }

    /// Returns the union of some faces, which may share edges. `cycles` must be all the cycles of
    /// those faces, and `is_member` says whether a cycle is among them.
    pub fn union(&self, cycles: &[u32], is_member: impl Fn(u32) -> bool) -> Region {
        let is_outline = |half_edge: &u32| !is_member(self.graph.cycle_of(twin(*half_edge)));
        let mut outline: Vec<u32> = cycles
            .iter()
            .flat_map(|&cycle| self.graph.cycles().get(cycle))
            .copied()
            .filter(is_outline)
            .collect();
        sort_by(&mut outline, u32::cmp);
        let mut region = Region::empty();
        let mut is_done = vec![false; outline.len()];
        for &first in &outline {
            let mut half_edge = first;
            region.add_ring(std::iter::from_fn(|| {
                let is_done = &mut is_done[outline.partition_point(|&other| other < half_edge)];
                let corner = (!std::mem::replace(is_done, true)).then(|| self.start(half_edge))?;
                half_edge = self.graph.next(half_edge);
                while !is_outline(&half_edge) {
                    half_edge = self.graph.next(twin(half_edge));
                }
                Some(corner)
            }));
        }
        region
    }

    /// Groups cycles into connected faces. Each list has the outer boundary of a face, and then its
    /// holes.
    pub fn faces(&self, cycles: impl Iterator<Item = u32>) -> Lists<u32> {
        let finder = HoleFinder {
            graph: &self.graph,
            point: |vertex| self.noded.points.get(vertex),
        };
        let (mut outlines, mut holes, mut leftmost) = (Vec::new(), Vec::new(), Vec::new());
        for cycle in cycles.polled() {
            if let Some(vertex) = finder.leftmost_if_hole(cycle) {
                holes.push(cycle);
                leftmost.push(vertex);
            } else {
                outlines.push(cycle);
            }
        }

        let mut face_of_hole = vec![0; holes.len()];
        if outlines.len() > 1 && !holes.is_empty() {
            // A ray from a hole meets the outer boundary of the hole's face, or another hole of
            // that face.
            let mut sets = UnionFind::new(self.cycle_count());
            for (&hole, met) in holes.iter().zip(finder.half_edges_left_of(&leftmost)) {
                sets.join(hole, met.map_or(hole, |met| self.graph.cycle_of(met)));
            }
            let mut face_of_set = vec![0; self.cycle_count()];
            for (face, &outline) in (0..).zip(&outlines) {
                face_of_set[sets.find(outline) as usize] = face;
            }
            for (face, &hole) in face_of_hole.iter_mut().zip(&holes) {
                *face = face_of_set[sets.find(hole) as usize];
            }
        }
        let members = (0..)
            .zip(outlines.iter().copied())
            .chain(face_of_hole.iter().copied().zip(holes.iter().copied()));
        Lists::group(outlines.len(), members)
    }

    /// Returns the point at which a half-edge starts.
    fn start(&self, half_edge: u32) -> Point<'_> {
        self.noded.points.get(self.graph.start(half_edge))
    }

    /// Returns the cover of each cycle that lies within the window, and `None` for every other
    /// cycle.
    fn find_covers(&self, regions: &[&Region], window: Extent) -> Vec<Option<Cover>> {
        let corners = self.noded.points.pairs();
        let is_within = |half_edges: &[u32]| {
            let corner = |half_edge: u32| Extent::at(corners[self.graph.start(half_edge) as usize]);
            half_edges
                .iter()
                .all(|&half_edge| window.touches(&corner(half_edge)))
        };
        let cycles = self.graph.cycles();
        let is_within: Vec<bool> = cycles.iter().polled().map(is_within).collect();
        let cross = |half_edge: u32, cover: &Cover| {
            let mut cover = cover.clone();
            self.cross_to_left(half_edge, &mut cover);
            cover
        };

        let locator = RegionLocator::of(regions.to_vec());
        let mut covers = vec![None; cycles.len()];
        for (first, half_edges) in (0..).zip(cycles.iter()) {
            if is_within[first as usize] && covers[first as usize].is_none() {
                let seed = (first, self.cover_left_of(half_edges[0], &locator));
                let may_enter = |cycle: u32| is_within[cycle as usize];
                self.graph.propagate(&mut covers, seed, may_enter, cross);
            }
        }
        covers
    }

    /// Returns the cover of the face on the left of a half-edge. It begins with the regions that
    /// have the half-edge's start in their interior. One full turn around that vertex, across each
    /// of its edges, then accounts for the regions that have the vertex on their boundary.
    fn cover_left_of(&self, half_edge: u32, locator: &RegionLocator) -> Cover {
        let mut cover = locator.containing(self.start(half_edge));
        let mut spoke = half_edge;
        loop {
            self.cross_to_left(twin(spoke), &mut cover);
            spoke = self.graph.next(twin(spoke));
            if spoke == half_edge {
                return cover;
            }
        }
    }

    /// Changes `cover` from the cover on the right of a half-edge to the cover on its left.
    fn cross_to_left(&self, half_edge: u32, cover: &mut Cover) {
        for &RegionSide {
            region,
            half_edge: bounding,
        } in self.noded.sides.get(edge_of(half_edge))
        {
            match cover.binary_search(&region) {
                Err(i) if bounding == half_edge => cover.insert(i, region),
                Ok(i) if bounding != half_edge => _ = cover.remove(i),
                _ => {}
            }
        }
    }
}

/// Finds the regions that contain a point.
struct RegionLocator<'a> {
    regions: Vec<&'a Region>,
    /// A BVH of the regions' bounding boxes. It is `None` if the regions are few enough to scan.
    tree: Option<(BoxScale, Bvh)>,
}

impl<'a> RegionLocator<'a> {
    fn of(regions: Vec<&'a Region>) -> Self {
        let tree = (regions.len() > 32).then(|| {
            let box_scale = BoxScale::sampling(2, regions.len(), |i| &regions[i].extent.lo);
            let entries = (0..)
                .zip(&regions)
                .map(|(i, region)| Entry::new(i, region.extent.bounds(&box_scale)));
            (box_scale, Bvh::new(entries.collect()))
        });
        Self { regions, tree }
    }

    /// Returns the regions that have `point` in their interior. A region that has it on its
    /// boundary is left out.
    fn containing(&self, point: Point) -> Cover {
        let mut cover = Cover::new();
        let mut offer = |i: u32| {
            if self.regions[i as usize].locate(point) == Location::Inside {
                cover.push(i);
            }
        };
        match &self.tree {
            Some((box_scale, tree)) => tree.search(&box_scale.bounds(point.coords), offer),
            None => (0..self.regions.len() as u32).for_each(&mut offer),
        }
        cover.sort_unstable();
        cover
    }
}
