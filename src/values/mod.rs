//! The type `polytope`: its functions, operators, aggregates and index. Their SQL is in
//! `sql/type.sql` and `sql/values.sql`.
//!
//! `site` and `operand` take the arguments of a call, and `cache` keeps them unpacked. The other
//! files have the functions, by topic.

mod aggregates;
mod cache;
mod distance;
mod facts;
mod index;
mod io;
mod notices;
mod operand;
mod operators;
mod shapes;
mod site;
mod statistics;
mod time;
