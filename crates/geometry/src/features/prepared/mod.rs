//! One feature, ready to meet others.
//!
//! A [`Prepared`] feature is checked and built once and never changes, so tiles and threads share
//! it. It knows its box. All else is worked out when it is first asked for, above all a tree of its
//! *elements*: the facets of the part that fills the space, and the top cells of the other parts.
//! With that tree, a small feature against a large one costs what lies near the small one.
//!
//! | File | Job |
//! | --- | --- |
//! | `elements` | The tree, and what lies near a box or along a segment |
//! | `piercing` | Points and lines against facets, where nothing merely touches |
//! | `levels` | A point against a solid of any dimension, where it is clear of the border |
//! | `window` | The part of a large feature that the general engine needs |
//! | `common`, `rest` | Which of these an intersection or a difference takes |
//! | `questions` | Whether two meet, overlap, cover or equal each other |
//! | `split` | A solid cut by several others |
//! | `union` | Unions of features, and of a feature's own parts |
//! | `reshape` | Borders, prisms and shadows |
//! | `operations` | What callers use |

mod common;
mod elements;
mod levels;
mod operations;
mod piercing;
mod questions;
mod reshape;
mod rest;
mod split;
mod union;
mod window;

use std::sync::Arc;

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::convex::Convex;
use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::Region;
use polytope_cells::spacetime::segment;
use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::index::{BoxScale, Bvh};
use polytope_kernel::threads::Once;
use smallvec::SmallVec;

use super::strata::{Batch, Cells, Corners, Stratum, border, local_dims, proper, united};
use crate::formats::Drape;

pub use common::{Common, Wanted};
pub use split::Split;
pub(super) use union::Parts;

/// A closed set of points that is not empty.
pub struct Prepared {
    /// One for each of its dimensions, the lowest first.
    pub strata: SmallVec<[Stratum; 1]>,
    /// Rounded, which keeps their order.
    pub corners: Corners,
    /// The Z that was set aside, where it is wanted back.
    pub drape: Option<Box<Drape>>,
    /// Whether it stands for something unbounded, so that its own measures mean nothing.
    pub is_lifted: bool,
    measures: Once<SmallVec<[f64; 2]>>,
    /// All strata as one proper complex. Unless it was at hand, it is made when first needed.
    cells: Once<Arc<Cells>>,
    aids: Once<Box<Aids>>,
}

/// What only some operations need to know of the cells.
#[derive(Default)]
struct Aids {
    elements: Once<Elements>,
    sigmas: Once<Vec<Option<Incidence>>>,
    on_border: Once<Vec<bool>>,
    local_dims: Once<Vec<u8>>,
    convex: Once<Option<Convex>>,
    area: Once<Arc<Region>>,
}

/// The tree of the elements, which `elements` builds and searches.
struct Elements {
    box_scale: BoxScale,
    tree: Bvh,
    /// Of the cell that fills the space, if there is one.
    orientation: Sign,
}

impl From<Stratum> for Prepared {
    fn from(stratum: Stratum) -> Self {
        Self::in_box(stratum.corners(), smallvec::smallvec![stratum])
    }
}

impl Prepared {
    fn new(corners: Corners, strata: SmallVec<[Stratum; 1]>, cells: Once<Arc<Cells>>) -> Self {
        Self {
            strata,
            corners,
            cells,
            drape: None,
            is_lifted: false,
            measures: Once::default(),
            aids: Once::default(),
        }
    }

    /// Of one stratum or more, the lowest first, none of which has a part of its own dimension
    /// within a higher one.
    pub fn of_disjoint(strata: SmallVec<[Stratum; 1]>) -> Self {
        let [mut lo, mut hi] = strata[0].corners();
        for [other_lo, other_hi] in strata[1..].iter().map(Stratum::corners) {
            for axis in 0..lo.len() {
                lo[axis] = lo[axis].min(other_lo[axis]);
                hi[axis] = hi[axis].max(other_hi[axis]);
            }
        }
        Self::in_box([lo, hi], strata)
    }

    /// The same, where their box is known.
    pub(super) fn in_box(corners: Corners, strata: SmallVec<[Stratum; 1]>) -> Self {
        let cells = match &strata[..] {
            [Stratum::Cells(cells)] => Once::from(cells.clone()),
            _ => Once::default(),
        };
        Self::new(corners, strata, cells)
    }

    /// Of a proper complex that has one cell of the full dimension at most, or lies on a line.
    pub fn of_cells(cells: Cells) -> Self {
        let cells = Arc::new(cells);
        Self::new(cells.corners(), Stratum::all_of(&cells), cells.into())
    }

    /// The dimension of the space.
    pub fn n(&self) -> usize {
        self.corners[0].len()
    }

    /// The highest dimension of a part.
    pub fn dim(&self) -> usize {
        self.strata[self.strata.len() - 1].dim()
    }

    /// The count of points, or the length, area or volume, of the parts of just that dimension.
    pub fn measure(&self, dim: usize) -> f64 {
        let measures = self
            .measures
            .get_or_init(|| self.strata.iter().map(Stratum::measure).collect());
        self.strata
            .iter()
            .position(|stratum| stratum.dim() == dim)
            .map_or(0.0, |place| measures[place])
    }

    /// `None` unless it is nothing but polygons in the plane, kept as rings.
    pub fn region(&self) -> Option<&Arc<Region>> {
        match &self.strata[..] {
            [Stratum::Region(region)] => Some(region),
            _ => None,
        }
    }

    /// Its polygons, if it lies in the plane and has any.
    pub fn area(&self) -> Option<&Arc<Region>> {
        let last = self
            .strata
            .last()
            .filter(|last| (last.dim(), self.n()) == (2, 2))?;
        Some(
            self.region()
                .unwrap_or_else(|| self.aids().area.get_or_init(|| last.region())),
        )
    }

    pub fn cells(&self) -> &Cells {
        self.cells.get_or_init(|| {
            if let [only] = &self.strata[..] {
                return only.cells();
            }
            let all: Vec<Complex> = self.strata.iter().map(Stratum::uncut).collect();
            Arc::new(
                united(Batch::welded(self.n(), &all)).expect("the strata of a feature are sound"),
            )
        })
    }

    /// `None` unless it is just one point.
    #[inline]
    pub(crate) fn lone_point(&self) -> Option<Point<'_>> {
        match &self.strata[..] {
            [Stratum::Cells(cells)] if cells.complex.len() == 1 => Some(cells.complex.point(0)),
            _ => None,
        }
    }

    /// Whether it is one cell of the full dimension, which is bounded by facets. On a line those
    /// cells are many.
    pub fn is_solid(&self) -> bool {
        self.n() > 1 && self.strata[0].dim() == self.n()
    }

    /// Whether it has such a cell, and maybe more.
    pub(crate) fn has_solid(&self) -> bool {
        self.n() > 1 && self.dim() == self.n()
    }

    /// About how many cells it has.
    fn size(&self) -> usize {
        self.region().map_or_else(
            || self.cells().complex.len() as usize,
            |region| 2 * region.size(),
        )
    }

    /// False only if the two have no point in common.
    #[inline]
    pub(crate) fn box_touches(&self, other: &Self) -> bool {
        let ([lo, hi], [other_lo, other_hi]) = (&self.corners, &other.corners);
        (0..lo.len()).all(|axis| lo[axis] <= other_hi[axis] && other_lo[axis] <= hi[axis])
    }

    fn aids(&self) -> &Aids {
        self.aids.get_or_init(Box::default)
    }

    /// Of one of its cells.
    fn is_on_border(&self, cell: u32) -> bool {
        self.aids().on_border.get_or_init(|| border(self.cells()))[cell as usize]
    }

    /// The least dimension among the top cells that have one of its cells in their closure.
    fn local_dim(&self, cell: u32) -> usize {
        match &self.strata[..] {
            [only] => only.dim(),
            _ => self
                .aids()
                .local_dims
                .get_or_init(|| local_dims(&self.cells().complex))[cell as usize]
                .into(),
        }
    }

    /// `None` unless it is small and convex, and fills its space.
    fn convex(&self) -> Option<&Convex> {
        if !self.is_solid() {
            return None;
        }
        self.aids()
            .convex
            .get_or_init(|| Convex::of(&self.cells().complex))
            .as_ref()
    }

    /// It is a point if both ends are the same.
    pub(crate) fn of_segment(ends: [Point; 2]) -> Self {
        let cells = segment(ends);
        let top = cells.len() - 1;
        Stratum::from(proper(cells, &[top])).into()
    }

    pub(crate) fn of_point(point: Point) -> Self {
        let mut points = Points::new(point.coords.len());
        points.push(point);
        Stratum::from(Cells::from(Complex::new(points))).into()
    }
}
