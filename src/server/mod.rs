//! The server's own facilities behind safe functions: queries and their values, catalogs and
//! temporary files.

pub mod attach;
pub mod datum;
pub mod lineage;
pub mod memo;
pub mod names;
pub mod query;
mod receiver;
pub mod spill;
pub mod tables;
pub mod tuple;
pub mod types;
pub mod varlena;
