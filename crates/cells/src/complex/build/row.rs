//! One row of a source of cells, and the two layouts that such rows come in. Jobs store both.

use serde::{Deserialize, Serialize};

use crate::complex::{Feature, Srid};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Layout {
    /// One row a cell.
    Cells,
    /// One row an incidence, and one a vertex.
    Incidences,
}

/// One row of a source. A NULL array is empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    pub cell: Option<i64>,
    pub dim: Option<i64>,
    pub boundary: Vec<i64>,
    pub sigma: Vec<i64>,
    pub coords: Vec<f64>,
    pub exact: Vec<String>,
    pub feature: Option<Feature>,
    pub srid: Option<Srid>,
    /// The name of an array that held a NULL.
    pub null_in: Option<String>,
}
