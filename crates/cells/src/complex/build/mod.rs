//! The ways to make a complex: cell by cell, from rows, or from another complex.
//!
//! | File | Contents |
//! | --- | --- |
//! | `builder.rs` | Builds a complex from cells that come in any order of dimension |
//! | `weld.rs` | Builds a complex in which equal cells are stored once |
//! | `edge_table.rs` | A table that finds an edge by its two vertices |
//! | `feature_layer.rs` | Builds a layer feature by feature |
//! | `row.rs` | One row of a source of cells |
//! | `rows/` | Builds a layer from such rows, and finds their structural problems |
//! | `ordered_rows.rs` | The fast path of `rows/`, for rows that are numbered and sorted already |
//! | `refine.rs` | Cuts bent cells into flat ones |
//! | `triangulate.rs` | Cuts a 2-cell into constrained Delaunay triangles |
//! | `small_ring.rs` | The fast path of `triangulate.rs`, for one ring with few vertices |
//! | `pyramids.rs` | Cuts a bent cell of dimension 3 or more into pyramids |
//! | `canonical.rs` | Numbers and orients cells in a way that depends only on their coordinates |
//! | `orient.rs` | Orients full cells positively, and the faces of a solid outward |
//! | `simplify.rs` | Merges cells that lie in one flat, and removes redundant cells |

pub(super) mod builder;
mod canonical;
pub(super) mod edge_table;
pub(super) mod feature_layer;
mod ordered_rows;
pub(super) mod orient;
mod pyramids;
pub(super) mod refine;
pub(super) mod row;
pub(super) mod rows;
pub(super) mod simplify;
mod small_ring;
pub(super) mod triangulate;
pub(super) mod weld;
