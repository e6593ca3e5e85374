//! Whether some cells hold a ball of their own dimension, in floats.
//!
//! Boxes are halved until the centre of one is inside and far enough from the rim, or until none
//! can hold such a point. Along a thin slab that would take as many boxes as the slab has room for
//! balls. But a ball that fits can be moved until facets stop it in every direction, so a box is
//! also given up where too few are near.
//!
//! A cell is taken as the simplices of a cone over its facets. Those stick out where it is not
//! convex, and a point is in the cell if it is in an odd number of them.

use nalgebra::SVector;
use polytope_kernel::limits::{MAX_DIM, Polled, poll, sort_by};
use smallvec::{SmallVec, smallvec};

use crate::complex::Complex;

/// The axes beyond those of the space are 0.
type Vector = SVector<f64, MAX_DIM>;
type Vectors = SmallVec<[Vector; 3]>;

/// What stands for the radius of 1, so that the search ends.
const CLEARANCE: f64 = 0.99;
/// A box that is smaller than this holds nothing new.
const LEAST_BOX: f64 = 0.002;
/// A facet that is thinner stops no ball that those beside it do not, and rounding gives it any
/// direction.
const HAIRLINE: f64 = 1e-4;

/// Of radius 1, within a hundredth, once each axis is multiplied by its scale. The `cells` have one
/// dimension, and the facets of `rim` lie around them.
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
    // Cells of the full dimension are searched at once, and others each in its flat.
    let sheets: Vec<&[u32]> = if dim == complex.n() {
        vec![cells]
    } else {
        cells.chunks(1).collect()
    };
    sheets.iter().any(|&sheet| {
        let inside = simplices(sheet, Role::Inside);
        let corners: Vec<Vector> = complex
            .vertices_of(sheet.iter().copied())
            .into_iter()
            .map(scaled)
            .collect();
        let Some(first) = Cuboid::around(&inside, &corners, sheets.len() == 1) else {
            return false;
        };
        let rim = rim_simplices
            .get_or_insert_with(|| simplices(&complex.closure(rim.iter().copied()), Role::Rim));
        if dim == complex.n() && lies_in_few_planks(rim, dim) {
            return false;
        }
        let mut fence = complex.closure(sheet.iter().copied().filter(|_| sheets.len() > 1));
        fence.pop();
        let fence = simplices(&fence, Role::Fence);
        first.holds_a_centre(
            &inside.iter().chain(&*rim).chain(&fence).collect::<Vec<_>>(),
            dim == complex.n(),
        )
    })
}

/// A quick way out for a film around a few sides of a solid. Each plank lies along a facet, and all
/// facets lie in one. Too few of them enclose nothing, so the cells lie in them too, and planks
/// that cover a ball are as thick as it together.
fn lies_in_few_planks(rim: &[Simplex], n: usize) -> bool {
    let mut left: Vec<&Simplex> = rim.iter().filter(|own| own.axes.len() + 1 == n).collect();
    let mut normals = Vectors::new();
    let mut count = 0;
    let mut thickness = 0.0;
    while let Some(&largest) = left
        .iter()
        .polled()
        .max_by(|x, y| x.measure.total_cmp(&y.measure))
    {
        let normal = largest.normal();
        let before = left.len();
        let mut reach = [0f64; 2];
        left.retain(|own| {
            let levels = own
                .corners
                .iter()
                .map(|corner| normal.dot(&(corner - largest.corners[0])));
            let [least, most] = levels.fold(reach, |[least, most], level| {
                [least.min(level), most.max(level)]
            });
            reach = if most - least < 1.0 {
                [least, most]
            } else {
                reach
            };
            most - least >= 1.0
        });
        normals.extend(across(normal, &normals).try_normalize(1e-6));
        (count, thickness) = (count + 1, thickness + reach[1] - reach[0]);
        if left.len() == before || thickness >= 2.0 * CLEARANCE || count > n && normals.len() == n {
            return false;
        }
    }
    true
}

/// The vertices of each simplex, with the apex last.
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Of a cell that is searched.
    Inside,
    /// Of what the ball must keep clear of.
    Rim,
    /// Of the boundary of that cell, beyond which the ball may reach, but not its centre.
    Fence,
}

struct Simplex {
    cell: u32,
    role: Role,
    corners: Vectors,
    /// Of unit length and at right angles. They span its flat.
    axes: Vectors,
    /// For each facet the outward unit normal within the flat, and its product with a point of that
    /// facet less the first corner.
    sides: SmallVec<[(Vector, f64); 4]>,
    /// Its own, and that of the facet which the last corner is not in, each times a constant.
    measure: f64,
    base: f64,
    extent: [Vector; 2],
    /// Its least height.
    width: f64,
}

/// What is left of a vector at right angles to some axes.
fn across(vector: Vector, axes: &[Vector]) -> Vector {
    axes.iter()
        .fold(vector, |rest, axis| rest - axis * axis.dot(&rest))
}

impl Simplex {
    /// `None` if floats show no volume.
    fn of(cell: u32, role: Role, corners: Vectors) -> Option<Self> {
        // The gradients are those of the barycentric coordinates of all corners but the first.
        let mut axes = Vectors::new();
        let mut gradients = Vectors::new();
        let mut base = 1.0;
        let mut measure = 1.0;
        for edge in corners[1..].iter().map(|corner| corner - corners[0]) {
            let height = across(edge, &axes);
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

    /// No more than the distance to a point, and whether the point's foot is in the simplex. It is
    /// then just that.
    fn distance(&self, point: &Vector) -> (f64, bool) {
        let offset = point - self.corners[0];
        let beyond = self
            .sides
            .iter()
            .map(|(normal, level)| normal.dot(&offset) - level)
            .fold(0.0, f64::max);
        let squared = across(offset, &self.axes).norm_squared() + beyond * beyond;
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

    /// Of a facet of the full dimension.
    fn normal(&self) -> Vector {
        let rests = (0..=self.axes.len()).map(|axis| across(Vector::ith(axis, 1.0), &self.axes));
        rests
            .max_by(|x, y| x.norm().total_cmp(&y.norm()))
            .unwrap_or_default()
            .normalize()
    }
}

/// A box in the flat of the cells.
#[derive(Clone)]
struct Cuboid {
    centre: Vector,
    /// From the centre to the middle of a side, for each of its axes.
    arms: Vectors,
}

impl Cuboid {
    /// It lies along the largest facet. If it is around all cells, the centre of a ball keeps away
    /// from its sides.
    fn around(inside: &[Simplex], corners: &[Vector], is_around_all: bool) -> Option<Self> {
        let model = inside.iter().max_by(|x, y| x.base.total_cmp(&y.base))?;
        let mut own = Self {
            centre: model.corners[0],
            arms: Vectors::new(),
        };
        for axis in &model.axes {
            let levels = corners
                .iter()
                .map(|corner| axis.dot(&(corner - model.corners[0])));
            let (least, most) = levels.fold((0f64, 0f64), |(least, most), level| {
                (least.min(level), most.max(level))
            });
            let reach = (most - least) / 2.0 - if is_around_all { CLEARANCE } else { 0.0 };
            // Beyond that, floats cannot tell the smallest boxes apart.
            (0.0..1e12).contains(&reach).then_some(())?;
            own.centre += axis * least.midpoint(most);
            own.arms.push(axis * reach);
        }
        Some(own)
    }

    /// `near` has all simplices that matter to a point of the box, those of one cell and role
    /// together.
    fn holds_a_centre(&self, near: &[&Simplex], is_full: bool) -> bool {
        poll();
        // A little off the centre, which often lies on the diagonal of a face.
        let skew: Vector = self
            .arms
            .iter()
            .zip(2..)
            .map(|(arm, k)| arm * (1e-4 * f64::from(k).cbrt()))
            .sum();
        let point = self.centre + skew;
        let radius = 1.001
            * self
                .arms
                .iter()
                .map(Vector::norm_squared)
                .sum::<f64>()
                .sqrt();
        let distances: Vec<(&Simplex, (f64, bool))> = near
            .iter()
            .map(|&own| (own, own.distance(&point)))
            .collect();
        let nearest = |role: Role| {
            let cells = distances.chunk_by(|x, y| (x.0.cell, x.0.role) == (y.0.cell, y.0.role));
            let to_cell = |all: &[(&Simplex, (f64, bool))]| {
                let mut hits = all.iter().filter(|(_, (_, has_foot))| *has_foot);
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
            && nearest(Role::Fence).is_none_or(|to_fence| to_fence > radius);
        if is_outside || to_rim + radius < 1.0 || radius < LEAST_BOX {
            return false;
        }
        let reach = |own: &Simplex| {
            if own.role == Role::Rim {
                to_rim + 2.0 * radius
            } else {
                radius
            }
        };
        let near: Vec<&Simplex> = distances
            .iter()
            .filter(|(own, found)| found.0 <= reach(own))
            .map(|own| own.0)
            .collect();
        self.may_stop_a_ball(&near, is_full)
            && self
                .halves()
                .iter()
                .any(|half| half.holds_a_centre(&near, is_full))
    }

    /// That takes more facets than dimensions, with no direction that all of them have.
    fn may_stop_a_ball(&self, near: &[&Simplex], is_full: bool) -> bool {
        let dim = self.arms.len();
        let mut facets: Vec<&Simplex> = near
            .iter()
            .copied()
            .filter(|own| own.axes.len() + 1 == dim && own.width > HAIRLINE)
            .collect();
        sort_by(&mut facets, |x, y| x.cell.cmp(&y.cell));
        facets.dedup_by_key(|own| own.cell);
        let mut normals = Vectors::new();
        let mut spans_the_space = |facet: &&Simplex| {
            normals.extend(across(facet.normal(), &normals).try_normalize(1e-6));
            normals.len() == dim
        };
        facets.len() > dim && (!is_full || facets.iter().any(&mut spans_the_space))
    }

    /// Across its longest axis.
    fn halves(&self) -> [Self; 2] {
        let longest = (0..self.arms.len())
            .max_by(|&x, &y| self.arms[x].norm().total_cmp(&self.arms[y].norm()))
            .unwrap_or(0);
        [-1.0, 1.0].map(|side| {
            let mut half = self.clone();
            half.arms[longest] /= 2.0;
            half.centre += half.arms[longest] * side;
            half
        })
    }
}
