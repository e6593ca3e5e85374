//! What goes on around each call: its memory, its threads, its cancellation, and what it tells the
//! user.

pub mod encoding;
pub mod guard;
pub mod memory;
pub mod progress;
pub mod report;
pub mod threads;
