//! The upright faces of an open solid, by which a guess at its missing faces is judged: in a right
//! guess they still lie between the inside and the outside.
//!
//! All of this is in floats. It only chooses among guesses, each of which is a valid solid.

use nalgebra::{Vector2, Vector3};
use polytope_kernel::exact::{Axes, Point};
use polytope_kernel::limits::Polled;

use crate::complex::{Complex, Embedding, Incidence, Probe};

/// A face is upright if, seen from above, it has less than this share of its area and of the square
/// of its length.
const UPRIGHT_SHARE: f64 = 0.02;
/// The share of a solid's size, seen from above, by which rounding may have moved its faces.
const NEAR_SHARE: f64 = 1e-3;
/// The least share of its area that the upright faces of a building have.
const BUILDING_SHARE: f64 = 0.1;

/// One upright face.
pub struct UprightFace {
    /// The start and the end of each edge.
    pub edges: Vec<[Vector3<f64>; 2]>,
    /// The normal whose length is the face's area.
    area: Vector3<f64>,
}

/// The upright faces of a solid in 3D.
pub struct UprightFaces {
    pub faces: Vec<UprightFace>,
    /// The solid's other faces: its roofs and floors.
    pub others: Vec<Incidence>,
    /// The share of the upright faces in the area of all.
    share: f64,
    /// The sum of the areas of all the solid's faces, seen from above.
    pub plan_area: f64,
    /// The distance within which a point counts as being at a face.
    pub near: f64,
}

/// The shares of the area of upright faces that a solid does not have on its boundary.
#[derive(Default)]
pub struct Misplaced {
    pub inside: f64,
    pub outside: f64,
}

impl UprightFace {
    /// Returns the triangles from one corner to each edge, each as its corners and its area vector.
    /// Where the face is not convex, some count negatively.
    fn fan(&self) -> impl Iterator<Item = ([Vector3<f64>; 3], Vector3<f64>)> {
        self.edges.iter().map(|&[p, q]| {
            let apex = self.edges[0][0];
            ([apex, p, q], (p - apex).cross(&(q - apex)) / 2.0)
        })
    }

    /// Returns the lowest and the highest height.
    pub fn heights(&self) -> [f64; 2] {
        range(self.edges.iter().map(|edge| edge[0].z))
    }
}

/// Returns the least and the greatest of some numbers.
pub fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[lo, hi], x| [lo.min(x), hi.max(x)])
}

/// Returns the diagonal of the box of some points, seen from above.
fn size_from_above(points: impl Iterator<Item = Vector3<f64>> + Clone) -> f64 {
    let [x, y] = [0, 1].map(|axis| range(points.clone().map(|point| point[axis])));
    Vector2::new(x[1] - x[0], y[1] - y[0]).norm()
}

impl UprightFaces {
    /// Finds the upright faces of the last cell of `cell`, which is a solid in 3D.
    pub fn of(cell: &Complex) -> Self {
        let at = |vertex: u32| Vector3::from_column_slice(cell.point(vertex).coords);
        let mut faces = Vec::new();
        let mut others = Vec::new();
        let mut plan_area = 0.0;
        let mut all_area = 0.0;
        for facet in cell.facets(cell.len() - 1).polled() {
            let mut face = UprightFace {
                edges: cell
                    .facets(facet.cell())
                    .map(|edge| cell.run(edge).map(at))
                    .collect(),
                area: Vector3::zeros(),
            };
            face.area = face.fan().map(|(_, area)| area).sum();
            plan_area += face.area.z.abs();
            all_area += face.area.norm();
            let length = size_from_above(face.edges.iter().map(|edge| edge[0]));
            if face.area.z.abs() < UPRIGHT_SHARE * face.area.norm().min(length * length) {
                faces.push(face);
            } else {
                others.push(facet);
            }
        }
        Self {
            share: faces.iter().map(|face| face.area.norm()).sum::<f64>() / all_area,
            plan_area,
            faces,
            others,
            near: NEAR_SHARE * size_from_above(cell.cells(0).map(at)),
        }
    }

    pub fn is_like_a_building(&self) -> bool {
        self.share >= BUILDING_SHARE
    }

    /// Estimates how much of the faces lies inside and outside a valid solid, from samples on both
    /// their sides.
    pub fn misplaced_in(&self, solid: &Complex) -> Misplaced {
        let embedding = Embedding::new(solid);
        let is_inside = |point: Vector3<f64>| {
            let probe = Probe::at(Point::plain(point.as_slice()));
            point.iter().all(|x| x.is_finite())
                && embedding.winding(solid.len() - 1, Axes::all(3), &probe) != 0
        };
        let all_area: f64 = self.faces.iter().map(|face| face.area.norm()).sum();
        let mut misplaced = Misplaced::default();
        for face in self.faces.iter().polled() {
            let normal = face.area.normalize();
            let step = normal * self.near;
            for (corners, area) in face.fan().filter(|(_, area)| *area != Vector3::zeros()) {
                let centre = corners.iter().sum::<Vector3<f64>>() / 3.0;
                let weight = area.dot(&normal) / all_area / 3.0;
                for sample in corners.map(|corner| (corner + centre) / 2.0) {
                    match [sample - step, sample + step].map(is_inside) {
                        [true, true] => misplaced.inside += weight,
                        [false, false] => misplaced.outside += weight,
                        _ => {}
                    }
                }
            }
        }
        misplaced
    }
}
