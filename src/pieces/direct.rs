//! Rows for the simplest pairs, straight from their coordinates: a point in a polygon or a solid, and two small convex cells.
//!
//! This serves where nothing but measures and boxes is asked for. It leaves all other pairs open, and any of its own
//! that it is not sure of.

use std::cell::OnceCell;

use super::rows::{Row, share};
use super::side::Side;
use super::tile::TileRow;
use crate::convex::quick::{Clipper, Common, Gauged, Polytope};
use crate::exact::Point;
use crate::features::Plain;
use crate::limits::poll;
use crate::lists::Lists;
use crate::plane::Location;

/// Adds the rows of some pairs of a member of a and one of b that is `near` it. Returns the other pairs.
pub fn settle(sides: &[Side; 2], near: Lists<u32>, rows: &mut Vec<TileRow>) -> Lists<u32> {
    match sides[0].workshop.n {
        2 => settle_in::<2>(sides, &near, rows),
        3 => settle_in::<3>(sides, &near, rows),
        4 => settle_in::<4>(sides, &near, rows),
        _ => near,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// The pair's row has been added, or it has none.
    Settled,
    Open,
}

fn settle_in<const N: usize>(
    sides: &[Side; 2],
    near: &Lists<u32>,
    rows: &mut Vec<TileRow>,
) -> Lists<u32> {
    let mut convex = ConvexCells::<N>::new(sides);
    let (mut open, mut left) = (Lists::default(), Vec::new());
    rows.reserve(near.len());
    for (own, others) in near.iter().enumerate() {
        for &other in others {
            poll();
            let pair = [own, other as usize];
            let mut add = |row: Row| rows.push(([Some(own as u32), Some(other)], row));
            if point_in_solid::<N>(sides, pair, &mut add)
                .unwrap_or_else(|| convex.meet(pair, &mut add))
                == Verdict::Open
            {
                left.push(other);
            }
        }
        open.push(left.drain(..));
    }
    open
}

/// `None` for any other kind of pair. A point on a border stays open, since the rule for borders may share it out.
#[inline]
fn point_in_solid<const N: usize>(
    sides: &[Side; 2],
    pair: [usize; 2],
    add: impl FnOnce(Row),
) -> Option<Verdict> {
    let (side, coords) = (0..2).find_map(|side| match sides[side].plain(pair[side])? {
        Plain::Point(coords) => Some((side, coords)),
        Plain::Simplex(_) => None,
    })?;
    let coords: [f64; N] = coords.get(..N)?.try_into().ok()?;
    let solid = sides[1 - side]
        .feature(pair[1 - side])
        .filter(|feature| feature.strata[0].dim() == N)?;
    match solid.locate_point(Point::plain(&coords)).ok()? {
        Location::Outside => {}
        Location::Border => return Some(Verdict::Open),
        Location::Inside => add(Row::plain(
            0,
            1.0,
            [(side == 0).then_some(1.0), (side == 1).then_some(1.0)],
            [coords; 2],
        )),
    }
    Some(Verdict::Settled)
}

/// The members that are small and convex, each prepared when it is first met.
struct ConvexCells<'a, 'b, const N: usize> {
    sides: &'a [Side<'b>; 2],
    polytopes: [Vec<OnceCell<Option<Polytope<N>>>>; 2],
    clipper: Clipper<N>,
}

impl<'a, 'b, const N: usize> ConvexCells<'a, 'b, N> {
    fn new(sides: &'a [Side<'b>; 2]) -> Self {
        Self {
            sides,
            polytopes: Default::default(),
            clipper: Clipper::default(),
        }
    }

    #[inline]
    fn meet(&mut self, pair: [usize; 2], add: impl FnOnce(Row)) -> Verdict {
        let Self {
            sides,
            polytopes,
            clipper,
        } = self;
        for (polytopes, side) in polytopes
            .iter_mut()
            .zip(sides.iter())
            .filter(|(polytopes, _)| polytopes.is_empty())
        {
            polytopes.resize_with(side.len(), OnceCell::new);
        }
        let mut polytope = |side: usize| {
            polytopes[side][pair[side]]
                .get_or_init(|| prepare(&sides[side], pair[side], clipper))
                .as_ref()
        };
        // Each of the other source's members is asked about many times, and so is the cheaper one to rule out.
        let Some(both) = polytope(1).and_then(|second| Some([polytope(0)?, second])) else {
            return Verdict::Open;
        };
        match clipper.common(both) {
            Common::Nothing => {}
            Common::InDoubt => return Verdict::Open,
            Common::Piece(Gauged { volume, lo, hi }) => {
                add(Row::plain(
                    N,
                    volume,
                    both.map(|own| Some(share(volume, own.whole.volume))),
                    [lo, hi],
                ));
            }
        }
        Verdict::Settled
    }
}

/// The pixels of a grid and the triangles of a TIN are cut as convex cells, and other polygons clipped as rings.
const MOST_CORNERS: usize = 4;

#[inline(never)]
fn prepare<const N: usize>(
    side: &Side,
    place: usize,
    clipper: &mut Clipper<N>,
) -> Option<Polytope<N>> {
    if let Some(Plain::Simplex(coords)) = side.plain(place) {
        return Polytope::simplex(coords, &mut clipper.scales);
    }
    let feature = side
        .feature(place)
        .filter(|feature| feature.strata[0].dim() == N)?;
    match feature.region() {
        Some(region) => Polytope::of_ring(
            region
                .plain_ring()
                .filter(|ring| ring.len() <= MOST_CORNERS + 1)?,
            &mut clipper.scales,
        ),
        None => Polytope::of_cell(&feature.cells().complex, &mut clipper.scales),
    }
}
