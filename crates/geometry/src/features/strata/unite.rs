//! The cascaded union of many cells, which drops the boundaries that end up inside the union.
//!
//! The arrangement of `k` overlapping cells has about `k^2` pieces. So neighbours are united first,
//! in pairs, and each partial union drops its inner cells before the next step. Only outlines are
//! ever overlaid.

use std::hash::BuildHasher;

use polytope_cells::complex::{Complex, Derived, Embedding, Incidence, simplify};
use polytope_cells::overlay::{
    Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, intersect, intersect_embedded,
};
use polytope_kernel::exact::{Point, hash_key};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry, cascade};
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::batch::ComplexBatch;
use super::cells::{Cells, LineDirection, cells_of_proper};
use super::collinear::without_overlaps;

/// Returns the union of the top cells of a complex, without inner boundaries. The cells must be
/// flat and valid, and may overlap. Input vertices on the outline of the union are kept.
pub fn union_of_cells(cells: Complex) -> Result<Cells, TopologyError> {
    let tops = cells.tops();
    let (points_and_edges, higher_cells) =
        tops.split_at(tops.partition_point(|&top| top < cells.first(2)));
    let has_slits = || {
        (0..cells.len())
            .flat_map(|cell| cells.boundary(cell))
            .any(|face| face.sigma() == 0)
    };
    if higher_cells.is_empty() {
        return union_of_lines(cells);
    }
    if tops.len() == 1 && !has_slits() {
        return arranged(cells);
    }
    let keeps_vertex = input_vertices(&cells);
    let areas = unite(&cells, higher_cells, &keeps_vertex)?;
    if points_and_edges.is_empty() {
        return Ok(areas.into());
    }

    // Points and lines are kept only where they lie outside the higher cells.
    let lines = union_of_lines(cells.select(points_and_edges.iter().copied()).complex)?;
    let both = intersect(&areas, &lines.complex, [true; 2], Solver::Auto)?;
    let Derived { complex, origins } = simplify(&both.complex, &keeps_vertex);
    let line_direction = |edge: u32| match both.parents[origins[edge as usize] as usize] {
        [OUTSIDE, edge] => lines.line_direction(edge),
        _ => None,
    };
    Ok(Cells {
        line_directions: complex.cells(1).map(line_direction).collect(),
        complex,
    })
}

/// Returns the union of the points and edges of a complex that has no higher cells.
fn union_of_lines(cells: Complex) -> Result<Cells, TopologyError> {
    let Some(merged) = without_overlaps(&cells) else {
        return arranged(cells);
    };
    let mut lines = arranged(merged.complex.clone())?;
    for direction in &mut lines.line_directions {
        *direction = direction.and_then(|own| merged.line_direction(own.segment));
    }
    Ok(lines)
}

/// Returns the arrangement of the top cells of `cells`, which must be flat and valid. The cells are
/// subdivided where they intersect, and none is dropped.
pub(super) fn arranged(cells: Complex) -> Result<Cells, TopologyError> {
    let tops = cells.tops();
    let arranged = if tops.len() > 1 {
        arrange(&cells)?
    } else {
        None
    };
    let Some(Arrangement { complex, origins }) = arranged else {
        return Ok(cells_of_proper(cells, &tops));
    };
    let containing_tops = |cell: u32| {
        origins
            .get(cell)
            .iter()
            .copied()
            .filter(|origin| tops.binary_search(origin).is_ok())
    };
    let line_direction = |edge: u32| {
        let mut segments = containing_tops(edge).filter(|&top| cells.dim(top) == 1);
        segments.next().map(|first| LineDirection {
            odd: segments.count() % 2 == 0,
            ..LineDirection::of(&cells, first)
        })
    };
    let line_directions = complex.cells(1).polled().map(line_direction).collect();
    Ok(Cells {
        complex,
        line_directions,
    })
}

/// Returns a predicate that tells input vertices from the vertices that intersections add. It
/// compares hashes, and a false positive only keeps an unneeded vertex.
fn input_vertices(cells: &Complex) -> impl Fn(Point) -> bool + use<> {
    let hash = |point: Point| {
        FxBuildHasher.hash_one(
            point
                .coords
                .iter()
                .map(|&x| hash_key(x))
                .collect::<SmallVec<[u64; 4]>>(),
        )
    };
    let known: FxHashSet<u64> = cells
        .cells(0)
        .polled()
        .map(|vertex| hash(cells.point(vertex)))
        .collect();
    move |point| known.contains(&hash(point))
}

/// Returns the union of one or more flat, valid `cells` as a proper complex. A vertex in the middle
/// of a straight line is kept if `keeps_vertex` is true for it, as in [`simplify`].
pub fn unite(
    complex: &Complex,
    cells: &[u32],
    keeps_vertex: &(impl Fn(Point) -> bool + Sync),
) -> Result<Complex, TopologyError> {
    let patches = patches(complex, cells);
    let position = |patch: &[u32]| {
        let coords = complex
            .point(complex.anchor(cells[patch[0] as usize]))
            .coords;
        std::array::from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0))
    };
    let unite_patch = |patch: u32| {
        let patch_cells = complex
            .select(
                patches
                    .get(patch)
                    .iter()
                    .map(|&member| cells[member as usize]),
            )
            .complex;
        let arranged = if patches.get(patch).len() > 1 {
            arrange(&patch_cells)?
        } else {
            None
        };
        Ok(simplify(
            arranged
                .as_ref()
                .map_or(&patch_cells, |arranged| &arranged.complex),
            keeps_vertex,
        )
        .complex)
    };
    let unite_pair = |x: Complex, y: Complex| unite_two([&x, &y], keeps_vertex);
    let unite_cluster = |cluster: &[u32]| {
        let placed = |&patch: &u32| (position(patches.get(patch)), patch);
        cascade(
            &mut Vec::from_iter(cluster.iter().map(placed)),
            &unite_patch,
            &unite_pair,
        )
    };
    let clusters = clusters(complex, cells, &patches);
    let mut parts: Vec<Complex> = clusters
        .iter()
        .map(unite_cluster)
        .collect::<Result<_, _>>()?;
    if parts.len() == 1 {
        return Ok(parts.swap_remove(0));
    }
    let n = complex.n();
    let mut all = ComplexBatch::of(n, parts.iter()).complex;
    let outline = Vec::from_iter(all.cells(n).flat_map(|cell| all.boundary(cell)).copied());
    let union = all.push(n, outline);
    Ok(all.select([union]).complex)
}

/// Groups many patches of full cells into clusters whose boxes are apart, so that the clusters need
/// no overlay with each other. Any other patches form one cluster.
fn clusters(complex: &Complex, cells: &[u32], patches: &Lists<u32>) -> Lists<u32> {
    const MIN_PATCHES: usize = 8;
    // The most pairs of boxes, for each patch, that may touch before the search is given up.
    const MAX_PAIRS: usize = 64;
    let one_cluster = || Lists::group(1, (0..patches.len() as u32).map(|patch| (0, patch)));
    if patches.len() < MIN_PATCHES || cells.iter().any(|&cell| complex.dim(cell) < complex.n()) {
        return one_cluster();
    }
    let space = Embedding::new(complex);
    let bounds = |patch: &[u32]| {
        let boxes = patch
            .iter()
            .map(|&member| space.bounds(cells[member as usize]));
        boxes.fold(Bounds::EMPTY, Bounds::union)
    };
    let entries = Vec::from_iter(
        (0..)
            .zip(patches.iter())
            .map(|(index, patch)| Entry::new(index, bounds(patch))),
    );
    let tree = Bvh::new(entries.clone());
    let mut sets = UnionFind::new(patches.len());
    let mut budget = 0..MAX_PAIRS * patches.len();
    for entry in entries {
        let join = |other: u32| {
            sets.join(entry.item, other);
            budget.next().is_none()
        };
        if tree.any(&entry.bounds, join) {
            return one_cluster();
        }
    }
    sets.into_lists()
}

/// Returns the union of two complexes that [`simplify`] has produced, whose full cells are
/// therefore positively oriented.
fn unite_two(
    both: [&Complex; 2],
    keeps_vertex: &impl Fn(Point) -> bool,
) -> Result<Complex, TopologyError> {
    let n = both[0].n();
    let box_scale = BoxScale::of(&both.map(Complex::points));
    let spaces =
        both.map(|own| Embedding::with_box_scale(own, box_scale).assume_positive_orientation());
    let Overlay {
        mut complex,
        parents,
    } = intersect_embedded(spaces.each_ref(), [true; 2], Solver::Auto)?;

    let dim = |own: &Complex, cell: u32| if cell == OUTSIDE { n } else { own.dim(cell) };
    let is_transversal = |(cell, &[x, y]): (u32, &[u32; 2])| {
        dim(both[0], x) + dim(both[1], y) == n + complex.dim(cell)
    };
    let is_a_solid = |own: &&Complex| n > 1 && own.tops() == [own.first(n)];
    if !((0..).zip(&parents).all(is_transversal) && both.iter().all(is_a_solid)) {
        return Ok(simplify(&complex, keeps_vertex).complex);
    }

    // The two full cells intersect only transversally, so the outline has no redundant cell to
    // simplify away.
    let is_outer = |facet: &Incidence| parents[facet.cell() as usize].contains(&OUTSIDE);
    let facets = complex.cells(n).flat_map(|cell| complex.facets(cell));
    let outline: Vec<Incidence> = facets.polled().filter(is_outer).collect();
    let union = complex.push(n, outline);
    Ok(complex.select([union]).complex)
}

/// Groups `cells` into patches, and returns each patch as indices into `cells`. A patch is
/// connected through facets that exactly two of the cells share. Such neighbours, as in a mesh,
/// seldom overlap, so a whole patch is arranged at once.
fn patches(complex: &Complex, cells: &[u32]) -> Lists<u32> {
    let facets =
        |(&cell, index): (&u32, u32)| complex.facets(cell).map(move |facet| (facet.cell(), index));
    let mut uses: Vec<(u32, u32)> = cells.iter().zip(0..).polled().flat_map(facets).collect();
    sort_by(&mut uses, Ord::cmp);
    let mut sets = UnionFind::new(cells.len());
    for users in uses.chunk_by(|x, y| x.0 == y.0) {
        poll();
        if let [(_, x), (_, y)] = *users {
            sets.join(x, y);
        }
    }
    sets.into_lists()
}
