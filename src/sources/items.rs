//! Reads a source as a stream of items, for jobs.
//!
//! An *item* is what a job never takes apart: a geometry row, a top cell with its closure, or a
//! whole feature. A source may be larger than memory, so nothing here holds more than one item.
//! Where that has several rows, the server sorts them so that they come one after the other.

use std::cell::RefCell;

use polytope_cells::assemble::unreadable;
use polytope_cells::complex::{Feature, Layout, Row, Space, Srid};
use polytope_cells::repair::{OnInvalid, ValidationReport};
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::index::Extent;
use polytope_kernel::limits::MAX_DIM;
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::{KEY_MARK, null_key};
use polytope_layers::jobs::{Batch, Digest, Item, Payload, Stream};

use super::indexed::Indexed;
use super::keys::KeyStyle;
use super::layout::Want;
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

/// What one item is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    /// A geometry row or a top cell, whatever its key.
    Part,
    /// A feature, of a source in which no key repeats.
    Feature,
    /// A feature whose rows must be gathered by their key.
    GatheredFeature,
}

impl Unit {
    fn is_feature(self) -> bool {
        self != Self::Part
    }
}

pub struct Items {
    pub reader: Reader,
    unit: Unit,
    /// The rows that the last pass left out since they cannot be read. `None` if such a row is an
    /// error.
    unread: Option<RefCell<ValidationReport>>,
}

impl Items {
    /// Each item is a geometry row or a top cell.
    pub fn open(source: &str) -> Result<Self> {
        Ok(Self {
            reader: Reader::open(source, Want::Cells)?.or_geometry()?,
            unit: Unit::Part,
            unread: None,
        })
    }

    /// Each item is a whole feature.
    pub fn open_features(source: &str) -> Result<Self> {
        let mut reader = Reader::open(source, Want::Cells)?.or_geometry()?;
        reader.key_style.lossless = true;

        // A table can be read in place only if no key repeats, so there it is worth a look at every
        // key.
        let keys_may_repeat = match Indexed::find_table(&reader) {
            Some(table) => !table.has_unique_key() && table.has_repeated_key()?,
            None => reader.roles.key.is_some(),
        };
        let unit = if keys_may_repeat {
            Unit::GatheredFeature
        } else {
            Unit::Feature
        };
        Ok(Self {
            reader,
            unit,
            unread: None,
        })
    }

    /// For one batch that reads a table in place, with its keys as they were when the job was
    /// planned.
    pub fn open_in_place(source: &str, batch: &Batch) -> Result<Self> {
        let mut items = Self::open(source)?;
        items.reader.key_style = KeyStyle {
            as_spelled: true,
            // Only a job on features has a ground, and only its target has typed keys.
            lossless: batch.ground.is_some(),
        };
        Ok(items)
    }

    /// Leaves out the rows that cannot be read, if `policy` says so.
    pub fn under(self, policy: OnInvalid) -> Self {
        Self {
            unread: policy.skips().then(RefCell::default),
            ..self
        }
    }

    /// Of the rows that the last pass left out.
    pub fn notices(&self) -> Vec<Notice> {
        match &self.unread {
            Some(unread) => unread.borrow().notices(&self.reader.name),
            None => Vec::new(),
        }
    }

    /// Visits all items, or at least those that touch `near`.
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
        if let Some(unread) = &self.unread {
            unread.replace(ValidationReport::default());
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
            if self.unit.is_feature() && feature.key.is_none() {
                return Err(null_key(&reader.name));
            }

            let is_same_item = self.unit == Unit::GatheredFeature && feature.key == key;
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

    fn geometry_query(&self, near: Option<&[Extent]>) -> String {
        let reader = &self.reader;
        if let Some(windows) = near
            && reader.table.is_some()
            && let Some(table) = Indexed::assume(reader)
        {
            return table.rows_near(windows);
        }
        if self.unit == Unit::GatheredFeature
            && let Some(key) = reader.key_expression()
        {
            return format!("{} ORDER BY {key}", reader.numbered());
        }
        reader.sql.clone()
    }

    /// `None` for a geometry that is empty, or cannot be read and is left out.
    fn item(&self, feature: &Feature, encoded: Encoded) -> Result<Option<Item>> {
        let item = Item::geometry(&self.reader.name, feature, encoded);
        if let Err(error) = &item
            && let Some(unread) = &self.unread
        {
            let problem = unreadable(feature, error);
            unread.borrow_mut().skipped.push(vec![problem]);
            return Ok(None);
        }
        item
    }

    /// The rows of one feature must agree on it.
    fn check_srid(&self, gathered: &[Item], next: &Item) -> Result<()> {
        let space = |srid: Option<Srid>| Space {
            name: &self.reader.name,
            n: 0,
            srid,
        };
        let so_far = gathered.iter().find_map(|item| item.srid);
        space(so_far).common(space(next.srid))?;
        Ok(())
    }

    fn read_cells(&self, layout: Layout, mut visit: impl FnMut(Item) -> Result<()>) -> Result<()> {
        let reader = &self.reader;
        let keyless_prefix = self.keyless_prefix()?;
        let mut hand_over = |top: Option<i64>, mut rows: Vec<Row>| {
            if let Some((prefix, id)) = keyless_prefix.as_ref().zip(top) {
                let has_key = |row: &Row| row.feature.as_ref().is_some_and(|own| own.key.is_some());
                if !rows.iter().any(|row| row.cell == top && has_key(row)) {
                    reader.has_made_keys.set(true);
                    for row in rows.iter_mut().filter(|row| row.cell == top) {
                        row.feature = Some(Feature::named(format!("{prefix}{id}")));
                    }
                }
            }
            let item = Item::cells(&reader.name, layout, &rows)?;
            drop(rows);
            let feature = if self.unit.is_feature() { top } else { None };
            Item::bundle(feature, item.into_iter().collect()).map_or(Ok(()), &mut visit)
        };

        // The rows of the item that is being read, and the cell that it goes by.
        let mut rows: Vec<Row> = Vec::new();
        let mut top: Option<i64> = None;
        reader.run(&self.closures_query(), |record, tuple| {
            let Record::Cells(_, row) = record else {
                return Ok(());
            };
            let added_column = tuple.get(reader.columns.len());
            let Some(own_top) = added_column.and_then(|top| top.number()?.integer()) else {
                let message = format!("\"{}\" has a cycle or a NULL id", excerpt(&reader.name));
                return Err(Error::new(
                    Kind::Data,
                    message,
                    "complex_validate lists every problem.",
                ));
            };

            if top != Some(own_top) {
                hand_over(top, std::mem::take(&mut rows))?;
                top = Some(own_top);
            }
            rows.push(row.clone());
            Ok(())
        })?;
        hand_over(top, rows)
    }

    /// Returns what [`Names`](polytope_layers::catalog::Names) would put before the id of a cell without a
    /// key, which a batch cannot tell from its own part. `None` if no cell has a key.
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

    /// Each row once for each item that has it, sorted by one more column, `top`: the cell that the
    /// item goes by. That is a top cell without a key, or the least cell of a feature. A row that
    /// is below none has NULL there, and comes first. The server joins and sorts within `work_mem`.
    fn closures_query(&self) -> String {
        let Reader { roles, columns, .. } = &self.reader;
        let cell = column_at(roles.cell.unwrap_or(0));
        let boundary = roles.boundary.unwrap_or(0);
        let face = if columns[boundary].kind.is_array() {
            format!("pg_catalog.unnest({})", column_at(boundary))
        } else {
            column_at(boundary)
        };
        let key = match self.reader.key_expression() {
            Some(key) if self.unit.is_feature() => key,
            _ => "NULL::pg_catalog.text".into(),
        };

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

impl Stream for Items {
    fn name(&self) -> &str {
        &self.reader.name
    }

    fn is_geometry(&self) -> bool {
        self.reader.roles.layout.is_none()
    }

    fn is_indexed(&self) -> Result<bool> {
        // A batch could not tell which spelling of a key stands for all.
        let may_respell = self.unit == Unit::Part && self.reader.has_spellings();
        // A batch is a box on the map, and the index of geography does not find all that such a box
        // touches.
        let needs_copies =
            self.unit == Unit::GatheredFeature || may_respell || self.reader.is_geography();
        Ok(!needs_copies && Indexed::find_table(&self.reader).is_some())
    }

    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.read(None, visit)
    }
}
