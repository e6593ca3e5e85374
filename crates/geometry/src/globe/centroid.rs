//! Finds the centroid on the globe: the place whose vertical is the mean of the verticals of all
//! points, at their mean height and time.

use nalgebra::Vector3;
use polytope_cells::complex::{self, Complex, Ellipsoid, each_signed_simplex};
use polytope_kernel::limits::Polled;

use super::bisection::{Coords, Piece, degrees_between, halves};
use super::geodesics::Place;
use super::measure::{Density, Projections, cell_measure};
use crate::features::Stratum;

/// The most degrees that a simplex may span for the rule of degree 3 to be accurate.
const SMALL_SIMPLEX: f64 = 0.3;
/// The most degrees that a simplex may span for the rule of degree 7. A larger one is halved.
const LARGE_SIMPLEX: f64 = 40.0;

/// Returns the unit vector that points up at a place, in a frame that is fixed in the globe.
pub(super) fn vertical(place: Place) -> Vector3<f64> {
    let [(sin_x, cos_x), (sin_y, cos_y)] = place.map(|degrees| degrees.to_radians().sin_cos());
    Vector3::new(cos_y * cos_x, cos_y * sin_x, sin_y)
}

/// Returns the place at which a vector points up.
pub(super) fn place_under(vector: Vector3<f64>) -> Place {
    [vector.y.atan2(vector.x), vector.z.atan2(vector.xy().norm())].map(f64::to_degrees)
}

/// Returns the centroid of a stratum, whose cells are weighted by the measure that `projections`
/// selects. Returns `None` if the stratum has no such measure, or if it is spread so evenly round
/// the globe that no place is its centre.
pub fn centroid(
    ellipsoid: Ellipsoid,
    stratum: &Stratum,
    projections: Projections,
) -> Option<Vec<f64>> {
    let origin = Coords::from_slice(stratum.vertices()[0].coords);
    let mut sums = MassSums {
        mass: 0.0,
        verticals: Vector3::zeros(),
        offsets: vec![0.0; origin.len()],
        origin,
    };
    let rules = [1, 3].map(|order| quadrature_rule(stratum.dim(), order));
    // One full cell may have parts all over the globe, between which its simplices would cancel.
    let parts = if stratum.dim() == sums.origin.len() {
        stratum.components()
    } else {
        vec![stratum.clone()]
    };
    for cells in parts.iter().map(Stratum::cells) {
        for top in cells.tops().polled() {
            sums.add_cell(ellipsoid, &cells.complex, top, projections, &rules);
        }
    }

    let MassSums {
        origin,
        mass,
        verticals,
        offsets,
    } = sums;
    (verticals.norm() > 1e-7 * mass).then_some(())?;
    let [lo, hi] = stratum.corners();
    let place = place_under(verticals);
    let coordinate = |axis: usize| match axis {
        // Keep a coordinate that the whole stratum shares free of rounding errors.
        0 | 2.. if lo[axis] == hi[axis] => lo[axis],
        1 if lo[..2] == hi[..2] => lo[1],
        0 | 1 => place[axis],
        _ => origin[axis] + offsets[axis] / mass,
    };
    Some((0..origin.len()).map(coordinate).collect())
}

/// The sums over all points of a stratum from which its centroid follows.
struct MassSums {
    /// Any point of the stratum.
    origin: Coords,
    mass: f64,
    /// The sum of the verticals, each times its mass.
    verticals: Vector3<f64>,
    /// For each axis, the sum of the offsets from `origin`, each times its mass.
    offsets: Vec<f64>,
}

impl MassSums {
    fn add_point(&mut self, point: &[f64], mass: f64) {
        self.mass += mass;
        self.verticals += vertical([point[0], point[1]]) * mass;
        for (axis, coordinate) in point.iter().enumerate().skip(2) {
            self.offsets[axis] += (coordinate - self.origin[axis]) * mass;
        }
    }

    fn add_cell(
        &mut self,
        ellipsoid: Ellipsoid,
        complex: &Complex,
        cell: u32,
        projections: Projections,
        rules: &[Vec<Node>; 2],
    ) {
        if complex.dim(cell) == 0 {
            return self.add_point(complex.point(cell).coords, 1.0);
        }
        let apex = complex.anchor(cell);
        let offset =
            |vertex: u32, axis: usize| complex.points().difference(apex, vertex, axis).value;
        let (mut total, mut unsigned) = (0.0, 0.0);
        each_signed_simplex(complex, cell, offset, |_, volume: f64| {
            total += volume;
            unsigned += volume.abs();
        });
        if unsigned >= 1e7 * f64::abs(total) {
            // The simplices of a sliver cancel too nearly for quadrature.
            let mass = cell_measure(ellipsoid, complex, cell, projections);
            return self.add_point(&complex::centroid(complex, cell), mass);
        }

        let density = Density::of(ellipsoid, complex, cell, projections);
        each_signed_simplex(complex, cell, offset, |corners, volume: f64| {
            let corners: Piece = corners
                .iter()
                .map(|&own| complex.point(own).coords.into())
                .collect();
            self.add_simplex(&corners, volume / total, &density, rules);
        });
    }

    /// Adds a simplex that makes up the signed `share` of a cell with this `density`.
    fn add_simplex(
        &mut self,
        corners: &[Coords],
        share: f64,
        density: &Density,
        rules: &[Vec<Node>; 2],
    ) {
        if let Some(halves) = halves(corners, |p, q| degrees_between(p, q) / LARGE_SIMPLEX) {
            return halves
                .iter()
                .for_each(|half| self.add_simplex(half, share / 2.0, density, rules));
        }
        let is_large = corners
            .iter()
            .any(|corner| degrees_between(corner, &corners[0]) > SMALL_SIMPLEX);
        for Node {
            barycentric,
            weight,
        } in &rules[usize::from(is_large)]
        {
            let mut point = corners[0].clone();
            for (corner, part) in corners.iter().zip(barycentric).skip(1) {
                for axis in 0..point.len() {
                    point[axis] += part * (corner[axis] - corners[0][axis]);
                }
            }
            self.add_point(&point, share * weight * density.at(point[1]));
        }
    }
}

/// A point at which a quadrature rule samples a simplex.
struct Node {
    barycentric: Vec<f64>,
    weight: f64,
}

/// Returns the rule of Grundmann and Moeller for the mean over a simplex of dimension `dim`. It is
/// exact for polynomials up to the degree `2 order + 1`.
fn quadrature_rule(dim: usize, order: usize) -> Vec<Node> {
    let factorial = |k: usize| (1..=k).map(|x| x as f64).product::<f64>();
    let degree = 2 * order + 1;
    let mut nodes = Vec::new();
    for level in 0..=order {
        let denominator = (degree + dim - 2 * level) as f64;
        let sign = if level % 2 == 0 { 1.0 } else { -1.0 };
        let weight = sign * denominator.powi(degree as i32) * factorial(dim)
            / (4f64.powi(order as i32) * factorial(level) * factorial(degree + dim - level));
        for counts in compositions(order - level, dim + 1) {
            let barycentric = counts
                .iter()
                .map(|&count| (2 * count + 1) as f64 / denominator)
                .collect();
            nodes.push(Node {
                barycentric,
                weight,
            });
        }
    }
    nodes
}

/// Returns all lists of `length` numbers that add up to `sum`.
fn compositions(sum: usize, length: usize) -> Vec<Vec<usize>> {
    if length == 1 {
        return vec![vec![sum]];
    }
    let ending_in = |last: usize| {
        let starts = compositions(sum - last, length - 1).into_iter();
        starts.map(move |start| [start, vec![last]].concat())
    };
    (0..=sum).flat_map(ending_in).collect()
}
