//! The root of the extension's crate, which is the only code that knows PostgreSQL. It reads
//! sources, writes result rows, reports errors and defines the functions that `sql/` declares.
//!
//! The geometry is computed by four engine crates, each of which depends only on those above it:
//!
//! | Crate | Contents |
//! | --- | --- |
//! | `polytope_kernel` | Errors and notices, limits, threads, exact arithmetic, BVHs |
//! | `polytope_cells` | Cell complexes, their overlay, validity and repair |
//! | `polytope_geometry` | Single features: formats, measures, distances, buffers, values |
//! | `polytope_layers` | Many features: catalogs, tiles, pieces, cleaning, jobs |
//!
//! Each module of this crate imports only from those above it:
//!
//! | Module | Contents |
//! | --- | --- |
//! | `runtime` | Memory accounting, cancellation, threads, progress and messages |
//! | `server` | Wrappers for PostgreSQL's queries, datums, types and system catalogs |
//! | `results` | Writing result rows |
//! | `sources` | Reading the tables, queries and geometries that a user names |
//! | `call` | The arguments and the result of one function call |
//! | `values` | The SQL type `polytope`, with its functions, operators and index |
//! | `functions` | The SQL functions that take whole sources |
#![allow(unsafe_code)]

mod runtime;

mod server;

mod results;

mod sources;

mod call;

mod values;

mod functions;

use pgrx::prelude::*;

pgrx::pg_module_magic!(name, version);

// scripts/schema.sh reads the names and the order of the SQL files from the lines below.
extension_sql_file!("../sql/functions.sql", name = "functions");
extension_sql_file!(
    "../sql/features.sql",
    name = "features",
    requires = ["functions"]
);
extension_sql_file!(
    "../sql/spaces.sql",
    name = "spaces",
    requires = ["features"]
);
extension_sql_file!("../sql/type.sql", name = "type", requires = ["spaces"]);
extension_sql_file!("../sql/core.sql", name = "core", requires = ["type"]);
extension_sql_file!("../sql/values.sql", name = "values", requires = ["core"]);
extension_sql_file!("../sql/tables.sql", name = "tables", requires = ["values"]);
extension_sql_file!(
    "../sql/job_inbox.sql",
    name = "job_inbox",
    requires = ["tables"]
);
extension_sql_file!(
    "../sql/job_types.sql",
    name = "job_types",
    requires = ["job_inbox"]
);
extension_sql_file!(
    "../sql/job_steps.sql",
    name = "job_steps",
    requires = ["job_types"]
);
extension_sql_file!(
    "../sql/job_books.sql",
    name = "job_books",
    requires = ["job_steps"]
);
extension_sql_file!(
    "../sql/job_headers.sql",
    name = "job_headers",
    requires = ["job_books"]
);
extension_sql_file!(
    "../sql/job_targets.sql",
    name = "job_targets",
    requires = ["job_headers"]
);
extension_sql_file!("../sql/jobs.sql", name = "jobs", requires = ["job_targets"]);
extension_sql_file!(
    "../sql/job_difference.sql",
    name = "job_difference",
    requires = ["jobs"]
);
extension_sql_file!(
    "../sql/job_begin.sql",
    name = "job_begin",
    requires = ["job_difference"]
);
extension_sql_file!(
    "../sql/job_advance.sql",
    name = "job_advance",
    requires = ["job_begin"]
);
extension_sql_file!(
    "../sql/job_import.sql",
    name = "job_import",
    requires = ["job_advance"]
);

#[pg_guard]
extern "C-unwind" fn _PG_init() {
    runtime::guard::install();
    runtime::progress::install();
    runtime::threads::install();
}
