//! One feature as a value: the type `polytope`.
//!
//! A [`Polytope`] is a prepared feature, or nothing, with an SRID and the mark of time. The
//! geometry is all that of `features`. What is added here is the rule by which two values come to
//! lie on the same axes, and the words for errors.
//!
//! | File | Job |
//! | --- | --- |
//! | `make`, `text`, `wkb` | In and out |
//! | `sets`, `level`, `split` | Two values: tests, and the operations on sets |
//! | `shapes`, `facts` | One value: other values made from it, and numbers |
//! | `time` | Periods, instants and tracks |
//! | `distance`, `sums` | How far apart two are; sweeps and buffers |
//! | `envelope`, `partition` | The boxes of the index, and how a full page of them is divided |

mod distance;
mod envelope;
mod facts;
mod level;
mod make;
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

use crate::distance::Pieces;
use crate::features::{Header, Prepared, Reach, Signature, pack, unpack, unpack_outside};

pub use distance::check_distance;
pub use envelope::Envelope;
pub use partition::partition;
pub use time::{Micros, Reports};

/// A closed set of points that is exact and valid. It may be empty.
#[derive(Default)]
pub struct Polytope {
    srid: Option<Srid>,
    /// An empty one has no axes.
    signature: Signature,
    feature: Option<Arc<Prepared>>,
    /// What it was last lifted to.
    lifted: RefCell<Option<Lifted>>,
    /// For distances.
    pieces: OnceCell<Box<Pieces>>,
    /// Of one that lies at one height.
    plan: OnceCell<Option<Box<Self>>>,
}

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

/// An unknown SRID goes with any.
pub fn common_srid(a: Option<Srid>, b: Option<Srid>) -> Result<Option<Srid>> {
    match (a, b) {
        (Some(a), Some(b)) if a != b => Err(Error::new(
            Kind::Data,
            format!("a value with SRID {a} cannot meet one with SRID {b}"),
            "Bring both geometries into one system with ST_Transform before you make the values.",
        )),
        _ => Ok(a.or(b)),
    }
}

impl Polytope {
    /// `has_time` says whether the last axis of the feature is time.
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

    /// Another set with the same SRID and the same meaning of the last axis.
    fn with(&self, feature: Option<Prepared>) -> Self {
        Self::new(feature, self.signature.has_time, self.srid)
    }

    /// Of bytes that [`Self::to_bytes`] has written and nobody has touched. Nothing is checked
    /// again.
    pub fn of_stored(header: &Header) -> Result<Self> {
        Ok(Self::new(
            unpack(header)?,
            header.signature.has_time,
            header.srid,
        ))
    }

    /// Reads the binary form, and checks it as any input is checked.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let header = Header::read(bytes)?;
        Ok(Self::new(
            unpack_outside(&header)?,
            header.signature.has_time,
            header.srid,
        ))
    }

    /// The binary form, which is also the stored one.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        pack(self.feature(), self.signature.has_time, self.srid)
    }

    /// `None` if it is empty.
    pub fn feature(&self) -> Option<&Prepared> {
        self.feature.as_deref()
    }

    pub fn srid(&self) -> Option<Srid> {
        self.srid
    }

    /// Whether it has Z, but is no solid.
    pub fn is_flat_in_space(&self) -> bool {
        self.signature.space == 3 && self.feature().is_some_and(|own| !own.has_solid())
    }

    /// The feature on `all` axes, as the `other` meets it. `None` if it is empty.
    fn beside(&self, other: &Self, all: Signature) -> Result<Option<Arc<Prepared>>> {
        let (Some(own), Some(others), true) =
            (&self.feature, other.feature(), self.signature != all)
        else {
            return Ok(self.feature.clone());
        };
        let reach = Reach::of(
            other.signature,
            others.corners.each_ref().map(|corner| &corner[..]),
        );
        let serves =
            |known: &&Lifted| known.signature == all && known.reach.union(reach) == known.reach;
        if let Some(known) = self.lifted.borrow().as_ref().filter(serves) {
            return Ok(Some(known.feature.clone()));
        }
        let reach = reach.rounded_up();
        let feature = Arc::new(own.lifted(self.signature, all, reach)?);
        self.lifted.replace(Some(Lifted {
            signature: all,
            reach,
            feature: feature.clone(),
        }));
        Ok(Some(feature))
    }
}
