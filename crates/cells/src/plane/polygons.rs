//! A region as polygons by the OGC's rules: each has a connected interior, one simple shell, and
//! simple holes.
//!
//! The rings of a region may touch themselves and each other in corners. There the edges are paired
//! anew, each that arrives with the one that leaves along the same wedge of the interior, so that
//! each cycle runs round one polygon. A cycle that still comes twice to a corner is cut there, into
//! a shell and a hole or into two holes.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use polytope_kernel::exact::{Axes, Point, hash_key, orient2};
use polytope_kernel::index::{self, BoxScale, Bvh, Extent};
use polytope_kernel::limits::{Polled, poll, sort_by};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ring::{self, Pair};
use super::simple::Polygon;
use super::{Location, Region};

impl Region {
    /// Their shells run counterclockwise. `None` if rounding might spoil them.
    pub fn polygons(&self) -> Option<Vec<Polygon>> {
        (self.is_plain() || self.survives_rounding()).then(|| assemble(self.simple_rings()))
    }

    /// Whether each corner is clear of all edges that do not end in it, by several times what
    /// rounding moves a point. Then no corner passes an edge on its way to its floats, and the
    /// rings lie to each other as before.
    fn survives_rounding(&self) -> bool {
        let largest = [self.extent.lo, self.extent.hi]
            .as_flattened()
            .iter()
            .fold(1e-100, |most: f64, x| most.max(x.abs()));
        // The cross product below is off by less than a quarter of its bound.
        let margin = 16.0 * f64::EPSILON * largest;
        let is_clear = |corner: u32, edge: u32| {
            let points = [edge, edge + 1, corner].map(|place| self.point(place));
            let [p, q, r] = points.map(|point| point.coords);
            let cross = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
            points[..2].iter().any(|end| end.same(points[2]))
                || points.iter().all(|point| point.is_plain())
                || cross.abs() > margin * ((q[0] - p[0]).abs() + (q[1] - p[1]).abs())
        };
        let is_near = |corner: u32, edge: u32| {
            Extent::at(self.rounded()[corner as usize])
                .grown(margin)
                .touches(&self.edge_extent(edge))
        };
        let mut all_clear = largest < 1e100;
        // Only an edge that has a rounded end moves, and each corner that does is the start of one.
        for moved in self
            .rings()
            .flatten()
            .polled()
            .filter(|&edge| !(self.point(edge).is_plain() && self.point(edge + 1).is_plain()))
        {
            self.search_edges(&self.edge_extent(moved).grown(2.0 * margin), |other| {
                let pairs = [(moved, other), (other, moved)];
                all_clear = all_clear
                    && pairs
                        .iter()
                        .all(|&(corner, edge)| !is_near(corner, edge) || is_clear(corner, edge));
            });
        }
        all_clear
    }

    /// Each edge that starts where another does, after the first that starts there. Ascending.
    fn touches(&self) -> Vec<(u32, u32)> {
        let start = |edge: u32| self.rounded()[edge as usize];
        let hash = |&edge: &u32| FxBuildHasher.hash_one(start(edge).map(hash_key));
        let mut firsts = HashTable::with_capacity(self.size());
        let mut touches = Vec::new();
        for edge in self.rings().flatten().polled() {
            match firsts.entry(hash(&edge), |&other| start(other) == start(edge), hash) {
                Entry::Occupied(first) => {
                    touches.extend([(*first.get(), *first.get()), (*first.get(), edge)])
                }
                Entry::Vacant(entry) => _ = entry.insert(edge),
            }
        }
        sort_by(&mut touches, Ord::cmp);
        touches.dedup();
        touches
    }

    fn simple_rings(&self) -> Vec<Vec<Pair>> {
        let touches = self.touches();
        if touches.is_empty() {
            return self
                .rings()
                .map(|ring| self.rounded_ring(ring).to_vec())
                .collect();
        }
        let mut next = vec![None; self.size()];
        let mut previous = vec![0; self.size()];
        for ring in self.rings() {
            for (edge, after) in ring.clone().zip(ring.clone().skip(1).chain([ring.start])) {
                (next[edge as usize], previous[after as usize]) = (Some(after), edge);
            }
        }
        let mut is_touch = vec![false; self.size()];
        for corner in touches.chunk_by(|x, y| x.0 == y.0) {
            corner
                .iter()
                .for_each(|&(_, edge)| is_touch[edge as usize] = true);
            self.pair_by_wedges(
                corner
                    .iter()
                    .map(|&(_, edge)| [previous[edge as usize], edge]),
                &mut next,
            );
        }
        let mut rings = Vec::new();
        for first in self.rings().flatten() {
            self.cut_cycle(first, &mut next, &is_touch, &mut rings);
        }
        rings
    }

    /// Given each edge that arrives at one corner and the one that leaves after it. The interior
    /// lies to the left, so counterclockwise from each edge that leaves comes the one that arrives
    /// along the same wedge.
    fn pair_by_wedges(&self, passes: impl Iterator<Item = [u32; 2]>, next: &mut [Option<u32>]) {
        struct Spoke<'a> {
            edge: u32,
            leaves: bool,
            tip: Point<'a>,
        }
        let mut spokes = Vec::new();
        for [arriving, leaving] in passes {
            spokes.push(Spoke {
                edge: leaving,
                leaves: true,
                tip: self.point(leaving + 1),
            });
            spokes.push(Spoke {
                edge: arriving,
                leaves: false,
                tip: self.point(arriving),
            });
        }
        let corner = self.point(spokes[0].edge);
        let half = |spoke: &Spoke| spoke.tip.order(corner);
        sort_by(&mut spokes, |x, y| {
            half(x)
                .cmp(&half(y))
                .then_with(|| orient2(corner, y.tip, x.tip, Axes::all(2)).cmp(&0))
        });
        for (spoke, after) in spokes
            .iter()
            .zip(spokes.iter().cycle().skip(1))
            .filter(|(spoke, _)| spoke.leaves)
        {
            next[after.edge as usize] = Some(spoke.edge);
        }
    }

    /// Uses up the cycle through an edge, unless that is gone, and adds a ring whenever it comes
    /// back to a corner.
    fn cut_cycle(
        &self,
        mut edge: u32,
        next: &mut [Option<u32>],
        is_touch: &[bool],
        rings: &mut Vec<Vec<Pair>>,
    ) {
        let mut path = Vec::new();
        let mut places = FxHashMap::default();
        while let Some(after) = next[edge as usize].take() {
            poll();
            let corner = self.rounded()[edge as usize];
            if is_touch[edge as usize] {
                let place = places.entry(corner.map(hash_key)).or_insert(path.len());
                if path.get(*place) == Some(&corner) {
                    rings.push(path.drain(*place..).chain([corner]).collect());
                }
                *place = path.len();
            }
            path.push(corner);
            edge = after;
        }
        if let Some(&first) = path.first() {
            path.push(first);
            rings.push(path);
        }
    }
}

/// Gives each hole to the innermost shell around it.
fn assemble(rings: Vec<Vec<Pair>>) -> Vec<Polygon> {
    let (shells, holes): (Vec<_>, Vec<_>) = rings
        .into_iter()
        .partition(|ring| ring::way_round(ring) > 0);
    let owners = if shells.len() > 1 && !holes.is_empty() {
        owners(&shells, &holes)
    } else {
        vec![0; holes.len()]
    };
    let mut polygons: Vec<Polygon> = shells.into_iter().map(|shell| vec![shell]).collect();
    for (hole, owner) in holes.into_iter().zip(owners) {
        if let Some(polygon) = polygons.get_mut(owner) {
            polygon.push(hole);
        }
    }
    polygons
}

/// A hole touches a shell around it in one corner at most. Of two such shells, the inner has the
/// smaller box.
fn owners(shells: &[Vec<Pair>], holes: &[Vec<Pair>]) -> Vec<usize> {
    let shells: Vec<Region> = shells
        .iter()
        .map(|shell| Region::of_ring(shell.clone()))
        .collect();
    let box_scale = BoxScale::sampling(2, shells.len(), |place| &shells[place].extent.lo);
    let entries = (0..)
        .zip(&shells)
        .map(|(place, shell)| index::Entry::new(place, shell.extent.bounds(&box_scale)));
    let tree = Bvh::new(entries.collect());
    let owner = |hole: &Vec<Pair>| {
        let holds = |shell: &Region| {
            hole[..2]
                .iter()
                .any(|corner| shell.locate(Point::plain(corner)) == Location::Inside)
        };
        let mut innermost: Option<usize> = None;
        tree.search(&Extent::at(hole[0]).bounds(&box_scale), |place| {
            let shell = &shells[place as usize];
            if innermost.is_none_or(|other| shells[other].extent.holds(&shell.extent))
                && holds(shell)
            {
                innermost = Some(place as usize);
            }
        });
        innermost.unwrap_or(0)
    };
    holes.iter().map(owner).collect()
}
