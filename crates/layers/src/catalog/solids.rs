//! Finds out whether a source of geometry has a solid.
//!
//! That takes welding the faces of its rows. If all rows have Z and one is a TIN or the like, an
//! overlay is in 3D either way, so the search is left to the few functions that ask.

use polytope_cells::repair::has_closed_part;
use polytope_cells::shape::Shape;
use polytope_geometry::features::record::decode;
use polytope_geometry::features::{FeatureInput, is_or_holds_solid};
use polytope_kernel::limits::Polled;

use super::features::Catalog;

impl Catalog {
    /// Whether the source is geometry in which every row has Z but no feature has a solid.
    pub fn is_3d_without_solid(&self) -> bool {
        self.survey.is_3d_without_solid()
            && !(self.survey.heights.has_surface_in_space && self.finds_solid())
    }

    /// Makes the survey's `has_solid` right wherever the space of a call depends on it.
    pub(super) fn complete_search_for_solids(&mut self) {
        let survey = &self.survey;
        let matters = survey.dims == Some([2, 3])
            || survey.dims == Some([3, 3]) && !survey.heights.has_surface_in_space;
        self.survey.has_solid = survey.has_solid || matters && self.finds_solid();
    }

    /// Searches what was not searched while the rows were added. That includes the rows of one
    /// feature taken together, since city databases store a solid with one face in each row.
    fn finds_solid(&self) -> bool {
        let are_rows_searched = !self.survey.heights.has_surface_in_space;
        (0..self.len()).polled().any(|feature| {
            if are_rows_searched && self.row_count(feature) == 1 {
                return false;
            }
            let FeatureInput::Geometry(rows) = self.feature_input(feature) else {
                return false;
            };
            let decoded = rows.iter().polled().filter_map(|row| decode(row).ok());
            let shapes: Vec<Shape> = decoded.collect();
            !are_rows_searched && shapes.iter().any(is_or_holds_solid)
                || shapes.len() > 1 && has_closed_part(shapes.iter())
        })
    }
}
