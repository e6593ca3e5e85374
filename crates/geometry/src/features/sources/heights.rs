//! What a scan of a source finds out about its Z coordinates.

use polytope_cells::shape::{Part, Polygon, Shape, has_area};
use polytope_kernel::exact::{Point, Span};

/// The facts about a source's Z from which a call infers what that Z means. Further rows can only
/// widen the range and set the flags.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heights {
    /// The least and the greatest Z, or `None` if no row has one.
    pub range: Option<[f64; 2]>,
    /// Whether a geometry with Z has points or lines.
    pub has_points_or_lines: bool,
    /// Whether a geometry with Z has a surface that no map has: a TIN, a polyhedral surface or an
    /// upright polygon.
    pub has_surface_in_space: bool,
}

impl Heights {
    /// Records that a row reaches from the height `lo` to `hi`.
    pub fn include_range(&mut self, [lo, hi]: [f64; 2]) {
        let [least, most] = self.range.unwrap_or([lo, hi]);
        self.range = Some([least.min(lo), most.max(hi)]);
    }

    /// Records a row that is one point at the height `z`.
    pub fn include_point(&mut self, z: f64) {
        self.include_range([z; 2]);
        self.has_points_or_lines = true;
    }

    /// Records a row of geometry, if it has Z. Its X and Y must be finite.
    pub fn include_shape(&mut self, shape: &Shape) {
        let Some([lo, hi]) = shape.has_z.then(|| shape.corners()).flatten() else {
            return;
        };
        self.include_range([lo[2], hi[2]]);
        for part in shape.parts() {
            match part {
                Part::Points(_) | Part::Lines(_) => self.has_points_or_lines = true,
                Part::Solid(_) => self.has_surface_in_space = true,
                Part::Faces(faces) => {
                    self.has_surface_in_space = self.has_surface_in_space
                        || shape.has_polyhedral_surface
                        || lo[2] < hi[2] && faces.iter().any(is_upright);
                }
            }
        }
    }

    /// Whether some Z is not 0.
    pub fn has_nonzero(&self) -> bool {
        self.range.is_some_and(|range| range != [0.0; 2])
    }
}

/// Whether a polygon has an area in space, but none on the map.
fn is_upright(polygon: &Polygon) -> bool {
    let shell = &polygon[0];
    let on_the_map = shell.iter().map(|coord| Point::plain(&coord[..2]));
    Span::through(on_the_map, 2).dim() < 2
        && shell.iter().all(|coord| coord[2].is_finite())
        && has_area(polygon)
}
