//! All sums of a point of one feature and a point of another: the Minkowski sum, exactly. A buffer
//! is the sum with a `ball`.
//!
//! The sum of two convex pieces is the hull of the sums of their corners, and the sum of two
//! skeletons is the union of those hulls. That leaves the inside of a solid. Take a point `z` of
//! the sum, and a connected part `B` of the other feature. `z - B` either meets the solid's
//! skeleton, or lies wholly within the solid. So it is enough to add the solid once for each such
//! part, moved by any one point of that.

mod ball;
mod buffer;
mod stack;

use polytope_cells::complex::{Complex, Embedding};
use polytope_cells::convex::hull;
use polytope_cells::spacetime::prism;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points, Span, Vector};
use polytope_kernel::limits::{MAX_DIM, Polled};

use crate::features::{Prepared, Skeleton, Stratum, is_convex};

pub use ball::Ball;

pub(crate) use buffer::{buffer, jumps};

/// Hulls in one sum.
const MOST_HULLS: usize = 5_000_000;
/// A solid of more cells is not looked at for whether it is convex.
const MOST_CELLS_OF_A_PIECE: u32 = 20_000;

/// A feature as it is added: its skeleton, and the solid whose inside that lacks.
struct Summand {
    skeleton: Skeleton,
    solid: Option<Prepared>,
    /// Whether it is nothing but a solid. Then so is any sum, and what has fewer dimensions adds
    /// nothing to that.
    is_full: bool,
}

impl Summand {
    fn of(feature: &Prepared) -> Result<Self> {
        let is_full = feature.is_solid();
        if let [only] = &feature.strata[..]
            && is_one_convex_cell(only)
        {
            let mut points = Points::new(feature.n());
            only.vertices()
                .into_iter()
                .for_each(|vertex| _ = points.push(vertex));
            return Ok(Self {
                skeleton: Skeleton::of_convex(points),
                solid: None,
                is_full,
            });
        }
        let solid = feature
            .strata
            .last()
            .filter(|_| feature.has_solid())
            .cloned()
            .map(Prepared::from);
        Ok(Self {
            skeleton: Skeleton::of(feature, usize::MAX)?,
            solid,
            is_full,
        })
    }
}

fn is_one_convex_cell(stratum: &Stratum) -> bool {
    let cells = stratum.cells();
    let complex = &cells.complex;
    let is_one = cells.tops().len() == 1;
    is_one
        && complex.len() <= MOST_CELLS_OF_A_PIECE
        && (cells.dim() < 2 || is_convex(&Embedding::new(complex), complex.len() - 1))
}

/// Of two in one space.
pub fn sum(a: &Prepared, b: &Prepared) -> Result<Prepared> {
    for (shape, path) in [(a, b), (b, a)] {
        if let Some(point) = path.lone_point() {
            return moved(shape, point);
        }
        if let Some(whole) = by_prisms(shape, path)? {
            return Ok(whole);
        }
    }
    let a = Summand::of(a)?;
    let b = Summand::of(b)?;
    let mut parts = hulls(&a.skeleton, &b.skeleton, a.is_full || b.is_full)?;
    for (own, other) in [(&a, &b), (&b, &a)] {
        if let Some(solid) = &own.solid {
            for seed in other.skeleton.seeds() {
                parts.push(moved(solid, other.skeleton.points.get(seed))?);
            }
        }
    }
    united(&parts)
}

/// Of one part or more.
fn united(parts: &[Prepared]) -> Result<Prepared> {
    Ok(Prepared::union_of(&parts.iter().collect::<Vec<_>>())?.expect("a sum has a part"))
}

/// The sum of each piece of one with each of the other. With `only_full`, those that fill the
/// space.
fn hulls(a: &Skeleton, b: &Skeleton, only_full: bool) -> Result<Vec<Prepared>> {
    let counts = [a, b].map(|own| own.pieces.len());
    if counts[0].saturating_mul(counts[1]) > MOST_HULLS {
        let message = format!(
            "{} times {} convex pieces are more than the limit of {MOST_HULLS}",
            counts[0], counts[1]
        );
        return Err(Error::new(
            Kind::Limit,
            message,
            "Simplify a value, or take its polytope_hull.",
        ));
    }
    let mut parts = Vec::new();
    for first in 0..counts[0] as u32 {
        for second in (0..counts[1] as u32).polled() {
            let sums = a
                .corners(first)
                .flat_map(|p| b.corners(second).map(move |q| p.moved(q, 1)));
            let sums: Vec<OwnedPoint> = sums.polled().map(in_range).collect::<Result<_>>()?;
            let convex = hull(&sums.iter().map(OwnedPoint::get).collect::<Vec<_>>())?;
            if !only_full || convex.dim(convex.len() - 1) == convex.n() {
                parts.push(
                    Stratum::of_proper(convex)
                        .map_err(|failure| failure.of_features())?
                        .into(),
                );
            }
        }
    }
    Ok(parts)
}

fn in_range(point: OwnedPoint) -> Result<OwnedPoint> {
    if point.get().coords.iter().all(|x| x.is_finite()) {
        return Ok(point);
    }
    Err(Error::new(
        Kind::Range,
        "a sum is too large for float8",
        "Scale the values down with polytope_transform.",
    ))
}

/// The same cells, with the image of each vertex in `n` dimensions.
fn mapped(cells: &Complex, n: usize, image: impl Fn(Point) -> OwnedPoint) -> Result<Complex> {
    let mut points = Points::new(n);
    for vertex in cells.cells(0).polled() {
        points.push(in_range(image(cells.point(vertex)))?.get());
    }
    Ok(cells.clone().moved(points))
}

fn moved(feature: &Prepared, by: Point) -> Result<Prepared> {
    feature.mapped(|cells| mapped(cells, feature.n(), |point| point.moved(by, 1)))
}

/// Along a segment that leaves the flat of a shape, as each leg of a track does, the sum is a
/// slanted prism. The shape need not be convex for that. `None` unless the path is just such
/// segments.
fn by_prisms(shape: &Prepared, path: &Prepared) -> Result<Option<Prepared>> {
    let n = shape.n();
    let ([Stratum::Cells(line)], 1, true) =
        (&path.strata[..], path.dim(), shape.dim() < n && n < MAX_DIM)
    else {
        return Ok(None);
    };
    let legs = || {
        line.tops()
            .polled()
            .map(|edge| line.complex.ends(edge).map(|end| line.complex.point(end)))
    };
    let mut flat = Span::through(shape.strata.iter().flat_map(Stratum::vertices), n);
    if legs().any(|[start, end]| flat.contains(Vector::new(start, end))) {
        return Ok(None);
    }
    let along = |ends: [Point; 2]| {
        let image = |point: Point| {
            let foot = OwnedPoint::gather((0..n).map(|axis| (point, axis)));
            foot.get()
                .moved(ends[usize::from(point.coords[n] > 0.0)], 1)
        };
        shape.mapped(|cells| {
            mapped(
                &prism(cells, n, [Point::plain(&[0.0]), Point::plain(&[1.0])])?,
                n,
                image,
            )
        })
    };
    let prisms: Vec<Prepared> = legs().map(along).collect::<Result<_>>()?;
    if common_time(shape.strata.iter().flat_map(Stratum::vertices)).is_some()
        && let Some(whole) = stack::welded(legs().collect(), &prisms)?
    {
        return Ok(Some(whole));
    }
    united(&prisms).map(Some)
}

/// Returns the time of some points if they all have the same. Time is their last coordinate.
fn common_time<'a>(mut points: impl Iterator<Item = Point<'a>>) -> Option<OwnedPoint> {
    let first = points.next()?;
    let time = first.coords.len() - 1;
    let is_level = |point: Point| point.compare(first, time) == 0;
    points.polled().all(is_level).then(|| first.on_axis(time))
}
