//! One feature, ready to meet others.
//!
//! A [`Prepared`] feature is checked and built once and never changes, so tiles and threads share it. It knows its box.
//! All else is worked out when it is first asked for, above all a tree of its *elements*: the facets of the part that
//! fills the space, and the top cells of the other parts. With that tree, a small feature against a large one costs what
//! lies near the small one.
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
//! | `reshape` | Borders, prisms and shadows |

mod common;
mod elements;
mod levels;
mod piercing;
mod questions;
mod reshape;
mod rest;
mod split;
mod window;

use std::sync::Arc;

use smallvec::SmallVec;

use super::body::{border, local_dims, proper, united};
use super::{Batch, Cells, Material, Stratum, Workshop};
use crate::complex::{Complex, Fault, Feature, Incidence};
use crate::convex::Convex;
use crate::error::Result;
use crate::exact::{Point, Points};
use crate::formats::{Drape, Encoded, read_geometry};
use crate::limits::check_dimension;
use crate::overlay::Inconsistency;
use crate::plane::Region;
use crate::sound::{Findings, Note, OnInvalid};
use crate::spacetime::segment;
use crate::threads::Once;
use elements::Elements;

pub use crate::plane::Location;
pub(crate) use common::{Common, Wanted};
pub(crate) use split::Split;

/// The least and the greatest coordinate on each axis.
pub(crate) type Corners = [SmallVec<[f64; 4]>; 2];

/// What messages call the input of a value, in the place of a source.
pub(crate) const THE_SHAPE: &str = "the shape";

type Sound<T> = std::result::Result<T, Inconsistency>;

/// A closed set of points that is not empty.
pub struct Prepared {
    /// One for each of its dimensions, the lowest first.
    pub(crate) strata: SmallVec<[Stratum; 1]>,
    /// Rounded, which keeps their order.
    pub(crate) corners: Corners,
    /// The Z that was set aside, where it is wanted back.
    pub(crate) drape: Option<Box<Drape>>,
    /// Whether it stands for something unbounded, so that its own measures mean nothing.
    pub(crate) is_lifted: bool,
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

    /// Of one stratum or more, the lowest first, none of which has a part of its own dimension within a higher one.
    pub(crate) fn of_disjoint(strata: SmallVec<[Stratum; 1]>) -> Self {
        let [mut lo, mut hi] = strata[0].corners();
        for [other_lo, other_hi] in strata[1..].iter().map(Stratum::corners) {
            for axis in 0..lo.len() {
                (lo[axis], hi[axis]) = (lo[axis].min(other_lo[axis]), hi[axis].max(other_hi[axis]));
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

    /// The union of complexes in `n` dimensions whose cells are flat and sound. They may overlap.
    pub(crate) fn of_sound(n: usize, complexes: Vec<Complex>) -> Result<Option<Self>> {
        Workshop::plain("", n, OnInvalid::Trust)
            .unite_sound(complexes)
            .map_err(|failure| failure.of_features())
    }

    /// Of a proper complex that has one cell of the full dimension at most, or lies on a line.
    pub(crate) fn of_cells(cells: Cells) -> Self {
        let cells = Arc::new(cells);
        Self::new(cells.corners(), Stratum::all_of(&cells), cells.into())
    }

    /// Reads and checks one geometry. `None` if it is empty, or if `policy` leaves all of it out.
    pub fn of_geometry(encoded: Encoded, policy: OnInvalid) -> Result<Option<Self>> {
        let shape = read_geometry(encoded)?;
        if let Some(detail) = shape.infinite_point(2) {
            return Err(Feature::default()
                .problem(Fault::NotFinite, detail)
                .error("the geometry"));
        }
        let workshop = Workshop::plain("the geometry", 2 + usize::from(shape.has_z), policy);
        workshop.build("1", Material::Shape(shape), &mut Findings::default())
    }

    /// The union of the top cells of a complex, which are checked. They may overlap.
    pub fn of_complex(complex: Complex, policy: OnInvalid) -> Result<Option<Self>> {
        check_dimension(complex.n())?;
        Workshop::plain("the complex", complex.n(), policy).build(
            "1",
            complex.into(),
            &mut Findings::default(),
        )
    }

    /// For a value, which is whole and sound or is not made at all. If it `mends`, a part that is beyond repair, such as a ring
    /// without an area, is left out with a note.
    pub(crate) fn checked(
        n: usize,
        material: Material,
        mends: bool,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Self>> {
        let (mut findings, policy) = (
            Findings::default(),
            if mends {
                OnInvalid::Repair
            } else {
                OnInvalid::Skip
            },
        );
        let feature = Workshop::plain(THE_SHAPE, n, policy).build("1", material, &mut findings)?;
        if let Some(problems) = findings
            .skipped
            .first()
            .filter(|_| !mends || feature.is_none())
        {
            return Err(problems[0].error_of_a_value());
        }
        notes.extend(findings.notes(THE_SHAPE));
        Ok(feature)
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

    /// Of a point of its space. The border of a line is its ends.
    pub fn locate(&self, point: Point) -> Result<Location> {
        self.locate_point(point)
            .map_err(|failure| failure.of_features())
    }

    /// All common points, also where the two only touch. Here and in all that takes two features, both lie in one space.
    pub fn intersection(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        let wanted = Wanted {
            touching: true,
            borders: false,
            shortcuts: true,
        };
        self.common(other, wanted, |common| strata.push(common.stratum))
            .map_err(|failure| failure.of_features())?;
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }

    /// The closure of what is not in the other.
    pub fn difference(&self, other: &Self) -> Result<Option<Self>> {
        let mut strata = SmallVec::new();
        for stratum in &self.strata {
            strata.extend(
                self.rest_of(stratum, &[other], None)
                    .map_err(|failure| failure.of_features())?,
            );
        }
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }

    pub fn union(&self, other: &Self) -> Result<Self> {
        Ok(Self::union_of(&[self, other])?.expect("a feature has a stratum"))
    }

    /// Each dimension is united by itself, neighbours first. Then the higher ones are taken from the lower.
    pub(crate) fn union_of(features: &[&Self]) -> Result<Option<Self>> {
        let all = || features.iter().flat_map(|feature| &feature.strata);
        let mut higher: Vec<Self> = Vec::new();
        for dim in (0..=all().map(Stratum::dim).max().unwrap_or(0)).rev() {
            let own: Vec<&Stratum> = all().filter(|stratum| stratum.dim() == dim).collect();
            if !own.is_empty() {
                let whole =
                    Self::from(Stratum::union(&own).map_err(|failure| failure.of_features())?);
                let left =
                    whole.rest_of(&whole.strata[0], &higher.iter().collect::<Vec<_>>(), None);
                higher.extend(
                    left.map_err(|failure| failure.of_features())?
                        .map(Self::from),
                );
            }
        }
        let strata: SmallVec<_> = higher
            .into_iter()
            .rev()
            .flat_map(|feature| feature.strata)
            .collect();
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }

    /// Their union.
    pub(crate) fn of_strata(strata: Vec<Stratum>) -> Sound<Option<Self>> {
        let Some(first) = strata.first() else {
            return Ok(None);
        };
        if strata.iter().all(|stratum| stratum.dim() == first.dim()) {
            return Ok(Some(
                Stratum::union(&strata.iter().collect::<Vec<_>>())?.into(),
            ));
        }
        let all: Vec<Arc<Cells>> = strata.iter().map(Stratum::cells).collect();
        let batch = Batch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
        Ok(Some(Self::of_cells(united(batch.complex)?)))
    }

    /// `None` unless it is nothing but polygons in the plane, kept as rings.
    pub(crate) fn region(&self) -> Option<&Arc<Region>> {
        match &self.strata[..] {
            [Stratum::Region(region)] => Some(region),
            _ => None,
        }
    }

    /// Its polygons, if it lies in the plane and has any.
    pub(crate) fn area(&self) -> Option<&Arc<Region>> {
        let last = self
            .strata
            .last()
            .filter(|last| (last.dim(), self.n()) == (2, 2))?;
        Some(
            self.region()
                .unwrap_or_else(|| self.aids().area.get_or_init(|| last.region())),
        )
    }

    pub(crate) fn cells(&self) -> &Cells {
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

    /// Whether it is one cell of the full dimension, which is bounded by facets. On a line those cells are many.
    pub(crate) fn is_solid(&self) -> bool {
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
        self.aids()
            .convex
            .get_or_init(|| {
                self.is_solid()
                    .then(|| Convex::of(&self.cells().complex))
                    .flatten()
            })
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
