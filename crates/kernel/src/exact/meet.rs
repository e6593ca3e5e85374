//! The intersection point of two flats. It is computed in floating point, as a [`Crossing`], if
//! that determines its rounded coordinates, and otherwise in big integers.
//!
//! A *plain* point is one whose coordinates are exactly `f64` values.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::crossing::Crossing;
use super::determinant::original_line;
use super::linear_system::meet_on_grid;
use super::{Grid, OwnedPoint, Point};

/// Returns the intersection point of the flats spanned by two lists of affinely independent points,
/// or `None` unless the flats have exactly one common point.
pub fn meet(a: &[Point], b: &[Point]) -> Option<OwnedPoint> {
    let (a, b) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let a_original = original_flat(a);
    let b_original = original_flat(b);
    let a = a_original.as_deref().unwrap_or(a);
    let b = b_original.as_deref().unwrap_or(b);
    if let Some((crossing, coords)) = as_crossing(a, b) {
        return Some(OwnedPoint::of_crossing(
            crossing,
            &coords[..a[0].coords.len()],
        ));
    }
    let integers = meet_exactly(a, b)?;
    let all_plain = a.iter().chain(b).all(|point| point.is_plain());
    Some(if all_plain {
        OwnedPoint::from_homogeneous(integers)
    } else {
        OwnedPoint::reduced(integers)
    })
}

/// Tries the fast path, which intersects a line with a line in 2D or a plane in 3D if all points
/// are plain. Returns the crossing and its rounded coordinates.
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

/// Returns the intersection point of two flats as numerators followed by their denominator. `a`
/// must not have more points than `b`.
fn meet_exactly(a: &[Point], b: &[Point]) -> Option<Vec<IBig>> {
    let points: SmallVec<[Point; 6]> = a.iter().chain(b).copied().collect();
    meet_on_grid(&Grid::new(&points), a.len(), b.len())
}

/// Returns the plain vertices of the original edge or triangle that the points of `flat` were cut
/// from, or `None` if they are unknown or `flat` is already plain. Intersections computed from the
/// original have no more digits than its first ones, however often it has been cut.
fn original_flat<'a>(flat: &[Point<'a>]) -> Option<SmallVec<[Point<'a>; 3]>> {
    match flat[0].coords.len() {
        _ if flat.iter().all(|point| point.is_plain()) => None,
        2 => original_line(flat).map(|line| SmallVec::from_slice(&line)),
        3 if flat.len() <= 3 => original_flat_3d(flat),
        _ => None,
    }
}

/// Returns plain points that span the same 3D line or plane as the points of `flat`, if the
/// definitions of its crossings provide them.
///
/// A crossing lies on its defining line and in its defining plane. A set of as many plain points as
/// `flat` has spans the same flat if the flat of that set contains every point of `flat`.
fn original_flat_3d<'a>(flat: &[Point<'a>]) -> Option<SmallVec<[Point<'a>; 3]>> {
    let is_among = |subset: &[Point], all: &[Point]| {
        subset
            .iter()
            .all(|corner| all.iter().any(|other| other.same(*corner)))
    };
    let holds_all = |corners: &[Point]| {
        flat.iter()
            .all(|point| match point.crossed_line_and_plane() {
                Some((line, plane)) => is_among(&line, corners) || is_among(&plane, corners),
                None => point.is_plain() && is_among(&[*point], corners),
            })
    };
    let mut planes = flat
        .iter()
        .filter_map(|point| Some(point.crossed_line_and_plane()?.1))
        .filter(|_| flat.len() == 3);
    if let Some(plane) = planes.find(|plane| holds_all(plane)) {
        return Some(plane.into());
    }
    let mut corners = SmallVec::new();
    for &point in flat {
        for end in point
            .crossed_line_and_plane()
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
