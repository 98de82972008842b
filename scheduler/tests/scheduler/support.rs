//! Seeded graphs, and a run that checks the scheduler's promises from inside its tasks.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol_scheduler::{
    Control, GraphBuilder, Overheads, Pool, Progress, RunError, Schedule, TaskGraph,
};

pub const OVERHEADS: Overheads =
    Overheads { handover: 200.0, byte: 0.03, task: 30.0, run: 1000.0, wake: 50e3, stall: 3e6 };

/// Far above the scheduler's overheads, in nanoseconds.
pub const DEAR: f64 = 1e6;

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn random_graph(rng: &mut ChaCha8Rng, most_tasks: u32) -> TaskGraph {
    let (reach, most_edges) = (rng.random_range(1..40), rng.random_range(0..5));
    let mut builder = GraphBuilder::new();
    for task in 0..rng.random_range(0..=most_tasks) {
        let edges = rng.random_range(0..=most_edges.min(task));
        let cost = f64::from(rng.random_range(0..100_000));
        builder.add_after(
            cost,
            (0..edges).map(|_| rng.random_range(task.saturating_sub(reach)..task)),
        );
    }
    builder.finish()
}

pub fn independent(tasks: usize, cost: f64) -> TaskGraph {
    let mut builder = GraphBuilder::new();
    (0..tasks).for_each(|_| _ = builder.add_after(cost, []));
    builder.finish()
}

/// Runs `task` on `graph`, asserting that no task runs twice or before its dependencies and that
/// no worker index is in use twice. Also returns which tasks succeeded.
pub fn checked_run(
    pool: &Pool,
    graph: &TaskGraph,
    schedule: &Schedule,
    progress: &mut Progress,
    control: Control<'_>,
    task: impl Fn(usize, u32) -> Result<(), u32> + Sync,
) -> (Result<(), RunError<u32>>, Vec<bool>) {
    let successes: Vec<_> = (0..graph.len()).map(|_| AtomicU32::new(0)).collect();
    let workers = schedule.workers().min(pool.workers());
    let busy: Vec<_> = (0..workers).map(|_| AtomicBool::new(false)).collect();
    let result = pool.run(graph, schedule, progress, control, |worker, id| {
        assert!(!busy[worker].swap(true, Relaxed));
        assert!(graph.dependencies(id).iter().all(|&d| successes[d as usize].load(Relaxed) == 1));
        let result = task(worker, id);
        assert_eq!(successes[id as usize].fetch_add(u32::from(result.is_ok()), Relaxed), 0);
        busy[worker].store(false, Relaxed);
        result
    });
    (result, successes.iter().map(|count| count.load(Relaxed) == 1).collect())
}

/// Runs a seeded graph to its end on all of `pool`'s workers.
pub fn run_whole(pool: &Pool, seed: u64, strict: bool) {
    let graph = random_graph(&mut seeded(seed), 100);
    let schedule = Schedule::spread(&graph, pool.workers(), OVERHEADS).unwrap();
    let control = Control { strict, ..Control::default() };
    let mut progress = Progress::new(graph.len());
    let (result, ran) = checked_run(pool, &graph, &schedule, &mut progress, control, |_, _| Ok(()));
    result.unwrap();
    assert!(ran.iter().all(|&ran| ran), "seed {seed}");
}

/// Runs `task(worker)` once on each of `pool`'s workers.
pub fn on_every_worker(pool: &Pool, task: impl Fn(usize) + Sync) -> Result<(), RunError<()>> {
    let graph = independent(pool.workers(), DEAR);
    let schedule = Schedule::new(&graph, pool.workers(), OVERHEADS).unwrap();
    assert_eq!(schedule.workers(), pool.workers());
    let control = Control { strict: true, ..Control::default() };
    pool.run(&graph, &schedule, &mut Progress::new(graph.len()), control, |worker, _| {
        task(worker);
        Ok(())
    })
}

/// Runs `body` in a process of its own with `variables` set, by starting the test `name` again.
#[cfg(any(target_os = "linux", feature = "hwloc"))]
pub fn isolated(name: &str, variables: &[(&str, &str)], body: impl FnOnce()) {
    const MARK: &str = "TILECHOL_ISOLATED_TEST";
    if std::env::var_os(MARK).is_some() {
        return body();
    }
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--exact", name, "--test-threads=1"])
        .env(MARK, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}
