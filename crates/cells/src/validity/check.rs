//! Whether a flat cell is valid: its boundary does not cross itself, and winds once around it and
//! nothing else.

use polytope_kernel::exact::{Axes, Point, Vector};
use polytope_kernel::limits::{order, poll, sort_by};
use smallvec::SmallVec;

use super::embedded::{Fan, is_embedded};
use crate::complex::{
    Complex, Defect, Embedding, Fault, Incidence, Probe, is_simple_ring, patches,
};
use crate::overlay::{Scope, components_of, conflicts};

/// A cell that crosses itself in more places is reported at these many.
const PLACES: usize = 100;

pub struct Checker<'a> {
    space: &'a Embedding<'a>,
    /// Of the cells that were asked.
    convex: rustc_hash::FxHashMap<u32, bool>,
    ring: Vec<Point<'a>>,
    fans: Vec<Fan>,
}

impl<'a> Checker<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        Self {
            space,
            convex: Default::default(),
            ring: Vec::new(),
            fans: Vec::new(),
        }
    }

    /// The defects of a cell above the edges and of its boundary, all put down to the cell.
    pub fn check(&mut self, cell: u32) -> Vec<Defect> {
        let space = self.space;
        if self.is_simple_polygon(cell) || self.is_convex(cell) || self.is_star_shaped(cell) {
            return Vec::new();
        }
        let miswound_at = |place: &[f64]| {
            Defect::at(
                cell,
                Fault::Crossing,
                "Its parts overlap, run opposite ways or lie outside it",
                place,
            )
        };
        if space.n() == 3 && space.dim(cell) == 3 && is_embedded(space, cell, &mut self.fans) {
            return Vec::from_iter(
                miswound_face(space, cell)
                    .map(|face| miswound_at(space.point(space.anchor(face)).coords)),
            );
        }
        let boundary = space.select(space.boundary(cell).iter().map(|face| face.cell()));
        let shell = Embedding::with_box_scale(&boundary.complex, space.box_scale);
        let mut places: Vec<Vec<f64>> = conflicts(&shell, Scope::Boundary)
            .iter()
            .take(PLACES)
            .map(|conflict| conflict.location(&shell))
            .collect();
        places.sort_by(order);
        places.dedup();
        if !places.is_empty() {
            return places
                .iter()
                .map(|place| Defect::at(cell, Fault::Crossing, "Its boundary meets itself", place))
                .collect();
        }
        Vec::from_iter(
            miswound(&space.select([cell]).complex, space.dim(cell))
                .map(|place| miswound_at(&place)),
        )
    }

    fn is_simple_polygon(&mut self, cell: u32) -> bool {
        let space = self.space;
        self.ring.clear();
        space.is_one_ring(cell, |vertex| self.ring.push(space.point(vertex)))
            && is_simple_ring(&self.ring, space.axes(cell), &space.box_scale)
    }

    /// A proof for cells above 3D, where the search for conflicts is slow: the facets are valid,
    /// each turns its inner side to the mean of the vertices, and they wind around that once. Seen
    /// from there, the facets around any cell of the boundary cover all directions near it. So if
    /// two such cells met, some would be covered twice.
    fn is_star_shaped(&mut self, cell: u32) -> bool {
        let space = self.space;
        if cell < space.first(4) {
            return false;
        }
        let vertices = space.vertices_of([cell]);
        let mean = |axis: usize| {
            vertices
                .iter()
                .map(|&own| space.points().float(own, axis) / vertices.len() as f64)
                .sum()
        };
        let coords: Vec<f64> = (0..space.n()).map(mean).collect();
        let centre = Point::plain(&coords);
        let sees = |&facet: &Incidence| {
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
                .all(|facet| facet.sigma() != 0 && sees(facet))
            && space
                .winding(cell, space.axes(cell), &Probe::at(centre))
                .abs()
                == 1
            && space
                .boundary(cell)
                .iter()
                .all(|facet| self.check(facet.cell()).is_empty())
    }

    /// A proof for small cells: the facets are convex and different, and each has all other
    /// vertices on one side. A closed boundary of such facets is that of the convex hull.
    fn is_convex(&mut self, cell: u32) -> bool {
        const FACETS: usize = 18;
        let space = self.space;
        let boundary = self.space.boundary(cell);
        if cell < space.first(2) || boundary.len() > FACETS {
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
                let sets: SmallVec<[SmallVec<[u32; 8]>; 8]> = boundary
                    .iter()
                    .map(|facet| space.with_vertices(facet.cell(), SmallVec::from_slice))
                    .collect();
                let mut all: Vec<u32> = sets.iter().flatten().copied().collect();
                all.sort_unstable();
                all.dedup();
                let supports = |(place, facet): (usize, &Incidence)| {
                    let mut others = all
                        .iter()
                        .filter(|vertex| sets[place].binary_search(vertex).is_err());
                    !sets[..place].contains(&sets[place])
                        && others.all(|&vertex| {
                            space.inward(cell, *facet, space.vector(sets[place][0], vertex)) > 0
                        })
                };
                boundary.iter().enumerate().all(supports)
            };
        // A full cell bounds nothing, so nobody asks again.
        if cell < space.first(space.n()) {
            self.convex.insert(cell, convex);
        }
        convex
    }
}

/// The winding numbers of a cell on the two sides of a facet, the lower first.
pub fn beside(space: &Embedding, cell: u32, facet: u32) -> [i32; 2] {
    let axes = space.axes(cell);
    let across = Vector::unit(space.n(), Axes(axes.0 & !space.axes(facet).0).first());
    let [x, y] = [1, -1]
        .map(|way| space.winding(cell, axes, &space.probe_in(facet).step(across.signed(way))));
    [x.min(y), x.max(y)]
}

/// For a complex whose cells below `highest` do not meet: a place where a cell up to that dimension
/// does not lie on just the sides of a boundary cell that the sigma says.
pub fn miswound(complex: &Complex, highest: usize) -> Option<Vec<f64>> {
    let mut split: Option<Complex> = None;
    for dim in 2..=highest {
        let space = Embedding::new(split.as_ref().unwrap_or(complex));
        if let Some(face) = space
            .cells(dim)
            .filter(|&cell| !space.is_simplex(cell) && !space.is_one_ring(cell, drop))
            .find_map(|cell| miswound_face(&space, cell))
        {
            return Some(space.point(space.anchor(face)).coords.to_vec());
        }
        // The winding number beside a facet is one number only if the facet is connected.
        split = (dim < highest)
            .then(|| components_of(&space, dim))
            .flatten()
            .map(|next| next.complex)
            .or(split);
    }
    None
}

fn miswound_face(space: &Embedding, cell: u32) -> Option<u32> {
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
        beside(space, cell, facet.cell())
            != if facet.sigma() == 0 {
                [inside; 2]
            } else {
                [inside.min(0), inside.max(0)]
            }
    };
    let astray = |face: &Incidence| {
        space.winding(cell, space.axes(cell), &space.probe_in(face.cell())) != inside
    };
    let wrong = patches
        .iter()
        .map(|patch| facets[patch[0] as usize])
        .find(wrong_side);
    wrong
        .or_else(|| punctures.into_iter().find(astray))
        .map(Incidence::cell)
}

/// Geometry can list an edge of a face twice. Cell rows cannot.
pub fn repeats_a_face(complex: &Complex, cell: u32) -> bool {
    let mut faces: SmallVec<[u32; 8]> = complex
        .boundary(cell)
        .iter()
        .map(|face| face.cell())
        .collect();
    sort_by(&mut faces, u32::cmp);
    faces.windows(2).any(|pair| pair[0] == pair[1])
}
