//! Which cells of a feature are its border, and which its interior.

use polytope_cells::complex::{Complex, Derived};
use polytope_cells::overlay::{TopologyError, components};
use polytope_kernel::limits::poll;

use super::cells::Cells;
use super::unite::arranged;

/// What a cell is to its feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Interior, and within one of the top cells that the feature was given as.
    Inner,
    /// Interior, but between such cells: a joint of a line, the common edge of two faces.
    Seam,
    Border,
}

/// For each cell, whether it is in the closure of the facets at which an odd number of top cells
/// end. That is the outline of an area or a solid, and the OGC's rule for lines, by which an edge
/// that is run twice ends twice. A slit is no border, and a line that runs into an area of its own
/// feature does not end there.
pub fn border(cells: &Cells) -> Vec<bool> {
    /// What the cells above one make of it.
    #[derive(Clone, Copy, Default)]
    struct Uses {
        bounds_any: bool,
        /// It is no mere facet of top cells: it bounds a lower one too, or is a slit.
        is_inner: bool,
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
            let own = &mut uses[face.cell() as usize];
            own.bounds_any = true;
            own.is_inner |= !is_top || face.sigma() == 0;
            own.is_odd ^= counts && face.sigma() != 0;
        }
    }

    let is_an_end = |&cell: &u32| uses[cell as usize].is_odd && !uses[cell as usize].is_inner;
    let mut on_border = vec![false; uses.len()];
    for cell in complex.closure((0..complex.len()).filter(is_an_end)) {
        on_border[cell as usize] = true;
    }
    on_border
}

/// For each cell, the least dimension among the top cells that have it in their closure.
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

/// A feature that keeps all the cells that it was given as, for the functions that speak of those.
#[derive(Clone, Debug)]
pub struct Body {
    pub complex: Complex,
    pub parts: Vec<Part>,
}

impl Body {
    /// The top cells of `cells`, which are flat and valid, cut where they meet.
    pub fn arranged(cells: Complex) -> Result<Self, TopologyError> {
        let (cells, inner) = arranged(cells)?;
        let on_border = border(&cells);
        let mut parts: Vec<Part> = on_border
            .iter()
            .map(|&own| if own { Part::Border } else { Part::Seam })
            .collect();
        for cell in inner.into_iter().filter(|&cell| !on_border[cell as usize]) {
            parts[cell as usize] = Part::Inner;
        }
        Ok(Self {
            complex: cells.complex,
            parts,
        })
    }

    /// The same with each cell in one piece.
    #[must_use]
    pub fn connected(self) -> Self {
        let Some(Derived { complex, origins }) = components(&self.complex) else {
            return self;
        };
        Self {
            complex,
            parts: origins
                .iter()
                .map(|&origin| self.parts[origin as usize])
                .collect(),
        }
    }
}
