//! Approximates one geodesic of WGS 84 by segments that are straight in longitude and latitude.
//! "The map" is the rectangle of longitudes and latitudes.

use std::sync::LazyLock;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use polytope_cells::shape::{Coord, Path};
use polytope_kernel::error::{Error, Kind, Result, format_point};

static WGS_84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

/// The maximum distance of the segments from the geodesic, as a fraction of the geodesic's length.
/// It leaves a margin below the promised accuracy of 1e-6.
const MAX_DEVIATION: f64 = 0.8e-6;
/// A lower bound on the length in metres of one degree of a meridian.
const METRES_IN_A_DEGREE: f64 = 110_574.0;

/// Returns the vertices, in longitude and latitude, of a path that approximates the geodesic
/// between two points, including both endpoints. Where the geodesic reaches the antimeridian or a
/// pole, the path jumps to the point of the map's border at which the geodesic continues. Fails if
/// the points are antipodal.
pub fn linearize_geodesic(from: Coord, to: Coord) -> Result<Path> {
    if from[..2] > to[..2] {
        return linearize_geodesic(to, from).map(|path| path.into_iter().rev().collect());
    }
    let is_pole = |point: Coord| point[1].abs() == 90.0;
    let east = to[0] - from[0];
    if from[1] == -to[1] && (east == 180.0 || is_pole(from)) {
        let message = format!(
            "an edge from {} leads to its antipode",
            format_point(&from[..2])
        );
        return Err(Error::new(
            Kind::Data,
            message,
            "Add a vertex that says which way it runs.",
        ));
    }
    let mut path = vec![from];
    match (is_pole(from), is_pole(to)) {
        (true, true) => {}
        (true, false) => path.push([to[0], from[1], from[2]]),
        (false, true) => path.push([from[0], to[1], to[2]]),
        _ if east == 180.0 => {
            let pole = 90f64.copysign(from[1] + to[1]);
            let z = from[2] + (to[2] - from[2]) * (pole - from[1]) / (2.0 * pole - from[1] - to[1]);
            path.extend([[from[0], pole, z], [to[0], pole, z]]);
        }
        _ if east == 0.0 || east == 360.0 => {}
        _ => add_inner_vertices(from, to, &mut path),
    }
    path.push(to);
    path.dedup();
    Ok(insert_antimeridian_vertices(&path))
}

/// Returns an upper bound on how far a segment of this `length`, whose endpoints have these
/// `latitudes`, deviates from the geodesic between those endpoints. All quantities are in degrees
/// of a great circle. The bound holds because the segment's curvature is less than 1.2 times the
/// tangent of the latitude.
fn deviation_bound(length: f64, latitudes: [f64; 2]) -> f64 {
    let latitude = latitudes[0].abs().max(latitudes[1].abs()) + length / 2.0;
    let curvature = if latitude < 90.0 {
        1.2 * latitude.to_radians().tan()
    } else {
        f64::INFINITY
    };
    (length * length.to_radians() * curvature / 8.0).min(length)
}

/// Appends the vertices strictly between `from` and `to`, bisecting the geodesic until each segment
/// is close enough to it.
fn add_inner_vertices(from: Coord, to: Coord, path: &mut Path) {
    // Most edges are short enough to need no vertex, which this upper bound on the length shows
    // cheaply.
    let max_length = (to[0] - from[0]).hypot(to[1] - from[1]);
    if deviation_bound(max_length, [from[1], to[1]]) <= MAX_DEVIATION * max_length {
        return;
    }
    let (metres, azimuth, _, _): (f64, f64, f64, f64) =
        WGS_84.inverse(from[1], from[0], to[1], to[0]);
    if from[1] == 0.0 && to[1] == 0.0 && azimuth.abs() == 90.0 {
        return;
    }
    let length = metres / METRES_IN_A_DEGREE;
    // `ahead` is a stack of the endpoints of the remaining segments, the nearest on top. Each is
    // paired with the fraction of the geodesic at which it lies.
    let mut reached = (0.0, from);
    let mut ahead = vec![(1.0, to)];
    while let Some(&(share, end)) = ahead.last() {
        if deviation_bound((share - reached.0) * length, [reached.1[1], end[1]])
            > MAX_DEVIATION * length
        {
            let share = f64::midpoint(reached.0, share);
            let (latitude, longitude): (f64, f64) =
                WGS_84.direct(from[1], from[0], azimuth, share * metres);
            ahead.push((
                share,
                [longitude, latitude, from[2] + (to[2] - from[2]) * share],
            ));
        } else {
            reached = (share, end);
            ahead.pop();
            path.extend((!ahead.is_empty()).then_some(end));
        }
    }
}

/// Returns the path with two vertices, at longitudes 180 and -180, inserted wherever a segment
/// crosses the antimeridian.
fn insert_antimeridian_vertices(path: &[Coord]) -> Path {
    let mut cut = path[..1].to_vec();
    for &[p, q] in path.array_windows() {
        let is_a_jump = p[1].abs() == 90.0 && q[1] == p[1];
        if (q[0] - p[0]).abs() > 180.0 && !is_a_jump {
            let side = 180f64.copysign(p[0]);
            let share = if p[0] == side {
                0.0
            } else {
                (side - p[0]) / (q[0] + 2.0 * side - p[0])
            };
            let [_, y, z] = if q[0] == -side && p[0] != side {
                q
            } else {
                [0, 1, 2].map(|axis| p[axis] + (q[axis] - p[axis]) * share)
            };
            cut.extend([[side, y, z], [-side, y, z]]);
        }
        cut.push(q);
    }
    cut.dedup();
    cut
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_middle_of_each_segment_is_within_a_millionth_of_the_length_from_the_geodesic() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let from = [
                360.0 * rng.f64() - 180.0,
                [90.0, 89.999, 2.0][rng.usize(..3)] * (2.0 * rng.f64().sqrt() - 1.0),
                0.0,
            ];
            let azimuth = 360.0 * rng.f64();
            let length = 10f64.powf(1.0 + 6.2 * rng.f64());
            let (latitude, longitude): (f64, f64) =
                WGS_84.direct(from[1], from[0], azimuth, length);
            let path = linearize_geodesic(from, [longitude, latitude, 0.0]).unwrap();
            assert!(
                path.iter()
                    .rev()
                    .eq(&linearize_geodesic([longitude, latitude, 0.0], from).unwrap())
            );
            for [p, q] in path
                .array_windows()
                .filter(|[p, q]| (p[0] - q[0]).abs() < 360.0)
            {
                let middle = [p[1].midpoint(q[1]), p[0].midpoint(q[0])];
                let way: f64 = WGS_84.inverse(from[1], from[0], middle[0], middle[1]);
                let (latitude, longitude): (f64, f64) =
                    WGS_84.direct(from[1], from[0], azimuth, way);
                let off: f64 = WGS_84.inverse(latitude, longitude, middle[0], middle[1]);
                assert!(off <= 1e-6 * length, "{off} m of {length} m from {from:?}");
            }
        }
    }
}
