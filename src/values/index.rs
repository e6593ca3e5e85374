//! The GiST operator class of `polytope`.
//!
//! An index key is an [`Envelope`] (a bounding box with its axes and SRID), serialized as `bytea`.
//! The index is lossy, so a match is rechecked on the value itself. The exception is `<&>`, which
//! compares only envelopes.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, GISTENTRY, GistEntryVector};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{DistanceQuery, Envelope, partition};

use super::site::run;
use crate::runtime::report::raise;
use crate::server::varlena::{content, content_prefix};

/// The strategy number of `=`. Strategies that have no constant here test whether the boxes
/// intersect.
const EQUALS: u16 = 6;
/// The strategy number of `@>`.
const COVERS: u16 = 7;
/// The strategy number of `~=`.
const SAME: u16 = 18;
/// The strategy number of `<&>`, whose right operand is a serialized `DistanceQuery`. The operator
/// is true for a value that may be within its distance of its envelope.
pub(super) const NEAR: u16 = 20;

/// Returns the datum of the argument at `index`.
///
/// # Safety
/// `fcinfo` must be valid and have more than `index` arguments.
#[inline]
unsafe fn argument(fcinfo: FunctionCallInfo, index: usize) -> Datum {
    // SAFETY: the caller guarantees that the call has an argument at `index`.
    unsafe { (*(*fcinfo).args.as_ptr().add(index)).value }
}

/// Deserializes an index key. Malformed bytes give the default envelope, which intersects nothing.
///
/// # Safety
/// `key` must have the type `bytea`.
#[inline]
unsafe fn envelope_of_key(key: Datum) -> Envelope {
    // SAFETY: the caller guarantees that `key` is a `bytea`, which is a varlena.
    Envelope::read(unsafe { content(key) }).unwrap_or_default()
}

/// Returns the envelope of a value, reading only its header.
///
/// # Safety
/// `value` must have the type `polytope`.
#[inline]
unsafe fn envelope_of_value(value: Datum) -> Envelope {
    // SAFETY: the caller guarantees that `value` is a `polytope`, which is a varlena.
    let start = unsafe { content_prefix(value, Header::MOST_BYTES) };
    Envelope::of(&Header::read(start).unwrap_or_else(|error| raise(error)))
}

/// Wraps a datum as `Internal`, which pgrx returns to PostgreSQL unchanged.
fn internal_result(datum: Datum) -> Internal {
    Some(datum).into()
}

/// Serializes an envelope as an index key.
fn key_datum(envelope: &Envelope) -> Datum {
    pgrx::rust_byte_slice_to_bytea(envelope.write(&mut [0; Envelope::MOST_BYTES]))
        .into_pg()
        .into()
}

/// Returns the envelopes of the entries of a `GistEntryVector`, from the index `first` on.
///
/// # Safety
/// `entries` must point to a `GistEntryVector` whose keys from `first` on are serialized envelopes.
unsafe fn envelopes(entries: Datum, first: usize) -> Vec<Envelope> {
    // SAFETY: the caller guarantees that `entries` is a vector with `bytea` keys from `first` on.
    unsafe {
        let entries = entries.cast_mut_ptr::<GistEntryVector>();
        let all = (&raw const (*entries).vector).cast::<GISTENTRY>();
        (first..(*entries).n as usize)
            .map(|index| envelope_of_key((*all.add(index)).key))
            .collect()
    }
}

/// Returns the index key of the union of some envelopes.
fn union_key<'a>(envelopes: impl Iterator<Item = &'a Envelope>) -> Datum {
    key_datum(&envelopes.fold(Envelope::default(), |all, next| all.union(next)))
}

#[pg_extern(sql = false)]
fn polytope_gist_consistent(fcinfo: FunctionCallInfo) -> bool {
    // SAFETY: GiST passes an entry, the right operand of an operator of the class, that operator's
    // strategy number, the operand's type, and a pointer to the recheck flag.
    unsafe {
        let envelope = envelope_of_key((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        let operand = argument(fcinfo, 1);
        let strategy = argument(fcinfo, 2).value() as u16;
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = strategy != NEAR;
        match strategy {
            NEAR => DistanceQuery::read(content(operand))
                .is_some_and(|query| query.may_match(&envelope)),
            EQUALS => envelope.may_equal(&envelope_of_value(operand)),
            SAME => envelope.may_be_same(&envelope_of_value(operand)),
            COVERS => envelope.may_cover(&envelope_of_value(operand)),
            _ => envelope.may_meet(&envelope_of_value(operand)),
        }
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_distance(fcinfo: FunctionCallInfo) -> f64 {
    // SAFETY: GiST passes an entry, the `polytope` operand of `<->` (the only ordering operator),
    // its strategy number, the operand's type, and a pointer to the recheck flag.
    unsafe {
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = true;
        let envelope = envelope_of_key((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        envelope
            .least_distance(&envelope_of_value(argument(fcinfo, 1)))
            .unwrap_or(f64::INFINITY)
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_compress(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: GiST passes an entry, which holds a `polytope` if `leafkey` is set, and expects an
    // entry back.
    unsafe {
        let entry = argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>();
        if !(*entry).leafkey {
            return internal_result(entry.into());
        }
        let compressed = pg_sys::palloc(size_of::<GISTENTRY>()).cast::<GISTENTRY>();
        compressed.write(GISTENTRY {
            key: key_datum(&envelope_of_value((*entry).key)),
            leafkey: false,
            ..*entry
        });
        internal_result(compressed.into())
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_union(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: GiST passes a vector of entries whose keys are envelopes.
    internal_result(union_key(
        unsafe { envelopes(argument(fcinfo, 0), 0) }.iter(),
    ))
}

#[pg_extern(sql = false)]
fn polytope_gist_penalty(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: GiST passes two entries, and a pointer to the float that receives the penalty.
    unsafe {
        let [envelope, added] = [0, 1].map(|index| {
            envelope_of_key((*argument(fcinfo, index).cast_mut_ptr::<GISTENTRY>()).key)
        });
        *argument(fcinfo, 2).cast_mut_ptr::<f32>() = envelope.penalty(&added);
        internal_result(argument(fcinfo, 2))
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_picksplit(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: GiST passes a vector of at least two entries, numbered from 1, and a pointer to the
    // split to fill in. GiST may append one offset to either list of the split, so both have spare
    // room.
    unsafe {
        let all = envelopes(argument(fcinfo, 0), 1);
        let (indices, left_count) = partition(&all);
        let side = |indices: &[usize]| {
            let offsets = pg_sys::palloc((all.len() + 2) * size_of::<u16>()).cast::<u16>();
            indices
                .iter()
                .enumerate()
                .for_each(|(at, &index)| offsets.add(at).write(index as u16 + 1));
            (
                offsets,
                indices.len() as i32,
                union_key(indices.iter().map(|&index| &all[index])),
            )
        };
        let split = &mut *argument(fcinfo, 1).cast_mut_ptr::<pg_sys::GIST_SPLITVEC>();
        (split.spl_left, split.spl_nleft, split.spl_ldatum) = side(&indices[..left_count]);
        (split.spl_right, split.spl_nright, split.spl_rdatum) = side(&indices[left_count..]);
        internal_result(argument(fcinfo, 1))
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_same(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: GiST passes two keys, and a pointer to the flag that receives the answer.
    unsafe {
        *argument(fcinfo, 2).cast_mut_ptr::<bool>() =
            content(argument(fcinfo, 0)) == content(argument(fcinfo, 1));
        internal_result(argument(fcinfo, 2))
    }
}

/// Implements the operator `<&>`: whether a value may match a serialized `DistanceQuery`.
#[pg_extern(sql = false)]
fn polytope_op_near(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        let envelope = Envelope::of(&call.operand().header()?);
        Ok(call
            .optional()
            .and_then(|key| DistanceQuery::read(key.bytes()))
            .is_some_and(|query| query.may_match(&envelope)))
    })
}
