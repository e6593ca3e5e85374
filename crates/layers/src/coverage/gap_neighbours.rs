//! Finds the features around each gap: the features that contain a part of the facets that bound
//! the gap. A feature that touches the gap only at a corner does not count.

use std::sync::Arc;

use polytope_cells::complex::Complex;
use polytope_cells::overlay::EngineResult;
use polytope_geometry::features::{Cells, IntersectionOptions, Prepared, Stratum};
use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;

/// Returns the numbers of the features around each of the gaps `holes`, in ascending order.
/// `strata` holds the strata of the layer, each with the number of its feature. `fast_paths` allows
/// the fast path for the plane.
pub fn neighbours(
    holes: &[Arc<Cells>],
    strata: &[(u32, Stratum)],
    fast_paths: bool,
) -> EngineResult<Lists<u32>> {
    let Some(first) = holes.first() else {
        return Ok(Lists::default());
    };
    // Two vertices of each hole are a sufficient sample for centring the boxes.
    let box_scale = BoxScale::sampling(first.complex.n(), 2 * holes.len(), |index| {
        let complex = &holes[index / 2].complex;
        complex
            .point(if index % 2 == 0 {
                0
            } else {
                complex.first(1) - 1
            })
            .coords
    });
    let mut pairs = if fast_paths && first.complex.n() == 2 {
        by_comparing_edges(holes, strata, &box_scale)
    } else {
        by_overlay(holes, strata, &box_scale, fast_paths)?
    };
    sort_by(&mut pairs, Ord::cmp);
    pairs.dedup();
    Ok(Lists::group(holes.len(), pairs.iter().copied()))
}

/// Returns the facets that bound a hole.
fn boundary_of(hole: &Complex) -> impl Iterator<Item = u32> {
    hole.facets(hole.len() - 1).map(|facet| facet.cell())
}

fn box_between(box_scale: &BoxScale, lo: &[f64], hi: &[f64]) -> Bounds {
    box_scale.bounds(lo).union(box_scale.bounds(hi))
}

/// Returns a pair (hole, feature) for each feature around each hole, in any dimension. The boundary
/// of each hole is prepared as a feature, and intersected with the strata near it.
fn by_overlay(
    holes: &[Arc<Cells>],
    strata: &[(u32, Stratum)],
    box_scale: &BoxScale,
    fast_paths: bool,
) -> EngineResult<Vec<(u32, u32)>> {
    let boundary = |hole: &Arc<Cells>| {
        Prepared::of_cells(Cells::select(
            &hole.complex,
            boundary_of(&hole.complex),
            |_| None,
        ))
    };
    let boundaries: Vec<Prepared> = holes.iter().polled().map(boundary).collect();
    let bounds =
        |prepared: &Prepared| box_between(box_scale, &prepared.corners[0], &prepared.corners[1]);
    let bvh = Bvh::new(
        (0..)
            .zip(&boundaries)
            .map(|(hole, boundary)| Entry::new(hole, bounds(boundary)))
            .collect(),
    );

    let wanted = IntersectionOptions {
        touching: false,
        borders: false,
        fast_paths,
    };
    let mut pairs = Vec::new();
    for (feature, stratum) in strata.iter().polled() {
        let prepared = Prepared::from(stratum.clone());
        let mut near = Vec::new();
        bvh.search(&bounds(&prepared), |hole| near.push(hole));
        for hole in near.into_iter().polled() {
            let boundary = &boundaries[hole as usize];
            boundary.common(&prepared, wanted, |common| {
                if common.stratum.dim() == boundary.dim() {
                    pairs.push((hole, *feature));
                }
            })?;
        }
    }
    Ok(pairs)
}

/// An edge of a hole's boundary in the plane.
struct Edge<'a> {
    hole: u32,
    ends: [Point<'a>; 2],
}

/// Returns a pair (hole, feature) for each feature around each hole in the plane, possibly more
/// than once. A hole's boundary never lies in the interior of a polygon, so it is enough to compare
/// edges.
fn by_comparing_edges(
    holes: &[Arc<Cells>],
    strata: &[(u32, Stratum)],
    box_scale: &BoxScale,
) -> Vec<(u32, u32)> {
    let mut edges = Vec::new();
    for (hole, complex) in (0..).zip(holes.iter().map(|hole| &hole.complex)) {
        for edge in boundary_of(complex).polled() {
            edges.push(Edge {
                hole,
                ends: complex.ends(edge).map(|end| complex.point(end)),
            });
        }
    }
    let bounds = |[p, q]: [Point; 2]| box_between(box_scale, p.coords, q.coords);
    let entries = (0..)
        .zip(&edges)
        .map(|(index, edge)| Entry::new(index, bounds(edge.ends)));
    let bvh = Bvh::new(entries.collect()).with_oriented_boxes(box_scale, |index| {
        edges[index as usize].ends.into_iter().map(|end| end.coords)
    });

    let mut pairs = Vec::new();
    for (feature, stratum) in strata.iter().polled() {
        let [lo, hi] = stratum.corners();
        let around = box_between(box_scale, &lo, &hi);
        if let Stratum::Region(region) = stratum {
            // A region has an index of its own, and one shared edge settles a hole.
            bvh.search(&around, |index| {
                let Edge { hole, ends } = edges[index as usize];
                let pair = (hole, *feature);
                if pairs.last() != Some(&pair) {
                    let along = ends.map(|end| [end.coords[0], end.coords[1]]);
                    region.search_along(along, |own| {
                        if overlap([region.point(own), region.point(own + 1)], ends) {
                            pairs.push(pair);
                        }
                    });
                }
            });
            continue;
        }
        if !bvh.any(&around, |_| true) {
            continue;
        }
        stratum.each_edge(|ends| {
            bvh.search(&bounds(ends), |index| {
                let edge = &edges[index as usize];
                let pair = (edge.hole, *feature);
                if pairs.last() != Some(&pair) && overlap(ends, edge.ends) {
                    pairs.push(pair);
                }
            });
        });
    }
    pairs
}

/// Whether two segments in the plane share more than a point.
fn overlap(x: [Point; 2], y: [Point; 2]) -> bool {
    let [[p, q], [r, s]] = [x, y].map(|[from, to]| {
        if from.order(to).is_lt() {
            [from, to]
        } else {
            [to, from]
        }
    });
    let is_collinear =
        |end: Point| end.same(p) || end.same(q) || orient2(p, q, end, Axes::all(2)) == 0;
    p.order(s).is_lt() && r.order(q).is_lt() && is_collinear(r) && is_collinear(s)
}
