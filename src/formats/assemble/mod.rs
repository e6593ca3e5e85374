//! From shapes to cells: rings and faces are tidied, and equal vertices, edges and faces become one.

pub(super) mod assembler;
mod doubles;
pub(super) mod elements;
pub(super) mod faces;
mod forms;
pub(super) mod proof;
pub(super) mod repair;
pub(super) mod shells;
mod snap;
pub(super) mod source;
mod surface;
