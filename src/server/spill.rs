//! Spills the rows of a source to one of the server's temporary files when they outgrow memory.

use std::cell::Cell;

use pgrx::pg_sys;
use polytope_kernel::limits::memory_limit;
use polytope_layers::catalog::{SpillFile, Spool};

/// Returns a spool (an append-only store of records) that uses a small part of the call's memory
/// limit, and writes the remaining records to a temporary file.
pub fn spool() -> Spool {
    const MAX_IN_MEMORY: usize = 32 << 20;
    // SAFETY: these are plain server variables, read on the backend's thread.
    let (context, owner) = unsafe { (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) };
    let file = TemporaryFile {
        file: std::ptr::null_mut(),
        context,
        owner,
        written: 0,
        position: 0.into(),
    };
    Spool::with_overflow(MAX_IN_MEMORY.min(memory_limit() / 32), Box::new(file))
}

/// A server `BufFile` that is created at the first write.
struct TemporaryFile {
    /// The file, which is null until something is written.
    file: *mut pg_sys::BufFile,
    /// The memory context of the call. Rows arrive while a shorter-lived context is current.
    context: pg_sys::MemoryContext,
    /// The resource owner of the call. Rows arrive while a shorter-lived owner is current.
    owner: pg_sys::ResourceOwner,
    /// The length of the file in bytes.
    written: u64,
    /// The file's current offset, kept to avoid needless seeks.
    position: Cell<u64>,
}

impl SpillFile for TemporaryFile {
    fn append(&mut self, bytes: &[u8]) {
        // SAFETY: the file is created and grown in the call's memory context, which outlives it.
        // `BufFileWrite` only reads the bytes.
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
        // SAFETY: something was written, so the file exists, and the read fills no more than the
        // slice.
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
    /// Moves to `offset` unless the file is there already. The caller must then read or write
    /// exactly `length` bytes.
    fn seek(&self, offset: u64, length: usize) {
        if self.position.replace(offset + length as u64) != offset {
            // SAFETY: the file exists. The server carries an offset beyond one segment of the file
            // over to the next segment.
            let status = unsafe { pg_sys::BufFileSeek(self.file, 0, offset as _, libc::SEEK_SET) };
            assert_eq!(status, 0, "cannot seek in a temporary file");
        }
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // After an error, the server closes the file when it rolls back.
        if !self.file.is_null() && !std::thread::panicking() {
            // SAFETY: the file is open, and is not used again.
            unsafe { pg_sys::BufFileClose(self.file) };
        }
    }
}
