//! Receives the rows of a query from the executor one by one, so that they are never all in memory.
//!
//! The server calls `start` once, and then `deform_and_receive` for each row. A Rust `Err` cannot
//! be returned through the server. So the receiver stores the error and asks for no more rows, and
//! the error is returned when the query has ended.

use std::ffi::c_int;

use pgrx::{PgTupleDesc, pg_guard, pg_sys};
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::poll;
use polytope_kernel::progress::{Stage, Steps};

use super::tuple::{Column, Tuple};
use super::types::Type;
use crate::runtime::progress::report_progress_if_due;

/// The size in bytes of the first block of the per-row memory context.
const FIRST_BLOCK: usize = 32 << 10;
/// The size in bytes of the largest block of the per-row memory context.
const LARGEST_BLOCK: usize = 8 << 20;

/// A `DestReceiver` that passes each row to a closure. The server sees only the first field,
/// `base`.
#[repr(C)]
pub struct Receiver<'a> {
    base: pg_sys::DestReceiver,
    columns: &'a [Column],
    /// The memory context for whatever reading one row allocates. It is reset after each row.
    scratch: pg_sys::MemoryContext,
    visit: &'a mut dyn FnMut(&Tuple) -> Result<()>,
    /// The count of rows read, for progress notices.
    stage: Stage,
    /// The first error that occurred, or `Ok`.
    pub result: Result<()>,
}

impl<'a> Receiver<'a> {
    /// Creates a receiver for the rows of a query that reads `source`.
    ///
    /// # Safety
    /// The current memory context must outlive the execution of the query.
    pub unsafe fn new(
        source: &str,
        columns: &'a [Column],
        visit: &'a mut dyn FnMut(&Tuple) -> Result<()>,
    ) -> Self {
        let base = pg_sys::DestReceiver {
            receiveSlot: Some(deform_and_receive),
            rStartup: Some(start),
            rShutdown: Some(ignore),
            rDestroy: Some(ignore),
            // `DestNone` is the only destination for which SPI does not count the rows itself.
            mydest: pg_sys::CommandDest::DestNone,
        };
        // SAFETY: the name is static, and the new context is deleted with the current one.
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
            result: Ok(()),
        }
    }
}

/// Checks that the query's columns still have the expected types, since a statement can be
/// replanned between its preparation and its execution.
#[pg_guard]
unsafe extern "C-unwind" fn start(
    receiver: *mut pg_sys::DestReceiver,
    _operation: c_int,
    descriptor: pg_sys::TupleDesc,
) {
    // SAFETY: the server passes back the receiver that it was given.
    let receiver = unsafe { &mut *receiver.cast::<Receiver>() };
    // SAFETY: the server passes the valid descriptor of the rows to come.
    let descriptor = unsafe { PgTupleDesc::from_pg_unchecked(descriptor) };

    let actual = descriptor
        .iter()
        .map(|attribute| Type::of(attribute.atttypid).oid);
    let expected = receiver.columns.iter().map(|column| column.kind.oid);
    if !actual.eq(expected) {
        let message = "columns of a source changed while it was read";
        receiver.result = Err(Error::new(
            Kind::Source,
            message,
            "Run the statement again.",
        ));
    }
}

extern "C-unwind" fn ignore(_: *mut pg_sys::DestReceiver) {}

/// Deforms a row (splits it into datums) and passes it to [`receive`]. Deforming happens outside
/// `pg_guard`, because guarding the server call would cost as much as the deforming itself.
unsafe extern "C-unwind" fn deform_and_receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    unsafe extern "C-unwind" {
        fn slot_getsomeattrs_int(slot: *mut pg_sys::TupleTableSlot, count: c_int);
    }
    // SAFETY: the server passes a slot that holds a row. If deforming fails, the server's `longjmp`
    // skips only this Rust frame, which has nothing to drop.
    unsafe {
        let count = (*(*slot).tts_tupleDescriptor).natts;
        if c_int::from((*slot).tts_nvalid) < count {
            slot_getsomeattrs_int(slot, count);
        }
        receive(slot, receiver)
    }
}

/// Passes one row to the receiver's closure, and returns whether more rows are wanted.
#[pg_guard]
unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: the server passes back the receiver that it was given, and a slot with the columns
    // that `start` checked.
    unsafe {
        let receiver = &mut *receiver.cast::<Receiver>();
        if receiver.result.is_err() || receiver.columns.is_empty() {
            return false;
        }
        let tuple = Tuple::of(slot, receiver.columns);

        let previous = (&raw mut pg_sys::CurrentMemoryContext).replace(receiver.scratch);
        receiver.stage.step();
        poll();
        report_progress_if_due();
        if let Err(error) = (receiver.visit)(&tuple) {
            receiver.result = Err(error);
        }
        pg_sys::CurrentMemoryContext = previous;

        // Most rows allocate nothing, so the reset can usually be skipped.
        if !(*receiver.scratch).isReset {
            pg_sys::MemoryContextReset(receiver.scratch);
        }
        receiver.result.is_ok()
    }
}
