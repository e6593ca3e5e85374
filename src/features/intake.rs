//! Takes in geometry rows one by one. Of each it keeps the key and the box at hand, and spools the rest.

use super::catalog::{Boxes, Catalog, Store};
use super::{Spool, Survey};
use crate::complex::{Fault, Feature, Problem};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Encoded, Shape, read_geometry};
use crate::index::Lens;
use crate::limits::{check_cells, poll, sort_by};
use crate::lists::Lists;

const TEXT: u8 = b't';
const BINARY: u8 = b'b';

pub struct Intake {
    survey: Survey,
    keys: Lists<u8>,
    boxes: Boxes,
    spool: Spool,
}

/// The shape of a spooled row, which has been read once before.
pub(super) fn decode(record: &[u8]) -> Result<Shape> {
    read_geometry(match record[0] {
        TEXT => Encoded::Text(str::from_utf8(&record[1..]).unwrap_or_default()),
        _ => Encoded::Binary(&record[1..]),
    })
}

/// Rows use NULL for the outside, so no feature can go by it.
pub fn null_key(source: &str) -> Error {
    let message = format!("a row of \"{}\" has a NULL key", excerpt(source));
    let hint = "Give such rows a key in the source, as in coalesce(name, 'unknown') AS feature, or filter them out.";
    Error::new(Kind::Null, message, hint).detail("In a result, NULL stands for the outside.")
}

impl Intake {
    /// The second source of a call takes the `lens` of the first.
    pub fn new(name: &str, spool: Spool, lens: Option<Lens>) -> Self {
        Self { survey: Survey::new(name, true), keys: Lists::default(), boxes: Boxes::new(lens), spool }
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// An empty geometry is passed over. Nothing is checked that the box does not need.
    pub fn add(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let name = &self.survey.name;
        let shape = read_geometry(encoded).map_err(|error| error.within(feature.place(name)))?;
        let Some([lo, hi]) = shape.corners() else { return Ok(()) };
        let key = feature.key.as_deref().ok_or_else(|| null_key(name))?;
        let srid_fault = || Some((Fault::Srid, shape.other_srid(self.survey.srid)?));
        let infinite = if lo[0].is_finite() { None } else { shape.infinite_point(2) };
        if let Some((fault, detail)) = infinite.map(|detail| (Fault::NotFinite, detail)).or_else(srid_fault) {
            return Err(Problem { cell: None, feature: Some(key.into()), fault, detail, location: None }.error(name));
        }
        check_cells(self.keys.len().max(self.keys.items().len() / 4))?;
        self.survey.srid = self.survey.srid.or(shape.srid);
        self.survey.include(2 + usize::from(shape.has_z));
        self.keys.push(key.bytes());
        self.boxes.push([lo, hi].map(|[x, y, z]| [x, y, z, 0.0]));
        self.spool.push(match encoded {
            Encoded::Binary(bytes) => [&[BINARY], bytes],
            Encoded::Text(text) => [&[TEXT], text.as_bytes()],
        });
        Ok(())
    }

    pub fn finish(mut self) -> Catalog {
        // Shorter keys first, so that ascending numbers are in order already.
        let key = |&row: &u32| (self.keys.get(row).len(), self.keys.get(row));
        let mut rows: Vec<u32> = (0..self.keys.len() as u32).collect();
        sort_by(&mut rows, |x, y| key(x).cmp(&key(y)).then(x.cmp(y)));
        let mut features = Lists::default();
        for feature in rows.chunk_by(|x, y| key(x) == key(y)) {
            poll();
            features.push(feature.iter().copied());
        }
        features.shrink();
        self.keys.shrink();
        Catalog::new(self.survey, features, self.boxes, Store::Geometry { keys: self.keys, spool: self.spool })
    }
}
