//! Rounds a value to a grid, and keeps it sound.
//!
//! One *round* moves each vertex to the grid and builds the point set anew: an area or a solid is
//! where the moved border winds around. Where moved cells cross, that gives vertices off the grid,
//! which the next round moves. In the plane, the later rounds also lead each edge through the
//! vertices whose squares of the grid it passes. That is snap rounding, after which nothing crosses.
//! In 3D no such method is practical. There the rounds nearly always come to an end, and if they do
//! not, they start again with the squares displaced.

use std::sync::Arc;

use polytope_cells::complex::{Complex, Embedding, Incidence, Welder, net, simplify};
use polytope_cells::plane::Region;
use polytope_cells::validity::{WindingRule, rebuild};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Point, Span};
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, sort_by};

use super::Polytope;
use crate::features::{Prepared, Stratum, paths};
use crate::formats::{coord, face_triangles};

type Coord = [f64; 3];

/// The most rounds of one attempt.
const MAX_ROUNDS: usize = 8;
/// The share of a step from which each attempt rounds up.
const THRESHOLDS: [f64; 7] = [0.5, 0.4, 0.6, 0.25, 0.75, 0.1, 0.9];

impl Polytope {
    /// Returns a sound value whose coordinates are multiples of `step`.
    pub fn rounded(&self, step: f64) -> Result<Self> {
        if !(step.is_normal() && step > 0.0) {
            return Err(Error::new(
                Kind::Argument,
                format!("{step} is not a grid"),
                "Use a positive number, such as 0.001.",
            ));
        }
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        if self.axes.has_time || !matches!(self.axes.space, 2 | 3) {
            let message = format!("cannot round a value in {}", self.axes);
            let hint = "Round a shape in 2D or 3D, before it gets its time.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        for threshold in THRESHOLDS {
            if let Some(rounded) = attempt(feature, Lattice::new(step, threshold))? {
                return self.with(rounded);
            }
        }
        let message = format!("cannot round the value to a grid of {step} and keep it valid");
        Err(Error::new(Kind::Data, message, "Use a finer grid."))
    }
}

/// Returns the rounded feature, which may be nothing. Returns `None` if the rounds do not end, or
/// move a vertex by more than two steps.
fn attempt(feature: &Prepared, lattice: Lattice) -> Result<Option<Option<Prepared>>> {
    let mut current = feature.closure();
    for round in 0..=MAX_ROUNDS {
        let vertices: Vec<Point> = current.strata.iter().flat_map(Stratum::vertices).collect();
        if vertices.iter().all(|&vertex| lattice.holds(vertex)) {
            let is_sound = round < 2 || are_within(&vertices, feature, 2.0 * lattice.step)?;
            return Ok(is_sound.then_some(Some(current)));
        }
        let routes = if round > 0 && feature.n() == 2 {
            &vertices[..]
        } else {
            &[]
        };
        let mover = Mover::new(lattice, feature.n(), routes);
        let mut parts = Vec::new();
        for stratum in &current.strata {
            parts.extend(mover.moved(stratum)?);
        }
        match Prepared::union_of(&Vec::from_iter(&parts))? {
            Some(next) => current = next.straightened(),
            None => return Ok(Some(None)),
        }
    }
    Ok(None)
}

/// Whether all `points` are within `distance` of a feature, in the unit of the coordinates.
fn are_within(points: &[Point], feature: &Prepared, distance: f64) -> Result<bool> {
    let original = Polytope::verbatim(Some(feature.closure()), false, None);
    for point in points {
        if !original.is_within(&Polytope::of_point(point.coords)?, distance)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The points of the grid, and the rule by which one is chosen.
#[derive(Clone, Copy)]
struct Lattice {
    step: f64,
    /// The number of steps in a unit, if that is whole. Dividing by it gives the nearest float to a
    /// decimal, which multiplying by the step does not.
    steps_per_unit: Option<f64>,
    /// The share of a step from which a coordinate is rounded up.
    threshold: f64,
}

impl Lattice {
    fn new(step: f64, threshold: f64) -> Self {
        let steps_per_unit = Some(step.recip().round()).filter(|count| count.recip() == step);
        Self {
            step,
            steps_per_unit,
            threshold,
        }
    }

    /// Returns the point of the grid for a point. A coordinate stays if floats are about as coarse
    /// there as the grid.
    fn snap(self, point: Point) -> Coord {
        coord(point).map(|x| {
            let steps = (x / self.step + (1.0 - self.threshold)).floor();
            match self.steps_per_unit {
                _ if steps.abs() > 2f64.powi(48) => x,
                Some(count) => steps / count + 0.0,
                None => steps * self.step + 0.0,
            }
        })
    }

    fn holds(self, point: Point) -> bool {
        point.is_plain() && self.snap(point) == coord(point)
    }

    /// Returns where along a segment in the plane it passes the square of a point of the grid, if
    /// it does.
    fn passage(self, [p, q]: [Point; 2], centre: Coord) -> Option<f64> {
        let [mut from, mut to] = [0.0f64, 1.0];
        for (axis, centre) in centre[..2].iter().enumerate() {
            let (start, way) = (p.coords[axis] - centre, q.coords[axis] - p.coords[axis]);
            let [lo, hi] =
                [self.threshold - 1.0, self.threshold].map(|side| side * self.step - start);
            if way == 0.0 {
                (lo <= 0.0 && 0.0 < hi).then_some(())?;
            } else {
                from = from.max((lo / way).min(hi / way));
                to = to.min((lo / way).max(hi / way));
            }
        }
        (from < to).then(|| from.midpoint(to))
    }
}

/// Moves the strata of a feature in one round.
struct Mover {
    lattice: Lattice,
    n: usize,
    /// The points of the grid through which the edges that pass them are led.
    stops: Vec<Coord>,
    box_scale: BoxScale,
    tree: Bvh,
}

impl Mover {
    fn new(lattice: Lattice, n: usize, vertices: &[Point]) -> Self {
        let mut stops: Vec<Coord> = vertices
            .iter()
            .map(|&vertex| lattice.snap(vertex))
            .collect();
        sort_by(&mut stops, order);
        stops.dedup();
        let box_scale = BoxScale::sampling(2, stops.len(), |index| &stops[index]);
        let entries = (0..)
            .zip(&stops)
            .map(|(index, stop)| Entry::new(index, box_scale.bounds(&stop[..2])));
        Self {
            lattice,
            n,
            box_scale,
            tree: Bvh::new(entries.collect()),
            stops,
        }
    }

    /// Returns the points of the grid that replace an edge, from its start to its end.
    fn route(&self, ends: [Point; 2]) -> Vec<Coord> {
        let [first, last] = ends.map(|end| self.lattice.snap(end));
        let mut passed = Vec::new();
        let bounds = self
            .box_scale
            .bounds(&first[..2])
            .union(self.box_scale.bounds(&last[..2]));
        self.tree.search(&bounds, |index| {
            let stop = self.stops[index as usize];
            passed.extend(self.lattice.passage(ends, stop).map(|share| (share, stop)));
        });
        sort_by(&mut passed, order);
        let inner = passed
            .into_iter()
            .map(|(_, stop)| stop)
            .filter(|&stop| stop != first && stop != last);
        let mut route: Vec<Coord> = [first].into_iter().chain(inner).chain([last]).collect();
        route.dedup();
        route
    }

    /// Returns what is left of a stratum when its vertices have moved.
    fn moved(&self, stratum: &Stratum) -> Result<Option<Prepared>> {
        if (stratum.dim(), self.n) == (2, 2) {
            let mut edges = Vec::new();
            Stratum::Region(stratum.region()).each_edge(|ends| {
                edges.extend(
                    self.route(ends)
                        .array_windows::<2>()
                        .map(|ends| ends.map(|[x, y, _]| [x, y])),
                );
            });
            let region = if edges.is_empty() {
                Ok(None)
            } else {
                Region::of_positive_winding(edges.into_iter())
            };
            let region = region.map_err(|failure| failure.to_feature_error())?;
            return Ok(region.map(|region| Stratum::Region(Arc::new(region)).into()));
        }

        let cells = stratum.cells();
        let complex = &cells.complex;
        let mut welder = Welder::new(self.n);
        let vertex = |welder: &mut Welder, at: &Coord| welder.vertex(Point::plain(&at[..self.n]));
        match stratum.dim() {
            0 => cells
                .tops()
                .for_each(|top| _ = vertex(&mut welder, &self.lattice.snap(complex.point(top)))),
            1 => {
                for ends in paths(&cells)
                    .iter()
                    .flat_map(|path| path.array_windows::<2>())
                    .polled()
                {
                    for leg in self
                        .route(ends.map(|end| complex.point(end.vertex)))
                        .array_windows::<2>()
                    {
                        let [from, to] = leg.each_ref().map(|at| vertex(&mut welder, at));
                        welder.edge(from, to);
                    }
                }
            }
            _ => return self.moved_faces(complex),
        }
        Prepared::of_valid(self.n, vec![welder.into_builder().finish().complex])
    }

    /// Moves a surface or a solid in 3D, as triangles. Those that stay in one plane are merged again.
    fn moved_faces(&self, complex: &Complex) -> Result<Option<Prepared>> {
        let space = Embedding::new(complex);
        let solid = complex.cells(3).next();
        let faces: Vec<Incidence> = match solid {
            Some(solid) => complex
                .facets(solid)
                .map(|face| face.times(space.orientation(solid)))
                .collect(),
            None => complex
                .cells(2)
                .map(|face| Incidence::new(face, 1))
                .collect(),
        };
        let mut welder = Welder::new(3);
        let mut triangles = Vec::new();
        for corners in faces
            .iter()
            .flat_map(|face| face_triangles(&space, face.cell(), face.sigma()))
            .polled()
        {
            let corners = corners.map(|corner| self.lattice.snap(complex.point(corner)));
            let corners = corners.each_ref().map(|corner| Point::plain(corner));
            if Span::through(corners, 2).dim() == 2 {
                let vertices = corners.map(|corner| welder.vertex(corner));
                triangles.push(welder.simplex(&vertices));
            }
        }
        if solid.is_none() {
            return Prepared::of_valid(3, vec![welder.into_builder().finish().complex]);
        }

        let border = net(triangles);
        if border.is_empty() {
            return Ok(None);
        }
        welder.builder.cell(3, border);
        let all = welder.into_builder().finish().complex;
        let Some(filled) = rebuild(&all.select([all.len() - 1]).complex, WindingRule::Positive)
        else {
            return Ok(None);
        };
        let merged = simplify(&filled.complex, |vertex| self.lattice.holds(vertex)).complex;
        let stratum = Stratum::of_proper(merged).map_err(|failure| failure.to_feature_error())?;
        Ok(Some(stratum.into()))
    }
}
