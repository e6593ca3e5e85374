//! Computes a buffer in metres. It contains all points within a distance of a feature, and none
//! that is farther by more than a relative error.
//!
//! As in the plane, the buffer is the union of one convex hull for each convex piece of the
//! feature: the hull of a ball around each corner. A ball's vertices are placed along geodesics, so
//! its shape on the map depends on its latitude. A piece is therefore cut into parts within which
//! that shape changes evenly. Near a pole a ball is not convex on the map, and `polar_buffer` takes
//! over.

use polytope_cells::complex::Ellipsoid;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, poll};

use super::bisection::{Coords, Piece, halves};
use super::geodesics::{destination, place_of};
use super::polar_buffer::PolarBuffer;
use crate::features::{Prepared, Skeleton};
use crate::space::{Metric, SpaceAxes};
use crate::sweep::{Ball, Summand, ball_for, unite_sums};

/// A part is polar if it comes nearer to a pole than this many times the buffer's width.
const POLAR_WIDTHS: f64 = 3.0;
/// The metres by which rounding may move a vertex of the buffer.
const MOST_ROUNDING: f64 = 3e-8;
/// The most parts into which the pieces of one feature are cut, besides the pieces themselves.
const MOST_PARTS: usize = 1_000_000;

/// The width of a buffer, and how its allowed error is spent.
#[derive(Clone, Copy)]
pub(super) struct Width {
    pub ellipsoid: Ellipsoid,
    pub metres: f64,
    /// The relative error that is allowed in all.
    pub error: f64,
    /// The relative error that treating a part as straight may cause, inward or outward.
    pub slack: f64,
    /// An upper bound on the width with its error, in degrees of a great circle.
    pub degrees: f64,
    /// How much a straight line of the map may curve, as a fraction of the curvature of a ball.
    bending: f64,
}

impl Width {
    /// Returns the width for a feature that reaches the given distance from the equator.
    fn new(ellipsoid: Ellipsoid, metres: f64, error: f64, latitude: f64) -> Self {
        let degrees_with = |error: f64| metres * (1.0 + error) / ellipsoid.shortest_degree();
        let bending = 1.2
            * degrees_with(error).to_radians()
            * (latitude + degrees_with(error))
                .min(89.999_999_999)
                .to_radians()
                .tan();
        // Only a few values are used, so that one ball serves many rows.
        let bending = [0.01, 0.1]
            .into_iter()
            .find(|&most| bending <= most)
            .unwrap_or(0.7);
        let error = if bending > 0.01 {
            error.min(0.1)
        } else {
            error
        };
        Self {
            ellipsoid,
            metres: metres + MOST_ROUNDING,
            error,
            slack: 0.08 * error.min(1.0),
            degrees: degrees_with(error).max(1e-11),
            bending,
        }
    }

    /// Returns the relative amount by which the radius of a ball is raised, to make up for the
    /// errors that go inward.
    fn margin(self) -> f64 {
        self.slack + self.error * self.bending / (1.0 + self.bending)
    }

    /// Returns the relative error that is left for approximating the ball by a polytope.
    fn ball_error(self) -> f64 {
        ((1.0 + self.error - 2.0 * self.slack) / (1.0 + self.margin()) - 1.0).min(10.0)
    }

    /// Returns the vertices of a ball around a point, on the spatial axes.
    pub fn ball_around(self, ball: &Ball, centre: &[f64]) -> impl Iterator<Item = Coords> {
        let radius = self.metres * (1.0 + self.margin());
        ball.corners.iter().polled().map(move |corner| {
            let ground = destination(
                self.ellipsoid,
                place_of(centre),
                [corner[0] * radius, corner[1] * radius],
            );
            let others = (2..ball.n).map(|axis| centre[axis] + corner[axis] * radius);
            ground.into_iter().chain(others).collect()
        })
    }
}

/// Returns the buffer of a feature in the normal form, at a positive `distance` in metres. The
/// result may lie beyond the map. `cached_ball` keeps the approximated ball for the next call.
pub fn buffer(
    ellipsoid: Ellipsoid,
    feature: &Prepared,
    axes: SpaceAxes,
    [distance, error]: [f64; 2],
    cached_ball: &mut Option<Ball>,
) -> Result<Prepared> {
    let extent = feature.extent();
    let width = Width::new(ellipsoid, distance, error, extent.hi[1].max(-extent.lo[1]));
    let (skeleton, solid) = pieces_of(feature, width)?;
    let pieces = skeleton.pieces.len().max(1);
    let ball = ball_for(axes.space, [error, width.ball_error()], pieces, cached_ball)?;

    let mut parts = Parts {
        width,
        regular: Vec::new(),
        polar: PolarBuffer::new(width, axes),
        most: MOST_PARTS + skeleton.pieces.len(),
    };
    for piece in 0..skeleton.pieces.len() as u32 {
        let corners: Vec<Point> = skeleton.corners(piece).collect();
        let rounded: Piece = corners.iter().map(|corner| corner.coords.into()).collect();
        parts.add(&rounded, &corners)?;
    }

    let mut hulls = Vec::new();
    for corners in &parts.regular {
        let mut points = Vec::new();
        for centre in corners.iter().map(OwnedPoint::get) {
            for vertex in width.ball_around(ball, centre.coords) {
                let source = |axis: usize| {
                    (
                        if axis < axes.space {
                            Point::plain(&vertex)
                        } else {
                            centre
                        },
                        axis,
                    )
                };
                points.push(OwnedPoint::gather((0..axes.n()).map(source)));
            }
        }
        hulls.push(Prepared::hull_of(&Vec::from_iter(
            points.iter().map(OwnedPoint::get),
        ))?);
    }
    let is_a_track =
        axes.has_time && feature.strata.len() == 1 && feature.dim() == 1 && parts.polar.is_empty();
    let legs = is_a_track.then(|| {
        parts
            .regular
            .iter()
            .map(|ends| [ends[0].get(), ends[1].get()])
            .collect()
    });
    hulls.extend(parts.polar.finish(ball)?);
    hulls.extend(solid);
    unite_sums(&hulls, legs)
}

/// Returns the convex pieces around which balls are laid, and the solid whose interior they lack.
fn pieces_of(feature: &Prepared, width: Width) -> Result<(Skeleton, Option<Prepared>)> {
    let extent = feature.extent();
    let diagonal = [extent.lo, extent.hi].map(|corner| Coords::from_slice(&corner));
    let is_one_band = distance_from_pole(&diagonal) >= POLAR_WIDTHS * width.degrees
        && relative_latitude_span(width, &diagonal[0], &diagonal[1]) <= 1.0;
    if is_one_band && feature.map_edges().is_none() {
        let Summand {
            skeleton, solid, ..
        } = Summand::of(feature)?;
        return Ok((skeleton, solid));
    }

    // The cuts of a solid along the edges of the map are no border, and need no balls.
    let solid = feature.stratum(feature.n()).cloned().map(Prepared::from);
    let mut skeleton = Skeleton::empty(feature.n());
    let max_vertices = if is_one_band {
        usize::MAX
    } else {
        feature.n() + 1
    };
    let border = match &solid {
        Some(solid) => solid.border_in(Metric::Globe(width.ellipsoid))?,
        None => None,
    };
    let lower = feature
        .strata
        .iter()
        .filter(|stratum| stratum.dim() < feature.n());
    for stratum in lower.chain(border.iter().flat_map(|border| &border.strata)) {
        skeleton.add(stratum, max_vertices)?;
    }
    Ok((skeleton, solid))
}

/// Returns the least degrees of latitude between a pole and a convex piece.
fn distance_from_pole(piece: &[Coords]) -> f64 {
    90.0 - piece
        .iter()
        .map(|corner| corner[1].abs())
        .fold(0.0, f64::max)
}

/// Returns the span in latitude of an edge, as a fraction of the greatest span over which the width
/// of a ball on the map is linear to within the slack. That width is inversely proportional to the
/// cosine of the latitude.
fn relative_latitude_span(width: Width, p: &[f64], q: &[f64]) -> f64 {
    let tangent = (p[1].abs().max(q[1].abs()) + width.degrees)
        .to_radians()
        .tan();
    (p[1] - q[1]).abs().to_radians()
        * ((1.0 + 2.0 * tangent * tangent) / (8.0 * width.slack)).sqrt()
}

/// The parts into which the pieces of a feature are cut.
struct Parts {
    width: Width,
    /// The corners of the parts that are far from the poles.
    regular: Vec<Vec<OwnedPoint>>,
    polar: PolarBuffer,
    /// The limit on the number of regular parts.
    most: usize,
}

impl Parts {
    /// Adds a convex part of a piece whose exact corners are `originals`.
    fn add(&mut self, part: &[Coords], originals: &[Point]) -> Result<()> {
        poll();
        let width = self.width;
        let polar_zone = POLAR_WIDTHS * width.degrees;
        let is_polar = distance_from_pole(part) < polar_zone;
        let halves = match is_polar {
            true => halves(part, |p, q| (p[1] - q[1]).abs() / width.degrees),
            false => halves(part, |p, q| relative_latitude_span(width, p, q)),
        };
        match halves {
            Some(halves) => halves.iter().try_for_each(|half| self.add(half, originals)),
            None if is_polar => self.polar.add(part),
            None if self.regular.len() >= self.most => Err(too_intricate()),
            None => {
                // A corner of the piece keeps its exact time, so the buffer lasts just as long.
                let exact = |corner: &Coords| {
                    let original = originals.iter().find(|own| own.coords == &corner[..]);
                    original.copied().unwrap_or(Point::plain(corner)).to_owned()
                };
                self.regular.push(part.iter().map(exact).collect());
                Ok(())
            }
        }
    }
}

/// Returns the error for a buffer that needs too many parts.
pub(super) fn too_intricate() -> Error {
    let message = "a buffer on the globe would need too many parts for this shape";
    let hint = "Give a larger error, or project the shape with ST_Transform. Surfaces with heights or \
                time need the most parts, above all near a pole.";
    Error::new(Kind::Limit, message, hint)
}
