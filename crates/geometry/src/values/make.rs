//! Makes values from geometry and from coordinates.

use polytope_cells::assemble::straightened_arcs;
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::{Encoded, Shape};
use polytope_kernel::error::{Error, Kind, Result, format_point};
use polytope_kernel::exact::Point;
use polytope_kernel::limits::check_dimension;
use polytope_kernel::notice::Notice;

use super::Polytope;
use crate::features::{FeatureInput, Prepared, VALUE_INPUT_NAME};
use crate::formats::{SimpleWkb, read_geometry};

impl Polytope {
    /// Reads and validates a geometry, or the text form of a value, verbatim. Returns `None` for
    /// bad input that `policy` skips. A value is always valid, so the policy `trust` acts as
    /// `error`.
    pub fn of_geometry(
        encoded: Encoded,
        policy: OnInvalid,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<Self>> {
        if let Some((point, srid)) =
            SimpleWkb::read(encoded).and_then(|wkb| Some((wkb.point()?, wkb.srid)))
            && point.iter().all(|x| x.is_finite())
        {
            return Ok(Some(Self {
                srid,
                ..Self::of_point(&point)?
            }));
        }
        let made = match encoded {
            Encoded::Text(text) if super::text::is_polytope_form(text) => {
                super::text::read_polytope_form(text, policy, notices)
            }
            _ => read_geometry(encoded).and_then(|shape| Self::of_shape(shape, policy, notices)),
        };
        match made {
            Err(error) if policy.skips() => {
                notices.push(Notice {
                    warning: true,
                    message: "a shape that is not valid gives NULL".into(),
                    detail: format!(
                        "The first: {}. {}",
                        error.message,
                        error.detail.unwrap_or_default()
                    ),
                });
                Ok(None)
            }
            made => made.map(Some),
        }
    }

    fn of_shape(shape: Shape, policy: OnInvalid, notices: &mut Vec<Notice>) -> Result<Self> {
        let n = 2 + usize::from(shape.has_z);
        let srid = shape.srid;
        if let Some(detail) = shape.non_finite_point_detail(n) {
            let hint = "Correct it, or drop a Z that is not known with ST_Force2D.";
            return Err(Error::new(
                Kind::Data,
                "the shape has a coordinate that is not finite",
                hint,
            )
            .detail(detail));
        }
        if shape.had_m {
            notices.push(Notice {
                warning: false,
                message: "the M of the shape is dropped; polytope_track takes it for time".into(),
                detail: "A value without time holds at all times. ST_Force2D or ST_Force3D drops \
                         the M without this notice."
                    .into(),
            });
        }
        notices.extend(shape.had_arcs.then(|| straightened_arcs(VALUE_INPUT_NAME)));
        let feature = Prepared::validated(n, FeatureInput::Shape(shape), policy, notices)?;
        Ok(Self::verbatim(feature, false, srid))
    }

    /// Makes a value that is one point, without time or SRID. Fails unless there is at least one
    /// coordinate and all are finite.
    pub fn of_point(coords: &[f64]) -> Result<Self> {
        check_dimension(coords.len())?;
        if coords.is_empty() || !coords.iter().all(|x| x.is_finite()) {
            let hint = "Give one finite coordinate or more.";
            return Err(Error::new(
                Kind::Argument,
                format!("{} is not a point", format_point(coords)),
                hint,
            ));
        }
        Ok(Self::verbatim(
            Some(Prepared::of_point(Point::plain(coords))),
            false,
            None,
        ))
    }
}
