//! Validates the cells of a layer, and applies `on_invalid` to the invalid ones.
//!
//! [`examine`] finds the defects. A cell is *malformed* if it is not closed, has no extent, or is
//! bent and cannot be cut into flat pieces. A cell that is not malformed is *crossing* if its
//! boundary meets itself in any way, or winds the wrong way.
//!
//! Each defect is attributed to the top cells whose closure contains it, since top cells are the
//! objects that a user knows. Each such cell gets a [`Treatment`] that depends only on its own
//! closure. The layer is then rebuilt from the cells that stay and the cells that were repaired. A
//! valid top cell keeps its shape, whatever happens to its neighbours.
//!
//! One kind of crossing is not the user's fault. The OGC's rules let a hole touch its shell in the
//! middle of an edge, and let two parts of a solid touch each other. Such a boundary meets itself
//! when it is written as cells. If the extension built the cells from geometry ([`Layer::built`]),
//! the boundary is just noded there, under every policy and without a notice.
//!
//! Any other invalid cell is an error under `error`, and is left out under `skip`. Under `repair`
//! it is repaired, which includes closing it, or left out if the repair fails. Under `mend` such a
//! failure is an error. `trust` searches for
//! crossings only to find the touching boundaries above, and keeps cells with other crossings.
//! Input that the overlay cannot process is an error even under `trust`: a malformed cell, or a
//! boundary that lists a cell twice.

use polytope_kernel::error::{Result, choose};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::Polled;

use super::cavities::OpposedShells;
use super::cell::repair;
use super::validated::Validated;
use crate::complex::{
    Complex, Defect, Derived, Embedding, InputKind, Layer, Problem, Welder, patches, refine,
    refine_unvalidated,
};
use crate::validity::{
    Examination, WindingRule, examine, has_repeated_boundary_cell, noded, select_interior,
};

/// The value of the SQL argument `on_invalid`, which says what happens to invalid input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnInvalid {
    /// An invalid cell raises an error.
    #[default]
    Error,
    /// An invalid cell is left out, with a warning.
    Skip,
    /// An invalid cell is repaired, or is left out if the repair fails.
    Repair,
    /// An invalid cell is repaired, or raises an error if the repair fails.
    Mend,
    /// Most of the search for self-intersections is omitted, and cells that have them are kept. A
    /// cell that the overlay cannot process, such as an open one, still raises an error.
    Trust,
}

impl OnInvalid {
    /// Whether this policy leaves out an unreadable row instead of raising an error. `Repair` does,
    /// because such a row has nothing to repair.
    pub fn skips(self) -> bool {
        matches!(self, Self::Skip | Self::Repair)
    }

    /// Whether this policy tries to repair what is invalid.
    pub fn repairs(self) -> bool {
        matches!(self, Self::Repair | Self::Mend)
    }

    /// Parses the text of the SQL argument `on_invalid`.
    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "on_invalid",
            word,
            &[
                ("error", Self::Error),
                ("skip", Self::Skip),
                ("repair", Self::Repair),
                ("mend", Self::Mend),
                ("trust", Self::Trust),
            ],
        )
    }
}

/// Checks every top cell of a layer, and treats the invalid ones as `policy` says.
pub fn validate(layer: Layer, policy: OnInvalid) -> Result<Validated> {
    Validator {
        policy,
        keeps_invalid: false,
    }
    .validate(layer, InputKind::Source)
}

/// Validates the layer of a file that is only being converted to a table of cells.
///
/// Unlike [`validate`], this keeps every invalid cell under `trust`, for a later check to find.
/// Boundaries that merely touch themselves are still noded here, because the later check would take
/// them for cells that the user wrote, and refuse them.
pub fn validate_document(layer: Layer, policy: OnInvalid, input: InputKind) -> Result<Validated> {
    Validator {
        policy,
        keeps_invalid: policy == OnInvalid::Trust,
    }
    .validate(layer, input)
}

/// Returns the problems of the top cells that `skip` would leave out.
///
/// A 2D layer is searched for self-intersections only in the top cells whose key `is_suspect`
/// accepts. Faces in 2D are never cut into flat pieces, so their indices still lead to their keys.
/// In any other dimension, all top cells are searched.
pub fn skipped_cell_problems(
    layer: &Layer,
    is_suspect: impl Fn(Option<&str>) -> bool,
) -> Vec<Problem> {
    let Examination {
        malformed,
        crossing,
        ..
    } = examine(layer, |flat, top| {
        flat.n() != 2 || is_suspect(layer.key(top))
    });
    let validator = Validator {
        policy: OnInvalid::Skip,
        keeps_invalid: false,
    };
    let is_skipped = |invalid: &InvalidCell| {
        matches!(
            validator.treatment(
                &layer.complex.select([invalid.top]).complex,
                invalid.is_well_formed,
                layer.built
            ),
            Treatment::Skipped
        )
    };
    invalid_cells(layer, &malformed, &crossing)
        .into_iter()
        .filter(is_skipped)
        .flat_map(|invalid| invalid.problems)
        .collect()
}

/// Decides what happens to the invalid cells of a layer, and carries that out.
struct Validator {
    policy: OnInvalid,
    /// Whether invalid cells are kept, even malformed ones. This is set for a file under `trust`.
    keeps_invalid: bool,
}

/// A top cell that has a defect in its closure.
struct InvalidCell {
    top: u32,
    problems: Vec<Problem>,
    /// Whether nothing in the cell's closure is malformed, so that the only defect is a boundary
    /// that meets itself or winds the wrong way.
    is_well_formed: bool,
}

/// The treatment of an invalid top cell. A replacement is derived from the closure of that cell.
enum Treatment {
    /// The cell stays unchanged.
    Trusted,
    /// The cell's boundary only touches itself. The cell is replaced by a copy that is noded there,
    /// and the user is not told.
    Noded(Derived),
    /// The cell is replaced by a repaired one, and the user is told.
    Repaired(Derived),
    /// The cell is left out, and the user is warned.
    Skipped,
    /// The cell raises an error.
    Refused,
}

impl Validator {
    /// Examines all top cells, and rebuilds the layer with each invalid cell treated. `input` says
    /// what kind of input the user gave, for the error message.
    fn validate(&self, layer: Layer, input: InputKind) -> Result<Validated> {
        let Examination {
            refined,
            malformed,
            crossing,
        } = examine(&layer, |flat, top| {
            self.needs_crossing_search(&layer, flat, top)
        });
        let mut skipped = Vec::new();
        let mut repaired = Vec::new();
        if malformed.is_empty() && crossing.is_empty() {
            return Ok(Validated {
                layer,
                refined,
                skipped,
                repaired,
            });
        }
        drop(refined);
        // `removed` lists the top cells to remove in ascending order. Some of them get
        // replacements.
        let mut removed = Vec::new();
        let mut replacements = Vec::new();
        for invalid in invalid_cells(&layer, &malformed, &crossing) {
            let closure = layer.complex.select([invalid.top]);
            match self.treatment(&closure.complex, invalid.is_well_formed, layer.built) {
                Treatment::Trusted => continue,
                Treatment::Refused => return Err(invalid.problems[0].error_in(input, &layer.name)),
                Treatment::Skipped if self.policy == OnInvalid::Mend => {
                    let mut problem = invalid.problems[0].clone();
                    // The ids of cells that were built from geometry mean nothing to the user.
                    problem
                        .cell
                        .take_if(|_| layer.built && problem.feature.is_some());
                    return Err(problem.error_beyond_repair(&layer.name));
                }
                Treatment::Skipped => skipped.push(invalid.problems),
                Treatment::Noded(cell) => replacements.push(closure.then(cell)),
                Treatment::Repaired(cell) => {
                    replacements.push(closure.then(cell));
                    repaired.push(invalid.problems);
                }
            }
            removed.push(invalid.top);
        }
        let layer = replace(&layer, &removed, replacements);
        // The bent cells of the new layer are cut into flat pieces. Open cells, which only
        // `keeps_invalid` lets through, are not cut.
        let refined = if self.keeps_invalid {
            refine_unvalidated(&layer.complex)
        } else {
            refine(&layer.complex, &[]).0
        };
        Ok(Validated {
            layer,
            refined,
            skipped,
            repaired,
        })
    }

    /// Whether a top cell is searched for self-intersections. `flat` is the layer's complex with
    /// its bent cells cut into flat pieces.
    ///
    /// Every policy but `trust` searches all cells. `trust` searches only to find where cells built
    /// from geometry must be noded. It searches all cells of a file, and otherwise the cells whose
    /// boundary has several manifold [`patches`], since patches may touch. An edge that is listed
    /// twice is a patch of its own.
    fn needs_crossing_search(&self, layer: &Layer, flat: &Complex, top: u32) -> bool {
        self.policy != OnInvalid::Trust
            || self.keeps_invalid
            || layer.built && patches(flat, flat.boundary(top)).len() > 1
    }

    /// Decides what happens to one invalid top cell. `cell` is the closure of that cell, and has it
    /// as its last cell. `is_built` says whether the cell was built from geometry.
    fn treatment(&self, cell: &Complex, is_well_formed: bool, is_built: bool) -> Treatment {
        // `noded` splits a boundary wherever it meets itself, and `select_interior` keeps what the
        // split boundary winds around. The rule `TouchOnly` refuses a boundary that truly crosses
        // itself, and `NonZero` repairs a well-formed solid. Noding is the costly step, so it is
        // done once for both rules.
        let repairs_by_winding = self.policy.repairs() && cell.dim(cell.len() - 1) > 2;
        let noded = if is_well_formed && (is_built || repairs_by_winding) {
            noded(cell)
        } else {
            None
        };
        if let Some(touching) = noded
            .as_ref()
            .filter(|_| is_built)
            .and_then(|noded| select_interior(noded, WindingRule::TouchOnly))
        {
            return Treatment::Noded(touching);
        }
        match self.policy {
            OnInvalid::Trust if self.keeps_invalid || is_well_formed && fits_cell_rows(cell) => {
                Treatment::Trusted
            }
            OnInvalid::Trust | OnInvalid::Error => Treatment::Refused,
            OnInvalid::Skip => Treatment::Skipped,
            OnInvalid::Repair | OnInvalid::Mend => {
                let repaired = match noded
                    .filter(|_| repairs_by_winding && OpposedShells::of(cell).is_none())
                {
                    Some(noded) => select_interior(&noded, WindingRule::NonZero),
                    None => repair(cell),
                };
                repaired.map_or(Treatment::Skipped, Treatment::Repaired)
            }
        }
    }
}

/// Groups defects by top cell, and returns the invalid top cells in ascending order. A malformed
/// cell invalidates every top cell whose closure contains it. A cell in `crossing` is a top cell
/// already, and has nothing malformed in its closure.
fn invalid_cells(layer: &Layer, malformed: &[Defect], crossing: &[Defect]) -> Vec<InvalidCell> {
    let space = Embedding::new(&layer.complex);
    let mut by_top = Vec::new();
    for defect in malformed {
        by_top.extend(
            space
                .tops_above(defect.cell)
                .into_iter()
                .map(|top| (top, false, defect)),
        );
    }
    by_top.extend(crossing.iter().map(|defect| (defect.cell, true, defect)));
    by_top.sort_by_key(|&(top, ..)| top);
    let invalid_cell = |defects: &[(u32, bool, &Defect)]| {
        let (top, is_well_formed, _) = defects[0];
        InvalidCell {
            top,
            problems: defects
                .iter()
                .map(|(.., defect)| layer.problem(defect, top))
                .collect(),
            is_well_formed,
        }
    };
    by_top
        .chunk_by(|x, y| x.0 == y.0)
        .map(invalid_cell)
        .collect()
}

/// Whether a table of cells could hold this complex: no boundary lists a cell twice. Cells built
/// from geometry can fail this test, because a ring can traverse an edge twice.
fn fits_cell_rows(cell: &Complex) -> bool {
    !(0..cell.len()).any(|member| has_repeated_boundary_cell(cell, member))
}

/// Returns the layer with the `replacements` added, and without the `removed` top cells and the
/// boundary cells that only they use. `removed` is in ascending order.
fn replace(layer: &Layer, removed: &[u32], replacements: Vec<Derived>) -> Layer {
    let kept = layer.complex.select(
        layer
            .complex
            .tops()
            .into_iter()
            .filter(|top| removed.binary_search(top).is_err()),
    );
    if replacements.is_empty() {
        layer.derive(kept)
    } else {
        splice(layer, [kept].into_iter().chain(replacements))
    }
}

/// Combines several complexes that are each derived from `layer` into one layer. If the layer was
/// built from geometry, equal boundary cells are merged again, and new cells get new ids. If the
/// user supplied the cells, all pieces of a cell keep its id.
fn splice(layer: &Layer, parts: impl Iterator<Item = Derived>) -> Layer {
    let mut welder = Welder::new(layer.complex.n());
    let mut origins = Vec::new();
    for part in parts {
        let tops = part.complex.tops();
        let is_shared = |cell: u32| layer.built && tops.binary_search(&cell).is_err();
        let new_cells = welder.append(&part.complex, is_shared);
        origins.resize(welder.builder.len() as usize, 0);
        new_cells
            .iter()
            .zip(part.origins)
            .for_each(|(new_cell, origin)| origins[new_cell.cell() as usize] = origin);
    }
    let whole = welder.into_builder().finish_from(&origins);
    // A face that was added to close a solid has that solid as its origin. But it is only a
    // boundary cell, and must not inherit the solid's key.
    let is_lower =
        |cell: u32| whole.complex.dim(cell) < layer.complex.dim(whole.origins[cell as usize]);
    let lower: Vec<u32> = (0..whole.complex.len())
        .polled()
        .filter(|&cell| is_lower(cell))
        .collect();
    let mut spliced = layer.derive(whole);
    lower
        .into_iter()
        .for_each(|cell| spliced.labels[cell as usize] = NONE);
    if layer.built {
        spliced.with_unique_ids(layer.last_id())
    } else {
        spliced
    }
}
