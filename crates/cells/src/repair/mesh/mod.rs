//! Finds the solids among polygons in 3D, before the polygons become cells.
//!
//! Files often give a solid as a set of polygons, with duplicate faces, T-junctions or attached
//! surfaces. A set of faces is *closed* if each edge lies in an even number of their rings. Only
//! equal coordinates count as the same point. The stages are:
//!
//! 1. Faces that already form a closed, consistently oriented mesh become a solid directly
//!    (`surface`). The other stages are for all other input.
//! 2. The open surfaces of a feature are pooled, and the closed or nearly closed shells among their
//!    faces are collected (`shells`).
//! 3. Each part of a shape is normalized (`standardize`). It becomes a solid if its faces are
//!    closed once duplicates are resolved and T-junctions are split (`enclosure`).
//!
//! Self-intersections are left for [`validate`](super::validate) to find. A shell that is really
//! open gets its missing faces later, when its cell is repaired.
//!
//! | File | Contents |
//! | --- | --- |
//! | `indexed` | The indexed mesh of vertices, edges and faces that all stages use |
//! | `surface` | The fast path for faces that are closed as written |
//! | `noise` | The welding of vertices that differ by rounding noise, under a policy that repairs |
//! | `shells` | The search for closed and nearly closed shells among open surfaces |
//! | `adjacency` | The connectivity and the areas of faces, for that search |
//! | `standardize` | The standard form of a shape, and the choice of its solid parts |
//! | `enclosure` | The test of whether faces enclose a solid, despite duplicates and T-junctions |
//! | `duplicates` | Duplicate faces that belong to overlapping parts, and must not cancel |
//! | `repeated_volumes` | Surfaces of a CityJSON object that repeat one of its volumes |

mod adjacency;
pub(super) mod duplicates;
pub(super) mod enclosure;
pub(super) mod indexed;
pub(super) mod noise;
pub(super) mod repeated_volumes;
pub(super) mod shells;
pub(super) mod standardize;
pub(super) mod surface;
