//! Rows for the simplest pairs, straight from their coordinates: a point in a polygon or a solid,
//! and two small convex cells.
//!
//! This serves where nothing but measures and boxes is asked for, so a is the driver. It leaves
//! all other pairs open, and any of its own that it is not sure of.

use std::cell::OnceCell;

use polytope_cells::convex::quick::{Clipper, Common, Gauged, Polytope};
use polytope_cells::plane::Location;
use polytope_geometry::describe::{Row, share};
use polytope_geometry::features::Plain;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::piece::TileRow;
use crate::tiles::{Members, Roles};

/// The pixels of a grid and the triangles of a TIN are cut as convex cells. Polygons with more
/// corners are clipped as rings.
const MOST_CORNERS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// The pair's row has been added, or it has none.
    Settled,
    Open,
}

/// Adds the rows of some pairs of a member of a and one of b that is `near` it. Returns the pairs
/// that stay open.
pub fn settle(members: &Roles<Members>, near: Lists<u32>, rows: &mut Vec<TileRow>) -> Lists<u32> {
    match members.own.builder.n {
        2 => settle_in::<2>(members, &near, rows),
        3 => settle_in::<3>(members, &near, rows),
        4 => settle_in::<4>(members, &near, rows),
        _ => near,
    }
}

fn settle_in<const N: usize>(
    members: &Roles<Members>,
    near: &Lists<u32>,
    rows: &mut Vec<TileRow>,
) -> Lists<u32> {
    let mut convex = ConvexCells::<N>::default();
    let mut all_open = Lists::default();
    let mut open = Vec::new();
    rows.reserve(near.len());
    for (own, others) in (0..).zip(near.iter()) {
        for &other in others {
            poll();
            let pair = Roles { own, other };
            let mut add = |row: Row| {
                rows.push(TileRow {
                    own,
                    other: Some(other),
                    row,
                })
            };
            let verdict = match point_in_solid::<N>(members, pair, &mut add) {
                Some(verdict) => verdict,
                None => convex.meet(members, pair, &mut add),
            };
            if verdict == Verdict::Open {
                open.push(other);
            }
        }
        all_open.push(open.drain(..));
    }
    all_open
}

/// `None` for any other kind of pair.
#[inline]
fn point_in_solid<const N: usize>(
    members: &Roles<Members>,
    pair: Roles<u32>,
    add: impl FnOnce(Row),
) -> Option<Verdict> {
    let (coords, solid, shares) = if let Some(Plain::Point(coords)) = members.own.plain(pair.own) {
        (
            coords,
            members.other.feature(pair.other)?,
            [Some(1.0), None],
        )
    } else if let Some(Plain::Point(coords)) = members.other.plain(pair.other) {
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
        // The rule for borders may give it to another feature.
        Location::Border => return Some(Verdict::Open),
        Location::Inside => add(Row::plain(0, 1.0, shares, [coords; 2])),
    }
    Some(Verdict::Settled)
}

/// The members that are small and convex, each prepared when it is first met.
#[derive(Default)]
struct ConvexCells<const N: usize> {
    /// By place. Empty until the first pair comes, as a tile of points has none.
    polytopes: Roles<Vec<OnceCell<Option<Polytope<N>>>>>,
    clipper: Clipper<N>,
}

impl<const N: usize> ConvexCells<N> {
    #[inline]
    fn meet(
        &mut self,
        members: &Roles<Members>,
        pair: Roles<u32>,
        add: impl FnOnce(Row),
    ) -> Verdict {
        let Self { polytopes, clipper } = self;
        if polytopes.own.is_empty() {
            polytopes
                .own
                .resize_with(members.own.len() as usize, OnceCell::new);
            polytopes
                .other
                .resize_with(members.other.len() as usize, OnceCell::new);
        }

        // Each member of b is asked about many times, and so is the cheaper one to rule out.
        let b = &polytopes.other[pair.other as usize];
        let Some(b) = b.get_or_init(|| prepare(&members.other, pair.other, clipper)) else {
            return Verdict::Open;
        };
        let a = &polytopes.own[pair.own as usize];
        let Some(a) = a.get_or_init(|| prepare(&members.own, pair.own, clipper)) else {
            return Verdict::Open;
        };

        match clipper.common([a, b]) {
            Common::Nothing => {}
            Common::InDoubt => return Verdict::Open,
            Common::Piece(Gauged { volume, lo, hi }) => {
                let shares = [a, b].map(|own| Some(share(volume, own.whole.volume)));
                add(Row::plain(N, volume, shares, [lo, hi]));
            }
        }
        Verdict::Settled
    }
}

/// `None` unless the member is small and convex, and fills the space.
#[inline(never)]
fn prepare<const N: usize>(
    members: &Members,
    place: u32,
    clipper: &mut Clipper<N>,
) -> Option<Polytope<N>> {
    if let Some(Plain::Simplex(coords)) = members.plain(place) {
        return Polytope::simplex(coords, &mut clipper.scales);
    }
    let feature = members.feature(place)?;
    if feature.strata[0].dim() != N {
        return None;
    }
    let Some(region) = feature.region() else {
        return Polytope::of_cell(&feature.cells().complex, &mut clipper.scales);
    };
    // A ring repeats its first corner.
    let ring = region
        .plain_ring()
        .filter(|ring| ring.len() <= MOST_CORNERS + 1)?;
    Polytope::of_ring(ring, &mut clipper.scales)
}
