//! The speed-up on more workers than the machine has, by replay: the plan for N workers runs here
//! on one, and its schedule is simulated with the measured times of its tasks, of a hand-over and
//! of reading another core's data. Memory bandwidth is not simulated.
//!
//! `cargo bench --bench replay -- [N...] [FILE...]`; without files it generates two matrices.

use std::hint::{black_box, spin_loop};
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};
use tilechol::internal::Replay;
use tilechol::{Options, Result, SymmetricMatrix, generate, io};

const FEWEST_ROUNDS: usize = 3;
const TIME_PER_MATRIX: Duration = Duration::from_millis(1500);

/// The numbers of a typical tile.
const TILE: usize = 96 * 96;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn nanoseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e9
}

/// Two threads take `turns` turns each. Returns what the second's turns return.
fn take_turns(turns: usize, first: impl Fn() + Send, second: impl Fn() -> f64) -> Vec<f64> {
    let clock = &AtomicUsize::new(0);
    let turn = |at: usize, work: &dyn Fn() -> f64| {
        while clock.load(Acquire) != at {
            spin_loop();
        }
        (work(), clock.store(at + 1, Release)).0
    };
    std::thread::scope(|scope| {
        scope.spawn(move || (0..turns).for_each(|i| _ = turn(2 * i, &|| (first(), 0.0).1)));
        (0..turns).map(|i| turn(2 * i + 1, &second)).collect()
    })
}

/// The nanoseconds until one core sees another's store, and those that a byte takes longer to read
/// if the other has written it.
fn measure_overheads() -> (f64, f64) {
    const TURNS: usize = 20_000;
    let round = || nanoseconds(|| _ = take_turns(TURNS, || (), || 0.0)) / (2 * TURNS) as f64;
    let handover = median((0..9).map(|_| round()).collect());
    let tile = Mutex::new(vec![0u64; TILE]);
    let write = || tile.lock().unwrap().fill(black_box(1));
    let read = || {
        let tile = tile.lock().unwrap();
        nanoseconds(|| _ = black_box(tile.iter().fold(0, |bits, &word| bits | word)))
    };
    let own = median((0..2000).map(|_| (write(), read()).1).collect());
    (handover, (median(take_turns(2000, write, read)) - own) / (8 * TILE) as f64)
}

fn measure(
    name: &str,
    matrix: &SymmetricMatrix,
    counts: &[usize],
    costs: (f64, f64),
) -> Result<()> {
    let plan = |&workers: &usize| Replay::new(matrix, &Options::default(), workers);
    let mut plans = [1].iter().chain(counts).map(plan).collect::<Result<Vec<_>>>()?;
    let (start, mut rounds) = (Instant::now(), 0);
    while rounds < FEWEST_ROUNDS || start.elapsed() < TIME_PER_MATRIX {
        plans.iter_mut().try_for_each(Replay::run)?;
        rounds += 1;
    }
    let times: Vec<_> =
        plans.iter().map(|plan| plan.replayed(costs.0, costs.1)).collect::<Result<_>>()?;
    // Whichever of the plans is fastest on one worker is the one to beat.
    let alone = times.iter().map(|time| time[0]).fold(f64::INFINITY, f64::min);
    let predicted_alone = plans[0].predicted()?.1[0];
    for ((plan, [work, time]), workers) in plans.iter().zip(times).zip([1].iter().chain(counts)) {
        let (tasks, [predicted_work, predicted]) = plan.predicted()?;
        let (replayed, predicted) = (alone / time, predicted_alone / predicted);
        println!(
            "| {name} | {workers} | {} | {tasks} | {:.1} | {:.1} | {replayed:.1} | {predicted:.1} | {:+.0}% |",
            plan.analysis().ordering(),
            work / 1e6,
            predicted_work / 1e6,
            100.0 * (predicted / replayed - 1.0)
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    let words = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    let (counts, files): (Vec<_>, Vec<_>) = words.partition(|word| word.parse::<usize>().is_ok());
    let mut counts: Vec<usize> = counts.iter().flat_map(|word| word.parse()).collect();
    if counts.is_empty() {
        counts = vec![8, 16, 64];
    }
    if tilechol_scheduler::default_workers() < 2 {
        return Err(tilechol::Error::Unavailable(
            "a hand-over needs two cores to be measured".into(),
        ));
    }
    let costs = measure_overheads();
    println!(
        "A hand-over takes {:.0} ns, and another core's byte {:.3} ns more.\n",
        costs.0, costs.1
    );
    println!(
        "| matrix | workers | ordering | tasks | work, ms | predicted | replayed speed-up | predicted | error |"
    );
    println!("|---|---:|---|---:|---:|---:|---:|---:|---:|");
    for file in &files {
        let name = std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
        measure(&name, &io::read_matrix(file)?.value, &counts, costs)?;
    }
    if files.is_empty() {
        measure("arrow05", &generate::paper_arrowhead(5, 0)?, &counts, costs)?;
        measure("laplace3d", &generate::laplacian(&[40, 40, 40])?, &counts, costs)?;
    }
    Ok(())
}
