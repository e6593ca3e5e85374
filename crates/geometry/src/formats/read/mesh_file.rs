//! What the files of all mesh formats are made of: objects, and in text, lines of words. Their
//! errors are here too.

use polytope_cells::shape::{Path, Polygon};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::poll;

const FORMATS: &str =
    "Give the content of an OBJ, OFF, STL or PLY file, and a binary one as bytea.";

/// A part of a file that has a name of its own, or else the whole file.
#[derive(Default)]
pub(super) struct Object {
    pub name: Option<String>,
    pub faces: Vec<Polygon>,
    pub lines: Vec<Path>,
    pub points: Path,
}

/// The words of a line that has any, and its number.
pub(super) struct Line<'a> {
    number: usize,
    pub words: Vec<&'a str>,
}

pub(super) fn invalid_mesh(format: &str, detail: String) -> Error {
    Error::new(Kind::Syntax, format!("invalid {format} mesh"), FORMATS).detail(detail)
}

impl Line<'_> {
    pub fn error(&self, what: &str) -> Error {
        let error = Error::new(
            Kind::Syntax,
            format!("invalid mesh at line {}", self.number),
            FORMATS,
        );
        error.detail(format!("{what} in \"{}\".", excerpt(&self.words.join(" "))))
    }

    pub fn numbers<const N: usize>(&self, first: usize) -> Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for (place, number) in (first..).zip(&mut numbers) {
            let parsed = self
                .words
                .get(place)
                .and_then(|word| word.parse().ok())
                .filter(|x: &f64| x.is_finite());
            *number = parsed.ok_or_else(|| {
                self.error(&format!(
                    "There are not {N} finite numbers with a decimal point"
                ))
            })?;
        }
        Ok(numbers)
    }
}

/// Exporters number their parts with a hash, so in a name only one with a space after it opens a
/// comment.
fn without_comment(line: &str) -> &str {
    let is_name = matches!(line.split_whitespace().next(), Some("o" | "g"));
    let opens = |&(place, _): &(usize, &str)| {
        !is_name
            || line[..place].ends_with([' ', '\t'])
                && !line[place + 1..].starts_with(|c: char| !c.is_whitespace())
    };
    line.match_indices('#')
        .find(opens)
        .map_or(line, |(place, _)| &line[..place])
}

/// Without comments; a backslash joins a line to the next.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let mut physical = text.lines().flat_map(|line| line.split('\r')).zip(1..);
    std::iter::from_fn(move || {
        let mut words = Vec::new();
        loop {
            poll();
            let Some((line, number)) = physical.next() else {
                return (!words.is_empty()).then_some(Line {
                    number: text.lines().count(),
                    words,
                });
            };
            let content = without_comment(line).trim_end();
            words.extend(content.trim_end_matches('\\').split_whitespace());
            if !content.ends_with('\\') && !words.is_empty() {
                return Some(Line { number, words });
            }
        }
    })
}
