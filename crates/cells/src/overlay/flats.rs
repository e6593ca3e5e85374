//! Intersects the flats of two cells, one of each complex, that both pass through a given result
//! cell. `junction.rs` uses this to find the result cell's cofaces.
//!
//! The two cells are *members* of the stars of the result cell's parents (see `star.rs`). A
//! member's flat is spanned by the directions of its parent and the rays of its cone. The parents'
//! flats have exactly the result cell's flat in common. Start with the directions of both parents,
//! and add the rays of both members one by one. Each ray that is already in the span shows one more
//! dimension that the members' flats have in common.
//!
//! If there is exactly one such *dependent* ray, it gives a linear equation. With a's vectors on
//! the left and b's on the right, that reads
//!
//! ```text
//! a1 u1 + a2 u2 + ...  =  b1 v1 + b2 v2 + ...
//! ```
//!
//! Either side of the equation is the *common direction*: it lies in both members' flats, and leads
//! out of the result cell's flat.

use polytope_kernel::exact::{Axes, Sign, Span, Vector};
use polytope_kernel::limits::MAX_DIM;
use smallvec::SmallVec;

use super::orientation::common_directions;
use super::star::{CoefficientSigns, Star};

/// The span of the directions of two star members, one of each complex. The part that the two
/// parents contribute is cached from one pair of members to the next.
pub struct FlatSum<'a> {
    /// A basis of the span: the directions of a's parent, then those of b's parent, then rays.
    span: Span<'a>,
    /// The complex that each basis vector comes from: 0 for a, and 1 for b.
    operands: Vec<usize>,
    /// The axes and the sign that `span` has without the rays, cached on first use.
    parents_span: Option<(Axes, Sign)>,
    /// The rays that were already in the span, each with the complex that it comes from.
    dependent: Vec<(usize, Vector<'a>)>,
}

impl<'a> FlatSum<'a> {
    pub fn new() -> Self {
        Self {
            span: Span::of([]),
            operands: Vec::new(),
            parents_span: None,
            dependent: Vec::new(),
        }
    }

    /// Forgets the cached span of the parents. Call this whenever the stars move to other parents.
    pub fn clear_cache(&mut self) {
        self.parents_span = None;
    }

    /// Returns how many dimensions the flats of two `members`, one of each star, have in common
    /// beyond the `dim` dimensions of the result cell.
    pub fn extra_common_dims(
        &mut self,
        stars: &[Star<'a>; 2],
        dim: usize,
        members: [usize; 2],
    ) -> usize {
        self.reset_to_parents(stars, dim);
        for (operand, star) in stars.iter().enumerate() {
            for &ray in &star.cone(members[operand]).rays {
                if self.span.grow(ray) {
                    self.operands.push(operand)
                } else {
                    self.dependent.push((operand, ray))
                }
            }
        }
        self.dependent.len()
    }

    /// Resets the span to the directions of the two parents, without any rays.
    fn reset_to_parents(&mut self, [a, b]: &[Star<'a>; 2], dim: usize) {
        self.dependent.clear();
        if let Some((axes, sign)) = self.parents_span {
            self.span.vectors.truncate(axes.count());
            self.operands.truncate(axes.count());
            (self.span.axes, self.span.sign) = (axes, sign);
            return;
        }
        self.span = a.space.span(a.centre().cell);
        // If b's parent has the result cell's dimension, it also has that cell's flat, which lies
        // in the flat of a's parent. So it adds nothing to the span.
        if b.centre().dim > dim {
            for vector in b.space.span(b.centre().cell).vectors {
                self.span.grow(vector);
            }
        }
        self.operands.clear();
        self.operands
            .extend((0..self.span.dim()).map(|index| usize::from(index >= a.centre().dim)));
        self.parents_span = Some((self.span.axes, self.span.sign));
    }

    /// Returns the equation that the one dependent ray gives. Call this only after
    /// [`Self::extra_common_dims`] has returned 1.
    pub fn equation(&mut self) -> Equation<'_, 'a> {
        let (dependent_operand, dependent_ray) = self.dependent[0];
        Equation {
            sum: self,
            dependent_ray,
            dependent_operand,
            signs: [None; MAX_DIM],
        }
    }
}

/// The linear dependence between the vectors of two star members, with a's on one side and b's on
/// the other. It is scaled so that the dependent ray has the coefficient +1.
pub struct Equation<'s, 'a> {
    sum: &'s mut FlatSum<'a>,
    /// The dependent ray: the one ray that was already in the span.
    dependent_ray: Vector<'a>,
    /// The complex that the dependent ray comes from: 0 for a, and 1 for b.
    dependent_operand: usize,
    /// The signs of the coefficients of the basis vectors. Each costs a determinant, and is
    /// computed on first use.
    signs: [Option<Sign>; MAX_DIM],
}

impl Equation<'_, '_> {
    /// Returns the sign of the coefficient of the basis vector at `index`.
    fn sign(&mut self, index: usize) -> Sign {
        // The dependent ray is a combination of the basis vectors. The vectors of the ray's own
        // complex move to its side of the equation, which negates their coefficients.
        let moved = if self.sum.operands[index] == self.dependent_operand {
            -1
        } else {
            1
        };
        *self.signs[index]
            .get_or_insert_with(|| moved * self.sum.span.coefficient(index, self.dependent_ray))
    }

    /// Returns which signs occur among the coefficients that the rays of one complex's member have
    /// in the common direction.
    pub fn ray_signs(&mut self, operand: usize) -> CoefficientSigns {
        let first_ray = self.sum.parents_span.map_or(0, |(axes, _)| axes.count());
        let mut signs = CoefficientSigns {
            any_positive: operand == self.dependent_operand,
            any_negative: false,
            any_zero: false,
        };
        for index in first_ray..self.sum.operands.len() {
            if self.sum.operands[index] == operand {
                match self.sign(index) {
                    0 => signs.any_zero = true,
                    1 => signs.any_positive = true,
                    _ => signs.any_negative = true,
                }
            }
        }
        signs
    }

    /// Returns the indexes of one complex's basis vectors whose coefficients are not zero.
    fn terms(&mut self, operand: usize) -> SmallVec<[usize; MAX_DIM]> {
        (0..self.sum.operands.len())
            .filter(|&index| self.sum.operands[index] == operand && self.sign(index) != 0)
            .collect()
    }

    /// Calls `read` with the common direction, which is the value of either side of the equation.
    /// Usually one side is a single vector, and no new vector has to be computed.
    pub fn with_direction<T>(mut self, read: impl FnOnce(Vector) -> T) -> T {
        if self.terms(self.dependent_operand).is_empty() {
            return read(self.dependent_ray);
        }
        if let [only] = self.terms(1 - self.dependent_operand)[..] {
            let sign = self.sign(only);
            return read(self.sum.span.vectors[only].signed(sign));
        }
        let FlatSum { span, operands, .. } = self.sum;
        span.vectors.push(self.dependent_ray);
        let is_on_dependent_side = |index: usize| {
            operands
                .get(index)
                .is_none_or(|&operand| operand == self.dependent_operand)
        };
        read(Vector::position(
            common_directions(&span.vectors, is_on_dependent_side)[0].get(),
        ))
    }
}
