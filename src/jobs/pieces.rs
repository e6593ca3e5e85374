//! The rows that one batch yields.

use std::cell::OnceCell;

use smallvec::{SmallVec, smallvec};

use crate::complex::{Embedding, Layer};
use crate::error::Result;
use crate::formats::EwkbWriter;
use crate::overlay::{Mode, OUTSIDE, Options, overlay};

pub struct Piece<'a> {
    /// The feature, or the id of a top cell that has none.
    pub features: [Option<String>; 2],
    pub dim: usize,
    pub measure: f64,
    pub wkb: Option<&'a [u8]>,
}

struct Side<'a> {
    layer: &'a Layer,
    space: Embedding<'a>,
}

impl Side<'_> {
    fn is_top(&self, cell: u32) -> bool {
        cell != OUTSIDE && self.space.cofaces(cell).is_empty()
    }

    /// One top cell for each thing whose interior holds `cell`: it is one, or a seam of a bent one, or a joint
    /// between two cells of one geometry.
    fn things(&self, cell: u32) -> SmallVec<[u32; 2]> {
        if cell == OUTSIDE || self.is_top(cell) {
            return if cell == OUTSIDE { smallvec![] } else { smallvec![cell] };
        }
        let (layer, cofaces) = (self.layer, self.space.cofaces(cell));
        if layer.id(cell) == layer.id(cofaces[0].cell()) {
            return self
                .space
                .tops_above(cell)
                .into_iter()
                .filter(|&top| layer.id(top) == layer.id(cell))
                .take(1)
                .collect();
        }
        // The cells of one geometry have neighbouring numbers.
        let same =
            |x: u32, y: u32| layer.built && self.is_top(x) && layer.labels[x as usize] == layer.labels[y as usize];
        cofaces.chunk_by(|x, y| same(x.cell(), y.cell())).filter(|run| run.len() > 1).map(|run| run[0].cell()).collect()
    }

    fn name(&self, top: u32) -> Option<String> {
        self.layer.key(top).map(String::from).or_else(|| (!self.layer.built).then(|| self.layer.id(top).to_string()))
    }
}

/// The cells in which the interiors of two things meet, less those that only bound others of the two, and the pieces
/// of the driver's top cells outside the other source. Modes that keep a source whole also keep what of it runs along
/// a mere boundary of the other.
pub fn pieces(
    layers: [&Layer; 2],
    srid: Option<i32>,
    driver: usize,
    mode: Mode,
    with_wkb: bool,
    mut visit: impl FnMut(Piece) -> Result<()>,
) -> Result<()> {
    let layers = [layers[driver], layers[1 - driver]];
    let whole = matches!(mode, Mode::Union | Mode::Identity);
    let local = match mode {
        Mode::Intersection => mode,
        Mode::Union | Mode::Identity => Mode::Identity,
        Mode::Difference | Mode::SymmetricDifference => Mode::Difference,
    };
    let result = overlay(layers, Options { mode: local, ..Options::default() })?;
    let mut writer = with_wkb.then(|| EwkbWriter::new(&result.complex, srid)).transpose()?;
    let ([own, other], cofaces) =
        (layers.map(|layer| Side { layer, space: Embedding::new(&layer.complex) }), OnceCell::new());
    let within =
        |side: &Side, cell: u32, top: u32| side.things(cell).iter().any(|&thing| side.name(thing) == side.name(top));
    for (cell, &[x, y]) in (0..).zip(&result.parents) {
        let (dim, xs) = (result.complex.dim(cell), own.things(x));
        let ys = if xs.is_empty() { continue } else { other.things(y) };
        let bounds_a_piece = |&(p, q): &(u32, u32)| {
            let above = || {
                cofaces
                    .get_or_init(|| result.complex.cofaces())
                    .get(cell)
                    .iter()
                    .map(|coface| result.parents[coface.cell() as usize])
            };
            (p, q) != (x, y) && above().any(|[x, y]| within(&own, x, p) && within(&other, y, q))
        };
        let pairs = xs
            .iter()
            .flat_map(|&p| ys.iter().map(move |&q| (p, q)))
            .filter(|_| driver == 0 && local != Mode::Difference);
        let alone = own.is_top(x) && ys.is_empty() && (y == OUTSIDE || whole && dim == own.space.dim(x));
        for (p, q) in
            pairs.filter(|pair| !bounds_a_piece(pair)).map(|(p, q)| (p, Some(q))).chain(alone.then_some((x, None)))
        {
            let mut features = [own.name(p), q.and_then(|q| other.name(q))];
            features.rotate_left(driver);
            visit(Piece {
                features,
                dim,
                measure: result.measure(cell, layers)?,
                wkb: writer.as_mut().map(|writer| writer.write(&[cell])),
            })?;
        }
    }
    Ok(())
}
