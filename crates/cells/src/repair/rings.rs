//! Applies `on_invalid => 'repair'` to polygons before they become cells, while it is still known
//! which rings are shells and which holes belong to each shell.
//!
//! A face that is stored as a cell has only edges, and their winding number decides what they
//! enclose. That would turn the part of a hole that sticks out of its shell into area. So each face
//! is first validated by itself. The rings of an invalid face are passed to [`fill`], each marked
//! as a shell or a hole, and the result is added in place of the face.

use polytope_kernel::error::format_point;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::Polled;

use super::fill::{Role, fill, plane_of};
use super::policy::{OnInvalid, validate};
use super::report::ValidationReport;
use crate::complex::{Complex, Fault, Feature, Layer, Problem, Welder, chain_sign, ring_sign};
use crate::shape::{Part, Path, Polygon, Shape, ShapeAssembler};

/// Closes each open ring of a shape by appending its first point. If any ring was open, one repair
/// is recorded in `report`.
pub fn close_rings(shape: &mut Shape, feature: &Feature, report: &mut ValidationReport) {
    let n = if shape.has_z { 3 } else { 2 };
    let mut first_open_end = None;
    for part in &mut shape.parts {
        let (Part::Faces(faces) | Part::Solid(faces)) = part else {
            continue;
        };
        for ring in faces.iter_mut().flatten().polled() {
            if ring.first() != ring.last() {
                first_open_end.get_or_insert(ring[ring.len() - 1]);
                ring.push(ring[0]);
            }
        }
    }
    if let Some(end) = first_open_end {
        let problem = feature.problem(
            Fault::NotClosed,
            format!(
                "A ring ends at {}, short of its start.",
                format_point(&end[..n])
            ),
        );
        report.repaired.push(vec![problem]);
    }
}

impl ShapeAssembler {
    /// Adds the parts of a shape as [`ShapeAssembler::add`] does, but repairs each flat face that
    /// is not valid. Triangles and the faces of a [`Part::Solid`] are added as they are. All rings
    /// must be closed.
    pub fn add_repaired(
        &mut self,
        parts: &[Part],
        label: u32,
        feature: &Feature,
        report: &mut ValidationReport,
    ) {
        for part in parts {
            let Part::Faces(faces) = part else {
                self.add(std::slice::from_ref(part), label);
                continue;
            };
            // In 2D, all polygons of a part form one face.
            let per_face = if self.n() == 2 { faces.len() } else { 1 };
            for polygons in faces.chunks(per_face) {
                self.add_repaired_face(polygons, label, feature, report);
            }
        }
    }

    /// Adds the face that `polygons` form together, repaired if it is flat and invalid. A face of
    /// which the repair leaves nothing is reported as skipped.
    fn add_repaired_face(
        &mut self,
        polygons: &[Polygon],
        label: u32,
        feature: &Feature,
        report: &mut ValidationReport,
    ) {
        let Some(InvalidFace {
            mut problems,
            rings,
            roles,
        }) = InvalidFace::of(polygons, self.n())
        else {
            return self.add_face(polygons, label);
        };
        for problem in &mut problems {
            problem.feature = feature.key.as_deref().map(String::from);
        }
        match fill(&rings, &roles) {
            Some(filled) => {
                self.add_cell(&filled.complex, label);
                report.repaired.push(problems);
            }
            None => report.skipped.push(problems),
        }
    }
}

/// A face that is flat but not valid, in the form that [`fill`] takes.
struct InvalidFace {
    problems: Vec<Problem>,
    /// A complex with one 2-cell for each ring.
    rings: Complex,
    /// The role of each ring: a shell, or a hole in a given shell.
    roles: Vec<Role>,
}

impl InvalidFace {
    /// Validates the face that `polygons` form together in `n` dimensions. Returns `None` if the
    /// face is valid, or if its vertices do not span exactly a plane, as when it is bent or they
    /// are collinear. Also returns `None` for a triangle, since no repair could save any part of an
    /// invalid triangle.
    fn of(polygons: &[Polygon], n: usize) -> Option<Self> {
        if let [rings] = polygons
            && let [shell] = &rings[..]
            && shell.len() == 4
        {
            return None;
        }
        let problems =
            face_problems(polygons, n).or_else(|| first_polygon_problems(polygons, n))?;

        let mut welder = Welder::new(n);
        let mut roles = Vec::new();
        for polygon in polygons.iter().filter(|polygon| polygon[0].len() > 1) {
            let shell = roles.len() as u32;
            add_ring(&mut welder, &polygon[0], n);
            roles.push(Role::Shell);
            for hole in polygon[1..].iter().filter(|ring| ring.len() > 1) {
                add_ring(&mut welder, hole, n);
                roles.push(Role::Hole(Some(shell)));
            }
        }
        let rings = welder.into_builder().finish().complex;
        let is_flat = plane_of(&rings).is_some();
        is_flat.then_some(Self {
            problems,
            rings,
            roles,
        })
    }
}

/// Adds a 2-cell whose boundary is one closed ring.
fn add_ring(welder: &mut Welder, ring: &Path, n: usize) {
    let corners: Vec<u32> = ring
        .iter()
        .map(|coord| welder.vertex(Point::plain(&coord[..n])))
        .collect();
    let edges: Vec<_> = corners
        .windows(2)
        .polled()
        .map(|ends| welder.edge(ends[0], ends[1]))
        .collect();
    welder.builder.cell(2, edges);
}

/// Returns the problems of the one face that `polygons` form together, or `None` if that face is
/// valid or [`validate`] itself returns an error.
fn face_problems(polygons: &[Polygon], n: usize) -> Option<Vec<Problem>> {
    let mut alone = ShapeAssembler::new(n);
    alone.add_face(polygons, 0);
    let (complex, _) = alone.finish();
    let layer = Layer {
        built: true,
        ..Layer::new("", complex)
    };
    let mut validated = validate(layer, OnInvalid::Skip).ok()?;
    if let Some(problems) = validated.take_report().skipped.pop() {
        return Some(problems);
    }
    let [polygon] = polygons else {
        return None;
    };
    Some(vec![shell_in_hole(polygon, &validated.layer.complex, n)?])
}

/// Returns the problems of the first of several polygons that is not valid by itself. This test is
/// needed because a hole that lies in the wrong polygon can leave the face as a whole valid.
fn first_polygon_problems(polygons: &[Polygon], n: usize) -> Option<Vec<Problem>> {
    if polygons.len() < 2 {
        return None;
    }
    let mut with_holes = polygons.iter().filter(|rings| rings.len() > 1);
    with_holes.find_map(|polygon| face_problems(std::slice::from_ref(polygon), n))
}

/// Returns a problem if the shell of a polygon lies inside its hole. Such rings bound a valid face,
/// but the orientation of that face is opposite to the shell's. `closure` is the closure of the
/// face.
fn shell_in_hole(polygon: &Polygon, closure: &Complex, n: usize) -> Option<Problem> {
    let face = closure.len() - 1;
    let shell = &polygon[0];
    let plane = plane_of(closure)?;
    let shell_sign = ring_sign(shell.len(), |i| Point::plain(&shell[i]), plane);
    if polygon.len() == 1 || chain_sign(closure, 2, closure.boundary(face), plane) == shell_sign {
        return None;
    }
    let detail = format!(
        "Its shell lies in a hole at {}.",
        format_point(&shell[0][..n])
    );
    Some(Feature::default().problem(Fault::Crossing, detail))
}
