//! Combines several complexes in one.

use polytope_cells::complex::{Complex, ComplexBuilder, Derived, Welder};

/// The disjoint union of several complexes, so that one overlay handles all their pairs. The
/// complexes share no cell. The cells of each complex keep their order, so the overlay's result for
/// one pair does not depend on the other complexes.
pub struct ComplexBatch {
    pub complex: Complex,
    /// The origin of each cell: the index of its input complex, and its number in that complex.
    pub origins: Vec<(u32, u32)>,
}

impl ComplexBatch {
    /// Combines complexes in `n` dimensions into one in which equal boundary cells are shared. Top
    /// cells are never merged.
    pub fn welded(n: usize, complexes: &[Complex]) -> Complex {
        let mut welder = Welder::new(n);
        for complex in complexes {
            let tops = complex.tops();
            welder.append(complex, |cell| tops.binary_search(&cell).is_err());
        }
        welder.into_builder().finish().complex
    }

    /// Returns the disjoint union of complexes in `n` dimensions.
    pub fn of<'a>(n: usize, complexes: impl Iterator<Item = &'a Complex>) -> Self {
        let mut builder = ComplexBuilder::new(n);
        let mut all = Vec::new();
        for (complex, index) in complexes.zip(0..) {
            builder.append(complex);
            all.extend((0..complex.len()).map(|cell| (index, cell)));
        }
        let Derived { complex, origins } = builder.finish();
        Self {
            complex,
            origins: origins.iter().map(|&origin| all[origin as usize]).collect(),
        }
    }
}
