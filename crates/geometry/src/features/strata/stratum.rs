//! A closed set that has one dimension throughout. Each row of a result describes one.
//!
//! A lake with its river is a feature of two strata: an area and a line. An area in the plane is
//! kept as a `Region`, which is plain rings and quick to clip. All else is cells.

use std::sync::Arc;

use polytope_cells::complex::{
    Complex, Embedding, measure, measure_in, measure_over_time, simplify,
};
use polytope_cells::overlay::{OUTSIDE, Solver, TopologyError, components, intersect};
use polytope_cells::plane::{Operation, Region, clip, unite_regions};
use polytope_kernel::exact::{Point, Points};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::UnionFind;
use smallvec::SmallVec;

use super::batch::Batch;
use super::cells::{Cells, Corners, proper};
use super::lines::segments;
use super::unite::united;

/// Copies share their content.
#[derive(Clone, Debug)]
pub enum Stratum {
    Region(Arc<Region>),
    Cells(Arc<Cells>),
}

impl From<Cells> for Stratum {
    fn from(cells: Cells) -> Self {
        Self::Cells(Arc::new(cells))
    }
}

impl Stratum {
    /// Of each dimension that a feature has top cells of, the lowest first.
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

    /// Of a complex in which no two cells meet, and all top cells have one dimension.
    pub fn of_proper(complex: Complex) -> Result<Self, TopologyError> {
        let dim = complex.dim(complex.len() - 1);
        let n = complex.n();
        let tops: Vec<u32> = complex.cells(dim).collect();
        let cells = if dim == n && n > 1 && tops.len() > 1 {
            united(complex)?
        } else {
            proper(complex, &tops)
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

    pub fn cells(&self) -> Arc<Cells> {
        match self {
            Self::Region(region) => Arc::new(region.to_complex().into()),
            Self::Cells(cells) => cells.clone(),
        }
    }

    /// Its cells, to be united with others. A line comes without the vertices that crossings have
    /// added, or those would pass for corners of the input.
    pub fn uncut(&self) -> Complex {
        match self {
            Self::Region(region) => region.to_complex(),
            Self::Cells(cells) if cells.dim() == 1 => segments(cells),
            Self::Cells(cells) => cells.complex.clone(),
        }
    }

    /// For an area in the plane.
    pub fn region(&self) -> Arc<Region> {
        match self {
            Self::Region(region) => region.clone(),
            Self::Cells(cells) => Arc::new(Region::of_cell(
                &Embedding::new(&cells.complex),
                cells.tops().start,
            )),
        }
    }

    /// A corner at which rings touch comes more than once.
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

    /// Visits the ends of each of its edges.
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

    /// Whether the two are copies of each other.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Region(x), Self::Region(y)) => Arc::ptr_eq(x, y),
            (Self::Cells(x), Self::Cells(y)) => Arc::ptr_eq(x, y),
            _ => false,
        }
    }

    /// The count of points, or the length, area or volume.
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

    /// The same where the last axis is time: the measure in space, summed over time.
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

    /// Its measure as a multiple of `unit`, for one that no float can hold.
    pub fn measure_in(&self, unit: f64) -> f64 {
        let cells = self.cells();
        cells
            .tops()
            .polled()
            .map(|top| measure_in(&cells.complex, top, unit))
            .sum()
    }

    /// The least and the greatest coordinate on each axis.
    pub fn corners(&self) -> Corners {
        match self {
            Self::Region(region) => [region.extent.lo, region.extent.hi]
                .map(|[x, y]| SmallVec::from_buf_and_len([x, y, 0.0, 0.0], 2)),
            Self::Cells(cells) => cells.corners(),
        }
    }

    /// Moved along the first axis, exactly.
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

    /// The closed union of one or more of one dimension.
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
        let all: Vec<Complex> = strata.iter().map(|stratum| stratum.uncut()).collect();
        Ok(united(Batch::of(all[0].n(), all.iter()).complex)?.into())
    }

    /// The closure of what is not in any of `others`, which have this dimension. `None` if nothing
    /// is left.
    pub fn without(&self, others: &[&Self]) -> Result<Option<Self>, TopologyError> {
        if others.is_empty() {
            return Ok(Some(self.clone()));
        }
        if others.iter().any(|other| self.is(other)) {
            return Ok(None);
        }
        let taken = Self::union(others)?;
        let own = match self {
            Self::Region(own) => {
                return Ok(clip([own, &taken.region()], Operation::Difference)?.map(Self::Region));
            }
            Self::Cells(own) => own,
        };
        let cut = intersect(
            &own.complex,
            &taken.cells().complex,
            [false, true],
            Solver::Auto,
        )?;
        let left: Vec<u32> = cut
            .complex
            .cells(own.dim())
            .filter(|&cell| cut.parents[cell as usize][1] == OUTSIDE)
            .collect();
        let line_direction = |edge: u32| own.line_direction(cut.parents[edge as usize][0]);
        Ok((!left.is_empty()).then(|| Cells::select(&cut.complex, left, line_direction).into()))
    }

    /// The parts that hang together across facets: lines through points, areas through edges,
    /// solids through faces.
    pub fn components(&self) -> Vec<Self> {
        let own = self.cells();
        let split = components(&own.complex);
        let complex = split.as_ref().map_or(&own.complex, |split| &split.complex);
        let tops = complex.cells(own.dim());

        // Each facet with the place of a top cell that has it. A slit counts too: a wall that
        // stands within a floor hangs together with it.
        let mut uses: Vec<(u32, u32)> = Vec::new();
        for (place, top) in (0..).zip(tops.clone()).polled() {
            let faces = complex.boundary(top).iter().map(|face| face.cell());
            let facets = faces.filter(|&face| complex.dim(face) + 1 == own.dim());
            uses.extend(facets.map(|facet| (facet, place)));
        }
        sort_by(&mut uses, Ord::cmp);
        let mut sets = UnionFind::new(tops.len());
        for &[(facet, x), (next_facet, y)] in uses.array_windows() {
            if facet == next_facet {
                sets.join(x, y);
            }
        }

        let sets = sets.into_lists();
        if sets.len() == 1 {
            return vec![self.clone()];
        }
        // A line has no cell to split, so its edges have kept their numbers.
        let part = |places: &[u32]| {
            let tops = places.iter().map(|place| tops.start + place);
            let part = Cells::select(complex, tops, |edge| own.line_direction(edge));
            // A slit from side to side has split a cell. In the full dimension a part is one cell.
            if places.len() > 1 && own.dim() > 1 && own.dim() == complex.n() {
                Cells::from(simplify(&part.complex, |_| true).complex)
            } else {
                part
            }
        };
        sets.iter().map(|places| part(places).into()).collect()
    }
}
