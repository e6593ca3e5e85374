//! The GiST class. Its keys are envelopes as bytea, and every match is checked again on the value
//! itself.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, GISTENTRY, GistEntryVector};
use pgrx::{Internal, pg_extern};
use polytope_geometry::features::Header;
use polytope_geometry::values::{Envelope, partition};

use super::site::run;
use crate::runtime::report::raise;
use crate::server::varlena::{content, content_start};

/// The numbers of the operators in the class. The others ask whether boxes meet.
const EQUALS: u16 = 6;
const COVERS: u16 = 7;
const SAME: u16 = 18;
/// Its operand is an envelope, and it is true of what may meet that.
pub(super) const NEAR: u16 = 20;

/// # Safety
/// The call has that many arguments.
#[inline]
unsafe fn argument(fcinfo: FunctionCallInfo, place: usize) -> Datum {
    // SAFETY: the caller's promise.
    unsafe { (*(*fcinfo).args.as_ptr().add(place)).value }
}

/// Bytes that are no envelope meet nothing.
///
/// # Safety
/// `key` is of type bytea.
#[inline]
unsafe fn envelope_in(key: Datum) -> Envelope {
    // SAFETY: the caller's promise.
    Envelope::read(unsafe { content(key) }).unwrap_or_default()
}

/// # Safety
/// `value` is of type polytope.
#[inline]
unsafe fn envelope_of(value: Datum) -> Envelope {
    // SAFETY: the caller's promise.
    let start = unsafe { content_start(value, Header::MOST_BYTES) };
    Envelope::of(&Header::read(start).unwrap_or_else(|error| raise(error)))
}

/// pgrx hands this on as it is.
fn result(datum: Datum) -> Internal {
    Some(datum).into()
}

fn key(envelope: &Envelope) -> Datum {
    pgrx::rust_byte_slice_to_bytea(envelope.write(&mut [0; Envelope::MOST_BYTES]))
        .into_pg()
        .into()
}

/// # Safety
/// `entries` points to a vector of entries whose keys from the `first` on are envelopes.
unsafe fn envelopes(entries: Datum, first: usize) -> Vec<Envelope> {
    // SAFETY: the caller's promise.
    unsafe {
        let entries = entries.cast_mut_ptr::<GistEntryVector>();
        let all = (&raw const (*entries).vector).cast::<GISTENTRY>();
        (first..(*entries).n as usize)
            .map(|place| envelope_in((*all.add(place)).key))
            .collect()
    }
}

fn around<'a>(envelopes: impl Iterator<Item = &'a Envelope>) -> Datum {
    key(&envelopes.fold(Envelope::default(), |all, own| all.union(own)))
}

#[pg_extern(sql = false)]
fn polytope_gist_consistent(fcinfo: FunctionCallInfo) -> bool {
    // SAFETY: the index passes an entry, the operand of an operator of the class, the number of
    // that, its type, and a flag.
    unsafe {
        let own = envelope_in((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        let operand = argument(fcinfo, 1);
        let operator = argument(fcinfo, 2).value() as u16;
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = operator != NEAR;
        match operator {
            NEAR => own.may_meet(&envelope_in(operand)),
            EQUALS => own.may_equal(&envelope_of(operand)),
            SAME => own.may_be_same(&envelope_of(operand)),
            COVERS => own.may_cover(&envelope_of(operand)),
            _ => own.may_meet(&envelope_of(operand)),
        }
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_distance(fcinfo: FunctionCallInfo) -> f64 {
    // SAFETY: as above, for the one operator that orders.
    unsafe {
        *argument(fcinfo, 4).cast_mut_ptr::<bool>() = true;
        let own = envelope_in((*argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>()).key);
        own.least_distance(&envelope_of(argument(fcinfo, 1)))
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_compress(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the index passes an entry, which holds a value if it is a leaf's, and takes one back.
    unsafe {
        let entry = argument(fcinfo, 0).cast_mut_ptr::<GISTENTRY>();
        if !(*entry).leafkey {
            return result(entry.into());
        }
        let compressed = pg_sys::palloc(size_of::<GISTENTRY>()).cast::<GISTENTRY>();
        compressed.write(GISTENTRY {
            key: key(&envelope_of((*entry).key)),
            leafkey: false,
            ..*entry
        });
        result(compressed.into())
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_union(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the index passes a vector of entries.
    result(around(unsafe { envelopes(argument(fcinfo, 0), 0) }.iter()))
}

#[pg_extern(sql = false)]
fn polytope_gist_penalty(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the index passes two entries, and the place for a float.
    unsafe {
        let [own, added] = [0, 1]
            .map(|place| envelope_in((*argument(fcinfo, place).cast_mut_ptr::<GISTENTRY>()).key));
        *argument(fcinfo, 2).cast_mut_ptr::<f32>() = own.penalty(&added);
        result(argument(fcinfo, 2))
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_picksplit(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the index passes a vector of two entries or more, which count from 1, and the place
    // for the split. It may add one number to either list.
    unsafe {
        let all = envelopes(argument(fcinfo, 0), 1);
        let (places, count) = partition(&all);
        let side = |places: &[usize]| {
            let numbers = pg_sys::palloc((all.len() + 2) * size_of::<u16>()).cast::<u16>();
            places
                .iter()
                .enumerate()
                .for_each(|(at, &place)| numbers.add(at).write(place as u16 + 1));
            (
                numbers,
                places.len() as i32,
                around(places.iter().map(|&place| &all[place])),
            )
        };
        let split = &mut *argument(fcinfo, 1).cast_mut_ptr::<pg_sys::GIST_SPLITVEC>();
        (split.spl_left, split.spl_nleft, split.spl_ldatum) = side(&places[..count]);
        (split.spl_right, split.spl_nright, split.spl_rdatum) = side(&places[count..]);
        result(argument(fcinfo, 1))
    }
}

#[pg_extern(sql = false)]
fn polytope_gist_same(fcinfo: FunctionCallInfo) -> Internal {
    // SAFETY: the index passes two keys, and the place for a flag.
    unsafe {
        *argument(fcinfo, 2).cast_mut_ptr::<bool>() =
            content(argument(fcinfo, 0)) == content(argument(fcinfo, 1));
        result(argument(fcinfo, 2))
    }
}

#[pg_extern(sql = false)]
fn polytope_op_near(fcinfo: FunctionCallInfo) -> bool {
    run(fcinfo, |call| {
        let own = Envelope::of(&call.operand().header()?);
        Ok(call
            .optional()
            .and_then(|key| Envelope::read(key.bytes()))
            .is_some_and(|query| own.may_meet(&query)))
    })
}
