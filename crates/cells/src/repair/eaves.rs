//! Takes the space under the eaves away from a building that was closed by upright walls.
//!
//! ```text
//!       /\            Walls from the rim of the roof (:) bury the true walls (|). So the solid is
//!     /    \          cut by *curtains*, the true walls drawn out over its whole height. A part
//!   /|      |\        that has no wall of its own toward the outside, and has walls toward the
//!   :|      |:        rest, lies under the eaves.
//!   :+------+:
//! ```

use nalgebra::Vector2;
use polytope_kernel::exact::{Axes, Point};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, order, poll, sort_by};

use super::upright_faces::{UprightFaces, range};
use crate::complex::{Complex, Derived, Embedding, Incidence, Welder, measure, net, simplify};
use crate::overlay::{Arrangement, arrange, components};

/// The most curtains by which a solid is cut.
const MAX_CURTAINS: usize = 3_000;
/// A part has no wall of its own if true walls make less than this share of its outer sides.
const OWN_WALL_SHARE: f64 = 0.1;

/// A line on the ground, with the heights of each true wall that has an edge above it.
struct Curtain {
    ends: [[f64; 2]; 2],
    walls: Vec<[f64; 2]>,
}

impl Curtain {
    fn distance_to(&self, point: Vector2<f64>) -> f64 {
        let [p, q] = self.ends.map(Vector2::from);
        let share = (point - p).dot(&(q - p)) / (q - p).norm_squared();
        (point - p - (q - p) * share.clamp(0.0, 1.0)).norm()
    }
}

/// A face of the solid's parts.
struct Side {
    /// The parts that have the face. There is one if it lies on the outside of the solid.
    parts: Vec<u32>,
    area: f64,
    is_upright: bool,
    /// The share of the face that a true wall covers, judged by their heights.
    wall_share: f64,
}

/// Returns a valid solid without its parts that lie under eaves, or `None` if it has no such part.
/// `walls` are the upright faces that the solid had before it was closed.
pub fn without_eaves(solid: &Complex, walls: &UprightFaces) -> Option<Derived> {
    let curtains = curtains_of(walls);
    (curtains.len() <= MAX_CURTAINS).then_some(())?;
    let input = with_curtains(solid, &curtains);
    let Arrangement { complex, origins } = arrange(&input.complex).ok()??;
    let parts = components(&complex)?;
    let origins_of = |cell: u32| {
        let containing = origins.get(parts.origins[cell as usize]).iter();
        containing.map(|&origin| input.origins[origin as usize])
    };

    let sides = sides_of(&parts.complex, &curtains, walls.near);
    let mut kept: Vec<u32> = parts.complex.cells(3).collect();
    let count = kept.len();
    while let Some(part) = most_like_eaves(&kept, &sides) {
        kept.retain(|&other| other != part);
    }
    (kept.len() < count).then_some(())?;

    let mut complex = parts.complex.clone();
    let facets = kept.iter().flat_map(|&part| parts.complex.facets(part));
    let top = complex.push(3, net(facets.collect()));
    let in_solid = |cell: u32| origins_of(cell).find(|&origin| origin != NONE);
    let origins = (0..top).map(in_solid).chain([None]);
    let whole = Derived {
        complex,
        origins: origins
            .map(|origin| origin.unwrap_or(solid.len() - 1))
            .collect(),
    };
    let closure = whole.then(whole.complex.select([top]));
    Some(closure.then(simplify(&closure.complex, |_| false)))
}

/// Returns one curtain for each distinct line that an edge of a wall has on the ground. A short one
/// beyond each end closes the gap that rounding may have left there.
fn curtains_of(walls: &UprightFaces) -> Vec<Curtain> {
    let mut lines = Vec::new();
    for wall in walls.faces.iter().polled() {
        let heights = wall.heights();
        for [p, q] in wall.edges.iter().map(|edge| edge.map(|end| [end.x, end.y])) {
            if p != q {
                let [p, q] = if p < q { [p, q] } else { [q, p] };
                let step = (Vector2::from(q) - Vector2::from(p)).normalize() * walls.near;
                let [before, after] =
                    [Vector2::from(p) - step, Vector2::from(q) + step].map(<[f64; 2]>::from);
                let is_a_line =
                    |[p, q]: &[[f64; 2]; 2]| p != q && p.iter().chain(q).all(|x| x.is_finite());
                let own = [[before, p], [p, q], [q, after]]
                    .into_iter()
                    .filter(is_a_line);
                lines.extend(own.map(|ends| (ends, heights)));
            }
        }
    }
    sort_by(&mut lines, order);
    let curtain = |equal: &[([[f64; 2]; 2], [f64; 2])]| Curtain {
        ends: equal[0].0,
        walls: equal.iter().map(|&(_, heights)| heights).collect(),
    };
    lines.chunk_by(|x, y| x.0 == y.0).map(curtain).collect()
}

/// Returns the solid with a rectangle for each curtain. The cells of a curtain have the origin
/// `NONE`.
fn with_curtains(solid: &Complex, curtains: &[Curtain]) -> Derived {
    let mut welder = Welder::new(3);
    let copies = welder.append(solid, |_| true);
    let mut origins = vec![0; welder.builder.len() as usize];
    for (copy, origin) in copies.iter().zip(0..) {
        origins[copy.cell() as usize] = origin;
    }
    let [lo, hi] = range(solid.cells(0).map(|vertex| solid.points().float(vertex, 2)));
    let [below, above] = [lo - (hi - lo), hi + (hi - lo)];
    for Curtain { ends: [p, q], .. } in curtains.iter().polled() {
        let corners = [(p, below), (q, below), (q, above), (p, above)]
            .map(|(&[x, y], z)| welder.vertex(Point::plain(&[x, y, z])));
        let edges: [Incidence; 4] =
            std::array::from_fn(|i| welder.edge(corners[i], corners[(i + 1) % 4]));
        welder.cell(2, &edges);
    }
    origins.resize(welder.builder.len() as usize, NONE);
    welder.into_builder().finish_from(&origins)
}

/// Returns the faces that bound the solids of `parts`. A face is at the curtains that pass within
/// `near` of its middle.
fn sides_of(parts: &Complex, curtains: &[Curtain], near: f64) -> Vec<Side> {
    let embedding = Embedding::new(parts);
    let side = |face: u32| {
        let cofaces = embedding
            .cofaces(face)
            .iter()
            .filter(|part| part.sigma() != 0);
        let corners = parts.vertices_of([face]);
        let [x, y, [lo, hi]] = [0, 1, 2].map(|axis| {
            range(
                corners
                    .iter()
                    .map(|&vertex| parts.points().float(vertex, axis)),
            )
        });
        let middle = Vector2::new(x[0].midpoint(x[1]), y[0].midpoint(y[1]));
        let at_face = curtains
            .iter()
            .filter(|curtain| curtain.distance_to(middle) <= near);
        let mut walls: Vec<[f64; 2]> = at_face
            .flat_map(|curtain| curtain.walls.iter().copied())
            .collect();
        sort_by(&mut walls, order);
        let mut covered = 0.0;
        let mut reached = lo;
        for [bottom, top] in walls {
            covered += (top.min(hi) - bottom.max(reached)).max(0.0);
            reached = reached.max(top);
        }
        Side {
            parts: cofaces.map(|part| part.cell()).collect(),
            area: measure(parts, face),
            is_upright: embedding.axes(face) != Axes::all(2),
            wall_share: if hi > lo { covered / (hi - lo) } else { 0.0 },
        }
    };
    parts
        .cells(2)
        .polled()
        .map(side)
        .filter(|side| !side.parts.is_empty())
        .collect()
}

/// Returns the part among `kept`, which is sorted, that most clearly lies under eaves: the one with
/// the most wall toward the rest for the area of its roof.
fn most_like_eaves(kept: &[u32], sides: &[Side]) -> Option<u32> {
    /// The areas of a part's sides. Those of upright ones are pairs: all of it, and what is wall.
    #[derive(Clone, Default)]
    struct Areas {
        inner: [f64; 2],
        outer: [f64; 2],
        others: f64,
    }

    poll();
    let mut areas = vec![Areas::default(); kept.len()];
    for side in sides {
        let positions = || {
            side.parts
                .iter()
                .filter_map(|part| kept.binary_search(part).ok())
        };
        let is_inner = positions().count() > 1;
        for position in positions() {
            let own = &mut areas[position];
            let pair = if is_inner {
                &mut own.inner
            } else {
                &mut own.outer
            };
            if side.is_upright {
                *pair = [pair[0] + side.area, pair[1] + side.area * side.wall_share];
            } else {
                own.others += side.area;
            }
        }
    }
    let is_under_eaves = |Areas { inner, outer, .. }: &Areas| {
        outer[1] < OWN_WALL_SHARE * outer[0] && inner[1] >= inner[0] / 2.0
    };
    let candidates = kept
        .iter()
        .zip(&areas)
        .filter(|(_, own)| kept.len() > 1 && is_under_eaves(own));
    let likeness = |own: &Areas| own.inner[1] / own.others;
    candidates
        .max_by(|x, y| likeness(x.1).total_cmp(&likeness(y.1)))
        .map(|(&part, _)| part)
}
