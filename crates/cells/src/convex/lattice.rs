//! Builds the face lattice of a convex polytope from which points lie on which supporting
//! hyperplanes.
//!
//! A face is represented by the set of points on it. Its facets are the maximal proper subsets that
//! lie on one hyperplane. This step uses no coordinates. A point that is not a vertex never forms
//! such a set by itself, so it does not become a cell.

use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Sign, parity};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, check_cells, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::complex::{Complex, ComplexBuilder, EdgeTable, Embedding, Incidence};

/// A face, as the ascending indices of the points on it.
type Face = SmallVec<[u32; 8]>;

/// The face lattice of a polytope while it is being built.
struct FaceLattice<'a> {
    points: &'a [Point<'a>],
    /// The hyperplanes through each point.
    planes: Lists<u32>,
    builder: ComplexBuilder,
    /// The dimension of the polytope.
    dim: usize,
    /// The points on each facet of the polytope, if they are known.
    known_facets: Option<&'a Lists<u32>>,
    /// The cell of each point, or `NONE`.
    vertices: Vec<u32>,
    /// The cell of each face of two points built so far.
    edges: EdgeTable,
    /// The cell of each other face built so far that several higher faces have.
    cells: FxHashMap<Face, u32>,
}

/// Returns a convex polytope of dimension `dim`, as a cell with all its faces. `on_planes` lists
/// the points on each supporting hyperplane, in ascending order. A full-dimensional polytope is
/// oriented positively.
pub fn polytope(points: &[Point], on_planes: &Lists<u32>, dim: usize) -> Result<Complex> {
    build(points, on_planes, dim, false)
}

/// Returns what [`polytope`] does, given the hyperplane of each facet once and no others.
pub fn polytope_of_facets(points: &[Point], facets: &Lists<u32>, dim: usize) -> Result<Complex> {
    build(points, facets, dim, true)
}

fn build(
    points: &[Point],
    on_planes: &Lists<u32>,
    dim: usize,
    are_facets: bool,
) -> Result<Complex> {
    let incidences = (0..on_planes.len() as u32)
        .flat_map(|plane| on_planes.get(plane).iter().map(move |&p| (p, plane)));
    let planes = Lists::group(points.len(), incidences);
    let n = points[0].coords.len();
    let all: Face = (0..points.len() as u32)
        .filter(|&point| dim == 0 || !planes.get(point).is_empty())
        .collect();
    let mut lattice = FaceLattice {
        points,
        planes,
        builder: ComplexBuilder::new(n),
        dim,
        known_facets: are_facets.then_some(on_planes),
        vertices: vec![NONE; points.len()],
        edges: EdgeTable::default(),
        cells: FxHashMap::default(),
    };
    lattice.cell(&all, dim)?;
    let mut complex = lattice.builder.finish().complex;
    if dim == n {
        let mut signs = vec![1; complex.len() as usize];
        signs[complex.len() as usize - 1] = Embedding::new(&complex).orientation(complex.len() - 1);
        complex.reorient(&signs);
    }
    Ok(complex)
}

impl FaceLattice<'_> {
    /// Returns the cell for a face of dimension `dim`, building the cell and its own faces if
    /// necessary.
    fn cell(&mut self, face: &[u32], dim: usize) -> Result<u32> {
        if dim == 0 {
            return Ok(self.vertex(face[0]));
        }
        if let &[start, end] = face {
            return Ok(self.edge([start, end]));
        }
        poll();
        let is_shared = dim + 1 < self.dim;
        if is_shared && let Some(&known) = self.cells.get(face) {
            return Ok(known);
        }
        let mut boundary = SmallVec::<[Incidence; 8]>::new();
        if let (2, &[p, q, r]) = (dim, face) {
            for (ends, sign) in [([q, r], 1), ([p, r], -1), ([p, q], 1)] {
                boundary.push(Incidence::new(self.edge(ends), sign));
            }
        } else if face.len() == dim + 1 {
            let mut facet = Face::from_slice(&face[1..]);
            for (index, &left_out) in face.iter().enumerate() {
                boundary.push(Incidence::new(self.cell(&facet, dim - 1)?, parity(index)));
                if let Some(slot) = facet.get_mut(index) {
                    *slot = left_out;
                }
            }
        } else {
            let found;
            let facets = match self.known_facets.filter(|_| dim == self.dim) {
                Some(known) => largest_first(known.iter()),
                None => {
                    found = self.facets(face);
                    found.iter().map(Face::as_slice).collect()
                }
            };
            let facets: Vec<u32> = facets
                .iter()
                .map(|facet| self.cell(facet, dim - 1))
                .collect::<Result<_>>()?;
            let signs = if dim == 1 {
                vec![1, -1]
            } else {
                self.signs(&facets)
            };
            boundary.extend(
                facets
                    .into_iter()
                    .zip(signs)
                    .map(|(facet, sign)| Incidence::new(facet, sign)),
            );
        }
        let cell = self.builder.cell(dim, boundary.iter().copied());
        if is_shared {
            self.cells.insert(Face::from_slice(face), cell);
        }
        check_cells(cell as usize).map(|()| cell)
    }

    #[inline]
    fn vertex(&mut self, point: u32) -> u32 {
        let vertex = &mut self.vertices[point as usize];
        if *vertex == NONE {
            *vertex = self.builder.vertex(self.points[point as usize]);
        }
        *vertex
    }

    #[inline]
    fn edge(&mut self, points @ [start, end]: [u32; 2]) -> u32 {
        let boundary = [
            Incidence::new(self.vertex(end), 1),
            Incidence::new(self.vertex(start), -1),
        ];
        self.edges
            .get_or_add(points, || self.builder.cell(1, boundary))
    }

    /// Returns the facets of a face: the maximal proper subsets of its points that lie on one
    /// hyperplane.
    fn facets(&self, face: &[u32]) -> Vec<Face> {
        let on_planes = |&point: &u32| {
            self.planes
                .get(point)
                .iter()
                .map(move |&plane| (plane, point))
        };
        let mut pairs: Vec<(u32, u32)> = face.iter().flat_map(on_planes).polled().collect();
        sort_by(&mut pairs, Ord::cmp);
        let subsets = pairs
            .chunk_by(|x, y| x.0 == y.0)
            .filter(|subset| subset.len() < face.len());
        let subsets: Vec<Face> = subsets
            .polled()
            .map(|subset| subset.iter().map(|pair| pair.1).collect())
            .collect();
        let (mut facets, mut facets_through) =
            (Vec::<Face>::new(), FxHashMap::<u32, Vec<usize>>::default());
        for subset in largest_first(subsets.iter().map(Face::as_slice)) {
            let holds = |&other: &usize| {
                subset
                    .iter()
                    .all(|point| facets[other].binary_search(point).is_ok())
            };
            let fewest = subset
                .iter()
                .map(|point| facets_through.get(point).map_or(&[][..], Vec::as_slice))
                .min_by_key(|list| list.len());
            if !fewest.unwrap_or_default().iter().polled().any(holds) {
                subset
                    .iter()
                    .for_each(|&point| facets_through.entry(point).or_default().push(facets.len()));
                facets.push(Face::from_slice(subset));
            }
            poll();
        }
        facets
    }

    /// Returns a sigma for each facet of one face, chosen so that the facets' boundaries cancel at
    /// every ridge.
    fn signs(&self, facets: &[u32]) -> Vec<Sign> {
        let ridges = |(&facet, index): (&u32, u32)| {
            self.builder
                .boundary(facet)
                .iter()
                .map(move |&ridge| (ridge, index))
        };
        let mut uses: Vec<(Incidence, u32)> =
            facets.iter().zip(0..).flat_map(ridges).polled().collect();
        let cells = self.builder.len() as usize;
        if 8 * uses.len() > cells {
            uses = Lists::group(cells, uses.iter().map(|&own| (own.0.cell(), own))).into_items();
        } else {
            sort_by(&mut uses, Ord::cmp);
        }
        // The union-find has two elements for each facet, one for each orientation.
        let mut orientations = UnionFind::new(2 * facets.len());
        for [(x, x_index), (y, y_index)] in uses.as_chunks().0.iter().polled() {
            let opposed = u32::from(x.sigma() == y.sigma());
            (0..2).for_each(|flip| {
                orientations.join(2 * x_index + flip, 2 * y_index + (flip ^ opposed))
            });
        }
        (0..facets.len() as u32)
            .map(|index| {
                if orientations.find(2 * index) == orientations.find(0) {
                    1
                } else {
                    -1
                }
            })
            .collect()
    }
}

/// Sorts faces by their number of points, the largest first, and then by those points.
fn largest_first<'a>(faces: impl Iterator<Item = &'a [u32]>) -> Vec<&'a [u32]> {
    // One number holds the length and the first three points, and settles most comparisons.
    let key = |face: &[u32]| {
        let points = (0..3).map(|index| face.get(index).copied().unwrap_or(0));
        points.fold(u128::from(!(face.len() as u32)), |key, point| {
            key << 32 | u128::from(point)
        })
    };
    let mut keyed = Vec::from_iter(faces.map(|face| (key(face), face)));
    sort_by(&mut keyed, Ord::cmp);
    keyed.into_iter().map(|(_, face)| face).collect()
}
