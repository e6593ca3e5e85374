//! An index of the members of a star by the directions in which they lie.
//!
//! Two fans of a thousand triangles around one point have a million pairs, of which few overlap. Each member gets a box
//! around the unit vectors that lead into it, and two members can only meet if their boxes touch. Where floats are not
//! sure of a box it is everything, so no pair is lost.

use super::star::{CENTRE, Cone, ConeKind, Star};
use crate::exact::{Approx, Axes, Span, Vector, determinant};
use crate::index::{Bounds, Entry, Tree};

/// Far more than the error of a unit vector here, and than its rounding to the single precision of a box.
const BLUR: f64 = 1e-5;

/// The items are the members but for the centre. `flat` holds the centre's directions, and is the same for two trees
/// that are to be joined.
pub fn direction_tree(star: &Star, flat: &Span) -> Tree {
    let entry = |member: usize| {
        Entry::new(member as u32, around(star.cone(member), flat, star.space.n()).unwrap_or(Bounds::EVERYTHING))
    };
    Tree::new((CENTRE + 1..star.members.len()).map(entry).collect())
}

/// `None` unless the cone is convex and fairly narrow.
///
/// A direction in it is a convex combination of its unit rays, made longer. Such a combination is no shorter than the
/// root of their least dot product, so scaling it to the length 1 moves it by no more than `bulge`.
fn around(cone: &Cone, flat: &Span, n: usize) -> Option<Bounds> {
    if cone.kind != ConeKind::Convex {
        return None;
    }
    let units: Vec<Vec<f64>> = cone.rays.iter().map(|&ray| unit_across(ray, flat, n)).collect::<Option<_>>()?;
    let dot = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(x, y)| x * y).sum::<f64>();
    let least_dot = units.iter().flat_map(|u| units.iter().map(move |v| dot(u, v))).fold(1.0, f64::min);
    let bulge = 1.0 - (least_dot - BLUR).max(0.0).sqrt() + BLUR;
    let lanes = |unit: &[f64], pad: f64| std::array::from_fn(|i| unit.get(i).map_or(0.0, |x| (x + pad) as f32));
    let padded = units.iter().map(|unit| Bounds { lo: lanes(unit, -bulge), hi: lanes(unit, bulge) });
    (bulge < 0.9).then(|| padded.fold(Bounds::EMPTY, Bounds::union))
}

/// A ray as it is seen along a flat, with the length 1. `None` if floats do not give it well within `BLUR`.
///
/// It has one coordinate for each axis that the flat does not use: the determinant of the flat's directions and the ray,
/// on the flat's axes and that one. That is linear in the ray, and zero along the flat.
fn unit_across(ray: Vector, flat: &Span, n: usize) -> Option<Vec<f64>> {
    let coordinate = |axis: usize| {
        let axes = flat.axes.with(axis);
        let rows = flat.vectors.iter().chain([&ray]).flat_map(|vector| axes.iter().map(|axis| vector.approx(axis)));
        determinant(&rows.collect::<Vec<_>>(), axes.count())
    };
    let across: Vec<Approx> = Axes::all(n).iter().filter(|&axis| !flat.axes.has(axis)).map(coordinate).collect();
    let length = across.iter().fold(0.0, |length: f64, x| length.hypot(x.value));
    let is_sharp = length.is_normal() && across.iter().all(|x| x.error < length * BLUR / 100.0);
    is_sharp.then(|| across.iter().map(|x| x.value / length).collect())
}
