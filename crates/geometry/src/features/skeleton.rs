//! Decomposes a feature into convex pieces, for distances and Minkowski sums.
//!
//! The *skeleton* of a feature is the feature without the interior of its full cell: its points,
//! lines and surfaces, and the facets of the full cell. Most of these cells are already convex. A
//! non-convex face is triangulated, and a large prism is divided as its base is. Any other non-convex cell is split recursively along the flat
//! of a facet that has vertices of the cell on both sides. This terminates, because each split uses
//! up one such flat and adds no new one.

use polytope_cells::complex::{Complex, Embedding, triangles};
use polytope_cells::convex::hull;
use polytope_cells::overlay::{Solver, components, intersect};
use polytope_cells::plane::Region;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point, Points, Sign, Vector, det_sign, meet};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use super::{Prepared, Stratum};

/// A face with more vertices than this is triangulated without a convexity test.
const MAX_CONVEXITY_TEST_VERTICES: usize = 8;
/// The number of splitting facets that are compared to find the most balanced split of a cell.
const SPLIT_CANDIDATES: usize = 8;

/// A feature without the interior of its full cell, as a list of convex pieces.
pub struct Skeleton {
    pub points: Points,
    /// The vertices of each piece, as indices into `points`. A piece is their convex hull.
    pub pieces: Lists<u32>,
}

impl Skeleton {
    /// Decomposes a feature into pieces of at most `max_vertices` vertices each. `max_vertices`
    /// must exceed the dimension of the space.
    pub fn of(feature: &Prepared, max_vertices: usize) -> Result<Self> {
        let mut skeleton = Self::empty(feature.n());
        for stratum in &feature.strata {
            skeleton.add(stratum, max_vertices)?;
        }
        Ok(skeleton)
    }

    /// Returns a skeleton without pieces, in a space of `n` dimensions.
    pub fn empty(n: usize) -> Self {
        Self {
            points: Points::new(n),
            pieces: Lists::default(),
        }
    }

    /// Returns a skeleton whose only piece is the convex hull of `points`.
    pub fn of_convex(points: Points) -> Self {
        let mut pieces = Lists::default();
        pieces.push(0..points.len() as u32);
        Self { points, pieces }
    }

    /// Returns the vertices of a piece.
    pub fn corners(&self, piece: u32) -> impl Iterator<Item = Point<'_>> + Clone {
        self.pieces
            .get(piece)
            .iter()
            .map(|&corner| self.points.get(corner))
    }

    /// Returns indices into `points` that include at least one point of each connected component.
    pub fn seeds(&self) -> Vec<u32> {
        let mut sets = UnionFind::new(self.points.len());
        for piece in self.pieces.iter().polled() {
            for &corner in piece {
                sets.join(piece[0], corner);
            }
        }
        let mut seeds: Vec<u32> = self
            .pieces
            .iter()
            .map(|piece| sets.find(piece[0]))
            .collect();
        seeds.sort_unstable();
        seeds.dedup();
        seeds
    }

    /// Adds the pieces of one stratum, with at most `max_vertices` vertices each.
    pub fn add(&mut self, stratum: &Stratum, max_vertices: usize) -> Result<()> {
        let cells = match stratum {
            Stratum::Cells(cells) => cells,
            Stratum::Region(region) => {
                self.add_edges(region);
                return Ok(());
            }
        };
        let complex = &cells.complex;
        let first = self.points.len() as u32;
        self.points
            .extend_from(complex.points(), 0..complex.points().len());
        self.pieces
            .reserve(cells.tops().len(), 2 * cells.tops().len());
        match cells.dim() {
            0 => {
                for vertex in cells.tops() {
                    self.pieces.push([first + vertex]);
                }
            }
            1 => {
                for edge in cells.tops() {
                    self.pieces.push(complex.ends(edge).map(|end| first + end));
                }
            }
            dim => {
                let space = Embedding::new(complex);
                let facets = || {
                    complex
                        .facets(complex.len() - 1)
                        .map(|facet| facet.cell())
                        .collect()
                };
                let all: Vec<u32> = if dim == complex.n() {
                    facets()
                } else {
                    cells.tops().collect()
                };
                for cell in all.into_iter().polled() {
                    self.add_cell(&space, cell, first, max_vertices)?;
                }
            }
        }
        Ok(())
    }

    fn add_edges(&mut self, region: &Region) {
        self.pieces.reserve(region.size(), 2 * region.size());
        for ring in region.rings() {
            let start = self.points.len() as u32;
            let count = ring.len() as u32;
            for corner in ring.polled() {
                self.points.push(region.point(corner));
            }
            for edge in 0..count {
                self.pieces.push([start + edge, start + (edge + 1) % count]);
            }
        }
    }

    /// Adds the convex pieces of one cell. The vertices of the cell's complex are already in
    /// `self.points`, starting at the index `first`.
    fn add_cell(
        &mut self,
        space: &Embedding,
        cell: u32,
        first: u32,
        max_vertices: usize,
    ) -> Result<()> {
        let mut add = |corners: &[u32]| {
            _ = self
                .pieces
                .push(corners.iter().map(|corner| first + corner))
        };
        if let Some(corners) = space.triangle(cell) {
            add(&corners);
            return Ok(());
        }
        let vertices = space.vertices_of([cell]);
        let is_face = space.dim(cell) == 2;
        let is_large_face = is_face && vertices.len() > MAX_CONVEXITY_TEST_VERTICES;
        if !is_face
            && vertices.len() > 2 * MAX_CONVEXITY_TEST_VERTICES
            && let Some(prism) = Prism::of(space, cell, &vertices)
        {
            return self.add_prism(&prism, max_vertices);
        }
        if vertices.len() <= space.dim(cell) + 1 || !is_large_face && is_convex(space, cell) {
            if vertices.len() <= max_vertices {
                add(&vertices);
            } else {
                each_simplex(space, cell, &mut SmallVec::new(), &mut add);
            }
        } else if let Some(Ok(all)) = is_face.then(|| triangles(space, cell)) {
            for corners in &all {
                add(corners);
            }
        } else {
            for part in convex_parts(space.select([cell]).complex)? {
                let first = self.points.len() as u32;
                self.points
                    .extend_from(part.points(), 0..part.points().len());
                let mut add = |corners: &[u32]| {
                    _ = self
                        .pieces
                        .push(corners.iter().map(|corner| first + corner))
                };
                if part.points().len() <= max_vertices {
                    add(&part.cells(0).collect::<Vec<_>>());
                } else {
                    let convex = hull(
                        &part
                            .cells(0)
                            .map(|vertex| part.point(vertex))
                            .collect::<Vec<_>>(),
                    )?;
                    let first = self.points.len() as u32;
                    self.points
                        .extend_from(convex.points(), 0..convex.points().len());
                    self.add_simplices(&convex, first);
                }
            }
        }
        Ok(())
    }

    /// Adds the pieces of a prism: the prisms over the simplices of its base, or a triangulation of
    /// each of those if they have too many vertices.
    fn add_prism(&mut self, Prism { base, axis, top }: &Prism, max_vertices: usize) -> Result<()> {
        let n = base.n();
        let dim = base.dim(base.len() - 1);
        let mut simplices = Self::empty(n);
        simplices
            .points
            .extend_from(base.points(), 0..base.points().len());
        let space = Embedding::new(base);
        for cell in base.cells(dim).polled() {
            simplices.add_cell(&space, cell, 0, dim + 1)?;
        }

        let first = self.points.len() as u32;
        for foot in (0..simplices.points.len() as u32)
            .polled()
            .map(|index| simplices.points.get(index))
        {
            let source = |own: usize| (if own == *axis { *top } else { foot }, own);
            self.points.push(foot);
            self.points
                .push(OwnedPoint::gather((0..n).map(source)).get());
        }
        for corners in simplices.pieces.iter().polled() {
            let at_level = |corners: &[u32], level: u32| -> SmallVec<[u32; 8]> {
                corners
                    .iter()
                    .map(|corner| first + 2 * corner + level)
                    .collect()
            };
            if 2 * corners.len() <= max_vertices {
                self.pieces
                    .push(at_level(corners, 0).into_iter().chain(at_level(corners, 1)));
                continue;
            }
            for step in 0..corners.len() {
                self.pieces.push(
                    at_level(&corners[..=step], 0)
                        .into_iter()
                        .chain(at_level(&corners[step..], 1)),
                );
            }
        }
        Ok(())
    }

    /// Adds a triangulation of the last cell of `convex`, whose vertices are already in
    /// `self.points`, starting at the index `first`.
    fn add_simplices(&mut self, convex: &Complex, first: u32) {
        let mut add = |corners: &[u32]| {
            _ = self
                .pieces
                .push(corners.iter().map(|corner| first + corner))
        };
        each_simplex(convex, convex.len() - 1, &mut SmallVec::new(), &mut add);
    }
}

/// A cell that is the product of its base with an interval on one axis.
struct Prism<'a> {
    /// The closure of the facets at one end of the interval.
    base: Complex,
    axis: usize,
    /// A vertex at the other end.
    top: Point<'a>,
}

impl<'a> Prism<'a> {
    /// Recognizes a cell whose `vertices` lie on two levels of an axis, and whose edges between the
    /// levels are all parallel to that axis.
    fn of(space: &Embedding<'a>, cell: u32, vertices: &[u32]) -> Option<Self> {
        let closure = space.closure([cell]);
        let bottom = space.point(vertices[0]);
        let along = |axis: usize| {
            let raised = vertices.iter().polled().map(|&vertex| space.point(vertex));
            let mut raised = raised.filter(|point| point.compare(bottom, axis) != 0);
            let top = raised.next()?;
            let is_level_or_upright = |&edge: &u32| {
                let [p, q] = space.ends(edge).map(|end| space.point(end));
                p.compare(q, axis) == 0
                    || (0..space.n()).all(|other| other == axis || p.compare(q, other) == 0)
            };
            let mut edges = closure
                .iter()
                .polled()
                .filter(|own| space.cells(1).contains(own));
            (raised.all(|point| point.compare(top, axis) == 0) && edges.all(is_level_or_upright))
                .then_some((axis, top))
        };
        let (axis, top) = (0..space.n()).rev().find_map(along)?;
        let is_at_bottom = |&facet: &u32| {
            let frame = space.frame(facet);
            frame
                .vertices()
                .iter()
                .all(|&vertex| space.point(vertex).compare(bottom, axis) == 0)
        };
        let base = space
            .select(
                space
                    .facets(cell)
                    .map(|facet| facet.cell())
                    .filter(is_at_bottom),
            )
            .complex;
        Some(Self { base, axis, top })
    }
}

/// Visits the simplices of a triangulation of a convex cell. The cell is the union of the cones
/// from one of its vertices over the facets that do not contain that vertex. `corners` holds the
/// tips of the cones chosen so far in the recursion.
fn each_simplex(
    complex: &Complex,
    cell: u32,
    corners: &mut SmallVec<[u32; 9]>,
    visit: &mut impl FnMut(&[u32]),
) {
    poll();
    let tip = complex.anchor(cell);
    corners.push(tip);
    if cell == tip {
        visit(corners);
    }
    for facet in complex
        .facets(cell)
        .filter(|facet| !complex.vertices_of([facet.cell()]).contains(&tip))
    {
        each_simplex(complex, facet.cell(), corners, visit);
    }
    corners.pop();
}

/// Whether a cell of dimension 2 or more is convex.
pub fn is_convex(space: &Embedding, cell: u32) -> bool {
    splitting_facets(space, cell, &space.vertices_of([cell]))
        .next()
        .is_none()
}

/// Returns the facets whose flat has some of the cell's `vertices` on each side, each with the side
/// of every vertex.
fn splitting_facets<'a>(
    space: &'a Embedding,
    cell: u32,
    vertices: &'a [u32],
) -> impl Iterator<Item = (u32, Vec<Sign>)> + 'a {
    let axes = space.axes(cell);
    let sides = move |facet: u32| {
        let frame = space.frame(facet);
        let facet_vertices = space.vertices_of([facet]);
        let spanning = frame
            .vertices()
            .iter()
            .filter(|&&corner| corner != frame.origin());
        let mut vectors: SmallVec<[Vector; 8]> = spanning
            .map(|&corner| space.vector(frame.origin(), corner))
            .collect();
        let side = |&vertex: &u32| {
            vectors.truncate(axes.count() - 1);
            vectors.push(space.vector(frame.origin(), vertex));
            if facet_vertices.binary_search(&vertex).is_ok() {
                0
            } else {
                det_sign(&vectors, axes)
            }
        };
        (
            facet,
            vertices.iter().polled().map(side).collect::<Vec<Sign>>(),
        )
    };
    // Striding by a large prime samples facets from all over the cell.
    let facets: Vec<u32> = space.facets(cell).map(|facet| facet.cell()).collect();
    let scattered =
        (0..facets.len()).map(move |place| facets[place * 1_000_000_007 % facets.len()]);
    scattered
        .map(sides)
        .filter(|(_, sides)| sides.contains(&1) && sides.contains(&-1))
}

/// Splits a cell into convex cells. The argument and each result are the closure of one cell.
fn convex_parts(whole: Complex) -> Result<Vec<Complex>> {
    let mut pending = vec![whole];
    let mut parts = Vec::new();
    while let Some(part) = pending.pop() {
        let Some(splitting_section) = splitting_section(&part)? else {
            parts.push(part);
            continue;
        };
        let cut = intersect(&part, &splitting_section, [false, true], Solver::Auto)
            .map_err(|failure| failure.to_feature_error())?;
        let cut = components(&cut.complex).map_or(cut.complex, |split| split.complex);
        pending.extend(
            cut.cells(part.dim(part.len() - 1))
                .map(|cell| cut.select([cell]).complex),
        );
    }
    Ok(parts)
}

/// Returns a convex cell along which to split the last cell of `part`, or `None` if that cell is
/// convex. The result is the convex hull of the cell's section with the flat of a splitting facet.
fn splitting_section(part: &Complex) -> Result<Option<Complex>> {
    let (space, vertices): (_, Vec<u32>) = (Embedding::new(part), part.cells(0).collect());
    let imbalance = |(_, sides): &(u32, Vec<Sign>)| {
        sides.iter().map(|&side| i64::from(side)).sum::<i64>().abs()
    };
    let Some((facet, sides)) = splitting_facets(&space, part.len() - 1, &vertices)
        .take(SPLIT_CANDIDATES)
        .min_by_key(imbalance)
    else {
        return Ok(None);
    };
    let flat: Vec<Point> = space
        .frame(facet)
        .vertices()
        .iter()
        .map(|&corner| part.point(corner))
        .collect();
    let crosses = |ends: &[u32; 2]| sides[ends[0] as usize] * sides[ends[1] as usize] < 0;
    let crossing = |ends: [u32; 2]| meet(&ends.map(|end| part.point(end)), &flat);
    let crossings: Vec<OwnedPoint> = part
        .cells(1)
        .polled()
        .map(|edge| part.ends(edge))
        .filter(crosses)
        .filter_map(crossing)
        .collect();
    let in_flat = part
        .cells(0)
        .filter(|&vertex| sides[vertex as usize] == 0)
        .map(|vertex| part.point(vertex));
    hull(
        &in_flat
            .chain(crossings.iter().map(OwnedPoint::get))
            .collect::<Vec<_>>(),
    )
    .map(Some)
}
