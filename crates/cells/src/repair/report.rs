//! What the user is told about cells that were not valid.

use polytope_kernel::error::{excerpt, place};

use crate::complex::{Fault, Problem};
use polytope_kernel::notice::Notice;

/// So many cells or features are named in one note.
const NAMED: usize = 20;

/// The problems of each cell that was left out, and of each that was repaired.
#[derive(Clone, Default)]
pub struct ValidationReport {
    pub skipped: Vec<Vec<Problem>>,
    pub repaired: Vec<Vec<Problem>>,
    /// The keys of the solids in which a shell that was wound like a part is taken for a cavity.
    pub hollowed: Vec<Option<Box<str>>>,
    /// The keys of the surfaces that are all but closed, each with a point at which it is open.
    pub open: Vec<(Option<Box<str>>, [f64; 3])>,
}

impl ValidationReport {
    pub fn is_empty(&self) -> bool {
        self.skipped.is_empty()
            && self.repaired.is_empty()
            && self.hollowed.is_empty()
            && self.open.is_empty()
    }

    pub fn extend(&mut self, other: Self) {
        self.skipped.extend(other.skipped);
        self.repaired.extend(other.repaired);
        self.hollowed.extend(other.hollowed);
        self.open.extend(other.open);
    }

    pub fn notices(&self, source: &str) -> Vec<Notice> {
        let mut notices = notes_on(source, &self.repaired, &self.skipped);
        notices.extend(self.hollowed.first().map(|first| {
            let count = self.hollowed.len();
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
        notices.extend((!self.open.is_empty()).then(|| self.note_on_open(source)));
        notices
    }

    fn note_on_open(&self, source: &str) -> Notice {
        let line = |(key, at): &(Option<Box<str>>, [f64; 3])| match key {
            Some(key) => format!("\"{}\" is open at {}.", excerpt(key), place(at)),
            None => format!("One is open at {}.", place(at)),
        };
        let mut lines: Vec<String> = self.open.iter().take(NAMED).map(line).collect();
        lines.push(
            "What is open has no volume, and nothing is inside it. on_invalid => 'repair' \
             closes it."
                .into(),
        );
        let count = self.open.len();
        let source = excerpt(source);
        let message = format!(
            "took a shell that is all but closed for a surface in {count} of the features of \
             \"{source}\""
        );
        Notice {
            warning: false,
            message,
            detail: lines.join("\n"),
        }
    }
}

/// Tells of the cells of a source that were repaired and of those that were left out, given the
/// problems of each.
pub(super) fn notes_on(
    source: &str,
    repaired: &[Vec<Problem>],
    skipped: &[Vec<Problem>],
) -> Vec<Notice> {
    let notice = |(warning, verb, cells): (bool, &str, &[Vec<Problem>])| {
        let mut names: Vec<String> = cells
            .iter()
            .take(NAMED)
            .map(|problems| problems[0].subject())
            .collect();
        let mut reasons: Vec<String> = names
            .iter()
            .zip(cells)
            .map(|(name, problems)| format!("{name}: {}", problems[0].detail))
            .collect();
        if cells.len() > NAMED {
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
