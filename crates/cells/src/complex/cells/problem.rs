//! What can be wrong with a cell, and how it is told.

use polytope_kernel::error::{Error, Kind, excerpt, place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Null,
    Duplicate,
    Dangling,
    Cycle,
    Sign,
    Dimension,
    Coordinates,
    NotFinite,
    Exact,
    Srid,
    Unreadable,
    NotClosed,
    Degenerate,
    Crossing,
    Bent,
}

impl Fault {
    /// The column `problem` of `complex_validate`, and what an error says of the cell.
    fn words(self) -> (&'static str, &'static str) {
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

    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What a message says of a cell that has it.
    pub(crate) fn predicate(self) -> &'static str {
        self.words().1
    }
}

/// A fault of a cell of a complex, by its number there.
#[derive(Clone, Debug)]
pub struct Defect {
    pub cell: u32,
    pub fault: Fault,
    pub detail: String,
    pub location: Vec<f64>,
}

impl Defect {
    /// The detail is the sentence "{what} at {location}."
    pub fn at(cell: u32, fault: Fault, what: &str, location: &[f64]) -> Self {
        Self {
            cell,
            fault,
            detail: format!("{what} at {}.", place(location)),
            location: location.to_vec(),
        }
    }
}

/// What the user gave, which decides how they can have all its problems listed.
#[derive(Clone, Copy)]
pub enum Input {
    Source,
    /// A file or its text. `complex_validate` takes it only once the SQL function `reader` has made
    /// rows of it.
    Document {
        reader: &'static str,
    },
}

impl Input {
    /// The sentence of a hint that leads to `complex_validate`.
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

/// A row of `complex_validate`.
#[derive(Clone, Debug)]
pub struct Problem {
    pub cell: Option<i64>,
    pub feature: Option<String>,
    pub fault: Fault,
    pub detail: String,
    pub location: Option<Vec<f64>>,
}

impl Problem {
    /// The cell, the feature or both.
    pub fn subject(&self) -> String {
        match (self.cell, self.feature.as_deref().map(excerpt)) {
            (Some(cell), Some(feature)) => format!("cell {cell} of feature \"{feature}\""),
            (Some(cell), None) => format!("cell {cell}"),
            (None, Some(feature)) => format!("feature \"{feature}\""),
            (None, None) => "a row".into(),
        }
    }

    /// Where it is one of a value that is being made, which has no source.
    pub fn error_of_a_value(&self) -> Error {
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

    pub fn error(&self, source: &str) -> Error {
        self.error_in(Input::Source, source)
    }

    /// `name` is what messages call the input.
    pub(crate) fn error_in(&self, input: Input, name: &str) -> Error {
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
