//! Reads sources as features.

use super::indexed::Indexed;
use super::layout::Want;
use super::reader::{Reader, Record};
use super::report::tell;
use super::spill::spool;
use super::srid::check_units;
use crate::complex::Feature;
use crate::error::Result;
use crate::features::{Catalog, Ground, Intake, View};
use crate::formats::Building;
use crate::pieces::Settings;
use crate::sound::{Note, OnInvalid};

/// All of a source, or with `part` the features of an indexed table that are near the `other` source.
fn read(reader: &Reader, other: Option<&Catalog>, part: Option<&Indexed>, policy: OnInvalid) -> Result<Catalog> {
    let lens = other.map(|other| other.lens);
    if reader.roles.layout.is_some() {
        let rows = reader.collect(false)?;
        return match reader.instead_of(&rows)? {
            Some(geometry) => read(&geometry, other, None, policy),
            None => Ok(Catalog::of_cells(rows.build(Building::default())?, lens, |_| true)),
        };
    }
    let mut intake = Intake::new(&reader.name, spool(), lens).under(policy);
    let (sql, window) = match part.zip(other) {
        Some((table, other)) => table.features_near(&other.windows())?,
        None => (reader.sql.clone(), None),
    };
    intake.leave_out_points_beyond(window);
    reader.run(&sql, |record, _| match record {
        Record::Geometry(feature, encoded) => intake.add(&feature, encoded),
        Record::Cells(..) => Ok(()),
    })?;
    // Nothing is near a source in another SRID. One row shows that mistake, and is too far off to give a piece.
    if let Some(table) = part.filter(|_| intake.is_empty()) {
        intake.leave_out_points_beyond(None);
        reader.run(&table.any_row(), |record, _| match record {
            Record::Geometry(feature, encoded) => intake.add(&Feature::named(feature.key.unwrap_or_default()), encoded),
            Record::Cells(..) => Ok(()),
        })?;
    }
    Ok(intake.finish())
}

/// The space of some catalogs. Tells the user what is made of their coordinates, and gives `units` the SRID to check.
pub fn ground(
    catalogs: &[&Catalog],
    view: View,
    units: impl FnOnce(Option<i32>) -> Result<Option<Note>>,
) -> Result<Ground> {
    let mut notes = Vec::new();
    let ground = Ground::of(&catalogs.iter().map(|catalog| &catalog.survey).collect::<Vec<_>>(), view, &mut notes)?;
    notes.extend(units(ground.srid)?);
    tell(notes);
    Ok(ground)
}

/// All of one source, before anything is said of its space.
pub fn read_whole(source: &str, want: Want, policy: OnInvalid) -> Result<Catalog> {
    read(&Reader::open(source, want)?, None, None, policy)
}

/// a and b. If the mode does not return the rest of an indexed table, that is read second and only near the other.
pub fn read_catalogs(sources: [&str; 2], settings: &Settings) -> Result<([Catalog; 2], Ground)> {
    let readers = [Reader::open(sources[0], Want::Cells)?, Reader::open(sources[1], Want::Cells)?];
    let part = |side: usize| if settings.mode.outsides()[1 - side] { Ok(None) } else { Indexed::find(&readers[side]) };
    let parts = [part(0)?, part(1)?];
    let second = match &parts {
        [Some(a), Some(b)] => usize::from(b.size()? >= a.size()?),
        [a, _] => usize::from(a.is_none()),
    };
    let whole = read(&readers[1 - second], None, None, settings.on_invalid)?;
    let near = read(&readers[second], Some(&whole), parts[second].as_ref(), settings.on_invalid)?;
    let catalogs = if second == 1 { [whole, near] } else { [near, whole] };
    let ground = ground(&catalogs.each_ref(), settings.view, |srid| check_units(srid, settings.view))?;
    Ok((catalogs, ground))
}
