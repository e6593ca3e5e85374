//! Lets a blade cut where its points, or the ends of its lines, were rounded onto a border. Only
//! the blade changes, so the parts still add up to the value exactly.

use polytope_cells::simplex::{SolverStats, shortest_vector};
use polytope_kernel::error::Result;
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::index::{BoxScale, Bvh, Entry};

use super::Polytope;
use crate::features::{Prepared, Stratum};

/// The share of the largest coordinate by which an end may miss.
const MISS: f64 = 1e-12;
/// The most by which a line is lengthened, as a multiple of what it may miss by.
const MAX_EXTENSION: f64 = 1e4;

/// A point of a blade, or the end of one of its lines.
struct End<'a> {
    at: Point<'a>,
    /// The other end of the last edge of a line, and the vertex that `at` is.
    line: Option<(Point<'a>, u32)>,
    /// The edges within reach, on the axes of the blade.
    near: Vec<[OwnedPoint; 2]>,
}

impl Polytope {
    /// Returns this blade with the ends that all but reach an edge of `whole` brought onto it, or
    /// `None` if there are none. In the plane, a line may also all but reach another.
    pub(super) fn sharpened_for(&self, whole: &Self) -> Result<Option<Self>> {
        let (Some(blade), Some(target), false) =
            (self.feature(), whole.feature(), self.axes.has_time)
        else {
            return Ok(None);
        };
        let n = blade.n();
        let mut ends = ends_of(blade);
        let largest = target
            .corners
            .iter()
            .flat_map(|corner| &corner[..n])
            .fold(0.0, |most: f64, x| most.max(x.abs()));
        let reach = MISS * largest;
        let own_lines = blade.stratum(1).filter(|_| n == 2);
        find_near_edges(&mut ends, target.strata.iter().chain(own_lines), reach);
        ends.retain(|end| !end.near.is_empty());

        let mut added = Vec::new();
        let mut moved = Vec::new();
        for end in &ends {
            match end.line {
                Some((from, vertex)) if n == 2 => {
                    moved.extend(end.extended(from, reach).map(|to| (vertex, to)))
                }
                _ => added.extend(
                    end.nearest_on_edge(reach)
                        .map(|point| Prepared::of_point(point.get())),
                ),
            }
        }
        if added.is_empty() && moved.is_empty() {
            return Ok(None);
        }
        for stratum in &blade.strata {
            match stratum {
                Stratum::Cells(lines) if lines.dim() == 1 && !moved.is_empty() => {
                    let mut points = Points::new(n);
                    for vertex in lines.complex.cells(0) {
                        let found = moved.binary_search_by_key(&vertex, |own| own.0);
                        points.push(
                            found.map_or(lines.complex.point(vertex), |index| moved[index].1.get()),
                        );
                    }
                    added.extend(Prepared::of_valid(
                        n,
                        vec![lines.complex.clone().moved(points)],
                    )?);
                }
                _ => added.push(stratum.clone().into()),
            }
        }
        Ok(Some(Self::verbatim(
            Prepared::union_of(&Vec::from_iter(&added))?,
            false,
            self.srid,
        )))
    }
}

/// Returns the points of a blade, and then the ends of its lines in the order of their vertices.
fn ends_of(blade: &Prepared) -> Vec<End<'_>> {
    let mut ends = Vec::new();
    for stratum in blade.strata.iter().filter(|own| own.dim() < 2) {
        let Stratum::Cells(cells) = stratum else {
            continue;
        };
        let complex = &cells.complex;
        let mut neighbours = vec![(0u32, 0); complex.first(1) as usize];
        for [p, q] in complex.cells(1).map(|edge| complex.ends(edge)) {
            neighbours[p as usize] = (neighbours[p as usize].0 + 1, q);
            neighbours[q as usize] = (neighbours[q as usize].0 + 1, p);
        }
        for (vertex, (degree, neighbour)) in (0..).zip(neighbours).filter(|(_, own)| own.0 < 2) {
            let line = (degree == 1).then(|| (complex.point(neighbour), vertex));
            ends.push(End {
                at: complex.point(vertex),
                line,
                near: Vec::new(),
            });
        }
    }
    ends
}

/// Gives each end the edges of the `strata` that are within `reach` of it.
fn find_near_edges<'a>(ends: &mut [End], strata: impl Iterator<Item = &'a Stratum>, reach: f64) {
    let Some(n) = ends.first().map(|end| end.at.coords.len()) else {
        return;
    };
    let box_scale = BoxScale::sampling(n, ends.len(), |index| ends[index].at.coords);
    let around = |end: &End| {
        let [lo, hi] = [-reach, reach]
            .map(|by| box_scale.bounds(&Vec::from_iter(end.at.coords.iter().map(|x| x + by))));
        lo.union(hi)
    };
    let tree = Bvh::new(
        (0..)
            .zip(&*ends)
            .map(|(index, end)| Entry::new(index, around(end)))
            .collect(),
    );
    for stratum in strata {
        stratum.each_edge(|edge| {
            let [p, q] = edge.map(|end| &end.coords[..n]);
            tree.search(&box_scale.bounds(p).union(box_scale.bounds(q)), |index| {
                let end = &mut ends[index as usize];
                if distance_to_edge(end.at.coords, p, q) <= reach {
                    end.near
                        .push(edge.map(|own| OwnedPoint::gather((0..n).map(|axis| (own, axis)))));
                }
            });
        });
    }
}

fn distance_to_edge(at: &[f64], p: &[f64], q: &[f64]) -> f64 {
    let dot = |x: &[f64], y: &[f64]| {
        (0..p.len())
            .map(|axis| (x[axis] - p[axis]) * (y[axis] - p[axis]))
            .sum::<f64>()
    };
    let share = if p == q {
        0.0
    } else {
        (dot(at, q) / dot(q, q)).clamp(0.0, 1.0)
    };
    (0..p.len())
        .map(|axis| at[axis] - p[axis] - share * (q[axis] - p[axis]))
        .fold(0.0, f64::hypot)
}

/// Returns the exact shortest vector to an edge from a point or a segment, or `None` if they meet.
fn gap(edge: &[OwnedPoint; 2], from: &[Point]) -> Option<OwnedPoint> {
    let ends = edge.each_ref().map(OwnedPoint::get);
    let ends = &ends[usize::from(ends[0].same(ends[1]))..];
    let vector = shortest_vector(ends, from, None, &SolverStats::default())?;
    let is_zero = vector.get().is_plain() && vector.get().coords.iter().all(|&x| x == 0.0);
    (!is_zero).then_some(vector)
}

impl End<'_> {
    /// Returns the point to which a line in the plane that comes `from` a point is lengthened, so
    /// that it crosses the near edges. Returns `None` if it meets them as it is.
    fn extended(&self, from: Point, reach: f64) -> Option<OwnedPoint> {
        let way = |p: Point, q: Point| [0, 1].map(|axis| q.coords[axis] - p.coords[axis]);
        let [x, y] = way(from, self.at);
        let length = x.hypot(y);
        let needed = |edge: &[OwnedPoint; 2]| {
            let [u, v] = way(edge[0].get(), edge[1].get());
            let sine = (x * v - y * u).abs() / (length * u.hypot(v));
            2.0 * reach * sine.recip().min(MAX_EXTENSION)
        };
        let missed = self.near.iter().filter(|edge| {
            !edge[0].get().same(edge[1].get()) && gap(edge, &[from, self.at]).is_some()
        });
        let share = (missed.map(needed).reduce(f64::max)? / length)
            .log2()
            .ceil()
            .exp2();
        share.is_normal().then(|| self.at.toward(from, -share))
    }

    /// Returns a vertex within `reach`, or else the nearest point of an edge. Returns `None` if the
    /// end, or its edge, meets an edge as it is.
    fn nearest_on_edge(&self, reach: f64) -> Option<OwnedPoint> {
        let own: Vec<Point> = self
            .line
            .iter()
            .map(|line| line.0)
            .chain([self.at])
            .collect();
        self.near
            .iter()
            .all(|edge| gap(edge, &own).is_some())
            .then_some(())?;
        let is_near = |vertex: &&OwnedPoint| {
            distance_to_edge(self.at.coords, vertex.get().coords, vertex.get().coords) <= reach
        };
        match self.near.iter().flatten().find(is_near) {
            Some(vertex) => Some(vertex.clone()),
            None => Some(self.at.moved(gap(&self.near[0], &[self.at])?.get(), 1)),
        }
    }
}
