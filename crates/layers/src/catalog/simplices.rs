//! Finds the cells of a mesh that are valid simplices, all in one pass, so that they need no check
//! of their own.

use std::array::from_fn;

use polytope_cells::complex::Complex;
use polytope_kernel::exact::{Axes, Vector, det_sign};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;

/// The highest dimension that is looked at.
const HIGHEST: usize = 4;

/// Filled up with `NONE`.
type Vertices = [u32; HIGHEST + 1];

/// For each full-dimensional cell, its coordinates if it is a valid simplex whose corners are
/// floats.
#[derive(Default)]
pub(super) struct Simplices {
    first: u32,
    width: usize,
    /// NaN for any other cell.
    coords: Vec<f64>,
}

impl Simplices {
    pub fn of(complex: &Complex) -> Self {
        let n = complex.n();
        if !(2..=HIGHEST).contains(&n)
            || complex
                .cells(n)
                .all(|cell| complex.boundary(cell).len() != n + 1)
        {
            return Self::default();
        }
        let mut open = complex
            .openings()
            .into_iter()
            .map(|opening| opening.0)
            .peekable();
        let mut below = Vec::new();
        for dim in 2..=n {
            let of_facet = |facet: u32| match dim {
                2 => Some(from_fn(|place| {
                    complex.ends(facet).get(place).copied().unwrap_or(NONE)
                })),
                _ => below[(facet - complex.first(dim - 1)) as usize],
            };
            let of_cell = |cell: u32| {
                open.next_if_eq(&cell)
                    .is_none()
                    .then(|| vertices(complex, cell, dim, of_facet))
                    .flatten()
            };
            below = complex.cells(dim).map(of_cell).collect();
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
                        .for_each(|(own, x)| *own = *x);
                }
            }
        }
        Self {
            first: complex.first(n),
            width,
            coords,
        }
    }

    #[inline]
    pub fn get(&self, cell: u32) -> Option<&[f64]> {
        let start = cell.checked_sub(self.first)? as usize * self.width;
        self.coords
            .get(start..start + self.width)
            .filter(|coords| coords.first().is_some_and(|x| !x.is_nan()))
    }
}

/// A closed cell is a simplex if it has `dim + 1` vertices, and as many facets that are simplices
/// and each lack another.
#[inline]
fn vertices(
    complex: &Complex,
    cell: u32,
    dim: usize,
    of_facet: impl Fn(u32) -> Option<Vertices>,
) -> Option<Vertices> {
    poll();
    let boundary = complex.boundary(cell);
    if boundary.len() != dim + 1 || boundary.iter().any(|facet| facet.sigma() == 0) {
        return None;
    }
    let mut all = of_facet(boundary[0].cell())?;
    all[dim] = of_facet(boundary[1].cell())?[..dim]
        .iter()
        .copied()
        .find(|vertex| !all.contains(vertex))?;

    // Sets of the corners, a bit for each.
    let every = (1u32 << (dim + 1)) - 1;
    let mut lacking = 0;
    for facet in boundary {
        let own = of_facet(facet.cell())?;
        let has = (0..=dim).fold(0, |has, place| {
            has | u32::from(own.contains(&all[place])) << place
        });
        if !(every ^ has).is_power_of_two() {
            return None;
        }
        lacking |= every ^ has;
    }
    (lacking == every).then_some(all)
}

fn has_volume(complex: &Complex, vertices: &[u32]) -> bool {
    let n = complex.n();
    let spoke = |place: usize| {
        Vector::new(
            complex.point(vertices[0]),
            complex.point(vertices[n.min(place + 1)]),
        )
    };
    vertices
        .iter()
        .all(|&vertex| complex.point(vertex).is_plain())
        && det_sign(&from_fn::<_, HIGHEST, _>(spoke)[..n], Axes::all(n)) != 0
}
