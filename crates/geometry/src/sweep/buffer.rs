//! Computes buffers in Euclidean space. A buffer contains all points within a distance of a
//! feature, and no point that is farther by more than a given relative error.
//!
//! The exact sum of two floats is seldom a float, and fractions are slow. So the vertices of the
//! feature and of the ball are first snapped to a grid on which their sums are floats, and the ball
//! is enlarged by the distance that snapping can move them. That uses a small part of the allowed
//! error.

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::limits::{Polled, sort_by};

use super::flat_faces::flattened;
use super::{Ball, Summand, pairwise_sums, unite_sums};
use crate::features::{Prepared, Skeleton, instant_of};

/// The fraction of the allowed error that is spent on approximating the ball. Snapping to the grid
/// may use the remainder.
const BALL_ERROR_SHARE: f64 = 0.95;
/// The maximum number of facets of one ball: first for up to five dimensions, then for more. Convex
/// hulls are much slower above five dimensions.
const MAX_BALL_FACETS: [f64; 2] = [50_000.0, 5_000.0];
/// The maximum number of facets of the ball times the number of convex pieces of the feature.
const MAX_TOTAL_FACETS: f64 = 2e7;

/// Returns the sorted times at which parts of a feature may be adjacent that are not adjacent just
/// before or after. A negative buffer must shrink the cross-section at each such time separately.
/// `space` is the number of spatial axes.
pub fn discontinuity_times(feature: &Prepared, space: usize) -> Vec<OwnedPoint> {
    let complex = &feature.cells().complex;
    let ascending = |x: &OwnedPoint, y: &OwnedPoint| x.get().order(y.get());
    let are_same = |x: &OwnedPoint, y: &OwnedPoint| x.get().same(y.get());

    // First, the times at which at least two cells of full spatial dimension begin or end.
    let facets = || complex.cells(space).polled();
    let mut ends: Vec<_> = facets()
        .filter_map(|facet| instant_of(complex, facet))
        .collect();
    sort_by(&mut ends, ascending);
    let repeated = ends.chunk_by(are_same).filter(|equal| equal.len() > 1);
    let mut times: Vec<OwnedPoint> = repeated.map(|equal| equal[0].clone()).collect();

    // Second, the time of each ridge that lies at one instant, and in which more than two cells of
    // dimension `space` meet.
    let mut sides = vec![0u32; complex.len() as usize];
    for face in facets().flat_map(|facet| complex.boundary(facet)) {
        sides[face.cell() as usize] += if face.sigma() == 0 { 2 } else { 1 };
    }
    let non_manifold = complex
        .cells(space - 1)
        .filter(|&ridge| sides[ridge as usize] > 2);
    times.extend(non_manifold.filter_map(|ridge| instant_of(complex, ridge)));

    sort_by(&mut times, ascending);
    times.dedup_by(|x, y| are_same(x, y));
    times
}

/// Returns the buffer of a feature at a positive `distance`, measured on its first `space` axes,
/// with the relative `error`. `cached_ball` keeps the approximated ball for the next call.
pub fn buffer(
    feature: &Prepared,
    space: usize,
    [distance, error]: [f64; 2],
    cached_ball: &mut Option<Ball>,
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
    // Snapping moves a vertex of a piece and a vertex of the ball by at most half a step each, on
    // each axis.
    let max_shift = step * (space as f64).sqrt();
    let uses_grid = space > 1
        && step.is_normal()
        && 4.0 * max_shift < (1.0 - BALL_ERROR_SHARE) * error.min(1.0) * distance;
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
        let errors = [error, BALL_ERROR_SHARE * error.min(10.0)];
        let ball = ball_for(space, errors, skeleton.pieces.len(), cached_ball)?;
        let radius = distance + if uses_grid { max_shift } else { 0.0 };
        if !((radius * (1.0 + error)).is_finite() && radius > 1e-290) {
            let hint = "Scale the value with polytope_transform.";
            return Err(Error::new(
                Kind::Range,
                format!("the distance {distance:e} is out of range"),
                hint,
            ));
        }
        let is_3d = (space, feature.n()) == (3, 3);
        let flat = is_3d
            .then(|| flattened(&ball.corners, feature))
            .transpose()?;
        flat.as_ref()
            .unwrap_or(&ball.corners)
            .iter()
            .polled()
            .for_each(|corner| _ = add(corner.iter().map(|x| on_grid(x * radius)).collect()));
    }
    if uses_grid {
        skeleton.points = snapped(&skeleton.points, space, on_grid);
    }
    let mut parts = pairwise_sums(&skeleton, &Skeleton::of_convex(corners), is_full)?;
    let is_a_track = space < feature.n() && feature.strata.len() == 1 && feature.dim() == 1;
    let leg = |ends: &[u32]| [0, 1].map(|end| skeleton.points.get(ends[end]));
    parts.extend(solid);
    unite_sums(
        &parts,
        is_a_track.then(|| skeleton.pieces.iter().map(leg).collect()),
    )
}

/// Returns the points with `on_grid` applied to their first `space` coordinates. Time is unchanged.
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

/// Returns the approximated ball for `n` dimensions and `ball_error`, which is a part of the
/// buffer's `error`. It comes from `cached_ball` if that matches. Fails before any work is done if
/// the ball would have too many facets, by itself or when multiplied by the number of convex
/// `pieces`.
pub fn ball_for(
    n: usize,
    [error, ball_error]: [f64; 2],
    pieces: usize,
    cached_ball: &mut Option<Ball>,
) -> Result<&Ball> {
    check_ball_size(n, error, pieces)?;
    match cached_ball
        .take()
        .filter(|cached_ball| (cached_ball.n, cached_ball.error) == (n, ball_error))
    {
        Some(ball) => Ok(cached_ball.insert(ball)),
        None => Ok(cached_ball.insert(Ball::new(n, ball_error)?)),
    }
}

/// Fails if a ball for `n` dimensions and this `error` would have too many facets, by itself or
/// when multiplied by the number of `pieces`.
pub(super) fn check_ball_size(n: usize, error: f64, pieces: usize) -> Result<()> {
    let facets = MAX_BALL_FACETS[usize::from(n > 5)].min(MAX_TOTAL_FACETS / pieces as f64);
    let least = Ball::least_error(n, facets) / BALL_ERROR_SHARE;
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
    Ok(())
}
