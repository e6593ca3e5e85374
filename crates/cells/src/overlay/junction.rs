//! Finds the cofaces of a result cell whose parents touch or lie along each other: the result cells
//! that it bounds.
//!
//! A cell's *flat* is the line, plane or higher space that it spans, and its *star* is itself and
//! all that it bounds. Its *sigma* in a coface is the sign with which that lists it. Where the two
//! parents cross squarely, so that their flats span the space, `cells.rs` has a formula. Any other
//! place is a *junction*, and there we look around. A coface is the intersection of a *member* of
//! the star of one parent with a member of the star of the other, so each pair is tried.
//!
//! ```text
//!   G  \  F  /  G    a's face F has a corner p on b's edge e. b's face G is all that is above e. The result vertex is
//!      f\   /g       (p, e), and the stars are {p, f, g, F} and {e, G}. The pairs (f, G) and (g, G) have a line in common,
//!        \ /         and a step along it ends in both cells: they are result edges that start here. (F, e) has a line in
//!   ------p------ e  common too, but a step along it misses F. (f, e) has only the point. (F, G) has the whole plane:
//!                    that face is bounded by the two edges, and does not list the vertex itself.
//! ```
//!
//! Close to the result cell each member is a cone (see `star.rs`), so one short step tells for all
//! that is near. The flats of a pair have in common:
//!
//! - No more than the result cell's flat. Then the pair is no coface.
//! - One dimension more. The result cell divides that flat in two [`Sides`], and the pair lies on
//!   those on which a step ends in both of its cells. One side gives the sigma +1, the other -1,
//!   and both 0. See [`Junction::visit`].
//! - Two or more. Mostly the result cell then bounds the pair by way of cells between the two, and
//!   is not listed in its boundary. If there are none, it is a puncture in it, with sigma 0. See
//!   [`Junction::add_punctures`].
//!
//! What is left of a member on a side where no cell of the other complex lies is in that complex's
//! outside. See [`Junction::add_outside`]. The three methods are called in this order, and each
//! builds on what the earlier ones found.

use polytope_kernel::exact::{Sign, Span, Vector};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::directions::direction_trees;
use super::flats::FlatSum;
use super::orientation::with_meet;
use super::sides::{Sides, Ways};
use super::star::{CENTRE, ConeKind, Star};
use super::twins::Comparison;
use super::{OUTSIDE, Spaces};

/// Stars that each have more members than this, and more pairs than `MANY_PAIRS`, are matched by
/// their directions.
const MANY_MEMBERS: usize = 8;
const MANY_PAIRS: usize = 2000;

/// A result cell that has the junction's cell in its boundary.
#[derive(Clone, Copy, Debug)]
pub struct Coface {
    /// Its parents, as members of the two stars. `None` is the outside.
    members: [Option<usize>; 2],
    pub dim: usize,
    sides: Sides,
}

impl Coface {
    /// Of the junction's cell in this, with both in the standard orientations of their flats.
    pub fn sigma(&self) -> Sign {
        self.sides.sigma()
    }
}

/// One result cell at a time. Arrays of two hold a's, then b's, and `source` is a place in them.
pub struct Junction<'a> {
    /// Of the two parents.
    stars: [Star<'a>; 2],
    /// Of the result cell.
    dim: usize,
    flats: FlatSum<'a>,
    /// Those found so far.
    pub cofaces: Vec<Coface>,
}

impl<'a> Junction<'a> {
    pub fn new(spaces: Spaces<'a>) -> Self {
        Self {
            stars: spaces.map(Star::new),
            dim: 0,
            flats: FlatSum::new(),
            cofaces: Vec::new(),
        }
    }

    /// The cells of a and of b whose intersection a coface is.
    pub fn parents(&self, coface: &Coface) -> [u32; 2] {
        let parent = |source: usize| {
            coface.members[source].map_or(OUTSIDE, |place| self.stars[source].members[place].cell)
        };
        [parent(0), parent(1)]
    }

    fn spaces(&self) -> Spaces<'a> {
        [self.stars[0].space, self.stars[1].space]
    }

    /// Moves to a result cell, and finds its cofaces that are one dimension higher and have a
    /// parent in each complex. `compare` tells what is known of a cell of a and one of b without
    /// geometry.
    pub fn visit(
        &mut self,
        parents: [u32; 2],
        dim: usize,
        compare: &impl Fn(u32, u32) -> Comparison,
    ) {
        self.dim = dim;
        self.flats.clear_cache();
        self.cofaces.clear();
        for (star, parent) in self.stars.iter_mut().zip(parents) {
            star.centre_on(parent);
        }
        // A parent that is no larger than the result cell cannot hold a coface itself.
        let is_too_low = self.stars.each_ref().map(|star| star.centre().dim == dim);
        let [xs, ys] = [0, 1].map(|source| {
            (if is_too_low[source] {
                CENTRE + 1
            } else {
                CENTRE
            })..self.stars[source].members.len()
        });
        if is_too_low == [true; 2]
            && xs.len().min(ys.len()) > MANY_MEMBERS
            && xs.len() * ys.len() > MANY_PAIRS
        {
            return self.try_pairs_with_like_directions(compare);
        }
        for x in xs {
            poll();
            for y in ys.clone() {
                self.try_pair([x, y], compare);
            }
        }
    }

    /// For two large stars whose centres have the same flat, as at the middle of two fans of
    /// triangles.
    fn try_pairs_with_like_directions(&mut self, compare: &impl Fn(u32, u32) -> Comparison) {
        let flat = self.stars[0].space.span(self.stars[0].centre().cell);
        let [xs, ys] = direction_trees(&self.stars, &flat);
        let passes_no_group = |_, _| false;
        xs.join(&ys, passes_no_group, |x, y| {
            self.try_pair([x.item as usize, y.item as usize], compare)
        });
    }

    /// Adds a pair of members if it is a coface one dimension higher. Geometry comes last, since it
    /// is slow.
    #[inline]
    fn try_pair(&mut self, members: [usize; 2], compare: &impl Fn(u32, u32) -> Comparison) {
        let ([a, b], n) = (&self.stars, self.stars[0].space.n());
        let x = &a.members[members[0]];
        let y = &b.members[members[1]];
        // Two flats through one point have at least `x.dim + y.dim - n` dimensions in common.
        if x.dim + y.dim > n + self.dim + 1 {
            return;
        }
        let sides = match compare(x.cell, y.cell) {
            Comparison::Disjoint => Sides::NONE,
            // They are one cell of both complexes. That is a coface if it lies one dimension above
            // the parent, its `rise`.
            Comparison::Equal if x.dim == self.dim + 1 && x.rise == 1 => a.sides(members[0]),
            Comparison::Equal => Sides::NONE,
            // Both fill the space. The result cell is within each or on its boundary, and each
            // knows its own side.
            Comparison::Unknown if x.dim == n && y.dim == n => {
                a.sides(members[0]).common(b.sides(members[1]))
            }
            Comparison::Unknown => self.sides_by_geometry(members),
        };
        if sides != Sides::NONE {
            self.cofaces.push(Coface {
                members: members.map(Some),
                dim: self.dim + 1,
                sides,
            });
        }
    }

    /// The sides of the result cell on which both members lie.
    ///
    /// If their flats have just one more dimension in common, `flats.rs` finds a direction in it,
    /// as a combination of the rays of either member's cone. The two sides are then first known as
    /// [`Ways`]: along that direction, and against it. Which of them is the positive side costs
    /// another determinant, and is often not needed.
    fn sides_by_geometry(&mut self, members: [usize; 2]) -> Sides {
        let Self {
            stars, dim, flats, ..
        } = self;
        if flats.further_common_dims(stars, *dim, members) != 1 {
            return Sides::NONE;
        }
        let mut equation = flats.equation();

        // The signs in that combination tell which ways can lead into each cone: into a convex one,
        // for example, only if all are positive. A parent itself lies all around the result cell,
        // and rules out neither way.
        let kinds = [0, 1].map(|source| stars[source].cone(members[source]).kind);
        let mut ways = Ways::BOTH;
        for source in (0..2).filter(|&source| members[source] != CENTRE) {
            ways = ways.common(kinds[source].ways_in(equation.ray_signs(source)));
            if ways == Ways::NONE {
                return Sides::NONE;
            }
        }

        // The signs have settled it, unless a cone is general: too complicated for them. That one
        // needs a real step.
        let only_side = only_side(stars, *dim, members);
        if !kinds.contains(&ConeKind::General) && (ways == Ways::BOTH || only_side.is_some()) {
            return only_side.unwrap_or(Sides::BOTH);
        }
        equation.with_direction(|direction| {
            let enters = |source: usize, step: Vector| {
                kinds[source] != ConeKind::General
                    || stars[source].leads_into(members[source], step)
            };
            let backward = direction.signed(-1);
            let is_forward = ways.forward && enters(0, direction) && enters(1, direction);
            let is_backward = ways.backward && enters(0, backward) && enters(1, backward);
            match (is_forward, is_backward) {
                (false, false) => Sides::NONE,
                (true, true) => Sides::BOTH,
                (true, false) => only_side.unwrap_or_else(|| side_toward(stars, *dim, direction)),
                (false, true) => only_side.unwrap_or_else(|| side_toward(stars, *dim, backward)),
            }
        })
    }

    /// After [`Self::visit`], adds the pairs two or more dimensions higher that lie all around the
    /// result cell, with no coface between. A point of a within a face of b is such a puncture in
    /// that face, as is a line within a solid.
    pub fn add_punctures(&mut self, compare: &impl Fn(u32, u32) -> Comparison) {
        let xs = self.may_be_punctured(0);
        let ys = if xs.is_empty() {
            SmallVec::new()
        } else {
            self.may_be_punctured(1)
        };
        for &x in &xs {
            for &y in &ys {
                poll();
                if let Some(dim) = self.punctured_dim([x, y], compare) {
                    self.cofaces.push(Coface {
                        members: [Some(x), Some(y)],
                        dim,
                        sides: Sides::BOTH,
                    });
                }
            }
        }
    }

    /// The common flat of a punctured pair must pass through a member's cone without meeting its
    /// boundary. That can be if the cone has no boundary. It can also be in a dent, as for a plane
    /// through the tip of a pit in a solid. A dent takes three dimensions above the parent, and a
    /// simplex has none. This picks a few members too many.
    fn may_be_punctured(&self, source: usize) -> SmallVec<[usize; 4]> {
        let star = &self.stars[source];
        let has_room = |&place: &usize| {
            let member = &star.members[place];
            member.dim >= self.dim + 2
                && (star.surrounds_centre(place)
                    || member.rise > 2 && !star.space.is_simplex(member.cell))
        };
        (0..star.members.len()).filter(has_room).collect()
    }

    /// The dimension of a pair's intersection, if the result cell is a puncture in that.
    fn punctured_dim(
        &mut self,
        [x, y]: [usize; 2],
        compare: &impl Fn(u32, u32) -> Comparison,
    ) -> Option<usize> {
        let ([a, b], spaces) = (&self.stars, self.spaces());
        let cells = [a.members[x].cell, b.members[y].cell];
        let n = a.space.n();
        // If one member fills the space, the common flat is that of the other, and any boundary of
        // that one lies in it.
        let shows_a_boundary = a.members[x].dim == n && !b.surrounds_centre(y)
            || b.members[y].dim == n && !a.surrounds_centre(x);
        if shows_a_boundary
            || compare(cells[0], cells[1]) == Comparison::Disjoint
            || self.has_coface_below([x, y])
        {
            return None;
        }
        let dim = self.dim
            + self
                .flats
                .further_common_dims(&self.stars, self.dim, [x, y]);
        // No boundary of the pair comes near, so it holds all directions in the common flat or
        // none. One is tried. `with_meet` gives a basis of what two cells' flats have in common,
        // and `Span::of` drops dependent vectors.
        let holds_a_direction = |common: &[Vector]| {
            with_meet(
                spaces,
                [a.centre().cell, b.centre().cell],
                self.dim,
                |own| {
                    let wider = Span::of(own.iter().chain(common).copied());
                    wider
                        .vectors
                        .get(own.len())
                        .is_some_and(|&off| a.leads_into(x, off) && b.leads_into(y, off))
                },
            )
        };
        (dim >= self.dim + 2 && with_meet(spaces, cells, dim, holds_a_direction)).then_some(dim)
    }

    /// Whether a coface that has been found lies in the closure of both members.
    fn has_coface_below(&self, [x, y]: [usize; 2]) -> bool {
        let closures = [self.stars[0].closure(x), self.stars[1].closure(y)];
        let is_below = |coface: &Coface, source: usize| {
            coface.members[source].is_some_and(|own| closures[source][own])
        };
        self.cofaces
            .iter()
            .any(|coface| is_below(coface, 0) && is_below(coface, 1))
    }

    /// After the other two, adds the cofaces in which a member of one star meets the outside of the
    /// other complex. No cells of that complex may overlap.
    pub fn add_outside(&mut self, source: usize) {
        let star = &self.stars[source];
        // For each member, the sides on which it lies in something already.
        let mut taken: SmallVec<[Sides; 32]> = SmallVec::from_elem(Sides::NONE, star.members.len());
        for coface in &self.cofaces {
            if let Some(own) = coface.members[source] {
                taken[own] = taken[own].with(coface.sides);
            }
        }
        for (place, member) in star.members.iter().enumerate() {
            // The parent comes first, so its own part in the outside is in `taken` before any
            // higher member is looked at.
            let has_no_coface_yet = taken[CENTRE].with(taken[place]) == Sides::NONE;
            let sides = if member.dim == self.dim + 1 {
                star.sides(place).without(taken[place])
            } else if member.dim > self.dim && star.surrounds_centre(place) && has_no_coface_yet {
                // Only this member and the parent are in its closure here, and no result cell in
                // either comes between. So the result cell is a puncture in it.
                Sides::BOTH
            } else {
                Sides::NONE
            };
            if sides != Sides::NONE {
                taken[place] = taken[place].with(sides);
                let members = if source == 0 {
                    [Some(place), None]
                } else {
                    [None, Some(place)]
                };
                self.cofaces.push(Coface {
                    members,
                    dim: member.dim,
                    sides,
                });
            }
        }
    }
}

/// A member that is one dimension higher than the result cell has the common flat for its own. If
/// it lies on just one side of the result cell, so does the pair. `None` if neither member tells.
#[inline]
fn only_side(stars: &[Star; 2], dim: usize, members: [usize; 2]) -> Option<Sides> {
    let has_the_common_flat =
        |&source: &usize| stars[source].members[members[source]].dim == dim + 1;
    (0..2)
        .filter(has_the_common_flat)
        .map(|source| stars[source].sides(members[source]))
        .find(|&sides| sides != Sides::BOTH)
}

/// The side of the result cell that a step leads to. A facet has the sigma +1 if the outward
/// direction, followed by its own directions, has the orientation of the coface.
fn side_toward(stars: &[Star; 2], dim: usize, step: Vector) -> Sides {
    let spaces = [stars[0].space, stars[1].space];
    let parents = [stars[0].centre().cell, stars[1].centre().cell];
    Sides::of_sigma(with_meet(spaces, parents, dim, |own| {
        let outward_first = Span::of([step.signed(-1)].into_iter().chain(own.iter().copied()));
        outward_first.sign * Span::of(own.iter().copied()).sign
    }))
}
