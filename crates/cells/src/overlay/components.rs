//! Splits cells into their connected components.
//!
//! Around a ridge, the facets divide the cell into wedges, and two facets that enclose one wedge
//! belong to the same *shell*: a connected part of the boundary. The sign of a shell's volume tells
//! whether it is an outer shell or an inner one, which bounds a hole. Each outer shell gives one
//! component, and an inner shell belongs to the smallest outer shell around it.

use std::cmp::Ordering;

use polytope_kernel::exact::{Sign, Vector, det_sign};
use polytope_kernel::index::{Bounds, Bvh, Entry};
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use crate::complex::{
    Complex, ComplexBuilder, Derived, Embedding, Hinge, Incidence, Probe, chain_sign, hinges,
};

/// Splits every cell of a complex into its connected components. Returns `None` if every cell is
/// connected already.
pub fn components(complex: &Complex) -> Option<Derived> {
    // Lower dimensions go first, since a cell's shells are connected only if each of its facets is.
    (2..=complex.n()).fold(None, |split: Option<Derived>, dim| {
        let next = split_components_of_dim(
            &Embedding::new(split.as_ref().map_or(complex, |split| &split.complex)),
            dim,
        );
        Derived::chain(split, next)
    })
}

/// Splits the cells of dimension `dim` into their connected components. Each of their facets must
/// be connected. Returns `None` if all these cells are connected already.
pub fn split_components_of_dim(space: &Embedding, dim: usize) -> Option<Derived> {
    let cells = space
        .cells(dim)
        .filter(|&cell| space.boundary(cell).len() > dim + 1 && !space.is_one_ring(cell, drop));
    let divided: Vec<_> = cells
        .filter_map(|cell| {
            Some((
                cell,
                component_boundaries(space, cell, space.boundary(cell))?,
            ))
        })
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

/// Returns the boundary of each connected component of `cell`, with `boundary` in place of the
/// cell's stored boundary. Returns `None` if there is only one component.
pub fn component_boundaries(
    space: &Embedding,
    cell: u32,
    boundary: &[Incidence],
) -> Option<Lists<Incidence>> {
    let dim = space.dim(cell);
    let axes = space.axes(cell);
    // A slit has the cell on both sides, and gives one half-facet for each side. Any other facet
    // gives one.
    let mut half_facets = Vec::with_capacity(boundary.len());
    let mut punctures = Vec::new();
    for &face in boundary {
        match face.sigma() {
            0 if face.cell() < space.first(dim - 1) => punctures.push(face),
            0 => half_facets.extend([1, -1].map(|sigma| Incidence::new(face.cell(), sigma))),
            _ => half_facets.push(face),
        }
    }
    let indexes = shells(space, cell, &half_facets);
    if indexes.len() == 1 {
        return None;
    }
    let shells: Vec<Vec<Incidence>> = indexes
        .iter()
        .map(|indexes| {
            indexes
                .iter()
                .map(|&index| half_facets[index as usize])
                .collect()
        })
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
            .map(|(index, shell)| Entry::new(index, bounds(shell)))
            .collect(),
    );
    let probe_beside = |shell: &[Incidence]| {
        space
            .probe_in(shell[0].cell())
            .step(space.direction_into(cell, shell[0]))
    };
    let contains =
        |index: u32, probe: &Probe| space.chain_winding(outer[index as usize], axes, probe) != 0;
    // Finds the smallest outer shell around a point `probe` that lies at `face`.
    let enclosing_shell = |face: u32, probe: Probe| {
        let mut near = Vec::new();
        tree.search(&space.bounds(space.anchor(face)), |index| near.push(index));
        // The shell with the most facets is the costliest to test, and is the answer if no other
        // shell is.
        near.sort_by_key(|&index| outer[index as usize].len());
        let longest = near.pop().unwrap_or(0);
        near.retain(|&index| contains(index, &probe));
        if !near.is_empty() && contains(longest, &probe) {
            near.push(longest);
        }
        near.into_iter()
            .reduce(|x, y| {
                if contains(x, &probe_beside(outer[y as usize])) {
                    y
                } else {
                    x
                }
            })
            .unwrap_or(longest)
    };
    let mut assigned: Vec<(u32, Incidence)> = (0..)
        .zip(&outer)
        .flat_map(|(index, shell)| shell.iter().map(move |&half| (index, half)))
        .collect();
    for shell in inner {
        let index = enclosing_shell(shell[0].cell(), probe_beside(shell));
        assigned.extend(shell.iter().map(|&half| (index, half)));
    }
    assigned.extend(punctures.iter().map(|&face| {
        (
            enclosing_shell(face.cell(), space.probe_in(face.cell())),
            face,
        )
    }));
    sort_by(&mut assigned, Ord::cmp);
    // The two halves of a slit that end up in the same component become one slit again.
    let mut boundaries = Lists::default();
    for component in assigned.chunk_by(|x, y| x.0 == y.0) {
        boundaries.push(
            component
                .chunk_by(|x, y| x.1.cell() == y.1.cell())
                .map(|half_facets| half_facets[0].1.times(Sign::from(half_facets.len() == 1))),
        );
    }
    Some(boundaries)
}

/// Groups the half-facets of a cell into shells, and returns each shell as indexes into
/// `half_facets`.
fn shells(space: &Embedding, cell: u32, half_facets: &[Incidence]) -> Lists<u32> {
    let mut sets = UnionFind::new(half_facets.len());
    for at_ridge in hinges(space, half_facets).chunk_by(|x, y| x.ridge.cell() == y.ridge.cell()) {
        poll();
        match *at_ridge {
            [x, y] if x.ridge.sigma() * y.ridge.sigma() != 0 => sets.join(x.place, y.place),
            _ => join_around(space, cell, half_facets, at_ridge, &mut sets),
        }
    }
    sets.into_lists()
}

/// Sorts the half-facets around one ridge by angle, and joins in `sets` the two that enclose each
/// wedge of the cell. `at_ridge` lists the half-facets that have this ridge.
fn join_around(
    space: &Embedding,
    cell: u32,
    half_facets: &[Incidence],
    at_ridge: &[Hinge],
    sets: &mut UnionFind,
) {
    /// A half-facet where it leaves the ridge. If the ridge is a slit in the facet, the half-facet
    /// leaves it in two directions, and has two of these.
    struct Spoke<'a> {
        /// The index of the half-facet in `half_facets`.
        index: u32,
        /// The facet, with the sigma that the ridge has in this part of the facet.
        facet: Incidence,
        /// A direction that leads from the ridge into this part of the facet.
        direction: Vector<'a>,
        /// Whether the cell lies counterclockwise of this part of the facet.
        starts_wedge: bool,
        /// The angle from the first spoke: 0 for none, 1 for less than a half turn, 2 for a half
        /// turn, and 3 for more.
        angle_rank: Sign,
    }
    let ridge = at_ridge[0].ridge.cell();
    let mut spokes = Vec::new();
    for hinge in at_ridge {
        let half = half_facets[hinge.place as usize];
        for sigma in [1, -1]
            .into_iter()
            .filter(|&sigma| hinge.ridge.sigma() != -sigma)
        {
            let direction = space.direction_into(half.cell(), Incidence::new(ridge, sigma));
            spokes.push(Spoke {
                index: hinge.place,
                facet: Incidence::new(half.cell(), sigma),
                direction,
                starts_wedge: half.sigma() != sigma,
                angle_rank: 0,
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
    let first_facet = spokes[0].facet;
    let reference = spokes[0].direction;
    for spoke in spokes.iter_mut().filter(|spoke| spoke.facet != first_facet) {
        poll();
        spoke.angle_rank = 2 - turn(reference, spoke.direction);
    }
    spokes.sort_by(|x, y| {
        poll();
        let within = || {
            if x.angle_rank % 2 == 1 && x.facet != y.facet {
                turn(y.direction, x.direction).cmp(&0)
            } else {
                Ordering::Equal
            }
        };
        x.angle_rank
            .cmp(&y.angle_rank)
            .then_with(within)
            .then(x.starts_wedge.cmp(&y.starts_wedge))
    });
    for (spoke, next) in spokes
        .iter()
        .zip(spokes.iter().cycle().skip(1))
        .filter(|(spoke, _)| spoke.starts_wedge)
    {
        sets.join(spoke.index, next.index);
    }
}
