//! Finds the overlaps of one dimension that one feature owns, in a space of any dimension. The
//! *owner* of an overlap is the first of its features in the catalog that has a stratum of that
//! dimension.
//!
//! An *earlier* neighbour precedes the feature in the catalog and has such a stratum. Whatever it
//! covers has another owner, and is subtracted. All other neighbours are *later*. What remains is
//! split by one later neighbour after the other, into the part inside that neighbour and the part
//! outside.

use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::Cover;
use polytope_geometry::features::{IntersectionOptions, Prepared, Stratum};
use polytope_kernel::limits::{Polled, poll};
use smallvec::smallvec;

use crate::tiles::TileMembers;

/// The points of one stratum that a set of features covers, and no other feature does.
pub struct Overlap {
    /// The indices of the set's features in the tile. The first is the owner of the overlap.
    pub set: Cover,
    pub stratum: Stratum,
}

/// An overlap that some later neighbours have yet to split.
struct PendingOverlap {
    set: Cover,
    /// The points that all features of `set` cover.
    covered: Prepared,
    /// The position in [`OverlapSplitter::later`] of the first neighbour that has yet to split
    /// `covered`.
    next: usize,
}

/// Splits one stratum of one feature by the feature's neighbours, into the overlaps that the
/// feature owns.
pub struct OverlapSplitter<'a> {
    index: u32,
    dim: usize,
    /// The earlier neighbours. What they cover is subtracted.
    earlier: Vec<&'a Prepared>,
    /// The later neighbours, each with its index in the tile.
    later: Vec<(u32, &'a Prepared)>,
    fast_paths: bool,
}

fn stratum_of(feature: &Prepared, dim: usize) -> Option<&Stratum> {
    feature.strata.iter().find(|stratum| stratum.dim() == dim)
}

impl<'a> OverlapSplitter<'a> {
    /// Creates the splitter for dimension `dim` of the tile's feature at `index`. `near` holds the
    /// indices of the features that it may meet.
    pub fn new(
        members: &'a TileMembers,
        index: u32,
        dim: usize,
        near: &[u32],
        fast_paths: bool,
    ) -> Self {
        let mut earlier = Vec::new();
        let mut later = Vec::new();
        for &other in near {
            let Some(neighbour) = members.feature(other) else {
                continue;
            };
            if other == index || neighbour.dim() < dim {
                continue;
            }
            // A solid owns no overlap of lines, even if it comes first in the catalog.
            if members.number(other) < members.number(index) && stratum_of(neighbour, dim).is_some()
            {
                earlier.push(neighbour);
            } else {
                later.push((other, neighbour));
            }
        }
        Self {
            index,
            dim,
            earlier,
            later,
            fast_paths,
        }
    }

    /// Returns the overlaps of at least `at_least` features that `feature` owns. `stratum` is the
    /// feature's stratum of the splitter's dimension.
    pub fn overlaps(
        &self,
        feature: &Prepared,
        stratum: &Stratum,
        at_least: usize,
    ) -> EngineResult<Vec<Overlap>> {
        let alone = (feature.strata.len() > 1).then(|| Prepared::from(stratum.clone()));
        let whole = alone.as_ref().unwrap_or(feature);

        // Each later neighbour in turn is the second feature of a set, wherever no neighbour before
        // it covers the feature.
        let mut overlaps = Vec::new();
        let mut to_subtract = self.earlier.clone();
        for (position, &(other, neighbour)) in self.later.iter().enumerate().polled() {
            let Some(piece) = self.piece(feature, whole, neighbour)? else {
                continue;
            };
            if let Some(covered) = subtract(piece, &to_subtract)? {
                let set = smallvec![self.index, other];
                self.split(
                    PendingOverlap {
                        set,
                        covered,
                        next: position + 1,
                    },
                    &mut overlaps,
                )?;
            }
            to_subtract.push(neighbour);
        }
        if at_least == 1
            && let Some(stratum) = whole.rest_of(stratum, &to_subtract, None)?
        {
            overlaps.push(Overlap {
                set: smallvec![self.index],
                stratum,
            });
        }
        overlaps.retain(|overlap| overlap.set.len() >= at_least);
        Ok(overlaps)
    }

    /// Returns what `feature` and `neighbour` share in the splitter's dimension. That is the
    /// neighbour's intersection with `whole`, the feature's stratum of that dimension, together
    /// with the part of the neighbour's stratum of that dimension that lies in the feature's higher
    /// strata.
    fn piece(
        &self,
        feature: &Prepared,
        whole: &Prepared,
        neighbour: &Prepared,
    ) -> EngineResult<Option<Prepared>> {
        let mut strata = Vec::from_iter(self.common(whole, neighbour)?);
        if feature.dim() > self.dim
            && let Some(low) = stratum_of(neighbour, self.dim)
        {
            strata.extend(self.common(&low.clone().into(), feature)?);
        }
        Prepared::of_strata(strata)
    }

    /// Returns the highest stratum of the intersection of two features, if it has the splitter's
    /// dimension.
    fn common(&self, feature: &Prepared, other: &Prepared) -> EngineResult<Option<Stratum>> {
        let wanted = IntersectionOptions {
            touching: false,
            borders: false,
            fast_paths: self.fast_paths,
        };
        let mut highest = None;
        feature.common(other, wanted, |common| highest = Some(common.stratum))?;
        Ok(highest.filter(|stratum| stratum.dim() == self.dim))
    }

    /// Splits `first` by each remaining later neighbour, and adds the results to `overlaps`.
    fn split(&self, first: PendingOverlap, overlaps: &mut Vec<Overlap>) -> EngineResult<()> {
        let mut pending = vec![first];
        while let Some(PendingOverlap {
            mut set,
            mut covered,
            next,
        }) = pending.pop()
        {
            for (position, &(other, neighbour)) in self.later.iter().enumerate().skip(next) {
                poll();
                let Some(inside) = self.common(&covered, neighbour)? else {
                    continue;
                };
                let outside =
                    covered.rest_of(&covered.strata[0], &[neighbour], Some(&[&inside]))?;
                if let Some(outside) = outside {
                    pending.push(PendingOverlap {
                        set: set.clone(),
                        covered: outside.into(),
                        next: position + 1,
                    });
                    covered = inside.into();
                }
                set.push(other);
            }
            overlaps.push(Overlap {
                set,
                stratum: covered.strata[0].clone(),
            });
        }
        Ok(())
    }
}

/// Subtracts `others` from a feature that has one stratum. Returns `None` if nothing is left.
fn subtract(mut feature: Prepared, others: &[&Prepared]) -> EngineResult<Option<Prepared>> {
    for other in others.iter().polled() {
        match feature.rest_of(&feature.strata[0], &[other], None)? {
            None => return Ok(None),
            // Nothing was removed. Keep the prepared feature, with any BVH that it has built.
            Some(rest) if rest.is(&feature.strata[0]) => {}
            Some(rest) => feature = rest.into(),
        }
    }
    Ok(Some(feature))
}
