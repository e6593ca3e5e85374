//! The map that several regions make together: its faces, and the regions that cover each.
//!
//! Edges are cut wherever they meet, and each stretch is two *halves*, one for each direction, with
//! a face on its left. Half `2 e` runs as stretch `e` does, and half `2 e + 1` against it. Halves
//! that follow each other make a *cycle*: the outline of a face or of a hole in it. Passing a
//! stretch changes the cover by the regions that have it for an edge, so one located point gives
//! the cover of all cycles that hang together.
//!
//! Only the edges that reach a window take part, so a large region costs what it has there. A cycle
//! that leaves the window may lack some, and has no cover.

use polytope_kernel::exact::{Axes, Point, det_sign, orient2};
use polytope_kernel::index::{Entry, Extent, Lens, NONE, Tree};
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;
use smallvec::SmallVec;

use super::noding::{Noded, Side};
use super::{Location, Region};

/// Places in a list of regions, ascending.
pub type Cover = SmallVec<[u32; 4]>;

pub struct Map<'a> {
    noded: Noded<'a>,
    /// For each half, the one that follows it around its face.
    next: Vec<u32>,
    cycle_of: Vec<u32>,
    /// The halves of each cycle, in order.
    cycles: Lists<u32>,
    covers: Vec<Option<Cover>>,
}

impl<'a> Map<'a> {
    pub fn of(regions: &'a [&'a Region], window: Extent) -> Self {
        let noded = Noded::of(regions, window);
        let next = successors(&noded);
        let mut cycles = Lists::default();
        let mut cycle_of = vec![NONE; next.len()];
        for first in (0..next.len() as u32).polled() {
            if cycle_of[first as usize] == NONE {
                let halves = std::iter::successors(Some(first), |&half| {
                    Some(next[half as usize]).filter(|&to| to != first)
                });
                let cycle = cycles.push(halves);
                cycles
                    .get(cycle)
                    .iter()
                    .for_each(|&half| cycle_of[half as usize] = cycle);
            }
        }
        let mut map = Self {
            noded,
            next,
            cycle_of,
            covers: vec![None; cycles.len()],
            cycles,
        };
        map.find_covers(regions, window);
        map
    }

    /// The cycles that lie within the window.
    pub fn covers(&self) -> impl Iterator<Item = (u32, &Cover)> {
        (0..)
            .zip(&self.covers)
            .filter_map(|(cycle, cover)| Some((cycle, cover.as_ref()?)))
    }

    pub fn cycle_count(&self) -> usize {
        self.cycles.len()
    }

    /// The edges of a cycle, each with the cycle on its other side.
    pub fn edges(&self, cycle: u32) -> impl Iterator<Item = ([Point<'_>; 2], u32)> {
        let edge = |&half: &u32| {
            (
                [half, half ^ 1].map(|own| self.start(own)),
                self.cycle_of[half as usize ^ 1],
            )
        };
        self.cycles.get(cycle).iter().map(edge)
    }

    /// By their numbers.
    pub fn vertices(&self, cycle: u32) -> impl Iterator<Item = u32> {
        self.cycles
            .get(cycle)
            .iter()
            .map(|&half| self.noded.start(half))
    }

    /// What some cycles enclose, if they are whole faces of which no two have an edge in common.
    pub fn region(&self, cycles: impl IntoIterator<Item = u32>) -> Region {
        let mut region = Region::empty();
        for cycle in cycles {
            region.add_ring(self.cycles.get(cycle).iter().map(|&half| self.start(half)));
        }
        region
    }

    /// The union of any whole faces. `has` tells their cycles from the others.
    pub fn union(&self, cycles: &[u32], has: impl Fn(u32) -> bool) -> Region {
        let is_outline = |half: &u32| !has(self.cycle_of[*half as usize ^ 1]);
        let mut outline: Vec<u32> = cycles
            .iter()
            .flat_map(|&cycle| self.cycles.get(cycle))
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
                half = self.next[half as usize];
                while !is_outline(&half) {
                    half = self.next[half as usize ^ 1];
                }
                Some(corner)
            }));
        }
        region
    }

    /// The connected faces that some cycles bound, each as its outline and then its holes.
    pub fn faces(&self, cycles: impl Iterator<Item = u32>) -> Lists<u32> {
        let (holes, outlines): (Vec<u32>, Vec<u32>) =
            cycles.polled().partition(|&cycle| self.is_hole(cycle));
        let around = if outlines.len() > 1 && !holes.is_empty() {
            self.around(&outlines, &holes)
        } else {
            vec![0; holes.len()]
        };
        let members = (0..)
            .zip(outlines.iter().copied())
            .chain(around.iter().copied().zip(holes.iter().copied()));
        Lists::group(outlines.len(), members)
    }

    /// For each hole, the place of the innermost outline around it. The two have no point in
    /// common, so that one reaches less far to the left than any other around it.
    fn around(&self, outlines: &[u32], holes: &[u32]) -> Vec<u32> {
        let regions: Vec<Region> = outlines.iter().map(|&cycle| self.region([cycle])).collect();
        let finder = Finder::of(regions.iter().collect());
        let least: Vec<Point> = outlines
            .iter()
            .map(|&cycle| self.least_corner(cycle))
            .collect();
        let innermost = |&hole: &u32| {
            let around = finder.around(self.least_corner(hole)).into_iter();
            around
                .max_by(|&x, &y| least[x as usize].order(least[y as usize]))
                .unwrap_or(0)
        };
        holes.iter().polled().map(innermost).collect()
    }

    fn start(&self, half: u32) -> Point<'_> {
        self.noded.points.get(self.noded.start(half))
    }

    fn least_corner(&self, cycle: u32) -> Point<'_> {
        let corners = self.cycles.get(cycle).iter().map(|&half| self.start(half));
        corners
            .min_by(|x, y| x.order(*y))
            .expect("a cycle has a corner")
    }

    /// An outline turns left each time that it passes its least corner. A hole has its face beyond
    /// that.
    fn is_hole(&self, cycle: u32) -> bool {
        let least = self.least_corner(cycle);
        let turns_right = |&half: &u32| {
            let next = self.next[half as usize];
            let [from, at, to] = [half, next, next ^ 1].map(|own| self.start(own));
            at.same(least) && orient2(from, at, to, Axes::all(2)) < 0
        };
        self.cycles.get(cycle).iter().any(turns_right)
    }

    fn find_covers(&mut self, regions: &[&Region], window: Extent) {
        let is_within = |halves: &[u32]| {
            let corners = self.noded.points.pairs();
            halves
                .iter()
                .all(|&half| window.touches(&Extent::at(corners[self.noded.start(half) as usize])))
        };
        let mut is_open: Vec<bool> = self.cycles.iter().polled().map(is_within).collect();
        let finder = Finder::of(regions.to_vec());
        let mut pending = Vec::new();
        for first in 0..self.cycles.len() as u32 {
            if std::mem::take(&mut is_open[first as usize]) {
                pending.push((
                    first,
                    self.cover_left_of(self.cycles.get(first)[0], &finder),
                ));
            }
            while let Some((cycle, cover)) = pending.pop() {
                poll();
                for &half in self.cycles.get(cycle) {
                    let beyond = self.cycle_of[half as usize ^ 1];
                    if std::mem::take(&mut is_open[beyond as usize]) {
                        let mut own = cover.clone();
                        self.enter(half ^ 1, &mut own);
                        pending.push((beyond, own));
                    }
                }
                self.covers[cycle as usize] = Some(cover);
            }
        }
    }

    /// The regions around its start, and then those that are met in one turn about that.
    fn cover_left_of(&self, half: u32, finder: &Finder) -> Cover {
        let mut cover = finder.around(self.start(half));
        let mut spoke = half;
        loop {
            self.enter(spoke ^ 1, &mut cover);
            spoke = self.next[spoke as usize ^ 1];
            if spoke == half {
                return cover;
            }
        }
    }

    /// Goes from the right of a half to its left.
    fn enter(&self, half: u32, cover: &mut Cover) {
        for &Side { region, half: own } in self.noded.sides.get(half / 2) {
            match cover.binary_search(&region) {
                Err(place) if own == half => cover.insert(place, region),
                Ok(place) if own != half => _ = cover.remove(place),
                _ => {}
            }
        }
    }
}

/// A half that arrives at a vertex is followed by the one that leaves next clockwise.
fn successors(noded: &Noded) -> Vec<u32> {
    let count = 2 * noded.sides.len() as u32;
    let mut fans = Lists::group(
        noded.points.len(),
        (0..count).map(|half| (noded.start(half), half)),
    );
    let mut next = vec![NONE; count as usize];
    for vertex in 0..noded.points.len() as u32 {
        let fan = fans.get_mut(vertex);
        if fan.len() > 2 {
            sort_by(fan, |&x, &y| {
                let [x, y] = [x, y].map(|half| noded.direction(half));
                x.to.order(x.from)
                    .cmp(&y.to.order(y.from))
                    .then_with(|| det_sign(&[y, x], Axes::all(2)).cmp(&0))
            });
        }
        for (&half, &after) in fan.iter().zip(fan.iter().cycle().skip(1)) {
            next[after as usize ^ 1] = half;
        }
    }
    next
}

/// Finds the regions around a point.
struct Finder<'a> {
    regions: Vec<&'a Region>,
    /// Of their boxes, if they are many.
    tree: Option<(Lens, Tree)>,
}

impl<'a> Finder<'a> {
    fn of(regions: Vec<&'a Region>) -> Self {
        let tree = (regions.len() > 32).then(|| {
            let lens = Lens::sampling(2, regions.len(), |place| &regions[place].extent.lo);
            let entries = (0..)
                .zip(&regions)
                .map(|(place, region)| Entry::new(place, region.extent.bounds(&lens)));
            (lens, Tree::new(entries.collect()))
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
            Some((lens, tree)) => tree.search(&lens.bounds(point.coords), offer),
            None => (0..self.regions.len() as u32).for_each(&mut offer),
        }
        cover.sort_unstable();
        cover
    }
}
