//! Reads what a user names as a *source*: a table, a query or one geometry.
//!
//! Every source becomes one SELECT. Its columns are found by name and type, and each gets a *role*,
//! such as the key or the geometry. A `Reader` then runs that SELECT, or a narrower one around it,
//! and hands over one row at a time.
//!
//! | Step | Files |
//! | --- | --- |
//! | Is the text a table, a query or one geometry? | `text` |
//! | Which column has which role, and which are the key? | `finder`, `layout`, `keys` |
//! | Can an index narrow the rows down? | `base`, `indexed`, `geography`, `witnesses` |
//! | One row after the other | `reader`, `decode`, `shapes`, `postgis` |
//! | A stored result that is no complex, but has WKB | `fallback` |
//! | All rows, as what the function works on | `features`, `cells`, `items` (for jobs), `plain` |
//! | Are the coordinates degrees? | `srid` |

mod base;
pub mod cells;
pub mod decode;
mod fallback;
pub mod features;
pub mod finder;
pub mod geography;
pub mod indexed;
pub mod items;
pub mod keys;
pub mod layout;
pub mod plain;
pub mod postgis;
pub mod reader;
pub mod shapes;
pub mod srid;
pub mod text;
mod witnesses;
