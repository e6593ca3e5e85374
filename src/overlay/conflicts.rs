//! A complex against itself: the pairs of different cells that have a point in common.
//!
//! Take such an intersection of the least dimension. It is a single point, which the vertex search finds, or one of
//! its facets is a cell of the complex, around which the junction finds it. So each two top cells that meet in
//! anything but common faces have a conflict between their closures.

use std::hash::BuildHasher;

use super::candidates::Carriers;
use super::junction::Junction;
use super::locate::Locator;
use super::twins::{Kinship, Owners};
use super::vertices::{Solver, common_point, touches};
use crate::complex::Embedding;
use crate::limits::{poll, sort_by};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The boundary of one cell, of which nothing is known yet.
    Boundary,
    /// Cells that are each sound.
    Layer,
}

#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub cells: [u32; 2],
    /// A vertex at their common part, unless that is a new point.
    near: Option<u32>,
}

impl Conflict {
    pub fn location(&self, space: &Embedding) -> Vec<f64> {
        let [x, y] = self.cells;
        let crossing = self.near.is_none().then(|| common_point((space, x), (space, y))).flatten();
        crossing.as_ref().map_or(space.point(self.near.unwrap_or(space.anchor(x))), |point| point.get()).coords.to_vec()
    }
}

pub fn conflicts(space: &Embedding, scope: Scope) -> Vec<Conflict> {
    let carriers = Carriers::new(space);
    let points = touches(&carriers, &carriers, Solver::Auto);
    let mut found: Vec<Conflict> = points.iter().map(|&cells| Conflict { cells, near: None }).collect();
    if !space.cells(space.n()).is_empty() {
        let both_ways = points.iter().flat_map(|&[x, y]| [(x, y), (y, x)]);
        let locator = Locator::new(space, &carriers, space.cells(0).map(|vertex| (vertex, vertex)).chain(both_ways));
        for vertex in space.cells(0) {
            found.extend(
                locator.cells(vertex).iter().map(|&cell| Conflict { cells: [vertex, cell], near: Some(vertex) }),
            );
        }
    }
    drop(carriers);
    find_equal_simplices(space, &mut found);
    if (space.first(2)..space.len()).all(|cell| space.is_simplex(cell)) && space.cells(space.n()).is_empty() {
        return found;
    }
    let owners = (scope == Scope::Layer).then(|| Owners::new(space));
    // Two simplices that meet only around common vertices meet in a common face, or are equal.
    let kinship = |x: u32, y: u32| {
        let apart = x >= y || owners.as_ref().is_some_and(|owners| owners.share_one(x, y));
        if apart || y < space.first(space.n()) && space.is_simplex(x) && space.is_simplex(y) {
            Kinship::Apart
        } else {
            Kinship::Unknown
        }
    };
    let mut junction = Junction::new([space, space]);
    for cell in (0..space.first(space.n())).filter(|&cell| !is_plain_border(space, cell)) {
        junction.visit([cell; 2], space.dim(cell), &kinship);
        found.extend(
            junction
                .claims
                .iter()
                .map(|claim| Conflict { cells: junction.parents(claim), near: Some(space.anchor(cell)) }),
        );
    }
    found
}

/// Whether a cell is a facet between two full cells, or a ridge whose facets all bound the same ones.
fn is_plain_border(space: &Embedding, cell: u32) -> bool {
    poll();
    let full = |cell: u32| cell >= space.first(space.n());
    let above = |facet: u32| space.cofaces(facet).iter().map(|coface| coface.cell());
    match *space.cofaces(cell) {
        [] => true,
        [x] => full(x.cell()),
        [x, y] if full(x.cell()) => {
            x.sigma() * y.sigma() * space.orientation(x.cell()) * space.orientation(y.cell()) < 0
        }
        [x, y] => {
            x.sigma() * y.sigma() != 0
                && cell >= space.first(space.n() - 2)
                && above(x.cell()).next().is_some()
                && above(x.cell()).eq(above(y.cell()))
        }
        _ => false,
    }
}

fn find_equal_simplices(space: &Embedding, found: &mut Vec<Conflict>) {
    let simplices = (space.first(1)..space.first(space.n())).filter(|&cell| space.is_simplex(cell));
    let hashed = simplices
        .inspect(|_| poll())
        .map(|cell| (space.with_vertices(cell, |vertices| rustc_hash::FxBuildHasher.hash_one(vertices)), cell));
    let mut hashed: Vec<(u64, u32)> = hashed.collect();
    sort_by(&mut hashed, Ord::cmp);
    for alike in hashed.chunk_by(|x, y| x.0 == y.0) {
        for (place, &(_, y)) in alike.iter().enumerate().inspect(|_| poll()) {
            let equal = alike[..place]
                .iter()
                .filter(|&&(_, x)| space.with_vertices(x, |xs| space.with_vertices(y, |ys| xs == ys)));
            found.extend(equal.map(|&(_, x)| Conflict { cells: [x, y], near: Some(space.anchor(x)) }));
        }
    }
}
