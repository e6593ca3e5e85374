//! Reads sources as features.

use super::indexed::{Indexed, Witness};
use super::layout::Want;
use super::reader::{Reader, Record};
use super::srid::{Units, check_units};
use crate::complex::{Layout, Rows};
use crate::error::Result;
use crate::features::{Catalog, Fit, Ground, Header, Intake, Survey, View};
use crate::formats::{Building, Source};
use crate::index::Lens;
use crate::pg::runtime::report::tell_once;
use crate::pg::server::query::Query;
use crate::pg::server::spill::spool;
use crate::pieces::Settings;
use crate::sound::OnInvalid;

/// Notes the priority of the row at `place`, which is past all that have been noted.
fn note_priority(priorities: &mut Vec<f64>, place: usize, priority: f64) {
    priorities.resize(place, f64::NEG_INFINITY);
    priorities.push(priority);
}

/// Gives the intake the rows of a query. Returns the priorities of those that it keeps.
fn take_in(reader: &Reader, query: Query, intake: &mut Intake) -> Result<Vec<f64>> {
    if reader.has_values() {
        intake.expect_values();
    }
    let mut priorities = Vec::new();
    reader.run_prepared(&query, |record, tuple| {
        let priority = reader.priority(tuple)?;
        let place = intake.rows_kept();
        match record {
            Record::Value(feature, stored) => intake.add_value(&feature, stored)?,
            Record::Geometry(feature, encoded) => intake.add(&feature, encoded)?,
            Record::Cells(..) => {}
        }
        if let Some(priority) = priority
            && intake.rows_kept() > place
        {
            note_priority(&mut priorities, place, priority);
        }
        Ok(())
    })?;
    Ok(priorities)
}

fn finish(reader: &Reader, intake: Intake) -> Catalog {
    let mut catalog = intake.finish();
    catalog.survey.is_geography = reader.is_geography();
    reader.tell_of_repeat(catalog.repeated_key().as_deref());
    catalog
}

/// All of a source. The second one of a call takes the `lens` of the first.
fn read(reader: &Reader, lens: Option<Lens>, policy: OnInvalid) -> Result<Catalog> {
    if let Some(layout) = reader.roles.layout {
        return read_cell_rows(reader, layout, lens, policy);
    }
    let mut intake = Intake::new(&reader.name, spool(), lens).under(policy);
    let query = Query::prepare(&reader.name, &reader.sql)?;
    let priorities = take_in(reader, query, &mut intake)?;

    let mut catalog = finish(reader, intake);
    catalog.priorities = priorities;
    Ok(catalog)
}

fn read_cell_rows(
    reader: &Reader,
    layout: Layout,
    lens: Option<Lens>,
    policy: OnInvalid,
) -> Result<Catalog> {
    let mut rows = Box::new(Rows::new(&reader.name, layout));
    let mut priorities = Vec::new();
    reader.run(&reader.sql, |record, tuple| {
        let Record::Cells(_, row) = record else {
            return Ok(());
        };
        if let Some(priority) = reader.priority(tuple)? {
            note_priority(&mut priorities, rows.next_label(), priority);
        }
        rows.push(row)
    })?;

    let source = Source::Cells(rows);
    if let Some(geometry) = reader.instead_of(&source)? {
        return read(&geometry, lens, policy);
    }
    let mut catalog = Catalog::of_cells(source.build(Building::default())?, lens, |_| true);
    catalog.priorities = priorities;
    Ok(catalog)
}

/// The features of an indexed table that are near the `other` source, in the space of the whole table.
fn read_near(
    reader: &Reader,
    table: &Indexed,
    other: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    if reader.has_values() {
        return read_near_values(reader, table, other, settings);
    }
    let mut witnesses = Vec::new();
    // Beside a map, or where the caller asks for one, the table's Z decides nothing.
    if !(other.is_empty() || other.survey.is_map() || settings.view.plan || settings.view.ellipsoid)
    {
        witnesses = table.z_witnesses()?;
        if witnesses.len() > 1 {
            // Whether it is a map then depends on whether any row is a solid.
            return read(reader, Some(other.lens), settings.on_invalid);
        }
    }
    let mut intake =
        Intake::new(&reader.name, spool(), Some(other.lens)).under(settings.on_invalid);
    let (query, window) = table.features_near(&other.windows(), settings.view.ellipsoid)?;
    intake.leave_out_points_beyond(window);
    take_in(reader, query, &mut intake)?;
    // Nothing is near a source in another SRID, so the near rows cannot be left to show that mistake.
    let own_srid = intake.survey().srid;
    let srid_matters =
        own_srid.or(other.survey.srid).is_some() || settings.with_wkb || settings.view.ellipsoid;
    if srid_matters && !(own_srid.is_some() && table.declares_srid()) {
        witnesses.extend(table.srid_witnesses()?);
    }
    for Witness { feature, n, srid } in witnesses {
        intake.add_far(&feature, n, srid)?;
    }
    Ok(finish(reader, intake))
}

/// The same for a table of values. One of them shows its axes and its SRID, even if none is near.
fn read_near_values(
    reader: &Reader,
    table: &Indexed,
    other: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    let mut intake = Intake::new(&reader.name, spool(), Some(other.lens));
    take_in(
        reader,
        table
            .features_near(&other.windows(), settings.view.ellipsoid)?
            .0,
        &mut intake,
    )?;
    reader.run(&table.first_value(), |record, _| match record {
        Record::Value(feature, stored) => intake.add_far_value(&feature, &Header::read(stored)?),
        _ => Ok(()),
    })?;
    Ok(finish(reader, intake))
}

/// The space of some catalogs. Tells the user what is made of their coordinates.
pub fn ground(catalogs: &[&Catalog], view: View, units: Units) -> Result<Ground> {
    let surveys: Vec<&Survey> = catalogs.iter().map(|catalog| &catalog.survey).collect();
    let mut notes = Vec::new();
    let ground = Ground::of(&surveys, view, &mut notes)?;
    Catalog::fit_all(catalogs, &Fit::of(&surveys, view)?);
    notes.extend(check_units(ground, &surveys, view, units)?);
    // A call for each row of a table would repeat them.
    notes.into_iter().for_each(tell_once);
    Ok(ground)
}

/// All of one source, before anything is said of its space.
pub fn read_whole(source: &str, want: Want, policy: OnInvalid) -> Result<Catalog> {
    read(&Reader::open(source, want)?, None, policy)
}

/// a and b. If the mode does not return the rest of an indexed table, that is read second and only near the other.
/// Geography puts the `settings` on the ellipsoid.
pub fn read_catalogs(
    sources: [&str; 2],
    settings: &mut Settings,
) -> Result<([Catalog; 2], Ground)> {
    let readers = [
        Reader::open(sources[0], Want::Cells)?,
        Reader::open(sources[1], Want::Cells)?,
    ];
    settings.view.ellipsoid |= readers.iter().any(Reader::is_geography);
    let settings = &*settings;
    let part = |side: usize| -> Result<Option<(Indexed, f64)>> {
        let Some(source) =
            Indexed::find(&readers[side]).filter(|_| !settings.mode.outsides()[1 - side])
        else {
            return Ok(None);
        };
        Ok(source.pages()?.map(|pages| (source, pages)))
    };
    let parts = [part(0)?, part(1)?];
    let second = match &parts {
        [Some((_, a)), Some((_, b))] => usize::from(b >= a),
        [a, _] => usize::from(a.is_none()),
    };
    let whole = read(&readers[1 - second], None, settings.on_invalid)?;
    let near = match &parts[second] {
        Some((table, _)) => read_near(&readers[second], table, &whole, settings)?,
        None => read(&readers[second], Some(whole.lens), settings.on_invalid)?,
    };
    let catalogs = if second == 1 {
        [whole, near]
    } else {
        [near, whole]
    };
    let ground = ground(&catalogs.each_ref(), settings.view, Units::OrEllipsoid)?;
    Ok((catalogs, ground))
}
