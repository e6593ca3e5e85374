//! Finds the cells of a mesh that are valid simplices, all in one pass, so that they need not be
//! validated one by one.

use std::array::from_fn;

use polytope_cells::complex::Complex;
use polytope_kernel::exact::{Axes, Vector, det_sign};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;

/// The highest dimension of a space in which simplices are detected.
const MAX_SIMPLEX_DIM: usize = 4;

/// The vertices of a simplex, padded with `NONE`.
type Vertices = [u32; MAX_SIMPLEX_DIM + 1];

/// The vertex coordinates of each full cell that is a valid simplex and whose vertices are exactly
/// representable as floats.
#[derive(Default)]
pub(super) struct Simplices {
    /// The number of the first full cell in the complex.
    first: u32,
    /// The number of coordinates for each cell, `n * (n + 1)`.
    width: usize,
    /// The coordinates of each full cell, vertex after vertex. They are NaN for a cell that is not
    /// such a simplex.
    coords: Vec<f64>,
}

impl Simplices {
    pub fn of(complex: &Complex) -> Self {
        let n = complex.n();
        if !(2..=MAX_SIMPLEX_DIM).contains(&n)
            || complex
                .cells(n)
                .all(|cell| complex.boundary(cell).len() != n + 1)
        {
            return Self::default();
        }
        // The cells whose boundary is not closed, in ascending order.
        let mut open = complex
            .openings()
            .into_iter()
            .map(|opening| opening.0)
            .peekable();
        // For each cell of the dimension last handled, its vertices if it is a simplex.
        let mut below = Vec::new();
        for dim in 2..=n {
            let vertices_of_facet = |facet: u32| match dim {
                2 => Some(from_fn(|index| {
                    complex.ends(facet).get(index).copied().unwrap_or(NONE)
                })),
                _ => below[(facet - complex.first(dim - 1)) as usize],
            };
            let vertices_of_cell = |cell: u32| {
                open.next_if_eq(&cell)
                    .is_none()
                    .then(|| simplex_vertices(complex, cell, dim, vertices_of_facet))
                    .flatten()
            };
            below = complex.cells(dim).map(vertices_of_cell).collect();
        }
        let width = n * (n + 1);
        let mut coords = vec![f64::NAN; below.len() * width];
        for (vertices, coords) in below.iter().zip(coords.chunks_mut(width)) {
            poll();
            if let Some(vertices) = vertices.filter(|vertices| has_volume(complex, &vertices[..=n]))
            {
                for (&vertex, corner) in vertices.iter().zip(coords.chunks_mut(n)) {
                    corner
                        .iter_mut()
                        .zip(complex.point(vertex).coords)
                        .for_each(|(target, x)| *target = *x);
                }
            }
        }
        Self {
            first: complex.first(n),
            width,
            coords,
        }
    }

    /// Returns the vertex coordinates of `cell`, or `None` if it was not found to be a valid full
    /// simplex.
    #[inline]
    pub fn get(&self, cell: u32) -> Option<&[f64]> {
        let start = cell.checked_sub(self.first)? as usize * self.width;
        self.coords
            .get(start..start + self.width)
            .filter(|coords| coords.first().is_some_and(|x| !x.is_nan()))
    }
}

/// Returns the vertices of a cell with a closed boundary, if the cell is combinatorially a simplex.
/// That is so if it has `dim + 1` vertices and `dim + 1` facets, and each facet is a simplex that
/// lacks a different one of those vertices.
#[inline]
fn simplex_vertices(
    complex: &Complex,
    cell: u32,
    dim: usize,
    vertices_of_facet: impl Fn(u32) -> Option<Vertices>,
) -> Option<Vertices> {
    poll();
    let boundary = complex.boundary(cell);
    if boundary.len() != dim + 1 || boundary.iter().any(|facet| facet.sigma() == 0) {
        return None;
    }
    let mut all = vertices_of_facet(boundary[0].cell())?;
    all[dim] = vertices_of_facet(boundary[1].cell())?[..dim]
        .iter()
        .copied()
        .find(|vertex| !all.contains(vertex))?;

    // These masks are sets of vertices, with one bit for each element of `all`.
    let every = (1u32 << (dim + 1)) - 1;
    let mut lacking = 0;
    for facet in boundary {
        let facet_vertices = vertices_of_facet(facet.cell())?;
        let has = (0..=dim).fold(0, |has, index| {
            has | u32::from(facet_vertices.contains(&all[index])) << index
        });
        if !(every ^ has).is_power_of_two() {
            return None;
        }
        lacking |= every ^ has;
    }
    (lacking == every).then_some(all)
}

/// Whether the vertices of a full simplex are exactly representable as floats, and affinely
/// independent.
fn has_volume(complex: &Complex, vertices: &[u32]) -> bool {
    let n = complex.n();
    let edge_vector = |index: usize| {
        Vector::new(
            complex.point(vertices[0]),
            complex.point(vertices[n.min(index + 1)]),
        )
    };
    vertices
        .iter()
        .all(|&vertex| complex.point(vertex).is_plain())
        && det_sign(
            &from_fn::<_, MAX_SIMPLEX_DIM, _>(edge_vector)[..n],
            Axes::all(n),
        ) != 0
}
