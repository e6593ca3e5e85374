//! The only code that knows PostgreSQL: sources in, rows out, errors, and the functions. Their SQL
//! is in `sql/`.
//!
//! Each module imports only from those listed before it.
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

// scripts/schema.sh takes the files, and their order, from these lines.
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
extension_sql_file!("../sql/values.sql", name = "values", requires = ["type"]);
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
    "../sql/job_begin.sql",
    name = "job_begin",
    requires = ["jobs"]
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
