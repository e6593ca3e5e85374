//! Makes cells of prepared shapes.
//!
//! Each point, segment, face or solid of a shape becomes a top cell with the shape's *label*, a
//! number that the caller chooses. The cells that bound those are welded, so two neighbours have
//! one edge between them. A top cell is never shared, so two equal features stay two. Nothing is
//! checked: what is degenerate becomes a degenerate cell, for the check to report.

use polytope_kernel::exact::Point;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;

use super::normalize::unturned;
use super::parts::{Coord, Part, Path, Polygon};
use crate::complex::{Complex, Incidence, Welder};
use crate::validity::{Rule, face_outward, rebuild};

struct Top {
    cell: u32,
    label: u32,
}

pub struct Assembler {
    n: usize,
    welder: Welder,
    tops: Vec<Top>,
    /// Whether a vertex or an edge was made that may bound nothing.
    has_strays: bool,
    /// The boundary of the face that was traced last.
    edges: Vec<Incidence>,
    /// For each edge, the sum of its sigmas in the face that is being traced. All are 0 in between.
    sums: Vec<i32>,
}

impl Assembler {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            welder: Welder::new(n),
            tops: Vec::new(),
            has_strays: false,
            edges: Vec::new(),
            sums: Vec::new(),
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
                Part::Points(points) => self.add_points(points, label),
                Part::Lines(lines) => self.add_lines(lines, label),
                Part::Faces(faces) if self.n == 2 => self.add_face(faces, label),
                Part::Faces(faces) => {
                    for face in faces {
                        self.add_face(std::slice::from_ref(face), label);
                    }
                }
                Part::Solid(faces) if self.n == 2 => self.add_footprint(faces, label),
                Part::Solid(faces) => self.add_solid(faces, label),
            }
        }
    }

    #[inline]
    fn vertex(&mut self, coord: &Coord) -> u32 {
        self.welder.vertex(Point::plain(&coord[..self.n]))
    }

    fn add_points(&mut self, points: &[Coord], label: u32) {
        self.tops.reserve(points.len());
        for coord in points {
            let cell = self.welder.builder.vertex(Point::plain(&coord[..self.n]));
            self.tops.push(Top { cell, label });
        }
    }

    /// What has shrunk to a point becomes an edge without length, which the check will report.
    fn add_collapsed(&mut self, coord: &Coord, label: u32) {
        let vertex = self.vertex(coord);
        let cell = self.welder.builder.edge(vertex, vertex);
        self.tops.push(Top { cell, label });
    }

    fn add_lines(&mut self, lines: &[Path], label: u32) {
        for pair in lines.iter().flat_map(|line| line.windows(2)) {
            let start = self.vertex(&pair[0]);
            let end = self.vertex(&pair[1]);
            let cell = self.welder.builder.edge(start, end);
            self.tops.push(Top { cell, label });
        }
        if lines.iter().all(|line| line.len() == 1) {
            self.add_collapsed(&lines[0][0], label);
        }
    }

    /// Puts the edges of all rings into `edges`.
    fn trace(&mut self, polygons: &[Polygon]) {
        self.edges.clear();
        for ring in polygons.iter().flatten() {
            let first = self.vertex(&ring[0]);
            let last_place = ring.len() - 1;
            let mut from = first;
            for (place, coord) in ring.iter().enumerate().skip(1) {
                poll();
                let to = if place == last_place && *coord == ring[0] {
                    first
                } else {
                    self.vertex(coord)
                };
                self.edges.push(self.welder.edge(from, to));
                from = to;
            }
            self.has_strays |= ring.len() == 1;
        }
        self.cancel_opposite_edges();
    }

    /// An edge that is run both ways, as a bridge to a hole or a spike is, encloses nothing and is
    /// left out, unless all are.
    fn cancel_opposite_edges(&mut self) {
        self.sums.resize(self.welder.builder.len() as usize, 0);
        for edge in &self.edges {
            self.sums[edge.cell() as usize] += i32::from(edge.sigma());
        }
        let cancels = |edge: &Incidence| self.sums[edge.cell() as usize] == 0;
        if self.edges.iter().all(cancels) {
            return;
        }

        // An edge stays as often as its sum says, which brings that back to 0.
        self.edges.retain(|edge| {
            let sum = &mut self.sums[edge.cell() as usize];
            let sigma = i32::from(edge.sigma());
            let stays = *sum * sigma > 0;
            if stays {
                *sum -= sigma;
            } else {
                self.has_strays = true;
            }
            stays
        });
    }

    /// Adds one face that all these polygons make together.
    pub fn add_face(&mut self, polygons: &[Polygon], label: u32) {
        self.trace(polygons);
        if self.edges.is_empty() {
            return self.add_collapsed(&polygons[0][0][0], label);
        }
        let cell = self.welder.builder.cell(2, self.edges.iter().copied());
        self.tops.push(Top { cell, label });
    }

    /// The sigmas of its faces are those of the file, until [`Self::finish`].
    fn add_solid(&mut self, faces: &[Polygon], label: u32) {
        let mut boundary = Vec::with_capacity(faces.len());
        for (place, (face, sign)) in faces.iter().map(unturned).enumerate() {
            self.trace(std::slice::from_ref(&face));
            if self.edges.is_empty() {
                return self.add_collapsed(&face[0][0], label);
            }
            // Cell rows cannot list one face twice, so a double is a cell of its own.
            let is_double = place > 0 && faces[place - 1] == faces[place];
            let facet = if is_double {
                Incidence::new(self.welder.builder.cell(2, self.edges.iter().copied()), 1)
            } else {
                self.welder.cell(2, &self.edges)
            };
            boundary.push(facet.times(sign));
        }
        let cell = self.welder.builder.cell(3, boundary);
        self.tops.push(Top { cell, label });
    }

    /// A solid that lost its Z: all that its faces cover. Normalized on the map they all run
    /// counterclockwise, so that is where they wind at all.
    fn add_footprint(&mut self, faces: &[Polygon], label: u32) {
        let mut alone = Self::new(2);
        alone.add_face(faces, label);
        let (cover, _) = alone.finish();
        let is_face = !cover.cells(2).is_empty() && cover.openings().is_empty();
        if is_face && let Some(footprint) = rebuild(&cover, Rule::NonZero) {
            self.add_cell(&footprint.complex, label);
        } else {
            self.add_face(faces, label);
        }
    }

    /// Adds the closure of one top cell.
    pub(crate) fn add_cell(&mut self, closure: &Complex, label: u32) {
        let top = closure.len() - 1;
        let places = self.welder.append(closure, |cell| cell != top);
        let cell = places[top as usize].cell();
        self.tops.push(Top { cell, label });
    }

    pub(crate) fn n(&self) -> usize {
        self.n
    }

    /// The complex, with its solids turned outward, and the label of each cell: `NONE` for all but
    /// the top cells.
    pub fn finish(self) -> (Complex, Vec<u32>) {
        self.finish_noting(drop)
    }

    /// The same. `hollowed` hears the label of each solid in which a shell that was wound like a
    /// part is a cavity.
    pub fn finish_noting(self, mut hollowed: impl FnMut(u32)) -> (Complex, Vec<u32>) {
        let (mut complex, labels) = self.finish_as_wound();
        for solid in complex.cells(3) {
            let is_hollowed = face_outward(&mut complex, solid);
            if is_hollowed {
                hollowed(labels[solid as usize]);
            }
        }
        (complex, labels)
    }

    /// The same, but the faces of its solids stay wound as they came.
    pub fn finish_as_wound(self) -> (Complex, Vec<u32>) {
        let mut labels = vec![NONE; self.welder.builder.len() as usize];
        for top in &self.tops {
            labels[top.cell as usize] = top.label;
        }
        let mut built = self.welder.into_builder().finish_from(&labels);
        if self.has_strays {
            let tops =
                (0..built.complex.len()).filter(|&cell| built.origins[cell as usize] != NONE);
            built = built.then(built.complex.select(tops));
        }
        (built.complex, built.origins)
    }
}
