//! The only code that knows PostgreSQL: sources in, rows out, errors, and the functions. Their SQL is in `sql/`.
#![allow(unsafe_code)]

mod call;
mod catalog;
mod datum;
mod functions;
mod guard;
mod indexed;
mod items;
mod keys;
mod layers;
mod layout;
mod memory;
mod query;
mod reader;
mod report;
mod rows;
mod spill;
mod srid;

use pgrx::prelude::*;

pgrx::pg_module_magic!(name, version);

// scripts/schema.sh takes the files, and their order, from these lines.
extension_sql_file!("../../sql/functions.sql", name = "functions");
extension_sql_file!("../../sql/features.sql", name = "features", requires = ["functions"]);
extension_sql_file!("../../sql/tables.sql", name = "tables", requires = ["features"]);
extension_sql_file!("../../sql/job_tables.sql", name = "job_tables", requires = ["tables"]);
extension_sql_file!("../../sql/jobs.sql", name = "jobs", requires = ["job_tables"]);

#[pg_guard]
extern "C-unwind" fn _PG_init() {
    guard::install();
}
