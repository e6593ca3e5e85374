//! Measures point sets in a [`Space`]. This is where the plane, the globe and time part ways, so
//! that no caller needs to tell them apart.

use polytope_cells::complex::{
    Complex, check_measure_range, measure, measure_in_space, measure_over_time,
};
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, sort_by};

use crate::features::{Cells, Prepared, Stratum};
use crate::globe::{self, Projections};
use crate::space::map::{MapEdges, check_fits_the_globe};
use crate::space::{Metric, Space};

impl Space {
    /// Whether measures are those of the coordinates, which are positive for every stratum.
    #[inline]
    pub fn is_euclidean(self) -> bool {
        !self.metric.is_globe() && !self.axes.has_time
    }

    /// Fails if the space is a globe and a box has coordinates that are no degrees.
    #[inline]
    pub fn check_coordinates(self, extent: Extent) -> Result<()> {
        match self.metric {
            Metric::Plane => Ok(()),
            Metric::Globe(_) => check_fits_the_globe(extent),
        }
    }

    /// Returns a measure, or an error if it has overflowed or underflowed. A Euclidean measure of 0
    /// has underflowed. Any other may truly be 0, as that of an instant is.
    #[inline]
    pub fn checked_measure(self, measure: f64) -> Result<f64> {
        if measure == 0.0 && !self.is_euclidean() {
            Ok(0.0)
        } else {
            check_measure_range(measure)
        }
    }

    /// Returns the projections that make up the measure of a cell of dimension `dim` on the globe.
    pub(crate) fn projections(self, dim: usize) -> Projections {
        if self.axes.has_time {
            Projections::OverTime
        } else if self.may_hide_time && dim == 1 {
            Projections::OverGround
        } else {
            Projections::All
        }
    }

    /// Returns the number of points of a stratum, or its length, area or volume. With time that is
    /// integrated over time, and on the globe it is in metres.
    pub fn measure(self, stratum: &Stratum) -> f64 {
        match self.metric {
            Metric::Globe(ellipsoid) => {
                globe::stratum_measure(ellipsoid, stratum, self.projections(stratum.dim()))
            }
            Metric::Plane if self.axes.has_time => stratum.measure_over_time(),
            Metric::Plane => stratum.measure(),
        }
    }

    /// Returns the measure of one cell, in the units of [`Self::measure`].
    pub fn cell_measure(self, complex: &Complex, cell: u32) -> f64 {
        let dim = complex.dim(cell);
        match self.metric {
            Metric::Globe(ellipsoid) => {
                globe::cell_measure(ellipsoid, complex, cell, self.projections(dim))
            }
            Metric::Plane if self.axes.has_time && dim > 0 => measure_over_time(complex, cell),
            Metric::Plane => measure(complex, cell),
        }
    }

    /// Returns the sum of the measures of some cells. Fails if a coordinate or the sum is out of
    /// range.
    pub fn checked_measure_of_cells(self, complex: &Complex, cells: &[u32]) -> Result<f64> {
        for &cell in cells.iter().filter(|_| self.metric.is_globe()) {
            let vertices = complex.vertices_of([cell]);
            let extent =
                Extent::around(vertices.iter().map(|&vertex| complex.point(vertex).coords));
            extent.map_or(Ok(()), check_fits_the_globe)?;
        }
        self.checked_measure(
            cells
                .iter()
                .map(|&cell| self.cell_measure(complex, cell))
                .sum(),
        )
    }

    /// Returns the distance that the lines of a stratum cover in space. The last axis must be time.
    pub(crate) fn distance_travelled(self, lines: &Stratum) -> f64 {
        if let Metric::Globe(ellipsoid) = self.metric {
            return globe::stratum_measure(ellipsoid, lines, Projections::InSpace);
        }
        let cells = lines.cells();
        cells
            .tops()
            .polled()
            .map(|edge| measure_in_space(&cells.complex, edge))
            .sum()
    }

    /// Returns the length of a segment in 2D. In the plane it is the distance between the rounded
    /// ends.
    #[inline]
    pub fn length(self, ends: [Point; 2]) -> f64 {
        if let Metric::Globe(ellipsoid) = self.metric {
            return globe::segment_length(
                ellipsoid,
                ends.map(|end| Point::plain(end.coords)),
                Projections::All,
            );
        }
        let [x, y] = [0, 1].map(|axis| ends[1].coords[axis] - ends[0].coords[axis]);
        let square = x * x + y * y;
        // `hypot` is slow, and needed only where the squares leave the range of floats.
        if square.is_normal() {
            square.sqrt()
        } else {
            x.hypot(y)
        }
    }

    /// Returns the mean width of a stratum: twice its `measure` divided by the measure of its
    /// boundary. That is the width of a long strip, and the thickness of a slab. Points have the
    /// width 0.
    pub fn width(self, stratum: &Stratum, measure: f64) -> Result<f64> {
        let boundary = match stratum {
            _ if stratum.dim() == 0 => return Ok(0.0),
            Stratum::Cells(cells) => {
                let facets = outer_facets(cells).into_iter().polled();
                facets
                    .map(|facet| self.cell_measure(&cells.complex, facet))
                    .sum()
            }
            Stratum::Region(_) => {
                let mut perimeter = 0.0;
                stratum.each_edge(|ends| perimeter += self.length(ends));
                perimeter
            }
        };
        Ok(2.0 * measure / (boundary - self.boundary_on_antimeridian(stratum)?).max(0.0))
    }

    /// Measures the part of a stratum's boundary that is no boundary on the globe, because the
    /// stratum continues across the antimeridian there. The two sides of the antimeridian count
    /// separately: a line may end on one side where it branches on the other.
    fn boundary_on_antimeridian(self, stratum: &Stratum) -> Result<f64> {
        let reaches_both_sides = |edges: MapEdges| edges.west && edges.east;
        if !self.metric.is_globe() || !reaches_both_sides(MapEdges::of(stratum.extent())) {
            return Ok(0.0);
        }
        let cells = stratum.cells();
        let facets = outer_facets(&cells);
        if facets.is_empty() {
            return Ok(0.0);
        }
        let boundary = Prepared::from(Stratum::from(Cells::select(&cells.complex, facets, |_| {
            None
        })));
        let mut total = 0.0;
        for turn in [-360.0, 360.0] {
            let common = boundary.intersection(&stratum.shifted(turn).into())?;
            let facets = common
                .as_ref()
                .and_then(|common| common.stratum(boundary.dim()));
            total += facets.map_or(0.0, |facets| self.measure(facets));
        }
        Ok(total)
    }
}

/// Returns the facets that belong to exactly one top cell, in ascending order.
pub fn outer_facets(cells: &Cells) -> Vec<u32> {
    let facets = cells.tops().flat_map(|top| cells.complex.facets(top));
    let mut facets: Vec<u32> = facets.map(|facet| facet.cell()).collect();
    sort_by(&mut facets, u32::cmp);
    let uses = facets.chunk_by(u32::eq).polled();
    uses.filter(|uses| uses.len() == 1)
        .map(|uses| uses[0])
        .collect()
}
