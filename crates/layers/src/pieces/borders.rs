//! Keeps what lies on a border from being counted twice.
//!
//! A road along the border of two districts lies in both. With `borders => 'once'` the road goes to
//! the district with the least key. Pieces of one feature and one dimension that have cells on a
//! border are called *rivals*, since they may compete for those cells.

use std::cmp::Ordering;

use polytope_cells::complex::Derived;
use polytope_cells::overlay::{Arrangement, EngineResult, arrange};
use polytope_geometry::features::{Cells, ComplexBatch};
use polytope_kernel::limits::{MAX_DIM, poll};

use super::piece::Piece;

/// Trims the `pieces` of one feature, so that a cell on the border of several features of the other
/// source stays only in the piece of the one with the least key. Pieces that become empty are
/// removed. `order` compares the keys of two features of the other source, given their indices.
pub fn assign_borders_once(
    pieces: &mut Vec<Piece>,
    order: impl Fn(u32, u32) -> Ordering,
) -> EngineResult<()> {
    let mut is_lost = vec![false; pieces.len()];
    for dim in 0..MAX_DIM {
        let is_rival =
            |piece: &Piece| piece.stratum.dim() == dim && piece.on_border.contains(&true);
        let mut indices: Vec<usize> = (0..pieces.len())
            .filter(|&index| is_rival(&pieces[index]))
            .collect();
        if indices.len() < 2 {
            continue;
        }
        indices.sort_by(|&x, &y| order(pieces[x].other, pieces[y].other));

        let rivals: Vec<&Piece> = indices.iter().map(|&index| &pieces[index]).collect();
        let shares = divide_among_rivals(&rivals, dim)?;
        for (index, share) in indices.into_iter().zip(shares) {
            match share {
                Some(cells) => {
                    pieces[index] = Piece::without_border_flags(pieces[index].other, cells.into())
                }
                None => is_lost[index] = true,
            }
        }
    }
    let mut is_lost = is_lost.into_iter();
    pieces.retain(|_| is_lost.next() == Some(false));
    Ok(())
}

/// A cell of the rivals' arrangement that one of them keeps.
#[derive(Clone, Copy)]
struct KeptCell {
    cell: u32,
    /// The cell of the rival's original piece that contains `cell`.
    original_cell: u32,
}

/// Cuts the rivals where they meet, and returns the cells that each keeps, or `None` for a rival
/// that keeps nothing. A rival keeps the cells in the interior of its feature of the other source.
/// It keeps a cell on that feature's border only if no earlier rival has the cell on its border
/// too.
fn divide_among_rivals(rivals: &[&Piece], dim: usize) -> EngineResult<Vec<Option<Cells>>> {
    let before: Vec<_> = rivals.iter().map(|piece| piece.stratum.cells()).collect();
    let batch = ComplexBatch::of(
        before[0].complex.n(),
        before.iter().map(|cells| &cells.complex),
    );
    let Arrangement { complex, origins } =
        arrange(&batch.complex)?.unwrap_or_else(|| Derived::from(batch.complex).into());

    let mut kept: Vec<Vec<KeptCell>> = vec![Vec::new(); rivals.len()];
    for cell in complex.cells(dim) {
        poll();
        let mut is_taken = false;
        for &origin in origins.get(cell) {
            let (rival, original_cell) = batch.origins[origin as usize];
            let rival = rival as usize;
            let on_border =
                rivals[rival].on_border[(original_cell - before[rival].tops().start) as usize];
            if !(on_border && is_taken) {
                kept[rival].push(KeptCell {
                    cell,
                    original_cell,
                });
            }
            is_taken |= on_border;
        }
    }

    let mut shares = Vec::with_capacity(rivals.len());
    for (kept, before) in kept.iter().zip(&before) {
        let line_direction = |edge: u32| {
            before.line_direction(
                kept[kept.partition_point(|kept_cell| kept_cell.cell < edge)].original_cell,
            )
        };
        let cells = kept.iter().map(|kept_cell| kept_cell.cell);
        shares.push((!kept.is_empty()).then(|| Cells::select(&complex, cells, line_direction)));
    }
    Ok(shares)
}
