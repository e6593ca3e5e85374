//! What `on_invalid` makes of the cells that are not valid.
//!
//! `examine` finds the defects. A cell is *malformed* if it is not closed, has no extent, or is
//! bent and cannot be cut into flat pieces. Otherwise it *crosses* if its boundary meets itself in
//! any way, or winds the wrong way.
//!
//! Each defect is put down to the *top cells* above it, those that bound no other, since they are
//! the things that a user knows. Each such cell gets a [`Verdict`] from its own closure alone, and
//! the layer is put together again from the cells that stay and those that were mended. A valid top
//! cell keeps its shape, whatever happens to its neighbours.
//!
//! One case is no fault of the user's. By the OGC's rules a hole may touch its shell in the middle
//! of an edge, and two parts of a solid may stand against each other. As cells, such a boundary
//! meets itself. Where we made the cells from geometry (`Layer::built`), the boundary is just cut
//! there, under every policy and without a word.
//!
//! Any other bad cell is an error under `error`, and is left out under `skip`. Under `repair` it is
//! mended, which includes closing it, or left out if that fails. `trust` searches for crossings
//! only to find that one case, and lets them stay. What the engine cannot take is still an error
//! then: a malformed cell, or a boundary that lists a cell twice.

use polytope_kernel::error::{Result, choose};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::Polled;

use super::cavities::OpposedShells;
use super::cell::repair;
use super::validated::Validated;
use crate::complex::{
    Complex, Defect, Derived, Embedding, Input, Layer, Problem, Welder, patches, refine,
    refine_closed,
};
use crate::validity::{Examination, Rule, examine, noded, region, repeats_a_face};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnInvalid {
    #[default]
    Error,
    Skip,
    Repair,
    Trust,
}

impl OnInvalid {
    /// Whether a row that cannot be read at all is left out. There is nothing to repair in it.
    pub fn skips(self) -> bool {
        matches!(self, Self::Skip | Self::Repair)
    }

    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "on_invalid",
            word,
            &[
                ("error", Self::Error),
                ("skip", Self::Skip),
                ("repair", Self::Repair),
                ("trust", Self::Trust),
            ],
        )
    }
}

/// Checks every top cell, and deals with those that fail as `policy` says.
pub fn validate(layer: Layer, policy: OnInvalid) -> Result<Validated> {
    Judge {
        policy,
        keeps_all: false,
    }
    .validate(layer, Input::Source)
}

/// The same for a file that is only turned into a table of cells. Under `trust` all its bad cells
/// stay, for a later check to find. Those that merely touch themselves are cut now, since that
/// check would take them for the user's own cells.
pub fn validate_document(layer: Layer, policy: OnInvalid, input: Input) -> Result<Validated> {
    Judge {
        policy,
        keeps_all: policy == OnInvalid::Trust,
    }
    .validate(layer, input)
}

/// The problems of the top cells that `skip` would leave out. Only those whose key `is_suspect` are
/// searched for crossings. Faces of the plane are never cut up, so there they keep their numbers.
pub fn problems_of(layer: &Layer, is_suspect: impl Fn(Option<&str>) -> bool) -> Vec<Problem> {
    let Examination {
        malformed,
        crossing,
        ..
    } = examine(layer, |flat, top| {
        flat.n() != 2 || is_suspect(layer.key(top))
    });
    let judge = Judge {
        policy: OnInvalid::Skip,
        keeps_all: false,
    };
    let is_skipped = |bad: &BadCell| {
        matches!(
            judge.verdict(
                &layer.complex.select([bad.top]).complex,
                bad.is_well_formed,
                layer.built
            ),
            Verdict::Skipped
        )
    };
    bad_cells(layer, &malformed, &crossing)
        .into_iter()
        .filter(is_skipped)
        .flat_map(|bad| bad.problems)
        .collect()
}

struct Judge {
    policy: OnInvalid,
    /// Whether no bad cell is refused: `trust`, for a file.
    keeps_all: bool,
}

/// A top cell with something wrong in its closure.
struct BadCell {
    top: u32,
    problems: Vec<Problem>,
    /// Whether it is closed and flat, and only its boundary meets itself or winds the wrong way.
    is_well_formed: bool,
}

/// What becomes of a bad cell. A replacement is derived from the closure of that cell.
enum Verdict {
    /// It stays as it is.
    Trusted,
    /// It only touches itself, and is cut there. The user is not told.
    Cut(Derived),
    Repaired(Derived),
    Skipped,
    Refused,
}

impl Judge {
    fn validate(&self, layer: Layer, input: Input) -> Result<Validated> {
        let Examination {
            refined,
            malformed,
            crossing,
        } = examine(&layer, |flat, top| self.searches(&layer, flat, top));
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
        // The top cells that go, ascending, and what comes for some of them.
        let mut removed = Vec::new();
        let mut replacements = Vec::new();
        for bad in bad_cells(&layer, &malformed, &crossing) {
            let closure = layer.complex.select([bad.top]);
            match self.verdict(&closure.complex, bad.is_well_formed, layer.built) {
                Verdict::Trusted => continue,
                Verdict::Refused => return Err(bad.problems[0].error_in(input, &layer.name)),
                Verdict::Skipped => skipped.push(bad.problems),
                Verdict::Cut(cell) => replacements.push(closure.then(cell)),
                Verdict::Repaired(cell) => {
                    replacements.push(closure.then(cell));
                    repaired.push(bad.problems);
                }
            }
            removed.push(bad.top);
        }
        let layer = replace(&layer, &removed, replacements);
        // The bent cells are cut into flat pieces again. Those that are not closed, which
        // `keeps_all` has left, are not.
        let refined = if self.keeps_all {
            refine_closed(&layer.complex)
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

    /// Whether a top cell is searched for crossings. Under `trust` that is only to find where
    /// geometry must be cut. For a file all cells are searched, and else those whose boundary has
    /// several parts, its `patches`, which may touch. An edge that is listed twice is such a part.
    /// `flat` is the layer with its bent cells cut.
    fn searches(&self, layer: &Layer, flat: &Complex, top: u32) -> bool {
        self.policy != OnInvalid::Trust
            || self.keeps_all
            || layer.built && patches(flat, flat.boundary(top)).len() > 1
    }

    /// `cell` is the closure of one bad top cell, which comes last in it. `is_built` says that we
    /// made it from geometry.
    fn verdict(&self, cell: &Complex, is_well_formed: bool, is_built: bool) -> Verdict {
        // `noded` cuts a boundary wherever it meets itself, and `region` keeps what that winds
        // around. The rule `Touching` refuses a boundary that truly crosses, and `NonZero` mends a
        // well-formed solid. Cutting is the costly step, so it is done once for both.
        let repairs_by_winding = self.policy == OnInvalid::Repair && cell.dim(cell.len() - 1) > 2;
        let noded = if is_well_formed && (is_built || repairs_by_winding) {
            noded(cell)
        } else {
            None
        };
        if let Some(cut) = noded
            .as_ref()
            .filter(|_| is_built)
            .and_then(|noded| region(noded, Rule::Touching))
        {
            return Verdict::Cut(cut);
        }
        match self.policy {
            OnInvalid::Trust if self.keeps_all || is_well_formed && fits_cell_rows(cell) => {
                Verdict::Trusted
            }
            OnInvalid::Trust | OnInvalid::Error => Verdict::Refused,
            OnInvalid::Skip => Verdict::Skipped,
            OnInvalid::Repair => {
                let mended = match noded
                    .filter(|_| repairs_by_winding && OpposedShells::of(cell).is_none())
                {
                    Some(noded) => region(&noded, Rule::NonZero),
                    None => repair(cell),
                };
                mended.map_or(Verdict::Skipped, Verdict::Repaired)
            }
        }
    }
}

/// Ascending. A malformed cell spoils every top cell above it. One that crosses itself is a top
/// cell, and has nothing malformed in its closure.
fn bad_cells(layer: &Layer, malformed: &[Defect], crossing: &[Defect]) -> Vec<BadCell> {
    let space = Embedding::new(&layer.complex);
    let mut found = Vec::new();
    for defect in malformed {
        found.extend(
            space
                .tops_above(defect.cell)
                .into_iter()
                .map(|top| (top, false, defect)),
        );
    }
    found.extend(crossing.iter().map(|defect| (defect.cell, true, defect)));
    found.sort_by_key(|&(top, ..)| top);
    let bad_cell = |own: &[(u32, bool, &Defect)]| {
        let (top, is_well_formed, _) = own[0];
        BadCell {
            top,
            problems: own
                .iter()
                .map(|(.., defect)| layer.problem(defect, top))
                .collect(),
            is_well_formed,
        }
    };
    found.chunk_by(|x, y| x.0 == y.0).map(bad_cell).collect()
}

/// Geometry can run along one edge twice in a ring, which no boundary of a cell may list.
fn fits_cell_rows(cell: &Complex) -> bool {
    !(0..cell.len()).any(|own| repeats_a_face(cell, own))
}

/// The layer without the top cells that are `removed` and what only they need, and with the
/// `replacements`.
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

/// One layer of several parts that are each derived from `layer`. Where we made the cells, equal
/// boundary cells become one again, and new cells get new ids. Where the user did, the pieces of a
/// cell all keep its id.
fn splice(layer: &Layer, parts: impl Iterator<Item = Derived>) -> Layer {
    let mut welder = Welder::new(layer.complex.n());
    let mut origins = Vec::new();
    for part in parts {
        let tops = part.complex.tops();
        let is_shared = |cell: u32| layer.built && tops.binary_search(&cell).is_err();
        let places = welder.append(&part.complex, is_shared);
        origins.resize(welder.builder.len() as usize, 0);
        places
            .iter()
            .zip(part.origins)
            .for_each(|(place, origin)| origins[place.cell() as usize] = origin);
    }
    let whole = welder.into_builder().finish_from(&origins);
    // A face that closes a solid comes from that solid, but is only its boundary, and must not have
    // its key.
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
        spliced.distinguished(layer.last_id())
    } else {
        spliced
    }
}
