//! Classifies the cells of a feature as border or interior.
//!
//! The *border* of a feature is its boundary in the OGC sense, such as the outline of an area or
//! the ends of a line. The word "boundary" is kept for the boundary of one cell.

use polytope_cells::complex::{Complex, Derived};
use polytope_cells::overlay::{TopologyError, components};
use polytope_kernel::limits::poll;

use super::cells::Cells;
use super::unite::arranged;

/// Returns for each cell whether it lies on the feature's border: the closure of the facets that
/// bound an odd number of top cells. This gives the outline of an area or a solid, and the OGC's
/// mod-2 rule for lines, in which an edge that is traversed twice counts twice. A slit is not part
/// of the border, and neither is the point where a line runs into an area of the same feature.
pub fn border(cells: &Cells) -> Vec<bool> {
    /// How a cell occurs in the boundaries of higher cells.
    #[derive(Clone, Copy, Default)]
    struct Uses {
        /// Whether the cell is in the boundary of any cell, and so is not a top cell.
        bounds_any: bool,
        /// Whether the cell bounds a cell that is not a top cell, or is a slit or a puncture.
        is_inner: bool,
        /// Whether the cell is a facet of an odd number of top cells.
        is_odd: bool,
    }

    let complex = &cells.complex;
    let mut uses = vec![Uses::default(); complex.len() as usize];
    for cell in (complex.first(1)..complex.len()).rev() {
        poll();
        let is_top = !uses[cell as usize].bounds_any;
        let counts = is_top
            && cells
                .line_direction(cell)
                .is_none_or(|line_direction| line_direction.odd);
        for face in complex.boundary(cell) {
            let face_uses = &mut uses[face.cell() as usize];
            face_uses.bounds_any = true;
            face_uses.is_inner |= !is_top || face.sigma() == 0;
            face_uses.is_odd ^= counts && face.sigma() != 0;
        }
    }

    let is_border_facet = |&cell: &u32| uses[cell as usize].is_odd && !uses[cell as usize].is_inner;
    let mut on_border = vec![false; uses.len()];
    for cell in complex.closure((0..complex.len()).filter(is_border_facet)) {
        on_border[cell as usize] = true;
    }
    on_border
}

/// Returns the local dimension of each cell: the least dimension among the top cells whose closure
/// contains the cell.
pub fn local_dims(complex: &Complex) -> Vec<u8> {
    let mut dims = vec![u8::MAX; complex.len() as usize];
    for cell in (0..complex.len()).rev() {
        poll();
        if dims[cell as usize] == u8::MAX {
            dims[cell as usize] = complex.dim(cell) as u8;
        }
        for face in complex.boundary(cell) {
            dims[face.cell() as usize] = dims[face.cell() as usize].min(dims[cell as usize]);
        }
    }
    dims
}

/// The arrangement of one feature's cells, with each cell classified as border or interior. Unlike
/// a prepared feature it keeps the inner cells of the input, for the functions that report on
/// cells.
#[derive(Clone, Debug)]
pub struct ArrangedFeature {
    pub complex: Complex,
    /// Whether each cell of `complex` lies on the border of the feature.
    pub on_border: Vec<bool>,
}

impl ArrangedFeature {
    /// Subdivides the top cells of `cells` where they intersect, and classifies the resulting
    /// cells. The input cells must be flat and valid.
    pub fn arranged(cells: Complex) -> Result<Self, TopologyError> {
        let cells = arranged(cells)?;
        Ok(Self {
            on_border: border(&cells),
            complex: cells.complex,
        })
    }

    /// Splits each disconnected cell into its connected components.
    #[must_use]
    pub fn connected(self) -> Self {
        let Some(Derived { complex, origins }) = components(&self.complex) else {
            return self;
        };
        Self {
            complex,
            on_border: origins
                .iter()
                .map(|&origin| self.on_border[origin as usize])
                .collect(),
        }
    }
}
