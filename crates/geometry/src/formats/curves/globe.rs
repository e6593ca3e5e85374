//! Puts a shape whose edges are geodesics on the map of longitude and latitude.
//!
//! The antimeridian and the poles are the *frame* of the map. A line is cut where it jumps along
//! the frame. So is a ring, after it has been turned so that its smaller side is on its left. Its
//! *stretches* are then joined by going counterclockwise along the frame, from the end of each to
//! the start of the next. That closes a cap around a pole, too.

use polytope_cells::complex::ring_sign;
use polytope_cells::shape::{Coord, Part, Path, Polygon, Shape};
use polytope_kernel::error::{Error, Kind, Result, place};
use polytope_kernel::exact::{Axes, Point};
use polytope_kernel::limits::{Polled, order, sort_by};

use super::Tally;
use super::geodesics::follow;

/// In degrees of longitude times sines of latitudes, as all areas here.
const GLOBE: f64 = 720.0;
/// Counterclockwise. The middle of each side is there so that no edge of a result leads to its
/// antipode.
const FRAME: [[f64; 2]; 8] = [
    [-180.0, -90.0],
    [0.0, -90.0],
    [180.0, -90.0],
    [180.0, 0.0],
    [180.0, 90.0],
    [0.0, 90.0],
    [-180.0, 90.0],
    [-180.0, 0.0],
];

pub fn put_on_the_map(shape: &mut Shape) -> Result<()> {
    if let Some(point) = shape
        .coords()
        .find(|[x, y, _]| !(x.abs() <= 180.0 && y.abs() <= 90.0))
    {
        let message = format!("{} is no longitude and latitude", place(&point[..2]));
        return Err(Error::new(
            Kind::Data,
            message,
            "Correct the row, or filter it out in the source.",
        ));
    }
    let mut tally = Tally::default();
    for part in &mut shape.parts {
        match part {
            Part::Points(_) => {}
            Part::Lines(lines) => {
                let followed = lines
                    .iter()
                    .map(|line| followed(line, &mut tally))
                    .collect::<Result<Vec<Path>>>()?;
                let cut = |line: &Path| {
                    let own = line
                        .chunk_by(|p, q| !is_a_jump(p, q))
                        .filter(|own| own.len() > 1)
                        .map(<[Coord]>::to_vec);
                    Some(own.collect::<Vec<Path>>())
                        .filter(|own| !own.is_empty())
                        .unwrap_or_else(|| vec![vec![line[0]; 2]])
                };
                *lines = followed.iter().flat_map(cut).collect();
            }
            Part::Faces(polygons) | Part::Solid(polygons) => {
                *polygons = polygons
                    .iter()
                    .map(|rings| polygons_of(rings, &mut tally))
                    .collect::<Result<Vec<_>>>()?
                    .concat();
            }
        }
    }
    Ok(())
}

fn followed(path: &[Coord], tally: &mut Tally) -> Result<Path> {
    let mut all = path[..1].to_vec();
    for &[from, to] in path.array_windows() {
        let own = follow(from, to)?;
        tally.add(own.len().saturating_sub(2))?;
        all.extend(&own[1..]);
    }
    Ok(all)
}

/// Whether the two are one place on the globe.
fn is_a_jump(p: &Coord, q: &Coord) -> bool {
    p[1] == q[1] && p[0] != q[0] && (p[1].abs() == 90.0 || (p[0] - q[0]).abs() == 360.0)
}

fn runs_along_the_frame(p: &Coord, q: &Coord) -> bool {
    is_a_jump(p, q) || p[0].abs() == 180.0 && q[0].abs() == 180.0
}

/// Between the edges of a ring and the south pole. Up to whole globes, it is what lies to the left
/// of the ring.
fn area<'a>(edges: impl Iterator<Item = &'a [Coord; 2]>) -> f64 {
    edges
        .polled()
        .map(|[p, q]| (p[0] - q[0]) * (1.0 + p[1].midpoint(q[1]).to_radians().sin()))
        .sum()
}

fn area_on_the_map(ring: &[Coord]) -> f64 {
    area(ring.array_windows())
}

/// Of its smaller side, and negative if that is on its right.
fn area_on_the_globe(ring: &[Coord]) -> f64 {
    let left = area(
        ring.array_windows()
            .filter(|[p, q]| p[1].abs() == 90.0 || !is_a_jump(p, q)),
    );
    left - GLOBE * (left / GLOBE).round_ties_even()
}

/// Of one polygon on the globe.
fn polygons_of(rings: &[Path], tally: &mut Tally) -> Result<Vec<Polygon>> {
    let mut rings = rings
        .iter()
        .map(|ring| followed(ring, tally))
        .collect::<Result<Polygon>>()?;
    let is_plain = |ring: &Path| {
        !ring
            .array_windows()
            .any(|[p, q]| runs_along_the_frame(p, q))
            && area_on_the_map(ring).abs() <= GLOBE / 2.0
    };
    if rings.iter().all(is_plain) || rings.iter().any(|ring| ring.first() != ring.last()) {
        return Ok(vec![rings]);
    }
    let mut expected = 0.0;
    let mut whole = Vec::new();
    let mut stretches = Vec::new();
    for (place, ring) in rings.iter_mut().enumerate() {
        let area = area_on_the_globe(ring);
        let way = if place == 0 { 1.0 } else { -1.0 };
        if area * way < 0.0 {
            ring.reverse();
        }
        expected += area.abs() * way;
        match ring
            .array_windows()
            .position(|[p, q]| runs_along_the_frame(p, q))
        {
            Some(last) => {
                let from_there: Path = ring[last + 1..]
                    .iter()
                    .chain(&ring[1..=last])
                    .copied()
                    .collect();
                let own = from_there
                    .chunk_by(|p, q| !runs_along_the_frame(p, q))
                    .filter(|own| own.len() > 1);
                stretches.extend(own.map(<[Coord]>::to_vec));
            }
            None => whole.push(ring.clone()),
        }
    }
    if stretches.is_empty()
        && whole
            .first()
            .is_some_and(|shell| area_on_the_map(shell) < -GLOBE / 2.0)
    {
        whole.push(
            FRAME
                .iter()
                .chain(&FRAME[..1])
                .map(|&[x, y]| [x, y, rings[0][0][2]])
                .collect(),
        );
    }
    whole.extend(joined(stretches));
    // A ring that crosses itself has no left side, and might be closed around all the rest of the
    // globe.
    if whole.is_empty()
        || (whole.iter().map(|ring| area_on_the_map(ring)).sum::<f64>() - expected).abs()
            > 1e-9 * GLOBE
    {
        let hint = "Mend it in a projection that has it in one piece, or leave it out with \
                    on_invalid => 'skip'.";
        return Err(Error::new(
            Kind::Data,
            "a polygon at the antimeridian or a pole crosses itself or has no area",
            hint,
        ));
    }
    Ok(with_their_holes(whole))
}

/// How far along the frame a point of it is: the last point of `FRAME` that has been passed, and
/// the way from there.
fn along_the_frame([x, y, _]: Coord) -> (usize, f64) {
    let (side, way) = match (x, y) {
        (..180.0, -90.0) => (0, x),
        (180.0, ..90.0) => (2, y),
        (_, 90.0) if x > -180.0 => (4, -x),
        _ => (6, -y),
    };
    (side + usize::from(way >= 0.0), way)
}

/// The rings that stretches make with the frame.
fn joined(mut stretches: Vec<Path>) -> Vec<Path> {
    sort_by(&mut stretches, |x, y| {
        order(&along_the_frame(x[0]), &along_the_frame(y[0]))
    });
    let starts: Vec<(usize, f64)> = stretches
        .iter()
        .map(|stretch| along_the_frame(stretch[0]))
        .collect();
    let mut rings = Vec::new();
    let mut is_free = vec![true; starts.len()];
    for first in 0..starts.len() {
        let mut ring = Path::new();
        let mut place = first;
        while let Some(&end) = stretches[place].last() {
            ring.append(&mut stretches[place]);
            let from = along_the_frame(end);
            let next = starts.partition_point(|&start| start < from);
            place = (next..starts.len())
                .chain(0..next)
                .polled()
                .find(|&place| is_free[place])
                .unwrap_or(first);
            is_free[place] = false;
            let last = starts[place].0 + if starts[place] < from { FRAME.len() } else { 0 };
            ring.extend(
                (from.0 + 1..=last)
                    .map(|corner| FRAME[corner % FRAME.len()])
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

/// A hole goes with the shell that has most of three of its corners inside.
fn with_their_holes(rings: Vec<Path>) -> Vec<Polygon> {
    // On the map itself, so that a sliver has the right sign.
    let is_shell =
        |ring: &Path| ring_sign(ring.len(), |place| Point::plain(&ring[place]), Axes::all(2)) >= 0;
    let (shells, holes): (Vec<Path>, Vec<Path>) = rings.into_iter().partition(is_shell);
    let mut polygons: Vec<Polygon> = shells.into_iter().map(|shell| vec![shell]).collect();
    for hole in holes {
        let holds = |shell: &Path, [x, y, _]: &Coord| {
            let crosses = |[p, q]: &&[Coord; 2]| {
                (p[1] > *y) != (q[1] > *y) && p[0] + (q[0] - p[0]) * (y - p[1]) / (q[1] - p[1]) > *x
            };
            shell.array_windows().polled().filter(crosses).count() % 2 == 1
        };
        match polygons.iter_mut().max_by_key(|rings| {
            hole.iter()
                .take(3)
                .filter(|corner| holds(&rings[0], corner))
                .count()
        }) {
            Some(rings) => rings.push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    polygons
}
