//! Falls back on the column `wkb` of a stored result whose cell rows do not form a complex.
//!
//! Users often store only the faces or the solids of a result. Such a table has the columns of cell
//! rows, but no vertices. If its column `wkb` is filled, the table is read as geometry rows
//! instead, with a notice to the user.

use polytope_cells::assemble::Source;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;

use super::layout::{ColumnRequest, LayoutChoice};
use super::reader::Reader;
use crate::runtime::report::send_notice_once;
use crate::server::query::first_text;

impl Reader {
    /// Returns a reader of the column `wkb` if `read`, the rows that this reader produced, are cell
    /// rows without vertices. Returns `None` if no fallback is needed or possible.
    pub fn wkb_fallback(&self, read: &Source) -> Result<Option<Self>> {
        let lacks_vertices =
            matches!(read, Source::Cells(rows) if rows.n() == 0 && !rows.is_empty());
        if !lacks_vertices || !self.has_wkb {
            return Ok(None);
        }
        self.open_wkb()
    }

    /// Returns a reader of the column `wkb` if the source has cell rows without vertices and that
    /// column is filled, and otherwise this reader. It finds out by querying the source, so no rows
    /// need to have been read.
    pub fn with_wkb_fallback(self) -> Result<Self> {
        let Some(coords) = self.roles.coords else {
            return Ok(self);
        };
        if !self.has_wkb || self.has_a_value_in(coords)? {
            return Ok(self);
        }
        Ok(self.open_wkb()?.unwrap_or(self))
    }

    /// Opens the source's column `wkb` as geometry rows, and notifies the user. Returns `None` if
    /// the column is NULL in every row.
    fn open_wkb(&self) -> Result<Option<Self>> {
        // The keys come from the stored result's column `feature` or `cell`, even if the caller
        // asked for keys made from the parents.
        let want = match self.want {
            ColumnRequest::Intervals | ColumnRequest::Priorities => self.want,
            ColumnRequest::Cells | ColumnRequest::Parents => ColumnRequest::Cells,
        };
        let reader = Self::open_with(&self.name, want, LayoutChoice::StoredWkb)?;
        if !reader.has_a_value_in(reader.roles.geometry.unwrap_or(0))? {
            return Ok(None);
        }
        send_notice_once(Notice {
            warning: false,
            message: format!(
                "read the column wkb of \"{}\", since its cell rows have no vertices",
                excerpt(&self.name)
            ),
            detail: "WKB is rounded. A result that is stored with all its dimensions stays exact."
                .into(),
        });
        Ok(Some(reader))
    }

    /// Whether the column at `position` is not NULL in at least one row.
    fn has_a_value_in(&self, position: usize) -> Result<bool> {
        let sql = format!(
            "SELECT 1 FROM ({}) s WHERE c{position} IS NOT NULL LIMIT 1",
            self.numbered()
        );
        Ok(first_text(&sql)?.is_some())
    }
}
