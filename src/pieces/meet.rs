//! What each two features of a tile have in common.
//!
//! Each pair is settled in the first of these ways that fits it. All are exact, and give the same point sets.
//!
//! 1. Two regions of the plane are clipped as rings, and points are located in a region.
//! 2. A feature whose box is clear of the border of a full-dimensional one is wholly inside or outside that.
//! 3. Above 3D, two small convex cells of the full dimension are cut by each other's facets.
//! 4. All other pairs share one overlay by the general engine.

use std::cell::OnceCell;
use std::rc::Rc;

use super::Settings;
use super::side::Side;
use crate::complex::Embedding;
use crate::convex::Convex;
use crate::features::{Batch, Cells, Figure, Part, Stratum};
use crate::index::{Bounds, NONE};
use crate::limits::{Polled, poll, sort_by};
use crate::lists::Lists;
use crate::overlay::{Inconsistency, Solver, intersect};
use crate::plane::{Location, Operation, Region, clip};

/// The part of one dimension that a feature has in common with another.
pub struct Piece {
    /// The other feature's place in the tile.
    pub other: u32,
    pub stratum: Stratum,
    /// For each top cell, whether it lies on the other's border. Empty where none can.
    pub on_border: Vec<bool>,
}

impl Piece {
    fn inside(other: u32, stratum: Stratum) -> Self {
        Self { other, stratum, on_border: Vec::new() }
    }
}

/// With the own feature that was being worked on.
type Failure = (usize, Inconsistency);

/// For each own figure its pieces, in the order of `near` and then by dimension.
pub fn meet(sides: &[Side; 2], near: &Lists<u32>, n: usize, settings: &Settings) -> Result<Vec<Vec<Piece>>, Failure> {
    let known = sides.each_ref().map(|side| (0..side.len()).map(|_| Known::default()).collect::<Vec<_>>());
    let (mut all, mut open): (Vec<Vec<Piece>>, Vec<[u32; 2]>) = (Vec::with_capacity(near.len()), Vec::new());
    for (own, others) in near.iter().enumerate() {
        let mut pieces = Vec::new();
        for &other in others {
            poll();
            let (Some(x), Some(y)) = (sides[0].figure(own), sides[1].figure(other as usize)) else { continue };
            let pair = Pair { figures: [x, y], known: [&known[0][own], &known[1][other as usize]], other, n };
            if !(settings.tuning.shortcuts
                && pair.settle(settings.touching, &mut pieces).map_err(|failure| (own, failure))?)
            {
                open.push([own as u32, other]);
            }
        }
        all.push(pieces);
    }
    drop(known);
    if !open.is_empty() {
        sort_by(&mut open, Ord::cmp);
        overlay_pairs(sides, &open, n, settings.touching, &mut all)?;
        let mut ranks = vec![0; sides[1].len()];
        for (pieces, others) in all.iter_mut().zip(near.iter()).filter(|(pieces, _)| pieces.len() > 1) {
            poll();
            others.iter().zip(0..).for_each(|(&other, rank)| ranks[other as usize] = rank);
            pieces.sort_by_key(|piece| (ranks[piece.other as usize], piece.stratum.dim()));
        }
    }
    Ok(all)
}

/// What has been worked out about one figure.
#[derive(Default)]
struct Known<'a> {
    space: OnceCell<Box<Embedding<'a>>>,
    convex: OnceCell<Option<Box<Convex>>>,
}

struct Pair<'a, 'b> {
    figures: [&'a Figure; 2],
    known: [&'b Known<'a>; 2],
    other: u32,
    n: usize,
}

impl Pair<'_, '_> {
    /// Adds the pair's pieces if a shortcut gives them, and says whether one did.
    fn settle(&self, touching: bool, pieces: &mut Vec<Piece>) -> Result<bool, Inconsistency> {
        let [x, y] = self.figures;
        match (x.region(), y.region()) {
            (Some(x), Some(y)) if !touching => {
                let common = clip([x, y], Operation::Intersection)?;
                pieces.extend(common.map(|region| Piece::inside(self.other, Stratum::Region(region))));
            }
            (None, Some(region)) if x.dim() == 0 => pieces.extend(self.points_in(0, region)),
            (Some(region), None) if y.dim() == 0 => pieces.extend(self.points_in(1, region)),
            _ => match (0..2).find_map(|side| Some((side, self.is_wholly_inside(side)?))) {
                Some((side, true)) => {
                    pieces
                        .extend(self.figures[side].strata.iter().map(|whole| Piece::inside(self.other, whole.clone())));
                }
                Some((_, false)) => {}
                None => {
                    let both = (!touching).then(|| Some((self.convex(0)?, self.convex(1)?))).flatten();
                    let Some((x, y)) = both else { return Ok(false) };
                    let cells = x.intersection(y).map(|complex| Cells { complex, trails: Vec::new() });
                    pieces.extend(cells.map(|cells| Piece::inside(self.other, cells.into())));
                }
            },
        }
        Ok(true)
    }

    fn convex(&self, side: usize) -> Option<&Convex> {
        (self.n > 3 && self.figures.iter().all(|figure| figure.strata[0].dim() == self.n)).then_some(())?;
        let find = || Convex::of(&self.figures[side].body().complex).map(Box::new);
        self.known[side].convex.get_or_init(find).as_deref()
    }

    fn points_in(&self, side: usize, region: &Region) -> Option<Piece> {
        let whole = &self.figures[side].strata[0];
        let all = whole.cells();
        let located = all.tops().polled().map(|point| (point, region.locate(all.complex.point(point))));
        let held: smallvec::SmallVec<[_; 2]> = located.filter(|found| found.1 != Location::Outside).collect();
        let stratum = match held.len() {
            0 => return None,
            count if count == all.tops().len() => whole.clone(),
            _ => Cells::select(&all.complex, held.iter().map(|found| found.0), |_| None).into(),
        };
        let mut piece = Piece::inside(self.other, stratum);
        if side == 0 && held.iter().any(|found| found.1 == Location::Border) {
            piece.on_border = held.iter().map(|found| found.1 == Location::Border).collect();
        }
        Some(piece)
    }

    /// Whether one figure is inside the other or outside it. `None` unless its box is clear of that one's border.
    fn is_wholly_inside(&self, side: usize) -> Option<bool> {
        let (inner, outer) = (self.figures[side], self.figures[1 - side]);
        (self.n > 1 && outer.strata[0].dim() == self.n).then_some(())?;
        let space = self.known[1 - side].space.get_or_init(|| Box::new(Embedding::new(&outer.body().complex)));
        let bounds = inner.corners().map(|corner| space.lens.bounds(&corner)).fold(Bounds::EMPTY, Bounds::union);
        let cell = space.len() - 1;
        let reaches_border = space.any_face(cell, &bounds, |face| space.bounds(face.cell()).touches(&bounds));
        (!reaches_border).then(|| space.encloses(cell, inner.body().complex.point(0)))
    }
}

/// One side of the overlay: the bodies of some figures.
struct Bodies<'a> {
    side: &'a Side<'a>,
    /// Their places in the tile, ascending.
    places: Vec<u32>,
    batch: Batch,
    local_dims: Vec<Vec<u8>>,
}

impl<'a> Bodies<'a> {
    fn new(side: &'a Side<'a>, mut places: Vec<u32>, n: usize) -> Self {
        sort_by(&mut places, u32::cmp);
        places.dedup();
        let bodies = || places.iter().filter_map(|&place| side.figure(place as usize)).map(Figure::body);
        let batch = Batch::of(n, bodies().map(|body| &body.complex));
        Self { side, batch, local_dims: bodies().map(|body| body.local_dims()).collect(), places }
    }

    /// The place in the tile of the figure that a cell is from.
    fn place(&self, cell: u32) -> u32 {
        self.batch.origins.get(cell as usize).map_or(NONE, |origin| self.places[origin.0 as usize])
    }

    fn local_dim(&self, cell: u32) -> usize {
        let (body, own) = self.batch.origins[cell as usize];
        self.local_dims[body as usize][own as usize].into()
    }

    /// Asks a cell's body about it.
    fn ask<T>(&self, cell: u32, question: impl FnOnce(&crate::features::Body, u32) -> Option<T>) -> Option<T> {
        question(self.side.figure(self.place(cell) as usize)?.body(), self.batch.origins[cell as usize].1)
    }
}

/// Adds the pieces of `pairs`, which ascend. What two bodies have in common is a proper complex, so its top cells of
/// each dimension are a stratum.
fn overlay_pairs(
    sides: &[Side; 2],
    pairs: &[[u32; 2]],
    n: usize,
    touching: bool,
    all: &mut [Vec<Piece>],
) -> Result<(), Failure> {
    let [a, b] = [0, 1].map(|side| Bodies::new(&sides[side], pairs.iter().map(|pair| pair[side]).collect(), n));
    let common = intersect(&a.batch.complex, &b.batch.complex, [false; 2], Solver::Auto)
        .map_err(|failure| (a.place(failure.parents[0]).min(pairs[pairs.len() - 1][0]) as usize, failure))?;
    let parents = |cell: u32| common.parents[cell as usize];
    let mut tops: Vec<([u32; 2], usize, u32)> = Vec::new();
    for cell in common.complex.tops() {
        poll();
        let ([x, y], dim) = (parents(cell), common.complex.dim(cell));
        let pair = [a.place(x), b.place(y)];
        if (touching || dim + n >= a.local_dim(x) + b.local_dim(y)) && pairs.binary_search(&pair).is_ok() {
            tops.push((pair, dim, cell));
        }
    }
    sort_by(&mut tops, Ord::cmp);
    let trail = |edge: u32| {
        let [x, y] = parents(edge);
        a.ask(x, |body, own| body.trail(own)).or_else(|| b.ask(y, |body, own| body.trail(own)))
    };
    let on_border =
        |cell: u32| b.ask(parents(cell)[1], |body, own| Some(body.parts[own as usize])) == Some(Part::Border);
    for stratum in tops.chunk_by(|x, y| (x.0, x.1) == (y.0, y.1)) {
        let ([own, other], cells) = (stratum[0].0, stratum.iter().map(|top| top.2));
        let stratum = Stratum::Cells(Rc::new(Cells::select(&common.complex, cells.clone(), trail)));
        all[own as usize].push(Piece { other, stratum, on_border: cells.map(on_border).collect() });
    }
    Ok(())
}
