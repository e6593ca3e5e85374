//! The point in which two flats meet: as a crossing where floats settle it, and else in integers.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::crossing::Crossing;
use super::determinant::first_line;
use super::kernel::meet_on_grid;
use super::{Grid, OwnedPoint, Point};

/// The one common point of the flats through two lists of affinely independent points, if they have
/// exactly one.
pub fn meet(a: &[Point], b: &[Point]) -> Option<OwnedPoint> {
    let (a, b) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let a_whole = first_flat(a);
    let b_whole = first_flat(b);
    let a = a_whole.as_deref().unwrap_or(a);
    let b = b_whole.as_deref().unwrap_or(b);
    if let Some((crossing, coords)) = as_crossing(a, b) {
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

/// The quick way, for a line and a line of the plane or a plane in space, all through floats.
fn as_crossing(line: &[Point], flat: &[Point]) -> Option<(Crossing, [f64; 3])> {
    if line.len() != 2 || !line.iter().chain(flat).all(|point| point.is_plain()) {
        return None;
    }
    let spanning = line.iter().chain(flat).map(|point| point.coords);
    match (line[0].coords.len(), flat.len()) {
        (2, 2) => Crossing::of::<2>(spanning),
        (3, 3) => Crossing::of::<3>(spanning),
        _ => None,
    }
}

/// The numerators and the denominator of the common point. `a` is no longer than `b`.
fn meet_exactly(a: &[Point], b: &[Point]) -> Option<Vec<IBig>> {
    let points: SmallVec<[Point; 6]> = a.iter().chain(b).copied().collect();
    meet_on_grid(&Grid::new(&points), a.len(), b.len())
}

/// For a piece of an edge or a triangle, the corners of the whole, which are floats. Its crossings
/// then have no more digits than those of the whole, however often it has been cut.
fn first_flat<'a>(flat: &[Point<'a>]) -> Option<SmallVec<[Point<'a>; 3]>> {
    match flat[0].coords.len() {
        _ if flat.iter().all(|point| point.is_plain()) => None,
        2 => first_line(flat).map(|line| SmallVec::from_slice(&line)),
        3 if flat.len() <= 3 => first_flat_in_space(flat),
        _ => None,
    }
}

/// A crossing lies on its line and in its plane. As many floats as the flat has points span it, if
/// their own flat holds each of those.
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

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;
    use crate::exact::Approx;

    #[test]
    fn coordinates_and_residuals_are_those_of_the_fractions() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut settled = 0;
        for case in 0..6000 {
            let n = 2 + case % 2;
            let scale = [1.0, 0.1, 0.1, 1e-70, 1e-40, 1e40, 1e120][rng.usize(..7)];
            let offset = [0.0, 446_453.0][rng.usize(..2)];
            let steps = [4, 1 << 30][rng.usize(..2)];
            let mut coordinate =
                || (f64::from(rng.u32(..steps)) / f64::from(steps) + offset) * scale;
            let coords: Vec<Vec<f64>> = (0..2 + n)
                .map(|_| (0..n).map(|_| coordinate()).collect())
                .collect();
            let points: Vec<Point> = coords.iter().map(|coords| Point::plain(coords)).collect();
            let Some((crossing, rounded)) = as_crossing(&points[..2], &points[2..]) else {
                continue;
            };
            let integers = meet_exactly(&points[..2], &points[2..]).unwrap();
            assert_eq!(crossing.integers().as_ref(), Some(&integers));
            assert_eq!(
                OwnedPoint::from_homogeneous(integers.clone()).get().coords,
                &rounded[..n]
            );
            for axis in 0..n {
                let truth = RBig::from(integers[axis].clone()) / RBig::from(integers[n].clone());
                let residual = truth - RBig::try_from(rounded[axis]).unwrap();
                let Approx { value, error } = crossing.residuals[axis];
                assert_eq!(residual.is_zero(), value == 0.0);
                assert!(
                    (residual - RBig::try_from(value).unwrap())
                        .to_f64()
                        .value()
                        .abs()
                        <= error
                );
            }
            settled += 1;
        }
        assert!(settled > 2500, "{settled}");
    }
}
