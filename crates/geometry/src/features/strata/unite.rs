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
use polytope_kernel::index::{BoxScale, cascade, in_rounds};
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use polytope_kernel::threads;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::batch::ComplexBatch;
use super::cells::{Cells, LineDirection, cells_of_proper};
use super::collinear::without_overlaps;
use super::patch_groups::PatchGroups;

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
    let groups = PatchGroups::of(complex, cells, &patches);
    let unite_cluster = |cluster: &[u32]| {
        if let Some(classes) = groups.classes(cluster) {
            let unite_class = |class: &[u32]| {
                let parts: Result<_, _> = class.iter().copied().map(unite_patch).collect();
                parts.map(join_apart)
            };
            return in_rounds(
                threads::map(classes.iter().collect(), unite_class),
                &unite_pair,
            );
        }
        let placed = |&patch: &u32| (position(patches.get(patch)), patch);
        cascade(
            &mut Vec::from_iter(cluster.iter().map(placed)),
            &unite_patch,
            &unite_pair,
        )
    };
    let parts: Result<_, _> = groups.clusters.iter().map(unite_cluster).collect();
    parts.map(join_apart)
}

/// Returns the union of one or more complexes that do not touch. If there are several, their top
/// cells must be full and positively oriented, and become one.
fn join_apart(mut parts: Vec<Complex>) -> Complex {
    if parts.len() == 1 {
        return parts.swap_remove(0);
    }
    let n = parts[0].n();
    let mut all = ComplexBatch::of(n, parts.iter()).complex;
    let outline = Vec::from_iter(all.cells(n).flat_map(|cell| all.boundary(cell)).copied());
    let union = all.push(n, outline);
    all.select([union]).complex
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
