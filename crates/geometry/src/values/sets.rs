//! Two values: whether they meet, and their intersection, union and difference.

use std::sync::Arc;

use polytope_cells::plane::Location;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};

use super::level::Plans;
use super::{Polytope, common_srid};
use crate::features::{Prepared, Signature};

/// Two values that are not empty, on the same axes.
pub(super) struct Aligned {
    pub features: [Arc<Prepared>; 2],
    pub signature: Signature,
}

impl Polytope {
    /// `None` if either is empty.
    pub(super) fn aligned(&self, other: &Self) -> Result<Option<Aligned>> {
        let Some(signature) = self.joint_axes(other)? else {
            return Ok(None);
        };
        let both = self
            .beside(other, signature)?
            .zip(other.beside(self, signature)?);
        Ok(both.map(|(own, other)| Aligned {
            features: [own, other],
            signature,
        }))
    }

    /// The axes that either has, if the two go together. `None` if either is empty.
    pub(super) fn joint_axes(&self, other: &Self) -> Result<Option<Signature>> {
        common_srid(self.srid, other.srid)?;
        if self.feature.is_none() || other.feature.is_none() {
            return Ok(None);
        }
        self.signature.join(other.signature).map(Some)
    }

    /// A point that has these `axes` and maybe more, on those of this value.
    pub(super) fn on_own_axes(&self, point: Point, axes: Signature) -> OwnedPoint {
        let own = (0..self.signature.space).chain(self.signature.has_time.then_some(axes.space));
        OwnedPoint::gather(own.map(|axis| (point, axis)))
    }

    /// Where the `other` is, if it is one point that has all axes of this value. That takes no
    /// lifting.
    fn location_of(&self, other: &Self) -> Result<Option<Location>> {
        let (Some(own), Some(point)) = (
            self.feature(),
            other.feature().and_then(Prepared::lone_point),
        ) else {
            return Ok(None);
        };
        if self.joint_axes(other)? != Some(other.signature) {
            return Ok(None);
        }
        if self.signature == other.signature {
            return own.locate(point).map(Some);
        }
        own.locate(self.on_own_axes(point, other.signature).get())
            .map(Some)
    }

    fn location_of_either(&self, other: &Self) -> Result<Option<Location>> {
        self.location_of(other)?
            .map_or_else(|| other.location_of(self), |location| Ok(Some(location)))
    }

    /// Whether they have a point in common.
    pub fn intersects(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location != Location::Outside);
        }
        if let Some(Plans { values, .. }) = Plans::of(&[self, other])? {
            return values[0].intersects(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.meets(&b),
        )
    }

    /// Whether their interiors have.
    pub fn overlaps(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of_either(other)? {
            return Ok(location == Location::Inside);
        }
        if let Some(Plans { values, .. }) = Plans::of(&[self, other])? {
            return values[0].overlaps(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.overlaps(&b),
        )
    }

    /// Whether every point of the other is in this. False if either is empty.
    pub fn covers(&self, other: &Self) -> Result<bool> {
        if let Some(location) = self.location_of(other)? {
            return Ok(location != Location::Outside);
        }
        if self.joint_axes(other)? != Some(other.signature) {
            return Ok(false);
        }
        if let Some(Plans { values, .. }) = Plans::of(&[self, other])? {
            return values[0].covers(values[1]);
        }
        self.aligned(other)?.map_or(
            Ok(false),
            |Aligned {
                 features: [a, b], ..
             }| a.covers(&b),
        )
    }

    /// Whether they are the same set on the same axes.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        common_srid(self.srid, other.srid)?;
        match (self.feature(), other.feature()) {
            (Some(a), Some(b)) if self.signature == other.signature => a.equals(b),
            (a, b) => Ok(a.is_none() && b.is_none()),
        }
    }

    /// With what only touches.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        if let Some(plans) = Plans::of(&[self, other])? {
            return plans.put_back(&plans.values[0].intersection(plans.values[1])?);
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

    /// The closure of what is not in the other.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        let srid = common_srid(self.srid, other.srid)?;
        self.require_all_axes(other, "the difference")?;
        if let Some(plans) = Plans::of(&[self, other])? {
            return plans.put_back(&plans.values[0].difference(plans.values[1])?);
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

    /// For a `result` that may have all of this value.
    pub(super) fn require_all_axes(&self, other: &Self, result: &str) -> Result<()> {
        match self.joint_axes(other)? {
            Some(all) if all != self.signature => Err(self.signature.unbounded(all, result)),
            _ => Ok(()),
        }
    }

    /// Of any number of values. Neighbours are united first.
    pub fn union(values: &[&Self]) -> Result<Self> {
        let srid = values
            .iter()
            .try_fold(None, |srid, value| common_srid(srid, value.srid))?;
        let Some(first) = values.iter().find(|value| value.feature.is_some()) else {
            return Ok(Self::new(None, false, srid));
        };
        if let Some(odd) = values
            .iter()
            .find(|value| value.feature.is_some() && value.signature != first.signature)
        {
            first.require_all_axes(odd, "the union")?;
            odd.require_all_axes(first, "the union")?;
        }
        if let Some(plans) = Plans::of(values)? {
            return plans.put_back(&Self::union(&plans.values)?);
        }
        let features: Vec<&Prepared> = values.iter().filter_map(|value| value.feature()).collect();
        Ok(Self::new(
            Prepared::union_of(&features)?,
            first.signature.has_time,
            srid,
        ))
    }
}
