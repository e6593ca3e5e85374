//! Recognizes the SQL types that can hold a shape, and extracts the shape from each.
//!
//! PostGIS is optional and may be in any schema, so its types are recognized by name. Every type
//! yields either text or bytes for `polytope_geometry::formats` to parse, or a stored `polytope`
//! value.

use pgrx::pg_sys;
use polytope_cells::shape::Encoded;
use polytope_geometry::formats::GEOGRAPHY_PREFIX;

use super::postgis::to_ewkb;
use crate::server::datum::Value;
use crate::server::types::Type;

/// The greatest size in bytes of the EWKB of a point with an SRID and Z.
const POINT_SIZE: usize = 33;

/// The kind of SQL type in which a column or an argument holds a shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShapeType {
    Geometry,
    Geography,
    Polytope,
    /// Text, JSON or `bytea` that holds any of the supported formats, such as WKT, GeoJSON or WKB.
    Encoded,
}

/// A shape that has been extracted from a datum but not parsed yet.
#[derive(Clone, Copy)]
pub enum ShapeData<'a> {
    Geometry(Encoded<'a>),
    /// A value of the type `polytope` in its stored form. Bytes of any other SQL type are never
    /// treated as such a value.
    Value(&'a [u8]),
}

impl ShapeType {
    /// Classifies a SQL type, or returns `None` if the type cannot hold a shape.
    pub fn of(kind: &Type) -> Option<Self> {
        if kind.is_text_or_json() || [pg_sys::BYTEAOID, pg_sys::UNKNOWNOID].contains(&kind.oid) {
            return Some(Self::Encoded);
        }
        let is_built_in = kind.oid.to_u32() < pg_sys::FirstNormalObjectId;
        if is_built_in {
            return None;
        }
        match kind.catalog_name().0.as_str() {
            "geometry" => Some(Self::Geometry),
            "geography" => Some(Self::Geography),
            // Any user can create a type with this name, but only a superuser can create one with
            // its own input function.
            "polytope" if kind.input_function() == "polytope_in" => Some(Self::Polytope),
            _ => None,
        }
    }

    /// Extracts the shape from a datum of this type and passes it to `visit`. The caller keeps
    /// `buffer` from one row to the next, to save an allocation.
    #[inline]
    pub fn read<T>(
        self,
        value: Value,
        buffer: &mut Vec<u8>,
        visit: impl FnOnce(ShapeData) -> T,
    ) -> T {
        let text;
        let encoded = match self {
            Self::Polytope => return visit(ShapeData::Value(value.stored().unwrap_or_default())),
            Self::Geometry => match value.stored().and_then(|stored| to_ewkb(stored, buffer)) {
                Some(()) => Encoded::Binary(buffer),
                None => Encoded::Binary(value.bytes()),
            },
            Self::Geography => {
                let bytes = value.bytes();
                buffer.clear();
                // The prefix byte marks the edges as geodesics. A point has no edges, and is parsed
                // faster without the prefix.
                if bytes.len() > POINT_SIZE {
                    buffer.push(GEOGRAPHY_PREFIX);
                }
                buffer.extend_from_slice(bytes);
                Encoded::Binary(buffer)
            }
            Self::Encoded if value.kind.oid == pg_sys::BYTEAOID => Encoded::Binary(value.bytes()),
            Self::Encoded => {
                text = value.text();
                Encoded::Text(&text)
            }
        };
        visit(ShapeData::Geometry(encoded))
    }
}
