//! A circular arc becomes segments, with a vertex wherever the direction from its centre is a whole
//! degree.
//!
//! The centre and the radius are worked out exactly and rounded once. So all arcs of one circle
//! have the same vertices, whichever three points give them.

use dashu_int::IBig;
use polytope_cells::shape::{Coord, Path};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Axes, Grid, Point, orient2, round};

use super::Tally;

/// A whole degree that is as near as this to an end is taken for that end.
const NEAR: f64 = 1e-7;

/// Of a circular string: each arc is a point on it and its end.
pub fn straighten_arcs(string: &[Coord], tally: &mut Tally) -> Result<Path> {
    if string.len() == 1 || string.len().is_multiple_of(2) && !string.is_empty() {
        let message = format!("a circular string has {} points", string.len());
        return Err(Error::new(
            Kind::Syntax,
            message,
            "Give its start, and for each arc a point on it and its end.",
        ));
    }
    let mut path: Path = string.first().copied().into_iter().collect();
    for arc in string.windows(3).step_by(2) {
        let mut inner = if arc[0][..2] <= arc[2][..2] {
            between([arc[0], arc[1], arc[2]])
        } else {
            between([arc[2], arc[1], arc[0]])
        };
        if arc[0][..2] > arc[2][..2] {
            inner.reverse();
        }
        tally.add(inner.len())?;
        path.extend(inner.into_iter().chain([arc[2]]));
    }
    Ok(path)
}

/// The vertices between the ends of an arc.
fn between(arc: [Coord; 3]) -> Path {
    let Some(Circle {
        centre,
        radius,
        way,
    }) = Circle::through(&arc)
    else {
        return vec![arc[1]];
    };
    // Degrees are counted the way that the arc runs.
    let [start, middle, end] =
        arc.map(|[x, y, _]| way * (y - centre[1]).atan2(x - centre[0]).to_degrees());
    let after_start = |degrees: f64| start + (degrees - start).rem_euclid(360.0);
    let middle = after_start(middle);
    let end = if arc[0][..2] == arc[2][..2] {
        start + 360.0
    } else {
        after_start(end)
    };
    let vertex = |degrees: i32| {
        let ([cos, sin], degrees) = (direction(way as i32 * degrees), f64::from(degrees));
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
    ((start + NEAR).ceil() as i32..=(end - NEAR).floor() as i32)
        .map(vertex)
        .collect()
}

/// Of unit length, and exact along the axes.
fn direction(degrees: i32) -> [f64; 2] {
    let (sin, cos) = f64::from(degrees.rem_euclid(90)).to_radians().sin_cos();
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][degrees.rem_euclid(360) as usize / 90]
}

struct Circle {
    centre: [f64; 2],
    radius: f64,
    /// 1 for counterclockwise, or -1.
    way: f64,
}

impl Circle {
    /// `None` if the points lie in a line, or so nearly that rounding the centre would show. Where
    /// the ends are one point, the other lies across from that.
    fn through(arc: &[Coord; 3]) -> Option<Self> {
        arc.iter()
            .all(|[x, y, _]| x.is_finite() && y.is_finite())
            .then_some(())?;
        let points = arc.each_ref().map(|coord| Point::plain(&coord[..2]));
        let grid = Grid::new(&points);
        let is_whole = points[0].same(points[2]);
        let [u, v]: [Vec<IBig>; 2] = [1, 2].map(|to| grid.difference(0, to).collect());
        let square = |own: &[IBig]| &own[0] * &own[0] + &own[1] * &own[1];
        // From the start to the centre, over a divisor.
        let (offset, divisor) = if is_whole {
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
        let way = if is_whole {
            1
        } else {
            orient2(points[0], points[1], points[2], Axes::all(2))
        };
        (way != 0).then_some(())?;
        let offset = offset.map(|x| x * way);
        let divisor = divisor * way;
        let unit = &divisor * &grid.scale;
        let centre =
            [0, 1].map(|axis| round(&(&grid.point(0)[axis] * &divisor + &offset[axis]), &unit).0);
        let radius = round(&square(&offset), &(&unit * &unit)).0.sqrt();
        let size = arc[1..]
            .iter()
            .map(|own| (own[0] - arc[0][0]).hypot(own[1] - arc[0][1]))
            .fold(0.0, f64::max);
        (radius > 0.0 && radius < 1e7 * size).then_some(Self {
            centre,
            radius,
            way: way.into(),
        })
    }
}
