//! Builds features as unions: of other features, of strata, or of the validated parts of input
//! rows.

use std::sync::Arc;

use polytope_cells::complex::{Complex, Derived, Embedding, simplify};
use polytope_cells::plane::Region;
use polytope_kernel::error::Result;
use polytope_kernel::exact::{Axes, orient2};
use polytope_kernel::limits::Polled;
use smallvec::SmallVec;

use super::{EngineResult, Prepared};
use crate::features::strata::{Cells, ComplexBatch, Stratum, cells_of_proper, union_of_cells};

/// The most solids that are united without first welding them, which finds those that form a mesh.
const MAX_UNWELDED_SOLIDS: usize = 4;

/// The parts of a feature, validated but not yet united.
#[derive(Default)]
pub struct ValidatedParts {
    pub regions: Vec<Arc<Region>>,
    /// The parts that are complexes. Their cells are flat and valid, but may overlap.
    pub cells: Vec<Complex>,
    /// Whether each complex in `cells` is known to be proper.
    pub are_proper: bool,
}

impl ValidatedParts {
    /// Unites the parts into a feature in `n` dimensions, or returns `None` if there are no parts.
    /// If `fast_paths` (fast paths) is set, 2D polygons become a region.
    pub fn unite(self, n: usize, fast_paths: bool) -> EngineResult<Option<Prepared>> {
        let Self {
            mut regions,
            mut cells,
            are_proper,
        } = self;
        cells.retain(|cells| !cells.is_empty());

        if are_proper && regions.is_empty() && cells.len() == 1 {
            let only = cells.swap_remove(0);
            let tops: Vec<u32> = only.cells(only.dim(only.len() - 1)).collect();
            return Ok(Some(Stratum::from(cells_of_proper(only, &tops)).into()));
        }

        let is_all_faces = |own: &Complex| own.tops()[0] >= own.first(2);
        if cells.is_empty() || fast_paths && n == 2 && cells.iter().all(is_all_faces) {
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
        let is_a_solid = |own: &Complex| own.cells(n).len() == 1;
        let all = if cells.len() == 1 {
            cells.swap_remove(0)
        } else if cells.len() <= MAX_UNWELDED_SOLIDS && n == 3 && cells.iter().all(is_a_solid) {
            ComplexBatch::of(n, cells.iter()).complex
        } else {
            ComplexBatch::welded(n, &cells)
        };
        Ok(Some(Prepared::of_cells(union_of_cells(all)?)))
    }
}

impl Prepared {
    /// Returns the union of two features in the same space.
    pub fn union(&self, other: &Self) -> Result<Self> {
        Ok(Self::union_of(&[self, other])?.expect("a feature has a stratum"))
    }

    /// Returns the union of strata of any dimensions, or `None` if the list is empty.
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
        let batch = ComplexBatch::of(all[0].complex.n(), all.iter().map(|cells| &cells.complex));
        Ok(Some(Self::of_cells(union_of_cells(batch.complex)?)))
    }

    /// Returns the union of complexes in `n` dimensions, or `None` if all are empty. Their cells
    /// must be flat and valid, and may overlap.
    pub fn of_valid(n: usize, cells: Vec<Complex>) -> Result<Option<Self>> {
        let parts = ValidatedParts {
            cells,
            ..ValidatedParts::default()
        };
        parts
            .unite(n, true)
            .map_err(|failure| failure.to_feature_error())
    }

    /// Returns the union of any number of features, or `None` if the list is empty. Each dimension
    /// gets its own cascaded union, and the higher strata are then subtracted from the lower ones.
    pub fn union_of(features: &[&Self]) -> Result<Option<Self>> {
        let Some(closure) = Self::union_of_closures(features)? else {
            return Ok(None);
        };
        let ends = features.iter().flat_map(|feature| feature.open_ends());
        let sections = Self::sections_at(ends, |time| {
            let mut present = Vec::new();
            for feature in features {
                present.extend(feature.section_at(time)?);
            }
            Self::union_of_closures(&Vec::from_iter(present.iter().map(|own| &**own)))
        })?;
        closure.opened(sections).map(Some)
    }

    /// Returns the same point set without the vertices that are fractions and lie in a straight
    /// run. Rounded for export, such a vertex would make a bend.
    pub(crate) fn straightened(mut self) -> Self {
        let mut strata = self.strata.clone();
        let mut has_changed = false;
        for stratum in &mut strata {
            if let Some(straight) = without_idle_fractions(stratum) {
                (*stratum, has_changed) = (straight, true);
            }
        }
        if !has_changed {
            return self;
        }
        let open_ends = std::mem::take(&mut self.open_ends);
        Self::in_box(self.corners, strata).with_stored_open_ends(open_ends)
    }

    fn union_of_closures(features: &[&Self]) -> Result<Option<Self>> {
        let all = || features.iter().flat_map(|feature| &feature.strata);
        let highest = all().map(Stratum::dim).max().unwrap_or(0);
        let mut done: Vec<Self> = Vec::new();
        for dim in (0..=highest).rev() {
            let own: Vec<&Stratum> = all().filter(|stratum| stratum.dim() == dim).collect();
            if !own.is_empty() {
                let left = union_minus_higher(&own, &done)
                    .map_err(|failure| failure.to_feature_error())?;
                done.extend(left.map(Self::from));
            }
        }
        let strata: SmallVec<_> = done.into_iter().rev().flat_map(|own| own.strata).collect();
        Ok((!strata.is_empty()).then(|| Self::of_disjoint(strata)))
    }
}

/// Returns the union of `strata`, which have the same dimension, minus the `higher` features.
fn union_minus_higher(strata: &[&Stratum], higher: &[Prepared]) -> EngineResult<Option<Stratum>> {
    let whole = Prepared::from(Stratum::union(strata)?);
    whole.rest_of(&whole.strata[0], &Vec::from_iter(higher), None)
}

/// Does the work of [`Prepared::straightened`] for one stratum. Returns `None` if a quick look
/// finds no such vertex.
fn without_idle_fractions(stratum: &Stratum) -> Option<Stratum> {
    let may_have_one = match stratum {
        Stratum::Region(region) => {
            !region.is_plain()
                && region.rings().any(|ring| {
                    let before = [ring.end - 1].into_iter().chain(ring.clone());
                    before.zip(ring).polled().any(|(before, corner)| {
                        let [p, q, r] =
                            [before, corner, corner + 1].map(|index| region.point(index));
                        !q.is_plain() && orient2(p, q, r, Axes::XY) == 0
                    })
                })
        }
        Stratum::Cells(cells) => {
            !cells.complex.points().are_plain() && {
                let complex = &cells.complex;
                let mut degrees = vec![0u32; complex.first(1) as usize];
                complex
                    .cells(1)
                    .flat_map(|edge| complex.ends(edge))
                    .for_each(|end| degrees[end as usize] += 1);
                complex.cells(0).any(|vertex| {
                    degrees[vertex as usize] == 2 && !complex.point(vertex).is_plain()
                })
            }
        }
    };
    may_have_one.then_some(())?;
    let cells = stratum.cells();
    let Derived { complex, origins } = simplify(&cells.complex, |vertex| vertex.is_plain());
    let tops = complex.cells(cells.dim());
    let straight = Stratum::from(Cells::select(&complex, tops, |edge| {
        cells.line_direction(origins[edge as usize])
    }));
    Some(match stratum {
        Stratum::Region(_) => Stratum::Region(straight.region()),
        Stratum::Cells(_) => straight,
    })
}
