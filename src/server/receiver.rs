//! Takes the rows of a query from the executor one by one, so that they are never all in memory.
//!
//! The server calls `start` once, and then `take_apart` for each row. An error of ours cannot pass
//! through the server. So it is kept in the receiver, which asks for no more rows, and is returned
//! when the query has ended.

use std::ffi::c_int;

use pgrx::{PgTupleDesc, pg_guard, pg_sys};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::poll;
use polytope_kernel::progress::{Stage, Steps};

use super::tuple::{Column, Tuple};
use super::types::Type;
use crate::runtime::progress::report_progress_if_due;

/// In bytes, the first and the largest block of the memory for one row.
const FIRST_BLOCK: usize = 32 << 10;
const LARGEST_BLOCK: usize = 8 << 20;

/// The server's view of this is its first field.
#[repr(C)]
pub struct Receiver<'a> {
    base: pg_sys::DestReceiver,
    columns: &'a [Column],
    /// Holds what reading one row allocates.
    scratch: pg_sys::MemoryContext,
    visit: &'a mut dyn FnMut(&Tuple) -> Result<()>,
    stage: Stage,
    /// The first error.
    pub outcome: Result<()>,
}

impl<'a> Receiver<'a> {
    /// For the rows of a query on `source`.
    ///
    /// # Safety
    /// The current memory context outlives the run of the query.
    pub unsafe fn new(
        source: &str,
        columns: &'a [Column],
        visit: &'a mut dyn FnMut(&Tuple) -> Result<()>,
    ) -> Self {
        let base = pg_sys::DestReceiver {
            receiveSlot: Some(take_apart),
            rStartup: Some(start),
            rShutdown: Some(ignore),
            rDestroy: Some(ignore),
            // The only kind for which SPI does not count the rows itself.
            mydest: pg_sys::CommandDest::DestNone,
        };
        // SAFETY: the name is static, and the new context goes with the current one.
        let scratch = unsafe {
            pg_sys::AllocSetContextCreateInternal(
                pg_sys::CurrentMemoryContext,
                c"pg_polytope row".as_ptr(),
                0,
                FIRST_BLOCK,
                LARGEST_BLOCK,
            )
        };
        Self {
            base,
            columns,
            scratch,
            visit,
            stage: Stage::begin("reading", source, Steps::Rows),
            outcome: Ok(()),
        }
    }
}

/// A statement can be planned again between its preparation and its run, so the columns are
/// checked.
#[pg_guard]
unsafe extern "C-unwind" fn start(
    receiver: *mut pg_sys::DestReceiver,
    _operation: c_int,
    descriptor: pg_sys::TupleDesc,
) {
    // SAFETY: the server passes back the receiver that it was given.
    let receiver = unsafe { &mut *receiver.cast::<Receiver>() };
    // SAFETY: it is the descriptor of the rows to come.
    let descriptor = unsafe { PgTupleDesc::from_pg_unchecked(descriptor) };

    let coming = descriptor
        .iter()
        .map(|attribute| Type::of(attribute.atttypid).oid);
    let expected = receiver.columns.iter().map(|column| column.kind.oid);
    if !coming.eq(expected) {
        let message = "columns of a source changed while it was read";
        receiver.outcome = Err(Error::new(
            Kind::Source,
            message,
            "Run the statement again.",
        ));
    }
}

extern "C-unwind" fn ignore(_: *mut pg_sys::DestReceiver) {}

/// Takes a row apart before the guard goes up, since a guarded call of the server costs as much as
/// that work.
unsafe extern "C-unwind" fn take_apart(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    unsafe extern "C-unwind" {
        fn slot_getsomeattrs_int(slot: *mut pg_sys::TupleTableSlot, count: c_int);
    }
    // SAFETY: the server passes a slot that holds a row. Should it fail on that, it jumps over no
    // frame of ours but this one, which has nothing to drop.
    unsafe {
        let count = (*(*slot).tts_tupleDescriptor).natts;
        if c_int::from((*slot).tts_nvalid) < count {
            slot_getsomeattrs_int(slot, count);
        }
        receive(slot, receiver)
    }
}

/// Visits one row, and says whether more are wanted.
#[pg_guard]
unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: the server passes back the receiver that it was given, and a slot with the columns
    // that `start` checked.
    unsafe {
        let receiver = &mut *receiver.cast::<Receiver>();
        if receiver.outcome.is_err() || receiver.columns.is_empty() {
            return false;
        }
        let tuple = Tuple::of(slot, receiver.columns);

        let previous = (&raw mut pg_sys::CurrentMemoryContext).replace(receiver.scratch);
        receiver.stage.step();
        poll();
        report_progress_if_due();
        if let Err(error) = (receiver.visit)(&tuple) {
            receiver.outcome = Err(error);
        }
        pg_sys::CurrentMemoryContext = previous;

        // Most rows allocate nothing, and are spared the call.
        if !(*receiver.scratch).isReset {
            pg_sys::MemoryContextReset(receiver.scratch);
        }
        receiver.outcome.is_ok()
    }
}
