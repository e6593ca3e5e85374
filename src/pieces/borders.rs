//! `borders => 'once'`: what lies on the border of several features goes to the one with the least key.

use std::cmp::Ordering;

use super::tile::Piece;
use crate::complex::Derived;
use crate::features::{Batch, Cells};
use crate::limits::{MAX_DIM, poll};
use crate::overlay::{Arrangement, Inconsistency, arrange};

/// For the pieces of one feature. `order` compares the keys of two other features.
pub fn share_out(
    pieces: &mut Vec<Piece>,
    order: impl Fn(u32, u32) -> Ordering,
) -> Result<(), Inconsistency> {
    let mut lost = vec![false; pieces.len()];
    for dim in 0..MAX_DIM {
        let is_rival = |&place: &usize| {
            pieces[place].stratum.dim() == dim && pieces[place].on_border.contains(&true)
        };
        let mut rivals: Vec<usize> = (0..pieces.len()).filter(is_rival).collect();
        if rivals.len() < 2 {
            continue;
        }
        rivals.sort_by(|&x, &y| order(pieces[x].other, pieces[y].other));
        let shares = divide(
            &rivals
                .iter()
                .map(|&place| &pieces[place])
                .collect::<Vec<_>>(),
            dim,
        )?;
        for (place, share) in rivals.into_iter().zip(shares) {
            match share {
                Some(cells) => {
                    pieces[place] = Piece {
                        stratum: cells.into(),
                        on_border: Vec::new(),
                        ..pieces[place]
                    }
                }
                None => lost[place] = true,
            }
        }
    }
    let mut lost = lost.into_iter();
    pieces.retain(|_| lost.next() == Some(false));
    Ok(())
}

/// Cuts the rivals where they meet. Each keeps what is inside its feature, and of the rest what no earlier one has on
/// its border.
fn divide(rivals: &[&Piece], dim: usize) -> Result<Vec<Option<Cells>>, Inconsistency> {
    let all: Vec<_> = rivals.iter().map(|piece| piece.stratum.cells()).collect();
    let batch = Batch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
    let Arrangement { complex, origins } =
        arrange(&batch.complex)?.unwrap_or_else(|| Derived::from(batch.complex).into());
    // For each rival, its cells of the arrangement, each with the cell of its own that holds it.
    let mut kept: Vec<Vec<(u32, u32)>> = vec![Vec::new(); rivals.len()];
    for cell in complex.cells(dim) {
        poll();
        let mut taken = false;
        for (rival, own) in origins
            .get(cell)
            .iter()
            .map(|&origin| batch.origins[origin as usize])
        {
            let on_border =
                rivals[rival as usize].on_border[(own - all[rival as usize].tops().start) as usize];
            if !(on_border && taken) {
                kept[rival as usize].push((cell, own));
            }
            taken |= on_border;
        }
    }
    let select = |(kept, before): (&Vec<(u32, u32)>, &std::sync::Arc<Cells>)| {
        let trail = |edge: u32| before.trail(kept[kept.partition_point(|pair| pair.0 < edge)].1);
        (!kept.is_empty()).then(|| Cells::select(&complex, kept.iter().map(|pair| pair.0), trail))
    };
    Ok(kept.iter().zip(&all).map(select).collect())
}
