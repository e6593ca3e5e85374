//! One row of a source of cells, and the two layouts that such rows come in. Jobs serialize both
//! types, so their fields and variants are a stored format.

use serde::{Deserialize, Serialize};

use crate::complex::{Feature, Srid};

/// The way in which a source spreads its cells over rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Layout {
    /// Each cell has one row, with its whole boundary in arrays.
    Cells,
    /// Each pair of a cell and a boundary cell has one row, and so does each vertex.
    Incidences,
}

/// One unchecked row of a source of cells. A NULL array is represented by an empty one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    /// The id of the cell.
    pub cell: Option<i64>,
    /// The dimension that the row states for the cell.
    pub dim: Option<i64>,
    /// The ids of the boundary cells.
    pub boundary: Vec<i64>,
    /// The sigma of each boundary cell.
    pub sigma: Vec<i64>,
    /// The coordinates of a vertex, rounded to floats.
    pub coords: Vec<f64>,
    /// The exact coordinates of a vertex as the text of fractions, or empty if `coords` is exact.
    pub exact: Vec<String>,
    pub feature: Option<Feature>,
    pub srid: Option<Srid>,
    /// The name of an array column that had a NULL element, if there was one.
    pub null_in: Option<String>,
}
