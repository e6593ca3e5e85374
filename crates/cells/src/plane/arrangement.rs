//! The planar arrangement of several regions: its faces, and the regions that cover each.
//!
//! The edges are noded and linked as half-edges. Crossing an edge changes the cover by the regions
//! that have that edge, so one located point gives the cover of all cycles that are connected.
//!
//! Only the edges that reach a window take part, so a large region costs what it has there. A cycle
//! that leaves the window may lack some, and has no cover.

use polytope_kernel::exact::Point;
use polytope_kernel::index::{BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use super::half_edges::{HalfEdges, edge_of, twin};
use super::holes::HoleFinder;
use super::noder::{Noded, Side};
use super::{Location, Region};

/// Places in a list of regions, ascending.
pub type Cover = SmallVec<[u32; 4]>;

pub struct PlanarArrangement<'a> {
    noded: Noded<'a>,
    graph: HalfEdges,
    covers: Vec<Option<Cover>>,
}

impl<'a> PlanarArrangement<'a> {
    pub fn of(regions: &'a [&'a Region], window: Extent) -> Self {
        let noded = Noded::of(regions, window);
        let graph = HalfEdges::new(noded.points.len(), noded.stretch_ends(), |half| {
            noded.direction(half)
        });
        let mut map = Self {
            noded,
            graph,
            covers: Vec::new(),
        };
        map.covers = map.find_covers(regions, window);
        map
    }

    /// The cycles that lie within the window.
    pub fn covers(&self) -> impl Iterator<Item = (u32, &Cover)> {
        (0..)
            .zip(&self.covers)
            .filter_map(|(cycle, cover)| Some((cycle, cover.as_ref()?)))
    }

    pub fn cycle_count(&self) -> usize {
        self.graph.cycles().len()
    }

    /// The edges of a cycle, each with the cycle on its other side.
    pub fn edges(&self, cycle: u32) -> impl Iterator<Item = ([Point<'_>; 2], u32)> {
        let edge = |&half: &u32| {
            (
                [half, twin(half)].map(|own| self.start(own)),
                self.graph.cycle_of(twin(half)),
            )
        };
        self.graph.cycles().get(cycle).iter().map(edge)
    }

    /// By their numbers.
    pub fn vertices(&self, cycle: u32) -> impl Iterator<Item = u32> {
        self.graph
            .cycles()
            .get(cycle)
            .iter()
            .map(|&half| self.graph.start(half))
    }

    /// What some cycles enclose, if they are whole faces of which no two have an edge in common.
    pub fn region(&self, cycles: impl IntoIterator<Item = u32>) -> Region {
        let mut region = Region::empty();
        for cycle in cycles {
            region.add_ring(
                self.graph
                    .cycles()
                    .get(cycle)
                    .iter()
                    .map(|&half| self.start(half)),
            );
        }
        region
    }

    /// The union of any whole faces. `has` tells their cycles from the others.
    pub fn union(&self, cycles: &[u32], has: impl Fn(u32) -> bool) -> Region {
        let is_outline = |half: &u32| !has(self.graph.cycle_of(twin(*half)));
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
            let mut half = first;
            region.add_ring(std::iter::from_fn(|| {
                let is_done = &mut is_done[outline.partition_point(|&other| other < half)];
                let corner = (!std::mem::replace(is_done, true)).then(|| self.start(half))?;
                half = self.graph.next(half);
                while !is_outline(&half) {
                    half = self.graph.next(twin(half));
                }
                Some(corner)
            }));
        }
        region
    }

    /// The connected faces that some cycles bound, each as its outline and then its holes.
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
            // A ray meets the outline of the hole's face, or another hole in that.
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

    fn start(&self, half: u32) -> Point<'_> {
        self.noded.points.get(self.graph.start(half))
    }

    fn find_covers(&self, regions: &[&Region], window: Extent) -> Vec<Option<Cover>> {
        let corners = self.noded.points.pairs();
        let is_within = |halves: &[u32]| {
            let corner = |half: u32| Extent::at(corners[self.graph.start(half) as usize]);
            halves.iter().all(|&half| window.touches(&corner(half)))
        };
        let cycles = self.graph.cycles();
        let is_within: Vec<bool> = cycles.iter().polled().map(is_within).collect();
        let cross = |half: u32, cover: &Cover| {
            let mut cover = cover.clone();
            self.enter(half, &mut cover);
            cover
        };

        let finder = Finder::of(regions.to_vec());
        let mut covers = vec![None; cycles.len()];
        for (first, halves) in (0..).zip(cycles.iter()) {
            if is_within[first as usize] && covers[first as usize].is_none() {
                let seed = (first, self.cover_left_of(halves[0], &finder));
                let may_enter = |cycle: u32| is_within[cycle as usize];
                self.graph.propagate(&mut covers, seed, may_enter, cross);
            }
        }
        covers
    }

    /// The regions around its start, and then those that are met in one turn about that.
    fn cover_left_of(&self, half: u32, finder: &Finder) -> Cover {
        let mut cover = finder.around(self.start(half));
        let mut spoke = half;
        loop {
            self.enter(twin(spoke), &mut cover);
            spoke = self.graph.next(twin(spoke));
            if spoke == half {
                return cover;
            }
        }
    }

    /// Goes from the right of a half to its left.
    fn enter(&self, half: u32, cover: &mut Cover) {
        for &Side { region, half: own } in self.noded.sides.get(edge_of(half)) {
            match cover.binary_search(&region) {
                Err(place) if own == half => cover.insert(place, region),
                Ok(place) if own != half => _ = cover.remove(place),
                _ => {}
            }
        }
    }
}

/// Finds the regions around a point.
struct Finder<'a> {
    regions: Vec<&'a Region>,
    /// Of their boxes, if they are many.
    tree: Option<(BoxScale, Bvh)>,
}

impl<'a> Finder<'a> {
    fn of(regions: Vec<&'a Region>) -> Self {
        let tree = (regions.len() > 32).then(|| {
            let box_scale = BoxScale::sampling(2, regions.len(), |place| &regions[place].extent.lo);
            let entries = (0..)
                .zip(&regions)
                .map(|(place, region)| Entry::new(place, region.extent.bounds(&box_scale)));
            (box_scale, Bvh::new(entries.collect()))
        });
        Self { regions, tree }
    }

    /// Not those that have it on their border.
    fn around(&self, point: Point) -> Cover {
        let mut cover = Cover::new();
        let mut offer = |place: u32| {
            if self.regions[place as usize].locate(point) == Location::Inside {
                cover.push(place);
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
