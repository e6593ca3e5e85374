//! The facts about a source's coordinates that a scan of its rows finds.

use polytope_cells::complex::{Feature, Srid};
use polytope_cells::repair::{has_closed_part, has_solid};
use polytope_cells::shape::Shape;
use polytope_kernel::error::{Result, excerpt};

use super::heights::Heights;
use crate::features::Header;
use crate::space::{SpaceAxes, Z};

/// The range of axes among the rows of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AxesRange {
    /// The axes that every row has.
    pub least: SpaceAxes,
    /// The axes that at least one row has.
    pub most: SpaceAxes,
}

impl From<SpaceAxes> for AxesRange {
    fn from(axes: SpaceAxes) -> Self {
        Self {
            least: axes,
            most: axes,
        }
    }
}

impl AxesRange {
    /// Returns the range that covers the rows of both ranges. Fails if their axes are incompatible.
    pub fn merge(self, other: Self) -> Result<Self> {
        Ok(Self {
            least: self.least.common(other.least),
            most: self.most.join(other.most)?,
        })
    }
}

/// The facts about a source's coordinates that a scan of its rows finds: dimensions, SRID, and the
/// properties that call for a notice or rule out a fast path.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// The name of the source in messages.
    pub name: String,
    /// Whether the rows are geometry or `polytope` values, as opposed to cell rows.
    pub is_geometry: bool,
    /// Whether a geometry row has a solid, or 3D faces that form a closed shell. The survey of a
    /// catalog may miss one if all rows have Z and show 3D otherwise, so ask the catalog.
    pub has_solid: bool,
    /// The least and the greatest number of coordinates in a row, or `None` if there are no rows.
    pub dims: Option<[usize; 2]>,
    /// The SRID that the rows have. [`Self::srid`] gives that of the source.
    pub srid_of_rows: Option<Srid>,
    /// The feature of the first geometry row that has no Z.
    pub first_2d_feature: Option<Feature>,
    pub heights: Heights,
    /// Whether some Z is NaN or infinite. Only a call that drops Z can accept such a row.
    pub has_unknown_z: bool,
    /// Whether some row is GeoJSON without a `crs`, whose numbers cannot be degrees.
    pub has_projected_geojson: bool,
    pub is_geography: bool,
    /// Whether a geometry row had circular arcs, which were replaced by segments.
    pub has_arcs: bool,
    /// Whether some polygon has a hole that extends beyond the bounding box of its shell.
    pub has_stray_holes: bool,
    /// The first feature with an edge that spans more than 180 units of X. It matters only if the
    /// coordinates are degrees.
    pub first_long_edge: Option<Feature>,
    /// Whether the rows are values of the type `polytope`. Values are recorded in `value_axes`
    /// instead of `dims`.
    pub has_values: bool,
    /// The range of axes among the non-empty `polytope` values, or `None` if there are none.
    pub value_axes: Option<AxesRange>,
}

impl Survey {
    pub fn new(name: &str, is_geometry: bool) -> Self {
        Self {
            name: name.into(),
            is_geometry,
            ..Self::default()
        }
    }

    /// Returns the SRID of the source. GeoJSON has the SRID 4326 only if all rows can be degrees.
    pub fn srid(&self) -> Option<Srid> {
        self.srid_of_rows
            .filter(|&srid| srid != Srid::WGS_84 || !self.has_projected_geojson)
    }

    /// Whether the source is geometry in which every row has Z but none is a solid. The user may
    /// mean such data as a 2D map with heights.
    pub fn is_3d_without_solid(&self) -> bool {
        self.is_geometry && self.dims == Some([3, 3]) && !self.has_solid
    }

    /// Whether the source counts as 2D, which makes the call drop Z from all its geometry. A source
    /// in which only some rows have Z counts as 2D unless it has a solid.
    pub fn counts_as_2d(&self) -> bool {
        self.dims == Some([2, 2]) || self.dims == Some([2, 3]) && !self.has_solid
    }

    /// Whether the source's rows are of a kind whose Z is an axis, and not a height on a map.
    pub(super) fn shows_3d(&self) -> bool {
        !self.is_geometry || self.has_values || self.has_solid || self.heights.has_surface_in_space
    }

    /// Whether the source is geometry that has only polygons, whose Z is 0 throughout.
    pub(super) fn is_polygons_at_zero(&self) -> bool {
        self.heights.range == Some([0.0; 2])
            && !self.heights.has_points_or_lines
            && !self.shows_3d()
    }

    /// Records all facts about a geometry row except its SRID.
    pub fn include_shape(&mut self, shape: &Shape, feature: &Feature) {
        self.has_solid = self.has_solid || is_or_holds_solid(shape);
        self.include_shape_but_solids(shape, feature);
    }

    /// Does what [`Self::include_shape`] does, but spares the search for a solid.
    pub fn include_shape_but_solids(&mut self, shape: &Shape, feature: &Feature) {
        self.has_unknown_z =
            self.has_unknown_z || shape.has_z && shape.non_finite_point_detail(3).is_some();
        self.has_projected_geojson |= shape.is_projected_geojson;
        self.heights.include_shape(shape);
        self.has_arcs |= shape.had_arcs;
        self.has_stray_holes = self.has_stray_holes || shape.has_hole_outside_shell_box();
        if self.first_long_edge.is_none()
            && !shape.had_geodesics
            && shape.has_edge_over_180_degrees()
        {
            self.first_long_edge = Some(feature.clone());
        }
        self.include_row(2 + usize::from(shape.has_z), || Some(feature.clone()));
    }

    /// Records all facts about a `polytope` value except its SRID. Fails if the value's axes are
    /// incompatible with those of earlier rows.
    pub fn include_value(&mut self, header: &Header, feature: &Feature) -> Result<()> {
        self.has_values = true;
        if header.axes.space == 3 {
            self.heights.include_range(header.range(Z));
        }
        let own = AxesRange::from(header.axes);
        if !header.is_empty() && self.value_axes != Some(own) {
            let all = self.value_axes.unwrap_or(own).merge(own);
            self.value_axes = Some(all.map_err(|error| error.within(feature.place(&self.name)))?);
        }
        Ok(())
    }

    /// Whether the greatest number of spatial axes in a row is 3.
    pub fn has_z(&self) -> bool {
        self.value_axes
            .map(|own| own.most.space)
            .or(self.dims.map(|dims| dims[1]))
            == Some(3)
    }

    /// Records a row with `n` coordinates. `feature` is called only to fill `first_2d_feature`.
    #[inline]
    pub fn include_row(&mut self, n: usize, feature: impl FnOnce() -> Option<Feature>) {
        self.dims = Some(self.dims.map_or([n; 2], |[lo, hi]| [lo.min(n), hi.max(n)]));
        if n == 2 && self.is_geometry && self.first_2d_feature.is_none() {
            self.first_2d_feature = feature();
        }
    }
}

/// Whether a shape has a solid, or 3D faces that form a closed shell.
pub fn is_or_holds_solid(shape: &Shape) -> bool {
    has_solid(shape) || shape.has_z && has_closed_part([shape].into_iter())
}

/// Returns the names of one or two sources, for a message.
pub(super) fn quoted_names(sources: &[&Survey]) -> String {
    let quoted = |source: &&Survey| format!("\"{}\"", excerpt(&source.name));
    Vec::from_iter(sources.iter().map(quoted)).join(" and ")
}
