//! Walks the trees of two skeletons, nearest first.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use polytope_cells::simplex::{Tally, shortest_vector};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Grid, OwnedPoint, Point, product, round};
use polytope_kernel::limits::{MAX_DIM, poll};
use smallvec::SmallVec;

use super::gap::{Gap, Vectors};
use super::tree::{Node, Pieces};
use crate::features::Signature;

/// Bounds that are this close, relatively, give a distance. A fifth of what is promised.
const TOLERANCE: f64 = 2e-10;

/// Two pieces, with the shortest vector in space from the second to the first.
pub struct Approach {
    pub pieces: [u32; 2],
    pub vector: OwnedPoint,
}

/// The least distance, within 1e-9 relatively. `None` if the two are never there together. Whether
/// they `meet` is asked once, and only if two pieces seem to.
pub fn least(both: [&Pieces; 2], meet: impl Fn() -> Result<bool>) -> Result<Option<f64>> {
    let mut best = None;
    let mut meet = Some(meet);
    let met = walk(both, f64::INFINITY, |found| {
        let length = if found.gap.lo >= (1.0 - TOLERANCE) * found.gap.hi {
            found.gap.length / found.scale
        } else if found.gap.lo <= 0.0 && meet.take().map_or(Ok(false), |meet| meet())? {
            return Ok(ControlFlow::Break(()));
        } else {
            found
                .exactly()
                .map_or(f64::INFINITY, |vector| Squared::of(vector.get()).root())
        };
        let least = length.min(best.unwrap_or(f64::INFINITY));
        best = Some(least);
        Ok(ControlFlow::Continue((1.0 - TOLERANCE) * least))
    })?;
    Ok(if met { Some(0.0) } else { best })
}

/// Whether some two points are no more than `distance` apart, exactly. It stops at the first proof.
pub fn is_within(both: [&Pieces; 2], distance: f64) -> Result<bool> {
    walk(both, distance, |found| {
        let is_proof = found.gap.hi <= distance * found.scale
            || found.exactly().is_some_and(|vector| {
                Squared::of(vector.get())
                    .compare(&Squared::of(Point::plain(&[distance])))
                    .is_le()
            });
        Ok(if is_proof {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(distance)
        })
    })
}

/// All pairs of pieces that are exactly the least distance apart, given that `distance` as
/// [`least`] has found it.
pub fn approaches(both: [&Pieces; 2], distance: f64) -> Result<Vec<Approach>> {
    let mut nearest = Vec::new();
    let mut best = None::<Squared>;
    let limit = (distance * (1.0 + 1e-9)).next_up();
    walk(both, limit, |found| {
        if let Some(vector) = found.exactly() {
            let own = Squared::of(vector.get());
            let order = best
                .as_ref()
                .map_or(Ordering::Less, |best| own.compare(best));
            if order.is_lt() {
                nearest.clear();
                best = Some(own);
            }
            nearest.extend(order.is_le().then_some(Approach {
                pieces: found.pieces,
                vector,
            }));
        }
        Ok(ControlFlow::Continue(limit))
    })?;
    Ok(nearest)
}

/// The exact square of a length.
struct Squared {
    numerator: IBig,
    denominator: IBig,
}

impl Squared {
    fn of(vector: Point) -> Self {
        let grid = Grid::new(&[vector]);
        let numerator = grid.point(0).iter().map(|x| product(x, x)).sum();
        Self {
            numerator,
            denominator: product(&grid.scale, &grid.scale),
        }
    }

    fn compare(&self, other: &Self) -> Ordering {
        product(&self.numerator, &other.denominator)
            .cmp(&product(&other.numerator, &self.denominator))
    }

    /// The square may be out of the range of floats, so a power of four is taken out. Only 0 gives
    /// 0.
    fn root(&self) -> f64 {
        let half = (self.numerator.bit_len() as isize - self.denominator.bit_len() as isize) / 2;
        let [up, down] = [-half, half].map(|bits| 2 * bits.max(0) as usize);
        let root = round(&(&self.numerator << up), &(&self.denominator << down))
            .0
            .sqrt();
        let scaled = root * ((half / 2) as f64).exp2() * ((half - half / 2) as f64).exp2();
        if root > 0.0 {
            scaled.max(0f64.next_up())
        } else {
            0.0
        }
    }
}

/// Two pieces that may be within the limit.
struct Found<'a> {
    both: [&'a Pieces; 2],
    pieces: [u32; 2],
    /// Times `scale`.
    gap: Gap,
    scale: f64,
}

impl Found<'_> {
    /// The shortest vector from the second to the first.
    fn exactly(&self) -> Option<OwnedPoint> {
        let common = self.both[0].signature.common(self.both[1].signature);
        let corners = |side: usize| self.both[side].skeleton.corners(self.pieces[side]);
        let in_space =
            |point: Point| OwnedPoint::gather((0..common.space).map(|axis| (point, axis)));
        let owned = [0, 1].map(|side| corners(side).map(in_space).collect::<Vec<_>>());
        let [a, b] = owned
            .each_ref()
            .map(|own| own.iter().map(OwnedPoint::get).collect::<Vec<_>>());
        let of_side = |side: usize| {
            corners(side).map(move |point| point.on_axis(self.both[side].signature.space))
        };
        let times: Vec<OwnedPoint> = (0..2)
            .filter(|_| common.has_time)
            .flat_map(of_side)
            .collect();
        let times: Vec<Point> = times.iter().map(OwnedPoint::get).collect();
        shortest_vector(&a, &b, common.has_time.then_some(&times), &Tally::default())
    }
}

/// What the visitor of two pieces says: to stop, or how far apart the next two may be.
type Next = Result<ControlFlow<(), f64>>;

/// Visits the pairs of pieces that may be no more than a limit apart, which the visitor may lower.
/// Says whether that stopped it.
fn walk(both: [&Pieces; 2], limit: f64, visit: impl FnMut(Found) -> Next) -> Result<bool> {
    match both[0].signature.space.min(both[1].signature.space) {
        ..=2 => Walk::<2, _>::new(both, limit, visit).run(),
        3 => Walk::<3, _>::new(both, limit, visit).run(),
        _ => Walk::<MAX_DIM, _>::new(both, limit, visit).run(),
    }
}

struct Walk<'a, const N: usize, Visit> {
    both: [&'a Pieces; 2],
    common: Signature,
    /// All lengths here are multiplied by this.
    scale: f64,
    limit: f64,
    /// How far an exact point may lie outside its box.
    rounding: f64,
    vectors: Vectors<N>,
    visit: Visit,
}

impl<'a, const N: usize, Visit: FnMut(Found) -> Next> Walk<'a, N, Visit> {
    fn new(both: [&'a Pieces; 2], limit: f64, visit: Visit) -> Self {
        let common = both[0].signature.common(both[1].signature);
        let [a, b] = both.map(|own| &own.ranges(own.root())[..common.space]);
        let size = a
            .iter()
            .zip(b)
            .map(|(a, b)| a[1].max(b[1]) - a[0].min(b[0]))
            .fold(0.0, f64::max);
        let scale = if (1e-30..1e30).contains(&size) {
            1.0
        } else {
            (-size.log2().round().clamp(-1000.0, 1000.0)).exp2()
        };
        let are_plain = both.iter().all(|own| own.skeleton.points.are_plain());
        let largest = || {
            a.iter()
                .chain(b)
                .flatten()
                .fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()))
        };
        let rounding = if are_plain {
            0.0
        } else {
            2.0 * f64::EPSILON * largest()
        };
        Self {
            both,
            common,
            scale,
            limit: limit * scale,
            rounding,
            vectors: Vectors::new(common.space, scale),
            visit,
        }
    }

    fn run(mut self) -> Result<bool> {
        let roots = self.both.map(Pieces::root);
        Ok(self.apart(roots).is_some_and(|apart| self.may_reach(apart)) && self.descend(roots)?)
    }

    /// The square of a lower bound on the distance of two nodes. `None` if they are never there
    /// together.
    #[inline]
    fn apart(&self, nodes: [Node; 2]) -> Option<f64> {
        let a = self.both[0].ranges(nodes[0]);
        let b = self.both[1].ranges(nodes[1]);
        if let (true, Some(own), Some(other)) = (self.common.has_time, a.last(), b.last())
            && (own[0] > other[1] || other[0] > own[1])
        {
            return None;
        }
        let mut sum = 0.0;
        for (own, other) in a[..self.common.space].iter().zip(b) {
            let before = own[0] - other[1];
            let after = other[0] - own[1];
            let gap = (if before > after { before } else { after } - self.rounding) * self.scale;
            sum += if gap > 0.0 { gap * gap } else { 0.0 };
        }
        Some(sum)
    }

    /// With room for the roundings of both sides.
    #[inline]
    fn may_reach(&self, squared: f64) -> bool {
        squared <= self.limit * self.limit * (1.0 + 1e-14) + 1e-300
    }

    /// Says whether the walk is over.
    fn descend(&mut self, nodes: [Node; 2]) -> Result<bool> {
        if nodes[0].count == 1 && nodes[1].count == 1 {
            return self.meet([0, 1].map(|side| self.both[side].piece(nodes[side])));
        }
        let pairs = if nodes[0].count >= nodes[1].count {
            nodes[0].children().map(|child| [child, nodes[1]])
        } else {
            nodes[1].children().map(|child| [nodes[0], child])
        };
        let mut pairs = pairs.map(|pair| (self.apart(pair), pair));
        if pairs[0].0 > pairs[1].0 {
            pairs.swap(0, 1);
        }
        for (apart, pair) in pairs {
            if apart.is_some_and(|apart| self.may_reach(apart)) && self.descend(pair)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn meet(&mut self, pieces: [u32; 2]) -> Result<bool> {
        poll();
        let [a, b]: [SmallVec<[Point; 4]>; 2] =
            [0, 1].map(|side| self.both[side].skeleton.corners(pieces[side]).collect());
        let times = self
            .common
            .has_time
            .then(|| self.both.map(|own| own.signature.space));
        let Some(gap) = self
            .vectors
            .gap(&a, &b, times, self.limit)
            .filter(|gap| gap.lo <= self.limit)
        else {
            return Ok(false);
        };
        match (self.visit)(Found {
            both: self.both,
            pieces,
            gap,
            scale: self.scale,
        })? {
            ControlFlow::Continue(limit) => self.limit = limit * self.scale,
            ControlFlow::Break(()) => return Ok(true),
        }
        Ok(false)
    }
}
