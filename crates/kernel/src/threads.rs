//! Runs independent tasks on several threads, and delivers their results in order.
//!
//! The calling thread produces the tasks, consumes the results, and runs tasks itself in between.
//! The other threads are called *helpers*. Only the calling thread talks to the host (the
//! PostgreSQL backend), so it never waits long without polling for cancellation. When it unwinds or
//! fails, the helpers unwind at their next poll. Helpers are started for one call and joined before
//! that call ends, because a server process must not keep threads.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::error::Result;
use crate::limits::{become_helper, poll_now, raise_alarm};

/// How long the calling thread waits for a result before it polls for cancellation again.
const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// The number of tasks per thread that may be in flight, so that no helper runs out of work while
/// the calling thread runs a task.
const TASKS_PER_THREAD: usize = 3;
/// The number of tasks at which the helpers are started. A call with fewer tasks leaves them to
/// [`map`].
const MIN_TASKS: usize = 3;
/// The stack size of a helper thread, in bytes.
const STACK_SIZE: usize = 8 << 20;

/// The callbacks through which the host (the PostgreSQL backend) prepares for helper threads and
/// cleans up after them.
pub struct ThreadHooks {
    /// Runs the closure, which starts the given number of helpers, unless there is not enough
    /// memory for that many threads.
    pub start: fn(usize, &mut dyn FnMut()),
    /// Runs the closure, which is all the work of one helper. It is called on that helper's thread.
    pub around: fn(&mut dyn FnMut()),
    /// Runs repeatedly on the calling thread while that thread waits for the helpers to end. It
    /// must not unwind.
    pub watch: fn(),
    /// Runs on the calling thread once all helpers have ended.
    pub joined: fn(),
}

thread_local! {
    /// The number of helpers that the task which runs on this thread may start for its own parts.
    static IDLE_HELPERS: Cell<usize> = const { Cell::new(0) };
}

/// Sets the number of idle helpers of this thread until it is dropped.
struct IdleHelpers {
    before: usize,
}

impl IdleHelpers {
    fn set(count: usize) -> Self {
        Self {
            before: IDLE_HELPERS.replace(count),
        }
    }
}

impl Drop for IdleHelpers {
    fn drop(&mut self) {
        IDLE_HELPERS.set(self.before);
    }
}

static HOOKS: OnceLock<ThreadHooks> = OnceLock::new();

/// Installs the host's callbacks. Without them, threads are started with no preparation.
pub fn set_thread_hooks(hooks: ThreadHooks) {
    HOOKS.get_or_init(|| hooks);
}

fn hooks() -> &'static ThreadHooks {
    HOOKS.get().unwrap_or(&ThreadHooks {
        start: |_, start| start(),
        around: |work| work(),
        watch: || {},
        joined: || {},
    })
}

/// A lazily initialized value, like `OnceLock`, whose waiters can be cancelled. The first thread
/// that needs the value computes it, and other threads keep polling for cancellation while they
/// wait.
#[derive(Debug)]
pub struct PollingOnce<T> {
    value: OnceLock<T>,
    init_lock: Mutex<()>,
}

impl<T> Default for PollingOnce<T> {
    fn default() -> Self {
        Self {
            value: OnceLock::new(),
            init_lock: Mutex::new(()),
        }
    }
}

impl<T> From<T> for PollingOnce<T> {
    fn from(value: T) -> Self {
        Self {
            value: value.into(),
            init_lock: Mutex::new(()),
        }
    }
}

impl<T> PollingOnce<T> {
    #[inline]
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.value.get().unwrap_or_else(|| {
            let _guard = lock_polling(&self.init_lock);
            self.value.get_or_init(make)
        })
    }
}

/// Locks a mutex, polling for cancellation while another thread holds it.
fn lock_polling(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
    loop {
        match mutex.try_lock() {
            Ok(guard) => return guard,
            Err(TryLockError::Poisoned(poisoned)) => return poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                poll_now();
                thread::sleep(POLL_INTERVAL / 32);
            }
        }
    }
}

/// The tasks that wait for a thread and the results that wait to be consumed, each with its
/// sequence number.
struct TaskQueue<T, R> {
    waiting: VecDeque<(usize, T)>,
    done: BTreeMap<usize, thread::Result<Result<R>>>,
}

/// The state that the calling thread shares with the helpers.
struct Shared<T, R, W> {
    queue: Mutex<TaskQueue<T, R>>,
    /// The condition that is signalled when a task is added, a helper finishes a task, or `stop` is
    /// set.
    changed: Condvar,
    stop: Arc<AtomicBool>,
    work: W,
}

impl<T, R, W: Fn(T) -> Result<R>> Shared<T, R, W> {
    fn queue(&self) -> MutexGuard<'_, TaskQueue<T, R>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs waiting tasks on a helper thread until the stop flag is set.
    fn run_helper(&self) {
        become_helper(self.stop.clone());
        loop {
            let is_idle =
                |queue: &mut TaskQueue<T, R>| queue.waiting.is_empty() && !self.stop.load(Relaxed);
            let mut queue = self
                .changed
                .wait_while(self.queue(), is_idle)
                .unwrap_or_else(PoisonError::into_inner);
            let Some((number, task)) = queue
                .waiting
                .pop_front()
                .filter(|_| !self.stop.load(Relaxed))
            else {
                return;
            };
            drop(queue);
            let result = catch_unwind(AssertUnwindSafe(|| (self.work)(task)));
            self.queue().done.insert(number, result);
            self.changed.notify_all();
        }
    }
}

/// The calling thread's handle on the helpers of one call. Dropping it stops and joins them.
struct ThreadPool<'scope, 'env, T, R, W: Fn(T) -> Result<R>> {
    shared: &'env Shared<T, R, W>,
    scope: &'scope Scope<'scope, 'env>,
    /// The helper threads, or `None` until it is time to start them.
    helpers: Option<Vec<ScopedJoinHandle<'scope, ()>>>,
    /// The number of tasks that have been submitted.
    submitted: usize,
    /// The number of helpers that the call may use.
    allowed: usize,
    /// The number of results that have been consumed.
    consumed: usize,
}

impl<T: Send, R: Send, W: Fn(T) -> Result<R> + Sync> ThreadPool<'_, '_, T, R, W> {
    /// Starts up to `count` helpers. If the system refuses a thread, the work goes on with fewer.
    fn start(&mut self, count: usize) {
        let shared = self.shared;
        let helpers = self.helpers.insert(Vec::new());
        let run = move || (hooks().around)(&mut || shared.run_helper());
        let spawn = |_| {
            thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn_scoped(self.scope, run)
                .ok()
        };
        (hooks().start)(count, &mut || helpers.extend((0..count).map_while(spawn)));
    }

    fn add(&mut self, task: T) {
        self.shared
            .queue()
            .waiting
            .push_back((self.submitted, task));
        self.shared.changed.notify_all();
        self.submitted += 1;
    }

    /// Returns the result of the earliest task that has not been consumed, and runs waiting tasks
    /// until that result is ready.
    fn next(&mut self) -> Result<R> {
        loop {
            poll_now();
            let mut queue = self.shared.queue();
            if let Some(result) = queue.done.remove(&self.consumed) {
                drop(queue);
                self.consumed += 1;
                return result.unwrap_or_else(|panic| resume_unwind(panic));
            }
            let Some((number, task)) = queue.waiting.pop_front() else {
                drop(self.shared.changed.wait_timeout(queue, POLL_INTERVAL));
                continue;
            };
            drop(queue);
            let _idle = IdleHelpers::set(self.helpers.as_ref().map_or(self.allowed, |_| 0));
            let result = (self.shared.work)(task);
            self.shared.queue().done.insert(number, Ok(result));
        }
    }
}

impl<T, R, W: Fn(T) -> Result<R>> Drop for ThreadPool<'_, '_, T, R, W> {
    fn drop(&mut self) {
        let Some(helpers) = self.helpers.take() else {
            return;
        };
        // The flag is set under the lock, so that no helper can be between checking it and starting
        // to wait.
        let queue = self.shared.queue();
        self.shared.stop.store(true, Relaxed);
        drop(queue);
        self.shared.changed.notify_all();
        raise_alarm();
        for helper in helpers {
            while !helper.is_finished() {
                (hooks().watch)();
                thread::sleep(POLL_INTERVAL / 16);
            }
            let _ = helper.join();
        }
        (hooks().joined)();
    }
}

/// Runs tasks in parallel and consumes their results in the order in which the tasks were
/// submitted.
///
/// `produce` submits tasks one by one through the callback that it is given. `work` runs one task,
/// on any thread. `consume` receives each result on the calling thread. If several tasks fail, the
/// error of the earliest is returned. `helpers` is the number of threads to use besides the calling
/// thread.
pub fn in_order<T: Send, R: Send>(
    helpers: usize,
    produce: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>,
    work: impl Fn(T) -> Result<R> + Sync,
    consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    run_tasks(helpers, MIN_TASKS, produce, work, consume)
}

/// Returns the result of `work` for each of the `parts` of one task, in order. The parts run in
/// parallel if the task is one of too few for [`in_order`] to have started its helpers.
pub fn map<T: Send, R: Send>(parts: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let helpers = IDLE_HELPERS.get().min(parts.len().saturating_sub(1));
    let mut results = Vec::with_capacity(parts.len());
    let keep = |result| {
        results.push(result);
        Ok(())
    };
    let produce = |add: &mut dyn FnMut(T) -> Result<()>| parts.into_iter().try_for_each(add);
    run_tasks(helpers, 1, produce, |part| Ok(work(part)), keep).expect("no step returns an error");
    results
}

/// Does the work of [`in_order`], and starts the helpers once there are `min_tasks` tasks.
fn run_tasks<T: Send, R: Send>(
    helpers: usize,
    min_tasks: usize,
    produce: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>,
    work: impl Fn(T) -> Result<R> + Sync,
    mut consume: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    if helpers == 0 {
        return produce(&mut |task| consume(work(task)?));
    }
    let queue = Mutex::new(TaskQueue {
        waiting: VecDeque::new(),
        done: BTreeMap::new(),
    });
    let shared = Shared {
        queue,
        changed: Condvar::new(),
        stop: Arc::default(),
        work,
    };
    thread::scope(|scope| {
        let mut pool = ThreadPool {
            shared: &shared,
            scope,
            helpers: None,
            submitted: 0,
            allowed: helpers,
            consumed: 0,
        };
        produce(&mut |task| {
            pool.add(task);
            if pool.submitted == min_tasks {
                pool.start(helpers);
            }
            if pool.submitted - pool.consumed > TASKS_PER_THREAD * (helpers + 1) {
                consume(pool.next()?)
            } else {
                Ok(())
            }
        })?;
        (pool.consumed..pool.submitted).try_for_each(|_| consume(pool.next()?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{Error, Kind};
    use crate::limits::poll;

    #[test]
    fn a_lone_task_gives_its_parts_to_the_helpers() {
        // Each part waits for the other, so they can end only on two threads.
        let barrier = std::sync::Barrier::new(2);
        let part = |number: u32| {
            barrier.wait();
            (number, map(vec![1, 2], |_| thread::current().id()))
        };
        let check = |parts: Vec<(u32, Vec<thread::ThreadId>)>| {
            assert_eq!([parts[0].0, parts[1].0], [7, 8]);
            assert!(parts.iter().all(|(_, inner)| inner[0] == inner[1]));
            Ok(())
        };
        in_order(1, |add| add(()), |()| Ok(map(vec![7, 8], part)), check).unwrap();
        assert_eq!(IDLE_HELPERS.get(), 0);
    }

    fn run(helpers: usize, work: impl Fn(u64) -> Result<u64> + Sync) -> (Vec<u64>, Result<()>) {
        let mut results = Vec::new();
        let take = |result| {
            results.push(result);
            Ok(())
        };
        let outcome = in_order(helpers, |add| (0..200).try_for_each(add), work, take);
        (results, outcome)
    }

    #[test]
    fn results_and_the_first_error_come_in_order() {
        for helpers in 0..4 {
            let (results, outcome) = run(helpers, |task| {
                thread::sleep(Duration::from_micros(task * 7919 % 300));
                if task < 150 {
                    Ok(task)
                } else {
                    Err(Error::new(Kind::Data, task.to_string(), ""))
                }
            });
            assert_eq!(
                (results, outcome.unwrap_err().message),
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
        let work = |task| {
            if thread::current().id() != caller {
                started.store(true, Relaxed);
                resume_unwind(Box::new(8));
            }
            while !started.load(Relaxed) {
                thread::yield_now();
            }
            Ok(task)
        };
        assert_eq!(
            catch_unwind(AssertUnwindSafe(|| run(1, work)))
                .unwrap_err()
                .downcast_ref(),
            Some(&8)
        );
    }
}
