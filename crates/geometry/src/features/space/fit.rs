//! How the sources of a call come to lie on the same axes, if one of them has values of the type
//! `polytope`.
//!
//! Nothing loses an axis then, unless the caller asks for the map. What lacks one is lifted, as
//! `signature` explains.

use polytope_cells::assemble::plane_among_solids;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use serde::{Deserialize, Serialize};

use super::survey::{Signatures, Survey, View};
use crate::features::{Reach, Signature};

/// Of one source. Jobs store this.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fit {
    /// The axes that all its rows have, as they are taken.
    pub own: Signature,
    /// The axes of the result.
    pub all: Signature,
    /// The axes that all rows of all sources have, on which their boxes compare.
    pub common: Signature,
    /// Whether rows that have a Z lose it.
    pub drops_z: bool,
}

/// A fit, with how far the other source reaches. That is all it takes to lift a feature.
#[derive(Clone, Copy)]
pub struct Lift {
    pub fit: Fit,
    pub reach: Reach,
}

impl Fit {
    /// One for each source, or none at all if no source has values.
    pub fn of(sources: &[&Survey], view: View) -> Result<Vec<Self>> {
        if !sources.iter().any(|source| source.has_values) {
            return Ok(Vec::new());
        }
        let has_time = sources
            .iter()
            .any(|source| source.signatures.is_some_and(|own| own.most.has_time));
        let is_map = view.plan || view.ellipsoid && !has_time;
        let drops_z = |source: &Survey| is_map || source.is_geometry && source.is_map();
        let taken: Vec<_> = sources
            .iter()
            .map(|source| taken(source, drops_z(source)))
            .collect::<Result<_>>()?;
        let mut both = taken.iter().flatten().copied();
        let first = both.next().unwrap_or(Signature::default().into());
        let Signatures {
            least: common,
            most: all,
        } = both.try_fold(first, Signatures::and).map_err(|error| {
            let names: Vec<String> = sources
                .iter()
                .map(|source| format!("\"{}\"", excerpt(&source.name)))
                .collect();
            error.within(names.join(" and "))
        })?;
        let most_space = if is_map { 2 } else { 3 };
        if (is_map || view.ellipsoid) && ![0, 2, most_space].contains(&all.space) {
            let argument = if view.plan { "plan" } else { "ellipsoid" };
            let message = format!(
                "{argument} needs 2 or 3 dimensions, but the sources have {}",
                all.space
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Leave it out, or remove an axis with polytope_slice.",
            ));
        }
        check_bounded(sources, &taken, common, all)?;

        let fit = |(source, own): (&&Survey, Option<Signatures>)| Self {
            own: own.map_or(all, |own| own.least),
            all,
            common,
            drops_z: drops_z(source),
        };
        Ok(sources.iter().zip(taken).map(fit).collect())
    }

    pub fn lifts(&self) -> bool {
        self.own != self.all
    }

    /// For a mode that returns what the other source leaves of this one.
    pub fn check_rest(&self, source: &str) -> Result<()> {
        if !self.lifts() {
            return Ok(());
        }
        let mut error = self
            .own
            .unbounded(self.all, &format!("the rest of \"{}\"", excerpt(source)));
        error
            .hint
            .push_str(" Or choose a mode that does not return it.");
        Err(error)
    }
}

/// `None` for a source without rows.
fn taken(source: &Survey, drops_z: bool) -> Result<Option<Signatures>> {
    if let Some(feature) = source
        .first_plane
        .as_ref()
        .filter(|_| source.dims == Some([2, 3]) && !drops_z)
    {
        return Err(plane_among_solids(feature).error(&source.name));
    }
    let of_rows = source
        .dims
        .map(|[_, most]| Signature::of_space(most).into());
    let flat = |own: Signature| {
        if drops_z && own.space == 3 {
            Signature { space: 2, ..own }
        } else {
            own
        }
    };
    Ok(source.signatures.or(of_rows).map(|own| Signatures {
        least: flat(own.least),
        most: flat(own.most),
    }))
}

/// Each pair must have each axis on one side at least, or what the two have in common is unbounded.
fn check_bounded(
    sources: &[&Survey],
    taken: &[Option<Signatures>],
    common: Signature,
    all: Signature,
) -> Result<()> {
    // Beside an empty source nothing has a pair.
    if taken.contains(&None) {
        return Ok(());
    }
    let mut bounded = common;
    for own in taken.iter().flatten() {
        bounded = bounded.join(own.least)?;
    }
    if bounded == all {
        return Ok(());
    }
    let mixed = taken
        .iter()
        .position(|own| own.is_some_and(|own| own.least != own.most));
    let name = mixed.map_or("", |place| &sources[place].name);
    let mut error = bounded.unbounded(all, &format!("a row of \"{}\"", excerpt(name)));
    error.hint += " Or select the rows of one kind, or take all on the map with plan => true.";
    Err(error)
}
