//! Predicates and set operations on values: intersection, union and difference.

use std::borrow::Cow;
use std::sync::Arc;

use polytope_cells::plane::Location;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};

use super::Polytope;
use super::constant_z::Projections;
use crate::features::Prepared;
use crate::space::{Space, SpaceAxes, common_srid};

/// The features of two non-empty values, lifted where necessary so that both have the axes
/// `axes`.
pub(super) struct Aligned {
    pub features: [Arc<Prepared>; 2],
    pub axes: SpaceAxes,
}

impl Polytope {
    /// Brings two values onto the same axes. Returns `None` if either is empty, and may do so if
    /// they are disjoint.
    pub(super) fn aligned(&self, other: &Self) -> Result<Option<Aligned>> {
        let Some(axes) = self.joint_axes(other)? else {
            return Ok(None);
        };
        let both = self
            .lifted_for(other, axes)?
            .zip(other.lifted_for(self, axes)?);
        Ok(both.map(|(own, other)| Aligned {
            features: [own, other],
            axes,
        }))
    }

    /// Returns the space in which two values meet, or `None` if either is empty. Fails if their
    /// SRIDs or axes are incompatible.
    #[inline]
    pub(super) fn meet(&self, other: &Self) -> Result<Option<Space>> {
        let space = self.space().meet(other.space())?;
        Ok((self.feature.is_some() && other.feature.is_some()).then_some(space))
    }

    /// Returns the axes of the space in which two values meet, or `None` if either is empty.
    #[inline]
    pub(super) fn joint_axes(&self, other: &Self) -> Result<Option<SpaceAxes>> {
        Ok(self.meet(other)?.map(|space| space.axes))
    }

    /// Whether the globe may make the two values meet otherwise than they do in the plane.
    #[inline]
    fn may_meet_at_map_edge(&self, other: &Self) -> Result<bool> {
        let reaches_an_edge =
            |own: &Self| own.feature().is_some_and(|own| !own.map_edges().is_none());
        Ok((reaches_an_edge(self) || reaches_an_edge(other))
            && self
                .meet(other)?
                .is_some_and(|space| space.metric.is_globe()))
    }

    /// Returns this value as it is beside `other`. One without an SRID takes that of a value on the
    /// globe, and so is brought into the normal form.
    #[inline]
    pub(super) fn beside(&self, other: &Self) -> Result<Cow<'_, Self>> {
        let reaches_an_edge = self.feature().is_some_and(|own| !own.map_edges().is_none());
        if self.srid.is_some() || !reaches_an_edge || !other.space().metric.is_globe() {
            return Ok(Cow::Borrowed(self));
        }
        self.with_srid(other.srid).map(Cow::Owned)
    }

    /// Applies a planar `operation` to this value and to `other`. On the globe, `other` is first
    /// given its aliases if the two may meet by them.
    #[inline]
    fn against<T>(
        &self,
        other: &Self,
        operation: impl FnOnce(&Self, &Self) -> Result<T>,
    ) -> Result<T> {
        if !self.may_meet_at_map_edge(other)? {
            return operation(self, other);
        }
        let [own, other] = [self.beside(other)?, other.beside(self)?];
        let both = own.feature().zip(other.feature());
        if both.is_some_and(|(own, other)| own.may_meet_by_alias(other)) {
            operation(&own, other.with_aliases()?)
        } else {
            operation(&own, &other)
        }
    }

    /// Returns the value with the aliases of its places on the edges of the map, which is built on
    /// first use. It is not in the normal form, and has no SRID.
    fn with_aliases(&self) -> Result<&Self> {
        if let Some(cached) = self.aliases.get() {
            return Ok(cached);
        }
        let feature = self.feature().map(Prepared::with_aliases).transpose()?;
        let aliases = Self::verbatim(feature, self.axes.has_time, None);
        Ok(self.aliases.get_or_init(|| Box::new(aliases)))
    }

    /// Projects a point that has the given `axes` onto the axes of this value, which must be among
    /// them.
    pub(super) fn project_to_own_axes(&self, point: Point, axes: SpaceAxes) -> OwnedPoint {
        let own = (0..self.axes.space).chain(self.axes.has_time.then_some(axes.space));
        OwnedPoint::gather(own.map(|axis| (point, axis)))
    }

    /// Returns the location of `other` in this value, if `other` is a single point that has all
    /// axes of this value. This fast path needs no lifting.
    fn location_of(&self, other: &Self) -> Result<Option<Location>> {
        let (Some(own), Some(point)) = (
            self.feature(),
            other.feature().and_then(Prepared::as_single_point),
        ) else {
            return Ok(None);
        };
        if self.joint_axes(other)? != Some(other.axes) {
            return Ok(None);
        }
        if own.open_end_at(point).is_some() {
            return Ok(None);
        }
        if self.axes == other.axes {
            return own.locate(point).map(Some);
        }
        own.locate(self.project_to_own_axes(point, other.axes).get())
            .map(Some)
    }

    /// Returns the location of one value in the other, if [`Self::location_of`] applies in either
    /// direction.
    fn location_of_either(&self, other: &Self) -> Result<Option<Location>> {
        self.location_of(other)?
            .map_or_else(|| other.location_of(self), |location| Ok(Some(location)))
    }

    /// Whether the two values have a point in common.
    pub fn intersects(&self, other: &Self) -> Result<bool> {
        self.against(other, Self::intersects_in_plane)
    }

    fn intersects_in_plane(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location != Location::Outside);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].intersects_in_plane(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.meets(&b),
        )
    }

    /// Whether the interiors of the two values intersect.
    pub fn overlaps(&self, other: &Self) -> Result<bool> {
        if !self.may_meet_at_map_edge(other)? {
            return self.overlaps_in_plane(other);
        }
        let [own, other] = [self.beside(other)?, other.beside(self)?];
        let Some((a, b)) = own.feature().zip(other.feature()) else {
            return Ok(false);
        };
        // If the interiors of two solids meet, they also meet off the edges of the map.
        if !a.may_meet_by_alias(b) || a.is_solid() && b.is_solid() {
            return own.overlaps_in_plane(&other);
        }
        let common = own.intersection(&other)?;
        let inner = common
            .difference(&own.boundary()?)?
            .difference(&other.boundary()?)?;
        Ok(inner.feature.is_some())
    }

    fn overlaps_in_plane(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location == Location::Inside);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].overlaps_in_plane(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.overlaps(&b),
        )
    }

    /// Whether every point of `other` is in this value. It is false if either value is empty. If
    /// only this value has Z, its footprint stands for it.
    pub fn covers(&self, other: &Self) -> Result<bool> {
        if (self.axes.space, other.axes.space) == (3, 2) {
            return self.footprint()?.covers(other);
        }
        other.against(self, |inner, outer| outer.covers_in_plane(inner))
    }

    fn covers_in_plane(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of(other)? {
            return Ok(location != Location::Outside);
        }
        if self.joint_axes(other)? != Some(other.axes) {
            return Ok(false);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].covers_in_plane(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.covers(&b),
        )
    }

    /// Whether the two values are the same point set on the same axes.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        common_srid(self.srid, other.srid)?;
        let [own, other] = [self.beside(other)?, other.beside(self)?];
        match (own.feature(), other.feature()) {
            (Some(a), Some(b)) if self.axes == other.axes => a.equals(b),
            (a, b) => Ok(a.is_none() && b.is_none()),
        }
    }

    /// Returns the intersection of two values, including the points where they only touch.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        let in_plane = |a: &Self, b: &Self| a.combine_in_plane(b, Prepared::intersection);
        let common = self.against(other, in_plane)?.unwrap_or_default();
        Self { srid, ..common }.normalized()
    }

    /// Returns the intersection of one or more values. They are halved again and again, so that a
    /// result that grows with each value is not cut once for each.
    pub fn intersection_of(values: &[Self]) -> Result<Self> {
        match values.split_at(values.len() / 2) {
            ([], [only]) => Ok(only.clone()),
            (first, second) => {
                Self::intersection_of(first)?.intersection(&Self::intersection_of(second)?)
            }
        }
    }

    /// Returns the closure of this value minus `other`. Fails if this value lacks an axis of
    /// `other`, because the result would be unbounded.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        self.require_all_axes(other, "the difference")?;
        let in_plane = |a: &Self, b: &Self| a.combine_in_plane(b, Prepared::difference);
        let rest = self
            .against(other, in_plane)?
            .unwrap_or_else(|| self.clone());
        Self { srid, ..rest }.normalized()
    }

    /// Applies a set operation to the features of two values on their joint axes, and returns the
    /// result without an SRID. Returns `None` where [`Self::aligned`] does.
    fn combine_in_plane(
        &self,
        other: &Self,
        operation: fn(&Prepared, &Prepared) -> Result<Option<Prepared>>,
    ) -> Result<Option<Self>> {
        if let Some(projections) = Projections::of(&[self, other])? {
            let flat = projections.values[0].combine_in_plane(projections.values[1], operation)?;
            return flat.map(|flat| projections.restore_z(&flat)).transpose();
        }
        let Some(Aligned {
            features: [a, b],
            axes,
        }) = self.aligned(other)?
        else {
            return Ok(None);
        };
        Ok(Some(Self::verbatim(
            operation(&a, &b)?,
            axes.has_time,
            None,
        )))
    }

    /// Fails if this value lacks an axis of `other`. Call it for an operation whose result may
    /// include all of this value, and so would be unbounded. `result` names the result in the
    /// message.
    pub(super) fn require_all_axes(&self, other: &Self, result: &str) -> Result<()> {
        match self.joint_axes(other)? {
            Some(all) if all != self.axes => Err(self.axes.unbounded_error(all, result)),
            _ => Ok(()),
        }
    }

    /// Returns the cascaded union of any number of values. All non-empty values must have the same
    /// axes.
    pub fn union(values: &[&Self]) -> Result<Self> {
        let srid = values
            .iter()
            .try_fold(None, |srid, value| common_srid(srid, value.srid))?;
        let Some(first) = values.iter().find(|value| value.feature.is_some()) else {
            return Ok(Self::empty(srid));
        };
        if let Some(mismatched) = values
            .iter()
            .find(|value| value.feature.is_some() && value.axes != first.axes)
        {
            first.require_all_axes(mismatched, "the union")?;
            mismatched.require_all_axes(first, "the union")?;
        }
        if let Some(projections) = Projections::of(values)? {
            return projections.restore_z(&Self::union(&projections.values)?);
        }
        let features: Vec<&Prepared> = values.iter().filter_map(|value| value.feature()).collect();
        let union = Prepared::union_of(&features)?.map(Prepared::straightened);
        Self::new(union, first.axes.has_time, srid)
    }
}
