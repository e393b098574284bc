//! Runs numbered tasks on a pool of threads, and hands their output to a sink in order.
//!
//! Workers do everything themselves: one with nothing to do pulls a chunk of tasks from the source,
//! or else steals half of what another has not begun, and one that completes the oldest outstanding
//! piece of output writes it. The calling thread only ticks, so `N` workers use `N` cores. A run of
//! a single task needs no tick, and stays on the calling thread, which is quicker than starting one.
//!
//! No outcome depends on the number of workers. A task that is stopped while the shared pool of
//! memory was short, or that runs out of memory in a used worker, waits until all before it are
//! written, and runs again in a new worker while the others hold nothing.
//!
//! Nothing deadlocks, because the oldest unfinished task waits for no later one to finish, and every
//! wait of a later one ends when it is asked to make way. `state` is locked before any desk.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::bytes::Next;
use super::work::{Again, Attempt, Load, Piece, Ramp, Sink, Source, Stage, Work};
use crate::arena::Budget;
use crate::{Cancel, Limits};

/// How long an answer waits behind a slow task of its own chunk, and a cancellation goes unseen.
const TICK: Duration = Duration::from_millis(20);

/// The most output that waits for its turn.
const WINDOW: usize = 16 << 20;

/// The workers of a run.
pub(crate) enum Threads {
    /// No more than there are tasks, where that can be told at the start.
    UpTo(NonZero<usize>),
    Pool(ThreadPool),
}

/// A pool of so many `threads`, or of fewer if the system will not start that many.
pub(crate) fn pool(mut threads: usize) -> io::Result<ThreadPool> {
    loop {
        match ThreadPoolBuilder::new().num_threads(threads).build() {
            Ok(pool) => return Ok(pool),
            Err(_) if threads > 1 => threads /= 2,
            Err(error) => {
                let message = format!("the system refused to start a thread: {error}");
                return Err(io::Error::other(message));
            }
        }
        // The threads that did start count against the limit until they have ended.
        std::thread::sleep(TICK);
    }
}

/// Runs every task of `source`, unless `limits.cancel` is raised or `sink` fails.
///
/// An error of the source is returned once the tasks before it have been written.
pub(crate) fn run<W: Work>(
    work: &W,
    source: &mut dyn Source<Chunk = W::Chunk>,
    sink: &mut Sink<'_, W::Tally>,
    threads: Threads,
    limits: &Limits,
) -> io::Result<()> {
    let (pool, first) = match threads {
        Threads::Pool(pool) => (Some(pool), Next::Pending),
        Threads::UpTo(most) => match source.pull(most.get() + 1, Duration::ZERO)? {
            Next::End => return Ok(()),
            Next::Ready(load) if load.is_last && load.tasks == 1 => (None, Next::Ready(load)),
            Next::Ready(load) if load.is_last => {
                (Some(pool(load.tasks.min(most.get()))?), Next::Ready(load))
            }
            first => (Some(pool(most.get())?), first),
        },
    };
    let window = WINDOW.min(limits.memory / 8);
    let halt = Cancel::new();
    let shared = Shared {
        work,
        limits: match pool {
            Some(_) => limits.clone().with_cancel(halt.clone()),
            None => limits.clone(),
        },
        halt,
        window,
        pool: Budget::new(limits.memory - window),
        source: Mutex::new((source, Ramp::default())),
        sink: Mutex::new(sink),
        desks: (0..pool.as_ref().map_or(1, ThreadPool::current_num_threads))
            .map(|_| Mutex::default())
            .collect(),
        state: Mutex::default(),
        changed: Condvar::new(),
        ended: Condvar::new(),
        make_way: AtomicBool::new(false),
        input_bytes: Arc::default(),
    };
    shared.receive(&mut lock(&shared.state), 0, Ok(first));
    match pool {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| shared.work(thread.index()));
            shared.tick(limits.cancel.as_ref());
        }),
        None => shared.work(0),
    }
    let error = lock(&shared.state).error.take();
    error.map_or(Ok(()), Err)
}

struct Shared<'a, 'sink, W: Work> {
    work: &'a W,
    /// The caller's limits, with `halt` as their switch if a thread ticks.
    limits: Limits,
    halt: Cancel,
    window: usize,
    pool: Budget,
    source: Mutex<(&'a mut dyn Source<Chunk = W::Chunk>, Ramp)>,
    sink: Mutex<&'a mut Sink<'sink, W::Tally>>,
    desks: Vec<Mutex<Desk<W>>>,
    state: Mutex<State<W::Tally>>,
    changed: Condvar,
    ended: Condvar,
    /// Some task wants to run alone. Written under `state`.
    make_way: AtomicBool,
    /// The size of the chunks that are not done with.
    input_bytes: Arc<AtomicUsize>,
}

#[derive(Default)]
struct State<T> {
    /// How many tasks have been pulled, and how many written.
    issued: u64,
    turn: u64,
    /// Pieces that wait for their turn, by their first task, and their size.
    waiting: BTreeMap<u64, Piece<T>>,
    waiting_bytes: usize,
    is_reading: bool,
    is_exhausted: bool,
    /// How many workers hold no memory, and how many of those have ended.
    parked: usize,
    ended: usize,
    error: Option<io::Error>,
}

/// What one worker has yet to begin, and what it has finished. Aligned to a cache line of its own.
#[repr(align(128))]
struct Desk<W: Work> {
    chunk: Option<Arc<Issued<W::Chunk>>>,
    todo: Range<u64>,
    /// The output of the tasks from `done_from` on.
    done: Piece<W::Tally>,
    done_from: u64,
}

impl<W: Work> Default for Desk<W> {
    fn default() -> Self {
        Self {
            chunk: None,
            todo: 0..0,
            done: Piece::default(),
            done_from: 0,
        }
    }
}

impl<W: Work> Desk<W> {
    fn assign(&mut self, chunk: Option<Arc<Issued<W::Chunk>>>, todo: Range<u64>) {
        (self.chunk, self.done_from, self.todo) = (chunk, todo.start, todo);
    }
}

struct Issued<C> {
    chunk: C,
    first: u64,
    bytes: usize,
    account: Arc<AtomicUsize>,
}

impl<C> Drop for Issued<C> {
    fn drop(&mut self) {
        self.account.fetch_sub(self.bytes, Relaxed);
    }
}

/// What one thread keeps to itself.
struct Seat<W: Work> {
    number: usize,
    budget: Budget,
    worker: Option<W::Worker>,
    piece: Piece<W::Tally>,
}

/// A panic has halted the run and will be passed on, so what it left behind does not matter.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<W: Work> Shared<'_, '_, W> {
    fn tick(&self, cancel: Option<&Cancel>) {
        loop {
            if cancel.is_some_and(Cancel::is_cancelled) {
                self.stop(None);
            }
            let is_running = |state: &mut State<_>| state.ended < self.desks.len();
            let waited = self
                .ended
                .wait_timeout_while(lock(&self.state), TICK, is_running);
            let (state, waited) = waited.unwrap_or_else(PoisonError::into_inner);
            if !waited.timed_out() {
                return;
            }
            let is_due = |desk| {
                let desk = lock::<Desk<W>>(desk);
                desk.done.tasks > 0 && desk.done_from == state.turn
            };
            let due = self.desks.iter().position(is_due);
            drop(state);
            due.into_iter().for_each(|desk| self.submit(desk));
        }
    }

    fn work(&self, number: usize) {
        let _leaving = Leaving(self);
        let mut seat = Seat {
            number,
            budget: Budget::within(&self.pool, self.limits.memory - self.window),
            worker: None,
            piece: Piece::default(),
        };
        while let Some(issued) = self.find_work(&mut seat) {
            let finished = self.work_through(&mut seat, &issued);
            self.submit(number);
            lock(&self.desks[number]).assign(None, 0..0);
            if finished.is_none() {
                return;
            }
        }
    }

    /// Runs the tasks on the desk. Here and below, `None` means that the run was halted.
    fn work_through(&self, seat: &mut Seat<W>, issued: &Issued<W::Chunk>) -> Option<()> {
        let mut is_new_piece = true;
        loop {
            let mut desk = lock(&self.desks[seat.number]);
            desk.done.append(&mut seat.piece);
            let (task, is_full) = (desk.todo.next(), desk.done.bytes() > self.window / 128);
            drop(desk);
            let Some(task) = task else { return Some(()) };
            if is_full {
                self.submit(seat.number);
            }
            if is_full || is_new_piece || self.make_way.load(Relaxed) {
                let has_room = |it: &State<_>| it.waiting_bytes <= self.window || it.turn == task;
                drop(self.wait_for(seat, has_room)?);
            }
            self.complete(seat, issued, task)?;
            is_new_piece = false;
        }
    }

    /// Leaves the output of `task` in `seat.piece`, after as many attempts as that takes.
    fn complete(&self, seat: &mut Seat<W>, issued: &Issued<W::Chunk>, task: u64) -> Option<()> {
        let cancel = self.limits.cancel.as_ref().unwrap_or(&self.halt);
        while !cancel.is_cancelled() {
            match self.attempt(seat, issued, task, false) {
                Ok(()) => return Some(()),
                Err(Again::Later) => drop(self.wait_for(seat, |_| true)?),
                Err(Again::Alone) => {
                    let is_free = |it: &State<_>| it.turn == task && !self.make_way.load(Relaxed);
                    self.park(seat, is_free, || self.make_way.store(true, Relaxed))?;
                    let is_alone = |it: &State<_>| it.parked == self.desks.len();
                    self.park(seat, is_alone, || {})?;
                    let outcome = self.attempt(seat, issued, task, true);
                    self.park(seat, |_| true, || self.make_way.store(false, Relaxed))?;
                    return outcome.ok();
                }
            }
        }
        None
    }

    fn attempt(
        &self,
        seat: &mut Seat<W>,
        issued: &Issued<W::Chunk>,
        task: u64,
        is_alone: bool,
    ) -> Result<(), Again> {
        let is_fresh = seat.worker.is_none();
        let worker = seat
            .worker
            .get_or_insert_with(|| self.work.worker(&seat.budget));
        let mut has_turn = is_alone;
        let mut spill = |piece: &mut Piece<W::Tally>| {
            if !has_turn {
                self.submit(seat.number);
                let is_over = |it: &State<_>| it.turn == task || self.make_way.load(Relaxed);
                has_turn = self.wait(lock(&self.state), is_over)?.turn == task;
            }
            let full = has_turn.then(|| std::mem::take(piece))?;
            piece.text.reserve(full.text.len());
            self.write(full)
        };
        let stage = Stage {
            limits: &self.limits,
            budget: &seat.budget,
            is_fresh,
            is_alone,
            spill_at: self.window / 8,
        };
        let mut attempt = Attempt::new(stage, &mut seat.piece, &mut spill);
        let at = usize::try_from(task - issued.first).expect("a chunk is in memory");
        let outcome = self.work.run(worker, &issued.chunk, at, &mut attempt);
        if attempt.is_spent() {
            seat.worker = None;
        }
        match outcome {
            Ok(()) => seat.piece.tasks = 1,
            Err(_) => seat.piece = Piece::default(),
        }
        outcome
    }

    /// Puts tasks on the desk, unless there will be no more.
    fn find_work(&self, seat: &mut Seat<W>) -> Option<Arc<Issued<W::Chunk>>> {
        let can_pull = |state: &State<_>| {
            !(state.is_reading || state.is_exhausted)
                && state.waiting_bytes <= self.window
                && self.input_bytes.load(Relaxed) <= self.limits.memory / 16
        };
        let mut patience = Duration::ZERO;
        loop {
            let is_ready =
                |it: &State<_>| can_pull(it) || it.is_exhausted || self.oldest_backlog().is_some();
            let mut state = self.wait_for(seat, is_ready)?;
            if let Some(chunk) = &lock(&self.desks[seat.number]).chunk {
                return Some(chunk.clone());
            }
            if can_pull(&state) {
                state.is_reading = true;
                drop(state);
                let pulled = {
                    let (source, ramp) = &mut *lock(&self.source);
                    source.pull(ramp.next(), patience)
                };
                state = lock(&self.state);
                self.receive(&mut state, seat.number, pulled);
                patience = TICK;
            }
            let mut stolen = lock(&self.desks[seat.number]).chunk.clone();
            if stolen.is_none()
                && let Some(victim) = self.oldest_backlog()
            {
                let mut victim = lock(victim);
                let Range { start, end } = victim.todo;
                victim.todo.end = start.midpoint(end);
                stolen = victim.chunk.clone();
                drop(victim);
                lock(&self.desks[seat.number]).assign(stolen.clone(), start.midpoint(end)..end);
            }
            if stolen.is_some() || state.is_exhausted {
                return stolen;
            }
        }
    }

    /// The desk with the oldest task that has not been begun.
    fn oldest_backlog(&self) -> Option<&Mutex<Desk<W>>> {
        let oldest = |desk| Some((lock::<Desk<W>>(desk).todo.clone().next()?, desk));
        let desks = self.desks.iter().filter_map(oldest);
        desks.min_by_key(|it| it.0).map(|it| it.1)
    }

    fn receive(
        &self,
        state: &mut State<W::Tally>,
        desk: usize,
        pulled: io::Result<Next<Load<W::Chunk>>>,
    ) {
        state.is_reading = false;
        match pulled {
            Ok(Next::Pending) => return,
            Ok(Next::Ready(load)) => {
                let first = state.issued;
                state.issued += load.tasks as u64;
                state.is_exhausted = load.is_last;
                self.input_bytes.fetch_add(load.bytes, Relaxed);
                let issued = Issued {
                    chunk: load.chunk,
                    first,
                    bytes: load.bytes,
                    account: self.input_bytes.clone(),
                };
                lock(&self.desks[desk]).assign(Some(Arc::new(issued)), first..state.issued);
            }
            Ok(Next::End) => state.is_exhausted = true,
            Err(error) => {
                state.is_exhausted = true;
                state.error.get_or_insert(error);
            }
        }
        self.changed.notify_all();
    }

    /// Queues what a desk has finished, and writes whatever has its turn.
    fn submit(&self, desk: usize) {
        let mut state = lock(&self.state);
        let mut desk = lock(&self.desks[desk]);
        if desk.done.tasks == 0 {
            return;
        }
        let (first, piece) = (desk.done_from, std::mem::take(&mut desk.done));
        desk.done_from += piece.tasks;
        drop(desk);
        state.waiting_bytes += piece.bytes();
        state.waiting.insert(first, piece);
        // The turn moves on only after the write, so there is one writer at a time.
        while let turn = state.turn
            && let Some(piece) = state.waiting.remove(&turn)
        {
            drop(state);
            let (tasks, bytes) = (piece.tasks, piece.bytes());
            if self.write(piece).is_none() {
                return;
            }
            state = lock(&self.state);
            state.turn += tasks;
            state.waiting_bytes -= bytes;
            self.changed.notify_all();
        }
    }

    fn write(&self, piece: Piece<W::Tally>) -> Option<()> {
        let written = lock(&self.sink)(piece);
        written.map_err(|error| self.stop(Some(error))).ok()
    }

    fn stop(&self, error: Option<io::Error>) {
        let mut state = lock(&self.state);
        state.error = error.or(state.error.take());
        self.halt.cancel();
        self.changed.notify_all();
    }

    /// Waits until `is_ready`, making way for any task that wants to run alone.
    fn wait_for(
        &self,
        seat: &mut Seat<W>,
        is_ready: impl Fn(&State<W::Tally>) -> bool,
    ) -> Option<MutexGuard<'_, State<W::Tally>>> {
        loop {
            let is_over = |state: &State<_>| self.make_way.load(Relaxed) || is_ready(state);
            let state = self.wait(lock(&self.state), is_over)?;
            if !self.make_way.load(Relaxed) {
                return Some(state);
            }
            drop(state);
            self.park(seat, |_| !self.make_way.load(Relaxed), || {})?;
        }
    }

    /// Holds no memory until `is_over`, and at that moment calls `then`.
    fn park(
        &self,
        seat: &mut Seat<W>,
        is_over: impl Fn(&State<W::Tally>) -> bool,
        then: impl FnOnce(),
    ) -> Option<()> {
        seat.worker = None;
        self.submit(seat.number);
        let mut state = lock(&self.state);
        state.parked += 1;
        self.changed.notify_all();
        let mut state = self.wait(state, is_over)?;
        state.parked -= 1;
        then();
        self.changed.notify_all();
        Some(())
    }

    fn wait<'a>(
        &self,
        state: MutexGuard<'a, State<W::Tally>>,
        is_over: impl Fn(&State<W::Tally>) -> bool,
    ) -> Option<MutexGuard<'a, State<W::Tally>>> {
        let goes_on = |state: &mut State<_>| !self.halt.is_cancelled() && !is_over(state);
        let state = self.changed.wait_while(state, goes_on);
        state.ok().filter(|_| !self.halt.is_cancelled())
    }
}

/// Counts a worker out, also when it panics.
struct Leaving<'a, 'shared, 'sink, W: Work>(&'a Shared<'shared, 'sink, W>);

impl<W: Work> Drop for Leaving<'_, '_, '_, W> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(None);
        }
        let mut state = lock(&self.0.state);
        state.parked += 1;
        state.ended += 1;
        self.0.changed.notify_all();
        self.0.ended.notify_all();
    }
}
