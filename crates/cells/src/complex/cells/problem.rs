//! The ways in which a cell or a row can be invalid, and the errors that report them.
//!
//! A [`Fault`] is the kind of thing that is wrong. A [`Defect`] is a fault found at a cell of a
//! complex, which it names by the internal cell number. A [`Problem`] is a fault as the user sees
//! it, with the cell's id and the feature's key.

use polytope_kernel::error::{Error, Kind, excerpt, format_point};

/// The kind of a validity problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// A required value is NULL or missing.
    Null,
    /// Several rows give conflicting definitions of one id, or a boundary lists a cell twice.
    Duplicate,
    /// A boundary names an id that has no row.
    Dangling,
    /// A cell is in its own boundary, directly or through other cells.
    Cycle,
    /// The sigmas are out of range, wrong in number, or impossible for the cell.
    Sign,
    /// A cell's dimension disagrees with its boundary, the column `dim` or the space.
    Dimension,
    /// A vertex has the wrong number of coordinates, or a cell that is not a vertex has some.
    Coordinates,
    /// A coordinate is infinite or NaN.
    NotFinite,
    /// The column `exact` cannot be parsed, or does not match the column `coords`.
    Exact,
    /// A row's SRID differs from that of the other rows.
    Srid,
    /// A geometry cannot be parsed.
    Unreadable,
    /// The signs of a cell's facets do not cancel at some ridge.
    NotClosed,
    /// A cell has no length, area or volume.
    Degenerate,
    /// A cell intersects itself.
    Crossing,
    /// A bent cell cannot be cut into flat pyramids, because it is not star-shaped.
    Bent,
}

impl Fault {
    /// Returns the results of [`Self::name`] and [`Self::predicate`].
    fn texts(self) -> (&'static str, &'static str) {
        match self {
            Self::Null => ("null value", "has a NULL"),
            Self::Duplicate => ("duplicate id", "has a duplicate id"),
            Self::Dangling => ("dangling id", "names a missing boundary cell"),
            Self::Cycle => ("cycle", "is in its own boundary"),
            Self::Sign => ("bad sign", "has a bad sign"),
            Self::Dimension => ("bad dimension", "has an inconsistent dimension"),
            Self::Coordinates => (
                "bad coordinate count",
                "has the wrong number of coordinates",
            ),
            Self::NotFinite => ("not finite", "has a coordinate that is not finite"),
            Self::Exact => ("bad exact", "has a bad value in exact"),
            Self::Srid => ("mixed srid", "has another SRID than the rest"),
            Self::Unreadable => ("unreadable geometry", "cannot be read"),
            Self::NotClosed => ("not closed", "is not closed"),
            Self::Degenerate => ("degenerate", "is degenerate"),
            Self::Crossing => ("self-intersection", "crosses itself"),
            Self::Bent => ("bent", "is bent and not star-shaped"),
        }
    }

    /// Returns the text for the column `problem` of `complex_validate`.
    pub fn name(self) -> &'static str {
        self.texts().0
    }

    /// Returns the phrase that follows the cell's name in an error message, such as "is not
    /// closed".
    pub(crate) fn predicate(self) -> &'static str {
        self.texts().1
    }
}

/// A fault found at one cell of a complex. `Layer::problem` converts it to a [`Problem`] for the
/// user.
#[derive(Clone, Debug)]
pub struct Defect {
    /// The number of the cell in its complex, which is not the id that the user sees.
    pub cell: u32,
    pub fault: Fault,
    /// The sentence for the DETAIL of an error.
    pub detail: String,
    /// The coordinates of a point at or near the fault.
    pub location: Vec<f64>,
}

impl Defect {
    /// Creates a defect whose detail is the sentence "{what} at {location}."
    pub fn at(cell: u32, fault: Fault, what: &str, location: &[f64]) -> Self {
        Self {
            cell,
            fault,
            detail: format!("{what} at {}.", format_point(location)),
            location: location.to_vec(),
        }
    }
}

/// The kind of input that the user gave. It decides how an error's hint tells the user to list all
/// problems.
#[derive(Clone, Copy)]
pub enum InputKind {
    /// A source, which `complex_validate` accepts directly.
    Source,
    /// A file or its text. `complex_validate` accepts it only after the SQL function named `reader`
    /// has converted it to rows.
    Document { reader: &'static str },
}

impl InputKind {
    /// Returns the sentence of a hint that shows how to run `complex_validate` on the input called
    /// `name`.
    fn how_to_validate(self, name: &str) -> String {
        let call = match self {
            Self::Document { reader } => format!(
                "After CREATE TABLE t AS SELECT * FROM {reader}(doc, on_invalid => 'trust'), \
                 complex_validate('t')"
            ),
            Self::Source if excerpt(name) == name => {
                format!("complex_validate('{}')", name.replace('\'', "''"))
            }
            Self::Source => "complex_validate(source)".into(),
        };
        format!("{call} lists every problem.")
    }
}

/// A validity problem as the user sees it: one row of the result of `complex_validate`.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The id of the invalid cell, if the problem has one.
    pub cell: Option<i64>,
    /// The key of the invalid feature, if it has one.
    pub feature: Option<String>,
    pub fault: Fault,
    pub detail: String,
    pub location: Option<Vec<f64>>,
}

impl Problem {
    /// Returns the subject of a message about this problem: the cell, the feature, both, or "a row"
    /// if neither is known.
    pub fn subject(&self) -> String {
        match (self.cell, self.feature.as_deref().map(excerpt)) {
            (Some(cell), Some(feature)) => format!("cell {cell} of feature \"{feature}\""),
            (Some(cell), None) => format!("cell {cell}"),
            (None, Some(feature)) => format!("feature \"{feature}\""),
            (None, None) => "a row".into(),
        }
    }

    /// Returns the error for a problem found while a `polytope` value is constructed. The message
    /// names no source, since a value has none.
    pub fn error_for_value(&self) -> Error {
        let prefix = if self.fault == Fault::NotClosed {
            "the boundary of "
        } else {
            ""
        };
        let hint = "polytope(shape, 'repair') mends it where it can, and polytope(shape, 'skip') \
                    gives NULL.";
        Error::new(
            Kind::Data,
            format!("{prefix}the shape {}", self.fault.predicate()),
            hint,
        )
        .detail(&self.detail)
    }

    /// Returns the error for a problem in the source called `source`.
    pub fn error(&self, source: &str) -> Error {
        self.error_in(InputKind::Source, source)
    }

    /// Returns the error for a problem in the source called `source` that no repair can solve.
    pub fn error_beyond_repair(&self, source: &str) -> Error {
        let mut error = self.error(source);
        error.message.push_str(", and cannot be mended");
        error.hint = "Correct it, or give on_invalid => 'repair' to go on without it.".into();
        error
    }

    /// Returns the error for a problem in an input of the kind `input`, which the message calls
    /// `name`.
    pub(crate) fn error_in(&self, input: InputKind, name: &str) -> Error {
        let prefix = if self.fault == Fault::NotClosed {
            "boundary of "
        } else {
            ""
        };
        let short = excerpt(name);
        let message = format!(
            "{prefix}{} in \"{short}\" {}",
            self.subject(),
            self.fault.predicate()
        );
        let remedy = match self.fault {
            Fault::NotClosed | Fault::Crossing => {
                "on_invalid => 'repair' mends such cells where it can; 'skip' leaves them out."
            }
            Fault::Degenerate => "on_invalid => 'skip' leaves such cells out.",
            Fault::Bent => "complex_overlay_terms takes bent cells as they are.",
            Fault::Cycle => "If each dimension has keys of its own, use complex_graded_tables.",
            Fault::Dangling => {
                "A source needs the cells of every dimension, so store results without dims."
            }
            _ => "Correct the row, or filter it out in the source.",
        };
        let hint = format!("{} {remedy}", input.how_to_validate(name));
        Error::new(Kind::Data, message, hint).detail(&self.detail)
    }
}
