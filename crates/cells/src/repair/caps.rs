//! Closes the open boundary of a polygon or a solid with *caps*: added facets that each cover one
//! or more openings. The cycle of edges around an opening of a solid is a *rim*.

use nalgebra::Vector3;
use polytope_kernel::exact::{Sign, Span};
use polytope_kernel::limits::{Polled, sort_by};

use super::upright_faces::range;
use crate::complex::{Complex, ComplexBuilder, Derived, Incidence, cycles, orient_solid};

/// The ways to close an open cell with caps, and the facts about its openings that help to choose
/// one.
#[derive(Default)]
pub struct CapCandidates {
    /// The cell as closed by each choice of caps, the likeliest first. None of them has been
    /// validated.
    pub candidates: Vec<Derived>,
    /// Whether the cell is a solid in 3D without slits or punctures, and each of its rims lies in a
    /// plane.
    pub is_flat: bool,
    /// Whether the openings look far smaller from above than from the side, as they do where walls
    /// are missing. From above, openings that face up and down offset each other.
    pub is_upright: bool,
    /// An estimate of the volume that depends on how the bent rims are spanned.
    pub doubtful_volume: f64,
}

/// Returns the ways to close an open top cell with caps. `cell` is the closure of that cell, and
/// has it as its last cell.
///
/// Only two kinds of cell get candidates: a polygon whose boundary has exactly two loose ends,
/// which one edge then joins, and a solid in 3D without slits or punctures.
pub fn cap_candidates(cell: &Complex) -> CapCandidates {
    let top = cell.len() - 1;
    let is_upright =
        cell.n() == 3 && cell.dim(top) == 3 && is_upright(cell, &cap_boundary(cell, top));
    let mut cell = cell.clone();
    let is_slitless_solid =
        cell.n() == 3 && cell.dim(top) == 3 && cell.facets(top).count() == cell.boundary(top).len();
    if is_slitless_solid {
        orient_solid(&mut cell, top);
    }
    let open_ridges = cap_boundary(&cell, top);
    let close = |caps: &[Vec<Incidence>]| {
        let mut closed = with_caps(&cell, caps);
        if is_slitless_solid {
            let top = closed.complex.len() - 1;
            orient_solid(&mut closed.complex, top);
        }
        closed
    };
    if !is_slitless_solid {
        let candidates = (cell.dim(top) == 2 && open_ridges.len() == 2)
            .then(|| close(&[open_ridges]))
            .into_iter()
            .collect();
        return CapCandidates {
            candidates,
            ..CapCandidates::default()
        };
    }
    // Several rims may bound one missing face, such as the bent floor of a building around a
    // courtyard, or a face each. So the choices are one cap for each set of coplanar rims, one cap
    // for all rims, and one cap for each rim.
    let rims: Vec<Vec<Incidence>> = cycles(&cell, &open_ridges)
        .iter()
        .map(<[_]>::to_vec)
        .collect();
    let doubtful_volume = rims.iter().map(|rim| slab_volume(&cell, rim)).sum();
    let (by_plane, is_flat) = caps_of(&cell, &open_ridges);
    let mut candidates = vec![by_plane, vec![open_ridges], rims];
    candidates.retain(|caps| caps.iter().all(|cap| !cap.is_empty()));
    // Two of these choices that have equally many caps group the rims in the same way.
    candidates.dedup_by_key(|caps| caps.len());
    CapCandidates {
        candidates: candidates.iter().map(|caps| close(caps)).collect(),
        is_flat,
        is_upright,
        doubtful_volume,
    }
}

/// Returns the volume of the thinnest slab over a rim's area that holds the rim. It is 0 for a flat
/// rim.
fn slab_volume(complex: &Complex, rim: &[Incidence]) -> f64 {
    let at = |vertex: u32| Vector3::from_column_slice(complex.point(vertex).coords);
    let origin = at(complex.run(rim[0])[0]);
    let edges = || {
        rim.iter()
            .polled()
            .map(|&edge| complex.run(edge).map(|end| at(end) - origin))
    };
    let area: Vector3<f64> = edges().map(|[p, q]| p.cross(&q) / 2.0).sum();
    let [lo, hi] = range(edges().map(|[p, _]| p.dot(&area)));
    hi - lo
}

/// Returns the closure `cell` with facets added to its top cell. Each entry of `caps` is the
/// boundary of one new facet.
pub(super) fn with_caps(cell: &Complex, caps: &[Vec<Incidence>]) -> Derived {
    let top = cell.len() - 1;
    let dim = cell.dim(cell.len() - 1);
    ComplexBuilder::substitute(cell, [top].into_iter(), |_, builder| {
        let caps: Vec<_> = caps
            .iter()
            .map(|cap| Incidence::new(builder.cell(dim - 1, cap.iter().copied()), 1))
            .collect();
        Some(vec![Incidence::new(
            builder.cell(dim, cell.boundary(top).iter().copied().chain(caps)),
            1,
        )])
    })
}

/// Splits the edges around the openings of a solid into the boundaries of caps. Also returns
/// whether each rim lies in a plane. Rims in one plane share one cap, as for a floor around a
/// courtyard.
pub(super) fn caps_of(cell: &Complex, open_edges: &[Incidence]) -> (Vec<Vec<Incidence>>, bool) {
    let rims = cycles(cell, open_edges);
    let mut by_plane = Vec::<(&[Incidence], Vec<Incidence>)>::new();
    for rim in rims.iter() {
        match by_plane
            .iter_mut()
            .polled()
            .find(|(first, _)| are_coplanar(cell, first.iter().chain(rim)))
        {
            Some((_, cap)) => cap.extend(rim),
            None => by_plane.push((rim, rim.to_vec())),
        }
    }
    (
        by_plane.into_iter().map(|(_, cap)| cap).collect(),
        rims.iter().all(|rim| are_coplanar(cell, rim.iter())),
    )
}

/// Whether the signed area that `open_edges` enclose, seen from above, has a magnitude of at most
/// 5% of their height times the horizontal diagonal of their bounding box.
fn is_upright(complex: &Complex, open_edges: &[Incidence]) -> bool {
    let at = |vertex: u32| Vector3::from_column_slice(complex.point(vertex).coords);
    let Some(origin) = open_edges.first().map(|&edge| at(complex.run(edge)[0])) else {
        return false;
    };
    let mut twice_area = 0.0;
    let mut lo = Vector3::zeros();
    let mut hi = Vector3::zeros();
    for [p, q] in open_edges
        .iter()
        .polled()
        .map(|&edge| complex.run(edge).map(|end| at(end) - origin))
    {
        twice_area += p.cross(&q).z;
        (lo, hi) = (lo.inf(&p), hi.sup(&p));
    }
    twice_area.abs() <= 0.1 * (hi - lo).z * (hi - lo).xy().norm()
}

/// Returns the chain of ridges that must bound the caps of a cell: the ridges at which its facets
/// do not cancel, each once and with the opposite sign.
fn cap_boundary(complex: &Complex, cell: u32) -> Vec<Incidence> {
    let mut ridges: Vec<Incidence> = complex
        .facets(cell)
        .flat_map(|facet| {
            complex
                .facets(facet.cell())
                .map(move |ridge| ridge.times(-facet.sigma()))
        })
        .collect();
    sort_by(&mut ridges, Ord::cmp);
    let net = |equal: &[Incidence]| {
        Incidence::new(
            equal[0].cell(),
            equal
                .iter()
                .map(|ridge| i32::from(ridge.sigma()))
                .sum::<i32>()
                .signum() as Sign,
        )
    };
    ridges
        .chunk_by(|x, y| x.cell() == y.cell())
        .map(net)
        .filter(|ridge| ridge.sigma() != 0)
        .collect()
}

/// Whether the start points of the edges lie in one plane.
pub(super) fn are_coplanar<'a>(
    complex: &Complex,
    edges: impl Iterator<Item = &'a Incidence>,
) -> bool {
    Span::through(edges.map(|&edge| complex.point(complex.run(edge)[0])), 3).dim() < 3
}
