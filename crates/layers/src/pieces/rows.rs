//! Computes the rows of one tile. The computation owns all the data that it changes and only reads
//! shared data, so it can run on any thread.

use polytope_geometry::describe::{Row, RowDescriber, share};
use polytope_geometry::features::Stratum;
use polytope_geometry::space::Space;
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::cut::{FeatureCutter, FeaturePieces};
use super::direct;
use super::piece::TileRow;
use crate::catalog::Keys;
use crate::settings::Settings;
use crate::tiles::{BuiltFeature, PerRole, Side, Tile, TileMembers};

/// The rows of one tile with their keys, which are sent back to the calling thread.
pub struct TileOutput {
    driver: Side,
    /// The tile's rows. The rows of one feature of the driver are adjacent.
    rows: Vec<TileRow>,
    /// The keys of both sources' features, by their indices in the tile.
    keys: PerRole<Keys>,
    /// The number of slivers that remain in spite of the tolerance.
    pub slivers: usize,
}

impl TileOutput {
    /// Calls `visit` for each row, with the keys of the row's features of a and of b.
    pub fn each_row(
        &self,
        mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
    ) -> Result<()> {
        for TileRow { own, other, row } in &self.rows {
            let keys = PerRole {
                own: Some(self.keys.own.get(*own)),
                other: other.map(|other| self.keys.other.get(other)),
            };
            visit(keys.by_side(self.driver), row)?;
        }
        Ok(())
    }
}

/// Computes all rows of a tile: by the fast path in `direct` where that applies, and otherwise by
/// cutting each feature of the driver.
pub fn compute_rows(tile: Tile, settings: &Settings, space: Space) -> Result<TileOutput> {
    let Tile {
        driver,
        members,
        near,
    } = tile;
    let mut writer = RowWriter {
        driver,
        members: &members,
        describer: settings.describer(space),
        rows: Vec::new(),
        slivers: 0,
    };

    let lifts = members.own.builder.placement.lifts() || members.other.builder.placement.lifts();
    if settings.asks_only_for_measures() && !lifts {
        let undecided = direct::add_simple_pairs(&members, near, &mut writer.rows);
        if !undecided.items().is_empty() {
            writer.add_pairs(settings, &undecided)?;
            // The rows form two ascending runs, which this sort merges in one pass.
            writer.rows.sort_by_key(|row| row.own);
        }
    } else {
        writer.add_pairs(settings, &near)?;
    }

    let RowWriter { rows, slivers, .. } = writer;
    let keys = PerRole {
        own: members.own.keys,
        other: members.other.keys,
    };
    Ok(TileOutput {
        driver,
        rows,
        keys,
        slivers,
    })
}

/// Collects the rows of one tile.
struct RowWriter<'a, 'b> {
    driver: Side,
    members: &'a PerRole<TileMembers<'b>>,
    describer: RowDescriber,
    rows: Vec<TileRow>,
    slivers: usize,
}

impl RowWriter<'_, '_> {
    /// Adds the rows for the pieces and the rest of each feature of the driver, as far as the mode
    /// returns them. For each such feature, `near` lists the indices of the other source's features
    /// that it may meet.
    fn add_pairs(&mut self, settings: &Settings, near: &Lists<u32>) -> Result<()> {
        let PerRole {
            own: members,
            other: others,
        } = self.members;
        let cutter = FeatureCutter {
            settings,
            space: self.describer.space,
            driver: self.driver,
            others,
        };
        let mut result = FeaturePieces::default();
        for (own, near) in (0..).zip(near.iter()) {
            poll();
            if near.is_empty() && !cutter.wants_rest() {
                continue;
            }
            let Some(feature) = members.feature(own) else {
                continue;
            };

            cutter.cut(feature, near, &mut result, |failure| {
                members.invalid(own, &failure)
            })?;
            self.slivers += result.slivers;
            if cutter.wants_pieces() {
                for piece in &result.pieces {
                    self.add_rows(own, Some(piece.other), &piece.stratum)?;
                }
            }
            for stratum in &result.rest {
                self.add_rows(own, None, stratum)?;
            }
        }
        Ok(())
    }

    /// Adds the rows for `stratum`, which is a part of the driver's feature `own`. The stratum lies
    /// in the other source's feature `other`, or belongs to the rest if `other` is `None`.
    fn add_rows(&mut self, own: u32, other: Option<u32>, stratum: &Stratum) -> Result<()> {
        let Self {
            driver,
            members,
            describer,
            rows,
            ..
        } = self;
        let built = members.own.built(own);
        let whole_of = |built| WholeStratum::of(built, stratum.dim(), describer);
        let wholes = PerRole {
            own: built.and_then(whole_of),
            other: other
                .and_then(|other| members.other.built(other))
                .and_then(whole_of),
        };
        // A feature that lies wholly in another has been measured already.
        let same = [wholes.own, wholes.other]
            .into_iter()
            .flatten()
            .find(|whole| whole.stratum.is(stratum));
        let known = same.map(|whole| whole.measure);
        let drape = built.and_then(|built| built.feature.drape.as_deref());

        let wholes = wholes.by_side(*driver);
        let described = describer.describe(stratum, known, drape, |mut row, part| {
            row.shares = wholes.map(|whole| Some(whole?.share_of(part, row.measure)));
            rows.push(TileRow { own, other, row });
            Ok(())
        });
        described.map_err(|error| members.own.add_error_context(own, error))
    }
}

/// A feature's whole stratum of one dimension, with its measure. A row's share is a fraction of
/// that measure.
#[derive(Clone, Copy)]
struct WholeStratum<'a> {
    stratum: &'a Stratum,
    /// The stratum's measure, in the units of the rows.
    measure: f64,
}

impl<'a> WholeStratum<'a> {
    /// Returns a feature's stratum of dimension `dim`, or `None` if the feature has no such stratum
    /// or is lifted, and therefore unbounded.
    fn of(
        BuiltFeature {
            feature,
            converted_measures,
        }: &'a BuiltFeature,
        dim: usize,
        describer: &RowDescriber,
    ) -> Option<Self> {
        if feature.is_lifted {
            return None;
        }
        let index = feature
            .strata
            .iter()
            .position(|stratum| stratum.dim() == dim)?;
        let measure = if !describer.space.is_euclidean() {
            let measure_all = || {
                feature
                    .strata
                    .iter()
                    .map(|stratum| describer.space.measure(stratum))
                    .collect()
            };
            converted_measures.get_or_init(measure_all)[index]
        } else {
            feature.measure(dim)
        };
        Some(Self {
            stratum: &feature.strata[index],
            measure,
        })
    }

    /// Returns the fraction of this stratum that `part` makes up. `measure` is the measure of
    /// `part` in the units of the rows.
    fn share_of(self, part: &Stratum, measure: f64) -> f64 {
        match self.measure {
            // A stationary or vertical feature has the measure 0 over the ground, and an instant
            // has the measure 0 over time. Their measures in plain coordinates are still positive,
            // so those are compared.
            0.0 => share(part.measure(), self.stratum.measure()),
            f64::INFINITY => 1.0 / self.stratum.measure_in_units(measure),
            whole => share(measure, whole),
        }
    }
}
