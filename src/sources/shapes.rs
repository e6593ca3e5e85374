//! The types in which users hold a shape, and how each is read.
//!
//! PostGIS is optional and may be in any schema, so its types are known by their names. Whatever
//! the type, what comes out is text or bytes for `formats`, or else a value of our own type.

use pgrx::pg_sys;
use polytope_cells::shape::Encoded;
use polytope_geometry::formats::GEOGRAPHY;

use super::postgis::to_ewkb;
use crate::server::datum::Value;
use crate::server::types::Type;

/// In bytes, the most that the EWKB of a point with an SRID and Z takes.
const POINT_SIZE: usize = 33;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShapeType {
    Geometry,
    Geography,
    Polytope,
    /// Text, JSON or bytes in any format that is read.
    Encoded,
}

/// A shape as it was found.
#[derive(Clone, Copy)]
pub enum ShapeData<'a> {
    Geometry(Encoded<'a>),
    /// A value of the type `polytope` in its stored form. No other bytes are ever taken for one.
    Value(&'a [u8]),
}

impl ShapeType {
    /// `None` for a type that holds no shape.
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
            // Anyone can make a type of this name, but only a superuser one with an input function
            // of its own.
            "polytope" if kind.input_function() == "polytope_in" => Some(Self::Polytope),
            _ => None,
        }
    }

    /// Visits a value of this type. The caller keeps `buffer` from one row to the next, to spare an
    /// allocation.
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
                // A point has no edges, and is read more quickly without the mark.
                if bytes.len() > POINT_SIZE {
                    buffer.push(GEOGRAPHY);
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
