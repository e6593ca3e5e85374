//! Finds what is wrong with the cells of a layer, and changes nothing.
//!
//! The tests build on each other. A cell must be closed before it can be cut into flat pieces, and
//! must be flat before its boundary can be searched for crossings. So a cell that fails one test,
//! and all that it bounds, skip the later ones.

use polytope_kernel::error::{Result, place};
use polytope_kernel::limits::Polled;

use super::check::Checker;
use crate::complex::{Complex, Defect, Derived, Embedding, Fault, Layer, refine};

/// Defects name the layer's own cells.
pub struct Examination {
    /// The layer with its bent cells cut into flat ones. `None` if none is bent.
    pub refined: Option<Derived>,
    /// Of cells of any dimension that are not closed, are degenerate, or cannot be made flat.
    pub malformed: Vec<Defect>,
    /// Of top cells that are well formed, but whose boundary meets itself or winds the wrong way.
    pub crossing: Vec<Defect>,
}

/// The search for crossings is the costly test. It is made for those flat top cells that
/// `is_suspect` picks.
pub fn examine(layer: &Layer, is_suspect: impl Fn(&Complex, u32) -> bool) -> Examination {
    let complex = &layer.complex;
    let mut malformed = openings(complex, |cell| layer.id(cell));
    let (refined, not_flat) = refine(
        complex,
        &malformed
            .iter()
            .map(|defect| defect.cell)
            .collect::<Vec<_>>(),
    );
    malformed.extend(not_flat);
    let is_unfit = complex.star(malformed.iter().map(|defect| defect.cell));
    let flat = Embedding::new(refined.as_ref().map_or(complex, |refined| &refined.complex));
    let mut checker = Checker::new(&flat);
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
        if !is_unfit[cell as usize] && is_suspect(&flat, piece) {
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

/// With its bent cells cut. `None` if anything is wrong with it, even a mere touch.
pub fn flat_if_valid(complex: Complex, searches_for_crossings: bool) -> Option<Complex> {
    let layer = Layer::new("", complex);
    let Examination {
        refined,
        malformed,
        crossing,
    } = examine(&layer, |_, _| searches_for_crossings);
    (malformed.is_empty() && crossing.is_empty())
        .then(|| refined.map_or(layer.complex, |refined| refined.complex))
}

fn openings(complex: &Complex, id: impl Fn(u32) -> i64) -> Vec<Defect> {
    let defect = |(cell, ridge, net): (u32, u32, i32)| {
        let location = complex.point(complex.anchor(ridge)).coords;
        let what = ["Vertex", "Edge", "Cell"][complex.dim(ridge).min(2)];
        let detail = format!(
            "{what} {} at {} has a net sign of {net:+}.",
            id(ridge),
            place(location)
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

/// For work that asks nothing of cells but a closed boundary.
pub fn require_closed(layer: &Layer) -> Result<()> {
    let Some(defect) = openings(&layer.complex, |cell| layer.id(cell))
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
