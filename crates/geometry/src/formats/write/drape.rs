//! Drapes a 2D result over the feature that it was cut from, which gives each vertex that feature's
//! Z. The heights are only for output: no geometric decision depends on them.

use polytope_cells::complex::Complex;
use polytope_cells::shape::{Coord, Part, Path, Shape};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry, Extent};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::threads::PollingOnce;
use smallvec::SmallVec;
use spade::{
    ConstrainedDelaunayTriangulation, FloatTriangulation, HasPosition, Point2, Triangulation,
};

use super::rings::coord;
use crate::space::map::{MAP, turns_onto};

/// The heights of a feature, from which Z is interpolated for 2D geometry that was cut from it.
pub struct Drape {
    /// The edges of the feature in 3D. An isolated point is stored as an edge of zero length.
    edges: Vec<[Coord; 2]>,
    /// The BVH of the edges in 2D, built on first use.
    index: PollingOnce<(BoxScale, Bvh)>,
    /// The triangulation that gives heights between the edges, built on first use.
    tin: PollingOnce<Tin>,
}

/// Returns the Z of an edge at the 2D position `at`, if that position is on the edge up to rounding
/// error. A vertical edge gives its higher end.
fn height_on([p, q]: &[Coord; 2], at: &Coord) -> Option<f64> {
    if let Some(end) = [p, q]
        .into_iter()
        .filter(|end| end[..2] == at[..2])
        .max_by(|x, y| order(&x[2], &y[2]))
    {
        return Some(end[2]);
    }
    let along = [q[0] - p[0], q[1] - p[1]];
    let length = (q[0] - p[0]).hypot(q[1] - p[1]);
    let t = (((at[0] - p[0]) * (along[0] / length) + (at[1] - p[1]) * (along[1] / length))
        / length)
        .clamp(0.0, 1.0);
    let off = (at[0] - p[0] - t * along[0]).hypot(at[1] - p[1] - t * along[1]);
    (off <= 8.0 * f64::EPSILON * (at[0].abs() + at[1].abs() + length))
        .then(|| p[2] + t * (q[2] - p[2]))
}

impl Drape {
    fn new(edges: Vec<[Coord; 2]>) -> Self {
        Self {
            edges,
            index: PollingOnce::default(),
            tin: PollingOnce::default(),
        }
    }

    /// Collects the heights of the points and edges of some shapes.
    pub fn of_shapes(shapes: &[Shape]) -> Self {
        let mut edges = Vec::new();
        for part in shapes.iter().flat_map(Shape::parts) {
            poll();
            let pairs = |path: &Path| {
                path.windows(2)
                    .map(|pair| [pair[0], pair[1]])
                    .collect::<Vec<_>>()
            };
            match part {
                Part::Points(points) => edges.extend(points.iter().map(|&point| [point; 2])),
                Part::Lines(lines) => edges.extend(lines.iter().flat_map(pairs)),
                Part::Faces(faces) | Part::Solid(faces) => {
                    edges.extend(faces.iter().flatten().flat_map(pairs))
                }
            }
        }
        Self::new(edges)
    }

    /// Collects the heights of the edges and isolated vertices of a complex.
    pub fn of_cells(cells: &Complex) -> Self {
        let isolated = cells
            .tops()
            .into_iter()
            .filter(|&top| top < cells.first(1))
            .map(|vertex| [vertex; 2]);
        let ends = cells
            .cells(1)
            .map(|edge| cells.ends(edge))
            .chain(isolated)
            .polled();
        Self::new(
            ends.map(|ends| ends.map(|end| coord(cells.point(end))))
                .collect(),
        )
    }

    /// Returns the heights for the feature's normal form on the globe: each edge is repeated in
    /// each turn of longitude in which it touches the map.
    pub fn wrapped(&self) -> Self {
        let mut edges = Vec::new();
        for ends in self.edges.iter().polled() {
            let [p, q] = ends.map(|[x, y, _]| Extent::at([x, y]));
            let turns = turns_onto(p.union(q), MAP);
            edges.extend(turns.map(|turn| ends.map(|[x, y, z]| [x + turn, y, z])));
        }
        Self::new(edges)
    }

    /// Sets the Z of every vertex of `part` to the feature's height at that position.
    pub fn set_heights(&self, part: &mut Part) {
        let each = |path: &mut Path| path.iter_mut().for_each(|at| at[2] = self.height(at));
        match part {
            Part::Points(points) => each(points),
            Part::Lines(lines) => lines
                .iter_mut()
                .for_each(|line| *line = self.drape_line(line)),
            Part::Faces(faces) | Part::Solid(faces) => faces.iter_mut().flatten().for_each(each),
        }
    }

    /// Returns a line with heights. Each segment takes them from the highest edge that it lies
    /// along, so a line that crosses over itself keeps both heights at the crossing.
    fn drape_line(&self, line: &Path) -> Path {
        let mut draped = Path::new();
        for pair in line.windows(2) {
            let along = |edge: u32| {
                let edge = &self.edges[edge as usize];
                Some([height_on(edge, &pair[0])?, height_on(edge, &pair[1])?])
            };
            let heights = self.edges_near(&pair[0]).into_iter().filter_map(along);
            let heights = heights.max_by(|x, y| order(&[x[0] + x[1], x[0]], &[y[0] + y[1], y[0]]));
            let heights = heights.unwrap_or_else(|| [self.height(&pair[0]), self.height(&pair[1])]);
            draped.extend([0, 1].map(|end| [pair[end][0], pair[end][1], heights[end]]));
        }
        draped.dedup();
        draped
    }

    /// Returns the sorted indices of the edges whose 2D bounding boxes contain `at`.
    fn edges_near(&self, at: &Coord) -> SmallVec<[u32; 8]> {
        let (box_scale, tree) = self.index.get_or_init(|| {
            let box_scale = BoxScale::sampling(2, self.edges.len(), |index| &self.edges[index][0]);
            let bounds = |[p, q]: &[Coord; 2]| -> Bounds {
                box_scale.bounds(&p[..2]).union(box_scale.bounds(&q[..2]))
            };
            (
                box_scale,
                Bvh::new(
                    (0..)
                        .zip(&self.edges)
                        .map(|(index, edge)| Entry::new(index, bounds(edge)))
                        .collect(),
                ),
            )
        });
        poll();
        let mut near = SmallVec::new();
        tree.search(&box_scale.bounds(&at[..2]), |edge| near.push(edge));
        near.sort_unstable();
        near
    }

    /// Returns the height of the highest edge through a 2D position. Between the edges, the height
    /// is interpolated in a triangulation of them.
    fn height(&self, at: &Coord) -> f64 {
        let on_edges = self
            .edges_near(at)
            .into_iter()
            .filter_map(|edge| height_on(&self.edges[edge as usize], at));
        on_edges
            .reduce(f64::max)
            .unwrap_or_else(|| self.tin.get_or_init(|| Tin::new(&self.edges)).height(at))
    }
}

/// A vertex of the triangulation: a scaled 2D position with its height.
struct TinVertex {
    point: Point2<f64>,
    height: f64,
}

impl HasPosition for TinVertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        poll();
        self.point
    }
}

/// A triangulated irregular network (TIN): the constrained Delaunay triangulation of a feature's
/// edges in 2D, with a height at each vertex.
struct Tin {
    mesh: ConstrainedDelaunayTriangulation<TinVertex>,
    /// A power of two that brings the coordinates into the range that the `spade` crate accepts.
    scale: f64,
}

impl Tin {
    fn new(edges: &[[Coord; 2]]) -> Self {
        // Among vertices with the same 2D position, the highest sorts first and is the one that is
        // kept.
        let mut corners: Vec<Coord> = edges.as_flattened().to_vec();
        sort_by(&mut corners, |x, y| {
            order(&x[..2], &y[..2]).then(order(&y[2], &x[2]))
        });
        corners.dedup_by(|x, y| x[..2] == y[..2]);
        let largest = corners.iter().fold(f64::MIN_POSITIVE, |most, [x, y, _]| {
            most.max(x.abs()).max(y.abs())
        });
        let mut tin = Self {
            mesh: Default::default(),
            scale: 2f64.powi(-(largest.log2() as i32)),
        };
        let vertices = corners.iter().map(|corner| TinVertex {
            point: tin.scaled(corner),
            height: corner[2],
        });
        let index = |end: &Coord| corners.partition_point(|corner| corner[..2] < end[..2]);
        let constraints = edges
            .iter()
            .map(|edge| edge.each_ref().map(index))
            .filter(|[start, end]| start != end);
        // An edge that crosses another in 2D is not used as a constraint.
        tin.mesh = ConstrainedDelaunayTriangulation::try_bulk_load_cdt(
            vertices.collect(),
            constraints.collect(),
            drop,
        )
        .unwrap_or_default();
        tin
    }

    /// Converts a position to the scaled coordinates of the triangulation.
    fn scaled(&self, at: &Coord) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(at[0] * self.scale, at[1] * self.scale))
    }

    /// Interpolates the height linearly at a 2D position. Outside the triangulation, returns the
    /// height of the nearest vertex.
    fn height(&self, at: &Coord) -> f64 {
        let point = self.scaled(at);
        let nearest = || {
            let distance = |vertex: &TinVertex| {
                (vertex.position().x - point.x).hypot(vertex.point.y - point.y)
            };
            let vertices = self
                .mesh
                .vertices()
                .map(|vertex| (distance(vertex.data()), vertex.data().height));
            vertices.min_by(order).map_or(0.0, |(_, height)| height)
        };
        let between = self
            .mesh
            .barycentric()
            .interpolate(|vertex| vertex.data().height, point);
        between
            .filter(|height| height.is_finite())
            .unwrap_or_else(nearest)
    }
}
