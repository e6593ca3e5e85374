//! The star of a cell: that cell, the *centre*, and all that have it in their closure. These are
//! its *members*.
//!
//! Seen from a point of the centre, each member is a *cone*: the directions in which a short step
//! ends in it. Steps along the centre make no difference, so a cone has as many dimensions as its
//! member has more than the centre, its *rise*. A face is a wedge at one of its corners, and so is
//! a solid at one of its edges.
//!
//! ```text
//!        \  convex  /
//!       u \        / v      The direction  x u + y v  leads into the convex wedge if x and y are both positive,
//!          \      /         and into the reflex one if either is negative.
//!           centre
//!           reflex
//! ```
//!
//! Most cones are like these two: they have as many edges, their *rays*, as dimensions. Then the
//! signs of a direction's coefficients tell whether it leads in, and no more of the member need be
//! looked at. For any other cone a point a short step from the centre is located in the whole
//! member, which is always right but slower.

use std::cell::OnceCell;
use std::ops::Range;

use polytope_kernel::exact::Vector;
use polytope_kernel::limits::{poll, sort_by};
use smallvec::SmallVec;

use super::sides::{Sides, Ways};
use crate::complex::{Embedding, Incidence};

/// The place of the centre among the members.
pub const CENTRE: usize = 0;

/// Which directions lead into a member, in terms of their coefficients in the rays of its cone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConeKind {
    /// Those whose coefficients are all positive. The centre itself has this kind, and no rays.
    Convex,
    /// Those with at least one negative coefficient: all but the convex cone on the same rays and
    /// its boundary.
    Reflex,
    /// There is one ray, and the member lies both along it and against it. The centre is a slit in
    /// it.
    TwoSided,
    /// The coefficients do not tell. The rays merely span the member's flat.
    General,
}

/// Which signs occur among the coefficients of a direction.
#[derive(Clone, Copy)]
pub struct CoefficientSigns {
    pub any_positive: bool,
    pub any_negative: bool,
    pub any_zero: bool,
}

impl ConeKind {
    /// Whether a direction leads into the cone, and whether its opposite does. For a general cone,
    /// whether they may.
    #[inline]
    pub fn ways_in(self, signs: CoefficientSigns) -> Ways {
        let CoefficientSigns {
            any_positive,
            any_negative,
            any_zero,
        } = signs;
        match self {
            // It runs along the centre.
            _ if !any_positive && !any_negative => Ways::NONE,
            Self::Convex => Ways {
                forward: !any_negative && !any_zero,
                backward: !any_positive && !any_zero,
            },
            Self::Reflex => Ways {
                forward: any_negative,
                backward: any_positive,
            },
            Self::TwoSided | Self::General => Ways::BOTH,
        }
    }
}

pub struct Cone<'a> {
    pub kind: ConeKind,
    /// With the directions of the centre, they are a basis of the member's flat.
    pub rays: SmallVec<[Vector<'a>; 3]>,
    /// For each ray, the member of rise 1 that it leads into. Empty in a general cone.
    ray_members: SmallVec<[u32; 4]>,
}

pub struct Member {
    pub cell: u32,
    pub dim: usize,
    /// Its dimension above the centre's.
    pub rise: usize,
    /// Its part of [`Star::links`].
    links: Range<usize>,
}

/// It moves from centre to centre, and keeps its buffers.
pub struct Star<'a> {
    pub space: &'a Embedding<'a>,
    /// By dimension, so the centre comes first.
    pub members: Vec<Member>,
    /// Of each member, once it has been needed. There may be more, which are empty.
    cones: Vec<OnceCell<Cone<'a>>>,
    /// Each incidence between members: the cell above, and the member below with its sigma in that.
    /// The latter is kept as an `Incidence` whose "cell" is a place among the members.
    links: Vec<(u32, Incidence)>,
}

impl<'a> Star<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        Self {
            space,
            members: Vec::new(),
            cones: Vec::new(),
            links: Vec::new(),
        }
    }

    /// Makes this the star of a cell. It grows upward, one dimension at a time: each member adds a
    /// link to each cell that it bounds, and the links to one cell, once sorted together, make that
    /// a member.
    pub fn centre_on(&mut self, centre: u32) {
        self.clear();
        let space = self.space;
        let lowest = self.space.dim(centre);
        self.add(Member {
            cell: centre,
            dim: lowest,
            rise: 0,
            links: 0..0,
        });
        // The links before this one lead to cells that are members already.
        let mut next = 0;
        for dim in lowest + 1..=space.n() {
            sort_by(&mut self.links[next..], Ord::cmp);
            let sorted = self.links.len();
            // A puncture links to cells of higher dimensions too, which wait for their turn.
            while next < sorted && self.links[next].0 < space.first(dim + 1) {
                let cell = self.links[next].0;
                let end = next
                    + self.links[next..sorted]
                        .iter()
                        .take_while(|link| link.0 == cell)
                        .count();
                self.add(Member {
                    cell,
                    dim,
                    rise: dim - lowest,
                    links: next..end,
                });
                next = end;
            }
        }
        if self.cones.len() < self.members.len() {
            self.cones.resize_with(self.members.len(), OnceCell::new);
        }
    }

    fn clear(&mut self) {
        for cone in self.cones[..self.members.len()]
            .iter_mut()
            .filter(|cone| cone.get().is_some())
        {
            *cone = OnceCell::new();
        }
        self.members.clear();
        self.links.clear();
    }

    #[inline]
    fn add(&mut self, member: Member) {
        let place = self.members.len() as u32;
        if member.dim < self.space.n() {
            self.links.extend(
                self.space
                    .cofaces(member.cell)
                    .iter()
                    .map(|coface| (coface.cell(), coface.on(place))),
            );
        }
        self.members.push(member);
    }

    #[inline]
    pub fn centre(&self) -> &Member {
        &self.members[CENTRE]
    }

    /// The members that are listed in the boundary of one, by their places, with their sigmas.
    #[inline]
    fn below(&self, member: usize) -> impl ExactSizeIterator<Item = Incidence> + Clone {
        self.links[self.members[member].links.clone()]
            .iter()
            .map(|link| link.1)
    }

    /// The sides of the centre on which a member of rise 1 lies. For the centre itself, both sides
    /// of anything in it.
    #[inline]
    pub fn sides(&self, member: usize) -> Sides {
        let sigma = self.below(member).next().map_or(0, Incidence::sigma);
        let orientation = |member: &Member| self.space.orientation(member.cell);
        Sides::of_sigma(sigma * orientation(&self.members[member]) * orientation(self.centre()))
    }

    /// Whether a member is the centre, or has it for a mere puncture. Then it has no other boundary
    /// here.
    #[inline]
    pub fn surrounds_centre(&self, member: usize) -> bool {
        member == CENTRE
            || self.members[member].rise > 1
                && self
                    .below(member)
                    .all(|link| link.cell() as usize == CENTRE)
    }

    /// For each member, whether it is in the closure of this one.
    pub fn closure(&self, member: usize) -> Vec<bool> {
        let mut marked = vec![false; self.members.len()];
        marked[member] = true;
        for above in (CENTRE + 1..=member).rev() {
            if marked[above] {
                self.below(above)
                    .for_each(|link| marked[link.cell() as usize] = true);
            }
        }
        marked
    }

    /// Whether a short step from the centre ends in a member, in whose flat it lies. This serves
    /// for any cone.
    pub fn leads_into(&self, member: usize, direction: Vector) -> bool {
        let space: &Embedding = self.space;
        let holds_a_step = || {
            space.contains(
                self.members[member].cell,
                &space.probe_in(self.centre().cell).step(direction),
            )
        };
        member == CENTRE
            || self
                .leads_past_facets(member, direction)
                .unwrap_or_else(holds_a_step)
    }

    /// The same where the member's facets at the centre agree. A straight way from a point of a
    /// cone to one outside it leaves through a facet that has the first on its inner side, and not
    /// the second.
    fn leads_past_facets(&self, member: usize, direction: Vector) -> Option<bool> {
        let cell = self.members[member].cell;
        let mut verdicts = self.below(member).map(|link| {
            poll();
            let facet = link.on(self.members[link.cell() as usize].cell);
            (link.sigma() != 0).then(|| self.space.inward(cell, facet, direction) > 0)
        });
        let first = verdicts.next()??;
        verdicts.all(|other| other == Some(first)).then_some(first)
    }

    pub fn cone(&self, member: usize) -> &Cone<'a> {
        self.cones[member].get_or_init(|| {
            poll();
            match self.members[member].rise {
                0 => Cone {
                    kind: ConeKind::Convex,
                    rays: SmallVec::new(),
                    ray_members: SmallVec::new(),
                },
                1 => self.single_ray(member),
                _ => self
                    .simple_cone(member)
                    .unwrap_or_else(|| self.general_cone(member)),
            }
        })
    }

    fn single_ray(&self, member: usize) -> Cone<'a> {
        let sigma = self.below(member).next().map_or(0, Incidence::sigma);
        let ray = self.space.direction_into(
            self.members[member].cell,
            Incidence::new(self.centre().cell, sigma),
        );
        let kind = if sigma == 0 {
            ConeKind::TwoSided
        } else {
            ConeKind::Convex
        };
        Cone {
            kind,
            rays: SmallVec::from_slice(&[ray]),
            ray_members: SmallVec::from_slice(&[member as u32]),
        }
    }

    /// A cone with as many convex facets and as many rays as it has dimensions has the boundary of
    /// the convex cone on those rays. So it is that cone, or all that lies outside it.
    fn simple_cone(&self, member: usize) -> Option<Cone<'a>> {
        let rise = self.members[member].rise;
        if self.below(member).len() != rise {
            return None;
        }
        let mut cone = Cone {
            kind: ConeKind::Convex,
            rays: SmallVec::new(),
            ray_members: SmallVec::new(),
        };
        for facet in self.below(member) {
            let of_facet = self.cone(facet.cell() as usize);
            if facet.sigma() == 0 || of_facet.kind != ConeKind::Convex {
                return None;
            }
            for (&ray, &ray_member) in of_facet.rays.iter().zip(&of_facet.ray_members) {
                if !cone.ray_members.contains(&ray_member) {
                    cone.rays.push(ray);
                    cone.ray_members.push(ray_member);
                }
            }
        }
        if cone.rays.len() != rise {
            return None;
        }
        // The rays of the first facet came first, so the last is the one that it lacks.
        cone.kind = self.convex_or_reflex(member, cone.rays[rise - 1])?;
        Some(cone)
    }

    /// By whether the ray that the member's first facet lacks points to the inner side of that
    /// facet. `None` if it lies in the facet's flat, as at a straight angle.
    fn convex_or_reflex(&self, member: usize, lacking: Vector) -> Option<ConeKind> {
        let cell = self.members[member].cell;
        let first = self.below(member).next()?;
        if self.space.is_simplex(cell) {
            return Some(ConeKind::Convex);
        }
        match self.space.inward(
            cell,
            first.on(self.members[first.cell() as usize].cell),
            lacking,
        ) {
            0 => None,
            1 => Some(ConeKind::Convex),
            _ => Some(ConeKind::Reflex),
        }
    }

    fn general_cone(&self, member: usize) -> Cone<'a> {
        let mut span = self.space.span(self.centre().cell);
        let rays = self
            .space
            .span(self.members[member].cell)
            .vectors
            .into_iter()
            .filter(|&ray| span.grow(ray));
        Cone {
            kind: ConeKind::General,
            rays: rays.collect(),
            ray_members: SmallVec::new(),
        }
    }
}
