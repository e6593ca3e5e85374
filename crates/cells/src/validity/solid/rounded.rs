//! Finds the part of a valid solid that rounding its vertices to floats can make invalid.

use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::Polled;

use crate::complex::{Embedding, Incidence, patches};

/// Returns the faces of a valid 3-cell in 3D that rounding moves, and those whose boxes touch
/// theirs. If those faces do not cross once they are rounded, and no vertices merge, the solid
/// stays valid. Returns `None` if that does not follow, or if they are a large part of all faces.
///
/// A moved face stays within its box. So the winding numbers beside a face that is clear of all
/// such boxes do not change, nor then those along the rest of its patch.
pub fn faces_near_fractions(space: &Embedding, cell: u32) -> Option<Vec<Incidence>> {
    let faces: Vec<Incidence> = space.facets(cell).collect();
    let is_moved = |face: &&Incidence| {
        let mut edges = space.facets(face.cell());
        edges.any(|edge| !space.point(space.run(edge)[0]).is_plain())
    };
    let moved: Vec<&Incidence> = faces.iter().polled().filter(is_moved).collect();
    (5 * moved.len() < faces.len()).then_some(())?;
    let entries = moved
        .iter()
        .map(|face| Entry::new(face.cell(), space.bounds(face.cell())));
    let tree = Bvh::new(entries.collect());
    let is_near = |face: &Incidence| tree.any(&space.bounds(face.cell()), |_| true);
    let is_near: Vec<bool> = faces.iter().polled().map(is_near).collect();

    let near = faces.iter().zip(&is_near).filter(|(_, is_near)| **is_near);
    let near: Vec<Incidence> = near.map(|(&face, _)| face).collect();
    let has_a_clear_face = |patch: &[u32]| patch.iter().any(|&face| !is_near[face as usize]);
    (2 * near.len() < faces.len() && patches(space, &faces).iter().all(has_a_clear_face))
        .then_some(near)
}
