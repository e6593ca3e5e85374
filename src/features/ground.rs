//! The space in which the features of one call meet: its dimension, its SRID, and what becomes of Z.

use serde::{Deserialize, Serialize};

use super::{Fit, Header, Signature, Signatures};
use crate::complex::{Feature, Space};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{
    Shape, dropped_z, has_closed_part, has_solid, in_space, plane_among_solids, straightened_arcs,
};
use crate::sound::Note;

/// What a pass over a source tells of its space.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub name: String,
    pub is_geometry: bool,
    /// Of geometry.
    pub has_solid: bool,
    /// The least and the greatest number of coordinates in a row. `None` without rows.
    pub dims: Option<[usize; 2]>,
    pub srid: Option<i32>,
    /// Of the first geometry row without Z.
    pub first_plane: Option<Feature>,
    /// Whether a Z is NaN or infinite, which only a map can do without.
    pub(crate) has_unknown_z: bool,
    /// Whether all rows that are GeoJSON without a `crs` fit into the range of degrees. `None` without such rows.
    pub(crate) fits_degrees: Option<bool>,
    pub(crate) is_geography: bool,
    pub(crate) has_arcs: bool,
    /// The first geometry that has an edge of more than 180 degrees, if its coordinates are degrees.
    pub(crate) first_long_edge: Option<Feature>,
    /// Whether its rows are values of the type `polytope`. Those have `signatures` in the place of `dims`.
    pub(crate) has_values: bool,
    pub(crate) signatures: Option<Signatures>,
}

impl Survey {
    pub fn new(name: &str, is_geometry: bool) -> Self {
        Self {
            name: name.into(),
            is_geometry,
            ..Self::default()
        }
    }

    /// Whether this is geometry with Z throughout, but without a solid.
    pub fn may_be_a_map(&self) -> bool {
        self.is_geometry && self.dims == Some([3, 3]) && !self.has_solid
    }

    /// Whether this is on the map, so that geometry beside it is too. A layer in which only some rows have Z is, unless
    /// it has a solid.
    pub(crate) fn is_map(&self) -> bool {
        self.dims == Some([2, 2]) || self.dims == Some([2, 3]) && !self.has_solid
    }

    /// Whether a row with this SRID agrees with those so far.
    pub fn admits(&self, srid: Option<i32>) -> bool {
        srid.zip(self.srid).is_none_or(|(own, other)| own == other)
    }

    /// Counts in all of a geometry row but its SRID.
    pub(crate) fn include_shape(&mut self, shape: &Shape, feature: &Feature) {
        self.has_solid = self.has_solid
            || has_solid(shape)
            || shape.has_z && has_closed_part([shape].into_iter());
        self.has_unknown_z = self.has_unknown_z || shape.has_z && shape.infinite_point(3).is_some();
        if shape.is_bare_geojson && self.fits_degrees != Some(false) {
            self.fits_degrees = Some(
                shape
                    .coords()
                    .all(|[x, y, _]| x.abs() <= 360.0 && y.abs() <= 90.000_001),
            );
        }
        self.has_arcs |= shape.had_arcs;
        if self.first_long_edge.is_none() && !shape.had_geodesics && shape.has_a_long_edge() {
            self.first_long_edge = Some(feature.clone());
        }
        self.include(2 + usize::from(shape.has_z), || Some(feature.clone()));
    }

    /// Counts in all of a value but its SRID.
    pub(crate) fn include_value(&mut self, header: &Header, feature: &Feature) -> Result<()> {
        self.has_values = true;
        let own = Signatures::from(header.signature);
        if !header.is_empty() && self.signatures != Some(own) {
            let all = self.signatures.unwrap_or(own).and(own);
            self.signatures = Some(all.map_err(|error| error.within(feature.place(&self.name)))?);
        }
        Ok(())
    }

    fn has_z(&self) -> bool {
        self.signatures
            .map(|own| own.most.space)
            .or(self.dims.map(|dims| dims[1]))
            == Some(3)
    }

    /// Counts in a row with `n` coordinates.
    #[inline]
    pub fn include(&mut self, n: usize, feature: impl FnOnce() -> Option<Feature>) {
        self.dims = Some(self.dims.map_or([n; 2], |[lo, hi]| [lo.min(n), hi.max(n)]));
        if n == 2 && self.is_geometry && self.first_plane.is_none() {
            self.first_plane = feature();
        }
    }
}

/// How the caller wants coordinates to be taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    /// Z is set aside.
    pub plan: bool,
    /// They are longitude and latitude.
    pub ellipsoid: bool,
}

/// Jobs store this.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ground {
    /// 0 if no source has rows.
    pub n: usize,
    pub srid: Option<i32>,
    /// Whether the first source has a Z that is set aside, and that exported geometry gets back.
    pub z_back: bool,
}

impl Ground {
    /// For one source or two. Geometry loses its Z, with a note, if anything else is plane.
    pub fn of(sources: &[&Survey], view: View, notes: &mut Vec<Note>) -> Result<Self> {
        // A time is not set aside, and cell rows do not say whether their last axis is one.
        let are_in_space = matches!(sources, [a, b] if [a, b].iter().all(|own| !own.is_geometry && own.dims.is_none_or(|dims| dims[0] > 2)));
        let asked = view.plan || view.ellipsoid && !are_in_space;
        for source in sources {
            notes.extend(source.has_arcs.then(|| straightened_arcs(&source.name)));
            notes.extend(
                source
                    .first_long_edge
                    .as_ref()
                    .filter(|_| view.ellipsoid)
                    .map(|first| long_edge(source, first)),
            );
        }
        if let fits @ [_, ..] = &Fit::of(sources, view)?[..] {
            return Self::of_fitted(sources, fits, view, notes);
        }
        let any_plane = sources.iter().any(|source| source.is_map());
        if let [a, b] = sources
            && !asked
            && a.may_be_a_map()
            && b.may_be_a_map()
        {
            notes.push(in_space([&a.name, &b.name]));
        }
        let (mut common, mut z_back) = (
            Space {
                name: "",
                n: 0,
                srid: None,
            },
            false,
        );
        for (place, source) in sources.iter().enumerate() {
            let dims = source.dims.unwrap_or_default();
            let loses_z = dims[1] == 3 && (asked || any_plane && source.is_geometry);
            if let Some(feature) = source
                .first_plane
                .as_ref()
                .filter(|_| dims == [2, 3] && !loses_z)
            {
                return Err(plane_among_solids(feature).error(&source.name));
            }
            if loses_z && !view.plan {
                notes.push(dropped(source, view, place == 0 && sources.len() == 2));
            }
            z_back |= loses_z && place == 0;
            for n in dims.map(|n| if loses_z { n.min(2) } else { n }) {
                let own = Space {
                    name: &source.name,
                    n,
                    srid: source.srid,
                };
                let srid = common
                    .common(own)
                    .map_err(|error| offer_plan(error, [common.n, n]))?;
                common = Space {
                    srid,
                    ..if n > 0 { own } else { common }
                };
            }
        }
        if asked && ![0, 2].contains(&common.n) {
            let argument = if view.plan { "plan" } else { "ellipsoid" };
            let message = format!(
                "{argument} needs 2 or 3 dimensions, but \"{}\" has {}",
                excerpt(common.name),
                common.n
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Leave it out, or remove an axis with complex_slice.",
            ));
        }
        Ok(Self {
            n: common.n,
            srid: common.srid,
            z_back,
        })
    }

    /// The same where a source has values.
    fn of_fitted(
        sources: &[&Survey],
        fits: &[Fit],
        view: View,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let (all, mut common) = (
            fits[0].all,
            Space {
                name: "",
                n: 0,
                srid: None,
            },
        );
        let z_back = fits[0].drops_z && sources[0].has_z() && all == Signature::of_space(2);
        for (place, (source, fit)) in sources.iter().zip(fits).enumerate() {
            let own = Space {
                name: &source.name,
                n: 0,
                srid: source.srid,
            };
            common = Space {
                srid: common.common(own)?,
                ..own
            };
            if fit.drops_z && source.has_z() && !view.plan {
                notes.push(dropped(
                    source,
                    view,
                    z_back && place == 0 && sources.len() == 2,
                ));
            }
            if all.has_time && !source.is_geometry && source.dims.is_some_and(|dims| dims[0] > 2) {
                notes.push(Note {
                    warning: false,
                    message: format!(
                        "all axes of the cell rows of \"{}\" are taken for space",
                        excerpt(&source.name)
                    ),
                    detail:
                        "Only values can have time. polytope_track and polytope_during make them."
                            .into(),
                });
            }
        }
        Ok(Self {
            n: all.n(),
            srid: common.srid,
            z_back,
        })
    }
}

fn long_edge(source: &Survey, first: &Feature) -> Note {
    Note {
        warning: true,
        message: format!(
            "an edge of {} spans more than 180 degrees; ::geography takes the short way",
            first.place(&source.name)
        ),
        detail: "The edges of geometry are straight on the map, so this one runs the long way round the globe.".into(),
    }
}

fn dropped(source: &Survey, view: View, has_pieces: bool) -> Note {
    let mut note = dropped_z(&source.name);
    if source.dims == Some([2, 3]) {
        note.detail = "Some of its rows have none.".into();
    } else if view.ellipsoid {
        note.detail = "Measures on the ellipsoid are those of the map.".into();
    }
    if has_pieces {
        note.detail
            .push_str(" The geometry of the pieces, if you ask for it, gets them back.");
    }
    note
}

fn offer_plan(mut error: Error, dims: [usize; 2]) -> Error {
    if matches!(dims, [2, 3] | [3, 2]) {
        error
            .hint
            .push_str(" complex_pieces overlays them on the map with plan => true.");
    }
    error
}
