//! Reads what a user names as a *source*: a table, a query or one geometry.
//!
//! Every source becomes one SELECT. Its columns are found by name and type, and each gets a *role*,
//! such as the key or the geometry. A `Reader` then runs that SELECT, or a query that filters it,
//! and yields one row at a time.
//!
//! | Step | Files |
//! | --- | --- |
//! | Decide whether the text is a table, a query or one geometry | `text` |
//! | Assign roles to the columns, and find the key | `finder`, `layout`, `keys` |
//! | Read only nearby rows through an index | `base`, `indexed`, `geography`, `samples` |
//! | Decode the rows one by one | `reader`, `decode`, `shapes`, `postgis` |
//! | Read the WKB of a stored result that lacks its vertices | `fallback` |
//! | Collect the rows as a catalog, a layer or a job's items | `features`, `cells`, `items` |
//! | Read rows that are neither cells nor geometry | `column_reader` |
//! | Find out whether the coordinates are degrees | `srid` |

mod base;
pub mod cells;
pub mod column_reader;
pub mod decode;
mod fallback;
pub mod features;
pub mod finder;
pub mod geography;
pub mod indexed;
pub mod items;
pub mod keys;
pub mod layout;
pub mod postgis;
pub mod reader;
mod samples;
pub mod shapes;
pub mod srid;
pub mod text;
