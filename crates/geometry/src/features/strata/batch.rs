//! Several complexes as one.

use polytope_cells::complex::{Complex, ComplexBuilder, Derived, Welder};

/// Several complexes side by side in one, sharing no cell, so that one overlay serves for all their
/// pairs. The cells of each keep their order, so what an overlay gives for two of them does not
/// depend on the others.
pub struct Batch {
    pub complex: Complex,
    /// For each cell, the place of its complex in the list and its number there.
    pub origins: Vec<(u32, u32)>,
}

impl Batch {
    /// Not side by side: they share the boundary cells that are equal.
    pub fn welded(n: usize, complexes: &[Complex]) -> Complex {
        let mut welder = Welder::new(n);
        for complex in complexes {
            let tops = complex.tops();
            welder.append(complex, |cell| tops.binary_search(&cell).is_err());
        }
        welder.into_builder().finish().complex
    }

    pub fn of<'a>(n: usize, complexes: impl Iterator<Item = &'a Complex>) -> Self {
        let mut builder = ComplexBuilder::new(n);
        let mut all = Vec::new();
        for (complex, place) in complexes.zip(0..) {
            builder.append(complex);
            all.extend((0..complex.len()).map(|cell| (place, cell)));
        }
        let Derived { complex, origins } = builder.finish();
        Self {
            complex,
            origins: origins.iter().map(|&origin| all[origin as usize]).collect(),
        }
    }
}
