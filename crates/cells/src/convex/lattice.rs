//! Builds the face lattice of a convex polytope from which points lie on which supporting
//! hyperplanes.
//!
//! A face is represented by the set of points on it. Its facets are the maximal proper subsets that
//! lie on one hyperplane. This step uses no coordinates. A point that is not a vertex never forms
//! such a set by itself, so it does not become a cell.

use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Sign, parity};
use polytope_kernel::limits::{Polled, check_cells, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::complex::{Complex, ComplexBuilder, Embedding, Incidence};

/// A face, as the ascending indices of the points on it.
type Face = SmallVec<[u32; 8]>;

/// The face lattice of a polytope while it is being built.
struct FaceLattice<'a> {
    points: &'a [Point<'a>],
    /// The hyperplanes through each point.
    planes: Lists<u32>,
    builder: ComplexBuilder,
    /// The cell index of each face built so far.
    cells: FxHashMap<Face, u32>,
}

/// Returns a convex polytope of dimension `dim`, as a cell with all its faces. `on_planes` lists
/// the points on each supporting hyperplane, in ascending order. A full-dimensional polytope is
/// oriented positively.
pub fn polytope(points: &[Point], on_planes: &Lists<u32>, dim: usize) -> Result<Complex> {
    let incidences = (0..on_planes.len() as u32)
        .flat_map(|plane| on_planes.get(plane).iter().map(move |&p| (p, plane)));
    let planes = Lists::group(points.len(), incidences);
    let n = points[0].coords.len();
    let all: Face = (0..points.len() as u32)
        .filter(|&point| dim == 0 || !planes.get(point).is_empty())
        .collect();
    let cells = FxHashMap::with_capacity_and_hasher(on_planes.items().len(), FxBuildHasher);
    let mut lattice = FaceLattice {
        points,
        planes,
        builder: ComplexBuilder::new(n),
        cells,
    };
    lattice.cell(all, dim)?;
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
    fn cell(&mut self, face: Face, dim: usize) -> Result<u32> {
        poll();
        if let Some(&known) = self.cells.get(&face) {
            return Ok(known);
        }
        let cell = if dim == 0 {
            self.builder.vertex(self.points[face[0] as usize])
        } else {
            let is_simplex = face.len() == dim + 1;
            let without = |index: usize| {
                face[..index]
                    .iter()
                    .chain(&face[index + 1..])
                    .copied()
                    .collect()
            };
            let facets = if is_simplex {
                (0..=dim).map(without).collect()
            } else {
                self.facets(&face)
            };
            let facets: Vec<u32> = facets
                .into_iter()
                .map(|facet| self.cell(facet, dim - 1))
                .collect::<Result<_>>()?;
            let signs = if is_simplex || dim == 1 {
                (0..=dim).map(parity).collect()
            } else {
                self.signs(&facets)
            };
            self.builder.cell(
                dim,
                facets
                    .iter()
                    .zip(signs)
                    .map(|(&facet, sign)| Incidence::new(facet, sign)),
            )
        };
        self.cells.insert(face, cell);
        check_cells(cell as usize).map(|()| cell)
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
        let mut subsets: Vec<Face> = subsets
            .polled()
            .map(|subset| subset.iter().map(|pair| pair.1).collect())
            .collect();
        sort_by(&mut subsets, |x, y| {
            y.len().cmp(&x.len()).then_with(|| x.cmp(y))
        });
        let (mut facets, mut facets_through) =
            (Vec::<Face>::new(), FxHashMap::<u32, Vec<usize>>::default());
        for subset in subsets {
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
                facets.push(subset);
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
        sort_by(&mut uses, Ord::cmp);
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
