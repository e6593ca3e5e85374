//! Closes the boundary of a polygon or a solid.

use nalgebra::Vector3;
use polytope_kernel::exact::{Sign, Span};
use polytope_kernel::limits::{Polled, sort_by};

use crate::complex::{Complex, ComplexBuilder, Derived, Incidence, cycles, orient_solid};

#[derive(Default)]
pub struct Opening {
    /// Ways to close it with caps, the likeliest first. None is checked.
    pub ways: Vec<Derived>,
    /// Whether each rim of a solid lies in a plane.
    pub is_flat: bool,
    /// Whether it looks far smaller from above than from the side, as where walls are missing.
    pub is_upright: bool,
}

/// Of the last cell of `cell`, which is the closure of that one.
pub fn capped(cell: &Complex) -> Opening {
    let top = cell.len() - 1;
    let is_upright = cell.n() == 3 && cell.dim(top) == 3 && is_upright(cell, &gap(cell, top));
    let mut cell = cell.clone();
    let solid =
        cell.n() == 3 && cell.dim(top) == 3 && cell.facets(top).count() == cell.boundary(top).len();
    if solid {
        orient_solid(&mut cell, top);
    }
    let gap = gap(&cell, top);
    let close = |caps: &[Vec<Incidence>]| {
        let mut closed = with_caps(&cell, caps);
        if solid {
            let top = closed.complex.len() - 1;
            orient_solid(&mut closed.complex, top);
        }
        closed
    };
    if !solid {
        let ways = (cell.dim(top) == 2 && gap.len() == 2)
            .then(|| close(&[gap]))
            .into_iter()
            .collect();
        return Opening {
            ways,
            ..Opening::default()
        };
    }
    // A bent floor may be one cap or several.
    let rims: Vec<Vec<Incidence>> = cycles(&cell, &gap).iter().map(<[_]>::to_vec).collect();
    let (level, is_flat) = caps_of(&cell, &gap);
    let mut ways = vec![level, vec![gap], rims];
    ways.retain(|caps| caps.iter().all(|cap| !cap.is_empty()));
    ways.dedup_by_key(|caps| caps.len());
    Opening {
        ways: ways.iter().map(|caps| close(caps)).collect(),
        is_flat,
        is_upright,
    }
}

/// The same cell with some more facets, given by their boundaries.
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

/// The boundaries of the caps for the gap of a solid, and whether all are flat. Rims in one plane
/// are one cap: a floor around a courtyard.
pub(super) fn caps_of(cell: &Complex, gap: &[Incidence]) -> (Vec<Vec<Incidence>>, bool) {
    let rims = cycles(cell, gap);
    let mut level = Vec::<(&[Incidence], Vec<Incidence>)>::new();
    for rim in rims.iter() {
        match level
            .iter_mut()
            .polled()
            .find(|(first, _)| is_plane(cell, first.iter().chain(rim)))
        {
            Some((_, cap)) => cap.extend(rim),
            None => level.push((rim, rim.to_vec())),
        }
    }
    (
        level.into_iter().map(|(_, cap)| cap).collect(),
        rims.iter().all(|rim| is_plane(cell, rim.iter())),
    )
}

fn is_upright(complex: &Complex, gap: &[Incidence]) -> bool {
    let at = |vertex: u32| Vector3::from_column_slice(complex.point(vertex).coords);
    let Some(origin) = gap.first().map(|&edge| at(complex.run(edge)[0])) else {
        return false;
    };
    let mut twice_area = 0.0;
    let mut lo = Vector3::zeros();
    let mut hi = Vector3::zeros();
    for [p, q] in gap
        .iter()
        .polled()
        .map(|&edge| complex.run(edge).map(|end| at(end) - origin))
    {
        twice_area += p.cross(&q).z;
        (lo, hi) = (lo.inf(&p), hi.sup(&p));
    }
    twice_area.abs() <= 0.1 * (hi - lo).z * (hi - lo).xy().norm()
}

/// The chain that the boundary of a cap must be.
fn gap(complex: &Complex, cell: u32) -> Vec<Incidence> {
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

pub(super) fn is_plane<'a>(complex: &Complex, edges: impl Iterator<Item = &'a Incidence>) -> bool {
    Span::through(edges.map(|&edge| complex.point(complex.run(edge)[0])), 3).dim() < 3
}
