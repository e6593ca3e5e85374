//! The SQL type `polytope`: one feature as a value.
//!
//! A [`Polytope`] is a prepared feature or the empty set, with an SRID and a flag that says whether
//! the last axis is time. The module `features` does the geometry. This module adds the rules that
//! bring two values into the same space, and the error messages.
//!
//! Every operation expects a value on the globe in the normal form, and returns one. Only text and
//! bytes are read and written *verbatim*: the hash of a value depends on its stored box, so a
//! restored value that lies beyond 180 degrees must stay there to remain in its hash partition.
//!
//! | File | Job |
//! | --- | --- |
//! | `make` | Makes values from geometry and from coordinates |
//! | `text` | Reads and writes the text form |
//! | `export` | Exports a value as EWKB, as GeoJSON or as a layer |
//! | `column_type` | The axes and the SRID that a column declares |
//! | `bent` | Exports a bent polygon as itself, not as its triangles |
//! | `sets` | Predicates and set operations |
//! | `constant_z` | The 2D fast path for 3D values whose Z is constant |
//! | `footprint` | Extruding and shrinking a value that is a map with heights |
//! | `split` | Connected components, and splitting by another value |
//! | `blade` | Lets a blade cut where its ends were rounded onto a border |
//! | `shapes` | Boundary, convex hull, extrusion, slice and projection |
//! | `transform` | Affine images |
//! | `rounding` | Rounds a value to a grid |
//! | `faces` | The flat parts of a border or a surface |
//! | `between` | The solid between two surfaces |
//! | `measures` | Length, area, volume and centroid |
//! | `time` | Periods and instants |
//! | `track` | Builds a track from position reports |
//! | `distance` | Distances between closed values |
//! | `shortest_line` | The line between the nearest points |
//! | `stretches` | Distances between values with open ends |
//! | `encounters` | The periods in which two values are near |
//! | `inscribed` | The largest ball in a value |
//! | `depth` | How deep two values overlap |
//! | `sums` | Minkowski sums and buffers |
//! | `envelope` | The bounding boxes that are the keys of the GiST index |
//! | `reach` | The searches of the GiST index by distance |
//! | `key_filter` | Rejects most keys of a search without reading them |
//! | `key_order` | The order in which a new index is filled |
//! | `key_sample` | The sample of keys from which selectivities are estimated |
//! | `partition` | The penalty and the page split of the GiST index |

mod bent;
mod between;
mod blade;
mod column_type;
mod constant_z;
mod depth;
mod distance;
mod encounters;
mod envelope;
mod export;
mod faces;
mod footprint;
mod inscribed;
mod key_filter;
mod key_order;
mod key_sample;
mod make;
mod measures;
mod partition;
mod reach;
mod rounding;
mod sets;
mod shapes;
mod shortest_line;
mod split;
mod stretches;
mod sums;
mod text;
mod time;
mod track;
mod transform;

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use polytope_cells::complex::Srid;
use polytope_kernel::error::Result;

use crate::distance::PieceBvh;
use crate::features::{
    Header, NearPart, Prepared, Reach, Stratum, ever_fills_space, pack, unpack, unpack_untrusted,
};
use crate::space::{Space, SpaceAxes};

pub use column_type::{ColumnType, checked_srid};
pub use depth::check_tolerance;
pub use distance::check_distance;
pub use envelope::Envelope;
pub use faces::Face;
pub use key_filter::KeyFilter;
pub use key_order::KeyOrder;
pub use key_sample::KeySample;
pub use partition::partition;
pub use reach::DistanceQuery;
pub use time::{Bound, Micros};
pub use track::TrackBuilder;

/// A value of the SQL type `polytope`: an exact, valid set of points, which is closed in space. It
/// may be empty.
#[derive(Default)]
pub struct Polytope {
    srid: Option<Srid>,
    /// The axes of the value. An empty value has none.
    axes: SpaceAxes,
    /// The point set, or `None` if the value is empty.
    feature: Option<Arc<Prepared>>,
    /// The cached result of the most recent lifting of this value.
    lifted: RefCell<Option<Lifted>>,
    /// The cached convex pieces and their BVH, for distance queries.
    pieces: OnceCell<Box<PieceBvh>>,
    /// The cached point set with its aliases on the edges of the map.
    aliases: OnceCell<Box<Self>>,
    /// Whether Z is exactly the same throughout, once that has been looked at.
    has_constant_z: OnceCell<bool>,
    /// The cached projection along Z.
    footprint: OnceCell<Box<Self>>,
}

/// A value's feature, lifted to the axes `axes` so that it extends past `reach`.
struct Lifted {
    axes: SpaceAxes,
    reach: Reach,
    feature: Arc<Prepared>,
}

impl Clone for Polytope {
    fn clone(&self) -> Self {
        Self {
            srid: self.srid,
            axes: self.axes,
            feature: self.feature.clone(),
            ..Self::default()
        }
    }
}

impl Polytope {
    /// Makes a value from a feature, or the empty value from `None`. `has_time` says whether the
    /// last axis of the feature is time. The feature is taken verbatim.
    pub fn verbatim(feature: Option<Prepared>, has_time: bool, srid: Option<Srid>) -> Self {
        let axes = feature.as_ref().map(|own| SpaceAxes {
            space: own.n() - usize::from(has_time),
            has_time,
        });
        Self {
            srid,
            axes: axes.unwrap_or_default(),
            feature: feature.map(Arc::new),
            ..Self::default()
        }
    }

    /// Makes a value as [`Self::verbatim`] does, but in the normal form if it lies on the globe.
    pub fn new(feature: Option<Prepared>, has_time: bool, srid: Option<Srid>) -> Result<Self> {
        Self::verbatim(feature, has_time, srid).normalized()
    }

    /// Returns the empty value with this SRID.
    pub fn empty(srid: Option<Srid>) -> Self {
        Self {
            srid,
            ..Self::default()
        }
    }

    /// Returns the value in the normal form if it lies on the globe, and otherwise unchanged.
    #[inline]
    pub fn normalized(self) -> Result<Self> {
        let may_change =
            |own: &&Prepared| !own.map_edges().is_none() && self.space().metric.is_globe();
        Ok(
            match self
                .feature()
                .filter(may_change)
                .map_or(Ok(None), Prepared::normal_form)?
            {
                Some(normal) => Self::verbatim(Some(normal), self.axes.has_time, self.srid),
                None => self,
            },
        )
    }

    /// Returns the same coordinates under another SRID.
    pub fn with_srid(&self, srid: Option<Srid>) -> Result<Self> {
        Self {
            srid,
            ..self.clone()
        }
        .normalized()
    }

    /// Returns a value for another point set, with the SRID and the time flag of this value.
    fn with(&self, feature: Option<Prepared>) -> Result<Self> {
        Self::new(feature, self.axes.has_time, self.srid)
    }

    /// Applies an operation that treats each time by itself, so that the result has the open ends
    /// of this value.
    fn at_each_time(
        &self,
        operation: impl FnMut(&Prepared) -> Result<Option<Prepared>>,
    ) -> Result<Self> {
        self.with(
            self.feature()
                .map_or(Ok(None), |own| own.keeping_open_ends(operation))?,
        )
    }

    /// Returns the value with the times that it leaves out filled in.
    fn closure(&self) -> Self {
        Self::verbatim(
            self.feature().map(Prepared::closure),
            self.axes.has_time,
            self.srid,
        )
    }

    /// Returns the point set with its open ends, or `None` if the value is empty.
    fn into_feature(self) -> Option<Prepared> {
        self.feature
            .map(|shared| Arc::try_unwrap(shared).unwrap_or_else(|shared| shared.duplicate()))
    }

    /// Reads a value from trusted bytes that [`Self::to_bytes`] has written. The geometry is not
    /// validated again.
    #[inline]
    pub fn of_stored(header: &Header) -> Result<Self> {
        Self::of_stored_verbatim(header)?.normalized()
    }

    /// Reads a value as [`Self::of_stored`] does, but verbatim.
    #[inline]
    pub fn of_stored_verbatim(header: &Header) -> Result<Self> {
        Ok(Self::verbatim(
            unpack(header)?,
            header.axes.has_time,
            header.srid,
        ))
    }

    /// Reads a value verbatim from its binary form, and validates it like any other input.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let header = Header::read(bytes)?;
        Ok(Self::verbatim(
            unpack_untrusted(&header)?,
            header.axes.has_time,
            header.srid,
        ))
    }

    /// Returns the binary form, which is also the stored form.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        pack(self.feature(), self.axes.has_time, self.srid)
    }

    /// Returns the point set, or `None` if the value is empty.
    pub fn feature(&self) -> Option<&Prepared> {
        self.feature.as_deref()
    }

    pub fn srid(&self) -> Option<Srid> {
        self.srid
    }

    /// Returns what the coordinates of the value mean.
    #[inline]
    pub fn space(&self) -> Space {
        Space::new(self.axes, self.srid)
    }

    /// Whether the value has three spatial axes but no solid, as a 3D point, line or surface does.
    pub fn is_3d_without_solid(&self) -> bool {
        let lacks_solid = |own: &Prepared| !ever_fills_space(own, self.axes);
        self.axes.space == 3 && self.feature().is_some_and(lacks_solid)
    }

    /// Returns the part of the value that has the dimension `dim`, if there is one.
    fn stratum(&self, dim: usize) -> Option<&Stratum> {
        self.feature()?.stratum(dim)
    }

    /// Returns what stands for this value around `other`. On the globe, a value that reaches an
    /// edge of the map may be near all of it.
    fn near_part(&self, other: &Self) -> Result<NearPart> {
        let (Some(own), Some(theirs)) = (self.feature(), other.feature()) else {
            return Ok(NearPart::Whole);
        };
        let is_on_globe = || self.space().metric.is_globe() || other.space().metric.is_globe();
        if !theirs.map_edges().is_none() && is_on_globe() {
            return Ok(NearPart::Whole);
        }
        let common = self.axes.common(other.axes);
        let mut corners = own.corners.clone();
        for (corner, other_corner) in corners.iter_mut().zip(&theirs.corners) {
            corner[..common.space].copy_from_slice(&other_corner[..common.space]);
            if common.has_time {
                corner[self.axes.space] = other_corner[other.axes.space];
            }
        }
        own.near_part(&corners)
    }

    /// Returns this value's feature on the axes `all`, or `None` if it has nothing near `other`. If
    /// the value lacks an axis, it is lifted far enough to extend past `other`, and may be cut down
    /// to its part around that.
    fn lifted_for(&self, other: &Self, all: SpaceAxes) -> Result<Option<Arc<Prepared>>> {
        let (Some(own_feature), Some(other_feature), true) =
            (&self.feature, other.feature(), self.axes != all)
        else {
            return Ok(self.feature.clone());
        };
        let reach = Reach::of(
            other.axes,
            other_feature.corners.each_ref().map(|corner| &corner[..]),
        );
        if let NearPart::Cut(part) = self.near_part(other)? {
            let lifted = part.map(|part| part.lifted(self.axes, all, reach).map(Arc::new));
            return lifted.transpose();
        }
        let is_reusable =
            |cached: &&Lifted| cached.axes == all && cached.reach.union(reach) == cached.reach;
        if let Some(cached) = self.lifted.borrow().as_ref().filter(is_reusable) {
            return Ok(Some(cached.feature.clone()));
        }
        let reach = reach.rounded_up();
        let feature = Arc::new(own_feature.lifted(self.axes, all, reach)?);
        self.lifted.replace(Some(Lifted {
            axes: all,
            reach,
            feature: feature.clone(),
        }));
        Ok(Some(feature))
    }
}
