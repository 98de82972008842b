//! The scheduler's own costs, on tasks that only compute: planning, starting and joining a run,
//! strict tables against helping, and many more workers than cores. Prints medians of interleaved
//! runs, which a noisy machine disturbs alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol_scheduler::{
    Control, GraphBuilder, Overheads, Pool, Progress, Schedule, TaskGraph, default_workers,
};

const OVERHEADS: Overheads =
    Overheads { handover: 200.0, byte: 0.03, task: 30.0, run: 1000.0, wake: 50e3, stall: 3e6 };

/// The graph of a left-looking band factorization with `band` tiles in each panel.
fn band_graph(panels: u32, band: u32, cost: f64) -> TaskGraph {
    let mut builder = GraphBuilder::new();
    for panel in 0..panels {
        for tile in 0..band {
            let earlier = (1..band - tile).filter(|&back| back <= panel);
            let updates = earlier.map(|back| (panel - back) * band + tile + back);
            builder.add_after(
                cost * f64::from(band - tile),
                updates.chain((tile > 0).then_some(panel * band)),
            );
        }
    }
    builder.finish()
}

/// A chain of `steps` dependent multiplications.
fn compute(steps: u64) {
    black_box((0..steps).fold(black_box(1.0_f64), |x, _| x * 1.000_000_1));
}

fn nanoseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e9
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// Prints the microseconds of a run for each (workers, strict). A task's true cost is its predicted
/// one times a random factor of up to `error` either way.
fn compare(name: &str, graph: &TaskGraph, error: f64, cases: &[(usize, bool)]) {
    const ROUNDS: usize = 7;
    const NANOSECONDS_PER_ROUND: f64 = 2e7;
    let step = median((0..9).map(|_| nanoseconds(|| compute(100_000)) / 1e5).collect());
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let steps = |task| graph.cost(task) * error.powf(rng.random_range(-1.0..1.0)) / step;
    let steps: Vec<f64> = (0..graph.len() as u32).map(steps).collect();
    let task = |_, task: u32| {
        compute(steps[task as usize] as u64);
        Ok::<_, ()>(())
    };
    let runs = (NANOSECONDS_PER_ROUND / graph.total_cost()).clamp(2.0, 2000.0) as usize;
    let mut progress = Progress::new(graph.len());
    let mut times = vec![Vec::new(); cases.len()];
    for _ in 0..ROUNDS {
        for (&(workers, strict), times) in cases.iter().zip(&mut times) {
            let (pool, schedule) =
                (Pool::new(workers), Schedule::spread(graph, workers, OVERHEADS).unwrap());
            let control = Control { strict, ..Control::default() };
            let mut run = || pool.run(graph, &schedule, &mut progress, control, task).unwrap();
            run();
            times.extend((0..runs).map(|_| nanoseconds(&mut run)));
        }
    }
    print!("{name:<32}");
    for (&(workers, strict), times) in cases.iter().zip(times) {
        print!("  {workers}{}: {:.2}", if strict { " strict" } else { "" }, median(times) / 1e3);
    }
    println!();
}

/// Prints the microseconds of one item per core, each of `steps`, when the workers are asleep.
fn after_sleep(cores: usize, steps: u64) {
    let time = |pool: Pool| {
        let item = |_, _| {
            compute(steps);
            Ok::<_, ()>(())
        };
        let run = |_| {
            std::thread::sleep(Duration::from_millis(2));
            nanoseconds(|| pool.for_each(cores, item).unwrap())
        };
        median((0..51).map(run).collect()) / 1e3
    };
    println!(
        "{:<32}  1: {:.2}  {cores}: {:.2}",
        format!("from sleep, {steps} steps"),
        time(Pool::new(1)),
        time(Pool::new(cores))
    );
}

fn main() {
    let cores = default_workers().max(2);
    let few = [(1, false), (cores, false), (cores, true)];
    println!("microseconds per run, by workers");
    for cost in [0.0, 5e3, 25e3] {
        let name = format!("one task of {} us per core", cost / 1e3);
        let mut builder = GraphBuilder::new();
        (0..cores).for_each(|_| _ = builder.add_after(cost, []));
        compare(&name, &builder.finish(), 1.0, &few);
    }
    [10_000, 100_000, 1_000_000].into_iter().for_each(|steps| after_sleep(cores, steps));
    let many = [few.as_slice(), &[(16 * cores, false), (16 * cores, true)]].concat();
    compare("band 8, tasks of 0.5-4 us", &band_graph(500, 8, 500.0), 1.0, &many);
    compare("band 8, tasks of 5-40 us", &band_graph(100, 8, 5e3), 1.0, &many);
    compare("the same, mispredicted up to 2x", &band_graph(100, 8, 5e3), 2.0, &many);
    compare("band 64, tasks of 0.5-32 us", &band_graph(20, 64, 500.0), 2.0, &many);
    for panels in [500, 50_000] {
        let graph = band_graph(panels, 20, 1e3);
        let plan = |workers| {
            nanoseconds(|| drop(black_box(Schedule::new(&graph, workers, OVERHEADS).unwrap())))
                / 1e6
        };
        println!(
            "planning {} tasks: {:.1} ms for 2 workers, {:.1} ms for 64",
            graph.len(),
            plan(2),
            plan(64)
        );
    }
}
