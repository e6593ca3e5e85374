//! Finds the convex hull on the globe: the least set that has, with any two points, the geodesic
//! between them.
//!
//! On the ground that is a polygon of geodesics, which the Quickhull algorithm finds. A shape that
//! fits in no hemisphere has the whole globe for its hull. With heights or time, the hull is the
//! part over that polygon of a hull in the coordinates, to which points of geodesics are added.

use nalgebra::Vector3;
use polytope_cells::complex::Ellipsoid;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::{Part, Shape};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, order, sort_by};
use smallvec::smallvec;

use super::bisection::{Coords, each_small_part};
use super::centroid::{place_under, vertical};
use super::geodesics::{Place, bow, course, destination, geodesic_line, geodesic_path, place_of};
use crate::distance::WolfeSimplex;
use crate::features::{FeatureInput, Prepared, Stratum};
use crate::formats::linearize_geography;
use crate::space::map::{MAP, longitude_near};

/// The metres by which a straight segment of the map may stray from a geodesic and count as one.
const NEGLIGIBLE_BOW: f64 = 5e-4;
/// The most points of one geodesic that are added to a hull with heights or time.
const POINTS_PER_GEODESIC: usize = 64;

/// Returns the convex hull of a feature in the normal form. The hull contains the feature exactly.
pub fn hull(ellipsoid: Ellipsoid, feature: &Prepared) -> Result<Prepared> {
    let vertices: Vec<Point> = feature.strata.iter().flat_map(Stratum::vertices).collect();
    let extent = feature.extent();
    let is_like_the_plane = bow(extent.lo, extent.hi) * ellipsoid.shortest_degree()
        <= NEGLIGIBLE_BOW
        && extent.hi[0] - extent.lo[0] < 180.0
        && extent.hi[1] - extent.lo[1] < 180.0;
    if is_like_the_plane {
        return Prepared::hull_of(&vertices);
    }
    if feature.n() == 2 {
        return ground_hull(ellipsoid, feature);
    }
    if let ([p, q], 0) = (&vertices[..], feature.dim())
        && p.is_plain()
        && q.is_plain()
    {
        return geodesic_line([p.coords, q.coords]);
    }
    let ground = ground_hull(ellipsoid, &feature.shadow(&[0, 1])?.into_normal_form()?)?;
    hull_over(&ground, feature, &vertices)
}

/// Returns the hull of a feature in 2D, in the normal form.
fn ground_hull(ellipsoid: Ellipsoid, feature: &Prepared) -> Result<Prepared> {
    let mut places: Vec<Place> = Vec::new();
    for stratum in &feature.strata {
        places.extend(
            stratum
                .vertices()
                .iter()
                .map(|vertex| place_of(vertex.coords)),
        );
    }
    // Geodesics are followed to within a millionth of their length, so that is the accuracy here.
    let first = vertical(places[0]);
    let chords = places
        .iter()
        .polled()
        .map(|&place| (vertical(place) - first).norm());
    let size = 2.0 * ellipsoid.radius * chords.fold(0.0, f64::max);
    let tolerance = (1e-6 * size).max(NEGLIGIBLE_BOW);
    let relative_bow = |p: &[f64], q: &[f64]| {
        let stray = bow(place_of(p), place_of(q)) * ellipsoid.shortest_degree() / tolerance;
        stray
            .max((p[0] - q[0]).abs() / 90.0)
            .max((p[1] - q[1]).abs() / 90.0)
    };
    for stratum in &feature.strata {
        stratum.each_edge(|ends| {
            let edge = ends.map(|end| Coords::from_slice(end.coords));
            each_small_part(&edge, &relative_bow, &mut |part| {
                places.push(place_of(&part[0]))
            });
        });
    }
    sort_by(&mut places, order);
    places.dedup();

    // The feature may stick out of the polygon by the tolerance. The polygon is then grown a
    // little. If it still lacks some of the feature, that is the greater side of its own border.
    let mut corners = Quickhull::corners(ellipsoid, &places, tolerance);
    for margin in [4.0 * tolerance, 100.0 * tolerance, 0.0] {
        let Some(found) = corners else { break };
        if let Ok(polygon) = polygon_of(&found)?.into_normal_form()
            && polygon.with_aliases()?.covers(feature)?
        {
            return Ok(polygon);
        }
        let steps = [
            [margin; 2],
            [-margin, margin],
            [-margin; 2],
            [margin, -margin],
        ];
        let around = |&corner: &Place| steps.map(|step| destination(ellipsoid, corner, step));
        let grown: Vec<Place> = found.iter().flat_map(around).collect();
        corners = Quickhull::corners(ellipsoid, &grown, tolerance / 4.0);
    }
    Ok(Prepared::of_extent(MAP))
}

/// Returns the point, the geodesic or the polygon of geodesics that has these corners.
fn polygon_of(corners: &[Place]) -> Result<Prepared> {
    if corners.len() < 3 {
        return geodesic_line([&corners[0], &corners[corners.len() - 1]]);
    }
    let on_map = |&[x, y]: &Place| [longitude_near(x, 0.0), y.clamp(-90.0, 90.0), 0.0];
    let ring = corners.iter().chain(&corners[..1]).map(on_map).collect();
    let mut shape = Shape {
        parts: vec![Part::Faces(vec![smallvec![ring]])],
        ..Shape::default()
    };
    // A polygon that is thinner than the accuracy of its edges may fail. A corner then stands for
    // it, which does not cover the feature, so the polygon is grown.
    let polygon = linearize_geography(&mut shape).and_then(|()| {
        Prepared::validated(
            2,
            FeatureInput::Shape(shape),
            OnInvalid::Repair,
            &mut Vec::new(),
        )
    });
    Ok(polygon
        .ok()
        .flatten()
        .unwrap_or_else(|| Prepared::of_point(Point::plain(&corners[0]))))
}

/// The search for the corners of a hull on the ground.
struct Quickhull {
    ellipsoid: Ellipsoid,
    /// The vertical at the centre of the smallest cap that holds all places. In the gnomonic
    /// projection about it, great circles are straight.
    centre: Vector3<f64>,
    /// The metres by which a place may lie outside the hull.
    tolerance: f64,
}

impl Quickhull {
    /// Returns the corners of the hull of some places in their order round it, or `None` if the
    /// places fit in no hemisphere.
    fn corners(ellipsoid: Ellipsoid, places: &[Place], tolerance: f64) -> Option<Vec<Place>> {
        let verticals: Vec<Vector3<f64>> =
            places.iter().polled().map(|&own| vertical(own)).collect();
        let centre = WolfeSimplex::shortest_in_hull(&verticals)
            .mean
            .try_normalize(1e-6)?;
        verticals
            .iter()
            .all(|own| own.dot(&centre) > 1e-6)
            .then_some(())?;

        // The place that is farthest from any point of the projection is a corner.
        let projected = |index: usize| verticals[index] / verticals[index].dot(&centre);
        let farthest_from = |from: Vector3<f64>| {
            let way = |&index: &usize| (projected(index) - from).norm();
            (0..places.len())
                .polled()
                .max_by(|x, y| way(x).total_cmp(&way(y)))
        };
        let first = farthest_from(projected(0))?;
        let [p, q] = [first, farthest_from(projected(first))?].map(|index| places[index]);

        let search = Self {
            ellipsoid,
            centre,
            tolerance,
        };
        let mut corners = Vec::new();
        search.add_corners([p, q], places, &mut corners);
        search.add_corners([q, p], places, &mut corners);
        corners.dedup();
        Some(corners)
    }

    /// Appends `start` and the corners on the way from there to `end`, which are among those of the
    /// `places` that lie to the right of the geodesic between the two.
    fn add_corners(&self, [start, end]: [Place; 2], places: &[Place], corners: &mut Vec<Place>) {
        let ahead = course(self.ellipsoid, start, end).headings[0];
        let mut outside = Vec::new();
        let mut farthest = (0.0, None);
        for &place in places.iter().polled().filter(|&&place| place != end) {
            let way = course(self.ellipsoid, start, place);
            let sine = way.headings[0][0] * ahead[1] - way.headings[0][1] * ahead[0];
            let offset = self.ellipsoid.radius * (way.metres / self.ellipsoid.radius).sin() * sine;
            if offset > self.tolerance {
                outside.push(place);
                let projected = offset / vertical(place).dot(&self.centre);
                if projected > farthest.0 {
                    farthest = (projected, Some(place));
                }
            }
        }
        match farthest.1 {
            None => corners.push(start),
            Some(corner) => {
                self.add_corners([start, corner], &outside, corners);
                self.add_corners([corner, end], &outside, corners);
            }
        }
    }
}

/// Returns the hull of a feature with heights or time, which has these `vertices` and the hull
/// `ground` on the ground.
fn hull_over(ground: &Prepared, feature: &Prepared, vertices: &[Point]) -> Result<Prepared> {
    // Unless it reaches a pole, the hull is in one piece on a map that is centred on it.
    let edges = ground.map_edges();
    let is_polar = edges.poles.contains(&true);
    let corners_on_ground = ground.strata.iter().flat_map(Stratum::vertices);
    let verticals: Vec<_> = corners_on_ground
        .map(|own| vertical(place_of(own.coords)))
        .collect();
    let centre = if is_polar {
        0.0
    } else {
        place_under(WolfeSimplex::shortest_in_hull(&verticals).mean)[0]
    };
    let recentred = |point: Point| {
        let turns = (longitude_near(point.coords[0], centre) - point.coords[0]) / 360.0;
        point.shifted(360.0 * turns.round())
    };

    let mut points: Vec<OwnedPoint> = vertices
        .iter()
        .polled()
        .map(|&own| recentred(own))
        .collect();
    let flat = Prepared::hull_of(&Vec::from_iter(points.iter().map(OwnedPoint::get)))?;
    let complex = &flat.cells().complex;
    for edge in complex.cells(1).polled() {
        let path = geodesic_path(complex.ends(edge).map(|end| complex.point(end).coords))?;
        let stride = if ground.dim() < 2 {
            1
        } else {
            path.len().div_ceil(POINTS_PER_GEODESIC)
        };
        points.extend(
            path.iter()
                .step_by(stride)
                .map(|own| recentred(Point::plain(own))),
        );
    }
    // Over a pole, the hull is given all heights and times that the feature has.
    for (_, pole) in edges
        .poles
        .into_iter()
        .zip([-90.0, 90.0])
        .filter(|&(is_reached, _)| is_reached)
    {
        for vertex in complex
            .cells(0)
            .polled()
            .map(|vertex| complex.point(vertex))
        {
            for place in [
                [-180.0, pole],
                [180.0, pole],
                [-180.0, vertex.coords[1]],
                [180.0, vertex.coords[1]],
            ] {
                points.push(Point::plain(&[&place, &vertex.coords[2..]].concat()).to_owned());
            }
        }
    }
    let around = Prepared::hull_of(&Vec::from_iter(points.iter().map(OwnedPoint::get)))?;

    let mut column = ground.with_aliases()?;
    for axis in 2..feature.n() {
        let ends = [
            feature.corners[0][axis].next_down(),
            feature.corners[1][axis].next_up(),
        ]
        .map(|x| [x]);
        column = column.prism(axis, ends.each_ref().map(|end| Point::plain(end)))?;
    }
    let common = around.into_normal_form()?.intersection(&column)?;
    Ok(common.expect("both contain the feature"))
}
