//! The fast paths that prove the boundary of a solid in 3D *embedded*: free of self-intersections.
//!
//! A boundary that is not proven here goes to the general search for intersecting cells
//! (`overlay/conflicts.rs`), which also finds their locations.
//!
//! | File | Contents |
//! | --- | --- |
//! | `prism.rs` | An upright prism, by its footprint |
//! | `lids.rs` | The faces in a side of the bounding box, by their outline |
//! | `mesh.rs` | The triangles of the other faces, and a star-shaped surface by one test of each |
//! | `fans.rs` | Any surface, by the triangles around each vertex and the remaining pairs |
//! | `triangle_pair.rs` | The test of one such pair |
//! | `rounded.rs` | The part of a solid that needs a new proof after rounding |

mod fans;
mod lids;
mod mesh;
mod prism;
mod rounded;
#[cfg(test)]
mod tests;
mod triangle_pair;

pub use fans::Fan;
pub use prism::Prism;
pub use rounded::faces_near_fractions;

use crate::complex::{Embedding, Incidence};
use fans::are_apart;
use lids::{Unproven, without_lids};
use mesh::Mesh;

/// What has been proven about a solid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// The solid is valid.
    Valid,
    /// The boundary is embedded, but its shells may be nested or oriented wrongly.
    Embedded,
    /// Nothing is proven, and the solid may still be valid.
    Failed,
}

/// Tries to prove a closed 3-cell in 3D, whose faces are flat, valid. `fans` is a scratch buffer,
/// whose entries must all be empty, and are left empty.
pub fn prove(space: &Embedding, cell: u32, fans: &mut Vec<Fan>) -> Proof {
    if Prism::of(space, cell).is_some() {
        return Proof::Valid;
    }
    let all = space.boundary(cell);
    let unproven = without_lids(space, all);
    let (faces, rim) = match &unproven {
        Some(Unproven { faces, rim }) => (&faces[..], &rim[..]),
        None => (all, &[][..]),
    };
    match Mesh::of(space, faces) {
        Some(mesh) if rim.is_empty() && mesh.is_star_shaped(space) => Proof::Valid,
        Some(mesh) if are_apart(space, &mesh, rim, fans) => Proof::Embedded,
        _ => Proof::Failed,
    }
}

/// Whether the flat faces of a complex in 3D, which are a part of a closed surface, are proven to
/// meet only in the vertices and edges that they share. Two faces that share a vertex on the
/// border of that part may go untested.
pub fn is_embedded_part(space: &Embedding) -> bool {
    let faces = Vec::from_iter(space.cells(2).map(|face| Incidence::new(face, 1)));
    Mesh::of(space, &faces).is_some_and(|mesh| are_apart(space, &mesh, &[], &mut Vec::new()))
}
