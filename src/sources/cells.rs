//! Reads sources as layers of cells, and tells the user what is made of them.
//!
//! There are three steps. [`read`] gives all rows as they stand. [`built`] makes cells of them,
//! whose structure is valid: each has a boundary of cells that are there. [`checked`] looks at
//! their geometry, and does what `on_invalid` says. The other functions are the usual ways to
//! combine those.

use polytope_cells::assemble::{AssemblyOptions, Shapes, Source};
use polytope_cells::complex::{Layer, Rows, Srid, common_space};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, Validated, validate};
use polytope_geometry::features::{Reach, Signature, ValueRows, lifted_layer};
use polytope_geometry::formats::read_geometry;
use polytope_kernel::error::{Result, excerpt};
use polytope_kernel::notice::Notice;
use polytope_kernel::progress::{Stage, Steps};

use super::layout::Want;
use super::reader::{Reader, Record};
use crate::runtime::report::{send_notice_once, send_notices};

/// All rows. Where `policy` leaves out those that cannot be read, they are kept as problems.
pub fn read(source: &str, want: Want, policy: OnInvalid) -> Result<Source> {
    read_from(&Reader::open(source, want)?, policy)
}

pub fn read_from(reader: &Reader, policy: OnInvalid) -> Result<Source> {
    reader.notify_of_degrees();
    let read = collect(reader, policy)?;
    match reader.instead_of(&read)? {
        Some(geometry) => collect(&geometry, policy),
        None => Ok(read),
    }
}

fn collect(reader: &Reader, policy: OnInvalid) -> Result<Source> {
    if reader.has_values() {
        Ok(Source::Cells(collect_values(reader)?.rows))
    } else if let Some(layout) = reader.roles.layout {
        let mut rows = Box::new(Rows::new(&reader.name, layout));
        reader.run(&reader.sql, |record, _| match record {
            Record::Cells(_, row) => rows.push(row),
            _ => Ok(()),
        })?;
        Ok(Source::Cells(rows))
    } else {
        collect_shapes(reader, policy).map(Source::Geometry)
    }
}

fn collect_values(reader: &Reader) -> Result<ValueRows> {
    let mut values = ValueRows::new(&reader.name);
    reader.run(&reader.sql, |record, _| match record {
        Record::Value(feature, stored) => values.add(&feature, stored),
        _ => Ok(()),
    })?;
    if values.signature.is_some_and(|own| own.has_time) {
        send_notice_once(Notice {
            warning: false,
            message: format!(
                "the time of \"{}\" is taken for an axis of space",
                excerpt(&reader.name)
            ),
            detail: "Cells cannot mark an axis as time, so their measures count a second as a \
                     unit of length. complex_pieces and the functions on values keep the two apart."
                .into(),
        });
    }
    Ok(values)
}

fn collect_shapes(reader: &Reader, policy: OnInvalid) -> Result<Shapes> {
    let mut shapes = Shapes::new(&reader.name);
    reader.run(&reader.sql, |record, _| match record {
        Record::Geometry(feature, encoded) => {
            shapes.push_read(feature, read_geometry(encoded), policy.skips())
        }
        _ => Ok(()),
    })?;
    // The search for a repeat looks at every key, so it is made only where one would be told.
    if reader.id_column().is_some() {
        reader.notify_of_repeated_key(shapes.repeated_key());
    }
    Ok(shapes)
}

/// Makes cells of the rows, and tells the user what that did.
pub fn built(source: Source, building: AssemblyOptions, policy: OnInvalid) -> Result<Layer> {
    let mut notices = Vec::new();
    let layer = source.build_for(building, policy, &mut notices)?;
    send_notices(notices);
    Ok(layer)
}

/// A source whose structure is valid, for `policy` to settle.
pub fn read_layer(source: &str, want: Want, policy: OnInvalid) -> Result<Layer> {
    built(
        read(source, want, policy)?,
        AssemblyOptions::default(),
        policy,
    )
}

/// Flat and valid cells, for work that shows neither their ids nor what they share.
pub fn read_flat(source: &str, policy: OnInvalid) -> Result<Layer> {
    let rows = read(source, Want::Cells, policy)?;
    if let Some(solids) = rows.as_valid_solids(policy) {
        return Ok(solids);
    }
    let layer = built(rows, AssemblyOptions::default(), policy)?;
    Ok(checked(layer, policy)?.flat())
}

/// Of valid structure, for work that needs no valid cells. Geometry still gives the cells that it
/// gives elsewhere.
pub fn read_cells(source: &str) -> Result<Layer> {
    let layer = read_layer(source, Want::Cells, OnInvalid::Trust)?;
    if !layer.built {
        return Ok(layer);
    }
    Ok(validate(layer, OnInvalid::Trust)?.layer)
}

/// Two sources of valid structure in one space, and its SRID. `mode` says whose rest is wanted.
pub fn read_pair(
    a: &str,
    b: &str,
    mode: Mode,
    policy: OnInvalid,
) -> Result<([Layer; 2], Option<Srid>)> {
    let readers = [Reader::open(a, Want::Cells)?, Reader::open(b, Want::Cells)?];
    let mut notices = Vec::new();
    let [mut a, mut b] = if readers.iter().any(Reader::has_values) {
        read_on_the_same_axes(&readers, mode, policy)?
    } else {
        let a = read_from(&readers[0], policy)?;
        let b = read_from(&readers[1], policy)?;
        Source::build_pair([a, b], policy, &mut notices)?
    };
    send_notices(notices);

    let srid = common_space(&mut a, &mut b)?;
    Ok(([a, b], srid))
}

/// Beside values, a source that lacks Z or time is *lifted*: it is drawn out along that axis as far
/// as the other reaches. It stands for something endless then, so its rest cannot be returned.
fn read_on_the_same_axes(
    readers: &[Reader; 2],
    mode: Mode,
    policy: OnInvalid,
) -> Result<[Layer; 2]> {
    let (a, axes_of_a) = read_with_axes(&readers[0], policy)?;
    let (b, axes_of_b) = read_with_axes(&readers[1], policy)?;
    if a.complex.is_empty() || b.complex.is_empty() {
        return Ok([a, b]);
    }

    let all = axes_of_a.join(axes_of_b)?;
    let reach =
        Reach::of_cells(axes_of_a, &a.complex).union(Reach::of_cells(axes_of_b, &b.complex));
    let lift = |layer: Layer, own: Signature, wants_rest: bool| {
        if own == all {
            return Ok(layer);
        }
        if wants_rest {
            return Err(own.unbounded(all, &format!("the rest of {}", layer.quoted())));
        }
        lifted_layer(checked(layer, policy)?.flat(), own, all, reach)
    };

    // The rest of one source is what lies outside the other.
    let [wants_rest_of_b, wants_rest_of_a] = mode.outsides();
    Ok([
        lift(a, axes_of_a, wants_rest_of_a)?,
        lift(b, axes_of_b, wants_rest_of_b)?,
    ])
}

/// Values say which axes they have. Those of any other source are all of space.
fn read_with_axes(reader: &Reader, policy: OnInvalid) -> Result<(Layer, Signature)> {
    let (rows, declared) = if reader.has_values() {
        let values = collect_values(reader)?;
        (Source::Cells(values.rows), values.signature)
    } else {
        (read_from(reader, policy)?, None)
    };
    let layer = built(rows, AssemblyOptions::default(), policy)?;
    let signature = declared.unwrap_or(Signature::of_space(layer.complex.n()));
    Ok((layer, signature))
}

/// Settles a layer and tells the user what that did.
pub fn checked(layer: Layer, policy: OnInvalid) -> Result<Validated> {
    let _stage = Stage::begin("checking", &layer.name, Steps::Uncounted);
    let validated = validate(layer, policy)?;
    send_notices(validated.notices());
    Ok(validated)
}

pub fn flat_pair([a, b]: [Layer; 2], policy: OnInvalid) -> Result<[Layer; 2]> {
    Ok([checked(a, policy)?.flat(), checked(b, policy)?.flat()])
}
