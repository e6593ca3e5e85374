//! The parts of any stratum, as sets of the top cells of one proper complex.

use std::cell::OnceCell;
use std::sync::Arc;

use polytope_cells::complex::{Complex, Derived, Embedding, holds_unit_ball, simplify};
use polytope_cells::overlay::{Arrangement, EngineResult, arrange, arrange_classes, components};
use polytope_cells::plane::Cover;
use polytope_geometry::describe::RowDescriber;
use polytope_geometry::features::{Batch, Cells, LineDirection, Stratum};
use polytope_kernel::limits::{MAX_DIM, Polled, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::rule::Parts;
use super::width::Size;
use crate::settings::Settings;

/// A top cell of the stratum.
struct Top {
    cell: u32,
    cover: Cover,
}

pub struct CellParts<'a> {
    /// Each of its cells is connected.
    complex: Complex,
    settings: &'a Settings,
    describer: RowDescriber,
    /// For each edge, if the stratum is a line.
    line_directions: Vec<Option<LineDirection>>,
    /// Of each part.
    cells: Lists<u32>,
    covers: Vec<Cover>,
    /// For each facet, the parts of the cells that it bounds.
    users: Lists<u32>,
    /// Of each cell of the complex, once it is needed.
    measures: Vec<OnceCell<f64>>,
}

fn connected(complex: Complex) -> Derived {
    components(&complex).unwrap_or_else(|| complex.into())
}

impl<'a> CellParts<'a> {
    /// Given the cover of each full cell.
    pub fn of_solid(complex: Complex, covers: &[Cover], settings: &'a Settings) -> Self {
        let n = complex.n();
        let first = complex.first(n);
        let Derived { complex, origins } = connected(complex);
        let top = |cell: u32| Top {
            cell,
            cover: covers[(origins[cell as usize] - first) as usize].clone(),
        };
        let tops: Vec<Top> = complex.cells(n).map(top).collect();
        Self::new(complex, &tops, Vec::new(), settings)
    }

    /// Also returns the cells that each piece has outside the `whole`.
    pub fn of_pieces<'s>(
        whole: &'s Stratum,
        pieces: impl Iterator<Item = &'s Stratum>,
        settings: &'a Settings,
    ) -> EngineResult<(Self, Lists<u32>)> {
        // The whole is holder 0, and the pieces follow it.
        let all: Vec<Arc<Cells>> = [whole]
            .into_iter()
            .chain(pieces)
            .map(Stratum::cells)
            .collect();
        let batch = Batch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
        let Arrangement { complex, origins } =
            arranged(&batch, all.len())?.unwrap_or_else(|| Derived::from(batch.complex).into());
        let Derived {
            complex,
            origins: unsplit,
        } = connected(complex);
        let holders = |cell: u32| {
            origins
                .get(unsplit[cell as usize])
                .iter()
                .map(|&origin| batch.origins[origin as usize])
        };

        let mut tops = Vec::new();
        let mut beyond = Vec::new();
        for cell in complex.cells(whole.dim()).polled() {
            let mut cover: Cover = holders(cell)
                .filter_map(|(holder, _)| holder.checked_sub(1))
                .collect();
            cover.sort_unstable();
            if holders(cell).any(|(holder, _)| holder == 0) {
                tops.push(Top { cell, cover });
            } else {
                beyond.extend(cover.iter().map(|&piece| (piece, cell)));
            }
        }

        let line_direction = |edge: u32| {
            holders(edge).find_map(|(holder, own)| all[holder as usize].line_direction(own))
        };
        let line_directions = if whole.dim() == 1 {
            complex.cells(1).map(line_direction).collect()
        } else {
            Vec::new()
        };
        let beyond = Lists::group(all.len() - 1, beyond.iter().copied());
        Ok((Self::new(complex, &tops, line_directions, settings), beyond))
    }

    /// Two of the `tops` with a common facet and one cover are in one part.
    fn new(
        complex: Complex,
        tops: &[Top],
        line_directions: Vec<Option<LineDirection>>,
        settings: &'a Settings,
    ) -> Self {
        let count = complex.len() as usize;
        let uses = (0..).zip(tops).flat_map(|(place, top)| {
            complex
                .facets(top.cell)
                .map(move |facet| (facet.cell(), place))
        });
        // So far these are places among the tops.
        let mut users: Lists<u32> = Lists::group(count, uses);
        let cover_of = |place: u32| &tops[place as usize].cover;

        let mut sets = UnionFind::new(tops.len());
        for around in users.iter().polled() {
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
        for places in sets.into_lists().iter().polled() {
            let part = cells.push(places.iter().map(|&place| tops[place as usize].cell));
            covers.push(cover_of(places[0]).clone());
            for &place in places {
                part_of[place as usize] = part;
            }
        }
        for facet in 0..complex.len() {
            for user in users.get_mut(facet) {
                *user = part_of[*user as usize];
            }
        }
        Self {
            complex,
            settings,
            describer: settings.describer(None, false),
            line_directions,
            cells,
            covers,
            users,
            measures: vec![OnceCell::new(); count],
        }
    }

    /// Of some parts and some other cells, without the seams between them.
    pub fn union(&self, parts: &[u32], more: &[u32]) -> Stratum {
        let tops = parts
            .iter()
            .flat_map(|&part| self.cells.get(part))
            .chain(more)
            .copied();
        let line_direction =
            |edge: u32| self.line_directions[(edge - self.complex.first(1)) as usize];
        let cells = Cells::select(&self.complex, tops, line_direction);
        if cells.dim() < 2 || cells.tops().len() == 1 && !self.settings.with_wkb {
            return cells.into();
        }
        // In space, a rounded vertex in a straight edge was a crossing with a border that has gone.
        let is_polygon = self.complex.n() == 2;
        Cells::from(simplify(&cells.complex, |point| is_polygon || point.is_plain()).complex).into()
    }

    fn measure_of(&self, cell: u32) -> f64 {
        *self.measures[cell as usize]
            .get_or_init(|| self.describer.cell_measure(&self.complex, cell))
    }

    /// The facets of some parts, in ascending order, that lead out of them or to nothing.
    fn rim(&self, parts: &[u32]) -> Vec<u32> {
        let facets = parts
            .iter()
            .flat_map(|&part| self.cells.get(part))
            .flat_map(|&cell| self.complex.facets(cell));
        let leads_out = |&facet: &u32| {
            let users = self.users.get(facet);
            users.len() == 1 || users.iter().any(|user| parts.binary_search(user).is_err())
        };
        let mut rim: Vec<u32> = facets
            .polled()
            .map(|facet| facet.cell())
            .filter(leads_out)
            .collect();
        sort_by(&mut rim, u32::cmp);
        rim.dedup();
        rim
    }
}

impl Parts for CellParts<'_> {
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
        for facet in self.rim(&[part]) {
            let mut others: Cover = self
                .users
                .get(facet)
                .iter()
                .copied()
                .filter(|&user| user != part)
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
        let rim = self.rim(parts);
        let sum = |cells: &[u32]| {
            cells
                .iter()
                .polled()
                .map(|&cell| self.measure_of(cell))
                .sum()
        };
        let anchor = self.complex.point(self.complex.anchor(cells[0]));
        let size = Size {
            dim: self.complex.dim(cells[0]),
            measure: sum(&cells),
            boundary: sum(&rim),
            latitude: anchor.coords.get(1).copied().unwrap_or(0.0),
        };
        size.is_wide(self.settings, |scales| {
            let scales: [f64; MAX_DIM] = std::array::from_fn(|axis| scales[axis.min(2)]);
            holds_unit_ball(&self.complex, &cells, &rim, &scales)
        })
    }
}

/// For a batch of `count` proper complexes. A few are overlaid in less time than it takes to find
/// out which of them meet.
fn arranged(batch: &Batch, count: usize) -> EngineResult<Option<Arrangement>> {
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
