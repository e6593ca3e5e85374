//! The union of many cells, without what lies inside it.
//!
//! Arranging `k` cells that overlap makes about `k^2` pieces. So neighbours are united first, in
//! pairs, and each union drops its interior before it meets the next: only outlines are ever
//! overlaid.

use std::hash::BuildHasher;

use polytope_cells::complex::{Complex, Derived, Embedding, Incidence, simplify};
use polytope_cells::overlay::{
    Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, intersect, intersect_embedded,
};
use polytope_kernel::exact::{Point, hash_key};
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::cells::{Cells, LineDirection, proper};
use polytope_kernel::index::cascade;

/// The union of flat and valid cells, without the cells inside it. The vertices on its outline
/// stay.
pub fn united(cells: Complex) -> Result<Cells, TopologyError> {
    let tops = cells.tops();
    let (low, high) = tops.split_at(tops.partition_point(|&top| top < cells.first(2)));
    let has_slits = || {
        (0..cells.len())
            .flat_map(|cell| cells.boundary(cell))
            .any(|face| face.sigma() == 0)
    };
    if high.is_empty() || tops.len() == 1 && !has_slits() {
        return Ok(arranged(cells)?.0);
    }
    let stays = input_vertices(&cells);
    let areas = unite(&cells, high, &stays)?;
    if low.is_empty() {
        return Ok(areas.into());
    }

    // Points and lines stay only where they stick out of the rest.
    let (lines, _) = arranged(cells.select(low.iter().copied()).complex)?;
    let both = intersect(&areas, &lines.complex, [true; 2], Solver::Auto)?;
    let Derived { complex, origins } = simplify(&both.complex, &stays);
    let line_direction = |edge: u32| match both.parents[origins[edge as usize] as usize] {
        [OUTSIDE, edge] => lines.line_direction(edge),
        _ => None,
    };
    Ok(Cells {
        line_directions: complex.cells(1).map(line_direction).collect(),
        complex,
    })
}

/// The top cells of `cells`, which are flat and valid, cut where they meet. Every cell of theirs is
/// still there. With it come the cells that lie within such a top cell.
pub(super) fn arranged(cells: Complex) -> Result<(Cells, Vec<u32>), TopologyError> {
    let tops = cells.tops();
    let arranged = if tops.len() > 1 {
        arrange(&cells)?
    } else {
        None
    };
    let Some(Arrangement { complex, origins }) = arranged else {
        return Ok((proper(cells, &tops), tops));
    };
    let holders = |cell: u32| {
        origins
            .get(cell)
            .iter()
            .copied()
            .filter(|origin| tops.binary_search(origin).is_ok())
    };
    let line_direction = |edge: u32| {
        let mut segments = holders(edge).filter(|&top| cells.dim(top) == 1);
        segments.next().map(|first| LineDirection {
            odd: segments.count() % 2 == 0,
            ..LineDirection::of(&cells, first)
        })
    };
    let line_directions = complex.cells(1).polled().map(line_direction).collect();
    let inner = (0..complex.len())
        .filter(|&cell| holders(cell).next().is_some())
        .collect();
    Ok((
        Cells {
            complex,
            line_directions,
        },
        inner,
    ))
}

/// Tells the vertices of the input from those that crossings add. A false yes only keeps a needless
/// vertex.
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

/// The closed union of some flat and valid cells, at least one, as a proper complex. `stays` is as
/// for [`simplify`].
pub fn unite(
    complex: &Complex,
    cells: &[u32],
    stays: &impl Fn(Point) -> bool,
) -> Result<Complex, TopologyError> {
    let patches = patches(complex, cells);
    let place = |patch: &[u32]| {
        let coords = complex
            .point(complex.anchor(cells[patch[0] as usize]))
            .coords;
        std::array::from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0))
    };
    let of_patch = |patch: u32| {
        let own = complex
            .select(
                patches
                    .get(patch)
                    .iter()
                    .map(|&member| cells[member as usize]),
            )
            .complex;
        let arranged = if patches.get(patch).len() > 1 {
            arrange(&own)?
        } else {
            None
        };
        Ok(simplify(
            arranged.as_ref().map_or(&own, |arranged| &arranged.complex),
            stays,
        )
        .complex)
    };
    let of_two = |x: Complex, y: Complex| unite_two([&x, &y], stays);
    cascade(
        &mut patches.iter().map(place).zip(0..).collect::<Vec<_>>(),
        &of_patch,
        &of_two,
    )
}

/// Of two that are simplified, with their cells of the full dimension oriented positively.
fn unite_two(
    both: [&Complex; 2],
    stays: &impl Fn(Point) -> bool,
) -> Result<Complex, TopologyError> {
    let n = both[0].n();
    let box_scale = BoxScale::of(&both.map(Complex::points));
    let spaces = both.map(|own| Embedding::with_box_scale(own, box_scale).positive());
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
        return Ok(simplify(&complex, stays).complex);
    }

    // Nothing of the two solids lies along the other, so no cell on the outline is needless.
    let is_outer = |facet: &Incidence| parents[facet.cell() as usize].contains(&OUTSIDE);
    let facets = complex.cells(n).flat_map(|cell| complex.facets(cell));
    let outline: Vec<Incidence> = facets.polled().filter(is_outer).collect();
    let union = complex.push(n, outline);
    Ok(complex.select([union]).complex)
}

/// The places of `cells`, in sets that hang together by facets that just two of them have. Such
/// neighbours, as in a mesh, seldom overlap, so a whole set is arranged at once.
fn patches(complex: &Complex, cells: &[u32]) -> Lists<u32> {
    let facets =
        |(&cell, place): (&u32, u32)| complex.facets(cell).map(move |facet| (facet.cell(), place));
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
