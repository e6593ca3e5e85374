//! A complex with the names that its user knows: ids, features, the source and the SRID.

use std::rc::Rc;

use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::Points;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll};
use serde::{Deserialize, Serialize};

use crate::complex::{Complex, Defect, Derived, Fault, Problem, Srid};

/// What a row of the source says about the thing that it describes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Feature {
    pub key: Option<Box<str>>,
    /// The columns `lo` and `hi`, where they were asked for.
    #[serde(skip)]
    pub interval: Option<Box<[Option<f64>; 2]>>,
}

impl Feature {
    pub fn named(key: impl Into<Box<str>>) -> Self {
        Self {
            key: Some(key.into()),
            interval: None,
        }
    }

    /// A problem of a row that has no cells yet.
    pub fn problem(&self, fault: Fault, detail: String) -> Problem {
        Problem {
            cell: None,
            feature: self.key.as_deref().map(String::from),
            fault,
            detail,
            location: None,
        }
    }

    /// Where this is, for a message.
    pub fn place(&self, source: &str) -> String {
        format!(
            "feature \"{}\" of \"{}\"",
            excerpt(self.key.as_deref().unwrap_or("NULL")),
            excerpt(source)
        )
    }
}

#[derive(Clone, Debug)]
pub struct Layer {
    /// The source, as its user wrote it.
    pub name: String,
    pub complex: Complex,
    /// Empty where each id is the cell's number plus one. The pieces of a refined cell share its
    /// id.
    pub ids: Vec<i64>,
    /// For each cell its place in `features`, or `NONE`.
    pub labels: Vec<u32>,
    pub features: Rc<Vec<Feature>>,
    pub srid: Option<Srid>,
    /// Whether we chose the cells, from geometry. Then we may split them where they touch.
    pub built: bool,
}

impl Layer {
    /// A layer without features.
    pub fn new(name: &str, complex: Complex) -> Self {
        let labels = vec![NONE; complex.len() as usize];
        Self {
            name: name.into(),
            complex,
            ids: Vec::new(),
            labels,
            features: Rc::default(),
            srid: None,
            built: false,
        }
    }

    #[inline]
    pub fn id(&self, cell: u32) -> i64 {
        self.ids
            .get(cell as usize)
            .copied()
            .unwrap_or(i64::from(cell) + 1)
    }

    #[inline]
    pub fn feature(&self, cell: u32) -> Option<&Feature> {
        self.features.get(self.labels[cell as usize] as usize)
    }

    #[inline]
    pub fn key(&self, cell: u32) -> Option<&str> {
        self.feature(cell)?.key.as_deref()
    }

    /// The source, quoted for a message.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", excerpt(&self.name))
    }

    pub fn space(&self) -> Space<'_> {
        Space {
            name: &self.name,
            n: self.complex.n(),
            srid: self.srid,
        }
    }

    /// A cell with its feature and the source, for a message.
    pub fn describe(&self, cell: u32) -> String {
        let feature = self
            .key(cell)
            .map(|key| format!(" of feature \"{}\"", excerpt(key)))
            .unwrap_or_default();
        format!("cell {}{feature} in {}", self.id(cell), self.quoted())
    }

    /// The same source with other cells, numbered afresh.
    #[must_use]
    pub fn with(&self, complex: Complex, labels: Vec<u32>) -> Self {
        Self {
            name: self.name.clone(),
            complex,
            ids: Vec::new(),
            labels,
            features: self.features.clone(),
            ..*self
        }
    }

    /// Cells made from this layer's, each with the id and the feature of its origin.
    #[must_use]
    pub fn derive(&self, Derived { complex, origins }: Derived) -> Self {
        let labels = origins
            .iter()
            .map(|&origin| self.labels[origin as usize])
            .collect();
        Self {
            ids: origins.iter().map(|&origin| self.id(origin)).collect(),
            ..self.with(complex, labels)
        }
    }

    /// Gives each cell an id of its own, and takes the feature from the seams between the pieces of
    /// one cell.
    #[must_use]
    pub fn renumbered(mut self) -> Self {
        for cell in 0..self.complex.len() {
            poll();
            let label = self.labels[cell as usize];
            for face in self.complex.boundary(cell) {
                let own = &mut self.labels[face.cell() as usize];
                *own = if *own == label { NONE } else { *own };
            }
        }
        Self {
            ids: Vec::new(),
            ..self
        }
    }

    /// Leaves each id with the first cell of the highest dimension that has it. The other pieces
    /// get new ids above `last`, as do the seams, which also lose the feature.
    #[must_use]
    pub fn distinguished(self, mut last: i64) -> Self {
        let mut ids = self.ids.clone();
        let mut seen = rustc_hash::FxHashSet::default();
        for cell in (0..=self.complex.n())
            .rev()
            .flat_map(|dim| self.complex.cells(dim))
            .take(ids.len())
        {
            poll();
            while !seen.insert(ids[cell as usize]) {
                last = last.wrapping_add(1);
                ids[cell as usize] = last;
            }
        }
        Self {
            ids,
            ..self.renumbered()
        }
    }

    pub fn last_id(&self) -> i64 {
        self.ids
            .iter()
            .copied()
            .max()
            .unwrap_or(self.complex.len().into())
    }

    /// The cells with these ids.
    pub fn find(&self, ids: &[i64]) -> Result<Vec<u32>> {
        let cells: rustc_hash::FxHashMap<i64, u32> = (0..self.complex.len())
            .polled()
            .map(|cell| (self.id(cell), cell))
            .collect();
        let missing = |id: i64| {
            let message = format!("there is no cell {id} in {}", self.quoted());
            Error::new(
                Kind::Argument,
                message,
                "Use ids from the column cell of the source.",
            )
        };
        ids.iter()
            .map(|id| cells.get(id).copied().ok_or_else(|| missing(*id)))
            .collect()
    }

    /// A defect in the user's terms. `top` is a cell above it, whose feature stands in if it has
    /// none.
    pub fn problem(&self, defect: &Defect, top: u32) -> Problem {
        Problem {
            cell: Some(self.id(defect.cell)),
            feature: self.key(top).or(self.key(defect.cell)).map(String::from),
            fault: defect.fault,
            detail: defect.detail.clone(),
            location: Some(defect.location.clone()),
        }
    }
}

/// What two sources must agree on. A dimension of 0, which an empty source has, agrees with any.
#[derive(Clone, Copy, Debug)]
pub struct Space<'a> {
    pub name: &'a str,
    pub n: usize,
    pub srid: Option<Srid>,
}

impl Space<'_> {
    /// The SRID of both.
    pub fn common(self, other: Space) -> Result<Option<Srid>> {
        let differ = |x: String, y: String, hint: &str| {
            let message = format!(
                "\"{}\" has {x}, but \"{}\" has {y}",
                excerpt(self.name),
                excerpt(other.name)
            );
            Err(Error::new(Kind::Data, message, hint))
        };
        match (self.srid, other.srid) {
            _ if self.n != other.n && self.n.min(other.n) > 0 => {
                let hint = "Add an axis with complex_extrude, or remove one with complex_slice.";
                differ(format!("{} dimensions", self.n), other.n.to_string(), hint)
            }
            (Some(x), Some(y)) if x != y => differ(
                format!("SRID {x}"),
                format!("SRID {y}"),
                "Bring both into one system with ST_Transform.",
            ),
            (x, y) => Ok(x.or(y)),
        }
    }
}

/// Checks that two layers lie in one space, and returns its SRID. An empty layer takes the other's
/// dimension.
pub fn common_space(a: &mut Layer, b: &mut Layer) -> Result<Option<Srid>> {
    if a.complex.is_empty() {
        a.complex = Complex::new(Points::new(b.complex.n()));
    }
    if b.complex.is_empty() {
        b.complex = Complex::new(Points::new(a.complex.n()));
    }
    a.space().common(b.space())
}
