//! How the flats of two cells meet, where both hold a cell of the result.
//!
//! Take a member of the star of each parent. Its flat is spanned by the directions of that parent
//! and the rays of its cone. The parents' flats have just the result cell's flat in common. Now add
//! the rays of both members, one by one, to the directions of both parents. Each ray that is
//! spanned already shows one more dimension that the members' flats have in common.
//!
//! If there is just one such ray, it gives an equation. With a's vectors on the left and b's on the
//! right,
//!
//! ```text
//! a1 u1 + a2 u2 + ...  =  b1 v1 + b2 v2 + ...
//! ```
//!
//! and either side of it is the *common direction*: it lies in both members' flats, and leads off
//! the result cell.

use polytope_kernel::exact::{Axes, Sign, Span, Vector};
use polytope_kernel::limits::MAX_DIM;
use smallvec::SmallVec;

use super::orientation::common_directions;
use super::star::{CoefficientSigns, Star};

/// The span of the directions of two members. Its parents' part is kept from one pair of members to
/// the next.
pub struct FlatSum<'a> {
    /// Independent vectors: the directions of a's parent, those of b's, and then rays.
    span: Span<'a>,
    /// For each of those, 0 if it is a's and 1 if it is b's.
    sources: Vec<usize>,
    /// The axes and the sign of the span without the rays, once it has been needed.
    of_parents: Option<(Axes, Sign)>,
    /// The rays that were spanned already, each with its source.
    dependent: Vec<(usize, Vector<'a>)>,
}

impl<'a> FlatSum<'a> {
    pub fn new() -> Self {
        Self {
            span: Span::of([]),
            sources: Vec::new(),
            of_parents: None,
            dependent: Vec::new(),
        }
    }

    /// Before the stars move to other parents.
    pub fn clear_cache(&mut self) {
        self.of_parents = None;
    }

    /// Takes one member of each star around a result cell of `dim` dimensions. Returns how many
    /// dimensions more than that their flats have in common.
    pub fn further_common_dims(
        &mut self,
        stars: &[Star<'a>; 2],
        dim: usize,
        members: [usize; 2],
    ) -> usize {
        self.go_back_to_parents(stars, dim);
        for (source, star) in stars.iter().enumerate() {
            for &ray in &star.cone(members[source]).rays {
                if self.span.grow(ray) {
                    self.sources.push(source)
                } else {
                    self.dependent.push((source, ray))
                }
            }
        }
        self.dependent.len()
    }

    fn go_back_to_parents(&mut self, [a, b]: &[Star<'a>; 2], dim: usize) {
        self.dependent.clear();
        if let Some((axes, sign)) = self.of_parents {
            self.span.vectors.truncate(axes.count());
            self.sources.truncate(axes.count());
            (self.span.axes, self.span.sign) = (axes, sign);
            return;
        }
        self.span = a.space.span(a.centre().cell);
        // A parent of the result cell's own dimension has its flat, which lies in the other's.
        if b.centre().dim > dim {
            for vector in b.space.span(b.centre().cell).vectors {
                self.span.grow(vector);
            }
        }
        self.sources.clear();
        self.sources
            .extend((0..self.span.dim()).map(|place| usize::from(place >= a.centre().dim)));
        self.of_parents = Some((self.span.axes, self.span.sign));
    }

    /// Once [`Self::further_common_dims`] has returned 1.
    pub fn equation(&mut self) -> Equation<'_, 'a> {
        let (last_source, last) = self.dependent[0];
        Equation {
            sum: self,
            last,
            last_source,
            signs: [None; MAX_DIM],
        }
    }
}

/// The equation of the module's comment, scaled so that the dependent ray has the coefficient +1.
pub struct Equation<'s, 'a> {
    sum: &'s mut FlatSum<'a>,
    last: Vector<'a>,
    last_source: usize,
    /// Of the coefficients of the span's vectors. Each costs a determinant, and is found when first
    /// needed.
    signs: [Option<Sign>; MAX_DIM],
}

impl Equation<'_, '_> {
    fn sign(&mut self, place: usize) -> Sign {
        // The dependent ray is a combination of the span's vectors. Those of its own source change
        // sides.
        let moved = if self.sum.sources[place] == self.last_source {
            -1
        } else {
            1
        };
        *self.signs[place]
            .get_or_insert_with(|| moved * self.sum.span.coefficient(place, self.last))
    }

    /// Of the rays of one source's member, in the common direction.
    pub fn ray_signs(&mut self, source: usize) -> CoefficientSigns {
        let first_ray = self.sum.of_parents.map_or(0, |(axes, _)| axes.count());
        let mut signs = CoefficientSigns {
            any_positive: source == self.last_source,
            any_negative: false,
            any_zero: false,
        };
        for place in first_ray..self.sum.sources.len() {
            if self.sum.sources[place] == source {
                match self.sign(place) {
                    0 => signs.any_zero = true,
                    1 => signs.any_positive = true,
                    _ => signs.any_negative = true,
                }
            }
        }
        signs
    }

    /// The places of one source's vectors in the span that take part in the equation.
    fn terms(&mut self, source: usize) -> SmallVec<[usize; MAX_DIM]> {
        (0..self.sum.sources.len())
            .filter(|&place| self.sum.sources[place] == source && self.sign(place) != 0)
            .collect()
    }

    /// Hands `read` the common direction. Mostly one side of the equation is a single vector, and
    /// nothing is computed.
    pub fn with_direction<T>(mut self, read: impl FnOnce(Vector) -> T) -> T {
        if self.terms(self.last_source).is_empty() {
            return read(self.last);
        }
        if let [only] = self.terms(1 - self.last_source)[..] {
            let sign = self.sign(only);
            return read(self.sum.span.vectors[only].signed(sign));
        }
        let FlatSum { span, sources, .. } = self.sum;
        span.vectors.push(self.last);
        let is_beside_last = |place: usize| {
            sources
                .get(place)
                .is_none_or(|&source| source == self.last_source)
        };
        read(Vector::position(
            common_directions(&span.vectors, is_beside_last)[0].get(),
        ))
    }
}
