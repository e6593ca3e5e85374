//! Reads sources as layers of cells, and tells the user what is made of them.

use super::layout::Want;
use super::reader::Reader;
use crate::complex::{Layer, common_space};
use crate::error::Result;
use crate::features::{Reach, Signature, lifted_layer};
use crate::formats::{Building, Source};
use crate::overlay::Mode;
use crate::pg::runtime::report::tell;
use crate::progress::{Stage, Steps};
use crate::sound::{OnInvalid, Settled, settle};

/// All rows. Where `policy` leaves out those that cannot be read, they are kept as problems.
pub fn read(source: &str, want: Want, policy: OnInvalid) -> Result<Source> {
    read_from(&Reader::open(source, want)?, policy)
}

pub fn read_from(reader: &Reader, policy: OnInvalid) -> Result<Source> {
    reader.tell_of_degrees();
    let read = reader.collect(policy.skips())?;
    match reader.instead_of(&read)? {
        Some(geometry) => geometry.collect(policy.skips()),
        None => Ok(read),
    }
}

pub fn built(source: Source, building: Building, policy: OnInvalid) -> Result<Layer> {
    let mut notes = Vec::new();
    source
        .build_for(building, policy, &mut notes)
        .inspect(|_| tell(notes))
}

/// A source whose structure is sound, for `policy` to settle.
pub fn read_layer(source: &str, want: Want, policy: OnInvalid) -> Result<Layer> {
    built(read(source, want, policy)?, Building::default(), policy)
}

/// Flat and sound cells, for work that shows neither their ids nor what they share.
pub fn read_flat(source: &str, policy: OnInvalid) -> Result<Layer> {
    let rows = read(source, Want::Cells, policy)?;
    match rows.as_sound_solids(policy) {
        Some(solids) => Ok(solids),
        None => Ok(checked(built(rows, Building::default(), policy)?, policy)?.flat()),
    }
}

/// Of sound structure, for work that needs no sound cells. Geometry still gives the cells that it gives elsewhere.
pub fn read_cells(source: &str) -> Result<Layer> {
    let layer = read_layer(source, Want::Cells, OnInvalid::Trust)?;
    Ok(if layer.built {
        settle(layer, OnInvalid::Trust)?.layer
    } else {
        layer
    })
}

/// Two sources of sound structure in one space, and its SRID. `mode` says whose rest is wanted.
pub fn read_pair(
    a: &str,
    b: &str,
    mode: Mode,
    policy: OnInvalid,
) -> Result<([Layer; 2], Option<i32>)> {
    let (readers, mut notes) = (
        [Reader::open(a, Want::Cells)?, Reader::open(b, Want::Cells)?],
        Vec::new(),
    );
    let [mut a, mut b] = if readers.iter().any(Reader::has_values) {
        read_on_the_same_axes(&readers, mode, policy)?
    } else {
        Source::build_pair_for(
            [
                read_from(&readers[0], policy)?,
                read_from(&readers[1], policy)?,
            ],
            policy,
            &mut notes,
        )?
    };
    tell(notes);
    let srid = common_space(&mut a, &mut b)?;
    Ok(([a, b], srid))
}

/// Beside values, a source that lacks Z or time is lifted.
fn read_on_the_same_axes(
    readers: &[Reader; 2],
    mode: Mode,
    policy: OnInvalid,
) -> Result<[Layer; 2]> {
    let read = |reader: &Reader| -> Result<(Layer, Signature)> {
        let (rows, signature) = if reader.has_values() {
            reader.collect_values()?
        } else {
            (read_from(reader, policy)?, None)
        };
        let layer = built(rows, Building::default(), policy)?;
        let signature = signature.unwrap_or(Signature::of_space(layer.complex.n()));
        Ok((layer, signature))
    };
    let ((a, of_a), (b, of_b)) = (read(&readers[0])?, read(&readers[1])?);
    if a.complex.is_empty() || b.complex.is_empty() {
        return Ok([a, b]);
    }
    let (all, reach) = (
        of_a.join(of_b)?,
        Reach::of_cells(of_a, &a.complex).union(Reach::of_cells(of_b, &b.complex)),
    );
    let fit = |layer: Layer, own: Signature, wants_rest: bool| match own == all {
        true => Ok(layer),
        false if wants_rest => Err(own.unbounded(all, &format!("the rest of {}", layer.quoted()))),
        false => lifted_layer(checked(layer, policy)?.flat(), own, all, reach),
    };
    Ok([
        fit(a, of_a, mode.outsides()[1])?,
        fit(b, of_b, mode.outsides()[0])?,
    ])
}

/// Settles a layer and tells the user what that did.
pub fn checked(layer: Layer, policy: OnInvalid) -> Result<Settled> {
    let _stage = Stage::begin("checking", &layer.name, Steps::Uncounted);
    settle(layer, policy).inspect(|settled| tell(settled.notes()))
}

pub fn flat_pair([a, b]: [Layer; 2], policy: OnInvalid) -> Result<[Layer; 2]> {
    Ok([checked(a, policy)?.flat(), checked(b, policy)?.flat()])
}
