//! How far a call has come. The work only notices that here; the host asks when it is time to tell
//! the user.
//!
//! A call is in one [`Stage`] at a time. A stage that begins within another, as a call in a source
//! does, hides that until it ends.

use std::cell::{Cell, RefCell};

use crate::error::excerpt;

/// What a stage counts.
#[derive(Clone, Copy)]
pub enum Steps {
    Uncounted,
    /// Nobody knows how many will come.
    Rows,
    Features {
        of: u32,
    },
}

struct Task {
    /// Such as "reading".
    doing: &'static str,
    source: String,
    steps: Steps,
}

thread_local! {
    static TASK: RefCell<Option<Task>> = const { RefCell::new(None) };
    static DONE: Cell<u64> = const { Cell::new(0) };
}

/// It lasts until it is dropped.
pub struct Stage {
    hidden: Option<Task>,
    hidden_done: u64,
}

impl Stage {
    #[must_use]
    pub fn begin(doing: &'static str, source: &str, steps: Steps) -> Self {
        let task = Task {
            doing,
            source: excerpt(source).to_string(),
            steps,
        };
        Self {
            hidden: TASK.replace(Some(task)),
            hidden_done: DONE.replace(0),
        }
    }

    /// Counts one row or feature.
    #[inline]
    pub fn step(&self) {
        DONE.set(DONE.get() + 1);
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        TASK.set(self.hidden.take());
        DONE.set(self.hidden_done);
    }
}

/// The current stage in words, if there is one.
pub fn describe() -> Option<String> {
    TASK.with_borrow(|task| {
        let Task {
            doing,
            source,
            steps,
        } = task.as_ref()?;
        let done = DONE.get();
        let place = match *steps {
            Steps::Uncounted => String::new(),
            Steps::Rows => format!(", at row {done}"),
            Steps::Features { of } => format!(", at feature {done} of {of}"),
        };
        Some(format!("{doing} \"{source}\"{place}"))
    })
}
