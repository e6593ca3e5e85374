//! The features around each gap: those that have a part of its *rim*, the facets that bound it.
//! One that only touches the rim at a corner does not count.

use polytope_cells::complex::Complex;
use polytope_cells::overlay::EngineResult;
use polytope_geometry::features::{Cells, Prepared, Stratum, Wanted};
use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::Lists;

/// For each hole, its features, ascending. Each stratum comes with the number of its feature.
pub fn neighbours(
    holes: &[Cells],
    strata: &[(u32, Stratum)],
    shortcuts: bool,
) -> EngineResult<Lists<u32>> {
    let Some(first) = holes.first() else {
        return Ok(Lists::default());
    };
    // Two corners of each hole are enough to tell where they are.
    let box_scale = BoxScale::sampling(first.complex.n(), 2 * holes.len(), |place| {
        let complex = &holes[place / 2].complex;
        complex
            .point(if place % 2 == 0 {
                0
            } else {
                complex.first(1) - 1
            })
            .coords
    });
    let mut pairs = if shortcuts && first.complex.n() == 2 {
        on_the_map(holes, strata, &box_scale)
    } else {
        by_overlay(holes, strata, &box_scale, shortcuts)?
    };
    sort_by(&mut pairs, Ord::cmp);
    pairs.dedup();
    Ok(Lists::group(holes.len(), pairs.iter().copied()))
}

fn rim_of(hole: &Complex) -> impl Iterator<Item = u32> {
    hole.facets(hole.len() - 1).map(|facet| facet.cell())
}

fn box_between(box_scale: &BoxScale, lo: &[f64], hi: &[f64]) -> Bounds {
    box_scale.bounds(lo).union(box_scale.bounds(hi))
}

/// Pairs of a hole and a feature. Each rim is a feature of its own, which meets the strata near it.
fn by_overlay(
    holes: &[Cells],
    strata: &[(u32, Stratum)],
    box_scale: &BoxScale,
    shortcuts: bool,
) -> EngineResult<Vec<(u32, u32)>> {
    let rim = |hole: &Cells| {
        Prepared::of_cells(Cells::select(&hole.complex, rim_of(&hole.complex), |_| {
            None
        }))
    };
    let rims: Vec<Prepared> = holes.iter().polled().map(rim).collect();
    let bounds = |own: &Prepared| box_between(box_scale, &own.corners[0], &own.corners[1]);
    let tree = Bvh::new(
        (0..)
            .zip(&rims)
            .map(|(hole, rim)| Entry::new(hole, bounds(rim)))
            .collect(),
    );

    let wanted = Wanted {
        touching: false,
        borders: false,
        shortcuts,
    };
    let mut pairs = Vec::new();
    for (feature, stratum) in strata.iter().polled() {
        let own = Prepared::from(stratum.clone());
        let mut near = Vec::new();
        tree.search(&bounds(&own), |hole| near.push(hole));
        for hole in near.into_iter().polled() {
            let rim = &rims[hole as usize];
            rim.common(&own, wanted, |common| {
                if common.stratum.dim() == rim.dim() {
                    pairs.push((hole, *feature));
                }
            })?;
        }
    }
    Ok(pairs)
}

/// An edge of a rim in the plane.
struct Edge<'a> {
    hole: u32,
    ends: [Point<'a>; 2],
}

/// The same in the plane. A rim lies inside no polygon, so it is enough to compare edges.
fn on_the_map(holes: &[Cells], strata: &[(u32, Stratum)], box_scale: &BoxScale) -> Vec<(u32, u32)> {
    let mut edges = Vec::new();
    for (hole, Cells { complex, .. }) in (0..).zip(holes) {
        for edge in rim_of(complex).polled() {
            edges.push(Edge {
                hole,
                ends: complex.ends(edge).map(|end| complex.point(end)),
            });
        }
    }
    let bounds = |[p, q]: [Point; 2]| box_between(box_scale, p.coords, q.coords);
    let entries = (0..)
        .zip(&edges)
        .map(|(place, edge)| Entry::new(place, bounds(edge.ends)));
    let tree = Bvh::new(entries.collect()).sharpened(box_scale, |place| {
        edges[place as usize].ends.into_iter().map(|end| end.coords)
    });

    let mut pairs = Vec::new();
    for (feature, stratum) in strata.iter().polled() {
        let [lo, hi] = stratum.corners();
        if !tree.any(&box_between(box_scale, &lo, &hi), |_| true) {
            continue;
        }
        stratum.each_edge(|ends| {
            tree.search(&bounds(ends), |place| {
                let edge = &edges[place as usize];
                let pair = (edge.hole, *feature);
                if pairs.last() != Some(&pair) && overlap(ends, edge.ends) {
                    pairs.push(pair);
                }
            });
        });
    }
    pairs
}

/// Whether two segments of the plane have a stretch in common.
fn overlap(x: [Point; 2], y: [Point; 2]) -> bool {
    let [[p, q], [r, s]] = [x, y].map(|[from, to]| {
        if from.order(to).is_lt() {
            [from, to]
        } else {
            [to, from]
        }
    });
    let is_in_line =
        |end: Point| end.same(p) || end.same(q) || orient2(p, q, end, Axes::all(2)) == 0;
    p.order(s).is_lt() && r.order(q).is_lt() && is_in_line(r) && is_in_line(s)
}
