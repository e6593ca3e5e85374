//! Sets of coordinate axes, as bits.

/// A set of coordinate axes, with one bit per axis. Iteration is in ascending order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Axes(pub u8);

impl Axes {
    pub const NONE: Self = Self(0);
    pub const XY: Self = Self(0b011);
    pub const XZ: Self = Self(0b101);
    pub const YZ: Self = Self(0b110);

    /// Returns the set of the first `n` axes.
    #[inline]
    pub fn all(n: usize) -> Self {
        Self(((1u16 << n) - 1) as u8)
    }

    #[inline]
    pub fn count(self) -> usize {
        // A lookup table is fastest on targets without a popcount instruction.
        const COUNTS: [u8; 256] = {
            let mut counts = [0; 256];
            let mut bits = 1;
            while bits < 256 {
                counts[bits] = counts[bits / 2] + (bits % 2) as u8;
                bits += 1;
            }
            counts
        };
        COUNTS[self.0 as usize].into()
    }

    /// Returns the lowest axis that is not in the set.
    #[inline]
    pub fn first_missing(self) -> usize {
        self.0.trailing_ones() as usize
    }

    #[inline]
    pub fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    #[inline]
    pub fn with(self, axis: usize) -> Self {
        Self(self.0 | 1 << axis)
    }

    #[inline]
    pub fn without(self, axis: usize) -> Self {
        Self(self.0 & !(1 << axis))
    }

    #[inline]
    pub fn first(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    #[inline]
    pub fn last(self) -> usize {
        7 - self.0.leading_zeros() as usize
    }

    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = usize> + Clone {
        std::iter::from_fn(move || {
            let axis = (self.0 != 0).then(|| self.first());
            self.0 &= self.0.wrapping_sub(1);
            axis
        })
    }

    /// Iterates over all sets of `count` of the first `n` axes, in ascending order of their bit
    /// masks.
    pub fn subsets(n: usize, count: usize) -> impl Iterator<Item = Self> + Clone {
        // Gosper's hack gives the next larger number with the same number of set bits.
        let next = |&bits: &u32| {
            let carried = bits + (bits & bits.wrapping_neg());
            (bits != 0).then(|| carried | (bits ^ carried) >> (2 + bits.trailing_zeros()))
        };
        std::iter::successors(Some((1 << count) - 1), next)
            .take_while(move |&bits| bits < 1 << n)
            .map(|bits| Self(bits as u8))
    }
}
