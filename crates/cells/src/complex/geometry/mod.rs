//! The geometry that follows from the coordinates of a complex.
//!
//! | File | Contents |
//! | --- | --- |
//! | `embedding.rs` | The cached flats, orientations, bounding boxes and cofaces of cells |
//! | `measure.rs` | Lengths, areas and volumes, and the exact signs of volumes |
//! | `moments.rs` | The signed simplices over which a cell is integrated, and its centroid |
//! | `winding.rs` | Point-in-cell tests by winding number |
//! | `polygon.rs` | The orientation and the simplicity of a single ring of points |
//! | `shells.rs` | The adjacency of a cell's facets: manifold patches and cycles of edges |
//! | `ball.rs` | Whether a unit ball fits in a set of cells, which is the test for slivers |

pub(super) mod ball;
pub(super) mod embedding;
pub(super) mod measure;
pub(super) mod moments;
pub(super) mod polygon;
pub(super) mod shells;
pub(super) mod winding;
