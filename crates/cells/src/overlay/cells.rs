//! Runs the overlay: finds the result's vertices, and builds the higher cells from them, one
//! dimension at a time.
//!
//! Each result cell names its cofaces by their parents, and gives its sigma in each. These
//! *boundary entries* are grouped by parents, and each group is the boundary of one cell of the
//! next dimension. So no cell is ever clipped.
//!
//! Two parents are *transversal* if their flats together span the space, like two edges that cross
//! in the plane. Then the cofaces follow from the parents' own cofaces, by the product rule in
//! `orientation.rs`. Otherwise `junction.rs` finds them.

use polytope_kernel::exact::{Points, Sign, parity};
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::candidates::CellIndex;
use super::equal_cells::EqualCells;
use super::junction::Junction;
use super::locate::Locator;
use super::orientation::orientation;
use super::vertices::{Solver, common_point, point_intersections};
use super::{OUTSIDE, Overlay, Spaces, TopologyError, dims};
use crate::complex::{Complex, Embedding, Incidence};

/// One entry in the boundary of a result cell that has not been built yet.
#[derive(Clone, Copy)]
struct BoundaryEntry {
    /// The parents of the cell that is to be built.
    parents: [u32; 2],
    /// The boundary cell, which is in the result already, with its sigma.
    face: Incidence,
}

/// Returns all non-empty intersections of a cell of `a` with a cell of `b`. The cells must be flat
/// and valid.
///
/// `outsides` says, for `a` and for `b`, whether the space outside that complex counts as one more
/// of its cells. A complex whose outside counts must be proper.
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

/// Returns all non-empty intersections of the cells of two complexes, like [`intersect`], but takes
/// existing embeddings. Both must have the same [`BoxScale`], so that their bounding boxes can be
/// compared.
pub fn intersect_embedded(
    spaces: Spaces,
    outsides: [bool; 2],
    solver: Solver,
) -> Result<Overlay, TopologyError> {
    let n = spaces[0].n();
    let (mut result, equal_cells) = find_vertices(spaces, outsides, solver)?;
    let mut finder = CofaceFinder {
        spaces,
        outsides,
        equal_cells,
        junction: Junction::new(spaces),
        entries: vec![Vec::new(); n + 1],
    };
    for dim in 0..n {
        for cell in result.complex.cells(dim).polled() {
            let parents = result.parents[cell as usize];
            let [p, q] = dims(spaces, parents);
            if p + q == n + dim {
                finder.add_by_product_rule(cell, parents, dim, [p, q]);
            } else {
                finder.add_at_junction(cell, parents, dim);
            }
        }
        build_cells(
            &mut result,
            spaces,
            dim + 1,
            std::mem::take(&mut finder.entries[dim + 1]),
        )?;
    }
    result.checked()
}

/// Whether two complexes have a point in common, which is so if their overlay has a vertex. Both
/// must have the same [`BoxScale`].
pub fn intersects(spaces: Spaces) -> bool {
    let indexes = spaces.map(CellIndex::new);
    let has_vertex_in_other = |operand: usize| {
        let locator = Locator::new(spaces[operand], &indexes[1 - operand], std::iter::empty());
        spaces[operand]
            .cells(0)
            .any(|vertex| !locator.is_outside(vertex))
    };
    !point_intersections(&indexes[0], &indexes[1], Solver::Auto).is_empty()
        || (0..2).any(has_vertex_in_other)
}

/// Finds the cofaces of each result cell, and collects the boundary entries from which those
/// cofaces are built.
struct CofaceFinder<'a> {
    spaces: Spaces<'a>,
    /// Whether the outside of a, and of b, counts as a cell.
    outsides: [bool; 2],
    equal_cells: EqualCells,
    junction: Junction<'a>,
    /// The boundary entries, indexed by the dimension of the cell that is to be built. A puncture
    /// adds entries for cells more than one dimension above itself.
    entries: Vec<Vec<BoundaryEntry>>,
}

impl CofaceFinder<'_> {
    /// Adds a result cell to the boundaries of its cofaces, given transversal parents of the
    /// dimensions `p` and `q`. Replacing either parent by any of its cofaces gives a coface of the
    /// result cell.
    #[inline]
    fn add_by_product_rule(
        &mut self,
        cell: u32,
        parents: [u32; 2],
        dim: usize,
        [p, q]: [usize; 2],
    ) {
        let spaces = self.spaces;
        let n = self.spaces[0].n();
        // A vertex has no orientation that could carry the parents' intersection number, so that
        // sign goes into its sigmas.
        let sign = if dim == 0 {
            orientation(spaces, parents, 0)
        } else {
            1
        };
        for (operand, parent_dim, sign) in [(0, p, sign * parity(n - q)), (1, q, sign)] {
            if parent_dim == n {
                continue;
            }
            let with_outside = self.outsides[operand] && parents[1 - operand] != OUTSIDE;
            for_each_coface(
                spaces[operand],
                parents[operand],
                with_outside,
                |coface, sigma| {
                    let parents = if operand == 0 {
                        [coface, parents[1]]
                    } else {
                        [parents[0], coface]
                    };
                    let coface_dim = if sigma != 0 {
                        dim + 1
                    } else {
                        dims(spaces, parents).iter().sum::<usize>() - n
                    };
                    self.entries[coface_dim].push(BoundaryEntry {
                        parents,
                        face: Incidence::new(cell, sigma * sign),
                    });
                },
            );
        }
    }

    /// Adds a result cell to the boundaries of its cofaces, given parents that are not transversal.
    fn add_at_junction(&mut self, cell: u32, parents: [u32; 2], dim: usize) {
        let (spaces, junction, compare) = (self.spaces, &mut self.junction, |x, y| {
            self.equal_cells.compare(x, y)
        });
        junction.visit(parents, dim, &compare);
        if dim + 2 <= spaces[0].n() {
            junction.add_punctures(&compare);
        }
        for operand in (0..2).filter(|&operand| self.outsides[1 - operand]) {
            junction.add_outside(operand);
        }
        // The junction's sigmas assume standard orientations, so they are corrected by the actual
        // orientations of both cells.
        let cell_orientation = orientation(spaces, parents, dim);
        for coface in &junction.cofaces {
            let parents = junction.parents(coface);
            let sigma = match coface.sigma() {
                0 => 0,
                standard => standard * cell_orientation * orientation(spaces, parents, dim + 1),
            };
            self.entries[coface.dim].push(BoundaryEntry {
                parents,
                face: Incidence::new(cell, sigma),
            });
        }
    }
}

impl Overlay {
    /// Returns the overlay if the boundary of each cell's boundary is zero, and an error otherwise.
    pub(super) fn checked(self) -> Result<Self, TopologyError> {
        match self.complex.openings().first() {
            Some(&(cell, ridge, _)) => Err(error_near(&self, self.parents[cell as usize], ridge)),
            None => Ok(self),
        }
    }
}

/// Returns an error that names `parents`, and is located at a vertex of the result cell `near`.
fn error_near(result: &Overlay, parents: [u32; 2], near: u32) -> TopologyError {
    TopologyError {
        parents,
        location: result
            .complex
            .point(result.complex.anchor(near))
            .coords
            .to_vec(),
    }
}

/// Returns an overlay that has only the result's vertices, and the cells that both complexes have.
///
/// A result vertex is either a point where two cells below the full dimension intersect, or an
/// input vertex that lies in a full cell or in the outside of the other complex.
fn find_vertices(
    spaces: Spaces,
    outsides: [bool; 2],
    solver: Solver,
) -> Result<(Overlay, EqualCells), TopologyError> {
    let indexes = spaces.map(CellIndex::new);
    let mut parents = point_intersections(&indexes[0], &indexes[1], solver);
    let equal_cells = EqualCells::new(spaces, &parents);
    let count = parents.len();
    for operand in 0..2 {
        let intersections = parents[..count]
            .iter()
            .map(|pair| (pair[operand], pair[1 - operand]));
        let locator = Locator::new(spaces[operand], &indexes[1 - operand], intersections);
        for vertex in spaces[operand].cells(0).polled() {
            let with = |cell: u32| {
                if operand == 0 {
                    [vertex, cell]
                } else {
                    [cell, vertex]
                }
            };
            parents.extend(locator.containing_cells(vertex).iter().copied().map(with));
            if outsides[1 - operand] && locator.is_outside(vertex) {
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
        equal_cells,
    ))
}

/// Returns the point of each result vertex, given its parents. This is the only step of the overlay
/// that computes coordinates for the result.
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

/// Visits the cofaces of a cell below the full dimension, with the cell's sigma in each.
///
/// If `with_outside` is set, the outside of the complex counts as a cell with the standard
/// orientation. It lies on the free side of a facet that bounds one full cell, and all around a
/// cell that bounds nothing.
#[inline]
fn for_each_coface(
    space: &Embedding,
    cell: u32,
    with_outside: bool,
    mut visit: impl FnMut(u32, Sign),
) {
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

/// Builds the result cells of dimension `dim` from their boundary entries, in an order that depends
/// only on their parents.
fn build_cells(
    result: &mut Overlay,
    spaces: Spaces,
    dim: usize,
    entries: Vec<BoundaryEntry>,
) -> Result<(), TopologyError> {
    // The parent of lower dimension contains few result cells, so a counting sort by that parent
    // leaves little to sort. No parent has a lower dimension than a result cell in it, unless it is
    // invalid.
    if let Some(entry) = entries
        .iter()
        .find(|entry| (0..2).any(|operand| entry.parents[operand] < spaces[operand].first(dim)))
    {
        return Err(error_near(result, entry.parents, entry.face.cell()));
    }
    let firsts = spaces.map(|space| space.first(dim));
    let offset = spaces[0].len() - firsts[0];
    let count = spaces[1].len() - firsts[1];
    let keyed = |entry: &BoundaryEntry| {
        let ([x, y], [p, q]) = (entry.parents, dims(spaces, entry.parents));
        if x != OUTSIDE && p <= q {
            (x - firsts[0], (y, entry.face))
        } else {
            (offset + y - firsts[1], (x, entry.face))
        }
    };
    let mut buckets = Lists::group((offset + count) as usize, entries.iter().map(keyed));
    drop(entries);
    for key in 0..buckets.len() as u32 {
        let bucket = buckets.get_mut(key);
        if bucket.iter().any(|entry| entry.0 != bucket[0].0) {
            sort_by(bucket, Ord::cmp);
        }
        for entries in bucket.chunk_by_mut(|x, y| x.0 == y.0) {
            poll();
            let parents = if key < offset {
                [firsts[0] + key, entries[0].0]
            } else {
                [entries[0].0, firsts[1] + key - offset]
            };
            let valid = if dim == 1 {
                add_edges(&mut result.complex, entries)
            } else {
                result
                    .complex
                    .push(dim, entries.iter().map(|entry| entry.1));
                entries.iter().any(|entry| entry.1.sigma() != 0)
            };
            if !valid {
                return Err(error_near(result, parents, entries[0].1.cell()));
            }
            result
                .parents
                .resize(result.complex.len() as usize, parents);
        }
    }
    Ok(())
}

/// Adds the edges of one pair of parents, by pairing up the vertices in `entries` along their line.
/// Returns false if the vertices do not pair up.
#[inline]
fn add_edges(complex: &mut Complex, entries: &mut [(u32, Incidence)]) -> bool {
    if entries.len() > 2 {
        sort_by(entries, |x, y| {
            complex.point(x.1.cell()).order(complex.point(y.1.cell()))
        });
    }
    let start_sigma = entries[0].1.sigma();
    let mut open = None;
    for &(_, vertex) in &*entries {
        if vertex.sigma() != start_sigma {
            let Some(from) = open
                .take()
                .filter(|&from| !complex.point(from).same(complex.point(vertex.cell())))
            else {
                return false;
            };
            complex.push(
                1,
                [
                    Incidence::new(from, start_sigma),
                    Incidence::new(vertex.cell(), -start_sigma),
                ],
            );
        }
        if vertex.sigma() != -start_sigma && open.replace(vertex.cell()).is_some() {
            return false;
        }
    }
    start_sigma != 0 && open.is_none()
}
