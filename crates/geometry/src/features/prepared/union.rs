//! Features as unions: of other features, of strata, or of the parts that rows have brought.

use std::sync::Arc;

use polytope_cells::complex::{Complex, Embedding};
use polytope_cells::plane::Region;
use polytope_kernel::error::Result;
use smallvec::SmallVec;

use super::{EngineResult, Prepared};
use crate::features::strata::{Batch, Cells, Stratum, proper, united};

/// The parts of a feature, checked but not yet united.
#[derive(Default)]
pub struct Parts {
    pub regions: Vec<Arc<Region>>,
    /// Flat and valid, but they may overlap.
    pub cells: Vec<Complex>,
    /// Whether no two cells within one of those meet.
    pub are_proper: bool,
}

impl Parts {
    /// In `n` dimensions. With `shortcuts`, polygons in the plane become a region. `None` if there
    /// are no parts.
    pub fn unite(self, n: usize, shortcuts: bool) -> EngineResult<Option<Prepared>> {
        let Self {
            mut regions,
            mut cells,
            are_proper,
        } = self;
        cells.retain(|cells| !cells.is_empty());

        if are_proper && regions.is_empty() && cells.len() == 1 {
            let only = cells.swap_remove(0);
            let tops: Vec<u32> = only.cells(only.dim(only.len() - 1)).collect();
            return Ok(Some(Stratum::from(proper(only, &tops)).into()));
        }

        let is_all_faces = |own: &Complex| own.tops()[0] >= own.first(2);
        if cells.is_empty() || shortcuts && n == 2 && cells.iter().all(is_all_faces) {
            for space in cells.iter().map(Embedding::new) {
                regions.extend(
                    space
                        .cells(2)
                        .map(|face| Arc::new(Region::of_cell(&space, face))),
                );
            }
            return Prepared::of_strata(regions.into_iter().map(Stratum::Region).collect());
        }

        cells.extend(regions.iter().map(|region| region.to_complex()));
        let all = if cells.len() == 1 {
            cells.swap_remove(0)
        } else {
            Batch::welded(n, &cells)
        };
        Ok(Some(Prepared::of_cells(united(all)?)))
    }
}

impl Prepared {
    pub fn union(&self, other: &Self) -> Result<Self> {
        Ok(Self::union_of(&[self, other])?.expect("a feature has a stratum"))
    }

    /// Their union.
    pub fn of_strata(strata: Vec<Stratum>) -> EngineResult<Option<Self>> {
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

    /// The union of complexes in `n` dimensions whose cells are flat and valid. They may overlap.
    pub fn of_valid(n: usize, cells: Vec<Complex>) -> Result<Option<Self>> {
        let parts = Parts {
            cells,
            ..Parts::default()
        };
        parts
            .unite(n, true)
            .map_err(|failure| failure.of_features())
    }

    /// Each dimension is united by itself, neighbours first. Then the higher ones are taken from
    /// the lower.
    pub(crate) fn union_of(features: &[&Self]) -> Result<Option<Self>> {
        let all = || features.iter().flat_map(|feature| &feature.strata);
        let highest = all().map(Stratum::dim).max().unwrap_or(0);
        let mut done: Vec<Self> = Vec::new();
        for dim in (0..=highest).rev() {
            let own: Vec<&Stratum> = all().filter(|stratum| stratum.dim() == dim).collect();
            if !own.is_empty() {
                let left = union_less(&own, &done).map_err(|failure| failure.of_features())?;
                done.extend(left.map(Self::from));
            }
        }
        let strata: SmallVec<_> = done.into_iter().rev().flat_map(|own| own.strata).collect();
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }
}

/// What some `higher` features leave of the union of strata of one dimension.
fn union_less(strata: &[&Stratum], higher: &[Prepared]) -> EngineResult<Option<Stratum>> {
    let whole = Prepared::from(Stratum::union(strata)?);
    whole.rest_of(&whole.strata[0], &Vec::from_iter(higher), None)
}
