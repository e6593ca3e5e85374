//! Gives rows back to the server.

pub mod rows;
pub mod tuple;
