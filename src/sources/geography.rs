//! Builds the SQL conditions by which the index of a `geography` column finds every row that
//! intersects a *window*, a box of longitudes and latitudes.
//!
//! That index stores 3D boxes around shapes on the unit sphere, and treats edges as great-circle
//! arcs. A long geodesic of the ellipsoid deviates from its great circle by up to several
//! kilometres. So a window is widened a little for the rows that stay near it, and much more for
//! the rows that extend far away.

use nalgebra::Vector3;
use polytope_kernel::index::Extent;

/// The distance in degrees that a row may extend beyond a window and still count as near it.
const NEAR_DEGREES: f64 = 1.0;
/// The most that any geodesic deviates from its great circle, in degrees.
const MAX_DEVIATION: f64 = 0.5;

/// A longitude and a latitude, in degrees.
type Position = [f64; 2];

/// Returns a SQL condition that holds for every row that intersects one of the windows. `touches`
/// builds the condition that a row's box intersects the box of any of some geographies, given as
/// WKT.
pub fn index_condition(windows: &[Extent], touches: impl Fn(&[String]) -> String) -> String {
    let widened = |window: &Extent, margin: f64| multipoint(&extreme_points(window, margin));
    let [window] = windows else {
        let shapes: Vec<String> = windows
            .iter()
            .map(|window| widened(window, MAX_DEVIATION))
            .collect();
        return touches(&shapes);
    };

    // A row that stays near the window is no longer than `size`, and a geodesic of s degrees
    // deviates by less than 1e-5 s^2 degrees.
    let size =
        (window.hi[0] - window.lo[0]).hypot(window.hi[1] - window.lo[1]) + 4.0 * NEAR_DEGREES;
    let deviation = (2e-5 * size * size).min(MAX_DEVIATION);
    let mut alternatives = vec![touches(&[widened(window, deviation)])];

    // A row that does not stay near the window intersects one of the far caps.
    if deviation < MAX_DEVIATION {
        let around = touches(&[widened(window, MAX_DEVIATION)]);
        for cap in far_caps(window) {
            alternatives.push(format!("{around} AND {}", touches(&[multipoint(&cap)])));
        }
    }
    format!("({})", alternatives.join(" OR "))
}

fn multipoint(points: &[Position]) -> String {
    let points: Vec<String> = points.iter().map(|[x, y]| format!("{x:e} {y:e}")).collect();
    format!("MULTIPOINT({})", points.join(","))
}

/// Returns points that have the same 3D bounding box as the window widened by `margin`, which is in
/// degrees of a great circle.
///
/// A 3D coordinate can be extreme only on the window's boundary, on the equator, or at a multiple
/// of 90 degrees of longitude.
fn extreme_points(window: &Extent, margin: f64) -> Vec<Position> {
    let south = (window.lo[1] - margin).clamp(-90.0, 90.0);
    let north = (window.hi[1] + margin).clamp(-90.0, 90.0);
    let nearest_to_equator = 0f64.clamp(south, north);

    // Toward a pole the margin spans more degrees of longitude, up to 180.
    let shrinkage = south.abs().max(north.abs()).to_radians().cos();
    let longitude_margin = margin / shrinkage.max(margin / 180.0);
    let west = window.lo[0] - longitude_margin;
    let east = (window.hi[0] + longitude_margin).min(west + 360.0);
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

/// Returns the spherical caps that cover everything far from a window, each as points that have the
/// cap's 3D bounding box. Each cap is the part of the sphere beyond one face of the 3D box around
/// all that is near the window.
fn far_caps(window: &Extent) -> Vec<Vec<Position>> {
    let surroundings: Vec<Vector3<f64>> = extreme_points(window, NEAR_DEGREES)
        .into_iter()
        .map(to_unit_vector)
        .collect();
    let mut caps = Vec::new();
    for axis in 0..3 {
        for sign in [1.0, -1.0] {
            let [direction, first, second] =
                [0, 1, 2].map(|step| Vector3::ith((axis + step) % 3, sign));
            let level = surroundings
                .iter()
                .map(|point| point.dot(&direction))
                .fold(-1.0, f64::max);
            if level < 1.0 {
                caps.push(cap(direction, [first, -first, second, -second], level));
            }
        }
    }
    caps
}

/// Returns points that have the 3D bounding box of the spherical cap above `level` in `direction`.
/// They are the cap's top, and the points of its rim and of its widest circle toward each of the
/// four `sides`.
fn cap(direction: Vector3<f64>, sides: [Vector3<f64>; 4], level: f64) -> Vec<Position> {
    let mut points = Vec::new();
    for height in [level, level.max(0.0)] {
        let radius = (1.0 - height * height).sqrt();
        for side in sides {
            points.push(to_lon_lat(direction * height + side * radius));
        }
    }
    points.push(to_lon_lat(direction));
    points
}

fn to_unit_vector(position: Position) -> Vector3<f64> {
    let [x, y] = position.map(f64::to_radians);
    Vector3::new(y.cos() * x.cos(), y.cos() * x.sin(), y.sin())
}

fn to_lon_lat(point: Vector3<f64>) -> Position {
    let longitude = point.y.atan2(point.x);
    let latitude = point.z.atan2(point.xy().norm());
    [longitude.to_degrees(), latitude.to_degrees()]
}
