//! A convex polytope that holds the unit ball, and reaches out of it by no more than a given share.
//!
//! Its corners lie on a sphere. In the plane they are evenly spaced. Above it they start on the
//! axes, and a facet that comes too close to the centre gets a new corner over its middle, the
//! closest first, until there is none. Each corner comes with its opposite, so the centre is that
//! of the ball.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{DMatrix, DVector};
use polytope_cells::convex::hull;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, order, sort_by};

/// More than floats can be off here, relatively.
const MARGIN: f64 = 1e-12;

type Direction = DVector<f64>;

pub struct Ball {
    /// What it was made for.
    pub n: usize,
    pub error: f64,
    pub corners: Vec<Direction>,
}

/// The angle between a corner and the middle of a facet that just touches the ball.
fn angle(error: f64) -> f64 {
    (error * (2.0 + error)).sqrt().atan()
}

/// The same for the polytope whose corners are on the axes.
fn widest_angle(n: usize) -> f64 {
    (n as f64 - 1.0).sqrt().atan()
}

/// How many more facets the corners give that are added one by one than even ones would, as
/// measured.
fn waste(n: usize) -> f64 {
    2.2f64.powi(n as i32 - 2)
}

impl Ball {
    /// The least `error` at which a ball has no more than about that many facets. It is that of the
    /// simplest one at most.
    pub fn least_error(n: usize, facets: f64) -> f64 {
        let steps = (facets / (n as f64).exp2() / waste(n)).powf(1.0 / (n as f64 - 1.0));
        1.0 / (widest_angle(n) / steps.max(1.0)).cos() - 1.0 + 4.0 * MARGIN
    }

    /// In two dimensions or more.
    pub fn new(n: usize, error: f64) -> Result<Self> {
        let widest = angle(error - 2.0 * MARGIN);
        let (directions, angle) = if n == 2 {
            polygon(widest)
        } else {
            refined(n, widest)?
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

/// With a side across each axis, and the angle that it has.
fn polygon(widest: f64) -> (Vec<Direction>, f64) {
    let quarter = (FRAC_PI_2 / (2.0 * widest)).ceil().max(1.0) as usize;
    let angle = PI / (4 * quarter) as f64;
    // Taken from the sines alone, so that it is symmetric to the last bit.
    let sine = |place: usize| ((2 * place + 1) as f64 * angle).sin();
    let turns = |place: usize| {
        let x = sine(quarter - 1 - place);
        let y = sine(place);
        [[x, y], [-y, x], [-x, -y], [y, -x]].map(|own| Direction::from_row_slice(&own))
    };
    ((0..quarter).polled().flat_map(turns).collect(), angle)
}

fn refined(n: usize, widest: f64) -> Result<(Vec<Direction>, f64)> {
    let on_axis = |axis: usize| {
        [1.0, -1.0].map(|sign| Direction::from_fn(n, |own, _| if own == axis { sign } else { 0.0 }))
    };
    let mut corners: Vec<Direction> = (0..n).flat_map(on_axis).collect();
    loop {
        let mut holes = holes(&corners)?;
        sort_by(&mut holes, |x, y| order(&y.0, &x.0));
        let largest = holes[0].0;
        if largest <= widest {
            return Ok((corners, largest));
        }
        // A hole that a corner of this round has gone into is no longer there.
        let first_new = corners.len();
        for (angle, middle) in holes
            .into_iter()
            .polled()
            .take_while(|hole| hole.0 > widest.max(0.9 * largest))
        {
            if corners[first_new..]
                .iter()
                .all(|new| new.dot(&middle) < angle.cos())
            {
                corners.extend([-&middle, middle]);
            }
        }
    }
}

/// For each facet of the hull of some directions, the direction of its middle, with the widest
/// angle from there to a corner of it. However well the middle is found, no point of the facet is
/// nearer to the centre than the cosine of that angle.
fn holes(corners: &[Direction]) -> Result<Vec<(f64, Direction)>> {
    // Corners that all but lie on one circle have no clear plane. This draws their middle to that
    // of the circle.
    const RIDGE: f64 = 1e-11;
    let convex = hull(
        &corners
            .iter()
            .map(|corner| Point::plain(corner.as_slice()))
            .collect::<Vec<_>>(),
    )?;
    let n = convex.n();
    let hole = |facet: u32| {
        let own = convex.vertices_of([facet]);
        let columns = DMatrix::from_fn(n, own.len(), |axis, corner| {
            convex.points().float(own[corner], axis)
        });
        let normal = &columns * columns.transpose() + DMatrix::identity(n, n) * RIDGE;
        let middle = normal
            .lu()
            .solve(&columns.column_sum())
            .expect("the ridge makes it regular")
            .normalize();
        let chord = columns
            .column_iter()
            .map(|corner| corner.metric_distance(&middle))
            .fold(0.0, f64::max);
        (2.0 * (chord / 2.0).asin(), middle)
    };
    Ok(convex.cells(n - 1).polled().map(hole).collect())
}
