//! Features derived from one other feature: its border, extrusions, projections, and images under a
//! map.

use std::sync::Arc;

use polytope_cells::complex::{Complex, orient_positively};
use polytope_cells::plane::Region;
use polytope_cells::spacetime::{AffineMap, prism, shadow};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::limits::Polled;

use super::Prepared;
use crate::features::lifting::{Reach, missing_axes};
use crate::features::strata::border;
use crate::features::{Cells, LineDirection, Stratum};
use crate::space::{SpaceAxes, Z};

impl Prepared {
    /// Returns the feature's border, which is its boundary in the OGC sense. Returns `None` if the
    /// border is empty, as for points, loops and closed surfaces.
    pub(in crate::features) fn border(&self) -> Option<Self> {
        if let Some(rings) = self.region().and_then(|region| rings_as_lines(region)) {
            return Some(Self::in_box(
                self.corners.clone(),
                smallvec::smallvec![rings.into()],
            ));
        }
        let complex = &self.cells().complex;
        let on_border = border(self.cells());
        let cells = complex
            .select((0..complex.len()).filter(|&cell| on_border[cell as usize]))
            .complex;
        (!cells.is_empty()).then(|| Self::of_cells(Cells::from(cells)))
    }

    /// Returns the feature's cells with each full cell oriented positively, as cell rows require.
    /// Within a feature a full cell may have either orientation, for example after a reflection.
    pub fn outward_cells(&self) -> Complex {
        let mut complex = self.cells().complex.clone();
        orient_positively(&mut complex);
        complex
    }

    /// Extrudes the feature along a new axis, which is inserted at the index `axis`. The `ends` of
    /// the extrusion are points with one coordinate each.
    pub fn prism(&self, axis: usize, ends: [Point; 2]) -> Result<Self> {
        self.mapped_at_each_time(|own| own.mapped(|cells| prism(cells, axis, ends)))
    }

    /// Applies an operation that treats each time by itself, and that never gives the empty set.
    pub(crate) fn mapped_at_each_time(
        &self,
        mut operation: impl FnMut(&Self) -> Result<Self>,
    ) -> Result<Self> {
        let image = self.keeping_open_ends(|own| operation(own).map(Some))?;
        Ok(image.expect("every point has an image"))
    }

    /// Returns the image of the closure under `map`, which is applied to each stratum. The map must
    /// be injective and take flat cells to flat cells.
    pub(crate) fn mapped(&self, map: impl Fn(&Complex) -> Result<Complex>) -> Result<Self> {
        let of_stratum = |stratum: &Stratum| {
            Stratum::of_proper(map(&stratum.cells().complex)?)
                .map_err(|failure| failure.to_feature_error())
        };
        Ok(Self::of_disjoint(
            self.strata.iter().map(of_stratum).collect::<Result<_>>()?,
        ))
    }

    /// Returns the image of the closure in which each vertex is replaced by its `image`, a point
    /// with `n` coordinates. The map must be affine and injective.
    pub(crate) fn with_vertices_moved(
        &self,
        n: usize,
        image: impl Fn(Point) -> OwnedPoint,
    ) -> Result<Self> {
        self.mapped(|cells| move_vertices(cells.clone(), n, &image))
    }

    /// Returns the exact image of the closure under an affine map.
    pub(crate) fn transformed(&self, map: &AffineMap) -> Result<Self> {
        if let (Some(region), 2) = (self.region(), map.image_n()) {
            let image = region.mapped(
                |point| check_finite(map.image(point)),
                map.mirrors_the_plane(),
            )?;
            return Ok(Stratum::Region(Arc::new(image)).into());
        }
        self.with_vertices_moved(map.image_n(), |point| map.image(point))
    }

    /// Returns the projection of the feature along Z, onto all its other axes.
    pub fn without_z(&self) -> Result<Self> {
        let other_axes = Vec::from_iter((0..self.n()).filter(|&axis| axis != Z));
        self.mapped_at_each_time(|own| own.shadow(&other_axes))
    }

    /// Returns the projection of the closure onto `axes`, which become the result's axes in that
    /// order.
    pub fn shadow(&self, axes: &[usize]) -> Result<Self> {
        let shadows = self
            .strata
            .iter()
            .map(|stratum| shadow(&stratum.cells().complex, axes))
            .collect();
        Ok(Self::of_valid(axes.len(), shadows)?.expect("every point has a shadow"))
    }

    /// Lifts the feature from the axes `own` to the axes `all`, of which it must lack at least one.
    /// The result extends past `reach` on each new axis.
    pub(crate) fn lifted(&self, own: SpaceAxes, all: SpaceAxes, reach: Reach) -> Result<Self> {
        let mut lifted: Option<Self> = None;
        for (axis, end) in missing_axes(own, all, reach)? {
            let so_far = lifted.as_ref().unwrap_or(self);
            lifted = Some(so_far.prism(axis, [Point::plain(&[-end]), Point::plain(&[end])])?);
        }
        let mut lifted = lifted.expect("an axis is missing");
        lifted.is_lifted = true;
        Ok(lifted)
    }
}

/// Returns the point, or an error if one of its coordinates overflows a float.
pub fn check_finite(point: OwnedPoint) -> Result<OwnedPoint> {
    if point.get().coords.iter().all(|x| x.is_finite()) {
        return Ok(point);
    }
    Err(Error::new(
        Kind::Range,
        "a coordinate of the result is out of range",
        "Scale the values down with polytope_transform.",
    ))
}

/// Replaces each vertex of a complex by its `image`, a point with `n` coordinates.
pub fn move_vertices(
    cells: Complex,
    n: usize,
    image: impl Fn(Point) -> OwnedPoint,
) -> Result<Complex> {
    let mut points = Points::new(n);
    for vertex in cells.cells(0).polled() {
        points.push(check_finite(image(cells.point(vertex)))?.get());
    }
    Ok(cells.moved(points))
}

/// Returns the rings of a region as lines, or `None` if they touch.
fn rings_as_lines(region: &Region) -> Option<Cells> {
    (!region.touches_itself()).then_some(())?;
    let mut points = Points::new(2);
    let mut edges = Vec::with_capacity(region.size());
    points.reserve(region.size());
    for ring in region.rings() {
        let first = points.len() as u32;
        for corner in ring.clone().polled() {
            let start = points.push(region.point(corner));
            edges.push([
                start,
                if corner + 1 < ring.end {
                    start + 1
                } else {
                    first
                },
            ]);
        }
    }
    let complex = Complex::of_edges(points, edges);
    let direction = |edge: u32| Some(LineDirection::along(&complex, edge, edge));
    Some(Cells {
        line_directions: complex.cells(1).map(direction).collect(),
        complex,
    })
}
