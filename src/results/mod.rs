//! Returns the rows of set-returning functions to the server.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `rows` | Writes typed columns and cell rows into the server's tuple store |
//! | `datums` | Collects one row as datums and null flags |

mod datums;
pub mod rows;
