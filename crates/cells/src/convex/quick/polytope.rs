//! A small convex cell, represented by its corners and the planes of its facets.

use std::array::from_fn;

use polytope_kernel::exact::Sign;
use smallvec::SmallVec;

use super::plane::{HEIGHT_ERROR, Plane};
use super::volume::{RefinedCorner, VolumeAndBox, VolumeCalculator};
use super::{is_subset, larger, max_norm, minus, smaller};
use crate::complex::{Complex, Embedding, Incidence};

/// The maximum number of corners of a polytope, and also of its planes. The corners or planes of
/// two polytopes then fit in one `u64` set.
pub const MAX_ELEMENTS: usize = 32;

/// An extreme point of a polytope.
#[derive(Clone, Copy)]
pub struct Corner<const N: usize> {
    pub at: [f64; N],
    /// The set of planes through the corner.
    pub planes: u64,
}

/// A small full-dimensional convex polytope: the points that lie on or above each of its planes. No
/// two planes are equal, and every corner is an extreme point.
pub struct Polytope<const N: usize> {
    pub corners: Vec<Corner<N>>,
    pub(super) planes: Vec<Plane<N>>,
    /// The volume and bounding box of the whole polytope.
    pub whole: VolumeAndBox<N>,
}

/// The sets of a polytope's corners that lie above, below and on one plane.
#[derive(Clone, Copy, Default)]
pub struct Sides {
    pub above: u64,
    pub below: u64,
    pub on: u64,
}

impl Sides {
    /// Classifies `corners` against a plane, exactly. `max_difference` must bound the coordinate
    /// differences between the corners and the points that span the plane.
    #[inline]
    pub fn of<const N: usize>(
        corners: &[Corner<N>],
        plane: &Plane<N>,
        max_difference: f64,
    ) -> Self {
        let mut sides = Self::default();
        for (index, corner) in corners.iter().enumerate() {
            let mut height = plane.height(&corner.at);
            if height.abs() <= HEIGHT_ERROR * max_difference {
                height = plane.side(&corner.at).into();
                sides.on |= u64::from(height == 0.0) << index;
            }
            sides.above |= u64::from(height > 0.0) << index;
            sides.below |= u64::from(height < 0.0) << index;
        }
        sides
    }
}

/// Returns the smallest and the largest coordinates of the corners on each axis.
fn box_of<const N: usize>(corners: &[Corner<N>]) -> [[f64; N]; 2] {
    corners.iter().fold([corners[0].at; 2], |[lo, hi], corner| {
        [
            from_fn(|axis| smaller(lo[axis], corner.at[axis])),
            from_fn(|axis| larger(hi[axis], corner.at[axis])),
        ]
    })
}

impl<const N: usize> Polytope<N> {
    /// Builds a simplex from the coordinates of `N + 1` affinely independent points. Returns `None`
    /// if floating point is not accurate enough for that simplex.
    pub fn simplex(coords: &[f64], calculator: &mut VolumeCalculator<N>) -> Option<Self> {
        let points = coords.as_chunks::<N>().0;
        let all = (1 << points.len()) - 1;
        let corners: Vec<_> = (0..=N)
            .map(|index| Corner {
                at: points[index],
                planes: all ^ 1 << index,
            })
            .collect();
        let [lo, hi] = box_of(&corners);
        let mut planes = Vec::with_capacity(N + 1);
        for opposite in 0..=N {
            let mut plane = Plane::through(from_fn(|index| {
                points[index + usize::from(index >= opposite)]
            }))?;
            let sides = Sides::of(
                &corners[opposite..=opposite],
                &plane,
                max_norm(minus(&hi, &lo)),
            );
            plane.orient(Sign::from(sides.above != 0) - Sign::from(sides.below != 0));
            planes.push(plane);
        }
        Self::new(corners, planes, [lo, hi], calculator)
    }

    /// Builds a polytope from `complex`, which must be the closure of one valid full-dimensional
    /// cell. Returns `None` unless the cell is small and convex, its coordinates are exactly
    /// floats, and floating point is accurate enough for it.
    pub fn of_cell(complex: &Complex, calculator: &mut VolumeCalculator<N>) -> Option<Self> {
        let vertices = complex.cells(0);
        let top = complex.len() - 1;
        let is_small =
            vertices.len() <= MAX_ELEMENTS && complex.boundary(top).len() <= 2 * MAX_ELEMENTS;
        (is_small
            && vertices
                .clone()
                .all(|vertex| complex.point(vertex).is_plain()))
        .then_some(())?;
        let space = Embedding::new(complex);
        let at = |vertex: u32| from_fn(|axis| complex.points().float(vertex, axis));
        let frame = |facet: Incidence| {
            Some(
                <[u32; N]>::try_from(space.frame(facet.cell()).vertices())
                    .ok()?
                    .map(at),
            )
        };
        Self::if_convex(vertices.map(at), complex.facets(top).map(frame), calculator)
    }

    /// Builds a polygon from a short ring whose last point repeats its first. `N` must be 2.
    /// Returns `None` unless the ring is convex and floating point is accurate enough for it.
    pub fn of_ring(ring: &[[f64; 2]], calculator: &mut VolumeCalculator<N>) -> Option<Self> {
        let at = |corner: &[f64; 2]| from_fn(|axis| corner[axis]);
        Self::if_convex(
            ring[1..].iter().map(at),
            ring.windows(2)
                .map(|edge| Some(from_fn(|end| at(&edge[end])))),
            calculator,
        )
    }

    /// Builds a polytope from the vertices and facets of a cell, or returns `None` if the cell is
    /// not convex or does not suit the fast path. `frames` yields `N` points that span each facet.
    ///
    /// A cell is convex if each facet has all vertices on one side, because the cell's boundary
    /// then lies in the boundary of the vertices' convex hull.
    fn if_convex(
        vertices: impl Iterator<Item = [f64; N]>,
        frames: impl Iterator<Item = Option<[[f64; N]; N]>>,
        calculator: &mut VolumeCalculator<N>,
    ) -> Option<Self> {
        let mut corners: Vec<_> = vertices.map(|at| Corner { at, planes: 0 }).collect();
        let ([lo, hi], mut planes, mut seen) =
            (box_of(&corners), Vec::new(), SmallVec::<[u64; 8]>::new());
        for frame in frames {
            let mut plane = Plane::through(frame?)?;
            let sides = Sides::of(&corners, &plane, max_norm(minus(&hi, &lo)));
            ((sides.above == 0) != (sides.below == 0)).then_some(())?;
            if !seen.contains(&sides.on) {
                plane.orient(if sides.above == 0 { -1 } else { 1 });
                super::set_bits(sides.on)
                    .for_each(|corner| corners[corner].planes |= 1 << planes.len());
                seen.push(sides.on);
                planes.push(plane);
            }
        }
        // Drop the vertices that are not extreme points. A vertex inside an edge or a facet lies on
        // only a subset of the planes of some extreme point.
        let all = corners.clone();
        corners.retain(|corner| {
            !all.iter()
                .any(|other| other.at != corner.at && is_subset(corner.planes, other.planes))
        });
        (planes.len() <= MAX_ELEMENTS && corners.len() > N)
            .then(|| Self::new(corners, planes, [lo, hi], calculator))?
    }

    fn new(
        corners: Vec<Corner<N>>,
        planes: Vec<Plane<N>>,
        [lo, hi]: [[f64; N]; 2],
        calculator: &mut VolumeCalculator<N>,
    ) -> Option<Self> {
        calculator.corners.clear();
        calculator.corners.extend(
            corners
                .iter()
                .map(|corner| RefinedCorner::exactly(corner.at, corner.planes)),
        );
        let volume = calculator.volume((1 << planes.len()) - 1)?;
        Some(Self {
            corners,
            planes,
            whole: VolumeAndBox { volume, lo, hi },
        })
    }

    /// Iterates over the corners of the face in which all the given planes meet.
    pub(super) fn face(&self, planes: u64) -> impl Iterator<Item = &[f64; N]> + Clone {
        self.corners
            .iter()
            .filter(move |corner| is_subset(planes, corner.planes))
            .map(|corner| &corner.at)
    }
}
