//! Runs that succeed, fail, panic and are cancelled.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::thread;
use std::time::Duration;

use rand::Rng;
use tilechol_scheduler::{Control, GraphBuilder, Pool, Progress, RunError, Schedule, Trace};

use crate::support::{
    DEAR, OVERHEADS, checked_run, independent, on_every_worker, random_graph, run_whole, seeded,
};

#[test]
fn every_task_runs_once_after_its_dependencies_up_to_the_lowest_failure() {
    let pools = [1, 2, 3, 8, 32].map(Pool::new);
    let mut progress = Progress::new(0);
    for seed in 0..1500 {
        let mut rng = seeded(seed);
        let graph = random_graph(&mut rng, 80);
        let pool = &pools[rng.random_range(0..pools.len())];
        let schedule = Schedule::spread(&graph, rng.random_range(1..40), OVERHEADS).unwrap();
        let control = Control { strict: rng.random_ratio(1, 30), ..Control::default() };
        let failing: [u32; 3] = std::array::from_fn(|_| rng.random_range(0..240));
        // Now and then a task takes long enough for the other workers to fall asleep.
        let slow = rng.random_range(0..400);
        let (result, ran) =
            checked_run(pool, &graph, &schedule, &mut progress, control, |_, task| {
                if task == slow {
                    thread::sleep(Duration::from_millis(2));
                }
                if failing.contains(&task) { Err(task) } else { Ok(()) }
            });
        let lowest = failing.into_iter().fold(graph.len(), |low, task| low.min(task as usize));
        match result {
            Ok(()) => assert_eq!(lowest, graph.len(), "seed {seed}"),
            Err(RunError::Task(task)) => assert_eq!(task as usize, lowest, "seed {seed}"),
            Err(other) => panic!("seed {seed}: {other}"),
        }
        assert!(ran[..lowest].iter().all(|&ran| ran), "seed {seed}");
    }
}

#[test]
fn a_strict_run_follows_the_tables_and_is_traced_and_counted() {
    let pool = Pool::new(4);
    for seed in 0..20 {
        let graph = random_graph(&mut seeded(seed), 60);
        let schedule = Schedule::spread(&graph, 4, OVERHEADS).unwrap();
        let (trace, done) = (Trace::new(), AtomicU64::new(0));
        let control =
            Control { strict: true, trace: Some(&trace), done: Some(&done), ..Control::default() };
        let mut progress = Progress::new(graph.len());
        checked_run(&pool, &graph, &schedule, &mut progress, control, |_, _| Ok(())).0.unwrap();
        assert_eq!(done.into_inner() as f64, graph.total_cost());
        for worker in 0..schedule.workers() {
            let events: Vec<_> =
                trace.events().into_iter().filter(|e| e.worker == worker).collect();
            assert!(events.iter().map(|event| &event.task).eq(schedule.tasks_of(worker)));
            assert!(events.windows(2).all(|pair| pair[0].end <= pair[1].start));
        }
    }
}

#[test]
fn others_take_the_tasks_of_a_worker_that_is_held_up() {
    let graph = independent(30, DEAR);
    let schedule = Schedule::new(&graph, 3, OVERHEADS).unwrap();
    let finished = AtomicU32::new(0);
    let task = |_, task| {
        while task == 1 && finished.load(Relaxed) < 29 {
            thread::yield_now();
        }
        finished.fetch_add(1, Relaxed);
        Ok::<_, ()>(())
    };
    Pool::new(3).run(&graph, &schedule, &mut Progress::new(30), Control::default(), task).unwrap();
    assert_eq!(finished.into_inner(), 30);
}

#[test]
fn a_panic_on_any_worker_is_an_error_and_the_pool_stays_usable() {
    let pool = Pool::new(3);
    for culprit in 0..3 {
        let result = on_every_worker(&pool, |worker| assert!(worker != culprit, "worker {worker}"));
        assert!(
            matches!(result, Err(RunError::Panicked(text)) if text == format!("worker {culprit}"))
        );
        run_whole(&pool, culprit as u64, true);
    }
}

#[test]
fn the_lower_of_a_panic_and_an_error_is_returned() {
    for pool in [1, 4].map(Pool::new) {
        let run = |panics, fails| {
            pool.for_each(10, |_, item| {
                assert!(item != panics, "literal");
                if item == fails { Err(item) } else { Ok(()) }
            })
        };
        assert!(matches!(run(3, 4), Err(RunError::Panicked(text)) if text == "literal"));
        assert!(matches!(run(4, 3), Err(RunError::Task(3))));
    }
}

#[test]
fn no_task_starts_after_cancellation() {
    let mut builder = GraphBuilder::new();
    let first = builder.add_after(DEAR, []);
    (0..20).for_each(|_| _ = builder.add_after(DEAR, [first]));
    let graph = builder.finish();
    for (workers, strict) in [(1, false), (4, false), (4, true)] {
        let (pool, schedule) =
            (Pool::new(workers), Schedule::new(&graph, workers, OVERHEADS).unwrap());
        let cancel = AtomicBool::new(false);
        let control = Control { strict, cancel: Some(&cancel), ..Control::default() };
        let (result, ran) =
            checked_run(&pool, &graph, &schedule, &mut Progress::new(21), control, |_, _| {
                thread::sleep(Duration::from_millis(2));
                cancel.store(true, Relaxed);
                Ok(())
            });
        assert!(matches!(result, Err(RunError::Cancelled)));
        assert!(ran[0] && !ran[1..].contains(&true));
        run_whole(&pool, 1, strict);
    }
}

#[test]
fn for_each_visits_every_item_once_up_to_the_lowest_failure() {
    for pool in [0, 1, 2, 7].map(Pool::new) {
        for (count, failing) in [(0, 0), (1, 1), (3, 3), (500, 500), (500, 0), (500, 123)] {
            let visits: Vec<_> = (0..count).map(|_| AtomicU32::new(0)).collect();
            let result = pool.for_each(count, |worker, item| {
                assert!(worker < pool.workers().min(count));
                visits[item].fetch_add(1, Relaxed);
                if item >= failing { Err(item) } else { Ok(()) }
            });
            assert_eq!(result.is_ok(), failing == count);
            assert!(
                result.is_ok() || matches!(result, Err(RunError::Task(item)) if item == failing)
            );
            assert!(visits[..failing].iter().all(|count| count.load(Relaxed) == 1));
        }
    }
}

#[test]
fn a_nested_run_on_the_same_pool_finishes() {
    let pool = Pool::new(3);
    on_every_worker(&pool, |worker| run_whole(&pool, worker as u64, true)).unwrap();
}

#[test]
fn many_threads_share_one_pool() {
    let pool = Pool::new(3);
    thread::scope(|scope| {
        for caller in 0..6 {
            let pool = &pool;
            scope.spawn(move || {
                (0..100).for_each(|k| run_whole(pool, caller * 100 + k, k % 20 == 0))
            });
        }
    });
}

#[test]
fn runs_start_from_inside_a_rayon_pool() {
    let pool = Pool::new(3);
    let rayon = rayon_core::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    rayon.scope(|scope| {
        for seed in 0..30 {
            let pool = &pool;
            scope.spawn(move |_| run_whole(pool, seed, seed % 5 == 0));
        }
    });
}

#[test]
fn timed_runs_leave_out_a_worker_that_only_holds_them_up() {
    const RUNS: u32 = 200;
    let (graph, pool, mut progress) = (independent(2, 1e5), Pool::new(2), Progress::new(2));
    let schedule = Schedule::new(&graph, 2, OVERHEADS).unwrap();
    let (control, helped) = (Control { timed: true, ..Control::default() }, AtomicU32::new(0));
    let task = |worker, _| {
        helped.fetch_add(worker as u32, Relaxed);
        thread::sleep(Duration::from_micros([300, 30_000][worker]));
        Ok::<_, ()>(())
    };
    (0..RUNS).for_each(|_| pool.run(&graph, &schedule, &mut progress, control, task).unwrap());
    assert!(helped.into_inner() < RUNS / 2);
}

#[test]
fn a_lone_short_run_stays_on_the_caller() {
    let graph = independent(2, 10_000.0);
    let schedule = Schedule::new(&graph, 2, OVERHEADS).unwrap();
    assert_eq!(schedule.workers(), 2);
    let task = |worker, _| {
        thread::sleep(Duration::from_millis(20));
        if worker == 0 { Ok(()) } else { Err(worker) }
    };
    Pool::new(2).run(&graph, &schedule, &mut Progress::new(2), Control::default(), task).unwrap();
}
