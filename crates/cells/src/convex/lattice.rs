//! The cells of a convex polytope, from which points lie on which of its supporting hyperplanes.
//!
//! A face is the set of the points on it. Its facets are the largest of the smaller sets that
//! hyperplanes cut from it. No coordinate enters, and a point that is no vertex is never such a set
//! by itself.

use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Sign, parity};
use polytope_kernel::limits::{Polled, check_cells, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::complex::{Complex, ComplexBuilder, Embedding, Incidence};

/// Places among the points, ascending.
type Face = SmallVec<[u32; 8]>;

struct Lattice<'a> {
    points: &'a [Point<'a>],
    /// For each point, the hyperplanes through it.
    planes: Lists<u32>,
    builder: ComplexBuilder,
    cells: FxHashMap<Face, u32>,
}

/// The closure of the polytope, which has the dimension `dim`. If it fills its space it is oriented
/// positively. `on_planes` has the points on each hyperplane, ascending.
pub fn polytope(points: &[Point], on_planes: &Lists<u32>, dim: usize) -> Result<Complex> {
    let incidences = (0..on_planes.len() as u32)
        .flat_map(|plane| on_planes.get(plane).iter().map(move |&p| (p, plane)));
    let planes = Lists::group(points.len(), incidences);
    let n = points[0].coords.len();
    let all: Face = (0..points.len() as u32)
        .filter(|&point| dim == 0 || !planes.get(point).is_empty())
        .collect();
    let cells = FxHashMap::with_capacity_and_hasher(on_planes.items().len(), FxBuildHasher);
    let mut lattice = Lattice {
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

impl Lattice<'_> {
    fn cell(&mut self, face: Face, dim: usize) -> Result<u32> {
        poll();
        if let Some(&known) = self.cells.get(&face) {
            return Ok(known);
        }
        let cell = if dim == 0 {
            self.builder.vertex(self.points[face[0] as usize])
        } else {
            let is_simplex = face.len() == dim + 1;
            let without = |place: usize| {
                face[..place]
                    .iter()
                    .chain(&face[place + 1..])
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

    fn facets(&self, face: &[u32]) -> Vec<Face> {
        let on_planes = |&point: &u32| {
            self.planes
                .get(point)
                .iter()
                .map(move |&plane| (plane, point))
        };
        let mut pairs: Vec<(u32, u32)> = face.iter().flat_map(on_planes).polled().collect();
        sort_by(&mut pairs, Ord::cmp);
        let cuts = pairs
            .chunk_by(|x, y| x.0 == y.0)
            .filter(|cut| cut.len() < face.len());
        let mut cuts: Vec<Face> = cuts
            .polled()
            .map(|cut| cut.iter().map(|pair| pair.1).collect())
            .collect();
        sort_by(&mut cuts, |x, y| {
            y.len().cmp(&x.len()).then_with(|| x.cmp(y))
        });
        let (mut facets, mut through) =
            (Vec::<Face>::new(), FxHashMap::<u32, Vec<usize>>::default());
        for cut in cuts {
            let holds = |&other: &usize| {
                cut.iter()
                    .all(|point| facets[other].binary_search(point).is_ok())
            };
            let fewest = cut
                .iter()
                .map(|point| through.get(point).map_or(&[][..], Vec::as_slice))
                .min_by_key(|own| own.len());
            if !fewest.unwrap_or_default().iter().polled().any(holds) {
                cut.iter()
                    .for_each(|&point| through.entry(point).or_default().push(facets.len()));
                facets.push(cut);
            }
            poll();
        }
        facets
    }

    /// The signs under which the facets of one face cancel at each ridge.
    fn signs(&self, facets: &[u32]) -> Vec<Sign> {
        let ridges = |(&facet, place): (&u32, u32)| {
            self.builder
                .boundary(facet)
                .iter()
                .map(move |&ridge| (ridge, place))
        };
        let mut uses: Vec<(Incidence, u32)> =
            facets.iter().zip(0..).flat_map(ridges).polled().collect();
        sort_by(&mut uses, Ord::cmp);
        // Each facet stands twice, once for each way round.
        let mut ways = UnionFind::new(2 * facets.len());
        for [(x, x_place), (y, y_place)] in uses.as_chunks().0.iter().polled() {
            let opposed = u32::from(x.sigma() == y.sigma());
            (0..2).for_each(|way| ways.join(2 * x_place + way, 2 * y_place + (way ^ opposed)));
        }
        (0..facets.len() as u32)
            .map(|place| {
                if ways.find(2 * place) == ways.find(0) {
                    1
                } else {
                    -1
                }
            })
            .collect()
    }
}
