//! What a pass over a source tells of its space, and how the caller wants that to be taken.

use polytope_cells::complex::{Feature, Srid};
use polytope_cells::repair::{has_closed_part, has_solid};
use polytope_cells::shape::Shape;
use polytope_kernel::error::Result;

use crate::features::{Header, Signature};

/// How the caller wants coordinates to be taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    /// Z is set aside.
    pub plan: bool,
    /// They are longitude and latitude.
    pub ellipsoid: bool,
}

/// The axes that all rows of a source have, and those that any has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signatures {
    pub least: Signature,
    pub most: Signature,
}

impl From<Signature> for Signatures {
    fn from(signature: Signature) -> Self {
        Self {
            least: signature,
            most: signature,
        }
    }
}

impl Signatures {
    pub fn and(self, other: Self) -> Result<Self> {
        Ok(Self {
            least: self.least.common(other.least),
            most: self.most.join(other.most)?,
        })
    }
}

/// What a pass over a source tells of its space.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub name: String,
    pub is_geometry: bool,
    /// Of geometry.
    pub has_solid: bool,
    /// The least and the greatest number of coordinates in a row. `None` without rows.
    pub dims: Option<[usize; 2]>,
    pub srid: Option<Srid>,
    /// Of the first geometry row without Z.
    pub first_plane: Option<Feature>,
    /// Whether a Z is NaN or infinite, which only a map can do without.
    pub has_unknown_z: bool,
    /// Whether all rows that are GeoJSON without a `crs` fit into the range of degrees. `None`
    /// without such rows.
    pub fits_degrees: Option<bool>,
    pub is_geography: bool,
    pub has_arcs: bool,
    /// Whether a hole reaches beyond the box of its shell.
    pub has_stray_holes: bool,
    /// The first geometry that has an edge of more than 180 degrees, if its coordinates are
    /// degrees.
    pub first_long_edge: Option<Feature>,
    /// Whether its rows are values of the type `polytope`. Those have `signatures` in the place of
    /// `dims`.
    pub has_values: bool,
    pub signatures: Option<Signatures>,
}

impl Survey {
    pub fn new(name: &str, is_geometry: bool) -> Self {
        Self {
            name: name.into(),
            is_geometry,
            ..Self::default()
        }
    }

    /// Whether this is geometry with Z throughout, but without a solid.
    pub fn may_be_a_map(&self) -> bool {
        self.is_geometry && self.dims == Some([3, 3]) && !self.has_solid
    }

    /// Whether this is on the map, so that geometry beside it is too. A layer in which only some
    /// rows have Z is, unless it has a solid.
    pub fn is_map(&self) -> bool {
        self.dims == Some([2, 2]) || self.dims == Some([2, 3]) && !self.has_solid
    }

    /// Whether a row with this SRID agrees with those so far.
    pub fn admits(&self, srid: Option<Srid>) -> bool {
        srid.zip(self.srid).is_none_or(|(own, other)| own == other)
    }

    /// Counts in all of a geometry row but its SRID.
    pub fn include_shape(&mut self, shape: &Shape, feature: &Feature) {
        self.has_solid = self.has_solid
            || has_solid(shape)
            || shape.has_z && has_closed_part([shape].into_iter());
        self.has_unknown_z = self.has_unknown_z || shape.has_z && shape.infinite_point(3).is_some();
        if shape.is_bare_geojson && self.fits_degrees != Some(false) {
            self.fits_degrees = Some(
                shape
                    .coords()
                    .all(|[x, y, _]| x.abs() <= 360.0 && y.abs() <= 90.000_001),
            );
        }
        self.has_arcs |= shape.had_arcs;
        self.has_stray_holes = self.has_stray_holes || shape.has_a_stray_hole();
        if self.first_long_edge.is_none() && !shape.had_geodesics && shape.has_a_long_edge() {
            self.first_long_edge = Some(feature.clone());
        }
        self.include(2 + usize::from(shape.has_z), || Some(feature.clone()));
    }

    /// Counts in all of a value but its SRID.
    pub fn include_value(&mut self, header: &Header, feature: &Feature) -> Result<()> {
        self.has_values = true;
        let own = Signatures::from(header.signature);
        if !header.is_empty() && self.signatures != Some(own) {
            let all = self.signatures.unwrap_or(own).and(own);
            self.signatures = Some(all.map_err(|error| error.within(feature.place(&self.name)))?);
        }
        Ok(())
    }

    pub(super) fn has_z(&self) -> bool {
        self.signatures
            .map(|own| own.most.space)
            .or(self.dims.map(|dims| dims[1]))
            == Some(3)
    }

    /// Counts in a row with `n` coordinates.
    #[inline]
    pub fn include(&mut self, n: usize, feature: impl FnOnce() -> Option<Feature>) {
        self.dims = Some(self.dims.map_or([n; 2], |[lo, hi]| [lo.min(n), hi.max(n)]));
        if n == 2 && self.is_geometry && self.first_plane.is_none() {
            self.first_plane = feature();
        }
    }
}
