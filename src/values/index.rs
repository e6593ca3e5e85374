//! The GiST operator class of `polytope`.
//!
//! An index key is an [`Envelope`] (a bounding box with its axes and SRID), serialized as `bytea`.
//! The index is lossy, so a match is rechecked on the value itself. The exception is `<&>`, which
//! compares only envelopes.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, GISTENTRY, GistEntryVector};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{DistanceQuery, Envelope, KeyFilter, partition};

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
    pgrx::rust_byte_slice_to_bytea(envelope.write_short(&mut [0; Envelope::MOST_BYTES]))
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

/// What a scan remembers of its query from one key to the next.
struct Scan {
    /// The start of the operand that `query` was read from, of which `length` bytes are used.
    operand: [u8; Scan::MOST_BYTES],
    length: usize,
    /// The query, whose distance is 0 for a `polytope` operand.
    query: DistanceQuery,
    /// The filter for the kind of the last key.
    filter: Option<KeyFilter>,
}

impl Scan {
    const MOST_BYTES: usize = Envelope::MOST_BYTES + size_of::<f64>();

    /// Returns the state of the scan that makes this call, brought up to date with its operand.
    ///
    /// # Safety
    /// `fcinfo` must be a call of the support function `consistent` or `distance`.
    #[inline]
    unsafe fn of<'a>(fcinfo: FunctionCallInfo) -> &'a mut Self {
        // SAFETY: the second argument is the operand, a varlena, and the third is the strategy.
        // Each scan key has its own `flinfo`, whose `fn_extra` only this function sets, to memory
        // that lives as long as the `flinfo`.
        unsafe {
            let info = &mut *(*fcinfo).flinfo;
            if info.fn_extra.is_null() {
                info.fn_extra = pg_sys::MemoryContextAlloc(info.fn_mcxt, size_of::<Self>());
                info.fn_extra.cast::<Self>().write(Self {
                    operand: [0; Self::MOST_BYTES],
                    length: 0,
                    query: DistanceQuery::default(),
                    filter: None,
                });
            }
            let scan = &mut *info.fn_extra.cast::<Self>();
            let operand = content_prefix(argument(fcinfo, 1), Self::MOST_BYTES);
            let operand = &operand[..operand.len().min(Self::MOST_BYTES)];
            if *operand != scan.operand[..scan.length] {
                scan.start(operand, argument(fcinfo, 2).value() as u16);
            }
            scan
        }
    }

    fn start(&mut self, operand: &[u8], strategy: u16) {
        self.query = if strategy == NEAR {
            DistanceQuery::read(operand).unwrap_or_default()
        } else {
            DistanceQuery {
                envelope: Envelope::of(&Header::read(operand).unwrap_or_else(|error| raise(error))),
                distance: 0.0,
            }
        };
        self.operand[..operand.len()].copy_from_slice(operand);
        self.length = operand.len();
        self.filter = None;
    }

    /// Whether a value in a serialized key may satisfy the operator with this strategy number.
    #[inline]
    fn may_match(&mut self, key: &[u8], strategy: u16) -> bool {
        let filter = self.filter.as_ref().filter(|filter| filter.serves(key));
        if filter.is_some_and(|filter| filter.rejects(key)) {
            return false;
        }
        let envelope = Envelope::read(key).unwrap_or_default();
        if filter.is_none() {
            self.filter = Some(KeyFilter::new(&self.query, &envelope));
        }
        match strategy {
            EQUALS => envelope.may_equal(&self.query.envelope),
            SAME => envelope.may_be_same(&self.query.envelope),
            COVERS => envelope.may_cover(&self.query.envelope),
            _ => self.query.may_match(&envelope),
        }
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_consistent(fcinfo: FunctionCallInfo) -> bool {
    // SAFETY: GiST passes an entry, the right operand of an operator of the class, that operator's
    // strategy number, the operand's type, and a pointer to the recheck flag.
    unsafe {
        let key = content((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        let strategy = argument(fcinfo, 2).value() as u16;
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = strategy != NEAR;
        Scan::of(fcinfo).may_match(key, strategy)
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_distance(fcinfo: FunctionCallInfo) -> f64 {
    // SAFETY: GiST passes an entry, the `polytope` operand of `<->` (the only ordering operator),
    // its strategy number, the operand's type, and a pointer to the recheck flag.
    unsafe {
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = true;
        let query = &Scan::of(fcinfo).query.envelope;
        let key = content((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        let least = Envelope::read(key)
            .as_ref()
            .and_then(|own| own.least_distance(query));
        least.unwrap_or(f64::INFINITY)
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
