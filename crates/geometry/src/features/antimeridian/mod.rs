//! Makes the antimeridian and the poles no borders. This is the one place where features know that
//! the edges of [the map](crate::space::map) are glued together.
//!
//! The engine works in the plane, so a feature on the globe is kept as a set on the map, cut open
//! along the antimeridian. Each set on the globe has one *normal form*:
//!
//! - Its longitudes are between -180 and 180, and its latitudes between -90 and 90.
//! - A part that lies within the antimeridian is at the longitude 180.
//! - A part that lies within a pole is at the longitude 0.
//! - No such part repeats a place that the rest of the feature has.
//!
//! Features are brought into that form once, when they are built or unpacked. For nearly all of
//! them that is a look at their box. Two features then meet on the globe just as they do in the
//! plane, unless both reach the edges of the map. In that case one of them is given the other
//! names of its places there, its *aliases*.
//!
//! | File | Job |
//! | --- | --- |
//! | `edge_cells` | Finds the cells that lie within an edge of the map |
//! | `normal_form` | Brings a feature into the normal form |
//! | `aliases` | Continues a feature across the antimeridian and along the poles |
//! | `topology` | The border and the connected components of a feature on the globe |

mod aliases;
mod edge_cells;
mod normal_form;
mod topology;

pub use topology::join_across_map_edges;
