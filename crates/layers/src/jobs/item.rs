//! One self-contained part of a source: a geometry row, or a top cell with its closure.

use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::complex::{Fault, Feature, Layout, Row, Rows, Srid};
use polytope_cells::shape::Encoded;
use polytope_geometry::features::{Header, Survey};
use polytope_geometry::formats::{SimpleWkb, read_geometry};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::Extent;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::catalog::corners_of_value;

/// Of a set of rows, whatever their order. It is stored, so the hash function is part of the
/// format.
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

/// An item as a job stores it: a tag, and then either cell rows in JSON, or a key in JSON, a line
/// feed and a geometry or a value. A whole feature is a bundle: the id of one of its cells in JSON,
/// a line feed, and such items, each after its length.
pub struct Payload(pub Vec<u8>);

const BINARY: u8 = b'b';
const TEXT: u8 = b't';
const VALUE: u8 = b'v';
const CELLS: u8 = b'c';
const INCIDENCES: u8 = b'i';
const BUNDLE: u8 = b'f';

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
        Self::keyed(tag, feature, geometry)
    }

    pub fn value(feature: &Feature, stored: &[u8]) -> Self {
        Self::keyed(VALUE, feature, stored)
    }

    fn keyed(tag: u8, feature: &Feature, geometry: &[u8]) -> Self {
        let mut bytes = tagged(tag, &feature.key);
        bytes.push(b'\n');
        bytes.extend(geometry);
        Self(bytes)
    }

    pub fn rows(layout: Layout, rows: &[Row]) -> Self {
        Self(tagged(
            if layout == Layout::Cells {
                CELLS
            } else {
                INCIDENCES
            },
            rows,
        ))
    }
}

pub struct Item {
    pub payload: Payload,
    pub extent: Extent,
    pub n: usize,
    pub srid: Option<Srid>,
}

impl Item {
    /// One item for all of a feature. Cell rows name a `member`, since their closure may hold parts
    /// of other features.
    pub fn bundle(member: Option<i64>, mut items: Vec<Self>) -> Option<Self> {
        if member.is_none() && items.len() < 2 {
            return items.pop();
        }
        let mut bytes = tagged(BUNDLE, &member);
        bytes.push(b'\n');
        for Payload(own) in items.iter().map(|item| &item.payload) {
            bytes.extend((own.len() as u64).to_le_bytes());
            bytes.extend(own);
        }
        let extent = items.iter().map(|item| item.extent).reduce(Extent::union)?;
        let n = items.iter().map(|item| item.n).min()?;
        Some(Self {
            payload: Payload(bytes),
            extent,
            n,
            srid: items.iter().find_map(|item| item.srid),
        })
    }

    /// `None` for an empty geometry.
    pub fn geometry(source: &str, feature: &Feature, encoded: Encoded) -> Result<Option<Self>> {
        let shape = read_geometry(encoded).map_err(|error| error.within(feature.place(source)))?;
        if let Some(detail) = shape.infinite_point(2) {
            return Err(feature.problem(Fault::NotFinite, detail).error(source));
        }
        let item = |extent| Self {
            payload: Payload::geometry(feature, encoded),
            extent,
            n: 2 + usize::from(shape.has_z),
            srid: shape.srid,
        };
        Ok(Extent::around(shape.coords().map(|coord| &coord[..])).map(item))
    }

    /// The same for a value in its stored form.
    pub fn value(feature: &Feature, stored: &[u8]) -> Result<Option<Self>> {
        let header = Header::read(stored)?;
        let [lo, hi] = corners_of_value(&header).map(|[x, y, ..]| [x, y]);
        let payload = Payload::value(feature, stored);
        let n = header.signature.n();
        Ok((!header.is_empty()).then_some(Self {
            payload,
            extent: Extent { lo, hi },
            n,
            srid: header.srid,
        }))
    }

    /// Counts in each of its rows, as a call that reads them at once would.
    pub(crate) fn add_to(&self, survey: &mut Survey) -> Result<()> {
        fn is_plain(encoded: Encoded) -> bool {
            SimpleWkb::read(encoded)
                .and_then(|lone| lone.extent())
                .is_some_and(|extent| !extent.may_span_half_the_globe())
        }
        fn add_rows(payload: &[u8], survey: &mut Survey) -> Result<()> {
            match Content::of(payload) {
                Some(Content::Geometry(feature, encoded)) if is_plain(encoded) => {
                    survey.include(2, || Some(feature));
                }
                Some(Content::Geometry(feature, encoded)) => {
                    survey.include_shape(&read_geometry(encoded)?, &feature)
                }
                Some(Content::Value(feature, stored)) => {
                    survey.include_value(&Header::read(stored)?, &feature)?
                }
                Some(Content::Bundle(_, items)) => items
                    .into_iter()
                    .try_for_each(|item| add_rows(item, survey))?,
                _ => {}
            }
            Ok(())
        }
        if survey.is_geometry {
            return add_rows(&self.payload.0, survey);
        }
        survey.include(self.n, || None);
        Ok(())
    }

    /// `rows` are the closure of one top cell. Their structure is checked here, before any batch is
    /// written.
    pub fn cells(source: &str, layout: Layout, rows: &[Row]) -> Result<Option<Self>> {
        let mut collected = Rows::new(source, layout);
        rows.iter().try_for_each(|row| collected.push(row))?;
        let layer = Source::Cells(Box::new(collected)).build(AssemblyOptions::default())?;
        let item = |extent| Self {
            payload: Payload::rows(layout, rows),
            extent,
            n: layer.complex.n(),
            srid: layer.srid,
        };
        Ok(Extent::around(
            layer
                .complex
                .cells(0)
                .map(|vertex| layer.complex.point(vertex).coords),
        )
        .map(item))
    }
}

/// A payload, taken apart.
pub(super) enum Content<'a> {
    Geometry(Feature, Encoded<'a>),
    Value(Feature, &'a [u8]),
    Cells(Layout, Vec<Row>),
    Bundle(Option<i64>, Vec<&'a [u8]>),
}

pub(super) fn damaged() -> Error {
    Error::new(
        Kind::Changed,
        "stored part of the job is damaged",
        "Start afresh with refresh => true.",
    )
}

impl<'a> Content<'a> {
    pub(super) fn of(payload: &'a [u8]) -> Option<Self> {
        let (&tag, body) = payload.split_first()?;
        if matches!(tag, CELLS | INCIDENCES) {
            let layout = if tag == CELLS {
                Layout::Cells
            } else {
                Layout::Incidences
            };
            return Some(Self::Cells(layout, serde_json::from_slice(body).ok()?));
        }
        let (head, rest) = body.split_at(body.iter().position(|&byte| byte == b'\n')?);
        let mut rest = &rest[1..];
        if tag == BUNDLE {
            let mut items = Vec::new();
            while let Some((length, after)) = rest.split_first_chunk() {
                let item;
                (item, rest) = after.split_at_checked(u64::from_le_bytes(*length) as usize)?;
                items.push(item);
            }
            return Some(Self::Bundle(serde_json::from_slice(head).ok()?, items));
        }
        let feature = Feature {
            key: serde_json::from_slice(head).ok()?,
            interval: None,
        };
        Some(match tag {
            VALUE => Self::Value(feature, rest),
            BINARY => Self::Geometry(feature, Encoded::Binary(rest)),
            _ => Self::Geometry(feature, Encoded::Text(str::from_utf8(rest).ok()?)),
        })
    }
}
