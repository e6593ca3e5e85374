//! Points and lines against the facets of the plane or of space, in general position.
//!
//! A segment *pierces* a facet if it passes through it in one point that is inside both. While that
//! is all that happens, each piercing leads into a solid or out of it, and no cells need to be
//! overlaid. As soon as anything merely touches, the answer here is "unclear", and the general
//! engine gives it.

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::plane::Location;
use polytope_kernel::exact::{Axes, OwnedPoint, Point, Points, meet, orient2, orient3};
use polytope_kernel::limits::{poll, sort_by};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::window::{Window, overlay};
use super::{EngineResult, Prepared};
use crate::features::{Cells, Stratum};

enum Passage<'a> {
    Misses,
    /// With points that span the facet's flat. An edge has its end twice.
    Pierces([Point<'a>; 3]),
    Unclear,
}

/// A segment touches something, or may.
pub(super) struct Unclear;

fn through_edge<'a>([p, q]: [Point; 2], [r, s]: [Point<'a>; 2]) -> Passage<'a> {
    let plane = Axes::all(2);
    let of_edge = orient2(p, q, r, plane) * orient2(p, q, s, plane);
    if of_edge > 0 {
        return Passage::Misses;
    }
    match (of_edge, orient2(r, s, p, plane) * orient2(r, s, q, plane)) {
        (_, 1) => Passage::Misses,
        (-1, -1) => Passage::Pierces([r, s, s]),
        _ => Passage::Unclear,
    }
}

fn through_face<'a>([p, q]: [Point; 2], complex: &'a Complex, face: u32) -> Passage<'a> {
    let Some(corners) = complex.triangle(face) else {
        return through_polygon([p, q], complex, face);
    };
    let [r, s, t] = corners.map(|corner| complex.point(corner));
    let first = orient3(p, q, r, s);
    let second = orient3(p, q, s, t);
    if first * second < 0 {
        return Passage::Misses;
    }
    let third = orient3(p, q, t, r);
    if third * (first + second) < 0 {
        return Passage::Misses;
    }
    match orient3(r, s, t, p) * orient3(r, s, t, q) {
        1 => Passage::Misses,
        -1 if first * second * third != 0 => Passage::Pierces([r, s, t]),
        _ => Passage::Unclear,
    }
}

/// Seen along the segment, its line is a point. That is in the face if the edges cross a ray from
/// it an odd number of times. The ray is the one that passes through the face's first vertex.
fn through_polygon<'a>([p, q]: [Point; 2], complex: &'a Complex, face: u32) -> Passage<'a> {
    let apex = complex.point(complex.anchor(face));
    let edges = || {
        complex
            .facets(face)
            .map(|edge| complex.run(edge).map(|end| complex.point(end)))
    };
    // Three points on a line give 0 for both ends, as does a segment that lies in the plane.
    let sides = |[r, s]: [Point<'a>; 2]| ([apex, r, s], [p, q].map(|end| orient3(apex, r, s, end)));
    let away = edges().filter(|ends| !ends.iter().any(|end| end.same(apex)));
    let frame = match away.map(sides).find(|(_, sides)| *sides != [0; 2]) {
        Some((_, [x, y])) if x == y => return Passage::Misses,
        Some((frame, [x, y])) if x == -y => frame,
        _ => return Passage::Unclear,
    };
    let is_left = |corner: Point| !corner.same(apex) && orient3(p, q, apex, corner) > 0;
    let mut is_odd = false;
    for [r, s] in edges() {
        poll();
        let side = orient3(p, q, r, s);
        if side == 0 {
            return Passage::Unclear;
        }
        is_odd ^= is_left(r) != is_left(s) && (side > 0) == is_left(s);
    }
    if is_odd {
        Passage::Pierces(frame)
    } else {
        Passage::Misses
    }
}

impl Prepared {
    /// Whether all its elements are facets that a segment can pierce.
    pub(super) fn can_be_pierced(&self) -> bool {
        matches!(self.n(), 2 | 3) && self.strata.len() == 1 && self.dim() + 1 >= self.n()
    }

    /// Visits points that span each facet that a segment pierces.
    #[inline]
    fn pierce(&self, ends: [Point; 2], mut visit: impl FnMut(&[Point])) -> Result<(), Unclear> {
        let n = self.n();
        let passage = |element: u32| {
            if let Some(region) = self.region() {
                return through_edge(ends, [region.point(element), region.point(element + 1)]);
            }
            let complex = &self.cells().complex;
            match complex.dim(element) {
                // A puncture.
                dim if dim + 1 < n => Passage::Unclear,
                1 => through_edge(ends, complex.ends(element).map(|end| complex.point(end))),
                _ => through_face(ends, complex, element),
            }
        };
        let is_unclear = self.any_along(ends, |element| match passage(element) {
            Passage::Misses => false,
            Passage::Pierces(frame) => {
                visit(&frame[..n]);
                false
            }
            Passage::Unclear => true,
        });
        if is_unclear { Err(Unclear) } else { Ok(()) }
    }

    /// The points in which a segment pierces its facets, from the segment's start.
    fn piercings(&self, ends: [Point; 2]) -> Result<SmallVec<[OwnedPoint; 2]>, Unclear> {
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

    /// The same as [`Self::locate`].
    #[inline]
    pub fn locate_point(&self, point: Point) -> EngineResult<Location> {
        self.region().map_or_else(
            || self.locate_in_cells(point),
            |region| Ok(region.locate(point)),
        )
    }

    /// The same where that takes no overlay.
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
        match (self.region(), self.lone_point()) {
            (Some(region), _) => Some(region.locate(point)),
            (_, Some(own)) => Some(if own.same(point) {
                Location::Inside
            } else {
                Location::Outside
            }),
            _ if !self.is_solid() => None,
            _ if self.can_be_pierced() => self.locate_by_piercing(point),
            _ => self.locate_by_levels(point),
        }
    }

    fn locate_in_cells(&self, point: Point) -> EngineResult<Location> {
        if let Some(location) = self.locate_quickly(point) {
            return Ok(location);
        }
        let alone = Self::of_point(point);
        let Some(window) = Window::on(self, &alone.corners) else {
            return Ok(Location::Outside);
        };
        Ok(
            match overlay([&Window::whole(&alone), &window], false)?
                .parents
                .first()
            {
                None => Location::Outside,
                Some(&[_, cell]) if window.is_on_border(cell) => Location::Border,
                Some(_) => Location::Inside,
            },
        )
    }

    /// For a point in the box of a solid: by the parity of the facets above it or below it,
    /// whichever way is shorter.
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

    /// For a line: the points in which it pierces the facets of a line of the plane, or of a
    /// surface in space.
    pub(super) fn points_on(&self, other: &Self) -> Result<Option<Stratum>, Unclear> {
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

    /// For a line: its stretches on one side of a solid, `Inside` or `Outside`.
    pub(super) fn stretches(
        &self,
        solid: &Self,
        kept: Location,
    ) -> Result<Option<Stratum>, Unclear> {
        let line = self.cells();
        let edges = if kept == Location::Inside {
            self.tops_near(solid)
        } else {
            line.tops().collect()
        };
        let mut cut = CutLine::new(line);
        let mut is_whole = edges.len() == line.tops().len();
        // The end of the edge before, and whether that is kept.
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
                        .map_err(|_| Unclear)?
                        == kept
                }
            };
            is_whole &= is_kept && piercings.is_empty();
            let mut from = is_kept.then(|| cut.vertex(start));
            for piercing in piercings {
                let at = cut.points.push(piercing.get());
                cut.edges.extend(from.map(|from| ([from, at], edge)));
                is_kept = !is_kept;
                from = is_kept.then_some(at);
            }
            if let Some(from) = from {
                let to = cut.vertex(end);
                cut.edges.push(([from, to], edge));
            }
            last = Some((end, is_kept));
        }
        Ok(if is_whole {
            Some(self.strata[0].clone())
        } else {
            cut.finish().map(Stratum::from)
        })
    }
}

/// The stretches of a line that are kept so far.
struct CutLine<'a> {
    line: &'a Cells,
    points: Points,
    /// Where the line's own vertices are among those.
    places: FxHashMap<u32, u32>,
    /// Each with the edge of the line that it is from.
    edges: Vec<([u32; 2], u32)>,
}

impl<'a> CutLine<'a> {
    fn new(line: &'a Cells) -> Self {
        Self {
            line,
            points: Points::new(line.complex.n()),
            places: FxHashMap::default(),
            edges: Vec::new(),
        }
    }

    fn vertex(&mut self, own: u32) -> u32 {
        *self
            .places
            .entry(own)
            .or_insert_with(|| self.points.push(self.line.complex.point(own)))
    }

    fn finish(self) -> Option<Cells> {
        let mut complex = Complex::new(self.points);
        for &([from, to], _) in &self.edges {
            complex.push(1, [Incidence::new(from, -1), Incidence::new(to, 1)]);
        }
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
