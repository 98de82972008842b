//! Loom models of the gate, the progress table and the wake-ups, on the code that ships.
//!
//! Each task writes a plain cell and reads those of its dependencies, so loom reports a missing
//! happens-before edge as a data race, and a lost wake-up as a deadlock.

use std::sync::Arc;
use std::time::Duration;

use crate::crew::Crew;
use crate::items::Items;
use crate::outcome::{Lowest, Outcome};
use crate::sync::{AtomicUsize, UnsafeCell};
use crate::tables::{Head, Tables};
use crate::{Control, GraphBuilder, Overheads, Progress, RunError, Schedule};

const OVERHEADS: Overheads =
    Overheads { handover: 200.0, byte: 0.03, task: 30.0, run: 1000.0, wake: 50e3, stall: 3e6 };

/// How often each task has run.
struct Counts(Vec<UnsafeCell<u32>>);

// SAFETY: loom checks every access, and fails the model before one that would race.
unsafe impl Sync for Counts {}

impl Counts {
    fn new(tasks: usize) -> Self {
        Self((0..tasks).map(|_| UnsafeCell::new(0)).collect())
    }

    fn add(&self, task: usize) {
        // SAFETY: as for `Sync`.
        self.0[task].with_mut(|count| unsafe { *count += 1 });
    }

    fn get(&self, task: usize) -> u32 {
        // SAFETY: as for `Sync`.
        self.0[task].with(|count| unsafe { *count })
    }
}

/// Explores `caller` with a crew of `workers`, up to `preemptions` forced switches of thread.
fn model(workers: usize, preemptions: usize, caller: impl Fn(&Arc<Crew>) + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(move || {
        let crew = Arc::new(Crew::new(workers, Duration::ZERO));
        let spawn = |worker| {
            let crew = Arc::clone(&crew);
            loom::thread::spawn(move || crew.serve(worker))
        };
        let helpers: Vec<_> = (1..workers).map(spawn).collect();
        caller(&crew);
        crew.dismiss();
        helpers.into_iter().for_each(|helper| helper.join().unwrap());
    });
}

/// A run of the graph with these dependency lists on `tables` tables.
#[derive(Clone, Copy)]
struct Run {
    dependencies: &'static [&'static [u32]],
    tables: usize,
    workers: usize,
    strict: bool,
    failing: &'static [usize],
}

const DIAMOND: Run = Run {
    dependencies: &[&[], &[0], &[0], &[1, 2]],
    tables: 2,
    workers: 2,
    strict: false,
    failing: &[],
};
const PAIR: Run = Run { dependencies: &[&[], &[]], ..DIAMOND };
const FORK: Run = Run { dependencies: &[&[], &[0], &[0]], ..DIAMOND };
const JOIN: Run = Run { dependencies: &[&[], &[], &[0, 1]], ..DIAMOND };
const FAN: Run = Run { dependencies: &[&[], &[0], &[0], &[0]], tables: 3, ..DIAMOND };

impl Run {
    fn check(self, crew: &Crew, progress: &mut Progress) {
        let mut builder = GraphBuilder::new();
        self.dependencies.iter().for_each(|list| _ = builder.add_after(1e6, list.iter().copied()));
        let graph = builder.finish();
        let schedule = Schedule::spread(&graph, self.tables, OVERHEADS).unwrap();
        assert_eq!(schedule.workers(), self.tables);
        let (counts, errors) = (Counts::new(graph.len()), Lowest::new());
        let task = |_, task: usize| {
            assert!(self.dependencies[task].iter().all(|&d| counts.get(d as usize) == 1));
            let fails = self.failing.contains(&task);
            if fails {
                errors.offer(task, task)
            } else {
                counts.add(task)
            }
            !fails
        };
        let outcome = Outcome::new(&task, Control::default());
        let job = Tables {
            graph: &graph,
            schedule: &schedule,
            stamps: progress.begin(graph.len()),
            heads: &(0..self.tables).map(|_| Head::default()).collect::<Vec<_>>(),
            strict: self.strict,
            execute: &|worker, task| _ = outcome.attempt(worker, task),
        };
        // SAFETY: a model has one caller.
        unsafe { crew.lead(&job, self.workers) };
        let lowest = match outcome.into_result(&errors) {
            Ok(()) => None,
            Err(RunError::Task(task)) => Some(task),
            Err(other) => panic!("{other}"),
        };
        assert_eq!(lowest, self.failing.first().copied());
        assert!((0..lowest.unwrap_or(graph.len())).all(|task| counts.get(task) == 1));
    }

    fn explore(self, preemptions: usize) {
        model(self.workers, preemptions, move |crew| self.check(crew, &mut Progress::new(0)));
    }
}

#[test]
fn strict_workers_wake_each_other_and_see_their_dependencies() {
    Run { strict: true, ..DIAMOND }.explore(2);
}

#[test]
fn helping_workers_run_each_task_once() {
    FORK.explore(1);
    JOIN.explore(1);
}

#[test]
fn a_table_with_no_worker_is_finished_by_the_others() {
    Run { dependencies: &[&[], &[], &[]], ..FAN }.explore(1);
}

#[test]
fn two_sleepers_are_both_woken() {
    Run { workers: 3, strict: true, ..FAN }.explore(1);
}

#[test]
fn the_lowest_failure_wins_and_its_dependents_are_skipped() {
    Run { failing: &[0, 1], ..PAIR }.explore(2);
    Run { failing: &[2], strict: true, ..DIAMOND }.explore(2);
}

#[test]
fn a_helper_late_for_one_run_joins_the_next() {
    model(2, 2, |crew| {
        let mut progress = Progress::new(2);
        PAIR.check(crew, &mut progress);
        Run { strict: true, ..PAIR }.check(crew, &mut progress);
    });
}

/// A strict run needs its helper, so a retirement that slipped past a claim would be a deadlock.
#[test]
fn helpers_never_retire_under_a_caller_that_has_claimed_them() {
    model(2, 2, |crew| {
        let watched = Arc::clone(crew);
        let watcher =
            loom::thread::spawn(move || watched.retire_if_idle_since(watched.tenure.mark()));
        if crew.tenure.claim() {
            Run { strict: true, ..PAIR }.check(crew, &mut Progress::new(2));
            crew.tenure.release();
        }
        watcher.join().unwrap();
    });
}

#[test]
fn items_are_finished_and_visible_when_the_run_returns() {
    model(2, 2, |crew| {
        let counts = Counts::new(2);
        let execute = &|_, item| {
            counts.add(item);
            true
        };
        for round in 1..=2 {
            // SAFETY: a model has one caller.
            unsafe { crew.lead(&Items { count: 2, next: AtomicUsize::new(0), execute }, 2) };
            assert_eq!([counts.get(0), counts.get(1)], [round; 2]);
        }
    });
}
