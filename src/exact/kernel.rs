//! Exact linear systems, and the point in which two flats meet.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::crossing::Crossing;
use super::{Axes, Grid, OwnedPoint, Point, determinant, orient2, product, quotient};
use crate::limits::poll;

pub type Integers = SmallVec<[IBig; 4]>;

/// A basis of the combinations of `columns` that vanish: one for each column that earlier columns span, with a
/// coefficient other than zero there and zeros after it.
pub fn kernel(mut columns: Vec<Integers>) -> Vec<Vec<IBig>> {
    // Fraction-free Gauss-Jordan: every entry is a minor of the input, so each division is exact.
    let (width, mut pivots, mut divisor, mut basis) =
        (columns.len(), Vec::new(), IBig::ONE, Vec::new());
    for index in 0..width {
        let rank = pivots.len();
        let Some(row) = (rank..columns[index].len()).find(|&row| !columns[index][row].is_zero())
        else {
            let mut combination = vec![IBig::ZERO; width];
            pivots
                .iter()
                .zip(&columns[index])
                .for_each(|(&pivot, x)| combination[pivot] = -x);
            combination[index] = divisor.clone();
            basis.push(combination);
            continue;
        };
        columns[index..]
            .iter_mut()
            .for_each(|column| column.swap(rank, row));
        let mut pivot = std::mem::take(&mut columns[index]);
        for column in &mut columns[index + 1..] {
            poll();
            for row in (0..pivot.len()).filter(|&row| row != rank) {
                let cross =
                    product(&column[row], &pivot[rank]) - product(&column[rank], &pivot[row]);
                column[row] = if divisor.is_one() {
                    cross
                } else {
                    quotient(&cross, &divisor)
                };
            }
        }
        divisor = std::mem::take(&mut pivot[rank]);
        pivots.push(index);
    }
    basis
}

/// The one common point of the flats through two lists of affinely independent points, if they have exactly one.
pub fn meet(a: &[Point], b: &[Point]) -> Option<OwnedPoint> {
    let (a, b) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let (a_whole, b_whole) = (first_flat(a), first_flat(b));
    let (a, b) = (
        a_whole.as_deref().unwrap_or(a),
        b_whole.as_deref().unwrap_or(b),
    );
    if let Some((crossing, coords)) = Crossing::of(a, b) {
        return Some(OwnedPoint::of_crossing(
            crossing,
            &coords[..a[0].coords.len()],
        ));
    }
    let integers = meet_exactly(a, b)?;
    let first_generation = a.iter().chain(b).all(|point| point.is_plain());
    Some(if first_generation {
        OwnedPoint::from_homogeneous(integers)
    } else {
        OwnedPoint::reduced(integers)
    })
}

/// For a piece of an edge or a triangle, the corners of the whole, which are floats. Its crossings then have no more
/// digits than those of the whole, however often it has been cut.
fn first_flat<'a>(flat: &[Point<'a>]) -> Option<SmallVec<[Point<'a>; 3]>> {
    match flat[0].coords.len() {
        _ if flat.iter().all(|point| point.is_plain()) => None,
        2 => first_line(flat).map(|line| SmallVec::from_slice(&line)),
        3 if flat.len() <= 3 => first_flat_in_space(flat),
        _ => None,
    }
}

/// A crossing lies on its line and in its plane. As many floats as the flat has points span it, if their own flat holds
/// each of those.
fn first_flat_in_space<'a>(flat: &[Point<'a>]) -> Option<SmallVec<[Point<'a>; 3]>> {
    let is_among = |own: &[Point], all: &[Point]| {
        own.iter()
            .all(|corner| all.iter().any(|other| other.same(*corner)))
    };
    let holds_all = |corners: &[Point]| {
        flat.iter().all(|point| match point.crossed_in_space() {
            Some((line, plane)) => is_among(&line, corners) || is_among(&plane, corners),
            None => point.is_plain() && is_among(&[*point], corners),
        })
    };
    let mut planes = flat
        .iter()
        .filter_map(|point| Some(point.crossed_in_space()?.1))
        .filter(|_| flat.len() == 3);
    if let Some(plane) = planes.find(|plane| holds_all(plane)) {
        return Some(plane.into());
    }
    let mut corners = SmallVec::new();
    for &point in flat {
        for end in point
            .crossed_in_space()
            .map(|(line, _)| line)
            .or_else(|| point.is_plain().then_some([point; 2]))?
        {
            if !is_among(&[end], &corners) {
                corners.push(end);
            }
        }
    }
    (corners.len() == flat.len()).then_some(corners)
}

/// For two points of the plane.
pub(super) fn first_line<'a>(flat: &[Point<'a>]) -> Option<[Point<'a>; 2]> {
    let &[p, q] = flat else { return None };
    let (lines, other) = p
        .crossed_lines()
        .map(|lines| (lines, q))
        .or_else(|| Some((q.crossed_lines()?, p)))?;
    let is_same =
        |x: &[Point; 2], y: &[Point; 2]| x.iter().all(|end| y.iter().any(|own| own.same(*end)));
    let holds_other = |line: &[Point; 2]| match other.crossed_lines() {
        Some(others) => others.iter().any(|own| is_same(own, line)),
        None => other.is_plain() && orient2(line[0], line[1], other, Axes::all(2)) == 0,
    };
    lines.into_iter().find(holds_other)
}

/// The numerators and the denominator of that point. `a` is no longer than `b`.
pub(super) fn meet_exactly(a: &[Point], b: &[Point]) -> Option<Vec<IBig>> {
    let n = a[0].coords.len();
    let points: SmallVec<[Point; 6]> = a.iter().chain(b).copied().collect();
    let grid = Grid::new(&points);
    let in_b = || (a.len() + 1..points.len()).map(|to| grid.difference(a.len(), to));
    // The point is (weights . a) / (sum of weights).
    let weights: Integers = if a.len() == 2 && b.len() == n && n <= 3 {
        let mut rows: SmallVec<[IBig; 9]> = in_b().flatten().collect();
        let mut height = |end: usize| {
            rows.truncate(n * (n - 1));
            rows.extend(grid.difference(a.len(), end));
            determinant(&rows, n)
        };
        [height(1), -height(0)].into_iter().collect()
    } else {
        let in_a = (1..a.len()).map(|to| grid.difference(0, to));
        let columns = in_a
            .chain(in_b())
            .chain([grid.difference(a.len(), 0)])
            .map(Iterator::collect)
            .collect();
        let [mut only] = <[_; 1]>::try_from(kernel(columns)).ok()?;
        let total = only.pop()?;
        only.truncate(a.len() - 1);
        std::iter::once(total - only.iter().sum::<IBig>())
            .chain(only)
            .collect()
    };
    let total: IBig = weights.iter().sum();
    if total.is_zero() {
        return None;
    }
    let mut integers = Vec::with_capacity(n + 1);
    integers.extend((0..n).map(|axis| {
        weights
            .iter()
            .enumerate()
            .map(|(i, w)| product(w, &grid.point(i)[axis]))
            .sum::<IBig>()
    }));
    integers.push(product(&total, &grid.scale));
    Some(integers)
}
