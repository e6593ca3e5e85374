//! The triangles of flat faces in 3D, and the proof that they form a star-shaped surface.

use polytope_kernel::exact::{Axes, Point, orient2, orient3};
use polytope_kernel::limits::Polled;

use crate::complex::{Embedding, Incidence, is_simple_ring, triangles};
use crate::plane::Region;

/// The three vertices of a triangle.
pub type Triangle = [u32; 3];

/// The pairs of axes that remain in a projection along x, along y and along z.
pub const PROJECTIONS: [Axes; 3] = [Axes::YZ, Axes::XZ, Axes::XY];

/// The triangles of some faces, oriented as the faces are in a boundary. The triangles of one face
/// are consecutive, and are proven to lie side by side.
pub struct Mesh {
    pub triangles: Vec<Triangle>,
    /// The face of each triangle.
    pub faces: Vec<u32>,
}

impl Mesh {
    /// Triangulates faces. Returns `None` if one is a slit, or is not proven to be a valid polygon.
    pub fn of(space: &Embedding, faces: &[Incidence]) -> Option<Self> {
        let mut mesh = Self {
            triangles: Vec::with_capacity(faces.len()),
            faces: Vec::with_capacity(faces.len()),
        };
        let mut ring = Vec::new();
        for face in faces.iter().polled() {
            (face.sigma() != 0).then_some(())?;
            let mut add = |[p, q, r]: Triangle| {
                mesh.triangles.push(if face.sigma() > 0 {
                    [p, q, r]
                } else {
                    [p, r, q]
                });
                mesh.faces.push(face.cell());
            };
            match space.triangle(face.cell()) {
                Some(triangle) => add(triangle),
                None => triangulate(space, face.cell(), &mut ring, add)?,
            }
        }
        Some(mesh)
    }

    /// Whether a closed mesh is proven valid by being star-shaped, as a convex one is. All
    /// triangles must face away from a centre, and a ray from there must meet just one. Seen from
    /// the centre, the triangles then cover each direction once.
    pub fn is_star_shaped(&self, space: &Embedding) -> bool {
        let centre = self.centre(space);
        let centre = Point::plain(&centre);
        if !centre.coords.iter().all(|x| x.is_finite()) {
            return false;
        }
        let mut inner_side = 0;
        let mut hits = 0;
        for &[p, q, r] in self.triangles.iter().polled() {
            let (p, q, r) = (space.point(p), space.point(q), space.point(r));
            let side = orient3(p, q, r, centre);
            if side == 0 || side == -inner_side {
                return false;
            }
            inner_side = side;
            let turn = |from: Point, to: Point| orient2(from, to, centre, Axes::XY);
            let turns = [turn(p, q), turn(q, r), turn(r, p)];
            match turns.into_iter().min() {
                Some(1) => hits += 1,
                Some(0) => return false,
                _ => {}
            }
        }
        hits == 1
    }

    /// Returns a mean of some corners. Its weights are uneven, so that it lies on no plane of
    /// symmetry.
    fn centre(&self, space: &Embedding) -> [f64; 3] {
        const SAMPLE: usize = 256;
        let sample = self
            .triangles
            .iter()
            .step_by(self.triangles.len() / SAMPLE + 1);
        let origin = space.point(self.triangles[0][0]).coords;
        let (mut sums, mut total) = ([0.0; 3], 0.0);
        for (&corner, index) in sample.flatten().zip(0u32..) {
            let weight = 1.0 + f64::from(index.wrapping_mul(0x9e37_79b9) >> 8) / f64::from(1 << 26);
            total += weight;
            for (axis, sum) in sums.iter_mut().enumerate() {
                *sum += weight * (space.points().float(corner, axis) - origin[axis]);
            }
        }
        std::array::from_fn(|axis| origin[axis] + sums[axis] / total)
    }
}

/// Calls `add` with the triangles of a face. Returns `None` unless the face is proven to be a valid
/// polygon. `ring` is a scratch buffer.
///
/// A ring is split by diagonals from its first corner if the resulting triangles all have the same
/// orientation, and by the general triangulator otherwise.
fn triangulate(
    space: &Embedding,
    face: u32,
    ring: &mut Vec<u32>,
    add: impl FnMut(Triangle),
) -> Option<()> {
    let axes = space.axes(face);
    ring.clear();
    if space.is_one_ring(face, |corner| ring.push(corner)) {
        (ring.len() > 3).then_some(())?;
        let fan = ring[1..].windows(2).map(|edge| [ring[0], edge[0], edge[1]]);
        let orientation = |[p, q, r]: Triangle| {
            isize::from(orient2(
                space.point(p),
                space.point(q),
                space.point(r),
                axes,
            ))
        };
        let sum: isize = fan.clone().polled().map(orientation).sum();
        // Three or more triangles could go around the first corner more than once.
        let is_simple = || {
            let corners = Vec::from_iter(ring.iter().map(|&corner| space.point(corner)));
            is_simple_ring(&corners, axes, &space.box_scale)
        };
        if sum.unsigned_abs() == fan.len() && (ring.len() == 4 || is_simple()) {
            fan.for_each(add);
            return Some(());
        }
    } else {
        let edges = space.boundary(face);
        let (_, polygons) = Region::of_simple_chain(space, edges, axes, space.orientation(face))?;
        (polygons == 1).then_some(())?;
    }
    triangles(space, face).ok()?.into_iter().for_each(add);
    Some(())
}
