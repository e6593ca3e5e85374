//! Finds, for each vertex of one complex, the full-dimensional cells of another that hold it: its
//! *holders*.
//!
//! A search for each vertex would be slow, and is not needed. `vertices` has already found where
//! each *own* vertex and edge meets, in a single point, a cell of the *other* complex that is below
//! the full dimension. Those are its *touches*. Along an edge, a holder can only come or go where
//! the edge meets that holder's boundary, and whatever they have in common begins and ends in a
//! touch. So one vertex of each connected part is searched for, and the answer is carried along the
//! edges.
//!
//! ```text
//!              +---------+         p has no holder, by a search.
//!    p --- q --|-- r --- s         Nothing touches the edge pq, so q has none either.
//!              |    A    |         qr crosses a facet of A, so A holds r.
//!              +---------+         s is on the boundary of A. So A does not hold it.
//! ```
//!
//! A cell does not include its boundary. The other's cells may overlap, so a vertex may have
//! several holders, but each is valid, so crossing its boundary always leads in or out. Cells are
//! numbered by dimension; `first(d)` is the first of `d`.

use std::cell::OnceCell;

use polytope_kernel::index::{Bvh, Entry};
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;
use smallvec::SmallVec;

use super::candidates::CellIndex;
use crate::complex::{Embedding, Incidence, Probe};

/// Full-dimensional cells of the other complex.
type Cells = SmallVec<[u32; 8]>;

/// The number of a list of holders. Most vertices share theirs with a neighbour.
#[derive(Clone, Copy)]
struct Answer(u32);

/// The empty list comes first.
const NO_HOLDER: Answer = Answer(0);

/// Around a touch with more incidences than this, a search is quicker than a look at all cells
/// there.
const MOST_INCIDENCES: usize = 96;

pub struct Locator<'a> {
    own: &'a Embedding<'a>,
    other: &'a CellIndex<'a>,
    /// For each own vertex and edge, the cells of the other that it touches.
    touches: Lists<u32>,
    /// Of the other's full-dimensional cells.
    tree: OnceCell<Bvh>,
    /// For each own vertex. All are there once `new` has returned.
    answers: Vec<Option<Answer>>,
    /// The holders of each answer, ascending.
    holders: Lists<u32>,
}

impl<'a> Locator<'a> {
    /// `touches` are pairs of an own cell and one of the other complex. Those of own faces and
    /// above are not needed.
    pub fn new(
        own: &'a Embedding<'a>,
        other: &'a CellIndex<'a>,
        touches: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let touches = Lists::group(
            own.first(2) as usize,
            touches.filter(|touch| touch.0 < own.first(2)),
        );
        let mut holders = Lists::default();
        holders.push([]);
        let can_hold_nothing = other.space.cells(own.n()).is_empty();
        let answers = vec![can_hold_nothing.then_some(NO_HOLDER); own.first(1) as usize];
        let mut locator = Self {
            own,
            other,
            touches,
            tree: OnceCell::new(),
            answers,
            holders,
        };
        locator.answer_all();
        locator
    }

    /// Ascending.
    pub fn holders(&self, vertex: u32) -> &[u32] {
        self.holders.get(self.answer(vertex).0)
    }

    /// Whether a vertex lies in no cell of the other complex, of any dimension.
    pub fn is_outside(&self, vertex: u32) -> bool {
        self.holders(vertex).is_empty() && self.is_untouched(vertex)
    }

    /// Of a vertex that has been reached.
    #[inline]
    fn answer(&self, vertex: u32) -> Answer {
        self.answers[vertex as usize]
            .expect("a vertex is asked about only once it has been reached")
    }

    /// For an own vertex or edge.
    #[inline]
    fn is_untouched(&self, cell: u32) -> bool {
        self.touches.get(cell).is_empty()
    }

    fn store(&mut self, holders: &[u32]) -> Answer {
        if holders.is_empty() {
            NO_HOLDER
        } else {
            Answer(self.holders.push(holders.iter().copied()))
        }
    }

    /// Each vertex that has not been reached yet is the start of another connected part.
    fn answer_all(&mut self) {
        let mut last_start = None;
        let mut pending = Vec::new();
        for start in self.own.cells(0) {
            if self.answers[start as usize].is_some() {
                continue;
            }
            // Scattered points are each a part. One shares the answer of the last if no boundary
            // comes between them.
            let answer = match last_start.filter(|&last| self.is_clear_between(last, start)) {
                Some(last) => self.answer(last),
                None => self.store(&self.search(start)),
            };
            (self.answers[start as usize], last_start) = (Some(answer), Some(start));
            // In one dimension the edges fill the space, and `vertices` finds no touches for cells
            // that do.
            if self.own.n() > 1 {
                self.carry_from(start, &mut pending);
            }
        }
    }

    /// The tree of the other's index holds all its cells below the full dimension, and so all
    /// boundaries.
    fn is_clear_between(&self, from: u32, to: u32) -> bool {
        !self
            .other
            .tree
            .any(&self.own.bounds(from).union(self.own.bounds(to)), |_| true)
    }

    /// Answers for all vertices that edges connect to `start`. `pending` is an empty buffer.
    #[inline]
    fn carry_from(&mut self, start: u32, pending: &mut Vec<u32>) {
        let own = self.own;
        pending.push(start);
        while let Some(from) = pending.pop() {
            // A vertex may also be a puncture in a higher cell.
            for edge in own
                .cofaces(from)
                .iter()
                .map(|edge| edge.cell())
                .filter(|&edge| edge < own.first(2))
            {
                poll();
                let [first, second] = own.ends(edge);
                let to = if first == from { second } else { first };
                if self.answers[to as usize].is_none() {
                    self.answers[to as usize] = Some(self.step(from, edge, to));
                    pending.push(to);
                }
            }
        }
    }

    /// The answer for the far end of an edge, in the quickest way that is sure.
    #[inline]
    fn step(&mut self, from: u32, edge: u32, to: u32) -> Answer {
        let ends_are_untouched = self.is_untouched(from) && self.is_untouched(to);
        if self.is_untouched(edge) && (ends_are_untouched || self.lie_on_one_plain_border(from, to))
        {
            return self.answer(from);
        }
        let holders = if ends_are_untouched && self.crosses_only_facets(edge) {
            self.toggled(from, edge)
        } else {
            self.tested_anew(from, edge, to)
                .unwrap_or_else(|| self.search(to))
        };
        self.store(&holders)
    }

    /// For the usual case on a border that two maps share. Each vertex lies on a vertex of the
    /// other complex that joins just two edges, and all four edges bound the same faces. Those
    /// faces hold neither vertex, and an edge between the two that is untouched meets the boundary
    /// of no other face.
    #[inline]
    fn lie_on_one_plain_border(&self, from: u32, to: u32) -> bool {
        let other = self.other.space;
        let (2, &[at_from], &[at_to]) = (other.n(), self.touches.get(from), self.touches.get(to))
        else {
            return false;
        };
        let are_vertices = at_from.max(at_to) < other.first(1);
        let (true, &[p, q], &[r, s]) = (are_vertices, other.cofaces(at_from), other.cofaces(at_to))
        else {
            return false;
        };
        let faces = |edge: Incidence| other.cofaces(edge.cell()).iter().map(|face| face.cell());
        // With sigma 0 a vertex would be a puncture in a face, and not the end of an edge.
        [p, q, r, s].iter().all(|edge| edge.sigma() != 0)
            && [q, r, s].iter().all(|&edge| faces(edge).eq(faces(p)))
    }

    /// Facets are the cells just below the full dimension.
    fn crosses_only_facets(&self, edge: u32) -> bool {
        let other = self.other.space;
        self.touches
            .get(edge)
            .iter()
            .all(|&cell| cell >= other.first(other.n() - 1))
    }

    /// Each facet that is crossed leads into or out of the cells that it bounds, but for those that
    /// lie on both its sides and so list it with sigma 0.
    fn toggled(&self, from: u32, edge: u32) -> Cells {
        let mut holders = Cells::from_slice(self.holders(from));
        let bounded = self
            .touches
            .get(edge)
            .iter()
            .flat_map(|&facet| self.other.space.cofaces(facet));
        for cell in bounded
            .filter(|cell| cell.sigma() != 0)
            .map(|cell| cell.cell())
        {
            match holders.binary_search(&cell) {
                Ok(place) => _ = holders.remove(place),
                Err(place) => holders.insert(place, cell),
            }
        }
        holders
    }

    /// Cells that have the far end on their boundary do not hold it. Those whose boundary was met
    /// on the way are tested. All others stay as they were. `None` if too many cells are involved.
    fn tested_anew(&self, from: u32, edge: u32, to: u32) -> Option<Cells> {
        let mut at_the_end = Cells::new();
        let mut on_the_way = Cells::new();
        self.add_cells_bounded_at(to, &mut at_the_end)?;
        self.add_cells_bounded_at(from, &mut on_the_way)?;
        self.add_cells_bounded_at(edge, &mut on_the_way)?;
        let mut holders = Cells::from_slice(self.holders(from));
        holders.retain(|cell| !at_the_end.contains(cell) && !on_the_way.contains(cell));
        holders.extend(
            on_the_way
                .into_iter()
                .filter(|cell| !at_the_end.contains(cell) && self.encloses(*cell, to)),
        );
        holders.sort_unstable();
        Some(holders)
    }

    /// Adds the full-dimensional cells whose boundary an own vertex or edge touches, by going up
    /// from each touch. `None` if that takes too long.
    fn add_cells_bounded_at(&self, own: u32, cells: &mut Cells) -> Option<()> {
        let other = self.other.space;
        let mut incidences = 0;
        let mut pending = Cells::from_slice(
            Some(self.touches.get(own)).filter(|all| all.len() <= MOST_INCIDENCES)?,
        );
        while let Some(cell) = pending.pop() {
            incidences += other.cofaces(cell).len().max(1);
            if incidences > MOST_INCIDENCES {
                return None;
            }
            for coface in other.cofaces(cell).iter().map(|coface| coface.cell()) {
                if coface < other.first(other.n()) {
                    pending.push(coface);
                } else if !cells.contains(&coface) {
                    cells.push(coface);
                }
            }
        }
        Some(())
    }

    /// For a vertex that is known not to lie on the cell's boundary.
    fn encloses(&self, cell: u32, vertex: u32) -> bool {
        self.other.space.encloses(cell, self.own.point(vertex))
    }

    /// Tests each full-dimensional cell whose box holds the vertex. `contains` also looks whether
    /// it is on the boundary.
    fn search(&self, vertex: u32) -> Cells {
        let other = self.other.space;
        let entries = || {
            other
                .cells(other.n())
                .map(|cell| Entry::new(cell, other.bounds(cell)))
                .collect()
        };
        let mut holders = Cells::new();
        self.tree
            .get_or_init(|| other.tree(entries(), |cell| cell))
            .search(&self.own.bounds(vertex), |cell| {
                let holds = if self.is_untouched(vertex) {
                    self.encloses(cell, vertex)
                } else {
                    other.contains(cell, &Probe::at(self.own.point(vertex)))
                };
                if holds {
                    holders.push(cell);
                }
            });
        holders.sort_unstable();
        holders
    }
}
