//! Builds a convex polytope that contains the unit ball, and extends beyond it by at most a given
//! relative error.
//!
//! The vertices lie on a sphere. In the plane they are evenly spaced. In higher dimensions they
//! start on the axes, as a cross-polytope. Each facet that comes too close to the centre then gets
//! a new vertex above its circumcentre, the closest facet first, until no such facet is left. Each
//! vertex is added together with its opposite, so the polytope has the same centre as the ball.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{DMatrix, DVector};
use polytope_cells::convex::hull;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, order, sort_by};

/// A relative safety margin that exceeds the rounding errors in this file.
const MARGIN: f64 = 1e-12;

type Direction = DVector<f64>;

/// A convex polytope that contains the unit ball and lies within the ball of radius `1 + error`.
pub struct Ball {
    /// The dimension of the space.
    pub n: usize,
    /// The relative error that the polytope was built for.
    pub error: f64,
    /// The vertices of the polytope.
    pub corners: Vec<Direction>,
}

/// Returns the angle, seen from the centre, between a vertex at radius `1 + error` and the point at
/// which its facet touches the unit ball.
fn angle_for_error(error: f64) -> f64 {
    (error * (2.0 + error)).sqrt().atan()
}

/// Returns the angle, seen from the centre, between a vertex of the `n`-dimensional cross-polytope
/// and the centre of an adjacent facet.
fn cross_polytope_angle(n: usize) -> f64 {
    (n as f64 - 1.0).sqrt().atan()
}

/// Returns the measured factor by which adding vertices one by one gives more facets than evenly
/// spaced vertices would.
fn facet_overhead(n: usize) -> f64 {
    2.2f64.powi(n as i32 - 2)
}

impl Ball {
    /// Returns the smallest `error` for which a ball in `n` dimensions has at most about `facets`
    /// facets. The result never exceeds the error of the simplest ball, the cross-polytope.
    pub fn least_error(n: usize, facets: f64) -> f64 {
        let steps = (facets / (n as f64).exp2() / facet_overhead(n)).powf(1.0 / (n as f64 - 1.0));
        1.0 / (cross_polytope_angle(n) / steps.max(1.0)).cos() - 1.0 + 4.0 * MARGIN
    }

    /// Builds the polytope for a relative `error` in `n` dimensions, where `n` is at least 2.
    pub fn new(n: usize, error: f64) -> Result<Self> {
        let max_angle = angle_for_error(error - 2.0 * MARGIN);
        let (directions, angle) = if n == 2 {
            regular_polygon(max_angle)
        } else {
            refined_cross_polytope(n, max_angle)?
        };
        let radius = (1.0 + MARGIN) / angle.cos();
        Ok(Self {
            n,
            error,
            corners: directions
                .into_iter()
                .map(|direction| direction * radius)
                .collect(),
        })
    }
}

/// Returns the unit vertices of a regular polygon that has a side perpendicular to each axis, and
/// the angle between a vertex and the midpoint of its side, which is at most `max_angle`.
fn regular_polygon(max_angle: f64) -> (Vec<Direction>, f64) {
    let quarter = (FRAC_PI_2 / (2.0 * max_angle)).ceil().max(1.0) as usize;
    let angle = PI / (4 * quarter) as f64;
    // Both coordinates come from sines, so that the polygon is symmetric to the last bit.
    let sine = |index: usize| ((2 * index + 1) as f64 * angle).sin();
    let turns = |index: usize| {
        let x = sine(quarter - 1 - index);
        let y = sine(index);
        [[x, y], [-y, x], [-x, -y], [y, -x]].map(|xy| Direction::from_row_slice(&xy))
    };
    ((0..quarter).polled().flat_map(turns).collect(), angle)
}

/// Adds unit vertices to a cross-polytope until no facet has an angular radius above `max_angle`.
/// Returns the vertices and the largest angular radius.
fn refined_cross_polytope(n: usize, max_angle: f64) -> Result<(Vec<Direction>, f64)> {
    let on_axis = |axis: usize| {
        [1.0, -1.0].map(|sign| Direction::from_fn(n, |row, _| if row == axis { sign } else { 0.0 }))
    };
    let mut corners: Vec<Direction> = (0..n).flat_map(on_axis).collect();
    loop {
        let mut caps = facet_caps(&corners)?;
        sort_by(&mut caps, |x, y| order(&y.0, &x.0));
        let largest = caps[0].0;
        if largest <= max_angle {
            return Ok((corners, largest));
        }
        // Skip a cap that contains a vertex added in this round, since that vertex removes its
        // facet.
        let first_new = corners.len();
        for (angle, centre) in caps
            .into_iter()
            .polled()
            .take_while(|cap| cap.0 > max_angle.max(0.9 * largest))
        {
            if corners[first_new..]
                .iter()
                .all(|new| new.dot(&centre) < angle.cos())
            {
                corners.extend([-&centre, centre]);
            }
        }
    }
}

/// Returns the spherical cap around each facet of the convex hull of some unit vectors, as its
/// angular radius and the direction of its centre. The radius is the largest angle from that
/// direction to a vertex of the facet. However inaccurate the direction is, no point of the facet
/// is nearer to the origin than the cosine of the radius.
fn facet_caps(corners: &[Direction]) -> Result<Vec<(f64, Direction)>> {
    // Vertices that nearly lie on one circle do not determine a plane well. This regularization
    // term, as in ridge regression, pulls the centre of their cap toward the centre of the circle.
    const REGULARIZATION: f64 = 1e-11;
    let convex = hull(
        &corners
            .iter()
            .map(|corner| Point::plain(corner.as_slice()))
            .collect::<Vec<_>>(),
    )?;
    let n = convex.n();
    let cap = |facet: u32| {
        let vertices = convex.vertices_of([facet]);
        let columns = DMatrix::from_fn(n, vertices.len(), |axis, corner| {
            convex.points().float(vertices[corner], axis)
        });
        let normal = &columns * columns.transpose() + DMatrix::identity(n, n) * REGULARIZATION;
        let centre = normal
            .lu()
            .solve(&columns.column_sum())
            .expect("the ridge makes it regular")
            .normalize();
        let chord = columns
            .column_iter()
            .map(|corner| corner.metric_distance(&centre))
            .fold(0.0, f64::max);
        (2.0 * (chord / 2.0).asin(), centre)
    };
    Ok(convex.cells(n - 1).polled().map(cap).collect())
}
