//! Finds geodesics, the shortest paths over the ground, with GeographicLib. Searches use the cheap
//! approximations and bounds beside it.

use std::cell::RefCell;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use polytope_cells::complex::{Complex, Ellipsoid, Incidence};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Points};

use crate::features::Prepared;
use crate::formats::linearize_geodesic;
use crate::space::map::{longitude_gap, longitude_near};

/// A longitude and a latitude, in degrees.
pub type Place = [f64; 2];

/// Returns the longitude and the latitude among the coordinates of a point.
#[inline]
pub fn place_of(coords: &[f64]) -> Place {
    [coords[0], coords[1]]
}

/// The geodesic from one place to another.
pub struct Course {
    pub metres: f64,
    /// The direction of travel at the start and at the end, each as a unit vector east and north.
    pub headings: [[f64; 2]; 2],
}

/// Calls `solve` with GeographicLib's solver for an ellipsoid. Setting one up takes longer than
/// using it, so the last one is kept.
fn with_solver<T>(ellipsoid: Ellipsoid, solve: impl FnOnce(&Geodesic) -> T) -> T {
    thread_local!(static LAST: RefCell<Option<(Ellipsoid, Geodesic)>> = const { RefCell::new(None) });
    LAST.with_borrow_mut(|last| {
        last.take_if(|(of, _)| *of != ellipsoid);
        let new = || {
            (
                ellipsoid,
                Geodesic::new(ellipsoid.radius, ellipsoid.flattening),
            )
        };
        solve(&last.get_or_insert_with(new).1)
    })
}

/// Returns the length in metres of the geodesic between two places.
pub fn ground_distance(ellipsoid: Ellipsoid, p: Place, q: Place) -> f64 {
    let [p_latitude, q_latitude] = [p, q].map(latitude_of);
    with_solver(ellipsoid, |solver| {
        solver.inverse(p_latitude, p[0], q_latitude, q[0])
    })
}

/// Returns the latitude of a place, which may overshoot a pole by a rounding error.
fn latitude_of(place: Place) -> f64 {
    place[1].clamp(-90.0, 90.0)
}

/// Returns the metres east and north from `p` to `q` by Gauss's mid-latitude formulas, or `None` if
/// the places are too far apart for their length to be right to within 3e-7 of itself.
#[inline]
fn short_way(ellipsoid: Ellipsoid, p: Place, q: Place) -> Option<[f64; 2]> {
    const MOST_DEGREES: f64 = 0.05;
    let steps = [longitude_near(q[0] - p[0], 0.0), q[1] - p[1]];
    (steps[0].abs().max(steps[1].abs()) <= MOST_DEGREES).then_some(())?;
    let per_degree = ellipsoid.metres_per_degree(p[1].midpoint(q[1]));
    Some([0, 1].map(|axis| steps[axis] * per_degree[axis]))
}

/// Returns the metres between two places to within 3e-7 of that distance, if they are near enough
/// for a quick formula.
#[inline]
pub fn short_distance(ellipsoid: Ellipsoid, p: Place, q: Place) -> Option<f64> {
    short_way(ellipsoid, p, q).map(|[east, north]| (east * east + north * north).sqrt())
}

/// Returns the geodesic from `p` to `q`. Its length is right to within 3e-7 of itself.
pub fn course(ellipsoid: Ellipsoid, p: Place, q: Place) -> Course {
    let Some([east, north]) = short_way(ellipsoid, p, q) else {
        let (metres, start, end, _): (f64, f64, f64, f64) = with_solver(ellipsoid, |solver| {
            solver.inverse(latitude_of(p), p[0], latitude_of(q), q[0])
        });
        let headings = [start, end].map(|azimuth| azimuth.to_radians().sin_cos().into());
        return Course { metres, headings };
    };
    let metres = (east * east + north * north).sqrt();
    let [x, y] = if metres > 0.0 {
        [east / metres, north / metres]
    } else {
        [0.0, 1.0]
    };
    // The meridians converge, so the heading turns along the way.
    let turn = longitude_near(q[0] - p[0], 0.0).to_radians()
        * p[1].midpoint(q[1]).to_radians().sin()
        / 2.0;
    let headings = [-turn, turn].map(|turn| [x + turn * y, y - turn * x]);
    Course { metres, headings }
}

/// Returns the place that lies some metres from `start`, along the geodesic that sets out toward
/// `step`, a vector east and north in metres. Its longitude is within 180 degrees of the start's.
pub fn destination(ellipsoid: Ellipsoid, start: Place, [east, north]: [f64; 2]) -> Place {
    let azimuth = east.atan2(north).to_degrees();
    let (latitude, longitude): (f64, f64) = with_solver(ellipsoid, |solver| {
        solver.direct(latitude_of(start), 0.0, azimuth, east.hypot(north))
    });
    [start[0] + longitude, latitude]
}

/// Returns a lower bound on the sine of an angle between 0 and 90 degrees, in radians.
#[inline]
fn least_sine(x: f64) -> f64 {
    let square = x * x;
    let [third, fifth, seventh] = [1.0 / 6.0, 1.0 / 20.0, 1.0 / 42.0].map(|factor| factor * square);
    x * (1.0 - third * (1.0 - fifth * (1.0 - seventh)))
}

/// Returns a lower bound on the metres over the ground between two boxes, each given as its range
/// of longitude and its range of latitude. For small boxes that are near each other it is tight.
#[inline]
pub fn least_ground_distance(ellipsoid: Ellipsoid, a: [[f64; 2]; 2], b: [[f64; 2]; 2]) -> f64 {
    const MOST_ROUNDING: f64 = 1e-10;
    let [a_latitudes, b_latitudes] = [a[1], b[1]].map(|range| range.map(|y| y.clamp(-90.0, 90.0)));
    let apart = (a_latitudes[0] - b_latitudes[1]).max(b_latitudes[0] - a_latitudes[1]);
    let gaps = [longitude_gap(a[0], b[0]), (apart - MOST_ROUNDING).max(0.0)];
    if gaps == [0.0; 2] {
        return 0.0;
    }

    // These are the two terms of the haversine formula, at their least.
    let least_cosine =
        |[south, north]: [f64; 2]| least_sine((90.0 - north.max(-south)).to_radians());
    let [across, along] = gaps.map(|gap| least_sine(gap.to_radians() / 2.0).powi(2));
    let across = across * least_cosine(a_latitudes) * least_cosine(b_latitudes);

    // With the radii of curvature they bound the chord. Both radii are least toward the equator.
    let nearest_to_equator = 0f64.clamp(
        a_latitudes[0].min(b_latitudes[0]),
        a_latitudes[1].max(b_latitudes[1]),
    );
    let eccentricity_squared = ellipsoid.eccentricity_squared();
    let squeeze = eccentricity_squared * least_sine(nearest_to_equator.abs().to_radians()).powi(2);
    let normal = 1.0 + 0.5 * squeeze;
    let meridional = (1.0 - eccentricity_squared) * (1.0 + 1.5 * squeeze);
    let mut least = 2.0 * (normal * normal * across + meridional * meridional * along).sqrt();
    if least > 0.2 {
        let angle = 2.0 * (across + along).sqrt().min(1.0).asin();
        least = least.max((1.0 - eccentricity_squared) * angle);
    }
    least * ellipsoid.radius * (1.0 - 1e-9)
}

/// Returns a lower bound on the metres between two boxes, as [`least_ground_distance`] does, at the
/// cost of two geodesics. It is the distance itself, to within 3e-7, if the boxes share a meridian
/// or end at the same latitude toward the pole.
pub fn tight_ground_bound(ellipsoid: Ellipsoid, a: [[f64; 2]; 2], b: [[f64; 2]; 2]) -> f64 {
    let [[south, north], [other_south, other_north]] = [a[1], b[1]];
    let [lower, upper] = [north.min(other_north), south.max(other_south)];
    let along_meridian = course(ellipsoid, [0.0, lower.min(upper)], [0.0, upper]).metres;
    // Meridians converge, so no points are nearer than those that are farthest toward a pole.
    let poleward = north.max(other_north).max(-south.min(other_south));
    let across = course(
        ellipsoid,
        [0.0, poleward],
        [longitude_gap(a[0], b[0]), poleward],
    )
    .metres;
    along_meridian.max(across)
}

/// Returns an upper bound, in degrees of a great circle, on how far a segment that is straight on
/// the map strays from the geodesic between its ends.
pub fn bow(p: Place, q: Place) -> f64 {
    let [east, north] = [0, 1].map(|axis| (q[axis] - p[axis]).abs());
    let farthest = p[1].abs().max(q[1].abs()).to_radians();
    let nearest = 0f64.clamp(p[1].min(q[1]), p[1].max(q[1])).to_radians();
    east.to_radians() * farthest.sin() * (2.0 * north + east * nearest.cos()) / 8.0
}

/// Returns the points of a path that follows the geodesic between two points. The coordinates after
/// the first two change evenly along it. The path may jump from one edge of the map to another.
pub fn geodesic_path(ends: [&[f64]; 2]) -> Result<Vec<Vec<f64>>> {
    let [start, end] = ends.map(|end| [longitude_near(end[0], 0.0), end[1].clamp(-90.0, 90.0)]);
    let are_antipodes =
        start[1] == -end[1] && ((start[0] - end[0]).abs() == 180.0 || start[1].abs() == 90.0);
    let mut stops = vec![[start[0], start[1], 0.0], [end[0], end[1], 1.0]];
    if are_antipodes {
        // Any meridian is a shortest path between antipodes, so go north along that of the start.
        let latitude = if start[1] > 0.0 {
            90.0 - start[1]
        } else {
            90.0 + start[1]
        };
        let longitude = if start[1] > 0.0 { end[0] } else { start[0] };
        stops.insert(1, [longitude, latitude, 0.5]);
    }
    let mut path = Vec::new();
    for &[from, to] in stops.array_windows() {
        path.extend(linearize_geodesic(from, to)?);
    }
    let point = |[x, y, share]: [f64; 3]| {
        let between = |(&p, &q): (&f64, &f64)| if share == 1.0 { q } else { p + (q - p) * share };
        let others = ends[0].iter().zip(ends[1]).skip(2).map(between);
        [x, y].into_iter().chain(others).collect()
    };
    path.dedup();
    Ok(path.into_iter().map(point).collect())
}

/// Returns the line that follows the geodesic between two points, or a point if they are the same.
pub fn geodesic_line(ends: [&[f64]; 2]) -> Result<Prepared> {
    let path = geodesic_path(ends)?;
    let mut points = Points::new(ends[0].len());
    for point in &path {
        points.push(Point::plain(point));
    }
    let mut line = Complex::new(points);
    for (start, [p, q]) in (0..).zip(path.array_windows()) {
        if p != q && (p[0] - q[0]).abs() < 360.0 {
            line.push(1, [Incidence::new(start, -1), Incidence::new(start + 1, 1)]);
        }
    }
    Ok(Prepared::of_valid(line.n(), vec![line])?.expect("a path has a point"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_pair(rng: &mut fastrand::Rng) -> [Place; 2] {
        let latitude = [
            90.0 * (2.0 * rng.f64() - 1.0),
            90.0 - 10f64.powf(-4.0 * rng.f64()),
        ];
        let start = [720.0 * rng.f64() - 360.0, latitude[rng.usize(..2)]];
        let metres = 10f64.powf(7.3 * rng.f64());
        let (sin, cos) = (7.0 * rng.f64()).sin_cos();
        [
            start,
            destination(Ellipsoid::WGS_84, start, [metres * sin, metres * cos]),
        ]
    }

    #[test]
    fn the_bound_and_the_short_formulas_agree_with_geographiclib() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [p, q] = random_pair(&mut rng);
            let metres = ground_distance(Ellipsoid::WGS_84, p, q);
            let [a, b] = [p, q].map(|place| place.map(|x| [x; 2]));
            let least = least_ground_distance(Ellipsoid::WGS_84, a, b);
            assert!(
                (0.97 * metres - 1e-4..=metres).contains(&least),
                "{p:?} {q:?}"
            );
            assert!(tight_ground_bound(Ellipsoid::WGS_84, a, b) <= metres * (1.0 + 3e-7) + 1e-7);
            let approximate = course(Ellipsoid::WGS_84, p, q).metres;
            assert!(
                (approximate - metres).abs() <= 3e-7 * metres + 1e-7,
                "{p:?} {q:?}"
            );
        }
    }
}
