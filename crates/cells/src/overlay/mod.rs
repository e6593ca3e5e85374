//! The overlay of two complexes, one file a stage. `docs/design.md` follows an example through
//! them.
//!
//! Both inputs are flat and valid. A result cell is the intersection of two open cells, its
//! *parents*; `OUTSIDE` stands for the rest of space. The result is a complex again, and is checked
//! to be closed.
//!
//! | Stage | File | With the help of |
//! | --- | --- | --- |
//! | Pairs of cells whose boxes touch | `candidates` | |
//! | Those that meet in one point: the result's vertices | `vertices` | |
//! | The vertices that lie within full-dimensional cells, or outside | `locate` | |
//! | Edges, faces and so on, each from the cells that bound it | `cells` | `orientation` |
//! | The same where parents touch or coincide | `junction` | `star`, `flats`, `sides`, `directions`, `twins` |
//!
//! `layers` adds the modes, with `outside`. `conflicts` and `arrange` set a complex against itself,
//! and `components` splits cells into their connected pieces.

mod arrange;
mod candidates;
mod cells;
mod components;
mod conflicts;
mod directions;
mod flats;
mod junction;
mod layers;
mod locate;
mod orientation;
mod outside;
mod sides;
mod star;
mod twins;
mod vertices;

pub use arrange::{Arrangement, arrange, arrange_classes, arrange_layer};
pub use cells::{intersect, intersect_embedded};
pub use components::{components, regions};
pub use layers::{Mode, Options, overlay};
pub use vertices::Solver;

pub(crate) use components::components_of;
pub(crate) use conflicts::{Scope, conflicts};

use crate::complex::{Complex, Derived, Embedding};

/// The parent of a cell that lies in no cell of a complex.
pub const OUTSIDE: u32 = polytope_kernel::index::NONE;

type Spaces<'a> = [&'a Embedding<'a>; 2];

/// Of two parents. The outside has the full dimension.
#[inline]
fn dims(spaces: Spaces, parents: [u32; 2]) -> [usize; 2] {
    let dim = |side: usize| {
        if parents[side] == OUTSIDE {
            spaces[side].n()
        } else {
            spaces[side].dim(parents[side])
        }
    };
    [dim(0), dim(1)]
}

pub struct Overlay {
    pub complex: Complex,
    pub parents: Vec<[u32; 2]>,
}

impl Overlay {
    /// Cells made from these, with the parents of their origins.
    fn derive(&self, Derived { complex, origins }: Derived) -> Self {
        Self {
            complex,
            parents: origins
                .iter()
                .map(|&origin| self.parents[origin as usize])
                .collect(),
        }
    }
}

/// Where the result contradicts itself, which only an invalid cell brings about.
#[derive(Debug)]
pub struct TopologyError {
    pub parents: [u32; 2],
    pub location: Vec<f64>,
}

/// The result of work that cannot fail on valid cells.
pub type EngineResult<T> = Result<T, TopologyError>;

impl TopologyError {
    /// Where no cell is known.
    pub fn at(location: &[f64]) -> Self {
        Self {
            parents: [OUTSIDE; 2],
            location: location.to_vec(),
        }
    }
}
