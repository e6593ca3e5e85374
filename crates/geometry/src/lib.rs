//! Operations on one feature at a time: reading and writing, prepared features, measures,
//! distances, buffers, and the values of the SQL type `polytope`.
//!
//! Each module imports only from the modules that are listed before it.
//!
//! | Module | Purpose |
//! | --- | --- |
//! | `space` | Says what coordinates mean: the axes, the SRID, and the plane or the globe |
//! | `formats` | Reads and writes WKB, WKT, GeoJSON, CityJSON, meshes and pictures |
//! | `features` | Builds, stores and overlays prepared features |
//! | `distance` | Finds the distance between two features |
//! | `sweep` | Computes Minkowski sums and buffers |
//! | `globe` | Computes measures, centroids, distances, hulls and buffers on an ellipsoid |
//! | `describe` | Computes the measures and the geometry of a result row |
//! | `values` | Implements the SQL type `polytope` |

pub mod space;

pub mod formats;

pub mod features;

mod distance;

pub mod sweep;

mod globe;

pub mod describe;

pub mod values;
