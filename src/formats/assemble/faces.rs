//! Tidies polygons before they become cells, so that the way in which they were written changes nothing.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::surface::is_closed_surface;
use crate::complex::ring_sign;
use crate::exact::{Axes, Point, Span, Vector, hash_key};
use crate::formats::shape::{Coord, Path, Polygon};
use crate::index::{Entry, Lens, Tree};
use crate::limits::{Polled, order, poll, sort_by};

fn sign(ring: &Path, axes: Axes) -> i8 {
    ring_sign(ring.len(), |i| Point::plain(&ring[i]), axes)
}

/// Starts each ring at its least point and sorts rings and polygons. A shell runs counterclockwise in the first
/// coordinate plane in which it has an area, and its holes run against it.
pub fn normalize(polygons: &mut [Polygon], n: usize) {
    polygons
        .iter_mut()
        .for_each(|polygon| _ = normalize_rings(polygon, n));
    sort_by(polygons, order);
}

/// The same in space. Says of each polygon whether it was turned over.
pub fn normalize_noting_turns(polygons: &mut Vec<Polygon>) -> Vec<bool> {
    let note = |mut polygon: Polygon| {
        let is_turned = normalize_rings(&mut polygon, 3);
        (polygon, is_turned)
    };
    let mut noted: Vec<(Polygon, bool)> = polygons.drain(..).map(note).collect();
    sort_by(&mut noted, order);
    let turns;
    (*polygons, turns) = noted.into_iter().unzip();
    turns
}

/// The way in which a shell runs in the first coordinate plane in which it has an area.
fn first_sign(shell: &Path, n: usize) -> i8 {
    Axes::subsets(n, 2)
        .map(|axes| sign(shell, axes))
        .find(|&sign| sign != 0)
        .unwrap_or(0)
}

/// A face of a solid as it is normalized, and -1 if the file has it the other way round.
pub fn unturned(face: &Polygon) -> (Cow<'_, Polygon>, i8) {
    if first_sign(&face[0], 3) < 0 {
        (Cow::Owned(turned_over(face)), -1)
    } else {
        (Cow::Borrowed(face), 1)
    }
}

pub fn turned_over(polygon: &Polygon) -> Polygon {
    polygon
        .iter()
        .map(|ring| ring.iter().rev().copied().collect())
        .collect()
}

/// Says whether the shell was reversed.
fn normalize_rings(polygon: &mut Polygon, n: usize) -> bool {
    poll();
    let (shell, holes) = polygon.split_at_mut(1);
    let shell = &mut shell[0];
    shell.dedup();
    let way = first_sign(shell, n);
    turn(shell, way);
    if !holes.is_empty() {
        // Rounding can turn a hole over in a projection that is nearly edge-on.
        let area = |axes: &Axes| {
            let local =
                |p: &Coord| [axes.first(), axes.last()].map(|axis| p[axis] - shell[0][axis]);
            shell
                .windows(2)
                .map(|pair| (local(&pair[0]), local(&pair[1])))
                .map(|(p, q)| p[0] * q[1] - p[1] * q[0])
                .sum::<f64>()
                .abs()
        };
        let best = Axes::subsets(n, 2)
            .filter(|&axes| sign(shell, axes) != 0)
            .max_by(|x, y| area(x).total_cmp(&area(y)))
            .unwrap_or(Axes::all(2));
        let outward = sign(shell, best) | 1;
        for hole in &mut *holes {
            hole.dedup();
            turn(hole, -outward * sign(hole, best));
        }
        sort_by(holes, order);
    }
    way < 0
}

/// Reverses a ring whose `sign` is negative, and gives one without a sign a direction by its points.
fn turn(ring: &mut Path, sign: i8) {
    if ring.len() < 3 || ring.first() != ring.last() {
        return if sign < 0 {
            ring.reverse()
        };
    }
    ring.pop();
    let least = (0..ring.len())
        .min_by(|&i, &j| order(&ring[i], &ring[j]))
        .unwrap_or(0);
    ring.rotate_left(least);
    ring.push(ring[0]);
    if sign < 0 || sign == 0 && ring[1] > ring[ring.len() - 2] {
        ring.reverse();
    }
}

type Key = [[u64; 3]; 2];

fn key(pair: &[Coord]) -> Key {
    let [p, q] = [pair[0], pair[1]].map(|coord| coord.map(hash_key));
    [p.min(q), p.max(q)]
}

/// The edges that an odd number of rings use.
fn loose_edges(polygons: &[Polygon]) -> FxHashSet<Key> {
    let mut loose = FxHashSet::default();
    for pair in polygons
        .iter()
        .flatten()
        .flat_map(|ring| ring.windows(2))
        .filter(|pair| pair[0] != pair[1])
    {
        poll();
        if !loose.remove(&key(pair)) {
            loose.insert(key(pair));
        }
    }
    loose
}

pub fn is_closed(polygons: &[Polygon]) -> bool {
    loose_edges(polygons).is_empty()
}

/// Whether the points of the shell span a plane.
pub fn has_area(polygon: &Polygon) -> bool {
    poll();
    let (shell, mut span) = (&polygon[0], Span::of([]));
    shell.iter().any(|coord| {
        span.grow(Vector::new(Point::plain(&shell[0]), Point::plain(coord))) && span.dim() == 2
    })
}

/// Leaves out the faces without area, unless there are no others.
pub fn drop_degenerate(polygons: &mut Vec<Polygon>) {
    if polygons.iter().any(has_area) {
        polygons.retain(has_area);
    }
}

/// One of each set of equal normalized polygons, wound as in the file. With `walls`, two equal ones cancel.
fn distinct(polygons: &[Polygon], turns: &[bool], walls: bool) -> Vec<Polygon> {
    let (mut faces, mut place) = (Vec::new(), 0);
    for run in polygons.chunk_by(|x, y| x == y).polled() {
        if !walls || run.len() % 2 == 1 {
            faces.push(if turns[place + run.len() / 2] {
                turned_over(&run[0])
            } else {
                run[0].clone()
            });
        }
        place += run.len();
    }
    faces
}

/// One of each set of equal normalized polygons of an open solid. Two that are wound against each other are a fin or a wall
/// between parts, and cancel, unless the file has most faces both ways round.
pub fn without_fins(polygons: &[Polygon], turns: &[bool]) -> Vec<Polygon> {
    let mut rest = turns;
    let mut cancels = |run: &[Polygon]| {
        let own = rest.split_off(..run.len()).unwrap_or_default();
        2 * own.iter().filter(|&&turned| turned).count() == own.len()
    };
    let cancelled: Vec<bool> = polygons
        .chunk_by(|x, y| x == y)
        .polled()
        .map(&mut cancels)
        .collect();
    let is_two_sided = 2 * cancelled
        .iter()
        .filter(|&&is_cancelled| is_cancelled)
        .count()
        > cancelled.len();
    let faces = distinct(polygons, turns, false).into_iter().zip(cancelled);
    faces
        .filter(|(_, is_cancelled)| is_two_sided || !is_cancelled)
        .map(|(face, _)| face)
        .collect()
}

/// The faces of a solid that these normalized polygons enclose, if they enclose one. A face that is there twice is a
/// wall between two parts, or else a mere repeat; and an edge may be split on one side only.
pub fn enclosure(polygons: &[Polygon], turns: &[bool]) -> Option<Vec<Polygon>> {
    let choose = |walls: bool| {
        let mut faces = distinct(polygons, turns, walls);
        (faces.len() >= 4
            && (is_closed(&faces) || split_loose_edges(&mut faces) && is_closed(&faces)))
        .then_some(faces)
    };
    choose(true).or_else(|| {
        polygons
            .windows(2)
            .any(|pair| pair[0] == pair[1])
            .then(|| choose(false))?
    })
}

/// Whether polygons in space, however they are written, enclose a solid.
pub fn encloses(polygons: &[Polygon]) -> bool {
    is_closed_surface(polygons)
        || polygons.len() >= 4 && {
            let mut faces = polygons.to_vec();
            drop_degenerate(&mut faces);
            let turns = normalize_noting_turns(&mut faces);
            enclosure(&faces, &turns).is_some()
        }
}

/// Splits each loose edge at the ends of the other loose edges that lie on it, and says whether any did.
pub fn split_loose_edges(polygons: &mut [Polygon]) -> bool {
    let loose = loose_edges(polygons);
    let mut ends: Vec<Coord> = loose
        .iter()
        .flatten()
        .map(|bits| bits.map(|x| f64::from_bits(x.swap_bytes())))
        .collect();
    sort_by(&mut ends, order);
    ends.dedup();
    let lens = Lens::sampling(3, ends.len(), |place| &ends[place]);
    let tree = Tree::new(
        (0..)
            .zip(&ends)
            .map(|(place, end)| Entry::new(place, lens.bounds(end)))
            .collect(),
    );
    let mut changed = false;
    for ring in polygons.iter_mut().flatten() {
        let mut split = ring[..1].to_vec();
        for pair in ring.windows(2).polled() {
            let (first, from, to) = (split.len(), Point::plain(&pair[0]), Point::plain(&pair[1]));
            if loose.contains(&key(pair)) {
                let mut line = Span::of([Vector::new(from, to)]);
                tree.search(
                    &lens.bounds(from.coords).union(lens.bounds(to.coords)),
                    |place| {
                        let end = &ends[place as usize];
                        if order(&pair[0], end) == order(end, &pair[1])
                            && line.contains(Vector::new(from, Point::plain(end)))
                        {
                            split.push(*end);
                        }
                    },
                );
                split[first..].sort_by(|x, y| {
                    if pair[0] < pair[1] {
                        order(x, y)
                    } else {
                        order(y, x)
                    }
                });
            }
            split.push(pair[1]);
        }
        changed |= split.len() > ring.len();
        *ring = split;
    }
    changed
}
