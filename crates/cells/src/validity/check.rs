//! Tests whether a closed, flat cell is valid: its boundary must not meet itself, and must wind
//! exactly once around the cell and around nothing else.
//!
//! Fast paths accept simple polygons, small convex cells and star-shaped cells, and prove most
//! surfaces of solids free of self-intersections. Any other boundary is searched for *conflicts*,
//! which are pairs of its cells that intersect.

use polytope_kernel::exact::{Axes, Point, Vector};
use polytope_kernel::limits::{order, poll, sort_by};
use smallvec::SmallVec;

use super::solid::{Fan, Proof, prove};
use crate::complex::{
    Complex, Defect, Embedding, Fault, Incidence, Probe, is_simple_ring, patches,
};
use crate::overlay::{ConflictScope, conflicts, split_components_of_dim};

/// The most locations that are reported for one cell whose boundary meets itself.
const MAX_LOCATIONS: usize = 100;

/// Tests the closed, flat cells of one complex for self-intersections and wrong winding numbers. It
/// keeps a cache and scratch buffers from one cell to the next.
pub struct CellChecker<'a> {
    /// The complex whose cells are tested.
    space: &'a Embedding<'a>,
    /// The cached results of [`Self::is_convex`], by cell.
    convex: rustc_hash::FxHashMap<u32, bool>,
    /// A scratch buffer for the vertices of a polygon.
    ring: Vec<Point<'a>>,
    /// A scratch buffer for [`prove`], with an entry for each vertex.
    fans: Vec<Fan>,
}

impl<'a> CellChecker<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        Self {
            space,
            convex: Default::default(),
            ring: Vec::new(),
            fans: Vec::new(),
        }
    }

    /// Returns the defects of a cell of dimension 2 or more, or nothing if it is valid. A defect of
    /// a boundary cell is reported as a defect of `cell`.
    pub fn check(&mut self, cell: u32) -> Vec<Defect> {
        let space = self.space;
        let proof = if space.n() == 3 && space.dim(cell) == 3 {
            prove(space, cell, &mut self.fans)
        } else {
            Proof::Failed
        };
        if proof == Proof::Valid
            || proof == Proof::Failed
                && (self.is_simple_polygon(cell)
                    || self.is_convex(cell)
                    || self.is_star_shaped(cell))
        {
            return Vec::new();
        }
        let winding_defect_at = |location: &[f64]| {
            Defect::at(
                cell,
                Fault::Crossing,
                "Its parts overlap, run opposite ways or lie outside it",
                location,
            )
        };
        if proof == Proof::Embedded {
            return Vec::from_iter(
                face_with_wrong_winding(space, cell)
                    .map(|face| winding_defect_at(space.point(space.anchor(face)).coords)),
            );
        }
        let boundary = space.select(space.boundary(cell).iter().map(|face| face.cell()));
        let shell = Embedding::with_box_scale(&boundary.complex, space.box_scale);
        let mut locations: Vec<Vec<f64>> = conflicts(&shell, ConflictScope::Boundary)
            .iter()
            .take(MAX_LOCATIONS)
            .map(|conflict| conflict.location(&shell))
            .collect();
        locations.sort_by(order);
        locations.dedup();
        if !locations.is_empty() {
            return locations
                .iter()
                .map(|location| {
                    Defect::at(cell, Fault::Crossing, "Its boundary meets itself", location)
                })
                .collect();
        }
        Vec::from_iter(
            find_wrong_winding(&space.select([cell]).complex, space.dim(cell))
                .map(|location| winding_defect_at(&location)),
        )
    }

    /// Returns whether a cell is a face that is bounded by a single ring which does not meet
    /// itself.
    fn is_simple_polygon(&mut self, cell: u32) -> bool {
        let space = self.space;
        self.ring.clear();
        space.is_one_ring(cell, |vertex| self.ring.push(space.point(vertex)))
            && is_simple_ring(&self.ring, space.axes(cell), &space.box_scale)
    }

    /// Returns whether a cell of four or more dimensions is proven valid by being star-shaped. This
    /// is a fast path, since the search for conflicts is slow in those dimensions.
    ///
    /// The facets must be valid, each must have the mean of the cell's vertices on its inner side,
    /// and together they must wind around that mean once. Seen from the mean, the facets around any
    /// boundary cell then cover all directions near that cell. So if two boundary cells met, some
    /// directions would be covered twice.
    fn is_star_shaped(&mut self, cell: u32) -> bool {
        let space = self.space;
        if cell < space.first(4) {
            return false;
        }
        let vertices = space.vertices_of([cell]);
        let mean = |axis: usize| {
            vertices
                .iter()
                .map(|&vertex| space.points().float(vertex, axis) / vertices.len() as f64)
                .sum()
        };
        let coords: Vec<f64> = (0..space.n()).map(mean).collect();
        let centre = Point::plain(&coords);
        let faces_centre = |&facet: &Incidence| {
            poll();
            space.inward(
                cell,
                facet,
                Vector::new(space.point(space.anchor(facet.cell())), centre),
            ) > 0
        };
        coords.iter().all(|x| x.is_finite())
            && space
                .boundary(cell)
                .iter()
                .all(|facet| facet.sigma() != 0 && faces_centre(facet))
            && space
                .winding(cell, space.axes(cell), &Probe::at(centre))
                .abs()
                == 1
            && space
                .boundary(cell)
                .iter()
                .all(|facet| self.check(facet.cell()).is_empty())
    }

    /// Returns whether a cell with few facets is proven valid by being convex.
    ///
    /// The facets must be convex and have different sets of vertices, and each must have all other
    /// vertices of the cell strictly on its inner side. A closed boundary of such facets is the
    /// boundary of the convex hull.
    fn is_convex(&mut self, cell: u32) -> bool {
        const MAX_FACETS: usize = 18;
        let space = self.space;
        let boundary = self.space.boundary(cell);
        if cell < space.first(2) || boundary.len() > MAX_FACETS {
            return cell < space.first(2);
        }
        if let Some(&known) = self.convex.get(&cell) {
            return known;
        }
        poll();
        let convex = boundary
            .iter()
            .all(|facet| facet.sigma() != 0 && self.is_convex(facet.cell()))
            && {
                let facet_vertices: SmallVec<[SmallVec<[u32; 8]>; 8]> = boundary
                    .iter()
                    .map(|facet| space.with_vertices(facet.cell(), SmallVec::from_slice))
                    .collect();
                let mut all: Vec<u32> = facet_vertices.iter().flatten().copied().collect();
                all.sort_unstable();
                all.dedup();
                let supports = |(index, facet): (usize, &Incidence)| {
                    let mut others = all
                        .iter()
                        .filter(|vertex| facet_vertices[index].binary_search(vertex).is_err());
                    !facet_vertices[..index].contains(&facet_vertices[index])
                        && others.all(|&vertex| {
                            space.inward(
                                cell,
                                *facet,
                                space.vector(facet_vertices[index][0], vertex),
                            ) > 0
                        })
                };
                boundary.iter().enumerate().all(supports)
            };
        // A full cell is no facet of another cell, so its result is not needed again.
        if cell < space.first(space.n()) {
            self.convex.insert(cell, convex);
        }
        convex
    }
}

/// Returns the winding numbers of a cell's boundary just off the two sides of `facet`, the lower
/// number first.
pub fn winding_numbers_beside(space: &Embedding, cell: u32, facet: u32) -> [i32; 2] {
    let axes = space.axes(cell);
    let across = Vector::unit(space.n(), Axes(axes.0 & !space.axes(facet).0).first());
    let [x, y] = [1, -1]
        .map(|way| space.winding(cell, axes, &space.probe_in(facet).step(across.signed(way))));
    [x.min(y), x.max(y)]
}

/// Returns a location where the winding numbers of a cell contradict the sigmas in its boundary, or
/// `None` if there is none. That is, the cell does not lie on exactly those sides of a boundary
/// cell that the sigma says.
///
/// All cells up to the dimension `highest` are tested. The cells of lower dimensions than `highest`
/// must not intersect each other.
pub fn find_wrong_winding(complex: &Complex, highest: usize) -> Option<Vec<f64>> {
    let mut split: Option<Complex> = None;
    for dim in 2..=highest {
        let space = Embedding::new(split.as_ref().unwrap_or(complex));
        if let Some(face) = space
            .cells(dim)
            .filter(|&cell| !space.is_simplex(cell) && !space.is_one_ring(cell, drop))
            .find_map(|cell| face_with_wrong_winding(&space, cell))
        {
            return Some(space.point(space.anchor(face)).coords.to_vec());
        }
        // The winding number is constant along one side of a facet only if the facet is connected.
        split = (dim < highest)
            .then(|| split_components_of_dim(&space, dim))
            .flatten()
            .map(|next| next.complex)
            .or(split);
    }
    None
}

/// Returns a boundary cell of `cell` next to which the winding numbers are wrong, if there is one.
/// The boundary must not meet itself.
///
/// The winding numbers are the same all along a *patch*, a set of facets that are connected across
/// manifold ridges. So one facet of each patch is tested, and each puncture.
fn face_with_wrong_winding(space: &Embedding, cell: u32) -> Option<u32> {
    let lowest = space.first(space.dim(cell) - 1);
    let (facets, punctures): (Vec<Incidence>, Vec<Incidence>) = space
        .boundary(cell)
        .iter()
        .partition(|face| face.cell() >= lowest);
    let patches = patches(space, &facets);
    if patches.len() == 1 && punctures.is_empty() {
        return None;
    }
    let inside = i32::from(space.orientation(cell));
    let wrong_side = |facet: &Incidence| {
        winding_numbers_beside(space, cell, facet.cell())
            != if facet.sigma() == 0 {
                [inside; 2]
            } else {
                [inside.min(0), inside.max(0)]
            }
    };
    let is_outside_cell = |face: &Incidence| {
        space.winding(cell, space.axes(cell), &space.probe_in(face.cell())) != inside
    };
    let wrong = patches
        .iter()
        .map(|patch| facets[patch[0] as usize])
        .find(wrong_side);
    wrong
        .or_else(|| punctures.into_iter().find(is_outside_cell))
        .map(Incidence::cell)
}

/// Returns whether the boundary of `cell` lists some cell more than once. That can happen in cells
/// made from geometry, where a ring may run along an edge twice, but not in a source that gives its
/// cells as rows.
pub fn has_repeated_boundary_cell(complex: &Complex, cell: u32) -> bool {
    let mut faces: SmallVec<[u32; 8]> = complex
        .boundary(cell)
        .iter()
        .map(|face| face.cell())
        .collect();
    sort_by(&mut faces, u32::cmp);
    faces.windows(2).any(|pair| pair[0] == pair[1])
}
