//! The features of one source within a tile.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::sync::{Arc, Mutex, PoisonError};

use smallvec::SmallVec;

use super::turns::copies;
use crate::error::{Error, Kind, Result};
use crate::features::{Catalog, Keys, Material, Plain, Prepared, Workshop, key_order};
use crate::index::Extent;
use crate::limits::Polled;
use crate::sound::Findings;
use crate::threads::Once;

pub struct Built {
    pub feature: Prepared,
    /// Of each stratum on the ellipsoid or over time, once that is needed.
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

/// A feature that the first tile to get to it builds, for all that hold it.
pub struct Slot<'a> {
    material: Mutex<Option<Material<'a>>>,
    /// `None` if `on_invalid` has left all of it out.
    built: Once<Result<Option<Arc<Built>>>>,
}

impl<'a> Slot<'a> {
    pub fn new(material: Material<'a>) -> Arc<Self> {
        Arc::new(Self {
            material: Some(material).into(),
            built: Once::default(),
        })
    }
}

/// A feature as it comes from its catalog.
pub enum Raw<'a> {
    Plain(Plain<'a>),
    Own(Material<'a>),
    Shared(Arc<Slot<'a>>),
}

impl<'a> Raw<'a> {
    /// `n` is the dimension of the space.
    #[inline]
    pub fn of(catalog: &'a Catalog, feature: u32, n: usize) -> Self {
        catalog
            .plain(feature, n)
            .map_or_else(|| Self::Own(catalog.material(feature)), Self::Plain)
    }
}

/// Features as they come from their catalog. All that a thread reads of them here lies close together.
#[derive(Default)]
pub struct Members<'a> {
    /// Their numbers in the catalog.
    pub features: Vec<u32>,
    keys: Keys,
    raw: Vec<Raw<'a>>,
}

impl<'a> Members<'a> {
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

pub struct Side<'a> {
    pub features: Vec<u32>,
    pub keys: Keys,
    members: Vec<Member<'a>>,
    /// For each member, what stands for it on the ellipsoid, if that is not itself. Empty if none has copies.
    copies: Vec<Option<Prepared>>,
    pub workshop: Workshop<'a>,
}

impl<'a> Side<'a> {
    /// Checks the members that are not plain. What is wrong with one goes to `report`, with its feature, unless another
    /// tile has built it and reports that.
    pub fn new(
        members: Members<'a>,
        workshop: Workshop<'a>,
        mut report: impl FnMut(u32, Findings),
    ) -> Result<Self> {
        let Members {
            features,
            keys,
            raw,
        } = members;
        let mut members = Vec::with_capacity(raw.len());
        for (place, raw) in raw.into_iter().enumerate() {
            let mut build = |material: Material| {
                let mut findings = Findings::default();
                let feature = workshop.build(keys.get(place as u32), material, &mut findings)?;
                if !findings.is_empty() {
                    report(features[place], findings);
                }
                Ok(feature.map(|feature| Arc::new(feature.into())))
            };
            let built = match raw {
                Raw::Plain(plain) => {
                    members.push(Member::Plain(plain, Default::default()));
                    continue;
                }
                Raw::Own(material) => build(material)?,
                Raw::Shared(slot) => {
                    let material = || {
                        slot.material
                            .lock()
                            .unwrap_or_else(PoisonError::into_inner)
                            .take()
                    };
                    // The material is gone only if a thread has unwound while it built, which ends the call.
                    let abandoned = || {
                        Error::new(
                            Kind::Data,
                            "building a feature failed",
                            "Run the statement again.",
                        )
                    };
                    slot.built
                        .get_or_init(|| material().map_or_else(|| Err(abandoned()), build))
                        .clone()?
                }
            };
            members.push(built.map_or(Member::Skipped, Member::Checked));
        }
        Ok(Self {
            features,
            keys,
            members,
            copies: Vec::new(),
            workshop,
        })
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn key(&self, place: usize) -> &str {
        self.keys.get(place as u32)
    }

    pub fn key_order(&self, x: u32, y: u32) -> Ordering {
        key_order(self.keys.get(x), self.keys.get(y))
    }

    #[inline]
    pub fn plain(&self, place: usize) -> Option<Plain<'a>> {
        match self.members[place] {
            Member::Plain(plain, _) => Some(plain),
            _ => None,
        }
    }

    /// `None` only for a member that was skipped.
    #[inline]
    pub fn built(&self, place: usize) -> Option<&Built> {
        match &self.members[place] {
            Member::Plain(plain, built) => {
                Some(built.get_or_init(|| Box::new(self.workshop.build_plain(*plain).into())))
            }
            Member::Checked(built) => Some(built),
            Member::Skipped => None,
        }
    }

    /// As other features meet it. `None` only for a member that was skipped.
    #[inline]
    pub fn feature(&self, place: usize) -> Option<&Prepared> {
        self.copies
            .get(place)
            .and_then(Option::as_ref)
            .or_else(|| self.built(place).map(|built| &built.feature))
    }

    /// Has each member stand for all its copies that reach a feature to which it is `near`, given with the box of that.
    pub fn repeat<'n>(&mut self, near: impl Iterator<Item = (Extent, &'n [u32])>) -> Result<()> {
        let mut boxes = vec![Vec::new(); self.len()];
        near.for_each(|(own, near)| {
            near.iter()
                .for_each(|&place| boxes[place as usize].push(own))
        });
        let of_member = |(place, boxes): (usize, &Vec<Extent>)| {
            let own = self
                .feature(place)
                .map_or(Ok(None), |feature| copies(feature, boxes));
            own.map_err(|failure| self.workshop.unsound(self.key(place), &failure))
        };
        self.copies = boxes
            .iter()
            .enumerate()
            .polled()
            .map(of_member)
            .collect::<Result<_>>()?;
        if self.copies.iter().all(Option::is_none) {
            self.copies.clear();
        }
        Ok(())
    }

    pub fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }
}
