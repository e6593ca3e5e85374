//! Reassembles the stored items of a batch into a catalog.

use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::complex::{CellRowCollector, Layout, Row};
use polytope_kernel::error::Result;
use polytope_kernel::index::BoxScale;
use rustc_hash::FxHashSet;

use super::item::{Content, damaged};
use crate::catalog::{Catalog, CatalogBuilder, Spool};

/// The cell rows of several items. Items may share cells, and each cell is kept only once.
struct SharedRows {
    rows: Box<CellRowCollector>,
    /// The ids of the cells that have been added.
    seen: FxHashSet<Option<i64>>,
}

impl SharedRows {
    fn add(shared: &mut Option<Self>, name: &str, layout: Layout, rows: &[Row]) -> Result<()> {
        let shared = shared.get_or_insert_with(|| Self {
            rows: Box::new(CellRowCollector::new(name, layout)),
            seen: FxHashSet::default(),
        });
        rows.iter()
            .filter(|row| !shared.seen.contains(&row.cell))
            .try_for_each(|row| shared.rows.push(row))?;
        shared.seen.extend(rows.iter().map(|row| row.cell));
        Ok(())
    }
}

/// Collects the items from one source for a batch, and makes a [`Catalog`] of them.
pub struct FeatureCollector {
    name: String,
    box_scale: Option<BoxScale>,
    catalog_builder: CatalogBuilder,
    cells: Option<SharedRows>,
    /// The id of one cell of each feature that the batch holds in full. Other features may have
    /// cells in the closures of these features, and are left out of the catalog.
    members: FxHashSet<i64>,
}

impl FeatureCollector {
    /// Returns an empty collector for the source `name`. The second source of a batch must be given
    /// the `box_scale` of the first.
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
