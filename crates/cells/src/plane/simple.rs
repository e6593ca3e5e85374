//! Proves most polygons and lines valid without building cells for them.
//!
//! The proof shows that no two edges meet, except consecutive edges at their common corner, and
//! that the rings of polygons are nested correctly. Rings that touch are judged by their winding
//! numbers instead. The proof accepts nothing that the validation of cells
//! (`crate::repair::validate`) would refuse or repair. Input that cannot be proven valid here is
//! left to that validation.

use polytope_kernel::exact::{Axes, Point, Sign, orient2};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use smallvec::SmallVec;

use super::Region;
use super::region::Chunk;
use super::ring::{self, Pair, filtered_orient2};
use super::winding::SelfNoded;
use crate::complex::{Complex, Incidence, cycles, segments_meet};

/// The rings of a polygon: the shell, and then the holes. Each ring repeats its first corner at its
/// end, and has no coordinate that is -0.
pub type Polygon = Vec<Vec<Pair>>;

impl Region {
    /// Returns the region inside input polygons, if they can be proven valid and no rings touch.
    /// The rings may run in either direction.
    pub fn of_polygons(polygons: Vec<Polygon>) -> Option<Self> {
        Self::normalize_and_prove(polygons).and_then(|(paths, is_valid)| is_valid.then_some(paths))
    }

    /// Returns the region inside input polygons, if they can be proven valid. Rings may touch at
    /// points. If some do, it does not matter which polygon a hole is listed with.
    pub fn of_touching_polygons(polygons: Vec<Polygon>) -> Option<Self> {
        let (paths, is_valid) = Self::normalize_and_prove(polygons)?;
        if is_valid {
            Some(paths)
        } else {
            SelfNoded::of(&paths).valid_region()
        }
    }

    /// Returns the region that a closed chain of edges between plain points bounds in its
    /// projection on two `axes`, and the number of its polygons. Returns `None` unless the rings
    /// are simple, do not touch, and all have the region on their left. If `sign` is negative, the
    /// chain is reversed first.
    pub(crate) fn of_simple_chain(
        complex: &Complex,
        edges: &[Incidence],
        axes: Axes,
        sign: Sign,
    ) -> Option<(Self, usize)> {
        edges.iter().all(|edge| edge.sigma() != 0).then_some(())?;
        let is_one_ring = (edges.iter().zip(edges.iter().cycle().skip(1)))
            .all(|(&edge, &next)| complex.run(edge)[1] == complex.run(next)[0]);
        let mut are_plain = true;
        let mut corners = |ring: &[Incidence]| {
            let mut corners = Vec::with_capacity(ring.len() + 1);
            for &edge in ring.iter().chain(ring.first()).polled() {
                let point = complex.point(complex.run(edge)[0]);
                are_plain &= point.is_plain();
                corners.push([point.coords[axes.first()], point.coords[axes.last()]]);
            }
            if sign < 0 {
                corners.reverse();
            }
            corners
        };
        let rings: Vec<Vec<Pair>> = if is_one_ring {
            vec![corners(edges)]
        } else {
            cycles(complex, edges).iter().map(corners).collect()
        };
        let is_ring =
            |ring: &Vec<Pair>| ring.len() > 3 && ring.array_windows().all(|[p, q]| p != q);
        (are_plain && rings.iter().all(is_ring)).then_some(())?;

        let is_shell: SmallVec<[bool; 8]> =
            rings.iter().map(|own| ring::orientation(own) > 0).collect();
        let region = Self::of_paths(rings);
        let is_valid = match is_shell[..] {
            [is_shell] => is_shell && region.is_one_simple_ring(),
            _ => {
                region.is_simple()
                    && (0..)
                        .zip(&is_shell)
                        .all(|(ring, &is_shell)| region.is_in_odd_number(ring) != is_shell)
            }
        };
        is_valid.then(|| {
            (
                region,
                is_shell.iter().filter(|&&is_shell| is_shell).count(),
            )
        })
    }

    /// Whether an odd number of the other rings are around a ring. No rings may touch.
    fn is_in_odd_number(&self, ring: u32) -> bool {
        let mut is_odd = false;
        let corner = self.rounded()[self.ring(ring).start as usize];
        self.rings_crossed(corner, |other| is_odd ^= other != ring);
        is_odd
    }

    /// Normalizes the direction, the start and the order of the rings. Returns the rings, and
    /// whether they are proven to be a valid region in which no rings touch. Returns `None` if a
    /// ring is open or has fewer than three corners.
    #[inline]
    fn normalize_and_prove(mut polygons: Vec<Polygon>) -> Option<(Self, bool)> {
        for polygon in &mut polygons {
            for (i, ring) in polygon.iter_mut().enumerate() {
                ring.dedup();
                if ring.len() < 4 || ring.first() != ring.last() {
                    return None;
                }
                ring::normalize(ring, if i == 0 { 1 } else { -1 });
            }
            sort_by(&mut polygon[1..], order);
        }
        sort_by(&mut polygons, order);
        let counts: SmallVec<[u32; 4]> = polygons
            .iter()
            .map(|polygon| polygon.len() as u32)
            .collect();
        let rings = if polygons.len() == 1 {
            polygons.swap_remove(0)
        } else {
            polygons.into_iter().flatten().collect()
        };
        let region = Self::of_paths(rings);
        let is_valid = match counts[..] {
            [1] => region.is_one_simple_ring(),
            _ => region.is_simple() && region.is_nested_as(&counts),
        };
        Some((region, is_valid))
    }

    /// Whether the only ring of the region is simple.
    fn is_one_simple_ring(&self) -> bool {
        ring::is_star_shaped(self.rounded(), self.extent.centre()) || self.is_simple()
    }

    /// Whether no two edges meet, except consecutive edges at their common corner. The paths need
    /// not be closed.
    fn is_simple(&self) -> bool {
        self.all_intersections(|_| false)
    }

    /// Whether `test` holds for every pair of edges that intersect. Consecutive edges that share
    /// only their common corner do not count as intersecting.
    pub(super) fn all_intersections(&self, mut test: impl FnMut([u32; 2]) -> bool) -> bool {
        let mut passes =
            |edges: [u32; 2], chunks: [&Chunk; 2]| self.are_apart(edges, chunks) || test(edges);
        let mut holds = self.chunks().iter().all(|chunk| {
            poll();
            if is_monotone(self.rounded_ring(chunk.edges.clone())) {
                return true;
            }
            let earlier =
                |edge: u32| self.edges_near(chunk.edges.start..edge, &self.edge_extent(edge));
            chunk
                .edges
                .clone()
                .all(|edge| earlier(edge).all(|other| passes([other, edge], [chunk; 2])))
        });
        self.join_chunks(|x, y| {
            holds = holds
                && self.edges_near(x.edges.clone(), &y.extent).all(|edge| {
                    self.edges_near(y.edges.clone(), &self.edge_extent(edge))
                        .all(|other| passes([edge, other], [x, y]))
                });
        });
        holds
    }

    /// Whether two different edges are disjoint, or are consecutive and share only their common
    /// corner. `chunks` are the chunks of the spatial index that hold the two edges.
    #[inline]
    fn are_apart(&self, edges: [u32; 2], chunks: [&Chunk; 2]) -> bool {
        let first = edges[0].min(edges[1]);
        let second = edges[0].max(edges[1]);
        let ([p, q], [r, s]) = (self.rounded_ends(first), self.rounded_ends(second));
        if first + 1 == second {
            return !doubles_back(p, q, s);
        }
        if s == p && self.ring(chunks[0].ring) == (first..second + 1) {
            return !doubles_back(r, p, q);
        }
        filtered_orient2(p, q, r) * filtered_orient2(p, q, s) > 0
            || !segments_meet(
                [&p, &q].map(|end| Point::plain(end)),
                [&r, &s].map(|end| Point::plain(end)),
                Axes::XY,
            )
    }

    /// Whether simple, disjoint rings are nested correctly: each hole lies in its shell and in no
    /// other ring of its polygon, and shells and holes alternate from the outside in. `counts` has
    /// the number of rings of each polygon.
    fn is_nested_as(&self, counts: &[u32]) -> bool {
        let mut shell = 0;
        for &count in counts {
            let polygon = shell..shell + count;
            for ring in polygon.clone() {
                poll();
                let mut is_odd = false;
                let mut around = SmallVec::<[u32; 4]>::new();
                self.rings_crossed(self.rounded()[self.ring(ring).start as usize], |other| {
                    is_odd ^= other != ring;
                    match around.iter().position(|&known| known == other) {
                        Some(i) => _ = around.swap_remove(i),
                        None if other != ring && polygon.contains(&other) => around.push(other),
                        None => {}
                    }
                });
                let is_nested_correctly = if ring == shell {
                    !is_odd && around.is_empty()
                } else {
                    is_odd && around[..] == [shell]
                };
                if !is_nested_correctly {
                    return false;
                }
            }
            shell += count;
        }
        true
    }
}

/// Whether a path strictly ascends or descends on one of the axes, so that it cannot meet itself.
#[inline]
fn is_monotone(path: &[Pair]) -> bool {
    let mut ways = [true; 4];
    for [p, q] in path.array_windows() {
        let steps = [p[0] < q[0], p[1] < q[1], p[0] > q[0], p[1] > q[1]];
        ways = std::array::from_fn(|way| ways[way] & steps[way]);
    }
    ways != [false; 4]
}

/// Whether the path `p`, `q`, `r` doubles back at `q`: the three points are collinear, and `p` and
/// `r` lie on the same side of `q`.
#[inline]
fn doubles_back(p: Pair, q: Pair, r: Pair) -> bool {
    (p < q) != (q < r)
        && orient2(
            Point::plain(&p),
            Point::plain(&q),
            Point::plain(&r),
            Axes::XY,
        ) == 0
}

/// Whether linestrings intersect neither themselves nor each other, except where one ends at its
/// own start, and repeat no point in a row. Each must have at least two points, and no coordinate
/// that is -0.
pub fn are_simple_lines(lines: Vec<Vec<Pair>>) -> bool {
    lines
        .iter()
        .all(|line| line.windows(2).all(|edge| edge[0] != edge[1]))
        && Region::of_paths(lines).is_simple()
}
