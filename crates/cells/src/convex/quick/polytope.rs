//! A small convex cell, as its corners and the planes of its facets.

use std::array::from_fn;

use polytope_kernel::exact::Sign;
use smallvec::SmallVec;

use super::plane::{Plane, ROUGH};
use super::volume::{Gauged, Placed, Scales};
use super::{is_subset, larger, longest, minus, smaller};
use crate::complex::{Complex, Embedding, Incidence};

/// Of corners, and of planes. Those of two cells then fit one set.
pub const MOST: usize = 32;

#[derive(Clone, Copy)]
pub struct Corner<const N: usize> {
    pub at: [f64; N],
    /// The planes that pass through it.
    pub planes: u64,
}

/// The points that lie on or above each plane. No two planes are equal, and each corner is a true
/// one.
pub struct Polytope<const N: usize> {
    pub corners: Vec<Corner<N>>,
    pub(super) planes: Vec<Plane<N>>,
    pub whole: Gauged<N>,
}

/// The corners on either side of a plane, and on it.
#[derive(Clone, Copy, Default)]
pub struct Sides {
    pub above: u64,
    pub below: u64,
    pub on: u64,
}

impl Sides {
    /// Exactly. `reach` bounds the differences of coordinates between the corners and the plane's
    /// frame.
    #[inline]
    pub fn of<const N: usize>(corners: &[Corner<N>], plane: &Plane<N>, reach: f64) -> Self {
        let mut sides = Self::default();
        for (place, corner) in corners.iter().enumerate() {
            let mut height = plane.height(&corner.at);
            if height.abs() <= ROUGH * reach {
                height = plane.side(&corner.at).into();
                sides.on |= u64::from(height == 0.0) << place;
            }
            sides.above |= u64::from(height > 0.0) << place;
            sides.below |= u64::from(height < 0.0) << place;
        }
        sides
    }
}

/// The least and the greatest coordinates.
fn box_of<const N: usize>(corners: &[Corner<N>]) -> [[f64; N]; 2] {
    corners.iter().fold([corners[0].at; 2], |[lo, hi], corner| {
        [
            from_fn(|axis| smaller(lo[axis], corner.at[axis])),
            from_fn(|axis| larger(hi[axis], corner.at[axis])),
        ]
    })
}

impl<const N: usize> Polytope<N> {
    /// From the coordinates of `N + 1` independent points. `None` if floats do not serve for it.
    pub fn simplex(coords: &[f64], scales: &mut Scales<N>) -> Option<Self> {
        let points = coords.as_chunks::<N>().0;
        let all = (1 << points.len()) - 1;
        let corners: Vec<_> = (0..=N)
            .map(|place| Corner {
                at: points[place],
                planes: all ^ 1 << place,
            })
            .collect();
        let [lo, hi] = box_of(&corners);
        let mut planes = Vec::with_capacity(N + 1);
        for opposite in 0..=N {
            let mut plane = Plane::through(from_fn(|place| {
                points[place + usize::from(place >= opposite)]
            }))?;
            let sides = Sides::of(
                &corners[opposite..=opposite],
                &plane,
                longest(minus(&hi, &lo)),
            );
            plane.turn(Sign::from(sides.above != 0) - Sign::from(sides.below != 0));
            planes.push(plane);
        }
        Self::new(corners, planes, [lo, hi], scales)
    }

    /// For the closure of one valid cell that fills its space. `None` unless it is small and
    /// convex, and floats serve.
    pub fn of_cell(complex: &Complex, scales: &mut Scales<N>) -> Option<Self> {
        let vertices = complex.cells(0);
        let top = complex.len() - 1;
        let is_small = vertices.len() <= MOST && complex.boundary(top).len() <= 2 * MOST;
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
        Self::if_convex(vertices.map(at), complex.facets(top).map(frame), scales)
    }

    /// The same for the inside of a short ring, which repeats its first corner. `N` is 2.
    pub fn of_ring(ring: &[[f64; 2]], scales: &mut Scales<N>) -> Option<Self> {
        let at = |corner: &[f64; 2]| from_fn(|axis| corner[axis]);
        Self::if_convex(
            ring[1..].iter().map(at),
            ring.windows(2)
                .map(|edge| Some(from_fn(|end| at(&edge[end])))),
            scales,
        )
    }

    /// A cell is convex if each facet has all vertices on one side, since its boundary then lies in
    /// that of their hull. The facets are given by points that span them.
    fn if_convex(
        vertices: impl Iterator<Item = [f64; N]>,
        frames: impl Iterator<Item = Option<[[f64; N]; N]>>,
        scales: &mut Scales<N>,
    ) -> Option<Self> {
        let mut corners: Vec<_> = vertices.map(|at| Corner { at, planes: 0 }).collect();
        let ([lo, hi], mut planes, mut seen) =
            (box_of(&corners), Vec::new(), SmallVec::<[u64; 8]>::new());
        for frame in frames {
            let mut plane = Plane::through(frame?)?;
            let sides = Sides::of(&corners, &plane, longest(minus(&hi, &lo)));
            ((sides.above == 0) != (sides.below == 0)).then_some(())?;
            if !seen.contains(&sides.on) {
                plane.turn(if sides.above == 0 { -1 } else { 1 });
                super::members(sides.on)
                    .for_each(|corner| corners[corner].planes |= 1 << planes.len());
                seen.push(sides.on);
                planes.push(plane);
            }
        }
        // A vertex within an edge or a facet lies on just some of the planes of a true corner.
        let all = corners.clone();
        corners.retain(|own| {
            !all.iter()
                .any(|other| other.at != own.at && is_subset(own.planes, other.planes))
        });
        (planes.len() <= MOST && corners.len() > N)
            .then(|| Self::new(corners, planes, [lo, hi], scales))?
    }

    fn new(
        corners: Vec<Corner<N>>,
        planes: Vec<Plane<N>>,
        [lo, hi]: [[f64; N]; 2],
        scales: &mut Scales<N>,
    ) -> Option<Self> {
        scales.corners.clear();
        scales.corners.extend(
            corners
                .iter()
                .map(|corner| Placed::exactly(corner.at, corner.planes)),
        );
        let volume = scales.volume((1 << planes.len()) - 1)?;
        Some(Self {
            corners,
            planes,
            whole: Gauged { volume, lo, hi },
        })
    }

    /// The corners of the least face that lies in all these planes.
    pub(super) fn face(&self, planes: u64) -> impl Iterator<Item = &[f64; N]> + Clone {
        self.corners
            .iter()
            .filter(move |corner| is_subset(planes, corner.planes))
            .map(|corner| &corner.at)
    }
}
