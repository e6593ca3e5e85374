//! The SQL type `polytope`: its functions, operators, aggregates and GiST operator class. They are
//! declared in `sql/type.sql`, `sql/core.sql` and `sql/values.sql`. A *value* is one datum of this type.
//!
//! | File | Contents |
//! | --- | --- |
//! | `site` | Running a function on values, and the state that its call site keeps between rows |
//! | `operand` | A `polytope` argument, detoasted and unpacked only as far as needed |
//! | `cache` | The cache of unpacked values, which lasts for one statement |
//! | `notices` | The notice about polygons that have Z |
//! | `io` | Input, output and conversions |
//! | `column_type` | The type modifier, and `polytope_set_srid` |
//! | `cores` | The depth of an overlap, and the type `polytope_core` |
//! | `operators` | Spatial predicates, equality and the hash |
//! | `index` | The GiST operator class |
//! | `sorted_build` | The sort with which a new GiST index is built |
//! | `statistics` | The statistics that `ANALYZE` collects |
//! | `selectivity` | The planner's estimates from them |
//! | `facts` | Measures, dimension, SRID, bounding box and centroid |
//! | `shapes` | Set operations and other functions from values to values |
//! | `distance` | Distances, buffers, sweeps, and planner support for `polytope_dwithin` |
//! | `time` | Functions on values that have a time axis |
//! | `aggregates` | The aggregates for union, intersection and tracks |

mod aggregates;
mod cache;
mod column_type;
mod cores;
mod distance;
mod facts;
mod index;
mod io;
mod notices;
mod operand;
mod operators;
mod selectivity;
mod shapes;
mod site;
mod sorted_build;
mod statistics;
mod time;
