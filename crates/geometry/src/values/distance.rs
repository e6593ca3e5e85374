//! The distance between two values.
//!
//! The *skeleton* of a value is the value without the interior of its full cell, as convex pieces.
//! Two disjoint values are nearest at their skeletons. If the skeletons do not intersect, each
//! connected component of one skeleton is wholly inside or wholly outside the other value's full
//! cell, and locating any one point of the component, its *seed*, tells which.

use polytope_cells::complex::Ellipsoid;
use polytope_cells::plane::Location;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::Polled;

use super::Polytope;
use crate::distance::{PieceBvh, is_within, min_distance, outline_distance};
use crate::features::Prepared;
use crate::globe::{self, Approach};
use crate::space::{Metric, Space, SpaceAxes};

/// Two values on the globe that seem to be nearer than this many metres are tested exactly for a
/// common point.
const MAY_TOUCH: f64 = 1.0;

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
    /// Returns the space in which the distance of two values is measured, or `None` if either is
    /// empty. Fails if that is a globe, and the coordinates are no degrees.
    #[inline]
    pub(super) fn space_of_distance(&self, other: &Self) -> Result<Option<Space>> {
        let (Some(space), Some(a), Some(b)) = (self.meet(other)?, self.feature(), other.feature())
        else {
            return Ok(None);
        };
        space.check_coordinates(a.extent())?;
        space.check_coordinates(b.extent())?;
        Ok(Some(space))
    }

    /// Returns the convex pieces of two values that are not empty. They are built on first use.
    pub(super) fn pieces<'a>(
        &'a self,
        other: &'a Self,
        metric: Metric,
    ) -> Result<[&'a PieceBvh; 2]> {
        let pieces_of = |value: &'a Self| match value.pieces.get() {
            Some(cached) => Ok(&**cached),
            None => PieceBvh::of(
                value.feature().expect("the value is not empty"),
                value.axes,
                metric,
            )
            .map(|new| &**value.pieces.get_or_init(|| Box::new(new))),
        };
        Ok([pieces_of(self)?, pieces_of(other)?])
    }

    /// Whether this value has a full cell and contains a seed of `other`, whose convex pieces are
    /// `pieces`. It is false if `other` lacks an axis of this value: `other` is unbounded along
    /// that axis, and so cannot be contained.
    fn contains_seed_of(&self, other: &Self, pieces: &PieceBvh) -> Result<bool> {
        let has_all_axes = self.axes.common(other.axes) == self.axes;
        let Some(own) = self.feature().filter(|own| own.has_solid() && has_all_axes) else {
            return Ok(false);
        };
        if self.axes == other.axes && other.feature().is_some_and(|other| !own.box_touches(other)) {
            return Ok(false);
        }
        for &seed in pieces.seeds().iter().polled() {
            if own.locate(
                self.project_to_own_axes(pieces.skeleton.points.get(seed), other.axes)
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

    /// Returns the least distance between two values. Its relative error is at most 1e-9 in the
    /// plane, and on the globe 1e-6 or a millimetre. It is 0 only if their closures intersect. With
    /// time, only points at the same time are compared. Returns `None` if either value is empty, or
    /// if they never exist at the same time.
    pub fn distance(&self, other: &Self) -> Result<Option<f64>> {
        let Some(space) = self.space_of_distance(other)? else {
            return Ok(None);
        };
        let mut least = None;
        self.any_stretch(other, |own, other| {
            let distance = own.distance_of_closures(other, space.metric)?;
            least = least.into_iter().chain(distance).reduce(f64::min);
            Ok(least == Some(0.0))
        })?;
        if least == Some(f64::INFINITY) {
            let hint = "Scale the values down with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                "the distance is too large for float8",
                hint,
            ));
        }
        Ok(least)
    }

    /// Returns the distance between the closures of two values that are not empty.
    pub(super) fn distance_of_closures(&self, other: &Self, metric: Metric) -> Result<Option<f64>> {
        if let Some(metres) = self.distance_of_places(other, metric) {
            return Ok(Some(metres));
        }
        if let Some(apart) = self.distance_of_outlines(other, metric) {
            return Ok(Some(if self.intersects_beyond_vertices(other)? {
                0.0
            } else {
                apart
            }));
        }
        let both = self.pieces(other, metric)?;
        if self.either_contains_seed(other, both)? {
            return Ok(Some(0.0));
        }
        let Metric::Globe(ellipsoid) = metric else {
            return min_distance(both, || self.intersects(other));
        };
        let Some(Approach { metres, .. }) = globe::nearest_approach(ellipsoid, both) else {
            return Ok(None);
        };
        let do_intersect = metres < MAY_TOUCH && self.intersects(other)?;
        Ok(Some(if do_intersect {
            0.0
        } else {
            metres.max(f64::MIN_POSITIVE)
        }))
    }

    /// Returns the distance of two points in 2D on the globe, unless they are so near that they may
    /// be the same. This fast path needs no pieces.
    #[inline]
    fn distance_of_places(&self, other: &Self, metric: Metric) -> Option<f64> {
        let place = |own: &Self| {
            own.feature()
                .and_then(Prepared::as_single_point)?
                .coords
                .try_into()
                .ok()
        };
        let Metric::Globe(ellipsoid) = metric else {
            return None;
        };
        place_distance(ellipsoid, [place(self)?, place(other)?])
    }

    /// Returns the result of [`outline_distance`] for two values in 2D in the plane.
    #[inline]
    fn distance_of_outlines(&self, other: &Self, metric: Metric) -> Option<f64> {
        let are_planar =
            metric == Metric::Plane && [self.axes, other.axes] == [SpaceAxes::of_space(2); 2];
        are_planar.then_some(())?;
        outline_distance(self.feature()?, other.feature()?)
    }

    /// Whether two values in 2D intersect, given that no vertex of one lies on an edge of the other.
    fn intersects_beyond_vertices(&self, other: &Self) -> Result<bool> {
        let may_cross = |(a, b): (&Prepared, &Prepared)| a.dim() + b.dim() >= 2 && a.box_touches(b);
        Ok(self.feature().zip(other.feature()).is_some_and(may_cross) && self.intersects(other)?)
    }

    /// Whether the distance between the two values is at most `distance`. In the plane the test is
    /// exact, and on the globe it agrees with [`Self::distance`].
    pub fn is_within(&self, other: &Self, distance: f64) -> Result<bool> {
        check_distance(distance)?;
        if distance == 0.0 {
            return self.intersects(other);
        }
        let Some(Space { metric, .. }) = self.space_of_distance(other)? else {
            return Ok(false);
        };
        self.any_stretch(other, |own, other| {
            if let Some(metres) = own.distance_of_places(other, metric) {
                return Ok(metres <= distance);
            }
            let is_clear = |apart: &f64| (apart - distance).abs() > 1e-9 * apart;
            if let Some(apart) = own.distance_of_outlines(other, metric).filter(is_clear) {
                return Ok(apart < distance || own.intersects_beyond_vertices(other)?);
            }
            let both = own.pieces(other, metric)?;
            let are_skeletons_near = match metric {
                Metric::Plane => is_within(both, distance)?,
                Metric::Globe(ellipsoid) => {
                    globe::is_within(ellipsoid, both, distance)
                        || distance < MAY_TOUCH && own.intersects(other)?
                }
            };
            Ok(are_skeletons_near || own.either_contains_seed(other, both)?)
        })
    }
}

/// Returns the metres between two longitudes and latitudes, unless they are so near that they may
/// be the same place.
#[inline]
pub(super) fn place_distance(ellipsoid: Ellipsoid, [p, q]: [[f64; 2]; 2]) -> Option<f64> {
    let [first, second] = if p <= q { [p, q] } else { [q, p] };
    Some(globe::ground_distance(ellipsoid, first, second)).filter(|&metres| metres > 1e-6)
}
