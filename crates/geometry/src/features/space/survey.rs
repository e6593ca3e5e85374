//! The facts about a source's coordinates that a scan of its rows finds ([`Survey`]), and how the
//! caller wants the coordinates interpreted ([`View`]).

use polytope_cells::complex::{Feature, Srid};
use polytope_cells::repair::{has_closed_part, has_solid};
use polytope_cells::shape::Shape;
use polytope_kernel::error::Result;

use super::heights::Heights;
use crate::features::{Header, Signature, Z};

/// The SQL argument `plan`, which says whether a call works in plan view, on X and Y alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plan {
    /// The function has no such argument. Z is an axis unless a source lacks it.
    #[default]
    NotOffered,
    /// The argument is NULL, so the data decides.
    Infer,
    /// The argument is true.
    SetZAside,
    /// The argument is false.
    KeepZ,
}

/// How the caller wants coordinates interpreted: the SQL arguments `plan` and `ellipsoid`.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    pub plan: Plan,
    /// Whether X and Y are longitude and latitude.
    pub ellipsoid: bool,
}

impl View {
    /// Returns the SQL argument that restricts the call's dimension, for an error message.
    pub(super) fn restricting_argument(self) -> &'static str {
        if self.plan == Plan::SetZAside {
            "plan"
        } else {
            "ellipsoid"
        }
    }
}

/// The range of axes among the rows of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SignatureRange {
    /// The axes that every row has.
    pub least: Signature,
    /// The axes that at least one row has.
    pub most: Signature,
}

impl From<Signature> for SignatureRange {
    fn from(signature: Signature) -> Self {
        Self {
            least: signature,
            most: signature,
        }
    }
}

impl SignatureRange {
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
    /// Whether a geometry row has a solid, or 3D faces that form a closed shell.
    pub has_solid: bool,
    /// The least and the greatest number of coordinates in a row, or `None` if there are no rows.
    pub dims: Option<[usize; 2]>,
    pub srid: Option<Srid>,
    /// The feature of the first geometry row that has no Z.
    pub first_2d_feature: Option<Feature>,
    pub heights: Heights,
    /// Whether some Z is NaN or infinite. Only a call that drops Z can accept such a row.
    pub has_unknown_z: bool,
    /// Whether all rows that are GeoJSON without a `crs` lie within the range of longitude and
    /// latitude, or `None` if there are no such rows.
    pub fits_degrees: Option<bool>,
    pub is_geography: bool,
    /// Whether a geometry row had circular arcs, which were replaced by segments.
    pub has_arcs: bool,
    /// Whether some polygon has a hole that extends beyond the bounding box of its shell.
    pub has_stray_holes: bool,
    /// The first feature with an edge that spans more than 180 units of X. It matters only if the
    /// coordinates are degrees.
    pub first_long_edge: Option<Feature>,
    /// Whether the rows are values of the type `polytope`. Values are recorded in `signatures`
    /// instead of `dims`.
    pub has_values: bool,
    /// The range of axes among the non-empty `polytope` values, or `None` if there are none.
    pub signatures: Option<SignatureRange>,
}

impl Survey {
    pub fn new(name: &str, is_geometry: bool) -> Self {
        Self {
            name: name.into(),
            is_geometry,
            ..Self::default()
        }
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
        self.has_solid = self.has_solid
            || has_solid(shape)
            || shape.has_z && has_closed_part([shape].into_iter());
        self.has_unknown_z =
            self.has_unknown_z || shape.has_z && shape.non_finite_point_detail(3).is_some();
        if shape.is_bare_geojson && self.fits_degrees != Some(false) {
            self.fits_degrees = Some(
                shape
                    .coords()
                    .all(|[x, y, _]| x.abs() <= 360.0 && y.abs() <= 90.000_001),
            );
        }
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
        if header.signature.space == 3 {
            self.heights.include_range(header.range(Z));
        }
        let own = SignatureRange::from(header.signature);
        if !header.is_empty() && self.signatures != Some(own) {
            let all = self.signatures.unwrap_or(own).merge(own);
            self.signatures = Some(all.map_err(|error| error.within(feature.place(&self.name)))?);
        }
        Ok(())
    }

    /// Whether the greatest number of spatial axes in a row is 3.
    pub(super) fn has_z(&self) -> bool {
        self.signatures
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
