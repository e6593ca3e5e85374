//! The cells around a result cell whose parents are not transversal: they touch, or lie along each other.
//!
//! A coface is a pair from the parents' stars whose flats meet in one dimension more. That flat has two sides of the
//! cell, and a side belongs to the pair if a step in its direction ends in both.

use std::cell::{RefCell, RefMut};

use smallvec::SmallVec;

use super::orientation::{common_directions, with_meet};
use super::star::{Shape, Star};
use super::twins::Kinship;
use super::{OUTSIDE, Spaces};
use crate::exact::{Axes, Sign, Span, Vector};
use crate::index::{Entry, Tree};
use crate::limits::{MAX_DIM, poll};

/// A set of sides. One stands for the side on which the cell has sigma +1 in standard orientations, or for a
/// direction; the other for the opposite.
type Sides = u8;
const BOTH: Sides = 3;

fn sides_of(sigma: Sign) -> Sides {
    [2, BOTH, 1][(sigma + 1) as usize]
}

/// A result cell that has the junction's cell in its boundary.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// In the stars; `usize::MAX` for the outside.
    members: [usize; 2],
    pub dim: usize,
    sides: Sides,
}

impl Claim {
    /// With both cells in the standard orientations of their flats.
    pub fn sigma(&self) -> Sign {
        [0, 1, -1, 0][self.sides as usize]
    }
}

/// The sum of the flats of two members, kept from one pair to the next.
struct Sum<'a> {
    /// The directions of a's parent, those of b's, and then the rays.
    span: Span<'a>,
    /// The axes and the sign of the span without the rays, once it is needed.
    base: Option<(Axes, Sign)>,
    /// The side that each vector of the span is from.
    owners: Vec<usize>,
    /// The rays that the span held already, with their sides.
    spanned: Vec<(usize, Vector<'a>)>,
}

pub struct Junction<'a> {
    stars: [Star<'a>; 2],
    dim: usize,
    sum: RefCell<Sum<'a>>,
    pub claims: Vec<Claim>,
}

impl<'a> Junction<'a> {
    pub fn new(spaces: Spaces<'a>) -> Self {
        let sum = Sum { span: Span::of([]), base: None, owners: Vec::new(), spanned: Vec::new() };
        Self { stars: spaces.map(Star::new), dim: 0, sum: sum.into(), claims: Vec::new() }
    }

    pub fn parents(&self, claim: &Claim) -> [u32; 2] {
        let parent =
            |side: usize| self.stars[side].members.get(claim.members[side]).map_or(OUTSIDE, |member| member.cell);
        [parent(0), parent(1)]
    }

    fn spaces(&self) -> Spaces<'a> {
        [self.stars[0].space, self.stars[1].space]
    }

    /// Starts on a result cell, and finds its cofaces that have a parent in each complex.
    pub fn visit(&mut self, parents: [u32; 2], dim: usize, kinship: &impl Fn(u32, u32) -> Kinship) {
        const CROWD: usize = 2000;
        (self.dim, self.sum.get_mut().base) = (dim, None);
        self.stars.iter_mut().zip(parents).for_each(|(star, parent)| star.centre_on(parent));
        let mut claims = std::mem::take(&mut self.claims);
        claims.clear();
        let [a, b] = &self.stars;
        let (n, bases) = (a.space.n(), [a.members[0].dim, b.members[0].dim]);
        let mut test = |i: usize, j: usize| {
            let (x, y) = (&a.members[i], &b.members[j]);
            // Their flats meet in at least `x.dim + y.dim - n` dimensions.
            let sides = match kinship(x.cell, y.cell) {
                _ if x.dim + y.dim > n + dim + 1 => 0,
                Kinship::Apart => 0,
                Kinship::Equal if x.dim == dim + 1 && x.rise == 1 => sides_of(a.standard_sigma(i)),
                Kinship::Equal => 0,
                Kinship::Unknown if x.dim == n && y.dim == n => {
                    sides_of(a.standard_sigma(i)) & sides_of(b.standard_sigma(j))
                }
                Kinship::Unknown => self.sides([i, j]),
            };
            if sides != 0 {
                claims.push(Claim { members: [i, j], dim: dim + 1, sides });
            }
        };
        let [xs, ys] = [0, 1].map(|side| usize::from(bases[side] == dim)..self.stars[side].members.len());
        if bases == [dim; 2] && xs.len().min(ys.len()) > 8 && xs.len() * ys.len() > CROWD {
            let flat = a.space.span(a.base());
            let tree = |star: &Star<'a>| {
                Tree::new((1..star.members.len()).map(|i| Entry::new(i as u32, star.directions(i, &flat))).collect())
            };
            tree(a).join(&tree(b), |_, _| false, |x, y| test(x.item as usize, y.item as usize));
        } else {
            for i in xs {
                poll();
                ys.clone().for_each(|j| test(i, j));
            }
        }
        self.claims = claims;
    }

    /// Extends the sum of the parents' flats by the rays of two corners.
    fn gather(&self, members: [usize; 2]) -> RefMut<'_, Sum<'a>> {
        let ([a, b], mut sum) = (&self.stars, self.sum.borrow_mut());
        let Sum { span, base, owners, spanned } = &mut *sum;
        let &mut (axes, sign) = base.get_or_insert_with(|| {
            *span = a.space.span(a.base());
            if b.members[0].dim > self.dim {
                b.space.span(b.base()).vectors.iter().for_each(|&vector| _ = span.grow(vector));
            }
            owners.clear();
            owners.extend((0..span.dim()).map(|i| usize::from(i >= a.members[0].dim)));
            (span.axes, span.sign)
        });
        span.vectors.truncate(axes.count());
        owners.truncate(axes.count());
        spanned.clear();
        (span.axes, span.sign) = (axes, sign);
        for (side, star) in self.stars.iter().enumerate() {
            for &ray in &star.corner(members[side]).rays {
                if span.grow(ray) { owners.push(side) } else { spanned.push((side, ray)) }
            }
        }
        sum
    }

    /// The sides that belong to a pair of members.
    fn sides(&self, members: [usize; 2]) -> Sides {
        // The flats meet in one more dimension if there is just one relation. It equates a vector in the flat of one
        // member with a vector in the other's, and that is the direction of the step.
        let mut sum = self.gather(members);
        let Sum { span, base, owners, spanned } = &mut *sum;
        let [(last_side, last)] = spanned[..] else { return 0 };
        let first_ray = base.map_or(0, |base| base.0.count());
        let mut signs = [0; MAX_DIM];
        let mut coefficient = |i: usize| span.coefficient(i, last) * if owners[i] == last_side { -1 } else { 1 };
        let shapes = [self.stars[0].corner(members[0]).shape, self.stars[1].corner(members[1]).shape];
        let mut ways = BOTH;
        for side in (0..2).filter(|&side| members[side] != 0) {
            // Whether a ray has the coefficient -1, 0, +1.
            let mut seen = [false, false, side == last_side];
            for i in (first_ray..owners.len()).filter(|&i| owners[i] == side) {
                signs[i] = coefficient(i);
                seen[(signs[i] + 1) as usize] = true;
            }
            ways &= match (shapes[side], seen) {
                (_, [false, _, false]) => 0,
                (Shape::Convex, [false, false, true]) => 1,
                (Shape::Convex, [true, false, false]) => 2,
                (Shape::Convex, _) => 0,
                (Shape::Reflex, [negative, _, positive]) => Sides::from(negative) | Sides::from(positive) << 1,
                (Shape::TwoSided | Shape::General, _) => BOTH,
            };
            if ways == 0 {
                return 0;
            }
        }
        // A parent that is one dimension up from the cell has the coface's flat, and knows the side.
        let known = (0..2)
            .map(|side| (&self.stars[side], members[side]))
            .filter(|(star, i)| star.members[*i].dim == self.dim + 1);
        let known = known.map(|(star, i)| star.standard_sigma(i)).find(|&sigma| sigma != 0);
        if !shapes.contains(&Shape::General) && (ways == BOTH || known.is_some()) {
            return known.map_or(BOTH, sides_of);
        }

        (0..first_ray).for_each(|i| signs[i] = coefficient(i));
        let terms = |side: usize| {
            (0..owners.len()).filter(|&i| owners[i] == side && signs[i] != 0).collect::<SmallVec<[usize; 8]>>()
        };
        let constructed;
        let direction = match (&terms(last_side)[..], &terms(1 - last_side)[..]) {
            ([], _) => last,
            (_, &[only]) => span.vectors[only].signed(signs[only]),
            _ => {
                span.vectors.push(last);
                constructed =
                    common_directions(&span.vectors, |i| owners.get(i).is_none_or(|&owner| owner == last_side));
                Vector::position(constructed[0].get())
            }
        };
        let leads = |way: Sign| {
            let general = |side: usize| {
                shapes[side] != Shape::General || self.stars[side].leads_into(members[side], direction.signed(way))
            };
            ways & sides_of(way) != 0 && general(0) && general(1)
        };
        match (leads(1), leads(-1)) {
            (false, false) => 0,
            (true, true) => BOTH,
            (forward, _) => {
                sides_of(known.unwrap_or_else(|| self.sigma_toward(direction.signed(if forward { 1 } else { -1 }))))
            }
        }
    }

    /// The sigma, in standard orientations, of the cell in a coface that lies in the direction `inward`.
    fn sigma_toward(&self, inward: Vector) -> Sign {
        with_meet(self.spaces(), self.stars.each_ref().map(Star::base), self.dim, |own| {
            Span::of([inward.signed(-1)].into_iter().chain(own.iter().copied())).sign
                * Span::of(own.iter().copied()).sign
        })
    }

    /// Adds the pairs two or more dimensions up that surround the cell with nothing between.
    pub fn find_punctures(&mut self, kinship: &impl Fn(u32, u32) -> Kinship) {
        // The pair's flat meets no boundary cell of either corner, which a corner below three dimensions prevents.
        let roomy = |star: &Star| -> SmallVec<[usize; 4]> {
            let high = (0..star.members.len()).filter(|&i| star.members[i].dim >= self.dim + 2);
            high.filter(|&i| {
                star.is_whole(i) || star.members[i].rise > 2 && !star.space.is_simplex(star.members[i].cell)
            })
            .collect()
        };
        let xs = roomy(&self.stars[0]);
        let ys = if xs.is_empty() { SmallVec::new() } else { roomy(&self.stars[1]) };
        for (i, j) in xs.iter().flat_map(|&i| ys.iter().map(move |&j| (i, j))) {
            poll();
            let [a, b] = &self.stars;
            let (x, y, n) = (&a.members[i], &b.members[j], a.space.n());
            if x.dim == n && !b.is_whole(j) || y.dim == n && !a.is_whole(i) || kinship(x.cell, y.cell) == Kinship::Apart
            {
                continue;
            }
            let (in_x, in_y) = (a.closure(i), b.closure(j));
            if self.claims.iter().any(|claim| in_x[claim.members[0]] && in_y[claim.members[1]]) {
                continue;
            }
            let dim = self.dim + self.gather([i, j]).spanned.len();
            let spaces = self.spaces();
            let surrounds = |all: &[Vector]| {
                with_meet(spaces, [a.base(), b.base()], self.dim, |own| {
                    let wider = Span::of(own.iter().chain(all).copied());
                    wider
                        .vectors
                        .get(own.len())
                        .is_some_and(|&direction| a.leads_into(i, direction) && b.leads_into(j, direction))
                })
            };
            if dim >= self.dim + 2 && with_meet(spaces, [x.cell, y.cell], dim, surrounds) {
                self.claims.push(Claim { members: [i, j], dim, sides: BOTH });
            }
        }
    }

    /// Adds the cells of one side that leave the cell into the other's outside: those that nothing there claims.
    pub fn find_unclaimed(&mut self, side: usize) {
        let star = &self.stars[side];
        let mut claimed: SmallVec<[Sides; 32]> = SmallVec::from_elem(0, star.members.len());
        for claim in self.claims.iter().filter(|claim| claim.members[side] != usize::MAX) {
            claimed[claim.members[side]] |= claim.sides;
        }
        for (i, member) in star.members.iter().enumerate() {
            let sides = if member.dim == self.dim + 1 {
                sides_of(star.standard_sigma(i)) & !claimed[i]
            } else if member.dim > self.dim && star.is_whole(i) && claimed[0] | claimed[i] == 0 {
                BOTH
            } else {
                0
            };
            if sides != 0 {
                claimed[i] |= sides;
                let members = if side == 0 { [i, usize::MAX] } else { [usize::MAX, i] };
                self.claims.push(Claim { members, dim: member.dim, sides });
            }
        }
    }
}
