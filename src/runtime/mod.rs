//! The support that surrounds each call of a SQL function: memory accounting, threads, cancellation
//! and messages to the user.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `encoding` | Converts text between the database's encoding and UTF-8 |
//! | `guard` | Stops a call that is cancelled or exceeds a limit |
//! | `memory` | The global allocator, which counts the bytes in use |
//! | `progress` | Sends periodic progress notices during a long call |
//! | `report` | Sends errors and notices through the server |
//! | `threads` | Makes helper threads safe to run in a backend |

pub mod encoding;
pub mod guard;
pub mod memory;
pub mod progress;
pub mod report;
pub mod threads;
