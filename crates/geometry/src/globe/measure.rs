//! Measures cells in metres.
//!
//! The Euclidean measure of a flat cell is the norm of the volumes of its projections on the axes.
//! On the globe each of those volumes is first multiplied by the metres in a degree of longitude if
//! it has that axis, and by the metres in a degree of latitude if it has that one. These factors
//! depend on the latitude alone, so the measure is the mean over the cell of a function of the
//! latitude, the cell's *density*.

use polytope_cells::complex::{Complex, Ellipsoid, projected_volumes};
use polytope_cells::plane::Region;
use polytope_kernel::exact::{Axes, Grid, Point, round};
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

use super::latitude_weight::LatitudeWeight;
use crate::features::Stratum;

/// The projections of a cell that count toward its measure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Projections {
    All,
    /// Those with the last axis, time. The measure is that in space, integrated over time.
    OverTime,
    /// Those without the last axis, time. For a track the measure is the distance travelled.
    InSpace,
    /// Those within longitude and latitude. For a line the measure is its length over the ground.
    OverGround,
}

impl Projections {
    fn include(self, axes: Axes, n: usize) -> bool {
        match self {
            Self::All => true,
            Self::OverTime => axes.has(n - 1),
            Self::InSpace => !axes.has(n - 1),
            Self::OverGround => axes.last() < 2,
        }
    }
}

/// The measure that a cell would have if all of it lay at one latitude.
pub(super) struct Density {
    ellipsoid: Ellipsoid,
    /// The sums of the squared volumes of the projections. The index has the bit 1 for those with
    /// longitude, and the bit 2 for those with latitude.
    squares: [f64; 4],
    /// The unit of the volumes, which keeps their squares within the range of floats.
    unit: f64,
}

impl Density {
    fn new(ellipsoid: Ellipsoid, volumes: impl Iterator<Item = (Axes, f64)> + Clone) -> Self {
        let unit = volumes
            .clone()
            .fold(f64::MIN_POSITIVE, |most, (_, x)| most.max(x.abs()));
        let mut squares = [0.0; 4];
        for (axes, volume) in volumes {
            squares[usize::from(axes.has(0)) + 2 * usize::from(axes.has(1))] +=
                (volume / unit).powi(2);
        }
        Self {
            ellipsoid,
            squares,
            unit,
        }
    }

    /// Returns the density of a cell that is not a vertex.
    pub fn of(
        ellipsoid: Ellipsoid,
        complex: &Complex,
        cell: u32,
        projections: Projections,
    ) -> Self {
        let degree = ellipsoid.shortest_degree();
        let weight = |axes: Axes| match projections.include(axes, complex.n()) {
            true => degree.powi(i32::from(axes.has(0)) + i32::from(axes.has(1))),
            false => 0.0,
        };
        Self::new(
            ellipsoid,
            projected_volumes(complex, cell, weight).iter().copied(),
        )
    }

    pub fn at(&self, latitude: f64) -> f64 {
        let [east, north] = self.ellipsoid.metres_per_degree(latitude).map(|x| x * x);
        let [neither, x, y, both] = self.squares;
        self.unit * (neither + x * east + (y + both * east) * north).sqrt()
    }
}

/// Returns the number of points of a stratum, or its length, area or volume in metres.
pub fn stratum_measure(ellipsoid: Ellipsoid, stratum: &Stratum, projections: Projections) -> f64 {
    if let Stratum::Region(region) = stratum
        && let Some(area) = region_area(ellipsoid, region)
    {
        return area;
    }
    let cells = stratum.cells();
    let of_top = |top: u32| cell_measure(ellipsoid, &cells.complex, top, projections);
    cells.tops().polled().map(of_top).sum()
}

/// Returns the square metres of a region straight from its rings, or `None` if it is too thin for
/// this fast path.
fn region_area(ellipsoid: Ellipsoid, region: &Region) -> Option<f64> {
    let square_degree = |latitude: f64| ellipsoid.metres_per_degree(latitude).iter().product();
    let weight = LatitudeWeight::fit(square_degree, [region.extent.lo[1], region.extent.hi[1]]);
    let area = region.area();
    Some(area * weight.mean_over_region(region, area)?)
}

/// Returns the measure of one cell in metres. A vertex has the measure 1.
pub fn cell_measure(
    ellipsoid: Ellipsoid,
    complex: &Complex,
    cell: u32,
    projections: Projections,
) -> f64 {
    match complex.dim(cell) {
        0 => 1.0,
        1 => segment_length(
            ellipsoid,
            complex.ends(cell).map(|end| complex.point(end)),
            projections,
        ),
        _ => {
            let density = Density::of(ellipsoid, complex, cell, projections);
            if density.squares == [0.0; 4] {
                return 0.0;
            }
            let vertices = complex.vertices_of([cell]);
            let latitudes = vertices
                .iter()
                .map(|&vertex| complex.points().float(vertex, 1));
            let range = latitudes.fold([90.0, -90.0], |[lo, hi], y| [y.min(lo), y.max(hi)]);
            LatitudeWeight::fit(|latitude| density.at(latitude), range)
                .mean_over_cell(complex, cell)
        }
    }
}

/// Returns the length in metres of a segment that is straight in longitude and latitude.
pub fn segment_length(ellipsoid: Ellipsoid, [p, q]: [Point; 2], projections: Projections) -> f64 {
    let n = p.coords.len();
    // The step on each axis is taken exactly, and rounded only once.
    let grid = (!(p.is_plain() && q.is_plain())).then(|| Grid::new(&[p, q]));
    let step = |axis: usize| match &grid {
        None => q.coords[axis] - p.coords[axis],
        Some(grid) => round(&(&grid.point(1)[axis] - &grid.point(0)[axis]), &grid.scale).0,
    };
    let steps: SmallVec<[_; 4]> = (0..n)
        .map(|axis| Axes::all(0).with(axis))
        .filter(|&axes| projections.include(axes, n))
        .map(|axes| (axes, step(axes.first())))
        .collect();
    let density = Density::new(ellipsoid, steps.iter().copied());

    let [start, end] = [p.coords[1], q.coords[1]];
    let at = |share: f64| density.at(start + (end - start) * share);
    // The density changes on the scale of the distance from the pole.
    let relative_span = (end - start).abs() / (90.0 - start.midpoint(end).abs());
    match relative_span {
        2e-2.. => integrate(&at, [0.0, 1.0], 12),
        2e-5.. => gauss(&at, [0.0, 1.0]),
        _ => at(0.5),
    }
}

/// Integrates a function over an interval by three-point Gauss-Legendre quadrature.
fn gauss(function: &impl Fn(f64) -> f64, [from, to]: [f64; 2]) -> f64 {
    let middle = from.midpoint(to);
    let half = (to - from) / 2.0;
    let step = half * 0.6f64.sqrt();
    half * (5.0 * function(middle - step) + 8.0 * function(middle) + 5.0 * function(middle + step))
        / 9.0
}

/// Integrates a function over an interval, which is halved until that changes its result by at most
/// 1e-9 of the value, but at most `depth` times.
fn integrate(function: &impl Fn(f64) -> f64, [from, to]: [f64; 2], depth: u32) -> f64 {
    let middle = from.midpoint(to);
    let halves = [[from, middle], [middle, to]];
    let fine: f64 = halves.iter().map(|&half| gauss(function, half)).sum();
    if depth > 0 && (gauss(function, [from, to]) - fine).abs() > 1e-9 * fine {
        halves
            .iter()
            .map(|&half| integrate(function, half, depth - 1))
            .sum()
    } else {
        fine
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::values::Polytope;

    #[test]
    fn the_area_from_the_rings_is_that_of_the_cells() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut compared = 0;
        for _ in 0..500 {
            let size = 80.0 * 10f64.powf(-8.0 * rng.f64().powi(2));
            let south = [90.0 - size, (180.0 - size) * rng.f64() - 90.0][rng.usize(..2)];
            let mut corner =
                || format!("{} {}", 170.0 + size * rng.f64(), south + size * rng.f64());
            let corners = [corner(), corner(), corner()];
            let wkt = format!("POLYGON(({},{}))", corners.join(","), corners[0]);
            let triangle: Polytope = wkt.parse().unwrap();
            let stratum = &triangle.feature().unwrap().strata[0];
            let general = stratum_measure(
                Ellipsoid::WGS_84,
                &Stratum::Cells(stratum.cells()),
                Projections::All,
            );
            if let Some(quick) = region_area(Ellipsoid::WGS_84, &stratum.region()) {
                assert!(
                    (quick / general - 1.0).abs() < 1e-8,
                    "{wkt}: {quick} for {general}"
                );
                compared += 1;
            }
        }
        assert!(compared > 450, "{compared}");
    }
}
