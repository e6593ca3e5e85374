//! Computes the 9-intersection matrix (DE-9IM) of each pair of features that meet, from one
//! overlay.
//!
//! Only features that have a top cell take part. Each gets a separate proper complex of connected
//! cells, so that every cell is in the interior or on the boundary of exactly one feature. Two
//! layers of polygons need no overlay: their rings are compared pair by pair.

use polytope_cells::complex::{Complex, Embedding, Layer};
use polytope_cells::overlay::{OUTSIDE, Overlay, Solver, TopologyError, intersect};
use polytope_cells::plane::{Region, relation};
use polytope_geometry::features::{ArrangedFeature, ComplexBatch};
use polytope_kernel::error::Result;
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{MAX_DIM, Polled, poll, sort_by};

use crate::catalog::members;

const INTERIOR: usize = 0;
const BOUNDARY: usize = 1;
const EXTERIOR: usize = 2;

/// The topological relation between a feature of a and a feature of b that meet.
pub struct Relation {
    /// The first top cell of each of the two features.
    pub cells: [u32; 2],
    /// The dimension of the intersection of a's interior, boundary and exterior (the rows) with b's
    /// (the columns), or `None` where that intersection is empty.
    entries: [[Option<usize>; 3]; 3],
    /// The dimension of each of the two features.
    dims: [usize; 2],
}

impl Relation {
    /// Returns the matrix as nine characters, in the format of `ST_Relate`.
    pub fn matrix(&self) -> String {
        self.entries
            .iter()
            .flatten()
            .map(|entry| entry.map_or('F', |dim| char::from(b'0' + dim as u8)))
            .collect()
    }

    /// Returns the most specific of the OGC's names for the relation.
    pub fn name(&self) -> &'static str {
        let sticks_out = |part: usize| {
            [
                self.entries[part][EXTERIOR].is_some(),
                self.entries[EXTERIOR][part].is_some(),
            ]
        };
        let outside = [0, 1].map(|side| sticks_out(INTERIOR)[side] || sticks_out(BOUNDARY)[side]);
        match (self.entries[INTERIOR][INTERIOR], outside) {
            (_, [false, false]) => "equals",
            (None, _) => "touches",
            (_, [false, true]) => "within",
            (_, [true, false]) => "contains",
            (Some(dim), _) if [dim; 2] == self.dims => "overlaps",
            _ => "crosses",
        }
    }
}

/// A summary of one feature that has a top cell.
struct FeatureSummary {
    /// The feature's first top cell in its layer.
    first: u32,
    dim: usize,
    /// The number of cells of each dimension in the feature's interior, and in its boundary.
    counts: [[u32; MAX_DIM + 1]; 2],
}

/// The features of one layer as a single complex in which no two features share a cell.
struct SeparatedFeatures {
    complex: Complex,
    /// The role of each cell of `complex`: the index of its feature, and `INTERIOR` or `BOUNDARY`.
    roles: Vec<(u32, u8)>,
    features: Vec<FeatureSummary>,
}

impl SeparatedFeatures {
    fn of(layer: &Layer) -> Result<Self> {
        let tops = layer.complex.tops();
        let mut bodies = Vec::new();
        let mut features = Vec::new();
        for members in members(layer).iter() {
            let Some(&first) = members
                .iter()
                .find(|member| tops.binary_search(member).is_ok())
            else {
                continue;
            };
            let body =
                ArrangedFeature::arranged(layer.complex.select(members.iter().copied()).complex)
                    .map_err(|failure| {
                        TopologyError {
                            parents: [first; 2],
                            ..failure
                        }
                        .error([layer; 2])
                    })?
                    .connected();
            let mut feature = FeatureSummary {
                first,
                dim: body.complex.dim(body.complex.len() - 1),
                counts: Default::default(),
            };
            for (cell, &part) in (0..).zip(&body.on_border) {
                feature.counts[matrix_index(part)][body.complex.dim(cell)] += 1;
            }
            bodies.push(body);
            features.push(feature);
        }
        let ComplexBatch { complex, origins } =
            ComplexBatch::of(layer.complex.n(), bodies.iter().map(|body| &body.complex));
        let role = |(feature, cell): (u32, u32)| {
            (
                feature,
                matrix_index(bodies[feature as usize].on_border[cell as usize]) as u8,
            )
        };
        Ok(Self {
            complex,
            roles: origins.into_iter().map(role).collect(),
            features,
        })
    }
}

/// Returns the row or column of the matrix for a part of a feature: `BOUNDARY` or `INTERIOR`.
fn matrix_index(is_on_border: bool) -> usize {
    if is_on_border { BOUNDARY } else { INTERIOR }
}

/// Visits the relation of each pair of features that meet. The layers must be flat and valid, and
/// lie in one space.
pub fn relate(layers: [&Layer; 2], visit: impl FnMut(Relation) -> Result<()>) -> Result<()> {
    match polygons(layers[0]).and_then(|a| Some([a, polygons(layers[1])?])) {
        Some(both) => relate_polygons(
            &both,
            &BoxScale::of(&layers.map(|layer| layer.complex.points())),
            visit,
        ),
        None => relate_cells(layers, visit),
    }
}

/// Returns the cell and the region of each feature, if every feature is a single 2-cell in the
/// plane without slits.
fn polygons(layer: &Layer) -> Option<Vec<(u32, Region)>> {
    let space = Some(Embedding::new(&layer.complex)).filter(|space| space.n() == 2)?;
    let is_polygon = |cell: u32| {
        cell >= space.first(2) && space.boundary(cell).iter().all(|edge| edge.sigma() != 0)
    };
    let members = Some(members(layer)).filter(|members| members.items().len() == members.len())?;
    let cells = Some(members.items()).filter(|cells| cells.iter().all(|&cell| is_polygon(cell)))?;
    Some(
        cells
            .iter()
            .polled()
            .map(|&cell| (cell, Region::of_cell(&space, cell)))
            .collect(),
    )
}

/// Relates two layers of polygons by comparing the rings of each pair whose boxes touch. This is
/// the fast path.
fn relate_polygons(
    [a, b]: &[Vec<(u32, Region)>; 2],
    box_scale: &BoxScale,
    mut visit: impl FnMut(Relation) -> Result<()>,
) -> Result<()> {
    let entries = (0..)
        .zip(b)
        .map(|(index, (_, region))| Entry::new(index, region.extent.bounds(box_scale)));
    let corners = |index: u32| {
        b[index as usize]
            .1
            .rings()
            .flatten()
            .map(move |corner| b[index as usize].1.point(corner).coords)
    };
    let tree = Bvh::new(entries.collect()).with_oriented_boxes(box_scale, corners);
    let mut near = Vec::new();
    for (cell, region) in a.iter().polled() {
        tree.search(&region.extent.bounds(box_scale), |index| near.push(index));
        sort_by(&mut near, u32::cmp);
        for (other, other_region) in near.drain(..).polled().map(|index| &b[index as usize]) {
            if let Some(entries) = relation([region, other_region]) {
                visit(Relation {
                    cells: [*cell, *other],
                    entries,
                    dims: [2; 2],
                })?;
            }
        }
    }
    Ok(())
}

/// Relates the features of two layers of any dimension by intersecting their cells.
fn relate_cells(layers: [&Layer; 2], mut visit: impl FnMut(Relation) -> Result<()>) -> Result<()> {
    let sides = [
        SeparatedFeatures::of(layers[0])?,
        SeparatedFeatures::of(layers[1])?,
    ];
    let role = |side: usize, cell: u32| sides[side].roles[cell as usize];
    let common = intersect(
        &sides[0].complex,
        &sides[1].complex,
        [false; 2],
        Solver::Auto,
    )
    .map_err(|failure| {
        let first = |side: usize| {
            sides[side]
                .roles
                .get(failure.parents[side] as usize)
                .map_or(OUTSIDE, |role| sides[side].features[role.0 as usize].first)
        };
        TopologyError {
            parents: [first(0), first(1)],
            ..failure
        }
        .error(layers)
    })?;
    let features_of = |parents: &[u32; 2]| [0, 1].map(|side| role(side, parents[side]).0);
    let mut cells: Vec<([u32; 2], u32)> = common
        .parents
        .iter()
        .polled()
        .map(features_of)
        .zip(0..)
        .collect();
    sort_by(&mut cells, Ord::cmp);
    for shared in cells.chunk_by(|x, y| x.0 == y.0) {
        let features = [0, 1].map(|side| &sides[side].features[shared[0].0[side] as usize]);
        let mut entries = [[None; 3]; 3];
        entries[EXTERIOR][EXTERIOR] = Some(common.complex.n());
        for &(_, cell) in shared {
            let [x, y] =
                [0, 1].map(|side| usize::from(role(side, common.parents[cell as usize][side]).1));
            entries[x][y] = entries[x][y].max(Some(common.complex.dim(cell)));
        }
        for side in 0..2 {
            let mut uncovered = features[side].counts;
            for cell in covered(
                &common,
                shared.iter().map(|pair| pair.1),
                side,
                &sides[side].complex,
            ) {
                uncovered[usize::from(role(side, cell).1)][sides[side].complex.dim(cell)] -= 1;
            }
            for (part, counts) in uncovered.iter().enumerate() {
                let entry = if side == 0 {
                    &mut entries[part][EXTERIOR]
                } else {
                    &mut entries[EXTERIOR][part]
                };
                *entry = counts.iter().rposition(|&count| count > 0);
            }
        }
        visit(Relation {
            cells: features.map(|feature| feature.first),
            entries,
            dims: features.map(|feature| feature.dim),
        })?;
    }
    Ok(())
}

/// Returns the cells of `input`, the complex of one `side`, that the `shared` cells of the overlay
/// cover entirely. A connected cell is covered if it has pieces of its own dimension, and each
/// facet of those pieces that lies inside the cell has a piece on both sides.
fn covered(
    common: &Overlay,
    shared: impl Iterator<Item = u32>,
    side: usize,
    input: &Complex,
) -> Vec<u32> {
    let parent = |cell: u32| common.parents[cell as usize][side];
    let mut pieces: Vec<(u32, u32)> = shared
        .filter(|&cell| common.complex.dim(cell) == input.dim(parent(cell)))
        .map(|cell| (parent(cell), cell))
        .collect();
    sort_by(&mut pieces, Ord::cmp);
    let is_covered = |pieces: &&[(u32, u32)]| {
        poll();
        let facets = pieces
            .iter()
            .flat_map(|piece| common.complex.facets(piece.1))
            .map(|facet| facet.cell());
        let mut inner: Vec<u32> = facets
            .filter(|&facet| parent(facet) == pieces[0].0)
            .collect();
        sort_by(&mut inner, u32::cmp);
        inner.chunk_by(|x, y| x == y).all(|sides| sides.len() > 1)
    };
    pieces
        .chunk_by(|x, y| x.0 == y.0)
        .filter(is_covered)
        .map(|pieces| pieces[0].0)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
    use polytope_cells::complex::Feature;
    use polytope_cells::repair::{OnInvalid, validate};
    use polytope_cells::shape::Encoded;
    use polytope_geometry::formats::read_geometry;

    /// Returns a layer of random, repaired polygons on a small grid, with holes and contacts of
    /// every kind.
    fn layer(rng: &mut fastrand::Rng) -> Layer {
        let mut shapes = GeometryRows::new("scribbles");
        for key in 0..4 {
            let mut ring = |size: u8| {
                let corners: Vec<String> = (0..rng.usize(3..6))
                    .map(|_| format!("{} {}", rng.u8(..size), rng.u8(..size)))
                    .collect();
                format!("({},{})", corners.join(","), corners[0])
            };
            let text = match key {
                0 => format!("POLYGON((-1 -1,3 -1,4 4,-1 4,-1 -1),{})", ring(3)),
                1 => format!("MULTIPOLYGON(({}),((8 8,9 8,9 9,8 8)))", ring(4)),
                _ => format!("POLYGON({})", ring(key)),
            };
            shapes
                .push_parsed(
                    Feature::named(key.to_string()),
                    read_geometry(Encoded::Text(&text)),
                    false,
                )
                .unwrap();
        }
        validate(
            Source::Geometry(shapes)
                .build(AssemblyOptions::default())
                .unwrap(),
            OnInvalid::Repair,
        )
        .unwrap()
        .flat()
    }

    #[test]
    fn polygons_have_the_matrices_that_their_cells_have() {
        let mut rng = fastrand::Rng::with_seed(9);
        let mut matrices = std::collections::BTreeSet::new();
        for _ in 0..400 {
            let layers = [layer(&mut rng), layer(&mut rng)];
            assert!(layers.iter().all(|layer| polygons(layer).is_some()));
            let mut quick = Vec::new();
            let mut general = Vec::new();
            let record = |rows: &mut Vec<_>, relation: Relation| {
                rows.push((relation.cells, relation.matrix(), relation.name()));
                Ok(())
            };
            relate(layers.each_ref(), |relation| record(&mut quick, relation)).unwrap();
            relate_cells(layers.each_ref(), |relation| record(&mut general, relation)).unwrap();
            assert_eq!(quick, general);
            matrices.extend(quick.into_iter().map(|row| row.1));
        }
        assert!(matrices.len() > 10, "{matrices:?}");
    }
}
