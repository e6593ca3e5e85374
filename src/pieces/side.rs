//! The features of one source within a tile.

use std::cell::OnceCell;

use smallvec::SmallVec;

use crate::error::Result;
use crate::features::{Catalog, Figure, Keys, Material, Plain, Workshop};
use crate::sound::Findings;

/// A feature as it comes from its catalog.
enum Raw<'a> {
    Plain(Plain<'a>),
    Unchecked(Material<'a>),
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
    /// `n` is the dimension of the space.
    #[inline]
    pub fn push(&mut self, catalog: &'a Catalog, feature: u32, n: usize) {
        self.features.push(feature);
        self.keys.push(&catalog.key(feature));
        self.raw.push(catalog.plain(feature, n).map_or_else(|| Raw::Unchecked(catalog.material(feature)), Raw::Plain));
    }
}

pub struct Built {
    pub figure: Figure,
    /// Of each stratum, once it is needed.
    pub measures: OnceCell<SmallVec<[f64; 2]>>,
}

impl Built {
    fn new(figure: Figure) -> Box<Self> {
        Box::new(Self { figure, measures: OnceCell::new() })
    }
}

enum Member<'a> {
    /// It is built as soon as anything asks for its figure.
    Plain(Plain<'a>, OnceCell<Box<Built>>),
    Checked(Box<Built>),
    /// `on_invalid` has left all of it out, and the user is told.
    Skipped,
}

pub struct Side<'a> {
    pub features: Vec<u32>,
    pub keys: Keys,
    members: Vec<Member<'a>>,
    pub workshop: Workshop<'a>,
}

impl<'a> Side<'a> {
    /// Checks the members that are not plain. What is wrong with one goes to `report`, with its feature.
    pub fn new(members: Members<'a>, workshop: Workshop<'a>, mut report: impl FnMut(u32, Findings)) -> Result<Self> {
        let Members { features, keys, raw } = members;
        let mut members = Vec::with_capacity(raw.len());
        for (place, raw) in raw.into_iter().enumerate() {
            members.push(match raw {
                Raw::Plain(plain) => Member::Plain(plain, OnceCell::new()),
                Raw::Unchecked(material) => {
                    let mut findings = Findings::default();
                    let figure = workshop.build(keys.get(place as u32), material, &mut findings)?;
                    if !findings.is_empty() {
                        report(features[place], findings);
                    }
                    figure.map_or(Member::Skipped, |figure| Member::Checked(Built::new(figure)))
                }
            });
        }
        Ok(Self { features, keys, members, workshop })
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn key(&self, place: usize) -> &str {
        self.keys.get(place as u32)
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
            Member::Plain(plain, built) => Some(built.get_or_init(|| Built::new(self.workshop.build_plain(*plain)))),
            Member::Checked(built) => Some(built),
            Member::Skipped => None,
        }
    }

    /// `None` only for a member that was skipped.
    #[inline]
    pub fn figure(&self, place: usize) -> Option<&Figure> {
        self.built(place).map(|built| &built.figure)
    }
}
