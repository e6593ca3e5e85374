//! The one error type, and the closed list of its kinds.

/// What went wrong, in the classes that a caller can act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An argument has a value that the function does not take.
    Argument,
    /// An argument or a column that needs a value is NULL.
    Null,
    /// Cells are inconsistent, not closed or cross themselves.
    Data,
    /// Text or bytes are not in the format that they claim.
    Syntax,
    /// A number does not fit a float.
    Range,
    /// A source is not a table or one query.
    Source,
    /// A source lacks the columns of every layout.
    Columns,
    /// A column has a type that its role does not take.
    Type,
    /// Input is past a stated limit.
    Limit,
    /// The call needs more memory than it may have.
    Memory,
    /// The sources of a job are not those that it was planned with.
    Changed,
}

/// A short lower-case message, the particulars, and what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: Kind,
    pub message: String,
    pub detail: Option<String>,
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

    #[must_use]
    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self {
            detail: Some(detail.into()),
            ..self
        }
    }

    /// Says where it happened: "… in {place}".
    #[must_use]
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self {
            message: format!("{} in {place}", self.message),
            ..self
        }
    }
}

/// The value that `word` names among the `choices` of an argument.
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

/// Users' text, cut to a length that fits a message. A query that opens with a comment goes by
/// that.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 200;
    if let Some((comment, _)) = text.split_once(" */ ").filter(|_| text.starts_with("/* ")) {
        return excerpt(&comment[3..]);
    }
    let mut short: String = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push_str("...");
    }
    short
}

/// A point as messages write it.
pub fn place(coords: &[f64]) -> String {
    let plain = |x: f64| x == 0.0 || (1e-6..1e15).contains(&x.abs());
    let words: Vec<_> = coords
        .iter()
        .map(|&x| {
            if plain(x) {
                format!("{x}")
            } else {
                format!("{x:e}")
            }
        })
        .collect();
    format!("({})", words.join(", "))
}
