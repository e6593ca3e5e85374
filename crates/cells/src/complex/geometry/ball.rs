//! Tests, in floating point, whether a unit ball fits in a set of cells. The ball has the dimension
//! of the cells. The *rim* is the boundary around the set, which the ball must not cross.
//!
//! The search for the ball's centre is a branch and bound. Boxes are halved until the centre of one
//! is inside the cells and far enough from the rim, or until no box can contain such a point. Along
//! a thin slab, that alone would take as many boxes as the slab has room for balls. But a ball that
//! fits can be moved until facets block it in every direction, so a box is also discarded if too
//! few facets are near it.
//!
//! A cell is represented by the simplices of a cone from one vertex over its facets. The simplices
//! stick out where the cell is not convex, and a point is in the cell if it is in an odd number of
//! them.

use nalgebra::SVector;
use polytope_kernel::limits::{MAX_DIM, Polled, poll, sort_by};
use smallvec::{SmallVec, smallvec};

use crate::complex::Complex;

/// A point or a direction. The coordinates beyond the dimension of the space are 0.
type Vector = SVector<f64, MAX_DIM>;
type Vectors = SmallVec<[Vector; 3]>;

/// The distance from the rim at which a centre is accepted. It is slightly less than the radius of
/// 1, so that the search terminates.
const CLEARANCE: f64 = 0.99;
/// The radius below which a box is not halved, because its halves would hold nothing new.
const MIN_BOX_RADIUS: f64 = 0.002;
/// The width below which a facet is not counted as blocking a ball. Such a facet blocks no ball
/// that its neighbours do not, and rounding makes its normal arbitrary.
const MIN_FACET_WIDTH: f64 = 1e-4;

/// Whether a ball of radius 1, to within a hundredth, fits in the union of `cells` after each axis
/// is multiplied by its entry in `scales`. The `cells` all have the same dimension, and `rim` lists
/// the facets that bound their union.
pub fn holds_unit_ball(complex: &Complex, cells: &[u32], rim: &[u32], scales: &[f64]) -> bool {
    let origin = complex.point(complex.anchor(cells[0])).coords;
    let scaled = |vertex: u32| {
        let coords = complex.point(vertex).coords;
        Vector::from_fn(|axis, _| {
            coords
                .get(axis)
                .map_or(0.0, |x| (x - origin[axis]) * scales[axis])
        })
    };
    let simplices = |cells: &[u32], role: Role| -> Vec<Simplex> {
        let of_cell = |&cell: &u32| {
            let corners = cone(complex, cell)
                .into_iter()
                .map(|simplex| simplex.into_iter().map(scaled).collect());
            corners.filter_map(move |corners: Vectors| Simplex::of(cell, role, corners))
        };
        cells.iter().polled().flat_map(of_cell).collect()
    };
    let dim = complex.dim(cells[0]);
    let mut rim_simplices = None;
    // Full cells are searched together. Cells of a lower dimension are searched one at a time, each
    // in its own flat.
    let groups: Vec<&[u32]> = if dim == complex.n() {
        vec![cells]
    } else {
        cells.chunks(1).collect()
    };
    groups.iter().any(|&group| {
        let inside = simplices(group, Role::Inside);
        let corners: Vec<Vector> = complex
            .vertices_of(group.iter().copied())
            .into_iter()
            .map(scaled)
            .collect();
        let Some(first) = SearchBox::around(&inside, &corners, groups.len() == 1) else {
            return false;
        };
        let rim = rim_simplices
            .get_or_insert_with(|| simplices(&complex.closure(rim.iter().copied()), Role::Rim));
        if dim == complex.n() && lies_in_few_planks(rim, dim) {
            return false;
        }
        let mut cell_boundary = complex.closure(group.iter().copied().filter(|_| groups.len() > 1));
        cell_boundary.pop();
        let cell_boundary = simplices(&cell_boundary, Role::CellBoundary);
        first.contains_ball_centre(
            &inside
                .iter()
                .chain(&*rim)
                .chain(&cell_boundary)
                .collect::<Vec<_>>(),
            dim == complex.n(),
        )
    })
}

/// Whether a few thin planks cover the rim, which proves that no ball fits. A plank is the space
/// between two parallel hyperplanes. This is a fast path for a thin film around a few sides of a
/// solid.
///
/// Each plank is parallel to a facet, and every facet lies in some plank. Too few planks enclose no
/// space, so the cells lie in the planks too. And planks that cover a ball have a total thickness
/// of at least its diameter.
fn lies_in_few_planks(rim: &[Simplex], n: usize) -> bool {
    let mut uncovered: Vec<&Simplex> = rim
        .iter()
        .filter(|simplex| simplex.axes.len() + 1 == n)
        .collect();
    let mut normals = Vectors::new();
    let mut count = 0;
    let mut thickness = 0.0;
    while let Some(&largest) = uncovered
        .iter()
        .polled()
        .max_by(|x, y| x.measure.total_cmp(&y.measure))
    {
        let normal = largest.normal();
        let before = uncovered.len();
        let mut plank = [0f64; 2];
        uncovered.retain(|simplex| {
            let levels = simplex
                .corners
                .iter()
                .map(|corner| normal.dot(&(corner - largest.corners[0])));
            let [least, most] = levels.fold(plank, |[least, most], level| {
                [least.min(level), most.max(level)]
            });
            plank = if most - least < 1.0 {
                [least, most]
            } else {
                plank
            };
            most - least >= 1.0
        });
        normals.extend(orthogonal_part(normal, &normals).try_normalize(1e-6));
        (count, thickness) = (count + 1, thickness + plank[1] - plank[0]);
        if uncovered.len() == before
            || thickness >= 2.0 * CLEARANCE
            || count > n && normals.len() == n
        {
            return false;
        }
    }
    true
}

/// Decomposes `cell` into simplices, as the cone from one of its vertices (the apex) over its
/// recursively decomposed facets. Returns the vertices of each simplex, with the apex last.
fn cone(complex: &Complex, cell: u32) -> Vec<SmallVec<[u32; 4]>> {
    if complex.dim(cell) == 0 {
        return vec![smallvec![cell]];
    }
    let apex = complex.anchor(cell);
    let mut simplices: Vec<_> = complex
        .facets(cell)
        .polled()
        .flat_map(|facet| cone(complex, facet.cell()))
        .collect();
    simplices.retain(|base| !base.contains(&apex));
    simplices.iter_mut().for_each(|base| base.push(apex));
    simplices
}

/// The part that a simplex plays in the search.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// The simplex belongs to a cell in which the ball's centre is sought.
    Inside,
    /// The simplex belongs to the rim, which the ball must keep clear of.
    Rim,
    /// The simplex belongs to the boundary of the one cell that is being searched. The ball may
    /// reach across that boundary, but its centre may not.
    CellBoundary,
}

/// One simplex of the decomposition of a cell, in scaled coordinates.
struct Simplex {
    /// The cell whose decomposition the simplex belongs to.
    cell: u32,
    role: Role,
    corners: Vectors,
    /// An orthonormal basis of the directions in the simplex's flat.
    axes: Vectors,
    /// The half-space of each facet: its outward unit normal within the simplex's flat, and the dot
    /// product of that normal with the vector from the first corner to a point of the facet.
    sides: SmallVec<[(Vector, f64); 4]>,
    /// The measure of the simplex, times the factorial of its dimension.
    measure: f64,
    /// The measure of the facet opposite the last corner, times the factorial of its dimension.
    base: f64,
    /// The lower and the upper corner of the bounding box.
    extent: [Vector; 2],
    /// The smallest height of the simplex over any of its facets.
    width: f64,
}

/// Returns the component of `vector` that is orthogonal to the orthonormal vectors `axes`.
fn orthogonal_part(vector: Vector, axes: &[Vector]) -> Vector {
    axes.iter()
        .fold(vector, |rest, axis| rest - axis * axis.dot(&rest))
}

impl Simplex {
    /// Creates the simplex with these corners, or returns `None` if it is degenerate in floating
    /// point.
    fn of(cell: u32, role: Role, corners: Vectors) -> Option<Self> {
        // The gradients are those of the barycentric coordinates of all corners but the first.
        let mut axes = Vectors::new();
        let mut gradients = Vectors::new();
        let mut base = 1.0;
        let mut measure = 1.0;
        for edge in corners[1..].iter().map(|corner| corner - corners[0]) {
            let height = orthogonal_part(edge, &axes);
            (height.norm() > 1e-12 * edge.norm()).then_some(())?;
            let gradient = height / height.norm_squared();
            gradients
                .iter_mut()
                .for_each(|earlier| *earlier -= gradient * earlier.dot(&edge));
            gradients.push(gradient);
            axes.push(height.normalize());
            (base, measure) = (measure, measure * height.norm());
        }
        let sum: Vector = gradients.iter().sum();
        let last = (!gradients.is_empty()).then(|| (sum.normalize(), 1.0 / sum.norm()));
        let sides = gradients
            .iter()
            .map(|gradient| (-gradient.normalize(), 0.0))
            .chain(last)
            .collect();
        let extent = corners.iter().fold([corners[0]; 2], |[lo, hi], corner| {
            [lo.inf(corner), hi.sup(corner)]
        });
        let width = 1.0
            / gradients
                .iter()
                .map(Vector::norm)
                .fold(sum.norm(), f64::max);
        Some(Self {
            cell,
            role,
            corners,
            axes,
            sides,
            measure,
            base,
            extent,
            width,
        })
    }

    /// Returns a lower bound on the distance to `point`, and whether the orthogonal projection of
    /// the point on the simplex's flat lies in the simplex. If it does, the bound is the true
    /// distance.
    fn distance(&self, point: &Vector) -> (f64, bool) {
        let offset = point - self.corners[0];
        let beyond = self
            .sides
            .iter()
            .map(|(normal, level)| normal.dot(&offset) - level)
            .fold(0.0, f64::max);
        let squared = orthogonal_part(offset, &self.axes).norm_squared() + beyond * beyond;
        let from_box = (point - point.sup(&self.extent[0]).inf(&self.extent[1])).norm_squared();
        (
            if beyond == 0.0 {
                squared
            } else {
                squared.max(from_box)
            }
            .sqrt(),
            beyond == 0.0,
        )
    }

    /// Returns a unit normal of the simplex, whose dimension must be one less than that of the
    /// space.
    fn normal(&self) -> Vector {
        let rests =
            (0..=self.axes.len()).map(|axis| orthogonal_part(Vector::ith(axis, 1.0), &self.axes));
        rests
            .max_by(|x, y| x.norm().total_cmp(&y.norm()))
            .unwrap_or_default()
            .normalize()
    }
}

/// A box of candidate centres for the ball. It lies in the flat of the searched cells, and need not
/// be aligned with the coordinate axes.
#[derive(Clone)]
struct SearchBox {
    centre: Vector,
    /// The vector from the centre to the middle of a side, for each axis of the box.
    half_axes: Vectors,
}

impl SearchBox {
    /// Returns the initial box around `corners`, aligned with the simplex of `inside` that has the
    /// largest base, and so with the largest facet. If the box encloses all the cells
    /// (`is_around_all`), a ball's centre must keep clear of its sides, so it is shrunk by
    /// [`CLEARANCE`]. Returns `None` if nothing is left, or if the box is too large to search.
    fn around(inside: &[Simplex], corners: &[Vector], is_around_all: bool) -> Option<Self> {
        let largest = inside.iter().max_by(|x, y| x.base.total_cmp(&y.base))?;
        let mut search_box = Self {
            centre: largest.corners[0],
            half_axes: Vectors::new(),
        };
        for axis in &largest.axes {
            let levels = corners
                .iter()
                .map(|corner| axis.dot(&(corner - largest.corners[0])));
            let (least, most) = levels.fold((0f64, 0f64), |(least, most), level| {
                (least.min(level), most.max(level))
            });
            let half_length = (most - least) / 2.0 - if is_around_all { CLEARANCE } else { 0.0 };
            // Beyond 1e12, floats cannot tell the smallest boxes apart.
            (0.0..1e12).contains(&half_length).then_some(())?;
            search_box.centre += axis * least.midpoint(most);
            search_box.half_axes.push(axis * half_length);
        }
        Some(search_box)
    }

    /// Whether the search finds the centre of a fitting ball in this box. `near` lists all
    /// simplices that matter to any point of the box, with those of the same cell and role next to
    /// each other. `is_full` says whether the searched cells are full.
    fn contains_ball_centre(&self, near: &[&Simplex], is_full: bool) -> bool {
        poll();
        // Test a point slightly off the centre, because the centre often lies on the diagonal of a
        // face.
        let skew: Vector = self
            .half_axes
            .iter()
            .zip(2..)
            .map(|(half_axis, k)| half_axis * (1e-4 * f64::from(k).cbrt()))
            .sum();
        let point = self.centre + skew;
        let radius = 1.001
            * self
                .half_axes
                .iter()
                .map(Vector::norm_squared)
                .sum::<f64>()
                .sqrt();
        let distances: Vec<(&Simplex, (f64, bool))> = near
            .iter()
            .map(|&simplex| (simplex, simplex.distance(&point)))
            .collect();
        let nearest = |role: Role| {
            let cells = distances.chunk_by(|x, y| (x.0.cell, x.0.role) == (y.0.cell, y.0.role));
            let to_cell = |all: &[(&Simplex, (f64, bool))]| {
                let mut hits = all
                    .iter()
                    .filter(|(_, (_, projects_inside))| *projects_inside);
                hits.next()
                    .filter(|_| hits.count() % 2 == 0)
                    .map(|(_, (distance, _))| *distance)
            };
            cells
                .filter(|all| all[0].0.role == role)
                .filter_map(to_cell)
                .reduce(f64::min)
        };
        let is_inside = nearest(Role::Inside).is_some();
        let to_rim = nearest(Role::Rim).unwrap_or(f64::INFINITY);
        if is_inside && to_rim >= CLEARANCE {
            return true;
        }
        let is_outside = !is_inside
            && to_rim > radius
            && nearest(Role::CellBoundary).is_none_or(|to_cell_boundary| to_cell_boundary > radius);
        if is_outside || to_rim + radius < 1.0 || radius < MIN_BOX_RADIUS {
            return false;
        }
        let relevant_distance = |simplex: &Simplex| {
            if simplex.role == Role::Rim {
                to_rim + 2.0 * radius
            } else {
                radius
            }
        };
        let near: Vec<&Simplex> = distances
            .iter()
            .filter(|(simplex, found)| found.0 <= relevant_distance(simplex))
            .map(|simplex| simplex.0)
            .collect();
        self.may_block_ball(&near, is_full)
            && self
                .halves()
                .iter()
                .any(|half| half.contains_ball_centre(&near, is_full))
    }

    /// Whether the facets among `near` could block a ball in every direction. That takes more
    /// facets than the box has dimensions. For full cells it is also checked that no direction is
    /// parallel to all of the facets.
    fn may_block_ball(&self, near: &[&Simplex], is_full: bool) -> bool {
        let dim = self.half_axes.len();
        let mut facets: Vec<&Simplex> = near
            .iter()
            .copied()
            .filter(|simplex| simplex.axes.len() + 1 == dim && simplex.width > MIN_FACET_WIDTH)
            .collect();
        sort_by(&mut facets, |x, y| x.cell.cmp(&y.cell));
        facets.dedup_by_key(|simplex| simplex.cell);
        let mut normals = Vectors::new();
        let mut spans_the_space = |facet: &&Simplex| {
            normals.extend(orthogonal_part(facet.normal(), &normals).try_normalize(1e-6));
            normals.len() == dim
        };
        facets.len() > dim && (!is_full || facets.iter().any(&mut spans_the_space))
    }

    /// Splits the box in the middle of its longest axis.
    fn halves(&self) -> [Self; 2] {
        let longest = (0..self.half_axes.len())
            .max_by(|&x, &y| {
                self.half_axes[x]
                    .norm()
                    .total_cmp(&self.half_axes[y].norm())
            })
            .unwrap_or(0);
        [-1.0, 1.0].map(|side| {
            let mut half = self.clone();
            half.half_axes[longest] /= 2.0;
            half.centre += half.half_axes[longest] * side;
            half
        })
    }
}
