//! The distance between two values, and the shortest line between them.
//!
//! The *skeleton* of a value is the value without the interior of its full cell, as convex pieces.
//! Two disjoint values are nearest at their skeletons. If the skeletons do not intersect, each
//! connected component of one skeleton is wholly inside or wholly outside the other value's full
//! cell, and locating any one point of the component, its *seed*, tells which.

use polytope_cells::convex::hull;
use polytope_cells::plane::Location;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, order};

use super::{Polytope, common_srid};
use crate::distance::{ClosestPair, PieceBvh, closest_pairs, is_within, min_distance};
use crate::features::{Prepared, Signature, Stratum};

/// Checks that the distance argument of `polytope_dwithin` is neither negative nor NaN.
pub fn check_distance(distance: f64) -> Result<()> {
    if distance >= 0.0 {
        return Ok(());
    }
    Err(Error::new(
        Kind::Argument,
        format!("{distance} is not a distance"),
        "Use 0 or a positive number.",
    ))
}

impl Polytope {
    /// Returns the convex pieces of both values, which are built on first use. Returns `None` if
    /// either value is empty.
    fn pieces<'a>(&'a self, other: &'a Self) -> Result<Option<[&'a PieceBvh; 2]>> {
        let pieces_of = |value: &'a Self, feature: &Prepared| match value.pieces.get() {
            Some(cached) => Ok(&**cached),
            None => PieceBvh::of(feature, value.signature)
                .map(|new| &**value.pieces.get_or_init(|| Box::new(new))),
        };
        match (self.joint_axes(other)?, self.feature(), other.feature()) {
            (Some(_), Some(a), Some(b)) => Ok(Some([pieces_of(self, a)?, pieces_of(other, b)?])),
            _ => Ok(None),
        }
    }

    /// Whether this value has a full cell and contains a seed of `other`, whose convex pieces are
    /// `pieces`. It is false if `other` lacks an axis of this value: `other` is unbounded along
    /// that axis, and so cannot be contained.
    fn contains_seed_of(&self, other: &Self, pieces: &PieceBvh) -> Result<bool> {
        let has_all_axes = self.signature.common(other.signature) == self.signature;
        let Some(own) = self.feature().filter(|own| own.has_solid() && has_all_axes) else {
            return Ok(false);
        };
        if self.signature == other.signature
            && other.feature().is_some_and(|other| !own.box_touches(other))
        {
            return Ok(false);
        }
        for &seed in pieces.seeds().iter().polled() {
            if own.locate(
                self.project_to_own_axes(pieces.skeleton.points.get(seed), other.signature)
                    .get(),
            )? != Location::Outside
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether either value has a full cell and contains a seed of the other.
    fn either_contains_seed(&self, other: &Self, both: [&PieceBvh; 2]) -> Result<bool> {
        Ok(self.contains_seed_of(other, both[1])? || other.contains_seed_of(self, both[0])?)
    }

    /// Returns the least distance between two values, with a relative error of at most 1e-9. It is
    /// 0 only if they intersect. With time, only points at the same time are compared. Returns
    /// `None` if either value is empty, or if they never exist at the same time.
    pub fn distance(&self, other: &Self) -> Result<Option<f64>> {
        let Some(both) = self.pieces(other)? else {
            return Ok(None);
        };
        if self.either_contains_seed(other, both)? {
            return Ok(Some(0.0));
        }
        let distance = min_distance(both, || self.intersects(other))?;
        if distance == Some(f64::INFINITY) {
            let hint = "Scale the values down with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                "the distance is too large for float8",
                hint,
            ));
        }
        Ok(distance)
    }

    /// Whether the distance between the two values is at most `distance`. The test is exact.
    pub fn is_within(&self, other: &Self, distance: f64) -> Result<bool> {
        check_distance(distance)?;
        if distance == 0.0 {
            return self.intersects(other);
        }
        let Some(both) = self.pieces(other)? else {
            return Ok(false);
        };
        Ok(is_within(both, distance)? || self.either_contains_seed(other, both)?)
    }

    /// Returns the segment from a nearest point of this value to a nearest point of `other`, or a
    /// common point if they intersect. With time, it lies at the earliest time at which they are
    /// nearest. Returns `None` if the values have no distance.
    pub fn shortest_line(&self, other: &Self) -> Result<Option<Self>> {
        let (Some(distance), Some(both)) = (self.distance(other)?, self.pieces(other)?) else {
            return Ok(None);
        };
        let all = self.signature.join(other.signature)?;
        let srid = common_srid(self.srid, other.srid)?;
        let ends = match distance {
            0.0 => self
                .intersection(other)?
                .first_point()
                .map(|point| [point.clone(), point]),
            _ => self.first_nearest_points(other, both, distance, all)?,
        };
        let line = |[p, q]: [OwnedPoint; 2]| {
            Self::new(
                Some(Prepared::of_segment([p.get(), q.get()])),
                all.has_time,
                srid,
            )
        };
        Ok(ends.map(line))
    }

    /// Returns a pair of nearest points of two disjoint values, the earliest pair if there is time.
    /// The nearest points of two convex pieces are their intersection after the second piece is
    /// translated by the shortest vector between them.
    fn first_nearest_points(
        &self,
        other: &Self,
        both: [&PieceBvh; 2],
        distance: f64,
        all: Signature,
    ) -> Result<Option<[OwnedPoint; 2]>> {
        let start = |side: usize, piece: u32| {
            let own = [self, other][side].signature;
            let times = both[side]
                .skeleton
                .corners(piece)
                .filter(|_| own.has_time)
                .map(|corner| corner.coords[own.space]);
            times.reduce(f64::min).unwrap_or(f64::MIN)
        };
        let starts =
            |approach: &ClosestPair| start(0, approach.pieces[0]).max(start(1, approach.pieces[1]));
        let mut nearest = closest_pairs(both, distance)?;
        let mut first = None::<[OwnedPoint; 2]>;
        nearest.sort_by(|x, y| order(&starts(x), &starts(y)));
        for approach in nearest.iter().polled() {
            if first
                .as_ref()
                .is_some_and(|[p, _]| !all.has_time || p.get().coords[all.space] < starts(approach))
            {
                break;
            }
            let vector = approach.vector.get();
            let corners = |side: usize| both[side].skeleton.corners(approach.pieces[side]);
            let moved: Vec<OwnedPoint> = corners(1).map(|corner| corner.moved(vector, 1)).collect();
            let common = self
                .hull_of(corners(0).collect())?
                .intersection(&other.hull_of(moved.iter().map(OwnedPoint::get).collect())?)?;
            let is_earlier = |p: &OwnedPoint| {
                first
                    .as_ref()
                    .is_none_or(|[q, _]| p.get().compare(q.get(), all.space) < 0)
            };
            if let Some(p) = common.first_point().filter(is_earlier) {
                first = Some([p.clone(), p.get().moved(vector, -1)]);
            }
        }
        Ok(first)
    }

    /// Returns the convex hull of `points`, which have the axes of this value, as a value.
    fn hull_of(&self, points: Vec<Point>) -> Result<Self> {
        Ok(self.with(Some(
            Stratum::of_proper(hull(&points)?)
                .map_err(|failure| failure.to_feature_error())?
                .into(),
        )))
    }

    /// Returns the lexicographically least of the value's earliest vertices, or `None` if the value
    /// is empty.
    fn first_point(&self) -> Option<OwnedPoint> {
        let Signature { space, has_time } = self.signature;
        let by_time = |p: Point, q: Point| if has_time { p.compare(q, space) } else { 0 };
        let vertices = self
            .feature()?
            .strata
            .iter()
            .flat_map(Stratum::vertices)
            .polled();
        vertices
            .min_by(|&p, &q| by_time(p, q).cmp(&0).then(p.order(q)))
            .map(Point::to_owned)
    }
}
