//! Converts a region to polygons that follow the OGC's rules: each has a connected interior, one
//! simple shell, and simple holes.
//!
//! The rings of a region may touch themselves and each other at corners. At such a corner the edges
//! are linked anew: each arriving edge is followed by the leaving edge that bounds the same wedge
//! of the interior. Then each cycle of edges runs around one polygon. A cycle that still visits a
//! corner twice is split there, into a shell and a hole or into two holes.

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
    /// Returns the region as OGC polygons with float coordinates and counterclockwise shells.
    /// Returns `None` if rounding the coordinates might make the polygons invalid.
    pub fn polygons(&self) -> Option<Vec<Polygon>> {
        (self.is_plain() || self.survives_rounding())
            .then(|| group_into_polygons(self.simple_rings()))
    }

    /// Whether each corner is further from every edge that does not end in it than several times
    /// the distance that rounding moves a point. If so, rounding moves no corner across an edge,
    /// and the rings keep their topology.
    fn survives_rounding(&self) -> bool {
        let largest = [self.extent.lo, self.extent.hi]
            .as_flattened()
            .iter()
            .fold(1e-100, |most: f64, x| most.max(x.abs()));
        // The error of the cross product below is less than a quarter of the bound that it is
        // compared with.
        let margin = 16.0 * f64::EPSILON * largest;
        let is_clear = |corner: u32, edge: u32| {
            let points = [edge, edge + 1, corner].map(|i| self.point(i));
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
        // Only an edge with an end that is not a float moves, and each corner that moves is the
        // start of such an edge.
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

    /// Whether two corners of the region are the same point once they are rounded.
    pub fn touches_itself(&self) -> bool {
        !self.shared_corners().is_empty()
    }

    /// Finds the corners at which more than one edge starts. Returns a pair `(first, edge)` for
    /// every edge that starts at such a corner, where `first` is the first edge that starts there.
    /// The pairs are sorted.
    fn shared_corners(&self) -> Vec<(u32, u32)> {
        if self.rings().len() == 1 && ring::has_distinct_corners(self.rounded()) {
            return Vec::new();
        }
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

    /// Returns the rounded boundary as rings that visit no corner twice.
    fn simple_rings(&self) -> Vec<Vec<Pair>> {
        let touches = self.shared_corners();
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
            self.split_cycle(first, &mut next, &is_touch, &mut rings);
        }
        rings
    }

    /// Relinks the edges at one corner in `next`, so that each arriving edge is followed by the
    /// leaving edge that bounds the same wedge of the interior. `passes` has each arriving edge
    /// with its successor in its original ring.
    ///
    /// The interior lies to the left of each edge. So the next edge counterclockwise from a leaving
    /// edge is the arriving edge of the same wedge.
    fn pair_by_wedges(&self, passes: impl Iterator<Item = [u32; 2]>, next: &mut [Option<u32>]) {
        /// An edge at the corner, with its far end as `tip`.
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
        let half_circle = |spoke: &Spoke| spoke.tip.order(corner);
        sort_by(&mut spokes, |x, y| {
            half_circle(x)
                .cmp(&half_circle(y))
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

    /// Follows the cycle through `edge` and removes its links from `next`. Adds a ring to `rings`
    /// whenever the cycle returns to a corner that it has visited. Does nothing if the cycle was
    /// removed before.
    fn split_cycle(
        &self,
        mut edge: u32,
        next: &mut [Option<u32>],
        is_touch: &[bool],
        rings: &mut Vec<Vec<Pair>>,
    ) {
        let mut path = Vec::new();
        let mut index_in_path = FxHashMap::default();
        while let Some(after) = next[edge as usize].take() {
            poll();
            let corner = self.rounded()[edge as usize];
            if is_touch[edge as usize] {
                let i = index_in_path
                    .entry(corner.map(hash_key))
                    .or_insert(path.len());
                if path.get(*i) == Some(&corner) {
                    rings.push(path.drain(*i..).chain([corner]).collect());
                }
                *i = path.len();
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

/// Groups simple rings into polygons. Counterclockwise rings are shells, and each hole goes to the
/// innermost shell that contains it.
fn group_into_polygons(rings: Vec<Vec<Pair>>) -> Vec<Polygon> {
    let (shells, holes): (Vec<_>, Vec<_>) = rings
        .into_iter()
        .partition(|ring| ring::orientation(ring) > 0);
    let owners = if shells.len() > 1 && !holes.is_empty() {
        enclosing_shells(&shells, &holes)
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

/// Returns, for each hole, the index of the innermost shell that contains it.
///
/// A hole touches a containing shell in at most one corner, so it is enough to locate two corners.
/// If two shells contain the hole, the inner one has the smaller bounding box.
fn enclosing_shells(shells: &[Vec<Pair>], holes: &[Vec<Pair>]) -> Vec<usize> {
    let shells: Vec<Region> = shells
        .iter()
        .map(|shell| Region::of_ring(shell.clone()))
        .collect();
    let box_scale = BoxScale::sampling(2, shells.len(), |i| &shells[i].extent.lo);
    let entries = (0..)
        .zip(&shells)
        .map(|(i, shell)| index::Entry::new(i, shell.extent.bounds(&box_scale)));
    let tree = Bvh::new(entries.collect());
    let owner = |hole: &Vec<Pair>| {
        let holds = |shell: &Region| {
            hole[..2]
                .iter()
                .any(|corner| shell.locate(Point::plain(corner)) == Location::Inside)
        };
        let mut innermost: Option<usize> = None;
        tree.search(&Extent::at(hole[0]).bounds(&box_scale), |i| {
            let shell = &shells[i as usize];
            if innermost.is_none_or(|other| shells[other].extent.holds(&shell.extent))
                && holds(shell)
            {
                innermost = Some(i as usize);
            }
        });
        innermost.unwrap_or(0)
    };
    holes.iter().map(owner).collect()
}
