//! Values as cell rows, for the functions that speak of cells.

use polytope_cells::complex::{Feature, Layout, Row, Rows};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::format_fraction;
use polytope_kernel::limits::poll;

use super::{Header, unpack};
use crate::features::Signature;

pub struct ValueRows {
    name: String,
    pub rows: Box<Rows>,
    /// That of all values so far. Cell rows have no place for it.
    pub signature: Option<Signature>,
    last_id: i64,
}

impl ValueRows {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            rows: Box::new(Rows::new(name, Layout::Cells)),
            signature: None,
            last_id: 0,
        }
    }

    /// Of a value in its stored form. Its cells get the next ids, and its top cells the `feature`.
    pub fn add(&mut self, feature: &Feature, stored: &[u8]) -> Result<()> {
        let header = Header::read(stored)?;
        let Some(prepared) = unpack(&header)? else {
            return Ok(());
        };
        let own = header.signature;
        let others = *self.signature.get_or_insert(header.signature);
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
