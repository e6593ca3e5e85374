//! Reads sources as catalogs of features: their keys, boxes and rows, with no feature built or
//! checked yet.
//!
//! Of two sources, one is read whole. If the other has a spatial index, and its rest is not wanted,
//! only its features near the first are read. The answer must not depend on that. So what the far
//! rows would have said of the table's Z and SRID is learnt from a few of them, its witnesses.

use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::complex::{Layout, Rows};
use polytope_cells::repair::OnInvalid;
use polytope_geometry::features::{Fit, Ground, Header, Survey, View};
use polytope_kernel::error::Result;
use polytope_kernel::index::BoxScale;
use polytope_layers::catalog::{Catalog, CatalogBuilder};
use polytope_layers::settings::Settings;
use rustc_hash::FxHashMap;

use super::indexed::Indexed;
use super::layout::Want;
use super::reader::{Reader, Record};
use super::srid::{Units, check_units};
use super::witnesses::Witness;
use crate::runtime::report::send_notice_once;
use crate::server::query::Query;
use crate::server::spill::spool;

/// All of one source, before anything is said of its space.
pub fn read_whole(source: &str, want: Want, policy: OnInvalid) -> Result<Catalog> {
    read(&Reader::open(source, want)?, None, policy)
}

/// a and b, and the space in which they meet. Geography puts the `settings` on the ellipsoid.
pub fn read_catalogs(
    sources: [&str; 2],
    settings: &mut Settings,
) -> Result<([Catalog; 2], Ground)> {
    let a = Reader::open(sources[0], Want::Cells)?;
    let b = Reader::open(sources[1], Want::Cells)?;
    settings.view.ellipsoid |= a.is_geography() || b.is_geography();

    // The rest of one source is what lies outside the other.
    let [wants_rest_of_b, wants_rest_of_a] = settings.mode.outsides();
    let index_of_a = if wants_rest_of_a {
        None
    } else {
        UsefulIndex::of(&a)?
    };
    let index_of_b = if wants_rest_of_b {
        None
    } else {
        UsefulIndex::of(&b)?
    };

    // Only the index of the second source is used, and it saves most on the larger.
    let a_is_second = match (&index_of_a, &index_of_b) {
        (Some(of_a), Some(of_b)) => of_a.pages > of_b.pages,
        (Some(_), None) => true,
        (None, _) => false,
    };
    let catalogs = if a_is_second {
        let first = read(&b, None, settings.on_invalid)?;
        [read_second(&a, index_of_a, &first, settings)?, first]
    } else {
        let first = read(&a, None, settings.on_invalid)?;
        let second = read_second(&b, index_of_b, &first, settings)?;
        [first, second]
    };

    let ground = ground(&catalogs.each_ref(), settings.view, Units::OrEllipsoid)?;
    Ok((catalogs, ground))
}

/// The space of some catalogs, whose features are then built on its axes. Tells the user what is
/// made of their coordinates.
pub fn ground(catalogs: &[&Catalog], view: View, units: Units) -> Result<Ground> {
    let surveys: Vec<&Survey> = catalogs.iter().map(|catalog| &catalog.survey).collect();
    let mut notices = Vec::new();
    let ground = Ground::of(&surveys, view, &mut notices)?;
    Catalog::fit_all(catalogs, &Fit::of(&surveys, view)?);
    notices.extend(check_units(ground, &surveys, view, units)?);

    // A call for each row of a table would repeat them.
    for notice in notices {
        send_notice_once(notice);
    }
    Ok(ground)
}

/// The index of a source that is worth reading in part.
struct UsefulIndex<'a> {
    table: Indexed<'a>,
    /// About how many the whole source fills.
    pages: f64,
}

impl<'a> UsefulIndex<'a> {
    fn of(reader: &'a Reader) -> Result<Option<Self>> {
        let Some(table) = Indexed::find(reader) else {
            return Ok(None);
        };
        Ok(table.pages()?.map(|pages| Self { table, pages }))
    }
}

fn read_second(
    reader: &Reader,
    index: Option<UsefulIndex>,
    first: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    match index {
        Some(index) if reader.has_values() => {
            read_near_values(reader, &index.table, first, settings)
        }
        Some(index) => read_near(reader, &index.table, first, settings),
        None => read(reader, Some(first.box_scale), settings.on_invalid),
    }
}

/// All of a source. The second one of a call takes the `box_scale` of the first.
fn read(reader: &Reader, box_scale: Option<BoxScale>, policy: OnInvalid) -> Result<Catalog> {
    if let Some(layout) = reader.roles.layout {
        return read_cell_rows(reader, layout, box_scale, policy);
    }
    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), box_scale).under(policy);
    let query = Query::prepare(&reader.name, &reader.sql)?;
    take_in(reader, query, &mut catalog_builder)?;
    Ok(finish(reader, catalog_builder))
}

fn read_cell_rows(
    reader: &Reader,
    layout: Layout,
    box_scale: Option<BoxScale>,
    policy: OnInvalid,
) -> Result<Catalog> {
    let mut rows = Box::new(Rows::new(&reader.name, layout));
    // A row with a feature gets the next label. A cell may have several rows, and keeps the label
    // of any one.
    let mut cell_of_label = Vec::new();
    let mut highest = FxHashMap::default();
    reader.run(&reader.sql, |record, tuple| {
        let Record::Cells(_, row) = record else {
            return Ok(());
        };
        if reader.roles.priority.is_some() && row.feature.is_some() {
            let priority = reader.priority(tuple)?.unwrap_or(f64::NEG_INFINITY);
            let own = highest.entry(row.cell).or_insert(priority);
            *own = priority.max(*own);
            cell_of_label.push(row.cell);
        }
        rows.push(row)
    })?;

    let source = Source::Cells(rows);
    // A stored overlay that was filtered by `dims` has no vertices, but may have its shapes as WKB.
    if let Some(geometry) = reader.instead_of(&source)? {
        return read(&geometry, box_scale, policy);
    }
    let mut catalog =
        Catalog::of_cells(source.build(AssemblyOptions::default())?, box_scale, |_| {
            true
        });
    catalog.priorities = cell_of_label.iter().map(|cell| highest[cell]).collect();
    Ok(catalog)
}

/// The features of an indexed table that are near the `other` source, in the space of the whole
/// table.
fn read_near(
    reader: &Reader,
    table: &Indexed,
    other: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    let view = settings.view;
    let mut witnesses = Vec::new();

    // Beside a map, or where the caller asks for one, the table's Z decides nothing.
    let z_matters = !(other.is_empty() || other.survey.is_map() || view.plan || view.ellipsoid);
    if z_matters {
        witnesses = table.z_witnesses()?;
        if witnesses.len() > 1 {
            // Only some rows have Z. Whether it is a map then depends on whether any row is a
            // solid.
            return read(reader, Some(other.box_scale), settings.on_invalid);
        }
    }

    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), Some(other.box_scale))
        .under(settings.on_invalid);
    let near = table.features_near(&other.windows(), view)?;
    // The server may scan all rows instead. A far point is dropped for less than it costs to keep.
    catalog_builder.leave_out_points_beyond(near.window);
    take_in(reader, near.query, &mut catalog_builder)?;

    // Nothing is near a source in another SRID, so the near rows cannot be left to show that
    // mistake.
    let own_srid = catalog_builder.survey().srid;
    let srid_matters =
        own_srid.or(other.survey.srid).is_some() || settings.with_wkb || view.ellipsoid;
    let srid_is_known = own_srid.is_some() && table.declares_srid();
    if srid_matters && !srid_is_known {
        witnesses.extend(table.srid_witnesses()?);
    }

    for Witness { feature, n, srid } in witnesses {
        catalog_builder.add_far(&feature, n, srid)?;
    }
    Ok(finish(reader, catalog_builder))
}

/// The same for a table of values. One of them shows its axes and its SRID, even if none is near.
fn read_near_values(
    reader: &Reader,
    table: &Indexed,
    other: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    // No value is unreadable, so `on_invalid` has nothing to leave out.
    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), Some(other.box_scale));
    let near = table.features_near(&other.windows(), settings.view)?;
    take_in(reader, near.query, &mut catalog_builder)?;

    reader.run(&table.first_value(), |record, _| match record {
        Record::Value(feature, stored) => {
            catalog_builder.add_far_value(&feature, &Header::read(stored)?)
        }
        _ => Ok(()),
    })?;
    Ok(finish(reader, catalog_builder))
}

/// Gives the intake the rows of a query.
fn take_in(reader: &Reader, query: Query, catalog_builder: &mut CatalogBuilder) -> Result<()> {
    if reader.has_values() {
        catalog_builder.expect_values();
    }
    reader.run_prepared(&query, |record, tuple| {
        catalog_builder.with_priority(reader.priority(tuple)?, |catalog_builder| match record {
            Record::Value(feature, stored) => catalog_builder.add_value(&feature, stored),
            Record::Geometry(feature, encoded) => catalog_builder.add_geometry(&feature, encoded),
            Record::Cells(..) => Ok(()),
        })
    })
}

fn finish(reader: &Reader, catalog_builder: CatalogBuilder) -> Catalog {
    let mut catalog = catalog_builder.finish();
    catalog.survey.is_geography = reader.is_geography();
    reader.notify_of_repeated_key(catalog.repeated_key().as_deref());
    catalog
}
