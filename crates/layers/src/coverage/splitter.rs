//! Finds the overlaps of one dimension that belong to one feature, in any space.
//!
//! Whatever an *earlier* neighbour covers belongs to that one, and is taken away. The rest is split
//! by one *later* neighbour after the other, into what lies in it and what does not.

use polytope_cells::overlay::EngineResult;
use polytope_cells::plane::Cover;
use polytope_geometry::features::{Prepared, Stratum, Wanted};
use polytope_kernel::limits::{Polled, poll};
use smallvec::smallvec;

use crate::tiles::Members;

/// What just these features cover.
pub struct Overlap {
    /// Places in a tile. The first is the one that the set belongs to.
    pub set: Cover,
    pub stratum: Stratum,
}

/// An overlap that some later neighbours have yet to split.
struct Pending {
    set: Cover,
    covered: Prepared,
    /// The first of those neighbours.
    next: usize,
}

pub struct Splitter<'a> {
    place: u32,
    dim: usize,
    earlier: Vec<&'a Prepared>,
    /// Each with its place.
    later: Vec<(u32, &'a Prepared)>,
    shortcuts: bool,
}

fn stratum_of(feature: &Prepared, dim: usize) -> Option<&Stratum> {
    feature.strata.iter().find(|stratum| stratum.dim() == dim)
}

impl<'a> Splitter<'a> {
    pub fn new(
        members: &'a Members,
        place: u32,
        dim: usize,
        near: &[u32],
        shortcuts: bool,
    ) -> Self {
        let mut earlier = Vec::new();
        let mut later = Vec::new();
        for &other in near {
            let Some(neighbour) = members.feature(other) else {
                continue;
            };
            if other == place || neighbour.dim() < dim {
                continue;
            }
            // A solid owns no set of lines, even if it comes first.
            if members.number(other) < members.number(place) && stratum_of(neighbour, dim).is_some()
            {
                earlier.push(neighbour);
            } else {
                later.push((other, neighbour));
            }
        }
        Self {
            place,
            dim,
            earlier,
            later,
            shortcuts,
        }
    }

    /// Within the feature's `stratum` of this dimension.
    pub fn overlaps(
        &self,
        feature: &Prepared,
        stratum: &Stratum,
        at_least: usize,
    ) -> EngineResult<Vec<Overlap>> {
        let alone = (feature.strata.len() > 1).then(|| Prepared::from(stratum.clone()));
        let whole = alone.as_ref().unwrap_or(feature);

        // Each later neighbour in turn is the second member, where none before it covers.
        let mut overlaps = Vec::new();
        let mut takers = self.earlier.clone();
        for (turn, &(other, neighbour)) in self.later.iter().enumerate().polled() {
            let Some(piece) = self.piece(feature, whole, neighbour)? else {
                continue;
            };
            if let Some(covered) = less(piece, &takers)? {
                let set = smallvec![self.place, other];
                self.split(
                    Pending {
                        set,
                        covered,
                        next: turn + 1,
                    },
                    &mut overlaps,
                )?;
            }
            takers.push(neighbour);
        }
        if at_least == 1
            && let Some(stratum) = whole.rest_of(stratum, &takers, None)?
        {
            overlaps.push(Overlap {
                set: smallvec![self.place],
                stratum,
            });
        }
        overlaps.retain(|overlap| overlap.set.len() >= at_least);
        Ok(overlaps)
    }

    /// What a neighbour has of the `whole`, and what it has of this dimension within the feature's
    /// higher strata.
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

    /// Of this dimension.
    fn common(&self, own: &Prepared, other: &Prepared) -> EngineResult<Option<Stratum>> {
        let wanted = Wanted {
            touching: false,
            borders: false,
            shortcuts: self.shortcuts,
        };
        let mut highest = None;
        own.common(other, wanted, |common| highest = Some(common.stratum))?;
        Ok(highest.filter(|stratum| stratum.dim() == self.dim))
    }

    fn split(&self, first: Pending, overlaps: &mut Vec<Overlap>) -> EngineResult<()> {
        let mut pending = vec![first];
        while let Some(Pending {
            mut set,
            mut covered,
            next,
        }) = pending.pop()
        {
            for (turn, &(other, neighbour)) in self.later.iter().enumerate().skip(next) {
                poll();
                let Some(inside) = self.common(&covered, neighbour)? else {
                    continue;
                };
                let outside =
                    covered.rest_of(&covered.strata[0], &[neighbour], Some(&[&inside]))?;
                if let Some(outside) = outside {
                    pending.push(Pending {
                        set: set.clone(),
                        covered: outside.into(),
                        next: turn + 1,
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

/// What some others leave of a feature that has one stratum.
fn less(mut own: Prepared, others: &[&Prepared]) -> EngineResult<Option<Prepared>> {
    for other in others.iter().polled() {
        match own.rest_of(&own.strata[0], &[other], None)? {
            None => return Ok(None),
            // It keeps the tree that it may have got.
            Some(rest) if rest.is(&own.strata[0]) => {}
            Some(rest) => own = rest.into(),
        }
    }
    Ok(Some(own))
}
