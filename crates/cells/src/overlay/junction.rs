//! Finds the cofaces of a result cell whose parents touch or lie along each other. The cofaces are
//! the result cells that have it in their boundary.
//!
//! Where the two parents are transversal, which means that their flats together span the space,
//! `cells.rs` has a formula for the cofaces. Any other result cell is a *junction*, and its
//! neighbourhood has to be examined. The cells of a star are called its *members*. Each coface is
//! the intersection of a member of one parent's star with a member of the other parent's star, so
//! each pair of members is tried.
//!
//! ```text
//!   G  \  F  /  G     The face F of a has a corner p on the edge e of b.
//!      f\   /g        The face G of b is all that lies above e.
//!        \ /          The result vertex is (p, e).
//!   ------p------ e   The stars of its parents are {p, f, g, F} and {e, G}.
//! ```
//!
//! The flats of the pairs (f, G) and (g, G) have a line in common, and a short step from p along it
//! ends in both cells: these are result edges that start at p. The flats of (F, e) have a line in
//! common too, but a step along it misses F. Those of (f, e) have only the point in common. Those
//! of (F, G) have the whole plane in common: that result face is bounded by the two edges, and does
//! not list the vertex itself.
//!
//! Close to the result cell each member is a cone (see `star.rs`), so one infinitesimal step
//! decides for the whole neighbourhood. There are three cases, by what the flats of a pair have in
//! common:
//!
//! - Only the result cell's flat. Then the pair is not a coface.
//! - One more dimension. The result cell divides that common flat into two [`Sides`], and the pair
//!   lies on each side on which a step ends in both of its cells. One side gives the result cell
//!   the sigma +1, the other -1, and both together 0. See [`Junction::visit`].
//! - Two or more further dimensions. Usually the result cell then bounds the pair only through
//!   cells of the dimensions between, and is not listed in the pair's boundary. If there are no
//!   such cells, it is a puncture in the pair, with sigma 0. See [`Junction::add_punctures`].
//!
//! The part of a member on a side where no cell of the other complex lies is in the outside of that
//! complex. See [`Junction::add_outside`]. The three methods must be called in this order, since
//! each builds on the cofaces that the earlier ones found.

use polytope_kernel::exact::{Sign, Span, Vector};
use polytope_kernel::limits::poll;
use smallvec::SmallVec;

use super::directions::direction_trees;
use super::equal_cells::KnownRelation;
use super::flats::FlatSum;
use super::orientation::with_common_basis;
use super::sides::{RelativeSides, Sides};
use super::star::{CENTRE, ConeKind, Star};
use super::{OUTSIDE, Spaces};

/// Two stars are matched through an index of directions, instead of pair by pair, if each has more
/// members than this and they make more than [`MANY_PAIRS`] pairs.
const MANY_MEMBERS: usize = 8;
/// The number of pairs of members above which two stars may be matched through an index of
/// directions. Each star must also have more than [`MANY_MEMBERS`] members.
const MANY_PAIRS: usize = 2000;

/// A result cell that has the junction's current cell in its boundary.
#[derive(Clone, Copy, Debug)]
pub struct Coface {
    /// The coface's parents, as indexes among the members of the two stars. `None` is the outside.
    members: [Option<usize>; 2],
    /// The dimension of the coface.
    pub dim: usize,
    /// The sides of the junction's current cell on which the coface lies.
    sides: Sides,
}

impl Coface {
    /// Returns the sigma of the junction's current cell in this coface, with both cells in the
    /// standard orientations of their flats.
    pub fn sigma(&self) -> Sign {
        self.sides.sigma()
    }
}

/// Finds the cofaces of result cells whose parents touch or lie along each other. It works on one
/// result cell at a time, the *current* cell, and reuses its buffers. Arrays of two hold a's value
/// and then b's, and `operand` is an index into them.
pub struct Junction<'a> {
    /// The stars of the current cell's two parents.
    stars: [Star<'a>; 2],
    /// The dimension of the current cell.
    dim: usize,
    /// The workspace for intersecting the flats of two members.
    flats: FlatSum<'a>,
    /// The cofaces of the current cell that have been found so far.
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

    /// Returns the parents of a coface as cells of a and of b, or [`OUTSIDE`].
    pub fn parents(&self, coface: &Coface) -> [u32; 2] {
        let parent = |operand: usize| {
            coface.members[operand].map_or(OUTSIDE, |index| self.stars[operand].members[index].cell)
        };
        [parent(0), parent(1)]
    }

    fn spaces(&self) -> Spaces<'a> {
        [self.stars[0].space, self.stars[1].space]
    }

    /// Makes the result cell with these `parents` and the dimension `dim` the current cell, and
    /// finds those of its cofaces that are one dimension higher and have a parent in each complex.
    /// `compare` returns what is known about a cell of a and a cell of b without a geometric test.
    pub fn visit(
        &mut self,
        parents: [u32; 2],
        dim: usize,
        compare: &impl Fn(u32, u32) -> KnownRelation,
    ) {
        self.dim = dim;
        self.flats.clear_cache();
        self.cofaces.clear();
        for (star, parent) in self.stars.iter_mut().zip(parents) {
            star.centre_on(parent);
        }
        // A parent that has only the result cell's dimension cannot itself contain a coface.
        let is_too_low = self.stars.each_ref().map(|star| star.centre().dim == dim);
        let [xs, ys] = [0, 1].map(|operand| {
            (if is_too_low[operand] {
                CENTRE + 1
            } else {
                CENTRE
            })..self.stars[operand].members.len()
        });
        if is_too_low == [true; 2]
            && xs.len().min(ys.len()) > MANY_MEMBERS
            && xs.len() * ys.len() > MANY_PAIRS
        {
            return self.try_pairs_by_direction(compare);
        }
        for x in xs {
            poll();
            for y in ys.clone() {
                self.try_pair([x, y], compare);
            }
        }
    }

    /// Tries only the pairs of members that may extend in a common direction. This is for two large
    /// stars whose centres have the same flat, as at the middle of two fans of triangles.
    fn try_pairs_by_direction(&mut self, compare: &impl Fn(u32, u32) -> KnownRelation) {
        let flat = self.stars[0].space.span(self.stars[0].centre().cell);
        let [xs, ys] = direction_trees(&self.stars, &flat);
        let skips_no_group = |_, _| false;
        xs.join(&ys, skips_no_group, |x, y| {
            self.try_pair([x.item as usize, y.item as usize], compare)
        });
    }

    /// Adds a pair of members to the cofaces if their intersection is a coface one dimension higher
    /// than the current cell. The geometric test comes last, since it is slow.
    #[inline]
    fn try_pair(&mut self, members: [usize; 2], compare: &impl Fn(u32, u32) -> KnownRelation) {
        let ([a, b], n) = (&self.stars, self.stars[0].space.n());
        let x = &a.members[members[0]];
        let y = &b.members[members[1]];
        // Two flats through one point have at least `x.dim + y.dim - n` dimensions in common.
        if x.dim + y.dim > n + self.dim + 1 {
            return;
        }
        let sides = match compare(x.cell, y.cell) {
            KnownRelation::Disjoint => Sides::NONE,
            // The two members are the same cell. It is a coface if it is one dimension higher than
            // both the current cell and the parent.
            KnownRelation::Equal if x.dim == self.dim + 1 && x.cone_dim == 1 => a.sides(members[0]),
            KnownRelation::Equal => Sides::NONE,
            // Both members are full. The current cell lies within each or on its boundary, so each
            // star gives the sides of its member without a geometric test.
            KnownRelation::Unknown if x.dim == n && y.dim == n => {
                a.sides(members[0]).intersection(b.sides(members[1]))
            }
            KnownRelation::Unknown => self.sides_by_geometry(members),
        };
        if sides != Sides::NONE {
            self.cofaces.push(Coface {
                members: members.map(Some),
                dim: self.dim + 1,
                sides,
            });
        }
    }

    /// Returns the sides of the current cell on which both members lie.
    ///
    /// If their flats have exactly one dimension more in common than the current cell has,
    /// `flats.rs` finds a direction in the common flat, as a combination of the rays of either
    /// member's cone. The two sides are then first known as [`RelativeSides`]: along that
    /// direction, and against it. Finding which of them is the positive side costs another
    /// determinant, and is often not needed.
    fn sides_by_geometry(&mut self, members: [usize; 2]) -> Sides {
        let Self {
            stars, dim, flats, ..
        } = self;
        if flats.extra_common_dims(stars, *dim, members) != 1 {
            return Sides::NONE;
        }
        let mut equation = flats.equation();

        // The signs of the rays' coefficients tell whether the common direction or its opposite can
        // lead into each cone: into a convex cone, for example, only if all are positive. A parent
        // itself surrounds the current cell, and rules out neither.
        let kinds = [0, 1].map(|operand| stars[operand].cone(members[operand]).kind);
        let mut possible = RelativeSides::BOTH;
        for operand in (0..2).filter(|&operand| members[operand] != CENTRE) {
            possible =
                possible.intersection(kinds[operand].sides_entering(equation.ray_signs(operand)));
            if possible == RelativeSides::NONE {
                return Sides::NONE;
            }
        }

        // The signs decide unless a cone is `General`, which means too complicated for them. Such a
        // cone needs a test of the direction itself.
        let only_side = only_side(stars, *dim, members);
        if !kinds.contains(&ConeKind::General)
            && (possible == RelativeSides::BOTH || only_side.is_some())
        {
            return only_side.unwrap_or(Sides::BOTH);
        }
        equation.with_direction(|direction| {
            let enters = |operand: usize, step: Vector| {
                kinds[operand] != ConeKind::General
                    || stars[operand].leads_into(members[operand], step)
            };
            let backward = direction.signed(-1);
            let is_forward = possible.forward && enters(0, direction) && enters(1, direction);
            let is_backward = possible.backward && enters(0, backward) && enters(1, backward);
            match (is_forward, is_backward) {
                (false, false) => Sides::NONE,
                (true, true) => Sides::BOTH,
                (true, false) => only_side.unwrap_or_else(|| side_toward(stars, *dim, direction)),
                (false, true) => only_side.unwrap_or_else(|| side_toward(stars, *dim, backward)),
            }
        })
    }

    /// Adds the cofaces in which the current cell is a puncture: the pairs of members whose
    /// intersection is two or more dimensions higher and surrounds the current cell, with no coface
    /// in between. For example, a point of a within a face of b is a puncture in that face, as is a
    /// line within a solid. Call this after [`Self::visit`].
    pub fn add_punctures(&mut self, compare: &impl Fn(u32, u32) -> KnownRelation) {
        let xs = self.puncture_candidates(0);
        let ys = if xs.is_empty() {
            SmallVec::new()
        } else {
            self.puncture_candidates(1)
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

    /// Returns the members of one star that may be a parent of a coface in which the current cell
    /// is a puncture. It may return a few members too many.
    ///
    /// The common flat of such a pair of parents must pass through each member's cone without
    /// meeting the cone's boundary. That is possible if the cone has no boundary. It is also
    /// possible at a concavity, as for a plane through the tip of a pit in a solid. A concavity
    /// needs a cone of at least three dimensions, and a simplex has no concavity.
    fn puncture_candidates(&self, operand: usize) -> SmallVec<[usize; 4]> {
        let star = &self.stars[operand];
        let may_be_punctured = |&index: &usize| {
            let member = &star.members[index];
            member.dim >= self.dim + 2
                && (star.surrounds_centre(index)
                    || member.cone_dim > 2 && !star.space.is_simplex(member.cell))
        };
        (0..star.members.len()).filter(may_be_punctured).collect()
    }

    /// Returns the dimension of the intersection of two members, if the current cell is a puncture
    /// in that intersection.
    fn punctured_dim(
        &mut self,
        [x, y]: [usize; 2],
        compare: &impl Fn(u32, u32) -> KnownRelation,
    ) -> Option<usize> {
        let ([a, b], spaces) = (&self.stars, self.spaces());
        let cells = [a.members[x].cell, b.members[y].cell];
        let n = a.space.n();
        // If one member is full, the common flat is the other member's flat, so any boundary of the
        // other member lies in the common flat.
        let has_boundary_in_common_flat = a.members[x].dim == n && !b.surrounds_centre(y)
            || b.members[y].dim == n && !a.surrounds_centre(x);
        if has_boundary_in_common_flat
            || compare(cells[0], cells[1]) == KnownRelation::Disjoint
            || self.has_coface_below([x, y])
        {
            return None;
        }
        let dim = self.dim + self.flats.extra_common_dims(&self.stars, self.dim, [x, y]);
        // No boundary of the pair's intersection comes near the current cell, so it contains either
        // all directions in the common flat or none, and one direction is enough to test.
        // `with_common_basis` gives a basis of the directions that two cells' flats have in common,
        // and `Span::of` drops dependent vectors.
        let contains_a_direction = |common: &[Vector]| {
            with_common_basis(
                spaces,
                [a.centre().cell, b.centre().cell],
                self.dim,
                |basis| {
                    let wider = Span::of(basis.iter().chain(common).copied());
                    wider.vectors.get(basis.len()).is_some_and(|&direction| {
                        a.leads_into(x, direction) && b.leads_into(y, direction)
                    })
                },
            )
        };
        (dim >= self.dim + 2 && with_common_basis(spaces, cells, dim, contains_a_direction))
            .then_some(dim)
    }

    /// Returns whether one of the cofaces found so far lies in the closures of both members.
    fn has_coface_below(&self, [x, y]: [usize; 2]) -> bool {
        let closures = [self.stars[0].closure(x), self.stars[1].closure(y)];
        let is_below = |coface: &Coface, operand: usize| {
            coface.members[operand].is_some_and(|member| closures[operand][member])
        };
        self.cofaces
            .iter()
            .any(|coface| is_below(coface, 0) && is_below(coface, 1))
    }

    /// Adds the cofaces in which a member of the star of `operand` meets the outside of the other
    /// complex. No cells of that other complex may overlap. Call this after [`Self::visit`] and
    /// [`Self::add_punctures`].
    pub fn add_outside(&mut self, operand: usize) {
        let star = &self.stars[operand];
        // The sides on which each member is already covered by a coface.
        let mut covered: SmallVec<[Sides; 32]> =
            SmallVec::from_elem(Sides::NONE, star.members.len());
        for coface in &self.cofaces {
            if let Some(member) = coface.members[operand] {
                covered[member] = covered[member].union(coface.sides);
            }
        }
        for (index, member) in star.members.iter().enumerate() {
            // The parent is the first member, so its own part in the outside is in `covered` before
            // any higher member is examined.
            let has_no_coface_yet = covered[CENTRE].union(covered[index]) == Sides::NONE;
            let sides = if member.dim == self.dim + 1 {
                star.sides(index).difference(covered[index])
            } else if member.dim > self.dim && star.surrounds_centre(index) && has_no_coface_yet {
                // Near the current cell, the member's closure has only the member and the parent,
                // and neither contains a coface that comes in between. So the current cell is a
                // puncture in the member.
                Sides::BOTH
            } else {
                Sides::NONE
            };
            if sides != Sides::NONE {
                covered[index] = covered[index].union(sides);
                let members = if operand == 0 {
                    [Some(index), None]
                } else {
                    [None, Some(index)]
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

/// Returns the one side of the result cell on which a pair of members can lie, or `None` if neither
/// member determines that.
///
/// The flat of a member that is one dimension higher than the result cell is the pair's common
/// flat. If such a member lies on only one side of the result cell, so does the pair.
#[inline]
fn only_side(stars: &[Star; 2], dim: usize, members: [usize; 2]) -> Option<Sides> {
    let has_the_common_flat =
        |&operand: &usize| stars[operand].members[members[operand]].dim == dim + 1;
    (0..2)
        .filter(has_the_common_flat)
        .map(|operand| stars[operand].sides(members[operand]))
        .find(|&sides| sides != Sides::BOTH)
}

/// Returns the side of the result cell to which the direction `step` leads. A facet has the sigma
/// +1 if the outward direction, followed by the facet's own directions, has the orientation of the
/// coface.
fn side_toward(stars: &[Star; 2], dim: usize, step: Vector) -> Sides {
    let spaces = [stars[0].space, stars[1].space];
    let parents = [stars[0].centre().cell, stars[1].centre().cell];
    Sides::of_sigma(with_common_basis(spaces, parents, dim, |basis| {
        let outward_first = Span::of([step.signed(-1)].into_iter().chain(basis.iter().copied()));
        outward_first.sign * Span::of(basis.iter().copied()).sign
    }))
}
