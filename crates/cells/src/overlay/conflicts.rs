//! A complex against itself: the pairs of different cells that have a point in common.
//!
//! Take such an intersection of the least dimension. It is a single point, which the vertex search
//! finds, or one of its facets is a cell of the complex, around which the junction finds it. So
//! each two top cells that meet in anything but common faces have a conflict between their
//! closures.

use std::hash::BuildHasher;

use polytope_kernel::limits::{Polled, poll, sort_by};
use smallvec::SmallVec;

use super::candidates::CellIndex;
use super::junction::Junction;
use super::locate::Locator;
use super::twins::{Comparison, Owners};
use super::vertices::{Solver, common_point, touches, with_common_vertices};
use crate::complex::{Complex, Embedding, Incidence};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The boundary of one cell, of which nothing is known yet.
    Boundary,
    /// Cells that are each valid.
    Layer,
}

#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub cells: [u32; 2],
    /// A vertex at their common part, unless that is a new point.
    near: Option<u32>,
}

impl Conflict {
    /// Whether the two cells have one common point and together span the space, as an edge through
    /// a face does.
    pub(crate) fn is_piercing(&self, complex: &Complex) -> bool {
        self.near.is_none()
            && complex.dim(self.cells[0]) + complex.dim(self.cells[1]) == complex.n()
    }

    pub fn location(&self, space: &Embedding) -> Vec<f64> {
        let [x, y] = self.cells;
        let crossing = self
            .near
            .is_none()
            .then(|| common_point((space, x), (space, y)))
            .flatten();
        crossing
            .as_ref()
            .map_or(space.point(self.near.unwrap_or(space.anchor(x))), |point| {
                point.get()
            })
            .coords
            .to_vec()
    }
}

pub fn conflicts(space: &Embedding, scope: Scope) -> Vec<Conflict> {
    let index = CellIndex::new(space);
    let points = touches(&index, &index, Solver::Auto);
    let mut found: Vec<Conflict> = points
        .iter()
        .map(|&cells| Conflict { cells, near: None })
        .collect();
    if !space.cells(space.n()).is_empty() {
        let both_ways = points.iter().flat_map(|&[x, y]| [(x, y), (y, x)]);
        let locator = Locator::new(
            space,
            &index,
            space
                .cells(0)
                .map(|vertex| (vertex, vertex))
                .chain(both_ways),
        );
        for vertex in space.cells(0) {
            found.extend(locator.holders(vertex).iter().map(|&cell| Conflict {
                cells: [vertex, cell],
                near: Some(vertex),
            }));
        }
    }
    drop(index);
    find_equal_simplices(space, &mut found);
    if (space.first(2)..space.len()).all(|cell| space.is_simplex(cell))
        && space.cells(space.n()).is_empty()
    {
        return found;
    }
    let owners = (scope == Scope::Layer).then(|| Owners::new(space));
    let compare = |x: u32, y: u32| {
        let apart = x >= y
            || owners.as_ref().is_some_and(|owners| owners.share_one(x, y))
            || share_too_little(space, x, y);
        if apart {
            Comparison::Disjoint
        } else {
            Comparison::Unknown
        }
    };
    let mut junction = Junction::new([space, space]);
    for cell in (0..space.first(space.n())).filter(|&cell| !is_plain_border(space, cell)) {
        junction.visit([cell; 2], space.dim(cell), &compare);
        found.extend(junction.cofaces.iter().map(|coface| Conflict {
            cells: junction.parents(coface),
            near: Some(space.anchor(cell)),
        }));
    }
    found
}

/// If the vertex search finds nothing between two cells, they meet within the hull of their common
/// vertices. So they do not meet if those are one vertex or the ends of an edge of theirs, nor if
/// both cells are different simplices.
fn share_too_little(space: &Embedding, x: u32, y: u32) -> bool {
    const SHORT: usize = 32;
    let is_edge = |cell: u32| space.cells(1).contains(&cell);
    if y >= space.first(space.n()) {
        let bounds_y = |edge: &Incidence| {
            space
                .cofaces(edge.cell())
                .iter()
                .any(|face| face.cell() == y)
        };
        let off_y = |&end: &u32| {
            space.cofaces(end).len() <= SHORT
                && !space
                    .cofaces(end)
                    .iter()
                    .any(|edge| edge.cell() == y || bounds_y(edge))
        };
        return space.n() == 2 && is_edge(x) && space.ends(x).iter().any(off_y);
    }
    let joins = |edge: u32, ends: &[u32]| {
        is_edge(edge) && space.ends(edge).iter().all(|end| ends.contains(end))
    };
    let has_edge = |cell: u32, ends: &[u32]| {
        space
            .boundary(cell)
            .iter()
            .take(SHORT)
            .any(|face| joins(face.cell(), ends))
    };
    space.is_simplex(x) && space.is_simplex(y)
        || with_common_vertices(space, x, y, |common| {
            match common.take(3).collect::<SmallVec<[u32; 3]>>()[..] {
                [p, q] => has_edge(x, &[p, q]) || has_edge(y, &[p, q]),
                ref few => few.len() < 2,
            }
        })
}

/// Whether a cell is a facet between two full cells, or a ridge whose facets all bound the same
/// ones.
fn is_plain_border(space: &Embedding, cell: u32) -> bool {
    poll();
    let full = |cell: u32| cell >= space.first(space.n());
    let above = |facet: u32| space.cofaces(facet).iter().map(|coface| coface.cell());
    match *space.cofaces(cell) {
        [] => true,
        [x] => full(x.cell()),
        [x, y] if full(x.cell()) => {
            x.sigma() * y.sigma() * space.orientation(x.cell()) * space.orientation(y.cell()) < 0
        }
        [x, y] => {
            x.sigma() * y.sigma() != 0
                && cell >= space.first(space.n() - 2)
                && above(x.cell()).next().is_some()
                && above(x.cell()).eq(above(y.cell()))
        }
        _ => false,
    }
}

fn find_equal_simplices(space: &Embedding, found: &mut Vec<Conflict>) {
    let simplices = (space.first(1)..space.first(space.n())).filter(|&cell| space.is_simplex(cell));
    let hashed = simplices.polled().map(|cell| {
        (
            space.with_vertices(cell, |vertices| {
                rustc_hash::FxBuildHasher.hash_one(vertices)
            }),
            cell,
        )
    });
    let mut hashed: Vec<(u64, u32)> = hashed.collect();
    sort_by(&mut hashed, Ord::cmp);
    for alike in hashed.chunk_by(|x, y| x.0 == y.0) {
        for (place, &(_, y)) in alike.iter().enumerate().polled() {
            let equal = alike[..place].iter().filter(|&&(_, x)| {
                space.with_vertices(x, |xs| space.with_vertices(y, |ys| xs == ys))
            });
            found.extend(equal.map(|&(_, x)| Conflict {
                cells: [x, y],
                near: Some(space.anchor(x)),
            }));
        }
    }
}
