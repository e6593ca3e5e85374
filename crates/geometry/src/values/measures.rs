//! The measures of a value: length, area, volume and centroid.

use dashu_int::IBig;
use polytope_cells::complex::{
    Complex, Coordinates, Ellipsoid, best_projection, check_measure_range, measure,
    measure_in_space, measure_over_time,
};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Approx, Grid, Point, Ring, Sign, determinant, round, sign_of};
use polytope_kernel::limits::{Polled, poll};
use smallvec::SmallVec;

use super::Polytope;
use crate::describe::{check_latitudes, metres, not_in_degrees};
use crate::features::{Cells, Stratum};

impl Polytope {
    /// Returns the measure of the stratum of dimension `dim`, or 0 if there is none. If the value
    /// has time, the result is the spatial measure integrated over time.
    pub fn measure(&self, dim: usize) -> Result<f64> {
        match self.stratum(dim) {
            None => Ok(0.0),
            Some(stratum) if self.signature.has_time => {
                in_range_or_zero(stratum.measure_over_time())
            }
            Some(stratum) => check_measure_range(stratum.measure()),
        }
    }

    /// Returns the length of the value's lines. For a track this is the distance travelled.
    pub fn length(&self) -> Result<f64> {
        match self
            .stratum(1)
            .filter(|_| self.signature.has_time)
            .map(Stratum::cells)
        {
            Some(cells) => in_range_or_zero(
                cells
                    .tops()
                    .polled()
                    .map(|edge| measure_in_space(&cells.complex, edge))
                    .sum(),
            ),
            None => self.measure(1),
        }
    }

    /// Fails if the value has time and is wider than a track, because it then has no single length.
    pub fn require_track_if_timed(&self) -> Result<()> {
        if self.may_be_a_track() {
            return Ok(());
        }
        self.require_no_time("length")
    }

    /// Fails if the value has time, because it then has no single area or volume. `what` names the
    /// measure in the message.
    pub fn require_no_time(&self, what: &str) -> Result<()> {
        if !self.signature.has_time {
            return Ok(());
        }
        let hint = "Take one time with polytope_at, or sum over time with polytope_measure.";
        Err(Error::new(
            Kind::Argument,
            format!("a value that has time has no one {what}"),
            hint,
        ))
    }

    /// Returns the length or area on the ellipsoid, in metres or square metres, of the stratum of
    /// dimension `dim`. X and Y must be longitude and latitude.
    pub fn metres(&self, dim: usize) -> Result<f64> {
        if let Some(srid) = self.srid
            && srid.coordinates() == Some(Coordinates::Other)
        {
            return Err(not_in_degrees(srid));
        }
        let (Some(feature), Some(stratum)) = (self.feature(), self.stratum(dim)) else {
            return Ok(0.0);
        };
        if self.signature.space < 2 {
            let message = format!(
                "ellipsoid needs longitude and latitude, but the value is in {}",
                self.signature
            );
            return Err(Error::new(Kind::Argument, message, "Leave it out."));
        }
        check_latitudes(feature.corners.each_ref().map(|corner| corner[1]))?;
        Ok(metres(Ellipsoid::of(self.srid), &stratum.cells()))
    }

    /// Returns the centroid of the highest stratum, with its cells weighted by their measures.
    /// Returns `None` if the value is empty.
    pub fn centroid(&self) -> Result<Option<Vec<f64>>> {
        let Some(cells) = self
            .feature()
            .and_then(|feature| feature.strata.last())
            .map(Stratum::cells)
        else {
            return Ok(None);
        };
        let weights = self.weights(&cells);
        let total = check_measure_range(weights.iter().sum())?;
        let origin = cells.complex.point(0).coords;
        let mut offset = vec![0.0; origin.len()];
        for (top, weight) in cells.tops().zip(weights) {
            for ((sum, x), origin) in offset
                .iter_mut()
                .zip(centroid_of(&cells.complex, top))
                .zip(origin)
            {
                *sum += (x - origin) * (weight / total);
            }
        }
        Ok(Some(
            offset
                .iter()
                .zip(origin)
                .map(|(offset, origin)| origin + offset)
                .collect(),
        ))
    }

    /// Returns the weight of each top cell in the centroid. If the value has time, the weights are
    /// the measures over time, unless those are all 0.
    fn weights(&self, cells: &Cells) -> Vec<f64> {
        let all = |weigh: fn(&Complex, u32) -> f64| {
            cells
                .tops()
                .polled()
                .map(|top| weigh(&cells.complex, top))
                .collect()
        };
        if cells.tops().len() == 1 {
            return vec![1.0];
        }
        let over_time: Vec<f64> = if self.signature.has_time && cells.dim() > 0 {
            all(measure_over_time)
        } else {
            Vec::new()
        };
        if over_time.iter().any(|&weight| weight > 0.0) {
            over_time
        } else {
            all(measure)
        }
    }
}

/// Checks the range of a measure with [`check_measure_range`], but accepts 0.
fn in_range_or_zero(measure: f64) -> Result<f64> {
    if measure == 0.0 {
        Ok(0.0)
    } else {
        check_measure_range(measure)
    }
}

/// Returns the centroid of one cell. It is computed in floating point where the error bound allows,
/// and otherwise, as for a sliver, in long fixed-point numbers.
fn centroid_of(complex: &Complex, cell: u32) -> Vec<f64> {
    /// The number of fractional bits in fixed point, which is more than the smallest `f64` needs.
    const BITS: usize = 1200;
    let apex = complex.anchor(cell);
    let corners = complex.dim(cell) + 1;
    let origin = complex.point(apex).coords;
    if corners == 1 {
        return origin.to_vec();
    }
    let (volume, moments): (Approx, _) = moments_of(complex, cell, |to, axis| {
        complex.points().difference(apex, to, axis)
    });
    let is_accurate = volume.error < 1e-11 * volume.value.abs()
        && moments.iter().all(|own| own.value.is_finite());
    let offsets: Vec<f64> = if is_accurate && (1e-100..1e100).contains(&volume.value.abs()) {
        moments
            .iter()
            .map(|moment| moment.value / volume.value / corners as f64)
            .collect()
    } else {
        let vertices = complex.vertices_of([cell]);
        let grid = Grid::truncated(
            &vertices
                .iter()
                .map(|&own| complex.point(own))
                .collect::<Vec<Point>>(),
            BITS,
        );
        let at = |vertex: u32| grid.point(vertices.partition_point(|&other| other < vertex));
        let (volume, moments): (IBig, _) =
            moments_of(complex, cell, |to, axis| &at(to)[axis] - &at(apex)[axis]);
        let sign = sign_of(&volume);
        let divisor = volume * &grid.scale * corners;
        moments
            .iter()
            .map(|moment| round(&(moment * sign), &(&divisor * sign).max(IBig::ONE)).0)
            .collect()
    };
    origin
        .iter()
        .zip(offsets)
        .map(|(x, offset)| x + offset)
        .collect()
}

/// Returns the sum of the signed volumes of a cell's simplices, and for each axis the sum of each
/// volume times the sum of its simplex's vertex coordinates. `at` gives a coordinate of a vertex
/// relative to the cell's anchor vertex.
fn moments_of<R: Ring>(complex: &Complex, cell: u32, at: impl Fn(u32, usize) -> R) -> (R, Vec<R>) {
    let axes = best_projection(complex, cell);
    let mut volume = R::ZERO;
    let mut moments = vec![R::ZERO; complex.n()];
    each_simplex(
        complex,
        cell,
        1,
        &mut SmallVec::new(),
        &mut |corners, sign| {
            let rows = corners[1..]
                .iter()
                .flat_map(|&corner| axes.iter().map(move |axis| (corner, axis)));
            let simplex_volume = determinant(
                &rows
                    .map(|(corner, axis)| at(corner, axis))
                    .collect::<SmallVec<[R; 9]>>(),
                axes.count(),
            );
            volume = volume.plus_signed(sign, &simplex_volume);
            for (axis, moment) in moments.iter_mut().enumerate() {
                let sum = corners[1..]
                    .iter()
                    .fold(R::ZERO, |sum, &corner| sum.plus(&at(corner, axis)));
                *moment = moment.plus_signed(sign, &simplex_volume.times(&sum));
            }
        },
    );
    (volume, moments)
}

/// Visits the signed simplices that sum to a cell. A cell is the signed sum of the cones from its
/// anchor vertex over its facets, and each facet is decomposed in the same way. `corners` holds the
/// anchors chosen so far in the recursion.
fn each_simplex(
    complex: &Complex,
    cell: u32,
    sign: Sign,
    corners: &mut SmallVec<[u32; 9]>,
    visit: &mut impl FnMut(&[u32], Sign),
) {
    poll();
    let apex = complex.anchor(cell);
    if corners.contains(&apex) {
        return;
    }
    corners.push(apex);
    if cell == apex {
        visit(corners, sign);
    }
    for facet in complex.facets(cell) {
        each_simplex(complex, facet.cell(), sign * facet.sigma(), corners, visit);
    }
    corners.pop();
}
