//! What the mesh readers share: the type of a parsed object, a tokenizer for text formats, and the
//! syntax errors.

use polytope_cells::shape::{Path, Polygon};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::limits::poll;

const FORMATS_HINT: &str =
    "Give the content of an OBJ, OFF, STL or PLY file, and a binary one as bytea.";

/// A named part of a mesh file, or the whole file if it has no such parts.
#[derive(Default)]
pub(super) struct MeshObject {
    pub name: Option<String>,
    pub faces: Vec<Polygon>,
    pub lines: Vec<Path>,
    pub points: Path,
}

/// A non-empty line of a text mesh, split into words, with its line number for error messages.
#[derive(Clone)]
pub(super) struct Line<'a> {
    pub number: usize,
    pub words: Vec<&'a str>,
}

pub(super) fn invalid_mesh(format: &str, detail: String) -> Error {
    Error::new(Kind::Syntax, format!("invalid {format} mesh"), FORMATS_HINT).detail(detail)
}

impl Line<'_> {
    /// Returns a syntax error that quotes this line and says `what` is wrong with it.
    pub fn error(&self, what: &str) -> Error {
        let error = Error::new(
            Kind::Syntax,
            format!("invalid mesh at line {}", self.number),
            FORMATS_HINT,
        );
        error.detail(format!("{what} in \"{}\".", excerpt(&self.words.join(" "))))
    }

    /// Parses `N` finite numbers, starting at the word with the index `first`.
    pub fn numbers<const N: usize>(&self, first: usize) -> Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for (index, number) in (first..).zip(&mut numbers) {
            let parsed = self
                .words
                .get(index)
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

/// Returns a line without its `#` comment. Exporters number their parts with `#`, so in the name of
/// an object or group a `#` starts a comment only if it stands alone as a word. STL has no
/// comments, so the name of a solid keeps every `#`.
fn without_comment(line: &str) -> &str {
    let keyword = line.split_whitespace().next().unwrap_or_default();
    if keyword.eq_ignore_ascii_case("solid") {
        return line;
    }
    let is_name = matches!(keyword, "o" | "g");
    let opens = |&(index, _): &(usize, &str)| {
        !is_name
            || line[..index].ends_with([' ', '\t'])
                && !line[index + 1..].starts_with(|c: char| !c.is_whitespace())
    };
    line.match_indices('#')
        .find(opens)
        .map_or(line, |(index, _)| &line[..index])
}

/// Returns the non-empty lines of a text mesh, without comments. A trailing backslash joins a line
/// to the next.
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
