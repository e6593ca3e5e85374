//! Converts `polytope` values to cell rows, for the functions that take cells as input.

use polytope_cells::complex::{CellRowCollector, Feature, Layout, Row};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::format_fraction;
use polytope_kernel::limits::poll;

use super::{Header, unpack};
use crate::features::ever_fills_space;
use crate::space::SpaceAxes;

/// Collects the cell rows of the `polytope` values of one source.
pub struct ValueRows {
    /// The name of the source in messages.
    name: String,
    pub rows: Box<CellRowCollector>,
    /// The axes that all values so far share. The cell rows themselves do not record which axis is
    /// time.
    pub axes: Option<SpaceAxes>,
    /// Whether a value with three spatial axes is replaced by its footprint.
    pub takes_footprints: bool,
    /// Whether a value so far has the full spatial dimension at some time.
    pub has_solid: bool,
    /// The id of the last cell added, or 0 at the start.
    last_id: i64,
}

impl ValueRows {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            rows: Box::new(CellRowCollector::new(name, Layout::Cells)),
            axes: None,
            takes_footprints: false,
            has_solid: false,
            last_id: 0,
        }
    }

    /// Adds the cells of a value, given in its stored form. The cells get the next ids, and the top
    /// cells are assigned to `feature`. Fails if the value's axes differ from those of earlier
    /// values.
    pub fn add(&mut self, feature: &Feature, stored: &[u8]) -> Result<()> {
        let header = Header::read(stored)?;
        let Some(mut prepared) = unpack(&header)? else {
            return Ok(());
        };
        let own = header.axes;
        let others = *self.axes.get_or_insert(header.axes);
        if own != others {
            let message = format!(
                "{} is in {own}, and the rows before it in {others}",
                feature.place(&self.name)
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Cells lie in one space. Select values of one kind.",
            ));
        }
        self.has_solid |= ever_fills_space(&prepared, own);
        if self.takes_footprints && own.space == 3 {
            prepared = prepared.without_z()?;
        }
        let complex = &prepared.outward_cells();
        let tops = complex.tops();
        let id = |cell: u32| self.last_id + 1 + i64::from(cell);
        for cell in 0..complex.len() {
            poll();
            let mut row = Row {
                cell: Some(id(cell)),
                boundary: complex
                    .boundary(cell)
                    .iter()
                    .map(|face| id(face.cell()))
                    .collect(),
                sigma: complex
                    .boundary(cell)
                    .iter()
                    .map(|face| face.sigma().into())
                    .collect(),
                feature: tops.binary_search(&cell).is_ok().then(|| feature.clone()),
                srid: header.srid,
                ..Row::default()
            };
            if let Some(point) = (cell < complex.first(1)).then(|| complex.point(cell)) {
                row.coords = point.coords.to_vec();
                if let Some((numerators, denominator)) = point.fractions() {
                    row.exact = numerators
                        .iter()
                        .map(|x| format_fraction(x, denominator))
                        .collect::<Result<_>>()?;
                }
            }
            self.rows.push(&row)?;
        }
        self.last_id += i64::from(complex.len());
        Ok(())
    }
}
