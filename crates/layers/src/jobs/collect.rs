//! Puts the items of a batch together into a source again.

use polytope_cells::assemble::{AssemblyOptions, Shapes, Source};
use polytope_cells::complex::{Layout, Row, Rows};
use polytope_geometry::features::ValueRows;
use polytope_geometry::formats::read_geometry;
use polytope_kernel::error::Result;
use polytope_kernel::index::BoxScale;
use rustc_hash::FxHashSet;

use super::item::{Content, damaged};
use crate::catalog::{Catalog, CatalogBuilder, Spool};

/// Cell rows of items that may share cells.
struct SharedRows {
    rows: Box<Rows>,
    seen: FxHashSet<Option<i64>>,
}

impl SharedRows {
    fn add(shared: &mut Option<Self>, name: &str, layout: Layout, rows: &[Row]) -> Result<()> {
        let shared = shared.get_or_insert_with(|| Self {
            rows: Box::new(Rows::new(name, layout)),
            seen: FxHashSet::default(),
        });
        rows.iter()
            .filter(|row| !shared.seen.contains(&row.cell))
            .try_for_each(|row| shared.rows.push(row))?;
        shared.seen.extend(rows.iter().map(|row| row.cell));
        Ok(())
    }
}

/// For a batch of `complex_overlay_into`.
pub struct Collector {
    name: String,
    shapes: Shapes,
    values: Option<ValueRows>,
    cells: Option<SharedRows>,
}

impl Collector {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            shapes: Shapes::new(name),
            values: None,
            cells: None,
        }
    }

    pub fn add(&mut self, payload: &[u8]) -> Result<()> {
        match Content::of(payload) {
            Some(Content::Geometry(feature, encoded)) => {
                self.shapes
                    .push_read(feature, read_geometry(encoded), false)
            }
            Some(Content::Value(feature, stored)) => self
                .values
                .get_or_insert_with(|| ValueRows::new(&self.name))
                .add(&feature, stored),
            Some(Content::Cells(layout, rows)) => {
                SharedRows::add(&mut self.cells, &self.name, layout, &rows)
            }
            Some(Content::Bundle(..)) | None => Err(damaged()),
        }
    }

    pub fn finish(self) -> Source {
        let rows = self
            .cells
            .map(|cells| cells.rows)
            .or(self.values.map(|values| values.rows));
        rows.map_or(Source::Geometry(self.shapes), Source::Cells)
    }
}

/// For a batch of `complex_pieces_into`.
pub struct FeatureCollector {
    name: String,
    box_scale: Option<BoxScale>,
    catalog_builder: CatalogBuilder,
    cells: Option<SharedRows>,
    /// One cell of each feature that is here whole.
    members: FxHashSet<i64>,
}

impl FeatureCollector {
    /// The second source of a batch takes the `box_scale` of the first.
    pub fn new(name: &str, spool: Spool, box_scale: Option<BoxScale>) -> Self {
        Self {
            name: name.into(),
            box_scale,
            catalog_builder: CatalogBuilder::new(name, spool, box_scale),
            cells: None,
            members: FxHashSet::default(),
        }
    }

    pub fn add(&mut self, payload: &[u8]) -> Result<()> {
        let Some(Content::Bundle(member, items)) = Content::of(payload) else {
            return self.add_item(payload);
        };
        self.members.extend(member);
        items.into_iter().try_for_each(|item| self.add_item(item))
    }

    fn add_item(&mut self, payload: &[u8]) -> Result<()> {
        match Content::of(payload) {
            Some(Content::Geometry(feature, encoded)) => {
                self.catalog_builder.add_geometry(&feature, encoded)
            }
            Some(Content::Value(feature, stored)) => {
                self.catalog_builder.add_value(&feature, stored)
            }
            Some(Content::Cells(layout, rows)) => {
                SharedRows::add(&mut self.cells, &self.name, layout, &rows)
            }
            Some(Content::Bundle(..)) | None => Err(damaged()),
        }
    }

    pub fn finish(self) -> Result<Catalog> {
        let Some(cells) = self.cells else {
            return Ok(self.catalog_builder.finish());
        };
        let layer = Source::Cells(cells.rows).build(AssemblyOptions::default())?;
        Ok(Catalog::of_cells(layer, self.box_scale, |id| {
            self.members.contains(&id)
        }))
    }
}
