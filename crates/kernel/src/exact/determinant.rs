//! The exact sign of a determinant of vectors between points. Every geometric decision reduces to
//! such a sign.
//!
//! A *plain* point has exact `f64` coordinates. A *crossing* is a point that is stored as the
//! intersection of two flats through plain points.

use std::array::from_fn;

use dashu_int::IBig;
use smallvec::SmallVec;

use super::{Approx, Axes, Point, Ring, Sign, Vector, determinant, parity, sign_of};
use crate::limits::MAX_DIM;

/// Returns the exact sign of the determinant of the vectors' components on `axes`. There must be
/// one axis for each vector.
pub fn det_sign(vectors: &[Vector], axes: Axes) -> Sign {
    inlined_sign(vectors, axes)
}

/// Computes [`det_sign`], with a floating-point fast path for two or three vectors between plain
/// points. It is always inlined, so only one match arm remains where the number of vectors is known
/// at compile time.
#[inline(always)]
fn inlined_sign(vectors: &[Vector], axes: Axes) -> Sign {
    // The error bounds are Shewchuk's: 3u and 7u times the permanent, rounded up, where u is the
    // unit roundoff. Below SMALLEST, underflow could matter.
    const SMALLEST: f64 = 1e-280;
    let (value, bound) = match *vectors {
        [] => return 1,
        [u] => return u.sign(axes.first()),
        [u, v] if u.is_plain() && v.is_plain() => {
            let x = axes.first();
            let y = axes.last();
            let left = u.float(x) * v.float(y);
            let right = u.float(y) * v.float(x);
            (
                left - right,
                2.0 * f64::EPSILON * (left.abs() + right.abs()) + SMALLEST,
            )
        }
        [u, v, w] if u.is_plain() && v.is_plain() && w.is_plain() => {
            let x = axes.first();
            let y = axes.without(axes.first()).first();
            let z = axes.last();
            let u = [u.float(x), u.float(y), u.float(z)];
            let v = [v.float(x), v.float(y), v.float(z)];
            let w = [w.float(x), w.float(y), w.float(z)];
            let mut value = 0.0;
            let mut bound = 0.0;
            for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                let left = v[j] * w[k];
                let right = v[k] * w[j];
                value += u[i] * (left - right);
                bound += u[i].abs() * (4.0 * f64::EPSILON * (left.abs() + right.abs()) + SMALLEST);
            }
            // Vectors that are level with an axis, as in a floor or a wall, are common.
            if value == 0.0 && (0..3).any(|i| (u[i] == 0.0) & (v[i] == 0.0) & (w[i] == 0.0)) {
                return 0;
            }
            (value, bound + SMALLEST)
        }
        _ => (0.0, 0.0),
    };
    if value.abs() > bound && value.is_finite() {
        2 * Sign::from(value > 0.0) - 1
    } else {
        slow_sign(vectors, axes)
    }
}

/// Computes [`det_sign`] where the fast path fails. It tries cheap special cases and further
/// filters before it falls back to big integers.
#[inline(never)]
fn slow_sign(vectors: &[Vector], axes: Axes) -> Sign {
    let k = vectors.len();
    // The counts differ only for a degenerate cell, which `on_invalid => 'trust'` can let through.
    if k != axes.count() {
        return 0;
    }
    let quick = match k {
        2 => small_sign::<2>(vectors, axes),
        3 => small_sign::<3>(vectors, axes),
        _ => None,
    };
    if let Some(sign) = quick {
        return sign;
    }
    // A vector parallel to an axis reduces the determinant to a smaller one. Such vectors are
    // common in walls, in floors and along the time axis.
    let mut used = [Axes::NONE; MAX_DIM];
    for (vector, used) in vectors.iter().zip(&mut used) {
        for axis in axes.iter() {
            used.0 |= u8::from(vector.sign(axis) != 0) << axis;
        }
    }
    if used[..k].contains(&Axes::NONE) || used.iter().fold(0, |all, used| all | used.0) != axes.0 {
        return 0;
    }
    if let Some(row) = used.iter().position(|used| used.count() == 1) {
        let axis = used[row].first();
        let mut rest = SmallVec::<[Vector; 4]>::new();
        (0..k)
            .filter(|&i| i != row)
            .for_each(|i| rest.push(vectors[i]));
        let column = Axes(axes.0 & Axes::all(axis).0).count();
        return parity(row + column)
            * vectors[row].sign(axis)
            * det_sign(&rest, axes.without(axis));
    }
    let filtered = || {
        let mut entries: SmallVec<[Approx; 25]> = SmallVec::new();
        vectors.iter().for_each(|vector| {
            axes.iter()
                .for_each(|axis| entries.push(vector.approx(axis)))
        });
        determinant(&entries, k).sign()
    };
    if let Some(sign) = filtered().or_else(|| sign_of_whole_edges(vectors, axes)) {
        return sign;
    }
    if (1..k).any(|i| {
        vectors[..i]
            .iter()
            .any(|u| u.to.same(vectors[i].to) && u.from.same(vectors[i].from))
    }) {
        return 0;
    }
    let mut entries: SmallVec<[IBig; 16]> = SmallVec::new();
    for vector in vectors {
        let mut integers = vector.integers();
        entries.extend(axes.iter().map(|axis| std::mem::take(&mut integers[axis])));
    }
    sign_of(&determinant(&entries, k))
}

/// Returns the sign of the determinant of two or three vectors, if floats can prove it. That holds
/// for nearly all plain points, also where the determinant is zero.
#[inline(always)]
fn small_sign<const K: usize>(vectors: &[Vector], axes: Axes) -> Option<Sign> {
    let vectors: &[Vector; K] = vectors.first_chunk()?;
    let mut columns = axes.iter();
    let columns: [usize; K] = from_fn(|_| columns.next().unwrap_or(0));
    if !vectors.iter().all(|vector| vector.is_plain()) {
        let mut rows = [[Approx::ZERO; K]; K];
        for (row, Vector { from, to }) in rows.iter_mut().zip(vectors) {
            for (entry, axis) in row.iter_mut().zip(columns) {
                *entry = to.approx(axis).minus(&from.approx(axis));
            }
        }
        return determinant(rows.as_flattened(), K).sign();
    }

    // A matrix of two rows is padded to three, with a 1 in the corner.
    let mut signs: [[Sign; 3]; 3] = [[0; 3], [0; 3], [0, 0, 1]];
    for (row, vector) in signs.iter_mut().zip(vectors) {
        for (entry, axis) in row.iter_mut().zip(columns) {
            let step = vector.float(axis);
            *entry = Sign::from(step > 0.0) - Sign::from(step < 0.0);
        }
    }
    // The signs of the entries decide, unless the products of the expansion have both signs.
    let [u, v, w] = signs;
    let (mut most, mut least) = (0, 0);
    for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
        let (even, odd) = (u[i] * v[j] * w[k], -u[i] * v[k] * w[j]);
        (most, least) = (most.max(even).max(odd), least.min(even).min(odd));
    }
    if most == 0 || least == 0 {
        return Some(most + least);
    }
    let is_along_an_axis = |row: &[Sign; 3]| row[0].abs() + row[1].abs() + row[2].abs() == 1;
    if K == 3
        && let Some(row) = signs.iter().position(is_along_an_axis)
    {
        let column = signs[row].iter().position(|&sign| sign != 0)?;
        let rest = [vectors[usize::from(row == 0)], vectors[2 - row / 2]];
        let minor = det_sign(&rest, axes.without(columns[column]));
        return Some(parity(row + column) * signs[row][column] * minor);
    }
    adaptive_sign(vectors, axes)
}

/// Returns the sign of the determinant of two parts of 2D edges, at least one of which ends in a
/// crossing, or `None` if the whole edges are not known. Each part has the direction of its whole
/// edge, whose endpoints are plain and so cheaper to compute with. Most often both are parts of the
/// same edge.
fn sign_of_whole_edges(vectors: &[Vector], axes: Axes) -> Option<Sign> {
    fn whole(part: Vector) -> Option<Vector> {
        if part.is_plain() {
            return Some(part);
        }
        let [start, end] = original_line(&[part.from, part.to])?;
        Some(
            Vector::new(start, end)
                .signed(part.from.order(part.to) as Sign * start.order(end) as Sign),
        )
    }
    let &[u, v] = vectors else { return None };
    (!(u.is_plain() && v.is_plain())).then_some(())?;
    Some(det_sign(&[whole(u)?, whole(v)?], axes))
}

/// Returns two plain points on the line through the two 2D points of `flat`, at least one of which
/// must be a crossing. The result is whichever of the crossing's two defining lines is known to
/// contain the other point too, or `None` if neither is.
pub(super) fn original_line<'a>(flat: &[Point<'a>]) -> Option<[Point<'a>; 2]> {
    let &[p, q] = flat else { return None };
    let (lines, other) = p
        .crossed_lines()
        .map(|lines| (lines, q))
        .or_else(|| Some((q.crossed_lines()?, p)))?;
    let is_same =
        |x: &[Point; 2], y: &[Point; 2]| x.iter().all(|end| y.iter().any(|point| point.same(*end)));
    let holds_other = |line: &[Point; 2]| match other.crossed_lines() {
        Some(others) => others.iter().any(|candidate| is_same(candidate, line)),
        None => other.is_plain() && orient2(line[0], line[1], other, Axes::all(2)) == 0,
    };
    lines.into_iter().find(holds_other)
}

/// Returns the sign of the determinant of two or three vectors between plain points, by Shewchuk's
/// adaptive predicates. The vectors must start at one point, or their components must be exactly
/// floats, as is the case between nearby points. Returns `None` otherwise, and for extreme
/// magnitudes, because the predicates assume no underflow or overflow.
fn adaptive_sign(vectors: &[Vector], axes: Axes) -> Option<Sign> {
    let in_range = |x: f64| x == 0.0 || (1e-40..1e40).contains(&x.abs());
    let has_one_start = vectors
        .iter()
        .all(|vector| vector.from.coords == vectors[0].from.coords);
    let mut ends = [[0.0; 3]; 3];
    let mut start = [0.0; 3];
    for (end, vector) in ends.iter_mut().zip(vectors) {
        for ((end, start), axis) in end.iter_mut().zip(&mut start).zip(axes.iter()) {
            let x = vector.to.coords[axis];
            let y = vector.from.coords[axis];
            (*end, *start) = if has_one_start { (x, y) } else { (x - y, 0.0) };
            // Subtracting the larger term is exact, so one of the two equality tests detects any
            // rounding.
            let is_exact = has_one_start || x - *end == y && *end + y == x;
            (is_exact && in_range(*end) && in_range(*start)).then_some(())?;
        }
    }
    let coord2 = |[x, y, _]: [f64; 3]| robust::Coord { x, y };
    let coord3 = |[x, y, z]: [f64; 3]| robust::Coord3D { x, y, z };
    let [u, v, w] = ends;
    let value = match vectors.len() {
        _ if u == v => 0.0,
        2 => robust::orient2d(coord2(u), coord2(v), coord2(start)),
        _ if v == w || w == u => 0.0,
        _ => robust::orient3d(coord3(u), coord3(v), coord3(w), coord3(start)),
    };
    Approx::exactly(value).sign()
}

/// Returns +1 if `p`, `q`, `r` turn counterclockwise in the plane of the two `axes`, -1 if they
/// turn clockwise, and 0 if they are collinear in that plane.
#[inline(always)]
pub fn orient2(p: Point, q: Point, r: Point, axes: Axes) -> Sign {
    inlined_sign(&[Vector::new(p, q), Vector::new(p, r)], axes)
}

/// Returns +1 if `q - p`, `r - p`, `s - p` are right-handed, -1 if they are left-handed, and 0 if
/// the four points are coplanar.
#[inline]
pub fn orient3(p: Point, q: Point, r: Point, s: Point) -> Sign {
    inlined_sign(
        &[Vector::new(p, q), Vector::new(p, r), Vector::new(p, s)],
        Axes::all(3),
    )
}

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;

    /// Returns the sign of a determinant by Gaussian elimination in rational numbers.
    fn rational_sign(mut rows: Vec<Vec<RBig>>) -> Sign {
        let mut sign = 1;
        for column in 0..rows.len() {
            let Some(found) = (column..rows.len()).find(|&row| !rows[row][column].is_zero()) else {
                return 0;
            };
            rows.swap(column, found);
            let pivot = rows[column].clone();
            sign *= sign_of(pivot[column].numerator()) * if found == column { 1 } else { -1 };
            for row in &mut rows[column + 1..] {
                let factor = &row[column] / &pivot[column];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(x, y)| *x -= &factor * y);
            }
        }
        sign
    }

    #[test]
    fn nearly_singular_determinants_agree_with_fractions_at_every_scale() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut seen = [0; 3];
        for case in 0..3000 {
            let k = 2 + case % 4;
            let scale = [1.0, 0.1, 1e-300, 1e300, 1e-155, 1e-103, 4e102][rng.usize(..7)];
            let offset = [0.0, 446_453.0][rng.usize(..2)];
            let coords: Vec<Vec<f64>> = (0..=k)
                .map(|_| {
                    (0..k)
                        .map(|_| (f64::from(rng.u8(..3)) + offset) * scale)
                        .collect()
                })
                .collect();
            let vectors: Vec<_> = coords[1..]
                .iter()
                .map(|p| Vector::new(Point::plain(&coords[0]), Point::plain(p)))
                .collect();
            let exact = |x: f64| RBig::try_from(x).unwrap();
            let rows = coords[1..].iter().map(|p| {
                p.iter()
                    .zip(&coords[0])
                    .map(|(&x, &y)| exact(x) - exact(y))
                    .collect()
            });
            let sign = det_sign(&vectors, Axes::all(k));
            assert_eq!(sign, rational_sign(rows.collect()), "{coords:?}");
            seen[(sign + 1) as usize] += 1;
        }
        assert!(seen.iter().all(|&count| count > 300), "{seen:?}");
    }
}
