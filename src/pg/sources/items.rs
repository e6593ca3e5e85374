//! Reads a source as a stream of items, for jobs. Nothing here holds more than one item.

use std::cell::RefCell;

use super::indexed::Indexed;
use super::layout::Want;
use super::reader::{KeyStyle, Reader, Record};
use super::shapes::ShapeType;
use crate::complex::{Feature, Layout, Row, Space};
use crate::error::{Error, Kind, Result, excerpt};
use crate::features::null_key;
use crate::formats::{Encoded, unreadable};
use crate::jobs::{Batch, Digest, Extent, Item, Payload, Stream};
use crate::sound::{Findings, Note, OnInvalid};

/// Of all rows. With `of_0_1_0` it is the one that that version took.
pub fn digest(mut reader: Reader, of_0_1_0: bool) -> Result<Digest> {
    reader.key_style.as_spelled = true;
    let of_0_1_0 = of_0_1_0 && reader.shape_type == Some(ShapeType::Geometry);
    let mut digest = Digest::default();
    reader.run(&reader.sql, |record, _| {
        let payload = match record {
            Record::Cells(layout, row) => Payload::rows(layout, std::slice::from_ref(row)),
            Record::Geometry(feature, encoded) => Payload::geometry(&feature, encoded),
            Record::Value(feature, stored) => Payload::value(&feature, stored),
        };
        digest.add(
            &of_0_1_0
                .then(|| payload.of_0_1_0())
                .flatten()
                .unwrap_or(payload),
        );
        Ok(())
    })?;
    Ok(digest)
}

pub struct Items {
    pub reader: Reader,
    /// Whether an item is a whole feature, and not just a geometry row or a top cell.
    features: bool,
    /// Whether geometry rows must be gathered by key for that.
    keys_repeat: bool,
    /// The rows that the last pass left out since they cannot be read. `None` if such a row is an error.
    unread: Option<RefCell<Findings>>,
}

impl Items {
    pub fn open(source: &str) -> Result<Self> {
        Ok(Self {
            reader: Reader::open(source, Want::Cells)?.or_geometry()?,
            features: false,
            keys_repeat: false,
            unread: None,
        })
    }

    pub fn open_features(source: &str) -> Result<Self> {
        let mut reader = Reader::open(source, Want::Cells)?.or_geometry()?;
        reader.key_style.lossless = true;
        let keys_repeat = match Indexed::find_table(&reader) {
            Some(table) => !table.has_unique_key() && table.has_repeated_key()?,
            None => reader.roles.key.is_some(),
        };
        Ok(Self {
            reader,
            features: true,
            keys_repeat,
            unread: None,
        })
    }

    /// For one batch that reads a table in place, with its keys as they were when the job was planned.
    pub fn open_in_place(source: &str, batch: &Batch) -> Result<Self> {
        let mut items = Self::open(source)?;
        items.reader.key_style = KeyStyle {
            as_spelled: true,
            lossless: batch.lossless_keys,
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
    pub fn notes(&self) -> Vec<Note> {
        self.unread
            .iter()
            .flat_map(|unread| unread.borrow().notes(&self.reader.name))
            .collect()
    }

    fn item(&self, feature: &Feature, encoded: Encoded) -> Result<Option<Item>> {
        match (
            Item::geometry(&self.reader.name, feature, encoded),
            &self.unread,
        ) {
            (Err(error), Some(unread)) => {
                unread
                    .borrow_mut()
                    .skipped
                    .push(vec![unreadable(feature, &error)]);
                Ok(None)
            }
            (item, _) => item,
        }
    }

    /// Visits all items, or at least those that touch `near`.
    pub fn read(
        &self,
        near: Option<&[Extent]>,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        if !self.is_geometry() {
            return self.read_cells(visit);
        }
        let Self {
            reader,
            features,
            keys_repeat,
            unread,
        } = self;
        if let Some(unread) = unread {
            unread.take();
        }
        let sql = match (
            near.zip(reader.table.and_then(|_| Indexed::assume(reader))),
            reader.key_expression(|place| format!("c{place}")),
        ) {
            (Some((windows, table)), _) => table.rows_near(windows),
            (None, Some(key)) if *keys_repeat => {
                format!("{} ORDER BY {key}", self.reader.numbered())
            }
            (None, _) => reader.sql.clone(),
        };
        let mut key: Option<Box<str>> = None;
        let mut gathered = Vec::new();
        reader.run(&sql, |record, _| {
            let (item, feature) = match record {
                Record::Geometry(feature, encoded) => (self.item(&feature, encoded)?, feature),
                Record::Value(feature, stored) => (Item::value(&feature, stored)?, feature),
                Record::Cells(..) => return Ok(()),
            };
            let Some(item) = item else { return Ok(()) };
            if *features && feature.key.is_none() {
                return Err(null_key(&reader.name));
            }
            if !keys_repeat || feature.key != key {
                Item::bundle(None, std::mem::take(&mut gathered)).map_or(Ok(()), &mut visit)?;
            } else if gathered.len() == 1 {
                reader.tell_of_repeat(key.as_deref());
            }
            Space {
                name: &reader.name,
                n: 0,
                srid: gathered.iter().find_map(|item: &Item| item.srid),
            }
            .common(Space {
                name: &reader.name,
                n: 0,
                srid: item.srid,
            })?;
            gathered.push(item);
            key = feature.key;
            Ok(())
        })?;
        Item::bundle(None, gathered).map_or(Ok(()), visit)
    }

    fn read_cells(&self, mut visit: impl FnMut(Item) -> Result<()>) -> Result<()> {
        let reader = &self.reader;
        let (mut top, mut rows): (Option<i64>, Vec<Row>) = (None, Vec::new());
        let mut flush = |top: Option<i64>, rows: &mut Vec<Row>| {
            let item = Item::cells(
                &reader.name,
                reader.roles.layout.unwrap_or(Layout::Cells),
                &std::mem::take(rows),
            )?;
            Item::bundle(top.filter(|_| self.features), item.into_iter().collect())
                .map_or(Ok(()), &mut visit)
        };
        reader.run(&self.closures(), |record, tuple| {
            let Record::Cells(_, row) = record else {
                return Ok(());
            };
            let own = tuple
                .get(reader.columns.len())
                .and_then(|top| top.number()?.integer());
            if own.is_none() {
                let message = format!("\"{}\" has a cycle or a NULL id", excerpt(&reader.name));
                return Err(Error::new(
                    Kind::Data,
                    message,
                    "complex_validate lists every problem.",
                ));
            }
            if top != own {
                flush(std::mem::replace(&mut top, own), &mut rows)?;
            }
            rows.push(row.clone());
            Ok(())
        })?;
        flush(top, &mut rows)
    }

    /// Each row once for each item that has it, with a cell of that item in one more column, in its order. The server
    /// joins and sorts within `work_mem`.
    fn closures(&self) -> String {
        let Reader { roles, columns, .. } = &self.reader;
        let [cell, boundary] =
            [roles.cell, roles.boundary].map(|place| format!("c{}", place.unwrap_or(0)));
        let face = match columns[roles.boundary.unwrap_or(0)].kind.element {
            Some(_) => format!("pg_catalog.unnest({boundary})"),
            None => boundary,
        };
        let key = self
            .reader
            .key_expression(|place| format!("c{place}"))
            .filter(|_| self.features);
        let key = key.unwrap_or_else(|| "NULL::pg_catalog.text".into());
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
            crate::limits::MAX_DIM,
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
        let may_respell = !self.features && self.reader.has_spellings();
        // A batch is a box on the map, and the index of geography does not find all that such a box touches.
        let needs_copies = self.keys_repeat || may_respell || self.reader.is_geography();
        Ok(!needs_copies && Indexed::find_table(&self.reader).is_some())
    }

    fn each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.read(None, visit)
    }
}
