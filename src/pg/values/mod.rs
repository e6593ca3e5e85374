//! The type `polytope`: its functions, operators, aggregates and index. Their SQL is in
//! `sql/type.sql` and `sql/values.sql`.
//!
//! `site` takes the arguments of a call. The other files have the functions, by topic.

mod aggregates;
mod distance;
mod facts;
mod index;
mod io;
mod notices;
mod operators;
mod shapes;
mod site;
mod time;
