//! Gives geometry on the map the Z of the feature that it was cut from. No decision about a shape
//! depends on this.

use polytope_cells::complex::Complex;
use polytope_cells::shape::{Coord, Part, Path, Shape};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use polytope_kernel::threads::Once;
use spade::{
    ConstrainedDelaunayTriangulation, FloatTriangulation, HasPosition, Point2, Triangulation,
};

use super::outline::coord;

/// The edges of a feature with their heights. A lone point is an edge without length.
pub struct Drape {
    edges: Vec<[Coord; 2]>,
    index: Once<(BoxScale, Bvh)>,
    surface: Once<Surface>,
}

/// The height of an edge at a point of the map, if the point is on it but for rounding.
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
            index: Once::default(),
            surface: Once::default(),
        }
    }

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

    pub fn of_cells(cells: &Complex) -> Self {
        let lone = cells
            .tops()
            .into_iter()
            .filter(|&top| top < cells.first(1))
            .map(|vertex| [vertex; 2]);
        let ends = cells
            .cells(1)
            .map(|edge| cells.ends(edge))
            .chain(lone)
            .polled();
        Self::new(
            ends.map(|ends| ends.map(|end| coord(cells.point(end))))
                .collect(),
        )
    }

    pub fn lift(&self, part: &mut Part) {
        let each = |path: &mut Path| path.iter_mut().for_each(|at| at[2] = self.height(at));
        match part {
            Part::Points(points) => each(points),
            Part::Lines(lines) => lines
                .iter_mut()
                .for_each(|line| *line = self.lift_line(line)),
            Part::Faces(faces) | Part::Solid(faces) => faces.iter_mut().flatten().for_each(each),
        }
    }

    /// Each segment follows the highest edge that it lies along, so a line that crosses over itself
    /// keeps both heights.
    fn lift_line(&self, line: &Path) -> Path {
        let mut lifted = Path::new();
        for pair in line.windows(2) {
            let along = |edge: u32| {
                let edge = &self.edges[edge as usize];
                Some([height_on(edge, &pair[0])?, height_on(edge, &pair[1])?])
            };
            let heights = self.edges_near(&pair[0]).into_iter().filter_map(along);
            let heights = heights.max_by(|x, y| order(&[x[0] + x[1], x[0]], &[y[0] + y[1], y[0]]));
            let heights = heights.unwrap_or_else(|| [self.height(&pair[0]), self.height(&pair[1])]);
            lifted.extend([0, 1].map(|end| [pair[end][0], pair[end][1], heights[end]]));
        }
        lifted.dedup();
        lifted
    }

    /// Ascending.
    fn edges_near(&self, at: &Coord) -> Vec<u32> {
        let (box_scale, tree) = self.index.get_or_init(|| {
            let box_scale = BoxScale::sampling(2, self.edges.len(), |place| &self.edges[place][0]);
            let bounds = |[p, q]: &[Coord; 2]| -> Bounds {
                box_scale.bounds(&p[..2]).union(box_scale.bounds(&q[..2]))
            };
            (
                box_scale,
                Bvh::new(
                    (0..)
                        .zip(&self.edges)
                        .map(|(place, edge)| Entry::new(place, bounds(edge)))
                        .collect(),
                ),
            )
        });
        poll();
        let mut near = Vec::new();
        tree.search(&box_scale.bounds(&at[..2]), |edge| near.push(edge));
        near.sort_unstable();
        near
    }

    /// That of the highest edge at a point, and between the edges that of a triangulation of them.
    fn height(&self, at: &Coord) -> f64 {
        let on_edges = self
            .edges_near(at)
            .into_iter()
            .filter_map(|edge| height_on(&self.edges[edge as usize], at));
        on_edges.reduce(f64::max).unwrap_or_else(|| {
            self.surface
                .get_or_init(|| Surface::new(&self.edges))
                .height(at)
        })
    }
}

struct Peg {
    place: Point2<f64>,
    height: f64,
}

impl HasPosition for Peg {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        poll();
        self.place
    }
}

struct Surface {
    mesh: ConstrainedDelaunayTriangulation<Peg>,
    /// A power of two that brings the coordinates into the range that spade accepts.
    scale: f64,
}

impl Surface {
    fn new(edges: &[[Coord; 2]]) -> Self {
        // The highest of the vertices in one place comes first, and stays.
        let mut corners: Vec<Coord> = edges.as_flattened().to_vec();
        sort_by(&mut corners, |x, y| {
            order(&x[..2], &y[..2]).then(order(&y[2], &x[2]))
        });
        corners.dedup_by(|x, y| x[..2] == y[..2]);
        let largest = corners.iter().fold(f64::MIN_POSITIVE, |most, [x, y, _]| {
            most.max(x.abs()).max(y.abs())
        });
        let mut surface = Self {
            mesh: Default::default(),
            scale: 2f64.powi(-(largest.log2() as i32)),
        };
        let pegs = corners.iter().map(|corner| Peg {
            place: surface.place(corner),
            height: corner[2],
        });
        let index = |end: &Coord| corners.partition_point(|corner| corner[..2] < end[..2]);
        let constraints = edges
            .iter()
            .map(|edge| edge.each_ref().map(index))
            .filter(|[start, end]| start != end);
        // An edge that crosses another on the map is passed over.
        surface.mesh = ConstrainedDelaunayTriangulation::try_bulk_load_cdt(
            pegs.collect(),
            constraints.collect(),
            drop,
        )
        .unwrap_or_default();
        surface
    }

    fn place(&self, at: &Coord) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(at[0] * self.scale, at[1] * self.scale))
    }

    fn height(&self, at: &Coord) -> f64 {
        let place = self.place(at);
        let nearest = || {
            let distance = |peg: &Peg| (peg.position().x - place.x).hypot(peg.place.y - place.y);
            let pegs = self
                .mesh
                .vertices()
                .map(|peg| (distance(peg.data()), peg.data().height));
            pegs.min_by(order).map_or(0.0, |(_, height)| height)
        };
        let between = self
            .mesh
            .barycentric()
            .interpolate(|peg| peg.data().height, place);
        between
            .filter(|height| height.is_finite())
            .unwrap_or_else(nearest)
    }
}
