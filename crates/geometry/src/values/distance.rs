//! How far apart two values are, and where.
//!
//! Two that do not meet are nearest at their skeletons. If the skeletons do not meet, each
//! connected part of one is wholly inside the other's solid or wholly outside, and any one of its
//! points tells which.

use polytope_cells::convex::hull;
use polytope_cells::plane::Location;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, order};

use super::{Polytope, common_srid};
use crate::distance::{Approach, Pieces, approaches, is_within, least};
use crate::features::{Prepared, Signature, Stratum};

/// For the argument of `polytope_dwithin`.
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
    /// Those of both. `None` if either is empty.
    fn pieces<'a>(&'a self, other: &'a Self) -> Result<Option<[&'a Pieces; 2]>> {
        let of = |value: &'a Self, feature: &Prepared| match value.pieces.get() {
            Some(known) => Ok(&**known),
            None => Pieces::of(feature, value.signature)
                .map(|new| &**value.pieces.get_or_init(|| Box::new(new))),
        };
        match (self.joint_axes(other)?, self.feature(), other.feature()) {
            (Some(_), Some(a), Some(b)) => Ok(Some([of(self, a)?, of(other, b)?])),
            _ => Ok(None),
        }
    }

    /// Whether its solid holds a part of the other, as far as one point of each part shows. What
    /// lacks one of its axes cannot be held, since it reaches out along that.
    fn holds_a_seed(&self, other: &Self, pieces: &Pieces) -> Result<bool> {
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
                self.on_own_axes(pieces.skeleton.points.get(seed), other.signature)
                    .get(),
            )? != Location::Outside
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn either_holds_a_seed(&self, other: &Self, both: [&Pieces; 2]) -> Result<bool> {
        Ok(self.holds_a_seed(other, both[1])? || other.holds_a_seed(self, both[0])?)
    }

    /// The least, within 1e-9 relatively, and 0 only if they meet. With time it is that of points
    /// of the same time. `None` if either is empty, or if they are never there together.
    pub fn distance(&self, other: &Self) -> Result<Option<f64>> {
        let Some(both) = self.pieces(other)? else {
            return Ok(None);
        };
        if self.either_holds_a_seed(other, both)? {
            return Ok(Some(0.0));
        }
        let distance = least(both, || self.intersects(other))?;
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

    /// Whether their distance is at most that, exactly.
    pub fn is_within(&self, other: &Self, distance: f64) -> Result<bool> {
        check_distance(distance)?;
        if distance == 0.0 {
            return self.intersects(other);
        }
        let Some(both) = self.pieces(other)? else {
            return Ok(false);
        };
        Ok(is_within(both, distance)? || self.either_holds_a_seed(other, both)?)
    }

    /// From a nearest point of this to one of the other, or a common point. With time it lies at
    /// the first such time.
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

    /// The nearest points of two pieces are what they have in common once the second is moved by
    /// the vector between them.
    fn first_nearest_points(
        &self,
        other: &Self,
        both: [&Pieces; 2],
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
            |approach: &Approach| start(0, approach.pieces[0]).max(start(1, approach.pieces[1]));
        let mut nearest = approaches(both, distance)?;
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
                .convex(corners(0).collect())?
                .intersection(&other.convex(moved.iter().map(OwnedPoint::get).collect())?)?;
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

    /// The hull of some points on its axes.
    fn convex(&self, points: Vec<Point>) -> Result<Self> {
        Ok(self.with(Some(
            Stratum::of_proper(hull(&points)?)
                .map_err(|failure| failure.of_features())?
                .into(),
        )))
    }

    /// The least of its earliest vertices.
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
