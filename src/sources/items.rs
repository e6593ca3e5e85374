//! Reads a source as a stream of items, for jobs.
//!
//! An *item* is a whole feature, which a job never splits. A source may be larger than memory, so
//! nothing here holds more than one item at a time. If an item has several rows, the server sorts
//! the rows so that they arrive together.

use std::cell::RefCell;

use polytope_cells::assemble::unreadable;
use polytope_cells::complex::{Feature, Layout, Row, srid_of_sources};
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::{KEY_MARK, null_key};
use polytope_layers::jobs::{Digest, Item, ItemSource, Payload};

use super::indexed::IndexedSource;
use super::keys::KeyStyle;
use super::layout::ColumnRequest;
use super::reader::{Reader, Record, column_at};
use crate::server::query::first_text;

/// Returns a digest of all rows of a source, whatever their order.
pub fn digest(mut reader: Reader) -> Result<Digest> {
    reader.key_style.as_spelled = true;
    let mut digest = Digest::default();
    reader.run(&reader.sql, |record, _| {
        let payload = match record {
            Record::Cells(layout, row) => Payload::rows(layout, std::slice::from_ref(row)),
            Record::Geometry(feature, encoded) => Payload::geometry(&feature, encoded),
            Record::Value(feature, stored) => Payload::value(&feature, stored),
        };
        digest.add(&payload);
        Ok(())
    })?;
    Ok(digest)
}

/// A source that a job reads item by item, and can read repeatedly.
pub struct Items {
    pub reader: Reader,
    /// Whether a key may repeat, so that the rows of a feature must be gathered.
    gathers: bool,
    /// The unreadable rows that the latest pass over the source skipped. `None` if an unreadable
    /// row is an error.
    skipped_rows: Option<RefCell<ValidationReport>>,
}

impl Items {
    /// Opens a source for planning.
    pub fn open(source: &str) -> Result<Self> {
        let mut items = Self::open_in_place(source)?;
        items.reader.key_style.as_spelled = false;
        // Batches can read a table in place, rather than from a copy, only if no key repeats. So
        // for an indexed table it is worth scanning every key.
        items.gathers = match IndexedSource::find_table(&items.reader) {
            Some(table) => !table.has_unique_key() && table.has_repeated_key()?,
            None => items.reader.roles.key.is_some(),
        };
        Ok(items)
    }

    /// Opens a table in which no key repeats, for a batch that reads it in place.
    pub fn open_in_place(source: &str) -> Result<Self> {
        let mut reader = Reader::open(source, ColumnRequest::Cells)?.with_wkb_fallback()?;
        reader.key_style = KeyStyle {
            as_spelled: true,
            lossless: true,
        };
        Ok(Self {
            reader,
            gathers: false,
            skipped_rows: None,
        })
    }

    /// Makes this source skip unreadable rows, if `policy` says so.
    pub fn under(self, policy: OnInvalid) -> Self {
        Self {
            skipped_rows: policy.skips().then(RefCell::default),
            ..self
        }
    }

    /// Returns the notices about the unreadable rows that the latest pass skipped.
    pub fn notices(&self) -> Vec<Notice> {
        match &self.skipped_rows {
            Some(skipped_rows) => skipped_rows.borrow().notices(&self.reader.name),
            None => Vec::new(),
        }
    }

    /// Calls `visit` for each item. If `near` is given, items that intersect none of its boxes may
    /// be left out.
    pub fn read(
        &self,
        near: Option<&[Extent]>,
        visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        match self.reader.roles.layout {
            Some(layout) => self.read_cells(layout, visit),
            None => self.read_geometry(near, visit),
        }
    }

    fn read_geometry(
        &self,
        near: Option<&[Extent]>,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let reader = &self.reader;
        if let Some(skipped_rows) = &self.skipped_rows {
            skipped_rows.replace(ValidationReport::default());
        }

        // The rows of the item that is being read, and their key.
        let mut gathered: Vec<Item> = Vec::new();
        let mut key: Option<Box<str>> = None;
        reader.run(&self.geometry_query(near), |record, _| {
            let (item, feature) = match record {
                Record::Geometry(feature, encoded) => (self.item(&feature, encoded)?, feature),
                Record::Value(feature, stored) => (Item::value(&feature, stored)?, feature),
                Record::Cells(..) => return Ok(()),
            };
            let Some(item) = item else { return Ok(()) };
            if feature.key.is_none() {
                return Err(null_key(&reader.name));
            }

            let is_same_item = self.gathers && feature.key == key;
            if !is_same_item {
                if let Some(whole) = Item::bundle(None, std::mem::take(&mut gathered)) {
                    visit(whole)?;
                }
            } else if gathered.len() == 1 {
                reader.notify_of_repeated_key(key.as_deref());
            }

            self.check_srid(&gathered, &item)?;
            gathered.push(item);
            key = feature.key;
            Ok(())
        })?;
        Item::bundle(None, gathered).map_or(Ok(()), visit)
    }

    /// Returns the query for a source of geometry rows: filtered to the boxes in `near` if
    /// possible, or sorted by key if features must be gathered.
    fn geometry_query(&self, near: Option<&[Extent]>) -> String {
        let reader = &self.reader;
        if let Some(windows) = near
            && reader.table.is_some()
            && let Some(table) = IndexedSource::without_index_check(reader)
        {
            return table.rows_near(windows);
        }
        if self.gathers
            && let Some(key) = reader.key_expression()
        {
            return format!("{} ORDER BY {key}", reader.numbered());
        }
        reader.sql.clone()
    }

    /// Makes an item of one geometry row. Returns `None` if the geometry is empty, or is unreadable
    /// and skipped.
    fn item(&self, feature: &Feature, encoded: Encoded) -> Result<Option<Item>> {
        let item = Item::geometry(&self.reader.name, feature, encoded);
        if let Err(error) = &item
            && let Some(skipped_rows) = &self.skipped_rows
        {
            let problem = unreadable(feature, error);
            skipped_rows.borrow_mut().skipped.push(vec![problem]);
            return Ok(None);
        }
        item
    }

    /// Fails if the SRID of the `next` row of a feature differs from that of the rows gathered so
    /// far.
    fn check_srid(&self, gathered: &[Item], next: &Item) -> Result<()> {
        let so_far = gathered.iter().find_map(|item| item.srid);
        srid_of_sources([&self.reader.name[..]; 2], [so_far, next.srid])?;
        Ok(())
    }

    /// Calls `visit` for each item of a source of cell rows or incidence rows.
    fn read_cells(&self, layout: Layout, mut visit: impl FnMut(Item) -> Result<()>) -> Result<()> {
        let reader = &self.reader;
        let keyless_prefix = self.keyless_prefix()?;
        let mut emit_item = |top: Option<i64>, mut rows: Vec<Row>| {
            let Some(id) = top else { return Ok(()) };
            let mut own_rows = rows.iter().filter(|row| row.cell == top);
            let given = own_rows.find_map(|row| row.feature.as_ref()?.key.clone());
            let generated = || format!("{}{id}", keyless_prefix.as_deref().unwrap_or_default());
            if given.is_none() && keyless_prefix.is_some() {
                reader.has_generated_keys.set(true);
                for row in rows.iter_mut().filter(|row| row.cell == top) {
                    row.feature = Some(Feature::named(generated()));
                }
            }
            // The server sorts the rows of an item in any order, which must not change its hash.
            rows.sort_by_key(|row| row.cell);
            let item = Item::cells(
                &reader.name,
                given.unwrap_or_else(|| generated().into()),
                layout,
                &rows,
            )?;
            drop(rows);
            Item::bundle(top, item.into_iter().collect()).map_or(Ok(()), &mut visit)
        };

        // The rows of the item that is being read, and the id of the cell that identifies the item.
        let mut rows: Vec<Row> = Vec::new();
        let mut top: Option<i64> = None;
        reader.run(&self.closures_query(), |record, tuple| {
            let Record::Cells(_, row) = record else {
                return Ok(());
            };
            let added_column = tuple.get(reader.columns.len());
            let Some(row_top) = added_column.and_then(|top| top.number()?.integer()) else {
                let message = format!("\"{}\" has a cycle or a NULL id", excerpt(&reader.name));
                return Err(Error::new(
                    Kind::Data,
                    message,
                    "complex_validate lists every problem.",
                ));
            };

            if top != Some(row_top) {
                emit_item(top, std::mem::take(&mut rows))?;
                top = Some(row_top);
            }
            rows.push(row.clone());
            Ok(())
        })?;
        emit_item(top, rows)
    }

    /// Returns the prefix that [`Names`](polytope_layers::catalog::Names) would put before the id
    /// of a cell without a key. The prefix depends on all keys of the source, so a batch cannot
    /// derive it from its own part. Returns `None` if no cell has a key.
    fn keyless_prefix(&self) -> Result<Option<String>> {
        let Some(key) = self.reader.roles.key.map(column_at) else {
            return Ok(None);
        };
        first_text(&format!(
            "SELECT pg_catalog.max(pg_catalog.substring({key}::pg_catalog.text COLLATE \
             pg_catalog.\"C\", '^{KEY_MARK}*')) OPERATOR(pg_catalog.||) '{KEY_MARK}' FROM ({}) s",
            self.reader.numbered()
        ))
    }

    /// Returns a query that gives each row once for each item that contains it, sorted by an added
    /// column `top`: the id of the cell that identifies the item. That cell is a top cell without a
    /// key, or the cell with the smallest id in a feature. A row that belongs to no item has a NULL
    /// `top`, and comes first. The server joins and sorts within `work_mem`.
    fn closures_query(&self) -> String {
        let Reader { roles, columns, .. } = &self.reader;
        let cell = column_at(roles.cell.unwrap_or(0));
        let boundary = roles.boundary.unwrap_or(0);
        let face = if columns[boundary].kind.is_array() {
            format!("pg_catalog.unnest({})", column_at(boundary))
        } else {
            column_at(boundary)
        };
        let key = self
            .reader
            .key_expression()
            .unwrap_or_else(|| "NULL::pg_catalog.text".into());

        format!(
            "WITH RECURSIVE polytope_rows AS MATERIALIZED ({}),
             polytope_links AS MATERIALIZED (SELECT {cell}::bigint AS cell, {face}::bigint AS face FROM polytope_rows),
             polytope_cells AS MATERIALIZED (
               SELECT {cell}::bigint AS cell, pg_catalog.max({key}) AS key
               FROM polytope_rows GROUP BY 1),
             polytope_below (top, cell, depth) AS (
               (SELECT r.cell, r.cell, 0 FROM polytope_cells r
                WHERE key IS NULL AND NOT EXISTS (SELECT FROM polytope_links l WHERE l.face = r.cell)
                UNION ALL SELECT pg_catalog.min(cell) OVER (PARTITION BY key), cell, 0 FROM polytope_cells
                WHERE key IS NOT NULL)
               UNION ALL SELECT DISTINCT b.top, l.face, b.depth + 1
               FROM polytope_below b JOIN polytope_links l USING (cell) WHERE b.depth <= {})
             SELECT r.*, b.top FROM polytope_rows r
             LEFT JOIN (SELECT DISTINCT top, cell FROM polytope_below) b ON b.cell = r.{cell}::bigint
             ORDER BY b.top NULLS FIRST",
            self.reader.numbered(),
            MAX_DIM,
        )
    }
}

impl ItemSource for Items {
    fn name(&self) -> &str {
        &self.reader.name
    }

    fn is_geometry(&self) -> bool {
        self.reader.roles.layout.is_none()
    }

    fn is_indexed(&self) -> Result<bool> {
        // A batch is a 2D box, and the index of a `geography` column does not find every row that
        // such a box intersects.
        let needs_copies = self.gathers || self.reader.is_geography();
        Ok(!needs_copies && IndexedSource::find_table(&self.reader).is_some())
    }

    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.read(None, visit)
    }
}
