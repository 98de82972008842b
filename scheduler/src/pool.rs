//! The pool: owns the helper threads and lends them to one run at a time.
//!
//! Whoever holds the lock on the threads leads the crew. Nobody waits for that lock: a second
//! caller works alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;
use std::{fmt, io, mem, process, thread};

use crate::backoff::{CROWDED_SPIN, SPIN};
use crate::crew::{Crew, Work};
use crate::items::Items;
use crate::ledger::Ledger;
use crate::outcome::{Lowest, Outcome};
use crate::streak::Streak;
use crate::sync::AtomicUsize;
use crate::tables::{Head, Tables};
use crate::{
    Control, MAX_WORKERS, Placement, Progress, RunError, Schedule, TaskGraph, default_workers,
};

/// Persistent workers. The caller of a run is worker 0; the others are threads that start with the
/// first run that needs them and are joined when the pool is dropped. In a process with many pools,
/// those of an idle one end, and start again with its next run.
pub struct Pool {
    workers: usize,
    placement: Option<Placement>,
    threads: Mutex<Option<Threads>>,
}

impl Pool {
    /// A pool of `workers` workers (at least one), free to run wherever the thread that starts
    /// them may.
    pub fn new(workers: usize) -> Self {
        Self { workers: workers.clamp(1, MAX_WORKERS), placement: None, threads: Mutex::new(None) }
    }

    /// A pool whose threads are bound as `placement` says. The caller is not: it can bind itself
    /// with [`Placement::bind_caller`].
    pub fn with_placement(placement: Placement) -> Self {
        Self { placement: Some(placement.clone()), ..Self::new(placement.workers()) }
    }

    /// The number of workers, the caller included.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// The placement that the pool was made with.
    pub fn placement(&self) -> Option<&Placement> {
        self.placement.as_ref()
    }

    /// Calls `task(worker, id)` once for each task of `graph`, after its dependencies and seeing
    /// all they wrote. Calls with the same `worker` never overlap, and `worker` is below the worker
    /// counts of both the schedule and the pool.
    ///
    /// After a failure, tasks with higher ids are skipped; the lowest failure is returned.
    ///
    /// # Panics
    /// If `schedule` was made for a graph of another size.
    pub fn run<E: Send>(
        &self,
        graph: &TaskGraph,
        schedule: &Schedule,
        progress: &mut Progress,
        control: Control<'_>,
        task: impl Fn(usize, u32) -> Result<(), E> + Sync,
    ) -> Result<(), RunError<E>> {
        let errors = Lowest::new();
        let task = |worker, id| task(worker, id as u32).map_err(|e| errors.offer(id, e)).is_ok();
        let outcome = Outcome::new(&task, control);
        self.run_graph(graph, schedule, progress, control, &outcome).map_err(RunError::Spawn)?;
        outcome.into_result(&errors)
    }

    /// Calls `task(worker, item)` for each of `count` independent items, handing them out in
    /// ascending order to whichever worker is free. Workers and failures are as in [`Self::run`].
    pub fn for_each<E: Send>(
        &self,
        count: usize,
        task: impl Fn(usize, usize) -> Result<(), E> + Sync,
    ) -> Result<(), RunError<E>> {
        let errors = Lowest::new();
        let task = |worker, item| task(worker, item).map_err(|e| errors.offer(item, e)).is_ok();
        let outcome = Outcome::new(&task, Control::default());
        self.run_items(count, &outcome).map_err(RunError::Spawn)?;
        outcome.into_result(&errors)
    }

    fn run_graph(
        &self,
        graph: &TaskGraph,
        schedule: &Schedule,
        progress: &mut Progress,
        Control { strict, timed, .. }: Control<'_>,
        outcome: &Outcome<'_>,
    ) -> io::Result<()> {
        assert_eq!(schedule.task_count(), graph.len(), "the schedule is of another graph");
        let workers = self.workers.min(schedule.workers());
        let alone = || _ = graph.ids().all(|task| outcome.attempt_observed(graph, 0, task));
        let mut lease = self.lease(workers)?;
        let Some(threads) = lease.threads() else {
            alone();
            return Ok(());
        };
        let (predicted, overheads, start) =
            (schedule.total(), schedule.overheads(), Instant::now());
        let timed = timed && !strict && Ledger::is_needed(predicted, overheads);
        let allowed = !timed || progress.ledgers.current().allows_sharing();
        let gain = if strict { f64::INFINITY } else { schedule.gain() };
        let shares = allowed && threads.streak.pays(gain, overheads.wake, start);
        if shares {
            let job = Tables {
                graph,
                schedule,
                stamps: progress.begin(graph.len()),
                heads: rewound(&mut threads.heads, schedule.workers()),
                strict: strict && workers == schedule.workers(),
                execute: &|worker, task| _ = outcome.attempt_observed(graph, worker, task as u32),
            };
            threads.helpers.lead(&job, workers);
        } else {
            alone();
        }
        let end = Instant::now();
        if allowed {
            threads.streak.end_run(end);
        }
        if timed && outcome.is_whole() {
            let (ledger, time) = (progress.ledgers.current(), (end - start).as_secs_f64() * 1e9);
            if shares {
                ledger.add_shared(time, predicted, overheads)
            } else {
                ledger.add_alone(time)
            }
        }
        Ok(())
    }

    fn run_items(&self, count: usize, outcome: &Outcome<'_>) -> io::Result<()> {
        let workers = self.workers.min(count);
        let execute = &|worker, item| outcome.attempt(worker, item);
        match self.lease(workers)?.threads() {
            Some(threads) => {
                threads.helpers.lead(&Items { count, next: AtomicUsize::new(0), execute }, workers);
            }
            None => _ = (0..count).all(|item| execute(0, item)),
        }
        Ok(())
    }

    fn is_crowded(&self) -> bool {
        self.placement
            .as_ref()
            .map_or_else(|| self.workers > default_workers(), Placement::is_crowded)
    }

    /// The right to lead `workers` workers, unless one is enough or the threads are busy.
    ///
    /// It starts the threads that are missing: in a forked child or after they retired, all.
    fn lease(&self, workers: usize) -> io::Result<Lease<'_>> {
        let mut slot = match (workers > 1).then(|| self.threads.try_lock()) {
            Some(Ok(guard)) => guard,
            Some(Err(TryLockError::Poisoned(poisoned))) => poisoned.into_inner(),
            Some(Err(TryLockError::WouldBlock)) | None => return Ok(Lease(None)),
        };
        slot.take_if(|threads| !threads.helpers.claim());
        let threads = slot.get_or_insert_with(|| Threads {
            helpers: Helpers::claimed(self.workers, self.is_crowded()),
            heads: Vec::with_capacity(self.workers),
            streak: Streak::default(),
        });
        let started = threads.helpers.start(workers, self.placement.as_ref());
        let lease = Lease(Some(slot));
        started.map(|()| lease)
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").field("workers", &self.workers).finish_non_exhaustive()
    }
}

/// The lock on a pool's threads and the claim that keeps them from retiring, or neither.
struct Lease<'a>(Option<MutexGuard<'a, Option<Threads>>>);

impl Lease<'_> {
    fn threads(&mut self) -> Option<&mut Threads> {
        self.0.as_mut()?.as_mut()
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if let Some(threads) = self.threads() {
            threads.helpers.crew.tenure.release();
        }
    }
}

/// What only the leader of a run may touch.
struct Threads {
    helpers: Helpers,
    heads: Vec<Head>,
    streak: Streak,
}

/// The first `tables` heads, each at the start of its table.
fn rewound(heads: &mut Vec<Head>, tables: usize) -> &[Head] {
    if heads.len() < tables {
        heads.resize_with(tables, Head::default);
    }
    heads[..tables].iter().for_each(|head| head.store(0, Relaxed));
    &heads[..tables]
}

/// The threads of workers 1 and up.
struct Helpers {
    crew: Arc<Crew>,
    handles: Vec<JoinHandle<()>>,
    process: u32,
}

impl Helpers {
    fn claimed(workers: usize, crowded: bool) -> Self {
        let spin = if crowded { CROWDED_SPIN } else { SPIN };
        let crew = Arc::new(Crew::new(workers, spin));
        crew.tenure.claim();
        Self { crew, handles: Vec::new(), process: process::id() }
    }

    /// Returns whether the threads still exist.
    fn claim(&self) -> bool {
        !self.is_inherited() && self.crew.tenure.claim()
    }

    /// Whether this is a copy made by `fork`, whose threads exist only in the parent.
    fn is_inherited(&self) -> bool {
        self.process != process::id()
    }

    /// Starts the threads that are missing for `workers` workers.
    fn start(&mut self, workers: usize, placement: Option<&Placement>) -> io::Result<()> {
        let mut missing = self.handles.len() + 1..workers;
        if missing.is_empty() {
            return Ok(());
        }
        let (started, start) = mpsc::channel::<()>();
        let outcome = missing.try_for_each(move |worker| {
            let (crew, started, placement) =
                (Arc::clone(&self.crew), started.clone(), placement.cloned());
            let builder = thread::Builder::new().name(format!("tilechol-{worker}"));
            self.handles.push(builder.spawn(move || {
                let _binding = placement.map(|placement| placement.bind(worker));
                drop(started);
                crew.serve(worker);
            })?);
            self.crew.tenure.enrol();
            self.crew.alert_watcher();
            Ok(())
        });
        // A starting thread allocates and takes locks; a later run or `fork` must not meet that.
        _ = start.recv();
        outcome
    }

    fn lead(&mut self, job: &dyn Work, workers: usize) {
        // SAFETY: only this method leads this crew, and it borrows `self` exclusively.
        unsafe { self.crew.lead(job, workers) }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        let handles = mem::take(&mut self.handles);
        if self.is_inherited() {
            // There is nobody to join, and the crew's locks may be held for ever. The absent
            // threads' references keep the crew from being freed.
            handles.into_iter().for_each(mem::forget);
            return self.crew.tenure.strike_off();
        }
        self.crew.dismiss();
        handles.into_iter().for_each(|handle| _ = handle.join());
    }
}
