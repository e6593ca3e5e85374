//! Safe wrappers around the server's facilities: queries and their values, the system catalogs and
//! temporary files.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `query`, `receiver` | Run a read-only SELECT and stream its rows |
//! | `tuple`, `datum`, `varlena` | Read a row, a value of any type, and a variable-length value |
//! | `types`, `tables`, `names` | Look up types, indexes, table sizes, schemas and functions |
//! | `lineage` | Traces a query's columns back to their tables |
//! | `memo` | Caches lookups for the length of a statement |
//! | `spill` | Keeps rows in a temporary file |
//! | `attach` | Makes one table be dropped with another |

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
