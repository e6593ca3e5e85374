//! Reads sources as catalogs of features: their keys, boxes and rows, with no feature built or
//! checked yet.
//!
//! When there are two sources, one is read in full. If the other has a spatial index and its rest
//! is not wanted, only its features near the first source are read. The result must not depend on
//! that optimization. So whether the table has Z, and which SRID it has, is learnt from a few
//! sample rows from anywhere in the table. If those leave open what its Z means, it is read in
//! full. The one exception is in [`is_z_decided`]: where all rows that are read have one height,
//! far rows at other heights do not put the call in doubt.

use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::complex::{CellRowCollector, Layout};
use polytope_cells::repair::OnInvalid;
use polytope_geometry::features::{Header, Plan, SpaceArguments, is_z_decided, z_matters};
use polytope_geometry::space::Space;
use polytope_geometry::space::map::fits_the_globe;
use polytope_kernel::error::Result;
use polytope_kernel::index::BoxScale;
use polytope_layers::catalog::{Catalog, CatalogBuilder};
use polytope_layers::settings::Settings;
use rustc_hash::FxHashMap;

use super::indexed::IndexedSource;
use super::layout::ColumnRequest;
use super::reader::{Reader, Record};
use super::samples::SampleRow;
use super::srid::is_in_degrees;
use crate::runtime::report::send_notice_once;
use crate::server::query::Query;
use crate::server::spill::spool;

/// Reads all of one source as a catalog. The caller then determines its space with
/// [`common_space`].
pub fn read_catalog(source: &str, want: ColumnRequest, policy: OnInvalid) -> Result<Catalog> {
    read(&Reader::open(source, want)?, None, policy)
}

/// Reads two sources as catalogs, and returns them with the space in which they meet.
pub fn read_catalogs(sources: [&str; 2], settings: &Settings) -> Result<([Catalog; 2], Space)> {
    let a = Reader::open(sources[0], ColumnRequest::Cells)?;
    let b = Reader::open(sources[1], ColumnRequest::Cells)?;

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

    // Only the source that is read second can use its index, and an index saves most on the larger
    // source.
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

    let space = common_space(&catalogs.each_ref(), settings.space_arguments)?;
    Ok((catalogs, space))
}

/// Determines the space in which one or two catalogs meet, and sets the catalogs to build their
/// features there. Sends notices on how the coordinates are interpreted.
pub fn common_space(catalogs: &[&Catalog], arguments: SpaceArguments) -> Result<Space> {
    let mut notices = Vec::new();
    let space = Catalog::meet(catalogs, arguments, &mut notices)?;
    // Each notice is sent once, since a statement may make this call for every row of a table.
    for notice in notices {
        send_notice_once(notice);
    }
    Ok(space)
}

/// An indexed source for which it pays to read only a part.
struct UsefulIndex<'a> {
    table: IndexedSource<'a>,
    /// The estimated number of pages that the whole source fills.
    pages: f64,
}

impl<'a> UsefulIndex<'a> {
    fn of(reader: &'a Reader) -> Result<Option<Self>> {
        let Some(table) = IndexedSource::find(reader) else {
            return Ok(None);
        };
        Ok(table.pages()?.map(|pages| Self { table, pages }))
    }
}

/// Reads the second source of a call: only the features near `first` if there is an `index`, and
/// otherwise all of it.
fn read_second(
    reader: &Reader,
    index: Option<UsefulIndex>,
    first: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    let near = match index {
        Some(index) if reader.has_values() => {
            Some(read_near_values(reader, &index.table, first, settings)?)
        }
        Some(index) => read_near(reader, &index.table, first, settings)?,
        None => None,
    };
    let plan = settings.space_arguments.plan;
    let infers_z = plan == Plan::Infer && !first.is_empty() && z_matters(&first.survey, plan);
    match near {
        Some(near) if !infers_z || is_z_decided(&near.survey, &first.survey) => Ok(near),
        _ => read(reader, Some(first.box_scale), settings.on_invalid),
    }
}

/// Whether a call may be on the globe, given the source `first`. Whether the other one may be in
/// degrees is asked last, since that can cost a query.
fn may_be_on_globe(
    reader: &Reader,
    first: &Catalog,
    arguments: SpaceArguments,
    other_may_be_in_degrees: impl FnOnce() -> Result<bool>,
) -> Result<bool> {
    let is_geography = first.survey.is_geography || reader.is_geography();
    if let Some(is_on_globe) = arguments.ellipsoid.or(is_geography.then_some(true)) {
        return Ok(is_on_globe);
    }
    match first.survey.srid() {
        None if first.windows().into_iter().any(fits_the_globe) => other_may_be_in_degrees(),
        srid => is_in_degrees(srid),
    }
}

/// Reads all of a source as a catalog. The second source of a call must be given the `box_scale` of
/// the first, so that their bounding boxes are comparable.
fn read(reader: &Reader, box_scale: Option<BoxScale>, policy: OnInvalid) -> Result<Catalog> {
    if let Some(layout) = reader.roles.layout {
        return read_cell_rows(reader, layout, box_scale, policy);
    }
    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), box_scale).under(policy);
    add_rows(reader, reader.query()?, &mut catalog_builder)?;
    Ok(finish(reader, catalog_builder))
}

/// Reads a source of cell rows as a catalog. A cell with several rows gets their highest priority.
fn read_cell_rows(
    reader: &Reader,
    layout: Layout,
    box_scale: Option<BoxScale>,
    policy: OnInvalid,
) -> Result<Catalog> {
    let mut rows = Box::new(CellRowCollector::new(&reader.name, layout));
    // Each row that has a feature gets the next label (an index into the layer's features). A cell
    // may have several rows, and keeps the label of an arbitrary one.
    let mut cell_of_label = Vec::new();
    let mut highest_priority = FxHashMap::default();
    reader.run_prepared(reader.query()?, |record, tuple| {
        let Record::Cells(_, row) = record else {
            return Ok(());
        };
        if reader.roles.priority.is_some() && row.feature.is_some() {
            let priority = reader.priority(tuple)?.unwrap_or(f64::NEG_INFINITY);
            let so_far = highest_priority.entry(row.cell).or_insert(priority);
            *so_far = priority.max(*so_far);
            cell_of_label.push(row.cell);
        }
        rows.push(row)
    })?;

    let source = Source::Cells(rows);
    // A stored overlay that was filtered by `dims` has no vertices, but may have its shapes as WKB.
    if let Some(geometry) = reader.wkb_fallback(&source)? {
        return read(&geometry, box_scale, policy);
    }
    let mut catalog =
        Catalog::of_cells(source.build(AssemblyOptions::default())?, box_scale, |_| {
            true
        });
    catalog.priorities = cell_of_label
        .iter()
        .map(|cell| highest_priority[cell])
        .collect();
    Ok(catalog)
}

/// Reads the features of an indexed table that are near the `other` source. The catalog gets the
/// dimension and SRID of the whole table. Returns `None` if all rows must be read.
fn read_near(
    reader: &Reader,
    table: &IndexedSource,
    other: &Catalog,
    settings: &Settings,
) -> Result<Option<Catalog>> {
    let space_arguments = settings.space_arguments;
    let mut samples = Vec::new();

    if !other.is_empty() && z_matters(&other.survey, space_arguments.plan) {
        samples = table.z_samples()?;
        if samples.len() > 1 {
            // Only some rows have Z. Whether the table counts as 2D then depends on whether any row
            // is a solid, so all rows must be read.
            return Ok(None);
        }
    }

    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), Some(other.box_scale))
        .under(settings.on_invalid);
    // The first row often shows what the table's Z means, even if no row is near.
    if space_arguments.plan == Plan::Infer && samples.iter().any(|sample| sample.n == 3) {
        reader.run(&table.sample_geometry_query(), |record, _| {
            if let Record::Geometry(_, encoded) = record {
                catalog_builder.survey_heights(encoded);
            }
            Ok(())
        })?;
    }
    let is_on_globe =
        may_be_on_globe(reader, other, space_arguments, || table.may_be_in_degrees())?;
    let near = table.features_near(&other.windows(), is_on_globe)?;
    // The query may return distant points too, if the server scans the whole table. Dropping such a
    // point costs less than keeping it.
    catalog_builder.drop_points_outside(near.window);
    add_rows(reader, &near.query, &mut catalog_builder)?;

    // If the sources have different SRIDs, no row may be near, so the near rows cannot be relied on
    // to reveal that mistake.
    let near_srid = catalog_builder.survey().srid();
    if !is_on_globe && space_arguments.ellipsoid.is_none() && is_in_degrees(near_srid)? {
        // The first row lacked the SRID that others have, so the search has ignored the globe.
        return Ok(None);
    }
    let asks_for_metres = space_arguments.ellipsoid == Some(true) || reader.is_geography();
    let srid_matters =
        near_srid.or(other.survey.srid()).is_some() || settings.with_wkb || asks_for_metres;
    let srid_is_known = near_srid.is_some() && table.declares_srid();
    if srid_matters && !srid_is_known {
        samples.extend(table.srid_samples()?);
    }

    for SampleRow { feature, n, srid } in samples {
        catalog_builder.survey_far_row(&feature, n, srid)?;
    }
    Ok(Some(finish(reader, catalog_builder)))
}

/// Reads the `polytope` values of an indexed table that are near the `other` source. One sample
/// value supplies the table's axes and SRID, even if no value is near.
fn read_near_values(
    reader: &Reader,
    table: &IndexedSource,
    other: &Catalog,
    settings: &Settings,
) -> Result<Catalog> {
    // No value is unreadable, so `on_invalid` has nothing to leave out.
    let mut catalog_builder = CatalogBuilder::new(&reader.name, spool(), Some(other.box_scale));
    reader.run(&table.sample_value_query(), |record, _| match record {
        Record::Value(feature, stored) => {
            catalog_builder.survey_value(&feature, &Header::read(stored)?)
        }
        _ => Ok(()),
    })?;

    let has_degrees = || is_in_degrees(catalog_builder.survey().srid());
    let is_on_globe = may_be_on_globe(reader, other, settings.space_arguments, has_degrees)?;
    let near = table.features_near(&other.windows(), is_on_globe)?;
    add_rows(reader, &near.query, &mut catalog_builder)?;
    Ok(finish(reader, catalog_builder))
}

/// Runs a query and adds its rows to the catalog builder.
fn add_rows(reader: &Reader, query: &Query, catalog_builder: &mut CatalogBuilder) -> Result<()> {
    if reader.has_values() {
        catalog_builder.expect_values();
    }
    reader.run_prepared(query, |record, tuple| {
        catalog_builder.with_priority(reader.priority(tuple)?, |catalog_builder| match record {
            Record::Value(feature, stored) => catalog_builder.add_value(&feature, stored),
            Record::Geometry(feature, encoded) => catalog_builder.add_geometry(&feature, encoded),
            Record::Cells(..) => Ok(()),
        })
    })
}

/// Completes a catalog, and notifies the user if a key repeats unexpectedly.
fn finish(reader: &Reader, catalog_builder: CatalogBuilder) -> Catalog {
    let mut catalog = catalog_builder.finish();
    catalog.survey.is_geography = reader.is_geography();
    reader.notify_of_repeated_key(catalog.repeated_key().as_deref());
    catalog
}
