//! Brings a feature on the globe into the normal form.

use polytope_cells::spacetime::shadow;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use smallvec::SmallVec;

use super::edge_cells::CellsByEdge;
use crate::features::Prepared;
use crate::space::map::{MAP, fits_the_globe, is_beyond, turns_onto};

impl Prepared {
    /// Returns the same set of the globe in the normal form. A feature whose coordinates cannot be
    /// longitudes and latitudes is returned as it is.
    #[inline]
    pub fn into_normal_form(self) -> Result<Self> {
        Ok(self.normal_form()?.unwrap_or(self))
    }

    /// Returns the feature in the normal form, or `None` if that would change nothing.
    #[inline]
    pub fn normal_form(&self) -> Result<Option<Self>> {
        if self.map_edges().is_none() || self.is_known_to_be_normal() {
            return Ok(None);
        }
        let mut normal =
            self.keeping_open_ends(|own| own.wrapped()?.within_poles()?.without_repeats())?;
        if let Some(normal) = &mut normal {
            normal.is_lifted = self.is_lifted;
            normal.drape = self.drape.as_ref().map(|drape| Box::new(drape.wrapped()));
        }
        Ok(normal)
    }

    /// Whether the feature is on the map and has no part within an edge, or is no shape of the
    /// globe at all.
    fn is_known_to_be_normal(&self) -> bool {
        let is_off_the_edges = |stratum| {
            let by_edge = CellsByEdge::of(stratum);
            by_edge.poles.or(by_edge.west).or(by_edge.east).is_none()
        };
        !fits_the_globe(self.extent())
            || MAP.holds(&self.extent())
                && (self.is_solid() || self.strata.iter().all(is_off_the_edges))
    }

    /// Cuts the feature at each copy of the antimeridian, and shifts the parts onto the map.
    fn wrapped(&self) -> Result<Self> {
        if !is_beyond(self.extent()) {
            return Ok(self.closure());
        }
        let mut parts = Vec::new();
        for stratum in &self.strata {
            let whole = Self::from(stratum.clone());
            for turn in turns_onto(whole.extent(), MAP) {
                let ends = [[-180.0 - turn], [180.0 - turn]];
                let clipped = whole.clipped_to_slab(0, ends.each_ref().map(|x| Point::plain(x)))?;
                // Where the stratum only touches the slab, the next turn has those points.
                let part = clipped.as_ref().and_then(|own| own.stratum(stratum.dim()));
                parts.extend(part.map(|part| Self::from(part.shifted(turn))));
            }
        }
        Ok(Self::union_of(&Vec::from_iter(&parts))?.expect("every point is in some turn"))
    }

    /// Moves what overshoots a pole, by the rounding of a file, onto that pole.
    fn within_poles(self) -> Result<Self> {
        if MAP.holds(&self.extent()) {
            return Ok(self);
        }
        let band = |south: f64, north: f64| {
            self.clipped_to_slab(1, [Point::plain(&[south]), Point::plain(&[north])])
        };
        let mut parts = Vec::from_iter(band(-90.0, 90.0)?);
        for (overshoot, pole) in [(band(-91.0, -90.0)?, [-90.0]), (band(90.0, 91.0)?, [90.0])] {
            let Some(overshoot) = overshoot else { continue };
            let other_axes = Vec::from_iter((0..self.n()).filter(|&axis| axis != 1));
            let collapsed = shadow(&overshoot.cells().complex, &other_axes);
            if let Some(collapsed) = Self::of_valid(self.n() - 1, vec![collapsed])? {
                parts.push(collapsed.prism(1, [Point::plain(&pole); 2])?);
            }
        }
        Ok(Self::union_of(&Vec::from_iter(&parts))?.expect("every point has a latitude"))
    }

    /// Moves the parts within an edge of the map to their places in the normal form, and drops what
    /// the feature then has twice. The feature must lie on the map.
    fn without_repeats(self) -> Result<Option<Self>> {
        let mut inner = SmallVec::new();
        let mut on_antimeridian = Vec::new();
        let mut polar = Vec::new();
        for by_edge in self.strata.iter().map(CellsByEdge::of) {
            inner.extend(by_edge.inner);
            on_antimeridian.extend(by_edge.east.map(Self::from));
            on_antimeridian.extend(by_edge.west.map(|west| Self::from(west.shifted(360.0))));
            if let Some(cells) = by_edge.poles {
                polar.extend(Self::from(cells).at_poles()?);
            }
        }

        let mut whole = (!inner.is_empty()).then(|| Self::of_disjoint(inner));
        for parts in [on_antimeridian, polar] {
            let mut added = Self::union_of(&Vec::from_iter(&parts))?;
            if let Some((new, so_far)) = added.as_ref().zip(whole.as_ref()) {
                added = new.difference(&so_far.with_aliases()?)?;
            }
            if added.is_some() {
                whole = Self::union_of(&Vec::from_iter(whole.iter().chain(&added)))?;
            }
        }
        Ok(whole)
    }
}
