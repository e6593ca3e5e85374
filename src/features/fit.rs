//! How the sources of a call come to lie on the same axes, if one of them has values of the type `polytope`.
//!
//! Nothing loses an axis then, unless the caller asks for the map. What lacks one is lifted, as `signature` explains.

use serde::{Deserialize, Serialize};

use super::{Signature, Survey, View};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::plane_among_solids;

/// The axes that all rows of a source have, and those that any has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signatures {
    pub least: Signature,
    pub most: Signature,
}

impl From<Signature> for Signatures {
    fn from(signature: Signature) -> Self {
        Self {
            least: signature,
            most: signature,
        }
    }
}

impl Signatures {
    pub fn and(self, other: Self) -> Result<Self> {
        Ok(Self {
            least: self.least.common(other.least),
            most: self.most.join(other.most)?,
        })
    }
}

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
        if (is_map || view.ellipsoid) && ![0, 2, 2 + usize::from(!is_map)].contains(&all.space) {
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
        // Beside an empty source nothing has a pair.
        if let Some(least) = taken
            .iter()
            .map(|own| Some(own.as_ref()?.least))
            .collect::<Option<Vec<_>>>()
        {
            let bounded = least.into_iter().try_fold(common, Signature::join)?;
            if bounded != all {
                let mixed = sources
                    .iter()
                    .zip(&taken)
                    .find(|(_, own)| own.is_some_and(|own| own.least != own.most));
                let name = mixed.map_or("", |(source, _)| &source.name);
                return Err(bounded.unbounded(all, &format!("a row of \"{}\"", excerpt(name))));
            }
        }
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
