//! All points within a distance of a feature, and none much farther.
//!
//! The sum of two floats is seldom a float, and fractions are slow. So the corners of the feature
//! and of the ball are first moved to a grid on which their sums are floats, and the ball is made
//! larger by as much. That takes a little of the error that is allowed.

use polytope_cells::complex::Complex;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::limits::{Polled, sort_by};

use super::{Ball, Summand, common_time, hulls, stack, united};
use crate::features::{Cells, Prepared, Signature, Skeleton, Stratum};

/// The share of the error that goes to the ball. The grid may take the rest.
const FOR_THE_BALL: f64 = 0.95;
/// Facets of one ball, in up to five dimensions and in more. Hulls are much slower above five.
const MOST_FACETS: [f64; 2] = [50_000.0, 5_000.0];
/// Facets of the balls of all pieces together.
const MOST_IN_ALL: f64 = 2e7;

/// A negative `distance` takes away what is that near the outside. Only the axes of space count.
/// `known` keeps the ball for the next call.
pub fn buffer(
    feature: &Prepared,
    signature: Signature,
    [distance, error]: [f64; 2],
    known: &mut Option<Ball>,
) -> Result<Option<Prepared>> {
    let mut grown =
        |feature: &Prepared| grow(feature, signature.space, distance.abs(), error, known);
    if distance > 0.0 {
        return grown(feature).map(Some);
    }
    let mut parts = Vec::new();
    for whole in feature
        .strata
        .iter()
        .filter_map(|stratum| filling_part(stratum, signature))
    {
        let whole = Prepared::from(whole);
        let border = whole.border().expect("what fills space has a border");
        // The ends of a period are no border in space. They grow into nothing that a difference
        // would see.
        parts.extend(whole.difference(&grown(&border)?)?);
    }
    Prepared::union_of(&parts.iter().collect::<Vec<_>>())
}

/// The cells of a stratum that fill space at some time.
fn filling_part(stratum: &Stratum, Signature { space, has_time }: Signature) -> Option<Stratum> {
    if stratum.dim() != space || !has_time {
        return (stratum.dim() >= space).then(|| stratum.clone());
    }
    let cells = stratum.cells();
    let level: Vec<u32> = cells
        .tops()
        .polled()
        .filter(|&top| instant_of(&cells.complex, top).is_some())
        .collect();
    (!level.is_empty()).then(|| Cells::select(&cells.complex, level, |_| None).into())
}

/// The time of a cell that has just one.
fn instant_of(complex: &Complex, cell: u32) -> Option<OwnedPoint> {
    let corners = complex.vertices_of([cell]).into_iter();
    common_time(corners.map(|corner| complex.point(corner)))
}

/// The times at which parts of a feature may lie side by side that do not just before or after. The
/// section there must be shrunk by itself.
pub fn jumps(feature: &Prepared, space: usize) -> Vec<OwnedPoint> {
    let complex = &feature.cells().complex;
    let ascending = |x: &OwnedPoint, y: &OwnedPoint| x.get().order(y.get());
    let are_same = |x: &OwnedPoint, y: &OwnedPoint| x.get().same(y.get());

    // One kind is a time at which two cells that fill space begin or end.
    let walls = || complex.cells(space).polled();
    let mut ends: Vec<_> = walls()
        .filter_map(|wall| instant_of(complex, wall))
        .collect();
    sort_by(&mut ends, ascending);
    let repeated = ends.chunk_by(are_same).filter(|equal| equal.len() > 1);
    let mut times: Vec<OwnedPoint> = repeated.map(|equal| equal[0].clone()).collect();

    // The other is the time of a ridge in which more than two such cells meet.
    let mut sides = vec![0u32; complex.len() as usize];
    for face in walls().flat_map(|wall| complex.boundary(wall)) {
        sides[face.cell() as usize] += if face.sigma() == 0 { 2 } else { 1 };
    }
    let crowded = complex
        .cells(space - 1)
        .filter(|&ridge| sides[ridge as usize] > 2);
    times.extend(crowded.filter_map(|ridge| instant_of(complex, ridge)));

    sort_by(&mut times, ascending);
    times.dedup_by(|x, y| are_same(x, y));
    times
}

fn grow(
    feature: &Prepared,
    space: usize,
    distance: f64,
    error: f64,
    known: &mut Option<Ball>,
) -> Result<Prepared> {
    let Summand {
        mut skeleton,
        solid,
        is_full,
    } = Summand::of(feature)?;
    let largest = feature
        .corners
        .iter()
        .flat_map(|corner| &corner[..space])
        .fold(0.0, |most: f64, x| most.max(x.abs()));
    let step = (largest + distance * (1.0 + error)).log2().ceil().exp2() * f64::EPSILON;
    // A corner of a piece and one of the ball each move by half a step on each axis at most.
    let moved = step * (space as f64).sqrt();
    let uses_grid = space > 1
        && step.is_normal()
        && 4.0 * moved < (1.0 - FOR_THE_BALL) * error.min(1.0) * distance;
    let on_grid = |x: f64| {
        if uses_grid {
            (x / step).round() * step
        } else {
            x
        }
    };
    let mut corners = Points::new(feature.n());
    let mut add = |coords: Vec<f64>| {
        corners.push(Point::plain(
            &[coords, vec![0.0; feature.n() - space]].concat(),
        ))
    };
    if space == 1 {
        [-distance, distance]
            .into_iter()
            .for_each(|end| _ = add(vec![end]));
    } else {
        let ball = ball(space, error, skeleton.pieces.len(), known)?;
        let radius = distance + if uses_grid { moved } else { 0.0 };
        if !((radius * (1.0 + error)).is_finite() && radius > 1e-290) {
            let hint = "Scale the value with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                format!("the distance {distance:e} is out of range"),
                hint,
            ));
        }
        ball.corners
            .iter()
            .polled()
            .for_each(|corner| _ = add(corner.iter().map(|x| on_grid(x * radius)).collect()));
    }
    if uses_grid {
        skeleton.points = snapped(&skeleton.points, space, on_grid);
    }
    let mut parts = hulls(&skeleton, &Skeleton::of_convex(corners), is_full)?;
    if space < feature.n() && feature.strata.len() == 1 && feature.dim() == 1 {
        let legs = skeleton.pieces.iter();
        let legs = legs.map(|ends| [0, 1].map(|end| skeleton.points.get(ends[end])));
        if let Some(whole) = stack::welded(legs.collect(), &parts)? {
            return Ok(whole);
        }
    }
    parts.extend(solid);
    united(&parts)
}

/// Time stays as it is.
fn snapped(points: &Points, space: usize, on_grid: impl Fn(f64) -> f64) -> Points {
    let mut snapped = Points::new(points.n());
    for point in (0..points.len() as u32)
        .polled()
        .map(|place| points.get(place))
    {
        let coords: Vec<f64> = point.coords[..space].iter().map(|&x| on_grid(x)).collect();
        let source = |axis: usize| {
            (
                if axis < space {
                    Point::plain(&coords)
                } else {
                    point
                },
                axis,
            )
        };
        snapped.push(OwnedPoint::gather((0..points.n()).map(source)).get());
    }
    snapped
}

/// It is refused before any work is done if it would have too many facets, alone or for so many
/// `pieces`.
fn ball(n: usize, error: f64, pieces: usize, known: &mut Option<Ball>) -> Result<&Ball> {
    let facets = MOST_FACETS[usize::from(n > 5)].min(MOST_IN_ALL / pieces as f64);
    let least = Ball::least_error(n, facets) / FOR_THE_BALL;
    if error < least {
        let digit = 10f64.powf(least.log10().floor() - 1.0);
        let enough = format!("{:.1e}", (least / digit + 1.0).floor() * digit)
            .parse()
            .unwrap_or(2.0 * least);
        let message =
            format!("a buffer with the error {error} would need too many facets in {n} dimensions");
        return Err(Error::new(
            Kind::Limit,
            message,
            format!("Use error => {enough} or more."),
        ));
    }
    let own = FOR_THE_BALL * error.min(10.0);
    match known
        .take()
        .filter(|known| (known.n, known.error) == (n, own))
    {
        Some(ball) => Ok(known.insert(ball)),
        None => Ok(known.insert(Ball::new(n, own)?)),
    }
}
