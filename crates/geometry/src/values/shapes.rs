//! Values derived from one other value: its boundary, its convex hull, extrusions, slices
//! and projections.

use std::sync::Arc;

use polytope_cells::spacetime::{keeps_xy_axes, on_axes};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, check_dimension};

use super::Polytope;
use crate::features::{OpenEnd, Prepared, Stratum};
use crate::globe;
use crate::space::Metric;
use crate::space::map::{fits_the_globe, longitude_near};

impl Polytope {
    /// Returns the boundary of the value in the OGC sense. It is empty for points, loops and closed
    /// surfaces.
    pub fn boundary(&self) -> Result<Self> {
        self.with(
            self.feature()
                .map_or(Ok(None), |own| own.border_in(self.space().metric))?,
        )
    }

    /// Returns the convex hull of the value. Of the open ends only those at its first and its last
    /// time remain, since the hull fills any other.
    pub fn hull(&self) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let hull_of = |own: &Prepared| match self.metric_for_shapes() {
            Metric::Globe(ellipsoid) => globe::hull(ellipsoid, own),
            Metric::Plane => Prepared::hull_of(&Vec::from_iter(
                own.strata.iter().flat_map(Stratum::vertices).polled(),
            )),
        };
        let mut sections = Vec::new();
        for OpenEnd { time, section } in feature.open_ends() {
            if feature
                .corners
                .iter()
                .any(|corner| corner.last() == time.get().coords.last())
            {
                sections.push(OpenEnd {
                    time: time.clone(),
                    section: section.as_deref().map(hull_of).transpose()?.map(Arc::new),
                });
            }
        }
        self.with(Prepared::with_sections(Some(hull_of(feature)?), sections)?)
    }

    /// Returns the metric in which new shapes are made from this value. Coordinates that cannot be
    /// degrees are taken to be planar: a function that makes a value must not refuse them, since a
    /// restore may call it for a generated column.
    pub(super) fn metric_for_shapes(&self) -> Metric {
        match self.feature() {
            Some(feature) if fits_the_globe(feature.extent()) => self.space().metric,
            _ => Metric::Plane,
        }
    }

    /// Extrudes the value from `lo` to `hi` along a new spatial axis, which comes after the other
    /// spatial axes and before the time axis.
    pub fn extrude(&self, [lo, hi]: [f64; 2]) -> Result<Self> {
        if !(lo.is_finite() && hi.is_finite() && lo <= hi) {
            let hint = "Give a finite lo, and a finite hi that is no less.";
            return Err(Error::new(
                Kind::Argument,
                format!("cannot extrude from {lo} to {hi}"),
                hint,
            ));
        }
        let prism =
            |own: &Prepared| own.prism(self.axes.space, [Point::plain(&[lo]), Point::plain(&[hi])]);
        self.with(self.feature().map(prism).transpose()?)
    }

    /// Returns the section of the value where the coordinate on `axis` equals `at`, with that axis
    /// removed. `axis` counts from 1.
    pub fn slice(&self, axis: i64, at: f64) -> Result<Self> {
        if !at.is_finite() {
            return Err(Error::new(
                Kind::Argument,
                format!("cannot slice at {at}"),
                "Use a finite coordinate.",
            ));
        }
        self.slice_at(axis, Point::plain(&[at]))
    }

    /// Returns the section of the value at an exact coordinate, with the axis removed. `axis`
    /// counts from 1, and `at` is a point with one coordinate.
    pub(super) fn slice_at(&self, axis: i64, at: Point) -> Result<Self> {
        let srid = self
            .srid
            .filter(|_| axis > 0 && keeps_xy_axes(axis as usize - 1));
        let Some(feature) = self.feature() else {
            return Ok(Self::empty(srid));
        };
        let n = feature.n();
        if !(1..=n as i64).contains(&axis) || n == 1 {
            let message = format!("cannot remove axis {axis} from a value that has {n}");
            return Err(Error::new(
                Kind::Argument,
                message,
                "Axes count from 1, and one must remain.",
            ));
        }
        let axis = axis as usize - 1;
        let others = || (0..n).filter(|&other| other != axis);
        let has_time = self.axes.has_time && axis + 1 < n;
        // On the globe, a meridian has many longitudes, and each pole lies on it.
        let aliases = match self.space().metric {
            Metric::Globe(_) if axis == 0 && !feature.map_edges().is_none() => {
                Some(feature.with_aliases()?)
            }
            _ => None,
        };
        let wrapped = match self.space().metric {
            Metric::Globe(_) if axis == 0 => {
                at.shifted(longitude_near(at.coords[0], 0.0) - at.coords[0])
            }
            _ => at.to_owned(),
        };
        let section = aliases
            .as_ref()
            .unwrap_or(feature)
            .clipped_to_slab(axis, [wrapped.get(); 2])?;
        let without_axis =
            |own: &Prepared| own.mapped(|cells| Ok(on_axes(cells.clone(), others())));
        let section = section.map(|own| own.mapped_at_each_time(without_axis));
        Self::new(section.transpose()?, has_time, srid)
    }

    /// Returns the projection of the value onto `axes`, which count from 1 and are listed in the
    /// order that the result is to have.
    pub fn project(&self, axes: &[i64]) -> Result<Self> {
        check_dimension(axes.len())?;
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let n = feature.n() as i64;
        let is_valid_axis =
            |(index, axis): (usize, &i64)| (1..=n).contains(axis) && !axes[..index].contains(axis);
        let has_time = self.axes.has_time && axes.contains(&n);
        if axes.is_empty()
            || !axes.iter().enumerate().all(is_valid_axis)
            || has_time && axes.last() != Some(&n)
        {
            let last = if self.axes.has_time {
                " That of time can only be the last."
            } else {
                ""
            };
            let hint = format!("Name one or more of the axes 1 to {n}, each once.{last}");
            return Err(Error::new(
                Kind::Argument,
                format!("cannot project on the axes {axes:?}"),
                hint,
            ));
        }
        let indices: Vec<usize> = axes.iter().map(|&axis| axis as usize - 1).collect();
        let shadow = if has_time {
            feature.mapped_at_each_time(|own| own.shadow(&indices))?
        } else {
            feature.shadow(&indices)?
        };
        Self::new(
            Some(shadow),
            has_time,
            self.srid.filter(|_| axes.starts_with(&[1, 2])),
        )
    }
}
