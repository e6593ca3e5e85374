//! Where the rows or cells of a source are.

use polytope_cells::complex::Complex;
use polytope_geometry::features::{Header, Reach};
use polytope_kernel::index::{Bounds, BoxScale, Extent};
use polytope_kernel::limits::poll;

/// The least and the greatest coordinates on the first four axes.
pub type Corners = [[f64; 4]; 2];

/// So many boxes are kept as they came: a sample for the box scale, and all there is of a small source.
const SAMPLE: usize = 1024;

/// One box for each *entry*: a geometry row, or a member cell.
pub(super) struct Boxes {
    box_scale: Option<BoxScale>,
    sample: Vec<Corners>,
    /// Empty until there is a box scale.
    pub bounds: Vec<Bounds>,
    pub count: usize,
    pub whole: Extent,
    pub reach: Reach,
}

fn on_the_map([lo, hi]: &Corners) -> Extent {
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
            whole: Extent::EMPTY,
            reach: Reach::default(),
        }
    }

    #[inline]
    pub fn push(&mut self, corners: Corners) {
        self.count += 1;
        self.whole = self.whole.union(on_the_map(&corners));
        self.reach.z = self.reach.z.max(-corners[0][2]).max(corners[1][2]);
        if self.count <= SAMPLE {
            self.sample.push(corners);
        } else {
            let box_scale = *self.focus();
            self.bounds.push(Bounds {
                lo: box_scale.lanes(&corners[0], 0),
                hi: box_scale.lanes(&corners[1], 0),
            });
        }
    }

    pub fn windows(&self) -> Vec<Extent> {
        let own: Vec<Extent> = self.sample.iter().map(on_the_map).collect();
        let sparse = own.iter().map(Extent::area).sum::<f64>() < self.whole.area() / 4.0;
        if self.count == 0 || self.count <= SAMPLE && sparse {
            own
        } else {
            vec![self.whole]
        }
    }

    /// Settles on a box scale, and brings the sample under it.
    #[inline]
    pub fn focus(&mut self) -> &BoxScale {
        let corners = self.sample.as_flattened();
        let box_scale = self
            .box_scale
            .get_or_insert_with(|| BoxScale::sampling(4, corners.len(), |place| &corners[place]));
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

pub const NO_CORNERS: Corners = [[f64::INFINITY; 4], [f64::NEG_INFINITY; 4]];

#[inline]
pub fn corners_of_point(coords: &[f64]) -> Corners {
    [std::array::from_fn(|axis| coords.get(axis).copied().unwrap_or(0.0)); 2]
}

/// Time has the last of the four places, if space leaves that free. So Z and time each keep theirs
/// where the other is missing.
pub fn corners_of_value(header: &Header) -> Corners {
    let space = header.signature.space;
    [0, 1].map(|end| {
        let coords = header.corner(end);
        std::array::from_fn(|place| match place {
            _ if place < space => coords[place],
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

pub fn corners_of_cells(complex: &Complex) -> Vec<Corners> {
    let mut all: Vec<Corners> = Vec::with_capacity(complex.len() as usize);
    for cell in 0..complex.len() {
        poll();
        let of_faces = complex
            .boundary(cell)
            .iter()
            .map(|face| all[face.cell() as usize])
            .reduce(union);
        all.push(of_faces.unwrap_or_else(|| corners_of_point(complex.point(cell).coords)));
    }
    all
}
