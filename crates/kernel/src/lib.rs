//! Errors and notices, limits, threads, flat lists, exact arithmetic and box trees.
//!
//! Each module imports only from those listed before it.

pub mod error;

pub mod notice;

pub mod limits;

pub mod progress;

pub mod threads;

pub mod lists;

pub mod exact;

pub mod index;
