//! The progress of the current call. The engine only records its progress here. The host (the
//! PostgreSQL backend) calls [`describe`] when it is time to report to the user.
//!
//! A call is in one [`Stage`] at a time. A stage may begin inside another, as happens when the
//! query of a source makes a call of its own. The inner stage then hides the outer one until it
//! ends.

use std::cell::{Cell, RefCell};

use crate::error::excerpt;

/// The unit in which a stage counts its progress.
#[derive(Clone, Copy)]
pub enum Steps {
    /// The stage counts nothing.
    Uncounted,
    /// The stage counts rows, whose total is unknown.
    Rows,
    /// The stage counts features, whose total is `of`.
    Features { of: u32 },
}

/// The description of a stage.
struct Task {
    /// The activity, such as "reading".
    doing: &'static str,
    /// The name or query of the source being processed, shortened for messages.
    source: String,
    steps: Steps,
}

thread_local! {
    /// The current stage, if there is one.
    static TASK: RefCell<Option<Task>> = const { RefCell::new(None) };
    /// The number of steps that the current stage has counted.
    static DONE: Cell<u64> = const { Cell::new(0) };
}

/// A guard for one stage of a call. The stage lasts until the guard is dropped.
pub struct Stage {
    /// The enclosing stage, which is restored when this stage ends.
    outer: Option<Task>,
    /// The step count of the enclosing stage.
    outer_done: u64,
}

impl Stage {
    /// Begins a stage. `doing` is the activity, such as "reading", and `source` is the name or
    /// query of the source being processed.
    #[must_use]
    pub fn begin(doing: &'static str, source: &str, steps: Steps) -> Self {
        let task = Task {
            doing,
            source: excerpt(source).to_string(),
            steps,
        };
        Self {
            outer: TASK.replace(Some(task)),
            outer_done: DONE.replace(0),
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
        TASK.set(self.outer.take());
        DONE.set(self.outer_done);
    }
}

/// Describes the current stage, such as `reading "parcels", at row 12`. Returns `None` outside any
/// stage.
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
