//! An array of exact points of one dimension, with their floats stored contiguously.

use std::sync::Arc;

use super::point::Exact;
use super::{Approx, Point, Ring};

/// An array of exact points, such as the vertices of a complex.
#[derive(Clone, Debug, Default)]
pub struct Points {
    n: usize,
    len: usize,
    /// The rounded coordinates, `n` for each point.
    coords: Vec<f64>,
    /// The exact coordinates of each point whose floats are rounded. The array ends at the last
    /// such point.
    exact: Vec<Option<Arc<Exact>>>,
}

impl Points {
    /// Returns an empty array for points with `n` coordinates.
    pub fn new(n: usize) -> Self {
        Self {
            n,
            ..Self::default()
        }
    }

    /// Builds the array from 2D points. No coordinate may be -0.
    pub fn of_pairs(pairs: Vec<[f64; 2]>) -> Self {
        Self {
            n: 2,
            len: pairs.len(),
            coords: pairs.into_flattened(),
            exact: Vec::new(),
        }
    }

    /// Returns the rounded coordinates of all points, which must be 2D.
    #[inline]
    pub fn pairs(&self) -> &[[f64; 2]] {
        self.coords.as_chunks().0
    }

    /// Whether the floats of all points are their exact coordinates.
    #[inline]
    pub fn are_plain(&self) -> bool {
        self.exact.is_empty()
    }

    /// Appends a range of the points of `other`, which must have the same dimension.
    pub fn extend_from(&mut self, other: &Self, range: std::ops::Range<usize>) {
        self.coords
            .extend_from_slice(&other.coords[range.start * self.n..range.end * self.n]);
        let exact =
            &other.exact[range.start.min(other.exact.len())..range.end.min(other.exact.len())];
        if let Some(last) = exact.iter().rposition(Option::is_some) {
            self.exact.resize(self.len, None);
            self.exact.extend_from_slice(&exact[..=last]);
        }
        self.len += range.len();
    }

    /// Appends points whose coordinates are little-endian floats, and returns whether all are
    /// finite.
    #[inline]
    pub fn extend_from_le_bytes(&mut self, floats: &[[u8; 8]]) -> bool {
        let start = self.coords.len();
        self.coords
            .extend(floats.iter().map(|&bytes| f64::from_le_bytes(bytes) + 0.0));
        self.len += floats.len() / self.n;
        self.coords[start..]
            .iter()
            .fold(true, |all, x| all & x.is_finite())
    }

    /// Returns the dimension of the space.
    #[inline]
    pub fn n(&self) -> usize {
        self.n
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn get(&self, index: u32) -> Point<'_> {
        let index = index as usize;
        Point {
            coords: &self.coords[index * self.n..][..self.n],
            exact: self.exact.get(index).and_then(Option::as_ref),
        }
    }

    /// Returns one rounded coordinate of a point.
    #[inline]
    pub fn float(&self, index: u32, axis: usize) -> f64 {
        self.coords[index as usize * self.n + axis]
    }

    /// Returns one component of the vector from point `from` to point `to`, with an error bound.
    #[inline]
    pub fn difference(&self, from: u32, to: u32, axis: usize) -> Approx {
        let is_plain = |index: u32| self.exact.get(index as usize).is_none_or(Option::is_none);
        if is_plain(from) && is_plain(to) {
            Approx::exactly(self.float(to, axis)).minus(&Approx::exactly(self.float(from, axis)))
        } else {
            self.get(from).difference(self.get(to), axis)
        }
    }

    pub fn reserve(&mut self, count: usize) {
        self.coords.reserve(count * self.n);
    }

    /// Appends a point, replacing -0 by +0, and returns its index.
    #[inline]
    pub fn push(&mut self, point: Point) -> u32 {
        match point.coords[..self.n] {
            [x, y] => self.coords.extend([x + 0.0, y + 0.0]),
            [x, y, z] => self.coords.extend([x + 0.0, y + 0.0, z + 0.0]),
            ref all => self.coords.extend(all.iter().map(|x| x + 0.0)),
        }
        if let Some(exact) = point.exact {
            self.exact.resize(self.len, None);
            self.exact.push(Some(exact.clone()));
        }
        self.len += 1;
        self.len as u32 - 1
    }
}
