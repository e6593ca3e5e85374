//! `on_invalid => 'repair'` for polygons, while it is still known which ring is whose shell or hole.

use super::assembler::Assembler;
use crate::complex::{Complex, Fault, Feature, Layer, Problem, Welder, chain_sign, ring_sign};
use crate::error::place;
use crate::exact::Point;
use crate::formats::shape::{Part, Polygon, Shape};
use crate::limits::Polled;
use crate::sound::{Findings, OnInvalid, Role, fill, plane_of, settle};

/// Joins the last point of each open ring to its first.
pub fn close_rings(shape: &mut Shape, feature: &Feature, findings: &mut Findings) {
    let (n, mut open) = (2 + usize::from(shape.has_z), None);
    for part in &mut shape.parts {
        let (Part::Faces(faces) | Part::Solid(faces)) = part else {
            continue;
        };
        for ring in faces
            .iter_mut()
            .flatten()
            .polled()
            .filter(|ring| ring.first() != ring.last())
        {
            open.get_or_insert(ring[ring.len() - 1]);
            ring.push(ring[0]);
        }
    }
    if let Some(end) = open {
        let problem = feature.problem(
            Fault::NotClosed,
            format!("A ring ends at {}, short of its start.", place(&end[..n])),
        );
        findings.repaired.push(vec![problem]);
    }
}

impl Assembler {
    /// As [`Assembler::add`], but mends each flat face that is not sound. The rings are closed.
    pub fn add_repaired(
        &mut self,
        parts: &[Part],
        label: u32,
        feature: &Feature,
        findings: &mut Findings,
    ) {
        for part in parts {
            let Part::Faces(faces) = part else {
                self.add(std::slice::from_ref(part), label);
                continue;
            };
            for polygons in faces.chunks(if self.n() == 2 { faces.len() } else { 1 }) {
                let Some((mut problems, rings, roles)) = diagnose(polygons, self.n()) else {
                    self.add_face(polygons, label);
                    continue;
                };
                problems
                    .iter_mut()
                    .for_each(|problem| problem.feature = feature.key.as_deref().map(String::from));
                match fill(&rings, &roles) {
                    Some(filled) => {
                        self.add_cell(&filled.complex, label);
                        findings.repaired.push(problems);
                    }
                    None => findings.skipped.push(problems),
                }
            }
        }
    }
}

fn problems_of(polygons: &[Polygon], n: usize) -> Option<Vec<Problem>> {
    let mut alone = Assembler::new(n);
    alone.add_face(polygons, 0);
    let mut settled = settle(
        Layer {
            built: true,
            ..Layer::new("", alone.finish().0)
        },
        OnInvalid::Skip,
    )
    .ok()?;
    settled.take_findings().skipped.pop().or_else(|| {
        // A hole around its shell bounds a sound face, which runs the other way.
        let (complex, [rings]) = (&settled.layer.complex, polygons) else {
            return None;
        };
        let (face, shell, axes) = (complex.len() - 1, &rings[0], plane_of(complex)?);
        let own = ring_sign(shell.len(), |place| Point::plain(&shell[place]), axes);
        let detail = || format!("Its shell lies in a hole at {}.", place(&shell[0][..n]));
        (rings.len() > 1 && chain_sign(complex, 2, complex.boundary(face), axes) != own)
            .then(|| vec![Feature::default().problem(Fault::Crossing, detail())])
    })
}

/// The problems of a face that is flat but not sound, and its rings as [`fill`] takes them.
fn diagnose(polygons: &[Polygon], n: usize) -> Option<(Vec<Problem>, Complex, Vec<Role>)> {
    if matches!(polygons, [rings] if matches!(&rings[..], [triangle] if triangle.len() == 4)) {
        return None;
    }
    // A hole that has strayed into another polygon can leave the whole sound.
    let with_holes = || {
        polygons
            .chunks(1)
            .filter(|one| polygons.len() > 1 && one[0].len() > 1)
    };
    let problems =
        problems_of(polygons, n).or_else(|| with_holes().find_map(|one| problems_of(one, n)))?;
    let (mut welder, mut roles) = (Welder::new(n), Vec::new());
    for polygon in polygons.iter().filter(|polygon| polygon[0].len() > 1) {
        let shell = roles.len() as u32;
        for ring in polygon.iter().filter(|ring| ring.len() > 1) {
            let corners: Vec<u32> = ring
                .iter()
                .map(|coord| welder.vertex(Point::plain(&coord[..n])))
                .collect();
            let edges: Vec<_> = corners
                .windows(2)
                .polled()
                .map(|ends| welder.edge(ends[0], ends[1]))
                .collect();
            welder.draft.cell(2, edges);
            roles.push(if roles.len() as u32 == shell {
                Role::Shell
            } else {
                Role::Hole(Some(shell))
            });
        }
    }
    let rings = welder.into_draft().finish().complex;
    plane_of(&rings).map(|_| (problems, rings, roles))
}
