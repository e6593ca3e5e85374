//! Conditions by which the index of a `geography` column finds all that reaches a box of longitudes and latitudes.
//!
//! That index has boxes in space around the unit sphere, and for edges takes great circles. A long geodesic of the
//! ellipsoid strays from its great circle, by up to some kilometres. So a window is widened by a little for the rows that
//! stay near it, and by much for those that reach far away.

use nalgebra::Vector3;

use crate::index::Extent;

/// In degrees: how far a row may reach beyond a window and still be near, and the most that any geodesic strays.
const NEAR: f64 = 1.0;
const MOST_STRAY: f64 = 0.5;

/// `touches` makes the condition that the box of a row touches one of some geographies, which are given as text.
pub fn reaches(windows: &[Extent], touches: impl Fn(&[String]) -> String) -> String {
    let widened = |window: &Extent, margin: f64| multipoint(extremes(window, margin));
    let &[window] = windows else {
        return touches(
            &windows
                .iter()
                .map(|window| widened(window, MOST_STRAY))
                .collect::<Vec<_>>(),
        );
    };
    let size = (window.hi[0] - window.lo[0]).hypot(window.hi[1] - window.lo[1]) + 4.0 * NEAR;
    // A geodesic of s degrees strays by less than 1e-5 s^2.
    let stray = (2e-5 * size * size).min(MOST_STRAY);
    let mut ways = vec![touches(&[widened(&window, stray)])];
    if stray < MOST_STRAY {
        let around = touches(&[widened(&window, MOST_STRAY)]);
        ways.extend(
            far_caps(&window)
                .into_iter()
                .map(|cap| format!("{around} AND {}", touches(&[multipoint(cap)]))),
        );
    }
    format!("({})", ways.join(" OR "))
}

fn multipoint(points: Vec<[f64; 2]>) -> String {
    format!(
        "MULTIPOINT({})",
        points
            .iter()
            .map(|[x, y]| format!("{x:e} {y:e}"))
            .collect::<Vec<_>>()
            .join(",")
    )
}

/// Points whose box in space is that of a window with a margin, which is in degrees of a great circle.
fn extremes(window: &Extent, margin: f64) -> Vec<[f64; 2]> {
    let [south, north] =
        [window.lo[1] - margin, window.hi[1] + margin].map(|latitude| latitude.clamp(-90.0, 90.0));
    let sideways = margin
        / south
            .abs()
            .max(north.abs())
            .to_radians()
            .cos()
            .max(margin / 180.0);
    let west = window.lo[0] - sideways;
    let east = (window.hi[0] + sideways).min(west + 360.0);
    let quarters = (0..4)
        .map(|step| 90.0 * ((west / 90.0).ceil() + f64::from(step)))
        .filter(|&own| own < east);
    let longitudes = [west, east]
        .into_iter()
        .chain(quarters)
        .map(|own| (own + 180.0).rem_euclid(360.0) - 180.0);
    longitudes
        .flat_map(|x| [south, 0f64.clamp(south, north), north].map(|y| [x, y]))
        .collect()
}

/// For each side of the box in space around a window's surroundings, points whose box is that of all the sphere beyond.
fn far_caps(window: &Extent) -> Vec<Vec<[f64; 2]>> {
    let in_space = |own: [f64; 2]| {
        let [x, y] = own.map(f64::to_radians);
        Vector3::new(y.cos() * x.cos(), y.cos() * x.sin(), y.sin())
    };
    let on_the_map =
        |own: Vector3<f64>| [own.y.atan2(own.x), own.z.atan2(own.xy().norm())].map(f64::to_degrees);
    let surroundings: Vec<Vector3<f64>> =
        extremes(window, NEAR).into_iter().map(in_space).collect();
    let cap = |(axis, way): (usize, f64)| {
        let [out, first, second] = [0, 1, 2].map(|step| Vector3::ith((axis + step) % 3, way));
        let level = surroundings
            .iter()
            .map(|own| own.dot(&out))
            .fold(-1.0, f64::max);
        let ring = |level: f64| {
            [first, -first, second, -second]
                .map(|side| out * level + side * (1.0 - level * level).sqrt())
        };
        (level < 1.0).then(|| {
            ring(level)
                .into_iter()
                .chain(ring(level.max(0.0)))
                .chain([out])
                .map(on_the_map)
                .collect()
        })
    };
    (0..3)
        .flat_map(|axis| [(axis, 1.0), (axis, -1.0)])
        .filter_map(cap)
        .collect()
}
