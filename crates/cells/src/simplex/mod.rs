//! The intersection and the nearest points of two simplices, by the paper's active-set method.
//!
//! The method minimizes the distance between a point of simplex a and a point of simplex b, both
//! written in barycentric coordinates, called *weights*. An inactive set lists the vertices whose
//! weights may be nonzero, so it selects one face of each simplex. The Karush-Kuhn-Tucker (KKT)
//! system restricted to that set gives the nearest points of the flats of the two faces.
//!
//! | File | Contents |
//! | --- | --- |
//! | `dgesv.rs` | The call to LAPACK's linear solver |
//! | `intersection.rs` | The intersection of two simplices as an oriented complex |
//! | `kkt.rs` | Restricted KKT systems, solved in floats with an error bound or in integers |
//! | `nearest.rs` | The shortest vector between two simplices, optionally at equal times |
//! | `search.rs` | The active-set search for the vertices of the intersection |
//! | `terms.rs` | The intersection of two layers as a signed sum of simplex intersections |

mod dgesv;
mod intersection;
mod kkt;
mod nearest;
mod search;
mod terms;

pub use intersection::intersect;
pub use kkt::{SimplexPair, SolverStats};
pub use nearest::{MAX_HULL_VERTICES, shortest_vector};
pub use search::search;
pub use terms::{Term, terms};

pub(crate) use kkt::{Solution, VertexSet};
