//! Approximates a circular arc by segments, with a vertex wherever the direction from the centre is
//! a whole number of *steps*. A step is one degree, halved until the segments are near enough to
//! the circle. So it depends on the radius alone.
//!
//! The centre and the radius are computed exactly and rounded once. So all arcs of one circle have
//! the same vertices, whichever three points define them.

use dashu_int::IBig;
use polytope_cells::complex::Srid;
use polytope_cells::shape::{Coord, Path};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Axes, Grid, Point, orient2, round};
use polytope_kernel::limits::Polled;

use super::VertexBudget;

/// The greatest distance between an arc and its segments, in the unit of the coordinates.
const MAX_SAGITTA: f64 = 0.0005;
/// The same in degrees: half a millimetre along a meridian near a pole, where a degree is longest.
const MAX_SAGITTA_IN_DEGREES: f64 = MAX_SAGITTA / 111_700.0;
/// A step within this many degrees of an endpoint gets no vertex, since the endpoint stands
/// for it.
const ENDPOINT_TOLERANCE: f64 = 1e-7;

/// Returns the path that approximates a CIRCULARSTRING. `string` holds the start point, and then
/// for each arc a point on the arc and its endpoint.
pub fn linearize_arcs(
    string: &[Coord],
    srid: Option<Srid>,
    budget: &mut VertexBudget,
) -> Result<Path> {
    if string.len() == 1 || string.len().is_multiple_of(2) && !string.is_empty() {
        let message = format!("a circular string has {} points", string.len());
        return Err(Error::new(
            Kind::Syntax,
            message,
            "Give its start, and for each arc a point on it and its end.",
        ));
    }
    let is_in_degrees = srid.is_some_and(Srid::is_in_degrees);
    let sagitta = if is_in_degrees {
        MAX_SAGITTA_IN_DEGREES
    } else {
        MAX_SAGITTA
    };
    let mut path: Path = string.first().copied().into_iter().collect();
    for arc in string.windows(3).step_by(2) {
        let mut inner = if arc[0][..2] <= arc[2][..2] {
            inner_vertices([arc[0], arc[1], arc[2]], sagitta, budget)?
        } else {
            inner_vertices([arc[2], arc[1], arc[0]], sagitta, budget)?
        };
        if arc[0][..2] > arc[2][..2] {
            inner.reverse();
        }
        path.extend(inner.into_iter().chain([arc[2]]));
    }
    Ok(path)
}

/// Returns the vertices strictly between the endpoints of an arc, with Z interpolated by angle. If
/// the three points define no usable circle, the only vertex is the middle point.
fn inner_vertices(arc: [Coord; 3], sagitta: f64, budget: &mut VertexBudget) -> Result<Path> {
    let Some(Circle {
        centre,
        radius,
        orientation,
    }) = Circle::through(&arc)
    else {
        return Ok(vec![arc[1]]);
    };
    // Angles are measured in the direction in which the arc runs.
    let [start, middle, end] =
        arc.map(|[x, y, _]| orientation * (y - centre[1]).atan2(x - centre[0]).to_degrees());
    let after_start = |degrees: f64| start + (degrees - start).rem_euclid(360.0);
    let middle = after_start(middle);
    let end = if arc[0][..2] == arc[2][..2] {
        start + 360.0
    } else {
        after_start(end)
    };
    let vertex = |degrees: f64| {
        let [cos, sin] = direction(orientation * degrees);
        let ([from, to], [low, high]) = if degrees <= middle {
            ([start, middle], [arc[0][2], arc[1][2]])
        } else {
            ([middle, end], [arc[1][2], arc[2][2]])
        };
        [
            centre[0] + radius * cos,
            centre[1] + radius * sin,
            low + (high - low) * ((degrees - from) / (to - from)),
        ]
    };
    let step = step_for(radius, sagitta);
    let first = ((start + ENDPOINT_TOLERANCE) / step).ceil();
    let count = (((end - ENDPOINT_TOLERANCE) / step).floor() - first + 1.0) as usize;
    budget.add(count)?;
    Ok((0..count)
        .polled()
        .map(|index| vertex((first + index as f64) * step))
        .collect())
}

/// Returns the step in degrees at which the chords of a circle stay within `sagitta` of it.
fn step_for(radius: f64, sagitta: f64) -> f64 {
    let greatest = (8.0 * sagitta / radius).sqrt().to_degrees();
    greatest.log2().floor().clamp(-1000.0, 0.0).exp2()
}

/// Returns the unit vector at an angle in degrees. It is exact for multiples of 90.
fn direction(degrees: f64) -> [f64; 2] {
    let (sin, cos) = degrees.rem_euclid(90.0).to_radians().sin_cos();
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]]
        [degrees.rem_euclid(360.0) as usize / 90 % 4]
}

struct Circle {
    centre: [f64; 2],
    radius: f64,
    /// The direction of the arc: 1 for counterclockwise, -1 for clockwise.
    orientation: f64,
}

impl Circle {
    /// Returns the circle through the three points of an arc. If the endpoints coincide, the middle
    /// point is diametrically opposite them. Returns `None` if the points are not finite, are
    /// collinear, or are so nearly collinear that rounding the centre would visibly move the arc.
    fn through(arc: &[Coord; 3]) -> Option<Self> {
        arc.iter()
            .all(|[x, y, _]| x.is_finite() && y.is_finite())
            .then_some(())?;
        let points = arc.each_ref().map(|coord| Point::plain(&coord[..2]));
        let grid = Grid::new(&points);
        let is_full_circle = points[0].same(points[2]);
        let [u, v]: [Vec<IBig>; 2] = [1, 2].map(|to| grid.difference(0, to).collect());
        let square = |xy: &[IBig]| &xy[0] * &xy[0] + &xy[1] * &xy[1];
        // The vector from the start point to the centre is `offset / divisor`.
        let (offset, divisor) = if is_full_circle {
            ([u[0].clone(), u[1].clone()], IBig::from(2))
        } else {
            (
                [
                    square(&u) * &v[1] - square(&v) * &u[1],
                    square(&v) * &u[0] - square(&u) * &v[0],
                ],
                (&u[0] * &v[1] - &u[1] * &v[0]) * 2,
            )
        };
        let orientation = if is_full_circle {
            1
        } else {
            orient2(points[0], points[1], points[2], Axes::all(2))
        };
        (orientation != 0).then_some(())?;
        let offset = offset.map(|x| x * orientation);
        let divisor = divisor * orientation;
        let unit = &divisor * &grid.scale;
        let centre =
            [0, 1].map(|axis| round(&(&grid.point(0)[axis] * &divisor + &offset[axis]), &unit).0);
        let radius = round(&square(&offset), &(&unit * &unit)).0.sqrt();
        let size = arc[1..]
            .iter()
            .map(|point| (point[0] - arc[0][0]).hypot(point[1] - arc[0][1]))
            .fold(0.0, f64::max);
        (radius > 0.0 && radius < 1e7 * size).then_some(Self {
            centre,
            radius,
            orientation: orientation.into(),
        })
    }
}
