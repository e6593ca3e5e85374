//! Ways to make a complex: cell by cell, from rows, or from another by cutting bent cells or by
//! dropping needless ones.

pub(super) mod builder;
mod canonical;
pub(super) mod collection;
pub(super) mod orient;
mod pyramids;
pub(super) mod refine;
pub(super) mod row;
pub(super) mod rows;
pub(super) mod simplify;
mod small;
mod tidy;
pub(super) mod triangulate;
pub(super) mod weld;
