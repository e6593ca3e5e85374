//! The intersection of two simplices as an oriented complex. Each cell is identified by its
//! inactive set, which is the union of the inactive sets of the cell's vertices.

use polytope_kernel::exact::{Axes, Point, Sign, Span, Vector, meet, round};
use polytope_kernel::limits::poll;
use rustc_hash::FxHashMap;

use super::search::search;
use super::{SimplexPair, SolverStats, VertexSet};
use crate::complex::{Complex, ComplexBuilder, Derived, Incidence, chain_sign, hinges};

/// The intersection of two simplices a and b.
pub struct Intersection<'a> {
    /// The two input simplices.
    pub pair: SimplexPair<'a>,
    /// The intersection with all its faces. It is empty if the simplices are disjoint.
    pub complex: Complex,
    /// The inactive set of each cell of `complex`.
    pub sets: Vec<VertexSet>,
}

impl Intersection<'_> {
    /// Returns the correctly rounded barycentric coordinates of a vertex of the intersection: first
    /// its coordinates in simplex a, then its coordinates in simplex b.
    pub fn weights(&self, vertex: u32) -> Vec<f64> {
        let solution = self
            .pair
            .solve_exactly(self.sets[vertex as usize], &SolverStats::default());
        let weights = solution
            .map(|solution| solution.weights)
            .unwrap_or_default();
        let total = weights.iter().take(self.pair.split).sum();
        weights
            .iter()
            .map(|weight| round(weight, &total).0)
            .collect()
    }
}

fn span<'a>(simplex: &[Point<'a>]) -> Span<'a> {
    Span::of(
        simplex[1..]
            .iter()
            .map(|&point| Vector::new(simplex[0], point)),
    )
}

/// Intersects two simplices, given by their vertices. A full-dimensional result is oriented by the
/// product of the orientations of the simplices. Fails with 0 if the vertices of `a` are affinely
/// dependent, or else with 1 if those of `b` are.
pub fn intersect<'a>(
    a: &[Point<'a>],
    b: &[Point<'a>],
    stats: &SolverStats,
) -> Result<Intersection<'a>, usize> {
    let spans = [span(a), span(b)];
    if let Some(side) = (0..2).find(|&side| spans[side].dim() + 1 != [a, b][side].len()) {
        return Err(side);
    }
    let pair = SimplexPair::new(a, b);
    let n = a[0].coords.len();
    let mut lattice = FaceLattice {
        vertices: search(&pair, stats),
        builder: ComplexBuilder::new(n),
        cells: FxHashMap::default(),
        sets: Vec::new(),
    };
    for &set in &lattice.vertices {
        let points = |side: usize| {
            pair.members(set)
                .iter()
                .filter(|&&i| pair.side(i) == side)
                .map(|&i| pair.points[i])
                .collect::<Vec<_>>()
        };
        let point = meet(&points(0), &points(1))
            .expect("the search proved that these flats meet in one point");
        lattice
            .cells
            .insert(set, (lattice.builder.vertex(point.get()), 0));
        lattice.sets.push(set);
    }
    if !lattice.vertices.is_empty() {
        lattice.cell(lattice.union_within(pair.all()));
    }
    let Derived {
        mut complex,
        origins: sets,
    } = lattice.builder.finish_from(&lattice.sets);
    complex = oriented(&complex);
    if let Some(top) = complex.cells(n).next() {
        let mut signs = vec![1; complex.len() as usize];
        signs[top as usize] = chain_sign(&complex, n, complex.boundary(top), Axes::all(n))
            * spans[0].sign
            * spans[1].sign;
        complex.reorient(&signs);
    }
    Ok(Intersection {
        pair,
        complex,
        sets,
    })
}

/// The face lattice of the intersection while it is being built, before its cells are oriented.
struct FaceLattice {
    /// The inactive set of each vertex of the intersection.
    vertices: Vec<VertexSet>,
    builder: ComplexBuilder,
    /// The index and dimension of each cell built so far, keyed by the cell's inactive set.
    cells: FxHashMap<VertexSet, (u32, usize)>,
    /// The inactive set of each cell, in the order in which the cells were built.
    sets: Vec<VertexSet>,
}

impl FaceLattice {
    /// Returns the inactive set of the largest face within `set`: the union of those intersection
    /// vertices' inactive sets that are subsets of `set`.
    fn union_within(&self, set: VertexSet) -> VertexSet {
        self.vertices
            .iter()
            .filter(|&&vertex| vertex & !set == 0)
            .fold(0, |union, vertex| union | vertex)
    }

    /// Returns the index and dimension of the cell with the given inactive set, building the cell
    /// and its faces if necessary. Each recursive call makes at least one more vertex active, so
    /// the depth is at most the number of vertices of the two simplices.
    fn cell(&mut self, set: VertexSet) -> (u32, usize) {
        poll();
        if let Some(&known) = self.cells.get(&set) {
            return known;
        }
        let mut faces: Vec<VertexSet> = (0..32)
            .filter(|i| set >> i & 1 == 1)
            .map(|i| self.union_within(set & !(1 << i)))
            .filter(|&face| face != 0)
            .collect();
        faces.sort_unstable();
        faces.dedup();
        let faces: Vec<(u32, usize)> = faces.into_iter().map(|face| self.cell(face)).collect();
        let facet_dim = faces.iter().map(|face| face.1).max().unwrap_or(0);
        let facets = faces
            .iter()
            .filter(|face| face.1 == facet_dim)
            .zip([-1].into_iter().chain(std::iter::repeat(1)));
        let cell = (
            self.builder.cell(
                facet_dim + 1,
                facets.map(|(face, sigma)| Incidence::new(face.0, sigma)),
            ),
            facet_dim + 1,
        );
        self.sets.push(set);
        self.cells.insert(set, cell);
        cell
    }
}

/// Returns a copy of `lattice` with consistent boundary signs. In each cell, the sign of the first
/// facet is propagated to the others by the rule that two facets induce opposite signs on the ridge
/// between them.
fn oriented(lattice: &Complex) -> Complex {
    let mut complex = Complex::new(lattice.points().clone());
    for cell in lattice.first(1)..lattice.len() {
        let facets = lattice.boundary(cell);
        let mut signs: Vec<Sign> = facets.iter().map(|facet| facet.sigma()).collect();
        if cell >= lattice.first(2) {
            signs[1..].fill(0);
            let hinges = hinges(&complex, facets);
            while signs.contains(&0) {
                poll();
                for (x, y) in hinges
                    .chunks(2)
                    .flat_map(|joint| [(joint[0], joint[1]), (joint[1], joint[0])])
                {
                    if signs[y.place as usize] == 0 {
                        signs[y.place as usize] =
                            -signs[x.place as usize] * x.ridge.sigma() * y.ridge.sigma();
                    }
                }
            }
        }
        complex.push(
            lattice.dim(cell),
            facets
                .iter()
                .zip(signs)
                .map(|(facet, sigma)| Incidence::new(facet.cell(), sigma)),
        );
    }
    complex
}
