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
//! | `columns` | What lies between cells and a level of the last axis |
//! | `flat_faces` | Flattens the ball across the faces of a feature in 3D |
//! | `planar` | Buffers in 2D, by offset curves |
//! | `prisms` | A fast path for a shape that is carried along segments which lead out of it |
//! | `stack` | A fast path for the union of the parts that a shape sweeps along a track |

mod ball;
mod buffer;
mod columns;
mod flat_faces;
mod planar;
mod prisms;
mod stack;

use polytope_cells::complex::Embedding;
use polytope_cells::convex::hull;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::limits::Polled;

use crate::features::{Prepared, Skeleton, Stratum, check_finite, is_convex};
use prisms::sum_by_prisms;

pub use ball::Ball;
pub use columns::swept_to_level;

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
    let cells = match stratum {
        Stratum::Region(region) => return region.is_convex(),
        Stratum::Cells(cells) => cells,
    };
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
    if let Some((a, b)) = a
        .area()
        .zip(b.area())
        .filter(|_| a.is_solid() && b.is_solid())
        && a.is_convex()
        && b.is_convex()
    {
        let corners = a.corners_of_sum(b).into_iter().map(check_finite);
        let corners: Vec<OwnedPoint> = corners.collect::<Result<_>>()?;
        return Prepared::hull_of(&Vec::from_iter(corners.iter().map(OwnedPoint::get)));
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

/// Fails if two operands have so many convex pieces that their pairs are past the limit.
fn check_pairs([first, second]: [usize; 2]) -> Result<()> {
    if first.saturating_mul(second) <= MOST_HULLS {
        return Ok(());
    }
    Err(Error::new(
        Kind::Limit,
        format!("{first} times {second} convex pieces are more than the limit of {MOST_HULLS}"),
        "Simplify a value, or take its polytope_hull.",
    ))
}

/// Returns the Minkowski sum of each convex piece of `a` with each convex piece of `b`. If
/// `only_full` is set, sums of lower dimension than the space are left out.
fn pairwise_sums(a: &Skeleton, b: &Skeleton, only_full: bool) -> Result<Vec<Prepared>> {
    let counts = [a, b].map(|skeleton| skeleton.pieces.len());
    check_pairs(counts)?;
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

/// Returns a feature translated exactly by the vector `by`.
fn translated(feature: &Prepared, by: Point) -> Result<Prepared> {
    feature.with_vertices_moved(feature.n(), |point| point.moved(by, 1))
}
