//! The `tolerance` of `complex_pieces`: narrow parts of a feature join their neighbours in it.
//!
//! The features of the other source cut a feature into connected *parts*, each with its *cover*: those that it lies in.
//! A part is *wide* if twice its measure over that of its boundary is at least the tolerance, or if it holds a ball
//! that is. All others are *slivers*, and `rule` gives them the cover of a wide part.
//!
//! No point moves. Nor is one dropped from the border of a polygon, since the polygon beyond may need it.
//!
//! | File | Finds the parts of |
//! | --- | --- |
//! | `faces` | Polygons, as the faces of a map |
//! | `cells` | Anything, as cells |

mod cells;
mod faces;
mod rule;

use std::cmp::Ordering;
use std::f64::consts::PI;
use std::sync::Arc;

use super::Settings;
use super::ellipsoid::scales;
use super::tile::Piece;
use crate::features::{Prepared, Stratum};
use crate::limits::{Polled, sort_by};
use crate::lists::Lists;
use crate::overlay::Inconsistency;
use crate::plane::Map;
use crate::sound::Note;
use cells::CellParts;
use faces::FaceParts;
use rule::{Parts, Settled, settle};

type Sound<T> = Result<T, Inconsistency>;

/// A solid is cut by up to this many others one after the other, which for more would be quadratic.
const FEW_SOLIDS: usize = 32;

/// What a tolerance makes of one stratum.
#[derive(Default)]
pub struct Absorbed {
    /// For each of the others, if anything is left to it.
    pieces: Vec<Option<Stratum>>,
    pub rest: Option<Stratum>,
    /// The count of slivers that are too far from a wide part.
    pub remaining: usize,
}

pub struct Absorber<'a> {
    pub settings: &'a Settings,
    pub wants_rest: bool,
    /// Compares the keys of two of the other source's features.
    pub order: &'a dyn Fn(u32, u32) -> Ordering,
}

impl Absorber<'_> {
    /// Whether [`Self::cut`] serves for the highest stratum of a feature that has so many near it.
    pub fn can_cut(&self, feature: &Prepared, near: usize) -> bool {
        self.settings.tuning.shortcuts && feature.has_solid() && (feature.n() == 2 || near <= FEW_SOLIDS)
    }

    /// Adds the pieces of the stratum that fills the space, which need not be known without the tolerance.
    pub fn cut(
        &self,
        feature: &Prepared,
        mut others: Vec<(u32, &Prepared)>,
        pieces: &mut Vec<Piece>,
    ) -> Sound<Absorbed> {
        others.retain(|(_, other)| other.has_solid() && other.box_touches(feature));
        sort_by(&mut others, |x, y| (self.order)(x.0, y.0));
        let whole = &feature.strata[feature.strata.len() - 1];
        let mut absorbed = if let Some(area) = feature.area() {
            let areas = others.iter().filter_map(|(_, other)| other.area());
            let regions: Vec<_> = [area].into_iter().chain(areas).map(|area| &**area).collect();
            let map = Map::of(&regions, area.extent);
            let parts = FaceParts::of(&map, self.settings);
            let is_as_given =
                !self.settings.with_wkb || parts.corners_on_the_border() + area.rings().len() == area.size();
            self.regroup(&parts, others.len(), is_as_given.then_some(whole), |own| {
                Stratum::Region(Arc::new(parts.union(own)))
            })
        } else {
            let split = feature.split(whole, &others.iter().map(|other| other.1).collect::<Vec<_>>())?;
            match split.complex {
                Some(complex) => {
                    let parts = CellParts::of_solid(complex, &split.covers, self.settings);
                    self.regroup(&parts, others.len(), Some(whole), |own| parts.union(own, &[]))
                }
                None => Absorbed {
                    pieces: (0..others.len() as u32)
                        .map(|own| split.covers[0].contains(&own).then(|| whole.clone()))
                        .collect(),
                    rest: split.covers[0].is_empty().then(|| whole.clone()),
                    remaining: 0,
                },
            }
        };
        pieces.retain(|piece| piece.stratum.dim() < whole.dim());
        add(others.iter().map(|other| other.0), &mut absorbed, pieces);
        Ok(absorbed)
    }

    /// Replaces the `pieces` of any stratum.
    pub fn absorb(&self, whole: &Stratum, pieces: &mut Vec<Piece>) -> Sound<Absorbed> {
        let own = || pieces.iter().filter(|piece| piece.stratum.dim() == whole.dim());
        if whole.dim() == 0 || own().all(|piece| piece.stratum.is(whole)) {
            let taken: Vec<&Stratum> = own().map(|piece| &piece.stratum).collect();
            return Ok(Absorbed {
                rest: if self.wants_rest { whole.without(&taken)? } else { None },
                ..Absorbed::default()
            });
        }
        let mut own: Vec<Piece> = pieces.extract_if(.., |piece| piece.stratum.dim() == whole.dim()).collect();
        sort_by(&mut own, |x, y| (self.order)(x.other, y.other));
        let (parts, beyond) = CellParts::of_pieces(whole, own.iter().map(|piece| &piece.stratum), self.settings)?;
        let keeps_corners = self.settings.with_wkb && whole.dim() == 2;
        let mut absorbed =
            self.regroup(&parts, own.len(), (!keeps_corners).then_some(whole), |own| parts.union(own, &[]));
        // A piece may also have cells in a higher stratum of the feature. Those stay as they are.
        for (piece, beyond) in absorbed.pieces.iter_mut().zip(beyond.iter()).filter(|(_, beyond)| !beyond.is_empty()) {
            let beyond = parts.union(&[], beyond);
            *piece = Some(Stratum::union(&piece.iter().chain([&beyond]).collect::<Vec<_>>())?);
        }
        add(own.iter().map(|piece| piece.other), &mut absorbed, pieces);
        Ok(absorbed)
    }

    /// Settles the parts, and makes a stratum of those that each of the `count` others has then, and of those that
    /// none has. The union of all parts may be known as the `whole`.
    fn regroup(
        &self,
        parts: &impl Parts,
        count: usize,
        whole: Option<&Stratum>,
        union: impl Fn(&[u32]) -> Stratum,
    ) -> Absorbed {
        let (Settled { hosts, remaining }, mut members) = (settle(parts), Vec::new());
        for (host, part) in hosts.into_iter().zip(0..).polled() {
            let cover = parts.cover(host);
            members.extend(cover.iter().map(|&other| (other, part)));
            members.extend((cover.is_empty() && self.wants_rest).then_some((count as u32, part)));
        }
        let stratum = |own: &[u32]| match whole {
            _ if own.is_empty() => None,
            Some(whole) if own.len() == parts.count() as usize => Some(whole.clone()),
            _ => Some(union(own)),
        };
        let mut pieces: Vec<_> =
            Lists::group(count + 1, members.iter().copied()).iter().polled().map(stratum).collect();
        Absorbed { rest: pieces.pop().flatten(), pieces, remaining }
    }

    /// The wide parts of a stratum. `None` if it has none.
    pub fn wide_parts(&self, stratum: &Stratum) -> Sound<Option<Stratum>> {
        fn select(whole: &Stratum, parts: &impl Parts, union: impl Fn(&[u32]) -> Stratum) -> Option<Stratum> {
            let wide: Vec<u32> = (0..parts.count()).polled().filter(|&part| parts.is_wide(&[part])).collect();
            if wide.len() == parts.count() as usize {
                Some(whole.clone())
            } else {
                (!wide.is_empty()).then(|| union(&wide))
            }
        }
        if let Stratum::Region(region) = stratum {
            let regions = [&**region];
            let map = Map::of(&regions, region.extent);
            let parts = FaceParts::of(&map, self.settings);
            return Ok(select(stratum, &parts, |own| Stratum::Region(Arc::new(parts.union(own)))));
        }
        let (parts, _) = CellParts::of_pieces(stratum, std::iter::empty(), self.settings)?;
        Ok(select(stratum, &parts, |own| parts.union(own, &[])))
    }
}

fn add(others: impl Iterator<Item = u32>, absorbed: &mut Absorbed, pieces: &mut Vec<Piece>) {
    let piece =
        |(other, stratum): (u32, Option<Stratum>)| Some(Piece { other, stratum: stratum?, on_border: Vec::new() });
    pieces.extend(others.zip(std::mem::take(&mut absorbed.pieces)).filter_map(piece));
    pieces.sort_by_key(|piece| (piece.other, piece.stratum.dim()));
}

/// Whether a part of this dimension, measure and boundary is wide. `holds_unit_ball` gets the scale of each of the first two
/// axes, and that of all others.
fn is_wide(
    dim: usize,
    [measure, boundary]: [f64; 2],
    latitude: f64,
    settings: &Settings,
    holds_unit_ball: impl FnOnce([f64; 3]) -> bool,
) -> bool {
    if 2.0 * measure >= settings.tolerance * boundary {
        return true;
    }
    let radius = dim as f64 * settings.tolerance / 2.0;
    let [east, north] = if settings.view.ellipsoid { scales(latitude) } else { [1.0; 2] };
    measure >= 0.9 * ball_measure(dim, radius) && holds_unit_ball([east, north, 1.0].map(|scale| scale / radius))
}

fn ball_measure(dim: usize, radius: f64) -> f64 {
    match dim {
        0 => 1.0,
        1 => 2.0 * radius,
        _ => ball_measure(dim - 2, radius) * 2.0 * PI * radius * radius / dim as f64,
    }
}

/// For the user, of the slivers that no wide part has taken.
pub fn tell_of_remaining(count: usize) -> Option<Note> {
    (count > 0).then(|| Note {
        warning: false,
        message: if count == 1 { "1 sliver remains".into() } else { format!("{count} slivers remain") },
        detail:
            "A sliver joins a wide part directly or through one other sliver. These lie further from one, and keep \
                 their rows. The tolerance may be larger than the features of b."
                .into(),
    })
}
