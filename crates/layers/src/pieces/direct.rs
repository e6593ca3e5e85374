//! A fast path that computes rows for the simplest pairs straight from their coordinates: a point
//! in a polygon or a solid, and two small convex cells in the plane.
//!
//! It is used only when nothing but measures and bounding boxes is requested, so source a is the
//! driver. All other kinds of pair are left to the general algorithm in `cut`, as is any simple
//! pair for which the fast path is not certain.

use std::cell::OnceCell;

use polytope_cells::convex::quick::{ClipResult, Clipper, Polytope, VolumeAndBox};
use polytope_cells::plane::Location;
use polytope_geometry::describe::{Row, share};
use polytope_geometry::features::PointOrSimplex;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::piece::TileRow;
use crate::tiles::{PerRole, TileMembers};

/// The most corners that a polygon may have to be clipped as a convex cell. This admits the pixels
/// of a grid and the triangles of a TIN. Polygons with more corners are clipped as rings.
const MOST_CORNERS: usize = 4;

/// Whether the fast path has dealt with a pair of features.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PairStatus {
    /// The pair's row has been added, or the pair has no row.
    Done,
    /// The pair is left to the general algorithm.
    Undecided,
}

/// Adds to `rows` the rows of all pairs that the fast path can decide. For each feature of a in the
/// tile, `near` lists the indices of the features of b that it may meet. Returns the undecided
/// pairs in the same form.
pub fn add_simple_pairs(
    members: &PerRole<TileMembers>,
    near: Lists<u32>,
    rows: &mut Vec<TileRow>,
) -> Lists<u32> {
    match members.own.builder.n {
        2 => add_simple_pairs_in::<2>(members, &near, rows),
        3 => add_simple_pairs_in::<3>(members, &near, rows),
        4 => add_simple_pairs_in::<4>(members, &near, rows),
        _ => near,
    }
}

/// Implements [`add_simple_pairs`] for a space of `N` dimensions.
fn add_simple_pairs_in<const N: usize>(
    members: &PerRole<TileMembers>,
    near: &Lists<u32>,
    rows: &mut Vec<TileRow>,
) -> Lists<u32> {
    let mut convex = ConvexCells::<N>::default();
    let mut all_undecided = Lists::default();
    let mut undecided = Vec::new();
    rows.reserve(near.len());
    for (own, others) in (0..).zip(near.iter()) {
        for &other in others {
            poll();
            let pair = PerRole { own, other };
            let mut add = |row: Row| {
                rows.push(TileRow {
                    own,
                    other: Some(other),
                    row,
                })
            };
            let status = match point_in_solid::<N>(members, pair, &mut add) {
                Some(status) => status,
                None if members.own.builder.metric.is_globe() => PairStatus::Undecided,
                None => convex.intersect(members, pair, &mut add),
            };
            if status == PairStatus::Undecided {
                undecided.push(other);
            }
        }
        all_undecided.push(undecided.drain(..));
    }
    all_undecided
}

/// Locates a point in a full feature (a polygon or a solid), and calls `add` with the row if the
/// point is inside. Returns `None` if the pair is not a point and a full feature, or if locating
/// the point fails.
#[inline]
fn point_in_solid<const N: usize>(
    members: &PerRole<TileMembers>,
    pair: PerRole<u32>,
    add: impl FnOnce(Row),
) -> Option<PairStatus> {
    let (coords, solid, shares) =
        if let Some(PointOrSimplex::Point(coords)) = members.own.plain(pair.own) {
            (
                coords,
                members.other.feature(pair.other)?,
                [Some(1.0), None],
            )
        } else if let Some(PointOrSimplex::Point(coords)) = members.other.plain(pair.other) {
            (coords, members.own.feature(pair.own)?, [None, Some(1.0)])
        } else {
            return None;
        };
    if solid.strata[0].dim() != N {
        return None;
    }

    let coords: [f64; N] = *coords.first_chunk()?;
    match solid.locate_point(Point::plain(&coords)).ok()? {
        Location::Outside => {}
        // With `borders => 'once'`, the point may go to another feature.
        Location::Border => return Some(PairStatus::Undecided),
        Location::Inside => add(Row::plain(0, 1.0, shares, [coords; 2])),
    }
    Some(PairStatus::Done)
}

/// A cache of a tile's small convex features as polytopes, each prepared on first use.
#[derive(Default)]
struct ConvexCells<const N: usize> {
    /// The polytope of each feature, by its index in the tile, or `None` if the feature is not
    /// small and convex. The lists stay empty until the first pair arrives, since a tile of points
    /// never needs them.
    polytopes: PerRole<Vec<OnceCell<Option<Polytope<N>>>>>,
    clipper: Clipper<N>,
}

impl<const N: usize> ConvexCells<N> {
    /// Intersects a pair of features if both are small and convex, and calls `add` with the row if
    /// they overlap.
    #[inline]
    fn intersect(
        &mut self,
        members: &PerRole<TileMembers>,
        pair: PerRole<u32>,
        add: impl FnOnce(Row),
    ) -> PairStatus {
        let Self { polytopes, clipper } = self;
        if polytopes.own.is_empty() {
            polytopes
                .own
                .resize_with(members.own.len() as usize, OnceCell::new);
            polytopes
                .other
                .resize_with(members.other.len() as usize, OnceCell::new);
        }

        // Each feature of b occurs in many pairs, so its cached answer is the cheaper one to check
        // first.
        let b = &polytopes.other[pair.other as usize];
        let Some(b) = b.get_or_init(|| prepare(&members.other, pair.other, clipper)) else {
            return PairStatus::Undecided;
        };
        let a = &polytopes.own[pair.own as usize];
        let Some(a) = a.get_or_init(|| prepare(&members.own, pair.own, clipper)) else {
            return PairStatus::Undecided;
        };

        match clipper.common([a, b]) {
            ClipResult::Nothing => {}
            ClipResult::Uncertain => return PairStatus::Undecided,
            ClipResult::Piece(VolumeAndBox { volume, lo, hi }) => {
                let shares = [a, b].map(|polytope| Some(share(volume, polytope.whole.volume)));
                add(Row::plain(N, volume, shares, [lo, hi]));
            }
        }
        PairStatus::Done
    }
}

/// Converts the tile's feature at `index` to a convex polytope. Returns `None` unless the feature
/// is small, convex and full.
#[inline(never)]
fn prepare<const N: usize>(
    members: &TileMembers,
    index: u32,
    clipper: &mut Clipper<N>,
) -> Option<Polytope<N>> {
    if let Some(PointOrSimplex::Simplex(coords)) = members.plain(index) {
        return Polytope::simplex(coords, &mut clipper.calculator);
    }
    let feature = members.feature(index)?;
    if feature.strata[0].dim() != N {
        return None;
    }
    let Some(region) = feature.region() else {
        return Polytope::of_cell(&feature.cells().complex, &mut clipper.calculator);
    };
    // A ring repeats its first corner.
    let ring = region
        .plain_ring()
        .filter(|ring| ring.len() <= MOST_CORNERS + 1)?;
    Polytope::of_ring(ring, &mut clipper.calculator)
}
