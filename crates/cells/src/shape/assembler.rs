//! Converts shapes to cells. The shapes must have been normalized, as `normalize.rs` describes.
//!
//! Each point, segment, face or solid of a shape becomes a top cell with the shape's *label*, a
//! number that the caller chooses. Equal boundary cells are welded into one, so two neighbours have
//! one edge between them. A top cell is never shared, so two equal features stay two. Nothing is
//! checked here: degenerate geometry becomes a degenerate cell, which validation reports later.

use polytope_kernel::exact::Point;
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;

use super::normalize::with_normal_winding;
use super::parts::{Coord, Part, Path, Polygon};
use crate::complex::{Complex, Incidence, Welder};
use crate::validity::{WindingRule, orient_shells, rebuild};

/// A top cell, by its number in the welder, and the label of the shape that it comes from.
struct TopCell {
    cell: u32,
    label: u32,
}

/// A builder that converts normalized shapes to a complex. Each top cell gets a label that the
/// caller chooses, and equal boundary cells are shared.
pub struct ShapeAssembler {
    /// The dimension of the space. Further coordinates of a shape are ignored.
    n: usize,
    welder: Welder,
    tops: Vec<TopCell>,
    /// Whether a vertex or an edge was added that may bound nothing, and must then be removed at
    /// the end.
    may_have_unused_cells: bool,
    /// The edges that the last call of [`Self::trace_rings`] found.
    edges: Vec<Incidence>,
    /// The sum of each edge's sigmas in the current face, as scratch space for
    /// [`Self::cancel_opposite_edges`]. All sums are 0 between calls.
    sums: Vec<i32>,
}

impl ShapeAssembler {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            welder: Welder::new(n),
            tops: Vec::new(),
            may_have_unused_cells: false,
            edges: Vec::new(),
            sums: Vec::new(),
        }
    }

    /// Reserves capacity for shapes with `points` points in all, assuming that neighbours share
    /// about half of them.
    pub fn reserve(&mut self, points: usize) {
        self.welder.reserve(points / 2);
    }

    /// Adds the parts of a normalized shape, and gives their top cells this `label`.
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
            self.tops.push(TopCell { cell, label });
        }
    }

    /// Adds an edge of length 0 for geometry that has collapsed to the point `coord`, so that
    /// validation reports it as degenerate.
    fn add_collapsed(&mut self, coord: &Coord, label: u32) {
        let vertex = self.vertex(coord);
        let cell = self.welder.builder.edge(vertex, vertex);
        self.tops.push(TopCell { cell, label });
    }

    fn add_lines(&mut self, lines: &[Path], label: u32) {
        for pair in lines.iter().flat_map(|line| line.windows(2)) {
            let start = self.vertex(&pair[0]);
            let end = self.vertex(&pair[1]);
            let cell = self.welder.builder.edge(start, end);
            self.tops.push(TopCell { cell, label });
        }
        if lines.iter().all(|line| line.len() == 1) {
            self.add_collapsed(&lines[0][0], label);
        }
    }

    /// Adds the vertices and edges of all rings of `polygons` to the welder, and leaves the
    /// directed edges in `self.edges`.
    fn trace_rings(&mut self, polygons: &[Polygon]) {
        self.edges.clear();
        for ring in polygons.iter().flatten() {
            let first = self.vertex(&ring[0]);
            let last_index = ring.len() - 1;
            let mut from = first;
            for (index, coord) in ring.iter().enumerate().skip(1) {
                poll();
                let to = if index == last_index && *coord == ring[0] {
                    first
                } else {
                    self.vertex(coord)
                };
                self.edges.push(self.welder.edge(from, to));
                from = to;
            }
            self.may_have_unused_cells |= ring.len() == 1;
        }
        self.cancel_opposite_edges();
    }

    /// Removes from `self.edges` the edges that are traversed in both directions, such as a spike
    /// or a bridge to a hole, since they enclose nothing. If all edges would cancel, all are kept.
    fn cancel_opposite_edges(&mut self) {
        self.sums.resize(self.welder.builder.len() as usize, 0);
        for edge in &self.edges {
            self.sums[edge.cell() as usize] += i32::from(edge.sigma());
        }
        let cancels = |edge: &Incidence| self.sums[edge.cell() as usize] == 0;
        if self.edges.iter().all(cancels) {
            return;
        }

        // Keep as many copies of an edge as its sum says. Counting them off resets the sum to 0.
        self.edges.retain(|edge| {
            let sum = &mut self.sums[edge.cell() as usize];
            let sigma = i32::from(edge.sigma());
            let stays = *sum * sigma > 0;
            if stays {
                *sum -= sigma;
            } else {
                self.may_have_unused_cells = true;
            }
            stays
        });
    }

    /// Adds a single 2-cell that is bounded by the rings of all `polygons`.
    pub fn add_face(&mut self, polygons: &[Polygon], label: u32) {
        self.trace_rings(polygons);
        if self.edges.is_empty() {
            return self.add_collapsed(&polygons[0][0][0], label);
        }
        let cell = self.welder.builder.cell(2, self.edges.iter().copied());
        self.tops.push(TopCell { cell, label });
    }

    /// Adds a 3-cell that is bounded by `faces`. Their sigmas follow the winding of the input until
    /// [`Self::finish`] orients them outward.
    fn add_solid(&mut self, faces: &[Polygon], label: u32) {
        let mut boundary = Vec::with_capacity(faces.len());
        for (index, (face, sign)) in faces.iter().map(with_normal_winding).enumerate() {
            self.trace_rings(std::slice::from_ref(&face));
            if self.edges.is_empty() {
                return self.add_collapsed(&face[0][0], label);
            }
            // A cell row cannot list one face twice, so a duplicate face becomes a separate cell.
            let is_duplicate = index > 0 && faces[index - 1] == faces[index];
            let facet = if is_duplicate {
                Incidence::new(self.welder.builder.cell(2, self.edges.iter().copied()), 1)
            } else {
                self.welder.cell(2, &self.edges)
            };
            boundary.push(facet.times(sign));
        }
        let cell = self.welder.builder.cell(3, boundary);
        self.tops.push(TopCell { cell, label });
    }

    /// Adds the footprint of a solid whose Z was dropped: the area that its faces cover. After
    /// normalization in 2D all faces run counterclockwise, so that area is where the winding number
    /// is not 0.
    fn add_footprint(&mut self, faces: &[Polygon], label: u32) {
        let mut alone = Self::new(2);
        alone.add_face(faces, label);
        let (cover, _) = alone.finish();
        let is_face = !cover.cells(2).is_empty() && cover.openings().is_empty();
        if is_face && let Some(footprint) = rebuild(&cover, WindingRule::NonZero) {
            self.add_cell(&footprint.complex, label);
        } else {
            self.add_face(faces, label);
        }
    }

    /// Adds one top cell with its boundary. `closure` is the closure of that cell, which comes last
    /// in it.
    pub(crate) fn add_cell(&mut self, closure: &Complex, label: u32) {
        let top = closure.len() - 1;
        let places = self.welder.append(closure, |cell| cell != top);
        let cell = places[top as usize].cell();
        self.tops.push(TopCell { cell, label });
    }

    pub(crate) fn n(&self) -> usize {
        self.n
    }

    /// Returns the complex, with the faces of its solids oriented outward, and the label of each
    /// cell. The label is `NONE` for all but the top cells.
    pub fn finish(self) -> (Complex, Vec<u32>) {
        self.finish_reporting_cavities(drop)
    }

    /// Returns the complex and the labels as [`Self::finish`] does. Calls `on_cavity` with the
    /// label of each solid in which a shell that was wound like an outer shell has become a cavity.
    pub fn finish_reporting_cavities(self, mut on_cavity: impl FnMut(u32)) -> (Complex, Vec<u32>) {
        let (mut complex, labels) = self.finish_as_wound();
        for solid in complex.cells(3) {
            let has_new_cavity = orient_shells(&mut complex, solid);
            if has_new_cavity {
                on_cavity(labels[solid as usize]);
            }
        }
        (complex, labels)
    }

    /// Returns the complex and the labels as [`Self::finish`] does, except that the faces of solids
    /// keep the winding of the input.
    pub fn finish_as_wound(self) -> (Complex, Vec<u32>) {
        let mut labels = vec![NONE; self.welder.builder.len() as usize];
        for top in &self.tops {
            labels[top.cell as usize] = top.label;
        }
        let mut built = self.welder.into_builder().finish_from(&labels);
        if self.may_have_unused_cells {
            let tops =
                (0..built.complex.len()).filter(|&cell| built.origins[cell as usize] != NONE);
            built = built.then(built.complex.select(tops));
        }
        (built.complex, built.origins)
    }
}
