//! Builds a layer feature by feature.

use std::rc::Rc;

use polytope_kernel::error::Result;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::check_cells;

use crate::complex::{Complex, Derived, Feature, Layer, Srid, Welder};

/// Features share the boundary cells that are equal, and never a top cell.
pub struct Collection {
    pub welder: Welder,
    labels: Vec<u32>,
    features: Vec<Feature>,
}

impl Collection {
    pub fn new(n: usize) -> Self {
        Self {
            welder: Welder::new(n),
            labels: Vec::new(),
            features: Vec::new(),
        }
    }

    /// Starts the feature that the cells from now on belong to.
    pub fn begin(&mut self, key: Option<&str>) -> Result<()> {
        self.features.push(Feature {
            key: key.map(Box::from),
            interval: None,
        });
        check_cells(self.welder.builder.len() as usize)
    }

    /// Takes a cell that was added to the welder's draft for a top cell of the feature.
    pub fn claim(&mut self, cell: u32) {
        self.labels.resize(self.welder.builder.len() as usize, NONE);
        self.labels[cell as usize] = self.features.len() as u32 - 1;
    }

    /// Adds a whole complex to the feature.
    pub fn add(&mut self, complex: &Complex) {
        let tops = complex.tops();
        let places = self
            .welder
            .append(complex, |cell| tops.binary_search(&cell).is_err());
        tops.iter()
            .for_each(|&top| self.claim(places[top as usize].cell()));
    }

    /// Adds all features of a layer, with the cells that it has labelled for their top cells.
    pub fn add_layer(&mut self, layer: &Layer) -> Result<()> {
        let places = self
            .welder
            .append(&layer.complex, |cell| layer.labels[cell as usize] == NONE);
        self.labels.resize(self.welder.builder.len() as usize, NONE);
        for (place, &label) in places.iter().zip(&layer.labels) {
            if label != NONE {
                self.labels[place.cell() as usize] = self.features.len() as u32 + label;
            }
        }
        self.features.extend(layer.features.iter().cloned());
        check_cells(self.labels.len())
    }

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
