//! A spatial index of the cells of a star, its *members*, by the directions in which they leave the
//! star's centre.
//!
//! Two fans of a thousand triangles around one point make a million pairs, of which few overlap. So
//! each member gets a bounding box around the unit vectors that lead into it, and two members can
//! meet only if their boxes touch. A member whose box cannot be bounded in floating point gets an
//! infinite box, so no pair is lost.

use polytope_kernel::exact::{Approx, Axes, Span, Vector, determinant};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};

use super::star::{CENTRE, Cone, ConeKind, Star};

/// A bound, with a wide margin, on the rounding error that the few operations in this file can add
/// to a number of at most 1.
const ROUNDING_ERROR: f64 = 1e-14;

/// A bounding box of unit vectors: the least coordinates, then the greatest.
type DirectionBox = [Vec<f64>; 2];

/// Returns a BVH of directions for each of two stars. Its items are the indexes of all members
/// except the centre. Both centres must have the same flat, whose directions `flat` spans.
///
/// The rays of a long, thin fan can differ by less than single precision resolves, so the
/// coordinates are mapped through a [`BoxScale`] before they are stored in the BVH.
pub fn direction_trees(stars: &[Star; 2], flat: &Span) -> [Bvh; 2] {
    let boxes = stars.each_ref().map(|star| {
        let members = CENTRE + 1..star.members.len();
        members
            .map(|member| {
                (
                    member as u32,
                    direction_box(star.cone(member), flat, star.space.n()),
                )
            })
            .collect::<Vec<_>>()
    });
    let known: Vec<&[f64]> = boxes
        .iter()
        .flatten()
        .filter_map(|(_, corners)| Some(&corners.as_ref()?[0][..]))
        .collect();
    let box_scale = BoxScale::sampling(
        known.first().map_or(0, |corner| corner.len()),
        known.len(),
        |index| known[index],
    );
    let entry = |(member, corners): (u32, Option<DirectionBox>)| {
        Entry::new(
            member,
            corners.map_or(Bounds::EVERYTHING, |[lo, hi]| {
                box_scale.bounds(&lo).union(box_scale.bounds(&hi))
            }),
        )
    };
    boxes.map(|boxes| Bvh::new(boxes.into_iter().map(entry).collect()))
}

/// Returns a bounding box of the unit vectors that lead into a cone, or `None` unless the cone is
/// convex and fairly narrow.
///
/// Each such vector is a convex combination of the cone's unit rays, scaled up to length 1. The
/// combination is no shorter than the square root of the least dot product of two rays, so the
/// scaling moves it by no more than `bulge`.
fn direction_box(cone: &Cone, flat: &Span, n: usize) -> Option<DirectionBox> {
    if cone.kind != ConeKind::Convex {
        return None;
    }
    let units: Vec<UnitVector> = cone
        .rays
        .iter()
        .map(|&ray| project_and_normalize(ray, flat, n))
        .collect::<Option<_>>()?;
    let error = units.iter().map(|unit| unit.error).fold(0.0, f64::max);
    let dot = |u: &UnitVector, v: &UnitVector| {
        u.coords
            .iter()
            .zip(&v.coords)
            .map(|(x, y)| x * y)
            .sum::<f64>()
    };
    let least_dot = units
        .iter()
        .flat_map(|u| units.iter().map(move |v| dot(u, v)))
        .fold(1.0, f64::min);
    let bulge = 1.0 - (least_dot - 3.0 * error).max(0.0).sqrt() + error;
    let corner = |extreme: fn(f64, f64) -> f64, pad: f64| {
        let on_axis = |axis: usize| {
            units
                .iter()
                .map(|unit| unit.coords[axis] + pad)
                .reduce(extreme)
        };
        (0..units[0].coords.len()).filter_map(on_axis).collect()
    };
    (bulge < 0.9).then(|| [corner(f64::min, -bulge), corner(f64::max, bulge)])
}

/// A unit vector in floating point, with an error bound.
struct UnitVector {
    coords: Vec<f64>,
    /// A bound on the distance of `coords` from the true unit vector. It is below 1.
    error: f64,
}

/// Projects a ray along a flat, and scales it to length 1. Returns `None` if floating point is too
/// imprecise for that.
///
/// The projection has one coordinate for each axis that is not among `flat.axes`: the determinant
/// of the flat's directions and the ray, on the flat's axes and that one axis. This is linear in
/// the ray, and zero for a ray along the flat.
fn project_and_normalize(ray: Vector, flat: &Span, n: usize) -> Option<UnitVector> {
    let coordinate = |axis: usize| {
        let axes = flat.axes.with(axis);
        let rows = flat
            .vectors
            .iter()
            .chain([&ray])
            .flat_map(|vector| axes.iter().map(|axis| vector.approx(axis)));
        determinant(&rows.collect::<Vec<_>>(), axes.count())
    };
    let across: Vec<Approx> = Axes::all(n)
        .iter()
        .filter(|&axis| !flat.axes.has(axis))
        .map(coordinate)
        .collect();
    let length = across
        .iter()
        .fold(0.0, |length: f64, x| length.hypot(x.value));
    // Normalizing two vectors at most doubles their distance, relative to the length of either.
    let error = 2.0 * across.iter().map(|x| x.error).sum::<f64>() / length + ROUNDING_ERROR;
    (length.is_normal() && error < 1.0).then(|| UnitVector {
        coords: across.iter().map(|x| x.value / length).collect(),
        error,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::complex::{Complex, Embedding, Welder};
    use polytope_kernel::exact::Point;

    const SPOKES: usize = 20_000;

    /// Returns a fan of edges from one vertex to integer points on a line that passes close to the
    /// vertex.
    fn thin_tilted_fan(stretch: f64) -> Complex {
        let mut welder = Welder::new(3);
        let hub = welder.vertex(Point::plain(&[446_453.0; 3]));
        for x in (1..=SPOKES).map(|i| 8.0 * i as f64) {
            let end =
                [4.0 * x - 3.0, 3.0 * x + 4.0, 2.0 * x].map(|along| 446_453.0 + stretch * along);
            let end = welder.vertex(Point::plain(&end));
            welder.builder.edge(hub, end);
        }
        welder.into_builder().finish().complex
    }

    #[test]
    fn each_spoke_of_a_thin_fan_is_paired_with_the_one_along_it_and_few_others() {
        let fans = [1.0, 7.0].map(thin_tilted_fan);
        let spaces = fans.each_ref().map(Embedding::new);
        let stars = spaces.each_ref().map(|space| {
            let mut star = Star::new(space);
            star.centre_on(
                space
                    .cells(0)
                    .find(|&vertex| space.cofaces(vertex).len() == SPOKES)
                    .unwrap(),
            );
            star
        });
        let [xs, ys] = direction_trees(&stars, &spaces[0].span(stars[0].centre().cell));
        let mut along = 0;
        let mut others = 0;
        xs.join(
            &ys,
            |_, _| false,
            |x, y| {
                *(if x.item == y.item {
                    &mut along
                } else {
                    &mut others
                }) += 1
            },
        );
        assert!(along == SPOKES && others < SPOKES, "{along}, {others}");
    }
}
