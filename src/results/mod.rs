//! Returns the rows of set-returning functions to the server.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `rows` | Writes typed columns and cell rows into the server's tuple store |
//! | `tuple` | Lays out one row in the server's heap tuple format |

pub mod rows;
pub mod tuple;
