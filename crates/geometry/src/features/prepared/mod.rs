//! The prepared feature, with its set operations and predicates.
//!
//! A [`Prepared`] feature is validated and built once and never changes, so tiles and threads share
//! it. It stores its bounding box. Everything else is computed on first use, above all a BVH of its
//! elements. With the BVH, the cost of a small feature against a large one depends only on the part
//! of the large one that lies near the small one.
//!
//! The files of this module use these terms:
//!
//! - A *solid* is the full cell of a feature in two or more dimensions. In 2D it is an area.
//! - The *elements* of a feature are the boundary cells of its solid, and its other top cells.
//! - The *border* of a feature is its boundary in the OGC sense.
//!
//! | File | Job |
//! | --- | --- |
//! | `elements` | Builds the BVH, and finds the elements near a box or along a segment |
//! | `piercing` | Point location, and segments against facets in general position in 2D and 3D |
//! | `large_faces` | The indexes of each face with many edges |
//! | `outline` | The edges of such a face near a box, with shortcuts for the others |
//! | `ray_cast` | Locates a point in a solid of any dimension, in floating point |
//! | `window` | The part of a large feature that the general overlay needs |
//! | `common` | Intersection: tries the fast paths, and then the general overlay |
//! | `rest` | Difference: tries the fast paths, and then the general overlay |
//! | `predicates` | Whether two features intersect, overlap, cover or equal each other |
//! | `witness` | Decides whether two features meet by one point, edge or plane |
//! | `near_part` | Cuts a large feature down to its part around a small one |
//! | `split` | Splits a solid along the borders of several other features |
//! | `section` | The fast path for a section of lines or of a solid |
//! | `union` | Unions of features, and of the parts of one feature |
//! | `reshape` | Borders, extrusions and projections |
//! | `open_ends` | The times at which a feature is less than its closure |
//! | `operations` | Point location, intersection and difference, with errors for users |

mod common;
mod elements;
mod large_faces;
mod near_part;
mod open_ends;
mod operations;
mod outline;
mod piercing;
mod predicates;
mod ray_cast;
mod reshape;
mod rest;
mod section;
mod split;
mod union;
mod window;
mod witness;

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use polytope_cells::complex::{Complex, Incidence};
use polytope_cells::convex::{ConvexCell, hull};
use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::Region;
use polytope_cells::spacetime::segment;
use polytope_cells::validity::Prism;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Point, Points, Sign};
use polytope_kernel::index::{BoxScale, Bvh, Columns, Extent};
use polytope_kernel::threads::PollingOnce;
use smallvec::SmallVec;

use super::strata::{
    BoxCorners, Cells, ComplexBatch, Stratum, border, cells_of_proper, extent_of, local_dims,
    union_of_cells,
};
use crate::formats::Drape;

pub use common::{IntersectionOptions, IntersectionStratum};
pub use near_part::NearPart;
pub use open_ends::OpenEnd;
pub use reshape::{check_finite, move_vertices};
pub use split::SplitSolid;
pub(super) use union::ValidatedParts;

/// A validated feature, ready for repeated intersection with others. It is a non-empty set of
/// points, which is closed except at its open ends.
pub struct Prepared {
    /// One stratum for each dimension that the feature has, lowest first.
    pub strata: SmallVec<[Stratum; 1]>,
    /// The bounding box. It is rounded as the vertices are, and rounding preserves the order of
    /// coordinates.
    pub corners: BoxCorners,
    /// The heights of a feature whose Z was dropped, if the results are to get them back.
    pub drape: Option<Box<Drape>>,
    /// Whether the feature is lifted. It then stands for an unbounded set, so its measures are
    /// meaningless.
    pub is_lifted: bool,
    /// The times that the feature leaves out in whole or in part, in ascending order. The strata
    /// are the closure, and include those times.
    open_ends: Vec<OpenEnd>,
    /// The cached measure of each stratum.
    measures: PollingOnce<SmallVec<[f64; 2]>>,
    /// All strata as one proper complex. It is built on first use, unless the constructor had it.
    cells: PollingOnce<Arc<Cells>>,
    caches: PollingOnce<Box<LazyCaches>>,
}

/// Data that only some operations need. Each field is computed on first use.
#[derive(Default)]
struct LazyCaches {
    /// The BVH of the elements.
    element_bvh: PollingOnce<ElementBvh>,
    /// The incidence of each cell in the boundary of the solid, if the cell is in that boundary.
    solid_incidences: PollingOnce<Vec<Option<Incidence>>>,
    /// Whether each cell lies on the feature's border.
    on_border: PollingOnce<Vec<bool>>,
    /// The local dimension of each cell. See [`Prepared::local_dim`].
    local_dims: PollingOnce<Vec<u8>>,
    /// The feature as a convex polytope, if it is a small convex solid.
    convex: PollingOnce<Option<ConvexCell>>,
    /// The feature as an upright prism, if it is one.
    prism: PollingOnce<Option<Box<Prism>>>,
    /// The 2D stratum as a region, for a planar feature that is not already a single region.
    area: PollingOnce<Arc<Region>>,
    /// The faces in 3D that have many edges, in ascending order.
    large_faces: PollingOnce<Vec<large_faces::LargeFace>>,
}

/// The BVH of a feature's elements. The file `elements` builds and searches it.
struct ElementBvh {
    box_scale: BoxScale,
    bvh: Bvh,
    /// The number of upright segments that have been searched in the BVH.
    upright_searches: AtomicU32,
    /// A grid for upright segments, which is built once there have been many.
    columns: PollingOnce<Option<Columns>>,
    /// The orientation of the solid, or 1 if the feature has none.
    orientation: Sign,
}

impl From<Stratum> for Prepared {
    fn from(stratum: Stratum) -> Self {
        Self::in_box(stratum.corners(), smallvec::smallvec![stratum])
    }
}

impl Prepared {
    fn new(
        corners: BoxCorners,
        strata: SmallVec<[Stratum; 1]>,
        cells: PollingOnce<Arc<Cells>>,
    ) -> Self {
        Self {
            strata,
            corners,
            cells,
            drape: None,
            is_lifted: false,
            open_ends: Vec::new(),
            measures: PollingOnce::default(),
            caches: PollingOnce::default(),
        }
    }

    /// Makes a feature from one or more strata, lowest dimension first. No stratum may overlap a
    /// higher one in a set of its own dimension.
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

    /// Makes a feature from strata whose bounding box is known. The strata must meet the conditions
    /// of [`Self::of_disjoint`].
    pub(super) fn in_box(corners: BoxCorners, strata: SmallVec<[Stratum; 1]>) -> Self {
        let cells = match &strata[..] {
            [Stratum::Cells(cells)] => PollingOnce::from(cells.clone()),
            _ => PollingOnce::default(),
        };
        Self::new(corners, strata, cells)
    }

    /// Makes a feature from a proper complex. Unless the space is 1D, the complex must have at most
    /// one full cell.
    pub fn of_cells(cells: Cells) -> Self {
        let cells = Arc::new(cells);
        Self::new(cells.corners(), Stratum::all_of(&cells), cells.into())
    }

    /// Returns the dimension of the space.
    pub fn n(&self) -> usize {
        self.corners[0].len()
    }

    /// Returns the bounding box on the first two axes.
    #[inline]
    pub fn extent(&self) -> Extent {
        extent_of(&self.corners)
    }

    /// Returns the stratum of the dimension `dim`, if the feature has one.
    pub fn stratum(&self, dim: usize) -> Option<&Stratum> {
        self.strata.iter().find(|stratum| stratum.dim() == dim)
    }

    /// Returns the dimension of the highest stratum.
    pub fn dim(&self) -> usize {
        self.strata[self.strata.len() - 1].dim()
    }

    /// Returns the number of points, or the length, area or volume, of the stratum of dimension
    /// `dim`. Returns 0 if the feature has no such stratum.
    pub fn measure(&self, dim: usize) -> f64 {
        let measures = self
            .measures
            .get_or_init(|| self.strata.iter().map(Stratum::measure).collect());
        self.strata
            .iter()
            .position(|stratum| stratum.dim() == dim)
            .map_or(0.0, |place| measures[place])
    }

    /// Returns the feature as a region, if it consists only of 2D polygons that are kept as rings.
    pub fn region(&self) -> Option<&Arc<Region>> {
        match &self.strata[..] {
            [Stratum::Region(region)] => Some(region),
            _ => None,
        }
    }

    /// Returns the polygons of the feature as a region, if the space is 2D and the feature has any.
    /// The feature may also have points and lines.
    pub fn area(&self) -> Option<&Arc<Region>> {
        let last = self
            .strata
            .last()
            .filter(|last| (last.dim(), self.n()) == (2, 2))?;
        Some(
            self.region()
                .unwrap_or_else(|| self.caches().area.get_or_init(|| last.region())),
        )
    }

    /// Returns all strata as one proper complex, which is built on first use.
    pub fn cells(&self) -> &Cells {
        self.cells.get_or_init(|| {
            if let [only] = &self.strata[..] {
                return only.cells();
            }
            let all: Vec<Complex> = self.strata.iter().map(Stratum::cells_for_union).collect();
            Arc::new(
                union_of_cells(ComplexBatch::welded(self.n(), &all))
                    .expect("the strata of a feature are sound"),
            )
        })
    }

    /// Returns the feature's point if the feature is exactly one point.
    #[inline]
    pub(crate) fn as_single_point(&self) -> Option<Point<'_>> {
        match &self.strata[..] {
            [Stratum::Cells(cells)] if cells.complex.len() == 1 => Some(cells.complex.point(0)),
            _ => None,
        }
    }

    /// Whether the feature is a single full cell and nothing else. In 2D that is an area. It is
    /// false in 1D, where a feature can have many full cells.
    pub fn is_solid(&self) -> bool {
        self.n() > 1 && self.strata[0].dim() == self.n()
    }

    /// Whether the feature has a full cell, possibly besides lower strata. It is false in 1D.
    pub(crate) fn has_solid(&self) -> bool {
        self.n() > 1 && self.dim() == self.n()
    }

    /// Returns the approximate number of cells.
    fn size(&self) -> usize {
        self.region().map_or_else(
            || self.cells().complex.len() as usize,
            |region| 2 * region.size(),
        )
    }

    /// Whether the bounding boxes of the two features intersect. If not, the features are disjoint.
    #[inline]
    pub(crate) fn box_touches(&self, other: &Self) -> bool {
        let ([lo, hi], [other_lo, other_hi]) = (&self.corners, &other.corners);
        (0..lo.len()).all(|axis| lo[axis] <= other_hi[axis] && other_lo[axis] <= hi[axis])
    }

    fn caches(&self) -> &LazyCaches {
        self.caches.get_or_init(Box::default)
    }

    /// Whether a cell of [`Self::cells`] lies on the feature's border.
    fn is_on_border(&self, cell: u32) -> bool {
        self.caches().on_border.get_or_init(|| border(self.cells()))[cell as usize]
    }

    /// Returns the least dimension among the top cells whose closure contains `cell`, which is a
    /// cell of [`Self::cells`].
    fn local_dim(&self, cell: u32) -> usize {
        match &self.strata[..] {
            [only] => only.dim(),
            _ => self
                .caches()
                .local_dims
                .get_or_init(|| local_dims(&self.cells().complex))[cell as usize]
                .into(),
        }
    }

    /// Returns the feature as a convex polytope, or `None` unless it is a small convex solid.
    fn convex(&self) -> Option<&ConvexCell> {
        if !self.is_solid() {
            return None;
        }
        self.caches()
            .convex
            .get_or_init(|| ConvexCell::of(&self.cells().complex))
            .as_ref()
    }

    /// Returns the feature, which must be a solid, as an upright prism in 3D, if it is one.
    fn as_prism(&self) -> Option<&Prism> {
        let of = |complex: &Complex| Prism::of(complex, complex.len() - 1).map(Box::new);
        (self.n() == 3).then_some(())?;
        self.caches()
            .prism
            .get_or_init(|| of(&self.cells().complex))
            .as_deref()
    }

    /// Makes a feature from one segment. The feature is a point if both ends are equal.
    pub(crate) fn of_segment(ends: [Point; 2]) -> Self {
        let cells = segment(ends);
        let top = cells.len() - 1;
        Stratum::from(cells_of_proper(cells, &[top])).into()
    }

    /// Makes a feature from the convex hull of one or more points.
    pub(crate) fn hull_of(points: &[Point]) -> Result<Self> {
        if points[0].coords.len() == 2
            && let Some(region) = Region::hull_of(points)
        {
            return Ok(Stratum::Region(Arc::new(region)).into());
        }
        let stratum = Stratum::of_proper(hull(points)?);
        Ok(stratum
            .map_err(|failure| failure.to_feature_error())?
            .into())
    }

    /// Makes a feature from a finite box in the plane that has an area.
    pub fn of_extent(extent: Extent) -> Self {
        let region = Region::of_box(extent).expect("the box is finite");
        Stratum::Region(Arc::new(region)).into()
    }

    pub(crate) fn of_point(point: Point) -> Self {
        let mut points = Points::new(point.coords.len());
        points.push(point);
        Stratum::from(Cells::from(Complex::new(points))).into()
    }
}
