//! A feature as it was read, apart from all others.

use std::borrow::Cow;

use polytope_cells::complex::{Complex, Derived, Feature, Layer};
use polytope_cells::shape::Shape;
use polytope_kernel::index::NONE;

/// What one feature is made of, apart from all others.
pub enum FeatureInput<'a> {
    /// Spooled rows, in an order that their content decides.
    Geometry(Vec<Cow<'a, [u8]>>),
    /// The same for values of the type `polytope`.
    Values(Vec<Cow<'a, [u8]>>),
    Shape(Shape),
    Cells(Box<FeatureCells>),
}

impl From<Complex> for FeatureInput<'_> {
    fn from(complex: Complex) -> Self {
        let labels = vec![NONE; complex.len() as usize];
        Self::Cells(Box::new(FeatureCells {
            complex,
            ids: Vec::new(),
            labels,
            built: false,
        }))
    }
}

/// A feature that needs no check, and is often met without being built.
#[derive(Clone, Copy)]
pub enum Plain<'a> {
    /// On the map, the third coordinate is 0.
    Point([f64; 3]),
    /// The coordinates of its corners.
    Simplex(&'a [f64]),
}

/// The closure of one feature's cells. Unlike a layer it shares nothing, so it can go to another
/// thread.
pub struct FeatureCells {
    complex: Complex,
    ids: Vec<i64>,
    /// 0 for the cells that have the feature's key.
    labels: Vec<u32>,
    built: bool,
}

impl FeatureCells {
    pub fn of(layer: &Layer, members: &[u32]) -> Self {
        let Derived { complex, origins } = layer.complex.select(members.iter().copied());
        let key = layer.key(members[0]);
        let label = |&origin: &u32| {
            if key.is_some() && layer.key(origin) == key {
                0
            } else {
                NONE
            }
        };
        let ids = origins.iter().map(|&origin| layer.id(origin)).collect();
        Self {
            complex,
            ids,
            labels: origins.iter().map(label).collect(),
            built: layer.built,
        }
    }

    pub fn into_layer(self, source: &str, key: &str) -> Layer {
        let Self {
            complex,
            ids,
            labels,
            built,
        } = self;
        let features = vec![Feature::named(key)].into();
        Layer {
            name: source.into(),
            complex,
            ids,
            labels,
            features,
            srid: None,
            built,
        }
    }
}
