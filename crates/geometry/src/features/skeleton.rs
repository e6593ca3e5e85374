//! A feature as convex pieces, for distances and sums.
//!
//! The *skeleton* of a feature is all of it but the inside of its solid: its points, lines and
//! surfaces, and the solid's facets. Most of those cells are convex as they are. A face that is not
//! is cut into triangles. Any other cell is cut along the flat of a facet that has vertices on both
//! sides, again and again. Each cut uses up one such flat, and brings no new one.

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

/// A face of more corners is cut into triangles without a look at whether it is convex.
const FEW_CORNERS: usize = 8;
/// So many facets that cut a cell are compared, to find one that halves it.
const TRIES: usize = 8;

pub struct Skeleton {
    pub points: Points,
    /// Each is the convex hull of these points.
    pub pieces: Lists<u32>,
}

impl Skeleton {
    /// No piece gets more points than `most`, which is above the dimension of the space.
    pub fn of(feature: &Prepared, most: usize) -> Result<Self> {
        let mut skeleton = Self {
            points: Points::new(feature.n()),
            pieces: Lists::default(),
        };
        for stratum in &feature.strata {
            skeleton.add(stratum, most)?;
        }
        Ok(skeleton)
    }

    /// Of just one piece.
    pub fn of_convex(points: Points) -> Self {
        let mut pieces = Lists::default();
        pieces.push(0..points.len() as u32);
        Self { points, pieces }
    }

    pub fn corners(&self, piece: u32) -> impl Iterator<Item = Point<'_>> + Clone {
        self.pieces
            .get(piece)
            .iter()
            .map(|&corner| self.points.get(corner))
    }

    /// At least one point of each connected part.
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

    fn add(&mut self, stratum: &Stratum, most: usize) -> Result<()> {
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
                    self.add_cell(&space, cell, first, most)?;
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

    /// The vertices of its complex are here from `first` on.
    fn add_cell(&mut self, space: &Embedding, cell: u32, first: u32, most: usize) -> Result<()> {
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
        let is_large_face = is_face && vertices.len() > FEW_CORNERS;
        if vertices.len() <= space.dim(cell) + 1 || !is_large_face && is_convex(space, cell) {
            if vertices.len() <= most {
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
                if part.points().len() <= most {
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

    fn add_simplices(&mut self, convex: &Complex, first: u32) {
        let mut add = |corners: &[u32]| {
            _ = self
                .pieces
                .push(corners.iter().map(|corner| first + corner))
        };
        each_simplex(convex, convex.len() - 1, &mut SmallVec::new(), &mut add);
    }
}

/// A convex cell is the union of the cones from any of its points over its facets. `corners` are
/// the tips so far.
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

/// For a cell above an edge.
pub fn is_convex(space: &Embedding, cell: u32) -> bool {
    cuts(space, cell, &space.vertices_of([cell]))
        .next()
        .is_none()
}

/// The facets whose flats have some of the cell's `vertices` on each side, with the side of each
/// vertex.
fn cuts<'a>(
    space: &'a Embedding,
    cell: u32,
    vertices: &'a [u32],
) -> impl Iterator<Item = (u32, Vec<Sign>)> + 'a {
    let axes = space.axes(cell);
    let sides = move |facet: u32| {
        let frame = space.frame(facet);
        let own = space.vertices_of([facet]);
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
            if own.binary_search(&vertex).is_ok() {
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
    // A large prime for a stride tries facets from all over the cell.
    let facets: Vec<u32> = space.facets(cell).map(|facet| facet.cell()).collect();
    let scattered =
        (0..facets.len()).map(move |place| facets[place * 1_000_000_007 % facets.len()]);
    scattered
        .map(sides)
        .filter(|(_, sides)| sides.contains(&1) && sides.contains(&-1))
}

/// Of the closure of one cell. Each is the closure of one cell too.
fn convex_parts(whole: Complex) -> Result<Vec<Complex>> {
    let mut pending = vec![whole];
    let mut parts = Vec::new();
    while let Some(part) = pending.pop() {
        let Some(blade) = blade(&part)? else {
            parts.push(part);
            continue;
        };
        let cut = intersect(&part, &blade, [false, true], Solver::Auto)
            .map_err(|failure| failure.of_features())?;
        let cut = components(&cut.complex).map_or(cut.complex, |split| split.complex);
        pending.extend(
            cut.cells(part.dim(part.len() - 1))
                .map(|cell| cut.select([cell]).complex),
        );
    }
    Ok(parts)
}

/// The hull of all that a cell has in the flat of a facet that cuts it. `None` if it is convex.
fn blade(part: &Complex) -> Result<Option<Complex>> {
    let (space, vertices): (_, Vec<u32>) = (Embedding::new(part), part.cells(0).collect());
    let imbalance = |(_, sides): &(u32, Vec<Sign>)| {
        sides.iter().map(|&side| i64::from(side)).sum::<i64>().abs()
    };
    let Some((facet, sides)) = cuts(&space, part.len() - 1, &vertices)
        .take(TRIES)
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
