//! Point location, and the fast path for segments against facets in general position in 2D and 3D.
//!
//! A segment *pierces* a facet if it crosses the facet in a single point that is interior to both.
//! As long as every contact is a piercing, each one enters or leaves a solid (a full cell), and no
//! overlay is needed. At any degenerate contact the fast path returns `Undecided`, and the caller
//! falls back to the general overlay.

use polytope_cells::complex::Complex;
use polytope_cells::plane::Location;
use polytope_kernel::exact::{Axes, OwnedPoint, Point, Points, meet, orient2, orient3};
use polytope_kernel::limits::{poll, sort_by};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::large_faces::MAX_SCANNED_EDGES;
use super::window::{Window, overlay};
use super::{EngineResult, Prepared};
use crate::features::{Cells, Stratum};

/// The result of testing a segment against one facet.
pub(super) enum FacetHit<'a> {
    Misses,
    /// The segment pierces the facet. The points span the facet's flat; an edge repeats its end as
    /// the third point.
    Pierces([Point<'a>; 3]),
    /// The segment touches the facet in a degenerate way, or may do so.
    Undecided,
}

/// The signal that a fast path cannot decide, typically because a segment touches a facet without
/// piercing it. The caller falls back to the general overlay.
pub(super) struct Undecided;

/// Tests the segment `pq` against the edge `rs` in 2D.
fn segment_against_edge<'a>([p, q]: [Point; 2], [r, s]: [Point<'a>; 2]) -> FacetHit<'a> {
    let plane = Axes::all(2);
    let edge_sides = orient2(p, q, r, plane) * orient2(p, q, s, plane);
    if edge_sides > 0 {
        return FacetHit::Misses;
    }
    match (
        edge_sides,
        orient2(r, s, p, plane) * orient2(r, s, q, plane),
    ) {
        (_, 1) => FacetHit::Misses,
        (-1, -1) => FacetHit::Pierces([r, s, s]),
        _ => FacetHit::Undecided,
    }
}

/// Tests the segment `pq` against a face in 3D.
fn segment_against_face<'a>([p, q]: [Point; 2], complex: &'a Complex, face: u32) -> FacetHit<'a> {
    let Some(corners) = complex.triangle(face) else {
        return segment_against_polygon([p, q], complex, face);
    };
    let (r, s, t) = (
        complex.point(corners[0]),
        complex.point(corners[1]),
        complex.point(corners[2]),
    );
    // The sides on which the segment's line passes the edges. An upright line is a point on the map.
    let [first, second, third] = if p.compare(q, 0) == 0 && p.compare(q, 1) == 0 {
        [
            orient2(p, r, s, Axes::XY),
            orient2(p, s, t, Axes::XY),
            orient2(p, t, r, Axes::XY),
        ]
    } else {
        [
            orient3(p, q, r, s),
            orient3(p, q, s, t),
            orient3(p, q, t, r),
        ]
    };
    if (first * second < 0) | (third * (first + second) < 0) {
        return FacetHit::Misses;
    }
    match orient3(r, s, t, p) * orient3(r, s, t, q) {
        1 => FacetHit::Misses,
        -1 if first * second * third != 0 => FacetHit::Pierces([r, s, t]),
        _ => FacetHit::Undecided,
    }
}

/// Tests the segment `pq` against a face in 3D that is not a triangle.
///
/// Viewed along the segment, the segment's line is a point. That point is in the face if a ray from
/// it crosses the face's edges an odd number of times. The ray used is the one through the face's
/// first vertex.
fn segment_against_polygon<'a>(
    [p, q]: [Point; 2],
    complex: &'a Complex,
    face: u32,
) -> FacetHit<'a> {
    let apex = complex.point(complex.anchor(face));
    let edges = || {
        complex
            .facets(face)
            .map(|edge| complex.run(edge).map(|end| complex.point(end)))
    };
    // Both ends get the sign 0 if the three points are collinear, or if the segment lies in their
    // plane.
    let sides = |[r, s]: [Point<'a>; 2]| ([apex, r, s], [p, q].map(|end| orient3(apex, r, s, end)));
    let away = edges().filter(|ends| !ends.iter().any(|end| end.same(apex)));
    let frame = match away.map(sides).find(|(_, sides)| *sides != [0; 2]) {
        Some((_, [x, y])) if x == y => return FacetHit::Misses,
        Some((frame, [x, y])) if x == -y => frame,
        _ => return FacetHit::Undecided,
    };
    let is_left = |corner: Point| !corner.same(apex) && orient3(p, q, apex, corner) > 0;
    let mut is_odd = false;
    for [r, s] in edges() {
        poll();
        let side = orient3(p, q, r, s);
        if side == 0 {
            return FacetHit::Undecided;
        }
        is_odd ^= is_left(r) != is_left(s) && (side > 0) == is_left(s);
    }
    if is_odd {
        FacetHit::Pierces(frame)
    } else {
        FacetHit::Misses
    }
}

impl Prepared {
    /// Whether the feature is made of facets that a segment can pierce: it is one stratum in 2D or
    /// 3D, and is either full or one dimension lower.
    pub(super) fn can_be_pierced(&self) -> bool {
        matches!(self.n(), 2 | 3) && self.strata.len() == 1 && self.dim() + 1 >= self.n()
    }

    /// Calls `visit` for each facet that the segment `ends` pierces, with points that span the
    /// facet's flat.
    #[inline]
    pub(super) fn pierce(
        &self,
        ends: [Point; 2],
        mut visit: impl FnMut(&[Point]),
    ) -> Result<(), Undecided> {
        let n = self.n();
        let hit = |element: u32| {
            if let Some(region) = self.region() {
                return segment_against_edge(
                    ends,
                    [region.point(element), region.point(element + 1)],
                );
            }
            let complex = &self.cells().complex;
            match complex.dim(element) {
                // The element is a puncture.
                dim if dim + 1 < n => FacetHit::Undecided,
                1 => {
                    segment_against_edge(ends, complex.ends(element).map(|end| complex.point(end)))
                }
                _ if complex.boundary(element).len() > MAX_SCANNED_EDGES => {
                    self.segment_against_large_face(ends, element)
                }
                _ => segment_against_face(ends, complex, element),
            }
        };
        let is_undecided = self.any_along(ends, |element| match hit(element) {
            FacetHit::Misses => false,
            FacetHit::Pierces(frame) => {
                visit(&frame[..n]);
                false
            }
            FacetHit::Undecided => true,
        });
        if is_undecided { Err(Undecided) } else { Ok(()) }
    }

    /// Returns the points in which a segment pierces this feature's facets, ordered from the
    /// segment's start.
    fn piercings(&self, ends: [Point; 2]) -> Result<SmallVec<[OwnedPoint; 2]>, Undecided> {
        let mut points = SmallVec::<[OwnedPoint; 2]>::new();
        self.pierce(ends, |frame| points.extend(meet(&ends, frame)))?;
        if points.len() > 1 {
            let ascends = ends[0].order(ends[1]).is_lt();
            sort_by(&mut points, |x, y| {
                if ascends {
                    x.get().order(y.get())
                } else {
                    y.get().order(x.get())
                }
            });
        }
        Ok(points)
    }

    /// Returns whether a point is inside the feature, on its border or outside it. Unlike
    /// [`Self::locate`], it leaves a failure as a `TopologyError`.
    #[inline]
    pub fn locate_point(&self, point: Point) -> EngineResult<Location> {
        self.region().map_or_else(
            || self.locate_in_cells(point),
            |region| Ok(region.locate(point)),
        )
    }

    /// Locates a point with the fast paths only. Returns `None` if that needs the general overlay.
    pub(super) fn locate_quickly(&self, point: Point) -> Option<Location> {
        let [lo, hi] = &self.corners;
        if point
            .coords
            .iter()
            .enumerate()
            .any(|(axis, &x)| x < lo[axis] || x > hi[axis])
        {
            return Some(Location::Outside);
        }
        match (self.region(), self.as_single_point()) {
            (Some(region), _) => Some(region.locate(point)),
            (_, Some(own)) => Some(if own.same(point) {
                Location::Inside
            } else {
                Location::Outside
            }),
            _ if !self.is_solid() => None,
            _ if self.can_be_pierced() => match self.as_prism() {
                Some(prism) => Some(prism.locate(point)),
                None => self.locate_by_piercing(point),
            },
            _ => self.locate_by_ray_cast(point),
        }
    }

    /// Locates a point in a feature that is not a region, with the general overlay if no fast path
    /// applies.
    fn locate_in_cells(&self, point: Point) -> EngineResult<Location> {
        if let Some(location) = self.locate_quickly(point) {
            return Ok(location);
        }
        let point_feature = Self::of_point(point);
        let Some(window) = Window::on(self, &point_feature.corners) else {
            return Ok(Location::Outside);
        };
        Ok(
            match overlay([&Window::whole(&point_feature), &window], false)?
                .parents
                .first()
            {
                None => Location::Outside,
                Some(&[_, cell]) if window.is_on_border(cell) => Location::Border,
                Some(_) => Location::Inside,
            },
        )
    }

    /// Locates a point within the bounding box of a solid, by the parity of the facets that a ray
    /// along the last axis pierces. The ray runs up or down, whichever leaves the box sooner.
    /// Returns `None` if the ray has a degenerate contact or its end overflows.
    fn locate_by_piercing(&self, point: Point) -> Option<Location> {
        let up = self.n() - 1;
        let bottom = self.corners[0][up];
        let top = self.corners[1][up];
        let at = point.coords[up];
        let mut beyond = SmallVec::<[f64; 4]>::from_slice(point.coords);
        beyond[up] = if top - at < at - bottom {
            (top + (top - bottom)).next_up()
        } else {
            (bottom - (top - bottom)).next_down()
        };
        if !beyond[up].is_finite() {
            return None;
        }
        let mut is_odd = false;
        self.pierce([point, Point::plain(&beyond)], |_| is_odd = !is_odd)
            .ok()?;
        Some(if is_odd {
            Location::Inside
        } else {
            Location::Outside
        })
    }

    /// Returns the points in which this feature, which must be a line, pierces `other`: a line in
    /// 2D or a surface in 3D.
    pub(super) fn crossing_points(&self, other: &Self) -> Result<Option<Stratum>, Undecided> {
        let line = &self.cells().complex;
        let mut points = Points::new(self.n());
        for edge in self.tops_near(other) {
            poll();
            for point in other.piercings(line.ends(edge).map(|end| line.point(end)))? {
                points.push(point.get());
            }
        }
        Ok((!points.is_empty()).then(|| Cells::from(Complex::new(points)).into()))
    }

    /// Clips this feature, which must be a line, by a solid. Returns the parts on the side `kept`,
    /// which is `Inside` or `Outside`.
    pub(super) fn clip_line(
        &self,
        solid: &Self,
        kept: Location,
    ) -> Result<Option<Stratum>, Undecided> {
        let line = self.cells();
        let edges = if kept == Location::Inside {
            self.tops_near(solid)
        } else {
            line.tops().collect()
        };
        let mut clipped = ClippedLine::new(line);
        let mut is_whole = edges.len() == line.tops().len();
        // The end vertex of the previous edge, and whether that vertex is on the kept side.
        let mut last: Option<(u32, bool)> = None;
        for edge in edges {
            poll();
            let [start, end] = line.complex.ends(edge);
            let piercings =
                solid.piercings([start, end].map(|vertex| line.complex.point(vertex)))?;
            let mut is_kept = match last {
                Some((vertex, is_kept)) if vertex == start => is_kept,
                _ => {
                    solid
                        .locate_point(line.complex.point(start))
                        .map_err(|_| Undecided)?
                        == kept
                }
            };
            is_whole &= is_kept && piercings.is_empty();
            let mut from = is_kept.then(|| clipped.vertex(start));
            for piercing in piercings {
                let at = clipped.points.push(piercing.get());
                clipped.edges.extend(from.map(|from| ([from, at], edge)));
                is_kept = !is_kept;
                from = is_kept.then_some(at);
            }
            if let Some(from) = from {
                let to = clipped.vertex(end);
                clipped.edges.push(([from, to], edge));
            }
            last = Some((end, is_kept));
        }
        Ok(if is_whole {
            Some(self.strata[0].clone())
        } else {
            clipped.finish().map(Stratum::from)
        })
    }
}

/// Collects the parts of a line that clipping keeps.
struct ClippedLine<'a> {
    line: &'a Cells,
    points: Points,
    /// The index in `points` of each kept vertex of `line`.
    point_of_vertex: FxHashMap<u32, u32>,
    /// The kept edges: the indices of their ends in `points`, and the edge of `line` that each came
    /// from.
    edges: Vec<([u32; 2], u32)>,
}

impl<'a> ClippedLine<'a> {
    fn new(line: &'a Cells) -> Self {
        Self {
            line,
            points: Points::new(line.complex.n()),
            point_of_vertex: FxHashMap::default(),
            edges: Vec::new(),
        }
    }

    /// Returns the index in `points` of a vertex of `line`, which is added on first use.
    fn vertex(&mut self, line_vertex: u32) -> u32 {
        *self
            .point_of_vertex
            .entry(line_vertex)
            .or_insert_with(|| self.points.push(self.line.complex.point(line_vertex)))
    }

    fn finish(self) -> Option<Cells> {
        let complex =
            Complex::of_edges(self.points, self.edges.iter().map(|edge| edge.0).collect());
        let line_directions = self
            .edges
            .iter()
            .map(|&(_, edge)| self.line.line_direction(edge))
            .collect();
        (!self.edges.is_empty()).then_some(Cells {
            complex,
            line_directions,
        })
    }
}
