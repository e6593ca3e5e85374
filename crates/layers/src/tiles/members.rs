//! The features of one source within a tile: its *members*.
//!
//! They are gathered raw on the caller's thread, which alone may read the source, and built on the
//! thread that takes the tile. A member that is not built yet is never taken for one that was left
//! out: asking for it builds it.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::sync::{Arc, Mutex, PoisonError};

use polytope_cells::complex::Feature;
use polytope_cells::overlay::TopologyError;
use polytope_cells::repair::ValidationReport;
use polytope_geometry::features::{Builder, FeatureInput, Plain, Prepared};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::Lists;
use polytope_kernel::threads::Once;
use smallvec::SmallVec;

use super::turns::{copies, folded};
use crate::catalog::{Catalog, Keys, key_order};

pub struct Built {
    pub feature: Prepared,
    /// The measure of each stratum on the ellipsoid or over time, once that is needed.
    pub in_units: Once<SmallVec<[f64; 2]>>,
}

impl From<Prepared> for Built {
    fn from(feature: Prepared) -> Self {
        Self {
            feature,
            in_units: Once::default(),
        }
    }
}

/// `None` if `on_invalid` has left all of the feature out.
type Outcome = Result<Option<Arc<Built>>>;

/// A feature that the first tile to get to it builds, for all that hold it.
pub struct Slot<'a> {
    material: Mutex<Option<FeatureInput<'a>>>,
    built: Once<Outcome>,
}

impl<'a> Slot<'a> {
    pub fn new(material: FeatureInput<'a>) -> Arc<Self> {
        Arc::new(Self {
            material: Some(material).into(),
            built: Once::default(),
        })
    }

    fn get_or_build(&self, build: impl FnOnce(FeatureInput<'a>) -> Outcome) -> Outcome {
        let first = || {
            let material = self
                .material
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            match material {
                Some(material) => build(material),
                // A thread has unwound while it built this, which ends the call anyway.
                None => Err(Error::new(
                    Kind::Data,
                    "building a feature failed",
                    "Run the statement again.",
                )),
            }
        };
        self.built.get_or_init(first).clone()
    }
}

/// A feature as it comes from its catalog.
pub enum Raw<'a> {
    /// It needs no check, and may never have to be built.
    Plain(Plain<'a>),
    /// The tile builds it for itself.
    Own(FeatureInput<'a>),
    /// It is on the shelf.
    Shared(Arc<Slot<'a>>),
}

impl<'a> Raw<'a> {
    /// `n` is the dimension of the space.
    #[inline]
    pub fn of(catalog: &'a Catalog, feature: u32, n: usize) -> Self {
        match catalog.plain(feature, n) {
            Some(plain) => Self::Plain(plain),
            None => Self::Own(catalog.material(feature)),
        }
    }
}

/// Raw features with copies of their keys, so that all that a thread reads lies close together.
#[derive(Default)]
pub struct Gathered<'a> {
    /// Their numbers in the catalog.
    pub features: Vec<u32>,
    keys: Keys,
    raw: Vec<Raw<'a>>,
}

impl<'a> Gathered<'a> {
    #[inline]
    pub fn push(&mut self, catalog: &Catalog, feature: u32, raw: Raw<'a>) {
        self.features.push(feature);
        self.keys.push(&catalog.key(feature));
        self.raw.push(raw);
    }
}

enum Member<'a> {
    /// It is built as soon as anything asks for that.
    Plain(Plain<'a>, OnceCell<Box<Built>>),
    Checked(Arc<Built>),
    /// `on_invalid` has left all of it out, and the user is told.
    Skipped,
}

/// Each is known by its *place* in the order in which it was gathered.
pub struct Members<'a> {
    features: Vec<u32>,
    pub keys: Keys,
    members: Vec<Member<'a>>,
    /// For each member, what stands for it on the ellipsoid, if that is not itself. Empty if none
    /// has copies.
    copies: Vec<Option<Prepared>>,
    pub builder: Builder<'a>,
}

impl<'a> Members<'a> {
    /// Checks the members that are not plain. What is wrong with one goes to `report`, with its
    /// number in the catalog, unless another tile has built it and reports that.
    pub fn new(
        gathered: Gathered<'a>,
        builder: Builder<'a>,
        mut report: impl FnMut(u32, ValidationReport),
    ) -> Result<Self> {
        let Gathered {
            features,
            keys,
            raw,
        } = gathered;
        let mut members = Vec::with_capacity(raw.len());
        for (place, raw) in (0..).zip(raw) {
            let mut build = |material: FeatureInput| {
                let mut found = ValidationReport::default();
                let key = keys.get(place);
                let mut feature = builder.build(key, material, &mut found)?;
                if builder.ellipsoid {
                    let once = feature.map(folded).transpose();
                    feature = once.map_err(|failure| builder.invalid(key, &failure))?;
                }
                if !found.is_empty() {
                    report(features[place as usize], found);
                }
                Ok(feature.map(|feature| Arc::new(feature.into())))
            };
            members.push(match raw {
                Raw::Plain(plain) => Member::Plain(plain, OnceCell::new()),
                Raw::Own(material) => build(material)?.map_or(Member::Skipped, Member::Checked),
                Raw::Shared(slot) => slot
                    .get_or_build(build)?
                    .map_or(Member::Skipped, Member::Checked),
            });
        }
        Ok(Self {
            features,
            keys,
            members,
            copies: Vec::new(),
            builder,
        })
    }

    pub fn len(&self) -> u32 {
        self.members.len() as u32
    }

    /// Its number in the catalog.
    pub fn number(&self, place: u32) -> u32 {
        self.features[place as usize]
    }

    pub fn key(&self, place: u32) -> &str {
        self.keys.get(place)
    }

    pub fn key_order(&self, x: u32, y: u32) -> Ordering {
        key_order(self.key(x), self.key(y))
    }

    #[inline]
    pub fn plain(&self, place: u32) -> Option<Plain<'a>> {
        match self.members[place as usize] {
            Member::Plain(plain, _) => Some(plain),
            _ => None,
        }
    }

    /// `None` only for a member that was skipped.
    #[inline]
    pub fn built(&self, place: u32) -> Option<&Built> {
        match &self.members[place as usize] {
            Member::Plain(plain, built) => {
                Some(built.get_or_init(|| Box::new(self.builder.build_plain(*plain).into())))
            }
            Member::Checked(built) => Some(built),
            Member::Skipped => None,
        }
    }

    /// As other features meet it. `None` only for a member that was skipped.
    #[inline]
    pub fn feature(&self, place: u32) -> Option<&Prepared> {
        match self.copies.get(place as usize) {
            Some(Some(copies)) => Some(copies),
            _ => self.built(place).map(|built| &built.feature),
        }
    }

    /// Has each member stand for all its copies that reach one of the driver's features. For each
    /// of those there is an extent, and a list of the members `near` it.
    pub(super) fn repeat_round_the_globe(
        &mut self,
        extents: &[Option<Extent>],
        near: &Lists<u32>,
    ) -> Result<()> {
        let mut to_reach = vec![Vec::new(); self.members.len()];
        for (&extent, near) in extents.iter().zip(near.iter()) {
            for &place in near {
                to_reach[place as usize].extend(extent);
            }
        }

        let mut all = Vec::with_capacity(to_reach.len());
        for (place, extents) in (0..).zip(&to_reach).polled() {
            let own = self
                .feature(place)
                .map_or(Ok(None), |feature| copies(feature, extents));
            all.push(own.map_err(|failure| self.invalid(place, &failure))?);
        }
        if all.iter().any(Option::is_some) {
            self.copies = all;
        }
        Ok(())
    }

    pub fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// The error for a member on which the engine has failed.
    pub fn invalid(&self, place: u32, failure: &TopologyError) -> Error {
        self.builder.invalid(self.key(place), failure)
    }

    /// Has an error name the member at which it arose.
    pub fn blame(&self, place: u32, error: Error) -> Error {
        error.within(Feature::named(self.key(place)).place(self.builder.source))
    }
}
