//! Exports a value as EWKB or as a layer.

use polytope_cells::complex::{FeatureLayerBuilder, Layer};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::notice::Notice;

use super::Polytope;
use super::bent::as_bent_polygons;
use crate::describe::{to_measured_wkb, to_part};
use crate::features::Stratum;
use crate::formats::{invalid_export_warning, write_parts};

impl Polytope {
    /// Returns the value as EWKB, with rounded coordinates. A value with several strata becomes a
    /// collection, and time becomes M.
    pub fn to_wkb(&self, notices: &mut Vec<Notice>) -> Result<Vec<u8>> {
        let Some(feature) = self.feature() else {
            return Ok(write_parts(&[], false, self.srid));
        };
        let no_form = |what: String, hint: &str| {
            Error::new(Kind::Argument, format!("WKB has no form for {what}"), hint)
        };
        if !matches!(self.axes.space, 2 | 3) {
            let hint =
                "Come to 2D or 3D with polytope_slice, polytope_project or polytope_extrude.";
            return Err(no_form(format!("a value in {}", self.axes), hint));
        }
        if self.axes.has_time {
            let hint =
                "Take one time with polytope_at, or all with polytope_project. Only tracks have M.";
            let wkb = to_measured_wkb(&feature.strata, self.srid);
            return wkb.ok_or_else(|| no_form("an area or a solid that has time".into(), hint));
        }
        let export = |stratum: &Stratum| {
            let is_surface_in_3d = feature.n() == 3 && stratum.dim() == 2;
            let bent = is_surface_in_3d
                .then(|| as_bent_polygons(stratum))
                .flatten();
            bent.map_or_else(|| to_part(stratum), |part| (part, true))
        };
        let (parts, are_valid): (Vec<_>, Vec<bool>) = feature.strata.iter().map(export).unzip();
        let invalid_export = are_valid
            .contains(&false)
            .then(|| format!("the value from {}", format_point(&feature.corners[0])));
        notices.extend(invalid_export_warning(invalid_export));
        Ok(write_parts(&parts, feature.n() == 3, self.srid))
    }

    /// Returns the value as a layer whose only feature has this `key`.
    pub fn to_layer(&self, key: &str) -> Result<Layer> {
        let mut collection = FeatureLayerBuilder::new(self.axes.n());
        collection.begin(Some(key))?;
        if let Some(feature) = self.feature() {
            collection.add(&feature.outward_cells());
        }
        collection.finish("the value", self.srid)
    }
}
