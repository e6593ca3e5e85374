//! Validates rounded output by assembling and checking it in the same way as input.

use polytope_cells::complex::{Complex, Layer};
use polytope_cells::repair::{OnInvalid, validate};
use polytope_cells::shape::{Part, Polygon, Shape, ShapeAssembler};

/// Returns the shape that a reader would produce from these 3D polygons.
pub fn shape_of(polygons: &[Polygon]) -> Shape {
    let mut shape = Shape {
        has_z: true,
        ..Shape::default()
    };
    shape.add(Part::Faces(polygons.to_vec()));
    shape
}

/// Assembles the cells of a 3D shape, without validating them.
pub fn cells_of(shape: &Shape) -> Complex {
    let mut assembler = ShapeAssembler::new(3);
    assembler.add(shape.parts(), 0);
    assembler.finish().0
}

/// Whether the cells of a shape are valid under `on_invalid => 'error'`. The shape must already
/// have been normalized by `polytope_cells::repair::standardize_shape`.
pub fn passes_validation(shape: &Shape) -> bool {
    let layer = Layer {
        built: true,
        ..Layer::new("", cells_of(shape))
    };
    validate(layer, OnInvalid::Error).is_ok()
}
