//! Caches the results of lookups for as long as one statement runs without writing. A statement may
//! call this extension for each of its rows, and would otherwise repeat the lookups.

use std::cell::RefCell;

use pgrx::pg_sys;
use polytope_kernel::error::Result;

/// The most entries that a cache keeps. A statement that makes more distinct lookups than this
/// seldom repeats one.
const CAPACITY: usize = 16;

/// The server state that decides what a query sees. Cached entries are valid while it is unchanged.
#[derive(Clone, Copy, PartialEq)]
struct StatementState {
    /// The start times of the transaction and of the statement.
    starts: [pg_sys::TimestampTz; 2],
    subtransaction: pg_sys::SubTransactionId,
    command: pg_sys::CommandId,
    user: pg_sys::Oid,
}

impl StatementState {
    fn now() -> Self {
        // SAFETY: each function only returns a server variable.
        unsafe {
            Self {
                starts: [
                    pg_sys::GetCurrentTransactionStartTimestamp(),
                    pg_sys::GetCurrentStatementStartTimestamp(),
                ],
                subtransaction: pg_sys::GetCurrentSubTransactionId(),
                command: pg_sys::GetCurrentCommandId(false),
                user: pg_sys::GetUserId(),
            }
        }
    }
}

/// A small cache whose entries expire when the statement, the command id, the subtransaction or the
/// user changes. When it is full, the oldest entry is evicted.
pub struct StatementCache<Key, Value>(RefCell<Vec<(StatementState, Key, Value)>>);

impl<Key: PartialEq, Value: Clone> StatementCache<Key, Value> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    /// Returns the cached value for `key`, or else calls `look_up` and caches its result. `look_up`
    /// may itself use this cache.
    pub fn get_or_look_up(
        &self,
        key: Key,
        look_up: impl FnOnce(&Key) -> Result<Value>,
    ) -> Result<Value> {
        let now = StatementState::now();
        self.0.borrow_mut().retain(|(state, ..)| *state == now);
        if let Some((.., value)) = self
            .0
            .borrow()
            .iter()
            .find(|(_, cached_key, _)| *cached_key == key)
        {
            return Ok(value.clone());
        }
        let value = look_up(&key)?;
        let mut entries = self.0.borrow_mut();
        if entries.len() == CAPACITY {
            entries.remove(0);
        }
        entries.push((now, key, value.clone()));
        Ok(value)
    }
}
