//! Computes exact Minkowski sums: the set of all sums of a point of one feature and a point of
//! another. A buffer is the sum with a polytope that approximates a ball.
//!
//! A feature's *skeleton* is all of the feature except the interior of its solid, cut into convex
//! pieces. The sum of two convex pieces is the convex hull of the sums of their vertices, and the
//! sum of two skeletons is the union of those hulls.
//!
//! That leaves the interior of a solid. Take a point `z` of the sum, and a connected component `B`
//! of the other feature. `z - B` either meets the solid's skeleton, or lies wholly within the
//! solid. So it is enough to add one copy of the solid for each component `B`, translated by any
//! one point of `B`.
//!
//! | File | Purpose |
//! | --- | --- |
//! | `ball` | A convex polytope that approximates the unit ball |
//! | `buffer` | Buffers in Euclidean space of any dimension |
//! | `flat_faces` | Flattens the ball across the faces of a feature in 3D |
//! | `planar` | Buffers in 2D, by offset curves |
//! | `stack` | A fast path for the union of the parts that a shape sweeps along a track |

mod ball;
mod buffer;
mod flat_faces;
mod planar;
mod stack;

use polytope_cells::complex::{Complex, Embedding};
use polytope_cells::convex::hull;
use polytope_cells::spacetime::prism;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points, Span, Vector};
use polytope_kernel::limits::{MAX_DIM, Polled};

use crate::features::{Prepared, Skeleton, Stratum, common_time, is_convex};

pub use ball::Ball;

pub(crate) use buffer::{ball_for, buffer, discontinuity_times};
pub(crate) use planar::PlanarBuffer;

/// The maximum number of convex hulls in one Minkowski sum.
const MOST_HULLS: usize = 5_000_000;
/// A stratum with more cells than this is not tested for convexity.
const MAX_CELLS_FOR_CONVEXITY_TEST: u32 = 20_000;

/// An operand of a Minkowski sum, split into its skeleton and its solid.
pub(crate) struct Summand {
    /// The convex pieces of the feature, without the interior of `solid`.
    pub skeleton: Skeleton,
    /// The feature's solid, if it has one whose interior the skeleton lacks. A feature that is one
    /// convex cell is a single piece of the skeleton, interior included.
    pub solid: Option<Prepared>,
    /// Whether the feature consists only of a solid. Any sum with it is then a solid too, to which
    /// hulls of lower dimension add nothing.
    is_full: bool,
}

impl Summand {
    pub fn of(feature: &Prepared) -> Result<Self> {
        let is_full = feature.is_solid();
        if let [only] = &feature.strata[..]
            && is_one_convex_cell(only)
        {
            let mut points = Points::new(feature.n());
            only.vertices()
                .into_iter()
                .for_each(|vertex| _ = points.push(vertex));
            return Ok(Self {
                skeleton: Skeleton::of_convex(points),
                solid: None,
                is_full,
            });
        }
        let solid = feature
            .strata
            .last()
            .filter(|_| feature.has_solid())
            .cloned()
            .map(Prepared::from);
        Ok(Self {
            skeleton: Skeleton::of(feature, usize::MAX)?,
            solid,
            is_full,
        })
    }
}

fn is_one_convex_cell(stratum: &Stratum) -> bool {
    let cells = stratum.cells();
    let complex = &cells.complex;
    let is_one = cells.tops().len() == 1;
    is_one
        && complex.len() <= MAX_CELLS_FOR_CONVEXITY_TEST
        && (cells.dim() < 2 || is_convex(&Embedding::new(complex), complex.len() - 1))
}

/// Returns the exact Minkowski sum of two features that have the same axes.
pub fn sum(a: &Prepared, b: &Prepared) -> Result<Prepared> {
    for (shape, path) in [(a, b), (b, a)] {
        if let Some(point) = path.as_single_point() {
            return translated(shape, point);
        }
        if let Some(whole) = sum_by_prisms(shape, path)? {
            return Ok(whole);
        }
    }
    let a = Summand::of(a)?;
    let b = Summand::of(b)?;
    let mut parts = pairwise_sums(&a.skeleton, &b.skeleton, a.is_full || b.is_full)?;
    for (summand, other) in [(&a, &b), (&b, &a)] {
        if let Some(solid) = &summand.solid {
            for seed in other.skeleton.seeds() {
                parts.push(translated(solid, other.skeleton.points.get(seed))?);
            }
        }
    }
    union_all(&parts)
}

/// Returns the union of `parts`, which must not be empty. If each part is what a shape at one time
/// sweeps along one segment of a track, `legs` may give those segments for a fast path.
pub(crate) fn unite_sums(parts: &[Prepared], legs: Option<Vec<[Point; 2]>>) -> Result<Prepared> {
    match legs.map_or(Ok(None), |legs| stack::weld_stacked(legs, parts))? {
        Some(whole) => Ok(whole),
        None => union_all(parts),
    }
}

/// Returns the union of `parts`, which must not be empty.
fn union_all(parts: &[Prepared]) -> Result<Prepared> {
    Ok(Prepared::union_of(&parts.iter().collect::<Vec<_>>())?.expect("a sum has a part"))
}

/// Returns the Minkowski sum of each convex piece of `a` with each convex piece of `b`. If
/// `only_full` is set, sums of lower dimension than the space are left out.
fn pairwise_sums(a: &Skeleton, b: &Skeleton, only_full: bool) -> Result<Vec<Prepared>> {
    let counts = [a, b].map(|skeleton| skeleton.pieces.len());
    if counts[0].saturating_mul(counts[1]) > MOST_HULLS {
        let message = format!(
            "{} times {} convex pieces are more than the limit of {MOST_HULLS}",
            counts[0], counts[1]
        );
        return Err(Error::new(
            Kind::Limit,
            message,
            "Simplify a value, or take its polytope_hull.",
        ));
    }
    let mut parts = Vec::new();
    for first in 0..counts[0] as u32 {
        for second in (0..counts[1] as u32).polled() {
            let sums = a
                .corners(first)
                .flat_map(|p| b.corners(second).map(move |q| p.moved(q, 1)));
            let sums: Vec<OwnedPoint> = sums.polled().map(check_finite).collect::<Result<_>>()?;
            let convex = hull(&sums.iter().map(OwnedPoint::get).collect::<Vec<_>>())?;
            if !only_full || convex.dim(convex.len() - 1) == convex.n() {
                parts.push(
                    Stratum::of_proper(convex)
                        .map_err(|failure| failure.to_feature_error())?
                        .into(),
                );
            }
        }
    }
    Ok(parts)
}

/// Returns the point, or an error if one of its coordinates overflows a float.
fn check_finite(point: OwnedPoint) -> Result<OwnedPoint> {
    if point.get().coords.iter().all(|x| x.is_finite()) {
        return Ok(point);
    }
    Err(Error::new(
        Kind::Range,
        "a sum is too large for float8",
        "Scale the values down with polytope_transform.",
    ))
}

/// Returns a copy of a complex in which each vertex is replaced by its `image`, a point with `n`
/// coordinates.
fn map_vertices(cells: &Complex, n: usize, image: impl Fn(Point) -> OwnedPoint) -> Result<Complex> {
    let mut points = Points::new(n);
    for vertex in cells.cells(0).polled() {
        points.push(check_finite(image(cells.point(vertex)))?.get());
    }
    Ok(cells.clone().moved(points))
}

/// Returns a feature translated exactly by the vector `by`.
fn translated(feature: &Prepared, by: Point) -> Result<Prepared> {
    feature.mapped(|cells| map_vertices(cells, feature.n(), |point| point.moved(by, 1)))
}

/// Computes a Minkowski sum as a union of oblique prisms, one for each segment of `path`. This fast
/// path returns `None` unless `path` consists only of segments that are not parallel to the flat of
/// `shape`, like the segments of a track through time. The shape need not be convex.
fn sum_by_prisms(shape: &Prepared, path: &Prepared) -> Result<Option<Prepared>> {
    let n = shape.n();
    let ([Stratum::Cells(line)], 1, true) =
        (&path.strata[..], path.dim(), shape.dim() < n && n < MAX_DIM)
    else {
        return Ok(None);
    };
    let segments = || {
        line.tops()
            .polled()
            .map(|edge| line.complex.ends(edge).map(|end| line.complex.point(end)))
    };
    let mut flat = Span::through(shape.strata.iter().flat_map(Stratum::vertices), n);
    if segments().any(|[start, end]| flat.contains(Vector::new(start, end))) {
        return Ok(None);
    }
    let along = |ends: [Point; 2]| {
        let image = |point: Point| {
            let foot = OwnedPoint::gather((0..n).map(|axis| (point, axis)));
            foot.get()
                .moved(ends[usize::from(point.coords[n] > 0.0)], 1)
        };
        shape.mapped(|cells| {
            map_vertices(
                &prism(cells, n, [Point::plain(&[0.0]), Point::plain(&[1.0])])?,
                n,
                image,
            )
        })
    };
    let prisms: Vec<Prepared> = segments().map(along).collect::<Result<_>>()?;
    let is_at_one_time = common_time(shape.strata.iter().flat_map(Stratum::vertices)).is_some();
    unite_sums(&prisms, is_at_one_time.then(|| segments().collect())).map(Some)
}
