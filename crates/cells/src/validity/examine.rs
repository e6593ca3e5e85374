//! Finds the defects of the cells of a layer, without changing the layer.
//!
//! The tests build on each other. A cell must be closed before it can be cut into flat pieces, and
//! must be flat before its boundary can be searched for self-intersections. So a cell that fails
//! one test skips the later ones, as do all cells that have it in their closure.

use polytope_kernel::error::{Result, format_point};
use polytope_kernel::limits::Polled;

use super::check::CellChecker;
use crate::complex::{Complex, Defect, Derived, Embedding, Fault, Layer, refine};

/// The result of [`examine`]. Its defects name cells of the examined layer, and not their flat
/// pieces.
pub struct Examination {
    /// The layer's complex with its bent cells cut into flat pieces, or `None` if no cell is bent.
    pub refined: Option<Derived>,
    /// The defects of cells, of any dimension, that are not closed, are degenerate, or cannot be
    /// cut into flat pieces.
    pub malformed: Vec<Defect>,
    /// The defects of top cells that are not malformed, but whose boundary meets itself or has
    /// wrong winding numbers.
    pub crossing: Vec<Defect>,
}

/// Finds the defects of a layer's cells.
///
/// The search for self-intersections is the costly test, so it runs only on the top cells for which
/// `is_suspect` returns true. `is_suspect` gets the complex in which the bent cells are cut into
/// flat pieces, and a top cell of that complex.
pub fn examine(layer: &Layer, is_suspect: impl Fn(&Complex, u32) -> bool) -> Examination {
    let complex = &layer.complex;
    let mut malformed = not_closed_defects(complex, |cell| layer.id(cell));
    let (refined, not_flat) = refine(
        complex,
        &malformed
            .iter()
            .map(|defect| defect.cell)
            .collect::<Vec<_>>(),
    );
    malformed.extend(not_flat);
    let has_malformed_closure = complex.star(malformed.iter().map(|defect| defect.cell));
    let flat = Embedding::new(refined.as_ref().map_or(complex, |refined| &refined.complex));
    let mut checker = CellChecker::new(&flat);
    let mut crossing = Vec::new();
    // An edge that has a length cannot cross itself.
    for piece in flat
        .tops()
        .into_iter()
        .filter(|&top| top >= flat.first(2))
        .polled()
    {
        let cell = refined
            .as_ref()
            .map_or(piece, |refined| refined.origins[piece as usize]);
        if !has_malformed_closure[cell as usize] && is_suspect(&flat, piece) {
            crossing.extend(
                checker
                    .check(piece)
                    .into_iter()
                    .map(|defect| Defect { cell, ..defect }),
            );
        }
    }
    drop(checker);
    Examination {
        refined,
        malformed,
        crossing,
    }
}

/// Returns a defect for each cell whose boundary is not closed. `id` gives the id by which a
/// message names a cell.
fn not_closed_defects(complex: &Complex, id: impl Fn(u32) -> i64) -> Vec<Defect> {
    let defect = |(cell, ridge, net): (u32, u32, i32)| {
        let location = complex.point(complex.anchor(ridge)).coords;
        let what = ["Vertex", "Edge", "Cell"][complex.dim(ridge).min(2)];
        let detail = format!(
            "{what} {} at {} has a net sign of {net:+}.",
            id(ridge),
            format_point(location)
        );
        Defect {
            cell,
            fault: Fault::NotClosed,
            detail,
            location: location.to_vec(),
        }
    };
    complex.openings().into_iter().map(defect).collect()
}

/// Returns an error for the first cell of a layer whose boundary is not closed. This is the whole
/// check for operations that need closed cells, but not otherwise valid ones.
pub fn require_closed(layer: &Layer) -> Result<()> {
    let Some(defect) = not_closed_defects(&layer.complex, |cell| layer.id(cell))
        .into_iter()
        .next()
    else {
        return Ok(());
    };
    Err(layer
        .problem(
            &defect,
            Embedding::new(&layer.complex).tops_above(defect.cell)[0],
        )
        .error(&layer.name))
}
