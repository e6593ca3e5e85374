//! Splits cells into their connected pieces.
//!
//! Facets that face one wedge of the cell at a ridge belong to one shell. A shell is outer or inner
//! by the sign of its volume, and an inner one belongs to the smallest outer one around it.

use std::cmp::Ordering;

use polytope_kernel::exact::{Sign, Vector, det_sign};
use polytope_kernel::index::{Bounds, Bvh, Entry};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use crate::complex::{
    Complex, ComplexBuilder, Derived, Embedding, Hinge, Incidence, Probe, chain_sign, hinges,
};

/// `None` if every cell is connected.
pub fn components(complex: &Complex) -> Option<Derived> {
    // Upward, since the shells of a cell hang together only if its facets do.
    (2..=complex.n()).fold(None, |split: Option<Derived>, dim| {
        let next = components_of(
            &Embedding::new(split.as_ref().map_or(complex, |split| &split.complex)),
            dim,
        );
        Derived::chain(split, next)
    })
}

/// Splits the cells of one dimension, whose facets are connected. `None` if they are too.
pub fn components_of(space: &Embedding, dim: usize) -> Option<Derived> {
    let cells = space
        .cells(dim)
        .filter(|&cell| space.boundary(cell).len() > dim + 1 && !space.is_one_ring(cell, drop));
    let divided: Vec<_> = cells
        .filter_map(|cell| Some((cell, regions(space, cell, space.boundary(cell))?)))
        .collect();
    let mut parts = divided.iter();
    let divide = |_, builder: &mut ComplexBuilder| {
        Some(
            parts
                .next()?
                .1
                .iter()
                .map(|boundary| Incidence::new(builder.cell(dim, boundary.iter().copied()), 1))
                .collect(),
        )
    };
    (!divided.is_empty())
        .then(|| ComplexBuilder::substitute(space, divided.iter().map(|part| part.0), divide))
}

/// The boundaries of the connected pieces of `cell`, taken to be bounded by `boundary`. `None` if
/// there is one piece.
pub fn regions(space: &Embedding, cell: u32, boundary: &[Incidence]) -> Option<Lists<Incidence>> {
    let dim = space.dim(cell);
    let axes = space.axes(cell);
    // A facet with the cell on both sides has a half for each.
    let mut halves = Vec::with_capacity(boundary.len());
    let mut punctures = Vec::new();
    for &face in boundary {
        match face.sigma() {
            0 if face.cell() < space.first(dim - 1) => punctures.push(face),
            0 => halves.extend([1, -1].map(|sigma| Incidence::new(face.cell(), sigma))),
            _ => halves.push(face),
        }
    }
    let places = shells(space, cell, &halves);
    if places.len() == 1 {
        return None;
    }
    let shells: Vec<Vec<Incidence>> = places
        .iter()
        .map(|places| places.iter().map(|&place| halves[place as usize]).collect())
        .collect();
    let (outer, inner): (Vec<_>, Vec<_>) = shells
        .iter()
        .partition(|shell| chain_sign(space, dim, shell, axes) == space.orientation(cell));
    if outer.len() <= 1 {
        return None;
    }

    let bounds = |shell: &[Incidence]| {
        shell
            .iter()
            .map(|facet| space.bounds(facet.cell()))
            .fold(Bounds::EMPTY, Bounds::union)
    };
    let tree = Bvh::new(
        (0..)
            .zip(&outer)
            .map(|(place, shell)| Entry::new(place, bounds(shell)))
            .collect(),
    );
    let beside = |shell: &[Incidence]| {
        space
            .probe_in(shell[0].cell())
            .step(space.direction_into(cell, shell[0]))
    };
    let holds =
        |place: u32, probe: &Probe| space.chain_winding(outer[place as usize], axes, probe) != 0;
    let owner = |face: u32, probe: Probe| {
        let mut near = Vec::new();
        tree.search(&space.bounds(space.anchor(face)), |place| near.push(place));
        // The longest shell is the costliest to ask, and is the answer if no other is.
        near.sort_by_key(|&place| outer[place as usize].len());
        let longest = near.pop().unwrap_or(0);
        near.retain(|&place| holds(place, &probe));
        if !near.is_empty() && holds(longest, &probe) {
            near.push(longest);
        }
        near.into_iter()
            .reduce(|x, y| {
                if holds(x, &beside(outer[y as usize])) {
                    y
                } else {
                    x
                }
            })
            .unwrap_or(longest)
    };
    let mut owned: Vec<(u32, Incidence)> = (0..)
        .zip(&outer)
        .flat_map(|(place, shell)| shell.iter().map(move |&half| (place, half)))
        .collect();
    for shell in inner {
        let place = owner(shell[0].cell(), beside(shell));
        owned.extend(shell.iter().map(|&half| (place, half)));
    }
    owned.extend(
        punctures
            .iter()
            .map(|&face| (owner(face.cell(), space.probe_in(face.cell())), face)),
    );
    sort_by(&mut owned, Ord::cmp);
    let mut regions = Lists::default();
    for region in owned.chunk_by(|x, y| x.0 == y.0) {
        regions.push(
            region
                .chunk_by(|x, y| x.1.cell() == y.1.cell())
                .map(|halves| halves[0].1.times(Sign::from(halves.len() == 1))),
        );
    }
    Some(regions)
}

/// The places of `halves`, shell by shell.
fn shells(space: &Embedding, cell: u32, halves: &[Incidence]) -> Lists<u32> {
    let mut sets = UnionFind::new(halves.len());
    for joint in hinges(space, halves).chunk_by(|x, y| x.ridge.cell() == y.ridge.cell()) {
        poll();
        match *joint {
            [x, y] if x.ridge.sigma() * y.ridge.sigma() != 0 => sets.join(x.place, y.place),
            _ => join_around(space, cell, halves, joint, &mut sets),
        }
    }
    sets.into_lists()
}

/// Sorts the halves at a ridge by angle, and joins the two that enclose each wedge of the cell.
fn join_around(
    space: &Embedding,
    cell: u32,
    halves: &[Incidence],
    joint: &[Hinge],
    sets: &mut UnionFind,
) {
    struct Wing<'a> {
        place: u32,
        /// The facet, with the ridge's sigma in this part of it.
        sheet: Incidence,
        direction: Vector<'a>,
        /// Whether the cell lies counterclockwise of it.
        opens: bool,
    }
    let ridge = joint[0].ridge.cell();
    let mut wings = Vec::new();
    for hinge in joint {
        let half = halves[hinge.place as usize];
        for sigma in [1, -1]
            .into_iter()
            .filter(|&sigma| hinge.ridge.sigma() != -sigma)
        {
            let direction = space.direction_into(half.cell(), Incidence::new(ridge, sigma));
            wings.push(Wing {
                place: hinge.place,
                sheet: Incidence::new(half.cell(), sigma),
                direction,
                opens: half.sigma() != sigma,
            });
        }
    }
    let along = space.span(ridge);
    let turn = |u: Vector, v: Vector| {
        let vectors: SmallVec<[Vector; 4]> = [u, v]
            .into_iter()
            .chain(along.vectors.iter().copied())
            .collect();
        det_sign(&vectors, space.axes(cell))
            * along.sign
            * space.orientation(ridge)
            * space.orientation(cell)
    };
    let zero = wings[0].sheet;
    let reference = wings[0].direction;
    let quarter = |wing: &Wing| {
        if wing.sheet == zero {
            0
        } else {
            2 - turn(reference, wing.direction)
        }
    };
    wings.sort_by(|x, y| {
        poll();
        let within = || {
            if quarter(x) % 2 == 1 {
                turn(y.direction, x.direction).cmp(&0)
            } else {
                Ordering::Equal
            }
        };
        quarter(x)
            .cmp(&quarter(y))
            .then_with(within)
            .then(x.opens.cmp(&y.opens))
    });
    for (wing, next) in wings
        .iter()
        .zip(wings.iter().cycle().skip(1))
        .filter(|(wing, _)| wing.opens)
    {
        sets.join(wing.place, next.place);
    }
}
