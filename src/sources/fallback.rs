//! Falls back on the column `wkb` of a stored result whose cell rows make no complex.
//!
//! Users often store only the faces or the solids of a result. Such a table has the columns of cell
//! rows, but no vertex. If its column `wkb` is filled, it is read as geometry rows instead, and the
//! user is told.

use polytope_cells::assemble::Source;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;

use super::layout::{ShapesIn, Want};
use super::reader::Reader;
use crate::runtime::report::send_notice_once;
use crate::server::query::first_text;

impl Reader {
    /// The reader of the column `wkb`, if this one has `read` cell rows without a vertex.
    pub fn instead_of(&self, read: &Source) -> Result<Option<Self>> {
        let lacks_vertices =
            matches!(read, Source::Cells(rows) if rows.n() == 0 && !rows.is_empty());
        if !lacks_vertices || !self.has_wkb {
            return Ok(None);
        }
        self.open_wkb()
    }

    /// The same where nothing has been read yet: this reader, or that of the column `wkb`.
    pub fn or_geometry(self) -> Result<Self> {
        let Some(coords) = self.roles.coords else {
            return Ok(self);
        };
        if !self.has_wkb || self.has_a_value_in(coords)? {
            return Ok(self);
        }
        Ok(self.open_wkb()?.unwrap_or(self))
    }

    /// `None` if that column is NULL throughout.
    fn open_wkb(&self) -> Result<Option<Self>> {
        // The keys are those of the stored result, whatever was wanted of them.
        let want = match self.want {
            Want::Intervals | Want::Priorities => self.want,
            Want::Cells | Want::Parents => Want::Cells,
        };
        let reader = Self::open_with(&self.name, want, ShapesIn::StoredWkb)?;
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

    fn has_a_value_in(&self, place: usize) -> Result<bool> {
        let sql = format!(
            "SELECT 1 FROM ({}) s WHERE c{place} IS NOT NULL LIMIT 1",
            self.numbered()
        );
        Ok(first_text(&sql)?.is_some())
    }
}
