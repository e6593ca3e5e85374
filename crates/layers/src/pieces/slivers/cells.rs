//! Finds the parts of a stratum of any dimension, as sets of top cells of one proper complex. A
//! *part* is connected and has one cover.

use std::cell::OnceCell;
use std::sync::Arc;

use polytope_cells::complex::{Complex, Derived, Embedding, holds_unit_ball, simplify};
use polytope_cells::overlay::{Arrangement, EngineResult, arrange, arrange_classes, components};
use polytope_cells::plane::Cover;
use polytope_geometry::features::{Cells, ComplexBatch, LineDirection, Stratum};
use polytope_kernel::limits::{MAX_DIM, Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::rule::Parts;
use super::width::{PartSize, Tolerance};

/// A top cell of the stratum, with its cover.
struct TopCell {
    cell: u32,
    cover: Cover,
}

/// The connected parts into which the other source's features cut a stratum, as sets of cells.
pub struct CellParts {
    /// The stratum after cutting. Each cell of this complex is connected.
    complex: Complex,
    tolerance: Tolerance,
    /// The direction of each edge if the stratum is a line, and otherwise an empty list.
    line_directions: Vec<Option<LineDirection>>,
    /// The top cells of each part.
    cells: Lists<u32>,
    /// The cover of each part.
    covers: Vec<Cover>,
    /// The parts at each facet, with one entry for each top cell that the facet bounds.
    parts_by_facet: Lists<u32>,
    /// The measure of each cell of the complex, computed on first use.
    measures: Vec<OnceCell<f64>>,
}

/// Splits each cell of `complex` into its connected components.
fn connected(complex: Complex) -> Derived {
    components(&complex).unwrap_or_else(|| complex.into())
}

impl CellParts {
    /// Finds the parts of a solid that has already been cut. `covers` holds the cover of each full
    /// cell of `complex`.
    pub fn of_solid(complex: Complex, covers: &[Cover], tolerance: Tolerance) -> Self {
        let n = complex.n();
        let first = complex.first(n);
        let Derived { complex, origins } = connected(complex);
        let top = |cell: u32| TopCell {
            cell,
            cover: covers[(origins[cell as usize] - first) as usize].clone(),
        };
        let tops: Vec<TopCell> = complex.cells(n).map(top).collect();
        Self::new(complex, &tops, Vec::new(), tolerance)
    }

    /// Finds the parts of the stratum `whole` by overlaying it with its `pieces`. Also returns the
    /// cells that each piece has outside `whole`.
    pub fn of_pieces<'s>(
        whole: &'s Stratum,
        pieces: impl Iterator<Item = &'s Stratum>,
        tolerance: Tolerance,
    ) -> EngineResult<(Self, Lists<u32>)> {
        // Input 0 of the overlay is `whole`, and the pieces follow it.
        let all: Vec<Arc<Cells>> = [whole]
            .into_iter()
            .chain(pieces)
            .map(Stratum::cells)
            .collect();
        let batch = ComplexBatch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
        let Arrangement { complex, origins } =
            arranged(&batch, all.len())?.unwrap_or_else(|| Derived::from(batch.complex).into());
        let Derived {
            complex,
            origins: unsplit,
        } = connected(complex);
        let inputs = |cell: u32| {
            origins
                .get(unsplit[cell as usize])
                .iter()
                .map(|&origin| batch.origins[origin as usize])
        };

        let mut tops = Vec::new();
        let mut outside = Vec::new();
        for cell in complex.cells(whole.dim()).polled() {
            let mut cover: Cover = inputs(cell)
                .filter_map(|(input, _)| input.checked_sub(1))
                .collect();
            cover.sort_unstable();
            if inputs(cell).any(|(input, _)| input == 0) {
                tops.push(TopCell { cell, cover });
            } else {
                outside.extend(cover.iter().map(|&piece| (piece, cell)));
            }
        }

        let line_direction = |edge: u32| {
            inputs(edge)
                .find_map(|(input, input_cell)| all[input as usize].line_direction(input_cell))
        };
        let line_directions = if whole.dim() == 1 {
            complex.cells(1).map(line_direction).collect()
        } else {
            Vec::new()
        };
        let outside = Lists::group(all.len() - 1, outside.iter().copied());
        Ok((
            Self::new(complex, &tops, line_directions, tolerance),
            outside,
        ))
    }

    /// Groups `tops` into parts. Two top cells belong to one part if they share a facet and have
    /// the same cover.
    fn new(
        complex: Complex,
        tops: &[TopCell],
        line_directions: Vec<Option<LineDirection>>,
        tolerance: Tolerance,
    ) -> Self {
        let count = complex.len() as usize;
        let uses = (0..).zip(tops).flat_map(|(index, top)| {
            complex
                .facets(top.cell)
                .map(move |facet| (facet.cell(), index))
        });
        // These lists hold indices into `tops` at first, which are replaced by parts below.
        let mut parts_by_facet: Lists<u32> = Lists::group(count, uses);
        let cover_of = |index: u32| &tops[index as usize].cover;

        let mut sets = UnionFind::new(tops.len());
        for around in parts_by_facet.iter().polled() {
            for (later, &x) in around.iter().enumerate() {
                if let Some(&y) = around[..later]
                    .iter()
                    .find(|&&y| cover_of(y) == cover_of(x))
                {
                    sets.join(x, y);
                }
            }
        }

        let mut cells = Lists::default();
        let mut covers = Vec::new();
        let mut part_of = vec![0; tops.len()];
        for indices in sets.into_lists().iter().polled() {
            let part = cells.push(indices.iter().map(|&index| tops[index as usize].cell));
            covers.push(cover_of(indices[0]).clone());
            for &index in indices {
                part_of[index as usize] = part;
            }
        }
        for facet in 0..complex.len() {
            for entry in parts_by_facet.get_mut(facet) {
                *entry = part_of[*entry as usize];
            }
        }
        Self {
            complex,
            tolerance,
            line_directions,
            cells,
            covers,
            parts_by_facet,
            measures: vec![OnceCell::new(); count],
        }
    }

    /// Returns the union of `parts` and the further cells `more`, without the inner boundaries
    /// between them.
    pub fn union(&self, parts: &[u32], more: &[u32]) -> Stratum {
        let tops = parts
            .iter()
            .flat_map(|&part| self.cells.get(part))
            .chain(more)
            .copied();
        let line_direction =
            |edge: u32| self.line_directions[(edge - self.complex.first(1)) as usize];
        let cells = Cells::select(&self.complex, tops, line_direction);
        if cells.dim() < 2 || cells.tops().len() == 1 && !self.tolerance.describer.with_wkb {
            return cells.into();
        }
        // In more than two dimensions, a vertex within a straight edge is dropped if its
        // coordinates are not floats: it was a crossing with a border that has been removed.
        let is_polygon = self.complex.n() == 2;
        Cells::from(simplify(&cells.complex, |point| is_polygon || point.is_plain()).complex).into()
    }

    fn measure_of(&self, cell: u32) -> f64 {
        *self.measures[cell as usize].get_or_init(|| {
            self.tolerance
                .describer
                .space
                .cell_measure(&self.complex, cell)
        })
    }

    /// Returns the boundary of the union of `parts`: the facets that also bound another part, or
    /// that bound only one cell. Both `parts` and the result are in ascending order.
    fn boundary_facets(&self, parts: &[u32]) -> Vec<u32> {
        let facets = parts
            .iter()
            .flat_map(|&part| self.cells.get(part))
            .flat_map(|&cell| self.complex.facets(cell));
        let leads_out = |&facet: &u32| {
            let adjacent = self.parts_by_facet.get(facet);
            adjacent.len() == 1
                || adjacent
                    .iter()
                    .any(|other| parts.binary_search(other).is_err())
        };
        let mut boundary: Vec<u32> = facets
            .polled()
            .map(|facet| facet.cell())
            .filter(leads_out)
            .collect();
        sort_by(&mut boundary, u32::cmp);
        boundary.dedup();
        boundary
    }
}

impl Parts for CellParts {
    fn count(&self) -> u32 {
        self.cells.len() as u32
    }

    fn cover(&self, part: u32) -> &Cover {
        &self.covers[part as usize]
    }

    fn measure(&self, part: u32) -> f64 {
        self.cells
            .get(part)
            .iter()
            .polled()
            .map(|&cell| self.measure_of(cell))
            .sum()
    }

    fn neighbours(&self, part: u32) -> Vec<(u32, f64)> {
        let mut neighbours = Vec::new();
        for facet in self.boundary_facets(&[part]) {
            let mut others: Cover = self
                .parts_by_facet
                .get(facet)
                .iter()
                .copied()
                .filter(|&other| other != part)
                .collect();
            others.sort_unstable();
            others.dedup();
            neighbours.extend(
                others
                    .into_iter()
                    .map(|other| (other, self.measure_of(facet))),
            );
        }
        neighbours
    }

    fn vertices(&self, part: u32) -> Vec<u32> {
        self.complex
            .vertices_of(self.cells.get(part).iter().copied())
    }

    fn is_wide(&self, parts: &[u32]) -> bool {
        let cells: Vec<u32> = parts
            .iter()
            .flat_map(|&part| self.cells.get(part))
            .copied()
            .collect();
        let boundary = self.boundary_facets(parts);
        let sum = |cells: &[u32]| {
            cells
                .iter()
                .polled()
                .map(|&cell| self.measure_of(cell))
                .sum()
        };
        let anchor = self.complex.point(self.complex.anchor(cells[0]));
        let size = PartSize {
            dim: self.complex.dim(cells[0]),
            measure: sum(&cells),
            boundary: sum(&boundary),
            latitude: anchor.coords.get(1).copied().unwrap_or(0.0),
        };
        size.is_wide(self.tolerance, |scales| {
            let scales: [f64; MAX_DIM] = std::array::from_fn(|axis| scales[axis.min(2)]);
            holds_unit_ball(&self.complex, &cells, &boundary, &scales)
        })
    }
}

/// Returns the arrangement of a batch of `count` proper complexes, or `None` if the batch needs no
/// cutting. A few complexes are overlaid directly, which takes less time than finding out which of
/// them meet.
fn arranged(batch: &ComplexBatch, count: usize) -> EngineResult<Option<Arrangement>> {
    match count {
        1 => Ok(None),
        2..=4 => {
            let tops = batch.complex.tops();
            let classes = Lists::group(
                count,
                tops.iter().map(|&top| (batch.origins[top as usize].0, top)),
            );
            arrange_classes(&Embedding::new(&batch.complex), &classes)
        }
        _ => arrange(&batch.complex),
    }
}
