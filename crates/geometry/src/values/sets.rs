//! Predicates and set operations on values: intersection, union and difference.

use std::sync::Arc;

use polytope_cells::plane::Location;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};

use super::constant_z::Projections;
use super::{Polytope, common_srid};
use crate::features::{Prepared, Signature};

/// The features of two non-empty values, lifted where necessary so that both have the axes
/// `signature`.
pub(super) struct Aligned {
    pub features: [Arc<Prepared>; 2],
    pub signature: Signature,
}

impl Polytope {
    /// Brings two values onto the same axes. Returns `None` if either is empty.
    pub(super) fn aligned(&self, other: &Self) -> Result<Option<Aligned>> {
        let Some(signature) = self.joint_axes(other)? else {
            return Ok(None);
        };
        let both = self
            .lifted_for(other, signature)?
            .zip(other.lifted_for(self, signature)?);
        Ok(both.map(|(own, other)| Aligned {
            features: [own, other],
            signature,
        }))
    }

    /// Returns the axes that either value has, or `None` if either is empty. Fails if their SRIDs
    /// or axes are incompatible.
    pub(super) fn joint_axes(&self, other: &Self) -> Result<Option<Signature>> {
        common_srid(self.srid, other.srid)?;
        if self.feature.is_none() || other.feature.is_none() {
            return Ok(None);
        }
        self.signature.join(other.signature).map(Some)
    }

    /// Projects a point that has the given `axes` onto the axes of this value, which must be among
    /// them.
    pub(super) fn project_to_own_axes(&self, point: Point, axes: Signature) -> OwnedPoint {
        let own = (0..self.signature.space).chain(self.signature.has_time.then_some(axes.space));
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
        if self.joint_axes(other)? != Some(other.signature) {
            return Ok(None);
        }
        if self.signature == other.signature {
            return own.locate(point).map(Some);
        }
        own.locate(self.project_to_own_axes(point, other.signature).get())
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
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location != Location::Outside);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].intersects(values[1]);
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
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location == Location::Inside);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].overlaps(values[1]);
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
        if (self.signature.space, other.signature.space) == (3, 2) {
            return self.footprint()?.covers(other);
        }
        if let Some(location) = self.location_of(other)? {
            return Ok(location != Location::Outside);
        }
        if self.joint_axes(other)? != Some(other.signature) {
            return Ok(false);
        }
        if let Some(Projections { values, .. }) = Projections::of(&[self, other])? {
            return values[0].covers(values[1]);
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
        match (self.feature(), other.feature()) {
            (Some(a), Some(b)) if self.signature == other.signature => a.equals(b),
            (a, b) => Ok(a.is_none() && b.is_none()),
        }
    }

    /// Returns the intersection of two values, including the points where they only touch.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        if let Some(projections) = Projections::of(&[self, other])? {
            return projections
                .restore_z(&projections.values[0].intersection(projections.values[1])?);
        }
        let Some(Aligned {
            features: [a, b],
            signature,
        }) = self.aligned(other)?
        else {
            return Ok(Self::new(None, false, srid));
        };
        Ok(Self::new(a.intersection(&b)?, signature.has_time, srid))
    }

    /// Returns the closure of this value minus `other`. Fails if this value lacks an axis of
    /// `other`, because the result would be unbounded.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        self.require_all_axes(other, "the difference")?;
        if let Some(projections) = Projections::of(&[self, other])? {
            return projections
                .restore_z(&projections.values[0].difference(projections.values[1])?);
        }
        match self.aligned(other)? {
            Some(Aligned {
                features: [a, b],
                signature,
            }) => Ok(Self::new(a.difference(&b)?, signature.has_time, srid)),
            None => Ok(Self {
                srid,
                ..self.clone()
            }),
        }
    }

    /// Fails if this value lacks an axis of `other`. Call it for an operation whose result may
    /// include all of this value, and so would be unbounded. `result` names the result in the
    /// message.
    pub(super) fn require_all_axes(&self, other: &Self, result: &str) -> Result<()> {
        match self.joint_axes(other)? {
            Some(all) if all != self.signature => Err(self.signature.unbounded_error(all, result)),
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
            return Ok(Self::new(None, false, srid));
        };
        if let Some(mismatched) = values
            .iter()
            .find(|value| value.feature.is_some() && value.signature != first.signature)
        {
            first.require_all_axes(mismatched, "the union")?;
            mismatched.require_all_axes(first, "the union")?;
        }
        if let Some(projections) = Projections::of(values)? {
            return projections.restore_z(&Self::union(&projections.values)?);
        }
        let features: Vec<&Prepared> = values.iter().filter_map(|value| value.feature()).collect();
        Ok(Self::new(
            Prepared::union_of(&features)?,
            first.signature.has_time,
            srid,
        ))
    }
}
