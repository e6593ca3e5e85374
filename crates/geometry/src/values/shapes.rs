//! Values derived from one other value: its boundary, its convex hull, extrusions, slices,
//! projections and affine images.

use polytope_cells::complex::Layer;
use polytope_cells::convex::hull;
use polytope_cells::spacetime::{cuboid, keeps_xy_axes, on_axes, prism, segment, transform};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, check_dimension};

use super::Polytope;
use crate::features::{Prepared, Stratum};

impl Polytope {
    /// Returns the boundary of the value in the OGC sense. It is empty for points, loops and closed
    /// surfaces.
    pub fn boundary(&self) -> Self {
        self.with(self.feature().and_then(Prepared::border))
    }

    /// Returns the convex hull of the value.
    pub fn hull(&self) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let points: Vec<Point> = feature
            .strata
            .iter()
            .flat_map(Stratum::vertices)
            .polled()
            .collect();
        let stratum =
            Stratum::of_proper(hull(&points)?).map_err(|failure| failure.to_feature_error())?;
        Ok(self.with(Some(stratum.into())))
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
        let prism = |own: &Prepared| {
            own.prism(
                self.signature.space,
                [Point::plain(&[lo]), Point::plain(&[hi])],
            )
        };
        Ok(self.with(self.feature().map(prism).transpose()?))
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
            return Ok(Self::new(None, false, srid));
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
        let section = clip_to_slab(feature, axis, [at; 2])?
            .map(|section| section.mapped(|cells| Ok(on_axes(cells.clone(), others()))));
        Ok(Self::new(
            section.transpose()?,
            self.signature.has_time && axis + 1 < n,
            srid,
        ))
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
        let has_time = self.signature.has_time && axes.contains(&n);
        if axes.is_empty()
            || !axes.iter().enumerate().all(is_valid_axis)
            || has_time && axes.last() != Some(&n)
        {
            let last = if self.signature.has_time {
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
        let shadow = feature.shadow(
            &axes
                .iter()
                .map(|&axis| axis as usize - 1)
                .collect::<Vec<_>>(),
        )?;
        Ok(Self::new(
            Some(shadow),
            has_time,
            self.srid.filter(|_| axes.starts_with(&[1, 2])),
        ))
    }

    /// Returns the exact image of the value under the affine map `x -> rows x + shift`.
    pub fn transform(&self, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let image = feature.mapped(|cells| {
            Ok(transform(Layer::new("the value", cells.clone()), rows, shift)?.complex)
        })?;
        let keeps_time =
            |row: &Vec<f64>| row.iter().position(|&x| x != 0.0) == Some(feature.n() - 1);
        if self.signature.has_time && !rows.last().is_some_and(keeps_time) {
            let hint = "Let the last row be 0 but for its last entry, or drop the time with \
                        polytope_project.";
            return Err(Error::new(
                Kind::Argument,
                "the matrix makes time depend on space",
                hint,
            ));
        }
        Ok(self.with(Some(image)))
    }
}

/// Clips a feature to the slab between two `ends` on `axis`, or returns `None` if nothing lies
/// there. The ends are points with one coordinate each, and may be equal.
pub(super) fn clip_to_slab(
    feature: &Prepared,
    axis: usize,
    ends: [Point; 2],
) -> Result<Option<Prepared>> {
    let [lo, hi] = &feature.corners;
    if ends[1].coords[0] < lo[axis] || hi[axis] < ends[0].coords[0] {
        return Ok(None);
    }
    let padded_range = |other: usize| {
        let margin = (hi[other] - lo[other])
            .max(lo[other].abs() / 1024.0)
            .max(1e-300);
        [lo[other] - margin, hi[other] + margin]
    };
    let ranges: Vec<[f64; 2]> = (0..feature.n())
        .filter(|&other| other != axis)
        .map(padded_range)
        .collect();
    if !ranges.iter().flatten().all(|x| x.is_finite()) {
        let hint = "Scale them down with polytope_transform.";
        return Err(Error::new(
            Kind::Range,
            "the coordinates of the value are too large to cut it",
            hint,
        ));
    }
    let slab = if ranges.is_empty() {
        segment(ends)
    } else {
        prism(&cuboid(&ranges)?, axis, ends)?
    };
    feature.intersection(
        &Stratum::of_proper(slab)
            .map_err(|failure| failure.to_feature_error())?
            .into(),
    )
}
