//! The rows of one tile. The work owns what it changes and only reads the rest, so any thread can
//! do it.

use polytope_cells::complex::Srid;
use polytope_geometry::describe::{Row, RowDescriber, share};
use polytope_geometry::features::Stratum;
use polytope_kernel::error::Result;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::Lists;

use super::cut::{Cut, Cutter};
use super::direct;
use super::piece::TileRow;
use crate::catalog::Keys;
use crate::settings::Settings;
use crate::tiles::{Built, Members, Roles, Side, Tile};

/// What goes back to the caller's thread.
pub struct Outcome {
    driver: Side,
    /// Those of one feature of the driver stand together.
    rows: Vec<TileRow>,
    keys: Roles<Keys>,
    /// The count of slivers that the tolerance has left.
    pub slivers: usize,
}

impl Outcome {
    /// Each with the key of its feature of a, and of b.
    pub fn each_row(
        &self,
        mut visit: impl FnMut([Option<&str>; 2], &Row) -> Result<()>,
    ) -> Result<()> {
        for TileRow { own, other, row } in &self.rows {
            let keys = Roles {
                own: Some(self.keys.own.get(*own)),
                other: other.map(|other| self.keys.other.get(other)),
            };
            visit(keys.by_side(self.driver), row)?;
        }
        Ok(())
    }
}

pub fn of_tile(tile: Tile, settings: &Settings, srid: Option<Srid>) -> Result<Outcome> {
    let Tile {
        driver,
        members,
        near,
    } = tile;
    let mut writer = Writer {
        driver,
        members: &members,
        describer: settings.describer(srid, members.own.builder.has_time()),
        rows: Vec::new(),
        slivers: 0,
    };

    let lifts = members.own.builder.lifts() || members.other.builder.lifts();
    if settings.asks_only_for_measures() && !lifts {
        let open = direct::settle(&members, near, &mut writer.rows);
        if !open.items().is_empty() {
            writer.add_pairs(settings, &open)?;
            // Two ascending runs, which this sort merges in one pass.
            writer.rows.sort_by_key(|row| row.own);
        }
    } else {
        writer.add_pairs(settings, &near)?;
    }

    let Writer { rows, slivers, .. } = writer;
    let keys = Roles {
        own: members.own.keys,
        other: members.other.keys,
    };
    Ok(Outcome {
        driver,
        rows,
        keys,
        slivers,
    })
}

struct Writer<'a, 'b> {
    driver: Side,
    members: &'a Roles<Members<'b>>,
    describer: RowDescriber,
    rows: Vec<TileRow>,
    slivers: usize,
}

impl Writer<'_, '_> {
    /// The rows of each of the driver's members with those `near` it, and of what they leave.
    fn add_pairs(&mut self, settings: &Settings, near: &Lists<u32>) -> Result<()> {
        let Roles {
            own: members,
            other: others,
        } = self.members;
        let cutter = Cutter {
            settings,
            driver: self.driver,
            others,
        };
        let mut cut = Cut::default();
        for (own, near) in (0..).zip(near.iter()) {
            poll();
            if near.is_empty() && !cutter.wants_rest() {
                continue;
            }
            let Some(feature) = members.feature(own) else {
                continue;
            };

            cutter
                .cut(feature, near, &mut cut)
                .map_err(|failure| members.invalid(own, &failure))?;
            self.slivers += cut.slivers;
            if cutter.wants_pieces() {
                for piece in &cut.pieces {
                    self.add_rows(own, Some(piece.other), &piece.stratum)?;
                }
            }
            for stratum in &cut.rest {
                self.add_rows(own, None, stratum)?;
            }
        }
        Ok(())
    }

    /// For a stratum of the driver's member that lies in one of the other source, or in none.
    fn add_rows(&mut self, own: u32, other: Option<u32>, stratum: &Stratum) -> Result<()> {
        let Self {
            driver,
            members,
            describer,
            rows,
            ..
        } = self;
        let built = members.own.built(own);
        let whole_of = |built| Whole::of(built, stratum.dim(), describer);
        let wholes = Roles {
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
        });
        described.map_err(|error| members.own.blame(own, error))
    }
}

/// All that a feature has of one dimension. A share is a part of that.
#[derive(Clone, Copy)]
struct Whole<'a> {
    stratum: &'a Stratum,
    /// In the units of the rows.
    measure: f64,
}

impl<'a> Whole<'a> {
    /// `None` if the feature has nothing of this dimension, or stands for something unbounded.
    fn of(
        Built { feature, in_units }: &'a Built,
        dim: usize,
        describer: &RowDescriber,
    ) -> Option<Self> {
        if feature.is_lifted {
            return None;
        }
        let place = feature
            .strata
            .iter()
            .position(|stratum| stratum.dim() == dim)?;
        let measure = if describer.has_units() {
            let measure_all = || {
                feature
                    .strata
                    .iter()
                    .map(|own| describer.measure(own))
                    .collect()
            };
            in_units.get_or_init(measure_all)[place]
        } else {
            feature.measure(dim)
        };
        Some(Self {
            stratum: &feature.strata[place],
            measure,
        })
    }

    fn share_of(self, part: &Stratum, measure: f64) -> f64 {
        match self.measure {
            // What stands still or upright has no measure over the ground, and an instant has none
            // over time. Their coordinates still have one.
            0.0 => share(part.measure(), self.stratum.measure()),
            f64::INFINITY => 1.0 / self.stratum.measure_in(measure),
            whole => share(measure, whole),
        }
    }
}
