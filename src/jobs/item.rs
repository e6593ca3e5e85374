//! One self-contained part of a source: a geometry row, or a top cell with its closure.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::complex::{Feature, Layout, Row, Rows};
use crate::error::{Error, Kind, Result};
use crate::formats::{Building, Encoded, Shapes, Source, read_geometry};

/// A closed box on the first two axes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extent {
    pub lo: [f64; 2],
    pub hi: [f64; 2],
}

impl Extent {
    pub fn at(point: [f64; 2]) -> Self {
        Self { lo: point, hi: point }
    }

    fn around<'a>(points: impl Iterator<Item = &'a [f64]>) -> Option<Self> {
        points.map(|point| Self::at([point[0], point.get(1).copied().unwrap_or(0.0)])).reduce(Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self { lo: [0, 1].map(|i| self.lo[i].min(other.lo[i])), hi: [0, 1].map(|i| self.hi[i].max(other.hi[i])) }
    }

    pub fn touches(&self, other: &Self) -> bool {
        (0..2).all(|i| self.lo[i] <= other.hi[i] && other.lo[i] <= self.hi[i])
    }

    pub fn centre(&self) -> [f64; 2] {
        [0, 1].map(|i| self.lo[i].midpoint(self.hi[i]))
    }
}

/// Of a set of rows, whatever their order. It is stored, so the hash function is part of the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    count: u64,
    sum: u64,
}

impl Digest {
    pub fn add(&mut self, payload: &Payload) {
        self.count += 1;
        self.sum = self.sum.wrapping_add(XxHash64::oneshot(0, &payload.0));
    }
}

/// An item as a job stores it: a tag, and then either cell rows in JSON, or a key in JSON, a line feed and a geometry.
pub struct Payload(pub Vec<u8>);

const BINARY: u8 = b'b';
const TEXT: u8 = b't';
const CELLS: u8 = b'c';
const INCIDENCES: u8 = b'i';

fn tagged(tag: u8, value: &(impl Serialize + ?Sized)) -> Vec<u8> {
    let mut bytes = vec![tag];
    serde_json::to_writer(&mut bytes, value).expect("rows and keys are plain data");
    bytes
}

impl Payload {
    pub fn geometry(feature: &Feature, encoded: Encoded) -> Self {
        let (tag, geometry) = match encoded {
            Encoded::Binary(bytes) => (BINARY, bytes),
            Encoded::Text(text) => (TEXT, text.as_bytes()),
        };
        let mut bytes = tagged(tag, &feature.key);
        bytes.push(b'\n');
        bytes.extend(geometry);
        Self(bytes)
    }

    pub fn rows(layout: Layout, rows: &[Row]) -> Self {
        Self(tagged(if layout == Layout::Cells { CELLS } else { INCIDENCES }, rows))
    }
}

pub struct Item {
    pub payload: Payload,
    pub extent: Extent,
    pub n: usize,
    pub srid: Option<i32>,
}

impl Item {
    /// `None` for an empty geometry.
    pub fn geometry(source: &str, feature: &Feature, encoded: Encoded) -> Result<Option<Self>> {
        let shape = read_geometry(encoded).map_err(|error| error.within(feature.place(source)))?;
        if shape.coords().flatten().any(|x| !x.is_finite()) {
            let mut shapes = Shapes::new(source);
            shapes.push(feature.clone(), shape);
            return Source::Geometry(shapes).build(Building::default()).map(|_| None);
        }
        let item = |extent| Self {
            payload: Payload::geometry(feature, encoded),
            extent,
            n: 2 + usize::from(shape.has_z),
            srid: shape.srid,
        };
        Ok(Extent::around(shape.coords().map(|coord| &coord[..])).map(item))
    }

    /// `rows` are the closure of one top cell. Their structure is checked here, before any batch is written.
    pub fn cells(source: &str, layout: Layout, rows: &[Row]) -> Result<Option<Self>> {
        let mut collected = Rows::new(source, layout);
        rows.iter().try_for_each(|row| collected.push(row))?;
        let layer = Source::Cells(Box::new(collected)).build(Building::default())?;
        let item =
            |extent| Self { payload: Payload::rows(layout, rows), extent, n: layer.complex.n(), srid: layer.srid };
        Ok(Extent::around(layer.complex.cells(0).map(|vertex| layer.complex.point(vertex).coords)).map(item))
    }
}

/// Puts items together into a source again.
pub struct Collector {
    name: String,
    source: Source,
    /// The cells of earlier items, which later ones may share.
    seen: FxHashSet<Option<i64>>,
}

impl Collector {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), source: Source::Geometry(Shapes::new(name)), seen: FxHashSet::default() }
    }

    pub fn add(&mut self, payload: &[u8]) -> Result<()> {
        let damaged =
            || Error::new(Kind::Changed, "stored part of the job is damaged", "Start afresh with refresh => true.");
        let (&tag, body) = payload.split_first().ok_or_else(damaged)?;
        if matches!(tag, CELLS | INCIDENCES) && self.seen.is_empty() {
            self.source = Source::Cells(Box::new(Rows::new(
                &self.name,
                if tag == CELLS { Layout::Cells } else { Layout::Incidences },
            )));
        }
        match &mut self.source {
            Source::Cells(collected) => {
                let rows: Vec<Row> = serde_json::from_slice(body).map_err(|_| damaged())?;
                rows.iter().filter(|row| !self.seen.contains(&row.cell)).try_for_each(|row| collected.push(row))?;
                self.seen.extend(rows.iter().map(|row| row.cell));
                Ok(())
            }
            Source::Geometry(shapes) => {
                let (key, rest) = body.split_at(body.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?);
                let feature = Feature { key: serde_json::from_slice(key).map_err(|_| damaged())?, interval: None };
                let encoded = if tag == BINARY {
                    Encoded::Binary(&rest[1..])
                } else {
                    Encoded::Text(str::from_utf8(&rest[1..]).map_err(|_| damaged())?)
                };
                shapes.read(feature, encoded, false)
            }
        }
    }

    pub fn finish(self) -> Source {
        self.source
    }
}
