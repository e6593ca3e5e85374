//! The error type that all crates share, its kinds, and helpers that format messages.

/// The class of an error, which tells a caller what to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An argument has a value that the function does not take.
    Argument,
    /// An argument or a column that needs a value is NULL.
    Null,
    /// Cells are inconsistent, not closed or cross themselves.
    Data,
    /// Text or bytes are not in the format that they claim to be in.
    Syntax,
    /// A number does not fit a float.
    Range,
    /// A source is neither a table nor a single query.
    Source,
    /// The columns of a source match none of the supported column layouts.
    Columns,
    /// A column has a type that is not allowed for the column's role.
    Type,
    /// The input exceeds a documented limit.
    Limit,
    /// The call needs more memory than it is allowed.
    Memory,
    /// The sources of a job have changed since the job was planned.
    Changed,
}

/// An error for the user, with the parts of a PostgreSQL error report.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: Kind,
    /// The primary message, which is short and in lower case.
    pub message: String,
    /// The particulars of the error, if there are any.
    pub detail: Option<String>,
    /// Advice on what the user can do about the error.
    pub hint: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(kind: Kind, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            detail: None,
            hint: hint.into(),
        }
    }

    /// Returns the error with its detail set.
    #[must_use]
    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self {
            detail: Some(detail.into()),
            ..self
        }
    }

    /// Returns the error with " in {place}" appended to its message, to say where it happened.
    #[must_use]
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self {
            message: format!("{} in {place}", self.message),
            ..self
        }
    }
}

/// Parses a keyword argument: returns the value that `word` names in `choices`, ignoring ASCII case
/// and surrounding white space. The error for an unknown word names the `argument` and lists the
/// choices.
pub fn choose<T: Copy>(argument: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices
            .iter()
            .map(|(name, _)| format!("'{name}'"))
            .collect();
        let message = format!("unknown {argument} \"{}\"", excerpt(word));
        Error::new(
            Kind::Argument,
            message,
            format!("Use one of {}.", names.join(", ")),
        )
    })
}

/// Shortens a user's text to a length that fits in a message, and replaces control characters by
/// spaces. A query that starts with a `/* comment */` is represented by the text of that comment.
pub fn excerpt(text: &str) -> String {
    const MAX_CHARS: usize = 200;
    if let Some((comment, _)) = text.split_once(" */ ").filter(|_| text.starts_with("/* ")) {
        return excerpt(&comment[3..]);
    }
    let mut short: String = text
        .chars()
        .take(MAX_CHARS)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text.chars().nth(MAX_CHARS).is_some() {
        short.push_str("...");
    }
    short
}

/// Formats the coordinates of a point for a message, such as `(1, 2.5)`.
pub fn format_point(coords: &[f64]) -> String {
    let is_decimal = |x: f64| x == 0.0 || (1e-6..1e15).contains(&x.abs());
    let words: Vec<_> = coords
        .iter()
        .map(|&x| {
            if is_decimal(x) {
                format!("{x}")
            } else {
                format!("{x:e}")
            }
        })
        .collect();
    format!("({})", words.join(", "))
}
