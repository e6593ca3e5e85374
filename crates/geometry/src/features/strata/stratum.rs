//! A stratum: a closed point set that has the same dimension everywhere. Each row of a result
//! describes one stratum.
//!
//! A lake with its river is a feature of two strata: an area and a line. An area in the plane is
//! kept as a `Region`, whose rings are quick to clip. Every other stratum is kept as cells.

use std::sync::Arc;

use polytope_cells::complex::{
    Complex, Embedding, measure, measure_in_units, measure_over_time, simplify,
};
use polytope_cells::overlay::{OUTSIDE, Solver, TopologyError, components, intersect};
use polytope_cells::plane::{Operation, Region, clip, unite_regions};
use polytope_kernel::exact::{Point, Points};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::UnionFind;
use smallvec::SmallVec;

use super::batch::ComplexBatch;
use super::cells::{BoxCorners, Cells, cells_of_proper, extent_of};
use super::lines::segments;
use super::unite::union_of_cells;

/// The part of a feature that has one dimension: its points, its lines, its areas, and so on.
/// Clones share their content.
#[derive(Clone, Debug)]
pub enum Stratum {
    /// An area in the plane, as rings.
    Region(Arc<Region>),
    /// A proper complex whose top cells all have the same dimension.
    Cells(Arc<Cells>),
}

impl From<Cells> for Stratum {
    fn from(cells: Cells) -> Self {
        Self::Cells(Arc::new(cells))
    }
}

impl Stratum {
    /// Splits a feature's cells into one stratum for each dimension of its top cells, lowest first.
    pub fn all_of(cells: &Arc<Cells>) -> SmallVec<[Self; 1]> {
        let tops = cells.complex.tops();
        if tops.len() == cells.tops().len() {
            return smallvec::smallvec![Self::Cells(cells.clone())];
        }
        let of_one_dim = tops.chunk_by(|&x, &y| cells.complex.dim(x) == cells.complex.dim(y));
        of_one_dim
            .map(|tops| {
                Cells::select(&cells.complex, tops.iter().copied(), |edge| {
                    cells.line_direction(edge)
                })
                .into()
            })
            .collect()
    }

    /// Makes a stratum from a proper complex whose top cells all have the same dimension.
    pub fn of_proper(complex: Complex) -> Result<Self, TopologyError> {
        let dim = complex.dim(complex.len() - 1);
        let n = complex.n();
        let tops: Vec<u32> = complex.cells(dim).collect();
        let cells = if dim == n && n > 1 && tops.len() > 1 {
            union_of_cells(complex)?
        } else {
            cells_of_proper(complex, &tops)
        };
        let stratum = Self::from(cells);
        Ok(if (dim, n) == (2, 2) {
            Self::Region(stratum.region())
        } else {
            stratum
        })
    }

    pub fn dim(&self) -> usize {
        match self {
            Self::Region(_) => 2,
            Self::Cells(cells) => cells.dim(),
        }
    }

    /// Returns the stratum as cells. A region is converted on every call.
    pub fn cells(&self) -> Arc<Cells> {
        match self {
            Self::Region(region) => Arc::new(region.to_complex().into()),
            Self::Cells(cells) => cells.clone(),
        }
    }

    /// Returns the stratum's cells as input for a union. A line is returned without the vertices
    /// that noding has added, because the union would take them for vertices of the input.
    pub fn cells_for_union(&self) -> Complex {
        match self {
            Self::Region(region) => region.to_complex(),
            Self::Cells(cells) if cells.dim() == 1 => segments(cells),
            Self::Cells(cells) => cells.complex.clone(),
        }
    }

    /// Returns the stratum as a region. The stratum must be an area in the plane.
    pub fn region(&self) -> Arc<Region> {
        match self {
            Self::Region(region) => region.clone(),
            Self::Cells(cells) => Arc::new(Region::of_cell(
                &Embedding::new(&cells.complex),
                cells.tops().start,
            )),
        }
    }

    /// Returns the vertices of the stratum. A vertex at which rings touch occurs more than once.
    pub fn vertices(&self) -> Vec<Point<'_>> {
        match self {
            Self::Region(region) => region
                .rings()
                .flatten()
                .map(|corner| region.point(corner))
                .collect(),
            Self::Cells(cells) => cells
                .complex
                .cells(0)
                .map(|vertex| cells.complex.point(vertex))
                .collect(),
        }
    }

    /// Calls `visit` with the two endpoints of each edge.
    pub fn each_edge(&self, mut visit: impl FnMut([Point; 2])) {
        match self {
            Self::Region(region) => {
                for edge in region.rings().flatten().polled() {
                    visit([region.point(edge), region.point(edge + 1)]);
                }
            }
            Self::Cells(cells) => {
                let complex = &cells.complex;
                for edge in complex.cells(1).polled() {
                    visit(complex.ends(edge).map(|end| complex.point(end)));
                }
            }
        }
    }

    /// Whether the two strata share one allocation, that is, whether one is a clone of the other.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Region(x), Self::Region(y)) => Arc::ptr_eq(x, y),
            (Self::Cells(x), Self::Cells(y)) => Arc::ptr_eq(x, y),
            _ => false,
        }
    }

    /// Returns the number of points, or the length, area or volume.
    pub fn measure(&self) -> f64 {
        match self {
            Self::Region(region) => region.area(),
            Self::Cells(cells) => cells
                .tops()
                .polled()
                .map(|top| measure(&cells.complex, top))
                .sum(),
        }
    }

    /// Returns the spatial measure integrated over time, where the last axis is time. For points it
    /// returns their number.
    pub fn measure_over_time(&self) -> f64 {
        match self {
            Self::Cells(cells) if cells.dim() > 0 => cells
                .tops()
                .polled()
                .map(|top| measure_over_time(&cells.complex, top))
                .sum(),
            _ => self.measure(),
        }
    }

    /// Returns the measure divided by `unit`. Use it where the measure itself is outside the range
    /// of `f64`.
    pub fn measure_in_units(&self, unit: f64) -> f64 {
        let cells = self.cells();
        cells
            .tops()
            .polled()
            .map(|top| measure_in_units(&cells.complex, top, unit))
            .sum()
    }

    /// Returns the bounding box.
    pub fn corners(&self) -> BoxCorners {
        match self {
            Self::Region(region) => [region.extent.lo, region.extent.hi]
                .map(|[x, y]| SmallVec::from_buf_and_len([x, y, 0.0, 0.0], 2)),
            Self::Cells(cells) => cells.corners(),
        }
    }

    /// Returns the bounding box on the first two axes.
    pub fn extent(&self) -> Extent {
        extent_of(&self.corners())
    }

    /// Returns the closure of the top cells that `keeps` accepts, or `None` if it accepts none. The
    /// cells are numbered as in [`Self::cells`].
    pub fn select_tops(&self, keeps: impl Fn(u32) -> bool) -> Option<Self> {
        let cells = self.cells();
        let kept: Vec<u32> = cells.tops().polled().filter(|&top| keeps(top)).collect();
        match kept.len() {
            0 => None,
            count if count == cells.tops().len() => Some(self.clone()),
            _ => {
                Some(Cells::select(&cells.complex, kept, |edge| cells.line_direction(edge)).into())
            }
        }
    }

    /// Returns the stratum translated exactly along the first axis.
    pub fn shifted(&self, by: f64) -> Self {
        let cells = match self {
            Self::Region(region) => return Self::Region(Arc::new(region.shifted(by))),
            Self::Cells(cells) => cells,
        };
        let mut points = Points::new(cells.complex.n());
        for vertex in cells.complex.cells(0).polled() {
            points.push(cells.complex.point(vertex).shifted(by).get());
        }
        Cells {
            complex: cells.complex.clone().moved(points),
            line_directions: cells.line_directions.clone(),
        }
        .into()
    }

    /// Returns the union of one or more strata of the same dimension.
    pub fn union(strata: &[&Self]) -> Result<Self, TopologyError> {
        if let [only] = strata {
            return Ok((*only).clone());
        }
        if strata
            .iter()
            .any(|stratum| matches!(stratum, Self::Region(_)))
        {
            return unite_regions(
                &strata
                    .iter()
                    .map(|stratum| stratum.region())
                    .collect::<Vec<_>>(),
            )
            .map(Self::Region);
        }
        let all: Vec<Complex> = strata
            .iter()
            .map(|stratum| stratum.cells_for_union())
            .collect();
        // Lines that share an end need no overlay there once it is welded. Higher cells that share
        // facets would be taken for a mesh, and would lose the cascade.
        let batch = if strata[0].dim() == 1 {
            ComplexBatch::welded(all[0].n(), &all)
        } else {
            ComplexBatch::of(all[0].n(), all.iter()).complex
        };
        Ok(union_of_cells(batch)?.into())
    }

    /// Returns the closure of this stratum minus `others`, or `None` if nothing is left. All strata
    /// must have the same dimension.
    pub fn without(&self, others: &[&Self]) -> Result<Option<Self>, TopologyError> {
        if others.is_empty() {
            return Ok(Some(self.clone()));
        }
        if others.iter().any(|other| self.is(other)) {
            return Ok(None);
        }
        let subtrahend = Self::union(others)?;
        let minuend = match self {
            Self::Region(minuend) => {
                return Ok(
                    clip([minuend, &subtrahend.region()], Operation::Difference)?.map(Self::Region),
                );
            }
            Self::Cells(minuend) => minuend,
        };
        let overlay = intersect(
            &minuend.complex,
            &subtrahend.cells().complex,
            [false, true],
            Solver::Auto,
        )?;
        let remaining: Vec<u32> = overlay
            .complex
            .cells(minuend.dim())
            .filter(|&cell| overlay.parents[cell as usize][1] == OUTSIDE)
            .collect();
        if remaining.len() == overlay.complex.cells(minuend.dim()).len() {
            return Ok(Some(self.clone()));
        }
        let line_direction = |edge: u32| minuend.line_direction(overlay.parents[edge as usize][0]);
        Ok((!remaining.is_empty())
            .then(|| Cells::select(&overlay.complex, remaining, line_direction).into()))
    }

    /// Returns the components that are connected across facets: lines through points, areas through
    /// edges, and solids through faces.
    pub fn components(&self) -> Vec<Self> {
        let cells = self.cells();
        let split = components(&cells.complex);
        let complex = split
            .as_ref()
            .map_or(&cells.complex, |split| &split.complex);
        let tops = complex.cells(cells.dim());

        // Pair each facet with the index of each top cell that it bounds. A slit counts too: a wall
        // that stands in the middle of a floor is connected to the floor.
        let mut facet_uses: Vec<(u32, u32)> = Vec::new();
        for (index, top) in (0..).zip(tops.clone()).polled() {
            let faces = complex.boundary(top).iter().map(|face| face.cell());
            let facets = faces.filter(|&face| complex.dim(face) + 1 == cells.dim());
            facet_uses.extend(facets.map(|facet| (facet, index)));
        }
        sort_by(&mut facet_uses, Ord::cmp);
        let mut sets = UnionFind::new(tops.len());
        for &[(facet, x), (next_facet, y)] in facet_uses.array_windows() {
            if facet == next_facet {
                sets.join(x, y);
            }
        }

        let sets = sets.into_lists();
        if sets.len() == 1 {
            return vec![self.clone()];
        }
        // Splitting never changes a line, so its edges keep their numbers and their directions.
        let part = |indices: &[u32]| {
            let tops = indices.iter().map(|index| tops.start + index);
            let part = Cells::select(complex, tops, |edge| cells.line_direction(edge));
            // A slit from side to side has split a cell. Merge the halves again, because a full
            // component must be a single cell.
            if indices.len() > 1 && cells.dim() > 1 && cells.dim() == complex.n() {
                Cells::from(simplify(&part.complex, |_| true).complex)
            } else {
                part
            }
        };
        sets.iter().map(|indices| part(indices).into()).collect()
    }
}
