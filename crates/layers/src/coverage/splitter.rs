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
use polytope_kernel::error::Result;
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::tiles::TileMembers;

/// The points of one stratum that a set of features covers, and no other feature does.
pub struct Overlap {
    /// The indices of the set's features in the tile. The first is the owner of the overlap.
    pub set: Cover,
    pub stratum: Stratum,
}

/// Those members of a tile that reach a pole, by their index. Each is united with what it has there
/// in the normal form, so that it meets a point at the pole whatever its own longitudes are.
pub type PolarMembers = FxHashMap<u32, Prepared>;

/// Returns the members of a tile that reach a pole.
pub fn polar_members(members: &TileMembers) -> Result<PolarMembers> {
    let mut polar = PolarMembers::default();
    if !members.builder.metric.is_globe() {
        return Ok(polar);
    }
    for index in (0..members.len()).filter(|&index| members.map_edges(index).poles.contains(&true))
    {
        if let Some(feature) = members.feature(index)
            && let Some(at_poles) = feature.at_poles()?
        {
            polar.extend(Prepared::union_of(&[feature, &at_poles])?.map(|both| (index, both)));
        }
    }
    Ok(polar)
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
    members: &'a TileMembers<'a>,
    /// The feature itself, as its neighbours meet it.
    feature: &'a Prepared,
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
    /// Creates the splitter for dimension `dim` of `feature`, which has `index` in the tile. `near`
    /// holds the indices of the features that it may meet.
    pub fn new(
        members: &'a TileMembers,
        polar: &'a PolarMembers,
        (index, feature): (u32, &'a Prepared),
        dim: usize,
        near: &[u32],
        fast_paths: bool,
    ) -> Self {
        let may_lie_in_a_pole = dim + 2 <= feature.n();
        let with_poles = |index: u32, plain| {
            polar
                .get(&index)
                .filter(|_| may_lie_in_a_pole)
                .unwrap_or(plain)
        };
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
                earlier.push(with_poles(other, neighbour));
            } else {
                later.push((other, with_poles(other, neighbour)));
            }
        }
        Self {
            members,
            feature: with_poles(index, feature),
            index,
            dim,
            earlier,
            later,
            fast_paths,
        }
    }

    /// Returns the overlaps of at least `at_least` features that the feature owns. `stratum` is its
    /// stratum of the splitter's dimension.
    pub fn overlaps(&self, stratum: &Stratum, at_least: usize) -> EngineResult<Vec<Overlap>> {
        let feature = self.feature;
        let alone = (feature.strata.len() > 1).then(|| Prepared::from(stratum.clone()));
        let whole = alone.as_ref().unwrap_or(feature);
        let extended = self.with_covered_strata(stratum)?;
        let owned = extended.as_ref().unwrap_or(whole);

        // Each later neighbour in turn is the second feature of a set, wherever no neighbour before
        // it covers the feature.
        let mut overlaps = Vec::new();
        let mut to_subtract = self.earlier.clone();
        for (position, &(other, neighbour)) in self.later.iter().enumerate().polled() {
            let Some(piece) = self.common(owned, neighbour)? else {
                continue;
            };
            if let Some(covered) = subtract(piece.into(), &to_subtract)? {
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

    /// Returns the stratum together with those parts of the later neighbours' strata of its
    /// dimension that lie in the feature's higher strata, or `None` if there are no such parts.
    fn with_covered_strata(&self, stratum: &Stratum) -> EngineResult<Option<Prepared>> {
        if self.feature.dim() == self.dim {
            return Ok(None);
        }
        let mut strata = Vec::new();
        for &(other, _) in self.later.iter().polled() {
            let low = self
                .members
                .feature(other)
                .and_then(|own| stratum_of(own, self.dim));
            if let Some(low) = low {
                strata.extend(self.common(&low.clone().into(), self.feature)?);
            }
        }
        if strata.is_empty() {
            return Ok(None);
        }
        strata.push(stratum.clone());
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
