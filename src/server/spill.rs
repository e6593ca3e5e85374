//! One of the server's temporary files, for the rows of a source that memory should not hold.

use std::cell::Cell;

use pgrx::pg_sys;
use polytope_kernel::limits::memory_limit;
use polytope_layers::catalog::{Overflow, Spool};

/// A spool that takes a small part of the memory that the call may use.
pub fn spool() -> Spool {
    const MOST: usize = 32 << 20;
    // SAFETY: plain variables of a backend, read on its thread.
    let (context, owner) = unsafe { (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) };
    let file = TemporaryFile {
        file: std::ptr::null_mut(),
        context,
        owner,
        written: 0,
        position: 0.into(),
    };
    Spool::with_overflow(MOST.min(memory_limit() / 32), Box::new(file))
}

struct TemporaryFile {
    /// Null until something is written.
    file: *mut pg_sys::BufFile,
    /// Those of the call. Rows arrive under shorter-lived ones.
    context: pg_sys::MemoryContext,
    owner: pg_sys::ResourceOwner,
    written: u64,
    position: Cell<u64>,
}

impl Overflow for TemporaryFile {
    fn append(&mut self, bytes: &[u8]) {
        // SAFETY: the file is made, and grows, in the memory of the call, which outlives it. The
        // bytes are only read.
        unsafe {
            let previous = pg_sys::MemoryContextSwitchTo(self.context);
            if self.file.is_null() {
                let owner = (&raw mut pg_sys::CurrentResourceOwner).replace(self.owner);
                self.file = pg_sys::BufFileCreateTemp(false);
                pg_sys::CurrentResourceOwner = owner;
            }
            self.seek(self.written, bytes.len());
            pg_sys::BufFileWrite(self.file, bytes.as_ptr().cast_mut().cast(), bytes.len());
            pg_sys::MemoryContextSwitchTo(previous);
        }
        self.written += bytes.len() as u64;
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) {
        assert!(
            offset + bytes.len() as u64 <= self.written,
            "a spool reads only what it wrote"
        );
        self.seek(offset, bytes.len());
        // SAFETY: something was written, so there is a file, and it fills no more than the slice.
        let count =
            unsafe { pg_sys::BufFileRead(self.file, bytes.as_mut_ptr().cast(), bytes.len()) };
        assert_eq!(
            count,
            bytes.len(),
            "a temporary file is shorter than what was written to it"
        );
    }
}

impl TemporaryFile {
    /// Before `length` bytes are read or written.
    fn seek(&self, offset: u64, length: usize) {
        if self.position.replace(offset + length as u64) != offset {
            // SAFETY: the file exists. The server carries an offset past one segment over to the
            // next.
            let status = unsafe { pg_sys::BufFileSeek(self.file, 0, offset as _, libc::SEEK_SET) };
            assert_eq!(status, 0, "cannot seek in a temporary file");
        }
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // After an error, the server closes the file when it rolls back.
        if !self.file.is_null() && !std::thread::panicking() {
            // SAFETY: it is open, and is not used again.
            unsafe { pg_sys::BufFileClose(self.file) };
        }
    }
}
