//! A linear subspace, grown one vector at a time.

use smallvec::SmallVec;

use super::{Axes, Point, Sign, Vector, det_sign};
use crate::limits::Polled;

/// Independent vectors, and the lexicographically first axes on which they are still independent.
/// Those axes depend on the subspace alone, so they give each flat a standard orientation: positive
/// determinant on them.
#[derive(Clone, Debug)]
pub struct Span<'a> {
    pub vectors: SmallVec<[Vector<'a>; 5]>,
    pub axes: Axes,
    /// The orientation of `vectors` against the standard one.
    pub sign: Sign,
}

impl<'a> Span<'a> {
    /// The directions of the flat through some points. It stops looking once it has `enough`.
    pub fn through(points: impl IntoIterator<Item = Point<'a>>, enough: usize) -> Self {
        let mut points = points.into_iter().polled();
        let mut span = Self::of([]);
        if let Some(origin) = points.next() {
            points.any(|point| span.grow(Vector::new(origin, point)) && span.dim() == enough);
        }
        span
    }

    /// The span of `vectors`, without those that earlier ones already span.
    pub fn of(vectors: impl IntoIterator<Item = Vector<'a>>) -> Self {
        let mut span = Self {
            vectors: SmallVec::new(),
            axes: Axes(0),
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

    /// Adds `vector` if it lies outside the span, and says whether it did.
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

    pub fn contains(&mut self, vector: Vector<'a>) -> bool {
        let before = (self.axes, self.sign);
        let outside = self.grow(vector);
        if outside {
            self.vectors.pop();
            (self.axes, self.sign) = before;
        }
        !outside
    }

    /// The sign of the coefficient of `vectors[index]` in `vector`, which lies in the span
    /// (Cramer's rule).
    pub fn coefficient(&mut self, index: usize, vector: Vector<'a>) -> Sign {
        let replaced = std::mem::replace(&mut self.vectors[index], vector);
        let sign = det_sign(&self.vectors, self.axes);
        self.vectors[index] = replaced;
        sign * self.sign
    }
}
