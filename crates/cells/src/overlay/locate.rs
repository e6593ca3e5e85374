//! Point location: finds, for each vertex of one complex, the *query*, the full cells of another
//! complex, the *target*, that contain it.
//!
//! A search for each vertex would be slow, and is not needed. `vertices.rs` has already found the
//! *point intersections*: where a query vertex or edge meets, in a single point, a target cell
//! below the full dimension. A query edge can enter or leave a full cell only where it meets that
//! cell's boundary, and whatever the two have in common begins and ends in a point intersection. So
//! only one vertex of each connected component is searched for, and the answer is propagated along
//! the edges.
//!
//! ```text
//!              +---------+         A search finds that no cell contains p.
//!    p --- q --|-- r --- s         The edge pq meets nothing, so no cell contains q either.
//!              |    A    |         The edge qr crosses a facet of A, so A contains r.
//!              +---------+         s is on the boundary of A, so A does not contain s.
//! ```
//!
//! A cell does not include its boundary. The target's cells may overlap, so several may contain one
//! vertex. But each is valid, so crossing its boundary always leads into it or out of it. Cells are
//! numbered in order of dimension, and `first(d)` is the first cell of dimension `d` or more.

use std::cell::OnceCell;

use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;
use smallvec::SmallVec;

use super::candidates::CellIndex;
use crate::complex::{Embedding, Incidence, Probe};

/// A short list of cells of the target complex.
type Cells = SmallVec<[u32; 8]>;

/// The index of a list of containing cells in [`Locator::lists`]. Most vertices share their list
/// with a neighbour.
#[derive(Clone, Copy)]
struct ListIndex(u32);

/// The index of the empty list, which is stored first.
const EMPTY_LIST: ListIndex = ListIndex(0);

/// The most incidences that are followed to collect the full cells around a point intersection.
/// Beyond that, a BVH search is faster.
const MAX_INCIDENCES: usize = 96;

/// The full cells of a target complex that contain each vertex of a query complex.
pub struct Locator<'a> {
    /// The complex whose vertices are located.
    query: &'a Embedding<'a>,
    /// The index of the complex in which the vertices are located.
    target: &'a CellIndex<'a>,
    /// The target cells below the full dimension that each query vertex and edge meets in a single
    /// point.
    intersections: Lists<u32>,
    /// A BVH of the target's full cells, built on first use.
    tree: OnceCell<Bvh>,
    /// The list of containing cells of each query vertex. None is missing once `new` has returned.
    list_of_vertex: Vec<Option<ListIndex>>,
    /// The lists of containing cells, each in ascending order.
    lists: Lists<u32>,
}

impl<'a> Locator<'a> {
    /// Locates all vertices of `query` in `target`. `intersections` are the pairs of a query cell
    /// and a target cell that meet in a single point. Pairs whose query cell has two or more
    /// dimensions are ignored.
    pub fn new(
        query: &'a Embedding<'a>,
        target: &'a CellIndex<'a>,
        intersections: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let intersections = Lists::group(
            query.first(2) as usize,
            intersections.filter(|pair| pair.0 < query.first(2)),
        );
        let mut lists = Lists::default();
        lists.push([]);
        let has_no_full_cells = target.space.cells(query.n()).is_empty();
        let list_of_vertex = vec![has_no_full_cells.then_some(EMPTY_LIST); query.first(1) as usize];
        let mut locator = Self {
            query,
            target,
            intersections,
            tree: OnceCell::new(),
            list_of_vertex,
            lists,
        };
        locator.locate_all();
        locator
    }

    /// Returns the full cells of the target that contain a query vertex, in ascending order.
    pub fn containing_cells(&self, vertex: u32) -> &[u32] {
        self.lists.get(self.list_of(vertex).0)
    }

    /// Returns whether a query vertex lies in no cell of the target, of any dimension.
    pub fn is_outside(&self, vertex: u32) -> bool {
        self.containing_cells(vertex).is_empty() && self.has_no_intersection(vertex)
    }

    /// Returns the index of the list of containing cells of a vertex that has been located already.
    #[inline]
    fn list_of(&self, vertex: u32) -> ListIndex {
        self.list_of_vertex[vertex as usize]
            .expect("a vertex is asked about only once it has been reached")
    }

    /// Returns whether a query vertex or edge has no point intersection with a target cell below
    /// the full dimension.
    #[inline]
    fn has_no_intersection(&self, cell: u32) -> bool {
        self.intersections.get(cell).is_empty()
    }

    /// Stores a list of containing cells, and returns its index.
    fn store(&mut self, containing: &[u32]) -> ListIndex {
        if containing.is_empty() {
            EMPTY_LIST
        } else {
            ListIndex(self.lists.push(containing.iter().copied()))
        }
    }

    /// Locates every query vertex. Each vertex that propagation has not reached yet starts another
    /// connected component.
    fn locate_all(&mut self) {
        let mut last_start = None;
        let mut pending = Vec::new();
        for start in self.query.cells(0) {
            if self.list_of_vertex[start as usize].is_some() {
                continue;
            }
            // Each isolated point is a component of its own. It takes the answer of the previous
            // start if no boundary can lie between the two.
            let list = match last_start.filter(|&last| self.is_clear_between(last, start)) {
                Some(last) => self.list_of(last),
                None => self.store(&self.search(start)),
            };
            (self.list_of_vertex[start as usize], last_start) = (Some(list), Some(start));
            // In one dimension the edges are full cells, for which `vertices.rs` finds no point
            // intersections, so nothing can be propagated along them.
            if self.query.n() > 1 {
                self.propagate_from(start, &mut pending);
            }
        }
    }

    /// Returns whether the bounding box of two query vertices is certain to be free of the target's
    /// boundaries. The BVH of the target's index covers all cells below the full dimension, and so
    /// all boundaries.
    fn is_clear_between(&self, from: u32, to: u32) -> bool {
        !self.target.tree.any(
            &self.query.bounds(from).union(self.query.bounds(to)),
            |_| true,
        )
    }

    /// Locates all vertices that edges connect to `start`, which has been located already.
    /// `pending` is an empty scratch buffer.
    #[inline]
    fn propagate_from(&mut self, start: u32, pending: &mut Vec<u32>) {
        let query = self.query;
        pending.push(start);
        while let Some(from) = pending.pop() {
            // A vertex may also be a puncture in a higher cell.
            for edge in query
                .cofaces(from)
                .iter()
                .map(|edge| edge.cell())
                .filter(|&edge| edge < query.first(2))
            {
                poll();
                let [first, second] = query.ends(edge);
                let to = if first == from { second } else { first };
                if self.list_of_vertex[to as usize].is_none() {
                    self.list_of_vertex[to as usize] = Some(self.locate_far_end(from, edge, to));
                    pending.push(to);
                }
            }
        }
    }

    /// Locates the far end `to` of an edge whose end `from` has been located, by the fastest method
    /// that applies.
    #[inline]
    fn locate_far_end(&mut self, from: u32, edge: u32, to: u32) -> ListIndex {
        let ends_are_off_boundaries =
            self.has_no_intersection(from) && self.has_no_intersection(to);
        if self.has_no_intersection(edge)
            && (ends_are_off_boundaries || self.lie_on_same_border(from, to))
        {
            return self.list_of(from);
        }
        let containing = if ends_are_off_boundaries && self.crosses_only_facets(edge) {
            self.toggle_crossed_cells(from, edge)
        } else {
            self.retest_cells_met(from, edge, to)
                .unwrap_or_else(|| self.search(to))
        };
        self.store(&containing)
    }

    /// Returns whether two query vertices in 2D lie on the same border between faces of the target.
    /// This is the fast path for a border that both complexes share.
    ///
    /// Each of the two must coincide with a target vertex that joins exactly two edges, and all
    /// four edges must bound the same faces. Those faces contain neither vertex, and a query edge
    /// between the two that has no point intersection meets the boundary of no other face.
    #[inline]
    fn lie_on_same_border(&self, from: u32, to: u32) -> bool {
        let target = self.target.space;
        let (2, &[at_from], &[at_to]) = (
            target.n(),
            self.intersections.get(from),
            self.intersections.get(to),
        ) else {
            return false;
        };
        let are_vertices = at_from.max(at_to) < target.first(1);
        let (true, &[p, q], &[r, s]) =
            (are_vertices, target.cofaces(at_from), target.cofaces(at_to))
        else {
            return false;
        };
        let faces = |edge: Incidence| target.cofaces(edge.cell()).iter().map(|face| face.cell());
        // With sigma 0 a vertex would be a puncture in a face, and not the end of an edge.
        [p, q, r, s].iter().all(|edge| edge.sigma() != 0)
            && [q, r, s].iter().all(|&edge| faces(edge).eq(faces(p)))
    }

    /// Returns whether all target cells that a query edge meets in a single point are facets: cells
    /// one dimension below the full one.
    fn crosses_only_facets(&self, edge: u32) -> bool {
        let target = self.target.space;
        self.intersections
            .get(edge)
            .iter()
            .all(|&cell| cell >= target.first(target.n() - 1))
    }

    /// Returns the cells that contain the far end of an edge that crosses only facets. Each
    /// crossing leads into or out of the cells that the facet bounds, except for a cell that lies
    /// on both sides of the facet and so lists it with sigma 0.
    fn toggle_crossed_cells(&self, from: u32, edge: u32) -> Cells {
        let mut containing = Cells::from_slice(self.containing_cells(from));
        let bounded = self
            .intersections
            .get(edge)
            .iter()
            .flat_map(|&facet| self.target.space.cofaces(facet));
        for cell in bounded
            .filter(|cell| cell.sigma() != 0)
            .map(|cell| cell.cell())
        {
            match containing.binary_search(&cell) {
                Ok(index) => _ = containing.remove(index),
                Err(index) => containing.insert(index, cell),
            }
        }
        containing
    }

    /// Returns the cells that contain the far end `to` of an edge, or `None` if too many cells are
    /// involved.
    ///
    /// A cell that has `to` on its boundary does not contain it. A cell whose boundary passes
    /// through `from` or meets the edge is tested. Any other cell contains `to` exactly if it
    /// contains `from`.
    fn retest_cells_met(&self, from: u32, edge: u32, to: u32) -> Option<Cells> {
        let mut at_the_end = Cells::new();
        let mut on_the_way = Cells::new();
        self.add_cells_bounded_at(to, &mut at_the_end)?;
        self.add_cells_bounded_at(from, &mut on_the_way)?;
        self.add_cells_bounded_at(edge, &mut on_the_way)?;
        let mut containing = Cells::from_slice(self.containing_cells(from));
        containing.retain(|cell| !at_the_end.contains(cell) && !on_the_way.contains(cell));
        containing.extend(
            on_the_way
                .into_iter()
                .filter(|cell| !at_the_end.contains(cell) && self.encloses(*cell, to)),
        );
        containing.sort_unstable();
        Some(containing)
    }

    /// Adds to `cells` the full target cells whose boundary a query vertex or edge meets, by
    /// following cofaces up from each of its point intersections. Returns `None` if that takes more
    /// than [`MAX_INCIDENCES`] steps.
    fn add_cells_bounded_at(&self, query_cell: u32, cells: &mut Cells) -> Option<()> {
        let target = self.target.space;
        let mut incidences = 0;
        let mut pending = Cells::from_slice(
            Some(self.intersections.get(query_cell)).filter(|all| all.len() <= MAX_INCIDENCES)?,
        );
        while let Some(cell) = pending.pop() {
            incidences += target.cofaces(cell).len().max(1);
            if incidences > MAX_INCIDENCES {
                return None;
            }
            for coface in target.cofaces(cell).iter().map(|coface| coface.cell()) {
                if coface < target.first(target.n()) {
                    pending.push(coface);
                } else if !cells.contains(&coface) {
                    cells.push(coface);
                }
            }
        }
        Some(())
    }

    /// Returns whether a full target cell contains a query vertex that is known not to lie on the
    /// cell's boundary.
    fn encloses(&self, cell: u32, vertex: u32) -> bool {
        self.target.space.encloses(cell, self.query.point(vertex))
    }

    /// Returns the cells that contain a query vertex, by testing each full target cell whose box
    /// contains it. A vertex that has a point intersection needs `contains`, which also tests
    /// whether it is on the cell's boundary.
    fn search(&self, vertex: u32) -> Cells {
        let target = self.target.space;
        let entries = || {
            target
                .cells(target.n())
                .map(|cell| Entry::new(cell, target.bounds(cell)))
                .collect()
        };
        let mut containing = Cells::new();
        self.tree
            .get_or_init(|| target.tree(entries(), |cell| cell))
            .search(&self.query.bounds(vertex), |cell| {
                let is_inside = if self.has_no_intersection(vertex) {
                    self.encloses(cell, vertex)
                } else {
                    target.contains(cell, &Probe::at(self.query.point(vertex)))
                };
                if is_inside {
                    containing.push(cell);
                }
            });
        containing.sort_unstable();
        containing
    }
}
