//! Keeps what was looked up for as long as one statement runs and writes nothing, since it may call
//! us for each row.

use std::cell::RefCell;

use pgrx::pg_sys;
use polytope_kernel::error::Result;

/// More answers than this are not kept. A statement that asks so many questions seldom repeats one.
const ROOM: usize = 16;

/// While this stays the same, so does what a query of ours sees.
#[derive(Clone, Copy, PartialEq)]
struct Moment {
    starts: [pg_sys::TimestampTz; 2],
    subtransaction: pg_sys::SubTransactionId,
    command: pg_sys::CommandId,
    user: pg_sys::Oid,
}

impl Moment {
    fn now() -> Self {
        // SAFETY: each only returns a variable of the server's.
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

pub struct Memo<Question, Answer>(RefCell<Vec<(Moment, Question, Answer)>>);

impl<Question: PartialEq, Answer: Clone> Memo<Question, Answer> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    /// `look_up` may itself ask this memo.
    pub fn answer(
        &self,
        question: Question,
        look_up: impl FnOnce(&Question) -> Result<Answer>,
    ) -> Result<Answer> {
        let now = Moment::now();
        self.0.borrow_mut().retain(|(moment, ..)| *moment == now);
        if let Some((.., answer)) = self
            .0
            .borrow()
            .iter()
            .find(|(_, asked, _)| *asked == question)
        {
            return Ok(answer.clone());
        }
        let answer = look_up(&question)?;
        let mut known = self.0.borrow_mut();
        if known.len() == ROOM {
            known.remove(0);
        }
        known.push((now, question, answer.clone()));
        Ok(answer)
    }
}
