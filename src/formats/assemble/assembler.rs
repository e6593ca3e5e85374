//! Makes cells of shapes. Equal boundary cells are shared; a feature's own cells never are.

use super::doubles::overlapping_parts;
use super::faces::{
    drop_degenerate, encloses, enclosure, has_area, is_closed, normalize, normalize_noting_turns,
    split_loose_edges, unturned, without_fins,
};
use crate::complex::{Complex, Derived, Incidence, Welder};
use crate::exact::Point;
use crate::formats::shape::{Coord, Part, Path, Polygon, Shape};
use crate::index::NONE;
use crate::limits::{order, sort_by};
use crate::sound::{Rule, face_outward, rebuild};

/// Brings a shape into a form that does not depend on how it was written, in a space of `n` dimensions.
pub fn prepare(shape: &mut Shape, n: usize, solids: bool) {
    if shape.has_z && n == 2 {
        shape.forget_infinite_z();
        flatten(shape);
    }
    for part in &mut shape.parts {
        let declared = matches!(part, Part::Solid(_));
        match part {
            Part::Points(points) => {
                sort_by(points, order);
                points.dedup();
            }
            Part::Lines(lines) => lines.iter_mut().for_each(Vec::dedup),
            Part::Faces(faces) | Part::Solid(faces) => {
                if faces.len() > 1 {
                    drop_degenerate(faces);
                }
                if n == 2 {
                    normalize(faces, n);
                    continue;
                }
                let turns = normalize_noting_turns(faces);
                if let Some(enclosure) = solids.then(|| enclosure(faces, &turns)).flatten() {
                    *part = Part::Solid(
                        overlapping_parts(faces, &turns, &enclosure).unwrap_or(enclosure),
                    );
                } else if declared {
                    *faces = without_fins(faces, &turns);
                    split_loose_edges(faces);
                } else {
                    faces.dedup();
                }
            }
        }
    }
}

/// Whether a shape is or holds a solid.
pub fn has_solid(shape: &Shape) -> bool {
    let is_solid = |part: &Part| match part {
        Part::Faces(faces) => encloses(faces),
        _ => matches!(part, Part::Solid(_)),
    };
    shape.has_z && shape.infinite_point(3).is_none() && shape.parts.iter().any(is_solid)
}

/// Makes one part of the open surfaces of a collection, if together they are closed.
pub fn join_shell(shape: &mut Shape) {
    let surfaces = shape
        .parts
        .iter()
        .filter(|part| matches!(part, Part::Faces(_)));
    if !shape.has_z || surfaces.count() < 2 || shape.infinite_point(3).is_some() {
        return;
    }
    let (faces, others) = open_faces(shape);
    if encloses(&faces) {
        shape.parts = others;
        shape.add(Part::Faces(faces));
    }
}

/// The faces of the surfaces that enclose nothing, and the other parts.
pub(crate) fn open_faces(shape: &Shape) -> (Vec<Polygon>, Vec<Part>) {
    let (mut open, mut others) = (Vec::new(), Vec::new());
    for part in &shape.parts {
        match part {
            Part::Faces(faces) if !encloses(faces) => open.extend_from_slice(faces),
            other => others.push(other.clone()),
        }
    }
    (open, others)
}

/// Makes each face of an open surface with Z a part of its own, since on the map they may overlap.
pub fn set_z_aside(shape: &mut Shape) {
    if !shape.has_z {
        return;
    }
    shape.forget_infinite_z();
    for part in std::mem::take(&mut shape.parts) {
        match part {
            Part::Faces(faces) if faces.len() > 1 && !(faces.len() >= 4 && is_closed(&faces)) => {
                let any_area = faces.iter().any(has_area);
                let faces = faces.into_iter().filter(|face| !any_area || has_area(face));
                shape
                    .parts
                    .extend(faces.map(|face| Part::Faces(vec![face])));
            }
            other => shape.parts.push(other),
        }
    }
}

/// Drops Z. A solid stays marked as one, for its footprint; what stood upright loses a dimension.
fn flatten(shape: &mut Shape) {
    let mut had_area = Vec::new();
    for part in &mut shape.parts {
        had_area.push(matches!(part, Part::Faces(faces) if faces.iter().any(has_area)));
        if let Part::Faces(faces) = part
            && faces.len() >= 4
            && is_closed(faces)
        {
            *part = Part::Solid(std::mem::take(faces));
        }
    }
    shape.for_each_path(|path| path.iter_mut().for_each(|coord| coord[2] = 0.0));
    for (part, had_area) in shape.parts.iter_mut().zip(had_area) {
        let span = |face: &Polygon| {
            [face[0].iter().min_by(order), face[0].iter().max_by(order)]
                .into_iter()
                .flatten()
                .copied()
                .collect()
        };
        match part {
            Part::Faces(faces) if had_area && !faces.iter().any(has_area) => {
                let mut lines: Vec<Path> = faces.iter().map(span).collect();
                sort_by(&mut lines, order);
                lines.dedup();
                *part = Part::Lines(lines);
            }
            Part::Lines(lines)
                if lines
                    .iter()
                    .all(|line| line.iter().all(|coord| *coord == line[0])) =>
            {
                *part = Part::Points(lines.iter().map(|line| line[0]).collect());
            }
            _ => {}
        }
    }
}

pub struct Assembler {
    n: usize,
    welder: Welder,
    /// The features' own cells, with their labels.
    owned: Vec<(u32, u32)>,
    /// Whether an edge was made that then bounded nothing.
    untidy: bool,
    /// Scratch: the sum of each edge's sigmas in one face, and that face's edges.
    net: Vec<i32>,
    edges: Vec<Incidence>,
}

impl Assembler {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            welder: Welder::new(n),
            owned: Vec::new(),
            untidy: false,
            net: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// Makes room for shapes with that many points, of which neighbours share about half.
    pub fn reserve(&mut self, points: usize) {
        self.welder.reserve(points / 2);
    }

    /// Adds the parts of a prepared shape.
    pub fn add(&mut self, parts: &[Part], label: u32) {
        for part in parts {
            match part {
                Part::Points(points) => {
                    let cells = points
                        .iter()
                        .map(|coord| self.welder.draft.vertex(Point::plain(&coord[..self.n])));
                    self.owned.extend(cells.map(|cell| (cell, label)));
                }
                Part::Lines(lines) => self.add_lines(lines, label),
                Part::Faces(faces) if self.n == 2 => self.add_face(faces, label),
                Part::Faces(faces) => faces.chunks(1).for_each(|face| self.add_face(face, label)),
                Part::Solid(faces) if self.n == 2 => self.add_footprint(faces, label),
                Part::Solid(faces) => self.add_solid(faces, label),
            }
        }
    }

    #[inline]
    fn vertex(&mut self, coord: &Coord) -> u32 {
        self.welder.vertex(Point::plain(&coord[..self.n]))
    }

    /// What has shrunk to a point becomes an edge without length, which the check will report.
    fn add_collapsed(&mut self, coord: &Coord, label: u32) {
        let vertex = self.vertex(coord);
        self.owned
            .push((self.welder.draft.edge(vertex, vertex), label));
    }

    fn add_lines(&mut self, lines: &[Path], label: u32) {
        for pair in lines.iter().flat_map(|line| line.windows(2)) {
            let (start, end) = (self.vertex(&pair[0]), self.vertex(&pair[1]));
            self.owned.push((self.welder.draft.edge(start, end), label));
        }
        if lines.iter().all(|line| line.len() == 1) {
            self.add_collapsed(&lines[0][0], label);
        }
    }

    /// Puts the edges of all rings into `edges`. An edge that is run both ways, as a bridge to a hole or a spike is,
    /// encloses nothing and is left out, unless all are.
    fn trace(&mut self, polygons: &[Polygon]) {
        self.edges.clear();
        for ring in polygons.iter().flatten() {
            let (first, last) = (self.vertex(&ring[0]), ring.len() - 1);
            let mut from = first;
            for (place, coord) in ring.iter().enumerate().skip(1) {
                crate::limits::poll();
                let to = if place == last && *coord == ring[0] {
                    first
                } else {
                    self.vertex(coord)
                };
                self.edges.push(self.welder.edge(from, to));
                from = to;
            }
            self.untidy |= last == 0;
        }
        self.net.resize(self.welder.draft.len() as usize, 0);
        self.edges
            .iter()
            .for_each(|edge| self.net[edge.cell() as usize] += i32::from(edge.sigma()));
        if self
            .edges
            .iter()
            .any(|edge| self.net[edge.cell() as usize] != 0)
        {
            self.edges.retain(|edge| {
                let (net, sigma) = (&mut self.net[edge.cell() as usize], i32::from(edge.sigma()));
                let needed = *net * sigma > 0;
                *net -= if needed { sigma } else { 0 };
                self.untidy |= !needed;
                needed
            });
        }
    }

    pub fn add_face(&mut self, polygons: &[Polygon], label: u32) {
        self.trace(polygons);
        if self.edges.is_empty() {
            return self.add_collapsed(&polygons[0][0][0], label);
        }
        self.owned
            .push((self.welder.draft.cell(2, self.edges.iter().copied()), label));
    }

    fn add_solid(&mut self, faces: &[Polygon], label: u32) {
        let mut boundary = Vec::with_capacity(faces.len());
        for (place, (face, wound)) in faces.iter().map(unturned).enumerate() {
            self.trace(std::slice::from_ref(&face));
            if self.edges.is_empty() {
                return self.add_collapsed(&face[0][0], label);
            }
            // Cell rows cannot list one face twice.
            let is_double = place > 0 && faces[place - 1] == faces[place];
            let copy = is_double
                .then(|| Incidence::new(self.welder.draft.cell(2, self.edges.iter().copied()), 1));
            boundary.push(
                copy.unwrap_or_else(|| self.welder.cell(2, &self.edges))
                    .times(wound),
            );
        }
        self.owned
            .push((self.welder.draft.cell(3, boundary), label));
    }

    /// A solid that lost its Z: all that its faces cover.
    fn add_footprint(&mut self, faces: &[Polygon], label: u32) {
        let mut alone = Self::new(2);
        alone.add_face(faces, label);
        let cover = alone.finish().0;
        let is_face = !cover.cells(2).is_empty() && cover.openings().is_empty();
        match is_face.then(|| rebuild(&cover, Rule::NonZero)).flatten() {
            Some(footprint) => self.add_cell(&footprint.complex, label),
            None => self.add_face(faces, label),
        }
    }

    /// Adds the closure of one top cell.
    pub(crate) fn add_cell(&mut self, closure: &Complex, label: u32) {
        let top = closure.len() - 1;
        let places = self.welder.append(closure, |cell| cell != top);
        self.owned.push((places[top as usize].cell(), label));
    }

    pub(crate) fn n(&self) -> usize {
        self.n
    }

    /// The complex, and the label of each cell.
    pub fn finish(self) -> (Complex, Vec<u32>) {
        self.finish_noting(drop)
    }

    /// The same. `hollowed` hears the label of each solid in which a shell that was wound like a part is a cavity.
    pub fn finish_noting(self, mut hollowed: impl FnMut(u32)) -> (Complex, Vec<u32>) {
        let mut labels = vec![NONE; self.welder.draft.len() as usize];
        self.owned
            .iter()
            .for_each(|&(cell, label)| labels[cell as usize] = label);
        let mut built = self.welder.into_draft().finish_from(&labels);
        if self.untidy {
            let owned =
                (0..built.complex.len()).filter(|&cell| built.origins[cell as usize] != NONE);
            built = built.then(built.complex.select(owned));
        }
        let Derived {
            mut complex,
            origins: labels,
        } = built;
        complex
            .cells(3)
            .filter(|&solid| face_outward(&mut complex, solid))
            .for_each(|solid| hollowed(labels[solid as usize]));
        (complex, labels)
    }
}
