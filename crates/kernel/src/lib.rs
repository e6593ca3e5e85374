//! The foundation of the engine: errors and notices, limits, threads, flat lists, exact arithmetic
//! and spatial indexes.
//!
//! This crate does not depend on PostgreSQL. The program that embeds it, called the *host*,
//! installs hooks for cancellation and memory checks. In the extension, the host is the PostgreSQL
//! backend.
//!
//! | Module | Contents |
//! | --- | --- |
//! | [`error`] | The error type, and helpers that format messages |
//! | [`notice`] | Notices and warnings for the user |
//! | [`limits`] | Size limits, cancellation and memory checks |
//! | [`progress`] | The progress of the current call |
//! | [`threads`] | A parallel map that keeps its results in order |
//! | [`lists`] | Lists of lists in flat arrays, and union-find |
//! | [`exact`] | Exact points, filtered predicates and big-integer arithmetic |
//! | [`index`] | Bounding boxes and a bounding volume hierarchy (BVH) |
//!
//! Each module imports only from the modules listed before it.

pub mod error;

pub mod notice;

pub mod limits;

pub mod progress;

pub mod threads;

pub mod lists;

pub mod exact;

pub mod index;
