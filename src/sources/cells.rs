//! Reads sources as layers of cells, and sends the user notices on how they were interpreted.
//!
//! There are three steps. [`read`] collects all rows as they are. [`build_layer`] assembles them
//! into a layer that is *structurally valid*: every boundary cell that a cell lists exists.
//! [`validate_and_notify`] validates the cells' geometry, and does what `on_invalid` says. The
//! other functions are the usual combinations of these steps.

use polytope_cells::assemble::{AssemblyOptions, GeometryRows, Source};
use polytope_cells::complex::{CellRowCollector, Layer, Srid, common_space};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, Validated, validate};
use polytope_geometry::features::{Reach, ValueRows, lifted_layer};
use polytope_geometry::formats::read_geometry;
use polytope_geometry::space::SpaceAxes;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};

use super::layout::ColumnRequest;
use super::reader::{Reader, Record};
use crate::runtime::report::{send_notice_once, send_notices};

/// Reads all rows of a source. If `policy` skips unreadable rows, they are recorded as problems
/// instead of causing an error.
pub fn read(source: &str, want: ColumnRequest, policy: OnInvalid) -> Result<Source> {
    read_from(&Reader::open(source, want)?, policy)
}

/// Reads all rows of an opened source, falling back on its column `wkb` if its cell rows have no
/// vertices.
pub fn read_from(reader: &Reader, policy: OnInvalid) -> Result<Source> {
    let read = collect(reader, policy)?;
    match reader.wkb_fallback(&read)? {
        Some(geometry) => collect(&geometry, policy),
        None => Ok(read),
    }
}

/// Reads a source as the layer that `complex_extrude` extrudes. Geometry or values that have Z but
/// no solid are a map with heights, and give their footprints. Cell rows keep all their axes.
pub fn read_base_of_prisms(reader: &Reader, policy: OnInvalid) -> Result<Layer> {
    let mut source = if reader.has_values() {
        let mut values = collect_values(reader, false)?;
        if values.axes.is_some_and(|axes| axes.space == 3) && !values.has_solid {
            values = collect_values(reader, true)?;
        }
        Source::Cells(values.rows)
    } else {
        read_from(reader, policy)?
    };
    let mut options = AssemblyOptions::default();
    if let Source::Geometry(rows) = &mut source
        && rows.is_3d_without_solid()
    {
        rows.split_surfaces();
        options.flatten = true;
    }
    build_layer(source, options, policy)
}

fn collect(reader: &Reader, policy: OnInvalid) -> Result<Source> {
    if reader.has_values() {
        Ok(Source::Cells(collect_values(reader, false)?.rows))
    } else if let Some(layout) = reader.roles.layout {
        let mut rows = Box::new(CellRowCollector::new(&reader.name, layout));
        reader.run_prepared(reader.query()?, |record, _| match record {
            Record::Cells(_, row) => rows.push(row),
            _ => Ok(()),
        })?;
        Ok(Source::Cells(rows))
    } else {
        collect_shapes(reader, policy).map(Source::Geometry)
    }
}

/// Reads a source of `polytope` values as cell rows. Notifies the user if they have a time axis,
/// which becomes an axis of space.
fn collect_values(reader: &Reader, takes_footprints: bool) -> Result<ValueRows> {
    let mut values = ValueRows::new(&reader.name);
    values.takes_footprints = takes_footprints;
    reader.run_prepared(reader.query()?, |record, _| match record {
        Record::Value(feature, stored) => values.add(&feature, stored),
        _ => Ok(()),
    })?;
    if values.axes.is_some_and(|axes| axes.has_time) {
        send_notice_once(Notice {
            warning: false,
            message: format!(
                "the time of \"{}\" is taken for an axis of space",
                excerpt(&reader.name)
            ),
            detail: "Cells cannot mark an axis as time, so their measures may count a second as a \
                     unit of length. complex_pieces and the functions on values keep the two apart."
                .into(),
        });
    }
    Ok(values)
}

fn collect_shapes(reader: &Reader, policy: OnInvalid) -> Result<GeometryRows> {
    let mut shapes = GeometryRows::new(&reader.name);
    reader.run_prepared(reader.query()?, |record, _| match record {
        Record::Geometry(feature, encoded) => {
            shapes.push_parsed(feature, read_geometry(encoded), policy.skips())
        }
        _ => Ok(()),
    })?;
    // Finding a repeated key means looking at every key, so it is done only if a notice could
    // result.
    if reader.id_column().is_some() {
        reader.notify_of_repeated_key(shapes.repeated_key());
    }
    Ok(shapes)
}

/// Assembles the rows of a source into a structurally valid layer, and sends the resulting notices.
pub fn build_layer(source: Source, options: AssemblyOptions, policy: OnInvalid) -> Result<Layer> {
    let mut notices = Vec::new();
    let layer = source.build_with_policy(options, policy, &mut notices)?;
    send_notices(notices);
    Ok(layer)
}

/// Reads a source as a structurally valid layer. Its geometry has yet to be validated under
/// `policy`.
pub fn read_layer(source: &str, want: ColumnRequest, policy: OnInvalid) -> Result<Layer> {
    build_layer(
        read(source, want, policy)?,
        AssemblyOptions::default(),
        policy,
    )
}

/// Reads a source as valid, flat cells, for work whose result shows neither the cells' ids nor
/// which boundary cells they share.
pub fn read_flat_layer(source: &str, policy: OnInvalid) -> Result<Layer> {
    let rows = read(source, ColumnRequest::Cells, policy)?;
    if let Some(solids) = rows.as_valid_solids(policy) {
        return Ok(solids);
    }
    let layer = build_layer(rows, AssemblyOptions::default(), policy)?;
    Ok(validate_and_notify(layer, policy)?.flat())
}

/// Reads a source as a structurally valid layer, for work that does not need geometrically valid
/// cells. Geometry rows still yield the same cells as they do in other functions.
pub fn read_cells(source: &str) -> Result<Layer> {
    let layer = read_layer(source, ColumnRequest::Cells, OnInvalid::Trust)?;
    if !layer.built {
        return Ok(layer);
    }
    Ok(validate(layer, OnInvalid::Trust)?.layer)
}

/// Reads two sources as structurally valid layers of the same dimension, and returns them with
/// their common SRID. `mode` says which sources' rest is wanted.
pub fn read_pair(
    a: &str,
    b: &str,
    mode: Mode,
    policy: OnInvalid,
) -> Result<([Layer; 2], Option<Srid>)> {
    let readers = [
        Reader::open(a, ColumnRequest::Cells)?,
        Reader::open(b, ColumnRequest::Cells)?,
    ];
    let mut notices = Vec::new();
    let [mut a, mut b] = if readers.iter().any(Reader::has_values) {
        read_on_common_axes(&readers, mode, policy)?
    } else {
        let a = read_from(&readers[0], policy)?;
        let b = read_from(&readers[1], policy)?;
        Source::build_pair([a, b], policy, &mut notices)?
    };
    send_notices(notices);

    let srid = common_space(&mut a, &mut b)?;
    Ok(([a, b], srid))
}

/// Reads two sources, at least one of them of `polytope` values, as layers with the same axes.
///
/// A source that lacks Z or time is lifted: it is extruded along that axis as far as the other
/// source extends. It then stands for an unbounded set, so asking for its rest is an error.
fn read_on_common_axes(readers: &[Reader; 2], mode: Mode, policy: OnInvalid) -> Result<[Layer; 2]> {
    let (a, axes_of_a) = read_with_axes(&readers[0], policy)?;
    let (b, axes_of_b) = read_with_axes(&readers[1], policy)?;
    if a.complex.is_empty() || b.complex.is_empty() {
        return Ok([a, b]);
    }

    let all_axes = axes_of_a.join(axes_of_b)?;
    let reach =
        Reach::of_cells(axes_of_a, &a.complex).union(Reach::of_cells(axes_of_b, &b.complex));
    let lift = |layer: Layer, layer_axes: SpaceAxes, wants_rest: bool| {
        if layer_axes == all_axes {
            return Ok(layer);
        }
        if wants_rest {
            return Err(
                layer_axes.unbounded_error(all_axes, &format!("the rest of {}", layer.quoted()))
            );
        }
        lifted_layer(
            validate_and_notify(layer, policy)?.flat(),
            layer_axes,
            all_axes,
            reach,
        )
    };

    // The rest of one source is what lies outside the other.
    let [wants_rest_of_b, wants_rest_of_a] = mode.outsides();
    Ok([
        lift(a, axes_of_a, wants_rest_of_a)?,
        lift(b, axes_of_b, wants_rest_of_b)?,
    ])
}

/// Reads a source as a layer, and returns it with its axes. `polytope` values declare whether they
/// have a time axis; all axes of any other source are spatial.
fn read_with_axes(reader: &Reader, policy: OnInvalid) -> Result<(Layer, SpaceAxes)> {
    let (rows, declared) = if reader.has_values() {
        let values = collect_values(reader, false)?;
        (Source::Cells(values.rows), values.axes)
    } else {
        (read_from(reader, policy)?, None)
    };
    let layer = build_layer(rows, AssemblyOptions::default(), policy)?;
    let axes = declared.unwrap_or(SpaceAxes::of_space(layer.complex.n()));
    Ok((layer, axes))
}

/// Validates the geometry of a layer under `policy`, and sends the resulting notices.
pub fn validate_and_notify(layer: Layer, policy: OnInvalid) -> Result<Validated> {
    let _stage = Stage::begin("checking", &layer.name, Steps::Uncounted);
    let validated = validate(layer, policy)?;
    send_notices(validated.notices());
    Ok(validated)
}

/// Validates two layers under `policy`, and returns them with their bent cells cut into flat
/// pieces.
pub fn validate_flat_pair([a, b]: [Layer; 2], policy: OnInvalid) -> Result<[Layer; 2]> {
    Ok([
        validate_and_notify(a, policy)?.flat(),
        validate_and_notify(b, policy)?.flat(),
    ])
}
