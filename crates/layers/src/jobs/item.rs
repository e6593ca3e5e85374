//! Defines the *item*, a self-contained part of a source that a job never splits. The items of single
//! rows are bundled, so that a job sees one item for each feature.

use polytope_cells::assemble::{AssemblyOptions, Source};
use polytope_cells::complex::{CellRowCollector, Fault, Feature, Layout, Row, Srid};
use polytope_cells::repair::has_closed_part;
use polytope_cells::shape::Encoded;
use polytope_geometry::features::{Header, Survey};
use polytope_geometry::formats::{SimpleWkb, read_geometry};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::Extent;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::catalog::corners_of_value;

/// A checksum of a set of items that does not depend on their order. Jobs store it, so the hash
/// function is part of the stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    count: u64,
    sum: u64,
}

impl Digest {
    pub fn add(&mut self, payload: &Payload) {
        self.count += 1;
        self.sum = self.sum.wrapping_add(payload.hash());
    }
}

/// The bytes of an item as a job stores them. The first byte is a tag that says what follows.
///
/// Cell rows follow as JSON. A geometry or a value follows its key in JSON and a line feed.
///
/// A *bundle* holds a whole feature. It has the id of one of the feature's cells in JSON (null if
/// the source has no cell rows), a line feed, and then the payloads of the feature's items, each
/// preceded by its length.
pub struct Payload(pub Vec<u8>);

// The tags of a payload: WKB, geometry as text, a value, cell rows in either layout, and a bundle.
const BINARY: u8 = b'b';
const TEXT: u8 = b't';
const VALUE: u8 = b'v';
const CELLS: u8 = b'c';
const INCIDENCES: u8 = b'i';
const BUNDLE: u8 = b'f';

/// Returns `tag` followed by `value` as JSON.
fn tagged(tag: u8, value: &(impl Serialize + ?Sized)) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(32);
    bytes.push(tag);
    serde_json::to_writer(&mut bytes, value).expect("rows and keys are plain data");
    bytes
}

impl Payload {
    pub(super) fn hash(&self) -> u64 {
        XxHash64::oneshot(0, &self.0)
    }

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
        bytes.reserve(1 + geometry.len());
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

/// A part of a source that a job never splits, with what is needed to assign it to batches.
pub struct Item {
    /// The key of the feature, as the rows of the result have it.
    pub key: Box<str>,
    pub payload: Payload,
    /// The item's XY bounding box.
    pub extent: Extent,
    /// The number of coordinates of the item's points. A bundle has the least among its items.
    pub n: usize,
    pub srid: Option<Srid>,
}

impl Item {
    /// Combines all items of one feature into a single item, or returns `None` if there are none.
    /// For cell rows, `member` is the id of one of the feature's cells. It is needed because their
    /// closure may hold cells of other features.
    pub fn bundle(member: Option<i64>, mut items: Vec<Self>) -> Option<Self> {
        if member.is_none() && items.len() < 2 {
            return items.pop();
        }
        let mut bytes = tagged(BUNDLE, &member);
        bytes.push(b'\n');
        for Payload(payload_bytes) in items.iter().map(|item| &item.payload) {
            bytes.extend((payload_bytes.len() as u64).to_le_bytes());
            bytes.extend(payload_bytes);
        }
        let extent = items.iter().map(|item| item.extent).reduce(Extent::union)?;
        let n = items.iter().map(|item| item.n).min()?;
        Some(Self {
            key: std::mem::take(&mut items[0].key),
            payload: Payload(bytes),
            extent,
            n,
            srid: items.iter().map(|item| item.srid).fold(None, Srid::join),
        })
    }

    /// Returns the item for a row of geometry, or `None` if the geometry is empty.
    pub fn geometry(source: &str, feature: &Feature, encoded: Encoded) -> Result<Option<Self>> {
        let item = |extent, n, srid| Self {
            key: feature.key.clone().unwrap_or_default(),
            payload: Payload::geometry(feature, encoded),
            extent,
            n,
            srid,
        };
        if let Some(simple) = SimpleWkb::read(encoded)
            && let Some(extent) = simple.extent()
        {
            return Ok(Some(item(extent, 2, simple.srid)));
        }
        let shape = read_geometry(encoded).map_err(|error| error.within(feature.place(source)))?;
        if let Some(detail) = shape.non_finite_point_detail(2) {
            return Err(feature.problem(Fault::NotFinite, detail).error(source));
        }
        let extent = Extent::around(shape.coords().map(|coord| &coord[..]));
        Ok(extent.map(|extent| item(extent, 2 + usize::from(shape.has_z), shape.srid)))
    }

    /// Returns the item for a value in its stored form, or `None` if the value is empty.
    pub fn value(feature: &Feature, stored: &[u8]) -> Result<Option<Self>> {
        let header = Header::read(stored)?;
        let [lo, hi] = corners_of_value(&header).map(|[x, y, ..]| [x, y]);
        let payload = Payload::value(feature, stored);
        let n = header.axes.n();
        Ok((!header.is_empty()).then_some(Self {
            key: feature.key.clone().unwrap_or_default(),
            payload,
            extent: Extent { lo, hi },
            n,
            srid: header.srid,
        }))
    }

    /// Records each row of the item in the survey of its source, just as a call that reads the
    /// whole source at once would.
    pub(crate) fn add_to_survey(&self, survey: &mut Survey) -> Result<()> {
        fn is_plain(encoded: Encoded) -> bool {
            SimpleWkb::read(encoded)
                .and_then(|simple| simple.extent())
                .is_some_and(|extent| !extent.may_span_half_the_globe())
        }
        fn add_rows(payload: &[u8], survey: &mut Survey) -> Result<()> {
            match Content::of(payload) {
                Some(Content::Geometry(feature, encoded)) if is_plain(encoded) => {
                    survey.include_row(2, || Some(feature));
                }
                Some(Content::Geometry(feature, encoded)) => {
                    survey.include_shape(&read_geometry(encoded)?, &feature)
                }
                Some(Content::Value(feature, stored)) => {
                    survey.include_value(&Header::read(stored)?, &feature)?
                }
                Some(Content::Cells(_, rows)) => {
                    for row in rows.iter().filter(|row| row.coords.len() == 3) {
                        survey.heights.include_range([row.coords[2]; 2]);
                    }
                }
                Some(Content::Bundle(_, items)) => {
                    items.iter().try_for_each(|item| add_rows(item, survey))?;
                    survey.has_solid |= survey.is_3d_without_solid() && are_closed_together(&items);
                }
                _ => {}
            }
            Ok(())
        }
        if !survey.is_geometry {
            survey.include_row(self.n, || None);
            // Cell rows are slow to decode, and only show whether there is a Z other than 0.
            if self.n != 3 || survey.heights.has_nonzero() {
                return Ok(());
            }
        }
        add_rows(&self.payload.0, survey)
    }

    /// Returns the item for `rows`, which are the closure of the feature with this `key`, or `None`
    /// if they have no vertex. Their structure is checked here, before any batch is written.
    pub fn cells(
        source: &str,
        key: Box<str>,
        layout: Layout,
        rows: &[Row],
    ) -> Result<Option<Self>> {
        let mut collected = CellRowCollector::new(source, layout);
        rows.iter().try_for_each(|row| collected.push(row))?;
        let layer = Source::Cells(Box::new(collected)).build(AssemblyOptions::default())?;
        let item = |extent| Self {
            key,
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

/// Whether the geometries in these payloads together contain a closed surface. City databases store
/// a solid that way, with one face in each row.
fn are_closed_together(payloads: &[&[u8]]) -> bool {
    let shape = |payload: &&[u8]| match Content::of(payload)? {
        Content::Geometry(_, encoded) => read_geometry(encoded).ok(),
        _ => None,
    };
    let shapes: Vec<_> = payloads.iter().filter_map(shape).collect();
    has_closed_part(shapes.iter())
}

/// A decoded [`Payload`].
pub(super) enum Content<'a> {
    Geometry(Feature, Encoded<'a>),
    Value(Feature, &'a [u8]),
    Cells(Layout, Vec<Row>),
    /// A whole feature: the id of one of its cells if it is cell rows, and the payloads of its
    /// items.
    Bundle(Option<i64>, Vec<&'a [u8]>),
}

/// Returns the error for a stored payload that cannot be decoded.
pub(super) fn damaged() -> Error {
    Error::new(
        Kind::Changed,
        "stored part of the job is damaged",
        "Start afresh with refresh => true.",
    )
}

impl<'a> Content<'a> {
    /// Decodes a payload, or returns `None` if it is malformed.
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
