//! Computes the parts of a buffer that come near a pole, where a ball is not convex on the map and
//! may reach round all longitudes. A very wide buffer is near a pole everywhere.
//!
//! In 2D the outline of a disc is traced on the map, and discs are laid closely along the feature.
//! With heights or time the hull of the balls is taken in the *polar chart*, an azimuthal
//! equidistant projection about the pole. That hull is cut along meridians into *wedges*, each
//! narrow enough to be convex on the map too.

use std::f64::consts::PI;

use polytope_cells::convex::hull;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::{Part, Shape};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use smallvec::smallvec;

use super::bisection::{Coords, Piece, halves};
use super::buffer::{Width, too_intricate};
use super::geodesics::{Place, bow, course, destination, place_of};
use crate::features::{FeatureInput, Prepared};
use crate::space::SpaceAxes;
use crate::space::map::MAP;
use crate::sweep::Ball;

/// The most polar parts of one feature: first in 2D, then with further axes.
const MOST_PARTS: [usize; 2] = [1_000_000, 2_000];
/// The greatest width in degrees for which the polar chart is true enough.
const WIDEST_IN_CHART: f64 = 20.0;
/// The most times that a range of angles is halved.
const MAX_DEPTH: u32 = 24;

/// The polar parts of a feature, each so short that it is nearly straight on the globe.
pub(super) struct PolarBuffer {
    width: Width,
    axes: SpaceAxes,
    parts: Vec<Piece>,
}

impl PolarBuffer {
    pub fn new(width: Width, axes: SpaceAxes) -> Self {
        Self {
            width,
            axes,
            parts: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Adds a convex part of the feature.
    pub fn add(&mut self, part: &[Coords]) -> Result<()> {
        poll();
        let Width {
            ellipsoid,
            metres,
            slack,
            ..
        } = self.width;
        let is_2d = self.axes.n() == 2;
        // Between two discs the outline is notched, the more the more tightly they curve. Beyond a
        // quarter of the globe a disc's outline curves around its antipode.
        let curvature_radius = metres.min((PI * ellipsoid.radius - metres).max(slack * metres));
        let spacing = (8.0 * slack * metres * curvature_radius).sqrt();
        let size = |p: &[f64], q: &[f64]| {
            let [p, q] = [p, q].map(place_of);
            let bowed = bow(p, q) * ellipsoid.shortest_degree() / (slack * metres);
            let widest = ellipsoid.metres_per_degree(0f64.clamp(p[1].min(q[1]), p[1].max(q[1])));
            let length = ((p[0] - q[0]) * widest[0])
                .hypot((p[1] - q[1]) * ellipsoid.metres_per_degree(90.0)[1]);
            if is_2d {
                bowed.max(length / spacing)
            } else {
                bowed
            }
        };
        match halves(part, size) {
            Some(halves) => halves.iter().try_for_each(|half| self.add(half)),
            None if self.parts.len() >= MOST_PARTS[usize::from(!is_2d)] => Err(too_intricate()),
            None => {
                self.parts.push(part.into());
                Ok(())
            }
        }
    }

    /// Returns features whose union is the buffer of the parts.
    pub fn finish(&self, ball: &Ball) -> Result<Vec<Prepared>> {
        if self.axes.n() == 2 {
            let mut centres: Vec<Place> = self
                .parts
                .iter()
                .flatten()
                .map(|own| place_of(own))
                .collect();
            sort_by(&mut centres, order);
            centres.dedup();
            return centres
                .into_iter()
                .map(|centre| disc(self.width, centre))
                .collect();
        }
        if self.width.degrees > WIDEST_IN_CHART && !self.is_empty() {
            let message = format!(
                "a buffer of {:.0} metres is too wide for a shape with heights or time",
                self.width.metres
            );
            let hint = "Drop those axes with polytope_project, or take a smaller distance.";
            return Err(Error::new(Kind::Limit, message, hint));
        }
        let mut wedges = Vec::new();
        for part in &self.parts {
            let body = ChartedBody::of(self.width, ball, part)?;
            for west in [-180.0, -90.0, 0.0, 90.0] {
                body.add_wedges(
                    &Vec::from_iter(&body.edges),
                    [west, west + 90.0],
                    0,
                    &mut wedges,
                )?;
            }
        }
        Ok(wedges)
    }
}

/// Returns a polygon on the map that follows the circle whose radius is the width plus half of its
/// error, to within a quarter of that error.
fn disc(width: Width, centre: Place) -> Result<Prepared> {
    let Width {
        ellipsoid,
        metres,
        error,
        ..
    } = width;
    let radius = metres * (1.0 + error / 2.0);
    if radius >= PI * ellipsoid.radius * (1.0 - ellipsoid.flattening) {
        return Ok(Prepared::of_extent(MAP));
    }
    // Trace the eastern half of the circle round the longitude 0, from north to south.
    let on_circle = |azimuth: f64| {
        let (sin, cos) = azimuth.sin_cos();
        let [x, y] = destination(ellipsoid, [0.0, centre[1]], [radius * sin, radius * cos]);
        [x.abs(), y]
    };
    let is_near_circle = |[p, q]: [Place; 2], share: f64| {
        let point = [0, 1].map(|axis| p[axis] + (q[axis] - p[axis]) * share);
        (course(ellipsoid, [0.0, centre[1]], point).metres - radius).abs() <= metres * error / 5.0
    };
    let mut east = vec![on_circle(0.0)];
    let mut reached = 0.0;
    let mut ahead = vec![PI, 0.75 * PI, 0.5 * PI, 0.25 * PI];
    while let Some(&azimuth) = ahead.last() {
        poll();
        let segment = [east[east.len() - 1], on_circle(azimuth)];
        let is_shortest = azimuth - reached <= 0.5f64.powi(MAX_DEPTH as i32);
        if is_shortest
            || [0.25, 0.5, 0.75]
                .into_iter()
                .all(|share| is_near_circle(segment, share))
        {
            east.push(segment[1]);
            reached = azimuth;
            ahead.pop();
        } else {
            ahead.push(f64::midpoint(reached, azimuth));
        }
    }

    // An end of the half circle is on the centre's meridian, or beyond a pole on the opposite one.
    for pole in [-90.0, 90.0] {
        let last = east.len() - 1;
        if east[last][0] > 90.0 {
            east[last][0] = 180.0;
            east.push([180.0, pole]);
        } else {
            east[last][0] = 0.0;
        }
        east.reverse();
    }
    // On this grid, the longitudes 180 degrees to either side are exact, and so close up.
    let longitude = (centre[0] * 2f64.powi(43)).round() / 2f64.powi(43);
    let west = east.iter().rev().map(|&[x, y]| [-x, y]);
    let corners = east.iter().copied().chain(west).chain([east[0]]);
    let mut ring: Vec<_> = corners.map(|[x, y]| [longitude + x, y, 0.0]).collect();
    ring.dedup();
    let shape = Shape {
        parts: vec![Part::Faces(vec![smallvec![ring]])],
        ..Shape::default()
    };
    let disc = Prepared::validated(
        2,
        FeatureInput::Shape(shape),
        OnInvalid::Repair,
        &mut Vec::new(),
    )?;
    Ok(disc.expect("a disc has an area"))
}

/// The convex hull of the balls around one part, in the polar chart. There the first two
/// coordinates are in degrees of latitude, and the longitude 0 is along the first axis.
struct ChartedBody {
    /// The latitude of the pole at the origin of the chart.
    pole: f64,
    /// The degrees by which a straight line of the map may stray from one of the chart.
    tolerance: f64,
    dim: usize,
    edges: Vec<[Coords; 2]>,
    /// The extreme points of the body over the pole, without their first two coordinates.
    over_pole: Vec<Coords>,
}

/// Returns the point between the ends of a segment at which a linear function is 0, given its
/// values at the ends. Returns `None` unless just one of those is positive.
fn zero_crossing([p, q]: [&Coords; 2], [at_p, at_q]: [f64; 2]) -> Option<Coords> {
    let share = at_p / (at_p - at_q);
    ((at_p > 0.0) != (at_q > 0.0))
        .then(|| p.iter().zip(q).map(|(p, q)| p + (q - p) * share).collect())
}

fn as_points(all: &[Coords]) -> Vec<Point<'_>> {
    all.iter().map(|coords| Point::plain(coords)).collect()
}

impl ChartedBody {
    fn of(width: Width, ball: &Ball, part: &[Coords]) -> Result<Self> {
        let pole = 90f64.copysign(part[0][1]);
        let mut points = Vec::new();
        for centre in part {
            for mut point in width.ball_around(ball, centre) {
                let (sin, cos) = point[0].to_radians().sin_cos();
                let radius = (pole - point[1]).abs();
                (point[0], point[1]) = (radius * cos, radius * sin);
                point.extend_from_slice(&centre[ball.n..]);
                points.push(point);
            }
        }
        let body = hull(&as_points(&points))?;
        let corner = |vertex: u32| Coords::from_slice(body.point(vertex).coords);
        let edges: Vec<_> = body
            .cells(1)
            .map(|edge| body.ends(edge).map(corner))
            .collect();

        // Slice the body at y = 0, and that section at x = 0.
        let section: Vec<Coords> = edges
            .iter()
            .filter_map(|[p, q]| zero_crossing([p, q], [p[1], q[1]]))
            .collect();
        let mut over_pole = Vec::new();
        for p in section.iter().polled().filter(|p| p[0] > 0.0) {
            let crossings = section
                .iter()
                .filter_map(|q| zero_crossing([p, q], [p[0], q[0]]));
            over_pole.extend(crossings.map(|point| Coords::from_slice(&point[2..])));
        }
        if !over_pole.is_empty() {
            let extreme = hull(&as_points(&over_pole))?;
            over_pole = extreme
                .cells(0)
                .map(|vertex| extreme.point(vertex).coords.into())
                .collect();
        }
        Ok(Self {
            pole,
            tolerance: width.slack * width.degrees,
            dim: body.dim(body.len() - 1),
            edges,
            over_pole,
        })
    }

    /// Returns the points on the map at which an edge begins and ends within a wedge.
    fn within_wedge(&self, [p, q]: &[Coords; 2], [west, east]: [f64; 2]) -> Piece {
        let on_map = |mut point: Coords, longitude: f64| {
            let from_pole = point[0].hypot(point[1]);
            (point[0], point[1]) = (longitude, self.pole - from_pole.copysign(self.pole));
            point
        };
        let mut ends = Piece::new();
        for end in [p, q] {
            let longitude = end[1].atan2(end[0]).to_degrees();
            ends.extend(
                (west..=east)
                    .contains(&longitude)
                    .then(|| on_map(end.clone(), longitude)),
            );
        }
        for longitude in [west, east] {
            // Both sides of the antimeridian must get the same points.
            let (sin, cos) = if longitude.abs() == 180.0 {
                (0.0, -1.0)
            } else {
                longitude.to_radians().sin_cos()
            };
            let crossing = zero_crossing([p, q], [p, q].map(|end| cos * end[1] - sin * end[0]));
            let on_meridian = crossing.filter(|point| cos * point[0] + sin * point[1] > 0.0);
            ends.extend(on_meridian.map(|point| on_map(point, longitude)));
        }
        ends
    }

    /// Appends the hulls on the map of the body's wedges between two longitudes. `edges` includes
    /// all edges that reach between them.
    fn add_wedges(
        &self,
        edges: &[&[Coords; 2]],
        [west, east]: [f64; 2],
        depth: u32,
        wedges: &mut Vec<Prepared>,
    ) -> Result<()> {
        let mut near = Vec::new();
        let mut points = Vec::new();
        let mut is_narrow = true;
        for &edge in edges.iter().polled() {
            let ends = self.within_wedge(edge, [west, east]);
            for end in &ends {
                let across = bow([west, end[1]], [east, end[1]]);
                is_narrow &= across.max(bow(place_of(end), place_of(&ends[0]))) <= self.tolerance;
            }
            near.extend((!ends.is_empty()).then_some(edge));
            points.extend(ends);
        }
        if points.is_empty() {
            return Ok(());
        }
        if !is_narrow && depth < MAX_DEPTH {
            let middle = west.midpoint(east);
            self.add_wedges(&near, [west, middle], depth + 1, wedges)?;
            return self.add_wedges(&near, [middle, east], depth + 1, wedges);
        }
        for others in &self.over_pole {
            points.extend(
                [west, east].map(|x| [x, self.pole].into_iter().chain(others.clone()).collect()),
            );
        }
        let wedge = Prepared::hull_of(&as_points(&points))?;
        wedges.extend((wedge.dim() == self.dim).then_some(wedge));
        Ok(())
    }
}
