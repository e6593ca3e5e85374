//! The shortest line between two values.

use polytope_cells::complex::Ellipsoid;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, order};

use super::Polytope;
use crate::distance::{ClosestPair, PieceBvh, closest_pairs};
use crate::features::{Prepared, Stratum};
use crate::globe::{self, Approach};
use crate::space::{Metric, Space, SpaceAxes};

impl Polytope {
    /// Returns the line from a nearest point of this value to a nearest point of `other`, or a
    /// common point if they intersect. On the globe it follows a geodesic. With time, it lies at
    /// the earliest time at which they are nearest. Returns `None` if the values have no distance.
    pub fn shortest_line(&self, other: &Self) -> Result<Option<Self>> {
        let Some(space) = self.space_of_distance(other)? else {
            return Ok(None);
        };
        let mut shortest: Option<(f64, Option<Prepared>)> = None;
        self.any_stretch(other, |own, other| {
            if let Some(distance) = own.distance_of_closures(other, space.metric)?
                && shortest.as_ref().is_none_or(|(least, _)| distance < *least)
            {
                shortest = Some((distance, own.line_between_closures(other, distance, space)?));
            }
            Ok(false)
        })?;
        let line = shortest.and_then(|(_, line)| line);
        line.map(|line| Self::new(Some(line), space.axes.has_time, space.srid))
            .transpose()
    }

    /// Returns the shortest line between the closures of two values that are `distance` apart.
    fn line_between_closures(
        &self,
        other: &Self,
        distance: f64,
        space: Space,
    ) -> Result<Option<Prepared>> {
        if distance == 0.0 {
            let common = self.closure().intersection(&other.closure())?;
            return Ok(common
                .first_point()
                .map(|point| Prepared::of_point(point.get())));
        }
        let both = self.pieces(other, space.metric)?;
        if let Metric::Globe(ellipsoid) = space.metric {
            return nearest_geodesic(ellipsoid, both, space.axes);
        }
        let ends = self.first_nearest_points(other, both, distance, space.axes)?;
        Ok(ends.map(|[p, q]| Prepared::of_segment([p.get(), q.get()])))
    }

    /// Returns a pair of nearest points of two disjoint values, the earliest pair if there is time.
    /// The nearest points of two convex pieces are their intersection after the second piece is
    /// translated by the shortest vector between them.
    fn first_nearest_points(
        &self,
        other: &Self,
        both: [&PieceBvh; 2],
        distance: f64,
        all: SpaceAxes,
    ) -> Result<Option<[OwnedPoint; 2]>> {
        let start = |side: usize, piece: u32| {
            let own = [self, other][side].axes;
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
            let hull_of =
                |own: &Self, points: Vec<Point>| own.with(Some(Prepared::hull_of(&points)?));
            let common = hull_of(self, corners(0).collect())?.intersection(&hull_of(
                other,
                moved.iter().map(OwnedPoint::get).collect(),
            )?)?;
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

    /// Returns the lexicographically least of the value's earliest vertices, or `None` if the value
    /// is empty.
    fn first_point(&self) -> Option<OwnedPoint> {
        let SpaceAxes { space, has_time } = self.axes;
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

/// Returns the geodesic between the nearest points of two skeletons, on the axes `all`.
fn nearest_geodesic(
    ellipsoid: Ellipsoid,
    both: [&PieceBvh; 2],
    all: SpaceAxes,
) -> Result<Option<Prepared>> {
    let Some(Approach { ends, time, .. }) = globe::nearest_approach(ellipsoid, both) else {
        return Ok(None);
    };
    // A value without Z stands for its column, so the line is level, at the height of the other.
    let longer = if ends[0].len() == all.space {
        &ends[0]
    } else {
        &ends[1]
    };
    let [p, q] = ends.each_ref().map(|end| -> Vec<f64> {
        let spatial = end.iter().chain(&longer[end.len()..]).copied();
        spatial.chain(all.has_time.then_some(time)).collect()
    });
    globe::geodesic_line([&p, &q]).map(Some)
}
