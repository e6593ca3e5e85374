//! A linear subspace that is built up one vector at a time.

use smallvec::SmallVec;

use super::{Axes, Point, Sign, Vector, det_sign};
use crate::limits::Polled;

/// A linear subspace, given by a basis.
///
/// It also stores the lexicographically first set of axes on which the projected basis is still
/// independent. These axes depend only on the subspace, so they give each flat its standard
/// orientation: the orientation of a basis whose determinant on these axes is positive.
#[derive(Clone, Debug)]
pub struct Span<'a> {
    /// The linearly independent vectors that form the basis.
    pub vectors: SmallVec<[Vector<'a>; 5]>,
    /// The lexicographically first axes on which `vectors` are independent, one for each vector.
    pub axes: Axes,
    /// The orientation of `vectors` relative to the standard orientation.
    pub sign: Sign,
}

impl<'a> Span<'a> {
    /// Returns the direction space of the flat through `points`. The remaining points are ignored
    /// once the dimension reaches `max_dim`.
    pub fn through(points: impl IntoIterator<Item = Point<'a>>, max_dim: usize) -> Self {
        let mut points = points.into_iter().polled();
        let mut span = Self::of([]);
        if let Some(origin) = points.next() {
            points.any(|point| span.grow(Vector::new(origin, point)) && span.dim() == max_dim);
        }
        span
    }

    /// Returns the span of `vectors`. A vector that depends on earlier ones is left out of the
    /// basis.
    pub fn of(vectors: impl IntoIterator<Item = Vector<'a>>) -> Self {
        let mut span = Self {
            vectors: SmallVec::new(),
            axes: Axes::NONE,
            sign: 1,
        };
        for vector in vectors {
            span.grow(vector);
        }
        span
    }

    pub fn dim(&self) -> usize {
        self.vectors.len()
    }

    /// Adds `vector` to the basis if it lies outside the span, and returns whether it was added.
    pub fn grow(&mut self, vector: Vector<'a>) -> bool {
        self.vectors.push(vector);
        for axis in Axes(Axes::all(vector.to.coords.len()).0 & !self.axes.0).iter() {
            let sign = det_sign(&self.vectors, self.axes.with(axis));
            if sign != 0 {
                (self.axes, self.sign) = (self.axes.with(axis), sign);
                return true;
            }
        }
        self.vectors.pop();
        false
    }

    /// Whether `vector` lies in the span. The span is left unchanged.
    pub fn contains(&mut self, vector: Vector<'a>) -> bool {
        let before = (self.axes, self.sign);
        let outside = self.grow(vector);
        if outside {
            self.vectors.pop();
            (self.axes, self.sign) = before;
        }
        !outside
    }

    /// Returns the sign of the coefficient of `vectors[index]` when `vector` is written in the
    /// basis, by Cramer's rule. `vector` must lie in the span.
    pub fn coefficient(&mut self, index: usize, vector: Vector<'a>) -> Sign {
        let replaced = std::mem::replace(&mut self.vectors[index], vector);
        let sign = det_sign(&self.vectors, self.axes);
        self.vectors[index] = replaced;
        sign * self.sign
    }
}
