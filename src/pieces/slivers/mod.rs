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

use std::f64::consts::PI;
use std::sync::Arc;

use super::Settings;
use super::ellipsoid::scales;
use super::side::Side;
use super::tile::Piece;
use crate::features::{Prepared, Split, Stratum};
use crate::limits::{Polled, sort_by};
use crate::lists::Lists;
use crate::overlay::Inconsistency;
use crate::plane::{Map, Region};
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

pub struct Absorber<'a, 'b> {
    pub settings: &'a Settings,
    pub wants_rest: bool,
    pub others: &'a Side<'b>,
}

impl Absorber<'_, '_> {
    /// Adds the pieces of the polygons of a feature, which need not be known without the tolerance.
    pub fn cut_polygons(
        &self,
        whole: &Stratum,
        area: &Region,
        near: &[u32],
        pieces: &mut Vec<Piece>,
    ) -> Absorbed {
        let area_of = |&other: &u32| Some((other, &**self.others.feature(other as usize)?.area()?));
        let mut others: Vec<(u32, &Region)> = near
            .iter()
            .filter_map(area_of)
            .filter(|other| other.1.extent.touches(&area.extent))
            .collect();
        sort_by(&mut others, |x, y| self.others.key_order(x.0, y.0));
        let regions: Vec<&Region> = [area]
            .into_iter()
            .chain(others.iter().map(|other| other.1))
            .collect();
        let map = Map::of(&regions, area.extent);
        let parts = FaceParts::of(&map, self.settings);
        let is_as_given = !self.settings.with_wkb
            || parts.corners_on_the_border() + area.rings().len() == area.size();
        let union = |own: &[u32]| Stratum::Region(Arc::new(parts.union(own)));
        let mut absorbed = self.regroup(&parts, others.len(), is_as_given.then_some(whole), union);
        pieces.retain(|piece| piece.stratum.dim() < 2);
        add(others.iter().map(|other| other.0), &mut absorbed, pieces);
        absorbed
    }

    /// Replaces the `pieces` of any stratum of a feature.
    pub fn absorb(
        &self,
        feature: &Prepared,
        whole: &Stratum,
        pieces: &mut Vec<Piece>,
    ) -> Sound<Absorbed> {
        let is_solid = whole.dim() > 2 && whole.dim() == feature.n();
        if is_solid {
            pass_over_films(
                whole,
                feature.measure(whole.dim()),
                pieces,
                self.settings.tolerance,
            );
        }
        let own = || {
            pieces
                .iter()
                .filter(|piece| piece.stratum.dim() == whole.dim())
        };
        if whole.dim() == 0 || own().all(|piece| piece.stratum.is(whole)) {
            let taken: Vec<&Stratum> = own().map(|piece| &piece.stratum).collect();
            return Ok(Absorbed {
                rest: if self.wants_rest {
                    whole.without(&taken)?
                } else {
                    None
                },
                ..Absorbed::default()
            });
        }
        let mut own: Vec<Piece> = pieces
            .extract_if(.., |piece| piece.stratum.dim() == whole.dim())
            .collect();
        sort_by(&mut own, |x, y| self.others.key_order(x.other, y.other));
        if is_solid && own.len() <= FEW_SOLIDS && self.settings.tuning.shortcuts {
            let cutter = |piece: &Piece| {
                self.others
                    .feature(piece.other as usize)
                    .filter(|_| !piece.stratum.is(whole))
            };
            let Split { complex, covers } =
                feature.split(whole, &own.iter().map(cutter).collect::<Vec<_>>())?;
            let parts = CellParts::of_solid(
                complex.unwrap_or_else(|| whole.cells().complex.clone()),
                &covers,
                self.settings,
            );
            let mut absorbed =
                self.regroup(&parts, own.len(), Some(whole), |own| parts.union(own, &[]));
            add(own.iter().map(|piece| piece.other), &mut absorbed, pieces);
            return Ok(absorbed);
        }
        let (parts, beyond) =
            CellParts::of_pieces(whole, own.iter().map(|piece| &piece.stratum), self.settings)?;
        let keeps_corners = self.settings.with_wkb && whole.dim() == 2;
        let mut absorbed = self.regroup(
            &parts,
            own.len(),
            (!keeps_corners).then_some(whole),
            |own| parts.union(own, &[]),
        );
        // A piece may also have cells in a higher stratum of the feature. Those stay as they are.
        for (piece, beyond) in absorbed
            .pieces
            .iter_mut()
            .zip(beyond.iter())
            .filter(|(_, beyond)| !beyond.is_empty())
        {
            let beyond = parts.union(&[], beyond);
            *piece = Some(Stratum::union(
                &piece.iter().chain([&beyond]).collect::<Vec<_>>(),
            )?);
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
        let mut pieces: Vec<_> = Lists::group(count + 1, members.iter().copied())
            .iter()
            .polled()
            .map(stratum)
            .collect();
        Absorbed {
            rest: pieces.pop().flatten(),
            pieces,
            remaining,
        }
    }

    /// The wide parts of a stratum. `None` if it has none.
    pub fn wide_parts(&self, stratum: &Stratum) -> Sound<Option<Stratum>> {
        fn select(
            whole: &Stratum,
            parts: &impl Parts,
            union: impl Fn(&[u32]) -> Stratum,
        ) -> Option<Stratum> {
            let wide: Vec<u32> = (0..parts.count())
                .polled()
                .filter(|&part| parts.is_wide(&[part]))
                .collect();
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
            return Ok(select(stratum, &parts, |own| {
                Stratum::Region(Arc::new(parts.union(own)))
            }));
        }
        let (parts, _) = CellParts::of_pieces(stratum, std::iter::empty(), self.settings)?;
        Ok(select(stratum, &parts, |own| parts.union(own, &[])))
    }
}

/// Solids that touch overlap by a film once they are turned, or leave one. Sorting those out part by part would take many
/// times as long as the overlay. So the pieces that are all but empty are dropped, and those that are all but whole
/// become so, as long as all that this changes is less than a wide part can be, and next to nothing of a connected whole.
fn pass_over_films(whole: &Stratum, measure: f64, pieces: &mut Vec<Piece>, tolerance: f64) {
    let dim = whole.dim();
    let cuts =
        |(_, piece): &(usize, &Piece)| piece.stratum.dim() == dim && !piece.stratum.is(whole);
    // A measure is right to within a billionth.
    let change = |(place, piece): (usize, &Piece)| match piece.stratum.measure() {
        own if own < measure / 2.0 => (own, place, false),
        own => (measure - own + 2e-9 * measure, place, true),
    };
    let mut films: Vec<(f64, usize, bool)> = pieces
        .iter()
        .enumerate()
        .filter(cuts)
        .polled()
        .map(change)
        .collect();
    let most = (0.9 * ball_measure(dim, dim as f64 * tolerance / 2.0)).min(1e-6 * measure);
    let each = most / films.len() as f64;
    films.retain(|film| film.0 < each);
    if films.is_empty() || !measure.is_normal() || whole.components().len() > 1 {
        return;
    }
    for (_, place, is_whole) in films.into_iter().rev() {
        if is_whole {
            pieces[place].stratum = whole.clone()
        } else {
            _ = pieces.remove(place)
        }
    }
}

fn add(others: impl Iterator<Item = u32>, absorbed: &mut Absorbed, pieces: &mut Vec<Piece>) {
    let piece = |(other, stratum): (u32, Option<Stratum>)| {
        Some(Piece {
            other,
            stratum: stratum?,
            on_border: Vec::new(),
        })
    };
    pieces.extend(
        others
            .zip(std::mem::take(&mut absorbed.pieces))
            .filter_map(piece),
    );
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
    let [east, north] = if settings.view.ellipsoid {
        scales(latitude)
    } else {
        [1.0; 2]
    };
    measure >= 0.9 * ball_measure(dim, radius)
        && holds_unit_ball([east, north, 1.0].map(|scale| scale / radius))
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
