//! Conditions by which the index of a `geography` column finds all that reaches a box of longitudes
//! and latitudes.
//!
//! That index has boxes in space around the unit sphere, and for edges takes great circles. A long
//! geodesic of the ellipsoid strays from its great circle, by up to some kilometres. So a window is
//! widened by a little for the rows that stay near it, and by much for those that reach far away.

use nalgebra::Vector3;
use polytope_kernel::index::Extent;

/// In degrees: how far a row may reach beyond a window and still be near.
const NEAR: f64 = 1.0;
/// In degrees: the most that any geodesic strays.
const MOST_STRAY: f64 = 0.5;

/// A longitude and a latitude, in degrees.
type Position = [f64; 2];

/// A condition that holds for each row that reaches a window. `touches` makes the condition that
/// the box of a row touches one of some geographies, which are given as text.
pub fn reaches(windows: &[Extent], touches: impl Fn(&[String]) -> String) -> String {
    let widened = |window: &Extent, margin: f64| multipoint(&extremes(window, margin));
    let [window] = windows else {
        let shapes: Vec<String> = windows
            .iter()
            .map(|window| widened(window, MOST_STRAY))
            .collect();
        return touches(&shapes);
    };

    // A row that stays near is no longer than this, and a geodesic of s degrees strays by less than
    // 1e-5 s^2.
    let size = (window.hi[0] - window.lo[0]).hypot(window.hi[1] - window.lo[1]) + 4.0 * NEAR;
    let stray = (2e-5 * size * size).min(MOST_STRAY);
    let mut ways = vec![touches(&[widened(window, stray)])];

    // Any other row reaches one of the caps.
    if stray < MOST_STRAY {
        let around = touches(&[widened(window, MOST_STRAY)]);
        for cap in far_caps(window) {
            ways.push(format!("{around} AND {}", touches(&[multipoint(&cap)])));
        }
    }
    format!("({})", ways.join(" OR "))
}

fn multipoint(points: &[Position]) -> String {
    let points: Vec<String> = points.iter().map(|[x, y]| format!("{x:e} {y:e}")).collect();
    format!("MULTIPOINT({})", points.join(","))
}

/// Points whose box in space is that of a window with a margin, which is in degrees of a great
/// circle.
///
/// A coordinate in space is extreme only on the window's rim, on the equator, or at a multiple of
/// 90 degrees of longitude.
fn extremes(window: &Extent, margin: f64) -> Vec<Position> {
    let south = (window.lo[1] - margin).clamp(-90.0, 90.0);
    let north = (window.hi[1] + margin).clamp(-90.0, 90.0);
    let nearest_to_equator = 0f64.clamp(south, north);

    // Toward a pole the margin takes more degrees of longitude, up to half a turn.
    let shrinkage = south.abs().max(north.abs()).to_radians().cos();
    let sideways = margin / shrinkage.max(margin / 180.0);
    let west = window.lo[0] - sideways;
    let east = (window.hi[0] + sideways).min(west + 360.0);
    let quarters = (0..4)
        .map(|step| 90.0 * ((west / 90.0).ceil() + f64::from(step)))
        .filter(|&longitude| longitude < east);

    let mut points = Vec::new();
    for longitude in [west, east].into_iter().chain(quarters) {
        let wrapped = (longitude + 180.0).rem_euclid(360.0) - 180.0;
        for latitude in [south, nearest_to_equator, north] {
            points.push([wrapped, latitude]);
        }
    }
    points
}

/// A *cap* is the part of the sphere beyond one side of the box in space around all that is near a
/// window. This gives for each cap some points that have its box.
fn far_caps(window: &Extent) -> Vec<Vec<Position>> {
    let surroundings: Vec<Vector3<f64>> =
        extremes(window, NEAR).into_iter().map(in_space).collect();
    let mut caps = Vec::new();
    for axis in 0..3 {
        for way in [1.0, -1.0] {
            let [out, first, second] = [0, 1, 2].map(|step| Vector3::ith((axis + step) % 3, way));
            let level = surroundings
                .iter()
                .map(|point| point.dot(&out))
                .fold(-1.0, f64::max);
            if level < 1.0 {
                caps.push(cap(out, [first, -first, second, -second], level));
            }
        }
    }
    caps
}

/// Of the part of the sphere above `level` in the direction `out`: points of its rim and of its
/// widest circle toward each of the four `sides`, and its top.
fn cap(out: Vector3<f64>, sides: [Vector3<f64>; 4], level: f64) -> Vec<Position> {
    let mut points = Vec::new();
    for height in [level, level.max(0.0)] {
        let radius = (1.0 - height * height).sqrt();
        for side in sides {
            points.push(on_the_map(out * height + side * radius));
        }
    }
    points.push(on_the_map(out));
    points
}

fn in_space(position: Position) -> Vector3<f64> {
    let [x, y] = position.map(f64::to_radians);
    Vector3::new(y.cos() * x.cos(), y.cos() * x.sin(), y.sin())
}

fn on_the_map(point: Vector3<f64>) -> Position {
    let longitude = point.y.atan2(point.x);
    let latitude = point.z.atan2(point.xy().norm());
    [longitude.to_degrees(), latitude.to_degrees()]
}
