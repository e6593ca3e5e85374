//! Layers: complexes with the cell ids, feature keys, source name and SRID that the user knows.

use std::rc::Rc;

use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::Points;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll};
use serde::{Deserialize, Serialize};

use crate::complex::{Complex, Defect, Derived, Fault, Problem, Srid};

/// The attributes of a feature, as read from a row of its source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Feature {
    /// The key that identifies the feature, as text. It is `None` for NULL.
    pub key: Option<Box<str>>,
    /// The values of the columns `lo` and `hi`, if the caller asked for those columns to be read.
    #[serde(skip)]
    pub interval: Option<Box<[Option<f64>; 2]>>,
}

impl Feature {
    /// Creates a feature with this key and no interval.
    pub fn named(key: impl Into<Box<str>>) -> Self {
        Self {
            key: Some(key.into()),
            interval: None,
        }
    }

    /// Returns a problem that names this feature and no cell, for a row whose cells have not been
    /// built.
    pub fn problem(&self, fault: Fault, detail: String) -> Problem {
        Problem {
            cell: None,
            feature: self.key.as_deref().map(String::from),
            fault,
            detail,
            location: None,
        }
    }

    /// Returns the phrase `feature "key" of "source"`, for a message.
    pub fn place(&self, source: &str) -> String {
        format!(
            "feature \"{}\" of \"{}\"",
            excerpt(self.key.as_deref().unwrap_or("NULL")),
            excerpt(source)
        )
    }
}

/// A complex with the ids of its cells, the features that they belong to, and an SRID.
#[derive(Clone, Debug)]
pub struct Layer {
    /// The name of the source, as the user wrote it.
    pub name: String,
    pub complex: Complex,
    /// The id of each cell, or an empty list if every id is the cell's number plus one. The flat
    /// pieces of a bent cell share its id.
    pub ids: Vec<i64>,
    /// The label of each cell: the index of its feature in `features`, or `NONE`.
    pub labels: Vec<u32>,
    pub features: Rc<Vec<Feature>>,
    pub srid: Option<Srid>,
    /// Whether the cells were built from geometry, and not given by the user as cell rows. Such
    /// cells may be split where they touch.
    pub built: bool,
}

impl Layer {
    /// Creates a layer with default ids, no features and no SRID.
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

    /// Creates a layer whose top cells all belong to one feature.
    pub fn of_feature(name: &str, complex: Complex, key: Option<&str>, srid: Option<Srid>) -> Self {
        let mut layer = Self::new(name, complex);
        for top in layer.complex.tops() {
            layer.labels[top as usize] = 0;
        }
        let feature = Feature {
            key: key.map(Box::from),
            interval: None,
        };
        Self {
            features: Rc::new(vec![feature]),
            srid,
            ..layer
        }
    }

    /// Returns the id by which the user knows `cell`.
    #[inline]
    pub fn id(&self, cell: u32) -> i64 {
        self.ids
            .get(cell as usize)
            .copied()
            .unwrap_or(i64::from(cell) + 1)
    }

    /// Returns the feature that `cell` is labelled with, if any.
    #[inline]
    pub fn feature(&self, cell: u32) -> Option<&Feature> {
        self.features.get(self.labels[cell as usize] as usize)
    }

    /// Returns the key of the feature that `cell` is labelled with, if there is one.
    #[inline]
    pub fn key(&self, cell: u32) -> Option<&str> {
        self.feature(cell)?.key.as_deref()
    }

    /// Returns the name of the source in double quotes, shortened for a message.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", excerpt(&self.name))
    }

    /// Returns the phrase `cell 7 of feature "key" in "source"`, for a message.
    pub fn describe(&self, cell: u32) -> String {
        let feature = self
            .key(cell)
            .map(|key| format!(" of feature \"{}\"", excerpt(key)))
            .unwrap_or_default();
        format!("cell {}{feature} in {}", self.id(cell), self.quoted())
    }

    /// Returns a layer with the given cells and labels and default ids. The name, the features, the
    /// SRID and the flag `built` are those of this layer.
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

    /// Returns the layer for a complex that was derived from this layer's complex. Each cell takes
    /// the id and the feature of its origin.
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

    /// Resets each id to the cell's number plus one, so that all ids differ. Also removes the label
    /// from each cell that bounds a cell with the same label, as the seams between the pieces of a
    /// bent cell do.
    #[must_use]
    pub fn renumbered(mut self) -> Self {
        for cell in 0..self.complex.len() {
            poll();
            let label = self.labels[cell as usize];
            for face in self.complex.boundary(cell) {
                let face_label = &mut self.labels[face.cell() as usize];
                *face_label = if *face_label == label {
                    NONE
                } else {
                    *face_label
                };
            }
        }
        Self {
            ids: Vec::new(),
            ..self
        }
    }

    /// Makes the ids unique while keeping as many as possible. Among the cells that share an id,
    /// the first one of the highest dimension keeps it. The other pieces and the seams between them
    /// get new ids above `last`. The seams also lose their feature label.
    #[must_use]
    pub fn with_unique_ids(self, mut last: i64) -> Self {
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

    /// Returns the greatest id of any cell, or 0 if the layer is empty.
    pub fn last_id(&self) -> i64 {
        self.ids
            .iter()
            .copied()
            .max()
            .unwrap_or(self.complex.len().into())
    }

    /// Returns the number of the cell with each of `ids`. An unknown id is an error.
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

    /// Converts a defect to a problem with the cell's id and a feature key. `top` is a cell whose
    /// closure contains the defective cell. The key is that of `top`, or else that of the defective
    /// cell.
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

/// Fails if two sources, which have these `names`, differ in their numbers of axes. An empty source
/// has 0 axes, which agrees with any number.
pub fn check_same_dimension(names: [&str; 2], [n, other]: [usize; 2]) -> Result<()> {
    if n == other || n.min(other) == 0 {
        return Ok(());
    }
    let hint = "Add an axis with complex_extrude, or remove one with complex_slice.";
    Err(difference_error(
        names,
        [format!("{n} dimensions"), other.to_string()],
        hint,
    ))
}

/// Returns the SRID that two sources share, or an error with their `names` if the SRIDs conflict.
pub fn srid_of_sources(names: [&str; 2], [a, b]: [Option<Srid>; 2]) -> Result<Option<Srid>> {
    let Some((a, b)) = Srid::conflict(a, b) else {
        return Ok(Srid::join(a, b));
    };
    let hint = "Bring both into one system with ST_Transform.";
    Err(difference_error(
        names,
        [a, b].map(|srid| format!("SRID {srid}")),
        hint,
    ))
}

fn difference_error(names: [&str; 2], [x, y]: [String; 2], hint: &str) -> Error {
    let [a, b] = names.map(excerpt);
    Error::new(
        Kind::Data,
        format!("\"{a}\" has {x}, but \"{b}\" has {y}"),
        hint,
    )
}

/// Checks that two layers have the same dimension and SRID, and returns that SRID. An empty layer
/// is first given the dimension of the other layer.
pub fn common_space(a: &mut Layer, b: &mut Layer) -> Result<Option<Srid>> {
    if a.complex.is_empty() {
        a.complex = Complex::new(Points::new(b.complex.n()));
    }
    if b.complex.is_empty() {
        b.complex = Complex::new(Points::new(a.complex.n()));
    }
    let names = [&a.name[..], &b.name];
    check_same_dimension(names, [a.complex.n(), b.complex.n()])?;
    srid_of_sources(names, [a.srid, b.srid])
}
