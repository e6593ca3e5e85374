//! The exact overlay of two complexes, a and b. `docs/design.md` follows an example through the
//! stages.
//!
//! The cells of both inputs must be flat and valid. Each result cell is the intersection of two
//! open cells, its *parents*: one of a and one of b. A cell is open in that it does not include its
//! boundary. The *outside* of a complex is the part of space that lies in none of its cells, and
//! can be a parent too ([`OUTSIDE`]). The result is a complex again, and is checked to be closed:
//! the boundary of each boundary is zero.
//!
//! Throughout the module, `n` is the dimension of the space, and a variable `space` is an
//! [`Embedding`]: a complex with its cached geometry. An array of two holds a's value and then b's,
//! and `operand` is an index into such an array.
//!
//! The stages, in order:
//!
//! | File | Stage |
//! | --- | --- |
//! | `candidates.rs` | Finds the pairs of cells whose bounding boxes touch. |
//! | `vertices.rs` | Tests which of those pairs meet in a single point: a result vertex. |
//! | `locate.rs` | Locates the input vertices in the other complex's full cells or outside. |
//! | `cells.rs` | Runs the above, then builds edges, faces and so on from their boundaries. |
//! | `junction.rs` | Serves `cells.rs` where parents touch or coincide instead of crossing. |
//!
//! The helpers of those stages:
//!
//! | File | Contents |
//! | --- | --- |
//! | `axis_filter.rs` | Rules out pairs of cells that are level with an axis or run along one |
//! | `separation.rs` | Rules out the pairs of cells that a hyperplane separates |
//! | `orientation.rs` | The flat and the orientation of a result cell |
//! | `star.rs` | The cells around a parent, as cones of directions |
//! | `flats.rs` | The intersection of the flats of two such cells |
//! | `sides.rs` | The two sides of a cell within a flat of one more dimension |
//! | `directions.rs` | A BVH over the directions of a large star's cells |
//! | `equal_cells.rs` | The cells that both complexes have, which need no geometric test |
//!
//! The operations that build on the overlay or go with it:
//!
//! | File | Operation |
//! | --- | --- |
//! | `layers.rs` | Overlays two layers in a [`Mode`], such as union or difference. |
//! | `outside.rs` | Saves work in the modes that need the outside of b only. |
//! | `conflicts.rs` | Finds the cells of one complex that intersect each other. |
//! | `arrange.rs` | Overlays a complex with itself, which makes it proper. |
//! | `components.rs` | Splits cells into their connected components. |

mod arrange;
mod axis_filter;
mod candidates;
mod cells;
mod components;
mod conflicts;
mod directions;
mod equal_cells;
mod flats;
mod junction;
mod layers;
mod locate;
mod orientation;
mod outside;
mod separation;
mod sides;
mod star;
mod vertices;

pub use arrange::{Arrangement, arrange, arrange_classes, arrange_layer};
pub use cells::{intersect, intersect_embedded, intersects};
pub use components::{component_boundaries, components};
pub use layers::{Mode, Options, overlay};
pub use vertices::Solver;

pub(crate) use components::split_components_of_dim;
pub(crate) use conflicts::{ConflictScope, conflicts};

use crate::complex::{Complex, Derived, Embedding};

/// The parent that stands for the outside of a complex: the part of space that lies in none of its
/// cells.
pub const OUTSIDE: u32 = polytope_kernel::index::NONE;

/// The two complexes of an overlay, a and then b, each with its cached geometry.
type Spaces<'a> = [&'a Embedding<'a>; 2];

/// Returns the dimensions of the two parents of a result cell. The outside counts as
/// full-dimensional.
#[inline]
fn dims(spaces: Spaces, parents: [u32; 2]) -> [usize; 2] {
    let dim = |operand: usize| {
        if parents[operand] == OUTSIDE {
            spaces[operand].n()
        } else {
            spaces[operand].dim(parents[operand])
        }
    };
    [dim(0), dim(1)]
}

/// The result of an overlay: a complex, and the parents of each of its cells.
pub struct Overlay {
    pub complex: Complex,
    /// The parents of each cell: the cell of a and the cell of b that it lies in, or [`OUTSIDE`].
    pub parents: Vec<[u32; 2]>,
}

impl Overlay {
    /// Turns a complex that was derived from `self.complex` into an overlay, in which each cell has
    /// the parents of the cell that it comes from.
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

/// A contradiction in a result, such as a boundary that is not closed. Only an invalid input cell
/// causes one.
#[derive(Debug)]
pub struct TopologyError {
    /// The parents of the faulty result cell. [`OUTSIDE`] also stands for an unknown parent.
    pub parents: [u32; 2],
    /// The coordinates of a point at or near the contradiction.
    pub location: Vec<f64>,
}

/// The result of a geometric operation that cannot fail on valid cells.
pub type EngineResult<T> = Result<T, TopologyError>;

impl TopologyError {
    /// Returns an error at `location` whose parents are unknown.
    pub fn at(location: &[f64]) -> Self {
        Self {
            parents: [OUTSIDE; 2],
            location: location.to_vec(),
        }
    }
}
