//! The full-dimensional cells of one complex that hold each vertex of another.
//!
//! The answer changes along an edge only for the cells that the edge touches, so it is carried from vertex to vertex,
//! and searched for only once in each connected part.

use std::cell::OnceCell;

use smallvec::SmallVec;

use super::candidates::Carriers;
use crate::complex::{Embedding, Incidence, Probe};
use crate::index::{Entry, NONE, Tree};
use crate::limits::poll;
use crate::lists::Lists;

type Cells = SmallVec<[u32; 8]>;

pub struct Locator<'a> {
    own: &'a Embedding<'a>,
    other: &'a Carriers<'a>,
    /// For each own vertex and edge, the other's cells that it meets in a vertex of the result.
    touched: Lists<u32>,
    full_cells: OnceCell<Tree>,
    /// For each vertex, its list in `sets`.
    answers: Vec<u32>,
    sets: Lists<u32>,
}

impl<'a> Locator<'a> {
    /// `touches` are pairs of an own cell and one of the other complex.
    pub fn new(
        own: &'a Embedding<'a>,
        other: &'a Carriers<'a>,
        touches: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let touched = Lists::group(own.first(2) as usize, touches.filter(|touch| touch.0 < own.first(2)));
        let mut sets = Lists::default();
        let nowhere = sets.push([]);
        let any_full = !other.space.cells(own.n()).is_empty();
        let answers = vec![if any_full { NONE } else { nowhere }; own.first(1) as usize];
        let mut locator = Self { own, other, touched, full_cells: OnceCell::new(), answers, sets };
        locator.spread();
        locator
    }

    /// The full-dimensional cells that hold a vertex, ascending.
    pub fn cells(&self, vertex: u32) -> &[u32] {
        self.sets.get(self.answers[vertex as usize])
    }

    pub fn is_outside(&self, vertex: u32) -> bool {
        self.cells(vertex).is_empty() && self.is_free(vertex)
    }

    /// Whether a vertex or an edge meets no cell below the full dimension.
    fn is_free(&self, cell: u32) -> bool {
        self.touched.get(cell).is_empty()
    }

    fn spread(&mut self) {
        let (own, mut pending, mut previous) = (self.own, Vec::new(), None);
        for seed in own.cells(0) {
            if self.answers[seed as usize] != NONE {
                continue;
            }
            let at = |vertex: u32| own.bounds(vertex);
            let neighbour =
                previous.replace(seed).filter(|&last| !self.other.tree.any(&at(last).union(at(seed)), |_| true));
            self.answers[seed as usize] =
                neighbour.map(|last| self.answers[last as usize]).unwrap_or_else(|| self.store(&self.search(seed)));
            // On a line the edges are full-dimensional themselves, and what they pass is not recorded.
            pending.extend((own.n() > 1).then_some(seed));
            while let Some(from) = pending.pop() {
                for edge in own.cofaces(from).iter().map(|edge| edge.cell()).filter(|&edge| edge < own.first(2)) {
                    poll();
                    let [start, end] = own.ends(edge);
                    let to = start ^ end ^ from;
                    if self.answers[to as usize] == NONE {
                        self.answers[to as usize] = self.follow(from, edge, to);
                        pending.push(to);
                    }
                }
            }
        }
    }

    fn store(&mut self, cells: &[u32]) -> u32 {
        if cells.is_empty() { 0 } else { self.sets.push(cells.iter().copied()) }
    }

    fn follow(&mut self, from: u32, edge: u32, to: u32) -> u32 {
        if self.is_free(edge) && (self.is_free(from) && self.is_free(to) || self.runs_along(from, to)) {
            return self.answers[from as usize];
        }
        let cells = self.update(from, edge, to).unwrap_or_else(|| self.search(to));
        self.store(&cells)
    }

    /// Whether two vertices lie on vertices of a plane complex that each join just two edges, all with the same faces.
    /// Then no other face is touched on the way, if the edge between them is free, and these hold neither vertex.
    #[inline]
    fn runs_along(&self, from: u32, to: u32) -> bool {
        let other = self.other.space;
        let (2, &[x], &[y]) = (other.n(), self.touched.get(from), self.touched.get(to)) else { return false };
        let (true, &[p, q], &[r, s]) = (x.max(y) < other.first(1), other.cofaces(x), other.cofaces(y)) else {
            return false;
        };
        let faces = |edge: Incidence| other.cofaces(edge.cell()).iter().map(|face| face.cell());
        [p, q, r, s].iter().all(|edge| edge.sigma() != 0) && [q, r, s].iter().all(|&edge| faces(edge).eq(faces(p)))
    }

    /// `None` if the edge touches too many cells for this to beat a search.
    fn update(&self, from: u32, edge: u32, to: u32) -> Option<Cells> {
        let other = self.other.space;
        let mut cells = Cells::from_slice(self.cells(from));
        let crossed = self.touched.get(edge);
        if self.is_free(from) && self.is_free(to) && crossed.iter().all(|&cell| cell >= other.first(other.n() - 1)) {
            for side in crossed.iter().flat_map(|&facet| other.cofaces(facet)).filter(|side| side.sigma() != 0) {
                match cells.binary_search(&side.cell()) {
                    Ok(place) => _ = cells.remove(place),
                    Err(place) => cells.insert(place, side.cell()),
                }
            }
            return Some(cells);
        }
        let (mut bounded, mut passed) = (Cells::new(), Cells::new());
        self.gather(to, &mut bounded)?;
        self.gather(from, &mut passed)?;
        self.gather(edge, &mut passed)?;
        cells.retain(|cell| !bounded.contains(cell) && !passed.contains(cell));
        cells.extend(passed.into_iter().filter(|cell| !bounded.contains(cell) && self.covers(*cell, to)));
        cells.sort_unstable();
        Some(cells)
    }

    /// Adds the full-dimensional cells whose boundary a vertex or an edge touches, unless they are many.
    fn gather(&self, own: u32, cells: &mut Cells) -> Option<()> {
        const STEPS: usize = 96;
        let (other, mut steps) = (self.other.space, 0);
        let mut pending: Cells = self.touched.get(own).iter().take(STEPS + 1).copied().collect();
        while let Some(cell) = pending.pop() {
            steps += other.cofaces(cell).len().max(1);
            (steps <= STEPS).then_some(())?;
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

    /// For a vertex that is not on the cell's boundary.
    fn covers(&self, cell: u32, vertex: u32) -> bool {
        self.other.space.encloses(cell, self.own.point(vertex))
    }

    fn search(&self, vertex: u32) -> Cells {
        let other = self.other.space;
        let entries = || other.cells(other.n()).map(|cell| Entry::new(cell, other.bounds(cell))).collect();
        let mut cells = Cells::new();
        self.full_cells.get_or_init(|| other.tree(entries(), |cell| cell)).search(&self.own.bounds(vertex), |cell| {
            let holds = if self.is_free(vertex) {
                self.covers(cell, vertex)
            } else {
                other.contains(cell, &Probe::at(self.own.point(vertex)))
            };
            cells.extend(holds.then_some(cell));
        });
        cells.sort_unstable();
        cells
    }
}
