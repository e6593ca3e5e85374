//! Exports a value as EWKB, as GeoJSON or as a layer.

use polytope_cells::complex::{FeatureLayerBuilder, Layer};
use polytope_cells::shape::{Part, Path, Shape};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::Point;
use polytope_kernel::notice::Notice;

use super::Polytope;
use super::bent::as_bent_polygons;
use crate::describe::{timed_paths, to_part};
use crate::features::{Prepared, Stratum};
use crate::formats::{coord, invalid_export_warning, write_geojson, write_measured, write_parts};

impl Polytope {
    /// Returns the value as EWKB, with rounded coordinates. A value with several strata becomes a
    /// collection, and time becomes M.
    pub fn to_wkb(&self, notices: &mut Vec<Notice>) -> Result<Vec<u8>> {
        let Some(feature) = self.feature() else {
            return Ok(write_parts(&[], false, self.srid));
        };
        Ok(match self.paths_if_timed(feature, "WKB")? {
            Some(paths) => write_measured(&paths, self.srid),
            None => write_parts(
                &Self::rounded_parts(feature, notices),
                feature.n() == 3,
                self.srid,
            ),
        })
    }

    /// Returns the value as GeoJSON, rounded as EWKB is. A track becomes its line.
    pub fn to_geojson(&self, notices: &mut Vec<Notice>) -> Result<String> {
        let Some(feature) = self.feature() else {
            return Ok(write_geojson(&[], 2, self.srid));
        };
        let n = self.axes.space;
        let Some(paths) = self.paths_if_timed(feature, "GeoJSON")? else {
            return Ok(write_geojson(
                &Self::rounded_parts(feature, notices),
                n,
                self.srid,
            ));
        };
        let in_space = |path: Vec<&[f64]>| {
            let mut path: Path = path
                .iter()
                .map(|own| coord(Point::plain(&own[..n])))
                .collect();
            path.dedup();
            path
        };
        let (lines, stays): (Vec<_>, Vec<_>) = paths
            .into_iter()
            .map(in_space)
            .partition(|path| path.len() > 1);
        let mut shape = Shape::default();
        shape.add(Part::Points(stays.concat()));
        shape.add(Part::Lines(lines));
        Ok(write_geojson(shape.parts(), n, self.srid))
    }

    /// Returns the paths of a track, and `None` for a value without time. Fails if the `format`
    /// cannot hold the value, whose point set is `feature`.
    fn paths_if_timed<'a>(
        &self,
        feature: &'a Prepared,
        format: &str,
    ) -> Result<Option<Vec<Vec<&'a [f64]>>>> {
        let no_form = |what: String, hint: &str| {
            Error::new(
                Kind::Argument,
                format!("{format} has no form for {what}"),
                hint,
            )
        };
        if !matches!(self.axes.space, 2 | 3) {
            let hint =
                "Come to 2D or 3D with polytope_slice, polytope_project or polytope_extrude.";
            return Err(no_form(format!("a value in {}", self.axes), hint));
        }
        let hint =
            "Take one time with polytope_at, or all with polytope_project. Only tracks have M.";
        let paths = || {
            timed_paths(&feature.strata)
                .ok_or_else(|| no_form("an area or a solid that has time".into(), hint))
        };
        self.axes.has_time.then(paths).transpose()
    }

    /// Returns one part for each stratum of a feature in 2D or 3D.
    fn rounded_parts(feature: &Prepared, notices: &mut Vec<Notice>) -> Vec<Part> {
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
        parts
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
