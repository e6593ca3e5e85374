//! Proves most polygons and lines valid without making cells of them.
//!
//! The proof is that no two edges meet but neighbours at their joint, and for polygons that each
//! ring lies within just those that it should. It takes nothing that the check of cells would
//! refuse or mend. Rings that touch are judged by their winding numbers. What cannot be proven is
//! left to that check.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::limits::{order, poll, sort_by};
use smallvec::SmallVec;

use super::Region;
use super::region::Chunk;
use super::ring::{self, Pair, clear_turn};
use super::winding::SelfNoded;
use crate::complex::segments_meet;

/// The shell, and then the holes. Each ring repeats its first corner, and has no -0.
pub type Polygon = Vec<Vec<Pair>>;

impl Region {
    /// The inside of polygons as a file has them, if they are proven valid.
    pub fn of_polygons(polygons: Vec<Polygon>) -> Option<Self> {
        Self::as_they_stand(polygons).and_then(|(paths, is_valid)| is_valid.then_some(paths))
    }

    /// The same where rings may touch. It does not matter then which polygon a hole is given with.
    pub fn of_touching_polygons(polygons: Vec<Polygon>) -> Option<Self> {
        let (paths, is_valid) = Self::as_they_stand(polygons)?;
        if is_valid {
            Some(paths)
        } else {
            SelfNoded::of(&paths).valid_region()
        }
    }

    /// Closed rings in a standard order, and whether they are a valid region as they are.
    #[inline]
    fn as_they_stand(mut polygons: Vec<Polygon>) -> Option<(Self, bool)> {
        for polygon in &mut polygons {
            for (place, ring) in polygon.iter_mut().enumerate() {
                ring.dedup();
                if ring.len() < 4 || ring.first() != ring.last() {
                    return None;
                }
                ring::normalize(ring, if place == 0 { 1 } else { -1 });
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

    fn is_one_simple_ring(&self) -> bool {
        ring::goes_once_round(self.rounded(), self.extent.centre()) || self.is_simple()
    }

    /// Whether no two edges meet, but neighbours at their joint. The paths need not be closed.
    fn is_simple(&self) -> bool {
        self.all_meetings(|_| false)
    }

    /// Whether `test` holds for each two edges that do meet.
    pub(super) fn all_meetings(&self, mut test: impl FnMut([u32; 2]) -> bool) -> bool {
        let mut passes =
            |edges: [u32; 2], chunks: [&Chunk; 2]| self.are_apart(edges, chunks) || test(edges);
        let mut holds = self.chunks().iter().all(|chunk| {
            poll();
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

    /// For two different edges in these chunks.
    #[inline]
    fn are_apart(&self, edges: [u32; 2], chunks: [&Chunk; 2]) -> bool {
        let first = edges[0].min(edges[1]);
        let second = edges[0].max(edges[1]);
        let ([p, q], [r, s]) = (self.rounded_ends(first), self.rounded_ends(second));
        if first + 1 == second {
            return !folds(p, q, s);
        }
        if s == p && self.ring(chunks[0].ring) == (first..second + 1) {
            return !folds(r, p, q);
        }
        clear_turn(p, q, r) * clear_turn(p, q, s) > 0
            || !segments_meet(
                [&p, &q].map(|end| Point::plain(end)),
                [&r, &s].map(|end| Point::plain(end)),
                PLANE,
            )
    }

    /// For simple rings, given how many each polygon has: whether each hole is in its shell and in
    /// no other ring of its polygon, and shells and holes take turns from the outside in.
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
                        Some(place) => _ = around.swap_remove(place),
                        None if other != ring && polygon.contains(&other) => around.push(other),
                        None => {}
                    }
                });
                let is_right = if ring == shell {
                    !is_odd && around.is_empty()
                } else {
                    is_odd && around[..] == [shell]
                };
                if !is_right {
                    return false;
                }
            }
            shell += count;
        }
        true
    }
}

const PLANE: Axes = Axes(3);

/// Whether a path turns back on itself at `q`. Its neighbours then lie to one side of it on a line.
#[inline]
fn folds(p: Pair, q: Pair, r: Pair) -> bool {
    (p < q) != (q < r) && orient2(Point::plain(&p), Point::plain(&q), Point::plain(&r), PLANE) == 0
}

/// Whether lines meet neither themselves nor each other, but where one ends at its own start. Each
/// has two points or more, and no -0.
pub fn are_simple_lines(lines: Vec<Vec<Pair>>) -> bool {
    lines
        .iter()
        .all(|line| line.windows(2).all(|edge| edge[0] != edge[1]))
        && Region::of_paths(lines).is_simple()
}
