//! Exact convex polytopes from points or from inequalities. The results have their true faces, not
//! a triangulation of them.
//!
//! The two constructions are dual forms of one problem. With an extra homogeneous coordinate `w`,
//! inequalities define a cone whose extreme rays are the vertices of the polytope. Points, read as
//! inequalities on hyperplanes, define a cone whose extreme rays are the facets of their convex
//! hull. `cone.rs` finds the rays and the inequalities that hold with equality on each, and
//! `lattice.rs` builds the cells from those incidences alone.
//!
//! | File | Contents |
//! | --- | --- |
//! | `clip.rs` | The exact intersection of two convex cells |
//! | `cone.rs` | The extreme rays of a cone, by the double description method |
//! | `lattice.rs` | The cells of a polytope, from its point-hyperplane incidences |
//! | `quick/` | The fast path for the volume and bounding box of an intersection |
//! | `quickhull.rs` | The facets of a hull in 2 to 5 dimensions, mostly without big integers |

mod clip;
mod cone;
mod lattice;
pub mod quick;
mod quickhull;

use dashu_int::IBig;
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Span, Vector, round};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::Lists;

use crate::complex::Complex;
use cone::Cone;
use lattice::{polytope, polytope_of_facets};

pub use clip::ConvexCell;

/// Returns the convex hull of one or more points, as a cell with all its faces. The cell has
/// whatever dimension the points span.
pub fn hull(points: &[Point]) -> Result<Complex> {
    let start = spanning_simplex(points);
    if !(2..=quickhull::MAX_AXES).contains(&(start.len() - 1)) {
        return hull_by_cone(points);
    }
    let facets = quickhull::facets(points, &start);
    let mut is_used = vec![false; points.len()];
    facets
        .items()
        .iter()
        .for_each(|&point| is_used[point as usize] = true);
    let mut used =
        Vec::from_iter((0..points.len() as u32).filter(|&point| is_used[point as usize]));
    sort_by(&mut used, |&x, &y| {
        points[x as usize].order(points[y as usize])
    });
    let mut new_indices = vec![0; points.len()];
    used.iter()
        .zip(0..)
        .for_each(|(&point, index)| new_indices[point as usize] = index);
    let mut renumbered = Lists::default();
    for facet in facets.iter() {
        let facet = renumbered.push(facet.iter().map(|&point| new_indices[point as usize]));
        sort_by(renumbered.get_mut(facet), u32::cmp);
    }
    polytope_of_facets(
        &used
            .iter()
            .map(|&point| points[point as usize])
            .collect::<Vec<_>>(),
        &renumbered,
        start.len() - 1,
    )
}

/// Returns the indices of affinely independent points whose flat contains all `points`. The extreme
/// points on each axis are tried first, so that the simplex tends to contain many of the others.
fn spanning_simplex(points: &[Point]) -> Vec<u32> {
    let n = points[0].coords.len();
    let all = 0..points.len() as u32;
    let mut extremes = vec![[(points[0].coords[0], 0); 2]; n];
    for (index, point) in all.clone().zip(points).polled() {
        for ([least, most], &x) in extremes.iter_mut().zip(point.coords) {
            if x < least.0 || index == 0 {
                *least = (x, index);
            }
            if x >= most.0 || index == 0 {
                *most = (x, index);
            }
        }
    }
    let extremes = extremes.into_iter().flatten().map(|(_, index)| index);
    let mut candidates = extremes.chain(all).polled();
    let mut corners = Vec::from_iter(candidates.next());
    let mut span = Span::of([]);
    while corners.len() <= n
        && let Some(next) = candidates.find(|&candidate| {
            span.grow(Vector::new(
                points[corners[0] as usize],
                points[candidate as usize],
            ))
        })
    {
        corners.push(next);
    }
    corners
}

/// Returns the convex hull of `points` by the double description method, which works in any
/// dimension.
fn hull_by_cone(points: &[Point]) -> Result<Complex> {
    let mut points = points.to_vec();
    sort_by(&mut points, |x, y| x.order(*y));
    points.dedup_by(|x, y| x.same(*y));
    let cone = Cone::of(homogeneous_rows(&points));
    let mut facets = Lists::default();
    for (_, mut on_facet) in cone.rays() {
        sort_by(&mut on_facet, u32::cmp);
        facets.push(on_facet);
    }
    polytope(&points, &facets, cone.rank() - 1)
}

/// Returns the simplex on `n + 1` affinely independent points, as a cell with all its faces.
/// `coords` holds `n` coordinates for each point.
pub fn simplex(coords: &[f64], n: usize) -> Complex {
    let mut facets = Lists::default();
    for opposite in 0..=n as u32 {
        facets.push((0..=n as u32).filter(|&corner| corner != opposite));
    }
    let points: Vec<Point> = coords.chunks(n).map(Point::plain).collect();
    polytope(&points, &facets, n).expect("a simplex is within all limits")
}

/// Returns the homogeneous integer coordinates of each point, to be used as the rows of a [`Cone`].
fn homogeneous_rows(points: &[Point]) -> Vec<Vec<IBig>> {
    let row = |&point: &Point| {
        let grid = Grid::new(&[point]);
        grid.point(0).iter().chain([&grid.scale]).cloned().collect()
    };
    points.iter().polled().map(row).collect()
}

/// Returns the intersection of one or more half-spaces `normal . x <= bound`, as a cell with all
/// its faces. Each row is a normal followed by its bound, and all numbers must be finite. Returns
/// `None` if the intersection is empty, and fails if it is unbounded.
pub fn from_halfspaces(rows: &[Vec<f64>]) -> Result<Option<Complex>> {
    let n = rows[0].len() - 1;
    let mut rows = rows.to_vec();
    sort_by(&mut rows, order);
    rows.dedup();
    // Add the constraint w >= 0 on the homogeneous coordinate, which is the half-space 0 . x <= 1.
    rows.insert(0, (0..=n).map(|column| f64::from(column == n)).collect());
    let row = |row: &Vec<f64>| {
        let grid = Grid::new(&[Point::plain(row)]);
        grid.point(0)
            .iter()
            .enumerate()
            .map(|(column, x)| if column < n { -x } else { x.clone() })
            .collect()
    };
    let cone = Cone::of(rows.iter().polled().map(row).collect());
    if cone.rays().all(|(ray, _)| ray[n].is_zero()) {
        return Ok(None);
    }
    match cone
        .rays()
        .map(|(ray, _)| ray)
        .filter(|ray| ray[n].is_zero())
        .chain(cone.lines())
        .next()
    {
        Some(direction) => Err(unbounded(&direction[..n])),
        None => polytope_of(&cone, 0),
    }
}

/// Returns the polytope whose vertices, in homogeneous coordinates, are the extreme rays of `cone`,
/// as a cell with all its faces. Returns `None` if the polytope is empty or its dimension is less
/// than `min_dim`.
fn polytope_of(cone: &Cone, min_dim: usize) -> Result<Option<Complex>> {
    let corner = |(ray, tight_rows): (&[IBig], Vec<u32>)| {
        (OwnedPoint::from_homogeneous(ray.to_vec()), tight_rows)
    };
    let mut corners: Vec<_> = cone.rays().map(corner).collect();
    sort_by(&mut corners, |x, y| x.0.get().order(y.0.get()));
    let points: Vec<Point> = corners.iter().map(|corner| corner.0.get()).collect();
    let Some(n) = points.first().map(|point| point.coords.len()) else {
        return Ok(None);
    };
    if !points
        .iter()
        .flat_map(|point| point.coords)
        .all(|x| x.is_finite())
    {
        return Err(Error::new(
            Kind::Range,
            "a vertex is too large for float8",
            "Add bounds, or scale the axes.",
        ));
    }
    let incidences = corners
        .iter()
        .zip(0..)
        .flat_map(|((_, tight_rows), index)| tight_rows.iter().map(move |&row| (row, index)));
    let span = Span::through(points.iter().copied(), n);
    (span.dim() >= min_dim)
        .then(|| {
            polytope(
                &points,
                &Lists::group(cone.rows().len(), incidences),
                span.dim(),
            )
        })
        .transpose()
}

/// Returns the error for half-spaces whose intersection is unbounded in `direction`.
fn unbounded(direction: &[IBig]) -> Error {
    let largest = direction
        .iter()
        .map(|x| x.clone().max(-x))
        .max()
        .unwrap_or(IBig::ONE);
    let direction: Vec<f64> = direction.iter().map(|x| round(x, &largest).0).collect();
    let message = format!(
        "the half-spaces are unbounded in the direction {}",
        format_point(&direction)
    );
    Error::new(
        Kind::Data,
        message,
        "Add a row that has this direction as its normal.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the vertex coordinates of each cell, sorted so that the result does not depend on
    /// how the cells are numbered.
    fn cells_of(complex: &Complex) -> Vec<Vec<Vec<u64>>> {
        let bits = |vertex: u32| {
            complex
                .point(vertex)
                .coords
                .iter()
                .map(|x| x.to_bits())
                .collect()
        };
        let corners = |cell: u32| {
            let mut corners: Vec<Vec<u64>> =
                complex.vertices_of([cell]).into_iter().map(bits).collect();
            corners.sort();
            corners
        };
        let mut cells: Vec<_> = (0..complex.len()).map(corners).collect();
        cells.sort();
        cells
    }

    #[test]
    fn dropping_inner_points_keeps_every_vertex() {
        let mut rng = fastrand::Rng::with_seed(5);
        for case in 0..12 {
            let n = 2 + case % 3;
            let scales = [1.0, [1.0, 1e-9, 1e120, 1e-160][case / 3], 0.1, 7.0];
            let mut coord = |axis: usize| {
                (f64::from(rng.u8(..4) + rng.u8(..4) + rng.u8(..9)) + 1e6) * scales[axis]
            };
            let coords: Vec<Vec<f64>> = (0..3000)
                .map(|_| (0..n).map(&mut coord).collect())
                .collect();
            let points: Vec<Point> = coords.iter().map(|coords| Point::plain(coords)).collect();
            // The hulls of the two halves have too few points for any to be dropped.
            let halves = Vec::from_iter(points.chunks(1500).map(|half| hull(half).unwrap()));
            let corners = Vec::from_iter(
                halves
                    .iter()
                    .flat_map(|half| half.cells(0).map(|vertex| half.point(vertex))),
            );
            assert_eq!(
                cells_of(&hull(&points).unwrap()),
                cells_of(&hull(&corners).unwrap())
            );
        }
    }

    #[test]
    fn quickhull_finds_the_cells_that_the_cone_finds() {
        let mut rng = fastrand::Rng::with_seed(4);
        for case in 0..400 {
            let n = 2 + case % 4;
            let levels = [2, 3, 5, 200][rng.usize(..4)];
            let scale = [1.0, 0.1, 1e-160, 1e150][rng.usize(..4)];
            let is_flat = rng.u8(..4) == 0;
            let point = |_| {
                let mut coords: Vec<f64> = (0..n)
                    .map(|_| f64::from(rng.u8(..levels)) * scale)
                    .collect();
                if is_flat {
                    coords[0] = coords[n - 1];
                }
                coords
            };
            let coords: Vec<Vec<f64>> = (0..1 + case % 23).map(point).collect();
            let points: Vec<Point> = coords.iter().map(|coords| Point::plain(coords)).collect();
            assert_eq!(
                cells_of(&hull(&points).unwrap()),
                cells_of(&hull_by_cone(&points).unwrap()),
                "{coords:?}"
            );
        }
    }
}
