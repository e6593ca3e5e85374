//! What becomes of the cells that are not sound.

use super::Rule;
use super::check::Checker;
use super::findings::{Findings, Note, notes_on};
use super::mend::{noded, repair};
use super::rebuild::region;
use super::rewind::repeats_a_face;
use crate::complex::{
    Complex, Defect, Derived, Embedding, Fault, Layer, Problem, Welder, patches, refine, refine_closed,
};
use crate::error::{Result, choose, place};
use crate::index::NONE;
use crate::limits::poll;
use crate::lists::Lists;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnInvalid {
    #[default]
    Error,
    Skip,
    Repair,
    Trust,
}

impl OnInvalid {
    /// Whether a row that cannot be read is left out.
    pub fn skips(self) -> bool {
        matches!(self, Self::Skip | Self::Repair)
    }

    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "on_invalid",
            word,
            &[("error", Self::Error), ("skip", Self::Skip), ("repair", Self::Repair), ("trust", Self::Trust)],
        )
    }
}

pub struct Settled {
    /// With its bent cells as they were.
    pub layer: Layer,
    refined: Option<Derived>,
    /// The problems of each cell that was left out, and of each that was repaired.
    pub skipped: Vec<Vec<Problem>>,
    pub repaired: Vec<Vec<Problem>>,
}

impl Settled {
    /// Takes out what was left out and what was repaired. Cells that were made for this check alone have ids that mean
    /// nothing elsewhere, so those are dropped.
    pub fn take_findings(&mut self) -> Findings {
        let (skipped, repaired) = (std::mem::take(&mut self.skipped), std::mem::take(&mut self.repaired));
        let mut found = Findings { skipped, repaired, hollowed: Vec::new() };
        for problem in found.skipped.iter_mut().chain(&mut found.repaired).flatten().filter(|_| self.layer.built) {
            problem.cell = None;
        }
        found
    }

    /// The layer with flat cells.
    pub fn flat(self) -> Layer {
        match self.refined {
            Some(refined) => self.layer.derive(refined),
            None => self.layer,
        }
    }

    /// The layer as cell rows can hold it: the pieces of a repaired cell do not share ids.
    pub fn with_distinct_ids(self) -> Layer {
        let last = self.layer.last_id();
        if self.repaired.is_empty() { self.layer } else { self.layer.distinguished(last) }
    }

    /// The flat complex, and for each cell of the layer its pieces there.
    pub fn pieces(&self) -> (&Complex, Lists<u32>) {
        let (whole, count) = (&self.layer.complex, self.layer.complex.len() as usize);
        let Some(Derived { complex, origins }) = &self.refined else {
            return (whole, Lists::group(count, (0..whole.len()).zip(0..)));
        };
        let pieces =
            origins.iter().copied().zip(0..).filter(|&(origin, piece)| whole.dim(origin) == complex.dim(piece));
        (complex, Lists::group(count, pieces))
    }

    pub fn notes(&self) -> Vec<Note> {
        notes_on(&self.layer.name, &self.repaired, &self.skipped)
    }
}

fn openings(complex: &Complex, id: impl Fn(u32) -> i64) -> Vec<Defect> {
    let defect = |(cell, ridge, net): (u32, u32, i32)| {
        let location = complex.point(complex.anchor(ridge)).coords;
        let what = ["Vertex", "Edge", "Cell"][complex.dim(ridge).min(2)];
        let detail = format!("{what} {} at {} has a net sign of {net:+}.", id(ridge), place(location));
        Defect { cell, fault: Fault::NotClosed, detail, location: location.to_vec() }
    };
    complex.openings().into_iter().map(defect).collect()
}

/// For work that asks nothing of cells but a closed boundary.
pub fn require_closed(layer: &Layer) -> Result<()> {
    let Some(defect) = openings(&layer.complex, |cell| layer.id(cell)).into_iter().next() else { return Ok(()) };
    Err(layer.problem(&defect, Embedding::new(&layer.complex).tops_above(defect.cell)[0]).error(&layer.name))
}

/// Refines a complex and finds its defects, by its own cells. Only the top cells that are `suspect` get the
/// geometric check; the defects that it finds come second.
fn examine(
    complex: &Complex,
    id: impl Fn(u32) -> i64,
    suspect: impl Fn(&Complex, u32) -> bool,
) -> (Option<Derived>, [Vec<Defect>; 2]) {
    let mut broken = openings(complex, id);
    let (refined, more) = refine(complex, &broken.iter().map(|defect| defect.cell).collect::<Vec<_>>());
    broken.extend(more);
    let unfit = complex.star(broken.iter().map(|defect| defect.cell));
    let space = Embedding::new(refined.as_ref().map_or(complex, |refined| &refined.complex));
    let (mut checker, mut crossing) = (Checker::new(&space), Vec::new());
    for top in space.tops().into_iter().filter(|&top| top >= space.first(2)) {
        poll();
        let cell = refined.as_ref().map_or(top, |refined| refined.origins[top as usize]);
        if !unfit[cell as usize] && suspect(&space, top) {
            crossing.extend(checker.check(top).into_iter().map(|defect| Defect { cell, ..defect }));
        }
    }
    drop(checker);
    (refined, [broken, crossing])
}

/// Whether the boundary has several parts, which valid geometry may let touch.
fn has_parts(complex: &Complex, cell: u32) -> bool {
    patches(complex, complex.boundary(cell)).len() > 1
}

/// Checks every top cell, and deals with those that fail as `policy` says.
pub fn settle(layer: Layer, policy: OnInvalid) -> Result<Settled> {
    settle_cells(layer, policy, false)
}

/// The same for a layer that is only to be written as cell rows. Under `trust` its bad cells stay, for a later check to
/// find. Those that merely touch themselves are cut there all the same, which cannot be done once they are rows.
pub fn settle_document(layer: Layer, policy: OnInvalid) -> Result<Settled> {
    settle_cells(layer, policy, policy == OnInvalid::Trust)
}

fn settle_cells(layer: Layer, policy: OnInvalid, passes_all: bool) -> Result<Settled> {
    let suspect = |complex: &Complex, cell: u32| {
        policy != OnInvalid::Trust || passes_all || layer.built && has_parts(complex, cell)
    };
    let (refined, [broken, crossing]) = examine(&layer.complex, |cell| layer.id(cell), suspect);
    let (mut skipped, mut repaired) = (Vec::new(), Vec::new());
    if broken.is_empty() && crossing.is_empty() {
        return Ok(Settled { layer, refined, skipped, repaired });
    }
    drop(refined);
    let space = Embedding::new(&layer.complex);
    let mut by_top: Vec<(u32, &Defect)> = broken
        .iter()
        .flat_map(|defect| space.tops_above(defect.cell).into_iter().map(move |top| (top, defect)))
        .collect();
    let unbroken: rustc_hash::FxHashSet<u32> = crossing.iter().map(|defect| defect.cell).collect();
    by_top.extend(crossing.iter().map(|defect| (defect.cell, defect)));
    by_top.sort_by_key(|pair| pair.0);

    let (mut dropped, mut mended) = (Vec::new(), Vec::new());
    for defects in by_top.chunk_by(|x, y| x.0 == y.0) {
        let top = defects[0].0;
        let problems: Vec<Problem> = defects.iter().map(|(_, defect)| layer.problem(defect, top)).collect();
        let own = layer.complex.select([top]);
        // Cutting the boundary is the costly step, and serves both a cell that touches itself and a repair.
        let rewinds = policy == OnInvalid::Repair && space.dim(top) > 2;
        let noded = (unbroken.contains(&top) && (layer.built || rewinds)).then(|| noded(&own.complex)).flatten();
        let only_touches = noded.as_ref().filter(|_| layer.built).and_then(|noded| region(noded, Rule::Touching));
        let fits_rows = || !(0..own.complex.len()).any(|cell| repeats_a_face(&own.complex, cell));
        let fixed = match policy {
            _ if only_touches.is_some() => only_touches,
            OnInvalid::Trust if passes_all || unbroken.contains(&top) && fits_rows() => continue,
            OnInvalid::Error | OnInvalid::Trust => return Err(problems[0].error(&layer.name)),
            OnInvalid::Skip | OnInvalid::Repair => {
                let fixed = match noded.filter(|_| rewinds) {
                    Some(noded) => region(&noded, Rule::NonZero),
                    None => (policy == OnInvalid::Repair).then(|| repair(&own.complex)).flatten(),
                };
                if fixed.is_some() { &mut repaired } else { &mut skipped }.push(problems);
                fixed
            }
        };
        dropped.push(top);
        mended.extend(fixed.map(|fixed| own.then(fixed)));
    }
    let kept = layer.complex.select(layer.complex.tops().into_iter().filter(|top| dropped.binary_search(top).is_err()));
    let layer = if mended.is_empty() { layer.derive(kept) } else { splice(&layer, [kept].into_iter().chain(mended)) };
    let refined = if passes_all { refine_closed(&layer.complex) } else { refine(&layer.complex, &[]).0 };
    Ok(Settled { layer, refined, skipped, repaired })
}

/// One layer of several parts. Cells that we chose are shared again, and new ones get new ids; the pieces of a
/// user's cell keep its id.
fn splice(layer: &Layer, parts: impl Iterator<Item = Derived>) -> Layer {
    let (mut welder, mut origins) = (Welder::new(layer.complex.n()), Vec::new());
    for part in parts {
        let tops = part.complex.tops();
        let places = welder.append(&part.complex, |cell| layer.built && tops.binary_search(&cell).is_err());
        origins.resize(welder.draft.len() as usize, 0);
        places.iter().zip(part.origins).for_each(|(place, origin)| origins[place.cell() as usize] = origin);
    }
    let whole = welder.into_draft().finish_from(&origins);
    // A cap, and whatever else is made from a cell for its boundary, does not have that cell's feature.
    let is_lower = |cell: u32| whole.complex.dim(cell) < layer.complex.dim(whole.origins[cell as usize]);
    let lower: Vec<u32> = (0..whole.complex.len()).inspect(|_| poll()).filter(|&cell| is_lower(cell)).collect();
    let mut spliced = layer.derive(whole);
    lower.into_iter().for_each(|cell| spliced.labels[cell as usize] = NONE);
    if layer.built { spliced.distinguished(layer.last_id()) } else { spliced }
}
