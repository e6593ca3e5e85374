//! The unvalidated input of one feature, separated from the other features of its source.

use std::borrow::Cow;

use polytope_cells::complex::{Complex, Derived, Feature, Layer};
use polytope_cells::shape::Shape;
use polytope_kernel::index::NONE;

/// The rows, shape or cells of one feature, as they were read and before validation.
pub enum FeatureInput<'a> {
    /// Geometry rows, encoded as in the module `record`. Their order depends only on their content.
    Geometry(Vec<Cow<'a, [u8]>>),
    /// Values of the type `polytope`, encoded as in the module `record`. Their order depends only
    /// on their content.
    Values(Vec<Cow<'a, [u8]>>),
    /// One geometry that is already parsed.
    Shape(Shape),
    /// The cells of a feature from cell rows or from a complex.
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

/// A feature that is a single point or a single simplex. It needs no validation, and can often be
/// intersected without being built.
#[derive(Clone, Copy)]
pub enum PointOrSimplex<'a> {
    /// The coordinates of a point. In 2D the third coordinate is 0.
    Point([f64; 3]),
    /// The coordinates of the vertices of a simplex, one vertex after another.
    Simplex(&'a [f64]),
}

/// A copy of the closure of one feature's cells. Unlike a layer it shares no data, so it can be
/// sent to another thread.
pub struct FeatureCells {
    complex: Complex,
    /// The id of each cell in the source, or an empty list if the cells have no ids.
    ids: Vec<i64>,
    /// The feature index of each cell: 0 if the cell has the feature's key, and otherwise `NONE`.
    labels: Vec<u32>,
    /// Whether the cells were assembled from geometry, as in [`Layer::built`].
    built: bool,
}

impl FeatureCells {
    /// Copies the closure of `members`, which are the cells of one feature of `layer`.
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

    /// Converts the cells to a layer named `source`, whose only feature has this `key`.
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
