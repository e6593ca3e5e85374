//! Finds the self-intersections of a complex. A *conflict* is a pair of different open cells that
//! have a point in common.
//!
//! Not every conflict is found, but enough are. Take an intersection of the least dimension. Either
//! it is a single point, which the search for result vertices finds (`vertices.rs`, `locate.rs`),
//! or one of its facets is a cell of the complex, around which `junction.rs` finds it. So for any
//! two top cells that meet in anything but shared boundary cells, a conflict between their closures
//! is found.

use std::hash::BuildHasher;

use polytope_kernel::limits::{Polled, poll, sort_by};
use smallvec::SmallVec;

use super::candidates::CellIndex;
use super::equal_cells::{KnownRelation, TopCellsAbove};
use super::junction::Junction;
use super::locate::Locator;
use super::vertices::{Solver, common_point, point_intersections, with_common_vertices};
use crate::complex::{Complex, Embedding, Incidence};

/// What the search for conflicts may assume about a complex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConflictScope {
    /// The complex is the boundary of one cell, and nothing is known about its validity.
    Boundary,
    /// Each top cell is valid, so the cells in its closure do not conflict with each other.
    Layer,
}

/// Two different open cells of one complex that have a point in common.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub cells: [u32; 2],
    /// A vertex in the closure of the cells' intersection. It is `None` for two cells below the
    /// full dimension that meet in a single point, which is computed on demand.
    near: Option<u32>,
}

impl Conflict {
    /// Returns whether the two cells cross in a single point and together span the space, like an
    /// edge through a face in 3D.
    pub(crate) fn is_piercing(&self, complex: &Complex) -> bool {
        self.near.is_none()
            && complex.dim(self.cells[0]) + complex.dim(self.cells[1]) == complex.n()
    }

    /// Returns the coordinates of a point in the cells' intersection or on its boundary.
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

/// Returns pairs of different cells of a complex that intersect. The list may lack some pairs, but
/// is empty only if the complex is proper.
pub fn conflicts(space: &Embedding, scope: ConflictScope) -> Vec<Conflict> {
    let index = CellIndex::new(space);
    let points = point_intersections(&index, &index, Solver::Auto);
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
            found.extend(
                locator
                    .containing_cells(vertex)
                    .iter()
                    .map(|&cell| Conflict {
                        cells: [vertex, cell],
                        near: Some(vertex),
                    }),
            );
        }
    }
    drop(index);
    find_equal_simplices(space, &mut found);
    if (space.first(2)..space.len()).all(|cell| space.is_simplex(cell))
        && space.cells(space.n()).is_empty()
    {
        return found;
    }
    let tops = (scope == ConflictScope::Layer).then(|| TopCellsAbove::new(space));
    let compare = |x: u32, y: u32| {
        let apart = x >= y
            || tops.as_ref().is_some_and(|tops| tops.share_a_top(x, y))
            || are_disjoint_by_vertices(space, x, y);
        if apart {
            KnownRelation::Disjoint
        } else {
            KnownRelation::Unknown
        }
    };
    let mut junction = Junction::new([space, space]);
    for cell in (0..space.first(space.n())).filter(|&cell| !has_simple_star(space, cell)) {
        junction.visit([cell; 2], space.dim(cell), &compare);
        found.extend(junction.cofaces.iter().map(|coface| Conflict {
            cells: junction.parents(coface),
            near: Some(space.anchor(cell)),
        }));
    }
    found
}

/// Returns whether the vertices that two cells share prove that they are disjoint, given that the
/// search for point intersections has found nothing between them. `x` is the lower-numbered cell.
///
/// The cells can then meet only within the convex hull of their common vertices. So they are
/// disjoint if they share at most one vertex, or only the ends of an edge of one of them, or if
/// they are different simplices. If `y` is full, only one case is recognized: in 2D, an edge `x`
/// with an end that is not in the closure of `y`.
fn are_disjoint_by_vertices(space: &Embedding, x: u32, y: u32) -> bool {
    /// The most boundary cells or cofaces of one cell that are scanned.
    const MAX_SCANNED: usize = 32;
    let is_edge = |cell: u32| space.cells(1).contains(&cell);
    if y >= space.first(space.n()) {
        let bounds_y = |edge: &Incidence| {
            space
                .cofaces(edge.cell())
                .iter()
                .any(|face| face.cell() == y)
        };
        let off_y = |&end: &u32| {
            space.cofaces(end).len() <= MAX_SCANNED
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
            .take(MAX_SCANNED)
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

/// Returns whether the neighbourhood of a cell is too simple to need a search for conflicts. That
/// is so if the cell bounds nothing, bounds only one full cell, is a facet with one full cell on
/// each side, or is a ridge whose two facets bound the same full cells.
fn has_simple_star(space: &Embedding, cell: u32) -> bool {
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

/// Adds a conflict to `found` for each two simplices that have the same vertices. Vertices and full
/// cells are not compared.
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
    for same_hash in hashed.chunk_by(|x, y| x.0 == y.0) {
        for (position, &(_, y)) in same_hash.iter().enumerate().polled() {
            let equal = same_hash[..position].iter().filter(|&&(_, x)| {
                space.with_vertices(x, |xs| space.with_vertices(y, |ys| xs == ys))
            });
            found.extend(equal.map(|&(_, x)| Conflict {
                cells: [x, y],
                near: Some(space.anchor(x)),
            }));
        }
    }
}
