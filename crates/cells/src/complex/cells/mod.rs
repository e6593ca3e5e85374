//! The data structures of a complex.
//!
//! | File | Contents |
//! | --- | --- |
//! | `complex.rs` | [`Complex`](complex::Complex): cells and their signed boundaries |
//! | `layer.rs` | [`Layer`](layer::Layer): a complex with ids, feature keys and an SRID |
//! | `problem.rs` | The ways in which a cell can be invalid, and the errors that report them |

pub(super) mod complex;
pub(super) mod layer;
pub(super) mod problem;
