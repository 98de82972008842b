//! Independent jobs over the ranks.
//!
//! Every rank runs a local batch whose teams ask for the number of their next job. The calling
//! thread does nothing but talk: on rank 0 it hands out the numbers, so that rank works too.

use super::failure::{decode, encode};
use super::host::{allows_threads, share_cores};
use super::wire::{Item, Wire};
use crate::batch::{self, Job, Split};
use crate::matrix::try_reserve;
use crate::{Error, Options, Result};
use mpi::traits::{Communicator, Equivalence};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};

/// What a rank tells rank 0.
const WANTS_A_JOB: u64 = 0;
const HAS_FINISHED: u64 = 1;

type Task<'a, T> = dyn Fn(&mut Job<'_>) -> Result<Vec<T>> + Sync + 'a;

/// The jobs that one rank has run, by number.
type Finished<T> = Vec<(usize, Result<Vec<T>>)>;

/// A [`batch::Batch`] on every rank of a communicator, all taking jobs from one queue.
///
/// Initialize MPI with `Threading::Funneled` or more. Under `Single` no thread is free to hand out
/// jobs: each rank then has one team of one thread, whatever the split, and takes a fixed share.
pub struct Batch {
    wire: Wire,
    /// Whether every rank may have a second thread.
    has_threads: bool,
    local: batch::Batch,
}

impl Batch {
    /// Plans this rank's teams, as [`batch::Batch::new`] does.
    ///
    /// # Errors
    /// An option or the split is out of range.
    pub fn new(communicator: &impl Communicator, options: &Options, split: Split) -> Result<Self> {
        let wire = Wire::new(communicator);
        let has_threads = wire.gather([u8::from(allows_threads())]).iter().all(|own| *own == [1]);
        let split = if allows_threads() { split } else { Split::Teams(1) };
        let local = wire.agree(batch::Batch::new(&share_cores(&wire, options)?, split))?;
        Ok(Self { wire, has_threads, local })
    }

    /// Calls `task` once for each of `jobs` jobs, on whichever rank is free. A job makes or reads
    /// its own matrix, given [`Job::index`], and returns any number of numbers.
    ///
    /// Every rank gets all results, in the jobs' order. A job that fails or panics leaves the
    /// others intact.
    ///
    /// # Errors
    /// The ranks differ in `jobs`, a rank cannot start its teams, or the results do not fit in memory.
    pub fn run<T: Equivalence + Copy + Default + Send + 'static>(
        &mut self,
        jobs: usize,
        task: impl Fn(&mut Job<'_>) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<Result<Vec<T>>>> {
        let Self { wire, has_threads, local } = self;
        wire.check_same("their numbers of jobs", jobs as u64)?;
        let mut results = Vec::new();
        wire.agree(try_reserve(&mut results, jobs))?;
        results.resize_with(jobs, || Err(Error::Cancelled));
        let run = if *has_threads { run_from_queue } else { run_fixed_share };
        let finished = run(wire, local, jobs, &task);
        let mut finished = wire.agree(finished)?;
        for rank in 0..wire.ranks {
            let own = if rank == wire.rank { std::mem::take(&mut finished) } else { Vec::new() };
            publish(wire, rank, own, &mut results)?;
        }
        Ok(results)
    }
}

/// Runs jobs on a new thread, while this one asks for them or hands them out.
fn run_from_queue<T: Send>(
    wire: &Wire,
    local: &mut batch::Batch,
    jobs: usize,
    task: &Task<'_, T>,
) -> Result<Finished<T>> {
    let (next, (asker, questions)) = (AtomicUsize::new(0), channel());
    let asker = (wire.rank > 0).then_some(asker);
    let queue = Queue { jobs, next: &next, stride: 1, asker, is_empty: AtomicBool::new(false) };
    let share = jobs.div_ceil(wire.ranks);
    std::thread::scope(|scope| {
        let working =
            std::thread::Builder::new().spawn_scoped(scope, || queue.drain(local, share, task));
        if wire.rank == 0 {
            hand_out(wire, &next)
        } else {
            relay(wire, questions)
        }
        let working = working
            .map_err(|cause| Error::Unavailable(format!("could not start a thread: {cause}")))?;
        working.join().unwrap_or_else(|panic| Err(describe(&*panic)))
    })
}

/// Runs on this thread the jobs that fall to this rank in turn.
fn run_fixed_share<T: Send>(
    wire: &Wire,
    local: &mut batch::Batch,
    jobs: usize,
    task: &Task<'_, T>,
) -> Result<Finished<T>> {
    let (next, stride) = (&AtomicUsize::new(wire.rank), wire.ranks);
    let queue = Queue { jobs, next, stride, asker: None, is_empty: AtomicBool::new(false) };
    queue.drain(local, jobs.div_ceil(wire.ranks), task)
}

/// Where a rank's teams get their jobs.
struct Queue<'a> {
    jobs: usize,
    /// The next job, on a rank that asks no other.
    next: &'a AtomicUsize,
    stride: usize,
    /// On other ranks: takes the way back for an answer.
    asker: Option<Sender<Sender<usize>>>,
    is_empty: AtomicBool,
}

impl Queue<'_> {
    fn pop(&self) -> Option<usize> {
        let index = match &self.asker {
            _ if self.is_empty.load(Relaxed) => return None,
            Some(asker) => {
                let (answer, answered) = channel();
                asker.send(answer).ok().and_then(|()| answered.recv().ok())?
            }
            None => self.next.fetch_add(self.stride, Relaxed),
        };
        self.is_empty.fetch_or(index >= self.jobs, Relaxed);
        (index < self.jobs).then_some(index)
    }

    /// Runs jobs until none is left, on the teams that suit `share` jobs.
    fn drain<T: Send>(
        self,
        local: &mut batch::Batch,
        share: usize,
        task: &Task<'_, T>,
    ) -> Result<Finished<T>> {
        let lists = local.run(share, |job| {
            let mut finished = Vec::new();
            while let Some(index) = job.go_on_with(|| self.pop()) {
                let outcome = catch_unwind(AssertUnwindSafe(|| task(job)));
                finished.push((index, outcome.unwrap_or_else(|panic| Err(describe(&*panic)))));
            }
            Ok(finished)
        })?;
        // A team that is cancelled has taken no job.
        let started = lists.into_iter().filter(|list| !matches!(list, Err(Error::Cancelled)));
        Ok(started.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

fn describe(panic: &(dyn std::any::Any + Send)) -> Error {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    let message = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Error::Internal(format!("a task panicked: {message}"))
}

/// Answers the other ranks until all have finished.
fn hand_out(wire: &Wire, next: &AtomicUsize) {
    let mut working = wire.ranks - 1;
    while working > 0 {
        match wire.hear() {
            (WANTS_A_JOB, rank) => wire.tell(rank, next.fetch_add(1, Relaxed) as u64),
            _ => working -= 1,
        }
    }
}

/// Passes the teams' questions on to rank 0, until the queue is dropped.
fn relay(wire: &Wire, questions: Receiver<Sender<usize>>) {
    for answer in questions {
        wire.tell(0, WANTS_A_JOB);
        // The team that asked is waiting, so this cannot fail.
        _ = answer.send(wire.hear().0 as usize);
    }
    wire.tell(0, HAS_FINISHED);
}

/// Enters the jobs that `rank` has run in everyone's results.
fn publish<T: Item>(
    wire: &Wire,
    rank: usize,
    own: Finished<T>,
    results: &mut [Result<Vec<T>>],
) -> Result<()> {
    // For each job: its number, and the lengths of its numbers and of its error.
    let (mut table, mut numbers, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    let len = own.iter().flat_map(|(_, result)| result).map(Vec::len).sum();
    wire.agree(try_reserve(&mut numbers, len))?;
    for (index, result) in own {
        let (values, error) = result.map_or_else(|error| (vec![], encode(&error)), |v| (v, vec![]));
        table.extend([index, values.len(), error.len()].map(|word| word as u64));
        numbers.extend(values);
        errors.extend(error);
    }
    let table = wire.broadcast(rank, table)?;
    let (numbers, errors) = (wire.broadcast(rank, numbers)?, wire.broadcast(rank, errors)?);
    let (mut numbers, mut errors) = (&numbers[..], &errors[..]);
    wire.agree(table.as_chunks().0.iter().try_for_each(|&[index, count, bytes]| {
        let (mut values, error, given);
        (given, numbers) = numbers.split_at(count as usize);
        (error, errors) = errors.split_at(bytes as usize);
        values = Vec::new();
        try_reserve(&mut values, given.len())?;
        values.extend_from_slice(given);
        results[index as usize] = if error.is_empty() { Ok(values) } else { Err(decode(error)) };
        Ok::<_, Error>(())
    }))
}

impl std::fmt::Debug for Batch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch").field("local", &self.local).finish_non_exhaustive()
    }
}
