//! Builds the result upward from its vertices, one dimension at a time.

use super::candidates::Carriers;
use super::junction::Junction;
use super::locate::Locator;
use super::orientation::orientation;
use super::twins::Twins;
use super::vertices::{Solver, common_point, touches};
use super::{Inconsistency, OUTSIDE, Overlay, Spaces, dims};
use crate::complex::{Complex, Embedding, Incidence};
use crate::exact::{Points, Sign, parity};
use crate::index::Lens;
use crate::limits::{poll, sort_by};
use crate::lists::Lists;

/// A result cell, by its parents, and one cell of its boundary.
#[derive(Clone, Copy)]
struct Link {
    parents: [u32; 2],
    face: Incidence,
}

/// All non-empty intersections of a cell of `a` with one of `b`. Where `outsides` says so, a complex's outside
/// counts as one of its cells; that complex must then be proper.
pub fn intersect(a: &Complex, b: &Complex, outsides: [bool; 2], solver: Solver) -> Result<Overlay, Inconsistency> {
    let lens = Lens::of(&[a.points(), b.points()]);
    let (a, b) = (Embedding::with_lens(a, lens), Embedding::with_lens(b, lens));
    let (spaces, n) = ([&a, &b], a.n());
    let (mut result, twins) = find_vertices(spaces, outsides, solver)?;
    let kinship = |x: u32, y: u32| twins.kinship(x, y);
    let mut junction = Junction::new(spaces);
    let mut links: Vec<Vec<Link>> = vec![Vec::new(); n + 1];
    for dim in 0..n {
        for cell in result.complex.cells(dim) {
            poll();
            let parents = result.parents[cell as usize];
            let [p, q] = dims(spaces, parents);
            if p + q == n + dim {
                // A vertex has no orientation to keep its intersection number in.
                let sign = if dim == 0 { orientation(spaces, parents, 0) } else { 1 };
                for (side, sign) in
                    [(0, sign * parity(n - q)), (1, sign)].into_iter().filter(|&(side, _)| [p, q][side] < n)
                {
                    let with_outside = outsides[side] && parents[1 - side] != OUTSIDE;
                    for_cofaces(spaces[side], parents[side], with_outside, |coface, sigma| {
                        let parents = if side == 0 { [coface, parents[1]] } else { [parents[0], coface] };
                        let above = if sigma != 0 { dim + 1 } else { dims(spaces, parents).iter().sum::<usize>() - n };
                        links[above].push(Link { parents, face: Incidence::new(cell, sigma * sign) });
                    });
                }
                continue;
            }
            junction.visit(parents, dim, &kinship);
            if dim + 2 <= n {
                junction.find_punctures(&kinship);
            }
            (0..2).filter(|&side| outsides[1 - side]).for_each(|side| junction.find_unclaimed(side));
            let own = orientation(spaces, parents, dim);
            for claim in &junction.claims {
                let parents = junction.parents(claim);
                let sigma =
                    if claim.sigma() == 0 { 0 } else { claim.sigma() * own * orientation(spaces, parents, dim + 1) };
                links[claim.dim].push(Link { parents, face: Incidence::new(cell, sigma) });
            }
        }
        assemble(&mut result, spaces, dim + 1, std::mem::take(&mut links[dim + 1]))?;
    }
    result.checked()
}

impl Overlay {
    /// The self-check: the boundary of the boundary is zero.
    pub(super) fn checked(self) -> Result<Self, Inconsistency> {
        match self.complex.openings().first() {
            Some(&(cell, ridge, _)) => Err(inconsistency(&self, self.parents[cell as usize], ridge)),
            None => Ok(self),
        }
    }
}

fn inconsistency(result: &Overlay, parents: [u32; 2], near: u32) -> Inconsistency {
    Inconsistency { parents, location: result.complex.point(result.complex.anchor(near)).coords.to_vec() }
}

fn find_vertices(spaces: Spaces, outsides: [bool; 2], solver: Solver) -> Result<(Overlay, Twins), Inconsistency> {
    let carriers = spaces.map(Carriers::new);
    let mut parents = touches(&carriers[0], &carriers[1], solver);
    let twins = Twins::new(spaces, &parents);
    let count = parents.len();
    for side in 0..2 {
        let touches = parents[..count].iter().map(|pair| (pair[side], pair[1 - side]));
        let locator = Locator::new(spaces[side], &carriers[1 - side], touches);
        for vertex in spaces[side].cells(0).inspect(|_| poll()) {
            let outside = (outsides[1 - side] && locator.is_outside(vertex)).then_some(&OUTSIDE);
            parents.extend(
                locator
                    .cells(vertex)
                    .iter()
                    .chain(outside)
                    .map(|&cell| if side == 0 { [vertex, cell] } else { [cell, vertex] }),
            );
        }
    }
    drop(carriers);
    let ([a, b], mut points) = (spaces, Points::new(spaces[0].n()));
    for &[x, y] in &parents {
        poll();
        if x < a.first(1) {
            points.push(a.point(x));
        } else if y < b.first(1) {
            points.push(b.point(y));
        } else {
            let unsound = || Inconsistency { parents: [x, y], location: a.point(a.anchor(x)).coords.to_vec() };
            points.push(common_point((a, x), (b, y)).ok_or_else(unsound)?.get());
        }
    }
    Ok((Overlay { complex: Complex::new(points), parents }, twins))
}

/// Visits the cofaces of a cell below the full dimension, with its sigma in each. The outside has the standard
/// orientation; it lies on the free side of a facet, and all around a cell that bounds nothing.
#[inline]
fn for_cofaces(space: &Embedding, cell: u32, with_outside: bool, mut visit: impl FnMut(u32, Sign)) {
    let cofaces = space.cofaces(cell);
    cofaces.iter().for_each(|coface| visit(coface.cell(), coface.sigma()));
    match *cofaces {
        [] if with_outside => visit(OUTSIDE, 0),
        [only] if with_outside && only.sigma() != 0 && only.cell() >= space.first(space.n()) => {
            visit(OUTSIDE, -only.sigma() * space.orientation(only.cell()));
        }
        _ => {}
    }
}

/// Makes the cells of one dimension from their links, in an order that the parents alone decide.
fn assemble(result: &mut Overlay, spaces: Spaces, dim: usize, links: Vec<Link>) -> Result<(), Inconsistency> {
    // The parent with fewer dimensions has few pieces, so a counting sort by it leaves little to sort.
    // No parent has fewer dimensions than its pieces, unless it is unsound.
    if let Some(link) = links.iter().find(|link| (0..2).any(|side| link.parents[side] < spaces[side].first(dim))) {
        return Err(inconsistency(result, link.parents, link.face.cell()));
    }
    let firsts = spaces.map(|space| space.first(dim));
    let (offset, count) = (spaces[0].len() - firsts[0], spaces[1].len() - firsts[1]);
    let keyed = |link: &Link| {
        let ([x, y], [p, q]) = (link.parents, dims(spaces, link.parents));
        if x != OUTSIDE && p <= q { (x - firsts[0], (y, link.face)) } else { (offset + y - firsts[1], (x, link.face)) }
    };
    let mut buckets = Lists::group((offset + count) as usize, links.iter().map(keyed));
    drop(links);
    for key in 0..buckets.len() as u32 {
        let bucket = buckets.get_mut(key);
        if bucket.iter().any(|link| link.0 != bucket[0].0) {
            sort_by(bucket, Ord::cmp);
        }
        for links in bucket.chunk_by_mut(|x, y| x.0 == y.0) {
            poll();
            let parents =
                if key < offset { [firsts[0] + key, links[0].0] } else { [links[0].0, firsts[1] + key - offset] };
            let sound = if dim == 1 {
                segments(&mut result.complex, links)
            } else {
                result.complex.push(dim, links.iter().map(|link| link.1));
                links.iter().any(|link| link.1.sigma() != 0)
            };
            if !sound {
                return Err(inconsistency(result, parents, links[0].1.cell()));
            }
            result.parents.resize(result.complex.len() as usize, parents);
        }
    }
    Ok(())
}

/// Adds the edges of one pair of parents: its vertices pair up along their line. False if they do not.
#[inline]
fn segments(complex: &mut Complex, links: &mut [(u32, Incidence)]) -> bool {
    if links.len() > 2 {
        sort_by(links, |x, y| complex.point(x.1.cell()).order(complex.point(y.1.cell())));
    }
    let (opening, mut open) = (links[0].1.sigma(), None);
    for &(_, vertex) in &*links {
        if vertex.sigma() != opening {
            let Some(from) = open.take().filter(|&from| !complex.point(from).same(complex.point(vertex.cell()))) else {
                return false;
            };
            complex.push(1, [Incidence::new(from, opening), Incidence::new(vertex.cell(), -opening)]);
        }
        if vertex.sigma() != -opening && open.replace(vertex.cell()).is_some() {
            return false;
        }
    }
    opening != 0 && open.is_none()
}
