//! Builds a layer feature by feature.

use std::rc::Rc;

use polytope_kernel::error::Result;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::check_cells;

use crate::complex::{Complex, Derived, Feature, Layer, Srid, Welder};

/// A builder that makes a layer feature by feature. Features share the boundary cells that are
/// equal, but never a top cell.
pub struct FeatureLayerBuilder {
    pub welder: Welder,
    /// The index in `features` for each cell of the welder, or `NONE`. The list may be shorter than
    /// the welder's list of cells.
    labels: Vec<u32>,
    features: Vec<Feature>,
}

impl FeatureLayerBuilder {
    /// Creates an empty builder for a space of `n` dimensions.
    pub fn new(n: usize) -> Self {
        Self {
            welder: Welder::new(n),
            labels: Vec::new(),
            features: Vec::new(),
        }
    }

    /// Starts a new feature, to which the cells that are added next belong. Fails if the limit on
    /// the number of cells has been exceeded.
    pub fn begin(&mut self, key: Option<&str>) -> Result<()> {
        self.features.push(Feature {
            key: key.map(Box::from),
            interval: None,
        });
        check_cells(self.welder.builder.len() as usize)
    }

    /// Labels `cell`, which the caller has added through `welder`, as a top cell of the current
    /// feature.
    pub fn claim(&mut self, cell: u32) {
        self.labels.resize(self.welder.builder.len() as usize, NONE);
        self.labels[cell as usize] = self.features.len() as u32 - 1;
    }

    /// Adds all cells of `complex`, and labels its top cells with the current feature.
    pub fn add(&mut self, complex: &Complex) {
        let tops = complex.tops();
        let new_cells = self
            .welder
            .append(complex, |cell| tops.binary_search(&cell).is_err());
        tops.iter()
            .for_each(|&top| self.claim(new_cells[top as usize].cell()));
    }

    /// Adds all features of `layer`. Its labelled cells are treated as the top cells, so only its
    /// unlabelled cells are shared.
    pub fn add_layer(&mut self, layer: &Layer) -> Result<()> {
        let new_cells = self
            .welder
            .append(&layer.complex, |cell| layer.labels[cell as usize] == NONE);
        self.labels.resize(self.welder.builder.len() as usize, NONE);
        for (new_cell, &label) in new_cells.iter().zip(&layer.labels) {
            if label != NONE {
                self.labels[new_cell.cell() as usize] = self.features.len() as u32 + label;
            }
        }
        self.features.extend(layer.features.iter().cloned());
        check_cells(self.labels.len())
    }

    /// Returns the layer, or an error if it exceeds the limit on the number of cells.
    pub fn finish(mut self, name: &str, srid: Option<Srid>) -> Result<Layer> {
        self.labels.resize(self.welder.builder.len() as usize, NONE);
        check_cells(self.labels.len())?;
        let Derived {
            complex,
            origins: labels,
        } = self.welder.into_builder().finish_from(&self.labels);
        Ok(Layer {
            labels,
            features: Rc::new(self.features),
            srid,
            ..Layer::new(name, complex)
        })
    }
}
