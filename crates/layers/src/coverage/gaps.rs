//! Implements `complex_gaps`. A *gap*, or hole, is a bounded connected component of the space
//! outside all features.
//!
//! A box, the *frame*, is put around the union of the features, and the union is subtracted from
//! it. Each connected component of the difference is a gap, except for the one that reaches the
//! frame's boundary.
//!
//! If the features reach an edge of the map of a globe, the frame is that map, and components are
//! joined across its edges. In 2D the outside is then a component that covers most of the globe.

use polytope_cells::complex::{Complex, Derived, Welder};
use polytope_cells::overlay::{
    EngineResult, OUTSIDE, Solver, TopologyError, components, intersect,
};
use polytope_cells::spacetime::cuboid;
use polytope_geometry::describe::Row;
use polytope_geometry::features::{
    Cells, Prepared, Stratum, join_across_map_edges, union_of_cells,
};
use polytope_geometry::space::Space;
use polytope_geometry::space::map::{MAP, MapEdges};
use polytope_kernel::error::{Error, Kind, Result, excerpt, format_point};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::notice::Notice;

use super::gap_neighbours::neighbours;
use crate::catalog::{Catalog, key_order};
use crate::each_feature::each_feature;
use crate::settings::Settings;

/// One result row of `complex_gaps`.
pub struct Gap {
    pub row: Row,
    /// The gap's mean width: twice its measure over the measure of its boundary.
    pub width: f64,
    /// The keys of the features that share a facet with the gap, in ascending order.
    pub features: Vec<String>,
}

/// Returns the gaps that the features of `catalog` enclose, and the notices for the user.
pub fn gaps(
    catalog: &Catalog,
    space: Space,
    settings: &Settings,
) -> Result<(Vec<Gap>, Vec<Notice>)> {
    let invalid = |failure: TopologyError| {
        let message = format!(
            "a feature of \"{}\" is not valid",
            excerpt(&catalog.survey.name)
        );
        Error::new(
            Kind::Data,
            message,
            "Use on_invalid => 'error', not 'trust'.",
        )
        .detail(format!(
            "The outside is not closed at {}.",
            format_point(&failure.location)
        ))
    };

    // Collect the strata, each with the number of its feature. A stratum of fewer dimensions than a
    // facet encloses nothing, and is left out.
    let mut strata: Vec<(u32, Stratum)> = Vec::new();
    let notices = each_feature(catalog, space, settings, |feature, _, prepared| {
        let enclosing = prepared
            .strata
            .into_iter()
            .filter(|stratum| stratum.dim() + 1 >= space.n());
        strata.extend(enclosing.map(|stratum| (feature, stratum)));
        Ok(())
    })?;
    if strata.is_empty() {
        return Ok((Vec::new(), notices));
    }

    let union = union(space.n(), strata.iter().map(|(_, stratum)| stratum)).map_err(invalid)?;
    let extent = strata
        .iter()
        .map(|(_, stratum)| stratum.extent())
        .fold(Extent::EMPTY, Extent::union);
    space.check_coordinates(extent)?;
    let holes = if space.metric.is_globe() && !MapEdges::of(extent).is_none() {
        for index in 0..strata.len() {
            let (feature, own) = (strata[index].0, Prepared::from(strata[index].1.clone()));
            let continued = own
                .continued(own.map_edges())?
                .into_iter()
                .flat_map(|own| own.strata);
            strata.extend(continued.map(|stratum| (feature, stratum)));
        }
        holes_on_globe(space, union)?
    } else {
        let frame = cuboid(&frame(&union)?)?;
        let all = if settings.tuning.fast_paths && space.n() == 2 {
            outside_parts(&without_dangles(union), &frame)
        } else {
            outside_parts(&union, &frame)
        };
        let all = all.map_err(invalid)?;
        all.into_iter()
            .filter(|part| !part.reaches_frame)
            .map(|part| part.cells.into())
            .collect()
    };
    let cells: Vec<_> = holes.iter().map(Stratum::cells).collect();
    let around = neighbours(&cells, &strata, settings.tuning.fast_paths).map_err(invalid)?;

    let describer = settings.describer(space);
    let mut gaps = Vec::new();
    for (hole, features) in holes.into_iter().zip(around.iter()) {
        let mut keys: Vec<String> = features
            .iter()
            .map(|&feature| catalog.key(feature).into())
            .collect();
        keys.sort_by(|x, y| key_order(x, y));
        describer.describe(&hole, None, None, |row, part| {
            gaps.push(Gap {
                width: space.width(part, row.measure)?,
                row,
                features: keys.clone(),
            });
            Ok(())
        })?;
    }
    Ok((gaps, notices))
}

/// Returns the union of `strata` as one complex. Polygons are first united as rings, which is much
/// faster.
fn union<'a>(n: usize, strata: impl Iterator<Item = &'a Stratum>) -> EngineResult<Complex> {
    let mut welder = Welder::new(n);
    let mut regions = Vec::new();
    for stratum in strata {
        match stratum {
            Stratum::Region(_) => regions.push(stratum),
            Stratum::Cells(cells) => _ = welder.append(&cells.complex, |_| true),
        }
    }
    if !regions.is_empty() {
        welder.append(&Stratum::union(&regions)?.cells().complex, |_| true);
    }
    Ok(union_of_cells(welder.into_builder().finish().complex)?.complex)
}

/// Removes from a proper complex in the plane the lines that lead to a free end. They enclose
/// nothing, and are most of a network of roads or tracks.
fn without_dangles(union: Complex) -> Complex {
    // The number of edges at each vertex, and the exclusive or of their cell numbers.
    let mut at_vertex = vec![(0u32, 0u32); union.first(1) as usize];
    for edge in union.cells(1).polled() {
        for end in union.ends(edge) {
            let (count, edges) = &mut at_vertex[end as usize];
            (*count, *edges) = (*count + 1, *edges ^ edge);
        }
    }
    let mut is_removed = vec![false; union.len() as usize];
    for mut vertex in union.cells(0) {
        while let (1, edge) = at_vertex[vertex as usize] {
            poll();
            is_removed[edge as usize] = true;
            let [start, end] = union.ends(edge);
            for end in [start, end] {
                let (count, edges) = &mut at_vertex[end as usize];
                (*count, *edges) = (*count - 1, *edges ^ edge);
            }
            vertex = if vertex == start { end } else { start };
        }
    }
    if !is_removed.contains(&true) {
        return union;
    }
    let kept = (union.first(1)..union.len()).filter(|&cell| !is_removed[cell as usize]);
    union.select(kept).complex
}

/// Returns the range on each axis of a box that contains `complex` in its interior.
fn frame(complex: &Complex) -> Result<Vec<[f64; 2]>> {
    let range = |axis: usize| {
        let values = || {
            complex
                .cells(0)
                .map(|vertex| complex.points().float(vertex, axis))
        };
        [
            values().fold(f64::MAX, f64::min).next_down(),
            values().fold(f64::MIN, f64::max).next_up(),
        ]
    };
    let ranges: Vec<[f64; 2]> = (0..complex.n()).map(range).collect();
    if ranges.as_flattened().iter().any(|x| x.is_infinite()) {
        return Err(Error::new(
            Kind::Range,
            "coordinates are too large",
            "Scale them down with complex_transform.",
        ));
    }
    Ok(ranges)
}

/// Returns the gaps on the globe, where the `union` of the features reaches an edge of the map.
fn holes_on_globe(space: Space, union: Complex) -> Result<Vec<Stratum>> {
    let mut ranges = frame(&union)?;
    ranges[..2].copy_from_slice(&[0, 1].map(|axis| [MAP.lo[axis], MAP.hi[axis]]));
    let parts =
        outside_parts(&union, &cuboid(&ranges)?).map_err(|failure| failure.to_feature_error())?;
    let parts = parts.into_iter().map(|part| part.cells.into()).collect();
    let barrier = Prepared::of_cells(union.into()).with_aliases()?;
    let mut holes = join_across_map_edges(parts, Some(&barrier))?;

    let whole_globe = || space.measure(&Prepared::of_extent(MAP).strata[0]);
    holes.retain(|hole| match ranges.get(2) {
        None => space.measure(hole) <= whole_globe() / 2.0,
        Some(&[bottom, _]) => hole.corners()[0][2] > bottom,
    });
    Ok(holes)
}

/// A connected part of the frame that lies in no feature, as one cell.
struct OutsidePart {
    cells: Cells,
    /// Whether the part has a facet on the frame's boundary.
    reaches_frame: bool,
}

/// Returns the connected components of `frame` minus `union`.
fn outside_parts(union: &Complex, frame: &Complex) -> EngineResult<Vec<OutsidePart>> {
    let n = union.n();
    let overlay = intersect(frame, union, [false, true], Solver::Auto)?;
    let outside = overlay
        .complex
        .cells(n)
        .filter(|&cell| overlay.parents[cell as usize][1] == OUTSIDE);
    let rest = overlay.complex.select(outside);
    let Derived { complex, origins } = components(&rest.complex)
        .map(|split| rest.then(split))
        .unwrap_or(rest);

    let is_of_frame =
        |facet: u32| overlay.parents[origins[facet as usize] as usize][0] < frame.first(n);
    let part = |cell: u32| OutsidePart {
        cells: Cells::select(&complex, [cell], |_| None),
        reaches_frame: complex.facets(cell).any(|facet| is_of_frame(facet.cell())),
    };
    Ok(complex.cells(n).polled().map(part).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{CatalogBuilder, Spool};
    use crate::settings::Tuning;
    use polytope_cells::complex::Feature;
    use polytope_cells::shape::Encoded;
    use polytope_geometry::space::SpaceAxes;

    #[test]
    fn fast_paths_give_the_same_gaps_and_neighbours_as_the_general_algorithm() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut found = 0;
        for _ in 0..200 {
            let mut catalog_builder = CatalogBuilder::new("shapes", Spool::default(), None);
            for key in 0..12 {
                let x = rng.u8(..4);
                let y = rng.u8(..4);
                let right = x + rng.u8(1..3);
                let top = y + 1;
                let text = match rng.u8(..6) {
                    0 => format!("LINESTRING({x} {y},{} 7,5 {})", rng.u8(..6), rng.u8(..6)),
                    1 => format!("POLYGON(({x} {y},{right} {y},{x} {top},{x} {y}))"),
                    _ => format!("POLYGON(({x} {y},{right} {y},{right} {top},{x} {top},{x} {y}))"),
                };
                catalog_builder
                    .add_geometry(&Feature::named(key.to_string()), Encoded::Text(&text))
                    .unwrap();
            }
            let catalog = catalog_builder.finish();
            let [quick, general] = [true, false].map(|fast_paths| {
                let settings = Settings {
                    tuning: Tuning {
                        fast_paths,
                        ..Tuning::default()
                    },
                    ..Settings::default()
                };
                let all = gaps(
                    &catalog,
                    Space::new(SpaceAxes::of_space(2), None),
                    &settings,
                )
                .unwrap()
                .0;
                // Measures are compared in whole millionths. The offset keeps a round measure such
                // as 0.5 away from the step at which a rounding error would change that count.
                let mut all: Vec<_> = all
                    .into_iter()
                    .map(|gap| {
                        (
                            [gap.row.measure, gap.width].map(|x| (x * 1e6 + 0.123) as u64),
                            gap.features,
                        )
                    })
                    .collect();
                all.sort();
                all
            });
            assert_eq!(quick, general);
            found += quick.len();
        }
        assert!(found > 100, "{found}");
    }
}
