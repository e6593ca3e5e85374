//! Words the notices and warnings about input that was skipped, repaired or interpreted by a guess.

use polytope_kernel::error::{Result, excerpt, format_point};
use polytope_kernel::notice::Notice;

use super::policy::OnInvalid;
use crate::complex::{Fault, Problem};

/// The largest number of cells or features that one notice lists.
const MAX_LISTED: usize = 20;

/// A record of what validation skipped, repaired or guessed in a source, from which the user's
/// notices are made.
#[derive(Clone, Default)]
pub struct ValidationReport {
    /// The problems of each cell that was left out.
    pub skipped: Vec<Vec<Problem>>,
    /// The problems of each cell that was repaired.
    pub repaired: Vec<Vec<Problem>>,
    /// The keys of the solids in which an inner shell was taken for a cavity, although it was
    /// oriented like an outer shell.
    pub assumed_cavities: Vec<Option<Box<str>>>,
    /// The keys of the features with a nearly closed shell (one whose openings are small for its
    /// area) that was kept as a surface. Each key comes with a point on an opening.
    pub open: Vec<(Option<Box<str>>, [f64; 3])>,
}

impl ValidationReport {
    pub fn is_empty(&self) -> bool {
        self.skipped.is_empty()
            && self.repaired.is_empty()
            && self.assumed_cavities.is_empty()
            && self.open.is_empty()
    }

    /// Fails under `mend` if anything was left out of the source called `source`.
    pub fn check_is_whole(&self, policy: OnInvalid, source: &str) -> Result<()> {
        match self.skipped.first() {
            Some(problems) if policy == OnInvalid::Mend => {
                Err(problems[0].error_beyond_repair(source))
            }
            _ => Ok(()),
        }
    }

    pub fn extend(&mut self, other: Self) {
        self.skipped.extend(other.skipped);
        self.repaired.extend(other.repaired);
        self.assumed_cavities.extend(other.assumed_cavities);
        self.open.extend(other.open);
    }

    /// Returns the notices and warnings for everything in the report. `source` is the name of the
    /// source, as the messages show it.
    pub fn notices(&self, source: &str) -> Vec<Notice> {
        let mut notices = invalid_cell_notices(source, &self.repaired, &self.skipped);
        notices.extend(self.assumed_cavities.first().map(|first| {
            let count = self.assumed_cavities.len();
            let source = excerpt(source);
            let first = first
                .as_ref()
                .map(|key| format!(" The first is \"{}\".", excerpt(key)))
                .unwrap_or_default();
            Notice {
                warning: false,
                message: format!(
                    "took an inner shell for a cavity in {count} of the solids of \
                     \"{source}\""
                ),
                detail: format!(
                    "It is wound like a part. To keep it as one, give it a row or an object of \
                     its own.{first}"
                ),
            }
        }));
        notices.extend((!self.open.is_empty()).then(|| self.open_shell_notice(source)));
        notices
    }

    /// Returns the notice about nearly closed shells that were kept as surfaces.
    fn open_shell_notice(&self, source: &str) -> Notice {
        let line = |(key, at): &(Option<Box<str>>, [f64; 3])| match key {
            Some(key) => format!("\"{}\" is open at {}.", excerpt(key), format_point(at)),
            None => format!("One is open at {}.", format_point(at)),
        };
        let mut lines: Vec<String> = self.open.iter().take(MAX_LISTED).map(line).collect();
        lines.push(
            "What is open has no volume, and nothing is inside it. on_invalid => 'mend' \
             closes it."
                .into(),
        );
        let count = self.open.len();
        let source = excerpt(source);
        let message = format!(
            "took a shell that is nearly closed for a surface in {count} of the features of \
             \"{source}\""
        );
        Notice {
            warning: false,
            message,
            detail: lines.join("\n"),
        }
    }
}

/// Returns a notice about the repaired cells of a source and a warning about its skipped cells,
/// each only if there are such cells. `repaired` and `skipped` have the problems of each cell.
pub(super) fn invalid_cell_notices(
    source: &str,
    repaired: &[Vec<Problem>],
    skipped: &[Vec<Problem>],
) -> Vec<Notice> {
    let notice = |(warning, verb, cells): (bool, &str, &[Vec<Problem>])| {
        let mut names: Vec<String> = cells
            .iter()
            .take(MAX_LISTED)
            .map(|problems| problems[0].subject())
            .collect();
        let mut reasons: Vec<String> = names
            .iter()
            .zip(cells)
            .map(|(name, problems)| format!("{name}: {}", problems[0].detail))
            .collect();
        if cells.len() > MAX_LISTED {
            names.push("and more".into());
            reasons.push("complex_validate lists every problem.".into());
        }
        if !warning
            && cells
                .iter()
                .flatten()
                .any(|problem| problem.fault == Fault::NotClosed)
        {
            reasons.push(
                "What closes an open boundary is a guess, and so is the measure that it gives."
                    .into(),
            );
        }
        let plural = if cells.len() == 1 { "" } else { "s" };
        let message = format!(
            "{verb} {} invalid cell{plural} in \"{}\": {}",
            cells.len(),
            excerpt(source),
            names.join(", ")
        );
        Notice {
            warning,
            message,
            detail: reasons.join("\n"),
        }
    };
    [(false, "repaired", repaired), (true, "skipped", skipped)]
        .into_iter()
        .filter(|kind| !kind.2.is_empty())
        .map(notice)
        .collect()
}
