//! The bounding boxes of the rows or cells of a source.

use polytope_cells::complex::Complex;
use polytope_geometry::features::{Header, Reach};
use polytope_kernel::index::{Bounds, BoxScale, Extent};
use polytope_kernel::limits::poll;

/// A bounding box, as the least and the greatest coordinates on the first four axes.
pub type Corners = [[f64; 4]; 2];

/// The number of boxes that are also kept in double precision. They are the sample from which the
/// box scale is chosen, and for a small source they are all its boxes.
const SAMPLE_SIZE: usize = 1024;

/// One bounding box for each *entry* of a catalog. An entry is a row, or a member cell of a
/// feature.
pub(super) struct Boxes {
    /// The map from coordinates to the single precision of `bounds`. `None` until it is chosen.
    box_scale: Option<BoxScale>,
    /// The first `SAMPLE_SIZE` boxes, unscaled.
    sample: Vec<Corners>,
    /// The scaled box of each entry. Empty until `fix_scale` has run.
    pub bounds: Vec<Bounds>,
    /// The number of entries.
    pub count: usize,
    /// The XY box around all entries.
    pub extent: Extent,
    /// The greatest magnitudes of Z and of time among the entries. A lifted feature of the other
    /// source must extend past them.
    pub reach: Reach,
}

fn xy_extent([lo, hi]: &Corners) -> Extent {
    Extent {
        lo: [lo[0], lo[1]],
        hi: [hi[0], hi[1]],
    }
}

impl Boxes {
    pub fn new(box_scale: Option<BoxScale>) -> Self {
        Self {
            box_scale,
            sample: Vec::new(),
            bounds: Vec::new(),
            count: 0,
            extent: Extent::EMPTY,
            reach: Reach::default(),
        }
    }

    #[inline]
    pub fn push(&mut self, corners: Corners) {
        self.count += 1;
        self.extent = self.extent.union(xy_extent(&corners));
        self.reach.z = self.reach.z.max(-corners[0][2]).max(corners[1][2]);
        if self.count <= SAMPLE_SIZE {
            self.sample.push(corners);
        } else {
            let box_scale = *self.fix_scale();
            self.bounds.push(Bounds {
                lo: box_scale.lanes(&corners[0], 0),
                hi: box_scale.lanes(&corners[1], 0),
            });
        }
    }

    /// Returns XY boxes that together cover all entries: one for each entry if the entries are few
    /// and fill less than a quarter of their extent, and otherwise that extent.
    pub fn windows(&self) -> Vec<Extent> {
        let extents: Vec<Extent> = self.sample.iter().map(xy_extent).collect();
        let sparse = extents.iter().map(Extent::area).sum::<f64>() < self.extent.area() / 4.0;
        if self.count == 0 || self.count <= SAMPLE_SIZE && sparse {
            extents
        } else {
            vec![self.extent]
        }
    }

    /// Returns the box scale, which is chosen from the sample if there is none yet. The first call
    /// also scales the boxes of the sample into `bounds`.
    #[inline]
    pub fn fix_scale(&mut self) -> &BoxScale {
        let corners = self.sample.as_flattened();
        let box_scale = self
            .box_scale
            .get_or_insert_with(|| BoxScale::sampling(4, corners.len(), |index| &corners[index]));
        if self.bounds.is_empty() {
            self.bounds
                .extend(self.sample.iter().map(|[lo, hi]| Bounds {
                    lo: box_scale.lanes(lo, 0),
                    hi: box_scale.lanes(hi, 0),
                }));
        }
        box_scale
    }
}

/// The empty box, which is the identity of `union`.
pub const NO_CORNERS: Corners = [[f64::INFINITY; 4], [f64::NEG_INFINITY; 4]];

#[inline]
pub fn corners_of_point(coords: &[f64]) -> Corners {
    [std::array::from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0)); 2]
}

/// Returns the bounding box of a value. Time goes on the fourth axis, unless space needs that axis.
/// So Z and time each stay on their own axis when the other is missing.
pub fn corners_of_value(header: &Header) -> Corners {
    let space = header.axes.space;
    [0, 1].map(|end| {
        let coords = header.corner(end);
        std::array::from_fn(|axis| match axis {
            _ if axis < space => coords[axis],
            3 => coords[space],
            _ => 0.0,
        })
    })
}

#[inline]
pub fn union([lo, hi]: Corners, other: Corners) -> Corners {
    [
        std::array::from_fn(|i| lo[i].min(other[0][i])),
        std::array::from_fn(|i| hi[i].max(other[1][i])),
    ]
}

/// Returns the bounding box of every cell of a complex.
pub fn corners_of_cells(complex: &Complex) -> Vec<Corners> {
    let mut all: Vec<Corners> = Vec::with_capacity(complex.len() as usize);
    for cell in 0..complex.len() {
        poll();
        let around_boundary = complex
            .boundary(cell)
            .iter()
            .map(|face| all[face.cell() as usize])
            .reduce(union);
        all.push(around_boundary.unwrap_or_else(|| corners_of_point(complex.point(cell).coords)));
    }
    all
}
