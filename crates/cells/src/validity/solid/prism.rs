//! Recognizes a valid upright prism, such as a building of one height, a storey or a voxel.

use polytope_kernel::exact::{Axes, OwnedPoint, Point, Sign, orient2, orient3};
use polytope_kernel::limits::{Polled, sort_by};
use smallvec::SmallVec;

use crate::complex::{Complex, Incidence, chain_sign};
use crate::plane::{Location, Region};

const Z: usize = 2;

/// A list of edges.
type Edges = SmallVec<[u32; 16]>;

/// A solid between a flat floor and a flat roof over one polygon, with one upright wall of four
/// corners for each edge of that polygon. The floor and the roof may slope.
pub struct Prism {
    footprint: Region,
    floor: Plane,
    roof: Plane,
}

impl Prism {
    /// Returns the prism that a 3-cell in 3D is, if it is proven to be a valid one between plain
    /// points. The cell must be closed, but need not be flat.
    pub fn of(complex: &Complex, cell: u32) -> Option<Self> {
        complex.points().are_plain().then_some(())?;
        let mut caps = SmallVec::<[u32; 2]>::new();
        let mut rims = [Edges::new(), Edges::new()];
        for face in complex.boundary(cell).iter().polled() {
            (face.sigma() != 0).then_some(())?;
            match wall(complex, face.cell()) {
                Some([lower, upper]) => {
                    rims[0].push(lower);
                    rims[1].push(upper);
                }
                None if caps.len() < 2 => caps.push(face.cell()),
                None => return None,
            }
        }
        let [first, second] = caps[..] else {
            return None;
        };
        let [lower, upper] = rims.map(sorted);
        let edges = |face: u32| {
            sorted(
                complex
                    .boundary(face)
                    .iter()
                    .map(|edge| edge.cell())
                    .collect(),
            )
        };
        let both = [edges(first), edges(second)];
        let (floor, roof) = match &both {
            [x, y] if *x == lower && *y == upper => (first, second),
            [x, y] if *y == lower && *x == upper => (second, first),
            _ => return None,
        };

        // The cell is closed, so neighbouring walls share their upright edge. The floor then has
        // the footprint of the roof, and lies below the roof at every corner.
        let sign = chain_sign(complex, 2, complex.boundary(roof), Axes::XY);
        let (footprint, polygons) =
            Region::of_simple_chain(complex, complex.boundary(roof), Axes::XY, sign)?;
        (polygons == 1).then_some(Self {
            footprint,
            floor: Plane::of(complex, complex.boundary(floor))?,
            roof: Plane::of(complex, complex.boundary(roof))?,
        })
    }

    /// Returns the exact location of a point relative to the prism.
    pub fn locate(&self, point: Point) -> Location {
        let within = self.floor.side(point).min(-self.roof.side(point));
        if within < 0 {
            return Location::Outside;
        }
        let location = if point.is_plain() {
            self.footprint.locate(Point::plain(&point.coords[..2]))
        } else {
            self.footprint
                .locate(OwnedPoint::gather((0..2).map(|axis| (point, axis))).get())
        };
        match location {
            Location::Inside if within == 0 => Location::Border,
            location => location,
        }
    }
}

fn sorted(mut edges: Edges) -> Edges {
    sort_by(&mut edges, u32::cmp);
    edges
}

/// Returns the lower and the upper edge of a face that has just two more, which are upright. Such
/// a face is flat and convex if those two edges have a length on the map.
fn wall(complex: &Complex, face: u32) -> Option<[u32; 2]> {
    let edges: &[Incidence; 4] = complex.boundary(face).try_into().ok()?;
    let at = |vertex: u32| &complex.point(vertex).coords[..3];
    // The foot and the head of each upright edge, and the other edges.
    let mut posts = SmallVec::<[[u32; 2]; 4]>::new();
    let mut others = SmallVec::<[u32; 4]>::new();
    for edge in edges {
        (edge.sigma() != 0).then_some(())?;
        let [start, end] = complex.ends(edge.cell());
        let (p, q) = (at(start), at(end));
        if p[0] != q[0] || p[1] != q[1] || p[Z] == q[Z] {
            others.push(edge.cell());
        } else {
            posts.push(if p[Z] < q[Z] {
                [start, end]
            } else {
                [end, start]
            });
        }
    }
    let (&[left, right], &[x, y]) = (&posts[..], &others[..]) else {
        return None;
    };
    let joins = |edge: u32, level: usize| {
        [[left[level], right[level]], [right[level], left[level]]].contains(&complex.ends(edge))
    };
    [[x, y], [y, x]]
        .into_iter()
        .find(|&[lower, upper]| joins(lower, 0) && joins(upper, 1))
}

/// A plane that is not upright.
enum Plane {
    Level(f64),
    /// Three points that run counterclockwise on the map.
    Sloped([[f64; 3]; 3]),
}

impl Plane {
    /// Returns the plane of a closed chain of edges, if they lie in one that is not upright.
    fn of(complex: &Complex, edges: &[Incidence]) -> Option<Self> {
        let corners = || {
            edges
                .iter()
                .polled()
                .map(|&edge| complex.point(complex.run(edge)[0]))
        };
        let [p, q] = complex.run(edges[0]).map(|end| complex.point(end));
        if corners().all(|corner| corner.coords[Z] == p.coords[Z]) {
            return Some(Self::Level(p.coords[Z]));
        }
        let r = corners().find(|&r| orient2(p, q, r, Axes::XY) != 0)?;
        let frame = if orient2(p, q, r, Axes::XY) > 0 {
            [p, q, r]
        } else {
            [p, r, q]
        };
        let plane = Self::Sloped(frame.map(|point| [0, 1, Z].map(|axis| point.coords[axis])));
        corners()
            .all(|corner| plane.side(corner) == 0)
            .then_some(plane)
    }

    /// Returns +1 if a point is above the plane, -1 if it is below, and 0 if it is in the plane.
    fn side(&self, point: Point) -> Sign {
        match self {
            Self::Level(z) => point.compare(Point::plain(&[0.0, 0.0, *z]), Z),
            Self::Sloped([p, q, r]) => {
                orient3(Point::plain(p), Point::plain(q), Point::plain(r), point)
            }
        }
    }
}
