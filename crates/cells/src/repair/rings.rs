//! `on_invalid => 'repair'` for polygons, while it is still known which ring is whose shell or
//! hole.
//!
//! A face as a cell has only edges, and what they enclose follows from how they wind. That would
//! make a hole which sticks out of its shell a piece of area. So each face is first checked by
//! itself. One that is not valid is handed to [`fill`] ring by ring, each with its role, and what
//! that gives is added in its place.

use polytope_kernel::error::place;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::Polled;

use super::fill::{Role, fill, plane_of};
use super::policy::{OnInvalid, validate};
use super::report::ValidationReport;
use crate::complex::{Complex, Fault, Feature, Layer, Problem, Welder, chain_sign, ring_sign};
use crate::shape::{Assembler, Part, Path, Polygon, Shape};

/// Joins the last point of each open ring to its first.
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
            format!("A ring ends at {}, short of its start.", place(&end[..n])),
        );
        report.repaired.push(vec![problem]);
    }
}

impl Assembler {
    /// As [`Assembler::add`], but mends each flat face that is not valid. The rings are closed.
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
            // In the plane, all polygons of a part are one face.
            let per_face = if self.n() == 2 { faces.len() } else { 1 };
            for polygons in faces.chunks(per_face) {
                self.add_repaired_face(polygons, label, feature, report);
            }
        }
    }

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

/// A face that is flat but not valid.
struct InvalidFace {
    problems: Vec<Problem>,
    /// A 2-cell for each ring, as [`fill`] takes them.
    rings: Complex,
    roles: Vec<Role>,
}

impl InvalidFace {
    /// `None` for a face that is valid or bent, and for a triangle, of which nothing could be
    /// saved.
    fn of(polygons: &[Polygon], n: usize) -> Option<Self> {
        if let [rings] = polygons
            && let [shell] = &rings[..]
            && shell.len() == 4
        {
            return None;
        }
        let problems = problems_of(polygons, n).or_else(|| problems_of_one(polygons, n))?;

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

/// Of the one face that the polygons make together. `None` if it is valid.
fn problems_of(polygons: &[Polygon], n: usize) -> Option<Vec<Problem>> {
    let mut alone = Assembler::new(n);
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

/// Of the first of several polygons that is not valid by itself. A hole that has strayed into
/// another polygon can leave the whole valid.
fn problems_of_one(polygons: &[Polygon], n: usize) -> Option<Vec<Problem>> {
    if polygons.len() < 2 {
        return None;
    }
    let mut with_holes = polygons.iter().filter(|rings| rings.len() > 1);
    with_holes.find_map(|polygon| problems_of(std::slice::from_ref(polygon), n))
}

/// A hole around its shell bounds a valid face, but one that runs against the shell. `closure` is
/// that of the face.
fn shell_in_hole(polygon: &Polygon, closure: &Complex, n: usize) -> Option<Problem> {
    let face = closure.len() - 1;
    let shell = &polygon[0];
    let plane = plane_of(closure)?;
    let shell_way = ring_sign(shell.len(), |place| Point::plain(&shell[place]), plane);
    if polygon.len() == 1 || chain_sign(closure, 2, closure.boundary(face), plane) == shell_way {
        return None;
    }
    let detail = format!("Its shell lies in a hole at {}.", place(&shell[0][..n]));
    Some(Feature::default().problem(Fault::Crossing, detail))
}
