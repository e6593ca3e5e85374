//! Builds the result upward from its vertices, one dimension at a time.
//!
//! Each result cell names the result cells that it bounds, by their parents, and its sigma in them.
//! These *links* are gathered by parents, and each gathering is the boundary of one cell of the
//! next dimension. So no cell is ever clipped.
//!
//! Parents are *transversal* if their flats together span the space, as two edges that cross in the
//! plane do. Then the links follow from the parents' own cofaces, by the product rule in
//! `orientation`. Otherwise `junction` finds them.

use polytope_kernel::exact::{Points, Sign, parity};
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::candidates::CellIndex;
use super::junction::Junction;
use super::locate::Locator;
use super::orientation::orientation;
use super::twins::Twins;
use super::vertices::{Solver, common_point, touches};
use super::{OUTSIDE, Overlay, Spaces, TopologyError, dims};
use crate::complex::{Complex, Embedding, Incidence};

/// A result cell, by its parents, and one cell of its boundary.
#[derive(Clone, Copy)]
struct Link {
    parents: [u32; 2],
    face: Incidence,
}

/// All non-empty intersections of a cell of `a` with one of `b`. Where `outsides` says so, a
/// complex's outside counts as one of its cells; that complex must then be proper.
pub fn intersect(
    a: &Complex,
    b: &Complex,
    outsides: [bool; 2],
    solver: Solver,
) -> Result<Overlay, TopologyError> {
    let box_scale = BoxScale::of(&[a.points(), b.points()]);
    intersect_embedded(
        [
            &Embedding::with_box_scale(a, box_scale),
            &Embedding::with_box_scale(b, box_scale),
        ],
        outsides,
        solver,
    )
}

/// The same for two that are under one box scale.
pub fn intersect_embedded(
    spaces: Spaces,
    outsides: [bool; 2],
    solver: Solver,
) -> Result<Overlay, TopologyError> {
    let n = spaces[0].n();
    let (mut result, twins) = find_vertices(spaces, outsides, solver)?;
    let mut linker = Linker {
        spaces,
        outsides,
        twins,
        junction: Junction::new(spaces),
        links: vec![Vec::new(); n + 1],
    };
    for dim in 0..n {
        for cell in result.complex.cells(dim).polled() {
            let parents = result.parents[cell as usize];
            let [p, q] = dims(spaces, parents);
            if p + q == n + dim {
                linker.link_by_product_rule(cell, parents, dim, [p, q]);
            } else {
                linker.link_at_junction(cell, parents, dim);
            }
        }
        assemble(
            &mut result,
            spaces,
            dim + 1,
            std::mem::take(&mut linker.links[dim + 1]),
        )?;
    }
    result.checked()
}

struct Linker<'a> {
    spaces: Spaces<'a>,
    outsides: [bool; 2],
    twins: Twins,
    junction: Junction<'a>,
    /// By the dimension of the cell that they lead to. A puncture links to more than one dimension
    /// higher.
    links: Vec<Vec<Link>>,
}

impl Linker<'_> {
    /// For transversal parents, of `p` and `q` dimensions: either may be replaced by any cell that
    /// it bounds.
    #[inline]
    fn link_by_product_rule(
        &mut self,
        cell: u32,
        parents: [u32; 2],
        dim: usize,
        [p, q]: [usize; 2],
    ) {
        let spaces = self.spaces;
        let n = self.spaces[0].n();
        // A vertex has no orientation to keep its intersection number in.
        let sign = if dim == 0 {
            orientation(spaces, parents, 0)
        } else {
            1
        };
        for (side, own_dim, sign) in [(0, p, sign * parity(n - q)), (1, q, sign)] {
            if own_dim == n {
                continue;
            }
            let with_outside = self.outsides[side] && parents[1 - side] != OUTSIDE;
            for_cofaces(
                spaces[side],
                parents[side],
                with_outside,
                |coface, sigma| {
                    let parents = if side == 0 {
                        [coface, parents[1]]
                    } else {
                        [parents[0], coface]
                    };
                    let above = if sigma != 0 {
                        dim + 1
                    } else {
                        dims(spaces, parents).iter().sum::<usize>() - n
                    };
                    self.links[above].push(Link {
                        parents,
                        face: Incidence::new(cell, sigma * sign),
                    });
                },
            );
        }
    }

    fn link_at_junction(&mut self, cell: u32, parents: [u32; 2], dim: usize) {
        let (spaces, junction, compare) = (self.spaces, &mut self.junction, |x, y| {
            self.twins.compare(x, y)
        });
        junction.visit(parents, dim, &compare);
        if dim + 2 <= spaces[0].n() {
            junction.add_punctures(&compare);
        }
        for side in (0..2).filter(|&side| self.outsides[1 - side]) {
            junction.add_outside(side);
        }
        // The junction speaks of standard orientations, and each cell has one of its own.
        let own = orientation(spaces, parents, dim);
        for coface in &junction.cofaces {
            let parents = junction.parents(coface);
            let sigma = match coface.sigma() {
                0 => 0,
                standard => standard * own * orientation(spaces, parents, dim + 1),
            };
            self.links[coface.dim].push(Link {
                parents,
                face: Incidence::new(cell, sigma),
            });
        }
    }
}

impl Overlay {
    /// The self-check: the boundary of the boundary is zero.
    pub(super) fn checked(self) -> Result<Self, TopologyError> {
        match self.complex.openings().first() {
            Some(&(cell, ridge, _)) => {
                Err(inconsistency(&self, self.parents[cell as usize], ridge))
            }
            None => Ok(self),
        }
    }
}

fn inconsistency(result: &Overlay, parents: [u32; 2], near: u32) -> TopologyError {
    TopologyError {
        parents,
        location: result
            .complex
            .point(result.complex.anchor(near))
            .coords
            .to_vec(),
    }
}

/// The touches of two lower cells, and each vertex with the full-dimensional cells or the outside
/// that hold it.
fn find_vertices(
    spaces: Spaces,
    outsides: [bool; 2],
    solver: Solver,
) -> Result<(Overlay, Twins), TopologyError> {
    let indexes = spaces.map(CellIndex::new);
    let mut parents = touches(&indexes[0], &indexes[1], solver);
    let twins = Twins::new(spaces, &parents);
    let count = parents.len();
    for side in 0..2 {
        let touches = parents[..count]
            .iter()
            .map(|pair| (pair[side], pair[1 - side]));
        let locator = Locator::new(spaces[side], &indexes[1 - side], touches);
        for vertex in spaces[side].cells(0).polled() {
            let with = |cell: u32| {
                if side == 0 {
                    [vertex, cell]
                } else {
                    [cell, vertex]
                }
            };
            parents.extend(locator.holders(vertex).iter().copied().map(with));
            if outsides[1 - side] && locator.is_outside(vertex) {
                parents.push(with(OUTSIDE));
            }
        }
    }
    drop(indexes);
    Ok((
        Overlay {
            complex: Complex::new(points_of(spaces, &parents)?),
            parents,
        },
        twins,
    ))
}

/// This is the one place where coordinates are computed.
fn points_of([a, b]: Spaces, parents: &[[u32; 2]]) -> Result<Points, TopologyError> {
    let mut points = Points::new(a.n());
    for &[x, y] in parents.iter().polled() {
        if x < a.first(1) {
            points.push(a.point(x));
        } else if y < b.first(1) {
            points.push(b.point(y));
        } else {
            let invalid = || TopologyError {
                parents: [x, y],
                location: a.point(a.anchor(x)).coords.to_vec(),
            };
            points.push(common_point((a, x), (b, y)).ok_or_else(invalid)?.get());
        }
    }
    Ok(points)
}

/// Visits the cofaces of a cell below the full dimension, with its sigma in each. The outside has
/// the standard orientation; it lies on the free side of a facet, and all around a cell that bounds
/// nothing.
#[inline]
fn for_cofaces(space: &Embedding, cell: u32, with_outside: bool, mut visit: impl FnMut(u32, Sign)) {
    let cofaces = space.cofaces(cell);
    cofaces
        .iter()
        .for_each(|coface| visit(coface.cell(), coface.sigma()));
    match *cofaces {
        [] if with_outside => visit(OUTSIDE, 0),
        [only] if with_outside && only.sigma() != 0 && only.cell() >= space.first(space.n()) => {
            visit(OUTSIDE, -only.sigma() * space.orientation(only.cell()));
        }
        _ => {}
    }
}

/// Makes the cells of one dimension from their links, in an order that the parents alone decide.
fn assemble(
    result: &mut Overlay,
    spaces: Spaces,
    dim: usize,
    links: Vec<Link>,
) -> Result<(), TopologyError> {
    // The parent with fewer dimensions has few pieces, so a counting sort by it leaves little to
    // sort. No parent has fewer dimensions than its pieces, unless it is invalid.
    if let Some(link) = links
        .iter()
        .find(|link| (0..2).any(|side| link.parents[side] < spaces[side].first(dim)))
    {
        return Err(inconsistency(result, link.parents, link.face.cell()));
    }
    let firsts = spaces.map(|space| space.first(dim));
    let offset = spaces[0].len() - firsts[0];
    let count = spaces[1].len() - firsts[1];
    let keyed = |link: &Link| {
        let ([x, y], [p, q]) = (link.parents, dims(spaces, link.parents));
        if x != OUTSIDE && p <= q {
            (x - firsts[0], (y, link.face))
        } else {
            (offset + y - firsts[1], (x, link.face))
        }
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
            let parents = if key < offset {
                [firsts[0] + key, links[0].0]
            } else {
                [links[0].0, firsts[1] + key - offset]
            };
            let valid = if dim == 1 {
                segments(&mut result.complex, links)
            } else {
                result.complex.push(dim, links.iter().map(|link| link.1));
                links.iter().any(|link| link.1.sigma() != 0)
            };
            if !valid {
                return Err(inconsistency(result, parents, links[0].1.cell()));
            }
            result
                .parents
                .resize(result.complex.len() as usize, parents);
        }
    }
    Ok(())
}

/// Adds the edges of one pair of parents: its vertices pair up along their line. False if they do
/// not.
#[inline]
fn segments(complex: &mut Complex, links: &mut [(u32, Incidence)]) -> bool {
    if links.len() > 2 {
        sort_by(links, |x, y| {
            complex.point(x.1.cell()).order(complex.point(y.1.cell()))
        });
    }
    let opening = links[0].1.sigma();
    let mut open = None;
    for &(_, vertex) in &*links {
        if vertex.sigma() != opening {
            let Some(from) = open
                .take()
                .filter(|&from| !complex.point(from).same(complex.point(vertex.cell())))
            else {
                return false;
            };
            complex.push(
                1,
                [
                    Incidence::new(from, opening),
                    Incidence::new(vertex.cell(), -opening),
                ],
            );
        }
        if vertex.sigma() != -opening && open.replace(vertex.cell()).is_some() {
            return false;
        }
    }
    opening != 0 && open.is_none()
}
