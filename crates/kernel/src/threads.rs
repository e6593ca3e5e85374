//! Runs independent pieces of work on several threads, and hands over their results in order.
//!
//! The calling thread makes the pieces, takes the results and works on pieces in between. It alone
//! talks to the host: it never waits long without a `poll`, and when it unwinds or fails, the
//! others unwind at their next one. They are started for one call and joined before it ends, since
//! a server's process must not keep threads.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::error::Result;
use crate::limits::{become_helper, poll_now, raise_alarm};

/// How long the calling thread waits between two looks at the host.
const NAP: Duration = Duration::from_millis(2);
/// So many pieces for each thread may be under way, so that none runs dry while the caller works on
/// one.
const AHEAD: usize = 3;
/// A call with fewer pieces starts no thread.
const FEW: usize = 3;
const STACK: usize = 8 << 20;

/// What a host must know of threads.
pub struct Host {
    /// Runs the closure, which starts that many threads, unless there is no room for them.
    pub start: fn(usize, &mut dyn FnMut()),
    /// Runs all the work of a started thread.
    pub around: fn(&mut dyn FnMut()),
    /// On the calling thread, while it waits for the others to end. It must not unwind.
    pub watch: fn(),
    /// On the calling thread, once they have.
    pub joined: fn(),
}

static HOST: OnceLock<Host> = OnceLock::new();

pub fn set_host(host: Host) {
    HOST.get_or_init(|| host);
}

fn host() -> &'static Host {
    HOST.get().unwrap_or(&Host {
        start: |_, start| start(),
        around: |work| work(),
        watch: || {},
        joined: || {},
    })
}

/// A value that is made when first needed, by whichever thread comes first. The others wait, and go
/// on polling.
#[derive(Debug)]
pub struct Once<T> {
    value: OnceLock<T>,
    making: Mutex<()>,
}

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self {
            value: OnceLock::new(),
            making: Mutex::new(()),
        }
    }
}

impl<T> From<T> for Once<T> {
    fn from(value: T) -> Self {
        Self {
            value: value.into(),
            making: Mutex::new(()),
        }
    }
}

impl<T> Once<T> {
    #[inline]
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.value.get().unwrap_or_else(|| {
            let _turn = wait_for(&self.making);
            self.value.get_or_init(make)
        })
    }
}

fn wait_for(turn: &Mutex<()>) -> MutexGuard<'_, ()> {
    loop {
        match turn.try_lock() {
            Ok(guard) => return guard,
            Err(TryLockError::Poisoned(poisoned)) => return poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                poll_now();
                thread::sleep(NAP / 32);
            }
        }
    }
}

/// Pieces and results, by their numbers.
struct Board<P, R> {
    waiting: VecDeque<(usize, P)>,
    done: BTreeMap<usize, thread::Result<Result<R>>>,
}

struct Shared<P, R, W> {
    board: Mutex<Board<P, R>>,
    changed: Condvar,
    stop: Arc<AtomicBool>,
    work: W,
}

impl<P, R, W: Fn(P) -> Result<R>> Shared<P, R, W> {
    fn board(&self) -> MutexGuard<'_, Board<P, R>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn help(&self) {
        become_helper(self.stop.clone());
        loop {
            let is_idle =
                |board: &mut Board<P, R>| board.waiting.is_empty() && !self.stop.load(Relaxed);
            let mut board = self
                .changed
                .wait_while(self.board(), is_idle)
                .unwrap_or_else(PoisonError::into_inner);
            let Some((number, piece)) = board
                .waiting
                .pop_front()
                .filter(|_| !self.stop.load(Relaxed))
            else {
                return;
            };
            drop(board);
            let result = catch_unwind(AssertUnwindSafe(|| (self.work)(piece)));
            self.board().done.insert(number, result);
            self.changed.notify_all();
        }
    }
}

struct Team<'scope, 'env, P, R, W: Fn(P) -> Result<R>> {
    shared: &'env Shared<P, R, W>,
    scope: &'scope Scope<'scope, 'env>,
    /// `None` until it is time to start them.
    helpers: Option<Vec<ScopedJoinHandle<'scope, ()>>>,
    /// The numbers of pieces that were made, and of results that were taken.
    made: usize,
    taken: usize,
}

impl<P: Send, R: Send, W: Fn(P) -> Result<R> + Sync> Team<'_, '_, P, R, W> {
    /// A thread that the system refuses is done without.
    fn start(&mut self, count: usize) {
        let shared = self.shared;
        let helpers = self.helpers.insert(Vec::new());
        let run = move || (host().around)(&mut || shared.help());
        let spawn = |_| {
            thread::Builder::new()
                .stack_size(STACK)
                .spawn_scoped(self.scope, run)
                .ok()
        };
        (host().start)(count, &mut || helpers.extend((0..count).map_while(spawn)));
    }

    fn add(&mut self, piece: P) {
        self.shared.board().waiting.push_back((self.made, piece));
        self.shared.changed.notify_all();
        self.made += 1;
    }

    /// The result of the earliest piece. Works on pieces until it is there.
    fn next(&mut self) -> Result<R> {
        loop {
            poll_now();
            let mut board = self.shared.board();
            if let Some(result) = board.done.remove(&self.taken) {
                drop(board);
                self.taken += 1;
                return result.unwrap_or_else(|panic| resume_unwind(panic));
            }
            let Some((number, piece)) = board.waiting.pop_front() else {
                drop(self.shared.changed.wait_timeout(board, NAP));
                continue;
            };
            drop(board);
            let result = (self.shared.work)(piece);
            self.shared.board().done.insert(number, Ok(result));
        }
    }
}

impl<P, R, W: Fn(P) -> Result<R>> Drop for Team<'_, '_, P, R, W> {
    fn drop(&mut self) {
        let Some(helpers) = self.helpers.take() else {
            return;
        };
        // Under the lock, so that none is between its look at the flag and its wait.
        let board = self.shared.board();
        self.shared.stop.store(true, Relaxed);
        drop(board);
        self.shared.changed.notify_all();
        raise_alarm();
        for helper in helpers {
            while !helper.is_finished() {
                (host().watch)();
                thread::sleep(NAP / 16);
            }
            let _ = helper.join();
        }
        (host().joined)();
    }
}

/// Has `make` hand over pieces one by one, and gives `take` what `work` makes of each, in that
/// order. Of several errors it is the earliest piece's that comes out. `helpers` is the number of
/// threads besides this one.
pub fn in_order<P: Send, R: Send>(
    helpers: usize,
    make: impl FnOnce(&mut dyn FnMut(P) -> Result<()>) -> Result<()>,
    work: impl Fn(P) -> Result<R> + Sync,
    mut take: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if helpers == 0 {
        return make(&mut |piece| take(work(piece)?));
    }
    let board = Mutex::new(Board {
        waiting: VecDeque::new(),
        done: BTreeMap::new(),
    });
    let shared = Shared {
        board,
        changed: Condvar::new(),
        stop: Arc::default(),
        work,
    };
    thread::scope(|scope| {
        let mut team = Team {
            shared: &shared,
            scope,
            helpers: None,
            made: 0,
            taken: 0,
        };
        make(&mut |piece| {
            team.add(piece);
            if team.made == FEW {
                team.start(helpers);
            }
            if team.made - team.taken > AHEAD * (helpers + 1) {
                take(team.next()?)
            } else {
                Ok(())
            }
        })?;
        (team.taken..team.made).try_for_each(|_| take(team.next()?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{Error, Kind};
    use crate::limits::poll;

    fn run(helpers: usize, work: impl Fn(u64) -> Result<u64> + Sync) -> (Vec<u64>, Result<()>) {
        let mut taken = Vec::new();
        let take = |result| {
            taken.push(result);
            Ok(())
        };
        let outcome = in_order(helpers, |add| (0..200).try_for_each(add), work, take);
        (taken, outcome)
    }

    #[test]
    fn results_and_the_first_error_come_in_order() {
        for helpers in 0..4 {
            let (taken, outcome) = run(helpers, |piece| {
                thread::sleep(Duration::from_micros(piece * 7919 % 300));
                if piece < 150 {
                    Ok(piece)
                } else {
                    Err(Error::new(Kind::Data, piece.to_string(), ""))
                }
            });
            assert_eq!(
                (taken, outcome.unwrap_err().message),
                ((0..150).collect(), "150".into())
            );
        }
    }

    #[test]
    fn a_panic_of_the_caller_stops_helpers_that_would_never_end() {
        let caller = thread::current().id();
        let started = AtomicBool::new(false);
        let work = |_| {
            while thread::current().id() != caller || !started.load(Relaxed) {
                started.fetch_or(thread::current().id() != caller, Relaxed);
                poll();
            }
            resume_unwind(Box::new(7))
        };
        assert_eq!(
            catch_unwind(AssertUnwindSafe(|| run(2, work)))
                .unwrap_err()
                .downcast_ref(),
            Some(&7)
        );
    }

    #[test]
    fn a_panic_of_a_helper_reaches_the_caller() {
        let caller = thread::current().id();
        let started = AtomicBool::new(false);
        let work = |piece| {
            if thread::current().id() != caller {
                started.store(true, Relaxed);
                resume_unwind(Box::new(8));
            }
            while !started.load(Relaxed) {
                thread::yield_now();
            }
            Ok(piece)
        };
        assert_eq!(
            catch_unwind(AssertUnwindSafe(|| run(1, work)))
                .unwrap_err()
                .downcast_ref(),
            Some(&8)
        );
    }
}
