//! Checks rounded output by reading it as input would be read.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::{Assembler, Part, Polygon, Shape};

/// Returns the shape that a reader makes of polygons in space.
pub fn shape_of(polygons: &[Polygon]) -> Shape {
    let mut shape = Shape {
        has_z: true,
        ..Shape::default()
    };
    shape.add(Part::Faces(polygons.to_vec()));
    shape
}

/// Assembles the cells of a shape in space, without a check.
pub fn cells_of(shape: &Shape) -> Complex {
    let mut assembler = Assembler::new(3);
    assembler.add(shape.parts(), 0);
    assembler.finish().0
}

/// Whether the cells of a prepared shape pass the check under `on_invalid => 'error'`.
pub fn passes_check(shape: &Shape) -> bool {
    let layer = Layer {
        built: true,
        ..Layer::new("", cells_of(shape))
    };
    validate(layer, OnInvalid::Error).is_ok()
}
