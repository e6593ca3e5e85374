//! The cells around one cell, each with the cone of directions that lead into it.

use std::cell::OnceCell;
use std::ops::Range;

use smallvec::SmallVec;

use crate::complex::{Embedding, Incidence};
use crate::exact::{Approx, Axes, Sign, Span, Vector, determinant};
use crate::index::Bounds;
use crate::limits::{poll, sort_by};

/// The cone of a member, in terms of the coefficients of a direction in its rays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One ray, on either side of the base.
    TwoSided,
    /// All are positive.
    Convex,
    /// One is negative.
    Reflex,
    /// The rays are only a basis, and a winding number must decide.
    General,
}

pub struct Corner<'a> {
    pub shape: Shape,
    /// With the base's flat they span the member's.
    pub rays: SmallVec<[Vector<'a>; 3]>,
    /// Of a convex corner: the member that each ray leads into.
    along: SmallVec<[u32; 4]>,
}

pub struct Member {
    pub cell: u32,
    pub dim: usize,
    /// Its dimension above the base's.
    pub rise: usize,
    below: Range<usize>,
}

/// The base is member 0, and the members ascend.
pub struct Star<'a> {
    pub space: &'a Embedding<'a>,
    pub members: Vec<Member>,
    /// At least one for each member.
    corners: Vec<OnceCell<Corner<'a>>>,
    /// Each incidence between members: the cell above, and the member below with its sigma.
    links: Vec<(u32, Incidence)>,
}

impl<'a> Star<'a> {
    pub fn new(space: &'a Embedding<'a>) -> Self {
        Self { space, members: Vec::new(), corners: Vec::new(), links: Vec::new() }
    }

    /// Makes this the star of `base`.
    pub fn centre_on(&mut self, base: u32) {
        let (space, lowest) = (self.space, self.space.dim(base));
        self.corners[..self.members.len()]
            .iter_mut()
            .filter(|corner| corner.get().is_some())
            .for_each(|corner| *corner = OnceCell::new());
        self.members.clear();
        self.links.clear();
        self.admit(base, lowest, 0, 0..0);
        let mut next = 0;
        for dim in lowest + 1..=space.n() {
            sort_by(&mut self.links[next..], Ord::cmp);
            let known = self.links.len();
            while next < known && self.links[next].0 < space.first(dim + 1) {
                let cell = self.links[next].0;
                let end = next + self.links[next..known].iter().take_while(|link| link.0 == cell).count();
                self.admit(cell, dim, dim - lowest, next..end);
                next = end;
            }
        }
        if self.corners.len() < self.members.len() {
            self.corners.resize_with(self.members.len(), OnceCell::new);
        }
    }

    #[inline]
    fn admit(&mut self, cell: u32, dim: usize, rise: usize, below: Range<usize>) {
        let index = self.members.len() as u32;
        self.members.push(Member { cell, dim, rise, below });
        if dim < self.space.n() {
            self.links.extend(self.space.cofaces(cell).iter().map(|coface| (coface.cell(), coface.on(index))));
        }
    }

    #[inline]
    pub fn base(&self) -> u32 {
        self.members[0].cell
    }

    /// The members in the boundary of one.
    #[inline]
    fn below(&self, member: usize) -> impl ExactSizeIterator<Item = Incidence> + Clone {
        self.links[self.members[member].below.clone()].iter().map(|link| link.1)
    }

    /// The base's sigma in a member one dimension up, with both in the standard orientations of their flats.
    #[inline]
    pub fn standard_sigma(&self, member: usize) -> Sign {
        let sigma = self.below(member).next().map_or(0, Incidence::sigma);
        sigma * self.space.orientation(self.members[member].cell) * self.space.orientation(self.base())
    }

    /// Whether every direction in a member's flat leads into it: it is the base, or the base is a mere puncture.
    #[inline]
    pub fn is_whole(&self, member: usize) -> bool {
        member == 0 || self.members[member].rise > 1 && self.below(member).all(|link| link.cell() == 0)
    }

    /// Which members are in the closure of one.
    pub fn closure(&self, member: usize) -> Vec<bool> {
        let mut marked = vec![false; self.members.len()];
        marked[member] = true;
        for above in (1..=member).rev() {
            if marked[above] {
                self.below(above).for_each(|link| marked[link.cell() as usize] = true);
            }
        }
        marked
    }

    pub fn corner(&self, member: usize) -> &Corner<'a> {
        self.corners[member].get_or_init(|| {
            poll();
            self.simple_corner(member).unwrap_or_else(|| {
                let mut span = self.space.span(self.base());
                let rays = self.space.span(self.members[member].cell).vectors.into_iter().filter(|&ray| span.grow(ray));
                Corner { shape: Shape::General, rays: rays.collect(), along: SmallVec::new() }
            })
        })
    }

    /// A corner with as many facets and as many rays as it has dimensions is a simplicial cone, or all but one.
    fn simple_corner(&self, member: usize) -> Option<Corner<'a>> {
        let Member { cell, rise, .. } = self.members[member];
        let mut corner = Corner { shape: Shape::Convex, rays: SmallVec::new(), along: SmallVec::new() };
        let Some(first) = self.below(member).next() else { return Some(corner) };
        if rise == 1 {
            corner.rays.push(self.space.direction_into(cell, first.on(self.base())));
            corner.along.push(member as u32);
            return Some(Corner { shape: if first.sigma() == 0 { Shape::TwoSided } else { Shape::Convex }, ..corner });
        }
        (self.below(member).len() == rise).then_some(())?;
        for facet in self.below(member) {
            let side = Some(self.corner(facet.cell() as usize))
                .filter(|side| facet.sigma() != 0 && side.shape == Shape::Convex)?;
            for (&ray, &along) in side.rays.iter().zip(&side.along) {
                if !corner.along.contains(&along) {
                    corner.rays.push(ray);
                    corner.along.push(along);
                }
            }
        }
        (corner.rays.len() == rise).then_some(())?;
        if self.space.is_simplex(cell) {
            return Some(corner);
        }
        // The last ray is the one that the first facet lacks.
        match self.space.inward(cell, first.on(self.members[first.cell() as usize].cell), corner.rays[rise - 1]) {
            0 => None,
            1 => Some(corner),
            _ => Some(Corner { shape: Shape::Reflex, ..corner }),
        }
    }

    /// Whether a step from the base along `direction`, which lies in a member's flat, ends in that member.
    pub fn leads_into(&self, member: usize, direction: Vector) -> bool {
        let space: &Embedding = self.space;
        member == 0 || space.contains(self.members[member].cell, &space.probe_in(self.base()).step(direction))
    }

    /// A box around the unit directions that lead into a member, seen along `flat`, which is the base's.
    pub fn directions(&self, member: usize, flat: &Span) -> Bounds {
        const BLUR: f64 = 1e-5;
        let corner = self.corner(member);
        let unit = |ray: &Vector| {
            let across = Axes(Axes::all(self.space.n()).0 & !flat.axes.0).iter().map(|axis| {
                let axes = flat.axes.with(axis);
                let flat_rows = flat.vectors.iter().flat_map(|vector| axes.iter().map(|axis| vector.approx(axis)));
                determinant(
                    &flat_rows.chain(axes.iter().map(|axis| ray.approx(axis))).collect::<Vec<_>>(),
                    axes.count(),
                )
            });
            let across: Vec<Approx> = across.collect();
            let length = across.iter().fold(0.0, |length: f64, x| length.hypot(x.value));
            let sharp = length.is_normal() && across.iter().all(|x| x.error < length * BLUR / 100.0);
            sharp.then(|| across.iter().map(|x| x.value / length).collect::<Vec<f64>>())
        };
        let units = corner.rays.iter().map(unit).collect::<Option<Vec<_>>>().filter(|_| corner.shape == Shape::Convex);
        let Some(units) = units else { return Bounds::EVERYTHING };
        // A convex combination of the units is no shorter than the root of their least dot product, so scaling it to
        // unit length moves it by no more than the bulge.
        let dots =
            units.iter().flat_map(|u| units.iter().map(move |v| u.iter().zip(v).map(|(x, y)| x * y).sum::<f64>()));
        let bulge = 1.0 - (dots.fold(1.0, f64::min) - BLUR).max(0.0).sqrt() + BLUR;
        let lanes = |unit: &[f64], pad: f64| std::array::from_fn(|i| unit.get(i).map_or(0.0, |x| (x + pad) as f32));
        let padded = units.iter().map(|unit| Bounds { lo: lanes(unit, -bulge), hi: lanes(unit, bulge) });
        if bulge < 0.9 { padded.fold(Bounds::EMPTY, Bounds::union) } else { Bounds::EVERYTHING }
    }
}
