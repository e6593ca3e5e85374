//! The star of a cell: that cell, the *centre*, and all cells that have it in their closure. The
//! cells of a star are called its *members*.
//!
//! Seen from a point of the centre, each member is a *cone* (its tangent cone): the directions in
//! which an infinitesimal step ends in the member. Steps along the centre make no difference, so
//! the dimension of a cone is that of its member minus that of the centre. For example, a face is a
//! two-dimensional cone, a wedge, at one of its corners, and so is a solid at one of its edges.
//!
//! ```text
//!        \  convex  /
//!       u \        / v      The direction  x u + y v  leads into the convex wedge if x and y
//!          \      /         are both positive, and into the reflex one if either is negative.
//!           centre
//!           reflex
//! ```
//!
//! Most cones are like these two: they have as many edges, called *rays*, as dimensions. Then the
//! signs of a direction's coefficients in the rays tell whether it leads into the cone, and the
//! remainder of the member need not be examined. For any other cone, a point an infinitesimal step
//! from the centre is located in the whole member, which is always right but slower.

use std::cell::OnceCell;
use std::ops::Range;

use polytope_kernel::exact::Vector;
use polytope_kernel::limits::{poll, sort_by};
use smallvec::SmallVec;

use super::sides::{RelativeSides, Sides};
use crate::complex::{Embedding, Incidence};

/// The index of a star's centre among its members.
pub const CENTRE: usize = 0;

/// The shape of a member's cone. It tells which directions lead into the member, in terms of their
/// coefficients in the rays of the cone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConeKind {
    /// A direction leads into the cone if all its coefficients are positive. The centre itself has
    /// this kind, and no rays.
    Convex,
    /// A direction leads into the cone if at least one of its coefficients is negative. The cone is
    /// the complement of the closed convex cone on the same rays.
    Reflex,
    /// The cone has one ray, and the member lies both along the ray and against it. The centre is a
    /// slit in the member.
    TwoSided,
    /// The coefficients do not decide. The rays merely complete a basis of the member's flat.
    General,
}

/// The signs that occur among the coefficients of a direction in the rays of a cone.
#[derive(Clone, Copy)]
pub struct CoefficientSigns {
    pub any_positive: bool,
    pub any_negative: bool,
    pub any_zero: bool,
}

impl ConeKind {
    /// Returns whether a direction whose coefficients have these `signs` leads into the cone, and
    /// whether its opposite does. A general cone only tells whether they may.
    #[inline]
    pub fn sides_entering(self, signs: CoefficientSigns) -> RelativeSides {
        let CoefficientSigns {
            any_positive,
            any_negative,
            any_zero,
        } = signs;
        match self {
            // All coefficients are zero, so the direction runs along the centre.
            _ if !any_positive && !any_negative => RelativeSides::NONE,
            Self::Convex => RelativeSides {
                forward: !any_negative && !any_zero,
                backward: !any_positive && !any_zero,
            },
            Self::Reflex => RelativeSides {
                forward: any_negative,
                backward: any_positive,
            },
            Self::TwoSided | Self::General => RelativeSides::BOTH,
        }
    }
}

/// The directions in which an infinitesimal step from the centre of a star ends in one member.
pub struct Cone<'a> {
    pub kind: ConeKind,
    /// The rays of the cone. Together with the directions of the centre, they are a basis of the
    /// member's flat.
    pub rays: SmallVec<[Vector<'a>; 3]>,
    /// The member, one dimension above the centre, that each ray leads into. The list is empty in a
    /// general cone.
    ray_members: SmallVec<[u32; 4]>,
}

/// A cell of a star.
pub struct Member {
    pub cell: u32,
    pub dim: usize,
    /// The dimension of the member's cone: the member's dimension minus the centre's.
    pub cone_dim: usize,
    /// The range of [`Star::incidences`] that lists the members in this member's boundary.
    incidences: Range<usize>,
}

/// The star of one cell, its centre. [`Self::centre_on`] moves it to another centre, and reuses its
/// buffers.
pub struct Star<'a> {
    /// The complex that the star is a part of.
    pub space: &'a Embedding<'a>,
    /// The cells of the star in ascending dimension, so the centre comes first.
    pub members: Vec<Member>,
    /// The cone of each member, computed on first use. Any entries beyond the last member are
    /// empty.
    cones: Vec<OnceCell<Cone<'a>>>,
    /// The incidences between members. Each has the higher cell, and the lower member with its
    /// sigma in the higher cell. The lower member is stored as an `Incidence` whose "cell" is an
    /// index into `members`.
    incidences: Vec<(u32, Incidence)>,
}

impl<'a> Star<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        Self {
            space,
            members: Vec::new(),
            cones: Vec::new(),
            incidences: Vec::new(),
        }
    }

    /// Makes this the star of the cell `centre`.
    ///
    /// The star grows upward, one dimension at a time. Each new member adds an incidence for each
    /// of its cofaces. Sorting brings the incidences of one coface together, and that coface
    /// becomes a member.
    pub fn centre_on(&mut self, centre: u32) {
        self.clear();
        let space = self.space;
        let lowest = self.space.dim(centre);
        self.add(Member {
            cell: centre,
            dim: lowest,
            cone_dim: 0,
            incidences: 0..0,
        });
        // The incidences before this index belong to cells that are members already.
        let mut next = 0;
        for dim in lowest + 1..=space.n() {
            sort_by(&mut self.incidences[next..], Ord::cmp);
            let sorted = self.incidences.len();
            // A puncture also has cofaces of higher dimensions, which wait for their turn.
            while next < sorted && self.incidences[next].0 < space.first(dim + 1) {
                let cell = self.incidences[next].0;
                let end = next
                    + self.incidences[next..sorted]
                        .iter()
                        .take_while(|incidence| incidence.0 == cell)
                        .count();
                self.add(Member {
                    cell,
                    dim,
                    cone_dim: dim - lowest,
                    incidences: next..end,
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
        self.incidences.clear();
    }

    /// Appends a member, and an incidence for each of its cofaces.
    #[inline]
    fn add(&mut self, member: Member) {
        let index = self.members.len() as u32;
        if member.dim < self.space.n() {
            self.incidences.extend(
                self.space
                    .cofaces(member.cell)
                    .iter()
                    .map(|coface| (coface.cell(), coface.on(index))),
            );
        }
        self.members.push(member);
    }

    #[inline]
    pub fn centre(&self) -> &Member {
        &self.members[CENTRE]
    }

    /// Returns the members that are listed in the boundary of `member`, as indexes into `members`
    /// with their sigmas.
    #[inline]
    fn boundary_members(&self, member: usize) -> impl ExactSizeIterator<Item = Incidence> + Clone {
        self.incidences[self.members[member].incidences.clone()]
            .iter()
            .map(|incidence| incidence.1)
    }

    /// Returns the sides of the centre on which a member one dimension higher lies. For the centre
    /// itself it returns both sides, since the centre lies on both sides of any result cell within
    /// it.
    #[inline]
    pub fn sides(&self, member: usize) -> Sides {
        let sigma = self
            .boundary_members(member)
            .next()
            .map_or(0, Incidence::sigma);
        let orientation = |member: &Member| self.space.orientation(member.cell);
        Sides::of_sigma(sigma * orientation(&self.members[member]) * orientation(self.centre()))
    }

    /// Returns whether a member is the centre, or has the centre as a mere puncture and no other
    /// boundary cell in the star.
    #[inline]
    pub fn surrounds_centre(&self, member: usize) -> bool {
        member == CENTRE
            || self.members[member].cone_dim > 1
                && self
                    .boundary_members(member)
                    .all(|incidence| incidence.cell() as usize == CENTRE)
    }

    /// Returns a flag for each member of the star that tells whether it is in the closure of
    /// `member`.
    pub fn closure(&self, member: usize) -> Vec<bool> {
        let mut marked = vec![false; self.members.len()];
        marked[member] = true;
        for above in (CENTRE + 1..=member).rev() {
            if marked[above] {
                self.boundary_members(above)
                    .for_each(|incidence| marked[incidence.cell() as usize] = true);
            }
        }
        marked
    }

    /// Returns whether an infinitesimal step from the centre in `direction` ends in `member`. The
    /// direction must lie in the member's flat. This works for every kind of cone.
    pub fn leads_into(&self, member: usize, direction: Vector) -> bool {
        let space: &Embedding = self.space;
        let contains_step = || {
            space.contains(
                self.members[member].cell,
                &space.probe_in(self.centre().cell).step(direction),
            )
        };
        member == CENTRE
            || self
                .leads_into_by_facets(member, direction)
                .unwrap_or_else(contains_step)
    }

    /// Returns whether `direction` leads into `member`, if the member's facets at the centre agree
    /// on that: the direction points to the inner side of all of them, or of none. Otherwise it
    /// returns `None`.
    ///
    /// The agreement is enough, because a segment from a point in a cone to a point outside it
    /// leaves through a facet that has the first point on its inner side, and not the second.
    fn leads_into_by_facets(&self, member: usize, direction: Vector) -> Option<bool> {
        let cell = self.members[member].cell;
        let mut is_inward = self.boundary_members(member).map(|incidence| {
            poll();
            let facet = incidence.on(self.members[incidence.cell() as usize].cell);
            (incidence.sigma() != 0).then(|| self.space.inward(cell, facet, direction) > 0)
        });
        let first = is_inward.next()??;
        is_inward.all(|other| other == Some(first)).then_some(first)
    }

    /// Returns the cone of a member, which is computed on first use.
    pub fn cone(&self, member: usize) -> &Cone<'a> {
        self.cones[member].get_or_init(|| {
            poll();
            match self.members[member].cone_dim {
                0 => Cone {
                    kind: ConeKind::Convex,
                    rays: SmallVec::new(),
                    ray_members: SmallVec::new(),
                },
                1 => self.single_ray(member),
                _ => self
                    .simplicial_cone(member)
                    .unwrap_or_else(|| self.general_cone(member)),
            }
        })
    }

    /// Returns the cone of a member that is one dimension higher than the centre.
    fn single_ray(&self, member: usize) -> Cone<'a> {
        let sigma = self
            .boundary_members(member)
            .next()
            .map_or(0, Incidence::sigma);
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

    /// Returns the cone of a member if it is simplicial or the complement of a simplicial cone.
    ///
    /// A cone that has as many facets, all convex, and as many rays as dimensions has the same
    /// boundary as the convex cone on those rays. So it is either that convex cone or all that lies
    /// outside it.
    fn simplicial_cone(&self, member: usize) -> Option<Cone<'a>> {
        let cone_dim = self.members[member].cone_dim;
        if self.boundary_members(member).len() != cone_dim {
            return None;
        }
        let mut cone = Cone {
            kind: ConeKind::Convex,
            rays: SmallVec::new(),
            ray_members: SmallVec::new(),
        };
        for facet in self.boundary_members(member) {
            let facet_cone = self.cone(facet.cell() as usize);
            if facet.sigma() == 0 || facet_cone.kind != ConeKind::Convex {
                return None;
            }
            for (&ray, &ray_member) in facet_cone.rays.iter().zip(&facet_cone.ray_members) {
                if !cone.ray_members.contains(&ray_member) {
                    cone.rays.push(ray);
                    cone.ray_members.push(ray_member);
                }
            }
        }
        if cone.rays.len() != cone_dim {
            return None;
        }
        // The rays of the first facet were added first, so the last ray is the one that this facet
        // lacks.
        cone.kind = self.convex_or_reflex(member, cone.rays[cone_dim - 1])?;
        Some(cone)
    }

    /// Returns whether a member's cone is convex or reflex. It is convex if `lacking`, the one ray
    /// that is not in the member's first facet, points to the inner side of that facet. Returns
    /// `None` if the ray lies in the facet's flat, as at a straight angle.
    fn convex_or_reflex(&self, member: usize, lacking: Vector) -> Option<ConeKind> {
        let cell = self.members[member].cell;
        let first = self.boundary_members(member).next()?;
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

    /// Returns a general cone, whose rays only extend the centre's directions to a basis of the
    /// member's flat.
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
