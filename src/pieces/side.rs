//! The features of one source within a tile.

use std::cell::OnceCell;

use smallvec::SmallVec;

use crate::error::Result;
use crate::features::{Catalog, Figure, Keys, Material, Workshop};
use crate::sound::Findings;

/// Features as they come from their catalog. All that a thread reads of them here lies close together.
#[derive(Default)]
pub struct Members<'a> {
    /// Their numbers in the catalog.
    pub features: Vec<u32>,
    pub keys: Keys,
    pub materials: Vec<Material<'a>>,
}

impl<'a> Members<'a> {
    #[inline]
    pub fn push(&mut self, catalog: &'a Catalog, feature: u32, material: Material<'a>) {
        self.features.push(feature);
        self.keys.push(&catalog.key(feature));
        self.materials.push(material);
    }
}

pub struct Built {
    pub figure: Figure,
    /// Of each stratum, once it is needed.
    pub measures: OnceCell<SmallVec<[f64; 2]>>,
}

pub struct Side<'a> {
    pub members: Members<'a>,
    /// `None` for a member that was skipped, or is plain and has not been needed.
    pub built: Vec<Option<Box<Built>>>,
    pub workshop: Workshop<'a>,
}

impl<'a> Side<'a> {
    /// Builds the members that are not plain. What is wrong with one goes to `report`, with its feature.
    pub fn new(
        mut members: Members<'a>,
        workshop: Workshop<'a>,
        mut report: impl FnMut(u32, Findings),
    ) -> Result<Self> {
        let mut built = Vec::with_capacity(members.features.len());
        for (material, place) in members.materials.iter_mut().zip(0..) {
            if material.plain_copy().is_some() {
                built.push(None);
                continue;
            }
            let (material, mut findings) =
                (std::mem::replace(material, Material::Geometry(Vec::new())), Findings::default());
            built.push(workshop.build(members.keys.get(place), material, &mut findings)?.map(Built::new));
            if !findings.is_empty() {
                report(members.features[place as usize], findings);
            }
        }
        Ok(Self { members, built, workshop })
    }

    /// Builds a member that is plain.
    pub fn require(&mut self, place: usize) -> Result<()> {
        if let Some(material) = self.members.materials[place].plain_copy().filter(|_| self.built[place].is_none()) {
            self.built[place] =
                self.workshop.build(self.key(place), material, &mut Findings::default())?.map(Built::new);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.built.len()
    }

    pub fn key(&self, place: usize) -> &str {
        self.members.keys.get(place as u32)
    }

    #[inline]
    pub fn figure(&self, place: usize) -> Option<&Figure> {
        self.built[place].as_ref().map(|built| &built.figure)
    }
}

impl Built {
    fn new(figure: Figure) -> Box<Self> {
        Box::new(Self { figure, measures: OnceCell::new() })
    }
}
