//! Converts a shape whose edges are geodesics to straight segments on the *map*, the rectangle of
//! longitudes and latitudes.
//!
//! The antimeridian and the poles form the border of the map. A *jump* is an edge between two
//! points of that border that are the same place on the globe. A line is cut at each jump. A ring
//! is first oriented so that the polygon is on its left, and is then cut into open
//! *chains* wherever it jumps or runs along the border. The chains are joined into rings by
//! following the border counterclockwise from the end of each chain to the start of the next. That
//! also closes a cap around a pole.

use polytope_cells::complex::ring_sign;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::{Axes, Point};
use polytope_kernel::limits::{Polled, order, sort_by};
use smallvec::smallvec;

use super::VertexBudget;
use super::geodesics::linearize_geodesic;

/// The area of the whole globe. Like all areas in this file, it is in degrees of longitude times
/// the sine of latitude.
const GLOBE_AREA: f64 = 720.0;
/// The border of the map, counterclockwise. The midpoint of each side is included so that no edge
/// of a result connects antipodal points.
const MAP_BORDER: [[f64; 2]; 8] = [
    [-180.0, -90.0],
    [0.0, -90.0],
    [180.0, -90.0],
    [180.0, 0.0],
    [180.0, 90.0],
    [0.0, 90.0],
    [-180.0, 90.0],
    [-180.0, 0.0],
];

/// Replaces the geodesic edges of a shape by segments that are straight in longitude and latitude,
/// and cuts its lines and polygons at the antimeridian and the poles. Fails if a coordinate is out
/// of range.
pub fn linearize_geography(shape: &mut Shape) -> Result<()> {
    if let Some(point) = shape
        .coords()
        .find(|[x, y, _]| !(x.abs() <= 180.0 && y.abs() <= 90.0))
    {
        let message = format!("{} is no longitude and latitude", format_point(&point[..2]));
        return Err(Error::new(
            Kind::Data,
            message,
            "Correct the row, or filter it out in the source.",
        ));
    }
    let mut budget = VertexBudget::default();
    for part in &mut shape.parts {
        match part {
            Part::Points(_) => {}
            Part::Lines(lines) => {
                let linearized = lines
                    .iter()
                    .map(|line| linearize_path(line, &mut budget))
                    .collect::<Result<Vec<Path>>>()?;
                let cut = |line: &Path| {
                    let runs = line
                        .chunk_by(|p, q| !is_a_jump(p, q))
                        .filter(|run| run.len() > 1)
                        .map(<[Coord]>::to_vec);
                    Some(runs.collect::<Vec<Path>>())
                        .filter(|runs| !runs.is_empty())
                        .unwrap_or_else(|| vec![vec![line[0]; 2]])
                };
                *lines = linearized.iter().flat_map(cut).collect();
            }
            Part::Faces(polygons) | Part::Solid(polygons) => {
                *polygons = polygons
                    .iter()
                    .map(|rings| linearize_polygon(rings, &mut budget))
                    .collect::<Result<Vec<_>>>()?
                    .concat();
            }
        }
    }
    Ok(())
}

/// Returns a path with each geodesic edge replaced by the segments that approximate it.
fn linearize_path(path: &[Coord], budget: &mut VertexBudget) -> Result<Path> {
    let mut all = path[..1].to_vec();
    for &[from, to] in path.array_windows() {
        let segments = linearize_geodesic(from, to)?;
        budget.add(segments.len().saturating_sub(2))?;
        all.extend(&segments[1..]);
    }
    Ok(all)
}

/// Whether two points differ on the map but are the same place on the globe, at a pole or on the
/// antimeridian.
fn is_a_jump(p: &Coord, q: &Coord) -> bool {
    p[1] == q[1] && p[0] != q[0] && (p[1].abs() == 90.0 || (p[0] - q[0]).abs() == 360.0)
}

/// Whether the edge from `p` to `q` lies on the antimeridian or at a pole.
fn runs_along_border(p: &Coord, q: &Coord) -> bool {
    is_a_jump(p, q) || p[0].abs() == 180.0 && q[0].abs() == 180.0
}

/// Returns the signed area between some edges and the south pole. For the edges of a ring, that is
/// the area on the ring's left, up to a multiple of `GLOBE_AREA`.
fn area<'a>(edges: impl Iterator<Item = &'a [Coord; 2]>) -> f64 {
    edges
        .polled()
        .map(|[p, q]| (p[0] - q[0]) * (1.0 + p[1].midpoint(q[1]).to_radians().sin()))
        .sum()
}

/// Returns the signed area that a ring encloses on the map, positive if it runs counterclockwise.
fn area_on_the_map(ring: &[Coord]) -> f64 {
    area(ring.array_windows())
}

/// Returns the area of the smaller of the two sides into which a ring divides the globe, negated if
/// that side is on the ring's right.
fn area_on_the_globe(ring: &[Coord]) -> f64 {
    let left = area(
        ring.array_windows()
            .filter(|[p, q]| p[1].abs() == 90.0 || !is_a_jump(p, q)),
    );
    left - GLOBE_AREA * (left / GLOBE_AREA).round_ties_even()
}

/// Returns the polygons on the map that represent one polygon on the globe.
fn linearize_polygon(rings: &[Path], budget: &mut VertexBudget) -> Result<Vec<Polygon>> {
    let rings = rings
        .iter()
        .map(|ring| linearize_path(ring, budget))
        .collect::<Result<Polygon>>()?;
    if rings.iter().any(|ring| ring.first() != ring.last()) {
        return Ok(vec![rings]);
    }
    let side = side_with_the_holes(&rings);
    cut_polygon(rings, side)
}

/// One of the two sides into which the shell of a polygon divides the globe.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Smaller,
    Larger,
}

/// Returns the side of a polygon's shell on which its holes lie. It is the smaller side unless a
/// sample of the vertices of the holes shows otherwise.
fn side_with_the_holes(rings: &[Path]) -> Side {
    const SAMPLES: usize = 8;
    let [shell, holes @ ..] = rings else {
        return Side::Smaller;
    };
    if holes.is_empty() {
        return Side::Smaller;
    }
    let Ok(smaller) = cut_polygon(smallvec![shell.clone()], Side::Smaller) else {
        return Side::Smaller;
    };
    let is_in_smaller = |point: &Coord| {
        let around = smaller
            .iter()
            .flatten()
            .filter(|ring| encloses(ring, point));
        around.count() % 2 == 1
    };
    let mut samples = holes
        .iter()
        .take(SAMPLES)
        .flat_map(|hole| hole.iter().step_by(1 + hole.len() / SAMPLES));
    if samples.any(is_in_smaller) {
        Side::Smaller
    } else {
        Side::Larger
    }
}

/// Whether a ring on the map encloses a point, by the even-odd rule in floats.
fn encloses(ring: &Path, [x, y, _]: &Coord) -> bool {
    let crosses = |[p, q]: &&[Coord; 2]| {
        (p[1] > *y) != (q[1] > *y) && p[0] + (q[0] - p[0]) * (y - p[1]) / (q[1] - p[1]) > *x
    };
    ring.array_windows().polled().filter(crosses).count() % 2 == 1
}

/// Cuts a polygon with closed, linearized rings at the border of the map. The polygon is the given
/// `side` of its shell, without the smaller side of each hole.
fn cut_polygon(mut rings: Polygon, side: Side) -> Result<Vec<Polygon>> {
    let needs_no_cut = |ring: &Path| {
        !ring.array_windows().any(|[p, q]| runs_along_border(p, q))
            && area_on_the_map(ring).abs() <= GLOBE_AREA / 2.0
    };
    if side == Side::Smaller && rings.iter().all(needs_no_cut) {
        return Ok(vec![rings]);
    }
    let mut expected = if side == Side::Larger {
        GLOBE_AREA
    } else {
        0.0
    };
    let mut closed_rings = Vec::new();
    let mut chains = Vec::new();
    for (index, ring) in rings.iter_mut().enumerate() {
        let area = area_on_the_globe(ring);
        let sign = if index == 0 && side == Side::Smaller {
            1.0
        } else {
            -1.0
        };
        if area * sign < 0.0 {
            ring.reverse();
        }
        expected += area.abs() * sign;
        match ring
            .array_windows()
            .position(|[p, q]| runs_along_border(p, q))
        {
            Some(last) => {
                let from_there: Path = ring[last + 1..]
                    .iter()
                    .chain(&ring[1..=last])
                    .copied()
                    .collect();
                let runs = from_there
                    .chunk_by(|p, q| !runs_along_border(p, q))
                    .filter(|run| run.len() > 1);
                chains.extend(runs.map(<[Coord]>::to_vec));
            }
            None => closed_rings.push(ring.clone()),
        }
    }
    // If no ring reaches the border of the map, the polygon has either all of that border or none.
    let enclosed: f64 = closed_rings.iter().map(|ring| area_on_the_map(ring)).sum();
    if chains.is_empty() && expected - enclosed > GLOBE_AREA / 2.0 {
        closed_rings.push(
            MAP_BORDER
                .iter()
                .chain(&MAP_BORDER[..1])
                .map(|&[x, y]| [x, y, rings[0][0][2]])
                .collect(),
        );
    }
    closed_rings.extend(join_along_border(chains));
    // A ring that crosses itself has no consistent left side, and joining its chains might enclose
    // all the rest of the globe. Comparing the areas detects that.
    if closed_rings.is_empty()
        || (closed_rings
            .iter()
            .map(|ring| area_on_the_map(ring))
            .sum::<f64>()
            - expected)
            .abs()
            > 1e-9 * GLOBE_AREA
    {
        let hint = "Mend it in a projection that has it in one piece, or leave it out with \
                    on_invalid => 'skip'.";
        return Err(Error::new(
            Kind::Data,
            "a polygon at the antimeridian or a pole crosses itself or has no area",
            hint,
        ));
    }
    Ok(assign_holes(closed_rings))
}

/// Returns a key that orders points counterclockwise along the border of the map: the index of the
/// last point of `MAP_BORDER` at or before the point, and the point's signed offset from the middle
/// of its side.
fn border_position([x, y, _]: Coord) -> (usize, f64) {
    let (side, offset) = match (x, y) {
        (..180.0, -90.0) => (0, x),
        (180.0, ..90.0) => (2, y),
        (_, 90.0) if x > -180.0 => (4, -x),
        _ => (6, -y),
    };
    (side + usize::from(offset >= 0.0), offset)
}

/// Joins open chains into rings, by following the border of the map counterclockwise from the end
/// of each chain to the next unused start.
fn join_along_border(mut chains: Vec<Path>) -> Vec<Path> {
    sort_by(&mut chains, |x, y| {
        order(&border_position(x[0]), &border_position(y[0]))
    });
    let starts: Vec<(usize, f64)> = chains
        .iter()
        .map(|chain| border_position(chain[0]))
        .collect();
    let mut rings = Vec::new();
    let mut is_free = vec![true; starts.len()];
    for first in 0..starts.len() {
        let mut ring = Path::new();
        let mut index = first;
        while let Some(&end) = chains[index].last() {
            ring.append(&mut chains[index]);
            let from = border_position(end);
            let next = starts.partition_point(|&start| start < from);
            index = (next..starts.len())
                .chain(0..next)
                .polled()
                .find(|&index| is_free[index])
                .unwrap_or(first);
            is_free[index] = false;
            let last = starts[index].0
                + if starts[index] < from {
                    MAP_BORDER.len()
                } else {
                    0
                };
            ring.extend(
                (from.0 + 1..=last)
                    .map(|corner| MAP_BORDER[corner % MAP_BORDER.len()])
                    .map(|[x, y]| [x, y, end[2]]),
            );
        }
        if let Some(&start) = ring.first() {
            ring.dedup_by(|p, q| p[..2] == q[..2]);
            ring.pop_if(|last| last[..2] == start[..2]);
            ring.push(start);
            rings.push(ring);
        }
    }
    rings
}

/// Groups rings into polygons. Each hole goes to the shell that contains the most of the hole's
/// first three vertices.
fn assign_holes(rings: Vec<Path>) -> Vec<Polygon> {
    // Use the exact orientation in longitude and latitude, so that a sliver gets the right sign.
    let is_shell =
        |ring: &Path| ring_sign(ring.len(), |place| Point::plain(&ring[place]), Axes::all(2)) >= 0;
    let (shells, holes): (Vec<Path>, Vec<Path>) = rings.into_iter().partition(is_shell);
    let mut polygons: Vec<Polygon> = shells.into_iter().map(|shell| smallvec![shell]).collect();
    for hole in holes {
        match polygons.iter_mut().max_by_key(|rings| {
            hole.iter()
                .take(3)
                .filter(|corner| encloses(&rings[0], corner))
                .count()
        }) {
            Some(rings) => rings.push(hole),
            None => polygons.push(smallvec![hole]),
        }
    }
    polygons
}
