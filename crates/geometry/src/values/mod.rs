//! The SQL type `polytope`: one feature as a value.
//!
//! A [`Polytope`] is a prepared feature or the empty set, with an SRID and a flag that says whether
//! the last axis is time. The module `features` does the geometry. This module adds the rules that
//! bring two values onto the same axes, and the error messages.
//!
//! | File | Job |
//! | --- | --- |
//! | `make` | Makes values from geometry and from coordinates |
//! | `text` | Reads and writes the text form |
//! | `wkb` | Exports a value as EWKB or as a layer |
//! | `bent` | Exports a bent polygon as itself, not as its triangles |
//! | `sets` | Predicates and set operations |
//! | `constant_z` | The 2D fast path for 3D values whose Z is constant |
//! | `footprint` | Extruding and shrinking a value that is a map with heights |
//! | `split` | Connected components, and splitting by another value |
//! | `shapes` | Boundary, convex hull, extrusion, slice, projection and affine map |
//! | `measures` | Length, area, volume and centroid |
//! | `time` | Periods, instants and tracks |
//! | `distance` | Distances and shortest lines |
//! | `sums` | Minkowski sums and buffers |
//! | `envelope` | The bounding boxes that are the keys of the GiST index |
//! | `partition` | The penalty and the page split of the GiST index |

mod bent;
mod constant_z;
mod distance;
mod envelope;
mod footprint;
mod make;
mod measures;
mod partition;
mod sets;
mod shapes;
mod split;
mod sums;
mod text;
mod time;
mod wkb;

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use polytope_cells::complex::Srid;
use polytope_kernel::error::{Error, Kind, Result};

use crate::distance::PieceBvh;
use crate::features::{
    Header, Prepared, Reach, Signature, Stratum, ever_fills_space, pack, unpack, unpack_untrusted,
};

pub use distance::check_distance;
pub use envelope::Envelope;
pub use partition::partition;
pub use time::{Micros, TrackBuilder};

/// A value of the SQL type `polytope`: an exact, valid, closed set of points. It may be empty.
#[derive(Default)]
pub struct Polytope {
    srid: Option<Srid>,
    /// The axes of the value. An empty value has none.
    signature: Signature,
    /// The point set, or `None` if the value is empty.
    feature: Option<Arc<Prepared>>,
    /// The cached result of the most recent lifting of this value.
    lifted: RefCell<Option<Lifted>>,
    /// The cached convex pieces and their BVH, for distance queries.
    pieces: OnceCell<Box<PieceBvh>>,
    /// The cached 2D projection, if Z is constant.
    projection_2d: OnceCell<Option<Box<Self>>>,
    /// The cached projection along Z.
    footprint: OnceCell<Box<Self>>,
}

/// A value's feature, lifted to the axes `signature` so that it extends past `reach`.
struct Lifted {
    signature: Signature,
    reach: Reach,
    feature: Arc<Prepared>,
}

impl Clone for Polytope {
    fn clone(&self) -> Self {
        Self {
            srid: self.srid,
            signature: self.signature,
            feature: self.feature.clone(),
            ..Self::default()
        }
    }
}

/// Returns the SRID that two values share, or an error if their SRIDs conflict.
pub fn common_srid(a: Option<Srid>, b: Option<Srid>) -> Result<Option<Srid>> {
    match Srid::conflict(a, b) {
        Some((a, b)) => Err(Error::new(
            Kind::Data,
            format!("a value with SRID {a} cannot meet one with SRID {b}"),
            "Bring both geometries into one system with ST_Transform before you make the values.",
        )),
        None => Ok(Srid::join(a, b)),
    }
}

impl Polytope {
    /// Makes a value from a feature, or the empty value from `None`. `has_time` says whether the
    /// last axis of the feature is time.
    pub fn new(feature: Option<Prepared>, has_time: bool, srid: Option<Srid>) -> Self {
        let signature = feature.as_ref().map(|own| Signature {
            space: own.n() - usize::from(has_time),
            has_time,
        });
        Self {
            srid,
            signature: signature.unwrap_or_default(),
            feature: feature.map(Arc::new),
            ..Self::default()
        }
    }

    /// Returns a value for another point set, with the SRID and the time flag of this value.
    fn with(&self, feature: Option<Prepared>) -> Self {
        Self::new(feature, self.signature.has_time, self.srid)
    }

    /// Reads a value from trusted bytes that [`Self::to_bytes`] has written. The geometry is not
    /// validated again.
    pub fn of_stored(header: &Header) -> Result<Self> {
        Ok(Self::new(
            unpack(header)?,
            header.signature.has_time,
            header.srid,
        ))
    }

    /// Reads a value from its binary form, and validates it like any other input.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let header = Header::read(bytes)?;
        Ok(Self::new(
            unpack_untrusted(&header)?,
            header.signature.has_time,
            header.srid,
        ))
    }

    /// Returns the binary form, which is also the stored form.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        pack(self.feature(), self.signature.has_time, self.srid)
    }

    /// Returns the point set, or `None` if the value is empty.
    pub fn feature(&self) -> Option<&Prepared> {
        self.feature.as_deref()
    }

    pub fn srid(&self) -> Option<Srid> {
        self.srid
    }

    /// Whether the value has three spatial axes but no solid, as a 3D point, line or surface does.
    pub fn is_3d_without_solid(&self) -> bool {
        let lacks_solid = |own: &Prepared| !ever_fills_space(own, self.signature);
        self.signature.space == 3 && self.feature().is_some_and(lacks_solid)
    }

    /// Returns the part of the value that has the dimension `dim`, if there is one.
    fn stratum(&self, dim: usize) -> Option<&Stratum> {
        self.feature()?
            .strata
            .iter()
            .find(|stratum| stratum.dim() == dim)
    }

    /// Returns this value's feature on the axes `all`, or `None` if the value is empty. If the
    /// value lacks an axis, it is lifted far enough to extend past `other`.
    fn lifted_for(&self, other: &Self, all: Signature) -> Result<Option<Arc<Prepared>>> {
        let (Some(own_feature), Some(other_feature), true) =
            (&self.feature, other.feature(), self.signature != all)
        else {
            return Ok(self.feature.clone());
        };
        let reach = Reach::of(
            other.signature,
            other_feature.corners.each_ref().map(|corner| &corner[..]),
        );
        let is_reusable =
            |cached: &&Lifted| cached.signature == all && cached.reach.union(reach) == cached.reach;
        if let Some(cached) = self.lifted.borrow().as_ref().filter(is_reusable) {
            return Ok(Some(cached.feature.clone()));
        }
        let reach = reach.rounded_up();
        let feature = Arc::new(own_feature.lifted(self.signature, all, reach)?);
        self.lifted.replace(Some(Lifted {
            signature: all,
            reach,
            feature: feature.clone(),
        }));
        Ok(Some(feature))
    }
}
