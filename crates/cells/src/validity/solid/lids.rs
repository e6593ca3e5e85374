//! Proves the faces of a solid that lie in a side of its bounding box, without a test of pairs.
//!
//! Those faces are the *lid* of that side, such as the floor of a building or the top of a plate
//! with holes. Their triangles would be long and thin, and their boxes would touch most others. But
//! the rest of the solid lies on one side of a lid, and so can meet it only in vertices and edges.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::set_bits;

use crate::complex::{Complex, Incidence, chain_sign, net};
use crate::plane::Region;

/// A lid with no more edges than this is cheaper to treat like other faces.
const FEW_EDGES: usize = 12;
/// The number of faces that are sampled for one that is level with an axis.
const SAMPLE: usize = 32;

/// What is left of a solid's boundary without the lids that are proven.
pub struct Unproven {
    pub faces: Vec<Incidence>,
    /// The vertices on the rims of those lids.
    pub rim: Vec<u32>,
}

/// Takes from the closed boundary of a solid the lids that are proven valid, and to meet the other
/// faces only in the vertices and edges that they share. Returns `None` if there is no such lid.
pub fn without_lids(complex: &Complex, faces: &[Incidence]) -> Option<Unproven> {
    let is_sound = |face: &Incidence| {
        face.sigma() != 0
            && complex
                .boundary(face.cell())
                .iter()
                .all(|edge| edge.sigma() != 0)
    };
    let is_plain = complex.points().are_plain();
    (is_plain && may_have_lid(complex, faces) && faces.iter().polled().all(is_sound))
        .then_some(())?;
    let (mut lo, mut hi) = ([f64::MAX; 3], [f64::MIN; 3]);
    for corner in faces
        .iter()
        .polled()
        .flat_map(|&face| corners(complex, face))
    {
        for (axis, &x) in corner.coords[..3].iter().enumerate() {
            (lo[axis], hi[axis]) = (lo[axis].min(x), hi[axis].max(x));
        }
    }
    // A set of sides has the bit `2 axis` for the low one, and the next bit for the high one.
    let sides_of = |point: Point| {
        let on = |axis: usize| {
            u8::from(point.coords[axis] == lo[axis]) | u8::from(point.coords[axis] == hi[axis]) << 1
        };
        on(0) | on(1) << 2 | on(2) << 4
    };
    // For each side, the indices of the faces that lie in it, and the other faces that touch it.
    let mut at_sides: [(Vec<usize>, Vec<Incidence>); 6] = Default::default();
    for (index, &face) in faces.iter().enumerate().polled() {
        let sides = corners(complex, face).map(sides_of);
        let (all, any) = sides.fold((u8::MAX, 0), |(all, any), own| (all & own, any | own));
        set_bits(u64::from(all & any)).for_each(|side| at_sides[side].0.push(index));
        set_bits(u64::from(any & !all)).for_each(|side| at_sides[side].1.push(face));
    }

    let mut is_proven = vec![false; faces.len()];
    let mut rim = Vec::new();
    for (side, (lid, touching)) in at_sides.iter().enumerate() {
        let lid_faces = Vec::from_iter(lid.iter().map(|&index| faces[index]));
        let is_on_side = |point: Point| sides_of(point) >> side & 1 == 1;
        if let Some(edges) = rim_of(complex, &lid_faces, Axes::all(3).without(side / 2))
            && let Some(vertices) = touch_only_rim(complex, touching, &edges, is_on_side)
        {
            lid.iter().for_each(|&index| is_proven[index] = true);
            rim.extend(vertices);
        }
    }
    let unproven = faces
        .iter()
        .zip(is_proven)
        .filter(|(_, is_proven)| !is_proven);
    (!rim.is_empty()).then(|| Unproven {
        faces: unproven.map(|(&face, _)| face).collect(),
        rim,
    })
}

fn corners(complex: &Complex, face: Incidence) -> impl Iterator<Item = Point<'_>> {
    let edges = complex.facets(face.cell());
    edges.map(|edge| complex.point(complex.run(edge)[0]))
}

/// Whether the solid has a large face, or many faces of which a sampled one is level with an axis.
fn may_have_lid(complex: &Complex, faces: &[Incidence]) -> bool {
    let is_level = |&face: &Incidence| {
        let first = complex.point(complex.anchor(face.cell())).coords;
        (0..3).any(|axis| corners(complex, face).all(|corner| corner.coords[axis] == first[axis]))
    };
    faces
        .iter()
        .any(|face| complex.boundary(face.cell()).len() > FEW_EDGES)
        || faces.len() > SAMPLE && faces.iter().step_by(faces.len() / SAMPLE).any(is_level)
}

/// Returns the boundary of faces in the plane of `axes`, sorted by edge, if they are many and are
/// proven to lie side by side. They do if each is a valid polygon, all have one orientation, and
/// their boundary winds at most once around any point and does not touch itself.
fn rim_of(complex: &Complex, faces: &[Incidence], axes: Axes) -> Option<Vec<Incidence>> {
    let edges_of = |face: &Incidence| {
        let sigma = face.sigma();
        complex
            .facets(face.cell())
            .map(move |edge| edge.times(sigma))
    };
    let edges: Vec<Incidence> = faces.iter().flat_map(edges_of).collect();
    (edges.len() > FEW_EDGES).then_some(())?;
    let sign = faces[0].sigma() * chain_sign(complex, 2, complex.boundary(faces[0].cell()), axes);
    let is_valid = |face: &Incidence| match complex.triangle(face.cell()) {
        Some([p, q, r]) => {
            orient2(complex.point(p), complex.point(q), complex.point(r), axes)
                == sign * face.sigma()
        }
        None => {
            let edges = complex.boundary(face.cell());
            Region::of_simple_chain(complex, edges, axes, sign * face.sigma())
                .is_some_and(|(_, polygons)| polygons == 1)
        }
    };
    (sign != 0 && faces.iter().polled().all(is_valid)).then_some(())?;
    let rim = net(edges);
    (faces.len() == 1 || Region::of_simple_chain(complex, &rim, axes, sign).is_some())
        .then_some(rim)
}

/// Returns the vertices of a lid's `rim`, if `faces` have no vertex and no edge in the lid's side
/// of the box but those of the rim.
fn touch_only_rim(
    complex: &Complex,
    faces: &[Incidence],
    rim: &[Incidence],
    is_on_side: impl Fn(Point) -> bool,
) -> Option<Vec<u32>> {
    let mut vertices: Vec<u32> = rim.iter().map(|&edge| complex.run(edge)[0]).collect();
    sort_by(&mut vertices, u32::cmp);
    let is_allowed = |edge: Incidence| {
        let [from, to] = complex.run(edge);
        if !is_on_side(complex.point(from)) {
            true
        } else if is_on_side(complex.point(to)) {
            rim.binary_search_by_key(&edge.cell(), |own| own.cell())
                .is_ok()
        } else {
            vertices.binary_search(&from).is_ok()
        }
    };
    let mut edges = faces
        .iter()
        .polled()
        .flat_map(|face| complex.facets(face.cell()));
    edges.all(is_allowed).then_some(vertices)
}
