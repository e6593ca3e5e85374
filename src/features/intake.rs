//! Takes in geometry rows one by one. Of each it keeps the key and the box at hand, and spools the rest.

use super::catalog::{Boxes, Catalog, Store};
use super::{Spool, Survey};
use crate::complex::{Fault, Feature, Problem};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::{Encoded, Shape, has_solid, read_geometry, unreadable};
use crate::index::Lens;
use crate::limits::{check_cells, poll, sort_by};
use crate::lists::Lists;
use crate::sound::{Findings, OnInvalid};

const TEXT: u8 = b't';
const BINARY: u8 = b'b';

pub struct Intake {
    survey: Survey,
    keys: Lists<u8>,
    boxes: Boxes,
    spool: Spool,
    priorities: Vec<f64>,
    /// `None` unless rows that cannot be read are left out.
    unread: Option<Findings>,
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
        Self {
            survey: Survey::new(name, true),
            keys: Lists::default(),
            boxes: Boxes::new(lens),
            spool,
            priorities: Vec::new(),
            unread: None,
        }
    }

    /// Leaves out the rows that cannot be read, if `policy` says so.
    #[must_use]
    pub fn under(self, policy: OnInvalid) -> Self {
        Self { unread: policy.skips().then(Findings::default), ..self }
    }

    /// Notes a row that is left out, or else gives the error.
    fn reject(&mut self, problem: Problem, error: impl FnOnce(&Problem) -> Error) -> Result<()> {
        self.unread.as_mut().ok_or_else(|| error(&problem))?.skipped.push(vec![problem]);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// An empty geometry is passed over. Nothing is checked that the box does not need.
    pub fn add(&mut self, feature: &Feature, encoded: Encoded) -> Result<()> {
        let shape = match read_geometry(encoded) {
            Ok(shape) => shape,
            Err(error) => {
                let (problem, place) = (unreadable(feature, &error), feature.place(&self.survey.name));
                return self.reject(problem, |_| error.within(place));
            }
        };
        let Some([lo, hi]) = shape.corners() else { return Ok(()) };
        let key = feature.key.as_deref().ok_or_else(|| null_key(&self.survey.name))?;
        if let Some(detail) = (!lo[0].is_finite()).then(|| shape.infinite_point(2)).flatten() {
            let name = self.survey.name.clone();
            return self.reject(feature.problem(Fault::NotFinite, detail), |problem| problem.error(&name));
        }
        if let Some(detail) = shape.other_srid(self.survey.srid) {
            return Err(feature.problem(Fault::Srid, detail).error(&self.survey.name));
        }
        self.survey.has_solid = self.survey.has_solid || has_solid(&shape);
        check_cells(self.keys.len().max(self.keys.items().len() / 4))?;
        self.survey.srid = self.survey.srid.or(shape.srid);
        self.survey.include(2 + usize::from(shape.has_z));
        if let Some(priority) = feature.priority() {
            self.priorities.resize(self.keys.len(), f64::NEG_INFINITY);
            self.priorities.push(priority);
        }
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
        let mut catalog = Catalog::new(
            self.survey,
            features,
            self.boxes,
            Store::Geometry { keys: self.keys, spool: self.spool, priorities: self.priorities },
        );
        catalog.unread = self.unread.unwrap_or_default();
        catalog
    }
}
