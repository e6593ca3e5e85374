//! Reads what a user names as a source.
//!
//! | Step | Files |
//! | --- | --- |
//! | Is the text a table, a query or one geometry? | `text` |
//! | Which column has which role, and which are the key? | `layout`, `keys` |
//! | Can an index narrow the rows down? | `indexed`, `geography` |
//! | One row after the other | `reader`, `shapes`, `postgis`, `srid` |
//! | All rows, as what the function works on | `features`, `cells`, `items` (for jobs), `plain` |

pub mod cells;
pub mod features;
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
