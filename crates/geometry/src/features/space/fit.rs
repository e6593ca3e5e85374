//! Brings the sources of a call onto the same axes, where a source may lack an axis: if there are
//! values of the type `polytope`, or if a source without Z stands for its columns.
//!
//! A feature that lacks an axis is lifted, as the module `signature` explains.

use polytope_cells::assemble::missing_z_among_solids;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use serde::{Deserialize, Serialize};

use super::survey::{SignatureRange, Survey, View};
use super::z_rule::ZRule;
use crate::features::{Reach, Signature};

/// How the rows of one source are brought onto the axes of a call. Jobs
/// serialize this struct, so its fields are a stored format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fit {
    /// The axes that every row of this source has, after Z is dropped if `drops_z` is set.
    pub own: Signature,
    /// The axes of the result.
    pub all: Signature,
    /// The axes that every row of every source has. Bounding boxes are compared on these axes.
    pub common: Signature,
    /// Whether Z is dropped from the rows of this source that have it.
    pub drops_z: bool,
}

/// All that is needed to lift the features of one source: the axes to add (`fit`), and how far the
/// other source extends along them (`reach`).
#[derive(Clone, Copy)]
pub struct Lift {
    pub fit: Fit,
    pub reach: Reach,
}

impl Fit {
    /// Returns one `Fit` for each source, or an empty list if the call lifts nothing and has no
    /// `polytope` values.
    pub fn of(sources: &[&Survey], view: View) -> Result<Vec<Self>> {
        let rule = ZRule::of(sources, view)?;
        if !sources.iter().any(|source| source.has_values) && !rule.makes_columns(sources, view) {
            return Ok(Vec::new());
        }
        let is_2d_call = rule.is_2d_call;
        let drops_z = |source: &Survey| rule.drops_z(source);
        let source_axes: Vec<_> = sources
            .iter()
            .map(|source| effective_axes(source, drops_z(source)))
            .collect::<Result<_>>()?;
        let mut nonempty = source_axes.iter().flatten().copied();
        let first = nonempty.next().unwrap_or(Signature::default().into());
        let SignatureRange {
            least: common,
            most: all,
        } = nonempty
            .try_fold(first, SignatureRange::merge)
            .map_err(|error| {
                let names: Vec<String> = sources
                    .iter()
                    .map(|source| format!("\"{}\"", excerpt(&source.name)))
                    .collect();
                error.within(names.join(" and "))
            })?;
        let max_spatial_axes = if is_2d_call { 2 } else { 3 };
        if (is_2d_call || view.ellipsoid) && ![0, 2, max_spatial_axes].contains(&all.space) {
            let argument = view.restricting_argument();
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
        check_bounded(sources, &source_axes, common, all)?;

        let fit = |(source, own): (&&Survey, Option<SignatureRange>)| Self {
            own: own.map_or(all, |own| own.least),
            all,
            common,
            drops_z: drops_z(source),
        };
        Ok(sources.iter().zip(source_axes).map(fit).collect())
    }

    /// Whether some row of this source lacks an axis of the result, and so must be lifted.
    pub fn lifts(&self) -> bool {
        self.own != self.all
    }

    /// Fails if this source is lifted, because its rest would then be unbounded. Call it for an
    /// overlay mode that returns the rest of this source.
    pub fn check_rest_is_bounded(&self, source: &str) -> Result<()> {
        if !self.lifts() {
            return Ok(());
        }
        let mut error = self
            .own
            .unbounded_error(self.all, &format!("the rest of \"{}\"", excerpt(source)));
        error
            .hint
            .push_str(" Or choose a mode that does not return it.");
        Err(error)
    }
}

/// Returns the axes of a source's rows, without Z if `drops_z` is set, or `None` if the source has
/// no rows. Fails if the source mixes 2D and 3D geometry and keeps its Z.
fn effective_axes(source: &Survey, drops_z: bool) -> Result<Option<SignatureRange>> {
    if let Some(feature) = source
        .first_2d_feature
        .as_ref()
        .filter(|_| source.dims == Some([2, 3]) && !drops_z)
    {
        return Err(missing_z_among_solids(feature).error(&source.name));
    }
    let of_rows = source
        .dims
        .map(|[_, most]| Signature::of_space(most).into());
    let drop_z = |own: Signature| {
        if drops_z && own.space == 3 {
            Signature { space: 2, ..own }
        } else {
            own
        }
    };
    Ok(source.signatures.or(of_rows).map(|own| SignatureRange {
        least: drop_z(own.least),
        most: drop_z(own.most),
    }))
}

/// Checks that in every pair of features at least one of the two has each axis of the result.
/// Otherwise their intersection would be unbounded.
fn check_bounded(
    sources: &[&Survey],
    source_axes: &[Option<SignatureRange>],
    common: Signature,
    all: Signature,
) -> Result<()> {
    // If a source is empty, there are no pairs.
    if source_axes.contains(&None) {
        return Ok(());
    }
    let mut bounded = common;
    for own in source_axes.iter().flatten() {
        bounded = bounded.join(own.least)?;
    }
    if bounded == all {
        return Ok(());
    }
    let mixed = source_axes
        .iter()
        .position(|own| own.is_some_and(|own| own.least != own.most));
    let name = mixed.map_or("", |place| &sources[place].name);
    let mut error = bounded.unbounded_error(all, &format!("a row of \"{}\"", excerpt(name)));
    error.hint += " Or select the rows of one kind, or take all on the map with plan => true.";
    Err(error)
}
