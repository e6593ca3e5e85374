//! Keeps what lies on a border from being counted twice.
//!
//! A road along the border of two districts lies in both. With `borders => 'once'` it goes to the
//! one with the least key. The pieces that have something on a border are *rivals* for it.

use std::cmp::Ordering;

use polytope_cells::complex::Derived;
use polytope_cells::overlay::{Arrangement, EngineResult, arrange};
use polytope_geometry::features::{Batch, Cells, Prepared};
use polytope_kernel::limits::{MAX_DIM, poll};

use super::piece::Piece;
use crate::tiles::turns::folded;

/// For the pieces of one feature. `order` compares the keys of two other features.
pub fn share_out(
    pieces: &mut Vec<Piece>,
    order: impl Fn(u32, u32) -> Ordering,
) -> EngineResult<()> {
    let mut is_lost = vec![false; pieces.len()];
    for dim in 0..MAX_DIM {
        let is_rival =
            |piece: &Piece| piece.stratum.dim() == dim && piece.on_border.contains(&true);
        let mut places: Vec<usize> = (0..pieces.len())
            .filter(|&place| is_rival(&pieces[place]))
            .collect();
        if places.len() < 2 {
            continue;
        }
        places.sort_by(|&x, &y| order(pieces[x].other, pieces[y].other));

        let rivals: Vec<&Piece> = places.iter().map(|&place| &pieces[place]).collect();
        let shares = divide(&rivals, dim)?;
        for (place, share) in places.into_iter().zip(shares) {
            match share {
                Some(cells) => pieces[place] = Piece::settled(pieces[place].other, cells.into()),
                None => is_lost[place] = true,
            }
        }
    }
    let mut is_lost = is_lost.into_iter();
    pieces.retain(|_| is_lost.next() == Some(false));
    Ok(())
}

/// A cell of the rivals' arrangement that one of them keeps.
#[derive(Clone, Copy)]
struct Kept {
    cell: u32,
    /// The rival's own cell that holds it.
    holder: u32,
}

/// Cuts the rivals where they meet. Each keeps what is inside its feature, and of the rest what no
/// earlier one has on its border. `None` for one that keeps nothing.
fn divide(rivals: &[&Piece], dim: usize) -> EngineResult<Vec<Option<Cells>>> {
    let before: Vec<_> = rivals.iter().map(|piece| piece.stratum.cells()).collect();
    let batch = Batch::of(
        before[0].complex.n(),
        before.iter().map(|cells| &cells.complex),
    );
    let Arrangement { complex, origins } =
        arrange(&batch.complex)?.unwrap_or_else(|| Derived::from(batch.complex).into());

    let mut kept: Vec<Vec<Kept>> = vec![Vec::new(); rivals.len()];
    for cell in complex.cells(dim) {
        poll();
        let mut is_taken = false;
        for &origin in origins.get(cell) {
            let (rival, holder) = batch.origins[origin as usize];
            let rival = rival as usize;
            let on_border = rivals[rival].on_border[(holder - before[rival].tops().start) as usize];
            if !(on_border && is_taken) {
                kept[rival].push(Kept { cell, holder });
            }
            is_taken |= on_border;
        }
    }

    let mut shares = Vec::with_capacity(rivals.len());
    for (kept, before) in kept.iter().zip(&before) {
        let line_direction = |edge: u32| {
            before.line_direction(kept[kept.partition_point(|own| own.cell < edge)].holder)
        };
        let cells = kept.iter().map(|own| own.cell);
        shares.push((!kept.is_empty()).then(|| Cells::select(&complex, cells, line_direction)));
    }
    Ok(shares)
}

/// A polygon that is cut at the antimeridian has a point or a line there on both sides of the map.
/// The western one is dropped.
pub fn drop_doubles(feature: &Prepared, pieces: &mut [Piece]) -> EngineResult<()> {
    for piece in pieces {
        let [lo, hi] = piece.stratum.corners();
        if piece.stratum.dim() < feature.dim() && hi[0] - lo[0] >= 360.0 {
            let mut once = folded(piece.stratum.clone().into())?;
            *piece = Piece::settled(piece.other, once.strata.remove(0));
        }
    }
    Ok(())
}
